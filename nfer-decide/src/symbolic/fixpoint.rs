//! The fixed point under one choice of encodings.

use std::cell::Cell;

use nfer_base::budget::Limit;
use nfer_base::value::Int;
use nfer_lang::program::{Component, Expr, NameId, RuleId};

use super::compile::{Compiler, demanded};
use super::concern::{Concerns, Risk};
use super::diagram::{Bit, Diagrams};
use super::encoding::{Escape, Numbers};
use super::join::Join;
use super::scope::Scope;
use super::set::Set;
use super::space::Space;
use super::usage::TIME;
use crate::gates::Gates;

/// The rounds that a cycle may take while nothing shows that its values stay in their encoding.
const TRIAL_ROUNDS: usize = 1000;
/// The fuel that all such rounds together may take: a few seconds.
const TRIAL_FUEL: u64 = 50_000_000;

/// The nodes from which a set counts as large, and the factor by which it counts as larger.
const LARGE: usize = 1 << 15;
const GROWTH: usize = 3;

/// Why an attempt ended early.
pub enum Halt {
    Limit(Limit),
    /// The operands of the rule at work run these risks.
    Risks(Vec<Risk>),
    /// A cycle's values may grow for ever.
    Unbounded,
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Halt {
        Halt::Limit(limit)
    }
}

/// What is kept besides the sets of the wanted names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keep {
    Nothing,
    /// Every name's set.
    Sets,
    /// Those, and how the sets on cycles grew.
    History,
}

/// A name's set as one application of a rule on a cycle left it.
pub struct Layer {
    /// The number of the application. What the name held before the cycle has 0, and no rule.
    pub stamp: u64,
    pub rule: Option<RuleId>,
    pub set: Set,
}

/// What lasts from one attempt to the next.
#[derive(Default)]
pub struct Log {
    /// The rule at work, or the last one.
    pub rule: Cell<Option<RuleId>>,
    trial_fuel: Cell<u64>,
}

/// One evaluation.
pub struct Fixpoint<'a> {
    pub scope: &'a Scope<'a>,
    pub space: &'a Space,
    pub d: &'a Diagrams<'a>,
    demands: Vec<Vec<Expr>>,
    keep: Keep,
    log: &'a Log,
    pub sets: Vec<Set>,
    pub history: Vec<Vec<Layer>>,
    /// For each exclusive rule, the left operands that nothing excludes.
    unexcluded: foldhash::HashMap<RuleId, Set>,
    /// For each name its events and all its members, if the budget limits intervals.
    counts: Option<Vec<[Int; 2]>>,
    /// The size from which a set's factors are next gathered into one.
    gathers_from: usize,
}

impl<'a> Fixpoint<'a> {
    /// Evaluates the rules. Intervals that fail their name's demands may be missing.
    pub fn reach(
        scope: &'a Scope<'a>,
        space: &'a Space,
        d: &'a Diagrams<'a>,
        demands: Vec<Vec<Expr>>,
        keep: Keep,
        log: &'a Log,
    ) -> Result<Fixpoint<'a>, Halt> {
        let names = scope.keys.len();
        let is_limited = d.pace.meter().check_intervals(u64::MAX).is_err();
        let mut fixpoint = Fixpoint {
            scope,
            space,
            d,
            demands,
            keep,
            log,
            sets: vec![Set::empty(); names],
            history: (0..names).map(|_| Vec::new()).collect(),
            unexcluded: Default::default(),
            gathers_from: LARGE,
            counts: is_limited.then(|| vec![[Int::ZERO; 2]; names]),
        };
        fixpoint.run()?;
        d.pace.check()?;
        Ok(fixpoint)
    }

    fn run(&mut self) -> Result<(), Halt> {
        let (scope, d) = (self.scope, self.d);
        for &name in &scope.names {
            let mut factors = demanded(d, scope.program, self.space, name, &self.demands[name.0]);
            factors.push(self.events(name));
            self.sets[name.0] = Set::from_iter(factors).settled(d);
            if let Some(count) = self.counts.is_some().then(|| self.count(name, &self.sets[name.0]))
            {
                self.counts
                    .iter_mut()
                    .for_each(|counts| counts[name.0] = [count.clone(), count.clone()]);
            }
        }
        let (mut writers, mut readers) = (vec![0; self.sets.len()], vec![0; self.sets.len()]);
        for rule in scope.rules() {
            writers[rule.head.0] += 1;
            rule.operands().for_each(|operand| readers[operand.name.0] += 1);
        }
        scope.wanted.iter().for_each(|name| readers[name.0] += 1);
        for component in &scope.components {
            match component.cyclic {
                true => self.close(component)?,
                false => self.apply_once(component.rules[0])?,
            }
            let rules = || component.rules.iter().map(|&id| scope.program.rule(id));
            for head in rules().map(|rule| rule.head.0) {
                writers[head] -= 1;
                if writers[head] == 0 {
                    self.complete(head);
                    d.hold(
                        size_of_val(self.sets[head].factors())
                            * usize::from(self.keep > Keep::Nothing),
                    );
                }
            }
            for name in rules().flat_map(|rule| rule.operands()).map(|operand| operand.name.0) {
                readers[name] -= 1;
                if readers[name] == 0 && self.keep == Keep::Nothing {
                    self.sets[name] = Set::empty();
                }
            }
            d.pace.check()?;
        }
        Ok(())
    }

    /// Tidies a set that has all its members.
    ///
    /// Factors that each allow much may be large although together they allow little. So whenever
    /// sets have grown severalfold, it is tried whether one diagram is smaller.
    fn complete(&mut self, name: usize) {
        let (set, size) = (&self.sets[name], self.sets[name].size());
        let mut gathered = None;
        if size >= self.gathers_from {
            self.gathers_from = GROWTH * size;
            gathered = set.gathered(self.d, GROWTH * size);
        }
        self.sets[name] = gathered.as_ref().unwrap_or(set).settled(self.d);
    }

    /// The events of a name.
    pub fn events(&self, name: NameId) -> Bit {
        let cube = |event| {
            let code = self.space.encode(name, &event).expect("encodings hold the trace");
            self.d.all(
                self.space
                    .variables_of(name)
                    .zip(code)
                    .map(|(v, bit)| Bit::Literal(v, bit))
                    .collect(),
            )
        };
        self.d.any(self.scope.events_of(name).take_while(|_| self.d.spend(64)).map(cube).collect())
    }

    /// The number of intervals in a set of this name's.
    pub fn count(&self, name: NameId, set: &Set) -> Int {
        set.count(self.d, self.space.variables_of(name).count())
    }

    fn grow(&mut self, name: NameId, set: Set) -> Result<(), Limit> {
        let count = self.counts.is_some().then(|| self.count(name, &set));
        self.sets[name.0] = set;
        self.d.pace.check()?;
        let Some((counts, count)) = self.counts.as_mut().zip(count) else { return Ok(()) };
        counts[name.0][1] = count;
        let derived = counts.iter().fold(Int::ZERO, |sum, [events, all]| &(&sum + all) - events);
        self.d.pace.meter().check_intervals(derived.to_u64().unwrap_or(u64::MAX))
    }

    /// The sets that a rule's results come from: its left operand's, and an inclusive rule's right.
    pub fn operands(&self, id: RuleId) -> [Option<&Set>; 2] {
        let rule = self.scope.program.rule(id);
        match self.unexcluded.get(&id) {
            Some(left) => [Some(left), None],
            None => [Some(&rule.left), rule.right.as_ref()]
                .map(|operand| Some(&self.sets[operand?.name.0])),
        }
    }

    /// A rule's relation, for operands from these sets where they are given.
    pub fn compile(&self, id: RuleId, operands: [Option<&Set>; 2]) -> (Join, Concerns) {
        let rule = self.scope.program.rule(id);
        Compiler::new(self.d, self.scope.program, self.space, rule, operands)
            .production(&self.demands[rule.head.0])
    }

    /// Counts the memory of a join that is used more than once.
    pub fn kept(&self, join: Join) -> Join {
        self.d.hold(self.d.variables + size_of_val(&join.outputs[..]));
        join
    }

    fn dispel(
        &self,
        concerns: &Concerns,
        operands: [Option<&Set>; 2],
        asked: impl Fn(&Risk) -> bool,
    ) -> Result<(), Halt> {
        let risks: Vec<Risk> =
            concerns.raised(self.d, self.scope.program.bound(), operands, asked).cloned().collect();
        self.d.pace.check()?;
        if risks.is_empty() { Ok(()) } else { Err(Halt::Risks(risks)) }
    }

    fn apply_once(&mut self, id: RuleId) -> Result<(), Halt> {
        self.log.rule.set(Some(id));
        let (d, program, rule) = (self.d, self.scope.program, self.scope.program.rule(id));
        if let [Some(left), Some(right)] = self.operands(id)
            && rule.is_exclusive()
        {
            let mut factors = left.factors().to_vec();
            if !left.is_plainly_empty() && !right.is_plainly_empty() {
                let operands = [Some(left), Some(right)];
                let (join, concerns) =
                    Compiler::new(d, program, self.space, rule, operands).exclusion();
                self.dispel(&concerns, operands, |_| true)?;
                factors.push(d.not(&join.matched(d, right)));
            }
            self.unexcluded.insert(id, Set::from_iter(factors).settled(d));
        }
        if let operands @ [Some(left), right] = self.operands(id)
            && !operands.iter().flatten().any(|set| set.is_plainly_empty())
        {
            let (join, concerns) = self.compile(id, operands);
            self.dispel(&concerns, operands, |_| true)?;
            self.grow(rule.head, self.sets[rule.head.0].union(d, &join.image(d, left, right)))?;
        }
        if self.keep == Keep::Nothing {
            self.unexcluded.remove(&id);
        }
        Ok(())
    }

    /// The sets of a rule's operands that are complete before its cycle runs.
    pub fn complete_operands(&self, id: RuleId) -> [Option<&Set>; 2] {
        let rule = self.scope.program.rule(id);
        let is_complete = |name: NameId| !self.scope.share_a_cycle(name, rule.head);
        [Some(&rule.left), rule.right.as_ref()]
            .map(|operand| operand.filter(|o| is_complete(o.name)).map(|o| &self.sets[o.name.0]))
    }

    /// Takes a cycle to its fixed point. Each rule sees at once what those before it have added.
    fn close(&mut self, component: &Component) -> Result<(), Halt> {
        let (d, program) = (self.d, self.scope.program);
        let mut joins = Vec::new();
        for &id in &component.rules {
            self.log.rule.set(Some(id));
            let rule = program.rule(id);
            let head = rule.head.0;
            if self.history[head].is_empty() {
                self.sets[head] = Set::from_iter([self.sets[head].whole(d)]);
                self.history[head].push(Layer {
                    stamp: 0,
                    rule: None,
                    set: self.sets[head].clone(),
                });
            }
            let (mut join, concerns) = self.compile(id, self.complete_operands(id));
            // A witness needs the single steps.
            if self.keep != Keep::History && rule.right.is_none() && rule.left.name == rule.head {
                join.accelerate(d);
            }
            joins.push((id, self.kept(join), concerns));
        }
        // In this order one round carries a change from one end of the variables to the other.
        joins.sort_by_cached_key(|(_, join, _)| join.first_change());
        let unbounded = joins.iter().find_map(|(id, _, concerns)| {
            let mut risks =
                concerns.raised(d, None, self.complete_operands(*id), |risk| self.may_recur(risk));
            Some((*id, risks.next()?.clone()))
        });

        let (mut stamp, mut rounds) = (1, 0);
        let (mut applied_at, mut changed_at) = (vec![0; joins.len()], vec![0; self.sets.len()]);
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            let before = d.pace.fuel_spent();
            for ((id, join, _), applied_at) in joins.iter().zip(&mut applied_at) {
                let rule = program.rule(*id);
                d.spend(1);
                if rule.operands().all(|operand| changed_at[operand.name.0] < *applied_at) {
                    continue;
                }
                self.log.rule.set(Some(*id));
                stamp += 1;
                *applied_at = stamp;
                if let Some(set) = self.step(*id, join) {
                    (changed_at[rule.head.0], is_changed) = (stamp, true);
                    if self.keep == Keep::History {
                        self.history[rule.head.0].push(Layer {
                            stamp,
                            rule: Some(*id),
                            set: set.clone(),
                        });
                    }
                    self.grow(rule.head, set)?;
                }
                d.pace.check()?;
                if let Some((id, _)) = unbounded
                    && self.log.trial_fuel.get() + d.pace.fuel_spent() - before > TRIAL_FUEL
                {
                    self.log.rule.set(Some(id));
                    return Err(Halt::Unbounded);
                }
            }
            rounds += 1;
            // An encoding that is too narrow should not cost a whole fixed point.
            if is_changed && usize::is_power_of_two(rounds) {
                self.dispel_all(&joins)?;
            }
            let Some((id, risk)) = &unbounded else { continue };
            self.log.trial_fuel.update(|fuel| fuel + d.pace.fuel_spent() - before);
            if rounds > TRIAL_ROUNDS {
                // A wider encoding may be one that the conditions keep the values in.
                self.log.rule.set(Some(*id));
                return Err(Halt::Risks(vec![risk.clone()]));
            }
        }
        self.dispel_all(&joins)
    }

    /// Checks the joins of a cycle against its sets so far.
    fn dispel_all(&self, joins: &[(RuleId, Join, Concerns)]) -> Result<(), Halt> {
        // A product that wraps is not left out, so what follows from it may raise false concerns.
        for is_wrap in [true, false] {
            for (id, _, concerns) in joins {
                self.log.rule.set(Some(*id));
                self.dispel(concerns, self.operands(*id), |risk| risk.is_wrap() == is_wrap)?;
            }
        }
        Ok(())
    }

    /// The head's set after one more application of a rule, if that adds to it.
    fn step(&self, id: RuleId, join: &Join) -> Option<Set> {
        let (d, [left, right]) = (self.d, self.operands(id));
        let old = self.sets[self.scope.program.rule(id).head.0].whole(d);
        let image = join.image(d, left?, right).whole(d);
        // A disjunction lays equal functions out alike, so this finds a repetition by the second time.
        Some(d.or(&old, &image)).filter(|new| *new != old).map(|new| Set::from_iter([new]))
    }

    /// Whether a risk may come back however often the encoding is widened.
    fn may_recur(&self, risk: &Risk) -> bool {
        let Risk::Escape(class, escape) = risk else { return false };
        let is_binary = matches!(self.space.encodings[*class].numbers, Numbers::Binary { .. });
        let is_listed = matches!(escape, Escape::Value(_));
        !is_listed && (self.scope.program.bound().is_none() || *class == TIME && is_binary)
    }
}
