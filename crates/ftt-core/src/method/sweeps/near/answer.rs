//! What a solve near a point returns: a model that is trusted only there, and the outputs.

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::axis::{Element, Mesh};
use ftt_field::expansion::{Doubt, Expansion, Trust};
use ftt_field::{Result, Stop};
use ftt_train::{Train, Wide};
use quad::Domain;

use super::frame::Frame;
use super::hermite;
use crate::problem::{Derivative, Outputs, Problem, Symbol};
use crate::solution::{Function, Output, Solution, TimeSpan};

/// The model is the polynomial within so many last widths of the point, and its tangent out to so many first widths.
const POLYNOMIAL_WIDTHS: f64 = 3.0;
const TANGENT_WIDTHS: f64 = 6.0;
/// A number that is below this share of what it is made of counts against that share.
const CANCELLED: f64 = 1e-3;
/// A point within this share of an axis's side from the wanted one is that point, typed with fewer digits.
const SAME_POINT: f64 = 1e-13;

/// A number, and what its error counts against.
#[derive(Clone, Copy)]
pub struct Figure {
    pub value: f64,
    pub scale: f64,
}

/// `u` at the centre of the frame once so much time has `passed`, and then each output.
pub fn figures(frame: &Frame, coefficients: &Train, passed: f64, outputs: Option<&Outputs>) -> Vec<Figure> {
    let (dimension, size) = (frame.axes.len(), coefficients.norm().to_f64());
    let at_centre = |derivative: Derivative| {
        let axes = derivative.axes();
        let slice = |axis: usize| {
            let order = axes.iter().filter(|&&along| along == axis).count();
            let width = if axis < dimension { frame.place(axis, passed)[1] } else { 1.0 };
            hermite::polynomials(coefficients.cores[axis].size, &[0.0], order)
                .scale_rows(&[width.powi(-(order as i32))])
        };
        let line = coefficients.map(|axis, core| core.mapped(slice(axis).view()));
        line.dot(&Train::product(vec![vec![1.0]; dimension + 1])).to_f64()
    };
    let value = at_centre(Derivative::Value);
    let mut figures = vec![Figure { value, scale: value.abs().max(CANCELLED * size) }];
    let Some(outputs) = outputs else { return figures };

    // The second row has each derivative moved by about what it could be.
    let place: Vec<f64> = frame.axes.iter().map(|axis| axis.point).chain([frame.clock(passed)]).collect();
    let mut rows = [place.clone(), place];
    for (coordinate, symbol) in outputs.symbols() {
        let values = match symbol {
            Symbol::Unknown(derivative) => {
                let widths: f64 =
                    derivative.axes().into_iter().map(|axis| frame.place(axis, 0.0)[1]).product();
                let value = at_centre(*derivative);
                [value, value + CANCELLED * size / widths * (1.0 + 0.5 * (coordinate as f64).sin())]
            }
            Symbol::At(formula, _) | Symbol::Integral(formula) => rows.each_ref().map(|row| formula.at(row)),
        };
        rows.iter_mut().zip(values).for_each(|(row, value)| row.push(value));
    }
    for (_, formula) in outputs.named() {
        let [value, moved] = rows.each_ref().map(|row| formula.at(row));
        figures.push(Figure { value, scale: value.abs().max((moved - value).abs()) });
    }
    figures
}

/// Hermite coefficients at the end, as piecewise polynomials.
pub fn expansion(frame: &Frame, coefficients: &Train, passed: f64) -> Expansion {
    let dimension = frame.axes.len();
    let mut cores = coefficients.cores.clone();
    let time = cores.remove(dimension);
    cores[dimension - 1] = cores[dimension - 1].before(time.tall());
    let mut meshes = Vec::new();
    for (axis, core) in cores.iter_mut().enumerate() {
        let ([centre, width], point) = (frame.place(axis, passed), frame.axes[axis].point);
        let (inner, outer) =
            (POLYNOMIAL_WIDTHS * width, TANGENT_WIDTHS * frame.place(axis, 0.0)[1] + (centre - point).abs());
        let mesh = Mesh {
            elements: vec![
                Element::new(centre - outer, centre - inner, 1),
                Element::new(centre - inner, centre + inner, core.size - 1),
                Element::new(centre + inner, centre + outer, 1),
            ],
        };
        let rule = mesh.quadrature();
        let ys: Vec<f64> = rule.nodes.iter().map(|x| (x - centre) / width).collect();
        let held: Vec<f64> = ys.iter().map(|y| y.clamp(-POLYNOMIAL_WIDTHS, POLYNOMIAL_WIDTHS)).collect();
        let [values, slopes] = [0, 1].map(|order| hermite::polynomials(core.size, &held, order));
        let samples = Matrix::from_fn(ys.len(), core.size, |node, k| {
            values[(node, k)] + (ys[node] - held[node]) * slopes[(node, k)]
        });
        *core = core.mapped(mesh.projector(&rule).times(samples.view()).view());
        meshes.push(mesh);
    }
    Expansion::polynomial(meshes, Train { cores, exponent: coefficients.exponent })
}

pub struct Answer {
    pub expansion: Expansion,
    pub figures: Vec<Figure>,
    /// The relative error of each figure.
    pub errors: Option<Vec<f64>>,
    pub stop: Stop,
    /// The time that it is for.
    pub reached: f64,
    pub notes: Vec<String>,
    /// Steps and evaluations.
    pub work: [usize; 2],
}

impl Answer {
    /// Every place but the point is in doubt.
    fn trust(&self, point: &[f64], sides: &[[f64; 2]]) -> Trust {
        let Figure { scale, .. } = self.figures[0];
        let uncertainty = self.errors.as_ref().map(|errors| errors[0] * scale);
        let beside = |(axis, (&x, &[lower, upper])): (usize, (&f64, &[f64; 2]))| {
            let gap = SAME_POINT * (upper - lower).max(x.abs());
            [[lower.min(x - gap), x - gap], [x + gap, upper.max(x + gap)]]
                .map(|ends| Doubt::new(vec![(axis, ends)], None))
        };
        let elsewhere = point.iter().zip(sides).enumerate().flat_map(beside);
        let bonds = &self.expansion.train.cores[1..];
        Trust {
            spectra: bonds.iter().map(|core| vec![0.0; core.left]).collect(),
            error: 0.0,
            allowed: f64::from(self.stop == Stop::ToleranceMet),
            log_size: Wide::from(scale.max(f64::MIN_POSITIVE)).log10(),
            doubts: elsewhere.chain([Doubt::new(Vec::new(), uncertainty)]).collect(),
        }
    }

    pub fn into_solution(mut self, method: &str, problem: &Problem, frame: &Frame) -> Result<Solution> {
        let point: Vec<f64> = frame.axes.iter().map(|axis| axis.point).collect();
        let sides: Vec<[f64; 2]> = self.expansion.features.iter().map(|features| features.ends()).collect();
        self.expansion.trust = Some(self.trust(&point, &sides));
        let function = Function::of_train(&Arc::new(Domain::cuboid(&sides)?), self.expansion);
        let mut solution =
            Solution::new(method, function, self.stop).charted(problem.axes().charts(), true)?;
        let output = |(index, (name, _)): (usize, &(String, _))| {
            Output::plain(
                name,
                self.figures[index + 1].value,
                self.errors.as_ref().map(|errors| errors[index + 1]),
            )
        };
        let report = &mut solution.report;
        report.outputs = problem
            .outputs()
            .iter()
            .flat_map(|outputs| outputs.named().iter().enumerate().map(output))
            .collect();
        report.error_estimate = self.errors.as_deref().map(ftt_dense::max_abs);
        let (start, end, reached) = (frame.time.start(), frame.time.end(), self.reached);
        report.time = Some(TimeSpan { start, end, reached, times: vec![reached], log_peaks: vec![None] });
        (report.near, report.notes, [report.steps, report.evaluations]) =
            (Some(point), self.notes, self.work);
        Ok(solution)
    }
}
