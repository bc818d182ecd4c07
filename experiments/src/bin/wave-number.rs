fn main() -> std::process::ExitCode {
    experiments::run(&[experiments::paper::wave_number::experiment])
}
