//! However a run ends, neither its model nor another file is lost.

mod common;

use common::Folder;

const ENDLESS: &str =
    "dimension = 2\ndomain = [0, 1]\nequation = '-laplace(u) = 1'\n[solver]\nadam_epochs = 1e7";

#[test]
fn a_time_limit_keeps_the_best_model() {
    let folder = Folder::new();
    assert_eq!(folder.write("p", ENDLESS).run("solve p -o m --time-limit 1e-9").status, 1);
    assert!(folder.run("eval m --at 0.5,0.5").errors.contains("not-converged"));
}

#[test]
fn a_memory_limit_keeps_the_best_model_and_the_flag_wins_over_the_file() {
    let folder = Folder::new();
    let load = "dimension = 6\ndomain = [0, 1]\nequation = '-laplace(u) = 1'\n[solver]\nmemory_limit = '1MB'";
    let done = folder.write("p", load).run("solve p -o m --json");
    assert!(done.status == 1 && done.out.contains("memory-limit"), "{}{}", done.out, done.errors);
    assert!(folder.run("eval m --at 0.5,0.5,0.5,0.5,0.5,0.5").errors.contains("not-converged"));
    folder.ok("solve p --memory-limit 1GB");
    folder.refuses("solve p --memory-limit plenty", "500MB");
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_work() {
    let folder = Folder::new();
    folder.write("p", ENDLESS);
    let too_long = "m".repeat(5000);
    for (output, cause) in [
        ("results/", "names a folder"),
        ("results/.", "names a folder"),
        ("results/m", "the folder results does not exist"),
        (".", "a folder"),
        ("p/m", "cannot write"),
        (&too_long, "cannot write"),
    ] {
        let done = folder.run(&format!("solve p -o {output}"));
        assert!(done.status == 2 && done.errors.contains(cause), "{}", done.errors);
        assert!(done.out.is_empty() && !done.errors.contains("sweep"), "{}", done.errors);
    }
}

#[test]
fn a_model_replaces_only_a_model() {
    let folder = Folder::with_plane();
    let model = folder.read("m");
    let header = br#"{"w":{"dtype":"U8","shape":[1],"data_offsets":[0,1]}}"#;
    let foreign_tensors = [&(header.len() as u64).to_le_bytes()[..], header, b"w"].concat();
    for precious in [&b"x,y\n1,2\n"[..], &foreign_tensors] {
        folder.write("other", precious).refuses("solve p -o other", "not a model");
        folder.refuses("fit p -o other", "not a model");
        assert_eq!(folder.read("other"), precious);
    }
    for replaceable in [&model[..], &model[..model.len() / 2], b""] {
        folder.write("other", replaceable).ok("solve p -o other");
        folder.ok("info other");
    }
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "the standard library cannot set or send a signal")]
mod signals {
    use std::io::Read;
    use std::os::unix::process::CommandExt;
    use std::process::Child;

    use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGTERM, c_int, sighandler_t};

    use super::{ENDLESS, Folder};

    /// Starts with `action` for `signal`, whatever the tests inherited, and waits until the method is at work.
    fn start(folder: &Folder, options: &str, signal: c_int, action: sighandler_t) -> Child {
        let mut command = folder.write("p", ENDLESS).command(&format!("solve p --method fttnn {options}"));
        // SAFETY: `signal` may be called between fork and exec.
        unsafe {
            command.pre_exec(move || {
                libc::signal(signal, action);
                Ok(())
            });
        }
        let mut child = command.spawn().unwrap();
        child.stderr.as_mut().unwrap().read_exact(&mut [0; 5]).unwrap();
        child
    }

    fn end(child: Child, signal: c_int) -> std::process::Output {
        // SAFETY: the child has not been waited for, so the id is still its own.
        assert_eq!(unsafe { libc::kill(child.id() as libc::pid_t, signal) }, 0);
        child.wait_with_output().unwrap()
    }

    #[test]
    fn an_interrupt_keeps_the_best_model() {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            let folder = Folder::new();
            assert_eq!(end(start(&folder, "-o m", signal, SIG_DFL), signal).status.code(), Some(130));
            assert!(folder.ok("info m").contains("interrupted"));
        }
    }

    #[test]
    fn an_ignored_signal_stays_ignored() {
        for signal in [SIGHUP, SIGINT] {
            let folder = Folder::new();
            let output = end(start(&folder, "--time-limit 2", signal, SIG_IGN), signal);
            assert_eq!(output.status.code(), Some(1));
            assert!(String::from_utf8_lossy(&output.stdout).contains("time limit"));
        }
    }

    #[test]
    fn a_model_that_cannot_be_saved_goes_elsewhere() {
        let folder = Folder::new();
        let results = folder.0.path().join("results");
        std::fs::create_dir(&results).unwrap();
        let child = start(&folder, "-o results/m", SIGTERM, SIG_DFL);
        std::fs::remove_dir(&results).unwrap();
        let output = end(child, SIGTERM);
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stdout).contains("parameters"));
        let errors = String::from_utf8_lossy(&output.stderr);
        let place = errors.split_once("saved as ").unwrap().1.split_once(" instead").unwrap().0;
        assert!(folder.command("info").arg(place).output().unwrap().status.success());
    }
}
