//! Builds the formula that says that an interval is derived, from that interval down.
//!
//! A derivation can be exponentially large, so the formula describes a game, as the paper's
//! alternating algorithm does. A *prover* claims the interval, and chooses a rule and its operands.
//! If both premises are large there is a *fork*, at which a *refuter* chooses the premise to go on
//! with. The refuter may also claim an interval that excludes, and then the two swap roles.
//!
//! A play thus follows one *branch* of a derivation, so one copy of each rule serves all plays. A
//! small premise makes no fork, and is unfolded on a side branch of its own. If all premises are
//! small, the refuter has no move and the formula is plain SAT.
//!
//! The unfolding is a graph of [`Place`]s, each of which claims one interval. It stops at names on
//! cycles, whose places stay *open* until [`Unfolding::deepen`] is called.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use nfer_lang::derivation::Inference;
use nfer_lang::program::{NameId, RuleId};

use super::facts::PartialDerivation;
use super::rules::{Compiled, Rules, constants};
use super::template::Template;
use crate::boolean::formula::{Bit, Formula, Model};
use crate::boolean::gates::Gates;
use crate::engines::portfolio::Holding;

/// The prover moves in the even turns, and the refuter in the odd ones.
pub type Turn = usize;

/// Identifies a place. Addresses sort in the order of unfolding, in which a place comes after all
/// that use it as a premise.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Address {
    rank: Reverse<usize>,
    name: NameId,
    /// A play meets each name at most once on a branch, so all rules there share one place for it.
    branch: usize,
    /// Who claims the interval: 0 for the prover, and 1 for the refuter.
    claimant: Turn,
}

/// A claim that an interval is derived.
pub struct Place {
    address: Address,
    pub code: Vec<Bit>,
    /// Whether the claim is upheld. While the place is open, that is an input.
    pub holds: Bit,
    /// Whether the play comes here.
    is_reached: Bit,
    /// The last turn that has a move here or on the way here.
    turn: Turn,
    /// Until it is unfolded: for each place that leads here, the condition under which it does and
    /// the code that it passes on.
    readers: Vec<(Bit, Vec<Bit>)>,
    is_event: Bit,
    ways: Vec<Way>,
}

impl Place {
    pub fn name(&self) -> NameId {
        self.address.name
    }
}

/// One option for deriving a place's interval. Rules with identical premises share a way, since the
/// claimant need not choose among them.
struct Way {
    is_chosen: Bit,
    /// Each rule, with the condition under which it applies.
    rules: Vec<(RuleId, Bit)>,
    premises: Vec<Premise>,
}

struct Premise {
    name: NameId,
    /// Its place, or `None` at a fork. There the place may hold another code, so `code` is kept.
    place: Option<usize>,
    code: Vec<Bit>,
}

/// How one place leads to another.
#[derive(Default)]
struct Link {
    /// For each way that leads there, the condition under which it does and the code that it passes
    /// on.
    readers: Vec<(Bit, Vec<Bit>)>,
    /// Counts 2 for each way that always leads there, and 1 for each side of a fork that does. If
    /// the sum is twice the number of ways, the link is unconditional.
    halves: usize,
}

pub struct Unfolding<'a> {
    rules: &'a Rules<'a>,
    g: &'a Formula,
    places: Vec<Place>,
    waiting: BTreeMap<Address, usize>,
    /// The places of names on cycles that have not been unfolded.
    open: Vec<usize>,
    /// The inputs of the turns after the first.
    inputs: Vec<(Bit, Turn)>,
    branches: usize,
    may_fork: bool,
    holding: Holding,
}

/// A multiplexer: the bits of the one code whose condition holds. Most codes agree on most bits,
/// and need no gate there.
fn selected(g: &Formula, mut codes: Vec<(Bit, Vec<Bit>)>) -> Vec<Bit> {
    if codes.len() == 1 {
        return codes.remove(0).1;
    }
    g.pace().work((codes.len() * codes[0].1.len()) as u64);
    let bit = |at: usize| {
        // Boyer and Moore's vote finds the bit that most codes have.
        let (usual, _) =
            codes.iter().fold((Bit::FALSE, 0), |(leader, lead), (_, code)| match lead {
                0 => (code[at], 1),
                _ => (leader, if code[at] == leader { lead + 1 } else { lead - 1 }),
            });
        let others = codes.iter().filter(|(_, code)| code[at] != usual);
        others.fold(usual, |rest, (when, code)| g.choose(when, &code[at], &rest))
    };
    (0..codes[0].1.len()).map(bit).collect()
}

impl<'a> Unfolding<'a> {
    /// Unfolds the claim of this code, or of any, down to the events and to the names on cycles.
    pub fn new(rules: &'a Rules<'a>, name: NameId, code: Option<&[bool]>) -> Unfolding<'a> {
        let (g, (places, waiting, open, inputs)) = (rules.g, Default::default());
        let may_fork = !rules.scope.has_cycle();
        let holding = Holding::new(g.pace());
        let mut it =
            Unfolding { rules, g, places, waiting, open, inputs, branches: 1, may_fork, holding };
        let root = it.place(it.address(name, 0, 0));
        it.waiting.clear();
        it.places[root].code =
            code.map_or_else(|| rules.shape(name).bits(|_| g.input()), constants);
        it.unfold(vec![root]);
        it
    }

    /// Whether the prover wins.
    pub fn holds(&self) -> Bit {
        self.places[0].holds
    }

    /// The bits of the interval that is claimed.
    pub fn code(&self) -> &[Bit] {
        &self.places[0].code
    }

    pub fn inputs(&self) -> &[(Bit, Turn)] {
        &self.inputs
    }

    pub fn turns(&self) -> usize {
        1 + self.inputs.iter().map(|input| input.1).max().unwrap_or(0)
    }

    pub fn open(&self) -> impl Iterator<Item = &Place> {
        self.open.iter().map(|&at| &self.places[at])
    }

    /// Unfolds the open places once more. For each it returns a constraint that the caller must
    /// require: if its input says that the claim holds, then so does its new formula.
    pub fn deepen(&mut self) -> Vec<Bit> {
        let (g, open) = (self.g, std::mem::take(&mut self.open));
        let assumed = Vec::from_iter(open.iter().map(|&at| (at, self.places[at].holds)));
        self.unfold(open);
        assumed.into_iter().map(|(at, input)| g.or(&!input, &self.places[at].holds)).collect()
    }

    fn address(&self, name: NameId, branch: usize, claimant: Turn) -> Address {
        Address { rank: Reverse(self.rules.rank(name)), name, branch, claimant }
    }

    fn place(&mut self, address: Address) -> usize {
        *self.waiting.entry(address).or_insert_with(|| {
            let (code, readers, ways) = Default::default();
            let [holds, is_event, is_reached] = [Bit::FALSE, Bit::FALSE, Bit::TRUE];
            self.places.push(Place {
                address,
                code,
                holds,
                is_reached,
                turn: 0,
                readers,
                is_event,
                ways,
            });
            self.places.len() - 1
        })
    }

    /// Unfolds these places and all below them.
    fn unfold(&mut self, first: Vec<usize>) {
        let g = self.g;
        let mut unfolded = Vec::from_iter(first.into_iter().map(|at| (at, self.step(at))));
        while let Some((Address { name, .. }, at)) =
            self.waiting.pop_first().filter(|_| g.pace().work(64))
        {
            let place = &mut self.places[at];
            let readers = std::mem::take(&mut place.readers);
            place.is_reached = g.any(readers.iter().map(|reader| reader.0).collect());
            place.code = selected(g, readers);
            self.holding.add(2 * size_of::<Place>() + size_of_val(&place.code[..]));
            if self.rules.scope.is_cyclic(name) {
                place.holds = g.input();
                self.open.push(at);
            } else {
                unfolded.push((at, self.step(at)));
            }
        }
        for (at, links) in unfolded.into_iter().rev() {
            let place = &self.places[at];
            let applies = |way: &Way| g.any(way.rules.iter().map(|rule| rule.1).collect());
            let own = place.ways.iter().map(|way| g.or(&!way.is_chosen, &applies(way)));
            let below = links.into_iter().map(|(when, below)| {
                let Place { holds, address, .. } = self.places[below];
                g.or(&!when, &holds.negated_if(address.claimant != place.address.claimant))
            });
            let is_derived =
                g.all(own.chain(below).chain([Bit::of(!place.ways.is_empty())]).collect());
            self.places[at].holds = g.or(&place.is_event, &is_derived);
        }
    }

    /// A new input for a player to choose. If `turn` is the other player's, it moves on by one.
    fn choice(&mut self, turn: &mut Turn, player: Turn) -> Bit {
        *turn += usize::from(*turn % 2 != player);
        let input = self.g.input();
        self.inputs.extend((*turn > 0).then_some((input, *turn)));
        input
    }

    /// The ways of making a place's interval, with the claimant's choices.
    fn ways(&mut self, at: usize) -> Vec<(Way, &'a Compiled)> {
        let (g, rules, code) = (self.g, self.rules, std::mem::take(&mut self.places[at].code));
        let Place { address: Address { name, claimant, .. }, mut turn, .. } = self.places[at];
        let mut ways: Vec<(Way, &Compiled)> = Vec::new();
        for (id, compiled) in rules.producers(name).take_while(|_| !g.is_spent()) {
            let rule = rules.scope.program.rule(id);
            let choose = || self.choice(&mut turn, claimant);
            let Template { codes: [_, left, right], mut holds } =
                compiled.production.copy(g, [Some(&code), None, None], choose);
            if holds == Bit::FALSE {
                continue;
            }
            if let Some((exclusion, listed)) = self.listed_exclusion(id, compiled) {
                let spares = listed.iter().take_while(|_| !g.is_spent()).map(|right| {
                    let given = [None, Some(&left[..]), Some(&constants(right)[..])];
                    !exclusion.copy(g, given, || unreachable!("both operands are given")).holds
                });
                holds = g.all(spares.chain([holds]).collect());
            }
            let premises = rule.premises().zip([left, right]);
            let premises =
                Vec::from_iter(premises.map(|(name, code)| Premise { name, place: None, code }));
            let is_alike = |(way, other): &&mut (Way, &Compiled)| {
                let parts = |it: &Premise| (it.name, it.code.len());
                compiled.exclusion.is_none()
                    && other.exclusion.is_none()
                    && way.premises.iter().map(parts).eq(premises.iter().map(parts))
                    && way.premises.iter().zip(&premises).all(|(a, b)| a.code == b.code)
            };
            match ways.last_mut().filter(is_alike) {
                Some((way, _)) => way.rules.push((id, holds)),
                None => ways.push((
                    Way { is_chosen: Bit::TRUE, rules: vec![(id, holds)], premises },
                    compiled,
                )),
            }
        }
        let choices = Vec::from_iter((1..ways.len()).map(|_| self.choice(&mut turn, claimant)));
        ways.iter_mut().zip(g.first_of(&choices)).for_each(|((way, _), bit)| way.is_chosen = bit);
        let place = &mut self.places[at];
        (place.is_event, place.code, place.turn) = (rules.is_event(name, &code), code, turn);
        ways
    }

    /// A rule's exclusion, with the codes of all intervals of the excluding name, if those are
    /// listed.
    fn listed_exclusion(
        &self,
        id: RuleId,
        compiled: &'a Compiled,
    ) -> Option<(&'a Template, &'a [Vec<bool>])> {
        let right = self.rules.scope.program.rule(id).right.as_ref()?;
        Some((compiled.exclusion.as_ref()?, self.rules.listed(right.name)?))
    }

    /// Unfolds one place, and returns the places that it leads to, each with the condition for
    /// that.
    fn step(&mut self, at: usize) -> Vec<(Bit, usize)> {
        let (g, rules, ways) = (self.g, self.rules, self.ways(at));
        let Place {
            address: Address { branch, claimant, .. }, mut turn, is_reached, is_event, ..
        } = self.places[at];
        let (opponent, side_branch, count) = (1 - claimant, self.branches, ways.len());
        self.branches += 1;
        let mut links = BTreeMap::<usize, Link>::new();
        for (mut way, compiled) in ways {
            let (id, is_chosen) = (way.rules[0].0, way.is_chosen);
            let mut lead = |it: &mut Self, address, when: Bit, code: Vec<Bit>, halves| {
                let place = it.place(address);
                let link = links.entry(place).or_default();
                link.readers.push((g.and(&is_chosen, &when), code));
                link.halves += halves;
                place
            };
            let challenge = compiled
                .exclusion
                .as_ref()
                .filter(|_| self.listed_exclusion(id, compiled).is_none());
            let smaller =
                (0..way.premises.len()).min_by_key(|&at| rules.size(way.premises[at].name));
            let smaller = smaller.expect("a rule has a premise");
            let has_two_sides = way.premises.len() == 2 || challenge.is_some();
            let forks = has_two_sides
                && self.may_fork
                && !rules.is_small(way.premises[smaller].name, compiled);
            let goes_right = if forks { self.choice(&mut turn, opponent) } else { Bit::TRUE };
            if let Some((exclusion, right)) =
                challenge.zip(rules.scope.program.rule(id).right.as_ref())
            {
                let given = [None, Some(&way.premises[0].code[..]), None];
                let Template { codes: [.., code], holds } =
                    exclusion.copy(g, given, || self.choice(&mut turn, opponent));
                if holds != Bit::FALSE {
                    lead(
                        self,
                        self.address(right.name, branch, opponent),
                        g.and(&goes_right, &holds),
                        code,
                        0,
                    );
                }
            }
            for (side, premise) in way.premises.iter_mut().enumerate() {
                let is_aside = has_two_sides && !forks && side == smaller;
                let address = self.address(
                    premise.name,
                    if is_aside { side_branch } else { branch },
                    claimant,
                );
                if forks {
                    self.holding.add(size_of_val(&premise.code[..]));
                    lead(self, address, goes_right.negated_if(side == 0), premise.code.clone(), 1);
                } else {
                    premise.place =
                        Some(lead(self, address, Bit::TRUE, std::mem::take(&mut premise.code), 2));
                }
            }
            self.places[at].ways.push(way);
        }
        let goes_on = g.and(&is_reached, &!is_event);
        let finish = |(below, Link { readers, halves }): (usize, Link)| {
            let when = match halves == 2 * count {
                true => Bit::TRUE,
                false => g.any(readers.iter().map(|reader| reader.0).collect()),
            };
            // A side branch is a game of its own, so it need not wait for the opponent's moves
            // here.
            let since = if self.places[below].address.branch == branch {
                turn
            } else {
                self.places[at].turn
            };
            let place = &mut self.places[below];
            place.readers.push((g.and(&goes_on, &when), selected(g, readers)));
            place.turn = place.turn.max(since);
            (when, below)
        };
        links.into_iter().map(finish).collect()
    }

    /// Reads from a winning solution the part of the derivation that the prover's first turn fixes.
    pub fn read(&self, model: &mut Model) -> PartialDerivation {
        let g = self.g;
        let root = (self.places[0].name(), model.values(g, self.code()));
        let (mut partial, mut places) =
            (PartialDerivation { steps: vec![(root, None)], assumed: Vec::new() }, vec![Some(0)]);
        for step in 0.. {
            let Some(place) = places.get(step).map(|at| at.map(|at| &self.places[at])) else {
                break;
            };
            if place.is_some_and(|place| model.holds(g, place.is_event)) {
                continue;
            }
            let ways = place.filter(|place| place.turn == 0).map_or(&[][..], |place| &place.ways);
            let Some(way) = ways.iter().find(|way| model.holds(g, way.is_chosen)) else {
                partial.assumed.push(step);
                continue;
            };
            let applies = way.rules.iter().find(|rule| model.holds(g, rule.1));
            let (rule, left) = (applies.unwrap_or(&way.rules[0]).0, places.len());
            partial.steps[step].1 =
                Some(Inference { rule, left, right: way.premises.get(1).map(|_| left + 1) });
            for Premise { name, place, code } in &way.premises {
                let code = model.values(g, place.map_or(code, |at| &self.places[at].code));
                partial.steps.push(((*name, code), None));
                places.push(*place);
            }
        }
        partial
    }
}
