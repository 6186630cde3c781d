//! What is asked, and of which engine.

use std::fmt;
use std::str::FromStr;

use nfer_core::{Budget, Classification, Diagnostic, Fragment, Specification};

/// A way of searching for the target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// The engines that do not decline the instance work side by side, and the one that needs the
    /// least work answers.
    #[default]
    Auto,
    /// Derives intervals from the trace until the target appears or nothing is new.
    Forward,
    /// Searches from the target back to the trace. It cannot work under minimality.
    Backward,
    /// The paper's Algorithms 1 and 2, for tiny instances with finite data.
    Alternating,
    /// Holds each name's intervals as decision diagrams, without listing them. It declines what it
    /// cannot encode.
    Symbolic,
    /// Searches from the target down with a SAT solver, which learns why a branch fails. It
    /// declines what it cannot encode.
    Sat,
    /// Seeks a linear invariant that rules the target out, or a derivation that goes round cycles
    /// many times at once. It suits unbounded integers, and may give up.
    Invariant,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Engine] = &[
        Self::Auto,
        Self::Forward,
        Self::Backward,
        Self::Alternating,
        Self::Symbolic,
        Self::Sat,
        Self::Invariant,
    ];

    /// The name that [`FromStr`] reads.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Forward => "forward",
            Self::Backward => "backward",
            Self::Alternating => "alternating",
            Self::Symbolic => "symbolic",
            Self::Sat => "sat",
            Self::Invariant => "invariant",
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Engine {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Engine, Diagnostic> {
        Engine::ALL.iter().copied().find(|engine| engine.name() == name).ok_or_else(|| {
            let names: Vec<_> = Engine::ALL.iter().map(|engine| engine.name()).collect();
            Diagnostic::error(format!("the engines are {}", names.join(", ")))
        })
    }
}

/// The question whether the fixed point holds an interval of some name.
#[derive(Clone, Debug)]
pub struct Query {
    pub(super) target: String,
    pub(super) engine: Engine,
    pub(super) fragment: Option<Fragment>,
    pub(super) budget: Budget,
    pub(super) witness: bool,
    pub(super) certificate: bool,
    pub(super) check: bool,
}

impl Query {
    /// Asks for `target`, with the automatic engine, the default budget and no witness.
    pub fn new(target: impl AsRef<str>) -> Query {
        Query {
            target: target.as_ref().to_owned(),
            engine: Engine::Auto,
            fragment: None,
            budget: Budget::default(),
            witness: false,
            certificate: false,
            check: false,
        }
    }

    /// The specification as a member of the fragment that is asked for, or else of its tightest.
    pub(super) fn classify(
        &self,
        specification: &Specification,
    ) -> Result<Classification, Diagnostic> {
        let tightest = specification.classify();
        self.fragment.into_iter().try_fold(tightest, |tightest, it| tightest.require(it))
    }

    /// Chooses the engine.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Query {
        Query { engine, ..self }
    }

    /// Refuses a specification that lies outside this fragment.
    #[must_use]
    pub fn fragment(self, fragment: Fragment) -> Query {
        Query { fragment: Some(fragment), ..self }
    }

    /// Limits what the search may spend.
    #[must_use]
    pub fn budget(self, budget: Budget) -> Query {
        Query { budget, ..self }
    }

    /// Whether a *yes* is to come with a witness.
    #[must_use]
    pub fn witness(self, witness: bool) -> Query {
        Query { witness, ..self }
    }

    /// Whether either verdict is to come with a certificate. If the engine that answers has no
    /// evidence for a *no*, [`Engine::Auto`] lets the others seek some. The verdict stands
    /// meanwhile.
    #[must_use]
    pub fn certificate(self, certificate: bool) -> Query {
        Query { certificate, ..self }
    }

    /// Whether the checker is to confirm the verdict. If it disagrees, the verdict is *unknown*.
    #[must_use]
    pub fn check(self, check: bool) -> Query {
        Query { check, ..self }
    }
}
