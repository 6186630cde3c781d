//! `nfer-decide watch`: checks the arguments, and connects the parts of a monitor.
//!
//! [`feed`] reads the logs on a thread of its own, and sends batches of events to [`mod@run`]. That
//! drives the monitor, passes its results to the [`outlet`], and saves the [`state`] from which a
//! later run resumes.

mod exec;
mod feed;
mod metrics;
mod outlet;
mod run;
mod state;
mod wall;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};
use exec::Exec;
use feed::{Settings, Sources, is_glob};
use metrics::Metrics;
use nfer_core::service::Service;
use nfer_core::{
    Diagnostic, Lateness, Monitor, MonitorOptions, OutputFormat, Specification, TraceOptions,
};
use nfer_lang::lowered::Lowered;
use nfer_shell::{
    Status, check_output, is_same_output, is_standard_input, is_standard_output, on_interruption,
    parse_seconds, print_warnings, prompt,
};
use nfer_trace::live::Facts;
use outlet::Outlet;
use run::Run;
use state::{Identity, StateFile};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::flags::{parsed, set};
use crate::inputs::{Context, all_inputs};
use crate::printing::{Printing, formats};
use crate::reading::TraceFlags;
use crate::stop::Stop;

#[derive(Debug, Args)]
pub struct Watch {
    /// The rules
    #[arg(value_hint = ValueHint::FilePath)]
    pub spec: PathBuf,
    /// The logs, which are merged by time; a glob in quotes picks up new files; `-` is standard input
    #[arg(default_value = "-", value_name = "TRACE", value_hint = ValueHint::FilePath)]
    pub traces: Vec<PathBuf>,
    /// Keep reading the files as they grow, through rotation and truncation
    #[arg(long, short)]
    follow: bool,
    /// Skip the lines that are there at the first start
    #[arg(long)]
    from_end: bool,
    /// Let a silent log hold time back for so long: seconds, or 500ms or 1min [default: 1s]
    #[arg(long, value_name = "D", value_parser = idle)]
    idle: Option<Duration>,
    /// Let a row start this long before the latest one: ticks, or a duration such as 5s
    #[arg(long, value_name = "D", default_value = "0", value_parser = parsed::<Lateness>)]
    lateness: Lateness,
    /// What moves time on
    #[arg(long, default_value = "trace")]
    clock: Clock,
    /// End at the first interval of this name, with status 0, or else with 1
    #[arg(long, short, value_name = "NAME")]
    target: Option<String>,
    /// Keep the monitor's state in this file, and go on from it after a stop or a crash
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    state: Option<PathBuf>,
    /// Append the results to this file; with --state, each exactly once
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Run this by `sh -c` for each result, with its line of JSON as input and its id in NFER_ID
    #[arg(long, value_name = "COMMAND", value_hint = ValueHint::CommandString)]
    exec: Option<String>,
    /// Serve metrics for Prometheus on PORT of the loopback address, or on HOST:PORT
    #[arg(long, value_name = "ADDRESS")]
    metrics: Option<String>,
    #[command(flatten)]
    printing: Printing,
    /// How to print the intervals
    #[arg(long, default_value = "pipe", ignore_case = true, value_parser = formats())]
    format: OutputFormat,
    #[command(flatten)]
    trace_flags: TraceFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Clock {
    /// The times of the lines alone
    Trace,
    /// The machine's clock too, while no line comes
    Wall,
}

/// Parses `--idle`, which unlike a timeout may be zero.
fn idle(text: &str) -> Result<Duration, String> {
    match text.trim_end_matches(char::is_alphabetic).parse() {
        Ok(0.0) => Ok(Duration::ZERO),
        _ => parse_seconds(text),
    }
}

impl Watch {
    fn monitor(
        &self,
        specification: &Specification,
        context: &Context,
    ) -> Result<Monitor, Diagnostic> {
        let only = self.printing.only(|name| specification.mentions(name))?;
        let options = MonitorOptions::default().lateness(self.lateness);
        let options = set(options, only, MonitorOptions::only);
        let options = set(options, self.target.as_deref(), MonitorOptions::target);
        Monitor::new(specification, &options.budget(context.budget.clone()))
    }

    fn settings(&self) -> Result<Settings, Diagnostic> {
        if self.traces.iter().all(|path| is_standard_input(path)) {
            let refusal =
                |flag, help| Diagnostic::error(format!("{flag} needs a file")).with_help(help);
            if self.follow {
                let help = "standard input is read for as long as it stays open, without the flag";
                return Err(refusal("--follow", help));
            } else if self.from_end {
                let help = "standard input has no end that is there already";
                return Err(refusal("--from-end", help));
            }
        }
        if self.from_end && !self.follow && self.state.is_none() {
            return Err(Diagnostic::error("--from-end would leave nothing to read")
                .with_help("give --follow or --state too"));
        }
        Ok(Settings {
            follows: self.follow,
            from_end: self.from_end,
            idle: self.idle,
            are_several: self.traces.len() > 1 || self.traces.iter().any(|path| is_glob(path)),
            has_state: self.state.is_some(),
            has_wall_clock: self.clock == Clock::Wall,
        })
    }

    fn output_file(&self) -> Option<PathBuf> {
        self.output.clone().filter(|path| !is_standard_output(path))
    }

    /// The files that the monitor writes. None may be an input, or another of them.
    fn own_files(&self) -> Result<Vec<PathBuf>, Diagnostic> {
        let of_state = self.state.iter().flat_map(|state| state::files_of(state));
        let files = Vec::from_iter(of_state.chain(self.output_file()));
        for (at, file) in files.iter().enumerate() {
            check_output(file, &all_inputs(&self.spec, &self.traces))?;
            let mut others = files[..at].iter().chain(&self.traces);
            if is_standard_output(file) || others.any(|other| is_same_output(other, file)) {
                let message = format!(
                    "{} cannot serve as the state, the output or a log at once",
                    file.display()
                );
                return Err(Diagnostic::error(message).with_help("give each a file of its own"));
            }
        }
        Ok(files)
    }

    /// The rules, options and facts that determine the results and how they are written. A state is
    /// resumed only if they are unchanged.
    fn identity(
        &self,
        (specification, monitor): (&Specification, &Monitor),
        options: &TraceOptions,
        facts: &[Facts],
    ) -> Identity {
        let settings = specification.settings();
        let digest = |words: &mut dyn Iterator<Item = String>| {
            format!(
                "{:016x}",
                words.fold(0, |digest, word| xxh3_64_with_seed(word.as_bytes(), digest))
            )
        };
        let flags = [
            ("bound", settings.bound.as_ref().map(|bound| bound.get().to_string())),
            ("compat", settings.compat.then(|| "true".to_owned())),
            ("minimal", settings.minimal.then(|| "true".to_owned())),
            ("module", settings.module.clone()),
            ("only", Some(monitor.printed_names().join(","))),
            ("target", self.target.clone()),
            ("format", self.output_file().map(|_| format!("{:?}", self.format).to_lowercase())),
            ("times", self.printing.wants_dates().then(|| "iso".to_owned())),
        ];
        // These two may change between runs. For example, a run that stops at a bad line can be
        // resumed with `--skip-bad-lines`.
        let reading = options
            .settings()
            .into_iter()
            .filter(|it| !["skip-bad-lines", "trace-end"].contains(&it.0));
        let flags =
            flags.into_iter().filter_map(|(name, value)| Some((name, value?))).chain(reading);
        let mut identity =
            Identity::from_iter(flags.map(|(name, value)| (format!("--{name}"), value)));
        identity.insert(
            "rules".into(),
            digest(&mut nfer_lang::checks::words(specification).map(str::to_owned)),
        );
        let rows =
            facts.iter().flat_map(|facts| facts.table.intervals()).map(|row| row.to_string());
        identity
            .insert("tables of facts".into(), digest(&mut BTreeSet::from_iter(rows).into_iter()));
        identity
    }
}

pub fn run(args: &Watch, context: &Context) -> Result<Status, Stop> {
    let options = context.options()?;
    let specification = context.specification(&args.spec, &args.traces, &options)?;
    let (mut monitor, settings) = (args.monitor(specification, context)?, args.settings()?);
    let options = context.trace_options(&args.trace_flags, specification)?;
    let is_interrupted = on_interruption();
    // Each log stays open, so raise the limit on open files. If that fails, the error comes when
    // one file too many is opened.
    _ = rlimit::increase_nofile_limit(u64::MAX);

    let (mut sources, facts) = Sources::find(&args.traces, args.own_files()?, &options, &settings)?;
    for Facts { table, names } in &facts {
        print_warnings(table.warnings());
        monitor.take_facts(table, names);
    }
    print_warnings(monitor.retention().held());
    let identity = args.identity((specification, &monitor), &options, &facts);
    let state = args.state.as_ref().map(|path| StateFile::open(path, identity)).transpose()?;
    let (state, saved) = state.map_or((None, None), |(file, saved)| (Some(file), saved));

    let exec = args.exec.clone().map(Exec::start).transpose()?;
    let outlet = Outlet::new(&monitor, args.format, args.output_file(), exec);
    let has_all = specification.program().rules().iter().any(|rule| rule.is_all());
    let mut run = Run::new(args, monitor, outlet, state, has_all);
    let (places, saved_outlet) = match saved.zip(args.state.as_ref()) {
        Some((saved, path)) => run.restore(saved).map_err(|cause| state::refusal(path, &cause))?,
        None => Default::default(),
    };
    let metrics = args.metrics.as_deref().map(Metrics::serve).transpose()?;
    sources.open(places, &settings)?;
    run.begin(&sources, saved_outlet, metrics.clone())?;
    if args.traces.iter().any(|path| is_standard_input(path)) {
        prompt("trace");
    }
    let (messages, requests) = feed::start(sources, settings, metrics)?;
    run.complete(&messages, &requests, is_interrupted)
}
