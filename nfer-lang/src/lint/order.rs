//! Where minimality makes a result depend on the order of the rules, or on `--compat`.

use nfer_base::source::CitedLine;

use crate::program::{Minimality, Program, RuleId};
use crate::syntax::Findings;

pub fn report(program: &Program, findings: &mut Findings) {
    if program.minimality() == Minimality::Off {
        return;
    }
    let at = |rules: &[RuleId], message: String| {
        program.source().warning(program.rule(rules[1]).origin.span.clone(), message)
    };
    let lines = |rules: &[RuleId]| {
        CitedLine::list(&Vec::from_iter(rules.iter().map(|&id| program.cite(id))))
    };
    for name in program.names().ids().filter(|&name| program.producers(name).len() > 1) {
        findings.add(|| {
            let (rules, name) = (program.producers(name), program.names().text(name));
            let lines = lines(rules);
            let message = match program.minimality() {
                Minimality::PerRule => {
                    format!("`‹compat›` keeps the rules for `{name}` minimal each on its own")
                }
                _ => format!("under minimality, `{name}` may depend on the order of its rules"),
            };
            at(rules, message)
                .with_help(format!(
                    "{lines} derive `{name}`; with `‹minimal›` an interval is dropped for one \
                     that an earlier rule made, but not with `‹compat›`"
                ))
                .with_help("give each rule its own name, or put the one with shorter results first")
        });
    }
    for component in program.components() {
        let written = component.rules.iter().copied().filter(|&id| !program.rule(id).is_hidden());
        let rules: Vec<_> = written.collect();
        if rules.len() > 1 {
            findings.add(|| {
                let message = "under minimality, this cycle may depend on the order of its rules";
                at(&rules, message.into()).with_help(format!(
                    "{} run in source order, pass after pass, and an interval that is kept \
                     is never withdrawn for a shorter one",
                    lines(&rules)
                ))
            });
        }
    }
}
