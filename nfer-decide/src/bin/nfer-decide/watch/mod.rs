//! `nfer-decide watch`

mod feed;
mod follow;
mod wall;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum, ValueHint};
use feed::Feed;
use nfer_base::text::counted;
use nfer_core::{
    Diagnostic, Lateness, Monitor, MonitorOptions, Options, Pool, Printer, Specification, Trace,
};
use nfer_shell::{
    Status, has_denied_warning, has_reader, on_interruption, print_diagnostic, print_note,
    print_warnings, standard_output,
};
use wall::WallClock;

use crate::flags::{parsed, set};
use crate::inputs::Context;
use crate::printing::{Printing, tick_of_dates};
use crate::reading::TraceFlags;
use crate::stop::Stop;

/// How often a silent run looks at the clock and for a signal.
const HEARTBEAT: Duration = Duration::from_millis(10);
/// A step visits the rows that wait, so while input is plentiful it takes about as many new ones,
/// for no longer than this.
const LONGEST_GATHERING: Duration = Duration::from_millis(20);

#[derive(Debug, Args)]
pub struct Watch {
    /// The rules
    #[arg(value_hint = ValueHint::FilePath)]
    pub spec: PathBuf,
    /// The events; `-` is standard input
    #[arg(default_value = "-", value_hint = ValueHint::FilePath)]
    pub trace: PathBuf,
    /// Keep reading the file as it grows, through rotation and truncation
    #[arg(long, short)]
    follow: bool,
    /// Let a row start this long before the latest one: ticks, or a duration such as 5s
    #[arg(long, value_name = "D", default_value = "0", value_parser = parsed::<Lateness>)]
    lateness: Lateness,
    /// What moves time on
    #[arg(long, default_value = "trace")]
    clock: Clock,
    /// End at the first interval of this name, with status 0, or else with 1
    #[arg(long, short, value_name = "NAME")]
    target: Option<String>,
    #[command(flatten)]
    printing: Printing,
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
}

pub fn run(args: &Watch, context: &Context) -> Result<Status, Stop> {
    let options = context.semantics.over(Options::default(), None)?;
    let specification =
        context.specification(&args.spec, std::slice::from_ref(&args.trace), &options)?;
    let monitor = args.monitor(specification, context)?;
    print_warnings(monitor.retention().held());
    let is_interrupted = on_interruption();
    let (feed, is_within_line) = feed::start(
        &args.trace,
        args.follow,
        context.trace_options(&args.trace_flags, specification)?,
    )?;

    let mut run = Run {
        printer: monitor.printer(args.printing.format),
        monitor,
        wall: (args.clock == Clock::Wall).then(WallClock::default),
        wants_dates: args.printing.wants_dates(),
        has_events: false,
        has_no_reader: false,
    };
    run.write(|printer, out| printer.write_header(out))?;
    let has_ended = loop {
        if run.monitor.found().is_some() || run.has_no_reader || has_denied_warning() {
            break false;
        }
        let is_last_step = is_interrupted();
        match feed.recv_timeout(HEARTBEAT) {
            Ok(batch) => run.step(batch, &feed)?,
            Err(RecvTimeoutError::Timeout) => run.let_time_pass()?,
            Err(RecvTimeoutError::Disconnected) => {
                let pool = run.monitor.finish()?;
                run.print(&pool)?;
                break true;
            }
        }
        if is_last_step {
            let pending = counted(run.monitor.pending(), "possible result");
            print_note(&format!("Stopped before the end of the input, with {pending} pending."));
            if is_within_line.load(Ordering::Relaxed) {
                print_note("The last line has no line break yet, and was not read.");
            }
            break false;
        }
    };
    let monitor = &run.monitor;
    print_warnings(monitor.late_summary().iter().filter(|_| !has_ended));
    Ok(match (monitor.found(), &args.target) {
        (Some(_), _) if !monitor.is_target_in_doubt() => Status::Success,
        _ if monitor.late_rows() > 0 => Status::Unknown,
        (_, Some(_)) if has_ended => Status::No,
        (_, None) if has_ended || run.has_no_reader || monitor.pending() == 0 => Status::Success,
        _ => Status::Unknown,
    })
}

struct Run {
    monitor: Monitor,
    printer: Printer,
    wall: Option<WallClock>,
    wants_dates: bool,
    /// Whether an event has come. The first one tells if the times can be dates.
    has_events: bool,
    /// Standard output is a pipe that has been closed.
    has_no_reader: bool,
}

impl Run {
    /// Settles a batch with those that follow it closely. A fault in one comes after their results.
    fn step(&mut self, first: Result<Trace, Stop>, feed: &Feed) -> Result<(), Stop> {
        let (started, mut wanted) = (Instant::now(), self.monitor.rows());
        let next = || feed.recv_timeout(Duration::from_millis(1)).ok();
        let mut batch = Some(first);
        let taken = loop {
            let Some(next_batch) = batch else { break Ok(()) };
            match next_batch.and_then(|trace| self.take(&trace)) {
                Ok(rows) => wanted = wanted.saturating_sub(rows),
                Err(fault) => break Err(fault),
            }
            batch = (wanted > 0 && started.elapsed() < LONGEST_GATHERING).then(next).flatten();
        };
        let pool = self.monitor.settle()?;
        self.print(&pool)?;
        // What comes after the target is never read, as far as a user can tell.
        if self.monitor.found().is_some() { Ok(()) } else { taken }
    }

    fn take(&mut self, trace: &Trace) -> Result<usize, Stop> {
        print_warnings(trace.warnings());
        if let Some(wall) = &mut self.wall {
            self.monitor.note_clock(wall.now().unwrap_or(0));
            wall.observe(trace)?;
        }
        if self.wants_dates {
            if !trace.is_empty() && !std::mem::replace(&mut self.has_events, true) {
                tick_of_dates(trace)?;
            }
            self.printer.use_dates_of(trace);
        }
        self.monitor.take(trace)?;
        Ok(trace.len())
    }

    /// Moves time no further than a pending result needs, since that makes earlier rows late.
    fn let_time_pass(&mut self) -> Result<(), Stop> {
        let now = self.wall.as_ref().and_then(WallClock::now);
        while let Some(due) =
            self.monitor.next_due().filter(|&due| Some(due) <= now && due > self.monitor.time())
        {
            let pool = self.monitor.advance(due)?;
            self.print(&pool)?;
            if self.monitor.found().is_some() {
                break;
            }
        }
        Ok(())
    }

    /// Prints a step's results, up to the target if that is among them.
    fn print(&mut self, pool: &Pool) -> Result<(), Diagnostic> {
        pool.warnings().iter().for_each(print_diagnostic);
        let Some(found) = self.monitor.found().cloned() else {
            return self.write(|printer, out| printer.write(pool, out));
        };
        let mut until_found = pool.intervals().take_while(|each| *each <= found);
        self.write(|printer, out| {
            until_found.try_for_each(|each| printer.write_interval(&each, &mut *out))
        })
    }

    fn write(
        &mut self,
        write: impl FnOnce(&Printer, &mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let mut out = standard_output();
        self.has_no_reader |=
            !has_reader(write(&self.printer, &mut out).and_then(|()| out.flush()))?;
        Ok(())
    }
}
