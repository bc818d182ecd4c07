//! The process's worker threads.
//!
//! Rayon's global pool cannot be sized twice, and a forked child would wait for ever on its parent's threads. So each
//! piece of work borrows a pool of ours, and has it alone: a Python function that evaluates another solution would
//! otherwise wait for the workers that are waiting for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

use ftt_cli::Failure;
use ftt_cli::command::STACK_BYTES;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{of_panic, raised};

/// Enough for a nested call and a few threads. Further pools end with their work.
const MOST_IDLE: usize = 4;

pub struct Pool {
    pub workers: ThreadPool,
    /// As asked for: 0 is one for each core.
    threads: usize,
    process: u32,
}

/// It is locked only under the interpreter's lock, as a fork is made, so no child finds it locked.
fn idle(_: Python) -> MutexGuard<'static, Vec<Pool>> {
    static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
    let mut pools = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    // Dropping a parent's pool would signal threads that do not exist here.
    pools.extract_if(.., |pool| pool.process != std::process::id()).for_each(std::mem::forget);
    pools
}

impl Pool {
    pub fn borrow(python: Python, threads: usize) -> PyResult<Self> {
        if let Some(pool) = idle(python).extract_if(.., |pool| pool.threads == threads).next() {
            return Ok(pool);
        }
        let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        let workers = builder.thread_name(|index| format!("ftt-{index}")).build();
        let workers =
            workers.map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))?;
        Ok(Self { workers, threads, process: std::process::id() })
    }

    /// A pool that is dropped instead finishes its work in the background, and ends.
    pub fn give_back(self, python: Python) {
        let mut pools = idle(python);
        if pools.len() == MOST_IDLE {
            pools.remove(0);
        }
        pools.push(self);
    }
}

/// Does work that is too short to need interrupting, without the interpreter's lock.
pub fn briefly<T: Send>(python: Python, work: impl FnOnce() -> Result<T, Failure> + Send) -> PyResult<T> {
    let pool = Pool::borrow(python, 0)?;
    let outcome = python.detach(|| catch_unwind(AssertUnwindSafe(|| pool.workers.install(work))));
    pool.give_back(python);
    outcome.map_err(of_panic)?.map_err(raised)
}
