//! A witness as a picture, in Graphviz's DOT language.

use nfer_check::Witness;
use nfer_check::phrases::Voice;
use nfer_check::steps::Stop;
use nfer_core::{Diagnostic, Specification, Trace};
use nfer_lang::classify::quoted;

use super::line::Line;
use super::tree::{Need, Tree, with_tree};

/// The witness tree for Graphviz. Each interval is drawn once, however many steps rest on it.
/// Events are bold, and what a step claims of other intervals, such as that none excludes it, is a
/// dashed note.
pub fn witness_dot(
    specification: &Specification,
    trace: &Trace,
    witness: &Witness,
) -> Result<String, Diagnostic> {
    with_tree(specification, Some(trace), witness, draw).map_err(|stop| {
        let cause = match stop {
            Stop::Rejected(rejection) => rejection.to_string(),
            Stop::Unknown(why) => why.to_string(),
        };
        Diagnostic::error(format!("the witness cannot be drawn: {cause}"))
    })
}

fn draw(tree: &Tree) -> String {
    let &Tree { program, voice, steps } = tree;
    let mut text =
        "digraph \"nfer-picture\" {\n  rankdir=BT;\n  node [shape=box, style=rounded];\n"
            .to_owned();
    // Premises come before the steps that need them, so one pass from the last step reaches all
    // that must be drawn.
    let mut is_drawn = vec![false; steps.len()];
    is_drawn[steps.len() - 1] = true;
    for (index, step) in steps.iter().enumerate().rev() {
        if !is_drawn[index] {
            continue;
        }
        let (how, style) = match (step.repeat.as_deref(), step.inference) {
            (Some(repeat), _) => {
                (format!("\n{} laps, of which the first is drawn", repeat.times), "")
            }
            (None, Some(inference)) => (format!("\n{}", program.cite(inference.rule)), ""),
            (None, None) => (String::new(), ", style=bold"),
        };
        text += &format!(
            "  s{index} [label={}{style}];\n",
            quoted(&(voice.interval(&step.interval) + &how))
        );
        for need in tree.needs(index) {
            text += &match need {
                Need::Premise(operand, premise) => {
                    is_drawn[premise] = true;
                    let alias = operand.map(|it| voice.alias(it)).unwrap_or_default();
                    format!(
                        "  s{premise} -> s{index} [label={}];\n",
                        quoted(alias.trim_end_matches(": "))
                    )
                }
                Need::Others(part) => {
                    let lines = tree.others(0, part);
                    let claim = Vec::from_iter(lines.iter().map(Line::text)).join("\n");
                    format!(
                        "  o{part} [label={}, shape=note, style=dashed];\n  o{part} -> s{index} [style=dashed];\n",
                        quoted(&claim)
                    )
                }
            };
        }
    }
    text + "}\n"
}
