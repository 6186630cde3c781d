//! The fixed point of one cycle.

use nfer_base::wording::counted;
use nfer_lang::program::{Component, NameId, RuleId};

use super::{Fixpoint, Halt, Keep, Layer};
use crate::boolean::gates::Gates;
use crate::boolean::layout::encoding::{Escape, Numbers};
use crate::boolean::layout::refinement::UNBOUNDED;
use crate::boolean::layout::usage::TIME;
use crate::engines::symbolic::concern::{Concerns, Risk};
use crate::engines::symbolic::join::Join;
use crate::engines::symbolic::set::Set;

/// The most rounds under one encoding for a cycle whose values may grow without limit.
const TRIAL_ROUNDS: usize = 1000;
/// The fuel that all such rounds together may take: a few seconds.
const TRIAL_FUEL: u64 = 50_000_000;

impl Fixpoint<'_> {
    /// The sets of a rule's operands that are complete before its cycle runs.
    pub fn complete_operands(&self, id: RuleId) -> [Option<&Set>; 2] {
        let rule = self.scope.program.rule(id);
        let is_complete = |name: NameId| !self.scope.share_a_cycle(name, rule.head);
        [Some(&rule.left), rule.right.as_ref()]
            .map(|operand| operand.filter(|o| is_complete(o.name)).map(|o| &self.sets[o.name.0]))
    }

    /// Takes a cycle to its fixed point. Each rule sees at once what those before it have added.
    pub(super) fn close(&mut self, component: &Component) -> Result<(), Halt> {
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
                    return Err(Halt::Declined(UNBOUNDED.to_owned()));
                }
            }
            rounds += 1;
            d.pace.tell(format!("went round a cycle {}", counted(rounds, "time")));
            // An encoding that is too narrow should not cost a whole fixed point.
            if is_changed && usize::is_power_of_two(rounds) {
                self.check_all_concerns(&joins)?;
            }
            let Some((id, risk)) = &unbounded else { continue };
            self.log.trial_fuel.update(|fuel| fuel + d.pace.fuel_spent() - before);
            if rounds > TRIAL_ROUNDS {
                // A wider encoding may be one that the conditions keep the values in.
                self.log.rule.set(Some(*id));
                return Err(Halt::Risks(vec![risk.clone()]));
            }
        }
        self.check_all_concerns(&joins)
    }

    /// Checks the joins of a cycle against its sets so far.
    fn check_all_concerns(&self, joins: &[(RuleId, Join, Concerns)]) -> Result<(), Halt> {
        // Products that wrap are checked first. Their operands are not left out of a join, so their
        // wrong results could raise other concerns falsely.
        for is_wrap in [true, false] {
            for (id, _, concerns) in joins {
                self.log.rule.set(Some(*id));
                self.check_concerns(concerns, self.operands(*id), |risk| {
                    risk.is_wrap() == is_wrap
                })?;
            }
        }
        Ok(())
    }

    /// The head's set after one more application of a rule, if that adds to it.
    fn step(&self, id: RuleId, join: &Join) -> Option<Set> {
        let (d, [left, right]) = (self.d, self.operands(id));
        let old = self.sets[self.scope.program.rule(id).head.0].whole(d);
        let image = join.image(d, left?, right).whole(d);
        // Equal functions may be stored with their nodes in different orders. The result of a
        // disjunction is canonical, so at worst one more round is needed to see that nothing
        // changed.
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
