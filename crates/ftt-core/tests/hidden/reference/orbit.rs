//! A pair of ordinary equations, followed from a start.
//!
//! A draw takes its boundary data from where the orbit ends, so nothing is solved for.

/// With rates of order 1, the classical Runge–Kutta rule is then off by about 1e-13.
const STEP: f64 = 5e-4;

type State = [f64; 2];

pub struct Orbit {
    rate: Box<dyn Fn(f64, State) -> State>,
    /// One for each step.
    states: Vec<State>,
}

impl Orbit {
    /// From the place 0 to the first step at which it `has_arrived`.
    pub fn new(
        start: State,
        rate: impl Fn(f64, State) -> State + 'static,
        has_arrived: impl Fn(f64, State) -> bool,
    ) -> Orbit {
        let mut orbit = Orbit { rate: Box::new(rate), states: vec![start] };
        while !has_arrived(orbit.length(), orbit.end()) {
            orbit.states.push(orbit.advanced(orbit.states.len() - 1, STEP));
            assert!(orbit.end()[0].is_finite(), "the orbit from {start:?} blew up");
        }
        orbit
    }

    pub fn length(&self) -> f64 {
        STEP * (self.states.len() - 1) as f64
    }

    pub fn end(&self) -> State {
        self.states[self.states.len() - 1]
    }

    fn advanced(&self, index: usize, step: f64) -> State {
        let (place, state) = (STEP * index as f64, self.states[index]);
        let stage =
            |reach: f64, rate: State| (self.rate)(place + reach, [0, 1].map(|k| state[k] + reach * rate[k]));
        let first = (self.rate)(place, state);
        let second = stage(step / 2.0, first);
        let third = stage(step / 2.0, second);
        let fourth = stage(step, third);
        [0, 1].map(|k| state[k] + step / 6.0 * (first[k] + 2.0 * (second[k] + third[k]) + fourth[k]))
    }

    /// The first of the pair, and its slope.
    pub fn at(&self, place: f64) -> [f64; 2] {
        let index = ((place / STEP) as usize).min(self.states.len() - 1);
        let state = self.advanced(index, place - STEP * index as f64);
        [state[0], (self.rate)(place, state)[0]]
    }
}

#[test]
fn an_orbit_follows_a_soliton_between_its_steps() {
    let orbit = Orbit::new([1.0, 0.0], |_, [u, slope]| [slope, u - 2.0 * u.powi(3)], |_, [u, _]| u < 0.2);
    let place: f64 = 2.123_456;
    let [value, slope] = orbit.at(place);
    assert!(
        (value - 1.0 / place.cosh()).abs() < 1e-13 && (slope + place.tanh() / place.cosh()).abs() < 1e-13
    );
}
