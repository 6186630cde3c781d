//! A log that is stowed, dealt into parts and streamed gives what it gives in memory.

use std::collections::BTreeSet;

use nfer_base::interval::Placed;
use nfer_core::large::{self, Arrangement, Log, Scratch, Splitting};
use nfer_core::sorting::{Column, SortKey, arrange};
use nfer_core::{
    Budget, Diagnostic, DiagnosticKind, Interval, Options, OutputFormat, Selection, Source,
    Specification, Trace, TraceOptions, Value, trace_options,
};
use nfer_decide::large::{count_log, decide_log, gate_log};
use nfer_decide::{Engine, Query, count, decide, gate};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::Placement;
use nfer_tests::{Instance, Recipe, for_all};

/// Every form, with a semantics that depends on the seed.
fn instance(seed: u64) -> Instance {
    let is = |bit: u64| seed.wrapping_mul(0x9e37_79b9) >> bit & 3 == 0;
    let recipe = Recipe {
        cycles: is(2),
        additions: true,
        groups: is(4) || is(6),
        bound: is(8).then_some(4),
        minimal: is(10) && is(12),
        line_order: is(14),
        keyed: !is(16),
        rules: 3,
        events: 60,
        horizon: if is(18) { 3 } else { 30 },
        ..Recipe::BASIC
    };
    recipe.instance(seed)
}

/// The files of an instance: its rows in two halves, of which for some the `C` rows are a table of facts.
struct Files {
    specification: Specification,
    options: TraceOptions,
    texts: Vec<(String, String)>,
}

impl Files {
    fn of(instance: &Instance, more_rules: &str) -> Files {
        let has_facts = instance.rows.len().is_multiple_of(3);
        let (facts, rows): (Vec<_>, Vec<_>) =
            instance.rows.iter().partition(|row| has_facts && row.name() == "C");
        let lines =
            |rows: &[&Interval]| String::from_iter(rows.iter().map(|row| format!("{row}\n")));
        let (first, second) = rows.split_at(rows.len() / 2);
        let mut texts = vec![("one".to_owned(), lines(first)), ("two".to_owned(), lines(second))];
        let value = |row: &Interval, key| match row.map().get(key) {
            Some(Value::Str(text)) => format!("{text:?}"),
            other => other.map_or("null".to_owned(), ToString::to_string),
        };
        let object =
            |row: &&Interval| format!("{{\"u\":{},\"v\":{}}}\n", value(row, "u"), value(row, "v"));
        texts.extend(
            has_facts.then(|| ("facts".to_owned(), facts.iter().take(4).map(object).collect())),
        );
        let source = if has_facts {
            "source 'facts' { name = \"C\"  time-format = \"none\" }\n"
        } else {
            ""
        };
        let mut semantics = Options::default().minimal(instance.recipe.minimal);
        if let Some(bound) = instance.spec.program().bound() {
            semantics = semantics.bound(bound.clone());
        }
        let text = format!("{source}{}{more_rules}", instance.text);
        let specification =
            Specification::parse(&Source::new("random.nfer", &text), &semantics).unwrap();
        let given = TraceOptions::default().line_order(instance.recipe.line_order);
        Files { options: trace_options(&specification, given).0, specification, texts }
    }

    fn readers(&self) -> impl Iterator<Item = (String, &[u8])> {
        self.texts.iter().map(|(name, text)| (name.clone(), text.as_bytes()))
    }

    fn trace(&self) -> Trace {
        Trace::from_readers(self.readers(), &self.options).unwrap()
    }

    /// The log as it is read with so little memory.
    fn log(&self, memory: usize) -> Log {
        let scratch = Scratch::new(&Budget::default(), None).as_if_limited_to(memory);
        Log::read(self.readers(), &self.options, scratch).unwrap()
    }
}

/// With the first, parts have a few rows, and those of one key are streamed. With the last, they are loaded.
const MEMORIES: [usize; 3] = [1 << 8, 1 << 12, 1 << 15];

fn budget() -> Budget {
    Budget::default().max_intervals(3000).max_memory(16 << 20)
}

fn pending(warnings: &[Diagnostic]) -> Vec<&Diagnostic> {
    warnings.iter().filter(|it| it.kind() == DiagnosticKind::Pending).collect()
}

#[test]
fn a_stowed_log_prints_the_same_bytes() {
    let compared = for_all(1500, instance, |instance| {
        let (files, choice) = (Files::of(instance, ""), instance.text.len());
        let selection = Selection::default().with_events(choice % 4 == 0);
        let Ok(mut pool) = selection.evaluate(&files.specification, &files.trace(), &budget())
        else {
            return 0;
        };
        let key = SortKey { column: Column::Key("v".into()), is_descending: choice % 2 == 0 };
        let keys = Vec::from_iter((choice % 5 == 0).then_some(key));
        let arrangement = Arrangement { keys, limit: (choice % 7 == 0).then_some(choice % 11) };
        arrange(&mut pool, &arrangement.keys, arrangement.limit);
        let (format, mut expected) =
            ([OutputFormat::Pipe, OutputFormat::Csv][choice / 4 % 2], Vec::new());
        pool.write(format, &mut expected).unwrap();
        for memory in MEMORIES {
            let (log, mut text) = (files.log(memory), Vec::new());
            let results =
                large::evaluate(&selection, &files.specification, log, arrangement.clone())
                    .unwrap();
            results.write(format, None, &mut text).unwrap();
            assert_eq!(
                String::from_utf8(text),
                String::from_utf8(expected.clone()),
                "with {memory} bytes"
            );
            assert_eq!(
                pending(results.warnings()),
                pending(pool.warnings()),
                "with {memory} bytes"
            );
        }
        usize::from(!pool.is_empty() && files.log(MEMORIES[1]).is_large())
    });
    assert!(compared.iter().sum::<usize>() > compared.len() / 2);
}

#[test]
fn a_stowed_log_has_the_same_counts_verdicts_and_gates() {
    for_all(500, instance, |instance| {
        let Some(&name) = instance.targets().last() else { return };
        let files = Files::of(instance, &format!("expect no {name}\nexpect 2 A where A.u = 1\n"));
        let (specification, trace, all) =
            (&files.specification, &files.trace(), &Selection::default());
        let Ok(pool) = all.evaluate(specification, trace, &budget()) else { return };
        let (usual, query) = (&Budget::default(), &Query::new(name).engine(Engine::Forward));
        let counts = count(specification, trace, all, usual).unwrap();
        let decision = decide(specification, trace, query).unwrap();
        let suite = gate(specification, trace, usual);
        for memory in MEMORIES {
            let stowed = count_log(specification, files.log(memory), all, usual).unwrap();
            assert!(stowed.iter().eq(counts.iter()), "with {memory} bytes");

            let stowed = decide_log(specification, files.log(memory), query).unwrap();
            assert_eq!(stowed.verdict(), decision.verdict(), "with {memory} bytes");
            let is_real = |found: &Interval| {
                pool.intervals().chain(trace.intervals()).any(|it| it == found.clone().unplaced())
            };
            assert!(stowed.interval().is_none_or(is_real), "with {memory} bytes");

            let summary = |suite: nfer_decide::Suite| {
                Vec::from_iter(suite.cases().iter().map(|it| (it.outcome(), it.count())))
            };
            let stowed = gate_log(specification, files.log(memory), usual);
            assert_eq!(
                stowed.map(summary).ok(),
                suite.clone().map(summary).ok(),
                "with {memory} bytes"
            );
        }
    });
}

/// The parts are made here, from nothing but the keys that the analysis names, and evaluated by the reference.
#[test]
fn the_parts_of_a_split_add_up_to_the_whole() {
    let keyed = |seed| {
        Recipe { line_order: false, keyed: true, events: 24, ..instance(seed).recipe }
            .instance(seed)
    };
    let split = for_all(1500, keyed, |instance| {
        let Ok(placements) = Splitting::of(&instance.spec).placements else { return false };
        let is_given = |row: &&Interval| ["A", "B", "C"].contains(&row.name());
        let events = Vec::from_iter(instance.rows.iter().filter(is_given).cloned());
        let whole = Instance::new(instance.recipe, instance.text.clone(), events.clone());
        let Some(expected) = whole.pool(2000) else { return false };
        let part = |event: &Interval| match placements.get(event.name()) {
            Some(Placement::By(keys)) => {
                let value = |key: &std::sync::Arc<str>| {
                    event.map().get(key).cloned().map(nfer_base::value::canonical)
                };
                format!("{:?}", Vec::from_iter(keys.iter().map(value)))
            }
            _ => event.start().to_string(),
        };
        let mut found = BTreeSet::new();
        for own in BTreeSet::from_iter(events.iter().map(part)) {
            let rows = Vec::from_iter(events.iter().filter(|it| part(it) == own).cloned());
            // The rules stay timed by the whole trace.
            let spec = whole.spec.clone();
            let part = Instance {
                text: String::new(),
                spec,
                trace: Trace::from_iter(rows.clone()),
                rows,
                ..whole
            };
            found.extend(part.pool(2000).unwrap());
        }
        assert_eq!(found, expected);
        expected.len() > events.len()
            && placements.values().any(|it| matches!(it, Placement::By(_)))
    });
    assert!(split.iter().filter(|&&is_split| is_split).count() > split.len() / 5);
}
