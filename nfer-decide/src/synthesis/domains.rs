//! Sorts keys into [classes](super::class), and collects what else the rules say about the values
//! that events can have.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::interval::Symbol;
use nfer_base::value::Int;
use nfer_lang::program::{Expr, Function, Rule, Statistic};

use super::class::Class;
use super::subject::Subject;
use super::time::time_bits;

/// The classes of keys, and what else the question says about events.
pub struct Domains {
    classes: Vec<Class>,
    /// The keys that rules read from each name that no rule derives.
    pub events: BTreeMap<Symbol, BTreeSet<Symbol>>,
    /// The least of the subjects' bounds.
    pub bound: Option<Int>,
    /// See [`Subject::horizon`].
    pub horizon: Option<Int>,
    /// Whether each number in an event is taken to be an integer.
    pub integers: bool,
}

impl Domains {
    pub fn of(subjects: &[Subject], integers: bool) -> Domains {
        let bounds = subjects.iter().filter_map(|it| Some(it.program.bound()?.get().clone()));
        let horizon = subjects.iter().try_fold(Int::ZERO, |most, it| Some(most.max(it.horizon()?)));
        let mut domains = Domains {
            classes: Vec::new(),
            events: BTreeMap::new(),
            bound: bounds.min(),
            horizon,
            integers,
        };
        for &subject in subjects {
            for rule in subject.rules() {
                for event in rule.operands().filter(|operand| subject.is_event(operand.name)) {
                    let keys = rule.keys_read().filter(|(name, _)| *name == event.name);
                    let known = domains.events.entry(subject.text(event.name).clone()).or_default();
                    known.extend(keys.map(|(_, key)| key.clone()));
                }
                for test in [&rule.guard, &rule.condition, &rule.having].into_iter().flatten() {
                    domains.condition(rule, &test.expr);
                }
                let stored = rule.map.iter().map(|(key, expr)| (Some(key.clone()), expr));
                for (member, expr) in
                    stored.chain(rule.endpoints.iter().flatten().map(|e| (None, e)))
                {
                    let mut class = Class::default();
                    class.members.insert(member);
                    domains.gather(rule, expr, &mut class, false);
                    domains.add(class);
                }
            }
        }
        domains
    }

    /// Adds the classes of a Boolean expression. The keys of each comparison or test form one
    /// class.
    fn condition(&mut self, rule: &Rule, expr: &Expr) {
        let mut class = Class::default();
        match expr {
            Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::Call(Function::If, _) => {
                return expr.children().iter().for_each(|expr| self.condition(rule, expr));
            }
            Expr::Field(..) => {
                class.has_booleans = true;
                self.gather(rule, expr, &mut class, false);
            }
            _ => {
                if let Expr::Call(function, _) = expr {
                    class.note_call(function);
                }
                expr.children().iter().for_each(|expr| self.gather(rule, expr, &mut class, false));
            }
        }
        self.add(class);
    }

    /// Adds the keys, literals and functions of a value to `class`. `computes` says that the value
    /// is an operand of arithmetic.
    fn gather(&mut self, rule: &Rule, expr: &Expr, class: &mut Class, mut computes: bool) {
        match expr {
            Expr::Literal(value) => class.note_literal(value, computes),
            Expr::Field(_, key) => _ = class.members.insert(Some(key.clone())),
            Expr::Time(..) => _ = class.members.insert(None),
            Expr::Arithmetic(..) => {
                (computes, class.computed_bits) = (true, class.computed_bits + 1)
            }
            Expr::Aggregate(index) => {
                let aggregate = &rule.aggregates[*index];
                class.has_reals |= aggregate.statistic == Statistic::Mean;
                if aggregate.statistic != Statistic::Count {
                    self.gather(rule, &aggregate.argument, class, computes);
                }
            }
            Expr::Call(Function::If, all) => {
                self.condition(rule, &all[0]);
                return all[1..].iter().for_each(|expr| self.gather(rule, expr, class, computes));
            }
            Expr::Call(function, _) if !is_test(function) => class.note_call(function),
            _ => {
                class.has_booleans = true;
                return self.condition(rule, expr);
            }
        }
        expr.children().iter().for_each(|expr| self.gather(rule, expr, class, computes));
    }

    /// Adds a class, merged with every class that shares a key with it.
    fn add(&mut self, mut class: Class) {
        let members = class.members.clone();
        for other in self.classes.extract_if(.., |other| !other.members.is_disjoint(&members)) {
            class.absorb(other);
        }
        if !members.is_empty() {
            self.classes.push(class);
        }
    }

    /// The class of a key, or of the timestamps for `None`.
    pub fn class(&self, member: Option<&Symbol>) -> Class {
        let member = member.cloned();
        self.classes
            .iter()
            .find(|class| class.members.contains(&member))
            .cloned()
            .unwrap_or_default()
    }

    /// Whether a proof must allow for a real in a key. Where events have none, a real can only come
    /// from the rules, and then the key's class says so.
    pub fn may_be_real(&self, key: &Symbol, of_event: bool) -> bool {
        let is_any = self.bound.is_none() && !self.integers;
        is_any || (!(of_event && self.integers) && self.class(Some(key)).has_reals)
    }

    /// How many bits the search gives each timestamp in a trace of `events` events.
    pub fn time_bits(&self, events: usize) -> usize {
        match &self.horizon {
            Some(horizon) => time_bits(horizon, events),
            None => self.class(None).bits(events).min(64),
        }
    }
}

fn is_test(function: &Function) -> bool {
    use Function::{Contains, Defined, EndsWith, InNetwork, Matches, StartsWith};
    matches!(function, Defined | Contains | StartsWith | EndsWith | Matches(_) | InNetwork(_))
}
