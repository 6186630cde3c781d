//! Line order against the paper's order, on a trace that is stretched to give each line a tick.

use nfer_core::{Budget, Interval, evaluate_reference};
use nfer_tests::{Instance, Recipe, for_all};
use regex::{Captures, Regex};

/// How many ticks each timestamp becomes. No trace here has as many lines.
const STRETCH: u64 = 100;

/// The rules for the stretched trace. An expression sees the timestamp that a tick stands for, but a
/// time that stands alone after `per` sees the tick.
fn stretched(rules: &str, time: &Regex) -> String {
    let rule = |line: &str| {
        let replace = |found: &Captures| {
            let range = found.get_match().range();
            let (before, after) = (&line[..range.start], &line[range.end..]);
            let is_alone = before.contains(" minimal per ")
                && before.matches('(').count() == before.matches(')').count()
                && (before.ends_with("per ") || before.ends_with(", "))
                && (after.is_empty() || after.starts_with(','));
            if is_alone { found[0].to_owned() } else { format!("({} / {STRETCH})", &found[0]) }
        };
        format!("{}\n", time.replace_all(line, replace))
    };
    rules.lines().map(rule).collect()
}

#[test]
fn operators_and_minimality_see_lines_and_expressions_see_timestamps() {
    let time = Regex::new(r"\w+\.(begin|end)").unwrap();
    let within = Regex::new(r" within \d+").unwrap();
    let make = |seed: u64| {
        let recipe = Recipe {
            line_order: true,
            horizon: 1 + seed % 4,
            extensions: false,
            additions: true,
            groups: seed % 3 == 1,
            summaries: false,
            minimal: seed.is_multiple_of(5),
            ..Recipe::BASIC
        };
        let Instance { text, rows, .. } = recipe.instance(seed);
        Instance::new(recipe, within.replace_all(&text, "").into_owned(), rows)
    };
    let sizes = for_all(2000, make, |instance| {
        let moved = |row: &Interval, time| Interval::event(row.name(), time, row.map().clone());
        let rows = instance.rows.iter().zip(0..);
        let rows = rows.map(|(row, line)| moved(row, row.start() * STRETCH + line)).collect();
        let recipe = Recipe { line_order: false, ..instance.recipe };
        let plain = Instance::new(recipe, stretched(&instance.text, &time), rows);

        let budget = Budget::default().max_intervals(100_000);
        let [ours, theirs] =
            [instance, &plain].map(|it| evaluate_reference(&it.spec, &it.trace, &budget).unwrap());
        let shrunk = |it: Interval| {
            Interval::new(it.name(), it.start() / STRETCH, it.end() / STRETCH, it.map().clone())
        };
        let mut theirs = Vec::from_iter(theirs.into_iter().filter_map(shrunk));
        theirs.sort();
        assert_eq!(ours, theirs);
        ours.len()
    });
    assert!(sizes.iter().filter(|&&size| size > 0).count() * 2 > sizes.len());
}
