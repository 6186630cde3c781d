//! Groups: their members, and why none meets its `having`.

use std::collections::BTreeSet;

use nfer_base::interval::{Period, Place, Placed};
use nfer_base::wording::counted;
use nfer_check::phrases;
use nfer_core::{Interval, Limit, Value};
use nfer_lang::program::{Expr, Operator, Rule};
use nfer_lang::reference::{Pair, excludes, group_with, span_and_aggregates, summarise};

use super::causes::Causes;
use super::line::{Line, LineKind};
use super::nearest::Miss;
use super::tally::{Counted, tally};
use crate::show::narrator::Narrator;
use crate::show::pairs::distance;
use crate::show::pool::Intervals;

/// How many members of a group are listed.
const MOST_MEMBERS: usize = 5;

impl Narrator<'_> {
    /// A group's size and aggregates, with the first of its members below.
    pub(super) fn group<'m>(
        &self,
        depth: usize,
        rule: &Rule,
        (size, values): (usize, &[Option<Value>]),
        members: impl Iterator<Item = &'m Interval>,
    ) -> Vec<Line> {
        let right = rule.right.as_ref().expect("a group has two operands");
        let value = |(index, value): (usize, &Option<Value>)| {
            let written = phrases::source(self.program, &rule.aggregates[index].span);
            let measure = self.measure(rule, &Expr::Aggregate(index));
            match value {
                Some(value) => format!("{written} = {}", self.quantity(measure, value)),
                None => format!("{written} undefined"),
            }
        };
        let values: Vec<_> = values.iter().enumerate().map(value).collect();
        let name = phrases::name(self.program, right.name);
        let size_text = format!("its group of {name} has {}", counted(size, "member"));
        let mut lines =
            vec![Line::new(depth, LineKind::Detail, phrases::with_values(&size_text, &values))];
        for member in members.take(MOST_MEMBERS) {
            let text = self.alias(right) + &phrases::member(self, right.name, member);
            let line = Line::new(depth + 1, LineKind::Interval, text);
            lines.push(line.citing(self.program, &[(right.name, member)]));
        }
        if let more @ 1.. = size.saturating_sub(lines.len() - 1) {
            lines.push(Line::new(depth + 1, LineKind::Note, format!("and {more} more")));
        }
        lines
    }
}

/// The members of one interval's group. The `outsider` is the interval that comes nearest to being
/// a member without being one.
struct Gathered {
    members: BTreeSet<Interval>,
    counted: Counted,
    outsider: Option<Interval>,
}

impl Causes<'_> {
    /// Says how the group that comes nearest falls short, given that some interval has a group.
    pub(super) fn shortfall(&mut self, depth: usize, rule: &Rule) -> Result<(), Limit> {
        let (pools, program, voice) = (self.pools, self.pools.program, self.voice);
        let tally = tally(pools, rule, self.allowance.meter);
        let mut nearest = None;
        for group @ Counted { left, .. } in &tally.groups {
            self.allowance.meter.check_time()?;
            let miss = Miss::of(program, &rule.having, &group.summary())?;
            if nearest.is_none_or(|best| (miss, left) < best) {
                nearest = Some((miss, left));
            }
        }
        if !tally.is_complete {
            self.say(depth, LineKind::Note, "the search was capped: not every group was counted");
        }
        let Some((_, left)) = nearest else { return Ok(()) };
        let gathered = self.gather(rule, left)?;
        let (summary, shown) =
            (gathered.counted.summary(), phrases::member(&voice, rule.left.name, left));
        if summarise(program, rule, summary)?.is_some() {
            self.say(depth, LineKind::Note, format!("the group of {shown} would match"));
            return Ok(());
        }
        let text = format!("no group matches; the nearest is that of {shown}");
        self.cite(Line::new(depth, LineKind::Cause, text), &[(rule.left.name, left)]);
        self.say_failures(depth + 1, rule, &rule.having, summary, None)?;
        self.say_group(depth + 1, rule, &gathered)
    }

    /// Lists the group of one interval.
    pub(super) fn group_of(
        &mut self,
        depth: usize,
        rule: &Rule,
        left: &Interval,
    ) -> Result<(), Limit> {
        self.say_group(depth, rule, &self.gather(rule, left)?)
    }

    fn gather(&self, rule: &Rule, left: &Interval) -> Result<Gathered, Limit> {
        let (program, right) = (self.pools.program, rule.right.as_ref().unwrap_or(&rule.left));
        let (pool, mut members, mut outsider) = (self.pools.of(right.name), BTreeSet::new(), None);
        if rule.is_all() {
            let all = BTreeSet::from_iter((0..pool.len()).map(|index| pool.interval(index)));
            members.extend(group_with(program, rule, &all, left)?.into_iter().cloned());
        }
        for index in (0..pool.len()).filter(|&index| is_related(rule, left, pool.places(index))) {
            self.allowance.meter.check_time()?;
            let other = pool.interval(index);
            let pair = Pair(left, &other);
            if excludes(program, rule, pair)? {
                members.insert(other);
            } else if other != *left {
                let miss = Miss::of(program, &rule.condition, &pair)?;
                let rank = (miss, distance(left.places(), other.places()));
                if outsider.as_ref().is_none_or(|(best, _)| rank < *best) {
                    outsider = Some((rank, other));
                }
            }
        }
        let (span, values) = span_and_aggregates(program, rule, left, &Vec::from_iter(&members))?;
        let counted = Counted { left: left.clone(), span, values };
        Ok(Gathered { members, counted, outsider: outsider.map(|(_, other)| other) })
    }

    fn say_group(
        &mut self,
        depth: usize,
        rule: &Rule,
        Gathered { members, counted: Counted { left, values, .. }, outsider }: &Gathered,
    ) -> Result<(), Limit> {
        self.lines.extend(self.voice.group(depth, rule, (members.len(), values), members.iter()));
        let Some((other, right)) = outsider.as_ref().zip(rule.right.as_ref()) else {
            return Ok(());
        };
        let shown = phrases::member(&self.voice, right.name, other);
        let text = format!("the nearest outside the group is {shown}");
        self.cite(Line::new(depth, LineKind::Detail, text), &[(right.name, other)]);
        self.say_failures(depth + 1, rule, &rule.condition, Pair(left, other), None)
    }
}

fn is_related(rule: &Rule, left: &Interval, right: Period<Place>) -> bool {
    matches!(rule.operator, Operator::Group(relation) if relation.holds(left.places(), right))
}
