fn main() -> std::process::ExitCode {
    experiments::run(&[experiments::paper::function_fit::experiment])
}
