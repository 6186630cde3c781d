//! The instances that the alternating engine does not take on.

use nfer_core::{Diagnostic, Limit};
use nfer_lang::program::{Program, RuleId};

/// The most intervals in a universe, and the most values of one key.
pub(super) const MAX_UNIVERSE: usize = 1 << 18;
/// The most pairs of intervals that the rules are tried on.
pub(super) const MAX_PAIRS: usize = 1 << 24;
/// The most moves on a cycle, where every choice may be tried at every height.
pub(super) const MAX_MOVES: usize = 1 << 28;

/// Why an instance is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    Minimality,
    NoBound,
    /// This rule has a `group` or an `all`.
    Group(RuleId),
    /// There is a cycle, and this rule uses what the text names.
    Extension(RuleId, &'static str),
    /// The possible results of this rule take the universe past [`MAX_UNIVERSE`].
    Universe(RuleId),
    Events,
    /// This rule takes the pairs past [`MAX_PAIRS`].
    Pairs(RuleId),
    /// The height bound, which takes the moves past [`MAX_MOVES`].
    Moves(u32),
}

/// Why there is no universe to search.
#[derive(Debug)]
pub(super) enum Unprepared {
    Refused(Refusal),
    Spent(Limit),
}

impl From<Refusal> for Unprepared {
    fn from(refusal: Refusal) -> Unprepared {
        Unprepared::Refused(refusal)
    }
}

impl From<Limit> for Unprepared {
    fn from(limit: Limit) -> Unprepared {
        Unprepared::Spent(limit)
    }
}

impl Refusal {
    pub fn diagnostic(self, program: &Program) -> Diagnostic {
        let (rule, cause) = match self {
            Self::Minimality => (None, "the paper's algorithms do not cover minimality".to_owned()),
            Self::NoBound => (None, "with no bound there are infinitely many intervals".to_owned()),
            Self::Group(rule) => (
                Some(rule),
                format!(
                    "the paper's algorithms do not cover {}",
                    if program.rule(rule).is_all() { "`all`" } else { "`group`" }
                ),
            ),
            Self::Extension(rule, what) => (
                Some(rule),
                format!(
                    "the rules have a cycle, and the theorems' height bounds do not cover {what}"
                ),
            ),
            Self::Universe(rule) => (
                Some(rule),
                format!(
                    "there are too many intervals to guess from (it lists up to {MAX_UNIVERSE})"
                ),
            ),
            Self::Events => (None, format!("the rules read more than {MAX_UNIVERSE} events")),
            Self::Pairs(rule) => (
                Some(rule),
                format!("there are more than {MAX_PAIRS} pairs of intervals to guess from"),
            ),
            Self::Moves(height) => (
                None,
                format!("trees of height up to {height} may take more than {MAX_MOVES} moves"),
            ),
        };
        let message = format!("the alternating engine cannot decide this instance: {cause}");
        let error = match rule {
            Some(rule) => program.source().error(program.rule(rule).origin.span.clone(), message),
            None => Diagnostic::error(message).in_file(program.source().name()),
        };
        error.with_help(match self {
            Self::Minimality => {
                "use `‹engine: forward›`, or turn minimality off with `‹minimal: false›`"
            }
            Self::NoBound => "give a small `‹bound›`, or use `‹engine: auto›`",
            Self::Group(_) | Self::Extension(..) => "use `‹engine: auto›`",
            _ => {
                "it serves tiny instances: use `‹engine: auto›`, a smaller bound or a shorter trace"
            }
        })
    }
}
