//! Checks the claims of absence in a witness, which no list of steps can show: that nothing
//! excludes the premise of an `unless`, that a group has no other members, and that minimality
//! drops no step. The checker evaluates the names concerned itself.

use std::collections::BTreeSet;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::{Period, Placed};
use nfer_base::{Interval, Limit};
use nfer_lang::program::{Minimality, NameId, Operator, Program, RuleId};
use nfer_lang::reference::{Pair, excludes, group_with};
use nfer_trace::Trace;

use super::rejection::{Fault, Stop, advice};
use super::replay::Replayed;
use super::{group, window};
use crate::evaluate::{ALWAYS, Evaluator, Intervals, load};
use crate::phrases;
use crate::witness::Group;

/// Once the time is up, so many intervals of an unfinished name are still tried against a claim.
const MOST_SCANNED_LATE: usize = 100_000;

/// If a claim is false, the kind of fault and the message.
type Refutation = Option<(Fault, String)>;

/// What one step assumes about all the intervals of one name.
struct Claim<'a> {
    step: u64,
    rule: RuleId,
    /// The name whose intervals decide the claim.
    about: NameId,
    /// The interval that must not be excluded, or that must be minimal.
    subject: &'a Interval,
    /// The rule's `unless`, `group` or `all`, or `None` for a claim of minimality.
    operator: Option<Operator>,
    /// What the witness records of the group, for a `group` or an `all`.
    group: Option<&'a Group>,
}

/// Checks every claim, evaluating only the names and the stretch of time that the claims concern.
/// If the budget runs out, it still looks for a refutation in what has been derived.
pub(super) fn check_absence(
    program: &Program,
    trace: &Trace,
    steps: &[Replayed],
    meter: &Arc<Meter>,
) -> Result<(), Stop> {
    let claims = claims(program, steps);
    let hull = |a: Period, b: Period| Period { start: a.start.min(b.start), end: a.end.max(b.end) };
    let Some(window) = claims.iter().map(Claim::window).reduce(hull) else { return Ok(()) };
    let asked: Vec<NameId> = claims.iter().map(|claim| claim.about).collect();
    let components = program.components_for(asked.iter().copied());
    let window = window::relevant(program, &components, window);

    let mut evaluator = Evaluator::new(program, meter);
    let mut spent = load(&mut evaluator, program, trace, &components, &asked, window).err();
    let has_events = spent.is_none();
    let mut pending = &components[..];
    while let Some((&next, rest)) = pending.split_first().filter(|_| spent.is_none()) {
        match evaluator.run(next, None) {
            Ok(()) => pending = rest,
            Err(limit) => spent = Some(limit),
        }
    }
    let unfinished = pending.iter().flat_map(|part| &part.rules);
    let unfinished: BTreeSet<NameId> = unfinished.map(|&id| program.rule(id).head).collect();

    let mut first_unconfirmed = None;
    for claim in &claims {
        let refutation = match spent {
            None => claim.refutation(program, &mut evaluator),
            Some(limit) => {
                let is_complete = has_events && !unfinished.contains(&claim.about);
                if !is_complete {
                    first_unconfirmed.get_or_insert_with(|| claim.unconfirmed(program, limit));
                }
                let is_late = matches!(limit, Limit::Time(_)) && !is_complete;
                let most = if is_late { MOST_SCANNED_LATE } else { usize::MAX };
                claim.refutation_by_scan(program, evaluator.named(claim.about), is_complete, most)
            }
        };
        if let Some((fault, cause)) =
            refutation.map_err(|limit| claim.unconfirmed(program, limit))?
        {
            return Err(Stop::rejected(claim.step, fault, cause));
        }
        if let Err(limit) = meter.check_time() {
            return Err(first_unconfirmed.unwrap_or_else(|| claim.unconfirmed(program, limit)));
        }
    }
    first_unconfirmed.map_or(Ok(()), Err)
}

fn claims<'a>(program: &Program, steps: &'a [Replayed]) -> Vec<Claim<'a>> {
    let mut claims = Vec::new();
    for step in steps {
        let Some(inference) = step.inference else { continue };
        let rule = program.rule(inference.rule);
        let mut claim = |about, subject, operator| {
            let group = step.group.filter(|_| Option::is_some(&operator));
            claims.push(Claim {
                step: step.id,
                rule: inference.rule,
                about,
                subject,
                operator,
                group,
            });
        };
        if let Some(right) = rule.right.as_ref().filter(|_| !rule.is_monotone()) {
            claim(right.name, &*steps[inference.left].interval, Some(rule.operator));
        }
        if program.minimality() != Minimality::Off {
            claim(rule.head, &*step.interval, None);
        }
    }
    claims
}

impl Claim<'_> {
    /// The period that holds every interval that could refute the claim.
    fn window(&self) -> Period {
        let period = self.subject.into();
        match self.operator {
            None => period,
            Some(Operator::Exclusive(op) | Operator::Group(op)) => window::excluding(op, period),
            Some(_) => ALWAYS,
        }
    }

    /// Why the claim is false of a complete pool, if it is.
    fn refutation(
        &self,
        program: &Program,
        evaluator: &mut Evaluator,
    ) -> Result<Refutation, Limit> {
        match (self.operator, self.group) {
            (None, _) => Ok(self.displacement(program, evaluator.named(self.about))),
            (_, None) => self.against(program, evaluator.members(self.rule, self.subject, 1)?),
            _ => self.against(program, evaluator.members(self.rule, self.subject, usize::MAX)?),
        }
    }

    /// Why the claim is false, if it is, found without an index because the budget is spent.
    /// Derived intervals are never withdrawn, so an incomplete pool can still show an exclusion. It
    /// cannot refute a group or minimality.
    fn refutation_by_scan(
        &self,
        program: &Program,
        pool: &Intervals,
        is_complete: bool,
        most: usize,
    ) -> Result<Refutation, Limit> {
        if self.operator.is_none() || self.group.is_some() && !is_complete {
            return Ok(self.displacement(program, pool).filter(|_| is_complete));
        }
        if self.operator == Some(Operator::All) {
            let members = group_with(program, program.rule(self.rule), pool, self.subject)?;
            return self.against(program, members);
        }
        let mut members = Vec::new();
        for other in pool.iter().take(most) {
            let pair = Pair(self.subject, other);
            members.extend(excludes(program, program.rule(self.rule), pair)?.then_some(other));
        }
        self.against(program, members)
    }

    /// Refutes a claim of minimality if the subject is not in the complete pool.
    fn displacement(&self, program: &Program, pool: &Intervals) -> Refutation {
        (!pool.contains(self.subject)).then(|| {
            let rival =
                pool.iter().filter(|&other| self.subject.places().covers(other.places())).min();
            let rival = rival.map(|rival| phrases::member(program, self.about, rival));
            let because = rival.map(|rival| format!(" because of {rival}")).unwrap_or_default();
            let subject = phrases::member(program, self.about, self.subject);
            (Fault::NotMinimal, format!("minimality drops {subject}{because}"))
        })
    }

    /// Why the claim is false, given the intervals that match the subject.
    fn against(&self, program: &Program, members: Vec<&Interval>) -> Result<Refutation, Limit> {
        let rule = program.rule(self.rule);
        let subject = || phrases::member(program, rule.left.name, self.subject);
        let Some(recorded) = self.group else {
            return Ok(members.first().map(|other| {
                let (line, other) =
                    (program.cite(self.rule), phrases::member(program, self.about, other));
                let cause = format!("in the rule on {line}, {} is excluded by {other}", subject());
                (Fault::Excluded, cause)
            }));
        };
        if self.operator == Some(Operator::All) && members.is_empty() {
            return Ok(Some((Fault::WrongGroup, format!("{} is in no group", subject()))));
        }
        let whole = group::whole(program, rule, self.subject, members)?;
        let difference = group::difference(program, rule, recorded, &whole);
        Ok(difference.map(|how| (Fault::WrongGroup, format!("the group of {} {how}", subject()))))
    }

    /// The verdict *unknown*, for a claim that a limit kept from being checked.
    fn unconfirmed(&self, program: &Program, limit: Limit) -> Stop {
        let name = phrases::name(program, self.about);
        let verb = match (self.group, self.operator) {
            (Some(_), _) => "is missing from its group",
            (_, Some(_)) => "excludes its premise",
            _ => "displaces it",
        };
        let advice = advice(limit);
        let cause = format!(
            "no fault was found, but it could not be confirmed that no {name} {verb}: {limit}{advice}"
        );
        Stop::unknown(self.step, cause)
    }
}
