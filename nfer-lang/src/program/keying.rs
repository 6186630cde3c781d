//! Finds out whether rules *split by a key*: whether the events can be partitioned by the value of
//! a key, so that the results of the parts add up to those of the whole trace.
//!
//! Each name gets a key, such that every rule pairs only intervals that agree in their keys, and
//! copies that value to the key of its head. For
//! `RUN :- s:START before e:STOP where s.id = e.job map { run -> s.id }`, the keys are `id` for
//! START, `job` for STOP and `run` for RUN.
//!
//! This is a constraint satisfaction problem, with a variable for each name and a table constraint
//! for each rule. It is solved greedily, with arc consistency after each choice.

use std::collections::BTreeSet;
use std::fmt;

use nfer_base::interval::{Order, Symbol};
use nfer_base::source::CitedLine;
use nfer_base::wording::cited;

use super::Side::{Left, Right};
use super::{Expr, Minimality, NameId, Program, Rule, RuleId, Side};

/// The most keys that a name is split by. One is enough for a split, and more make the parts
/// smaller.
const MOST_KEYS: usize = 4;

/// What a trace has under a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Events {
    /// Nothing.
    None,
    /// Only rows of tables of facts.
    Facts,
    /// Other events.
    Timed,
}

/// In which parts the intervals of a name lie.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Placement {
    /// The wanted names do not depend on it.
    Unused,
    /// Every part has them all: they are facts, or follow from facts alone.
    Everywhere,
    /// Each lies in the part for its values of these keys. Values that are equal under `=`, such as
    /// `1` and `1.0`, go to the same part.
    By(Vec<Symbol>),
    /// An event may go to any part, and a result may come from several.
    Anywhere,
}

/// The placement of every name, under which the parts are independent.
#[derive(Clone, Debug)]
pub struct Keying(Vec<Placement>);

/// The rule that keeps a specification from splitting.
#[derive(Clone, Debug)]
pub struct Obstacle {
    /// The name that the user's rule derives.
    pub rule: String,
    /// Where it starts.
    pub line: CitedLine,
    /// The reason, worded to follow "the rule for X on line 3".
    pub cause: &'static str,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the rule for {} on {} {}", cited(&self.rule), self.line, self.cause)
    }
}

/// A key, or none for a name that may lie [anywhere](Placement::Anywhere).
type Choice<'p> = Option<&'p Symbol>;

/// What a rule demands of its operands and its head. Each of the `tuples` is an allowed
/// combination, with one choice for each of the `names`.
struct Constraint<'p> {
    rule: RuleId,
    names: Vec<NameId>,
    tuples: Vec<Vec<Choice<'p>>>,
}

/// The choices that are left for each name.
#[derive(Clone)]
struct Search<'p, 'c> {
    choices: Vec<Vec<Choice<'p>>>,
    constraints: &'c [Constraint<'p>],
    /// For each name, the constraints to check again when its choices shrink.
    watchers: &'c [Vec<usize>],
}

/// For each name, whether it holds only facts and what follows from them alone.
fn everywhere(program: &Program, events: impl Fn(NameId) -> Events) -> Vec<bool> {
    let is_timed = |name| match events(name) {
        Events::None => program.producers(name).is_empty(),
        other => other == Events::Timed,
    };
    let mut is_everywhere = Vec::from_iter(program.names().ids().map(|name| !is_timed(name)));
    for component in program.components() {
        let rules = || component.rules.iter().map(|&id| program.rule(id));
        // The rules of a component depend on one another, so if one reads more than facts, all do.
        if rules().flat_map(Rule::operands).any(|operand| !is_everywhere[operand.name.0]) {
            rules().for_each(|rule| is_everywhere[rule.head.0] = false);
        }
    }
    is_everywhere
}

impl Keying {
    /// A split of the rules that the wanted names depend on, for a trace that has these events.
    pub fn of(
        program: &Program,
        wanted: &[NameId],
        events: impl Fn(NameId) -> Events,
    ) -> Result<Keying, Obstacle> {
        let obstacle = |id: RuleId, cause| Obstacle {
            rule: program.names().text(program.rule(id).origin.name).to_string(),
            line: program.cite(id),
            cause,
        };
        let is_everywhere = everywhere(program, &events);
        let components = program.components_for(wanted.iter().copied());
        let rules = Vec::from_iter(components.iter().flat_map(|part| &part.rules).copied());
        let mut keys = vec![None::<BTreeSet<&Symbol>>; is_everywhere.len()];
        wanted.iter().for_each(|name| keys[name.0] = Some(BTreeSet::new()));
        for rule in rules.iter().map(|&id| program.rule(id)) {
            rule.operands().for_each(|it| _ = keys[it.name.0].get_or_insert_default());
            rule.keys_read()
                .for_each(|(name, key)| _ = keys[name.0].get_or_insert_default().insert(key));
            keys[rule.head.0].get_or_insert_default().extend(rule.map.iter().map(|(key, _)| key));
        }
        let choices = |name: NameId| {
            let own = keys[name.0].iter().flatten().copied().map(Some);
            // A result that equals an event is not printed, and in line order repeats are only
            // recognised within a part. In both cases equal intervals must meet in one part, so the
            // name needs a key.
            let needs_its_part = wanted.contains(&name)
                && (events(name) != Events::None || program.order() == Order::Line);
            match program.producers(name).is_empty() {
                true => Vec::from_iter([None].into_iter().chain(own)),
                false => own.chain((!needs_its_part).then_some(None)).collect(),
            }
        };
        let choices = Vec::from_iter(program.names().ids().map(choices));
        let (mut constraints, mut watchers) = (Vec::new(), vec![Vec::new(); choices.len()]);
        for &id in rules.iter().filter(|&&id| !is_everywhere[program.rule(id).head.0]) {
            let constraint = Constraint::of(program, id, &is_everywhere, &choices);
            let constraint = constraint.map_err(|cause| obstacle(id, cause))?;
            constraint.names.iter().for_each(|name| watchers[name.0].push(constraints.len()));
            constraints.push(constraint);
        }
        let mut search = Search { choices, constraints: &constraints, watchers: &watchers };
        // The names of events are decided first. Their first choice is to have no key, so they get
        // one only if a rule needs it.
        let mut names =
            Vec::from_iter(program.names().ids().filter(|it| !watchers[it.0].is_empty()));
        names.sort_by_key(|&name| !program.producers(name).is_empty());
        let clash =
            |id| obstacle(id, "needs a key that the other rules do not join on or do not pass on");
        search.propagate((0..constraints.len()).rev().collect(), &mut Vec::new()).map_err(clash)?;
        let solutions = search.solutions(&names).map_err(clash)?;
        let placement = |name: NameId| match solutions[0].choices[name.0].first() {
            _ if keys[name.0].is_none() => Placement::Unused,
            _ if is_everywhere[name.0] => Placement::Everywhere,
            Some(Some(_)) => Placement::By(
                solutions.iter().filter_map(|it| it.choices[name.0][0].cloned()).collect(),
            ),
            _ => Placement::Anywhere,
        };
        Ok(Keying(program.names().ids().map(placement).collect()))
    }

    /// Where the intervals of a name lie.
    pub fn placement(&self, name: NameId) -> &Placement {
        &self.0[name.0]
    }
}

impl<'p> Constraint<'p> {
    fn of(
        program: &'p Program,
        id: RuleId,
        is_everywhere: &[bool],
        choices: &[Vec<Choice<'p>>],
    ) -> Result<Constraint<'p>, &'static str> {
        let rule = program.rule(id);
        let is_split = |side| rule.operand(side).is_some_and(|it| !is_everywhere[it.name.0]);
        let sides = Vec::from_iter([Left, Right].into_iter().filter(|&side| is_split(side)));
        let name = |side| rule.operand(side).unwrap_or(&rule.left).name;
        let joins: Vec<Vec<Choice>> = match sides[..] {
            _ if program.minimality() != Minimality::Off => {
                return Err("is under minimality, which compares intervals of all keys");
            }
            [] => vec![Vec::new()],
            [Right] if !rule.is_monotone() => {
                return Err("holds each fact against all of the trace");
            }
            [side] => choices[name(side).0].iter().map(|&choice| vec![choice]).collect(),
            _ if let Some(partition) = &rule.partition => {
                partition.per.iter().filter_map(key_of).map(|key| vec![Some(key); 2]).collect()
            }
            _ => (rule.equalities())
                .map(|equality| equality.sides.iter().map(key_of).collect())
                .filter(|keys: &Vec<_>| !keys.contains(&None))
                .collect(),
        };
        if joins.is_empty() && sides.len() == 2 {
            return Err(match rule.is_all() {
                true => "has no `per` with a plain key",
                false => "relates intervals without demanding that a key of each be equal",
            });
        }
        let names = Vec::from_iter(sides.iter().map(|&side| name(side)).chain([rule.head]));
        let with_heads = |join: Vec<Choice<'p>>| {
            let is_passed_on = |stored: &Expr| {
                (sides.iter().zip(&join))
                    .any(|(&side, key)| key.is_some_and(|key| copies(rule, stored, side, key)))
            };
            let heads = rule.map.iter().filter(|(_, stored)| is_passed_on(stored));
            let heads = heads.map(|(key, _)| Some(key)).chain([None]);
            Vec::from_iter(heads.map(|head| [&join[..], &[head]].concat()))
        };
        // A name that a rule mentions twice has the same key both times.
        let is_consistent = |tuple: &Vec<Choice>| {
            let chosen = || names.iter().zip(tuple);
            chosen().all(|a| chosen().all(|b| a.0 != b.0 || a.1 == b.1))
        };
        let tuples = joins.into_iter().flat_map(with_heads).filter(is_consistent).collect();
        Ok(Constraint { rule: id, names, tuples })
    }
}

fn key_of(expr: &Expr) -> Option<&Symbol> {
    if let Expr::Field(_, key) = expr { Some(key) } else { None }
}

/// Whether what a rule stores always equals a key of one operand.
fn copies(rule: &Rule, stored: &Expr, side: Side, key: &Symbol) -> bool {
    let (stored, own) =
        (rule.shared_value(stored).unwrap_or(stored), Expr::Field(side, key.clone()));
    let is_equated = |sides: &[Expr; 2]| sides.contains(&own) && sides.contains(stored);
    *stored == own
        || rule.is_monotone()
            && key_of(stored).is_some()
            && rule.equalities().any(|it| is_equated(&it.sides))
}

impl<'p, 'c> Search<'p, 'c> {
    /// Drops each choice that no remaining tuple of some constraint has, starting from the
    /// `pending` constraints. The old choices go on the `trail`, for undoing. It fails with a rule
    /// that has no tuple left.
    fn propagate(
        &mut self,
        mut pending: Vec<usize>,
        trail: &mut Vec<(NameId, Vec<Choice<'p>>)>,
    ) -> Result<(), RuleId> {
        while let Some(Constraint { rule, names, tuples }) =
            pending.pop().map(|at| &self.constraints[at])
        {
            let is_open = |tuple: &&Vec<Choice>| {
                names.iter().zip(*tuple).all(|(name, it)| self.choices[name.0].contains(it))
            };
            let open = Vec::from_iter(tuples.iter().filter(is_open));
            if open.is_empty() {
                return Err(*rule);
            }
            for (at, &name) in names.iter().enumerate() {
                let (own, fits) = (&mut self.choices[name.0], |it: &Choice| {
                    open.iter().any(|tuple| tuple[at] == *it)
                });
                if !own.iter().all(fits) {
                    trail.push((name, own.clone()));
                    own.retain(fits);
                    pending.extend(&self.watchers[name.0]);
                }
            }
        }
        Ok(())
    }

    /// Makes one choice and propagates it. If that fails, everything is undone.
    fn choose(&mut self, name: NameId, choice: Choice<'p>) -> Result<(), RuleId> {
        let mut trail = vec![(name, std::mem::replace(&mut self.choices[name.0], vec![choice]))];
        self.propagate(self.watchers[name.0].clone(), &mut trail).inspect_err(|_| {
            trail.into_iter().rev().for_each(|(name, before)| self.choices[name.0] = before)
        })
    }

    /// Gives each name its first choice that propagation does not refute. It never backtracks to an
    /// earlier name, so it is quick but may miss a contrived split.
    fn solved(mut self, names: &[NameId]) -> Result<Search<'p, 'c>, RuleId> {
        for &name in names {
            let mut outcome = Ok(());
            for choice in self.choices[name.0].clone() {
                outcome = self.choose(name, choice);
                if outcome.is_ok() {
                    break;
                }
            }
            outcome?;
        }
        Ok(self)
    }

    /// Up to [`MOST_KEYS`] different solutions, in all of which the same names have a key. Each is
    /// a split, so splitting by all their keys together is one too.
    fn solutions(mut self, names: &[NameId]) -> Result<Vec<Search<'p, 'c>>, RuleId> {
        let mut solutions = vec![self.clone().solved(names)?];
        for &name in names {
            let is_keyed = solutions[0].choices[name.0][0].is_some();
            self.choices[name.0].retain(|choice| choice.is_some() == is_keyed);
        }
        let all =
            names.iter().flat_map(|&name| self.choices[name.0].iter().map(move |&it| (name, it)));
        let others = all.filter(|(name, choice)| solutions[0].choices[name.0][0] != *choice);
        for (name, choice) in Vec::from_iter(others.take(4 * MOST_KEYS)) {
            if solutions.len() < MOST_KEYS
                && solutions.iter().all(|it| it.choices[name.0][0] != choice)
            {
                let mut other = self.clone();
                solutions.extend(other.choose(name, choice).and_then(|()| other.solved(names)));
            }
        }
        Ok(solutions)
    }
}
