/// The rows to fit.
pub struct Data {
    /// `[row][variable]`
    pub points: Vec<f64>,
    pub values: Vec<f64>,
    /// Empty for `x1`, `x2`, ….
    pub variables: Vec<String>,
    /// The name of the values.
    pub target: Option<String>,
    /// Variables that may only be counting the rows: the place of each, and what to call it.
    pub(super) counters: Vec<(usize, String)>,
}

impl Data {
    /// With no names.
    pub fn new(points: Vec<f64>, values: Vec<f64>) -> Self {
        Self { points, values, variables: Vec::new(), target: None, counters: Vec::new() }
    }

    pub(super) fn without_counters(&self) -> Self {
        let dimension = self.points.len() / self.values.len();
        let is_kept = |at: usize| self.counters.iter().all(|(axis, _)| *axis != at % dimension);
        let points = self.points.iter().enumerate().filter(|(at, _)| is_kept(*at));
        let variables = self.variables.iter().enumerate().filter(|(at, _)| is_kept(*at));
        Self {
            variables: variables.map(|(_, name)| name.clone()).collect(),
            target: self.target.clone(),
            ..Self::new(points.map(|(_, &x)| x).collect(), self.values.clone())
        }
    }
}
