//! Puts a [`Retention`] into words and into JSON, with its warnings and advice.

use std::fmt;

use nfer_base::wording::counted;
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::program::{Inclusive, NameId, Operator, Program, Rule, Split, TimeRelation};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Hold, Kept, Need, Retention, lag};
use crate::forward::stream::frontier::Frontier;

/// The warning for a rule whose results are known only at the end of the input.
pub(super) fn held_note(program: &Program, rule: &Rule, hold: Option<Hold>) -> Diagnostic {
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

/// The warning for an `all` whose members are matches that may stay open for ever.
pub(super) fn stall_note(program: &Program, rule: &Rule) -> Diagnostic {
    let [name, members] = [rule.origin.name, rule.left.name].map(|name| program.names().text(name));
    let message = format!(
        "one `{members}` that starts and never ends would hold up later results for `{name}` for ever"
    );
    let warning = program.source().warning(rule.origin.span.clone(), message);
    warning
        .with_help("put a `within` on the rule that pairs its start with its end")
        .of_kind(DiagnosticKind::Pending)
}

/// The change that would keep a rule from needing one operand for ever. `partner` is the other
/// operand, and `future` is its frontier.
pub(super) fn remedy(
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
