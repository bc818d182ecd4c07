//! What the fuzz targets share.

mod mutate_model;
#[path = "../../crates/ftt-cli/tests/common/parts.rs"]
mod parts;

pub use mutate_model::mutate_model;

/// Keeps all work on the calling thread, so that an input's coverage is the same each time.
pub fn use_one_thread() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
}

/// A refusal must be one that can be shown, with the lines that it is about.
pub fn read_problem(text: &str) {
    if let Err(cause) = ftt_formula::read(text, None) {
        assert!(cause.render("file", text).starts_with("error"));
    }
}
