//! The evidence for a verdict, and what the checker makes of it.

use std::fmt;
use std::time::Instant;

use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_check::evidence::{Evidence, check_ranges};
use nfer_check::{Certificate, Verification, Witness, verify};
use nfer_core::{Budget, Diagnostic, DiagnosticKind, Specification, Trace};

use super::decision::Decision;
use super::engines::Finding;
use super::query::{Engine, Query};
use crate::backward::refuting_ranges;
use crate::portfolio::{Ending, Instance, Portfolio};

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

    fn refused(cause: impl fmt::Display) -> Check {
        Check::Refused(format!(
            "{cause}. This is a fault in nfer-decide: please report it, with both inputs"
        ))
    }

    /// What the checker's word on an engine's certificate comes to.
    fn of(verification: Verification, certificate: &Certificate, engine: Engine) -> Check {
        match verification {
            Verification::Accepted => Check::Certified(certificate.method()),
            Verification::Unknown(cause) => Check::NotCertified(cause.to_string()),
            Verification::Rejected(rejection) => {
                let verdict = if certificate.is_derived() { "yes" } else { "no" };
                Check::refused(format!(
                    "the checker disagrees with the {engine} engine's {verdict}: {rejection}"
                ))
            }
        }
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

/// The evidence for a verdict.
pub(super) struct Grounds {
    evidence: Evidence,
    /// Whether the checker accepted it when it was chosen, and so need not see it again.
    is_accepted: bool,
}

impl Grounds {
    pub(super) const EVALUATION: Grounds = Grounds::unchecked(Evidence::Evaluation);

    const fn unchecked(evidence: Evidence) -> Grounds {
        Grounds { evidence, is_accepted: false }
    }
}

impl Decision {
    /// Gives a yes or a no the certificate and the check that the query asks for. `grounds` are
    /// those other than the witness, or the reason why there are none.
    pub(super) fn certify(
        &mut self,
        query: &Query,
        grounds: Result<Grounds, Check>,
        (specification, trace): (&Specification, &Trace),
        meter: &Meter,
    ) -> Result<(), Diagnostic> {
        let witness = if query.witness { self.witness.clone() } else { self.witness.take() };
        let budget = query.budget.clone().counting_from(Instant::now() - meter.elapsed());
        let (target, is_yes) = (composed(&self.target), self.interval().is_some());
        match best(witness, grounds, &target, (specification, trace), &budget) {
            Ok(Grounds { evidence, is_accepted }) => {
                let made = Certificate::new(specification, trace, &target, is_yes, evidence);
                if query.check {
                    let verification = match is_accepted {
                        true => Verification::Accepted,
                        false => made.verify(specification, trace, &budget)?,
                    };
                    self.check = Some(Check::of(verification, &made, self.engine));
                }
                self.certificate = query.certificate.then_some(made);
            }
            Err(lack) => self.check = Some(lack),
        }
        match &self.check {
            Some(Check::Refused(_)) => (self.witness, self.certificate) = (None, None),
            Some(lack @ Check::NotCertified(_)) => {
                let warning = Diagnostic::warning(format!("the verdict is {lack}"));
                self.warnings.push(warning.of_kind(DiagnosticKind::Evidence));
            }
            _ => {}
        }
        Ok(())
    }
}

/// The evidence for an engine's verdict, other than a witness. If a *no* has none, the engines that
/// are still in the portfolio go on, and the first that has some takes over the answer.
pub(super) fn grounds(
    portfolio: &mut Portfolio<Finding>,
    instance: Instance,
    (engine, finding): &mut Ending<Finding>,
) -> Result<Grounds, Check> {
    let is_no = matches!(finding, Ok(None));
    let (mut latest, mut further) = (*engine, String::new());
    loop {
        if let Some(grounds) = left_by(latest, instance, is_no) {
            *engine = latest;
            return Ok(grounds);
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

fn left_by(engine: Engine, instance: Instance, is_no: bool) -> Option<Grounds> {
    let Instance { program, trace, wanted, diagrams, meter, .. } = instance;
    match engine {
        Engine::Forward => Some(Grounds::EVALUATION),
        Engine::Backward if is_no => {
            // The checker's interval arithmetic is plainer, and may be unable to follow.
            let cover = refuting_ranges(program, trace, wanted[0], meter).ok()??;
            check_ranges(program, trace, wanted[0], &cover, meter).ok()?;
            Some(Grounds { evidence: Evidence::Ranges(cover), is_accepted: true })
        }
        Engine::Symbolic => Some(Grounds::unchecked(Evidence::Diagrams(diagrams?.get()?.clone()))),
        _ => None,
    }
}

/// A witness if there is one, unless diagrams are at hand and the checker cannot list what the
/// witness takes to be absent.
fn best(
    witness: Option<Witness>,
    other: Result<Grounds, Check>,
    target: &str,
    (specification, trace): (&Specification, &Trace),
    budget: &Budget,
) -> Result<Grounds, Check> {
    let Some(witness) = witness else { return other };
    let has_diagrams = matches!(other, Ok(Grounds { evidence: Evidence::Diagrams(_), .. }));
    let excludes = specification.program().rules().iter().any(|rule| rule.is_exclusive());
    let trial = (has_diagrams && excludes).then(|| {
        verify(specification, trace, &witness, &budget.clone().max_intervals(MOST_LISTED))
    });
    match trial {
        Some(Ok(Verification::Unknown(_))) => other,
        _ => Ok(Grounds {
            is_accepted: witness.target() == target
                && matches!(trial, Some(Ok(Verification::Accepted))),
            evidence: Evidence::Witness(witness),
        }),
    }
}

#[cfg(test)]
mod tests {
    use nfer_core::{Interval, Map};
    use nfer_lang::derivation::{Derivation, Inference, Step};
    use nfer_lang::program::RuleId;

    use super::super::engines::ENGINES;
    use super::super::{Verdict, decide_among};
    use super::*;
    use crate::portfolio::{Contender, Entry, Failure, Role, Started};
    use crate::testing::{events, rules};

    /// Gives one answer, whatever it is asked.
    struct Broken(Finding);

    impl Contender<Finding> for Broken {
        fn take_turn(&mut self, _: u64) -> Option<Result<Finding, Failure>> {
            Some(Ok(self.0.clone()))
        }

        fn bytes_held(&self) -> usize {
            0
        }
    }

    fn finds_nothing(_: Instance) -> Started<Finding> {
        Ok(Box::new(Broken(None)))
    }

    fn overlooks_exclusion(_: Instance) -> Started<Finding> {
        let [premise, made] = ["A", "T"].map(|name| Interval::event(name, 2, Map::default()));
        let inference = Some(Inference { rule: RuleId(0), left: 0, right: None });
        let steps = vec![
            Step { interval: premise, inference: None },
            Step { interval: made.clone(), inference },
        ];
        Ok(Box::new(Broken(Some((made, Some(Derivation { steps }))))))
    }

    fn checked(entries: &[Entry<Finding>], trace: &str) -> Decision {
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
