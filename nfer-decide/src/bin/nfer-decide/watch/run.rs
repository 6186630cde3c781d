//! The monitor's own thread: it handles the reader's messages, writes the results, and saves the
//! state.
//!
//! The monitor first *takes* batches of rows, which only stores them. It then *settles*, which runs
//! the rules and yields the results that have become certain.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use nfer_base::wording::counted;
use nfer_core::service::{Among, Service};
use nfer_core::{Diagnostic, Monitor, Pool, Trace};
use nfer_shell::{Status, has_denied_warning, print_diagnostic, print_note, print_warnings};

use super::feed::{Message, Requests, SavedSources, Sources, Unread};
use super::metrics::Metrics;
use super::outlet::{Outlet, SavedOutlet};
use super::state::{Checkpoint, Standing, StateFile};
use super::wall::WallClock;
use super::{Clock, Watch};
use crate::printing::tick_of_dates;
use crate::stop::Stop;

/// How often a silent run looks for a signal.
const HEARTBEAT: Duration = Duration::from_millis(10);
/// Settling may visit many of the rows that the monitor keeps. To amortise that during a backlog,
/// the monitor first takes about as many new rows as it keeps, for at most this long.
const LONGEST_GATHERING: Duration = Duration::from_millis(20);
/// The least time between two saves of the state.
const BETWEEN_STATES: Duration = Duration::from_secs(1);
/// A slow save lengthens the next wait to this many times its own duration.
const SHARE_FOR_STATES: u32 = 20;
/// How long a run that is stopped waits for `--exec` to deliver the remaining results.
const GRACE: Duration = Duration::from_secs(5);
/// The wall clock steps through at most this many deadlines at once, and then jumps to the present.
const MOST_MOVES: usize = 64;

/// How a run ends.
enum End {
    OfInput,
    Stopped(Unread),
    /// The target was found, the output has no reader, or `--deny-warnings` met a warning.
    Early,
}

pub struct Run<'a> {
    args: &'a Watch,
    monitor: Monitor,
    outlet: Outlet,
    wall: Option<WallClock>,
    state: Option<StateFile>,
    metrics: Option<Metrics>,
    /// When the next save is due.
    next_state: Instant,
    /// Whether anything has happened since the last save.
    has_unsaved_changes: bool,
    /// How many results were undelivered in the last state.
    undelivered: usize,
    /// How many rows have been taken since the monitor last settled, or `None` if it need not
    /// settle.
    unsettled: Option<usize>,
    /// How many times this run has reported that lines or results may be lost or wrong.
    losses: u64,
    /// Whether an event has come. The first one tells if the times can be dates.
    has_events: bool,
    /// Whether some rule is an `all`, whose pending results are counted by their members.
    has_all: bool,
}

impl<'a> Run<'a> {
    pub fn new(
        args: &'a Watch,
        monitor: Monitor,
        outlet: Outlet,
        state: Option<StateFile>,
        has_all: bool,
    ) -> Self {
        Run {
            args,
            monitor,
            outlet,
            wall: (args.clock == Clock::Wall).then(WallClock::default),
            state,
            metrics: None,
            next_state: Instant::now(),
            has_unsaved_changes: false,
            undelivered: 0,
            unsettled: None,
            losses: 0,
            has_events: false,
            has_all,
        }
    }

    /// Restores the monitor and the clock from a state. Returns the parts for the logs and the
    /// outlet.
    pub fn restore(
        &mut self,
        (Checkpoint { sources, monitor, clock }, standing): (Checkpoint, Standing),
    ) -> Result<(SavedSources, SavedOutlet), Diagnostic> {
        sources.check(&self.args.traces)?;
        self.monitor.restore(monitor)?;
        self.wall.iter_mut().zip(clock).for_each(|(wall, clock)| wall.restore(clock));
        if standing.is_in_doubt {
            self.lose(&Diagnostic::warning(
                "the last run lost lines or left late rows out, and ended abruptly",
            ));
        }
        if let Some(pipe) = sources.pipe().filter(|_| standing.is_running) {
            let message =
                "the last run ended abruptly, and what it had read since its last state is lost";
            let help = "a pipe cannot be read again; name a file, with --follow";
            self.lose(&Diagnostic::warning(message).in_file(pipe).with_help(help));
        }
        Ok((sources, standing.outlet))
    }

    /// Opens the output, and writes the first state before any line is read.
    pub fn begin(
        &mut self,
        sources: &Sources,
        outlet: SavedOutlet,
        metrics: Option<Metrics>,
    ) -> Result<(), Stop> {
        let none_yet = || self.monitor.printed_names().into_iter().map(|name| (name, 0)).collect();
        (self.outlet.counts, self.metrics) = (metrics.is_some().then(none_yet), metrics);
        self.outlet.open(outlet)?;
        Ok(self.save(self.state.is_some().then(|| sources.save()), true)?)
    }

    /// Runs until the input ends or the run is stopped, and gives the exit status.
    pub fn complete(
        mut self,
        messages: &Receiver<Message>,
        requests: &Requests,
        is_interrupted: impl Fn() -> bool,
    ) -> Result<Status, Stop> {
        let end = self.read(messages, requests, &is_interrupted);
        let mut stopped = None;
        self.outlet.await_deliveries(|| {
            !is_interrupted() || stopped.get_or_insert_with(Instant::now).elapsed() < GRACE
        });
        // Saving now would record the end of the output beside an older checkpoint. If results came
        // after that checkpoint and no ledger has them, the next run would repeat them. So the old
        // state stays, and the next run recovers as after a crash.
        let is_accounted_for = !self.has_unsaved_changes || self.outlet.is_ending();
        let saved = if is_accounted_for { self.save(None, end.is_err()) } else { Ok(()) };
        let status = self.conclude(&end?);
        Ok(saved.map(|()| status)?)
    }

    fn read(
        &mut self,
        messages: &Receiver<Message>,
        requests: &Requests,
        is_interrupted: impl Fn() -> bool,
    ) -> Result<End, Stop> {
        let mut gathering: Option<Instant> = None;
        while self.monitor.found().is_none() && !self.outlet.has_no_reader && !has_denied_warning()
        {
            requests.stop.store(is_interrupted(), Ordering::Relaxed);
            self.publish();
            let has_changed =
                self.has_unsaved_changes || self.outlet.deliveries().0 != self.undelivered;
            if has_changed && self.next_state <= Instant::now() {
                // The reader answers later, with `Message::Saved`. Do not ask again meanwhile.
                self.next_state = Instant::now() + BETWEEN_STATES;
                requests.save.store(true, Ordering::Relaxed);
            }
            let wait = if gathering.is_some() { Duration::from_millis(1) } else { HEARTBEAT };
            let message = match messages.recv_timeout(wait) {
                Ok(Message::Batch { trace, among, is_behind, written }) => {
                    let taken = self.take(&trace, among, written);
                    let since = *gathering.get_or_insert_with(Instant::now);
                    let is_small = self.unsettled < Some(self.monitor.rows());
                    if taken.is_ok() && is_behind && is_small && since.elapsed() < LONGEST_GATHERING
                    {
                        continue;
                    }
                    taken.err().map(Message::Fault)
                }
                Ok(Message::Hold(time)) => {
                    self.monitor.hold_at(time);
                    self.unsettled.get_or_insert(0);
                    if gathering.is_some() {
                        continue;
                    }
                    None
                }
                // The signal that stops us may have ended the writer of our pipe too.
                Ok(Message::Ended) if is_interrupted() => Some(Message::Stopped(Unread::default())),
                Ok(message) => Some(message),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => {
                    unreachable!("the reader's last message ends the run")
                }
            };
            gathering = None;
            if self.unsettled.take().is_some() {
                let pool = self.monitor.settle()?;
                self.give(&pool)?;
            }
            // Once the target is found, ignore even an error that the reader met further on.
            if let Some(message) = message.filter(|_| self.monitor.found().is_none())
                && let Some(end) = self.handle(message)?
            {
                return Ok(end);
            }
        }
        Ok(End::Early)
    }

    /// Handles a message. The monitor must have settled all the batches before it.
    fn handle(&mut self, message: Message) -> Result<Option<End>, Stop> {
        match message {
            Message::CaughtUp(moment) => self.let_time_pass(moment)?,
            Message::Loss(loss) => self.lose(&loss),
            Message::Saved(sources) => self.save(Some(sources), true)?,
            Message::Ending if self.state.is_some() => self.outlet.mark_end_of_input(),
            Message::Ended => {
                let pool = self.monitor.finish()?;
                self.give(&pool)?;
                if let count @ 1.. = self.outlet.take_refuted() {
                    let message = format!(
                        "later lines refute {} that an earlier end of the input gave",
                        counted(count, "result")
                    );
                    let help = "with --follow, a monitor gives only what no later line can change";
                    self.lose(&Diagnostic::warning(message).with_help(help));
                }
                return Ok(Some(End::OfInput));
            }
            Message::Stopped(unread) => return Ok(Some(End::Stopped(unread))),
            Message::Fault(fault) => return Err(fault),
            Message::Batch { .. } | Message::Hold(_) | Message::Ending => {}
        }
        Ok(None)
    }

    fn take(
        &mut self,
        trace: &Trace,
        among: Among,
        written: Option<SystemTime>,
    ) -> Result<(), Stop> {
        print_warnings(trace.warnings());
        if let Some(wall) = &mut self.wall {
            self.monitor.note_clock(wall.at(Instant::now()).unwrap_or(0));
            wall.observe(trace, written)?;
        }
        if self.args.printing.wants_dates() {
            if !trace.is_empty() && !std::mem::replace(&mut self.has_events, true) {
                tick_of_dates(trace)?;
            }
            self.outlet.use_dates_of(trace);
        }
        self.monitor.take_among(trace, among)?;
        *self.unsettled.get_or_insert(0) += trace.len();
        Ok(())
    }

    /// Advances the monitor by the wall clock, but only as far as a pending result needs, since
    /// every advance makes earlier rows late.
    fn let_time_pass(&mut self, moment: Instant) -> Result<(), Stop> {
        let Some(now) = self.wall.as_ref().and_then(|wall| wall.at(moment)) else { return Ok(()) };
        for moves in 1..=MOST_MOVES {
            let due = self.monitor.next_due().map(|due| due.max(self.monitor.time() + 1));
            let Some(due) = due.filter(|&due| due <= now && self.monitor.found().is_none()) else {
                break;
            };
            let pool = self.monitor.advance(if moves == MOST_MOVES { now } else { due })?;
            self.give(&pool)?;
        }
        Ok(())
    }

    /// Gives a step's results, up to the target if that is among them.
    fn give(&mut self, pool: &Pool) -> Result<(), Diagnostic> {
        self.has_unsaved_changes = true;
        pool.warnings().iter().for_each(print_diagnostic);
        self.outlet.give(pool, self.monitor.found())
    }

    fn lose(&mut self, loss: &Diagnostic) {
        print_diagnostic(loss);
        (self.losses, self.has_unsaved_changes) = (self.losses + 1, true);
    }

    fn is_in_doubt(&self) -> bool {
        self.losses + self.monitor.late_rows() > 0
    }

    /// Writes the state, if `--state` is given. Without the logs' positions in `sources`, it keeps
    /// the last checkpoint and updates only the rest.
    fn save(&mut self, sources: Option<SavedSources>, is_running: bool) -> Result<(), Diagnostic> {
        let (is_in_doubt, started) = (is_running && self.is_in_doubt(), Instant::now());
        let Some(state) = &mut self.state else { return Ok(()) };
        let checkpoint = sources.map(|sources| Checkpoint {
            sources,
            monitor: self.monitor.save(),
            clock: self.wall.as_ref().and_then(WallClock::save),
        });
        self.undelivered = self.outlet.deliveries().0;
        state.write(
            checkpoint.as_ref(),
            Standing { outlet: self.outlet.save()?, is_running, is_in_doubt },
        )?;
        self.next_state = Instant::now() + BETWEEN_STATES.max(SHARE_FOR_STATES * started.elapsed());
        self.has_unsaved_changes = false;
        Ok(())
    }

    /// Updates the figures that `--metrics` serves.
    fn publish(&self) {
        let Some(metrics) = &self.metrics else { return };
        let Run { monitor, outlet, .. } = self;
        metrics.update(|figures| {
            outlet.counts.iter().for_each(|counts| figures.results.clone_from(counts));
            (figures.late_rows, figures.losses) = (monitor.late_rows(), self.losses);
            (figures.pending_deadlines, figures.pending_results) =
                (monitor.deadlines(), monitor.pending());
            figures.rows_kept = monitor.rows();
            (figures.undelivered, figures.failed_deliveries) = outlet.deliveries();
        });
    }

    /// Reports what the run leaves unfinished, and returns its exit status.
    fn conclude(&self, end: &End) -> Status {
        let (monitor, has_state) = (&self.monitor, self.state.is_some());
        let mut leaves_work = false;
        if let End::Stopped(Unread { has_lines, is_within_line, is_in_pipe }) = *end {
            let pending = counted(monitor.pending(), "possible result");
            print_note(&format!("Stopped before the end of the input, with {pending} pending."));
            if self.has_all && monitor.pending() > 0 {
                print_note(
                    "That counts each member of an open group of an `all`, so there may be far fewer.",
                );
            }
            if has_lines {
                print_note("Some lines that had been written were not read.");
            }
            if is_within_line {
                print_note("The last line has no line break yet, and was not read.");
            }
            leaves_work = is_in_pipe || !has_state && (has_lines || monitor.pending() > 0);
        }
        if let count @ 1.. = self.outlet.deliveries().0 {
            print_note(&format!(
                "The command of --exec has not taken {}.",
                counted(count, "result")
            ));
            leaves_work |= !has_state || !matches!(end, End::Stopped(_));
        }
        if let Some(path) = self.args.state.as_ref().filter(|_| matches!(end, End::Stopped(_))) {
            print_note(&format!("The next run goes on from {}.", path.display()));
        }
        print_warnings(monitor.late_summary().iter().filter(|_| !matches!(end, End::OfInput)));
        match (monitor.found(), &self.args.target, end) {
            _ if leaves_work || self.losses > 0 => Status::Unknown,
            (Some(_), ..) if !monitor.is_target_in_doubt() => Status::Success,
            _ if monitor.late_rows() > 0 => Status::Unknown,
            (_, Some(_), End::OfInput) => Status::No,
            (_, Some(_), _) => Status::Unknown,
            (_, None, _) => Status::Success,
        }
    }
}
