//! The command line: a file a command.

mod batch;
mod check;
mod diff;
mod files;
mod fit;
mod help;
mod new;
mod outputs;
mod run;
mod run_options;
mod tape;

use crate::diagnostic::Diagnostic;
use crate::process::{isolation, signals};
use clap::{CommandFactory, Parser, Subcommand};
use std::io::Write;
use std::process::ExitCode;

/// How a command ended, as its exit status.
#[derive(Clone, Copy, PartialEq)]
enum Exit {
    Success = 0,
    /// It ran, but a case failed or a difference was found.
    Failure = 1,
    BadInput = 2,
    /// A panic, with the status that Rust gives one.
    OwnFault = 101,
}

impl Exit {
    fn from_success(success: bool) -> Self {
        if success { Self::Success } else { Self::Failure }
    }
}

/// Fits formulas and differential equations to tables, and runs the card decks of the 1960s and 70s.
#[derive(Parser)]
#[command(name = "deckfit", version, help_template = HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const HELP: &str = "\
{about-with-newline}
Examples:
  Fit a formula to a table, whose header names the columns
    deckfit fit 'temp = room + drop*exp(-minutes/tau)' cooling.csv --plot fit.png
  Fit a differential equation
    deckfit fit 'd(n) = r*n*(1 - n/cap)' growth.csv --html report.html
  Run an old deck or FORTRAN program, unchanged
    deckfit run sensor.TST --data sensor.RAD
  Fit every record of an archive
    deckfit batch fit.deck --data archive/ --out results
  Compare a listing with a scanned report
    deckfit diff ours.lst report.pdf
  Find a sensor's time constant, estimate a state or simulate: choose a deck to start from
    deckfit new

{usage-heading} {usage}

{all-args}

Exit status: 0 all went well; 1 a case failed or a difference was found; 2 the input is wrong.
";

#[derive(Subcommand)]
enum Command {
    Fit(fit::Arguments),
    Run(run::Arguments),
    Check(check::Arguments),
    New(new::Arguments),
    Batch(batch::Arguments),
    Diff(diff::Arguments),
    #[command(subcommand)]
    Tape(tape::Command),
    /// Print a completion script for a shell
    #[command(
        after_help = "Examples:\n  deckfit completions bash > ~/.local/share/bash-completion/completions/deckfit"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Examples:\n  deckfit man | man -l -")]
    Man,
}

/// Writes messages to standard error. If that is closed, there is nobody left to tell.
fn report<'a>(messages: impl IntoIterator<Item = &'a Diagnostic>) {
    let text: String = messages.into_iter().map(|message| message.render() + "\n").collect();
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// Runs the `deckfit` command on the process's arguments.
pub fn command_line() -> ExitCode {
    isolation::silence_panics();
    signals::survive_file_size_limit();
    // The shells of Windows leave `*` and `?` to the program.
    let ended = isolation::on_own_stack(|| execute(Arguments::parse_from(wild::args_os()).command));
    ExitCode::from(ended.inspect_err(|fault| report([fault])).unwrap_or(Exit::OwnFault) as u8)
}

fn execute(command: Command) -> Exit {
    let result = match command {
        Command::Fit(arguments) => fit::execute(arguments),
        Command::Run(arguments) => run::execute(arguments),
        Command::Check(arguments) => check::execute(arguments),
        Command::New(arguments) => new::execute(arguments),
        Command::Batch(arguments) => batch::execute(arguments),
        Command::Diff(arguments) => diff::execute(arguments),
        Command::Tape(command) => tape::execute(command),
        Command::Completions { shell } => help::completions(Arguments::command(), shell),
        Command::Man => help::man(Arguments::command()),
    };
    result.unwrap_or_else(|error| {
        let plain = |error: anyhow::Error| Diagnostic::error(format!("{error:#}"), "");
        report([&error.downcast().unwrap_or_else(plain)]);
        Exit::BadInput
    })
}
