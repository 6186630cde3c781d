//! Unfolds the rules into one circuit that stands for every derivation tree of the target.
//!
//! Each node of the tree has a copy of the rules for its name, and free inputs choose one of them
//! or an event. A name with a cover is not unfolded: its node is any member of the cover. Every
//! name on a cycle must have a cover, so the unfolding is finite.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::budget::Meter;
use nfer_base::interval::Order;
use nfer_lang::program::{Expr, NameId, Program, Rule, RuleId};
use nfer_trace::Trace;

use super::circuit::Circuit;
use crate::bits::codec::Codec;
use crate::bits::columns::{Columns, faulty, leaves, unreadable};
use crate::bits::layout::{Diagram, Diagrams};
use crate::bits::term::{Doubt, Translator};
use crate::bits::{Bit, FALSE, Gates, Logic, TRUE};
use crate::cover::{Column, lacks_event, resolved};
use crate::evaluate::{conditions, events_of, names_for, pool};
use crate::verify::Stop;

/// The most steps of one derivation tree.
const MOST_STEPS: usize = 1 << 17;

/// What is known of one name.
#[derive(Default)]
struct NameState<'a> {
    columns: Columns<'a>,
    cover: Option<&'a [Diagram]>,
    /// The codes of its events.
    events: Vec<Vec<Bit>>,
    /// The codes of all its intervals, if an `unless` excludes by the name. A cover cannot serve
    /// for that, since it may hold intervals that are not derived.
    listed: Vec<Vec<Bit>>,
    /// The steps of its largest derivation tree.
    steps: usize,
}

/// A node of the tree: the interval that the free inputs choose there. `bits` is its code, which is
/// meaningless unless `exists` holds.
struct Node {
    exists: Bit,
    bits: Vec<Bit>,
}

/// A path down the tree, which at each step follows the premise with the larger subtree. The other
/// premise starts a new branch. No name occurs twice on a branch, so one node for each name and
/// branch can serve all the rules that could be chosen along it.
type Branch = usize;

pub struct Unfolding<'a> {
    d: &'a Circuit,
    program: &'a Program,
    states: Vec<NameState<'a>>,
    nodes: HashMap<(NameId, Branch), Rc<Node>>,
    branches: usize,
    /// The conditions under which a rule's premises exist and its translation may be wrong.
    doubts: Vec<Bit>,
}

impl<'a> Unfolding<'a> {
    pub fn new(
        d: &'a Circuit,
        program: &'a Program,
        trace: &Trace,
        target: NameId,
        (layout, codecs): (&'a Diagrams, &'a [Codec<'a>]),
        meter: &Arc<Meter>,
    ) -> Result<Unfolding<'a>, Stop> {
        let sets = resolved(program, layout.sets.iter().map(|set| (&set.of, set)))?;
        let components = program.components_for([target]);
        let mut states = Vec::from_iter(program.names().ids().map(|_| NameState::default()));
        for name in names_for(program, &components, &[target]) {
            let (state, set) = (&mut states[name.0], sets.get(&name).copied());
            state.columns = Columns::of(program, name, set, codecs)?;
            state.cover = set.and_then(|set| set.cover.as_deref());
            for event in events_of(program, trace, name).take_while(|_| d.step()) {
                state.columns.admit(&event);
                let code = state.columns.code(d, &event).ok_or_else(|| lacks_event(&event))?;
                d.held.update(|held| held + size_of_val(&code[..]));
                state.events.push(code);
            }
        }
        let mut excluded = Vec::new();
        for component in components {
            for &id in &component.rules {
                let rule = program.rule(id);
                if component.cyclic && states[rule.head.0].cover.is_none() {
                    return Err(faulty(program, rule.head, "lacks a name on a cycle:"));
                }
                let own = |name: NameId| states[name.0].cover.map_or(states[name.0].steps, |_| 0);
                let steps = 1 + rule.premises().map(own).sum::<usize>();
                if rule.is_group() || steps > MOST_STEPS {
                    let how = match rule.is_group() {
                        true => format!("has {}", rule.kind_of_group()),
                        false => "unfolds too far".to_owned(),
                    };
                    let line = program.cite(id);
                    let cause = format!(
                        "the checker's clauses cannot follow the rule on {line}, which {how}"
                    );
                    return Err(Stop::unknown(None, cause));
                }
                states[rule.head.0].steps = steps.max(states[rule.head.0].steps);
                excluded.extend(rule.excluding());
            }
        }
        excluded.sort_unstable();
        excluded.dedup();
        for name in excluded {
            // An interval without a code is left out. That only lets more be derived, which is safe
            // for a *no*.
            let (all, state) = (pool(program, trace, &[name], meter)?, &mut states[name.0]);
            state.listed = all.iter().filter_map(|each| state.columns.code(d, each)).collect();
            state.listed.sort_unstable();
        }
        let (nodes, doubts) = Default::default();
        Ok(Unfolding { d, program, states, nodes, branches: 1, doubts })
    }

    /// Two conditions. The first is that the *no* fails: the target is derived, a rule leads out of
    /// a cover, or a doubt applies. The second is just that a doubt applies.
    pub fn failure(mut self, target: NameId) -> Result<[Bit; 2], Stop> {
        let (d, mut failures) = (self.d, vec![self.node(target, 0)?.exists]);
        // One of these failures is enough, so they can all share the nodes of branch 0.
        for name in self.program.names().ids() {
            if self.states[name.0].cover.is_some() {
                let Node { exists, bits } = self.derived(name, 0)?;
                failures.push(d.and(exists, d.not(self.is_covered(name, &bits)?)));
            }
        }
        let doubt = d.any(self.doubts);
        Ok([d.or(d.any(failures), doubt), doubt])
    }

    fn is_covered(&self, name: NameId, bits: &[Bit]) -> Result<Bit, Stop> {
        let NameState { columns, cover, .. } = &self.states[name.0];
        let bits: HashMap<u32, Bit> = columns.places().zip(bits.iter().copied()).collect();
        let read = |diagram: &Diagram| diagram.read(self.d, |place| bits.get(&place).copied());
        let factors: Option<Vec<Bit>> = cover.iter().copied().flatten().map(read).collect();
        Ok(self.d.all(factors.ok_or_else(|| unreadable(self.program, name))?))
    }

    /// The node of a name on a branch, which is made on first use.
    fn node(&mut self, name: NameId, branch: Branch) -> Result<Rc<Node>, Stop> {
        if let Some(node) = self.nodes.get(&(name, branch)) {
            return Ok(node.clone());
        }
        let node = Rc::new(match self.states[name.0].cover {
            Some(_) => {
                let bits =
                    Vec::from_iter(self.states[name.0].columns.places().map(|_| self.d.input()));
                Node { exists: self.is_covered(name, &bits)?, bits }
            }
            None => self.derived(name, branch)?,
        });
        self.d.held.update(|held| held + 128 + size_of_val(&node.bits[..]));
        self.nodes.insert((name, branch), node.clone());
        Ok(node)
    }

    /// A node that is any event of a name, or the result of any of its rules.
    fn derived(&mut self, name: NameId, branch: Branch) -> Result<Node, Stop> {
        let (d, program, side_branch) = (self.d, self.program, self.branches);
        self.branches += 1;
        let Node { exists: mut applies, mut bits } = self.event(name);
        // The node exists where `given` and `applies` both hold. As long as all the rules have the
        // same premises, `given` is their existence, factored out of the choice between the rules.
        let mut given = TRUE;
        for &id in program.producers(name) {
            let names = Vec::from_iter(program.rule(id).premises());
            let larger = (0..names.len()).max_by_key(|&at| self.states[names[at].0].steps);
            let mut operands = Vec::new();
            for (at, &name) in names.iter().enumerate() {
                operands
                    .push(self.node(name, if Some(at) == larger { branch } else { side_branch })?);
            }
            let exist = d.all(operands.iter().map(|premise| premise.exists));
            let Some((mut holds, made)) = self.result(id, exist, &operands) else { continue };
            let is_chosen = if applies == FALSE { TRUE } else { d.input() };
            if applies == FALSE {
                given = exist;
            } else if given != exist {
                (applies, holds, given) = (d.and(given, applies), d.and(exist, holds), TRUE);
            }
            applies = d.choose(is_chosen, holds, applies);
            bits.iter_mut().zip(made).for_each(|(bit, new)| *bit = d.choose(is_chosen, new, *bit));
        }
        d.step();
        d.check()?;
        Ok(Node { exists: d.and(given, applies), bits })
    }

    /// A node that is any event of a name. A bit on which all the events agree is a constant.
    fn event(&self, name: NameId) -> Node {
        let (d, NameState { columns, events, .. }) = (self.d, &self.states[name.0]);
        let bit = |at: usize| match events.split_first() {
            Some((first, rest)) if rest.iter().any(|code| code[at] != first[at]) => d.input(),
            Some((first, _)) => first[at],
            None => FALSE,
        };
        let bits = Vec::from_iter((0..columns.places().count()).map(bit));
        Node { exists: d.any(events.iter().map(|code| are_same(d, code, &bits))), bits }
    }

    /// The condition under which a rule applies to premises that `exist`, and the code of its
    /// result. It is `None` if the rule never applies. It is not inlined, to keep the recursion's
    /// frames small.
    #[inline(never)]
    fn result(&mut self, id: RuleId, exist: Bit, premises: &[Rc<Node>]) -> Option<(Bit, Vec<Bit>)> {
        let (d, program, rule) = (self.d, self.program, self.program.rule(id));
        (exist != FALSE).then_some(())?;
        let columns = Vec::from_iter(rule.operands().map(|it| &self.states[it.name.0].columns));
        let start = |operands: &[&[Bit]], holds| {
            let mut rest = Vec::from_iter(operands.iter().map(|bits| bits.iter().copied()));
            let leaves = leaves(program, rule, &columns[..operands.len()], d, |side, codec| {
                let field = codec.field;
                [&field.tag, &field.number]
                    .map(|it| rest[side as usize].by_ref().take(it.len()).collect())
            });
            let translator = Translator { d, bound: program.bound(), leaves, doubts: Vec::new() };
            Application { translator, holds, doubt: FALSE, known: HashMap::default() }
        };
        let operands = Vec::from_iter(premises.iter().map(|premise| &premise.bits[..]));
        let mut work = start(&operands, TRUE);
        work.require(program.guard(rule).iter().map(|conjunct| conjunct.expr.clone()));
        match rule.excluding() {
            None => work.require(conditions(rule, Order::Time)),
            Some(right) => {
                let guarded = work.holds;
                for row in self.states[right.0].listed.iter().take_while(|_| d.step()) {
                    // An interval does not exclude itself.
                    let is_itself =
                        rule.reads_one_name_twice().then(|| are_same(d, row, operands[0]));
                    let is_itself = is_itself.unwrap_or(FALSE);
                    let mut pair = start(&[operands[0], row], d.and(guarded, d.not(is_itself)));
                    pair.require(conditions(rule, Order::Time));
                    let may_differ = d.and(is_itself, (!columns[0].has_every_key()).into());
                    work.doubt = d.any([work.doubt, pair.doubt, d.and(guarded, may_differ)]);
                    work.holds = d.and(work.holds, d.not(pair.holds));
                }
            }
        }
        let bits = work.results(program, rule, &self.states[rule.head.0].columns);
        self.doubts.push(d.and(exist, work.doubt));
        (work.holds != FALSE).then_some((work.holds, bits))
    }
}

fn are_same(d: &Circuit, a: &[Bit], b: &[Bit]) -> Bit {
    d.all(a.iter().zip(b).map(|(&a, &b)| d.same(a, b)))
}

/// The translation of one rule on given operands, built up a condition at a time.
struct Application<'a> {
    translator: Translator<'a>,
    /// Where the operands meet the conditions so far.
    holds: Bit,
    /// Where the translation so far may be wrong.
    doubt: Bit,
    /// The functions that are constant wherever `holds` is true, each with its value.
    known: HashMap<Bit, Bit>,
}

impl Application<'_> {
    fn simplified(&self, bit: Bit) -> Bit {
        self.known.get(&bit).copied().unwrap_or(bit)
    }

    /// Moves the translator's doubts into `doubt`, restricted to operands that meet the conditions
    /// so far.
    fn resolve_doubts(&mut self) {
        let (d, bound) = (self.translator.d, self.translator.bound);
        for Doubt { mut when, unless_small } in std::mem::take(&mut self.translator.doubts) {
            if let Some((product, bound)) = unless_small.zip(bound) {
                when = d.and(when, self.simplified(product.may_reach(d, bound.get())));
            }
            self.doubt = d.or(self.doubt, d.and(self.holds, self.simplified(when)));
        }
    }

    /// Adds conditions to `holds`.
    fn require(&mut self, conditions: impl Iterator<Item = Expr>) {
        let d = self.translator.d;
        for (pairs, doubts) in self.translator.conditions(conditions) {
            self.translator.doubts = doubts;
            self.resolve_doubts();
            for holds in pairs.into_iter().map(|(a, b)| d.same(a, b)).filter(|&it| it != TRUE) {
                self.known.extend([(holds, TRUE), (d.not(holds), FALSE)]);
                self.holds = d.and(self.holds, holds);
            }
        }
    }

    /// The code of the rule's result. A value that does not fit the head's layout raises a doubt.
    fn results(&mut self, program: &Program, rule: &Rule, head: &Columns) -> Vec<Bit> {
        let (d, (period, is_period, overflows)) = (self.translator.d, self.translator.period(rule));
        self.resolve_doubts();
        self.holds = d.and(self.holds, d.all(is_period));
        self.translator.doubt(overflows);
        let mut bits = Vec::new();
        for codec in &head.codecs {
            let column = &codec.field.column;
            let term = match (column, column.made_by(rule)) {
                // A key of a name that is not hidden already lies below the bound, so a copy of it
                // needs no reduction.
                (Column::Key(_), Some(copy @ Expr::Field(side, _)))
                    if rule.operand(side).is_some_and(|it| !program.names().is_hidden(it.name)) =>
                {
                    self.translator.term(&copy)
                }
                _ => self.translator.column(rule, column, &period),
            };
            let stored = codec.store(d, &term);
            self.translator.doubt(d.or(stored.is_unknown, stored.has_no_code));
            bits.extend(stored.bits.into_iter().map(|bit| self.simplified(bit)));
        }
        self.resolve_doubts();
        bits
    }
}
