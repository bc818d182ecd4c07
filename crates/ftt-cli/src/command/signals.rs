//! Ctrl-C, `kill` and a terminal that closes.

use std::sync::atomic::{AtomicBool, Ordering};

use super::status::INTERRUPTED;

static INTERRUPT: AtomicBool = AtomicBool::new(false);

pub fn is_interrupted() -> bool {
    INTERRUPT.load(Ordering::Relaxed)
}

/// From now on the first signal is only noted, and the second does not wait.
pub fn catch() {
    keeping_ignored_signals(|| {
        // Without a handler the first would not wait either, so failing to set one is harmless.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPT.swap(true, Ordering::Relaxed) {
                std::process::exit(INTERRUPTED.into());
            }
        });
    });
}

/// `nohup`, and a script's `&`, start a program with a signal ignored, and count on its staying so.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe wrapper reads a signal's action")]
fn keeping_ignored_signals(set_handlers: impl FnOnce()) {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only writes the present one into it.
    let is_ignored = |&signal: &libc::c_int| unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
    };
    let ignored: Vec<_> =
        [libc::SIGHUP, libc::SIGINT, libc::SIGTERM].into_iter().filter(is_ignored).collect();
    set_handlers();
    for signal in ignored {
        // SAFETY: ignoring a signal runs no code of ours.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

#[cfg(not(unix))]
fn keeping_ignored_signals(set_handlers: impl FnOnce()) {
    set_handlers();
}
