//! Which run of a split reports what follows from facts alone.
//!
//! Every part gets all the facts, so every part would derive the same results and pending
//! deadlines from them. One run reports those, and the others leave them out.

use nfer_lang::program::{Keying, NameId, Placement, Program};

use super::splitting::placement_of;
use crate::pending::Deadlines;

/// What one run is to report.
#[derive(Clone, Copy)]
pub(super) struct Ownership<'a> {
    pub program: &'a Program,
    /// The split, if another of its runs reports what follows from facts alone.
    pub keying: Option<&'a Keying>,
}

impl Ownership<'_> {
    /// Whether this run reports the intervals of a name.
    pub fn owns(self, name: &str) -> bool {
        self.keying.is_none_or(|it| *placement_of(name, self.program, it) != Placement::Everywhere)
    }

    /// Those of the `wanted` names that this run reports.
    pub fn own_names(self, wanted: &[NameId]) -> Vec<NameId> {
        wanted.iter().copied().filter(|&name| self.owns(self.program.names().text(name))).collect()
    }

    /// Those of the pending deadlines that this run reports.
    pub fn own_deadlines(self, mut deadlines: Deadlines) -> Deadlines {
        let Ownership { program, keying: Some(keying) } = self else { return deadlines };
        let left = |id| keying.placement(program.rule(id).left.name);
        deadlines.0.retain(|&id, _| *left(id) != Placement::Everywhere);
        deadlines
    }
}
