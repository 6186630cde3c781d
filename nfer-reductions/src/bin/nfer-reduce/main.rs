//! `nfer-reduce`: turns a formula, a machine or a net into an nfer instance.

mod args;
mod check;
mod compile;
mod folder;
mod generate;
mod progress;
mod summary;

use args::{Cli, Command};
use clap::{CommandFactory, FromArgMatches};
use nfer_core::Diagnostic;
use nfer_reductions::Problem;
use nfer_shell::{
    Status, arrange_help, completions, exit, exit_with_usage, print_diagnostic, write_manual,
    write_stdout,
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let cli = arrange_help(Cli::command())
        .try_get_matches()
        .and_then(|matches| Cli::from_arg_matches(&matches));
    let cli = cli.unwrap_or_else(|usage| exit_with_usage(&usage));
    exit(run(cli.command).unwrap_or_else(|error| {
        print_diagnostic(&error);
        Status::BadInput
    }))
}

fn run(command: Command) -> Result<Status, Diagnostic> {
    let summary = match command {
        Command::Minsky(files) => compile::minsky(&files)?,
        Command::Tqbf(files) => compile::formula(&files, Problem::tqbf)?,
        Command::Minimal(files) => compile::formula(&files, Problem::minimal)?,
        Command::Atm { machine, space } => {
            compile::turing(&machine, |machine, input| Problem::atm(machine, input, space))?
        }
        Command::Ntm { machine, log_steps } => {
            compile::turing(&machine, |machine, input| Problem::ntm(machine, input, log_steps))?
        }
        Command::Aexp { machine, log_steps, alternations } => {
            compile::turing(&machine, |machine, input| {
                Problem::aexp(machine, input, log_steps, alternations)
            })?
        }
        Command::Net(files) => compile::net(&files)?,
        Command::Generate(request) => generate::run(&request)?,
        Command::Check(request) => return check::run(&request),
        Command::Manual { folder } => {
            write_manual(&folder, Cli::command()).map(|()| String::new())?
        }
        Command::Completions { shell } => completions(shell, Cli::command()),
    };
    write_stdout(|out| out.write_all(summary.as_bytes()))?;
    Ok(Status::Success)
}
