//! Which names, and which of their keys, can affect the target.

use nfer_base::interval::Symbol;
use nfer_lang::program::{Endpoint, NameId, Program, RuleId};

use crate::engines::backward::constraint::Effort;
use crate::engines::backward::relation::{Relations, Tracked};
use crate::engines::relevance::{keys_tested, may_meet_itself};

enum Need {
    /// A name's intervals, and so its rules.
    Name(NameId),
    /// What a rule tests.
    Rule(RuleId),
    /// Every key that the rules for a name store.
    WholeMap(NameId),
    /// What the rules for a name store under a key.
    Key(NameId, Symbol),
}

/// Gives each name the columns that it needs, a step at a time.
pub struct Demand {
    pending: Vec<Need>,
    /// The names that are needed, in the order of discovery.
    pub names: Vec<NameId>,
}

impl Demand {
    pub fn new(target: NameId) -> Demand {
        Demand { pending: vec![Need::WholeMap(target), Need::Name(target)], names: Vec::new() }
    }

    /// Follows one need, and says whether there was one.
    pub fn step(&mut self, program: &Program, relations: &mut Relations, effort: &Effort) -> bool {
        let Some(need) = self.pending.pop() else { return false };
        let rules_for = |name| program.producers(name).iter().map(|&id| program.rule(id));
        let need_of = |(name, key): (NameId, &Symbol)| Need::Key(name, key.clone());
        let before = self.pending.len();
        match need {
            Need::Name(name) if relations.add_column(name, Tracked::Time(Endpoint::Start)) => {
                relations.add_column(name, Tracked::Time(Endpoint::End));
                self.names.push(name);
                self.pending.extend(program.producers(name).iter().map(|&id| Need::Rule(id)));
            }
            Need::Rule(id) => {
                let rule = program.rule(id);
                self.pending.extend(keys_tested(rule).map(need_of));
                if may_meet_itself(rule) && relations.add_column(rule.left.name, Tracked::Rest) {
                    self.pending.push(Need::WholeMap(rule.left.name));
                }
                self.pending.extend(rule.operands().map(|operand| Need::Name(operand.name)));
            }
            Need::WholeMap(name) => {
                let keys = rules_for(name).flat_map(|rule| &rule.map);
                self.pending.extend(keys.map(|(key, _)| Need::Key(name, key.clone())));
            }
            Need::Key(name, key) if relations.add_column(name, Tracked::Key(key.clone())) => {
                for rule in rules_for(name) {
                    effort.add(1);
                    let read = rule.stored(&key).into_iter().flat_map(|expr| rule.keys_in(expr));
                    self.pending.extend(read.map(need_of));
                }
            }
            Need::Name(_) | Need::Key(..) => {}
        }
        effort.add(2 + self.pending.len() - before);
        true
    }
}
