//! Explanations and reports against the reference semantics.

use nfer_core::Budget;
use nfer_decide::{Engine, Explanation, LineKind, Query, Report, Verdict, decide};
use nfer_tests::{Instance, Recipe, for_all};

fn instance(seed: u64) -> Instance {
    let recipe = Recipe {
        cycles: seed % 4 == 1,
        additions: seed % 8 != 3,
        groups: seed.is_multiple_of(2),
        compat: seed % 13 < 2,
        mixed: seed.is_multiple_of(3),
        extensions: seed % 7 < 2,
        bound: (seed.is_multiple_of(5)).then_some(2 + seed % 7),
        minimal: seed % 11 < 3,
        line_order: seed % 17 < 3,
        ..Recipe::BASIC
    };
    recipe.instance(seed)
}

fn explain(Instance { spec, trace, .. }: &Instance, target: &str) -> Explanation {
    let query = Query::new(target).engine(Engine::Forward).witness(true);
    let decision = decide(spec, trace, &query).unwrap();
    assert_ne!(decision.verdict(), Verdict::Unknown, "{}", decision.answer());
    match decision.witness() {
        Some(witness) => Explanation::of_witness_in(spec, trace, witness).unwrap(),
        None => Explanation::of_absence(spec, trace, target, &Budget::default()),
    }
}

#[test]
fn explanations_end_in_causes_and_keep_to_the_users_terms() {
    let texts = for_all(2500, instance, |instance| {
        let Some(pool) = instance.pool(200) else { return String::new() };
        let mut texts = String::new();
        for explanation in instance.targets().iter().map(|name| explain(instance, name)) {
            let (lines, text) = (explanation.lines(), explanation.to_string());
            for (at, line) in lines.iter().enumerate() {
                let is_leaf = lines.get(at + 1).is_none_or(|next| next.depth() <= line.depth());
                let is_fine = match line.kind() {
                    LineKind::Rule => !is_leaf || lines[0].kind() == LineKind::Interval,
                    LineKind::Note => line.text().starts_with("and "),
                    _ => true,
                };
                assert!(is_fine, "{text}");
                assert!(line.intervals().iter().all(|cited| pool.contains(cited)), "{text}");
            }
            for lowered in ["unless contain", "match.", "other.", "per 1"] {
                assert!(!text.contains(lowered) || instance.text.contains(lowered), "{text}");
            }
            texts += &text;
        }
        texts
    });
    for cause in ["no group matches", "its group of", "is pending", "is exceeded", "no shorter"] {
        assert!(texts.iter().any(|text| text.contains(cause)), "no instance has `{cause}`");
    }
}

#[test]
fn a_report_holds_the_whole_fixed_point() {
    let counts = for_all(600, instance, |instance| {
        let pool = instance.pool(200)?;
        let html = Report::new(&instance.spec, &instance.trace).page().unwrap().to_html();
        let (_, json) = html.split_once(r#"type="application/json">"#).unwrap();
        let data: serde_json::Value =
            serde_json::from_str(json.split_once("</script>").unwrap().0).unwrap();
        for lane in data["names"].as_array().unwrap() {
            let count = pool.iter().filter(|interval| lane["text"] == interval.name()).count();
            assert_eq!(lane["total"], count, "{lane}");
        }
        Some(pool.len())
    });
    assert!(counts.into_iter().flatten().sum::<usize>() > 2000);
}
