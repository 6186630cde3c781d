//! Finds the rules of which only the innermost results matter: those under a `minimal per`, or
//! under its long form `a:N unless contain b:N where a.key = b.key`.

use std::borrow::Cow;
use std::collections::BTreeMap;

use nfer_base::cell::Cell;
use nfer_base::interval::{Order, Symbol};
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::{
    Difference, Endpoint, Expr, Form, Operator, Pick, RuleId, Side, TimeRelation,
};

use super::equalities::Equalities;
use super::{Narrowed, drop_exclusion};
use crate::forward::code::Context;

/// A part of two results on which they must agree for one to displace the other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Per {
    Time(Endpoint),
    Key(Symbol, Sameness),
}

/// When two values agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sameness {
    /// As `=` says, so an undefined value agrees with nothing.
    Equal,
    /// As `=` says, or both are undefined.
    NotDistinct,
    /// They are one stored value, or both undefined: `1` is not `1.0`.
    Identical,
}

impl Sameness {
    /// A word that is the same for all the cells that agree.
    #[inline]
    pub fn representative(self, word: u64, context: &Context) -> u64 {
        if self == Sameness::Identical { word } else { context.canonical(Cell(word)).0 }
    }
}

/// If `reader` excludes each interval that contains another with the same keys, makes its `feeder`
/// drop those intervals instead. That is safe because whatever a dropped interval would exclude,
/// the one inside it excludes too.
pub fn push_selection<'a>(
    rules: &mut [Narrowed<'a>],
    (reader, feeder): (RuleId, RuleId),
    order: Order,
    equalities: &mut Equalities<'a>,
) {
    let rule = &rules[reader.0].rule;
    let Cow::Borrowed(source) = rules[feeder.0].rule else { return };
    if rule.operator != Operator::Exclusive(TimeRelation::Contain) {
        return;
    }
    let (mut per, mut spares_equal_spans) = (Vec::new(), false);
    for conjunct in &rule.condition {
        match conjunct.equality().map(|equality| (&equality.sides, equality.or_undefined)) {
            // In line order this compares timestamps, and a sieve would compare places.
            Some(([Expr::Time(_, own), Expr::Time(_, other)], _))
                if own == other && order == Order::Time =>
            {
                per.push(Per::Time(*own))
            }
            Some(([Expr::Field(_, key), Expr::Field(_, other)], or_undefined)) if key == other => {
                let is_defined =
                    source.stored(key).is_some_and(|expr| equalities.is_defined(feeder, expr));
                let sameness = if or_undefined || is_defined {
                    Sameness::NotDistinct
                } else {
                    Sameness::Equal
                };
                per.push(Per::Key(key.clone(), sameness));
            }
            _ if conjunct.form == Form::PeriodsDiffer(order) => spares_equal_spans = true,
            _ => return,
        }
    }
    rules[feeder.0].innermost_per = Some(per);
    if spares_equal_spans {
        drop_exclusion(&mut rules[reader.0]);
    }
}

/// Pushes "only the innermost results matter" from a rule down to one operand.
///
/// Returns what two intervals of that operand must agree on, so that the inner one can replace the
/// outer one in every match and give a result of at most the same length. Returns `None` if no
/// interval can be dropped in this way.
pub fn push_down(Narrowed { rule, innermost_per }: &Narrowed, side: Side) -> Option<Vec<Per>> {
    let outer = innermost_per.as_ref()?;
    let may_keep_all = outer.iter().any(|per| matches!(per, Per::Key(_, Sameness::Equal)));
    if may_keep_all || rule.is_group() || rule.is_exclusive() && side == Side::Right {
        return None;
    }
    // The endpoints of the operand that must stay as they are.
    let mut fixed = [rule.endpoints.is_some(); 2];
    for per in outer {
        if let Per::Time(at) = per {
            fixed[*at as usize] |= rule.operator.picks()[*at as usize] != Pick::Of(side.other());
        }
    }
    // A shorter operand must still meet what is required, and still escape what would exclude it.
    let mut must_survive = |Difference { from, to, .. }, is_required: bool| {
        let (rises, falls) = if is_required { (to, from) } else { (from, to) };
        fixed[Start as usize] |= rises == (side, Start);
        fixed[End as usize] |= falls == (side, End);
    };
    rule.operator.order().for_each(|each| must_survive(each, rule.is_monotone()));
    let mut opaque: Vec<&Expr> = rule.outputs().collect();
    for (conjuncts, is_required) in [(&rule.guard, true), (&rule.condition, rule.is_monotone())] {
        for conjunct in conjuncts {
            match conjunct.durations.is_exact {
                true => conjunct
                    .durations
                    .bounds
                    .iter()
                    .for_each(|&each| must_survive(each, is_required)),
                false => opaque.push(&conjunct.expr),
            }
        }
    }
    // A key that is only ever compared may as well be `1.0` as `1`.
    let mut keys = BTreeMap::new();
    let mut pending: Vec<_> = opaque.into_iter().map(|expr| (expr, Sameness::Identical)).collect();
    while let Some((read, needed)) = pending.pop() {
        match read {
            Expr::Time(of, at) if *of == side => fixed[*at as usize] = true,
            Expr::Field(of, key) if *of == side => {
                let sameness = keys.entry(key).or_insert(needed);
                *sameness = needed.max(*sameness);
            }
            Expr::Compare(_, sides) => {
                pending.extend(sides.iter().map(|each| (each, Sameness::NotDistinct)))
            }
            _ => pending.extend(read.children().iter().map(|each| (each, Sameness::Identical))),
        }
    }
    let times = [Start, End].into_iter().filter(|&at| fixed[at as usize]).map(Per::Time);
    let keys = keys.into_iter().map(|(key, sameness)| Per::Key(key.clone(), sameness));
    (fixed != [true; 2]).then(|| times.chain(keys).collect())
}
