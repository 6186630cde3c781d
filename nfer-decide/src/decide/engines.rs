//! The table of engines. A new engine is a variant of [`Engine`] and a row here.

use nfer_base::wording::counted;
use nfer_check::evidence::{Evidence, check_ranges};
use nfer_core::Interval;
use nfer_core::engine::{Aim, Forward, Outcome, Search};
use nfer_lang::derivation::Derivation;
use nfer_lang::program::{Minimality, Rule};

use super::certify::{Grounds, Standing};
use super::query::Engine;
use crate::engines::alternating::Alternating;
use crate::engines::backward::{Backward, refuting_ranges};
use crate::engines::portfolio::{
    Contender, Entry, Failure, Instance, Role, Started, declined, threaded,
};
use crate::engines::sat::{self, Options};
use crate::engines::{invariant, symbolic};

/// An engine's answer.
pub struct Finding {
    /// An interval of the target with its derivation, or none at all.
    pub found: Found,
    /// The engine's evidence other than a derivation, if that was asked for and there is any.
    pub grounds: Option<Grounds>,
    /// Whether the engine may find more evidence in a second run, in which the verdict is known.
    pub has_more: bool,
}

impl Finding {
    /// The invariant that shows a no, in words, if that is the evidence.
    pub fn invariant(&self, Instance { program, wanted, .. }: Instance) -> Option<Vec<String>> {
        let Evidence::Invariant(invariant) = &self.grounds.as_ref()?.evidence else { return None };
        Some(nfer_invariant::statements(program, wanted[0], &invariant.summaries))
    }
}

/// An interval of the target, with its derivation if that was recorded. For a no, there is none.
pub type Found = Option<(Interval, Option<Derivation>)>;

/// Every engine. Of two that answer in the same round the earlier one counts. Those with threads of
/// their own come last, so that they work while the others do.
pub const ENGINES: &[Entry<Finding>] = &[
    Entry { engine: Engine::Forward, role: Role::Lead, start: forward },
    Entry { engine: Engine::Backward, role: Role::Searcher, start: backward },
    Entry { engine: Engine::Symbolic, role: Role::Decider, start: symbolic },
    Entry { engine: Engine::Sat, role: Role::Decider, start: sat },
    Entry { engine: Engine::Invariant, role: Role::Decider, start: invariant },
    Entry { engine: Engine::Alternating, role: Role::OnRequest, start: alternating },
];

fn forward(instance: Instance) -> Started<Finding> {
    let Instance { program, trace, wanted, record, meter, .. } = instance;
    let search = Forward::new(program, trace, Aim::Target(wanted[0]), record, meter);
    started(instance, Box::new(search), ["derived", "interval"], |_| Some(Grounds::EVALUATION))
}

fn backward(instance: Instance) -> Started<Finding> {
    let Instance { program, trace, wanted, record, meter, .. } = instance;
    Backward::admit(program, wanted[0])?;
    let search = Backward::new(program, trace, wanted[0], record, meter);
    started(instance, Box::new(search), GOALS, move |is_no| {
        let cover = is_no.then(|| refuting_ranges(program, trace, wanted[0], meter))?.ok()??;
        // The checker's interval arithmetic is less precise, and may fail to confirm the ranges.
        check_ranges(program, trace, wanted[0], &cover, meter).ok()?;
        Some(Grounds { evidence: Evidence::Ranges(cover), standing: Standing::Accepted })
    })
}

/// Gathering evidence turns off the engine's optimisations, so that waits for a second run.
fn symbolic(instance: Instance) -> Started<Finding> {
    let Instance { wanted, record, certifies, verdict, .. } = instance;
    let search = symbolic::search(
        wanted[0],
        record && verdict == Some(true),
        certifies && verdict.is_some(),
    );
    threaded(
        instance,
        Engine::Symbolic,
        Box::new(move |scope, pace| {
            let (outcome, pool) = search(scope, pace)?;
            let found = found(outcome)?;
            let grounds =
                pool.map(|pool| Evidence::Diagrams(pool.evidence(scope.program, found.is_none())));
            Ok(Finding {
                found,
                grounds: grounds.map(Grounds::unchecked),
                has_more: verdict.is_none(),
            })
        }),
    )
}

fn sat(instance: Instance) -> Started<Finding> {
    let Instance { record, certifies, verdict, .. } = instance;
    let options = Options {
        derivation: record,
        proves_premises: verdict.is_some(),
        layout: certifies,
        forks_always: false,
    };
    threaded(
        instance,
        Engine::Sat,
        Box::new(move |scope, pace| {
            let (outcome, layout) = sat::search(scope, pace, options)?;
            let found = found(outcome)?;
            let grounds = layout.map(|it| Grounds {
                evidence: Evidence::Clauses(it, Vec::new()),
                standing: Standing::Unproved,
            });
            Ok(Finding { has_more: matches!(found, Some((_, None))), found, grounds })
        }),
    )
}

fn invariant(instance: Instance) -> Started<Finding> {
    if instance.program.minimality() != Minimality::Off {
        return Err(declined(
            Engine::Invariant,
            instance.program,
            None,
            "it cannot work under minimality",
        ));
    }
    if let Some(id) = instance.program.first_for(instance.wanted[0], Rule::is_all) {
        return Err(declined(Engine::Invariant, instance.program, Some(id), "has an `all`"));
    }
    threaded(
        instance,
        Engine::Invariant,
        Box::new(|scope, pace| {
            let (found, grounds) = match invariant::search(scope, pace)? {
                nfer_invariant::Finding::Derived(derivation) => {
                    let conclusion = derivation.steps.last().map(|step| step.interval.clone());
                    (conclusion.map(|interval| (interval, Some(derivation))), None)
                }
                nfer_invariant::Finding::Absent(invariant) => (
                    None,
                    Some(Grounds {
                        evidence: Evidence::Invariant(invariant),
                        standing: Standing::Accepted,
                    }),
                ),
            };
            Ok(Finding { found, grounds, has_more: false })
        }),
    )
}

fn alternating(instance: Instance) -> Started<Finding> {
    let Instance { program, trace, wanted, meter, .. } = instance;
    started(instance, Alternating::start(program, trace, wanted[0], meter)?, GOALS, |_| None)
}

fn found(outcome: Outcome) -> Result<Found, Failure> {
    match outcome {
        Outcome::Found(interval, derivation) => Ok(Some((interval, derivation))),
        Outcome::Absent => Ok(None),
        Outcome::Declined(reason) => Err(Failure::Declined(reason)),
    }
}

/// The verb and the noun for what a search counts.
type Counted = [&'static str; 2];

const GOALS: Counted = ["opened", "goal"];

/// Lets a [`Search`] take turns in a portfolio. `grounds` gives its evidence, and is told whether
/// the answer is no.
struct Searching<'a, G> {
    search: Box<dyn Search + 'a>,
    counted: Counted,
    grounds: Option<G>,
}

fn started<'a>(
    instance: Instance,
    search: Box<dyn Search + 'a>,
    counted: Counted,
    grounds: impl FnOnce(bool) -> Option<Grounds> + 'a,
) -> Started<'a, Finding> {
    Ok(Box::new(Searching { search, counted, grounds: instance.certifies.then_some(grounds) }))
}

impl<G: FnOnce(bool) -> Option<Grounds>> Contender<Finding> for Searching<'_, G> {
    fn take_turn(&mut self, fuel: u64) -> Option<Result<Finding, Failure>> {
        let outcome = self.search.advance(fuel).transpose()?.map_err(Failure::Exhausted);
        Some(outcome.and_then(found).map(|found| {
            let grounds = self.grounds.take().and_then(|grounds| grounds(found.is_none()));
            Finding { found, grounds, has_more: false }
        }))
    }

    fn bytes_held(&self) -> usize {
        self.search.bytes()
    }

    fn work_done(&self) -> String {
        let [verb, noun] = self.counted;
        format!("{verb} {}", counted(self.search.count() as usize, noun))
    }

    fn progress(&self) -> u64 {
        self.search.count()
    }
}
