//! Finds the operands that come nearest to matching a rule.

use nfer_base::interval::{Placed, Time};
use nfer_core::{Interval, Limit, Value};
use nfer_lang::program::{
    Conjunct, Expr, Inclusive, Operands, Operator, Program, Rule, TimeRelation,
};
use nfer_lang::reference::Pair;

use crate::show::pairs::{Allowance, Partners, distance};
use crate::show::pool::Intervals;

/// What comes nearest to a match. A rule with one premise has it twice in each pair.
#[derive(Default)]
pub(super) struct Nearest {
    /// The indices of the best pair that is in the rule's temporal relation.
    pub related: Option<[usize; 2]>,
    /// A pair that is close in time but not in that relation. If `related` is set too, this pair
    /// meets the equalities between the operands and that one does not.
    pub unrelated: Option<[Interval; 2]>,
    /// Whether there are pairs in the relation that were not tried.
    pub capped: bool,
    /// The rank of `related`, where less is nearer: how badly it fails the conjuncts, and then how
    /// far apart its intervals lie in time.
    rank: (Miss, (Time, Time)),
}

/// How many conjuncts are not met, and by how much.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct Miss(usize, f64);

impl Miss {
    pub fn of(
        program: &Program,
        conjuncts: &[Conjunct],
        operands: &impl Operands,
    ) -> Result<Miss, Limit> {
        let mut miss = Miss::default();
        for conjunct in conjuncts {
            match conjunct.expr.truth(operands, program.bound())? {
                Some(true) => continue,
                Some(false) => miss.1 += shortfall(program, conjunct, operands)?,
                None => miss.1 = f64::INFINITY,
            }
            miss.0 += 1;
        }
        Ok(miss)
    }
}

impl Nearest {
    pub fn find(
        program: &Program,
        rule: &Rule,
        [lefts, rights]: [&dyn Intervals; 2],
        allowance: &mut Allowance,
    ) -> Result<Nearest, Limit> {
        let mut nearest = Nearest::default();
        if let Operator::Inclusive(op) = rule.operator {
            nearest.among_pairs(program, (rule, op), [lefts, rights], allowance)?;
        } else {
            for index in 0..lefts.len() {
                let left = lefts.interval(index);
                allowance.meter.check_time()?;
                nearest.consider(program, rule, [index; 2], Pair(&left, &left))?;
            }
        }
        Ok(nearest)
    }

    /// Tries the pairs that meet the equalities first, since those are about the same thing, such
    /// as one request. The others are tried only if none of those is in the relation.
    fn among_pairs(
        &mut self,
        program: &Program,
        (rule, op): (&Rule, Inclusive),
        [lefts, rights]: [&dyn Intervals; 2],
        allowance: &mut Allowance,
    ) -> Result<(), Limit> {
        for matching in [true, false] {
            let partners =
                Partners::new(program, (rule, TimeRelation::Like(op)), rights, matching)?;
            self.capped = !partners
                .visit(lefts, allowance, |at, pair| self.consider(program, rule, at, pair))?;
            if self.related.is_none() && self.unrelated.is_none() {
                self.unrelated = partners.closest(lefts)?;
            }
            if self.related.is_some() || !partners.is_matching() {
                break;
            }
        }
        Ok(())
    }

    fn consider(
        &mut self,
        program: &Program,
        rule: &Rule,
        indices: [usize; 2],
        pair: Pair,
    ) -> Result<(), Limit> {
        let miss = Miss::of(program, rule.written_requirements(), &pair)?;
        let rank = (miss, distance(pair.0.places(), pair.1.places()));
        if self.related.is_none() || rank < self.rank {
            (self.related, self.rank) = (Some(indices), rank);
        }
        Ok(())
    }
}

/// By how much a comparison of numbers fails. An equality between the operands counts as 0, since
/// it usually compares identifiers, whose difference means nothing.
fn shortfall(
    program: &Program,
    conjunct: &Conjunct,
    operands: &impl Operands,
) -> Result<f64, Limit> {
    let (Expr::Compare(_, sides), None) = (&conjunct.expr, conjunct.equality()) else {
        return Ok(0.0);
    };
    let number = |side: &Expr| {
        Ok::<_, Limit>(match side.evaluate(operands, program.bound())? {
            Some(Value::Int(int)) => int.to_f64().clamp(f64::MIN, f64::MAX),
            Some(Value::Real(real)) => real.get(),
            _ => 0.0,
        })
    };
    Ok((number(&sides[0])? - number(&sides[1])?).abs())
}
