//! Checks a verdict of the symbolic engine, with diagrams and a translation of its own.
//!
//! A certificate says how intervals are written in bits, and may give a cover of any name. The
//! checker computes the sets of the other names itself. A cover may hold intervals that are not
//! derived, so it is ignored where a set must be exact: for a *yes*, and for a name that an
//! `unless` excludes by, with all that those depend on.

mod bdd;
mod factors;
mod image;

use std::sync::Arc;

use bdd::{Bdds, Var};
use factors::{Factor, Factors};
use foldhash::HashSet;
use nfer_base::Interval;
use nfer_base::budget::Meter;
use nfer_lang::program::{Component, Minimality, NameId, Program};
use nfer_trace::Trace;

use crate::bits::codec::{Codec, MOST_BITS};
use crate::bits::columns::{Columns, unreadable};
use crate::bits::layout::{Diagram, Diagrams};
use crate::bits::{Bit, FALSE, Gates, Logic, TRUE, with_deep_stack};
use crate::cover::{escapes, holds_target, lacks_event, resolved, unfit};
use crate::evaluate::{events_of, names_for};
use crate::verify::Stop;

/// Each bit of the layout has three adjacent variables, one in each *bank*: bit p has the variable
/// `BANKS * p + bank`. Bank 0 is for a stored set or a left operand, and the others are for a right
/// operand and a result.
const BANKS: Var = 3;

/// What is known of one name.
struct NameState<'a> {
    columns: Columns<'a>,
    set: Factors,
    /// Whether the set is a cover from the certificate. Events and results must then lie in it
    /// already.
    is_given: bool,
}

struct Pool<'a> {
    d: Bdds,
    /// By [`NameId`].
    states: Vec<NameState<'a>>,
}

/// Whether the target is derived. `is_claimed` is the certificate's verdict, and covers are used
/// only if that is *no*.
pub fn derives(
    program: &Program,
    trace: &Trace,
    (target, is_claimed): (NameId, bool),
    diagrams: &Diagrams,
    meter: &Arc<Meter>,
) -> Result<bool, Stop> {
    with_pool(program, trace, (target, is_claimed), diagrams, meter, |Pool { d, states }| {
        let is_found = !states[target.0].set.clone().project(d, |_| false).is_false();
        match is_found && states.iter().any(|state| state.is_given) {
            true => Err(holds_target(program, target)),
            false => Ok(is_found),
        }
    })
}

/// Whether the set that the checker builds for a name holds just these intervals.
pub fn rebuilds(
    program: &Program,
    trace: &Trace,
    name: NameId,
    diagrams: &Diagrams,
    intervals: &[Interval],
    meter: &Arc<Meter>,
) -> Result<bool, Stop> {
    with_pool(program, trace, (name, true), diagrams, meter, |Pool { d, states }| {
        let state = &states[name.0];
        let codes: Option<Vec<_>> = intervals.iter().map(|each| state.code(d, each)).collect();
        Ok(codes.is_some_and(|codes| d.any(codes) == state.set.whole(d)))
    })
}

/// Computes the sets that a target depends on, and calls `question` on them. With `is_exact`, all
/// covers are ignored.
fn with_pool(
    program: &Program,
    trace: &Trace,
    (target, is_exact): (NameId, bool),
    diagrams: &Diagrams,
    meter: &Arc<Meter>,
    question: impl FnOnce(&Pool) -> Result<bool, Stop> + Send,
) -> Result<bool, Stop> {
    if program.minimality() != Minimality::Off {
        return Err(unfit("is made of diagrams, which cannot follow minimality".to_owned()));
    }
    let work = || {
        let codecs = diagrams.codecs(meter)?;
        let mut pool = Pool { d: Bdds::new(meter), states: Vec::new() };
        let filled = pool.fill(program, trace, (target, is_exact), (diagrams, &codecs), meter);
        let found = filled.and_then(|()| question(&pool));
        pool.d.check()?;
        found
    };
    // Operations on diagrams recurse once for each variable.
    let places = diagrams.fields.iter().flat_map(|field| field.tag.iter().chain(&field.number));
    let variables = BANKS * places.max().map_or(0, |&last| last.min(MOST_BITS));
    with_deep_stack(variables as usize, work)
}

impl<'a> Pool<'a> {
    /// Reads the covers, adds the events, and takes the rules to their fixed point.
    fn fill(
        &mut self,
        program: &Program,
        trace: &Trace,
        (target, is_exact): (NameId, bool),
        (diagrams, codecs): (&Diagrams, &'a [Codec<'a>]),
        meter: &Arc<Meter>,
    ) -> Result<(), Stop> {
        let sets = resolved(program, diagrams.sets.iter().map(|set| (&set.of, set)))?;
        let components = program.components_for([target]);
        let rules = components.iter().flat_map(|part| &part.rules).map(|&id| program.rule(id));
        let excluded = rules.filter(|rule| !rule.is_monotone()).flat_map(|rule| &rule.right);
        let exact: Vec<_> =
            excluded.map(|right| right.name).chain(is_exact.then_some(target)).collect();
        let exact = names_for(program, &program.components_for(exact.iter().copied()), &exact);

        let none = |_| NameState {
            columns: Columns::default(),
            set: Factors::of(&self.d, FALSE),
            is_given: false,
        };
        self.states = program.names().ids().map(none).collect();
        for name in names_for(program, &components, &[target]) {
            let (state, set) = (&mut self.states[name.0], sets.get(&name).copied());
            state.columns = Columns::of(program, name, set, codecs)?;
            let cover = set.and_then(|set| set.cover.as_ref());
            if let Some(cover) = cover.filter(|_| exact.binary_search(&name).is_err()) {
                state.set = state.read(&self.d, cover).ok_or_else(|| unreadable(program, name))?;
                state.is_given = true;
            }
            state.add_events(&self.d, events_of(program, trace, name))?;
        }
        let mut in_use = 0;
        for component in components {
            while self.pass(program, component, &mut in_use, meter)? && component.cyclic {}
        }
        Ok(())
    }

    /// Applies each rule once, and says whether a set may have grown.
    fn pass(
        &mut self,
        program: &Program,
        component: &Component,
        in_use: &mut usize,
        meter: &Arc<Meter>,
    ) -> Result<bool, Stop> {
        let mut has_grown = false;
        for &id in &component.rules {
            let made = image::image(program, id, &self.states, &self.d)?;
            let head = &mut self.states[program.rule(id).head.0];
            has_grown |= head
                .add(&self.d, &made, component.cyclic)
                .ok_or_else(|| escapes(program, id, None))?;
            meter.check_time()?;
            self.d.check()?;
            if self.d.len() > 4 * *in_use + (1 << 18) {
                self.collect_garbage(meter)?;
                *in_use = self.d.len();
            }
        }
        Ok(has_grown)
    }

    /// Copies the sets to a new store, which frees all the other nodes.
    fn collect_garbage(&mut self, meter: &Arc<Meter>) -> Result<(), Stop> {
        let old = std::mem::replace(&mut self.d, Bdds::new(meter));
        let (d, mut moved) = (&self.d, foldhash::HashMap::default());
        for state in &mut self.states {
            let mut copy = |function| {
                *moved
                    .entry(function)
                    .or_insert_with(|| d.compose(&old, function, |var| d.var(var)))
            };
            state.set = state
                .set
                .iter()
                .map(|Factor(function, support)| Factor(copy(*function), support.clone()))
                .collect();
        }
        Ok(old.check()?)
    }
}

impl NameState<'_> {
    /// Reads a cover. It is `None` unless each diagram is well formed and tests only the name's own
    /// bits.
    fn read(&self, d: &Bdds, cover: &[Diagram]) -> Option<Factors> {
        let places: HashSet<u32> = self.columns.places().collect();
        let var = |place| Some(d.var(BANKS * places.get(&place)?));
        let factor = |diagram: &Diagram| Some(Factor::new(d, diagram.read(d, var)?));
        cover.iter().map(factor).collect()
    }

    fn add_events(&mut self, d: &Bdds, events: impl Iterator<Item = Interval>) -> Result<(), Stop> {
        let mut all = FALSE;
        for event in events.take_while(|_| d.step()) {
            self.columns.admit(&event);
            let code = self.code(d, &event).filter(|&code| !self.is_given || self.holds(d, code));
            all = d.or(all, code.ok_or_else(|| lacks_event(&event))?);
        }
        if !self.is_given {
            self.set = Factors::of(d, all);
        }
        Ok(d.check()?)
    }

    fn holds(&self, d: &Bdds, intervals: Bit) -> bool {
        self.set.iter().all(|factor| d.choose(intervals, factor.0, TRUE) == TRUE)
    }

    /// The set of just one event, if it has a code.
    fn code(&self, d: &Bdds, event: &Interval) -> Option<Bit> {
        let bits = self.columns.places().zip(self.columns.code(d, event)?);
        Some(d.all(bits.map(|(place, bit)| d.same(d.var(BANKS * place), bit))))
    }

    /// Adds intervals, and says whether the set may have grown. It is `None` if the set is a cover
    /// that lacks one of them.
    ///
    /// With `keeps_whole` the set stays one diagram. That form is canonical, which a cycle needs in
    /// order to see that it has reached its fixed point.
    fn add(&mut self, d: &Bdds, more: &Factors, keeps_whole: bool) -> Option<bool> {
        if self.is_given {
            return self.holds(d, more.whole(d)).then_some(false);
        }
        let before = self.set.clone();
        self.set = match keeps_whole {
            true => Factors::of(d, d.or(before.whole(d), more.whole(d))),
            false => before.union(d, more),
        };
        Some(self.set != before)
    }
}
