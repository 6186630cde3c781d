//! Sets the engines' verdicts on a compiled problem against the problem's known answer.

use nfer_core::{Budget, Diagnostic, Options, Source, Specification, Trace, TraceOptions};
use nfer_decide::{Engine, Query, Verdict, decide};

use crate::problem::{Problem, Question};
use crate::turing::runs::number_levels;

/// Past this level of `N_j` there are 2^16 or more tapes, and forward evaluation lists them all.
const FORWARD_LEVELS: u64 = 2;
/// The alternating engine tries every pair of maps on every rule.
const ALTERNATING_MAPS: u64 = 256;

/// How one side's answer compares with the expected one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// The same answer.
    Agreed,
    /// The other answer.
    Disagreed,
    /// The budget was spent first.
    Unknown,
    /// The engine cannot enumerate an instance of this size, so it was not run.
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
}

impl Trial {
    /// Simulates, compiles, parses the text again, and decides it with every engine that applies.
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

        let judge = |&engine: &Engine| {
            if engine == Engine::Forward && has_too_many_configurations(problem)
                || engine == Engine::Alternating && has_too_many_maps(&rules, &trace)
            {
                return Ok(Comparison::Skipped);
            }
            match decide(&rules, &trace, &query.clone().engine(engine)).map(|d| d.verdict()) {
                Ok(Verdict::Unknown) => Ok(Comparison::Unknown),
                Ok(verdict) => Ok(compare(Some(verdict == Verdict::Yes))),
                Err(_) if engine == Engine::Alternating => Ok(Comparison::Skipped),
                Err(error) => Err(error),
            }
        };
        let engines = Engine::ALL.iter().map(judge).collect::<Result<_, _>>()?;
        Ok(Trial { expected, simulator: compare(problem.simulate()), engines })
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

fn has_too_many_configurations(problem: &Problem) -> bool {
    let levels = match &problem.0 {
        Question::Ntm { started, log_steps } => number_levels(started, *log_steps, 1),
        Question::Aexp { started, log_steps, alternations } => {
            number_levels(started, *log_steps, alternations + 1)
        }
        _ => 0,
    };
    levels > FORWARD_LEVELS
}

/// With finite data, a construction's maps all have the keys of its event.
fn has_too_many_maps(rules: &Specification, trace: &Trace) -> bool {
    let keys = trace.intervals().map(|event| event.map().len() as u32).max().unwrap_or(0);
    let bound = rules.settings().bound.as_ref().and_then(|bound| bound.get().to_u64());
    bound.is_none_or(|bound| bound.saturating_pow(keys) > ALTERNATING_MAPS)
}

#[cfg(test)]
mod tests {
    use super::Comparison::*;
    use super::*;
    use crate::{Kind, generate};

    #[test]
    fn a_wrong_expectation_is_a_disagreement_on_every_side() {
        let problem = generate(Kind::Tqbf, 2, 0, true).unwrap();
        for (expected, comparison) in [(true, Agreed), (false, Disagreed)] {
            let trial = Trial::run(&problem, expected, &Budget::default()).unwrap();
            assert_eq!(
                trial,
                Trial { expected, simulator: comparison, engines: vec![comparison; 4] }
            );
        }
    }

    #[test]
    fn only_an_engines_verdict_makes_an_agreement_and_any_dissent_spoils_it() {
        let overall = |simulator, engines: &[_]| {
            Trial { expected: true, simulator, engines: engines.to_vec() }.overall()
        };
        assert_eq!(overall(Agreed, &[Unknown, Skipped]), Unknown);
        assert_eq!(overall(Unknown, &[Unknown, Agreed]), Agreed);
        assert_eq!(overall(Agreed, &[Agreed, Disagreed]), Disagreed);
        assert_eq!(overall(Disagreed, &[Agreed, Agreed]), Disagreed);
    }
}
