//! Why an interval that matches is not derived: exclusion, a deadline, or minimality.

use std::collections::BTreeSet;

use nfer_base::wording::counted;
use nfer_check::phrases::{self, Voice};
use nfer_core::{Interval, Limit};
use nfer_lang::program::{Rule, RuleId};
use nfer_lang::reference::{Pair, apply, is_pending};

use super::causes::Causes;
use super::line::{Line, LineKind};
use super::lost::{Loss, Losses};
use crate::show::forms;
use crate::show::pool::Intervals;

/// How many excluded intervals of a rule are shown, and how many pending ones.
const MOST_SHOWN: usize = 3;

impl Causes<'_> {
    /// Says what keeps an exclusive rule from using the intervals that meet its guard.
    pub(super) fn all_excluded(
        &mut self,
        depth: usize,
        id: RuleId,
        lefts: &dyn Intervals,
    ) -> Result<(), Limit> {
        let (program, rule) = (self.pools.program, self.pools.program.rule(id));
        let forward = self.pools.forward(rule.head);
        let waiting: BTreeSet<_> = forward.pending(id).map(|fact| forward.interval(fact)).collect();
        waiting.iter().take(MOST_SHOWN).for_each(|left| self.pending(depth, rule, left));
        let more = waiting.len().saturating_sub(MOST_SHOWN);
        self.lines.extend(Line::omitted(depth, more, "more pending one"));

        let (relaxed, mut first, mut count) = (forms::without_deadline(rule), BTreeSet::new(), 0);
        for left in (0..lefts.len()).map(|index| lefts.interval(index)) {
            self.allowance.meter.check_time()?;
            if apply(program, &relaxed, Pair(&left, &left))?.is_some() && !waiting.contains(&left) {
                count += usize::from(first.insert(left));
                if first.len() > MOST_SHOWN {
                    first.pop_last();
                }
            }
        }
        for left in &first {
            if !self.exclusion(depth, rule, left)? {
                let left = phrases::member(&self.voice, rule.left.name, left);
                let text =
                    format!("what excludes {left} is not among the intervals that were derived");
                self.say(depth, LineKind::Note, text);
            }
        }
        if count > first.len() {
            let more = counted(count - first.len(), "more interval");
            self.say(depth, LineKind::Note, format!("and so on, for {more}"));
        }
        Ok(())
    }

    /// Says what excludes an interval, if anything does.
    fn exclusion(&mut self, depth: usize, rule: &Rule, left: &Interval) -> Result<bool, Limit> {
        let Some((excluder, right)) = self.pools.excluder(rule, left)?.zip(rule.right.as_ref())
        else {
            return Ok(false);
        };
        let cited = [(rule.left.name, left), (right.name, &excluder)];
        let [one, other] = cited.map(|(name, each)| phrases::member(&self.voice, name, each));
        let text = match rule.selection() {
            Some(clause) => {
                let clause = phrases::source(self.pools.program, &clause.span);
                let [start, end] = [excluder.start(), excluder.end()].map(|at| self.voice.time(at));
                format!("`{clause}` drops {one} for the shorter one from {start} to {end}")
            }
            None => format!("{one} is excluded by {other}"),
        };
        self.cite(Line::new(depth, LineKind::Cause, text), &cited);
        Ok(true)
    }

    /// Says that nothing excludes an interval so far, but that the trace ends before its deadline.
    fn pending(&mut self, depth: usize, rule: &Rule, left: &Interval) {
        let (voice, end) = (self.voice, self.pools.program.trace_end());
        let Some(deadline) = &rule.deadline else { return };
        let text = format!("{} is pending", phrases::member(&voice, rule.left.name, left));
        self.cite(Line::new(depth, LineKind::Cause, text), &[(rule.left.name, left)]);
        let text = format!(
            "nothing excludes it so far, but the trace ends at {}, {} before its deadline",
            voice.time(end),
            voice.length(deadline.due(left.end()).saturating_sub(end)),
        );
        self.say(depth + 1, LineKind::Detail, text);
    }

    /// Names an interval that the rule would match, had it not been excluded or dropped.
    pub(super) fn lost_premise(&mut self, depth: usize, id: RuleId) -> Result<(), Limit> {
        let (pools, rule) = (self.pools, self.pools.program.rule(id));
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
        let premise = phrases::member(&self.voice, name, &premise);
        self.say(depth, LineKind::Cause, format!("{premise} would match, but is not derived"));
        self.loss(depth + 1, &loss)
    }

    /// Shows the rule that lost a candidate, and says why it did.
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
        if is_pending(program, rule, left) {
            self.pending(depth + 1, rule, left);
        } else if let Some(clause) = rule.selected_by() {
            self.exclusion(depth + 1, program.rule(clause.selecting), candidate)?;
        } else if let Some(rival) = self.pools.rival(rule.head, candidate) {
            let [one, other] =
                [candidate, &rival].map(|each| phrases::member(&self.voice, rule.head, each));
            let text = format!("{one} is dropped by minimality because of {other}");
            self.cite(Line::new(depth + 1, LineKind::Cause, text), &[(rule.head, &rival)]);
        }
        Ok(())
    }
}
