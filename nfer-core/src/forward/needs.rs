//! Which names the rules use, and which of their keys. Nothing else is loaded from the trace.

use nfer_base::interval::Symbol;
use nfer_lang::program::{Component, NameId, Program};

use super::pushdown::{Narrowed, Per};

/// What the scheduled rules need of a name.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    /// Sorted.
    pub keys: Vec<Symbol>,
    /// Some rule reads or derives the name.
    pub used: bool,
    /// The name excludes itself or is aggregated, so an event that the trace repeats must get only
    /// one row.
    pub distinct: bool,
}

impl Needs {
    /// The needs of each name, for these components and the wanted names.
    pub fn of_all(
        program: &Program,
        rules: &[Narrowed],
        components: &[&Component],
        wanted: &[NameId],
    ) -> Vec<Needs> {
        let mut needs = vec![Needs::default(); program.names().ids().len()];
        wanted.iter().for_each(|name| needs[name.0].used = true);
        for rule in components.iter().flat_map(|part| &part.rules).map(|&id| &*rules[id.0].rule) {
            rule.operands().for_each(|operand| needs[operand.name.0].used = true);
            rule.keys_read().for_each(|(name, key)| needs[name.0].keys.push(key.clone()));
            needs[rule.head.0].keys.extend(rule.map.iter().map(|(key, _)| key.clone()));
            if let Some(right) = rule.right.as_ref().filter(|_| !rule.is_monotone()) {
                needs[right.name.0].distinct |= rule.is_group() || right.name == rule.left.name;
            }
            needs[rule.head.0].used = true;
        }
        for Narrowed { rule, innermost_per } in rules {
            for per in innermost_per.iter().flatten() {
                if let Per::Key(key, _) = per {
                    needs[rule.head.0].keys.push(key.clone());
                }
            }
        }
        for Needs { keys, .. } in &mut needs {
            keys.sort_unstable();
            keys.dedup();
        }
        needs
    }
}
