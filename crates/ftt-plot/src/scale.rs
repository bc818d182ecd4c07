//! From numbers to places along an axis, and its ticks.

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// The ends, as logarithms on a logarithmic scale.
    ends: [f64; 2],
    logarithmic: bool,
}

fn power_of_ten(exponent: i32) -> String {
    let raised =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

impl Scale {
    /// A scale that holds every value that can be drawn. A logarithmic one ends at powers of ten.
    pub fn covering(values: impl Iterator<Item = f64>, logarithmic: bool) -> Self {
        let places = values
            .map(|value| if logarithmic { value.log10() } else { value })
            .filter(|place| place.abs() < 1e307);
        let [low, high] = places
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], place| [low.min(place), high.max(place)]);
        let ends = match () {
            _ if low > high => [0.0, 1.0],
            _ if logarithmic => [low.floor(), high.ceil().max(low.floor() + 1.0)],
            _ if high - low > 1e-9 * high.abs() + 1e-300 => [low, high],
            _ if high.abs() < 1e-290 => [-1.0, 1.0],
            _ => [low - 0.1 * low.abs(), high + 0.1 * high.abs()],
        };
        Self { ends, logarithmic }
    }

    /// With a little room at both ends of a linear scale.
    pub fn padded(self) -> Self {
        let room = if self.logarithmic { 0.0 } else { 0.04 * (self.ends[1] - self.ends[0]) };
        Self { ends: [self.ends[0] - room, self.ends[1] + room], ..self }
    }

    /// 0 at the low end and 1 at the high end.
    pub fn share(self, value: f64) -> f64 {
        ((if self.logarithmic { value.log10() } else { value }) - self.ends[0])
            / (self.ends[1] - self.ends[0])
    }

    /// Each tick's share and label, and a factor that all the labels leave out.
    pub fn ticks(self) -> (Vec<(f64, String)>, Option<String>) {
        let span = self.ends[1] - self.ends[0];
        let decade = 10f64.powf((span / 7.0).log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * decade)
            .into_iter()
            .find(|step| span / step <= 7.0)
            .unwrap_or(span);
        let step = if self.logarithmic { (span / 9.0).ceil() } else { step };
        let magnitude = self.ends[0].abs().max(self.ends[1].abs()).log10().floor() as i32;
        let exponent = if self.logarithmic || (-2..5).contains(&magnitude) { 0 } else { magnitude };
        let decimals = (f64::from(exponent) - (step.log10() + 1e-9).floor()).max(0.0) as usize;
        let label = |place: f64| match self.logarithmic {
            true => power_of_ten(place as i32),
            false => format!("{:.decimals$}", place / 10f64.powi(exponent) + 0.0).replace('-', "−"),
        };
        let counts = (self.ends[0] / step - 1e-9).ceil() as i64..=(self.ends[1] / step + 1e-9).floor() as i64;
        let ticks = counts
            .map(|k| k as f64 * step)
            .map(|place| ((place - self.ends[0]) / span, label(place)))
            .collect();
        (ticks, (exponent != 0).then(|| format!("×{}", power_of_ten(exponent))))
    }
}
