//! What a method returns and stores, and how it reports while it runs.

mod charted;
mod evaluate;
mod file;
mod function;
mod history;
mod integrals;
mod network;
mod observer;
mod report;
mod statistics;

pub(crate) use function::Body;
pub use function::Function;
pub(crate) use history::History;
pub use network::Network;
pub use observer::{Observer, Progress};
pub use report::{Output, Report, Solution, Status, TimeSpan};
pub use statistics::Moments;
