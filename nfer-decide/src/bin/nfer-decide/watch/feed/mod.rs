//! Reads the logs on a thread of its own, and merges them by time.
//!
//! A *source* is one log, through all its rotations. Each of its files that is being read is a
//! *lane*, and the lane that is furthest behind in time is read next. Rows need no sorting, since a
//! monitor takes them in any order that its watermark admits.
//!
//! A lane *holds* time back while it may still give earlier rows: the watermark must not pass the
//! lane's time, or those rows would be late. A silent lane holds time back only until `--idle` has
//! passed.

mod lane;
mod pipe;
mod rotation;
mod siblings;
mod source;
mod sources;
mod tail;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant, SystemTime};

use lane::{Input, Lane};
use nfer_core::service::{Among, Precedence};
use nfer_core::{Diagnostic, Trace};
use nfer_shell::print_warnings;
use nfer_trace::live::agree;
use source::Source;
pub use sources::{SavedSources, Sources, is_glob};

use super::metrics::{Metrics, SourceMetrics};
use crate::stop::Stop;

/// How many batches may be read ahead.
const AHEAD: usize = 4;
/// The least and the most time between two looks at files that are silent.
const PAUSES: [Duration; 2] = [Duration::from_micros(200), Duration::from_millis(5)];
/// A pause that overruns by this much shows that the process was suspended. The writers of its
/// pipes may have been suspended too, so they get this long to catch up.
const STALL: Duration = Duration::from_millis(250);
/// After a request to stop, the lines that are already written are still read, for at most this
/// long.
const GRACE: Duration = Duration::from_secs(2);
/// During that time, a pipe counts as empty once it has been silent for this long.
const PIPE_SILENCE: Duration = Duration::from_millis(50);

/// How the logs are read.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub follows: bool,
    pub from_end: bool,
    pub idle: Option<Duration>,
    pub are_several: bool,
    pub has_state: bool,
    pub has_wall_clock: bool,
}

impl Settings {
    /// How long a silent file may hold time back.
    fn idle(&self) -> Duration {
        self.idle.unwrap_or(Duration::from_secs(1))
    }

    /// Whether lines that are written later will be read too, in this run or in the next.
    fn goes_on(&self) -> bool {
        self.follows || self.has_state
    }
}

/// What the reader sends to the monitor's thread.
pub enum Message {
    Batch {
        trace: Trace,
        among: Among,
        /// Whether the file has a backlog, so that another batch will follow at once.
        is_behind: bool,
        /// When its file was last written, if the wall clock needs that.
        written: Option<SystemTime>,
    },
    /// The time of the lane that is furthest behind now, if any holds time back.
    Hold(Option<u64>),
    /// Every line that had been written by this moment has been sent.
    CaughtUp(Instant),
    /// A warning that lines were or may have been lost.
    Loss(Diagnostic),
    /// The position in each log after the batches so far, in answer to a request to save.
    Saved(SavedSources),
    /// The input is about to end. The batches after this assume that no more lines come, so no
    /// state may include them.
    Ending,
    Ended,
    Stopped(Unread),
    Fault(Stop),
}

impl Message {
    /// A batch without events, which only tells the monitor the tick and how far time has come.
    fn of_times(trace: Trace) -> Message {
        Message::Batch { trace, among: Among::default(), is_behind: false, written: None }
    }
}

/// What a run that was stopped has left unread.
#[derive(Debug, Default)]
pub struct Unread {
    pub has_lines: bool,
    pub is_within_line: bool,
    /// Whether some of those lines are in a pipe, where no later run can find them.
    pub is_in_pipe: bool,
}

/// What the monitor asks of the reader.
#[derive(Debug, Default)]
pub struct Requests {
    pub save: AtomicBool,
    pub stop: AtomicBool,
}

pub fn start(
    sources: Sources,
    settings: Settings,
    metrics: Option<Metrics>,
) -> Result<(Receiver<Message>, Arc<Requests>), Diagnostic> {
    let ((sender, messages), requests) = (sync_channel(AHEAD), Arc::<Requests>::default());
    let (now, on_panic) = (Instant::now(), sender.clone());
    let mut reader = Reader {
        sources,
        settings,
        sender,
        requests: requests.clone(),
        metrics,
        hold: None,
        last_active: now,
        trusted_from: now,
        is_ending: false,
    };
    let started = std::thread::Builder::new().spawn(move || {
        let broken = || Message::Fault(Diagnostic::error("the trace's reader broke down").into());
        let last = catch_unwind(AssertUnwindSafe(|| reader.run()));
        _ = on_panic.send(last.unwrap_or_else(|_| broken()));
    });
    started
        .map(|_| (messages, requests))
        .map_err(|error| Diagnostic::error(format!("cannot start to read: {error}")))
}

struct Reader {
    sources: Sources,
    settings: Settings,
    sender: SyncSender<Message>,
    requests: Arc<Requests>,
    metrics: Option<Metrics>,
    /// The last hold that was sent.
    hold: Option<u64>,
    last_active: Instant,
    /// After a suspension, the wall clock ignores silence before this moment.
    trusted_from: Instant,
    /// Whether [`Message::Ending`] has been sent.
    is_ending: bool,
}

impl Reader {
    /// Reads to the end, and gives the last message.
    fn run(&mut self) -> Message {
        let last = self.read().unwrap_or_else(Message::Fault);
        self.report_last();
        last
    }

    /// Reports the losses that were still unconfirmed, and sends the last checkpoint.
    fn report_last(&mut self) {
        for source in &mut self.sources.all {
            source
                .losses
                .extend(source.lanes.iter_mut().filter_map(|lane| lane.possible_loss(true)));
        }
        self.report();
        self.save();
    }

    fn read(&mut self) -> Result<Message, Stop> {
        // A monitor that goes on from a state learns from these how to print times.
        for at in 0..self.sources.all.len() {
            if self.sources.all[at].reached > 0 {
                let trace = self.sources.all[at].series.outline();
                self.send(Message::of_times(trace));
            }
        }
        let (mut stopped, mut quiet_at) = (None::<Instant>, None);
        loop {
            let began = Instant::now();
            while self.poll()? {}
            self.report();
            let is_busy = self.deliver()?;
            if self.requests.save.swap(false, Ordering::Relaxed) {
                self.save();
            }
            let is_quiet = !is_busy && self.sources.all.iter().all(Source::is_silent);
            let is_over = |it: &Source| {
                it.lanes.iter().all(|lane| lane.has_ended)
                    && !(self.settings.follows && it.is_open())
            };
            let may_get_more = self.sources.may_grow(&self.settings);
            if is_quiet && !may_get_more && self.sources.all.iter().all(is_over) {
                return self.end();
            }
            if let Some(since) = stopped {
                let is_silent = |lane: &Lane| {
                    lane.tail().is_some() || lane.last_bytes_at.elapsed() > PIPE_SILENCE
                };
                if is_quiet && self.lanes().all(is_silent) || since.elapsed() > GRACE {
                    return Ok(Message::Stopped(Unread {
                        has_lines: !is_quiet || self.lanes().any(Lane::has_lines),
                        is_in_pipe: !is_quiet && self.lanes().any(|lane| lane.place().is_none()),
                        is_within_line: self
                            .lanes()
                            .any(|lane| lane.is_drained && lane.is_within_line()),
                    }));
                }
            } else if self.requests.stop.load(Ordering::Relaxed) {
                stopped = Some(Instant::now());
                continue;
            }
            // A pipe's thread may not have passed on its latest bytes yet. So a moment counts as
            // quiet only if the next look finds nothing either.
            let before = std::mem::replace(&mut quiet_at, is_quiet.then_some(began));
            if let Some(moment) = before.filter(|&it| is_quiet && it >= self.trusted_from) {
                self.tell_clock(moment);
            }
            match is_busy {
                true => self.last_active = Instant::now(),
                false => self.pause(began),
            }
        }
    }

    fn lanes(&self) -> impl Iterator<Item = &Lane> {
        self.sources.all.iter().flat_map(|source| &source.lanes)
    }

    /// Looks at every file, and says whether anything has changed.
    ///
    /// The caller repeats this until nothing has. Each silent file has then been seen empty after
    /// the other files' lines were read, so it cannot hold a line that was written before them.
    fn poll(&mut self) -> Result<bool, Stop> {
        let may_find = self.sources.may_grow(&self.settings);
        let mut has_changed = may_find && self.sources.discover(&self.settings)?;
        for source in &mut self.sources.all {
            has_changed |= source.poll(&self.settings)?;
        }
        Ok(has_changed)
    }

    /// The earliest time at which a lane holds time back. `own` is the number of a source and of
    /// one of its lanes, which is left out.
    fn hold_without(&self, own: Option<(usize, usize)>) -> Option<u64> {
        let holds = self.sources.all.iter().enumerate().flat_map(|(at, source)| {
            let own = own.filter(|own| own.0 == at).map(|own| own.1);
            let is_other =
                move |lane: Option<usize>| own.is_none() || lane.is_some() && lane != own;
            source.holds(&self.settings).filter(move |hold| is_other(hold.0)).map(|hold| hold.1)
        });
        holds.min()
    }

    /// Sends the next batch of the lane that is furthest behind, and says whether there was such a lane.
    fn deliver(&mut self) -> Result<bool, Stop> {
        if !self.agree()? {
            return Ok(false);
        }
        self.sources.all.iter_mut().for_each(Source::peek);
        let ready = self.sources.all.iter().enumerate().flat_map(|(at, source)| {
            let lanes = source.lanes.iter().enumerate().filter(|(_, lane)| lane.is_ready);
            let time = |lane: &Lane| lane.progress.time.filter(|_| !source.series.counts_rows());
            lanes.map(move |(number, lane)| (time(lane), at, number, lane.is_behind))
        });
        // A lane with a backlog waits for a silent source that holds time back. Otherwise the
        // monitor would have to keep the whole backlog in memory.
        let is_awaited = |source: &Source, time: Option<u64>| {
            source.is_silent() && source.holds(&self.settings).any(|hold| Some(hold.1) < time)
        };
        let next = ready.min().filter(|&(time, .., is_behind)| {
            !is_behind || !self.sources.all.iter().any(|source| is_awaited(source, time))
        });
        let mut message = None;
        if let Some((_, at, lane, is_behind)) = next {
            let (others, source) = (self.hold_without(Some((at, lane))), &mut self.sources.all[at]);
            match source.next(lane)? {
                Some(batch) if batch.reached.is_some() || !batch.trace.is_empty() => {
                    let precedence = Precedence(source.first_event.unwrap_or(0), at);
                    let precedence = self.settings.are_several.then_some(precedence);
                    let among = Among { others, precedence };
                    let tail = source.lanes[lane].tail().filter(|_| self.settings.has_wall_clock);
                    let written = tail.and_then(|tail| tail.file.metadata().ok()?.modified().ok());
                    message =
                        Some(Message::Batch { trace: batch.trace, among, is_behind, written });
                }
                Some(batch) => print_warnings(batch.trace.warnings()),
                None => {}
            }
        }
        // Work the hold out before sending, which may block. A lane must not count as idle for a
        // time in which nobody looked at it.
        let hold = self.hold_without(None);
        message.into_iter().for_each(|batch| self.send(batch));
        if std::mem::replace(&mut self.hold, hold) != hold {
            self.send(Message::Hold(hold));
        }
        Ok(next.is_some())
    }

    /// Makes new logs agree with the others on the tick, and on the years of dates that lack them.
    /// At the start it waits for the first lines of every log that still holds time back. Says
    /// whether reading can go on.
    fn agree(&mut self) -> Result<bool, Stop> {
        let (all, settings) = (&mut self.sources.all, &self.settings);
        if !settings.are_several || all.iter().all(|source| source.series.is_settled()) {
            return Ok(true);
        }
        let (settled, new): (Vec<_>, Vec<_>) =
            all.iter_mut().partition(|it| it.series.is_settled());
        let is_awaited = |it: &&mut Source| {
            !it.lanes.iter().any(|it| it.is_ready) && it.holds(settings).count() > 0
        };
        if settled.is_empty() && new.iter().any(is_awaited) {
            return Ok(false);
        }
        let newcomers = new.into_iter().filter_map(|Source { series, lanes, .. }| {
            Some((series, lanes.iter_mut().find(|lane| lane.is_ready)?.part.as_mut()?))
        });
        let foremost = settled.iter().max_by_key(|source| source.reached);
        agree(&mut Vec::from_iter(newcomers), foremost.map(|source| &source.series))?;
        Ok(true)
    }

    /// Tells the wall clock that every log was silent at `moment`, unless one still holds time
    /// back. The hold of a single log counts only if `--idle` is given, or if it has lines that
    /// cannot be parsed yet.
    fn tell_clock(&self, moment: Instant) {
        let Settings { has_wall_clock, are_several, idle, .. } = self.settings;
        let is_awaited = are_several || idle.is_some() || self.lanes().any(Lane::has_lines);
        if has_wall_clock && (self.hold.is_none() || !is_awaited) {
            self.send(Message::CaughtUp(moment));
        }
    }

    /// Sleeps before the next look. The pause grows with the logs' silence, and with the time that
    /// the last look took.
    fn pause(&mut self, began: Instant) {
        let [least, most] = PAUSES;
        let pause = (self.last_active.elapsed() / 8)
            .clamp(least, most)
            .max((4 * began.elapsed()).min(STALL));
        std::thread::park_timeout(pause);
        if began.elapsed() > pause + STALL {
            self.trusted_from = Instant::now() + STALL;
            let lanes = self.sources.all.iter_mut().flat_map(|source| &mut source.lanes);
            lanes
                .filter(|it| matches!(it.input, Input::Pipe(_)))
                .for_each(|it| it.last_time_at = Instant::now());
        }
    }

    /// Sends the last checkpoint, and then the batches that tell the monitor when the trace ends.
    fn end(&mut self) -> Result<Message, Stop> {
        self.report_last();
        self.is_ending = true;
        self.send(Message::Ending);
        for source in self.sources.all.iter().filter(|it| it.lanes.iter().any(Lane::is_within_line))
        {
            let warning = Diagnostic::warning(
                "the last line has no line break yet, and is left for the next run",
            );
            print_warnings([&warning.in_file(source.series.name())]);
        }
        let foremost = self.sources.all.iter().map(|source| source.reached).max();
        for at in 0..self.sources.all.len() {
            let source = &mut self.sources.all[at];
            // The log that has come furthest tells the monitor its tick, even if it has no line.
            let outline = (Some(source.reached) == foremost).then(|| source.series.outline());
            let ending = source.series.ending(outline.is_some())?;
            for trace in outline.into_iter().chain(ending) {
                self.send(Message::of_times(trace));
            }
        }
        Ok(Message::Ended)
    }

    fn save(&self) {
        if self.settings.has_state && !self.is_ending {
            self.send(Message::Saved(self.sources.save()));
        }
    }

    /// Sends the warnings of lost lines, and updates the metrics of each source.
    fn report(&mut self) {
        for Source { losses, series, .. } in &mut self.sources.all {
            let placed = losses.drain(..).map(|loss| loss.in_file(series.name()));
            placed.for_each(|loss| _ = self.sender.send(Message::Loss(loss)));
        }
        let of_source = |source: &Source| SourceMetrics {
            name: source.series.name().to_owned(),
            lines: source.lines,
            bad_rows: source.series.bad_lines() as u64,
            time: source
                .series
                .tick()
                .map(|tick| tick.duration().as_secs_f64() * source.reached as f64)
                .filter(|&it| it > 0.0),
            files: source.lanes.iter().filter_map(Lane::position).collect(),
        };
        self.metrics.iter().for_each(|it| {
            it.update(|it| it.sources = self.sources.all.iter().map(of_source).collect())
        });
    }

    /// Sends a message. That fails only if the monitor has stopped, and then the process is about
    /// to end.
    fn send(&self, message: Message) {
        _ = self.sender.send(message);
    }
}
