//! The way from a row of one operand, the *probe*, to its partners in an index of the other.

use smallvec::SmallVec;

use super::band::Reading;
use super::clock::{Gap, Gaps};
use super::{Condition, MOST_BANDS, Output};
use crate::forward::block::{Draft, Pairs, set_bits};
use crate::forward::code::{Code, Context};
use Endpoint::{End, Start};
use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_lang::program::{Endpoint, Minimality, Side};

/// The least and greatest coordinate on each axis: two for time, the bands, and one to spare.
pub type Window = SmallVec<[(u64, u64); 3 + MOST_BANDS]>;

/// Which of a probe's partners matter. Earlier variants need less work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// Any one: they all yield the same interval.
    First,
    /// The first along the index's order: minimality drops what the others yield.
    Nearest,
    /// Those whose periods contain no other's: each gives the whole period, and only the innermost
    /// results matter.
    Skyline,
    /// Those that tie for nearest: minimality chooses among them by their maps.
    NearestTies,
    /// All: they yield the same period, and minimality chooses among them by their maps.
    Ties,
    /// All.
    All,
}

/// A quantity of the indexed rows that a probe confines to a range.
#[derive(Clone, Copy, Debug)]
enum Axis {
    /// A timestamp, with how much later than the probe's start and than its end it may be.
    /// It is stored with its bits flipped if the latest should come first.
    Time { endpoint: Endpoint, gaps: [Gap; 2], flipped: bool },
    /// The indexed rows' sum in a band, and another band with the same sum, as `low <= x` and
    /// `x <= high` have when `x` is indexed.
    Band(usize, Option<usize>),
}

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
    /// The probe is a value and the partners are ranges, which are slower to search than values.
    pub stabs: bool,
    /// Timestamps that are part of the key: the probe's, the partner's, and their difference.
    pinned: Vec<(Endpoint, Endpoint, i128)>,
    /// The index is sorted along the first.
    axes: Vec<Axis>,
}

impl Access {
    pub(super) fn new(
        probe: Side,
        gaps: &Gaps,
        condition: &Condition,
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
        let mut bounds = [[Gap::ANY; 2]; 2];
        for theirs in [Start, End] {
            for own in [Start, End] {
                match gaps.seen_from(probe, own, theirs) {
                    Gap { low, high } if low == high => pinned.push((own, theirs, low)),
                    gap => bounds[theirs as usize][own as usize] = gap,
                }
            }
        }
        let floor =
            |endpoint: Endpoint| bounds[endpoint as usize].iter().any(|gap| gap.has_floor());
        let ceiling =
            |endpoint: Endpoint| bounds[endpoint as usize].iter().any(|gap| gap.has_ceiling());

        // An axis that is bounded on both sides gains most from being the sorted one.
        let mut axes: Vec<(u8, Axis)> = Vec::new();
        for endpoint in [Start, End] {
            let gives = nearest.filter(|&(_, own)| own == endpoint).map(|(end, _)| end);
            let mut gaps = bounds[endpoint as usize];
            let priority = match (floor(endpoint), ceiling(endpoint)) {
                _ if gives.is_some() || is_skyline => 0,
                (true, true) => 1,
                (false, false) => continue,
                _ if floor(Start) && ceiling(End) => 2,
                _ => 4,
            };
            if priority <= 2 {
                // No interval starts after it ends, so each endpoint bounds the other on one side.
                for (gap, other) in gaps.iter_mut().zip(bounds[1 - endpoint as usize]) {
                    *gap = gap.meet(if endpoint == Start {
                        Gap::at_most(other.high)
                    } else {
                        Gap::at_least(other.low)
                    });
                }
            }
            axes.push((priority, Axis::Time { endpoint, gaps, flipped: gives == Some(Start) }));
        }
        let (bands, mut stabs) = (&condition.bands, false);
        for (number, band) in bands.iter().enumerate() {
            let partner = |side| {
                (0..bands.len())
                    .find(|&other| other != number && band.shares_sum(&bands[other], side))
            };
            let (twin, is_range) = (partner(indexed), partner(probe).is_some());
            if twin.is_none_or(|twin| number < twin) {
                let priority = if band.is_closed() || twin.is_some() || is_range { 3 } else { 5 };
                axes.push((priority, Axis::Band(number, twin)));
            }
            stabs |= is_range;
        }
        axes.sort_by_key(|&(priority, _)| priority);
        let mut axes: Vec<Axis> = axes.into_iter().map(|(_, axis)| axis).collect();
        // Off the sorted axis, a bound that follows from another would only slow the search.
        for axis in axes.iter_mut().skip(1) {
            if let Axis::Time { endpoint, gaps, .. } = axis {
                *gaps = bounds[*endpoint as usize];
            }
        }
        Access { probe, mode, output, stabs, pinned, axes }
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
        condition.keys[0].len() + self.pinned.len()
    }

    pub fn axis_count(&self) -> usize {
        self.axes.len()
    }

    /// Writes the keys of some rows of either side, and gives those of them that can match.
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
        let codes = &condition.keys[side as usize];
        for (column, (code, &or_undefined)) in codes.iter().zip(&condition.or_undefined).enumerate()
        {
            code.fill(rows, can_match, (keys, column), context)?;
            for at in set_bits(can_match) {
                let key = keys.at(at, column);
                *key = context.canonical(Cell(*key)).0;
                if Cell(*key) == Cell::ABSENT && !or_undefined {
                    can_match ^= 1 << at;
                }
            }
        }
        for (&(own, theirs, difference), column) in self.pinned.iter().zip(codes.len()..) {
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

    /// Writes the coordinates of the indexed rows that can match, and gives those that still can.
    /// An axis on which one has no clear place is marked in `unclear`.
    #[inline]
    pub fn place(
        &self,
        condition: &Condition,
        (rows, mut can_match): (Pairs, u64),
        points: &mut Draft,
        unclear: &mut u8,
        context: &Context,
    ) -> Result<u64, Limit> {
        let side = self.probe.other();
        for (number, axis) in self.axes.iter().enumerate() {
            match *axis {
                Axis::Time { endpoint, flipped, .. } => {
                    let times = rows.column(side, endpoint as usize);
                    points.fill(number, times.map(|time| if flipped { !time } else { time }));
                }
                Axis::Band(band, _) => {
                    for at in set_bits(can_match) {
                        match condition.bands[band].read(side, rows.get(at)[0], context)? {
                            Reading::Halves(halves) => *points.at(at, number) = centred(halves),
                            Reading::Unclear => *unclear |= 1 << number,
                            Reading::Hopeless => can_match ^= 1 << at,
                        }
                    }
                }
            }
        }
        Ok(can_match)
    }

    /// Writes where a probe's partners lie, and says whether they can lie anywhere.
    #[inline(always)]
    pub fn window(
        &self,
        condition: &Condition,
        row: &[u64],
        window: &mut Window,
        context: &Context,
    ) -> Result<bool, Limit> {
        window.clear();
        for axis in &self.axes {
            window.push(match *axis {
                Axis::Time { gaps: [from_start, from_end], flipped, .. } => {
                    let (start, end) = (i128::from(row[0]), i128::from(row[1]));
                    let low = (start + from_start.low).max(end + from_end.low).max(0);
                    let high =
                        (start + from_start.high).min(end + from_end.high).min(u64::MAX.into());
                    match (low as u64, high as u64) {
                        _ if low > high => return Ok(false),
                        (low, high) if flipped => (!high, !low),
                        range => range,
                    }
                }
                Axis::Band(band, twin) => {
                    let mut sums = Gap::ANY;
                    for band in std::iter::once(band).chain(twin).map(|at| &condition.bands[at]) {
                        match band.read(self.probe, row, context)? {
                            Reading::Halves(halves) => {
                                sums = sums.meet(band.partners(self.probe, halves))
                            }
                            Reading::Unclear => {}
                            Reading::Hopeless => return Ok(false),
                        }
                    }
                    if sums.low > sums.high {
                        return Ok(false);
                    }
                    (centred(sums.low), centred(sums.high))
                }
            });
        }
        Ok(true)
    }
}

/// Maps signed sums to coordinates without reversing the order of any two.
fn centred(halves: i128) -> u64 {
    (halves + (1 << 63)).clamp(0, u64::MAX.into()) as u64
}
