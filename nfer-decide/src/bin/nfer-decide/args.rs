//! Parses the command line. A command's arguments are declared here or in its own module.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};
use nfer_core::Fragment;
use nfer_shell::arrange_help;

use crate::flags::{Resources, Semantics};
use crate::inputs::holds_rules;
use crate::printing::{Layout, Printing, layouts};
use crate::question::Question;
use crate::reading::{OrderFlag, TraceFlags};
use crate::{example, gate, help};

/// Decides whether an nfer specification derives an interval of a target name from a trace
#[derive(Debug, Parser)]
#[command(
    name = "nfer-decide",
    version,
    max_term_width = 100,
    arg_required_else_help = true,
    subcommand_negates_reqs = true,
    override_usage = help::USAGE,
    after_help = help::DECIDE
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub decide: Decide,
    #[command(flatten)]
    pub semantics: Semantics,
    #[command(flatten)]
    pub resources: Resources,
    /// Exit with status 2 if there is any warning
    #[arg(long, global = true, help_heading = "Options", display_order = 90)]
    pub deny_warnings: bool,
    /// Let --deny-warnings pass a deadline that lies beyond the end of the trace
    #[arg(
        long,
        global = true,
        help_heading = "Options",
        display_order = 91,
        hide_short_help = true
    )]
    pub allow_pending: bool,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Print the intervals that a specification derives from a trace
    #[command(after_help = help::EVAL)]
    Eval(Eval),
    /// Judge a specification's expectations on a trace, and fail if one does not hold
    #[command(after_help = help::GATE)]
    Gate(gate::Gate),
    /// Run the tests that specifications have
    #[command(after_help = help::TEST)]
    Test(gate::Test),
    /// Print each interval as soon as it is certain, while the trace is still being written
    #[command(after_help = help::WATCH)]
    Watch(crate::watch::Watch),
    /// Name a specification's fragment and complexity, and look for mistakes in it
    #[command(after_help = help::CLASSIFY)]
    Classify(Classify),
    /// Write the rules and the trace as Horn clauses or as Datalog, for another tool
    #[command(after_help = help::EXPORT)]
    Export(crate::export::Export),
    /// Check a witness or a certificate, without trusting any engine
    #[command(after_help = help::VERIFY)]
    Verify(Verify),
    /// Write a web page with the verdict, a timeline and the rule graph
    #[command(after_help = help::REPORT)]
    Report(Report),
    /// Print a short trace on which a name is derived, or show that there is none
    #[command(after_help = help::EXAMPLE)]
    Example(example::Example),
    /// Print a short trace on which two specifications differ, or show that there is none
    #[command(after_help = help::COMPARE)]
    Compare(example::Compare),
    /// Print a script that completes this program's arguments in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write this program's man pages into a folder
    #[command(after_help = help::MANUAL)]
    Manual {
        /// The folder
        #[arg(value_hint = ValueHint::DirPath)]
        folder: PathBuf,
    },
}

#[derive(Debug, Args)]
pub struct Decide {
    /// The rules
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    pub spec: Option<PathBuf>,
    /// The events, in one file or several; `-` is standard input
    #[arg(value_name = "TRACE", default_value = "-", value_hint = ValueHint::FilePath)]
    pub traces: Vec<PathBuf>,
    #[command(flatten)]
    pub question: Question,
    /// Save the proof of a yes, for `verify`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(help_heading = "Evidence")]
    pub witness: Option<PathBuf>,
    /// Draw the proof of a yes, for Graphviz
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(help_heading = "Evidence")]
    pub dot: Option<PathBuf>,
    /// Save the evidence for a yes or a no, for `verify`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(help_heading = "Evidence")]
    pub certificate: Option<PathBuf>,
    /// Have the checker confirm the verdict
    #[arg(long)]
    #[arg(help_heading = "Evidence")]
    pub check: bool,
    /// Show how the target is derived, or why it is not
    #[arg(long)]
    pub explain: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub trace_flags: TraceFlags,
}

// The positional arguments of the commands that describe them in these same words.
#[derive(Debug, Args)]
#[group(skip)]
pub struct Files {
    /// The rules
    #[arg(value_hint = ValueHint::FilePath)]
    pub spec: PathBuf,
    /// The events, in one file or several; `-` is standard input
    #[arg(value_name = "TRACE", default_value = "-", value_hint = ValueHint::FilePath)]
    pub traces: Vec<PathBuf>,
}

#[derive(Debug, Args)]
pub struct Eval {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub printing: Printing,
    /// How to print the intervals; a table is for people, and has dates if the trace does
    #[arg(long, default_value = "pipe", ignore_case = true, value_parser = layouts())]
    pub format: Layout,
    /// Sort by these keys, or by start, end, duration or name; -KEY puts the greatest first
    #[arg(
        long,
        value_name = "KEY,…",
        value_delimiter = ',',
        allow_hyphen_values = true, value_parser = sort_word,
        conflicts_with = "count"
    )]
    pub sort: Vec<String>,
    /// Print only the first so many intervals
    #[arg(long, value_name = "N", conflicts_with = "count")]
    pub limit: Option<usize>,
    /// Print the trace's own intervals too
    #[arg(long)]
    pub with_events: bool,
    /// Say on standard error how each file was read: its format, times, zone, span and lines
    #[arg(long, short)]
    pub verbose: bool,
    /// Print how many intervals each name has, even if they are too many to list
    #[arg(long)]
    pub count: bool,
    #[command(flatten)]
    pub trace_flags: TraceFlags,
}

#[derive(Debug, Args)]
pub struct Classify {
    /// The rules; `-` is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub spec: PathBuf,
    /// Refuse a specification outside this fragment [default: the tightest that holds it]
    #[arg(long, value_parser = fragments())]
    pub fragment: Option<Fragment>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Print the rule graph in Graphviz's DOT language
    #[arg(long, conflicts_with = "json")]
    pub dot: bool,
    #[command(flatten)]
    pub order: OrderFlag,
}

#[derive(Debug, Args)]
pub struct Verify {
    /// The rules
    #[arg(value_hint = ValueHint::FilePath)]
    pub spec: PathBuf,
    /// The events, in one file or several; `-` is standard input
    #[arg(value_name = "TRACE", required = true, value_hint = ValueHint::FilePath)]
    pub traces: Vec<PathBuf>,
    /// A file that --witness or --certificate wrote; `-` is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub evidence: PathBuf,
    /// Reject evidence about any other name
    #[arg(long, short, value_name = "NAME")]
    pub target: Option<String>,
    /// Reject evidence whose target, semantics or reading differs from the specification's and the flags'
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub trace_flags: TraceFlags,
}

#[derive(Debug, Args)]
pub struct Report {
    #[command(flatten)]
    pub files: Files,
    /// The page to write; `-` is standard output
    #[arg(long, short, value_name = "FILE.html", value_hint = ValueHint::FilePath)]
    pub output: PathBuf,
    #[command(flatten)]
    pub question: Question,
    #[command(flatten)]
    pub trace_flags: TraceFlags,
}

/// Refuses a flag as the value of `--sort`. Since `-KEY` is a valid value, clap would otherwise
/// take the `--limit` of `--sort --limit 3` for one.
fn sort_word(word: &str) -> Result<String, &'static str> {
    if word.starts_with("--") { Err("give the keys to sort by") } else { Ok(word.to_owned()) }
}

pub fn fragments() -> impl TypedValueParser<Value = Fragment> {
    let names = Fragment::ALL.iter().map(|fragment| fragment.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Fragment>())
}

impl Cli {
    /// Parses the process's arguments.
    pub fn read() -> Result<Cli, clap::Error> {
        let mut program = arrange_help(hide_unused_flags(Cli::command()));
        let arguments = arguments(&program);
        let mut matches = program.try_get_matches_from_mut(arguments)?;
        if let Some(message) = misplaced(&program, &matches).or_else(|| contradicted(&matches)) {
            return Err(program.error(ErrorKind::ArgumentConflict, message));
        }
        Cli::from_arg_matches_mut(&mut matches)
    }

    /// Whether the output is to be JSON.
    pub fn wants_json(&self) -> bool {
        match &self.command {
            Some(Command::Classify(args)) => args.json,
            Some(Command::Gate(args)) => args.outputs.json,
            Some(Command::Test(args)) => args.outputs.json,
            _ => self.decide.json,
        }
    }
}

/// The process's arguments, with a first word `gate`, `test` or `export` changed to `./gate` and so
/// on if a file has that name. This keeps scripts working whose rules are in such a file. The word
/// stays a command if another argument ends in `.nfer` or asks for help.
fn arguments(program: &clap::Command) -> Vec<OsString> {
    let mut all = Vec::from_iter(std::env::args_os());
    let takes_value =
        |flag: &clap::Arg| flag.get_action().takes_values() && !flag.is_require_equals_set();
    let is_valued = |word: &OsString| {
        let spellings = |flag: &clap::Arg| {
            [
                flag.get_long().map(|it| format!("--{it}")),
                flag.get_short().map(|it| format!("-{it}")),
            ]
        };
        program
            .get_arguments()
            .filter(|it| takes_value(it))
            .flat_map(spellings)
            .flatten()
            .any(|it| *word == *it)
    };
    let first = (1..all.len())
        .find(|&at| !all[at].as_encoded_bytes().starts_with(b"-") && !is_valued(&all[at - 1]));
    let is_command =
        all.iter().any(|it| holds_rules(Path::new(it)) || it == "-h" || it == "--help");
    if let Some(first) = first
        .map(|at| &mut all[at])
        .filter(|it| (*it == "gate" || *it == "test" || *it == "export") && !is_command)
        && Path::new(first).is_file()
    {
        *first = Path::new(".").join(&first).into();
    }
    all
}

/// Leaves the shared flags out of the help of the commands that have no use for them.
fn hide_unused_flags(program: clap::Command) -> clap::Command {
    let shared = program.get_arguments().filter(|argument| argument.is_global_set());
    let hidden: Vec<_> = shared.map(|argument| argument.clone().hide(true)).collect();
    let hide = |command: clap::Command| command.args(&hidden);
    program.mut_subcommand("completions", hide).mut_subcommand("manual", hide)
}

/// Finds an argument of the default command that stands before another command's name, as in
/// `--explain eval`. Clap would accept it and then ignore it. Shared flags may stand there.
fn misplaced(program: &clap::Command, matches: &ArgMatches) -> Option<String> {
    let command = matches.subcommand_name()?;
    let is_given = |id: &str| {
        matches.ids().any(|given| given == id)
            && matches.value_source(id) == Some(ValueSource::CommandLine)
    };
    let mut own = program.get_arguments().filter(|argument| !argument.is_global_set());
    let lost = own.find(|argument| is_given(argument.get_id().as_str()))?;
    Some(format!("'{lost}' cannot stand before the command '{command}'"))
}

/// Finds a shared flag with one value before a command's name and another after it. Clap keeps only
/// the second, so the arguments are parsed again with the flags made local to each side.
fn contradicted(matches: &ArgMatches) -> Option<String> {
    let command = matches.subcommand_name()?;
    let program = Cli::command();
    let shared = program.get_arguments().filter(|argument| argument.is_global_set());
    let shared: Vec<_> = shared.map(|argument| argument.clone().global(false)).collect();
    let apart = program.mut_args(|argument| argument.global(false));
    let apart = apart.mut_subcommand(command, |command| command.args(&shared));
    let before = apart.try_get_matches_from(std::env::args_os()).ok()?;
    let after = before.subcommand_matches(command)?;
    shared.iter().find_map(|flag| {
        let id = flag.get_id().as_str();
        let [first, second] = [&before, after].map(|place| {
            let is_given = place.value_source(id) == Some(ValueSource::CommandLine);
            place.get_raw(id).filter(|_| is_given)?.next().map(|value| value.to_string_lossy())
        });
        let (name, first, second) = (flag.get_long()?, first?, second?);
        (first != second)
            .then(|| format!("'--{name}' is '{first}' before '{command}' and '{second}' after it"))
    })
}
