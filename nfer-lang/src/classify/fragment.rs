//! The fragments of nfer, and the paper's theorem for each.

use std::fmt;
use std::str::FromStr;

use super::extension::runaway;
use crate::program::{Component, Minimality, Program};

/// A class of specifications whose evaluation problem has a known complexity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fragment {
    /// No cycle, and a bound.
    CycleFreeFinite,
    /// No cycle, and unbounded integers.
    CycleFreeInfinite,
    /// Cycles, and a bound.
    CyclicFinite,
    /// Cycles, and unbounded integers or timestamps.
    CyclicInfinite,
    /// Minimality, and a bound.
    MinimalFinite,
    /// Minimality, and unbounded integers.
    MinimalInfinite,
}

impl Fragment {
    /// Every fragment.
    pub const ALL: &[Fragment] = &[
        Self::CycleFreeFinite,
        Self::CycleFreeInfinite,
        Self::CyclicFinite,
        Self::CyclicInfinite,
        Self::MinimalFinite,
        Self::MinimalInfinite,
    ];

    /// The name that `--fragment` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::CycleFreeFinite => "cycle-free-finite",
            Self::CycleFreeInfinite => "cycle-free-infinite",
            Self::CyclicFinite => "cyclic-finite",
            Self::CyclicInfinite => "cyclic-infinite",
            Self::MinimalFinite => "minimal-finite",
            Self::MinimalInfinite => "minimal-infinite",
        }
    }

    /// Whether the fragment needs minimality.
    pub fn is_minimal(self) -> bool {
        matches!(self, Self::MinimalFinite | Self::MinimalInfinite)
    }

    /// Whether the fragment needs a bound.
    pub fn is_finite(self) -> bool {
        matches!(self, Self::CycleFreeFinite | Self::CyclicFinite | Self::MinimalFinite)
    }

    /// Whether the fragment forbids cycles.
    pub fn is_cycle_free(self) -> bool {
        matches!(self, Self::CycleFreeFinite | Self::CycleFreeInfinite)
    }

    /// The complexity of the evaluation problem, with or without exclusive rules.
    pub fn complexity(self, exclusive: bool) -> &'static str {
        match self {
            Self::CycleFreeFinite => "PSPACE-complete",
            Self::CycleFreeInfinite if exclusive => "AEXPTIME(poly)-complete",
            Self::CycleFreeInfinite => "NEXPTIME-complete",
            Self::CyclicFinite => "EXPTIME-complete",
            Self::CyclicInfinite => "undecidable",
            Self::MinimalFinite => "in PTIME",
            Self::MinimalInfinite => "in EXPTIME",
        }
    }

    /// The number of the paper's theorem that gives that complexity.
    pub fn theorem(self, exclusive: bool) -> u32 {
        match (self, exclusive) {
            (Self::CyclicInfinite, _) => 1,
            (Self::CycleFreeFinite, false) => 2,
            (Self::CyclicFinite, false) => 3,
            (Self::CycleFreeInfinite, false) => 4,
            (Self::CycleFreeFinite, true) => 5,
            (Self::CycleFreeInfinite, true) => 6,
            (Self::CyclicFinite, true) => 7,
            (Self::MinimalFinite, _) => 8,
            (Self::MinimalInfinite, _) => 9,
        }
    }
}

/// The tightest fragment that holds these components of a program.
pub fn fragment_of(program: &Program, components: &[&Component]) -> Fragment {
    if runaway(program, components).is_some() {
        return Fragment::CyclicInfinite;
    }
    let minimal = program.minimality() != Minimality::Off;
    let cyclic = components.iter().any(|component| component.cyclic);
    match (minimal, cyclic, program.bound().is_some()) {
        (true, _, true) => Fragment::MinimalFinite,
        (true, _, false) => Fragment::MinimalInfinite,
        (false, true, true) => Fragment::CyclicFinite,
        (false, true, false) => Fragment::CyclicInfinite,
        (false, false, true) => Fragment::CycleFreeFinite,
        (false, false, false) => Fragment::CycleFreeInfinite,
    }
}

impl fmt::Display for Fragment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// The text was not the name of a fragment.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the fragments are {}", Fragment::ALL.iter().map(|f| f.name()).collect::<Vec<_>>().join(", "))]
#[non_exhaustive]
pub struct ParseFragmentError;

impl FromStr for Fragment {
    type Err = ParseFragmentError;

    fn from_str(name: &str) -> Result<Fragment, ParseFragmentError> {
        Fragment::ALL.iter().copied().find(|other| other.name() == name).ok_or(ParseFragmentError)
    }
}
