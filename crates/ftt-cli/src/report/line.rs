/// One line of a report.
pub fn labelled(label: &str, value: &str) -> String {
    format!("{label:<17} {value}\n")
}
