fn main() -> std::process::ExitCode {
    ftt_cli::command::run(std::env::args_os()).into()
}
