//! How long a monitor keeps each name, worked out from the rules alone.
//!
//! It computes the rules' [frontiers](super::frontier) for an imagined watermark that is later than
//! any timestamp, and reads off how far behind it each one lies.

mod wording;

use std::time::Duration;

use nfer_base::Diagnostic;
use nfer_base::source::CitedLine;
use nfer_base::wording::cited;
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{Endpoint, Minimality, NameId, Operator, Program, Rule, RuleId, Split};
use wording::{held_note, remedy, stall_note};

use super::frontier::{Frontier, Timing, close_cycle};
use super::holdback::can_supersede;
use super::narrowed;

/// The imagined watermark.
const NOW: i128 = 1 << 100;
/// Stands for the start of the oldest interval that no later one has superseded.
const OLDEST_OPEN: i128 = NOW - (1 << 80);
/// Stands for the start of the oldest session that has not closed.
const OLDEST_SESSION: i128 = NOW - (1 << 90);

/// How long a [`Monitor`](crate::Monitor) keeps the intervals of a name, beyond its lateness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kept {
    /// For this many ticks after they end.
    Ticks(u64),
    /// For about this long after they end, in rules that have durations.
    Time(Duration),
    /// For as long as a match that `minimal per` or minimality may keep is still open.
    WhileOpen,
    /// For as long as a session of an `all` with `gap` is still open.
    InSession,
    /// To the end of the input.
    ForEver,
}

/// How long a [`Monitor`](crate::Monitor) keeps each name that rules read, if events are instants.
///
/// `Display` gives a line for each name, with the rule that needs it.
#[derive(Clone, Debug)]
pub struct Retention {
    names: Vec<Need>,
    held: Vec<Diagnostic>,
}

/// How long one name is kept, and the rule that needs it for longest.
#[derive(Clone, Debug)]
struct Need {
    name: String,
    kept: Kept,
    rule: String,
    line: CitedLine,
    /// What would bound it, if it is kept for ever.
    remedy: Option<String>,
}

/// Why a whole component of the rules runs only at the end of the input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hold {
    /// It is a cycle under minimality.
    Cycle,
    /// It reads `trace.end`.
    TraceEnd,
}

impl Retention {
    /// The retention when every name is watched.
    pub fn of(specification: &Specification) -> Retention {
        let program = specification.program();
        Retention::for_names(
            program,
            &Vec::from_iter(program.names().ids().filter(|&name| program.prints(name))),
            &[],
        )
    }

    pub(crate) fn for_names(
        program: &Program,
        wanted: &[NameId],
        complete: &[NameId],
    ) -> Retention {
        let (names, components) = (program.names(), program.components_for(wanted.iter().copied()));
        let rules = narrowed(program, &components, wanted);
        let is_minimal = program.minimality() != Minimality::Off;
        let mut frontiers = Frontier::at(NOW).for_each_name(program, complete);
        let mut longest: Vec<Option<i128>> = vec![Some(0); frontiers.len()];
        let (mut needs, mut held) = (vec![None::<Need>; frontiers.len()], Vec::new());
        for component in components {
            let heads: Vec<usize> =
                component.rules.iter().map(|&id| program.rule(id).head.0).collect();
            heads.iter().filter(|_| component.cyclic).for_each(|&head| longest[head] = None);
            let operands = |rule: &Rule| {
                [Left, Right].map(|side| rule.operand(side).unwrap_or(&rule.left).name.0)
            };
            let timings = component.rules.iter().map(|&id| {
                (
                    id,
                    Timing::new(
                        &rules[id.0].rule,
                        operands(program.rule(id)).map(|name| longest[name]),
                        program.order(),
                    ),
                )
            });
            let timings: Vec<(RuleId, Timing)> = timings.collect();
            let awaits_end = |&id: &RuleId| program.rule(id).awaits(Endpoint::End);
            let hold = match component.cyclic && is_minimal {
                true => Some(Hold::Cycle),
                false => component.rules.iter().any(awaits_end).then_some(Hold::TraceEnd),
            };
            let is_held = hold.is_some();
            // The rows that a rule keeps of each operand, and the frontier of its results.
            let flow = |(id, timing): &(RuleId, Timing), frontiers: &[Frontier]| {
                let (rule, future) =
                    (&*rules[id.0].rule, operands(program.rule(*id)).map(|name| frontiers[name]));
                let mut kept = [timing.usable(Left, future[1]), timing.usable(Right, future[0])];
                if is_held {
                    return ([Frontier::OPEN; 2], Frontier::OPEN);
                }
                match rule.split().filter(|_| kept[0] != Frontier::CLOSED) {
                    Some(Split::Every(_)) => return (kept, timing.results(future)),
                    Some(Split::Gap(_)) => {
                        let span =
                            Frontier { start: future[0].start.min(OLDEST_SESSION), ..kept[0] };
                        return ([Frontier::at(span.start), kept[1]], timing.results([span; 2]));
                    }
                    _ => {}
                }
                if !matches!(rule.operator, Operator::Inclusive(_)) {
                    let left = kept[0].or(future[0]);
                    kept[1] = timing.usable(Right, if rule.is_group() { left } else { future[0] });
                    return (kept, timing.results([left, Frontier::OPEN]));
                }
                if can_supersede(rule)
                    && (is_minimal || rules[id.0].innermost_per.is_some())
                    && kept[0] == Frontier::OPEN
                {
                    kept[0] = Frontier::at(OLDEST_OPEN);
                }
                (kept, timing.future_results(kept, future))
            };
            close_cycle(&mut frontiers, &heads, |frontiers| {
                for (each, &head) in timings.iter().zip(&heads) {
                    frontiers[head] = frontiers[head].or(flow(each, frontiers).1);
                }
            });
            for (each @ (id, timing), &head) in timings.iter().zip(&heads) {
                let (rule, (kept, results)) = (&*rules[id.0].rule, flow(each, &frontiers));
                longest[head] = longest[head].zip(timing.longest_result()).map(|(a, b)| a.max(b));
                let kept = kept.map(|frontier| lag(program, frontier.start.max(frontier.end)));
                let selects = is_minimal || rules[id.0].innermost_per.is_some();
                if is_held
                    || !rule.is_monotone() && kept[0] == Kept::ForEver
                    || selects && lag(program, results.end) == Kept::ForEver
                {
                    held.push(held_note(program, rule, hold));
                } else if rule.is_all()
                    && lag(program, frontiers[rule.left.name.0].start) == Kept::WhileOpen
                {
                    held.push(stall_note(program, rule));
                }
                for (side, operand) in rule
                    .operands()
                    .enumerate()
                    .filter(|_| rule.right.is_some() || hold == Some(Hold::TraceEnd))
                {
                    let slot = &mut needs[operand.name.0];
                    if slot.as_ref().is_none_or(|known| known.kept < kept[side]) {
                        let partner = rule
                            .operands()
                            .nth(1 - side)
                            .map(|partner| (partner.name, frontiers[partner.name.0]));
                        *slot = Some(Need {
                            name: names.text(operand.name).to_string(),
                            kept: kept[side],
                            rule: names.text(rule.origin.name).to_string(),
                            line: program.cite(*id),
                            remedy: partner
                                .filter(|_| {
                                    kept[side] == Kept::ForEver && hold != Some(Hold::TraceEnd)
                                })
                                .map(|partner| remedy(program, rule, partner, is_held)),
                        });
                    }
                }
            }
        }
        held.dedup();
        Retention { names: needs.into_iter().flatten().collect(), held }
    }

    /// How long a name is kept, unless no rule pairs it with another.
    pub fn kept(&self, name: &str) -> Option<Kept> {
        self.names.iter().find(|need| need.name == name).map(|need| need.kept)
    }

    /// For each name that is kept for ever, a sentence with the rule that keeps it and what would
    /// bound it.
    pub(crate) fn remedies(&self) -> impl Iterator<Item = String> {
        self.names.iter().filter_map(|Need { name, rule, line, remedy, .. }| {
            let (name, rule, remedy) = (cited(name), cited(rule), remedy.as_ref()?);
            Some(format!(
                "the rule for {rule} on {line} needs every {name}; {remedy} would bound that"
            ))
        })
    }

    /// A warning for each rule whose results can be known only at the end of the input, or may be
    /// held up until then.
    pub fn held(&self) -> &[Diagnostic] {
        &self.held
    }
}

/// Turns a frontier's distance behind the imagined watermark into how long rows are kept.
fn lag(program: &Program, time: i128) -> Kept {
    let uses = program.time_uses();
    match u64::try_from((NOW - time).max(0)) {
        // Until there is a trace, a tick counts as a nanosecond.
        Ok(ticks) if uses.clock.is_none() && !uses.durations.is_empty() && ticks >= 1000 => {
            Kept::Time(Duration::from_micros(ticks.saturating_add(500) / 1000))
        }
        Ok(ticks) => Kept::Ticks(ticks),
        // Rules shift `OLDEST_OPEN` and `OLDEST_SESSION` by their durations, so a time stands for
        // whichever of them is nearer.
        Err(_) if time > OLDEST_SESSION.midpoint(OLDEST_OPEN) => Kept::WhileOpen,
        Err(_) if time > NOW / 2 => Kept::InSession,
        Err(_) => Kept::ForEver,
    }
}
