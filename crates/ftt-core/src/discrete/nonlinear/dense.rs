//! A formula at every node of a small grid, and the train of those values.

use ftt_dense::{Matrix, Svd, View, svd};
use ftt_field::axis::Quadrature;
use ftt_field::{Field, x};
use ftt_train::wide::{shift, take_exponent};
use ftt_train::{Core, Train, Truncation};

/// The most nodes of a grid with two axes, and with more. Beyond, sampling a train is quicker.
const MOST_NODES: [f64; 2] = [1.5e6, 4e5];
/// With two axes, a rank up to this is not worth lowering unless there is a limit on it.
const LOW_RANK: usize = 32;

pub fn suits(rules: &[Quadrature]) -> bool {
    let nodes: f64 = rules.iter().map(|rule| rule.nodes.len() as f64).product();
    nodes <= MOST_NODES[usize::from(rules.len() > 2)]
}

/// Every entry of a train, the last axis running fastest.
pub fn entries(train: &Train) -> Vec<f64> {
    let mut so_far = Matrix::new(1, 1, vec![shift(1.0, train.exponent)]);
    for core in &train.cores {
        let next = so_far.times(core.flat()).into_data();
        so_far = Matrix::new(next.len() / core.right, core.right, next);
    }
    so_far.into_data()
}

/// `input` gives the entries of each coordinate that is not an axis.
pub fn evaluate(formula: &Field, rules: &[Quadrature], input: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
    let used = formula.axes();
    let (count, width) = (rules.iter().map(|rule| rule.nodes.len()).product::<usize>(), used.len().max(1));
    let mut points = vec![0.0; count * width];
    for (place, &coordinate) in used.iter().enumerate() {
        let column = points[place..].iter_mut().step_by(width);
        match rules.get(coordinate) {
            Some(rule) => {
                let repeats: usize = rules[coordinate + 1..].iter().map(|rule| rule.nodes.len()).product();
                let nodes = rule.nodes.iter().flat_map(|&node| std::iter::repeat_n(node, repeats)).cycle();
                column.zip(nodes).for_each(|(entry, node)| *entry = node);
            }
            None => column.zip(input(coordinate)).for_each(|(entry, value)| *entry = value),
        }
    }
    formula
        .substitute(&|coordinate| x(used.partition_point(|&other| other < coordinate)))
        .values(&points, width)
}

/// By the TT-SVD of Oseledets (2011), in the mean square under the rules' weights.
pub fn compressed(mut values: Vec<f64>, rules: &[Quadrature], truncation: Truncation) -> Train {
    let exponent = take_exponent(&mut values);
    let sizes: Vec<usize> = rules.iter().map(|rule| rule.nodes.len()).collect();
    if let [first, second] = sizes[..]
        && second <= LOW_RANK
        && truncation.max_rank == usize::MAX
    {
        let cores =
            vec![Core::new(1, first, second, values), Core::from_flat(Matrix::identity(second), second)];
        return Train { cores, exponent };
    }
    let roots = rules[1..].iter().map(Quadrature::root_weights);
    let later = entries(&Train::product(roots));
    values.iter_mut().zip(later.iter().cycle()).for_each(|(value, root)| *value *= root);
    let (mut cores, mut left) = (Vec::new(), 1);
    for (axis, (rule, &size)) in rules.iter().zip(&sizes).enumerate() {
        let roots = rule.root_weights();
        let mut core = Core::new(left, size, values.len() / (left * size), std::mem::take(&mut values));
        if axis == 0 {
            core = core.scale_features(&roots);
        }
        if axis + 1 < rules.len() {
            let whole = View::new(&core.data, left * size, core.right);
            let Svd { left: frame, values: singular, right } = truncation.cut(svd(whole), rules.len());
            values = right.scale_rows(&singular).into_data();
            core = Core::from_tall(frame, size);
        }
        left = core.right;
        cores.push(core.scale_features(&roots.iter().map(|root| root.recip()).collect::<Vec<_>>()));
    }
    Train { cores, exponent }
}
