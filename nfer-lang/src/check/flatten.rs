//! Turns a written rule into flat ones: a hidden rule for each inner operator, then its own.

use nfer_base::interval::{Order, Period};
use nfer_base::source::Source;

use super::carry::Carried;
use super::clauses::Clauses;
use super::constants::Constants;
use super::modules::ModuleId;
use super::shape::Shape;
use super::{Checked, minimal, traps};
use crate::options::Settings;
use crate::program::{
    Conjunct, MinimalPer, NameId, Names, Operand, Operator, Origin, Rule, RuleId, Side,
};
use crate::syntax::Notes;
use crate::syntax::tree::{self, PartKind};

/// What becomes of a rule's results.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Printed,
    /// They are derived, but not printed.
    Silent,
    /// The rule only gathers the intervals that an expectation counts, so its head is hidden.
    Expectation,
}

/// The flat rules so far, and what is needed to make more.
pub struct Flattener<'a> {
    pub source: &'a Source,
    pub settings: &'a Settings,
    pub constants: Constants<'a>,
    pub notes: &'a mut Notes,
    pub names: Names,
    pub rules: Vec<Rule>,
}

impl<'a> Flattener<'a> {
    /// Checks a written rule, and appends its flat rules.
    pub fn flatten(&mut self, rule: &'a tree::Rule, module: ModuleId, role: Role) -> Checked<()> {
        let shape = &Shape::new(self.source, rule)?;
        let mut clauses = Clauses {
            source: self.source,
            settings: self.settings,
            constants: &mut self.constants,
            notes: self.notes,
            module,
            shape,
            carried: Carried::default(),
            aggregates: Vec::new(),
            shared: Vec::new(),
            calls_functions: false,
        };
        if let (Some(_), Some((clause, _))) = (&rule.partition, &rule.minimal) {
            let error = self.source.error(clause.clone(), "an `all` has no `minimal`");
            return Err(error.with_help("select among its results in a rule of their own"));
        }
        let partition = rule.partition.as_ref().map(|it| clauses.partition(it)).transpose()?;
        let within = rule.within.as_ref().map(|within| clauses.within(within)).transpose()?;
        let mut conditions = vec![Vec::new(); shape.parts.len()];
        for written in rule.condition.iter().flat_map(tree::Expr::conjuncts) {
            let (reader, conjunct) = clauses.conjunct(written)?;
            conditions[reader].push(conjunct);
        }
        let having = rule.having.iter().flat_map(tree::Expr::conjuncts);
        let having = having.map(|written| clauses.having(written)).collect::<Checked<_>>()?;
        let map = clauses.map(&rule.map)?;
        let endpoints = rule.endpoints.as_ref().map(|pair| clauses.endpoints(pair)).transpose()?;
        let per = rule.minimal.iter().flat_map(|(_, keys)| keys);
        let per = per.map(|written| clauses.per(written)).collect::<Checked<Vec<_>>>()?.concat();
        let Clauses { mut carried, aggregates, calls_functions, .. } = clauses;
        if let Some(within) = &within {
            conditions[shape.root()].extend(within.conditions(self.source, shape, &mut carried)?);
        }
        let first = self.rules.len();

        let name = self.names.intern(&rule.head.text);
        let head = match role {
            Role::Expectation => self.names.add_hidden(&format!("expect {}", rule.head.text)),
            _ => name,
        };
        let mut part_names: Vec<NameId> = Vec::with_capacity(shape.parts.len());
        for (index, (part, condition)) in shape.parts.iter().zip(conditions).enumerate() {
            let is_root = index == shape.root();
            part_names.push(match &part.kind {
                PartKind::Operand { name, .. } => self.names.intern(&name.text),
                PartKind::Join { .. } if is_root => name,
                PartKind::Join { .. } => self.names.add_hidden(&shape.label(index)),
            });
            let (left, right) = match part.kind {
                PartKind::Join { sides: [left, right], .. } => (left, Some(right)),
                PartKind::Operand { .. } if is_root => {
                    (index, partition.is_some().then_some(index))
                }
                PartKind::Operand { .. } => continue,
            };
            let operand = |side: usize| Operand {
                name: part_names[side],
                label: shape.label(side),
                span: match &shape.parts[side].kind {
                    // In an `all`, the part's span also covers the keyword and its clauses.
                    PartKind::Operand { name, .. } if partition.is_some() => name.span.clone(),
                    _ => shape.parts[side].span.clone(),
                },
            };
            let mut flat = Rule {
                head: if is_root { head } else { part_names[index] },
                operator: shape.operator(index),
                left: operand(left),
                right: right.map(operand),
                guard: Vec::new(),
                deadline: None,
                condition,
                partition: partition.clone(),
                aggregates: Vec::new(),
                having: Vec::new(),
                map: carried.take(index),
                endpoints: None,
                origin: Origin {
                    name,
                    span: rule.span.clone(),
                    body: part.span.clone(),
                    silent: role != Role::Printed,
                    is_expectation: role == Role::Expectation,
                    calls_functions,
                    minimal_per: None,
                },
            };
            if !flat.is_monotone() {
                self.separate_guard(&mut flat);
                if right.is_some_and(|right| shape.are_alike(left, right)) {
                    self.warn_of_copies(&flat);
                }
            }
            self.rules.push(flat);
        }
        let [matching, selecting] = [self.rules.len() - 1, self.rules.len()].map(RuleId);
        let own = self.rules.last_mut().expect("the root of a body makes a rule");
        (own.map, own.endpoints, own.aggregates, own.having) = (map, endpoints, aggregates, having);
        own.deadline = within.and_then(|within| within.deadline(own.operator));
        if let Some((clause, keys)) = &rule.minimal {
            if self.settings.minimal {
                let message = match keys.is_empty() {
                    true => "a rule cannot end in `minimal` when all rules are under minimality",
                    false => "`minimal per` cannot be used under minimality, which ignores keys",
                };
                let help = "turn minimality off with ‹minimal: false›";
                return Err(self.source.error(clause.clone(), message).with_help(help));
            }
            let matches = self.names.add_hidden(&shape.label(shape.root()));
            let clause = MinimalPer { span: clause.clone(), matching, selecting };
            let selection =
                minimal::select(own, matches, per, clause, self.constants.time_uses.order);
            self.rules.push(selection);
        }
        let warnings = &mut self.notes.warnings;
        if self.settings.minimal && partition.is_some_and(|partition| !partition.per.is_empty()) {
            traps::minimality_across_groups(self.source, &rule.body[0].span, warnings);
        }
        if self.settings.minimal && !self.settings.compat {
            traps::minimality_across_keys(self.source, &self.rules[first..], warnings);
        }
        Ok(())
    }

    /// Warns of a rule such as `A unless after B unless contain A`. An interval never excludes
    /// itself, but a nested part makes copies under a hidden name, and the original can exclude its
    /// copy.
    fn warn_of_copies(&mut self, rule: &Rule) {
        let (Operator::Exclusive(relation) | Operator::Group(relation)) = rule.operator else {
            return;
        };
        let can_match_itself = (0..2)
            .map(|end| Order::Time.around(Period { start: 0, end }))
            .any(|own| relation.holds(own, own));
        if can_match_itself && rule.operands().any(|operand| self.names.is_hidden(operand.name)) {
            self.notes.warnings.add(|| {
                let message = match rule.is_group() {
                    true => "an interval's group can hold a copy of itself here",
                    false => "an interval can be excluded here by a copy of itself",
                };
                self.source.warning(rule.origin.body.clone(), message).with_help(
                    "a nested part makes intervals of its own; put the same plain name on both \
                     sides, or tell the two apart in the `where`",
                )
            });
        }
    }

    /// Moves the conjuncts that mention only the left operand into the guard, where they filter it.
    /// A group always does this, and an exclusive rule only in the C tool's reading. Since the
    /// readings differ, such a conjunct of an exclusive rule is reported either way.
    fn separate_guard(&mut self, rule: &mut Rule) {
        let is_left_only = |conjunct: &Conjunct| conjunct.expr.only_side() == Some(Side::Left);
        let left = &rule.left.label;
        let is_doubtful = |conjunct: &&Conjunct| rule.is_exclusive() && is_left_only(conjunct);
        for conjunct in rule.condition.iter().filter(is_doubtful) {
            self.notes.dialect(self.settings.compat).add(|| {
                let message = match self.settings.compat {
                    true => format!("this condition filters `{left}` only because of `‹compat›`"),
                    false => format!("this condition does not filter `{left}`"),
                };
                self.source
                    .warning(conjunct.span.clone(), message)
                    .with_help(format!(
                        "the `where` of an `unless` says what excludes, so an interval of `{left}` \
                         that fails it is always kept; `‹compat›` drops it, as the C tool does"
                    ))
                    .with_help(
                        "to filter in both readings, move the condition to a rule of its own",
                    )
            });
        }
        if self.settings.compat || rule.is_group() {
            rule.guard = rule.condition.extract_if(.., |conjunct| is_left_only(conjunct)).collect();
        }
    }
}
