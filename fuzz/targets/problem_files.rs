//! A problem file, from its bytes to a posed problem.

#![no_main]

use ftt_fuzz::{read_problem, use_one_thread};

libfuzzer_sys::fuzz_target!(init: use_one_thread(), |bytes: &[u8]| {
    if let Ok(text) = ftt_files::read_text(bytes, ftt_formula::MAX_FILE_BYTES) {
        read_problem(&text);
    }
});
