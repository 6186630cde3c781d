//! The fixed point under one choice of encodings.

mod cycle;

use std::cell::Cell;

use nfer_base::budget::Limit;
use nfer_base::value::Int;
use nfer_base::wording::counted;
use nfer_lang::program::{Expr, NameId, RuleId};

use super::compile::{Compiler, demanded};
use super::concern::{Concerns, Risk};
use super::diagram::{Bit, Diagrams};
use super::join::Join;
use super::set::Set;
use crate::boolean::gates::Gates;
use crate::boolean::layout::refinement::Setback;
use crate::boolean::layout::scope::Scope;
use crate::boolean::layout::space::Space;

/// A set of this many nodes is large enough to try merging its factors into one diagram.
const LARGE: usize = 1 << 15;
/// The next try waits for a set that is this many times larger.
const GROWTH: usize = 3;

type Halt = Setback<Bit>;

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

/// The state that is kept when the engine restarts with wider encodings.
#[derive(Default)]
pub struct Log {
    /// The rule at work, or the last one.
    pub rule: Cell<Option<RuleId>>,
    /// The fuel spent on cycles whose values may grow without limit.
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
    /// For each name, the number of its events and of all its members, if the budget limits
    /// intervals.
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
        d.pace.tell("reached the fixed point".to_owned());
        Ok(fixpoint)
    }

    fn run(&mut self) -> Result<(), Halt> {
        let (scope, d) = (self.scope, self.d);
        for &name in &scope.names {
            let mut factors = demanded(d, scope.program, self.space, name, &self.demands[name.0]);
            factors.push(self.events(name));
            self.sets[name.0] = Set::from_iter(factors).settled(d);
            let count = self.counts.is_some().then(|| self.count(name, &self.sets[name.0]));
            if let Some((counts, count)) = self.counts.as_mut().zip(count) {
                counts[name.0] = [count.clone(), count];
            }
        }
        let (mut writers, mut readers) = (vec![0; self.sets.len()], vec![0; self.sets.len()]);
        for rule in scope.rules() {
            writers[rule.head.0] += 1;
            rule.operands().for_each(|operand| readers[operand.name.0] += 1);
        }
        scope.wanted.iter().for_each(|name| readers[name.0] += 1);
        for (done, component) in scope.components.iter().enumerate() {
            d.pace.tell(format!(
                "completed {done} of {}",
                counted(scope.components.len(), "component")
            ));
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

    /// Simplifies a set that no rule will add to.
    ///
    /// Factors can be large although their conjunction is small. So each time that the sets have
    /// grown severalfold, this tries whether they can be merged into one diagram.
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

    /// Fails with the risks that these operands run, if there are any.
    fn check_concerns(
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
                self.check_concerns(&concerns, operands, |_| true)?;
                factors.push(d.not(&join.matched(d, right)));
            }
            self.unexcluded.insert(id, Set::from_iter(factors).settled(d));
        }
        if let operands @ [Some(left), right] = self.operands(id)
            && !operands.iter().flatten().any(|set| set.is_plainly_empty())
        {
            let (join, concerns) = self.compile(id, operands);
            self.check_concerns(&concerns, operands, |_| true)?;
            self.grow(rule.head, self.sets[rule.head.0].union(d, &join.image(d, left, right)))?;
        }
        if self.keep == Keep::Nothing {
            self.unexcluded.remove(&id);
        }
        Ok(())
    }
}
