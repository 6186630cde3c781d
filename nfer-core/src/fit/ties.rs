//! Warns of *ties*: events that share a timestamp, where that changes what a rule gives.
//!
//! Neither of two tied events is `before` the other, and two that are equal in all else are counted
//! as one. If the option `sequence` has moved ties apart, the checks of `gaps` run instead.

use std::hash::BuildHasher;
use std::slice;
use std::sync::Arc;

use foldhash::HashSet;
use foldhash::fast::FixedState;
use nfer_base::budget::Meter;
use nfer_base::interval::{Interval, Period, Time, interval};
use nfer_base::value::Comparison::{Greater, Less};
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::{ClockTest, Conjunct, NameId, Program, Rule, RuleId, Side, Statistic};
use nfer_lang::reference::Pair;
use nfer_trace::Trace;
use nfer_trace::rows::{Block, Events};

use super::time_index::{TimeIndex, equated_keys};

const MOST_WARNINGS: usize = 5;
/// All rules together go through the trace at most this often, and try at most this many pairs.
const MOST_PASSES: usize = 8;
const MOST_PAIRS: usize = 20_000;

/// A search for examples, which ends when it has done its share of work.
pub(super) struct TieFinder<'a> {
    pub(super) program: &'a Program,
    pub(super) trace: &'a Trace,
    rows_left: usize,
    pairs_left: usize,
    counted: HashSet<NameId>,
}

/// The warnings for `rules`, whose durations must already be in the trace's ticks. A trace in line
/// order has no ties.
pub(crate) fn warnings(
    program: &Program,
    rules: &[RuleId],
    trace: &Trace,
    meter: &Arc<Meter>,
) -> Vec<Diagnostic> {
    if Events::of(trace).timeline().is_some() {
        return Vec::new();
    }
    let rows_left = MOST_PASSES * trace.len().max(MOST_PAIRS);
    let mut search = TieFinder {
        program,
        trace,
        rows_left,
        pairs_left: MOST_PAIRS,
        counted: HashSet::default(),
    };
    let warnings = rules.iter().map(|&id| program.rule(id)).flat_map(|rule| {
        match Events::of(trace).spread() {
            Some(spread) => {
                [search.moved_gap(rule, spread, meter), search.rounded_gap(rule, spread)]
            }
            None => [search.same_time(rule), search.repeats(rule)],
        }
    });
    warnings.flatten().take(MOST_WARNINGS).map(|it| it.of_kind(DiagnosticKind::Mismatch)).collect()
}

/// All conjuncts that a rule tests on a pair of operands.
pub(super) fn conditions(rule: &Rule) -> impl Iterator<Item = &Conjunct> + Clone {
    rule.guard.iter().chain(&rule.condition)
}

fn instant(period: Period) -> Option<Time> {
    (period.start == period.end).then_some(period.start)
}

impl<'a> TieFinder<'a> {
    /// Charges for visiting this many rows. Returns `None` if that exceeds the allowance.
    pub(super) fn spend(&mut self, rows: usize) -> Option<()> {
        self.rows_left = self.rows_left.checked_sub(rows)?;
        Some(())
    }

    /// Whether a pair meets all the conditions, or `None` once too many pairs have been tried.
    pub(super) fn meets<'c>(
        &mut self,
        pair: Pair,
        mut conditions: impl Iterator<Item = &'c Conjunct>,
    ) -> Option<bool> {
        self.pairs_left = self.pairs_left.checked_sub(1)?;
        Some(conditions.all(|each| pair.satisfies(self.program, slice::from_ref(each)) == Ok(true)))
    }

    fn blocks(&self, name: NameId) -> &'a [Block] {
        Events::of(self.trace).blocks(self.program.names().text(name))
    }

    fn instants(
        &mut self,
        name: NameId,
        salt: impl Fn(&str) -> Option<u64>,
    ) -> Option<TimeIndex<'a>> {
        self.spend(self.blocks(name).iter().map(|block| block.rows().len()).sum())?;
        Some(TimeIndex::new(Events::of(self.trace), self.program.names().text(name), instant, salt))
    }

    /// A warning if two tied events would match the rule were the one on the later line a tick
    /// later.
    fn same_time(&mut self, rule: &Rule) -> Option<Diagnostic> {
        let (earlier, later) = match rule.operator.clock() {
            [ClockTest(End, Less, Start)] => (Side::Left, Side::Right),
            [ClockTest(Start, Greater, End)] => (Side::Right, Side::Left),
            _ => return None,
        };
        // Where times are bare ticks, equal ones are meant to be equal.
        Events::of(self.trace).tick()?;
        if rule.operands().any(|operand| self.blocks(operand.name).is_empty()) {
            return None;
        }
        let mut column = |side| self.instants(rule.operand(side)?.name, equated_keys(rule, side));
        let (firsts, seconds) = (column(earlier)?, column(later)?);
        for (first, second) in firsts.pairs(&seconds, 0) {
            if rule.reads_one_name_twice() && first.row() == second.row() {
                continue;
            }
            if firsts.place(first) > seconds.place(second) {
                self.spend(1)?;
                continue;
            }
            let (one, other) = (firsts.interval(first), a_tick_later(&seconds.interval(second)));
            let pair = if earlier == Side::Left { Pair(&one, &other) } else { Pair(&other, &one) };
            if self.meets(pair, conditions(rule))? {
                let message = format!(
                    "the {} on {} and the {} on {} have the same time, so neither is before the other",
                    cited(one.name()),
                    firsts.cite(first),
                    cited(other.name()),
                    seconds.cite(second),
                );
                let help = "give ‹line-order› to put events of one timestamp in the order of their lines, or \
                    ‹sequence› to move them apart";
                let warning = self.program.source().warning(rule.origin.body.clone(), message);
                return Some(warning.with_help(help));
            }
        }
        None
    }

    /// A warning if the rule counts or sums events of which two are equal, and so count as one.
    fn repeats(&mut self, rule: &Rule) -> Option<Diagnostic> {
        let counts = |statistic| {
            matches!(
                statistic,
                Statistic::Count | Statistic::Sum | Statistic::Mean | Statistic::Percentile(_)
            )
        };
        let aggregate = rule.aggregates.iter().find(|aggregate| counts(aggregate.statistic))?;
        let name = rule.right.as_ref()?.name;
        // Events that patterns make carry their line numbers, so they can be equal only if one line
        // holds several JSON objects.
        let has_patterns = !Events::of(self.trace).patterns_matched().is_empty();
        let shares_lines = |block: &Block| {
            (1..block.rows().len()).any(|row| block.line(row - 1) == block.line(row))
        };
        if !self.counted.insert(name) || has_patterns && !self.blocks(name).iter().any(shares_lines)
        {
            return None;
        }
        let starts = self.blocks(name).iter().flat_map(|block| block.rows().map(|row| row[0]));
        if starts.is_sorted_by(|a, b| a < b) {
            return None;
        }
        let members = self.instants(name, |key| Some(FixedState::default().hash_one(key)))?;
        let mut pairs = members.runs().flat_map(|run| run.windows(2));
        let pair = pairs.find(|pair| members.interval(pair[0]) == members.interval(pair[1]))?;
        let message = format!(
            "the {} on {} repeats the one on {}, and they count as one",
            cited(self.program.names().text(name)),
            members.cite(pair[1]),
            members.cite(pair[0]),
        );
        let help = "if they are two events, give ‹line-order› or ‹sequence›, or add a key that tells them apart";
        Some(self.program.source().warning(aggregate.span.clone(), message).with_help(help))
    }
}

fn a_tick_later(event: &Interval) -> Interval {
    let time = event.start().saturating_add(1);
    interval(event.name().into(), Period { start: time, end: time }, event.map().clone())
}
