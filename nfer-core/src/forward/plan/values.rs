//! The axes of an index that come from comparing values of the two operands.

use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_lang::program::Side;

use super::Condition;
use super::band::{Band, Reading};
use crate::forward::code::{Code, Context};

/// A value of the indexed rows, with what a probe asks of it.
#[derive(Clone, Debug)]
pub enum ValueAxis {
    /// A sum that must meet all these inequalities, as `x` must in `low <= x & x <= high`.
    Within(Vec<Band>),
    /// A sum that must lie above the first edge or below the second.
    Outside(Box<[Band; 2]>),
    /// A value that must differ from the probe's, given for each side. Its coordinate is its cell.
    Unequal(Box<[Code; 2]>),
}

/// Where a row lies on an axis, or where a probe's partners do.
pub enum Position<T> {
    At(T),
    /// Nothing can match.
    Nowhere,
    /// No reliable coordinate is known, so anything may match.
    Unclear,
}

impl ValueAxis {
    /// The axes of the operand that `probe` probes.
    pub(super) fn all(condition: &Condition, probe: Side) -> Vec<ValueAxis> {
        let mut sums: Vec<Vec<Band>> = Vec::new();
        for band in &condition.bands {
            match sums.iter_mut().find(|alike| alike[0].shares_sum(band, probe.other())) {
                Some(alike) => alike.push(band.clone()),
                None => sums.push(vec![band.clone()]),
            }
        }
        // The first band computes the coordinates for the whole axis, so it must be the one with
        // the strictest limit on reals.
        sums.iter_mut()
            .for_each(|alike| alike.sort_by(|a, b| a.real_limit().total_cmp(&b.real_limit())));
        let outside = condition.holes.iter().cloned().map(|mut bands| {
            bands.sort_by_key(|band| !band.is_floor(probe));
            ValueAxis::Outside(Box::new(bands))
        });
        let unequal = condition.unequal.iter().cloned().map(Box::new).map(ValueAxis::Unequal);
        sums.into_iter().map(ValueAxis::Within).chain(outside).chain(unequal).collect()
    }

    /// The inequalities that make the axis.
    pub fn bands(&self) -> &[Band] {
        match self {
            ValueAxis::Within(bands) => bands,
            ValueAxis::Outside(bands) => &**bands,
            ValueAxis::Unequal(_) => &[],
        }
    }

    /// The coordinate of an indexed row on that side.
    pub(super) fn place(
        &self,
        side: Side,
        row: &[u64],
        context: &Context,
    ) -> Result<Position<u64>, Limit> {
        if let ValueAxis::Unequal(sides) = self {
            let cell = context.canonical(sides[side as usize].run(&[row, row], context)?);
            return Ok(if cell == Cell::ABSENT { Position::Nowhere } else { Position::At(cell.0) });
        }
        Ok(match self.bands()[0].read(side, row, context)? {
            Reading::Sum(sum) => Position::At(sum.coordinate()),
            Reading::Hopeless => Position::Nowhere,
            Reading::Unclear => Position::Unclear,
        })
    }

    /// The first and the last coordinate of a probe's partners. If the first is the greater, the
    /// range wraps around, and so leaves out what lies between the two.
    pub fn range(
        &self,
        probe: Side,
        row: &[u64],
        context: &Context,
    ) -> Result<Position<(u64, u64)>, Limit> {
        if let ValueAxis::Unequal(_) = self {
            let Position::At(own) = self.place(probe, row, context)? else {
                return Ok(Position::Nowhere);
            };
            return Ok(Position::At((own.wrapping_add(1), own.wrapping_sub(1))));
        }
        let (mut low, mut high, mut is_clear) = (0, u64::MAX, true);
        for band in self.bands() {
            match band.read(probe, row, context)? {
                Reading::Sum(sum) if band.is_floor(probe) => low = band.edge(probe, sum).max(low),
                Reading::Sum(sum) => high = band.edge(probe, sum).min(high),
                Reading::Hopeless => return Ok(Position::Nowhere),
                Reading::Unclear => is_clear = false,
            }
        }
        Ok(match self {
            _ if !is_clear => Position::Unclear,
            ValueAxis::Within(_) if low > high => Position::Nowhere,
            ValueAxis::Outside(_) if low <= high => Position::At((0, u64::MAX)),
            _ => Position::At((low, high)),
        })
    }
}
