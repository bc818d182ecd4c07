fn main() -> std::process::ExitCode {
    experiments::run(&[experiments::paper::fokker_planck::experiment])
}
