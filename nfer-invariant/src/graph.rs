//! Splits each name into *parts* by the keys that take few values, and turns the rules into linear
//! *steps* between the parts. For a counter machine with a key for its line, this recovers the
//! control-flow graph.
//!
//! At first every column splits its name. A column that takes too many values is *merged*, which
//! means that it no longer does, and the parts are then built again.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use nfer_base::{Limit, Value};
use nfer_check::cover::{Column, Literal};
use nfer_check::invariant::{Outcome, Slot, Term, admit, outcomes};
use nfer_check::linear::{Formula, Linear, Variable};
use nfer_lang::program::{Expr, NameId, RuleId};

use crate::question::Context;
use crate::samples::Samples;

/// The most steps, beyond a few for each rule.
const MOST_STEPS: usize = 4096;
/// How many samples of a name are used to see which keys take few values.
const SAMPLES_USED: usize = 400;

/// How eagerly names are split.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    /// By the keys that rules only set and copy, such as a machine's state.
    Coarse,
    /// Also by those that they compute, such as a phase that goes 0, 1, 2, 0.
    Fine,
}

/// The intervals of a name that fit some slots.
pub struct Part {
    pub name: NameId,
    pub slots: Vec<Slot>,
}

/// One outcome of a rule on premises in given parts. Its variables are those of an [`Outcome`].
pub struct Step {
    pub rule: RuleId,
    pub premises: Vec<usize>,
    pub head: usize,
    pub condition: Formula,
    /// The result's value in each integer column of the head, and 0 in the others.
    pub result: Vec<Linear>,
    pub unused: Variable,
}

pub struct Graph {
    pub parts: Vec<Part>,
    /// Each name's parts.
    pub of_name: Vec<Vec<usize>>,
    /// Those for an operand come before those that read it, unless they share a cycle.
    pub steps: Vec<Step>,
}

impl Part {
    /// The columns that hold some integer.
    pub fn integers(&self) -> impl Iterator<Item = Variable> {
        (0..self.slots.len()).filter(|&column| self.slots[column] == Slot::Integer)
    }
}

impl Graph {
    /// The graph, or `None` if it is too large at each of the grain's limits, which are tried from
    /// the most generous down.
    pub fn new(context: &Context, samples: &Samples, grain: Grain) -> Result<Option<Graph>, Limit> {
        let limits: &[_] = if grain == Grain::Coarse {
            &[[256, 1], [16, 1], [1, 1]]
        } else {
            &[[48, 12], [12, 4]]
        };
        for &[most_parts, most_computed] in limits {
            let of_name = vec![Vec::new(); context.columns.len()];
            let graph = Graph { parts: Vec::new(), of_name, steps: Vec::new() };
            let most_steps = MOST_STEPS + 4 * context.rules().count();
            let mut builder =
                Builder { context, samples, graph, most_parts, most_computed, most_steps };
            if builder.build()? {
                let terms = builder
                    .graph
                    .steps
                    .iter()
                    .map(|it| it.result.len() + it.condition.conjuncts().len());
                context.keep(terms.sum::<usize>() * 4 * size_of::<Linear>());
                return Ok(Some(builder.graph));
            }
        }
        Ok(None)
    }

    /// The parts whose slots a sample fits.
    pub fn parts_with(&self, samples: &Samples, at: usize) -> impl Iterator<Item = usize> {
        let row = samples.row(at);
        let parts = self.of_name[samples[at].name.0].iter().copied();
        parts.filter(move |&part| admit(&self.parts[part].slots, &row))
    }

    /// The first variable of each premise, and the first that belongs to none.
    pub fn offsets(&self, premises: &[usize]) -> [Variable; 3] {
        let width =
            |side: usize| premises.get(side).map_or(0, |&part| self.parts[part].slots.len());
        [0, width(0), width(0) + width(1)]
    }
}

struct Builder<'a> {
    context: &'a Context<'a>,
    samples: &'a Samples<'a>,
    graph: Graph,
    /// The most parts of one name, and the most values of a key that is computed.
    most_parts: usize,
    most_computed: usize,
    most_steps: usize,
}

/// The names that one group of rules derives, and which columns split them.
struct Splitting<'a> {
    names: BTreeSet<NameId>,
    rules: &'a [RuleId],
    /// The timestamps, and the keys that some rule computes.
    computed: HashSet<&'a Column>,
    /// The columns that turned out to take too many values.
    merged: HashSet<&'a Column>,
    /// A merged column still splits a name by whether its key is absent. These do not even do that.
    ignored: HashSet<&'a Column>,
}

/// Why a group's parts were not all found.
enum Setback {
    /// More columns have been merged, so the group must be built again.
    Merged,
    TooLarge,
    Limit(Limit),
}

impl From<Limit> for Setback {
    fn from(limit: Limit) -> Setback {
        Setback::Limit(limit)
    }
}

impl<'a> Builder<'a> {
    /// Builds the parts and steps, group by group, and says whether they are within the limits.
    fn build(&mut self) -> Result<bool, Limit> {
        let (context, program) = (self.context, self.context.program);
        let given = context.names().into_iter().filter(|&name| program.producers(name).is_empty());
        let derived = context
            .groups
            .iter()
            .map(|rules| (rules.iter().map(|&id| program.rule(id).head).collect(), &rules[..]));
        for (names, rules) in given.map(|name| (BTreeSet::from([name]), &[][..])).chain(derived) {
            let mut computed = HashSet::from_iter([&Column::Start, &Column::End]);
            for rule in rules.iter().map(|&id| program.rule(id)) {
                let computes = |it: &&Column| {
                    matches!(it.made_by(rule), Some(Expr::Arithmetic(..) | Expr::Call(..)))
                };
                computed.extend(context.columns[rule.head.0].iter().filter(computes));
            }
            let mut splitting = Splitting {
                names,
                rules,
                computed,
                merged: HashSet::default(),
                ignored: HashSet::default(),
            };
            let (parts, steps) = (self.graph.parts.len(), self.graph.steps.len());
            loop {
                match self
                    .merge_by_samples(&mut splitting)
                    .and_then(|()| self.add_group(&mut splitting))
                {
                    Ok(()) => break,
                    Err(Setback::Merged) => {}
                    Err(Setback::TooLarge) => return Ok(false),
                    Err(Setback::Limit(limit)) => return Err(limit),
                }
                self.graph.parts.truncate(parts);
                self.graph.steps.truncate(steps);
                splitting.names.iter().for_each(|name| self.graph.of_name[name.0].clear());
            }
        }
        Ok(true)
    }

    /// Merges the columns that already take too many values among the samples, which costs far less than
    /// finding that out from the rules.
    fn merge_by_samples(&self, splitting: &mut Splitting<'a>) -> Result<(), Setback> {
        for name in splitting.names.clone() {
            let used = self.samples.named(name).iter().take(SAMPLES_USED);
            let rows = used.map(|&at| self.slots(splitting, name, &self.samples.row(at)));
            let rows: HashSet<Vec<Slot>> = rows.collect::<Result<_, _>>()?;
            self.check_size(splitting, name, &Vec::from_iter(rows.iter().map(Vec::as_slice)))?;
        }
        Ok(())
    }

    /// Adds the parts of a group's events, and then applies its rules to every choice of parts
    /// until no new part appears.
    fn add_group(&mut self, splitting: &mut Splitting<'a>) -> Result<(), Setback> {
        let (context, samples) = (self.context, self.samples);
        for name in splitting.names.clone() {
            for &at in samples.named(name).iter().take_while(|&&at| samples.is_event(at)) {
                self.part_for(splitting, name, &samples.row(at))?;
            }
        }
        // For each rule, how many parts of each premise it has been applied to.
        let mut done = vec![[0; 2]; splitting.rules.len()];
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for (&id, done) in splitting.rules.iter().zip(&mut done) {
                let names = Vec::from_iter(context.program.rule(id).premises());
                let counts = [0, 1]
                    .map(|side| names.get(side).map_or(1, |it| self.graph.of_name[it.0].len()));
                let [lefts, rights] = std::mem::replace(done, counts);
                (context.spend)(4)?;
                for left in 0..counts[0] {
                    for right in (if left < lefts { rights } else { 0 })..counts[1] {
                        let parts = names
                            .iter()
                            .zip([left, right])
                            .map(|(name, at)| self.graph.of_name[name.0][at]);
                        self.add_steps(splitting, id, parts.collect())?;
                        grew = true;
                    }
                }
            }
        }
        Ok(())
    }

    fn add_steps(
        &mut self,
        splitting: &mut Splitting<'a>,
        id: RuleId,
        parts: Vec<usize>,
    ) -> Result<(), Setback> {
        let (context, rule) = (self.context, self.context.program.rule(id));
        let premises = parts.iter().map(|&part| &self.graph.parts[part]);
        let premises =
            Vec::from_iter(premises.map(|it| (&context.columns[it.name.0][..], &it.slots[..])));
        let each = 24 + context.program.bound().map_or(0, |bound| bound.get().bits() / 4);
        (context.spend)(
            60 + each * context.sizes[id.0] + 8 * self.graph.offsets(&parts)[2] as u64,
        )?;
        for outcome in outcomes(
            context.program,
            rule,
            &premises,
            &context.columns[rule.head.0],
            context.question.meter,
        )? {
            let Outcome { condition, result, unused } = outcome;
            let head = self.part_for(splitting, rule.head, &result)?;
            let forms = result.iter().zip(&self.graph.parts[head].slots);
            let forms = forms.map(|(term, slot)| term.form().filter(|_| *slot == Slot::Integer));
            let result = forms.map(|form| form.unwrap_or(Linear::ZERO)).collect();
            self.graph.steps.push(Step {
                rule: id,
                premises: parts.clone(),
                head,
                condition,
                result,
                unused,
            });
        }
        if self.graph.steps.len() > self.most_steps { Err(Setback::TooLarge) } else { Ok(()) }
    }

    /// The narrowest slots that admit a row.
    fn slots(&self, splitting: &Splitting, name: NameId, row: &[Term]) -> Result<Vec<Slot>, Limit> {
        (self.context.spend)(6 * row.len() as u64)?;
        let slot = |(column, term): (&Column, &Term)| match term {
            Term::Known(None) if !splitting.ignored.contains(column) => Slot::Is(None),
            Term::Known(value) if !splitting.merged.contains(column) => {
                Slot::Is(value.clone().map(Literal))
            }
            Term::Known(Some(Value::Int(_))) | Term::Integer(_) => Slot::Integer,
            _ => Slot::Any,
        };
        Ok(self.context.columns[name.0].iter().zip(row).map(slot).collect())
    }

    /// The part with the narrowest slots for a row, which is added if it is new.
    fn part_for(
        &mut self,
        splitting: &mut Splitting<'a>,
        name: NameId,
        row: &[Term],
    ) -> Result<usize, Setback> {
        let slots = self.slots(splitting, name, row)?;
        let Graph { parts, of_name, .. } = &mut self.graph;
        if let Some(&known) = of_name[name.0].iter().find(|&&part| parts[part].slots == slots) {
            return Ok(known);
        }
        of_name[name.0].push(parts.len());
        parts.push(Part { name, slots });
        let rows = self.graph.of_name[name.0].iter().map(|&part| &self.graph.parts[part].slots[..]);
        self.check_size(splitting, name, &Vec::from_iter(rows))?;
        Ok(self.graph.parts.len() - 1)
    }

    /// Merges each computed column that takes too many values in these parts of a name. If there are
    /// too many parts all the same, it merges the column that takes the most.
    fn check_size(
        &self,
        splitting: &mut Splitting<'a>,
        name: NameId,
        parts: &[&[Slot]],
    ) -> Result<(), Setback> {
        let columns = &self.context.columns[name.0];
        (self.context.spend)((parts.len() * columns.len()) as u64)?;
        let values = |at: usize| {
            HashSet::from_iter(
                parts.iter().map(|slots| &slots[at]).filter(|it| matches!(it, Slot::Is(_))),
            )
            .len()
        };
        let counts: HashMap<_, _> =
            columns.iter().enumerate().map(|(at, column)| (column, values(at))).collect();
        // If a key may hold any integer in one part, a part for one particular integer, such as its
        // initial value, adds nothing.
        let is_subsumed = |at: usize| {
            parts.iter().any(|slots| slots[at] == Slot::Integer)
                && parts
                    .iter()
                    .any(|slots| matches!(slots[at], Slot::Is(Some(Literal(Value::Int(_))))))
        };
        let is_crowded = |(at, it): &(usize, &Column)| {
            is_subsumed(*at) || splitting.computed.contains(it) && counts[it] > self.most_computed
        };
        let mut crowded =
            Vec::from_iter(columns.iter().enumerate().filter(is_crowded).map(|it| it.1));
        if crowded.is_empty() && parts.len() > self.most_parts {
            let rank =
                |it: &&Column| (counts[*it] > 1, splitting.computed.contains(*it), counts[*it]);
            crowded.extend(columns.iter().filter(|it| counts[*it] > 0).max_by_key(rank));
            if crowded.is_empty() && parts.len() > MOST_STEPS / 64 {
                return Err(Setback::TooLarge);
            }
        }
        splitting
            .ignored
            .extend(crowded.iter().filter(|&&column| !splitting.merged.insert(column)));
        if crowded.is_empty() { Ok(()) } else { Err(Setback::Merged) }
    }
}
