use std::process::Command;

/// The code and the machine that a row comes from.
pub struct Provenance {
    pub commit: String,
    pub machine: String,
}

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).current_dir(env!("CARGO_MANIFEST_DIR")).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

impl Provenance {
    pub fn here() -> Self {
        let mut commit = git(&["rev-parse", "--short", "HEAD"]).unwrap_or_else(|| "unknown".into());
        if git(&["status", "--porcelain", "--untracked-files=no", "--", ".", "../crates"])
            .is_some_and(|changes| !changes.is_empty())
        {
            commit += "-modified";
        }
        let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = processors
            .lines()
            .find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1.trim()));
        Self { commit, machine: model.unwrap_or(std::env::consts::ARCH).into() }
    }
}
