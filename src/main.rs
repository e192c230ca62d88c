fn main() -> std::process::ExitCode {
    fomo::run_command_line()
}
