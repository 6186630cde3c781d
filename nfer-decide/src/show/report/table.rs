//! The paper's table of complexities.

use nfer_core::{Classification, Fragment};
use serde::Serialize;

/// The rows in the paper's order: the fragment, and whether exclusive rules are allowed.
const ROWS: [(Fragment, bool); 10] = [
    (Fragment::CyclicInfinite, false),
    (Fragment::CycleFreeFinite, false),
    (Fragment::CyclicFinite, false),
    (Fragment::CycleFreeInfinite, false),
    (Fragment::CycleFreeFinite, true),
    (Fragment::CycleFreeInfinite, true),
    (Fragment::CyclicFinite, true),
    (Fragment::CyclicInfinite, true),
    (Fragment::MinimalFinite, true),
    (Fragment::MinimalInfinite, true),
];

#[derive(Debug, Serialize)]
pub(super) struct Row {
    cells: [String; 6],
    /// Whether the specification lies in this row.
    current: bool,
}

pub(super) fn rows(classification: &Classification) -> [Row; 10] {
    let own = classification.fragment();
    let own_row = (own, classification.has_exclusive_rules() || own.is_minimal());
    let yes_or_no = |truth| if truth { "yes" } else { "no" };
    ROWS.map(|(fragment, exclusive)| {
        let semantics = match (exclusive, fragment.is_cycle_free()) {
            (false, _) => "inclusive",
            (true, true) => "full",
            (true, false) => "extended",
        };
        let cells = [
            semantics,
            yes_or_no(!fragment.is_cycle_free()),
            if fragment.is_finite() { "finite" } else { "infinite" },
            yes_or_no(fragment.is_minimal()),
            fragment.complexity(exclusive),
            &fragment.theorem(exclusive).to_string(),
        ];
        let current = classification.is_covered() && (fragment, exclusive) == own_row;
        Row { cells: cells.map(str::to_owned), current }
    })
}
