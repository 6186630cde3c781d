//! What is known beyond the paper's table.

use serde::Serialize;

use super::extension::{Extension, extensions_of};
use super::fragment::Fragment;
use crate::program::{Program, Rule};

/// A result that says more than the paper's theorem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sharper {
    /// The complexity of evaluation, such as "PSPACE-complete".
    pub complexity: &'static str,
    /// Where it is shown.
    pub source: &'static str,
    /// Whether that has been through peer review.
    pub peer_reviewed: bool,
}

impl Sharper {
    pub(super) fn of(program: &Program, fragment: Fragment) -> Option<Sharper> {
        let extensions = extensions_of(program.rules());
        let is_data_free = |rule: &Rule| rule.map.is_empty() && rule.condition.is_empty();
        // A further relation after `unless` is only another test on timestamps, so it changes no
        // complexity.
        let is_covered = extensions.iter().all(|&it| it == Extension::Relations);
        match fragment {
            _ if !is_covered => None,
            Fragment::MinimalFinite => None,
            _ if extensions.is_empty() && program.rules().iter().all(is_data_free) => {
                Some(Sharper {
                    complexity: "in PTIME",
                    source: "no rule has a `where` or a `map`: Kauffman, Larsen and Zimmermann, The Complexity of Data-Free Nfer",
                    peer_reviewed: true,
                })
            }
            Fragment::MinimalInfinite => Some(Sharper {
                complexity: "PSPACE-complete",
                source: "this toolkit's own argument, not peer-reviewed: paper-notes.md",
                peer_reviewed: false,
            }),
            _ => None,
        }
    }
}
