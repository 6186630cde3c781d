//! The source problems, and the theorem and fragment that each reduction belongs to.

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
    /// Does a Petri net with transfers, resets and zero tests reach its target? It extends Theorem 1.
    Net,
    /// Is a quantified Boolean formula true? This lower bound for the fragment of Theorem 9 is not
    /// the paper's.
    Minimal,
}

impl Kind {
    /// Every kind, with the paper's own first, in the order of their theorems.
    pub const ALL: &[Kind] =
        &[Kind::Minsky, Kind::Tqbf, Kind::Atm, Kind::Ntm, Kind::Aexp, Kind::Net, Kind::Minimal];

    /// The name on the command line and in `instance.json`.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Minsky => "minsky",
            Kind::Tqbf => "tqbf",
            Kind::Atm => "atm",
            Kind::Ntm => "ntm",
            Kind::Aexp => "aexp",
            Kind::Net => "net",
            Kind::Minimal => "minimal",
        }
    }

    /// The number of the theorem whose proof the compiler follows or extends, or whose fragment it
    /// shows to be hard.
    pub fn theorem(self) -> u32 {
        match self {
            Kind::Minsky | Kind::Net => 1,
            Kind::Tqbf => 2,
            Kind::Atm => 3,
            Kind::Ntm => 4,
            Kind::Aexp => 6,
            Kind::Minimal => 9,
        }
    }

    /// The tightest fragment that holds the compiled instances.
    pub fn fragment(self) -> Fragment {
        match self {
            Kind::Minsky | Kind::Net => Fragment::CyclicInfinite,
            Kind::Tqbf => Fragment::CycleFreeFinite,
            Kind::Atm => Fragment::CyclicFinite,
            Kind::Minimal => Fragment::MinimalInfinite,
            Kind::Ntm | Kind::Aexp => Fragment::CycleFreeInfinite,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
