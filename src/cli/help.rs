//! `deckfit completions` and `deckfit man`.

use super::{Exit, files};
use clap::Command;
use clap_mangen::Man;
use std::io::Write;
use std::path::Path;

pub fn completions(mut command: Command, shell: clap_complete::Shell) -> anyhow::Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "deckfit", &mut script);
    files::write(Path::new("-"), script)?;
    Ok(Exit::Success)
}

/// One page, with a section for each command.
pub fn man(command: Command) -> anyhow::Result<Exit> {
    let mut page = Vec::new();
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let whole = Man::new(command.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    section(&mut page, "DESCRIPTION", &mut command)?;
    for outer in command.get_subcommands_mut() {
        let name = outer.get_name().to_uppercase();
        section(&mut page, &name, outer)?;
        for inner in outer.get_subcommands_mut() {
            section(&mut page, &format!("{name} {}", inner.get_name().to_uppercase()), inner)?;
        }
    }
    files::write(Path::new("-"), page)?;
    Ok(Exit::Success)
}

/// A command's own help, as it stands.
fn section(page: &mut Vec<u8>, title: &str, command: &mut Command) -> std::io::Result<()> {
    let help = command.render_long_help().to_string().replace('\\', "\\e").replace('-', "\\-");
    writeln!(
        page,
        ".SH \"{title}\"\n.nf\n{}.fi",
        help.lines().map(|line| format!("\\&{line}\n")).collect::<String>()
    )
}
