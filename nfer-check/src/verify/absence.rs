//! Checks what a witness cannot show: that nothing excludes or displaces its steps.

use std::collections::BTreeSet;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::Period;
use nfer_base::{Interval, Limit, Map};
use nfer_lang::program::{Minimality, NameId, Operator, Program, RuleId, TimeRelation};
use nfer_lang::reference::{Pair, Reference, excludes};
use nfer_trace::Trace;

use nfer_trace::rows::Events;

use super::group;
use super::rejection::{Fault, Stop};
use super::replay::Replayed;
use super::window;
use crate::phrases;
use crate::witness::Group;

/// Something that one step takes for granted about the intervals of one name.
struct Claim<'a> {
    step: u64,
    rule: RuleId,
    /// The name whose intervals decide the claim.
    about: NameId,
    /// The interval that must not be excluded, or that must be minimal.
    subject: &'a Interval,
    /// The operator that might exclude the subject, or `None` for a claim of minimality.
    unless: Option<TimeRelation>,
    /// What the operator is said to gather, if it is a `group` and no `unless`.
    group: Option<&'a Group>,
}

/// Evaluates, with the reference evaluator, just the names and the time that the claims concern.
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
    let events = window::relevant_events(program, trace, &components, &asked, window);

    let mut reference = Reference::new(program, |name| Events::of(&events).named(name), meter);
    let mut pending = &components[..];
    let mut spent = None;
    while let Some((&next, rest)) = pending.split_first().filter(|_| spent.is_none()) {
        match reference.run([next]) {
            Ok(()) => pending = rest,
            Err(exhausted) => spent = Some(exhausted.limit()),
        }
    }
    let unfinished = pending.iter().flat_map(|part| &part.rules);
    let unfinished: BTreeSet<NameId> = unfinished.map(|&id| program.rule(id).head).collect();

    let mut first_open = None;
    for claim in &claims {
        let complete = !unfinished.contains(&claim.about);
        // Nothing is ever withdrawn, so even an unfinished pool can refute a claim of absence.
        if complete || claim.unless.is_some() && claim.group.is_none() {
            let pool = reference.named(claim.about);
            let refutation = claim.refutation(program, pool);
            if let Some((fault, cause)) = refutation.map_err(|limit| claim.open(program, limit))? {
                return Err(Stop::rejected(claim.step, fault, cause));
            }
        }
        if let Some(limit) = spent.filter(|_| !complete) {
            first_open.get_or_insert_with(|| claim.open(program, limit));
        }
        if let Err(limit) = meter.check_time() {
            return Err(first_open.unwrap_or_else(|| claim.open(program, limit)));
        }
    }
    first_open.map_or(Ok(()), Err)
}

fn claims<'a>(program: &Program, steps: &'a [Replayed]) -> Vec<Claim<'a>> {
    let mut claims = Vec::new();
    for step in steps {
        let Some(inference) = step.inference else { continue };
        let rule = program.rule(inference.rule);
        let mut claim = |about, subject, unless| {
            let group = step.group.filter(|_| Option::is_some(&unless));
            claims.push(Claim {
                step: step.id,
                rule: inference.rule,
                about,
                subject,
                unless,
                group,
            });
        };
        if let (Operator::Exclusive(op) | Operator::Group(op), Some(right)) =
            (rule.operator, &rule.right)
        {
            claim(right.name, &*steps[inference.left].interval, Some(op));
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
        self.unless.map_or(period, |op| window::excluding(op, period))
    }

    /// Why the claim is false of this pool, if it is.
    fn refutation(
        &self,
        program: &Program,
        pool: &BTreeSet<Interval>,
    ) -> Result<Option<(Fault, String)>, Limit> {
        let (rule, window) = (program.rule(self.rule), self.window());
        // A pool is ordered by end, so what ends within the window lies together.
        let first_end =
            if self.unless == Some(TimeRelation::Follow) { window.end } else { window.start };
        let least = Interval::new("", 0, first_end, Map::default()).expect("nothing ends before 0");
        let mut near = pool.range(least..).take_while(|other| other.end() <= window.end);

        if self.unless.is_none() {
            return Ok((!pool.contains(self.subject)).then(|| {
                let rival = near.find(|&other| window.covers(other.into()));
                let rival = rival.map(|rival| phrases::member(program, self.about, rival));
                let because = rival.map(|rival| format!(" because of {rival}")).unwrap_or_default();
                let subject = phrases::member(program, self.about, self.subject);
                (Fault::NotMinimal, format!("minimality drops {subject}{because}"))
            }));
        }
        if let Some(recorded) = self.group {
            let mut members = Vec::new();
            for other in near {
                members
                    .extend(excludes(program, rule, Pair(self.subject, other))?.then_some(other));
            }
            let whole = group::whole(program, rule, self.subject, &members)?;
            return Ok(group::departure(program, rule, recorded, &whole).map(|departure| {
                let subject = phrases::member(program, rule.left.name, self.subject);
                (Fault::WrongGroup, format!("the group of {subject} {departure}"))
            }));
        }
        for other in near {
            if excludes(program, rule, Pair(self.subject, other))? {
                let subject = phrases::member(program, rule.left.name, self.subject);
                let other = phrases::member(program, self.about, other);
                let line = program.line_of(self.rule);
                let cause = format!("in the rule on line {line}, {subject} is excluded by {other}");
                return Ok(Some((Fault::Excluded, cause)));
            }
        }
        Ok(None)
    }

    /// Gives up on the claim.
    fn open(&self, program: &Program, limit: Limit) -> Stop {
        let name = phrases::name(program, self.about);
        let verb = match (self.group, self.unless) {
            (Some(_), _) => "is missing from its group",
            (_, Some(_)) => "excludes its premise",
            _ => "displaces it",
        };
        let advice = match limit {
            Limit::Time(_) => "; a larger `‹timeout›` allows more",
            Limit::Memory(_) => "; a larger `‹max-memory›` allows more",
            _ => "",
        };
        let cause = format!(
            "no fault was found, but it could not be confirmed that no {name} {verb}: {limit}{advice}"
        );
        Stop::unknown(self.step, cause)
    }
}
