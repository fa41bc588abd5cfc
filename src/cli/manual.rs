//! The commands that describe the command line itself.

use super::failure::{Failure, Outcome};
use super::output::print;
use clap::{Args, Command};
use clap_complete::Shell;

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Examples:
  sparule completions bash > ~/.local/share/bash-completion/completions/sparule
  sparule completions fish > ~/.config/fish/completions/sparule.fish")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut root: Command) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut root, "sparule", &mut script);
        print(&String::from_utf8_lossy(&script))
    }
}

/// Print a manual page
#[derive(Args)]
#[command(after_help = "Examples:
  sparule man > ~/.local/share/man/man1/sparule.1
  sparule man infer | man -l -")]
pub struct Man {
    /// The command whose page to print, in place of the overview
    command: Option<String>,
}

impl Man {
    pub fn run(self, mut root: Command) -> Outcome {
        root.build();
        let command = match &self.command {
            Some(name) => root
                .find_subcommand(name)
                .ok_or_else(|| Failure::usage(format!("there is no command `{name}`")))?,
            None => &root,
        };
        let mut page = Vec::new();
        clap_mangen::Man::new(command.clone())
            .render(&mut page)
            .map_err(Failure::io("write the page"))?;
        print(&String::from_utf8_lossy(&page))
    }
}
