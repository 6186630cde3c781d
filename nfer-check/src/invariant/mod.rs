//! Invariants: covers made of linear facts, and the check that no rule leads out of one.
//!
//! The check is an induction. For each rule, each choice of parts for its premises and each outcome
//! there is an *obligation*: if the premises satisfy their claims, the result must satisfy its own.
//! An *escape* is a way for that to fail, and the certificate's proofs refute the escapes.

mod cover;
mod translation;

pub use cover::{Claim, Fact, Part, Slot, Summary, Test, admit, any_of, none_of, point_of, row_of};
use foldhash::HashMap;
use nfer_base::budget::Meter;
use nfer_lang::program::{NameId, Program, RuleId};
use nfer_trace::Trace;
pub use translation::{Outcome, Premise, Term, outcomes};

use crate::cover::{holds_target, lacks_event, resolved, unfit};
use crate::evaluate::{events_of, names_for};
use crate::linear::{Formula, Linear, Proof, refutes};
use crate::verify::{Fault, Stop};

/// A cover, and the proof of each of its [`obligations`] that has an escape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invariant {
    /// The names that may be derived.
    pub summaries: Vec<Summary>,
    /// Each refutes an obligation's hypotheses, followed by the disjunction of its escapes.
    pub proofs: Vec<Proof>,
}

/// Identifies a claim by the indices of its summary, its part and the claim itself.
pub type ClaimId = [usize; 3];

/// What must be shown of one outcome of a rule, on premises in given parts.
#[derive(Debug)]
pub struct Obligation {
    /// The rule.
    pub rule: RuleId,
    /// The rule's condition and the claims on the premises, each with the claim that it comes from.
    pub hypotheses: Vec<(Option<ClaimId>, Formula)>,
    /// Each way in which the result may lie outside the cover, with the claim that it then breaks.
    /// If no part admits the result, the only escape is `TRUE`, so the hypotheses must be
    /// contradictory.
    pub escapes: Vec<(Option<ClaimId>, Formula)>,
    /// Pairs of a claim on the result and an identical claim on a premise. These need no proof.
    pub inherited: Vec<(ClaimId, ClaimId)>,
}

/// Calls `each` on every obligation of a cover, in an order that stored proofs rely on. Exclusion
/// and minimality only remove intervals, so it is safe to ignore them.
pub fn obligations(
    program: &Program,
    target: NameId,
    summaries: &[Summary],
    meter: &Meter,
    mut each: impl FnMut(Obligation) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let numbers = numbered(program, summaries)?;
    for &id in program.components_for([target]).iter().flat_map(|component| &component.rules) {
        let rule = program.rule(id);
        let Some(names) =
            rule.premises().map(|name| numbers.get(&name).copied()).collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let head = numbers.get(&rule.head).copied();
        let columns = head.map_or(&[][..], |head| &summaries[head].columns);
        let [lefts, rights] =
            [0, 1].map(|side| names.get(side).map_or(1, |&it| summaries[it].parts.len()));
        for pair in (0..lefts).flat_map(|left| (0..rights).map(move |right| [left, right])) {
            meter.check_time()?;
            let parts = Vec::from_iter(names.iter().copied().zip(pair));
            let premises = parts.iter().map(|&(name, part)| {
                (&summaries[name].columns[..], &summaries[name].parts[part].slots[..])
            });
            for outcome in outcomes(program, rule, &Vec::from_iter(premises), columns, meter)? {
                each(obligation(summaries, id, &parts, head, outcome))?;
            }
        }
    }
    Ok(())
}

/// The obligation for one outcome. Each premise is the index of a summary and of a part in it, and
/// `head` is the index of the head's summary, if it has one.
fn obligation(
    summaries: &[Summary],
    rule: RuleId,
    premises: &[(usize, usize)],
    head: Option<usize>,
    Outcome { condition, result, mut unused }: Outcome,
) -> Obligation {
    let claims = |name: usize, part: usize, form_of: &dyn Fn(usize) -> Linear| {
        let claims = summaries[name].parts[part].claims.iter().enumerate();
        Vec::from_iter(claims.map(|(at, claim)| {
            ([name, part, at], Claim::from_iter(claim.iter().map(|fact| fact.substituted(form_of))))
        }))
    };
    let mut hypotheses = Vec::from_iter(condition.conjuncts().iter().map(|it| (None, it.clone())));
    let (mut given, mut offset) = (HashMap::default(), 0);
    for &(name, part) in premises {
        for (id, claim) in claims(name, part, &|column| Linear::variable(offset + column)) {
            let formula = any_of(&claim, &mut unused);
            hypotheses.extend(formula.conjuncts().iter().map(|it| (Some(id), it.clone())));
            given.insert(claim, id);
        }
        offset += summaries[name].columns.len();
    }
    let mut made = Obligation { rule, hypotheses, escapes: Vec::new(), inherited: Vec::new() };
    let Some((name, part)) = head.and_then(|name| Some((name, summaries[name].part_for(&result)?)))
    else {
        made.escapes.push((None, Formula::TRUE));
        return made;
    };
    let form_of = |column: usize| result[column].form().expect("the part admits the result");
    for (id, claim) in claims(name, part, &form_of) {
        match given.get(&claim) {
            Some(&source) => made.inherited.push((id, source)),
            None => made.escapes.push((Some(id), none_of(&claim, &mut unused))),
        }
    }
    made.escapes.retain(|(_, escape)| *escape != Formula::FALSE);
    made
}

/// The index of each name's summary. It fails if a summary is malformed.
fn numbered(program: &Program, summaries: &[Summary]) -> Result<HashMap<NameId, usize>, Stop> {
    if !summaries.iter().all(Summary::is_well_formed) {
        return Err(unfit("has a part with a wrong number of slots, a claim on a column that is no integer, or a \
             modulus or coefficient that is out of range".to_owned()));
    }
    resolved(program, summaries.iter().enumerate().map(|(at, summary)| (&summary.of, at)))
}

/// Confirms that the trace lies in the cover, that no rule leads out of it, and that it has no target.
pub fn check(
    program: &Program,
    trace: &Trace,
    target: NameId,
    Invariant { summaries, proofs }: &Invariant,
    meter: &Meter,
) -> Result<(), Stop> {
    let numbers = numbered(program, summaries)?;
    if numbers.contains_key(&target) {
        return Err(holds_target(program, target));
    }
    for name in names_for(program, &program.components_for([target]), &[target]) {
        for event in events_of(program, trace, name) {
            meter.check_time()?;
            let holds = |summary: &Summary| {
                let part = summary.part_for(&row_of(&summary.columns, &event));
                part.is_some_and(|part| summary.holds(part, &event))
            };
            if !numbers.get(&name).is_some_and(|&at| holds(&summaries[at])) {
                return Err(lacks_event(&event));
            }
        }
    }
    let mut proofs = proofs.iter();
    obligations(
        program,
        target,
        summaries,
        meter,
        |Obligation { rule, hypotheses, escapes, .. }| {
            if escapes.is_empty() {
                return Ok(());
            }
            let escape = Formula::Any(escapes.into_iter().map(|it| it.1).collect());
            let hypotheses = Vec::from_iter(hypotheses.into_iter().map(|it| it.1).chain([escape]));
            match proofs.next() {
                Some(proof) if refutes(proof, &hypotheses, meter)? => Ok(()),
                _ => {
                    let line = program.cite(rule);
                    let cause = format!(
                        "the proof does not show that the rule on {line} keeps the invariant"
                    );
                    Err(Stop::rejected(None, Fault::CoverNotClosed, cause))
                }
            }
        },
    )?;
    match proofs.next() {
        Some(_) => Err(Stop::rejected(
            None,
            Fault::WrongProof,
            "there are more proofs than the rules need".to_owned(),
        )),
        None => Ok(()),
    }
}
