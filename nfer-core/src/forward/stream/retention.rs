//! How long a monitor keeps each name, worked out from the rules alone.
//!
//! It runs the frontiers of [`super::frontier`] on an imagined watermark that is later than any
//! timestamp, and reads off how far behind it each one lies.

use std::fmt;
use std::time::Duration;

use nfer_base::source::CitedLine;
use nfer_base::text::{cited, counted};
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{
    Endpoint, Inclusive, Minimality, NameId, Operator, Program, Rule, RuleId, Split, TimeRelation,
};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::frontier::{Frontier, Timing, close_cycle};
use super::holdback::can_supersede;
use super::narrowed;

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

/// The longest need for one name.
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

    /// For each name that is kept for ever, a sentence with the rule that keeps it and what would bound it.
    pub(crate) fn remedies(&self) -> impl Iterator<Item = String> {
        self.names.iter().filter_map(|Need { name, rule, line, remedy, .. }| {
            let (name, rule, remedy) = (cited(name), cited(rule), remedy.as_ref()?);
            Some(format!(
                "the rule for {rule} on {line} needs every {name}; {remedy} would bound that"
            ))
        })
    }

    /// A warning for each rule whose results can be known only at the end of the input, or may be held up until then.
    pub fn held(&self) -> &[Diagnostic] {
        &self.held
    }
}

/// How far a time lies behind the watermark.
fn lag(program: &Program, time: i128) -> Kept {
    let uses = program.time_uses();
    match u64::try_from((NOW - time).max(0)) {
        // Until there is a trace, a tick counts as a nanosecond.
        Ok(ticks) if uses.clock.is_none() && !uses.durations.is_empty() && ticks >= 1000 => {
            Kept::Time(Duration::from_micros(ticks.saturating_add(500) / 1000))
        }
        Ok(ticks) => Kept::Ticks(ticks),
        // Rules move the stand-ins by a few ticks, so a time counts as the one that it is nearest to.
        Err(_) if time > OLDEST_SESSION.midpoint(OLDEST_OPEN) => Kept::WhileOpen,
        Err(_) if time > NOW / 2 => Kept::InSession,
        Err(_) => Kept::ForEver,
    }
}

fn held_note(program: &Program, rule: &Rule, hold: Option<Hold>) -> Diagnostic {
    let name = program.names().text(rule.origin.name);
    let help = match hold {
        Some(Hold::TraceEnd) => "a monitor knows `trace.end` only then",
        None if rule.split() == Some(Split::Whole) => {
            "an `all` with no `every` or `gap` sums up the whole input"
        }
        None if rule.is_all() => {
            "a member may start arbitrarily early; put a `within` on the rules that derive them"
        }
        Some(Hold::Cycle) => {
            "on a cycle, minimality depends on the whole trace; turn it off with ‹minimal: false›"
        }
        None => {
            "a later event can always change them; bound the rule's timestamps, say with `within`"
        }
    };
    let message = format!("the results for `{name}` are held until the end of the input");
    program
        .source()
        .warning(rule.origin.span.clone(), message)
        .with_help(help)
        .of_kind(DiagnosticKind::Pending)
}

/// For an `all` whose members are matches that may stay open without end.
fn stall_note(program: &Program, rule: &Rule) -> Diagnostic {
    let [name, members] = [rule.origin.name, rule.left.name].map(|name| program.names().text(name));
    let message = format!(
        "one `{members}` that starts and never ends would hold up later results for `{name}` for ever"
    );
    let warning = program.source().warning(rule.origin.span.clone(), message);
    warning
        .with_help("put a `within` on the rule that pairs its start with its end")
        .of_kind(DiagnosticKind::Pending)
}

/// What would keep a rule from needing one operand for ever, given the other with its frontier.
fn remedy(
    program: &Program,
    rule: &Rule,
    (partner, future): (NameId, Frontier),
    is_held: bool,
) -> String {
    let relation = match rule.operator {
        Operator::Inclusive(operator) => Some(TimeRelation::Like(operator)),
        Operator::Exclusive(relation) | Operator::Group(relation) => Some(relation),
        Operator::Atomic | Operator::All => None,
    };
    let is_open_ended = matches!(
        relation,
        Some(TimeRelation::After | TimeRelation::Like(Inclusive::Before | Inclusive::Also))
    );
    match rule.operator {
        _ if is_held => "turning minimality off on this cycle".to_owned(),
        _ if rule.split() == Some(Split::Whole) => "`every` or `gap` on that rule".to_owned(),
        _ if !is_open_ended && lag(program, future.start) == Kept::ForEver => {
            format!("a `within` on the rules for `{}`", program.names().text(partner))
        }
        Operator::Inclusive(Inclusive::Before) => {
            "`within` or `minimal per` on that rule".to_owned()
        }
        Operator::Exclusive(TimeRelation::Like(Inclusive::Also))
        | Operator::Group(TimeRelation::Like(Inclusive::Also)) => {
            "a limit on the difference of the two times in its `where`".to_owned()
        }
        _ => "`within` on that rule".to_owned(),
    }
}

impl fmt::Display for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Kept::Ticks(0) => f.write_str("until time moves on"),
            Kept::Ticks(ticks) => write!(f, "for {}", counted(*ticks as usize, "tick")),
            Kept::Time(time) => write!(f, "for {time:?}"),
            Kept::WhileOpen => f.write_str("while a minimal match is open"),
            Kept::InSession => f.write_str("while a session is open"),
            Kept::ForEver => f.write_str("for ever"),
        }
    }
}

impl fmt::Display for Retention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_LINES: usize = 40;
        if self.names.is_empty() {
            return f.write_str("A monitor keeps nothing.");
        }
        f.write_str("A monitor keeps:")?;
        let mut longest_first: Vec<&Need> = self.names.iter().collect();
        longest_first.sort_by_key(|need| std::cmp::Reverse(need.kept));
        for Need { name, kept, rule, line, remedy } in longest_first.into_iter().take(MOST_LINES) {
            write!(f, "\n  {} {kept}, for {} ({line})", name.escape_debug(), rule.escape_debug())?;
            remedy.iter().try_for_each(|remedy| write!(f, "; {remedy} would bound it"))?;
        }
        match self.names.len().saturating_sub(MOST_LINES) {
            0 => Ok(()),
            more => write!(f, "\n  {} for no longer", counted(more, "more name")),
        }
    }
}

/// A list of objects with `name`, `kept`, `ticks` or `seconds`, `rule`, `line` and `remedy`.
impl Serialize for Retention {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(&self.names)
    }
}

impl Serialize for Need {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("name", &self.name)?;
        object.serialize_entry(
            "kept",
            match self.kept {
                Kept::WhileOpen | Kept::InSession => "while-open",
                Kept::ForEver => "for-ever",
                _ => "bounded",
            },
        )?;
        match self.kept {
            Kept::Ticks(ticks) => object.serialize_entry("ticks", &ticks)?,
            Kept::Time(time) => object.serialize_entry("seconds", &time.as_secs_f64())?,
            _ => {}
        }
        object.serialize_entry("rule", &self.rule)?;
        object.serialize_entry("line", &self.line.number)?;
        object.serialize_entry("remedy", &self.remedy)?;
        object.end()
    }
}
