fn main() -> std::process::ExitCode {
    experiments::run(&[experiments::paper::l_shape::experiment])
}
