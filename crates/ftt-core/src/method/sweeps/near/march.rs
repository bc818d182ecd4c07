//! One run in one basis. The terms with constant coefficients are taken exactly, and the rest by the explicit
//! rule of Dormand and Prince (1980), in the manner of Lawson (1967).

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::axis::Quadrature;
use ftt_train::sweep::Halt;
use ftt_train::{Train, Truncation};

use super::basis::Basis;
use super::frame::Frame;
use crate::discrete::Guard;
use crate::discrete::nonlinear::{AxisRule, Failure, Outcome, Sampler, Splitter};
use crate::problem::symbols::known_parts;
use ftt_field::Field;

/// Each stage's share of the step. They never fall, so no stage undoes diffusion.
const STAGES: [f64; 7] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The weights of the earlier stages in each later one. The last is the result.
const WEIGHTS: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The difference from the rule of the fourth order.
const ERROR_WEIGHTS: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
/// That difference may be this many times the accuracy, since the result is of the fifth order.
const ALLOWED: f64 = 10.0;
/// The next step aims this far below what the difference suggests, and changes by a factor between these.
const CAUTION: f64 = 0.9;
const FACTORS: [f64; 2] = [0.2, 4.0];

/// A run ends at a step below this share of the time passed.
const SHORTEST: f64 = 1e-7;
/// Far out on several axes at once, polynomials have values that mean nothing and weigh nothing, until a power of them
/// outweighs all. A rate whose rank is beyond this many times that of `u`, and so many more, has met those.
const RATE_RANK: [usize; 2] = [3, 12];
/// A product of waves such as `sin(x − t)` has a rank of 2 to the power of their number, but of 1 at any one time. With up to
/// so many coordinates that costs less than rewriting the formula does.
const FEW_COORDINATES: usize = 4;
/// The rest of the equation is sampled at least this well.
const ROUGHEST: f64 = 1e-4;

pub struct March<'a> {
    pub frame: &'a Frame<'a>,
    pub basis: &'a Basis,
    splitter: &'a Splitter<'a>,
    guards: Vec<Guard>,
    truncation: Truncation,
    /// The largest share by which an argument has left its function's domain.
    pub trespass: f64,
    /// The rank that the equation's known formulas may add to that of a rate.
    known_rank: usize,
    /// The time is put into the equation as a number before each evaluation.
    fixes_time: bool,
    pub evaluations: usize,
    /// Of the steps that it has taken.
    pub longest_step: f64,
}

/// Where a run ended.
pub struct Arrival {
    pub passed: f64,
    pub coefficients: Train,
    /// Why that is before the end, if it is.
    pub failure: Option<Failure>,
}

impl<'a> March<'a> {
    /// With this `basis` on each axis.
    pub fn new(
        frame: &'a Frame<'a>,
        splitter: &'a Splitter<'a>,
        basis: &'a Basis,
        truncation: Truncation,
    ) -> Self {
        let guards = Guard::all(std::slice::from_ref(&frame.raw_rest), &[]);
        Self {
            frame,
            splitter,
            guards,
            truncation,
            basis,
            trespass: 0.0,
            known_rank: if known_parts(&frame.rest).iter().any(Field::couples_axes) {
                truncation.max_rank
            } else {
                0
            },
            fixes_time: known_parts(&frame.rest)
                .iter()
                .any(|part| part.may_depend_on(frame.axes.len()) && part.axes().len() > FEW_COORDINATES),
            evaluations: 0,
            longest_step: 0.0,
        }
    }

    fn rules(&self, passed: f64) -> Vec<Arc<AxisRule>> {
        let rule = |nodes: Vec<f64>, weights: Vec<f64>, samples: Vec<Matrix>| {
            Arc::new(AxisRule {
                points: Quadrature { nodes, weights },
                samples,
                trials: Vec::new(),
                tests: Vec::new(),
            })
        };
        let in_space = (0..self.frame.axes.len()).map(|axis| {
            let [centre, width] = self.frame.place(axis, passed);
            let scaled = |(sample, order): (&Matrix, i32)| {
                sample.clone().scale_rows(&vec![width.powi(-order); sample.rows()])
            };
            let nodes = self.basis.rule.nodes.iter().map(|y| centre + width * y).collect();
            rule(
                nodes,
                self.basis.rule.weights.clone(),
                self.basis.samples.iter().zip(0..).map(scaled).collect(),
            )
        });
        in_space.chain([rule(vec![self.frame.clock(passed)], vec![1.0], vec![Matrix::identity(1)])]).collect()
    }

    /// From values at the nodes, on the axes of space.
    fn coefficients(&self, values: &Train) -> Train {
        self.frame.mapped_in_space(values, &self.basis.projector)
    }

    /// The starting data by their values at the nodes, rounded; and the relative error of sampling those.
    pub fn sampled_start(&self) -> Outcome<(Train, f64)> {
        let rules = self.rules(0.0);
        let unused = Train::product(rules.iter().map(|rule| vec![0.0; rule.node_count()]));
        let sampler = Sampler::new(self.splitter, &rules, &unused, self.truncation);
        let values = sampler.values(&self.frame.time.values()[0])?;
        match sampler.has_gap() {
            true => Err(Failure::Diverged),
            false => Ok((self.coefficients(&values).rounded(self.truncation), sampler.worst_error())),
        }
    }

    /// The coefficients of the rest of the equation, to this relative `error`. Time is taken at `inside`.
    fn rest(&mut self, u: &Train, [passed, inside]: [f64; 2], error: f64) -> Outcome<Train> {
        let mut rules = self.rules(passed);
        let last = rules.len() - 1;
        if let Some(time) = Arc::get_mut(&mut rules[last]) {
            time.points.nodes[0] = self.frame.clock(inside);
        }
        let max_rank = RATE_RANK[0] * u.max_rank() + RATE_RANK[1] + self.known_rank;
        let sampler = Sampler::new(self.splitter, &rules, u, Truncation { error, max_rank });
        let values = match self.fixes_time {
            true => sampler.values(&self.frame.rest.restricted(last, self.frame.clock(inside)))?,
            false => sampler.values(&self.frame.rest)?,
        };
        let has_gap = sampler.has_gap() || values.max_rank() >= max_rank;
        for guard in &self.guards {
            self.trespass = self.trespass.max(sampler.trespass(guard)?);
        }
        self.evaluations += 1;
        if has_gap { Err(Failure::Diverged) } else { Ok(self.coefficients(&values).orthogonalised()) }
    }

    /// The result of one step, not rounded, and its error over what is allowed.
    fn step(&mut self, u: &Train, [from, to]: [f64; 2], rates: &mut Vec<Train>) -> Outcome<(Train, f64)> {
        let (length, frame, basis) = (to - from, self.frame, self.basis);
        let moment = |stage: usize| if STAGES[stage] == 1.0 { to } else { from + STAGES[stage] * length };
        // Data that jump at an end of the step count with their value inside it.
        let inside =
            |stage: usize| from + STAGES[stage].clamp(SHORTEST.powi(2), 1.0 - SHORTEST.powi(2)) * length;
        let sum = |start: Option<&Train>, weights: &[f64], rates: &[Train], at: f64| {
            let rates = rates.iter().zip(weights).enumerate().filter(|(_, (_, weight))| **weight != 0.0);
            let rates = rates.map(|(stage, (rate, weight))| {
                (length * weight, frame.carried(basis, rate, [moment(stage), at]))
            });
            let terms: Vec<_> = start
                .map(|start| (1.0, frame.carried(basis, start, [from, at])))
                .into_iter()
                .chain(rates)
                .collect();
            Train::combination(&terms.iter().map(|(factor, train)| (*factor, train)).collect::<Vec<_>>())
        };
        if rates.is_empty() {
            rates.push(self.rest(u, [from, inside(0)], self.truncation.error)?);
        }
        rates.truncate(1);
        let moved = (rates[0].norm() * length).share_of(u.rounded_norm());
        let error = (self.truncation.error / moved.min(1.0)).min(ROUGHEST);
        let mut result = u.clone();
        for (stage, weights) in (1..).zip(WEIGHTS) {
            result = sum(Some(u), weights, rates, moment(stage));
            rates.push(self.rest(&result.rounded(self.truncation), [moment(stage), inside(stage)], error)?);
        }
        let size = result.norm().max(u.rounded_norm());
        let excess =
            sum(None, &ERROR_WEIGHTS, rates, to).norm().share_of(size) / (ALLOWED * self.truncation.error);
        if excess.is_finite() { Ok((result, excess)) } else { Err(Failure::Diverged) }
    }

    /// From rounded starting data, through the `stations`, in steps of a bounded length and number. `report` hears of the time passed and the rank, and says whether to go on.
    pub fn run(
        &mut self,
        mut u: Train,
        stations: &[f64],
        (longest, most_steps): (f64, usize),
        report: &mut dyn FnMut(f64, usize) -> bool,
    ) -> Arrival {
        let (duration, mut passed) = (self.frame.duration(), 0.0);

        if self.frame.rest.is_zero() {
            return Arrival {
                passed: duration,
                coefficients: self.frame.carried(self.basis, &u, [0.0, duration]),
                failure: None,
            };
        }
        let (mut length, mut steps, mut failure) = (duration, 0, Failure::Diverged);
        for &station in stations {
            let mut rates = Vec::new();
            while passed < station {
                steps += 1;
                if !report(passed, u.max_rank()) {
                    failure = Halt::ToldToStop.into();
                }
                if matches!(failure, Failure::Halt(_))
                    || steps > most_steps
                    || length < SHORTEST * passed.max(SHORTEST * duration)
                {
                    return Arrival { passed, coefficients: u, failure: Some(failure) };
                }
                let pieces = (CAUTION * (station - passed) / length.min(CAUTION * longest)).ceil();
                let to = if pieces > 1.0 { passed + (station - passed) / pieces } else { station };
                let (result, excess) = self.step(&u, [passed, to], &mut rates).unwrap_or_else(|cause| {
                    failure = cause;
                    (u.clone(), f64::INFINITY)
                });
                length = (to - passed) * (CAUTION * excess.powf(-0.2)).clamp(FACTORS[0], FACTORS[1]);
                if excess <= 1.0 {
                    // At the end, the value at the centre feels what the mean square does not.
                    u = result.rounded(if to == duration { Truncation::to(0.0) } else { self.truncation });
                    self.longest_step = self.longest_step.max(to - passed);
                    (passed, rates) = (to, rates.split_off(STAGES.len() - 1));
                }
            }
        }
        Arrival { passed, coefficients: u, failure: None }
    }
}
