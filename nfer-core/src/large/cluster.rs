//! Evaluation on several machines. Another program, such as Dask, schedules the work and moves the
//! data.
//!
//! A *stretch* is a run of consecutive rows of the trace. Each is read on its own machine and
//! [dealt](Cluster::deal) by key into *shares*, one for each part. A part is then
//! [evaluated](Cluster::evaluate) on its share of every stretch.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::budget::{Account, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::{Order, Symbol};
use nfer_base::text::scalar::Kind;
use nfer_base::wording::cited;
use nfer_base::{Budget, Diagnostic, DiagnosticKind, Exhausted};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Keying, NameId, Placement};
use nfer_trace::Trace;
use nfer_trace::rows::{Block, Events};
use nfer_trace::stow::{Destination, NO_BIN, shares, unite};

use super::ownership::Ownership;
use super::routes::{Round, part_of};
use super::splitting::{declared_facts, keying_with_facts, placement_of};
use crate::evaluate::{
    EvaluationError, Selection, Unsorted, admit, check_bound, derive, derived_names, event_tables,
    is_derived,
};
use crate::fit::result_kinds;
use crate::forward::Tuning;
use crate::forward::times::Times;
use crate::pool::Pool;

/// The plan that all machines share.
#[derive(Clone, Debug)]
pub struct Cluster {
    specification: Specification,
    wanted: Vec<NameId>,
    keying: Keying,
    facts: BTreeSet<String>,
}

impl Cluster {
    /// Plans the evaluation of the names in `only`, or of all printed names, on a trace in the
    /// given order. Every part gets all events whose names are in `facts`. It is an error if the
    /// rules do not split by a key.
    pub fn new(
        specification: &Specification,
        (only, order): (Option<Vec<String>>, Order),
        facts: &[String],
    ) -> Result<Cluster, Diagnostic> {
        let specification = specification.in_order(order)?;
        let (program, declared) = (specification.program(), declared_facts(&specification));
        let facts =
            BTreeSet::from_iter(declared.into_iter().map(str::to_owned).chain(facts.to_vec()));
        let selection = only.into_iter().fold(Selection::default(), Selection::only);
        let wanted = derived_names(&selection, program, &Trace::default())?;
        let keying = keying_with_facts(program, &wanted, &Vec::from_iter(&facts)).map_err(|obstacle| {
            Diagnostic::error(format!("the rules do not split by a key: {obstacle}"))
                .with_help("join every rule on a key and pass it on in each `map`, or name a small table in `facts`")
                .of_kind(DiagnosticKind::Specification)
        })?;
        let is_dealt = |name: &&String| {
            !matches!(
                placement_of(name, program, &keying),
                Placement::Everywhere | Placement::Unused
            )
        };
        if let Some(name) = facts.iter().find(is_dealt) {
            let message =
                format!("{} is the name of facts and of a rule that reads the trace", cited(name));
            return Err(Diagnostic::error(message)
                .with_help("rename one of the two")
                .of_kind(DiagnosticKind::Specification));
        }
        Ok(Cluster { specification, wanted, keying, facts })
    }

    fn placement(&self, name: &str) -> &Placement {
        placement_of(name, self.specification.program(), &self.keying)
    }

    /// The names of the events that the rules read, each with the keys that it is dealt by.
    pub fn events(&self) -> BTreeMap<&str, &[Symbol]> {
        let program = self.specification.program();
        let given = program.names().visible().filter(|name| !is_derived(program, name));
        let with_keys = |name| match self.placement(name) {
            Placement::Unused => None,
            Placement::By(keys) => Some((name, &keys[..])),
            _ => Some((name, &[][..])),
        };
        given.filter_map(with_keys).collect()
    }

    /// For each key of the results, its kind of value if the events are like `samples`, or `None`
    /// if that is unknown or there are several.
    pub fn kinds(&self, samples: &Trace) -> BTreeMap<Symbol, Option<Kind>> {
        result_kinds(self.specification.program(), &self.wanted, Events::of(samples))
    }

    /// Whether several parts may give one result, so that the results must be
    /// [gathered](Self::gathering).
    pub fn may_repeat(&self) -> bool {
        self.wanted.iter().any(|&name| *self.keying.placement(name) == Placement::Anywhere)
    }

    /// Deals a stretch that has this many `lines` into one share for each part.
    pub fn deal(
        &self,
        stretch: &Trace,
        lines: usize,
        parts: u16,
    ) -> Result<Vec<Vec<u8>>, Diagnostic> {
        let program = self.specification.program();
        check_bound(program, stretch)?;
        let is_misplaced = |name: &&str| {
            is_derived(program, name)
                && matches!(self.placement(name), Placement::Anywhere | Placement::Everywhere)
                && !self.facts.contains(*name)
        };
        if let Some(name) = stretch.names().find(is_misplaced) {
            let message = format!(
                "{} is the name of events and of a rule that passes on no key",
                cited(name)
            );
            return Err(Diagnostic::error(message)
                .with_help("rename the rule")
                .of_kind(DiagnosticKind::Mismatch));
        }
        shares((stretch, lines), parts.into(), |block, heap| {
            destination(block, heap, self.placement(block.name()), parts)
        })
    }

    /// The results of a part, given its share of each stretch in the order of the stretches.
    /// Results and warnings that every part could give come only from the one that `is_first`.
    pub fn evaluate(
        &self,
        shares: &[Vec<u8>],
        is_first: bool,
        budget: &Budget,
    ) -> Result<Pool, EvaluationError> {
        let (trace, names) = unite("<frame>", shares)?;
        let (events, meter) = (Events::of(&trace), &Meter::start(budget));
        let specification = self.specification.timed_by(events.clock())?;
        let program = specification.program();
        let _trace = admit(&trace, program, meter)?;
        let ownership = Ownership { program, keying: (!is_first).then_some(&self.keying) };
        let wanted = ownership.own_names(&self.wanted);
        let Unsorted { tables, heap, deadlines, .. } =
            derive(program, trace.clone(), (&wanted, &[]), meter, Tuning::USUAL)?;
        let mut warnings = ownership.own_deadlines(deadlines).warnings(program, events.calendar());
        let missing = self.events().into_keys().filter(|&name| is_first && !names.contains(name));
        warnings.extend(missing.map(|name| {
            Diagnostic::warning(format!("no event or rule bears the name {}", cited(name)))
                .of_kind(DiagnosticKind::Mismatch)
        }));
        let account = &mut Account::open(meter);
        Ok(Pool::new(tables, (heap, Times::of(events)), warnings, account, Tuning::USUAL)
            .map_err(Exhausted::before_rules)?)
    }

    /// Deals the results of a part into shares, so that equal results of different parts land in
    /// shares of the same number.
    pub fn gathering(results: &Pool, parts: u16) -> Result<Vec<Vec<u8>>, Diagnostic> {
        let trace = Trace::from_iter(results.intervals());
        shares((&trace, 0), parts.into(), |block, heap| {
            destination(block, heap, &Placement::Anywhere, parts)
        })
    }

    /// Merges the shares of one number that [`gathering`](Self::gathering) made, and drops repeats.
    pub fn gathered(shares: &[Vec<u8>], budget: &Budget) -> Result<Pool, EvaluationError> {
        pool_of(&unite("<results>", shares)?.0, Order::Time, budget)
    }
}

fn destination(block: &Block, heap: &Heap, placement: &Placement, parts: u16) -> Destination {
    let (keys, mut routes) = match placement {
        Placement::Everywhere => return Destination::All,
        Placement::Unused => return Destination::Each(vec![NO_BIN; block.rows().len()]),
        Placement::By(keys) => (&keys[..], Vec::new()),
        Placement::Anywhere => (&[][..], Vec::new()),
    };
    part_of(block, heap, keys, Round::Hashed(0), |part| {
        routes.push((part % u64::from(parts)) as u16)
    });
    Destination::Each(routes)
}

/// The rows of a trace as a pool. In line order rows that look alike are different intervals, so
/// they are all kept.
pub fn pool_of(trace: &Trace, order: Order, budget: &Budget) -> Result<Pool, EvaluationError> {
    let (events, account) = (Events::of(trace), &mut Account::open(&Meter::start(budget)));
    let tables = trace.names().flat_map(|name| event_tables(events, name)).collect();
    Ok(Pool::sorted(tables, events.heap().clone(), order, account, Tuning::USUAL)
        .map_err(Exhausted::before_rules)?)
}
