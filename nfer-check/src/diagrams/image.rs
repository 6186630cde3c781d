//! The image of a rule: the set of all its results, given the sets of its operands.

use foldhash::{HashMap, HashSet};
use nfer_base::Int;
use nfer_base::interval::Order;
use nfer_lang::program::{Expr, Operator, Program, RuleId, Side};

use super::bdd::{Bdds, Var};
use super::factors::{Aliases, Factor, Factors};
use super::{BANKS, NameState};
use crate::bits::codec::Codec;
use crate::bits::columns::leaves;
use crate::bits::powers::Powers;
use crate::bits::term::{Doubt, Pairs, Translator};
use crate::bits::{Bit, FALSE, Logic, TRUE};
use crate::cover::escapes;
use crate::evaluate::conditions;
use crate::verify::Stop;

/// The banks of a right operand and of a result. A left operand is in bank 0: see [`BANKS`].
const RIGHT: Var = 1;
const RESULT: Var = 2;

/// The translation of one rule, built up a condition at a time. Each condition's doubts are ruled
/// out with the help of the conditions before it only, so the argument is not circular.
struct Application<'a> {
    program: &'a Program,
    id: RuleId,
    d: &'a Bdds,
    translator: Translator<'a>,
    /// The left operand, and the right one while its variables are in use.
    operands: Vec<&'a NameState<'a>>,
    /// What the operands must meet.
    pairs: Pairs,
}

pub(super) fn image(
    program: &Program,
    id: RuleId,
    states: &[NameState],
    d: &Bdds,
) -> Result<Factors, Stop> {
    let rule = program.rule(id);
    let operands: Vec<_> = rule.operands().map(|operand| &states[operand.name.0]).collect();
    let premises = &operands[..rule.premises().count()];
    if premises.iter().any(|premise| premise.set.is_false()) {
        return Ok(Factors::of(d, FALSE));
    }
    let columns = Vec::from_iter(operands.iter().map(|state| &state.columns));
    let bits = |side: Side, codec: &Codec| variables(d, operands[side as usize], side, codec);
    let translator = Translator {
        d,
        bound: program.bound(),
        leaves: leaves(program, rule, &columns, d, bits),
        doubts: Vec::new(),
    };
    let mut work = Application {
        program,
        id,
        d,
        translator,
        operands: premises.to_vec(),
        pairs: Pairs::new(),
    };
    work.require(program.guard(rule).iter().map(|conjunct| conjunct.expr.clone()))?;
    match rule.operator {
        Operator::Group(_) | Operator::All => {
            return Err(work.beyond(&format!("has {}", rule.kind_of_group())));
        }
        Operator::Exclusive(_) => work.exclude(operands[1])?,
        _ => work.require(conditions(rule, Order::Time))?,
    }
    work.results(&states[rule.head.0])
}

/// The tag and the number of an operand's column.
fn variables(d: &Bdds, state: &NameState, side: Side, codec: &Codec) -> [Vec<Bit>; 2] {
    let var = |&place: &u32| d.var(BANKS * place + side as Var);
    // A bit of the tag that the set fixes becomes a constant. Most keys are always present, and
    // their terms then have one case with no condition.
    let tag_bit = |place: &u32| {
        let own = d.var(BANKS * place);
        let factors = || state.set.iter().filter(|factor| factor.mentions(BANKS * place));
        let is_forced = |truth: &Bit| {
            factors().any(|factor| d.and(factor.0, d.same(own, d.not(*truth))) == FALSE)
        };
        [FALSE, TRUE].into_iter().find(is_forced).unwrap_or(var(place))
    };
    [codec.field.tag.iter().map(tag_bit).collect(), codec.field.number.iter().map(var).collect()]
}

/// Whether a product is known to be less than `bound` wherever `when` holds. A path through `when`
/// forces some bits to 0, which divides the greatest possible product by their weights. So it is
/// enough to test the path on which that divisor is least.
fn stays_below(d: &Bdds, product: &Powers, when: Bit, bound: &Int) -> bool {
    let Some(([full, below], weights)) = product.greatest(d, |_, _| true) else { return false };
    let weights: HashMap<_, _> =
        weights.into_iter().map(|(bit, weight)| (d.node(bit).0, weight)).collect();
    let least_cleared = d.fold(when, [None, Some(Int::ONE)], |var, low, high| {
        let low = low.map(|low| weights.get(&var).map_or(low.clone(), |weight| &low * weight));
        low.into_iter().chain(high).min()
    });
    least_cleared.is_none_or(|cleared| full < &(bound * &cleared) * &below)
}

impl<'a> Application<'a> {
    /// Gives up on the rule, with the verdict *unknown*.
    fn beyond(&self, how: &str) -> Stop {
        let line = self.program.cite(self.id);
        Stop::unknown(
            None,
            format!("the checker's diagrams cannot follow the rule on {line}, which {how}"),
        )
    }

    /// Whether no operands that meet the conditions so far satisfy a doubt. A few factors usually
    /// show that, so they are conjoined one by one, starting with those that share a variable with
    /// the doubt.
    fn dispels(&self, Doubt { mut when, unless_small }: Doubt) -> bool {
        let d = self.d;
        let is_dispelled = |when| match unless_small.as_ref().zip(self.program.bound()) {
            Some((product, bound)) if when != FALSE => stays_below(d, product, when, bound.get()),
            _ => when == FALSE,
        };
        if when == FALSE {
            return true;
        }
        let shifted = unless_small
            .iter()
            .flat_map(|product| product.shifts.keys().map(|&member| product.exponent(d, member)));
        let bits = shifted.flat_map(|exponent| exponent.bits().to_vec()).chain([when]);
        let concerned: HashSet<Var> = bits.flat_map(|bit| d.support(bit)).collect();
        let conditions = self.pairs.iter().map(|&(a, b)| (Factor::new(d, d.same(a, b)), 0));
        let operands =
            self.operands.iter().zip(0..).flat_map(|(state, bank)| {
                state.set.iter().map(move |factor| (factor.clone(), bank))
            });
        let mut known: Vec<_> = conditions.chain(operands).collect();
        known.sort_by_cached_key(|(factor, bank)| {
            (!factor.1.iter().any(|var| concerned.contains(&(var + bank))), factor.1.len())
        });
        for ((factor, bank), count) in known.into_iter().zip(1_usize..) {
            when = d.and(when, factor.with(d, |var| d.var(var + bank)).0);
            if when == FALSE || count.is_power_of_two() && is_dispelled(when) {
                return true;
            }
        }
        is_dispelled(when)
    }

    /// Rules out each of the translator's doubts, or else gives up.
    fn resolve_doubts(&mut self) -> Result<(), Stop> {
        let doubts = std::mem::take(&mut self.translator.doubts);
        match doubts.into_iter().all(|doubt| self.dispels(doubt)) {
            true => Ok(()),
            false => Err(self.beyond("does what the encoding has no circuit for")),
        }
    }

    fn require(&mut self, conditions: impl Iterator<Item = Expr>) -> Result<(), Stop> {
        for (pairs, doubts) in self.translator.conditions(conditions) {
            self.translator.doubts = doubts;
            self.resolve_doubts()?;
            self.pairs.extend(pairs);
        }
        Ok(())
    }

    /// Adds the condition that no interval of `right` excludes the left operand.
    fn exclude(&mut self, right: &'a NameState<'a>) -> Result<(), Stop> {
        let (d, rule, guards) = (self.d, self.program.rule(self.id), self.pairs.len());
        self.operands.push(right);
        self.require(conditions(rule, Order::Time))?;
        if rule.reads_one_name_twice() {
            // An interval does not exclude itself. Equal codes mean equal intervals only if every
            // key has a column.
            let places = right.columns.places();
            let is_itself = d.all(
                places.map(|place| d.same(d.var(BANKS * place), d.var(BANKS * place + RIGHT))),
            );
            if !right.columns.has_every_key() {
                self.translator.doubt(is_itself);
                self.resolve_doubts()?;
            }
            self.pairs.push((is_itself, FALSE));
        }
        let keeps = |var| var % BANKS != RIGHT;
        let (aliases, mut factors) = Aliases::solve(d, self.pairs.split_off(guards), keeps);
        factors.extend(
            right.set.iter().map(|factor| factor.with(d, |var| aliases.of(d, var + RIGHT))),
        );
        self.pairs.push((Factors::from_iter(factors).project(d, keeps).whole(d), FALSE));
        self.operands.pop();
        Ok(())
    }

    /// The set of the rule's results, in the layout of its head.
    fn results(mut self, head: &NameState) -> Result<Factors, Stop> {
        let (d, rule) = (self.d, self.program.rule(self.id));
        let (period, is_period, overflows) = self.translator.period(rule);
        self.resolve_doubts()?;
        self.pairs.extend(is_period.map(|holds| (holds, TRUE)));
        self.translator.doubt(overflows);
        let (mut outputs, mut kept) = (Pairs::new(), HashSet::default());
        for codec in &head.columns.codecs {
            let term = self.translator.column(rule, &codec.field.column, &period);
            let stored = codec.store(d, &term);
            self.translator.doubt(stored.is_unknown);
            self.resolve_doubts()?;
            if !self.dispels(Doubt { when: stored.has_no_code, unless_small: None }) {
                return Err(escapes(self.program, self.id, Some(&codec.field.column)));
            }
            for (place, bit) in codec.places().zip(stored.bits) {
                // A bit that is copied from the same place of the left operand keeps its variable.
                let bank = if bit == d.var(BANKS * place) { 0 } else { RESULT };
                kept.insert(BANKS * place + bank);
                outputs.push((d.var(BANKS * place + bank), bit));
            }
        }
        let keeps = |var| kept.contains(&var);
        let (aliases, mut factors) = Aliases::solve(d, [self.pairs, outputs].concat(), keeps);
        for (state, bank) in self.operands.iter().zip(0..) {
            factors.extend(
                state.set.iter().map(|factor| factor.with(d, |var| aliases.of(d, var + bank))),
            );
        }
        let made = Factors::from_iter(factors).project(d, keeps);
        Ok(made.iter().map(|factor| factor.with(d, |var| d.var(var - var % BANKS))).collect())
    }
}
