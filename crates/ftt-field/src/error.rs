use crate::stop::{Interrupt, Stop};

/// Why a problem cannot be stated or started, or a model read. A solve that starts and falls short is not
/// an error: it returns a `Solution` that says why it stopped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Domain(#[from] quad::Error),
    #[error(transparent)]
    Engine(#[from] ftt_engine::EngineError),
    /// The problem, a setting or a point makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The problem is sound, but this method does not take it.
    #[error("{method} cannot take this problem: {reason}")]
    Unsupported { method: String, reason: String },
    /// The input passes one of the limits on size.
    #[error("{0}")]
    Limit(String),
    /// The observer stopped the method before it had anything to return.
    #[error("there is no solution yet, and {0}")]
    Stopped(Stop),
    #[error("not a readable model: {0}")]
    Model(String),
}

impl Error {
    pub fn unsupported(method: &str, reason: &str) -> Self {
        Self::Unsupported { method: method.into(), reason: reason.into() }
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// For work that has no solution yet to return.
pub fn check_interrupt(interrupt: &dyn Interrupt) -> Result<()> {
    interrupt.stop().map_or(Ok(()), |stop| Err(Error::Stopped(stop)))
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        match $condition {
            true => {}
            false => return Err($crate::Error::Invalid(format!($($message)+))),
        }
    };
}
pub use require;
