//! The checker against the reference semantics, and certificates, whole and damaged.

use std::collections::BTreeSet;

use nfer_base::budget::Meter;
use nfer_base::interval::Placed;
use nfer_check::steps::Stop;
use nfer_core::{Budget, Interval, Source};
use nfer_decide::engines::search_with_pool;
use nfer_decide::{Certificate, Check, Engine, Fault, Query, Verdict, Verification, decide};
use nfer_lang::lowered::Lowered;
use nfer_tests::{Instance, Recipe, for_all};
use serde_json::{Value as Json, json};

/// Every fragment, each kind of minimality, and the whole language.
fn recipe(seed: u64) -> Recipe {
    Recipe {
        cycles: seed.is_multiple_of(3),
        bound: (seed % 5 < 2).then_some(2 + seed % 7),
        minimal: seed.is_multiple_of(4),
        compat: seed % 16 >= 12,
        extensions: seed % 11 < 4,
        additions: seed % 7 < 4,
        groups: seed % 7 < 2,
        line_order: seed % 13 < 3,
        ..Recipe::BASIC
    }
}

/// The same without 64-bit integers, whose quotients take diagrams long.
fn narrow_recipe(seed: u64) -> Recipe {
    let recipe = recipe(seed);
    Recipe { mixed: recipe.bound.is_some(), ..recipe }
}

fn budget() -> Budget {
    Budget::default().max_intervals(400).max_memory(2 << 20)
}

/// The fixed point by the reference, without the matches of nested bodies, if it is small.
fn fixed_point(instance: &Instance) -> Option<BTreeSet<Interval>> {
    let (reference, names) = (instance.reference(400)?, instance.spec.program().names());
    let visible = names.ids().filter(|&name| !names.is_hidden(name));
    Some(visible.flat_map(|name| reference.named(name)).cloned().collect())
}

#[test]
fn the_checkers_evaluator_derives_what_the_reference_does() {
    let same = |instance: &Instance| {
        let Some(expected) = fixed_point(instance) else { return 0 };
        let (program, names) = (instance.spec.program(), instance.spec.program().names());
        let visible: Vec<_> = names.ids().filter(|&name| !names.is_hidden(name)).collect();
        let meter = Meter::start(&Budget::default());
        let pool = nfer_check::evidence::pool(program, &instance.trace, &visible, &meter).unwrap();
        assert_eq!(pool.len(), expected.len());
        assert_eq!(BTreeSet::from_iter(pool), expected);
        expected.into_iter().filter(|it| !instance.rows.contains(&it.clone().unplaced())).count()
    };
    let short = for_all(1500, |seed| recipe(seed).instance(seed), same);
    // Only these have enough intervals for an index to pass over any.
    let long = |seed| Recipe { events: 70, horizon: 30, rules: 2, ..recipe(seed) }.instance(seed);
    for derived in [short, for_all(400, long, same)] {
        assert!(derived.iter().filter(|&&count| count > 0).count() > derived.len() / 4);
    }
}

/// The certificate of each verdict on which an engine has evidence, once the checker accepts it.
fn certificates(instance: &Instance, engine: Engine) -> Vec<Json> {
    let pool = fixed_point(instance);
    let certify = |target: &str| {
        let query =
            Query::new(target).engine(engine).budget(budget()).certificate(true).check(true);
        let decision = decide(&instance.spec, &instance.trace, &query).ok()?;
        assert!(!matches!(decision.check(), Some(Check::Refused(_))), "{}", decision.answer());
        matches!(decision.check()?, Check::Certified(_)).then_some(())?;
        if let Some(pool) = &pool {
            let is_derived = pool.iter().any(|interval| interval.name() == target);
            assert_eq!(decision.verdict() == Verdict::Yes, is_derived);
        }
        let mut bytes = Vec::new();
        decision.certificate().unwrap().write(&mut bytes).unwrap();
        let read = Certificate::parse(&Source::decode("c.json", &bytes).unwrap()).unwrap();
        assert_eq!(Some(&read), decision.certificate());
        serde_json::from_slice(&bytes).ok()
    };
    instance.targets().into_iter().filter_map(certify).collect()
}

/// The fault that the checker finds in a certificate once it is changed.
fn fault(instance: &Instance, certificate: &Json, change: impl FnOnce(&mut Json)) -> Option<Fault> {
    let mut changed = certificate.clone();
    change(&mut changed);
    let changed = Certificate::parse(&Source::new("c.json", &changed.to_string())).unwrap();
    match changed.verify(&instance.spec, &instance.trace, &budget()).unwrap() {
        Verification::Rejected(rejection) => Some(rejection.fault()),
        _ => None,
    }
}

/// How often each engine certifies a yes and a no, with each kind of evidence.
#[test]
fn each_engine_certifies_what_it_can_and_no_certificate_proves_the_other_verdict() {
    for (engine, least) in [
        (Engine::Forward, [("yes", "witness"), ("no", "evaluation")]),
        (Engine::Backward, [("yes", "witness"), ("no", "ranges")]),
        (Engine::Symbolic, [("yes", "witness"), ("no", "diagrams")]),
        (Engine::Auto, [("yes", "witness"), ("no", "evaluation")]),
    ] {
        let made = for_all(
            150,
            |seed| narrow_recipe(seed).instance(seed),
            |instance| {
                let made = certificates(instance, engine);
                for each in &made {
                    let other = if each["verdict"] == "yes" { "no" } else { "yes" };
                    let damaged = |change: &dyn Fn(&mut Json)| fault(instance, each, change);
                    assert_eq!(
                        damaged(&|it| it["verdict"] = other.into()),
                        Some(Fault::OtherVerdict)
                    );
                    assert_eq!(
                        damaged(&|it| it["semantics"]["bound"] = "99".into()),
                        Some(Fault::OtherSemantics)
                    );
                    assert_eq!(
                        damaged(&|it| it["digests"]["trace"] = "0".into()),
                        Some(Fault::OtherInputs)
                    );
                }
                made
            },
        );
        for (verdict, evidence) in least {
            let such = made
                .iter()
                .flatten()
                .filter(|it| it["verdict"] == verdict && it["evidence"] == evidence);
            assert!(
                such.clone().count() > 15,
                "{engine}: {} {verdict} by {evidence}",
                such.count()
            );
        }
    }
}

#[test]
fn a_witness_in_a_certificate_is_refused_without_any_one_of_its_steps() {
    let removals = for_all(
        200,
        |seed| recipe(seed).instance(seed),
        |instance| {
            let mut removals = 0;
            for each in certificates(instance, Engine::Forward) {
                let steps = each["steps"].as_array().map_or(0, Vec::len);
                for step in 0..steps.saturating_sub(1) {
                    let remove =
                        |it: &mut Json| drop(it["steps"].as_array_mut().unwrap().remove(step));
                    assert_eq!(fault(instance, &each, remove), Some(Fault::MissingStep));
                    removals += 1;
                }
            }
            removals
        },
    );
    assert!(removals.iter().sum::<usize>() > 100);
}

/// A cover that lacks something of the fixed point cannot be closed, whatever else it is.
#[test]
fn a_cover_of_ranges_is_refused_once_it_lacks_an_interval() {
    let faults = for_all(
        1200,
        |seed| recipe(seed).instance(seed),
        |instance| {
            let (Some(pool), mut faults) = (fixed_point(instance), Vec::new()) else {
                return vec![];
            };
            for each in
                certificates(instance, Engine::Backward).iter().filter(|it| it["verdict"] == "no")
            {
                let members = each["ranges"].as_array().unwrap();
                for (at, member) in members.iter().enumerate() {
                    let Some(held) = pool.iter().find(|interval| member["of"] == interval.name())
                    else {
                        continue;
                    };
                    let later =
                        json!([["start", {"numbers": [(held.start() + 1).to_string(), null]}]]);
                    faults.push(fault(instance, each, |it| it["ranges"][at]["columns"] = later));
                    faults.push(fault(instance, each, |it| {
                        drop(it["ranges"].as_array_mut().unwrap().remove(at))
                    }));
                }
                let add = |of| {
                    move |it: &mut Json| {
                        it["ranges"].as_array_mut().unwrap().push(json!({"of": of, "columns": []}))
                    }
                };
                assert_eq!(
                    fault(instance, each, add(each["target"].clone())),
                    Some(Fault::TargetCovered)
                );
                assert_eq!(fault(instance, each, add("STRANGER".into())), Some(Fault::UnfitCover));
            }
            faults
        },
    );
    let count = |fault| faults.iter().flatten().filter(|&&each| each == Some(fault)).count();
    let [lacking, open] = [Fault::EventNotCovered, Fault::CoverNotClosed].map(count);
    assert!(lacking.min(open) > 20, "{lacking} lack an event, {open} are not closed");
    assert_eq!(lacking + open, faults.iter().flatten().count());
}

/// Whatever ranges are claimed, the checker must find a way out of them if there is one. Each
/// name here has the tightest ranges that hold its intervals, and the target is left out.
#[test]
fn no_cover_of_ranges_hides_a_target_that_is_derived() {
    use nfer_check::cover::{Column, Domain, Name, Ranges};
    let tried = for_all(
        1500,
        |seed| Recipe { line_order: false, ..recipe(seed) }.instance(seed),
        |instance| {
            let Some(pool) = fixed_point(instance) else { return 0 };
            let (program, meter) = (instance.spec.program(), Meter::start(&Budget::default()));
            let tightest = |(name, of): (_, Name)| {
                let held =
                    nfer_check::evidence::pool(program, &instance.trace, &[name], &meter).unwrap();
                let keys: BTreeSet<&str> =
                    held.iter().flat_map(|each| each.map().iter()).map(|(key, _)| key).collect();
                let columns = keys.into_iter().map(|key| Column::Key(key.to_owned()));
                let columns = columns.chain([Column::Start, Column::End]).map(|column| {
                    let domains =
                        held.iter().map(|each| Domain::of(column.value_in(each).as_ref()));
                    let hull = domains.fold(Domain::default(), |hull, domain| hull.hull(&domain));
                    (column, hull)
                });
                (!held.is_empty()).then(|| Ranges { of, columns: columns.collect() })
            };
            let derived = |target: &&str| pool.iter().any(|interval| interval.name() == *target);
            let targets: Vec<_> = instance.targets().into_iter().filter(derived).collect();
            for target in targets.iter().map(|target| program.names().find(target).unwrap()) {
                let others =
                    program.names().ids().zip(Name::all(program)).filter(|other| other.0 != target);
                let cover: Vec<_> = others.filter_map(tightest).collect();
                let checked = nfer_check::evidence::check_ranges(
                    program,
                    &instance.trace,
                    target,
                    &cover,
                    &meter,
                );
                assert!(checked.is_err(), "{cover:?}");
            }
            targets.len()
        },
    );
    assert!(tried.iter().sum::<usize>() > 500);
}

/// The symbolic engine chooses the encodings, and the checker's own translation does the rest.
#[test]
fn the_checkers_diagrams_hold_what_the_reference_derives() {
    let make = |seed| {
        Recipe {
            minimal: false,
            compat: false,
            groups: false,
            line_order: false,
            ..narrow_recipe(seed)
        }
        .instance(seed)
    };
    let sizes = for_all(250, make, |instance| {
        let Some(pool) = fixed_point(instance) else { return vec![] };
        let (program, trace) = (instance.spec.program(), &instance.trace);
        let compare = |name: &str| {
            let target = program.names().find(name)?;
            let meter = Meter::start(&Budget::default().max_memory(2 << 20));
            let (outcome, sets) = search_with_pool(program, trace, target, &meter).ok()?;
            let diagrams =
                sets?.evidence(program, matches!(outcome, nfer_core::engine::Outcome::Absent));
            let expected: Vec<_> =
                pool.iter().filter(|each| each.name() == name).cloned().collect();
            match nfer_check::evidence::rebuilds(
                program, trace, target, &diagrams, &expected, &meter,
            ) {
                Ok(is_same) => assert!(is_same, "{name}"),
                Err(Stop::Rejected(rejection)) => panic!("{name}: {rejection}"),
                Err(Stop::Unknown(_)) => return Some(None),
            }
            Some(Some(expected.len()))
        };
        instance.targets().into_iter().filter_map(compare).collect()
    });
    let count = |wanted: fn(&Option<usize>) -> bool| {
        sizes.iter().flatten().filter(|size| wanted(size)).count()
    };
    let [inhabited, unknown] = [count(|size| *size > Some(0)), count(Option::is_none)];
    assert!(inhabited > 50 && unknown < inhabited / 5, "{inhabited} sets, {unknown} unknown");
}
