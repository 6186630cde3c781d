//! Finds the evidence for a verdict that is already known, and has the checker confirm it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use nfer_base::budget::Meter;
use nfer_base::text::composed;
use nfer_check::evidence::{Evidence, certificate, clauses};
use nfer_check::steps::Stop;
use nfer_check::{Verification, Witness, evidence, verify};
use nfer_core::{Budget, Diagnostic, DiagnosticKind, Specification, Trace};
use nfer_lang::lowered::Lowered;

use super::check::Check;
use super::decision::Decision;
use super::engines::Finding;
use super::query::{Engine, Query};
use crate::boolean::formula::{Refutation, refute};
use crate::engines::portfolio::{Entry, Instance, Portfolio};

/// The most intervals that the checker may list when it tries out a witness. That takes a moment.
const MOST_LISTED: u64 = 50_000;
/// With no timeout, evidence is sought for this long, and for ten times as long as the verdict
/// took.
const EVIDENCE_TIME: Duration = Duration::from_secs(60);

/// Evidence for a verdict, and what remains to be done with it.
pub struct Grounds {
    pub evidence: Evidence,
    pub standing: Standing,
}

/// Whether evidence is complete, and whether the checker has seen it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// It describes clauses, and lacks the SAT solver's proof that they have no solution.
    Unproved,
    /// It is complete, and the checker has not seen it.
    Unchecked,
    /// The checker accepted it when it was chosen, and need not see it again.
    Accepted,
}

impl Grounds {
    /// Evidence with no content: the checker evaluates the rules itself.
    pub(super) const EVALUATION: Grounds = Grounds::unchecked(Evidence::Evaluation);

    pub(super) const fn unchecked(evidence: Evidence) -> Grounds {
        Grounds { evidence, standing: Standing::Unchecked }
    }
}

/// The search for the evidence that a query asks for. If it reaches a limit, the evidence is lost
/// but the verdict stands.
pub(super) struct EvidenceSearch<'a> {
    pub query: &'a Query,
    pub specification: &'a Specification,
    pub instance: Instance<'a>,
    pub entries: Vec<&'a Entry<Finding>>,
}

impl EvidenceSearch<'_> {
    /// Adds the witness, the certificate and the check to a decision.
    ///
    /// If the finding's own evidence does not suffice, a second portfolio runs, of the engines that
    /// may have better. The engine that supplies the certificate becomes the decision's engine. If
    /// any engine contradicts the verdict, that is withdrawn.
    pub(super) fn support(
        &self,
        decision: &mut Decision,
        finding: Finding,
        tell: &dyn Fn(Option<&Decision>),
    ) -> Result<(), Diagnostic> {
        let mut cut_short = decision.clone();
        cut_short.stats.elapsed = self.instance.meter.elapsed();
        self.report_lack(&mut cut_short, "the time ran out while evidence was sought".to_owned());
        tell(Some(&cut_short));

        let (first, is_yes, has_more) =
            (decision.engine, finding.found.is_some(), finding.has_more);
        let meter = self.instance.meter;
        let meter = &meter.or_limits(11 * meter.elapsed() + EVIDENCE_TIME, usize::MAX);
        let may_help = |entry: &&Entry<Finding>| match entry.engine {
            engine if engine == first => has_more,
            // Diagrams, or a step that repeats a cycle many times, can certify a yes whose
            // derivation is too long to list.
            Engine::Symbolic | Engine::Invariant => !is_yes || has_more,
            _ => !is_yes,
        };
        let instance = Instance { verdict: Some(is_yes), record: is_yes, meter, ..self.instance };
        let mut others = Portfolio::new(instance, self.entries.iter().copied().filter(may_help));
        let (mut next, mut lack) = (Some((first, Ok(finding))), String::new());
        while let Some((engine, ending)) = next {
            match ending {
                Ok(finding) if finding.found.is_some() != is_yes => {
                    let [said, other] =
                        [is_yes, !is_yes].map(|is_yes| if is_yes { "yes" } else { "no" });
                    let cause =
                        format!("the {first} engine says {said}, and the {engine} engine {other}");
                    decision.check = Some(Check::refused(cause));
                }
                Ok(finding) => self.add_evidence(decision, engine, finding, meter)?,
                Err(exhausted) => {
                    lack = format!(", and in the {engine} engine {exhausted}");
                    break;
                }
            }
            let is_settled = match &decision.check {
                Some(Check::Refused(_)) => true,
                _ if !self.instance.certifies => !is_yes || decision.witness.is_some(),
                Some(check) => !matches!(check, Check::NotCertified(_)),
                None => decision.certificate.is_some(),
            };
            next = (!is_settled).then(|| others.run()).flatten();
        }
        self.report_lack(decision, format!("the {first} engine's search leaves no evidence{lack}"));
        // Freeing the engines may take long, and what was told above must not stand meanwhile.
        tell(None);
        Ok(())
    }

    /// Warns of the evidence that was asked for and is missing. `lack` says why there is no
    /// certificate, unless the decision has a reason already.
    fn report_lack(&self, decision: &mut Decision, lack: String) {
        let is_yes = matches!(decision.finding, Ok(Some(_)));
        if self.instance.certifies && decision.check.is_none() && decision.certificate.is_none() {
            decision.check = Some(Check::NotCertified(lack));
        }
        let mut warn = |message: String| {
            decision.warnings.push(Diagnostic::warning(message).of_kind(DiagnosticKind::Evidence))
        };
        if self.query.witness && is_yes && decision.witness.is_none() {
            warn("the witness of this yes is too large for the budget".to_owned());
        }
        match &decision.check {
            Some(Check::Refused(_)) => (decision.witness, decision.certificate) = (None, None),
            Some(lack @ Check::NotCertified(_)) => warn(format!("the verdict is {lack}")),
            _ => {}
        }
    }

    /// Stores a finding's evidence in the decision, and checks it if the query asks for that.
    fn add_evidence(
        &self,
        decision: &mut Decision,
        engine: Engine,
        finding: Finding,
        meter: &Arc<Meter>,
    ) -> Result<(), Diagnostic> {
        let (EvidenceSearch { query, specification, .. }, trace) = (self, self.instance.trace);
        decision.invariant = finding.invariant(self.instance).or(decision.invariant.take());
        let (interval, derivation) = finding.found.unzip();
        let mut witness = derivation
            .flatten()
            .and_then(|it| evidence::witness(specification, trace, &it, meter).ok());
        if witness.is_some() {
            decision.finding = Ok(interval.clone());
        }
        if query.witness && witness.is_some() {
            decision.witness =
                if self.instance.certifies { witness.clone() } else { witness.take() };
        }
        let budget = query.budget.clone().counting_from(Instant::now() - meter.elapsed());
        let target = composed(&decision.target);
        let grounds =
            choose_evidence(witness, finding.grounds, &target, (specification, trace), &budget);
        let Some(Grounds { mut evidence, standing }) = grounds.filter(|_| self.instance.certifies)
        else {
            return Ok(());
        };
        if standing == Standing::Unproved
            && let Err(lack) = self.prove(&mut evidence, meter)
        {
            decision.check = Some(lack);
            return Ok(());
        }
        let made = certificate(specification, trace, &target, interval.is_some(), evidence);
        let verification = match standing {
            _ if !query.check => None,
            Standing::Accepted => Some(Verification::Accepted),
            _ => Some(made.verify(specification, trace, &budget)?),
        };
        decision.check = verification.map(|verification| Check::of(verification, &made, engine));
        (decision.engine, decision.certificate) = (engine, query.certificate.then_some(made));
        Ok(())
    }

    /// Completes evidence of clauses. The checker makes the clauses from the engine's layout, and
    /// the SAT solver supplies the proof that they have no solution.
    fn prove(&self, evidence: &mut Evidence, meter: &Arc<Meter>) -> Result<(), Check> {
        let Evidence::Clauses(layout, proof) = evidence else { return Ok(()) };
        let Instance { program, trace, wanted, .. } = self.instance;
        let made = clauses(program, trace, wanted[0], layout, meter);
        let disagrees = "the checker disagrees with the sat engine's no";
        match made.and_then(|clauses| Ok(refute(&clauses, meter)?)) {
            Ok(Refutation::Proof(lemmas)) => *proof = lemmas,
            Ok(Refutation::Doubted) => {
                let lack =
                    "the checker's clauses cannot follow some rule under the engine's encodings";
                return Err(Check::NotCertified(lack.to_owned()));
            }
            Ok(Refutation::Countered) => {
                return Err(Check::refused(format!("{disagrees}: its clauses have a solution")));
            }
            Err(Stop::Rejected(rejection)) => {
                return Err(Check::refused(format!("{disagrees}: {rejection}")));
            }
            Err(Stop::Unknown(cause)) => return Err(Check::NotCertified(cause.to_string())),
        }
        Ok(())
    }
}

/// Chooses between a witness and an engine's other evidence.
///
/// A witness is preferred. But to check a step by an exclusive rule, the checker must list the
/// intervals that could exclude it. If those are too many and there are diagrams, it takes the
/// diagrams.
fn choose_evidence(
    witness: Option<Witness>,
    other: Option<Grounds>,
    target: &str,
    (specification, trace): (&Specification, &Trace),
    budget: &Budget,
) -> Option<Grounds> {
    let Some(witness) = witness else { return other };
    let has_diagrams = matches!(other, Some(Grounds { evidence: Evidence::Diagrams(_), .. }));
    let excludes = specification.program().rules().iter().any(|rule| rule.is_exclusive());
    let trial = (has_diagrams && excludes).then(|| {
        verify(specification, trace, &witness, &budget.clone().max_intervals(MOST_LISTED))
    });
    match trial {
        Some(Ok(Verification::Unknown(_))) => other,
        Some(Ok(Verification::Accepted)) if witness.target() == target => {
            Some(Grounds { evidence: Evidence::Witness(witness), standing: Standing::Accepted })
        }
        _ => Some(Grounds::unchecked(Evidence::Witness(witness))),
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
    use crate::engines::portfolio::{Contender, Failure, Role, Started};
    use crate::testing::{events, rules};

    /// Gives one answer, whatever it is asked, and may claim that evaluation confirms it.
    struct Broken(crate::decide::engines::Found, bool);

    impl Contender<Finding> for Broken {
        fn take_turn(&mut self, _: u64) -> Option<Result<Finding, Failure>> {
            Some(Ok(Finding {
                found: self.0.clone(),
                grounds: self.1.then_some(Grounds::EVALUATION),
                has_more: false,
            }))
        }

        fn bytes_held(&self) -> usize {
            0
        }
    }

    fn finds_nothing(_: Instance) -> Started<Finding> {
        Ok(Box::new(Broken(None, true)))
    }

    fn has_no_evidence(_: Instance) -> Started<Finding> {
        Ok(Box::new(Broken(None, false)))
    }

    fn overlooks_exclusion(_: Instance) -> Started<Finding> {
        let [premise, made] = ["A", "T"].map(|name| Interval::event(name, 2, Map::default()));
        let inference = Some(Inference { rule: RuleId(0), left: 0, right: None });
        let steps = vec![Step::new(premise, None), Step::new(made.clone(), inference)];
        Ok(Box::new(Broken(Some((made, Some(Derivation { steps }))), true)))
    }

    fn checked(entries: &[Entry<Finding>], trace: &str) -> Decision {
        let query = Query::new("T").check(true).certificate(true);
        decide_among(entries, &rules("T :- A unless after B"), &events(trace), &query, &|_| ())
            .unwrap()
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
    fn the_verdict_is_told_before_the_check_and_taken_back_after_it() {
        let broken = [Entry { engine: Engine::Forward, role: Role::Lead, start: finds_nothing }];
        let (told, query) = (std::cell::RefCell::new(Vec::new()), Query::new("T").check(true));
        let tell = |it: Option<&Decision>| {
            told.borrow_mut().push(it.map(|it| (it.verdict(), it.check().unwrap().parts().0)))
        };
        decide_among(&broken, &rules("T :- A"), &events("A|1"), &query, &tell).unwrap();
        assert_eq!(told.take(), [Some((Verdict::No, "not-certified")), None]);
    }

    #[test]
    fn a_no_without_evidence_waits_for_an_engine_that_has_some() {
        let entries = [
            Entry { engine: Engine::Alternating, role: Role::Decider, start: has_no_evidence },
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
