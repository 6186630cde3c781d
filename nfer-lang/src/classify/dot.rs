//! Draws the rule graph in Graphviz's DOT language.

use std::collections::BTreeSet;

use nfer_base::text::steers_terminal;
use nfer_base::wording::excerpt;

use crate::program::{NameId, Program, RuleId};

const ON_CYCLE: &str = ", color=\"#d55e00\", penwidth=2";

/// Names are ellipses and written rules are boxes. Cycles are orange, an exclusive rule has a
/// double border, and an excluded operand's arrow is dashed.
pub fn dot(program: &Program) -> String {
    let names = program.names();
    // The cyclic component that each rule, and each name that one derives, lies in.
    let mut rule_cycle = vec![None; program.rules().len()];
    let mut name_cycle = vec![None; names.ids().len()];
    for (index, component) in program.components().iter().enumerate().filter(|(_, c)| c.cyclic) {
        for &id in &component.rules {
            rule_cycle[id.0] = Some(index);
            name_cycle[program.rule(id).head.0] = Some(index);
        }
    }
    let mut lines = vec!["digraph rules {".to_owned(), "  rankdir=LR;".to_owned()];
    for id in names.ids().filter(|&id| !names.is_hidden(id)) {
        let (label, style) = (quoted(names.text(id)), mark(name_cycle[id.0].is_some(), ON_CYCLE));
        lines.push(format!("  n{} [label={label}{style}];", id.0));
    }
    for id in (0..program.rules().len()).map(RuleId).filter(|&id| !program.rule(id).is_hidden()) {
        let (rule, inputs, cycle) = (program.rule(id), inputs(program, id), rule_cycle[id.0]);
        let body = excerpt(&program.source().text()[rule.origin.body.clone()]);
        let label = quoted(&format!("{body}\n{}", program.cite(id)));
        let border = mark(
            rule.is_exclusive() || inputs.iter().any(|&(_, excluded)| excluded),
            ", peripheries=2",
        );
        let style = mark(cycle.is_some(), ON_CYCLE);
        lines.push(format!("  r{} [label={label}, shape=box{border}{style}];", id.0));
        for (name, excluded) in inputs {
            let line = if excluded { "dashed, arrowhead=tee" } else { "solid" };
            let style = mark(cycle.is_some() && name_cycle[name.0] == cycle, ON_CYCLE);
            lines.push(format!("  n{} -> r{} [style={line}{style}];", name.0, id.0));
        }
        lines.push(format!("  r{} -> n{} [style=solid{style}];", id.0, rule.head.0));
    }
    lines.join("\n") + "\n}\n"
}

fn mark(applies: bool, attributes: &str) -> &str {
    if applies { attributes } else { "" }
}

/// The names that a written rule reads, through its hidden rules, and whether each is excluded.
fn inputs(program: &Program, id: RuleId) -> BTreeSet<(NameId, bool)> {
    let (mut inputs, mut pending) = (BTreeSet::new(), vec![(id, false)]);
    while let Some((id, excluded)) = pending.pop() {
        let rule = program.rule(id);
        // The second operand of a `minimal per` is the first again.
        let operands = rule.operands().take(if rule.selection().is_some() { 1 } else { 2 });
        for (operand, excluded) in operands.zip([excluded, excluded || rule.is_exclusive()]) {
            if program.names().is_hidden(operand.name) {
                pending.push((program.producers(operand.name)[0], excluded));
            } else {
                inputs.insert((operand.name, excluded));
            }
        }
    }
    inputs
}

/// A DOT string that shows the text as it is. Graphviz reads entities even in plain labels.
pub fn quoted(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", escaped.replace('\n', "\\n").replace(steers_terminal, "\u{fffd}"))
}
