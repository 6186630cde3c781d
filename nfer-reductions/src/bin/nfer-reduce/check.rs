//! The `check` subcommand.

use std::ops::RangeInclusive;
use std::path::Path;

use nfer_core::{Budget, Diagnostic};
use nfer_reductions::internal::{Comparison, Origin, Trial};
use nfer_reductions::{Kind, Problem, generate};
use nfer_shell::{Status, print_diagnostic, print_styled};

use crate::args::Check;
use crate::folder::{self, Provenance};
use crate::progress;
use crate::summary::Summary;

pub fn run(request: &Check) -> Result<Status, Diagnostic> {
    let budget = Budget::default().timeout(request.timeout).max_memory(request.max_memory);
    let origins: Vec<_> = request.kinds.0.iter().flat_map(|&kind| plan(kind, request)).collect();
    let trials = progress::map(&origins, |&origin| {
        let problem = generate(origin.kind, origin.size, origin.seed, origin.usual_answer())?;
        Ok((origin, try_or_save(&problem, origin, &budget, &request.output, print_diagnostic)?))
    })?;

    let summary = Summary::of(&trials);
    print_styled(&if request.json { summary.json() } else { summary.table() })?;
    Ok(summary.status())
}

/// Runs one trial, and saves the instance under `output` if anything is wrong with it.
fn try_or_save(
    problem: &Problem,
    origin: Origin,
    budget: &Budget,
    output: &Path,
    complain: impl FnOnce(&Diagnostic),
) -> Result<Trial, Diagnostic> {
    let expected = origin.usual_answer();
    let trial = Trial::run(problem, expected, budget);
    if !trial.as_ref().is_ok_and(|trial| trial.overall() != Comparison::Disagreed) {
        let path = output.join(origin.to_string());
        folder::write(&path, problem, Some(expected), Provenance::Generated(origin))?;
        let saved = format!("{origin} failed its check, and is saved in {}", path.display());
        complain(&Diagnostic::error(saved));
    }
    trial
}

/// The instances of one kind. The sizes cycle, and each takes two consecutive seeds so that it gets
/// both answers.
fn plan(kind: Kind, request: &Check) -> impl Iterator<Item = Origin> {
    // A size that suits the other kinds would take `minimal` beyond the limit on numbers.
    let is_capped = kind == Kind::Minimal && request.kinds.0.len() > 1;
    let size = request.size.map(|it| if is_capped { it.min(*usual_sizes(kind).end()) } else { it });
    let sizes = size.map_or_else(|| usual_sizes(kind), |size| size..=size);
    let sizes = sizes.cycle().flat_map(|size| [size; 2]);
    let origin = move |(index, size)| Origin { kind, size, seed: request.seed.wrapping_add(index) };
    (0..request.count).zip(sizes).map(origin)
}

/// The sizes that are checked if none is given. For `ntm` and `aexp` they go from what forward
/// evaluation can hold to far beyond it.
fn usual_sizes(kind: Kind) -> RangeInclusive<usize> {
    match kind {
        Kind::Tqbf => 3..=12,
        Kind::Minimal => 1..=3,
        Kind::Ntm => 0..=9,
        Kind::Aexp => 0..=7,
        _ => 1..=8,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disagreement_is_saved_and_fails_the_run() {
        let output = tempfile::tempdir().unwrap();
        let origin = Origin { kind: Kind::Tqbf, size: 3, seed: 0 };
        let saved = output.path().join("tqbf-3-0/formula.qdimacs");
        for (answer, status) in [(true, Status::Success), (false, Status::No)] {
            let problem = generate(origin.kind, origin.size, origin.seed, answer).unwrap();
            let mut complaint = String::new();
            let complain = |error: &Diagnostic| complaint = error.to_string();
            let trial =
                try_or_save(&problem, origin, &Budget::default(), output.path(), complain).unwrap();
            assert_eq!(complaint.contains("tqbf-3-0 failed its check"), status == Status::No);
            assert_eq!(Summary::of(&[(origin, trial)]).status(), status);
            assert_eq!(saved.exists(), status == Status::No);
        }
    }
}
