fn main() -> std::process::ExitCode {
    experiments::run(&[experiments::paper::schrodinger::experiment])
}
