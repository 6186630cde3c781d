//! One log that is named to the monitor, with a lane for each file that still holds a part of it.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nfer_core::{Diagnostic, TraceError};
use nfer_shell::{is_standard_input, open_input, print_note};
use nfer_trace::live::{LiveBatch, Part, SavedPart, SavedSeries, Series};
use serde::{Deserialize, Serialize};

use super::Settings;
use super::lane::{Input, Lane, Role, SavedLane};
use super::pipe::Pipe;
use super::rotation::Rotation;
use super::siblings::Done;

/// So many rotated files of one log stay open, in case a writer still adds to them.
const MOST_ROTATED: usize = 8;
/// A deleted file is closed after so long a silence, so that its room on the disk is freed.
const DELETED_SILENCE: Duration = Duration::from_secs(60);

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedSource {
    pub name: String,
    /// The log that this is a rotated file of, if that is named too.
    pub archive_of: Option<String>,
    series: SavedSeries,
    lanes: Vec<SavedLane>,
    heir: SavedPart,
    done: Vec<Done>,
    first_event: Option<u64>,
    reached: u64,
}

impl SavedSource {
    /// Whether it was in the middle of a pipe, whose lines cannot be read again.
    pub fn was_in_pipe(&self) -> bool {
        self.lanes.iter().any(|lane| lane.file.is_none())
    }
}

pub struct Source {
    pub series: Series,
    /// `None` for a pipe.
    pub rotation: Option<Rotation>,
    /// The oldest first.
    pub lanes: Vec<Lane>,
    /// The format that the next file inherits if no lane is left before it.
    heir: SavedPart,
    pub first_event: Option<u64>,
    /// The latest time of any of its files.
    pub reached: u64,
    pub lines: u64,
    started: Instant,
    /// Warnings of lost lines that have not been sent yet.
    pub losses: Vec<Diagnostic>,
}

impl Source {
    /// Makes a source, and opens no file yet.
    pub fn new(path: &Path, series: Series, follows: bool) -> Source {
        let is_pipe = is_standard_input(path) || fs::metadata(path).is_ok_and(|it| !it.is_file());
        let pipe =
            is_pipe.then(|| Pipe::new(open_input(path).1, follows && !is_standard_input(path)));
        let pipe = pipe.map(|pipe| Lane::new(Input::Pipe(pipe), Role::Current));
        Source {
            series,
            rotation: (!is_pipe).then(|| Rotation::new(path)),
            lanes: Vec::from_iter(pipe),
            heir: SavedPart::default(),
            first_event: None,
            reached: 0,
            lines: 0,
            started: Instant::now(),
            losses: Vec::new(),
        }
    }

    pub fn save(&self) -> SavedSource {
        let rotation = self.rotation.as_ref();
        SavedSource {
            name: self.series.name().to_owned(),
            archive_of: rotation.and_then(|it| Some(it.archive_of.as_ref()?.display().to_string())),
            series: self.series.save(),
            lanes: self.lanes.iter().map(Lane::save).collect(),
            heir: self.heir.clone(),
            done: rotation.map_or(Vec::new(), |it| it.done.clone()),
            first_event: self.first_event,
            reached: self.reached,
        }
    }

    /// Resumes from a saved source, in whichever files hold its lines now.
    pub fn restore(&mut self, saved: SavedSource) -> Result<(), Diagnostic> {
        self.series.restore(saved.series);
        (self.heir, self.first_event, self.reached) =
            (saved.heir, saved.first_event, saved.reached);
        self.lanes.iter_mut().for_each(|pipe| pipe.progress.awaits_cut = !saved.lanes.is_empty());
        self.lanes.splice(..0, saved.lanes.into_iter().map(Lane::restore));
        let Some(rotation) = &mut self.rotation else { return Ok(()) };
        (rotation.done, rotation.archive_of) = (saved.done, saved.archive_of.map(PathBuf::from));
        let found = rotation.resume(&mut self.lanes, &mut self.losses);
        found.map_err(|error| Diagnostic::unreadable(self.series.name(), &error))
    }

    /// Opens the log for the first time. If it `is_new`, it has appeared since the first run began,
    /// so all its lines are read, even those in rotated files.
    pub fn open(&mut self, is_new: bool, settings: &Settings) -> Result<(), Diagnostic> {
        let (name, Some(rotation)) = (self.series.name(), &mut self.rotation) else {
            return Ok(());
        };
        let is_archive = rotation.archive_of.is_some();
        match rotation.open(&mut self.lanes, is_new, settings.goes_on()) {
            Err(error) if error.kind() == ErrorKind::NotFound && (settings.follows || is_new) => {
                print_note(&format!("Waiting for {} to appear.", name.escape_debug()));
            }
            opened => opened.map_err(|error| Diagnostic::unreadable(name, &error))?,
        }
        let Some(lane) = self.lanes.last_mut() else { return Ok(()) };
        let is_packed = lane.tail().is_some_and(|tail| tail.is_packed());
        if is_packed && settings.follows && !settings.are_several {
            let error =
                std::io::Error::other("it is compressed, so --follow cannot find its lines");
            return Err(Diagnostic::unreadable(name, &error));
        }
        match settings.from_end && !is_new {
            true if is_packed && is_archive => self.lanes.clear(),
            true => lane.skip(&self.series)?,
            false => {}
        }
        Ok(())
    }

    /// Reads on in each file that needs it, and says whether anything has changed.
    pub fn poll(&mut self, settings: &Settings) -> Result<bool, Diagnostic> {
        let name = self.series.name();
        let (is_open, mut has_changed, mut is_truncated) = (self.is_open(), false, false);
        let unreadable = |error| Diagnostic::unreadable(name, &error);
        for lane in self.lanes.iter_mut().filter(|lane| lane.needs_bytes()) {
            // Without `--follow`, a file ends where its end is first met.
            if settings.follows || !lane.has_ended {
                let is_rotated = is_open && lane.progress.role != Role::Current;
                match lane.fetch() {
                    Ok(is_intact) => is_truncated |= !is_intact,
                    Err(error) => self.losses.push(lane.fail(name, &error, is_rotated)?),
                }
                has_changed |= !lane.is_drained;
            }
        }
        if let Some(rotation) = self.rotation.as_mut().filter(|_| settings.follows || is_truncated)
        {
            let looked = rotation.look(&mut self.lanes, is_truncated, &mut self.losses);
            has_changed |= looked.map_err(unreadable)?;
        }
        for at in 0..self.lanes.len() {
            has_changed |=
                self.advance(at, settings).map_err(|error| error.in_file(self.series.name()))?;
        }
        Ok(self.retire() || has_changed)
    }

    /// Moves one lane on: makes its part once the previous lane allows that, hands the part the
    /// lines that have been read, and ends the part if no more will come. Says whether the lane has
    /// anything new.
    fn advance(&mut self, at: usize, settings: &Settings) -> Result<bool, Diagnostic> {
        let (earlier, [lane, later @ ..]) = self.lanes.split_at_mut(at) else { return Ok(false) };
        let (series, losses) = (&self.series, &mut self.losses);
        if lane.part.is_none() {
            lane.part = match earlier.last() {
                None => Some(self.heir.clone().into()),
                Some(before) if lane.progress.awaits_cut && !before.has_ended => None,
                Some(Lane { part, is_drained, .. }) => part
                    .as_ref()
                    .filter(|part| *is_drained || part.has_format())
                    .map(Part::next_file),
            };
            lane.progress.awaits_cut &= lane.part.is_none();
            lane.is_drained &= lane.part.is_none();
        }
        if lane.is_ready || lane.has_ended || lane.part.is_none() {
            return Ok(false);
        }
        lane.push(series, false, losses)?;
        losses.extend(lane.possible_loss(false));
        if lane.is_ready || !lane.is_drained {
            return Ok(true);
        }

        match (&lane.input, lane.progress.role, later.first_mut()) {
            (_, _, Some(next)) if next.progress.awaits_cut => lane.hand_over(next),
            (_, Role::Closed, _) if lane.progress.is_incomplete => lane.drop_unfinished_line(),
            (Input::Pipe(pipe), ..) if !pipe.has_ended => return Ok(false),
            (Input::Pipe(_), ..) | (_, Role::Closed, _) => lane.push(series, true, losses)?,
            // With a state, the rest of the last line may yet come before the next run.
            (_, role, _) if !settings.follows => {
                lane.push(series, !settings.has_state || role == Role::Rotated, losses)?
            }
            (_, Role::Rotated, _)
                if lane.last_bytes_at.elapsed() > settings.idle() && lane.has_unread() =>
            {
                lane.push(series, true, losses)?
            }
            _ => return Ok(false),
        }
        lane.end(series).map(|()| true)
    }

    /// Removes one lane in which nothing more will come, and says whether there was one.
    fn retire(&mut self) -> bool {
        let rotated = self.lanes.iter().filter(|it| it.progress.role == Role::Rotated).count();
        let is_over = |(at, lane): (usize, &Lane)| match (&lane.input, lane.progress.role) {
            (Input::Pipe(_), _) | (_, Role::Closed) => lane.has_ended,
            (Input::File(tail), Role::Rotated) => {
                (at == 0 && rotated > MOST_ROTATED
                    || lane.last_bytes_at.elapsed() > DELETED_SILENCE && tail.is_deleted())
                    && lane.is_drained
                    && !lane.is_ready
                    && !lane.has_unread()
            }
            _ => false,
        };
        let Some(at) = self.lanes.iter().enumerate().position(is_over) else { return false };
        let lane = self.lanes.remove(at);
        self.heir = lane.part.as_ref().map_or(self.heir.clone(), |part| part.next_file().save());
        self.rotation.iter_mut().for_each(|rotation| rotation.finish(&lane));
        true
    }

    /// Looks ahead to the first time in each lane that has not given a batch yet, so that the lanes
    /// of one log are merged by time too.
    pub fn peek(&mut self) {
        let is_alone = self.lanes.len() == 1 || self.series.counts_rows();
        for Lane { part, progress, is_ready, .. } in self.lanes.iter_mut().filter(|_| !is_alone) {
            if let Some(part) = part.as_mut().filter(|_| *is_ready && progress.time.is_none()) {
                // After an error the lane goes last. It meets the error again then, once the other
                // lanes' lines have been read.
                progress.time = self.series.peek(part).unwrap_or(Some(u64::MAX));
            }
        }
    }

    /// The times at which its lanes hold time back, each with the lane's number if the time is the
    /// lane's own.
    ///
    /// A lane holds time back while it has lines to read. The current file also does so for
    /// `--idle` after its last line with a time, and a rotated one only if it has unread text. A
    /// log that does not exist yet does so for `--idle` after the start.
    pub fn holds(&self, settings: &Settings) -> impl Iterator<Item = (Option<usize>, u64)> {
        let is_recent = |moment: Instant| moment.elapsed() < settings.idle();
        let of_lanes = self.lanes.iter().enumerate().filter_map(move |(at, lane)| {
            let is_awaited = !lane.has_ended
                && match lane.progress.role {
                    Role::Current => is_recent(lane.last_time_at),
                    _ => is_recent(lane.last_bytes_at) && lane.has_unread(),
                };
            let is_holding = lane.is_ready || !lane.is_drained || is_awaited;
            // A lane that has no time yet uses the latest time of its source.
            let time = lane.progress.time.filter(|_| !self.series.counts_rows());
            is_holding.then(|| (time.map(|_| at), time.unwrap_or(self.reached)))
        });
        let is_awaited =
            self.lanes.is_empty() && settings.follows && self.is_open() && is_recent(self.started);
        of_lanes.chain(is_awaited.then_some((None, self.reached)))
    }

    /// Whether all that its files hold has been read.
    pub fn is_silent(&self) -> bool {
        self.lanes.iter().all(|lane| lane.is_drained && !lane.is_ready)
    }

    /// Whether a new file may come under its name.
    pub fn is_open(&self) -> bool {
        self.rotation.as_ref().is_some_and(|it| it.archive_of.is_none())
    }

    /// The next batch of one of its files.
    pub fn next(&mut self, at: usize) -> Result<Option<LiveBatch>, TraceError> {
        let lane = &mut self.lanes[at];
        let before = lane.part.as_ref().map_or(0, Part::lines);
        lane.progress.time.take_if(|time| *time == u64::MAX);
        let batch = lane.next(&mut self.series)?;
        self.lines += lane.part.as_ref().map_or(0, Part::lines).saturating_sub(before) as u64;
        if let Some(batch) = &batch {
            self.first_event = self.first_event.or(batch.first);
            self.reached = self.reached.max(batch.reached.unwrap_or(0));
        }
        Ok(batch)
    }
}
