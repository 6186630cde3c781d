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
use nfer_lang::program::{
    Component, Endpoint, Minimality, NameId, Operator, Program, Rule, RuleId, Split,
};
use wording::{held_note, remedy, stall_note};

use super::frontier::{Frontier, Timing, close_cycle};
use super::holdback::can_supersede;
use super::narrowed;
use crate::forward::pushdown::Narrowed;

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
        let components = program.components_for(wanted.iter().copied());
        let rules = narrowed(program, &components, wanted);
        let frontiers = Frontier::at(NOW).for_each_name(program, complete);
        let (longest, needs) = (vec![Some(0); frontiers.len()], vec![None; frontiers.len()]);
        let mut analysis = Analysis { program, frontiers, longest, needs, held: Vec::new() };
        for component in components {
            analysis.add(component, &rules);
        }
        analysis.held.dedup();
        Retention { names: analysis.needs.into_iter().flatten().collect(), held: analysis.held }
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

/// What is known after some of the components. All lists but `held` are indexed by name.
struct Analysis<'a> {
    program: &'a Program,
    frontiers: Vec<Frontier>,
    /// The greatest length of an interval, if the rules bound it.
    longest: Vec<Option<i128>>,
    needs: Vec<Option<Need>>,
    held: Vec<Diagnostic>,
}

/// A rule of the component that is being analysed.
struct TimedRule<'a> {
    id: RuleId,
    rule: &'a Rule,
    timing: Timing<'a>,
    /// The names of its operands. A rule with one operand has it twice.
    operands: [usize; 2],
    /// Whether minimality or a `minimal per` selects among its results.
    selects: bool,
    hold: Option<Hold>,
}

impl Analysis<'_> {
    /// Analyses a component, after all that it depends on.
    fn add(&mut self, component: &Component, narrowed: &[Narrowed]) {
        let program = self.program;
        let is_minimal = program.minimality() != Minimality::Off;
        let heads = Vec::from_iter(component.rules.iter().map(|&id| program.rule(id).head.0));
        if component.cyclic {
            heads.iter().for_each(|&head| self.longest[head] = None);
        }
        let awaits_end = |&id: &RuleId| program.rule(id).awaits(Endpoint::End);
        let hold = match component.cyclic && is_minimal {
            true => Some(Hold::Cycle),
            false => component.rules.iter().any(awaits_end).then_some(Hold::TraceEnd),
        };
        let rules = Vec::from_iter(component.rules.iter().map(|&id| {
            let (written, Narrowed { rule, innermost_per }) = (program.rule(id), &narrowed[id.0]);
            let operands =
                [Left, Right].map(|side| written.operand(side).unwrap_or(&written.left).name.0);
            let timing =
                Timing::new(rule, operands.map(|name| self.longest[name]), program.order());
            let selects = is_minimal || innermost_per.is_some();
            TimedRule { id, rule, timing, operands, selects, hold }
        }));
        close_cycle(&mut self.frontiers, &heads, |frontiers| {
            for (rule, &head) in rules.iter().zip(&heads) {
                frontiers[head] = frontiers[head].or(rule.flow(frontiers).1);
            }
        });
        for (rule, &head) in rules.iter().zip(&heads) {
            let longest = self.longest[head].zip(rule.timing.longest_result());
            self.longest[head] = longest.map(|(a, b)| a.max(b));
            let (kept, results) = rule.flow(&self.frontiers);
            let kept = kept.map(|frontier| lag(program, frontier.start.max(frontier.end)));
            self.warn_if_held(rule, kept[0], results);
            self.record_needs(rule, kept);
        }
    }

    /// Warns if a rule's results wait for the end of the input, or may do so.
    fn warn_if_held(&mut self, timed: &TimedRule, left_kept: Kept, results: Frontier) {
        let (program, &TimedRule { rule, selects, hold, .. }) = (self.program, timed);
        if hold.is_some()
            || !rule.is_monotone() && left_kept == Kept::ForEver
            || selects && lag(program, results.end) == Kept::ForEver
        {
            self.held.push(held_note(program, rule, hold));
        } else if rule.is_all()
            && lag(program, self.frontiers[rule.left.name.0].start) == Kept::WhileOpen
        {
            self.held.push(stall_note(program, rule));
        }
    }

    /// Records the rule for each operand that it keeps for longer than any rule so far.
    fn record_needs(&mut self, &TimedRule { id, rule, hold, .. }: &TimedRule, kept: [Kept; 2]) {
        let (program, names) = (self.program, self.program.names());
        let awaits_end = hold == Some(Hold::TraceEnd);
        if rule.right.is_none() && !awaits_end {
            return;
        }
        for (side, operand) in rule.operands().enumerate() {
            let (slot, kept) = (&mut self.needs[operand.name.0], kept[side]);
            if slot.as_ref().is_some_and(|known| known.kept >= kept) {
                continue;
            }
            let partner = rule.operands().nth(1 - side).map(|partner| partner.name);
            let remedy = partner
                .filter(|_| kept == Kept::ForEver && !awaits_end)
                .map(|name| remedy(program, rule, (name, self.frontiers[name.0]), hold.is_some()));
            *slot = Some(Need {
                name: names.text(operand.name).to_string(),
                kept,
                rule: names.text(rule.origin.name).to_string(),
                line: program.cite(id),
                remedy,
            });
        }
    }
}

impl TimedRule<'_> {
    /// The frontier of the rows that the rule keeps of each operand, and that of its results.
    fn flow(&self, frontiers: &[Frontier]) -> ([Frontier; 2], Frontier) {
        if self.hold.is_some() {
            return ([Frontier::OPEN; 2], Frontier::OPEN);
        }
        let (rule, timing) = (self.rule, &self.timing);
        let future = self.operands.map(|name| frontiers[name]);
        let mut kept = [timing.usable(Left, future[1]), timing.usable(Right, future[0])];
        match rule.split().filter(|_| kept[0] != Frontier::CLOSED) {
            Some(Split::Every(_)) => return (kept, timing.results(future)),
            Some(Split::Gap(_)) => {
                let span = Frontier { start: future[0].start.min(OLDEST_SESSION), ..kept[0] };
                return ([Frontier::at(span.start), kept[1]], timing.results([span; 2]));
            }
            _ => {}
        }
        if !matches!(rule.operator, Operator::Inclusive(_)) {
            let left = kept[0].or(future[0]);
            kept[1] = timing.usable(Right, if rule.is_group() { left } else { future[0] });
            return (kept, timing.results([left, Frontier::OPEN]));
        }
        if can_supersede(rule) && self.selects && kept[0] == Frontier::OPEN {
            kept[0] = Frontier::at(OLDEST_OPEN);
        }
        (kept, timing.future_results(kept, future))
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
