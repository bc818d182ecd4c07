fn main() -> std::process::ExitCode {
    experiments::bench_peers()
}
