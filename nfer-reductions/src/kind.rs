//! The five source problems, and where each reduction lands.

use std::fmt;

use nfer_core::Fragment;

/// A source problem, and so one of the paper's lower-bound constructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Does a two-counter machine stop? Theorem 1.
    Minsky,
    /// Is a quantified Boolean formula true? Theorem 2.
    Tqbf,
    /// Does an alternating machine accept in bounded space? Theorem 3.
    Atm,
    /// Does a nondeterministic machine accept in exponential time? Theorem 4.
    Ntm,
    /// Does a machine accept in exponential time with few alternations? Theorem 6.
    Aexp,
}

impl Kind {
    /// Every kind, in the order of the theorems.
    pub const ALL: &[Kind] = &[Kind::Minsky, Kind::Tqbf, Kind::Atm, Kind::Ntm, Kind::Aexp];

    /// The name on the command line and in `instance.json`.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Minsky => "minsky",
            Kind::Tqbf => "tqbf",
            Kind::Atm => "atm",
            Kind::Ntm => "ntm",
            Kind::Aexp => "aexp",
        }
    }

    /// The number of the theorem whose proof the compiler follows.
    pub fn theorem(self) -> u32 {
        match self {
            Kind::Minsky => 1,
            Kind::Tqbf => 2,
            Kind::Atm => 3,
            Kind::Ntm => 4,
            Kind::Aexp => 6,
        }
    }

    /// The tightest fragment that holds the compiled instances.
    pub fn fragment(self) -> Fragment {
        match self {
            Kind::Minsky => Fragment::CyclicInfinite,
            Kind::Tqbf => Fragment::CycleFreeFinite,
            Kind::Atm => Fragment::CyclicFinite,
            Kind::Ntm | Kind::Aexp => Fragment::CycleFreeInfinite,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
