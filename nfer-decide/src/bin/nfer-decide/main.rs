//! The `nfer-decide` program: it parses arguments, calls the libraries, and prints.

mod answer;
mod args;
mod classify;
mod count;
mod decide;
mod eval;
mod example;
mod export;
mod flags;
mod gate;
mod help;
mod inputs;
mod json;
mod outlet;
mod printing;
mod question;
mod reading;
mod report;
mod sorting;
mod stop;
mod table;
mod verify;
mod watch;

use std::path::Path;
use std::time::Duration;

use args::{Cli, Command};
use clap::CommandFactory;
use clap::error::{ContextKind, ErrorKind};
use inputs::Context;
use nfer_base::option::{READING, SWITCHES};
use nfer_base::suggest::near_names;
use nfer_core::{Diagnostic, DiagnosticKind};
use nfer_shell::{
    Status, completions, deny_warnings, exit, exit_with_usage, print_diagnostic, write_manual,
    write_stdout,
};
use stop::Stop;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How long the watchdog waits past the timeout. An engine that notices the timeout in that time
/// gives a better reason, such as the rule that grew most.
const GRACE: Duration = Duration::from_millis(400);
/// The wait for a report, a gate or tests, whose partial results are lost if the watchdog ends the
/// process.
const LONG_GRACE: Duration = Duration::from_secs(2);

fn main() {
    let cli = Cli::read().unwrap_or_else(|error| refuse_usage(&error));
    let json = cli.wants_json();
    if cli.deny_warnings {
        deny_warnings(cli.allow_pending.then_some(DiagnosticKind::Pending));
    }
    match run(cli) {
        Ok(status) => exit(status),
        Err(Stop::Invalid(error)) => refuse(misspelt_command().unwrap_or(error), json),
        Err(Stop::Exhausted(reason)) => stop::give_up(reason),
    }
    exit(Status::Unknown)
}

fn run(Cli { command, decide, semantics, resources, .. }: Cli) -> Result<Status, Stop> {
    let context = Context { semantics, budget: resources.budget(), timeout: resources.timeout };
    if let Some(timeout) = resources.timeout {
        let has_partial_results =
            matches!(command, Some(Command::Report(_) | Command::Gate(_) | Command::Test(_)));
        stop::start_watchdog(timeout, if has_partial_results { LONG_GRACE } else { GRACE })?;
    }
    resources.start_threads()?;
    match command {
        None => decide::run(&decide, &context),
        Some(Command::Eval(args)) => eval::run(&args, &context),
        Some(Command::Gate(args)) => gate::gate(&args, &context),
        Some(Command::Test(args)) => gate::test(&args, &context),
        Some(Command::Watch(args)) => watch::run(&args, &context),
        Some(Command::Manual { folder }) => {
            Ok(write_manual(&folder, Cli::command()).map(|()| Status::Success)?)
        }
        Some(Command::Classify(args)) => classify::run(&args, &context),
        Some(Command::Export(args)) => export::run(&args, &context),
        Some(Command::Verify(args)) => verify::run(&args, &context),
        Some(Command::Report(args)) => report::run(&args, &context),
        Some(Command::Example(args)) => example::example(&args, &context),
        Some(Command::Compare(args)) => example::compare(&args, &context),
        Some(Command::Completions { shell }) => {
            write_stdout(|out| out.write_all(completions(shell, Cli::command()).as_bytes()))?;
            Ok(Status::Success)
        }
    }
}

fn refuse(error: Diagnostic, json: bool) -> ! {
    stop::finishing();
    print_diagnostic(&error);
    if json {
        json::print_error(&error);
    }
    exit(Status::BadInput)
}

/// Prints help, the version, or what is wrong with the arguments.
fn refuse_usage(error: &clap::Error) -> ! {
    if error.use_stderr() {
        let json = std::env::args_os().any(|argument| argument == "--json");
        if let Some(error) = misspelt_command().or_else(|| misplaced_flag(error)) {
            refuse(error, json);
        }
        if json {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or(&text);
            json::print_error(&Diagnostic::error(cause));
        }
    }
    exit_with_usage(error)
}

/// The error for a first argument such as `evl`, which names no file and is close to a command.
fn misspelt_command() -> Option<Diagnostic> {
    let word = std::env::args_os().nth(1)?.into_string().ok()?;
    let program = Cli::command();
    if Path::new(&word).exists()
        || word.starts_with('-')
        || program.find_subcommand(&word).is_some()
    {
        return None;
    }
    let commands = program.get_subcommands().map(clap::Command::get_name);
    let help = match word.as_str() {
        "decide" => "deciding needs no command: `nfer-decide SPEC TRACE`".to_owned(),
        "evaluate" => "did you mean `eval`?".to_owned(),
        _ => format!("did you mean `{}`?", near_names(&word, commands).first()?),
    };
    Some(Diagnostic::error(format!("`{word}` is neither a command nor a file")).with_help(help))
}

/// The error for a flag that other commands take, if this command has another way to say the same.
fn misplaced_flag(error: &clap::Error) -> Option<Diagnostic> {
    let command = std::env::args_os().nth(1)?.into_string().ok()?;
    let flag = error
        .get(ContextKind::InvalidArg)
        .filter(|_| error.kind() == ErrorKind::UnknownArgument)?
        .to_string();
    let help = match (&*command, flag.strip_prefix("--")?) {
        ("eval", "target") => "to print only some names, give --only NAME".to_owned(),
        ("test", name) if READING.contains(&name) => {
            let value = if SWITCHES.contains(&name) { "" } else { ": …" };
            format!("write it at the top of the specification instead, as in `//! {name}{value}`")
        }
        _ => return None,
    };
    Some(Diagnostic::error(format!("`{command}` does not take {flag}")).with_help(help))
}
