//! Why one rule makes nothing, although its operands have intervals.

use nfer_base::budget::Meter;
use nfer_core::{Interval, Limit};
use nfer_lang::program::{NameId, Operator, Rule, RuleId};
use nfer_lang::reference::{Pair, apply};

use super::line::{Line, LineKind};
use super::lost::{Loss, Losses};
use super::nearest::Nearest;
use super::pairs::Allowance;
use super::pools::{Members, Pools};
use nfer_check::phrases::{self, counted, requirements};

/// How many failed conjuncts of a pair, or excluded intervals of a rule, are shown.
const MOST_SHOWN: usize = 3;
/// How many intervals of a name that is too large to hold are looked at.
const SAMPLE: usize = 10_000;

/// Writes the lines of an explanation, and finds the causes at its leaves.
pub(super) struct Causes<'a> {
    pools: &'a Pools<'a>,
    allowance: Allowance<'a>,
    /// Found when first needed.
    losses: Option<Losses>,
    pub lines: Vec<Line>,
}

impl<'a> Causes<'a> {
    pub fn new(pools: &'a Pools<'a>, meter: &'a Meter) -> Self {
        Causes { pools, allowance: Allowance::new(meter), losses: None, lines: Vec::new() }
    }

    pub fn say(&mut self, depth: usize, kind: LineKind, text: impl Into<String>) {
        self.lines.push(Line::new(depth, kind, text));
    }

    /// Adds a line about intervals of these names.
    fn cite(&mut self, line: Line, cited: &[(NameId, &Interval)]) {
        let visible = cited.iter().filter(|(name, _)| !self.pools.program.names().is_hidden(*name));
        let mut intervals: Vec<Interval> = visible.map(|&(_, interval)| interval.clone()).collect();
        intervals.dedup();
        self.lines.push(line.about(intervals));
    }

    /// Says why a rule, none of whose premises is known to be empty, makes nothing.
    pub fn explain(&mut self, depth: usize, id: RuleId) {
        if let Err(limit) = self.try_to_explain(depth, id) {
            self.say(depth, LineKind::Note, format!("the search for the cause stopped: {limit}"));
        }
    }

    fn try_to_explain(&mut self, mut depth: usize, id: RuleId) -> Result<(), Limit> {
        let (pools, program) = (self.pools, self.pools.program);
        let rule = program.rule(id);
        let names = [rule.left.name, pools.premises(rule).next_back().unwrap_or(rule.left.name)];
        let most = |name| if pools.is_complete(name) { usize::MAX } else { SAMPLE };
        let [lefts, rights] = names.map(|name| pools.of(name).sample(most(name)));

        let unfinished: Vec<_> =
            pools.premises(rule).filter(|&name| !pools.is_complete(name)).collect();
        if !unfinished.is_empty() {
            let list: Vec<_> =
                unfinished.iter().map(|&name| phrases::name(program, name)).collect();
            let text = format!(
                "the cause is not known, since {} could not be evaluated in full",
                list.join(" and ")
            );
            if lefts.len() == 0 || rights.len() == 0 || self.allowance.meter.check_time().is_err() {
                self.say(depth, LineKind::Note, text);
                return Ok(());
            }
            self.say(depth, LineKind::Note, format!("{text}; of the first intervals derived:"));
            depth += 1;
        }

        let nearest = Nearest::find(program, rule, [&lefts, &rights], &mut self.allowance)?;
        match &nearest.related {
            Some([left, right]) if apply(program, rule, Pair(left, right))?.is_some() => {
                self.match_of_no_use(depth, id, &lefts, Pair(left, right))?;
            }
            Some([left, right]) => self.near_miss(depth, rule, Pair(left, right), names)?,
            None => {}
        }
        if let Some([left, right]) = &nearest.unrelated {
            self.unrelated(depth, rule, Pair(left, right), nearest.related.is_some());
        }
        if nearest.capped {
            let text =
                "the search was capped: each interval was tried only with those nearest in time";
            self.say(depth, LineKind::Note, text);
        }
        if pools.stopped.is_none() { self.lost_premise(depth, id) } else { Ok(()) }
    }

    /// A pair is in the relation, but fails the `where` or has no period.
    fn near_miss(
        &mut self,
        depth: usize,
        rule: &Rule,
        pair: Pair,
        names: [NameId; 2],
    ) -> Result<(), Limit> {
        let program = self.pools.program;
        let mut failures = Vec::new();
        for conjunct in requirements(rule) {
            if let Some(failure) = phrases::failure(program, conjunct, pair)? {
                failures.push((failure, phrases::values(program, rule, [&conjunct.expr], pair)));
            }
            if failures.len() == MOST_SHOWN {
                break;
            }
        }
        if failures.is_empty() {
            let values = phrases::values(program, rule, rule.endpoints.iter().flatten(), pair);
            failures.push((phrases::NO_PERIOD.to_owned(), values));
        }
        let noun =
            if matches!(rule.operator, Operator::Inclusive(_)) { "pair" } else { "interval" };
        let text =
            format!("no {noun} matches; the nearest is {}", phrases::pair(program, rule, pair));
        self.cite(
            Line::new(depth, LineKind::Cause, text),
            &[(names[0], pair.0), (names[1], pair.1)],
        );
        for (failure, values) in failures {
            self.say(depth + 1, LineKind::Detail, phrases::with_values(&failure, &values));
        }
        Ok(())
    }

    fn unrelated(&mut self, depth: usize, rule: &Rule, pair: Pair, others_are_related: bool) {
        let (Operator::Inclusive(op), Some(right)) = (rule.operator, &rule.right) else { return };
        let (program, relation) = (self.pools.program, op.keyword());
        let both = phrases::pair(program, rule, pair);
        let line = if others_are_related {
            let text =
                format!("{both} meet the equalities, but are not in the relation `{relation}`");
            Line::new(depth, LineKind::Cause, text)
        } else {
            let [left, right] =
                [rule.left.name, right.name].map(|name| phrases::name(program, name));
            let text = format!("no pair of {left} and {right} is in the relation `{relation}`");
            self.say(depth, LineKind::Cause, text);
            Line::new(depth + 1, LineKind::Detail, format!("the nearest is {both}"))
        };
        self.cite(line, &[(rule.left.name, pair.0), (right.name, pair.1)]);
    }

    /// Something matches, so if the rule makes nothing, that is for exclusion.
    fn match_of_no_use(
        &mut self,
        depth: usize,
        id: RuleId,
        lefts: &dyn Members,
        pair: Pair,
    ) -> Result<(), Limit> {
        let (program, rule) = (self.pools.program, self.pools.program.rule(id));
        if !rule.is_exclusive() {
            let text = format!("{} would match", phrases::pair(program, rule, pair));
            self.say(depth, LineKind::Note, text);
            return Ok(());
        }
        let mut matching = std::collections::BTreeSet::new();
        let mut count = 0;
        for left in (0..lefts.len()).map(|index| lefts.interval(index)) {
            if apply(program, rule, Pair(&left, &left))?.is_some() {
                count += usize::from(matching.insert(left));
                if matching.len() > MOST_SHOWN {
                    matching.pop_last();
                }
            }
        }
        for left in &matching {
            if !self.exclusion(depth, rule, left)? {
                let left = phrases::member(program, rule.left.name, left);
                let text =
                    format!("what excludes {left} is not among the intervals that were derived");
                self.say(depth, LineKind::Note, text);
            }
        }
        if count > matching.len() {
            let more = counted(count - matching.len(), "more interval");
            self.say(depth, LineKind::Note, format!("and so on, for {more}"));
        }
        Ok(())
    }

    /// Says what excludes an interval, if anything does.
    fn exclusion(&mut self, depth: usize, rule: &Rule, left: &Interval) -> Result<bool, Limit> {
        let program = self.pools.program;
        let Some((excluder, right)) = self.pools.excluder(rule, left)?.zip(rule.right.as_ref())
        else {
            return Ok(false);
        };
        let cited = [(rule.left.name, left), (right.name, &excluder)];
        let [one, other] = cited.map(|(name, interval)| phrases::member(program, name, interval));
        self.cite(
            Line::new(depth, LineKind::Cause, format!("{one} is excluded by {other}")),
            &cited,
        );
        Ok(true)
    }

    /// Names an interval that the rule would match, had it not been excluded or dropped.
    fn lost_premise(&mut self, depth: usize, id: RuleId) -> Result<(), Limit> {
        let (pools, program) = (self.pools, self.pools.program);
        let rule = program.rule(id);
        let losses = match &mut self.losses {
            Some(losses) => losses,
            empty => empty.insert(Losses::find(pools, &mut self.allowance)?),
        };
        let sources = losses.of_name[rule.head.0].iter().filter_map(|lost| lost.from);
        let mut found = None;
        for (_, name, index) in sources.filter(|&(by, ..)| by == id).take(MOST_SHOWN) {
            let premise = &losses.of_name[name.0][index];
            if pools.excluder(rule, &premise.interval)?.is_none() {
                found = Some((name, premise.interval.clone(), premise.loss.clone()));
                break;
            }
        }
        let Some((name, premise, loss)) = found else {
            if losses.capped {
                let text = "not every excluded or dropped interval was tried in this rule";
                self.say(depth, LineKind::Note, text);
            }
            return Ok(());
        };
        let text =
            format!("{} would match, but is not derived", phrases::member(program, name, &premise));
        self.say(depth, LineKind::Cause, text);
        self.loss(depth + 1, &loss)
    }

    fn loss(
        &mut self,
        depth: usize,
        Loss { rule: id, left, candidate }: &Loss,
    ) -> Result<(), Limit> {
        let (program, rule) = (self.pools.program, self.pools.program.rule(*id));
        self.lines.push(Line::rule(depth, program, *id));
        if self.exclusion(depth + 1, rule, left)? {
            return Ok(());
        }
        if let Some(rival) = self.pools.rival(rule.head, candidate) {
            let [one, other] =
                [candidate, &rival].map(|each| phrases::member(program, rule.head, each));
            let text = format!("{one} is dropped by minimality because of {other}");
            self.cite(Line::new(depth + 1, LineKind::Cause, text), &[(rule.head, &rival)]);
        }
        Ok(())
    }
}
