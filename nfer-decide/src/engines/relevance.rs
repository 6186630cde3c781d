//! Which operands and keys a rule's results depend on.

use std::collections::BTreeSet;

use nfer_base::interval::Symbol;
use nfer_lang::program::{Minimality, NameId, Program, Rule};

/// Whether a rule has the form `A unless … A`. No interval excludes itself, so such a rule must
/// tell any two intervals of that name apart, even by keys that it does not read.
pub fn may_meet_itself(rule: &Rule) -> bool {
    rule.is_exclusive() && rule.reads_one_name_twice()
}

/// The keys that a rule reads even if nothing reads its map.
pub fn keys_tested(rule: &Rule) -> impl Iterator<Item = (NameId, &Symbol)> {
    let tests = [&rule.guard, &rule.condition, &rule.having].into_iter().flatten();
    let arguments = rule.aggregates.iter().map(|aggregate| &aggregate.argument);
    let exprs =
        tests.map(|test| &test.expr).chain(arguments).chain(rule.endpoints.iter().flatten());
    exprs.flat_map(move |expr| rule.keys_in(expr))
}

/// For each name, those of its `possible` keys that can affect whether the `rules` apply, or the
/// maps of the `whole` names.
pub fn keys_that_matter<'a>(
    program: &'a Program,
    rules: impl Iterator<Item = &'a Rule>,
    whole: impl Iterator<Item = NameId>,
    possible: &'a [BTreeSet<Symbol>],
) -> Vec<BTreeSet<Symbol>> {
    let all_keys = |name: NameId| possible[name.0].iter().map(move |key| (name, key));
    let mut pending = Vec::from_iter(whole.flat_map(all_keys).chain(rules.flat_map(keys_tested)));
    let mut kept = vec![BTreeSet::new(); possible.len()];
    while let Some((name, key)) = pending.pop() {
        if possible[name.0].contains(key) && kept[name.0].insert(key.clone()) {
            for rule in program.producers(name).iter().map(|&id| program.rule(id)) {
                pending.extend(rule.stored(key).into_iter().flat_map(|expr| rule.keys_in(expr)));
            }
            // Minimality breaks a tie by the whole map.
            if program.minimality() != Minimality::Off && kept[name.0].len() == 1 {
                pending.extend(all_keys(name));
            }
        }
    }
    kept
}
