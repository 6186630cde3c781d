//! Proofs that no trace derives a name, which is then *dead*.
//!
//! An interval has one of two *shapes*: it is an instant, or it lasts. An abstract interpretation
//! finds the shapes that each name may have, and a name with neither is dead. If the target has a
//! shape, its derivations are [unfolded](super::unfold) for the solver to refute.

use std::collections::BTreeSet;

use nfer_base::Limit;
use nfer_base::source::CitedLine;
use nfer_base::value::Comparison;
use nfer_base::wording::{cited, listed};
use nfer_lang::program::{NameId, Rule};

use super::Effort;
use super::unfold::{Extent, Tree};
use super::world::Solver;
use crate::boolean::formula::Bit;
use crate::boolean::gates::Gates;
use crate::synthesis::subject::Subject;

/// For each name: whether it may have an instant, and whether it may have an interval that lasts.
pub struct Shapes<'a> {
    pub subject: Subject<'a>,
    shapes: Vec<[bool; 2]>,
}

impl<'a> Shapes<'a> {
    /// The least fixed point, from events that are instants.
    pub fn of(subject: Subject<'a>, solver: &Solver) -> Result<Shapes<'a>, Limit> {
        let shapes = subject.program.names().ids().map(|name| [subject.is_event(name), false]);
        let mut known = Shapes { subject, shapes: shapes.collect() };
        for component in subject.components() {
            // A rule is asked again only when its operands have gained a shape.
            let mut seen = vec![Vec::new(); component.rules.len()];
            let mut grew = true;
            while std::mem::take(&mut grew) {
                for (&id, seen) in component.rules.iter().zip(&mut seen) {
                    let rule = subject.program.rule(id);
                    let given = Vec::from_iter(rule.operands().map(|it| known.of_name(it.name)));
                    if given == *seen {
                        continue;
                    }
                    *seen = given;
                    for (shape, comparison) in
                        [Comparison::Equal, Comparison::Less].into_iter().enumerate()
                    {
                        if !known.shapes[rule.head.0][shape]
                            && !known.never(solver, rule, &Extent::ONE_RULE, comparison)?
                        {
                            (known.shapes[rule.head.0][shape], grew) = (true, true);
                        }
                    }
                }
            }
        }
        Ok(known)
    }

    pub fn of_name(&self, name: NameId) -> [bool; 2] {
        self.shapes[name.0]
    }

    /// Whether a name has neither shape, and so no interval on any trace.
    pub fn is_empty(&self, name: NameId) -> bool {
        self.of_name(name) == [false; 2]
    }

    /// Whether the solver shows that a rule derives no interval for which `comparison` holds
    /// between its start and its end.
    fn never(
        &self,
        solver: &Solver,
        rule: &Rule,
        extent: &Extent,
        comparison: Comparison,
    ) -> Result<bool, Limit> {
        if !self.has_premises(rule) {
            return Ok(true);
        }
        solver.refutes(|world| {
            let (Some(item), _) = Tree::below(world, self, rule, extent)? else {
                return Ok(Bit::FALSE);
            };
            let ([start, end], values) = (item.row.period, &mut world.encoder.values);
            Ok(values.g.and(&item.when, &values.compares(start, comparison, end)))
        })
    }

    fn has_premises(&self, rule: &Rule) -> bool {
        rule.premises().all(|name| !self.is_empty(name))
    }

    /// Why no trace derives the target, if that can be shown.
    pub fn why_dead(&self, solver: &Solver, effort: Effort) -> Result<Option<String>, Limit> {
        let subject = self.subject;
        if self.is_empty(subject.target) {
            return self.why_empty(solver).map(Some);
        }
        let is_finite = subject.components().iter().all(|component| !component.cyclic);
        let most = match effort {
            Effort::Quick => 16,
            _ if is_finite => 2048,
            _ => 64,
        };
        for rule in subject.producers(subject.target) {
            let extent = Extent::within(subject, rule, BTreeSet::new(), most);
            if !self.never(solver, rule, &extent, Comparison::LessOrEqual)? {
                return Ok(None);
            }
        }
        let lines = BTreeSet::from_iter(subject.rules().map(|rule| subject.line_of(rule)));
        let rules = if lines.len() == 1 { "rule" } else { "rules" };
        let lines = CitedLine::list(&Vec::from_iter(lines));
        Ok(Some(format!(
            "no times and values meet all that a derivation needs, by the {rules} on {lines}"
        )))
    }

    /// Explains why the target has no shape. It lists the rules that never match although their
    /// operands may exist, or else blames a cycle that nothing starts.
    fn why_empty(&self, solver: &Solver) -> Result<String, Limit> {
        let subject = self.subject;
        let (mut pending, mut empty, mut causes) =
            (vec![subject.target], BTreeSet::new(), Vec::new());
        while let Some(name) = pending.pop() {
            if !self.is_empty(name) || !empty.insert(name) {
                continue;
            }
            for rule in subject.producers(name) {
                pending.extend(BTreeSet::from_iter(rule.premises()));
                if self.has_premises(rule) {
                    let (line, given) = (subject.line_of(rule), self.given(solver, rule)?);
                    causes.push(format!("the rule on {line} can never match{given}"));
                }
            }
        }
        if causes.is_empty() {
            let names = empty.iter().filter(|&&name| !subject.program.names().is_hidden(name));
            let names = listed(names.map(|&name| &**subject.text(name)));
            return Ok(format!(
                "nothing starts the cycle: each rule for {names} needs such an interval first"
            ));
        }
        Ok(causes.join("\n  "))
    }

    /// A phrase such as ", given that A is always an instant", for a rule that never matches. It is
    /// empty if the rule would not match operands of any shape.
    fn given(&self, solver: &Solver, rule: &Rule) -> Result<String, Limit> {
        let subject = self.subject;
        let is_dead_anyway = solver.refutes(|world| {
            let rows = Vec::from_iter(rule.premises().map(|name| world.row(subject, name, false)));
            let operands = ([&rows[0], &rows[rows.len() - 1]], &world.aggregates(rule)[..]);
            let result = world.encoder.result(subject.program, rule, operands, |_| false);
            Ok(result.map_or(Bit::FALSE, |item| item.when))
        })?;
        let shape = |name| {
            let how_often = match self.of_name(name) {
                [true, false] => "always",
                [false, true] => "never",
                _ => return None,
            };
            Some(format!("{} is {how_often} an instant", cited(subject.text(name))))
        };
        let shapes =
            Vec::from_iter(BTreeSet::from_iter(rule.premises()).into_iter().filter_map(shape));
        Ok(match is_dead_anyway || shapes.is_empty() {
            true => String::new(),
            false => format!(", given that {}", shapes.join(" and ")),
        })
    }
}
