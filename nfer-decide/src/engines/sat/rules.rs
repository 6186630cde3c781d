//! The rules and the trace under one layout, ready to be unfolded.

use std::cell::Cell;

use foldhash::HashMap;
use nfer_base::Limit;
use nfer_core::engine::{Aim, Forward, Search};
use nfer_lang::program::{NameId, RuleId};

use super::shape::Shape;
use super::template::{Drafter, Template};
use crate::boolean::formula::{Bit, Formula};
use crate::boolean::gates::Gates;
use crate::boolean::layout::refinement::{Risk, Setback};
use crate::boolean::layout::scope::Scope;
use crate::boolean::layout::space::Space;
use crate::boolean::layout::translation::Translation;
use crate::engines::portfolio::Holding;

/// The most restarts that add a real or a string to an encoding. A shape does not say which of the
/// listed values a name really has, so each added value may seem to yield a new one, without end.
const MOST_RESTARTS: usize = 8;
/// A name that excludes is listed if forward evaluation completes it within this fuel, and it has
/// at most [`MOST_LISTED`] intervals.
const LISTING_FUEL: u64 = 4_000_000;
const MOST_LISTED: usize = 1 << 14;
/// A premise of up to this size is unfolded on a side branch. A larger one makes a fork.
const SMALL_PREMISE: u64 = 1 << 16;
/// The limit in place of [`SMALL_PREMISE`] where the result does not determine the premises. Such a
/// fork is costlier, as it adds two turns to the game.
const LARGE_PREMISE: u64 = 1 << 24;

/// The bits of one interval, column by column.
pub type Code = Vec<bool>;

/// What is known of one name.
#[derive(Clone, Default)]
struct Name {
    shape: Shape,
    /// The codes of its events, in order.
    events: Vec<Code>,
    /// The codes of all its intervals, if it is derived and has been listed.
    listed: Option<Vec<Code>>,
    /// Greater than the rank of every name that it depends on, except those on a cycle with it.
    rank: usize,
    /// Roughly the bits and gates of its largest derivation. It is `u64::MAX` if a rule on the way
    /// excludes by a name that is not listed.
    size: u64,
}

/// A rule that may have results.
pub struct Compiled {
    pub production: Template,
    /// The condition that a right operand excludes the left one, unless none ever does.
    pub exclusion: Option<Template>,
    /// Whether the rule has two premises, and its result determines every bit of them.
    is_reversible: bool,
}

pub struct Rules<'a> {
    pub g: &'a Formula,
    pub scope: &'a Scope<'a>,
    pub space: &'a Space,
    pub forks_always: bool,
    names: Vec<Name>,
    compiled: HashMap<RuleId, Compiled>,
    holding: Holding,
}

fn sorted(mut codes: Vec<Code>) -> Vec<Code> {
    codes.sort_unstable();
    codes.dedup();
    codes
}

/// A code as constants.
pub fn constants(code: &[bool]) -> Vec<Bit> {
    code.iter().copied().map(Bit::of).collect()
}

impl<'a> Rules<'a> {
    /// Compiles each rule for the shapes of its operands. It keeps `rule` at the rule that it works
    /// on.
    pub fn compile(
        g: &'a Formula,
        scope: &'a Scope<'a>,
        space: &'a Space,
        rule: &Cell<Option<RuleId>>,
        restarts: &Cell<usize>,
    ) -> Result<Rules<'a>, Setback<Bit>> {
        let (names, holding) = (vec![Name::default(); scope.keys.len()], Holding::new(g.pace()));
        let compiled = HashMap::default();
        let mut rules = Rules { g, scope, space, forks_always: false, names, compiled, holding };
        g.pace().tell("was turning the rules into gates".to_owned());
        for &name in &scope.names {
            let events = rules.codes(name, scope.events_of(name));
            events.iter().for_each(|code| rules.names[name.0].shape.admit(&constants(code)));
            rules.names[name.0].size = events.iter().map(|code| code.len() as u64).sum();
            rules.names[name.0].events = events;
        }
        let mut drafter = Drafter::new(g, space, scope.program.bound());
        for (component, rank) in scope.components.iter().zip(1..) {
            let mut may_grow = true;
            while std::mem::take(&mut may_grow) {
                for &id in &component.rules {
                    rule.set(Some(id));
                    let head = scope.program.rule(id).head;
                    let before = component.cyclic.then(|| rules.shape(head).clone());
                    rules.add(id, &mut drafter);
                    g.pace().check()?;
                    if let Some(risk) = drafter.risks.first() {
                        restarts.update(|count| {
                            count
                                + usize::from(
                                    matches!(risk, Risk::Escape(_, it) if it.needs_listing()),
                                )
                        });
                        return Err(match restarts.get() > MOST_RESTARTS {
                            true => Setback::Declined(
                                "makes reals or strings that cannot be listed beforehand".into(),
                            ),
                            false => Setback::Risks(drafter.risks),
                        });
                    }
                    let head_name = &mut rules.names[head.0];
                    head_name.rank = rank;
                    if let Some(before) = before {
                        head_name.shape.widen(&before, space, head);
                        may_grow |= head_name.shape != before;
                    }
                }
            }
        }
        g.pace().check()?;
        Ok(rules)
    }

    fn codes(
        &self,
        name: NameId,
        intervals: impl Iterator<Item = nfer_core::Interval>,
    ) -> Vec<Code> {
        let width = self.space.variables_of(name).count();
        let code = |interval| {
            self.holding.add(size_of::<Code>() + width);
            self.space.encode(name, &interval).expect("the encodings hold every interval")
        };
        sorted(intervals.take_while(|_| self.g.pace().work(64 + width as u64)).map(code).collect())
    }

    /// Compiles one rule, and makes room for its results in the shape of its head.
    fn add(&mut self, id: RuleId, drafter: &mut Drafter) {
        let (g, space, program) = (self.g, self.space, self.scope.program);
        let (rule, gates) = (program.rule(id), g.len());
        let operands = Vec::from_iter(rule.operands().map(|it| (it.name, self.shape(it.name))));
        let used = &operands[..rule.premises().count()];
        if used.iter().any(|(_, shape)| shape.is_empty()) {
            return;
        }
        let (draft, result) =
            Translation::new(g, program, space, rule, drafter.draft(used)).production();
        let production = draft.template(&result);
        if production.holds == Bit::FALSE {
            return;
        }
        let exclusion = (rule.is_exclusive() && !operands[1].1.is_empty()).then(|| {
            Translation::new(g, program, space, rule, drafter.draft(&operands))
                .exclusion()
                .template(&[])
        });
        let exclusion = exclusion.filter(|template| template.holds != Bit::FALSE);
        let bits: usize = [&production]
            .into_iter()
            .chain(&exclusion)
            .flat_map(|it| &it.codes)
            .map(Vec::len)
            .sum();
        self.holding.add(bits * size_of::<Bit>());

        let [result, left, right] = &production.codes;
        let is_reversible = !right.is_empty() && {
            let told = foldhash::HashSet::from_iter(
                result.iter().chain([&Bit::TRUE]).map(|bit| bit.unsigned()),
            );
            left.iter().chain(right).all(|bit| told.contains(&bit.unsigned()))
        };
        self.names[rule.head.0].shape.admit(result);
        let own = (bits + g.len() - gates) as u64;
        let copies = match exclusion.as_ref().and(rule.right.as_ref()) {
            Some(right) => self.listed(right.name).map_or(u64::MAX, |codes| 1 + codes.len() as u64),
            None => 1,
        };
        let size = rule
            .premises()
            .fold(own.saturating_mul(copies), |size, it| size.saturating_add(self.size(it)));
        self.names[rule.head.0].size = size.max(self.size(rule.head));
        self.compiled.insert(id, Compiled { production, exclusion, is_reversible });
    }

    /// Lists, by forward evaluation, each derived name that a rule excludes by. If one is too
    /// large, it returns that rule.
    pub fn list_excluded(&mut self) -> Result<Option<RuleId>, Limit> {
        let Scope { program, trace, .. } = *self.scope;
        for &id in self.scope.components.iter().flat_map(|component| &component.rules) {
            let excluded = program.rule(id).excluding();
            let Some(name) = excluded.filter(|&name| self.listed(name).is_none()) else { continue };
            let (names, meter) = ([name], self.g.pace().meter());
            let mut forward = Forward::new(program, trace, Aim::Complete(&names), false, &meter);
            let is_complete = forward.advance(LISTING_FUEL).map_err(|it| it.limit())?.is_some();
            self.g.pace().work(4 * forward.fuel_spent());
            if !is_complete || forward.facts(name).len() > MOST_LISTED {
                return Ok(Some(id));
            }
            let codes = self.codes(name, forward.facts(name).map(|fact| forward.interval(fact)));
            self.names[name.0].listed = Some(codes);
        }
        Ok(None)
    }

    /// The codes of all a name's intervals, if they are known.
    pub fn listed(&self, name: NameId) -> Option<&[Code]> {
        let Name { events, listed, .. } = &self.names[name.0];
        listed.as_deref().or(self.scope.program.producers(name).is_empty().then_some(events))
    }

    pub fn shape(&self, name: NameId) -> &Shape {
        &self.names[name.0].shape
    }

    pub fn rank(&self, name: NameId) -> usize {
        self.names[name.0].rank
    }

    pub fn size(&self, name: NameId) -> u64 {
        self.names[name.0].size
    }

    /// The rules that may make an interval of a name.
    pub fn producers(&self, name: NameId) -> impl Iterator<Item = (RuleId, &Compiled)> {
        self.scope
            .program
            .producers(name)
            .iter()
            .filter_map(|id| Some((*id, self.compiled.get(id)?)))
    }

    /// Whether a premise is small enough to be unfolded on a side branch, with no fork.
    pub fn is_small(&self, premise: NameId, rule: &Compiled) -> bool {
        let most = if rule.is_reversible { SMALL_PREMISE } else { LARGE_PREMISE };
        !self.forks_always && self.size(premise) <= most
    }

    /// Whether some bits are the code of one of a name's events.
    pub fn is_event(&self, name: NameId, bits: &[Bit]) -> Bit {
        self.is_among(&self.names[name.0].events, bits, 0)
    }

    /// Whether the bits from `from` on match one of the codes, which are sorted and agree before
    /// `from`. Equal gates are shared, so the result is in effect a decision diagram.
    fn is_among(&self, codes: &[Code], bits: &[Bit], from: usize) -> Bit {
        let (g, Some((first, last))) = (self.g, codes.first().zip(codes.last())) else {
            return Bit::FALSE;
        };
        let split = (from..bits.len()).find(|&at| first[at] != last[at]);
        let rest = split.filter(|_| g.pace().work(4)).map_or(Bit::TRUE, |at| {
            let (clear, set) = codes.split_at(codes.partition_point(|code| !code[at]));
            let among = |codes, never| {
                self.is_among(if bits[at] == never { &[] } else { codes }, bits, at + 1)
            };
            g.choose(&bits[at], &among(set, Bit::FALSE), &among(clear, Bit::TRUE))
        });
        let shared = from..split.unwrap_or(bits.len());
        shared.rfold(rest, |rest, at| g.and(&bits[at].negated_if(!first[at]), &rest))
    }
}
