//! The way from a row of one operand, the *probe*, to its partners in an index of the other.

use Endpoint::{End, Start};
use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_lang::program::{Endpoint, Minimality, Side};
use smallvec::SmallVec;

use super::band::Band;
use super::clock::{Gap, Gaps};
use super::values::{Position, ValueAxis};
use super::{Condition, Output};
use crate::forward::block::{Draft, Pairs, set_bits};
use crate::forward::code::{Code, Context};
use crate::forward::times::Times;

/// The first and last coordinate on each axis. On any axis but the first a range may wrap around:
/// (8, 6) is everything except 7.
pub type Window = SmallVec<[(u64, u64); 7]>;

/// Which of a probe's partners matter. Earlier variants need less work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// Any one: they all yield the same interval.
    First,
    /// The first along the index's order: minimality drops what the others yield.
    Nearest,
    /// Those whose periods contain no other partner's. The result copies the partner's period, and
    /// only the innermost results are kept.
    Skyline,
    /// Those that tie for nearest: minimality chooses among them by their maps.
    NearestTies,
    /// All: they yield the same period, and minimality chooses among them by their maps.
    Ties,
    /// All.
    All,
}

/// A quantity of the indexed rows that a probe confines to a range.
#[derive(Clone, Debug)]
enum Axis {
    /// An endpoint, with its bounds. It is stored with its bits flipped if the latest should come
    /// first.
    Time {
        endpoint: Endpoint,
        reach: Reach,
        flipped: bool,
    },
    Value(ValueAxis),
}

/// How much later than the probe's start, and than its end, an endpoint of a partner may be.
#[derive(Clone, Copy, Debug)]
struct Reach {
    /// The bounds on the first two words of rows, which are timestamps or numbers of places.
    words: [Gap; 2],
    /// The bounds in ticks, which are separate only in line order.
    ticks: Option<[Gap; 2]>,
}

impl Reach {
    const ANY: Reach = Reach { words: [Gap::ANY; 2], ticks: None };

    fn gaps(self) -> impl Iterator<Item = Gap> {
        self.words.into_iter().chain(self.ticks.into_iter().flatten())
    }

    /// Tightens the bounds on `endpoint` by those on the `other` one, since no interval starts
    /// after it ends.
    fn beside(self, other: Reach, endpoint: Endpoint) -> Reach {
        let implied = |gap: Gap| {
            if endpoint == Start { Gap::at_most(gap.high) } else { Gap::at_least(gap.low) }
        };
        let meet =
            |own: [Gap; 2], other: [Gap; 2]| [0, 1].map(|at| own[at].meet(implied(other[at])));
        let ticks = other.ticks.map(|other| meet(self.ticks.unwrap_or([Gap::ANY; 2]), other));
        Reach { words: meet(self.words, other.words), ticks: ticks.or(self.ticks) }
    }

    /// The least and the greatest word for the partners of a row.
    #[inline(always)]
    fn of(&self, row: &[u64], times: Times) -> (i128, i128) {
        let range = |[from_start, from_end]: &[Gap; 2], [start, end]: [i128; 2]| {
            (
                (start + from_start.low).max(end + from_end.low),
                (start + from_start.high).min(end + from_end.high),
            )
        };
        let own = [row[0].into(), row[1].into()];
        let (mut low, mut high) = range(&self.words, own);
        if let Some(ticks) = &self.ticks {
            let (earliest, latest) = range(ticks, own.map(|word| times.time(word)));
            (low, high) = (low.max(times.first(earliest)), high.min(times.last(latest)));
        }
        (low.max(0), high.min(u64::MAX.into()))
    }
}

/// The last priority, for an axis whose range wraps around. The index cannot be sorted along such
/// an axis.
const WRAPPING: u8 = 6;

/// Which of a rule's results are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    All,
    /// Those that minimality leaves.
    Minimal,
    /// The innermost of each class.
    Innermost,
}

impl Keep {
    pub fn of(has_sieve: bool, minimality: Minimality) -> Keep {
        match minimality {
            _ if has_sieve => Keep::Innermost,
            Minimality::Off => Keep::All,
            _ => Keep::Minimal,
        }
    }
}

/// How the rows of one operand probe the other, in one case of a rule.
#[derive(Debug)]
pub struct Access {
    pub probe: Side,
    pub mode: Mode,
    pub output: Output,
    /// Whether this is a stabbing query: the probe is a value and the partners are ranges. That is
    /// slower than looking up values in a range.
    pub is_stabbing: bool,
    /// Timestamps that the rule fixes exactly, as `meet` does, and that are therefore part of the
    /// key: the probe's endpoint, the partner's, and their difference.
    pinned: Vec<(Endpoint, Endpoint, i128)>,
    /// Which of the condition's alternative equalities is part of the key.
    alternative: Option<usize>,
    /// The index is sorted along the first.
    axes: Vec<Axis>,
}

impl Access {
    pub(super) fn new(
        probe: Side,
        [gaps, in_ticks]: [&Gaps; 2],
        (condition, alternative): (&Condition, Option<usize>),
        output: Output,
        keep: Keep,
    ) -> Access {
        let indexed = probe.other();
        let is_skyline = keep == Keep::Innermost && output.copies_period_of(indexed);
        let nearest = if is_skyline { Some((Start, Start)) } else { output.end_given_by(indexed) };
        let nearest = nearest.filter(|_| keep != Keep::All);
        let mode = match (
            output.period_reads(indexed),
            output.map_reads(indexed) && keep != Keep::Innermost,
        ) {
            _ if is_skyline => Mode::Skyline,
            (false, false) => Mode::First,
            (false, true) if keep == Keep::Minimal => Mode::Ties,
            (true, false) if nearest.is_some() => Mode::Nearest,
            (true, true) if nearest.is_some() => Mode::NearestTies,
            _ => Mode::All,
        };

        let mut pinned = Vec::new();
        let mut bounds = [Reach::ANY; 2];
        for theirs in [Start, End] {
            for own in [Start, End] {
                match gaps.seen_from(probe, own, theirs) {
                    Gap { low, high } if low == high => pinned.push((own, theirs, low)),
                    gap => bounds[theirs as usize].words[own as usize] = gap,
                }
            }
            let ticks = [Start, End].map(|own| in_ticks.seen_from(probe, own, theirs));
            bounds[theirs as usize].ticks = (ticks != [Gap::ANY; 2]).then_some(ticks);
        }
        let floor = |endpoint: Endpoint| bounds[endpoint as usize].gaps().any(Gap::has_floor);
        let ceiling = |endpoint: Endpoint| bounds[endpoint as usize].gaps().any(Gap::has_ceiling);

        // The index is sorted along the axis with the lowest priority number. That is the endpoint
        // by which the nearest partner is chosen, or else preferably an axis that is bounded on
        // both sides.
        let mut axes: Vec<(u8, Axis)> = Vec::new();
        for endpoint in [Start, End] {
            let gives = nearest.filter(|&(_, own)| own == endpoint).map(|(end, _)| end);

            let priority = match (floor(endpoint), ceiling(endpoint)) {
                _ if gives.is_some() || is_skyline => 0,
                (true, true) => 1,
                (false, false) => continue,
                _ if floor(Start) && ceiling(End) => 2,
                _ => 4,
            };
            let (own, other) = (bounds[endpoint as usize], bounds[1 - endpoint as usize]);
            let reach = if priority <= 2 { own.beside(other, endpoint) } else { own };
            axes.push((priority, Axis::Time { endpoint, reach, flipped: gives == Some(Start) }));
        }

        let is_range = |band: &Band| {
            let is_other_end =
                |other: &Band| band.shares_sum(other, probe) && !band.shares_sum(other, indexed);
            condition.bands.iter().any(is_other_end)
        };
        let is_stabbing = condition.bands.iter().any(is_range);
        let values = ValueAxis::all(condition, probe).into_iter().map(|axis| {
            let priority = match &axis {
                ValueAxis::Within(bands) if bands.len() > 1 || is_range(&bands[0]) => 3,
                ValueAxis::Within(_) => 5,
                _ => WRAPPING,
            };
            (priority, Axis::Value(axis))
        });
        axes.extend(values);
        axes.sort_by_key(|&(priority, _)| priority);
        if let Some((WRAPPING, _)) = axes.first() {
            axes.insert(0, (0, Axis::Time { endpoint: Start, reach: Reach::ANY, flipped: false }));
        }

        let mut axes: Vec<Axis> = axes.into_iter().map(|(_, axis)| axis).collect();
        // Off the sorted axis, a bound that follows from another would only slow the search.
        for axis in axes.iter_mut().skip(1) {
            if let Axis::Time { endpoint, reach, .. } = axis {
                *reach = bounds[*endpoint as usize];
            }
        }
        Access { probe, mode, output, is_stabbing, pinned, alternative, axes }
    }

    /// Narrows a window to the partners that give the result the period that this one gives.
    pub fn pin_period(&self, partner: &[u64], window: &mut Window) {
        let givers = match self.mode {
            Mode::Skyline => 2,
            Mode::First => 0,
            _ => 1,
        };
        for (axis, range) in self.axes.iter().zip(window).take(givers) {
            if let Axis::Time { endpoint, flipped, .. } = *axis {
                let time = partner[endpoint as usize];
                *range = if flipped { (!time, !time) } else { (time, time) };
            }
        }
    }

    pub fn key_width(&self, condition: &Condition) -> usize {
        condition.keys[0].len()
            + self.alternative.iter().len()
            + condition.unequal.len()
            + self.pinned.len()
    }

    /// The one value axis and its number, if that axis expresses the whole remainder of the
    /// `where`.
    pub fn only_value_axis(&self, condition: &Condition) -> Option<(usize, &ValueAxis)> {
        let mut values = self.axes.iter().enumerate().filter_map(|(number, axis)| match axis {
            Axis::Value(axis) => Some((number, axis)),
            Axis::Time { .. } => None,
        });
        values.next().filter(|_| !condition.has_others && values.next().is_none())
    }

    pub fn axis_count(&self) -> usize {
        self.axes.len()
    }

    /// Writes the join keys of a block of rows from either side, and returns the mask of the rows
    /// that can match.
    #[inline]
    pub fn keys(
        &self,
        condition: &Condition,
        side: Side,
        rows: Pairs,
        keys: &mut Draft,
        context: &Context,
    ) -> Result<u64, Limit> {
        let mut can_match = Code::which_hold(&condition.filters[side as usize], rows, context)?;
        let equal =
            condition.keys[side as usize].iter().zip(condition.or_undefined.iter().copied());
        let alternative =
            self.alternative.map(|number| (&condition.alternatives[number][side as usize], false));
        let mut columns = 0..;
        for ((code, or_undefined), column) in equal.chain(alternative).zip(&mut columns) {
            code.fill(rows, can_match, (keys, column), context)?;
            for at in set_bits(can_match) {
                let key = keys.at(at, column);
                *key = context.canonical(Cell(*key)).0;
                if Cell(*key) == Cell::ABSENT && !or_undefined {
                    can_match ^= 1 << at;
                }
            }
        }
        // `1 != "a"` is undefined, so only values of the same kind can meet a `!=`. The kind is
        // therefore part of the key.
        for (sides, column) in condition.unequal.iter().zip(&mut columns) {
            for at in set_bits(can_match) {
                *keys.at(at, column) =
                    context.kind(sides[side as usize].run(&rows.get(at), context)?).0;
            }
        }
        for (&(own, theirs, difference), column) in self.pinned.iter().zip(columns) {
            let (endpoint, later) =
                if side == self.probe { (own, difference) } else { (theirs, 0) };
            for (at, time) in rows.column(side, endpoint as usize).enumerate() {
                match u64::try_from(i128::from(time) + later) {
                    Ok(time) => *keys.at(at, column) = time,
                    Err(_) => can_match &= !(1 << at),
                }
            }
        }
        Ok(can_match)
    }

    /// Writes the coordinates of the rows in the mask `can_match`, and returns the mask of those
    /// that still can. If a row has no reliable coordinate on an axis, that axis's bit is set in
    /// `unclear`.
    #[inline]
    pub fn place(
        &self,
        (rows, mut can_match): (Pairs, u64),
        points: &mut Draft,
        unclear: &mut u16,
        context: &Context,
    ) -> Result<u64, Limit> {
        let side = self.probe.other();
        for (number, axis) in self.axes.iter().enumerate() {
            match *axis {
                Axis::Time { endpoint, flipped, .. } => {
                    let times = rows.column(side, endpoint as usize);
                    points.fill(number, times.map(|time| if flipped { !time } else { time }));
                }
                Axis::Value(ref axis) => {
                    for at in set_bits(can_match) {
                        match axis.place(side, rows.get(at)[0], context)? {
                            Position::At(coordinate) => *points.at(at, number) = coordinate,
                            Position::Unclear => *unclear |= 1 << number,
                            Position::Nowhere => can_match ^= 1 << at,
                        }
                    }
                }
            }
        }
        Ok(can_match)
    }

    /// Writes the window in which a probe's partners lie. Returns false if it can have none.
    #[inline(always)]
    pub fn window(
        &self,
        row: &[u64],
        window: &mut Window,
        context: &Context,
    ) -> Result<bool, Limit> {
        window.clear();
        for axis in &self.axes {
            window.push(match *axis {
                Axis::Time { ref reach, flipped, .. } => {
                    let (low, high) = reach.of(row, context.times);
                    match (low as u64, high as u64) {
                        _ if low > high => return Ok(false),
                        (low, high) if flipped => (!high, !low),
                        range => range,
                    }
                }
                Axis::Value(ref axis) => match axis.range(self.probe, row, context)? {
                    Position::At(range) => range,
                    Position::Unclear => (0, u64::MAX),
                    Position::Nowhere => return Ok(false),
                },
            });
        }
        Ok(true)
    }
}
