//! Compares the engines' verdicts on a compiled problem with the problem's known answer.

use nfer_core::{
    Budget, Diagnostic, DiagnosticKind, Options, Source, Specification, Trace, TraceOptions,
};
use nfer_decide::{Check, Engine, Query, Verdict, decide};
use nfer_lang::lowered::Lowered;

use crate::kind::Kind;
use crate::problem::Problem;

/// The greatest j of `N_j` at which forward evaluation is run. Beyond it there are 2^16 or more
/// tapes, and it would list them all.
const FORWARD_LEVELS: u64 = 2;
/// The greatest bound of an `atm` on which the symbolic and SAT engines are run. Tapes in an odd
/// base have no pattern in binary, so their diagrams grow as fast as their lists.
const SYMBOLIC_TAPES: u64 = 256;
/// The most possible maps with which the alternating engine is run. It tries every pair of maps on
/// every rule.
const ALTERNATING_MAPS: u64 = 256;

/// The same limit for a formula, which is higher because few values below its bound can occur. This
/// is the bound of a formula with six variables.
const ALTERNATING_FORMULA: u64 = 2 * 3 * 5 * 7 * 11 * 13 + 1;

/// How one side's answer compares with the expected one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// The same answer.
    Agreed,
    /// The other answer.
    Disagreed,
    /// The budget was spent first.
    Unknown,
    /// The engine declined the instance, or cannot enumerate one of this size and was not run.
    Skipped,
}

/// What the simulator and each engine made of one problem.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trial {
    /// The answer that the problem was made to have.
    pub expected: bool,
    /// The simulator, on the problem itself.
    pub simulator: Comparison,
    /// Each of [`Engine::ALL`], on the compiled text.
    pub engines: Vec<Comparison>,
    /// For each of those, whether the checker confirmed its verdict.
    pub certified: Vec<bool>,
}

impl Trial {
    /// Simulates, compiles, parses the text again, and decides it with every engine that applies.
    /// A verdict that the checker refuses is a disagreement.
    ///
    /// It is an error if the text does not parse, or lies outside its theorem's fragment.
    pub fn run(problem: &Problem, expected: bool, budget: &Budget) -> Result<Trial, Diagnostic> {
        let compare = |answer: Option<bool>| match answer {
            Some(answer) if answer == expected => Comparison::Agreed,
            Some(_) => Comparison::Disagreed,
            None => Comparison::Unknown,
        };
        let instance = problem.compile();
        let rules = Source::new("spec.nfer", instance.specification());
        let rules = Specification::parse(&rules, &Options::default())?;
        let trace = Trace::parse("trace.events", instance.trace(), &TraceOptions::default())
            .map_err(|error| Diagnostic::error(error.to_string()))?;
        let query = Query::new(instance.target())
            .fragment(problem.kind().fragment())
            .budget(budget.clone());

        let judge = |&engine: &Engine| -> Result<_, Diagnostic> {
            if is_out_of_reach(engine, problem, &rules, &trace) {
                return Ok((Comparison::Skipped, false));
            }
            let query = query.clone().engine(engine).check(can_be_checked(problem, expected));
            let decision = match decide(&rules, &trace, &query) {
                Err(error) if error.kind() == DiagnosticKind::Declined => {
                    return Ok((Comparison::Skipped, false));
                }
                other => other?,
            };
            let comparison = match (decision.check(), decision.verdict()) {
                (Some(Check::Refused(_)), _) => Comparison::Disagreed,
                (_, Verdict::Unknown) => Comparison::Unknown,
                (_, verdict) => compare(Some(verdict == Verdict::Yes)),
            };
            Ok((comparison, matches!(decision.check(), Some(Check::Certified(_)))))
        };
        let (engines, certified) =
            Engine::ALL.iter().map(judge).collect::<Result<(Vec<_>, Vec<_>), _>>()?;
        Ok(Trial { expected, simulator: compare(problem.simulate()), engines, certified })
    }

    /// Agreement needs an engine that gave the answer, and no side that gave the other.
    pub fn overall(&self) -> Comparison {
        if self.simulator == Comparison::Disagreed || self.engines.contains(&Comparison::Disagreed)
        {
            Comparison::Disagreed
        } else if self.engines.contains(&Comparison::Agreed) {
            Comparison::Agreed
        } else {
            Comparison::Unknown
        }
    }
}

/// Whether running the engine on the compiled problem would only spend the budget.
fn is_out_of_reach(
    engine: Engine,
    problem: &Problem,
    rules: &Specification,
    trace: &Trace,
) -> bool {
    let bound = rules.settings().bound.as_ref().and_then(|bound| bound.get().to_u64());
    match engine {
        Engine::Forward => has_many_tapes(problem),
        Engine::Symbolic | Engine::Sat => has_wide_numbers(problem, bound),
        // The other constructions multiply, which is beyond a linear invariant.
        Engine::Invariant => !matches!(problem.kind(), Kind::Minsky | Kind::Net),
        Engine::Alternating => has_too_many_maps(problem, bound, trace),
        _ => false,
    }
}

/// Whether there are too many tapes to list. `minimal` has large numbers too, but only one for each
/// name.
fn has_many_tapes(problem: &Problem) -> bool {
    problem.kind() != Kind::Minimal && problem.number_levels() > FORWARD_LEVELS
}

/// Whether it is worth asking for the verdict to be checked. With too many tapes to list, only a
/// witness that claims no absence can be checked, which leaves a *yes* of an `ntm`.
fn can_be_checked(problem: &Problem, expected: bool) -> bool {
    !has_many_tapes(problem) || expected && problem.kind() == Kind::Ntm
}

/// Whether a machine's counters or tapes can take more than a few values.
fn has_wide_numbers(problem: &Problem, bound: Option<u64>) -> bool {
    match problem.kind() {
        Kind::Minsky | Kind::Net => true,
        Kind::Atm => bound.is_none_or(|bound| bound > SYMBOLIC_TAPES),
        _ => problem.number_levels() > FORWARD_LEVELS,
    }
}

/// Whether there are too many possible maps. With finite data, every map of a construction has the
/// keys of its event, so there are bound^keys of them.
fn has_too_many_maps(problem: &Problem, bound: Option<u64>, trace: &Trace) -> bool {
    let keys = trace.intervals().map(|event| event.map().len() as u32).max().unwrap_or(0);
    let most = if problem.kind() == Kind::Tqbf { ALTERNATING_FORMULA } else { ALTERNATING_MAPS };
    bound.is_none_or(|bound| bound.saturating_pow(keys) > most)
}

#[cfg(test)]
mod tests {
    use super::Comparison::*;
    use super::*;
    use crate::generate;

    #[test]
    fn a_wrong_expectation_is_a_disagreement_on_every_side() {
        let problem = generate(Kind::Tqbf, 2, 0, true).unwrap();
        for (expected, comparison) in [(true, Agreed), (false, Disagreed)] {
            let trial = Trial::run(&problem, expected, &Budget::default()).unwrap();
            assert_eq!(
                trial,
                Trial {
                    expected,
                    simulator: comparison,
                    engines: [&[comparison; 6][..], &[Skipped]].concat(),
                    certified: [&[true; 6][..], &[false]].concat()
                }
            );
        }
    }

    #[test]
    fn only_an_engines_verdict_makes_an_agreement_and_any_dissent_spoils_it() {
        let overall = |simulator, engines: &[_]| {
            Trial { expected: true, simulator, engines: engines.to_vec(), certified: Vec::new() }
                .overall()
        };
        assert_eq!(overall(Agreed, &[Unknown, Skipped]), Unknown);
        assert_eq!(overall(Unknown, &[Unknown, Agreed]), Agreed);
        assert_eq!(overall(Agreed, &[Agreed, Disagreed]), Disagreed);
        assert_eq!(overall(Disagreed, &[Agreed, Agreed]), Disagreed);
    }
}
