fn main() -> std::process::ExitCode {
    experiments::run(&[experiments::paper::control::experiment])
}
