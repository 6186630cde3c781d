//! Explains a no by listing the invariant that proves it.

use nfer_check::phrases::quoted;
use nfer_lang::program::Program;

use super::line::{Line, LineKind};

/// How many statements are shown, and how many rules for the target.
const MOST_STATEMENTS: usize = 60;
const MOST_RULES: usize = 20;

pub(super) fn lines(program: &Program, target: &str, statements: &[String]) -> Vec<Line> {
    let mut lines = vec![
        Line::new(0, LineKind::Cause, format!("no {} is derived", quoted(target))),
        Line::new(1, LineKind::Cause, "the trace meets this invariant, and every rule keeps it"),
    ];
    let details = statements.iter().map(|it| Line::new(2, LineKind::Detail, it));
    lines.extend(details.take(MOST_STATEMENTS));
    lines.extend(Line::omitted(2, statements.len().saturating_sub(MOST_STATEMENTS), "more fact"));
    lines.push(Line::new(1, LineKind::Cause, "so no rule for it can match"));
    let rules = program.names().find(target).map_or(&[][..], |name| program.producers(name));
    lines.extend(rules.iter().take(MOST_RULES).map(|&id| Line::rule(2, program, id)));
    lines.extend(Line::omitted(2, rules.len().saturating_sub(MOST_RULES), "more rule"));
    lines
}
