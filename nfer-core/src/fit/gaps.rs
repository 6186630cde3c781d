//! Warns where the option `sequence` changes what a rule says about a gap between events.
//!
//! `sequence` *moves* the events of one timestamp apart by a few ticks each. Two events that the
//! log puts exactly 2s apart may then be 2.001s apart and fail `within 2s`, or 1.999s apart, so
//! that dividing the gap by `1s` gives 1. A *written* time is the one in the log, before the move.

use std::sync::Arc;

use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_base::interval::{Period, Time};
use nfer_base::value::{ArithmeticOp, Value};
use nfer_lang::program::{Conjunct, Difference, Endpoint, Expr, NameId, Rule, Side};
use nfer_lang::reference::Pair;
use nfer_trace::people::date_or_ticks;
use nfer_trace::rows::{Events, Spread};
use nfer_trace::{TimeUnit, Trace};

use super::ties::{TieFinder, conditions};
use super::time_index::{TimeIndex, equated_keys};
use crate::forward::{Aim, Forward};
use crate::search::Search as _;

/// Deriving a rule's operands may take this much fuel, and at most `MOST_DERIVED` intervals of each
/// are examined.
const FUEL: u64 = 1 << 22;
const MOST_DERIVED: usize = 100_000;

impl TieFinder<'_> {
    /// A warning if the rule accepts or rejects some pair only because of the moves.
    pub(super) fn moved_gap(
        &mut self,
        rule: &Rule,
        spread: &Spread,
        meter: &Arc<Meter>,
    ) -> Option<Diagnostic> {
        let bounds = conditions(rule).filter(|each| each.durations.is_exact).flat_map(|conjunct| {
            conjunct.durations.bounds.iter().map(move |&bound| (conjunct, bound))
        });
        let mut operands = None;
        for (conjunct, bound) in bounds {
            for gap in gaps_near(bound, spread) {
                let operands = operands.get_or_insert_with(|| self.operands(rule, meter));
                if let Some(time) = self.crossing(rule, operands, spread, (bound, gap)) {
                    return Some(self.warning(conjunct, spread, (bound, gap), time));
                }
            }
        }
        None
    }

    /// A warning if the rule divides a gap by a unit that is longer than any move, since a gap that
    /// is a few ticks short then loses a whole unit.
    pub(super) fn rounded_gap(&self, rule: &Rule, spread: &Spread) -> Option<Diagnostic> {
        let (moved, tick) = (spread.longest_move(), Events::of(self.trace).tick());
        let rounds_down = |expr: &Expr| {
            let Expr::Arithmetic(ArithmeticOp::Divide, _, parts) = expr else { return false };
            let [
                Expr::Arithmetic(ArithmeticOp::Subtract, _, ends),
                Expr::Literal(Value::Int(unit)),
            ] = &**parts
            else {
                return false;
            };
            matches!(**ends, [Expr::Time(..), Expr::Time(..)])
                && unit
                    .to_i64()
                    .is_some_and(|unit| moved > 0 && i128::from(unit) > i128::from(moved))
        };
        rule.expressions().flat_map(Expr::descendants).any(rounds_down).then(|| {
            let message = "the ticks that ‹sequence› adds can make a gap a little short, so that this rule's division gives one less";
            let help = match half_step(spread, tick) {
                half if half > moved => format!("add `{}` to the gap before dividing it", literal(half.into(), tick)),
                _ => "give a finer ‹time-unit›, and add half a timestamp's step before dividing".into(),
            };
            self.program.source().warning(rule.origin.span.clone(), message).with_help(help)
        })
    }

    /// A trace that holds the rule's operands.
    fn operands(&self, rule: &Rule, meter: &Arc<Meter>) -> Trace {
        let mut names: Vec<NameId> = rule.operands().map(|operand| operand.name).collect();
        names.dedup();
        if names.iter().all(|&name| self.program.producers(name).is_empty()) {
            return self.trace.clone();
        }
        let mut forward =
            Forward::new(self.program, self.trace, Aim::Complete(&names), false, meter);
        // If the fuel or the budget runs out, the intervals derived so far are still real ones.
        _ = forward.advance(FUEL);
        let facts = names.iter().flat_map(|&name| forward.facts(name).take(MOST_DERIVED));
        facts.map(|fact| forward.interval(fact)).collect()
    }

    /// Looks for a pair whose written times are `gap` apart, and which matches with the moves but
    /// not without them, or the reverse. Returns the earlier of its two written times.
    fn crossing(
        &mut self,
        rule: &Rule,
        operands: &Trace,
        spread: &Spread,
        (bound @ Difference { from, to, .. }, gap): (Difference, i128),
    ) -> Option<Time> {
        let names = self.program.names();
        let mut column = |(side, at): (Side, Endpoint)| {
            let name = names.text(rule.operand(side)?.name);
            let time = |period| Some(spread.written(endpoint(period, at)));
            let events = Events::of(operands);
            self.spend(events.blocks(name).iter().map(|block| block.rows().len()).sum())?;
            Some(TimeIndex::new(events, name, time, equated_keys(rule, side)))
        };
        let (froms, tos) = (column(from)?, column(to)?);
        // A bound on the length of one operand is judged without the other.
        let absent = (from.0 == to.0).then(|| from.0.other());
        let pairs: Box<dyn Iterator<Item = _>> = match absent {
            Some(_) => Box::new(froms.entries().iter().map(|&entry| (entry, entry))),
            None => Box::new(froms.pairs(&tos, gap)),
        };
        let known =
            conditions(rule).filter(|each| absent.is_none_or(|side| !each.expr.mentions(side)));
        let others = known.clone().filter(|each| !each.durations.is_exact);
        let clock = rule.operator.order().filter(|_| absent.is_none());
        let all: Vec<_> = known
            .filter(|each| each.durations.is_exact)
            .flat_map(|each| &each.durations.bounds)
            .copied()
            .chain(clock)
            .collect();
        for (first, second) in pairs {
            self.spend(1)?;
            let period =
                |side| if side == from.0 { froms.period(first) } else { tos.period(second) };
            let times = |each: &Difference| {
                [each.from, each.to].map(|(side, at)| endpoint(period(side), at))
            };
            let written = |each: &Difference| times(each).map(|time| spread.written(time));
            let holds = |each: &Difference, times| length(times) <= each.most;
            // Putting the events of one written timestamp in order is the purpose of `sequence`, so
            // those are compared by their moved times.
            let holds_as_written = |each: &Difference| match written(each) {
                [one, other] if one == other => holds(each, times(each)),
                apart => holds(each, apart),
            };
            if length(written(&bound)) == gap
                && all.iter().all(|each| holds(each, times(each)))
                    != all.iter().all(holds_as_written)
            {
                let (one, other) = (froms.interval(first), tos.interval(second));
                let pair =
                    if from.0 == Side::Left { Pair(&one, &other) } else { Pair(&other, &one) };
                if self.meets(pair, others.clone())? {
                    return written(&bound).into_iter().min();
                }
            }
        }
        None
    }

    fn warning(
        &self,
        conjunct: &Conjunct,
        spread: &Spread,
        (bound, gap): (Difference, i128),
        time: Time,
    ) -> Diagnostic {
        let events = Events::of(self.trace);
        let (tick, ticks) = (events.tick(), gap.unsigned_abs() as u64);
        let message = format!(
            "the ticks that ‹sequence› adds take the gap of {} from {} to the other side of this bound",
            tick.map_or(ticks.to_string(), |tick| tick.spell(ticks)),
            date_or_ticks(time, events.calendar()),
        );
        let half = half_step(spread, tick);
        let safe = if gap <= bound.most { gap + i128::from(half) } else { gap - i128::from(half) };
        let help = match half > spread.longest_move() {
            true => format!(
                "put the bound between two timestamps, as `{}` is",
                literal(safe.unsigned_abs(), tick)
            ),
            false => {
                "give a finer ‹time-unit›, and put the bound between two timestamps".to_owned()
            }
        };
        self.program.source().warning(conjunct.span.clone(), message).with_help(help)
    }
}

/// Half the step between written timestamps. A short log may have a step of many seconds by chance,
/// so such a step counts as one second.
fn half_step(spread: &Spread, tick: Option<TimeUnit>) -> u64 {
    let second = tick.map(|tick| (1_000_000_000 / tick.duration().as_nanos()) as u64);
    second
        .filter(|&ticks| ticks > 1 && spread.step().is_multiple_of(ticks))
        .unwrap_or(spread.step())
        / 2
}

/// The gaps between two different timestamps that a move could take across a bound.
fn gaps_near(bound: Difference, spread: &Spread) -> impl Iterator<Item = i128> {
    let (step, moved) = (i128::from(spread.step()), i128::from(spread.longest_move()));
    // The moves keep the order of events, and so whether a gap is above or below 0.
    let multiples = (step > 0 && !(-1..=0).contains(&bound.most))
        .then(|| (bound.most - moved).div_euclid(step) + 1..=(bound.most + moved).div_euclid(step));
    multiples.into_iter().flatten().filter(|&count| count != 0).map(move |count| count * step)
}

fn endpoint(period: Period, at: Endpoint) -> Time {
    if at == Endpoint::Start { period.start } else { period.end }
}

fn length([from, to]: [Time; 2]) -> i128 {
    i128::from(to) - i128::from(from)
}

/// A number of ticks as a literal of the rule language, such as `2.5s`.
fn literal(ticks: u128, tick: Option<TimeUnit>) -> String {
    let Some(tick) = tick else { return ticks.to_string() };
    let nanoseconds = ticks.saturating_mul(tick.duration().as_nanos());
    let seconds = format!("{}.{:09}", nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000);
    seconds.trim_end_matches('0').trim_end_matches('.').to_owned() + "s"
}
