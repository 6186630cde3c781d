//! Learns from the first lines of a log how it writes its times.
//!
//! There are several *questions*: in which [`Slot`] the time stands if lines do not start with it,
//! whether each [`Suffix`] belongs to it, and whether its layout is unknown or has several
//! readings. Each question is settled by the first lines that suffice, and stays settled. A stream
//! holds back the lines that depend on an open question, so it reads every line as a file does.

use std::cmp::Reverse;

use nfer_base::Diagnostic;
use nfer_base::wording::cited;

use super::candidates::{self, Candidate, Kind, is_indented, own_date, unknown_time, words};
use super::overlooked::Overlooked;
use super::times::{Habits, Position, Slot, column};
use crate::read::marks::{DISORDER, Moment};
use crate::read::time::layouts::{Layout, Suffix};
use crate::read::time::{Clock, SECOND};

/// After so many lines or bytes, every question is settled by what there is.
const MOST_LINES: usize = 200;
const MOST_BYTES: usize = 64 << 10;
/// Only this many candidates of a line are considered.
const MOST_CANDIDATES: usize = 24;

/// The lines that settle a question which nothing contests.
const FEW: usize = 3;
/// The lines that settle the slot, if other lines start with their times.
const SOME: usize = 8;
/// The lines that settle the slot, if another one competes or if its time has not moved.
const MANY: usize = 20;

const SAY_WHICH: &str = "if that is wrong, give a ‹time-format› that has the text before the right one, as in \
                         ‹time-format: at=%Y-%m-%dT%H:%M:%S› or ‹time-format: at=%s%.f›";

/// A question that lines answer with yes or no.
#[derive(Clone, Copy, Debug, Default)]
struct Vote {
    /// The number of lines for, minus the number against.
    lead: isize,
    /// Whether some line cannot be read without the answer.
    is_awaited: bool,
    answer: Option<bool>,
}

impl Vote {
    /// Counts a line. The answer becomes yes at a lead of `enough`, and no at a lead of [`FEW`]
    /// against.
    fn cast(&mut self, is_for: bool, enough: usize) {
        self.lead += if is_for { 1 } else { -1 };
        self.is_awaited |= is_for;
        let is_clear = self.lead >= enough as isize || self.lead <= -(FEW as isize);
        self.answer = self.answer.or(is_clear.then_some(self.lead > 0));
    }

    fn is_pending(&self) -> bool {
        self.is_awaited && self.answer.is_none()
    }

    /// The answer, or else the one that leads.
    fn leans(&self) -> bool {
        self.answer.unwrap_or(self.lead > 0)
    }
}

/// The times that the lines so far have had in one slot.
#[derive(Debug)]
struct Tally {
    slot: Slot,
    /// The number of each such line, with the time there.
    times: Vec<(usize, Moment)>,
    /// The text of the first, and how far into its line that was.
    example: (String, usize),
    /// How many words come before the slot, if that has been the same in every line.
    column: Option<usize>,
    has_time_key: bool,
    has_fraction: bool,
    always_ends_line: bool,
    /// How many of the lines start with `#`.
    comments: usize,
    overlooked: Overlooked,
}

impl Tally {
    /// The gaps between successive times, in nanoseconds.
    fn steps(&self) -> impl Iterator<Item = i128> {
        self.times.windows(2).filter_map(|pair| pair[0].1.until(pair[1].1))
    }

    fn moves(&self) -> bool {
        self.steps().any(|step| step != 0)
    }

    fn steps_back(&self) -> usize {
        let disorder = if self.slot.kind == Kind::ShortNumber { 0 } else { DISORDER.into() };
        self.steps().filter(|&step| step < -disorder).count()
    }

    /// Whether it behaves as the times of a log do: it moves, and seldom steps back.
    fn fits(&self) -> bool {
        self.moves() && 10 * self.steps_back() < self.times.len()
    }

    /// Whether the slot is the last candidate, and ends every line. A date in a message then comes
    /// before the time, where usually it comes after.
    fn ends_lines(&self) -> bool {
        self.always_ends_line && self.slot.position == Position::Last
    }

    /// The reasons to take this slot for the time, the weightiest first, so that arrays compare in
    /// the right order.
    fn merits(&self) -> [bool; 5] {
        let is_long = self.slot.kind == Kind::LongNumber;
        [!self.slot.is_in_name, self.has_time_key, is_long, self.fits(), self.has_fraction]
    }

    /// The first line on which this slot and another have times over a second apart, and those two
    /// times.
    fn clash(&self, other: &Tally) -> Option<(usize, [Moment; 2])> {
        self.times.iter().find_map(|&(line, ours)| {
            let theirs = other.times.iter().find(|each| each.0 == line)?.1;
            let is_apart = ours.until(theirs).is_none_or(|gap| gap.abs() > i128::from(SECOND));
            is_apart.then_some((line, [ours, theirs]))
        })
    }
}

/// What the first lines of a log have shown.
#[derive(Debug, Default)]
pub(super) struct Evidence {
    lines: usize,
    bytes: usize,
    is_closed: bool,
    /// The first line that depends on an open question.
    waits_from: Option<usize>,
    /// How many lines start with their times. `first_own` has the line, the kind and the text of
    /// the first such time.
    own: usize,
    first_own: Option<(usize, Kind, String)>,
    /// How many other lines have had candidates.
    others: usize,
    tallies: Vec<Tally>,
    /// Once it is settled, the index of the winning tally, or `None` if only lines' own dates
    /// count.
    chosen: Option<Option<usize>>,
    /// Whether indented lines continue the entry above them. That is so if the first line with a
    /// time is not indented.
    indents: Option<bool>,
    suffixes: [Vote; 3],
    /// The year that the options give, and that of the last line which had one as a suffix.
    year: Option<i16>,
    last_year: Option<i16>,
    /// Whether the lines start with times in no known layout.
    unknown_layout: Vote,
    /// Whether their dates have several readings. `unclear` has the error about the first such
    /// date.
    unclear_layout: Vote,
    unclear: Option<Diagnostic>,
    /// The warnings that the reader has not taken yet.
    pub(super) warnings: Vec<Diagnostic>,
}

impl Evidence {
    pub(super) fn new(year: Option<i16>) -> Evidence {
        Evidence { year, ..Evidence::default() }
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// How many lines it has seen.
    pub(super) fn lines(&self) -> usize {
        self.lines
    }

    /// How many of the latest lines cannot be read yet.
    pub(super) fn waiting(&self) -> usize {
        self.waits_from.map_or(0, |first| self.lines + 1 - first)
    }

    /// Takes the next line. It fails once the log's dates are known to have several readings.
    pub(super) fn see(&mut self, line: &str, clock: &Clock) -> Result<(), Diagnostic> {
        (self.lines, self.bytes) = (self.lines + 1, self.bytes + line.len());
        let goes_on = self.indents == Some(true) && is_indented(line);
        let may_have_own = clock.notation.is_none() && !(goes_on && line.starts_with('\t'));
        let own = may_have_own.then(|| own_date(line, [true; 3])).flatten();
        let is_own = own.is_some();
        let all = match own {
            Some(own) => vec![own],
            None if goes_on => Vec::new(),
            None => candidates::all(line, clock, [true; 3]).take(MOST_CANDIDATES).collect(),
        };
        if !all.is_empty() && !line.starts_with('#') {
            self.indents.get_or_insert(!is_indented(line));
        }
        match all.iter().min_by_key(|it| (it.is_in_name(line), !it.has_time_key(line))) {
            Some(first) if first.kind == Kind::Date(Layout::Unclear) => {
                let error = first.require(line).err().map(|it| it.within(line).on_line(self.lines));
                self.unclear = self.unclear.take().or(error);
                self.unclear_layout.cast(true, MANY);
            }
            Some(first) => {
                self.unclear_layout.cast(false, MANY);
                self.unknown_layout.cast(false, MANY);
                self.see_suffixes(first);
                if is_own {
                    self.own += 1;
                    let text = || line[first.span.clone()].to_owned();
                    self.first_own.get_or_insert_with(|| (self.lines, first.kind, text()));
                } else if self.chosen.is_none() {
                    self.see_slots(line, &all, clock);
                }
            }
            None if clock.notation.is_none() && unknown_time(line).is_some() => {
                self.unknown_layout.cast(true, MANY)
            }
            None => {}
        }
        if self.lines >= MOST_LINES || self.bytes >= MOST_BYTES {
            return self.close();
        }
        self.weigh(is_own);
        let lacks_time = self.own + self.others == 0 && self.unknown_layout.answer != Some(true);
        let is_pending = lacks_time
            || self.chosen.is_none() && self.others > 0
            || self
                .suffixes
                .iter()
                .chain([&self.unknown_layout, &self.unclear_layout])
                .any(Vote::is_pending);
        self.waits_from = is_pending.then(|| self.waits_from.unwrap_or(self.lines));
        self.unclear
            .clone()
            .filter(|_| self.unclear_layout.answer == Some(true))
            .map_or(Ok(()), Err)
    }

    /// Votes on whether the text after a date belongs to it.
    fn see_suffixes(&mut self, date: &Candidate) {
        let Some(Moment::Date(stamp)) = date.valid() else { return };
        let [meridiem, zone, year] = &mut self.suffixes;
        // A log that writes `GMT` in winter writes `BST` in summer. So a certain suffix votes for
        // taking the doubtful ones, but only a line with a doubtful one waits for the answer.
        let has_zone = stamp.offset.is_some() || stamp.abbreviation.is_some();
        for (vote, suffix, is_there) in
            [(meridiem, Suffix::Meridiem, false), (zone, Suffix::Zone, has_zone)]
        {
            let (is_sure, was_awaited) = (date.suffixes[suffix as usize], vote.is_awaited);
            vote.cast(is_there || is_sure.is_some(), FEW);
            vote.is_awaited = was_awaited || is_sure == Some(false);
        }
        match stamp.year {
            Some(own) if date.suffixes[Suffix::Year as usize] == Some(false) => {
                // Process numbers differ from line to line, and years hardly do.
                let expected = self.year.or(self.last_year.replace(own));
                year.cast(expected.is_none_or(|expected| own.abs_diff(expected) <= 1), FEW);
                year.is_awaited = true;
            }
            None if date.kind == Kind::Date(Layout::MonthFirst) => year.cast(false, FEW),
            _ => {}
        }
    }

    /// Counts each candidate of a line in its slots: by its position from the left, and as the last
    /// of its kind if it is.
    fn see_slots(&mut self, line: &str, all: &[Candidate], clock: &Clock) {
        self.others += 1;
        let start = &line[..all[0].span.start];
        for (at, candidate) in all.iter().enumerate() {
            let (kind, key) = (candidate.kind, candidate.key(line).to_owned());
            let slot = Slot {
                kind,
                key,
                is_in_name: candidate.is_in_name(line),
                position: Position::Last,
            };
            let alike = |some: &[Candidate]| some.iter().filter(|it| slot.admits(it, line)).count();
            let last = (alike(&all[at + 1..]) == 0).then_some(Position::Last);
            for position in [Position::After(alike(&all[..at]))].into_iter().chain(last) {
                self.count(Slot { position, ..slot.clone() }, line, start, candidate);
            }
        }
        let is_number = |it: &&Candidate| matches!(it.kind, Kind::LongNumber | Kind::ShortNumber);
        let long = all.iter().filter(|it| it.kind == Kind::LongNumber).count();
        let fractions =
            all.iter().filter(is_number).filter(|it| line[it.span.clone()].contains('.'));
        let starts_line = words(line).next().is_some_and(|first| all[0].span.start <= first);
        // One line suffices if it has a time key, or if only one candidate plausibly fits
        // `time-format`.
        let is_evident = all.iter().any(|it| it.has_time_key(line))
            || clock.notation.is_some()
                && (all.len() == 1
                    || long == 1
                    || long == 0
                        && starts_line
                        && fractions.clone().all(|it| {
                            line[all[0].span.clone()].contains('.') || it.span == all[0].span
                        }));
        let best = self.best().filter(|&best| !self.tallies[best].slot.is_in_name);
        if is_evident && best.is_some() && self.own + self.others == 1 && !line.starts_with('#') {
            self.choose(best);
        }
    }

    /// Adds a candidate to the tally of a slot. `start` is the text before the line's first
    /// candidate.
    fn count(&mut self, slot: Slot, line: &str, start: &str, candidate: &Candidate) {
        let Some(moment) = candidate.valid() else { return };
        let (text, column) = (&line[candidate.span.clone()], Some(column(line, candidate)));
        let tally = match self.tallies.iter().position(|tally| tally.slot == slot) {
            Some(at) => &mut self.tallies[at],
            None => self.tallies.push_mut(Tally {
                slot,
                times: Vec::new(),
                example: (text.to_owned(), candidate.span.start),
                column,
                has_time_key: candidate.has_time_key(line),
                has_fraction: false,
                always_ends_line: true,
                comments: 0,
                overlooked: Overlooked::default(),
            }),
        };
        tally.times.push((self.lines, moment));
        tally.comments += usize::from(line.starts_with('#'));
        tally.column = tally.column.filter(|_| tally.column == column);
        tally.has_fraction |= matches!(moment, Moment::Count(_)) && text.contains('.');
        tally.always_ends_line &= words(&line[candidate.span.end..]).next().is_none();
        if matches!(candidate.kind, Kind::Date(_)) && !tally.has_time_key {
            tally.overlooked.see(self.lines, line, start, candidate);
        }
    }

    /// The slots that occur in more than half as many lines as the commonest one, with their
    /// indices.
    fn common(&self) -> impl Iterator<Item = (usize, &Tally)> {
        let most = self.tallies.iter().map(|tally| tally.times.len()).max().unwrap_or(0);
        self.tallies.iter().enumerate().filter(move |(_, tally)| 2 * tally.times.len() > most)
    }

    /// The index of the slot that most likely holds the time.
    fn best(&self) -> Option<usize> {
        let rank = |&(at, tally): &(usize, &Tally)| {
            let (start, is_orderly) = (Reverse(tally.example.1), tally.steps_back() == 0);
            (tally.merits(), tally.times.len(), start, is_orderly, tally.ends_lines(), Reverse(at))
        };
        Some(self.common().max_by_key(rank)?.0)
    }

    /// The common slots that would give some line another time than the best one does.
    fn rivals(&self, best: usize) -> impl Iterator<Item = &Tally> {
        let is_rival = move |tally: &&Tally| {
            !tally.slot.is_in_name && tally.clash(&self.tallies[best]).is_some()
        };
        self.common().map(|(_, tally)| tally).filter(is_rival)
    }

    /// Settles the slot, if the lines so far suffice.
    fn weigh(&mut self, has_own_time: bool) {
        if self.chosen.is_some() || self.others == 0 {
            return;
        }
        // A banner of a few dated lines must not decide. So lines that start with their times win
        // only if there are many, or if one comes after the other lines.
        if self.own > self.others && (has_own_time || self.own >= SOME) {
            return self.choose(None);
        }
        let Some(best) = self.best() else { return };
        let count = self.tallies[best].times.len();
        let enough = match self.rivals(best).next() {
            None if self.tallies[best].moves() => {
                if self.own > 0 {
                    SOME
                } else {
                    FEW
                }
            }
            _ => MANY,
        };
        if count >= enough && count > self.own {
            self.choose(Some(best));
        }
    }

    /// Settles every question by the lines so far.
    pub(super) fn close(&mut self) -> Result<(), Diagnostic> {
        (self.is_closed, self.waits_from) = (true, None);
        if self.chosen.is_none() {
            // A few dates in the log's own layout, below a line that starts with its time, are more
            // likely part of that entry than the times of their lines.
            let is_usual = |&best: &usize| {
                let Tally { slot, times, .. } = &self.tallies[best];
                let may_go_on =
                    |own: &(usize, Kind, String)| own.0 < times[0].0 && own.1 == slot.kind;
                times.len() >= self.own
                    && (times.len() > FEW || !self.first_own.as_ref().is_some_and(may_go_on))
            };
            self.choose(self.best().filter(is_usual));
        }
        self.unclear.take().filter(|_| self.unclear_layout.leans()).map_or(Ok(()), Err)
    }

    /// Settles the slot, and warns if another could as well be the time.
    fn choose(&mut self, best: Option<usize>) {
        self.chosen = Some(best);
        let Some((best, tally)) = best.map(|at| (at, &self.tallies[at])) else { return };
        let is_as_likely = |rival: &&Tally| {
            // In a line with one date, the first and the last are the same, so two slots share an
            // example.
            let is_twin = rival.example == tally.example;
            let loses_tie =
                rival.steps_back() > tally.steps_back() || is_twin && tally.ends_lines();
            let is_level = rival.merits() == tally.merits() && !loses_tie;
            let fits_as_well = rival.fits()
                && rival.times.len() >= tally.times.len()
                && (is_level || !tally.fits() && tally.times.len() > FEW);
            // A few lines may all be of one second, so an earlier date need not move to be the
            // time.
            let is_first_but_still = matches!(tally.slot.kind, Kind::Date(_) | Kind::Pattern)
                && rival.times[0].0 == tally.times[0].0
                && rival.example.1 < tally.example.1
                && rival.slot.key.is_empty()
                && !rival.moves();
            !tally.has_time_key && (fits_as_well || is_first_but_still)
        };
        let rival = self.rivals(best).find(is_as_likely).and_then(|rival| tally.clash(rival));
        let (line, doubt) = match rival {
            Some((line, times)) => {
                let [taken, other] = times.map(|time| cited(&time.to_string()).to_string());
                (line, format!("{taken} was taken as the time, but {other} could be"))
            }
            None if tally.slot.is_in_name && !tally.moves() && tally.times.len() > 1 => {
                let taken = cited(&tally.example.0);
                let doubt = "was taken as the time, but it is a part of a name and never moves";
                (tally.times[0].0, format!("{taken} {doubt}"))
            }
            None => return self.warnings.extend(tally.overlooked.doubt(tally.times.len())),
        };
        self.warnings.push(Diagnostic::warning(doubt).on_line(line).with_help(SAY_WHICH));
    }

    /// How to read the lines that do not wait.
    pub(super) fn habits(&self) -> Habits {
        let best = self.chosen.flatten().map(|at| &self.tallies[at]);
        let mut suffixes = self.suffixes.map(|vote| vote.leans());
        // A year after the time is taken by default, until some line has voted on it.
        let year = self.suffixes[Suffix::Year as usize];
        suffixes[Suffix::Year as usize] |=
            year.answer.is_none() && !year.is_awaited && year.lead == 0;
        Habits {
            slot: best.map(|tally| tally.slot.clone()),
            column: best.and_then(|tally| tally.column),
            indents: self.indents != Some(false),
            has_comments: best.is_some_and(|tally| 2 * tally.comments < tally.times.len()),
            suffixes,
            has_unknown_layout: self.unknown_layout.leans(),
        }
    }

    /// The layouts and the slots of the times, for people.
    pub(super) fn describe(&self) -> Vec<String> {
        let named = |kind, example: &str| match kind {
            Kind::Date(layout) => format!("{}, such as {}", layout.name(), cited(example)),
            Kind::Pattern => format!("by ‹time-format›, such as {}", cited(example)),
            Kind::LongNumber | Kind::ShortNumber => format!("numbers, such as {}", cited(example)),
        };
        let own = self
            .first_own
            .iter()
            .map(|(_, kind, text)| named(*kind, text) + ", early in each line");
        let best = self.chosen.flatten().map(|at| &self.tallies[at]);
        own.chain(best.map(|it| format!("{}, {}", named(it.slot.kind, &it.example.0), it.slot)))
            .collect()
    }
}
