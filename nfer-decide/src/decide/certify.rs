//! The evidence for a verdict, and what the checker makes of it.

use std::fmt;

use nfer_check::evidence::Evidence;
use nfer_check::{Certificate, Verification, Witness, verify};
use nfer_core::{Budget, Diagnostic, Specification, Trace};

use super::engines::Instance;
use super::portfolio::{Finding, Portfolio};
use super::query::Engine;
use crate::backward::refuting_ranges;

/// So many intervals the checker lists in a moment.
const MOST_LISTED: u64 = 50_000;

/// What the checker makes of a verdict. Each text completes its word: "certified by …".
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// The checker confirms the verdict, by this method.
    Certified(String),
    /// The verdict stands on the engine's word alone, for this reason.
    NotCertified(String),
    /// The verdict is withdrawn, for this reason. It is a fault in this library.
    Refused(String),
}

impl Check {
    /// The outcome as one word, and the rest.
    pub(super) fn parts(&self) -> (&'static str, &str) {
        match self {
            Check::Certified(method) => ("certified", method),
            Check::NotCertified(reason) => ("not-certified", reason),
            Check::Refused(reason) => ("refused", reason),
        }
    }

    pub(super) fn refused(cause: impl fmt::Display) -> Check {
        Check::Refused(format!(
            "{cause}. This is a fault in nfer-decide: please report it, with both inputs"
        ))
    }

    /// Gives a certificate to the checker.
    pub(super) fn of(
        certificate: &Certificate,
        engine: Engine,
        (specification, trace): (&Specification, &Trace),
        budget: &Budget,
    ) -> Result<Check, Diagnostic> {
        Ok(match certificate.verify(specification, trace, budget)? {
            Verification::Accepted => Check::Certified(certificate.method()),
            Verification::Unknown(cause) => Check::NotCertified(cause.to_string()),
            Verification::Rejected(rejection) => {
                let verdict = if certificate.is_derived() { "yes" } else { "no" };
                Check::refused(format!(
                    "the checker disagrees with the {engine} engine's {verdict}: {rejection}"
                ))
            }
        })
    }
}

impl fmt::Display for Check {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Check::Certified(method) => write!(formatter, "certified {method}"),
            Check::NotCertified(reason) => write!(formatter, "not certified: {reason}"),
            Check::Refused(reason) => write!(formatter, "refused: {reason}"),
        }
    }
}

/// The evidence for an engine's verdict, other than a witness. If a *no* has none, the engines that
/// are still in the portfolio go on, and the first that has some takes over the answer.
pub(super) fn evidence(
    portfolio: &mut Portfolio,
    instance: Instance,
    (engine, finding): &mut (Engine, Finding),
) -> Result<Evidence, Check> {
    let is_no = matches!(finding, Ok(None));
    let (mut latest, mut further) = (*engine, String::new());
    loop {
        if let Some(evidence) = left_by(latest, instance, is_no) {
            *engine = latest;
            return Ok(evidence);
        }
        match is_no.then(|| portfolio.run()).flatten() {
            Some((other, Ok(None))) => latest = other,
            Some((other, Ok(Some(_)))) => {
                let cause = format!("the {engine} engine says no, and the {other} engine yes");
                return Err(Check::refused(cause));
            }
            Some((other, Err(exhausted))) => {
                further = format!(", and in the {other} engine {exhausted}");
                break;
            }
            None => break,
        }
    }
    Err(Check::NotCertified(format!("the {engine} engine's search leaves no evidence{further}")))
}

fn left_by(engine: Engine, instance: Instance, is_no: bool) -> Option<Evidence> {
    let Instance { program, trace, target, meter, .. } = instance;
    match engine {
        Engine::Forward => Some(Evidence::Evaluation),
        Engine::Backward if is_no => {
            // The checker's interval arithmetic is plainer, and may be unable to follow.
            let cover = refuting_ranges(program, trace, target, meter).ok()??;
            nfer_check::evidence::check_ranges(program, trace, target, &cover, meter).ok()?;
            Some(Evidence::Ranges(cover))
        }
        Engine::Symbolic => instance.diagrams?.get().cloned().map(Evidence::Diagrams),
        _ => None,
    }
}

/// A witness if there is one, unless diagrams are at hand and the checker cannot list what the
/// witness takes to be absent.
pub(super) fn best(
    witness: Option<Witness>,
    other: Result<Evidence, Check>,
    (specification, trace): (&Specification, &Trace),
    budget: &Budget,
) -> Result<Evidence, Check> {
    let Some(witness) = witness else { return other };
    let is_beyond_listing = || {
        let outcome =
            verify(specification, trace, &witness, &budget.clone().max_intervals(MOST_LISTED));
        matches!(outcome, Ok(Verification::Unknown(_)))
    };
    let excludes = specification.program().rules().iter().any(|rule| rule.is_exclusive());
    match other {
        Ok(Evidence::Diagrams(_)) if excludes && is_beyond_listing() => other,
        _ => Ok(Evidence::Witness(witness)),
    }
}

#[cfg(test)]
mod tests {
    use nfer_core::engine::{Outcome, Search};
    use nfer_core::{Exhausted, Interval, Map};
    use nfer_lang::derivation::{Derivation, Inference, Step};
    use nfer_lang::program::RuleId;

    use super::super::engines::{ENGINES, Entry, Role, Started};
    use super::super::{Decision, Query, Verdict, decide_among};
    use super::*;
    use crate::testing::{events, rules};

    /// Gives one answer, whatever it is asked.
    struct Broken(Outcome);

    impl Search for Broken {
        fn advance(&mut self, _: u64) -> Result<Option<Outcome>, Exhausted> {
            Ok(Some(self.0.clone()))
        }

        fn bytes(&self) -> usize {
            0
        }

        fn count(&self) -> u64 {
            0
        }
    }

    fn finds_nothing(_: Instance) -> Started {
        Ok(Box::new(Broken(Outcome::Absent)))
    }

    fn overlooks_exclusion(_: Instance) -> Started {
        let [premise, made] = ["A", "T"].map(|name| Interval::event(name, 2, Map::default()));
        let inference = Some(Inference { rule: RuleId(0), left: 0, right: None });
        let steps = vec![
            Step { interval: premise, inference: None },
            Step { interval: made.clone(), inference },
        ];
        Ok(Box::new(Broken(Outcome::Found(made, Some(Derivation { steps })))))
    }

    fn checked(entries: &[Entry], trace: &str) -> Decision {
        let query = Query::new("T").check(true).certificate(true);
        decide_among(entries, &rules("T :- A unless after B"), &events(trace), &query).unwrap()
    }

    #[track_caller]
    fn assert_withdrawn(decision: &Decision, cause: &str) {
        assert_eq!(decision.verdict(), Verdict::Unknown);
        assert!(decision.interval().is_none() && decision.certificate().is_none());
        let text = decision.answer().to_string();
        assert!(
            text.starts_with("unknown") && text.contains(cause) && text.contains("report it"),
            "{text}"
        );
    }

    #[test]
    fn a_broken_engine_is_caught() {
        let lead = |start| [Entry { engine: Engine::Forward, role: Role::Lead, start }];
        assert_withdrawn(&checked(&lead(finds_nothing), "A|2 B|3"), "no, but T|2|2 is derived");
        assert_withdrawn(&checked(&lead(overlooks_exclusion), "A|2 B|1"), "excluded by B|1|1");
        assert_eq!(checked(&lead(finds_nothing), "A|2 B|1").verdict(), Verdict::No);
    }

    #[test]
    fn a_no_without_evidence_waits_for_an_engine_that_has_some() {
        let entries = [
            Entry { engine: Engine::Alternating, role: Role::Decider, start: finds_nothing },
            Entry { engine: Engine::Forward, role: Role::Decider, start: ENGINES[0].start },
        ];
        let decision = checked(&entries, "A|2 B|1");
        assert_eq!(decision.engine(), Engine::Forward);
        assert!(matches!(decision.check(), Some(Check::Certified(_))));
        assert_withdrawn(&checked(&entries, "A|2 B|3"), "says no, and the forward engine yes");

        let alone = checked(&entries[..1], "A|2 B|1");
        assert_eq!(alone.verdict(), Verdict::No);
        assert!(matches!(alone.check(), Some(Check::NotCertified(_))));
    }
}
