//! True means, variances and Sobol's indices of sums of products of the parameters.

use ftt_core::Sensitivity;

use super::snapshot::{Table, VALUE};

/// One parameter's factors at the nodes of its rule.
struct Column {
    weights: Vec<f64>,
    /// `[term]`
    means: Vec<f64>,
    /// `[term][node]`, less the mean, so that no variance is a difference of large numbers.
    centred: Vec<Vec<f64>>,
}

impl Column {
    fn new(weights: &[f64], factors: impl Iterator<Item = Vec<f64>>) -> Column {
        let total: f64 = weights.iter().sum();
        let split = |values: Vec<f64>| {
            let mean = values.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>() / total;
            (mean, values.iter().map(|value| value - mean).collect())
        };
        let (means, centred) = factors.map(split).unzip();
        Column { weights: weights.to_vec(), means, centred }
    }

    /// For each parameter of a table, with a term for each of these lists of the table's terms: their product.
    fn all(table: &Table, products: &[Vec<usize>]) -> Vec<Column> {
        let of_block = |block: usize| {
            let weights = &table.clouds[block].weights;
            let product = |terms: &Vec<usize>| {
                let at =
                    |node: usize| terms.iter().map(|&term| table.values[term][block][node][VALUE]).product();
                (0..weights.len()).map(at).collect()
            };
            Column::new(weights, products.iter().map(product))
        };
        (table.snapshot.breaks.len()..table.clouds.len()).map(of_block).collect()
    }

    fn of_terms(table: &Table) -> Vec<Column> {
        Self::all(table, &(0..table.values.len()).map(|term| vec![term]).collect::<Vec<_>>())
    }

    fn covariance(&self, one: usize, other: usize) -> f64 {
        let pairs = self.centred[one].iter().zip(&self.centred[other]);
        pairs.zip(&self.weights).map(|((a, b), weight)| a * b * weight).sum()
    }
}

/// A number that depends on the parameters: `Σ coefficient · Π factor`.
pub struct Spread {
    coefficients: Vec<f64>,
    columns: Vec<Column>,
}

impl Spread {
    pub fn constant(value: f64) -> Spread {
        Spread { coefficients: vec![value], columns: Vec::new() }
    }

    /// With a coefficient for each of the table's terms.
    pub fn of_terms(table: &Table, coefficients: Vec<f64>) -> Spread {
        Spread { coefficients, columns: Column::of_terms(table) }
    }

    /// With one for the product of each two.
    pub fn of_pairs(table: &Table, coefficients: Vec<f64>) -> Spread {
        let count = table.values.len();
        let pairs: Vec<Vec<usize>> =
            (0..count * count).map(|pair| vec![pair / count, pair % count]).collect();
        Spread { coefficients, columns: Column::all(table, &pairs) }
    }

    /// A quotient is no sum of products, unless there is at most one parameter.
    pub fn over(&self, divisor: &Spread) -> Spread {
        let Some(Column { weights, .. }) = self.columns.first() else {
            return Spread::constant(self.mean() / divisor.mean());
        };
        assert_eq!(self.columns.len(), 1);
        let at = |spread: &Spread, node: usize| {
            let terms = spread.coefficients.iter().zip(&spread.columns[0].centred);
            spread.mean() + terms.map(|(coefficient, factor)| coefficient * factor[node]).sum::<f64>()
        };
        let quotients = (0..weights.len()).map(|node| at(self, node) / at(divisor, node)).collect();
        Spread { coefficients: vec![1.0], columns: vec![Column::new(weights, std::iter::once(quotients))] }
    }

    pub fn mean(&self) -> f64 {
        let of_term = |(term, coefficient): (usize, &f64)| {
            coefficient * self.columns.iter().map(|column| column.means[term]).product::<f64>()
        };
        self.coefficients.iter().enumerate().map(of_term).sum()
    }

    pub fn shares(&self) -> Shares {
        Shares::new(&self.columns, |one, other| self.coefficients[one] * self.coefficients[other])
    }
}

/// A variance, and the parts of it that Sobol's indices are shares of.
pub struct Shares {
    pub variance: f64,
    alone: Vec<f64>,
    in_total: Vec<f64>,
}

impl Shares {
    /// `overlap` is the product of two terms' coefficients, or its integral if they vary in space.
    fn new(columns: &[Column], overlap: impl Fn(usize, usize) -> f64) -> Shares {
        let (count, terms) = (columns.len(), columns.first().map_or(0, |column| column.means.len()));
        let mut shares = Shares { variance: 0.0, alone: vec![0.0; count], in_total: vec![0.0; count] };
        for (one, other) in (0..terms).flat_map(|one| (0..=one).map(move |other| (one, other))) {
            let weight = overlap(one, other) * if one == other { 1.0 } else { 2.0 };
            let covariances: Vec<f64> = columns.iter().map(|column| column.covariance(one, other)).collect();
            let of_means = |index: usize| columns[index].means[one] * columns[index].means[other];
            let whole = |index: usize| of_means(index) + covariances[index];
            for index in 0..count {
                let (before, after) = (0..index, index + 1..count);
                let [means_before, means_after] =
                    [&before, &after].map(|range| range.clone().map(of_means).product::<f64>());
                let [whole_before, whole_after] =
                    [before, after].map(|range| range.map(whole).product::<f64>());
                let varying = weight * covariances[index];
                shares.variance += means_before * varying * whole_after;
                shares.alone[index] += means_before * varying * means_after;
                shares.in_total[index] += whole_before * varying * whole_after;
            }
        }
        shares.variance = shares.variance.max(0.0);
        shares
    }

    /// Of `u` itself, integrated over space.
    pub fn of_solution(table: &Table) -> Shares {
        let overlaps = table.pair_integrals(None, |_, _| 1.0);
        Shares::new(&Column::of_terms(table), |one, other| overlaps[one * table.values.len() + other])
    }

    /// The least root-mean-square error of a function that has these statistics, and which of them shows it.
    ///
    /// The root of each part is the norm of an orthogonal projection, so it is off by no more than the function is.
    /// Every one of them is orthogonal to the mean, whose error therefore adds in squares.
    pub fn least_error(&self, got: &Sensitivity, error_of_mean: f64) -> (f64, String) {
        let mut parts = vec![("variance".to_owned(), got.variance, self.variance)];
        for index in 0..self.alone.len() {
            let (first, total) = (got.sobol_first[index], got.sobol_total[index]);
            parts.push((
                format!("variance by p{} alone", index + 1),
                first * got.variance,
                self.alone[index],
            ));
            parts.push((
                format!("variance by p{} in all", index + 1),
                total * got.variance,
                self.in_total[index],
            ));
        }
        let error = |(name, got, want): (String, f64, f64)| {
            (error_of_mean.hypot(got.sqrt() - want.max(0.0).sqrt()), format!("{name}: {got:e} for {want:e}"))
        };
        parts.into_iter().map(error).max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap()
    }
}
