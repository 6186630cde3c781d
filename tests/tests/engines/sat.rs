//! The SAT engine against the reference semantics, and its proofs, whole and damaged.

use nfer_base::budget::Meter;
use nfer_check::evidence;
use nfer_core::engine::Outcome;
use nfer_core::{Budget, Source};
use nfer_decide::engines::search_by_forks;
use nfer_decide::{
    Certificate, Check, Decision, Engine, Fault, Query, Verdict, Verification, decide, verify,
};
use nfer_lang::lowered::Lowered;
use nfer_tests::{Instance, Recipe, for_all, spec_of, trace_of};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value as Json, json};

const FORMULA: &str = "worked on one formula";
const GAME: &str = "worked on a game";
const CYCLES: &str = "unrolled";

/// What the engine did for one target, with its verdict and whether that was certified.
type Seen = Option<(String, Verdict, bool)>;

/// Decides and certifies each derived name.
fn compare(instance: &Instance) -> Vec<Seen> {
    let Instance { spec, trace, .. } = instance;
    let Some(reference) = instance.reference(300) else { return Vec::new() };
    let decided = |target: &str| {
        let derived = reference.named(spec.program().names().find(target).unwrap());
        let query = Query::new(target).engine(Engine::Sat).check(true);
        let decision = decide(spec, trace, &query).ok()?;
        let expected = if derived.is_empty() { Verdict::No } else { Verdict::Yes };
        assert_eq!(decision.verdict(), expected, "{target}: {}", decision.answer());
        assert!(decision.interval().is_none_or(|found| derived.contains(found)));
        let is_certified = matches!(decision.check(), Some(Check::Certified(_)));
        assert!(is_certified || expected == Verdict::No, "{}", decision.answer());
        Some((decision.attempts()[0].work().to_owned(), expected, is_certified))
    };
    instance.targets().into_iter().map(decided).collect()
}

/// Few instances may be declined or uncertified, and each method must give both verdicts.
fn agrees(count: u64, make: impl Fn(u64) -> Instance + Sync, methods: &[&str]) {
    let all = for_all(count, make, compare).concat();
    let seen = Vec::from_iter(all.iter().flatten());
    let certified = seen.iter().filter(|seen| seen.2).count();
    assert!(
        5 * certified > 4 * all.len(),
        "{certified} of {} certified, {} decided",
        all.len(),
        seen.len()
    );
    for (method, verdict) in methods.iter().flat_map(|it| [(it, Verdict::Yes), (it, Verdict::No)]) {
        let count =
            seen.iter().filter(|seen| seen.0.starts_with(method) && seen.1 == verdict).count();
        assert!(count >= 3, "{count} times {verdict} by `{method}`");
    }
}

fn finite(seed: u64) -> Recipe {
    let bound = Some([1, 2, 5, 8, 12][seed as usize % 5]);
    Recipe { bound, additions: seed.is_multiple_of(3), compat: seed % 7 == 6, ..Recipe::BASIC }
}

#[test]
fn agrees_on_finite_data() {
    agrees(600, |seed| finite(seed).instance(seed), &[FORMULA, GAME]);
}

#[test]
fn agrees_on_cycles() {
    let make =
        |seed| Recipe { cycles: true, extensions: seed % 4 == 0, ..finite(seed) }.instance(seed);
    agrees(600, make, &[CYCLES]);
}

#[test]
fn agrees_on_unbounded_keys_whose_ranges_are_bounded() {
    let make = |seed: u64| {
        Recipe { mixed: false, additions: seed.is_multiple_of(2), ..Recipe::BASIC }.instance(seed)
    };
    agrees(300, make, &[FORMULA, GAME]);
}

/// A machine of two registers, whose derivations are long. Some rules join two of its states.
fn machine(seed: u64) -> Instance {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut number = || rng.random_range(0..8);
    let mut text = format!("T :- s:S where s.x = {} & s.y = {}\n", number(), number());
    text += "OPEN :- d:DOOR unless contain s:SHUT where s.x = d.x map { x -> d.x }\n";
    text += "SHUT :- w:WALL map { x -> w.x + 1 }\n";
    for _ in 0..2 {
        let [a, b, c, d] = [(); 4].map(|()| number());
        text += &match d {
            0 => format!(
                "S :- s:S coincide t:S where s.y = t.x map {{ x -> s.x + {a}, y -> t.y * {b} }}\n"
            ),
            1 => format!(
                "S :- s:S coincide o:OPEN where o.x = s.x map {{ x -> s.y, y -> s.x + {a} }}\n"
            ),
            _ => format!(
                "S :- s:S where s.x != {a} map {{ x -> s.y + {b}, y -> s.x * {c} + {d} }}\n"
            ),
        };
    }
    let rows = trace_of(&format!("S|0|x;y|0;1\nDOOR|0|x|0\nDOOR|0|x|3\nWALL|0|x|{}\n", number()))
        .intervals()
        .collect();
    Instance::new(Recipe { bound: Some(8), ..Recipe::BASIC }, text, rows)
}

#[test]
fn agrees_on_machines() {
    agrees(150, machine, &[CYCLES]);
}

#[test]
fn agrees_when_the_refuter_chooses_a_premise_at_every_join() {
    let check = |instance: &Instance| {
        let Instance { spec, trace, .. } = instance;
        let (Some(reference), mut verdicts) = (instance.reference(300), [0; 2]) else {
            return [0; 2];
        };
        for target in instance.targets() {
            let name = spec.program().names().find(target).unwrap();
            let meter = Meter::start(&Budget::default());
            match search_by_forks(spec.program(), trace, name, &meter) {
                Some(Outcome::Found(found, derivation)) => {
                    assert!(reference.named(name).contains(&found), "{found}");
                    let witness =
                        evidence::witness(spec, trace, &derivation.unwrap(), &meter).unwrap();
                    let verification = verify(spec, trace, &witness, &Budget::default());
                    assert_eq!(verification, Ok(Verification::Accepted));
                }
                Some(_) => assert!(reference.named(name).is_empty(), "{target}"),
                None => continue,
            }
            verdicts[usize::from(reference.named(name).is_empty())] += 1;
        }
        verdicts
    };
    let verdicts = for_all(600, |seed| finite(seed).instance(seed), check);
    for verdict in 0..2 {
        assert!(verdicts.iter().map(|counts| counts[verdict]).sum::<usize>() > 100);
    }
}

/// Multiples of 3 stay so under steps of 6 and 9, below a bound that 3 divides.
const THREES: &str = "//! bound: 48
    S :- s:S map { x -> s.x + 6 }
    S :- s:S map { x -> s.x + 9 }
    T :- s:S where s.x = 20";

fn decided(rules: &str, events: &str, query: Query) -> Decision {
    decide(&spec_of(rules), &trace_of(events), &query).unwrap()
}

#[test]
fn a_damaged_proof_is_refused_for_its_fault() {
    let query = Query::new("T").engine(Engine::Sat).certificate(true);
    let mut bytes = Vec::new();
    decided(THREES, "S|0|x|0", query).certificate().unwrap().write(&mut bytes).unwrap();
    let whole: Json = serde_json::from_slice(&bytes).unwrap();
    assert_eq!((&whole["version"], &whole["evidence"]), (&json!(2), &json!("clauses")));
    let verified = |change: &dyn Fn(&mut Json)| {
        let mut changed = whole.clone();
        change(&mut changed);
        let changed = Certificate::parse(&Source::new("c.json", &changed.to_string())).unwrap();
        changed.verify(&spec_of(THREES), &trace_of("S|0|x|0"), &Budget::default()).unwrap()
    };
    assert_eq!(verified(&|_| {}), Verification::Accepted);
    let refused = |change: &dyn Fn(&mut Json), fault, cause: &str| match verified(change) {
        Verification::Rejected(it) if it.fault() == fault && it.to_string().contains(cause) => {}
        other => panic!("expected `{cause}`, not {other:?}"),
    };
    fn list(json: &mut Json) -> &mut Vec<Json> {
        json.as_array_mut().unwrap()
    }
    fn cover(json: &mut Json) -> &mut Json {
        list(&mut json["sets"]).iter_mut().find(|set| set["of"] == "S").unwrap()
    }
    use Fault::*;
    refused(
        &|it| drop(list(&mut it["proof"]).pop()),
        WrongProof,
        "does not end in the empty clause",
    );
    refused(&|it| it["proof"] = json!([]), WrongProof, "does not end in the empty clause");
    refused(&|it| it["proof"] = json!([[[], []]]), WrongProof, "end in no conflict");
    refused(&|it| drop(list(&mut it["proof"][0][1]).pop()), WrongProof, "end in no conflict");
    refused(&|it| it["proof"][0][1][0] = json!(4_000_000), WrongProof, "does not come before it");
    refused(&|it| it["proof"][0][1][0] = json!(0), WrongProof, "does not come before it");
    refused(&|it| it["proof"][0][0] = json!([i32::MIN]), WrongProof, "unknown literal");
    refused(&|it| it["proof"] = json!([[[], [3]]]), WrongProof, "forces no literal");
    refused(&|it| cover(it)["cover"] = json!([]), WrongProof, "lemma");
    refused(&|it| cover(it)["cover"] = Json::Null, UnfitCover, "lacks a name on a cycle");
    refused(
        &|it| cover(it)["cover"][0] = json!({"nodes": [[99, 0, 1]], "root": 2}),
        UnfitCover,
        "foreign bit",
    );
    refused(&|it| it["verdict"] = json!("yes"), OtherVerdict, "no `T` is derived");
}

/// A stored proof cites the checker's clauses by number, so this fails if their translation changes.
#[test]
fn a_stored_proof_is_still_accepted() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engines/stored");
    let read = |name| std::fs::read_to_string(format!("{folder}/{name}")).unwrap();
    let certificate = Certificate::read(format!("{folder}/certificate.json")).unwrap();
    let (spec, trace) = (spec_of(&read("spec.nfer")), trace_of(&read("trace.events")));
    assert!(certificate.method().contains("LRAT"));
    assert_eq!(certificate.verify(&spec, &trace, &Budget::default()), Ok(Verification::Accepted));
}

#[test]
fn it_declines_with_the_rule_and_the_cause() {
    for (rules, line, cause) in [
        ("T :- A where A.v < 0\nA :- A map { v -> A.v + 1 }", 2, "nothing bounds the values"),
        ("T :- a:A group contain b:A having count(b) > 1", 1, "has a `group`"),
    ] {
        let query = Query::new("T").engine(Engine::Sat);
        let error = decide(&spec_of(rules), &trace_of("A|0|v|0"), &query).unwrap_err();
        assert!(
            error.message().starts_with("the sat engine cannot") && error.message().contains(cause),
            "{error}"
        );
        assert_eq!(error.line(), Some(line));
    }
}

/// A counter of 40 bits that steps by 3, whose last value has a derivation far too long to write.
const COUNTER: &str = "//! bound: 1099511627776
    S :- s:S where s.x < 1099511627775 map { x -> s.x + 3 }
    T :- s:S where s.x = 1099511627775";

#[test]
fn a_lack_of_memory_costs_only_the_evidence() {
    let query =
        Query::new("T").check(true).witness(true).budget(Budget::default().max_memory(40 << 20));
    let decision = decided(COUNTER, "S|0|x|0", query.engine(Engine::Symbolic));
    assert_eq!((decision.verdict(), decision.witness()), (Verdict::Yes, None));
    assert!(matches!(decision.check(), Some(Check::NotCertified(why)) if why.contains("memory")));
}

#[test]
fn a_cancelled_search_stops_and_says_what_it_did() {
    let budget = Budget::default();
    let canceller = budget.canceller();
    std::thread::spawn(move || {
        std::thread::sleep(std::time::Duration::from_millis(300));
        canceller.cancel();
    });
    let decision = decided(COUNTER, "S|0|x|0", Query::new("T").engine(Engine::Sat).budget(budget));
    let [attempt] = decision.attempts() else { panic!("one engine was asked") };
    assert_eq!((decision.verdict(), attempt.outcome()), (Verdict::Unknown, "exhausted"));
    assert!(decision.answer().to_string().contains(&format!("\nsat:        {}", attempt.work())));
}

#[test]
fn a_limit_on_intervals_ends_the_search() {
    let query = Query::new("T").engine(Engine::Sat).budget(Budget::default().max_intervals(500));
    let limit = decided(COUNTER, "S|0|x|0", query).reason().map(|reason| reason.limit());
    assert_eq!(limit, Some(nfer_core::Limit::Intervals(500)));
}

#[test]
fn every_run_has_the_same_attempts() {
    let attempts = || {
        let decision = decided(COUNTER, "S|0|x|0", Query::new("T"));
        Vec::from_iter(
            decision.attempts().iter().map(|it| (it.engine(), it.outcome(), it.work().to_owned())),
        )
    };
    let first = attempts();
    assert_eq!(
        Vec::from_iter(first.iter().map(|it| it.1)),
        ["outrun", "outrun", "outrun", "outrun", "answered"]
    );
    (0..3).for_each(|_| assert_eq!(attempts(), first));
}

#[test]
fn a_number_too_wide_for_the_checker_costs_only_the_evidence() {
    let events = format!("A|0|v|{}", "9".repeat(20_000));
    for engine in [Engine::Sat, Engine::Symbolic] {
        let decision =
            decided("T :- A where A.v < 0", &events, Query::new("T").engine(engine).check(true));
        assert_eq!(decision.verdict(), Verdict::No);
        assert!(
            matches!(decision.check(), Some(Check::NotCertified(why)) if why.contains("65536 bits"))
        );
    }
}
