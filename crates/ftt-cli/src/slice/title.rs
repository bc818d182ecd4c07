//! What a figure is of, and where its other coordinates are held.

use super::picture::Picture;

/// A title has room to name this many of the axes that are held.
const NAMED_IN_TITLE: usize = 3;

/// To four digits.
fn short(number: f64) -> f64 {
    format!("{number:.3e}").parse().unwrap_or(number)
}

impl Picture<'_> {
    fn time_axis(&self) -> Option<usize> {
        self.solution.history().map(|_| self.names.len() - 1)
    }

    /// The end of a title that says its time, if it has one.
    pub fn when(&self) -> String {
        let held = self.time_axis().filter(|axis| !self.axes.contains(axis));
        held.map_or(String::new(), |axis| format!(", t = {}", short(self.anchor[axis])))
    }

    pub fn title(&self) -> String {
        let Self { mode, names, anchor, .. } = self;
        let quantity = match self.solution.report.eigenvalues.get(mode.get() - 1) {
            Some(value) => format!("mode {mode} (λ = {value:.5})"),
            None if self.query.is_averaged() => "mean of u".into(),
            None => "u".into(),
        };
        let held: Vec<usize> = (0..names.len())
            .filter(|&axis| !self.axes.contains(&axis) && Some(axis) != self.time_axis())
            .collect();
        let has_parameter = held.last().is_some_and(|&axis| axis >= self.solution.dimension());
        let others =
            format!("the other {} {}", held.len(), if has_parameter { "coordinates" } else { "axes" });
        let place = match held[..] {
            [] => quantity,
            _ if held.len() <= NAMED_IN_TITLE => {
                let places: Vec<_> =
                    held.iter().map(|&axis| format!("{} = {}", names[axis], short(anchor[axis]))).collect();
                format!("{quantity} at {}", places.join(", "))
            }
            [first, ..] if held.iter().all(|&axis| anchor[axis] == anchor[first]) => {
                format!("{quantity}, {others} at {}", short(anchor[first]))
            }
            _ => format!("{quantity}, {others} held"),
        };
        place + &self.when()
    }
}
