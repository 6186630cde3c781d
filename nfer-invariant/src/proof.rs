//! Cuts a cover down to the claims that rule out the target, and proves it to the checker.

use std::collections::BTreeSet;

use nfer_base::Limit;
use nfer_check::invariant::{ClaimId, Invariant, Obligation, Summary, check, obligations};
use nfer_check::linear::{Formula, Node, Proof};
use nfer_check::steps::Stop;

use crate::question::{Context, Question};
use crate::solver::{Answer, Solver, core};

/// If at most so many claims remain, the proof is tried without each in turn.
const MOST_TRIED: usize = 24;
/// The work allowed for those trials, on top of as much as the first proof took.
const TRIAL_WORK: u64 = 2_000_000;

/// An invariant made of just those claims of a cover that rule out the target, if the checker
/// accepts it.
pub fn prove<'a>(
    context: &'a Context<'a>,
    mut summaries: Vec<Summary>,
) -> Result<Option<Invariant>, Limit> {
    let Question { program, trace, target, meter, .. } = *context.question;
    let (held, before) = (obligations_of(context, &summaries)?, context.spent());
    let Some(mut needed) = needed_claims(context, &held.all, |_| true)? else { return Ok(None) };
    let until = 2 * context.spent() - before + TRIAL_WORK;
    for claim in needed.clone().into_iter().rev() {
        if needed.len() <= MOST_TRIED && needed.contains(&claim) && context.spent() < until {
            let others = |id: ClaimId| id != claim && needed.contains(&id);
            needed = needed_claims(context, &held.all, others)?.unwrap_or(needed);
        }
    }
    drop(held);
    for (name, summary) in summaries.iter_mut().enumerate() {
        for (at, part) in summary.parts.iter_mut().enumerate() {
            let mut numbers = 0..;
            part.claims.retain(|_| {
                numbers.next().is_some_and(|claim| needed.contains(&[name, at, claim]))
            });
        }
    }

    let mut proofs = Vec::new();
    for obligation in
        obligations_of(context, &summaries)?.all.iter().filter(|it| !it.escapes.is_empty())
    {
        let Some(proof) = proof_of(context, obligation)? else { return Ok(None) };
        context.keep(2 * size_of_val(&proof[..]));
        proofs.push(proof);
    }
    let invariant = Invariant { summaries, proofs };
    let verdict = check(program, trace, target, &invariant, meter);
    debug_assert!(!matches!(verdict, Err(Stop::Rejected(_))), "{verdict:?}");
    meter.check_time()?;
    Ok(verdict.ok().map(|()| invariant))
}

/// The obligations of a cover, whose memory is counted for as long as they are held.
struct Obligations<'a> {
    all: Vec<Obligation>,
    bytes: usize,
    context: &'a Context<'a>,
}

impl Drop for Obligations<'_> {
    fn drop(&mut self) {
        self.context.release(self.bytes);
    }
}

fn obligations_of<'a>(
    context: &'a Context<'a>,
    summaries: &[Summary],
) -> Result<Obligations<'a>, Limit> {
    let Question { program, target, meter, .. } = *context.question;
    let mut held = Obligations { all: Vec::new(), bytes: 0, context };
    // The translation itself fails only on a constant that is too large.
    let mut stop = Limit::NumberSize;
    let ending = obligations(program, target, summaries, meter, |obligation| {
        let size =
            1 + obligation.hypotheses.len() + obligation.escapes.len() + obligation.inherited.len();
        let bytes = 2 * size * size_of::<Formula>();
        context.keep(bytes);
        held.bytes += bytes;
        held.all.push(obligation);
        (context.spend)(60 * size as u64).inspect_err(|limit| stop = *limit).map_err(Stop::from)
    });
    meter.check_time()?;
    ending.map(|()| held).map_err(|_| stop)
}

/// A solver that assumes the hypotheses of an obligation, with the claim that each comes from.
fn assuming<'a>(
    context: &'a Context,
    obligation: &Obligation,
    is_allowed: impl Fn(ClaimId) -> bool,
) -> Result<(Solver<'a>, Vec<Option<ClaimId>>), Limit> {
    (context.spend)(16 * obligation.hypotheses.len() as u64)?;
    let mut solver = Solver::new(&context.spend);
    let allowed = obligation.hypotheses.iter().filter(|(claim, _)| claim.is_none_or(&is_allowed));
    let sources = allowed.inspect(|(_, formula)| solver.assume(formula)).map(|it| it.0).collect();
    Ok((solver, sources))
}

/// The claims that the proofs use, found by following unsatisfiable cores: first those that rule
/// out the target, then those that show these to be inductive, and so on. It is `None` if the
/// allowed claims do not suffice.
fn needed_claims(
    context: &Context,
    obligations: &[Obligation],
    is_allowed: impl Fn(ClaimId) -> bool,
) -> Result<Option<BTreeSet<ClaimId>>, Limit> {
    // The start is `None`, the escape of a result that lies in no part. The target has no parts, so
    // its results are of that kind.
    let (mut needed, mut newest) = (BTreeSet::new(), BTreeSet::from([None]));
    let mut keeping = foldhash::HashMap::<_, BTreeSet<usize>>::default();
    for (at, Obligation { escapes, inherited, .. }) in obligations.iter().enumerate() {
        let claims = escapes.iter().map(|it| it.0).chain(inherited.iter().map(|it| Some(it.0)));
        claims.for_each(|claim| _ = keeping.entry(claim).or_default().insert(at));
    }
    while !newest.is_empty() {
        let mut used = BTreeSet::new();
        let concerned = newest.iter().filter_map(|claim| keeping.get(claim)).flatten();
        for obligation in BTreeSet::from_iter(concerned).into_iter().map(|&at| &obligations[at]) {
            let inherited = obligation.inherited.iter().filter(|it| newest.contains(&Some(it.0)));
            used.extend(inherited.map(|it| it.1));
            let mut escapes =
                obligation.escapes.iter().filter(|it| newest.contains(&it.0)).peekable();
            if escapes.peek().is_none() {
                continue;
            }
            let (mut solver, sources) = assuming(context, obligation, &is_allowed)?;
            for (_, escape) in escapes {
                let Answer::Refuted(proof) = solver.check_with(escape)? else { return Ok(None) };
                used.extend(core(proof, sources.len()).into_iter().filter_map(|at| sources[at]));
            }
        }
        if !used.iter().all(|&claim| is_allowed(claim)) {
            return Ok(None);
        }
        newest = used.into_iter().filter(|&claim| needed.insert(claim)).map(Some).collect();
    }
    Ok(Some(needed))
}

fn proof_of(context: &Context, obligation: &Obligation) -> Result<Option<Proof>, Limit> {
    let (mut solver, _) = assuming(context, obligation, |_| true)?;
    let escapes = Vec::from_iter(obligation.escapes.iter().map(|it| it.1.clone()));
    // For the checker, the next hypothesis is the disjunction of the escapes. The solver refutes
    // the escapes one by one, so a placeholder takes that number.
    let number = solver.mark();
    solver.assume(&Formula::Any(vec![Formula::TRUE]));
    let mut proof = vec![Node::Cases(number)];
    for escape in &escapes {
        let Answer::Refuted(part) = solver.check_with(escape)? else { return Ok(None) };
        proof.extend(part);
    }
    Ok(Some(proof))
}
