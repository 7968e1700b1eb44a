fn main() -> std::process::ExitCode {
    deckfit::command_line()
}
