//! The symbolic engine against the reference semantics, on whole pools.

mod arithmetic;
mod large;
mod refusals;

use std::collections::BTreeSet;

use nfer_base::budget::Meter;
use nfer_core::engine::Outcome;
use nfer_core::{Budget, Int, Interval, Map};
use nfer_decide::engines::{Attribute, Factor, Numbers, SymbolicPool, search_with_pool};
use nfer_decide::{Engine, Query, Verification, decide, verify};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::NameId;
use nfer_lang::reference::Reference;
use nfer_tests::{Instance, Recipe, for_all};

/// What an instance made the engine do.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Yes,
    No,
    Ranked,
    Binary,
    Signed,
    Exponents,
    WideExponents,
    Listed,
    /// With the cause.
    Declined(String),
}

/// The number of assignments to a name's variables that lie in its set, found by trying them.
fn members(pool: &SymbolicPool, name: NameId) -> usize {
    fn count(pool: &SymbolicPool, name: NameId, at: &[usize], variables: &[usize]) -> usize {
        let Some((&var, rest)) = variables.split_first().filter(|_| !at.contains(&0)) else {
            return usize::from(at.iter().all(|&node| node == 1));
        };
        let below = |value: usize| {
            let step = |(&node, factor): (&usize, &Factor)| {
                let tested = node.checked_sub(2).map(|index| factor.nodes[index]);
                tested.filter(|&(tested, _)| tested == var).map_or(node, |(_, links)| links[value])
            };
            count(pool, name, &Vec::from_iter(at.iter().zip(&pool.sets[name.0]).map(step)), rest)
        };
        below(0) + below(1)
    }
    let variables: BTreeSet<usize> = pool.space.variables_of(name).collect();
    let roots: Vec<usize> = pool.sets[name.0].iter().map(|factor| factor.root).collect();
    count(pool, name, &roots, &Vec::from_iter(variables))
}

/// Checks that each name's set is the reference's, cut down to the keys that the engine keeps.
fn compare_pools(instance: &Instance, reference: &Reference, pool: &SymbolicPool) {
    let names = instance.spec.program().names();
    for name in names.ids().filter(|name| !pool.space.fields[name.0].is_empty()) {
        let cut = |interval: &Interval| {
            assert!(pool.holds(name, interval), "{interval} is missing");
            let is_kept = |key: &str| pool.space.field(name, &Attribute::Key(key.into())).is_some();
            let kept = interval.map().iter().filter(|(key, _)| is_kept(key));
            let map: Map = kept.map(|(key, value)| (key, value.clone())).collect();
            (interval.start(), interval.end(), map)
        };
        let expected: BTreeSet<_> = reference.named(name).iter().map(cut).collect();
        assert_eq!(members(pool, name), expected.len(), "{}", names.text(name));
    }
}

fn encodings(pool: &SymbolicPool) -> impl Iterator<Item = Seen> {
    pool.space.encodings.iter().flat_map(|encoding| {
        let numbers = match &encoding.numbers {
            Numbers::Ranked(_) => Seen::Ranked,
            Numbers::Binary { low, .. } if *low < Int::ZERO => Seen::Signed,
            Numbers::Binary { .. } => Seen::Binary,
            Numbers::Exponents { width: 1, .. } => Seen::Exponents,
            Numbers::Exponents { .. } => Seen::WideExponents,
        };
        (!encoding.listed.is_empty()).then_some(Seen::Listed).into_iter().chain([numbers])
    })
}

/// Decides each derived name twice: keeping the whole pool, and with the target's conditions pushed
/// down and a witness.
fn compare(instance: &Instance) -> Vec<Seen> {
    let Instance { spec, trace, .. } = instance;
    let (program, mut seen) = (spec.program(), Vec::new());
    let Some(reference) = instance.reference(300) else { return seen };
    for target in instance.targets() {
        let name = program.names().find(target).unwrap();
        let meter = Meter::start(&Budget::default());
        let (outcome, pool) = search_with_pool(program, trace, name, &meter).unwrap();
        if let Outcome::Declined(reason) = outcome {
            seen.push(Seen::Declined(reason.message().rsplit("` ").next().unwrap().to_owned()));
            continue;
        }
        let pool = &pool.unwrap();
        compare_pools(instance, &reference, pool);
        seen.extend(encodings(pool));

        let query = Query::new(target).engine(Engine::Symbolic).witness(true);
        let decision = decide(spec, trace, &query).unwrap();
        assert_eq!(decision.interval().is_none(), reference.named(name).is_empty(), "{target}");
        assert!(decision.reason().is_none());
        if let Some(found) = decision.interval() {
            assert!(reference.named(name).contains(found), "{found}");
            let verification = verify(spec, trace, decision.witness().unwrap(), &Budget::default());
            assert!(matches!(verification, Ok(Verification::Accepted)), "{verification:?}");
        }
        seen.push(if decision.interval().is_some() { Seen::Yes } else { Seen::No });
    }
    seen
}

/// Compares on many instances, of which few may be declined, and which must reach all of `wanted`.
fn agrees(count: u64, make: impl Fn(u64) -> Instance + Sync, wanted: &[Seen]) {
    let seen = for_all(count, make, compare).concat();
    let declined: Vec<_> = seen.iter().filter(|seen| matches!(seen, Seen::Declined(_))).collect();
    let decided = seen.iter().filter(|seen| matches!(seen, Seen::Yes | Seen::No)).count();
    assert!(decided > 5 * declined.len(), "{decided} decided, but {declined:?}");
    for wanted in [Seen::Yes, Seen::No].iter().chain(wanted) {
        assert!(seen.contains(wanted), "no instance reached {wanted:?}");
    }
}

#[test]
fn agrees_on_finite_data() {
    let make = |seed: u64| {
        let bound = Some([1, 2, 5, 8, 12][seed as usize % 5]);
        Recipe { bound, cycles: seed.is_multiple_of(2), ..Recipe::BASIC }.instance(seed)
    };
    agrees(200, make, &[Seen::Ranked, Seen::Binary, Seen::Listed]);
}

#[test]
fn agrees_on_infinite_data() {
    let make = |seed: u64| {
        let (cycles, mixed) = (seed.is_multiple_of(2), seed.is_multiple_of(3));
        Recipe { cycles, mixed, ..Recipe::BASIC }.instance(seed)
    };
    agrees(150, make, &[Seen::Ranked, Seen::Signed, Seen::Listed]);
}

#[test]
fn agrees_on_functions_deadlines_and_the_c_reading() {
    let make = |seed: u64| {
        let (compat, bound) = (seed.is_multiple_of(5), (!seed.is_multiple_of(3)).then_some(7));
        Recipe { additions: !compat, compat, bound, mixed: bound.is_some(), ..Recipe::BASIC }
            .instance(seed)
    };
    agrees(150, make, &[Seen::Ranked, Seen::Binary, Seen::Listed]);
}
