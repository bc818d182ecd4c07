fn main() -> std::process::ExitCode {
    experiments::run(&[experiments::paper::corner::experiment])
}
