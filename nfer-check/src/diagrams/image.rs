//! All that one rule makes of two sets.

use foldhash::{HashMap, HashSet};
use nfer_base::value::Comparison;
use nfer_base::{Int, Value};
use nfer_lang::program::{Expr, Operator, Program, Rule, RuleId, Side};

use super::bdd::{Bdd, Bdds, FALSE, TRUE, Var};
use super::factors::{Aliases, Factor, Factors};
use super::form::{Form, Term};
use super::term::{Doubt, Pairs, Translator};
use super::{BANKS, Member};
use crate::cover::{Column, escapes};
use crate::evaluate::conditions;
use crate::verify::Stop;

/// Each bit has three neighbouring variables: for a set or a left operand, for a right operand,
/// and for a result under way.
const RIGHT: Var = 1;
const RESULT: Var = 2;

/// A rule at work. Each translation is shown to be exact given those before it.
struct Application<'a> {
    program: &'a Program,
    id: RuleId,
    d: &'a Bdds,
    translator: Translator<'a>,
    /// The left operand, and the right one while its variables are in use.
    operands: Vec<&'a Member<'a>>,
    /// What the operands must meet.
    pairs: Pairs,
}

pub(super) fn image(
    program: &Program,
    id: RuleId,
    members: &[Member],
    d: &Bdds,
) -> Result<Factors, Stop> {
    let rule = program.rule(id);
    let operands: Vec<_> = rule.operands().map(|operand| &members[operand.name.0]).collect();
    let premises = if rule.is_monotone() { &operands[..] } else { &operands[..1] };
    if premises.iter().any(|premise| premise.set.is_false()) {
        return Ok(Factors::of(d, FALSE));
    }
    let translator = Translator {
        d,
        bound: program.bound(),
        leaves: leaves(program, rule, &operands, d),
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
    work.require(rule.guard.iter().map(|conjunct| conjunct.expr.clone()))?;
    match rule.operator {
        Operator::Group(_) => return Err(work.beyond("has a `group`")),
        Operator::Exclusive(_) => work.exclude(operands[1])?,
        _ => work.require(conditions(rule))?,
    }
    work.results(&members[rule.head.0])
}

/// The terms of the operands' columns, and of the keys that they never have.
fn leaves(
    program: &Program,
    rule: &Rule,
    operands: &[&Member],
    d: &Bdds,
) -> HashMap<Expr, Option<Term>> {
    let mut leaves = HashMap::default();
    for leaf in rule.expressions().flat_map(Expr::descendants) {
        if let Expr::Field(side, key) = leaf {
            let is_absent =
                operands.get(*side as usize).is_some_and(|operand| !operand.keys.contains(&**key));
            leaves.insert(leaf.clone(), is_absent.then(Term::new));
        }
    }
    for ((side, operand), member) in
        [Side::Left, Side::Right].into_iter().zip(rule.operands()).zip(operands)
    {
        let var = |&place: &u32| d.var(BANKS * place + side as Var);
        // Most keys are always present, and knowing that keeps their bits plain variables.
        let tag_bit = |place: &u32| {
            let own = d.var(BANKS * place);
            let factors = || member.set.iter().filter(|factor| factor.mentions(BANKS * place));
            let is_forced = |truth: &Bdd| {
                factors().any(|factor| d.and(factor.0, d.same(own, d.not(*truth))) == FALSE)
            };
            [FALSE, TRUE].into_iter().find(is_forced).unwrap_or(var(place))
        };
        for codec in &member.codecs {
            let field = codec.field;
            let is_reduced =
                matches!(field.column, Column::Key(_)) && !program.names().is_hidden(operand.name);
            let tag: Vec<_> = field.tag.iter().map(tag_bit).collect();
            let term = codec.load(d, &tag, field.number.iter().map(var).collect(), is_reduced);
            leaves.insert(field.column.of(side), Some(term));
        }
    }
    leaves
}

impl<'a> Application<'a> {
    fn beyond(&self, how: &str) -> Stop {
        let line = self.program.line_of(self.id);
        Stop::unknown(
            None,
            format!("the checker's diagrams cannot follow the rule on line {line}, which {how}"),
        )
    }

    /// Whether no operands that meet the conditions so far are in doubt. Few factors usually show it.
    fn dispels(&self, Doubt { mut when, unless_small }: Doubt) -> bool {
        let d = self.d;
        let is_dispelled = |when| match unless_small.as_ref().zip(self.program.bound()) {
            Some((product, bound)) if when != FALSE => product.stays_below(d, when, bound.get()),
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
            self.operands.iter().zip(0..).flat_map(|(member, bank)| {
                member.set.iter().map(move |factor| (factor.clone(), bank))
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

    fn settle(&mut self) -> Result<(), Stop> {
        let doubts = std::mem::take(&mut self.translator.doubts);
        match doubts.into_iter().all(|doubt| self.dispels(doubt)) {
            true => Ok(()),
            false => Err(self.beyond("does what the encoding has no circuit for")),
        }
    }

    /// Adds conditions. Those that raise no doubt go first, as they may dispel the others'.
    fn require(&mut self, conditions: impl Iterator<Item = Expr>) -> Result<(), Stop> {
        let mut translated: Vec<_> = conditions
            .map(|condition| {
                (self.translator.condition(&condition), std::mem::take(&mut self.translator.doubts))
            })
            .collect();
        translated.sort_by_key(|(_, doubts)| !doubts.is_empty());
        for (pairs, doubts) in translated {
            self.translator.doubts = doubts;
            self.settle()?;
            self.pairs.extend(pairs);
        }
        Ok(())
    }

    /// Adds that nothing excludes the left operand.
    fn exclude(&mut self, right: &'a Member<'a>) -> Result<(), Stop> {
        let (d, rule, guards) = (self.d, self.program.rule(self.id), self.pairs.len());
        self.operands.push(right);
        self.require(conditions(rule))?;
        if rule.reads_one_name_twice() {
            let places = right.codecs.iter().flat_map(|codec| codec.places());
            let is_itself = d.all(
                places.map(|place| d.same(d.var(BANKS * place), d.var(BANKS * place + RIGHT))),
            );
            if !right.has_every_key() {
                self.translator.doubt(is_itself);
                self.settle()?;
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

    /// The start and the end of the result. It is then required that they make a period.
    fn period(&mut self, rule: &Rule) -> Result<[Term; 2], Stop> {
        let whole = |(when, form): (Bdd, Form)| match form {
            Form::Value(Value::Real(real)) => {
                Some((when, Form::Value(Int::truncating(real.get())?.into())))
            }
            _ => form.is_number().then_some((when, form)),
        };
        let t = &mut self.translator;
        let [start, end] = [Column::Start, Column::End].map(|column| {
            let expr = column.made_by(rule).expect("a result has timestamps");
            t.term(&expr).into_iter().filter_map(whole).collect()
        });
        if rule.endpoints.is_some() {
            let [zero, last] =
                [0, u64::MAX].map(|time| vec![(TRUE, Form::Value(Value::Int(time.into())))]);
            let [from_zero, in_order, fits] =
                [(&zero, &start), (&start, &end), (&end, &last)].map(|(a, b)| {
                    let holds = t.compare(Comparison::LessOrEqual, a, b);
                    t.is(&holds, true)
                });
            self.settle()?;
            self.pairs.extend([(from_zero, TRUE), (in_order, TRUE)]);
            self.translator.doubt(self.d.not(fits));
        }
        self.settle()?;
        Ok([start, end])
    }

    fn results(mut self, head: &Member) -> Result<Factors, Stop> {
        let (d, rule) = (self.d, self.program.rule(self.id));
        let [start, end] = self.period(rule)?;
        let (mut outputs, mut kept) = (Pairs::new(), HashSet::default());
        for codec in &head.codecs {
            let term = match &codec.field.column {
                Column::Start => start.clone(),
                Column::End => end.clone(),
                key => {
                    let exact = key.made_by(rule).map(|expr| self.translator.term(&expr));
                    self.translator.reduced(exact.unwrap_or_default(), rule.map_reduction())
                }
            };
            let stored = codec.store(d, &term);
            self.translator.doubt(stored.is_unknown);
            self.settle()?;
            if !self.dispels(Doubt { when: stored.has_no_code, unless_small: None }) {
                return Err(escapes(self.program, self.id, Some(&codec.field.column)));
            }
            for (place, bit) in codec.places().zip(stored.bits) {
                // A bit that is only carried along stays where it is.
                let bank = if bit == d.var(BANKS * place) { 0 } else { RESULT };
                kept.insert(BANKS * place + bank);
                outputs.push((d.var(BANKS * place + bank), bit));
            }
        }
        let keeps = |var| kept.contains(&var);
        let (aliases, mut factors) = Aliases::solve(d, [self.pairs, outputs].concat(), keeps);
        for (member, bank) in self.operands.iter().zip(0..) {
            factors.extend(
                member.set.iter().map(|factor| factor.with(d, |var| aliases.of(d, var + bank))),
            );
        }
        let made = Factors::from_iter(factors).project(d, keeps);
        Ok(made.iter().map(|factor| factor.with(d, |var| d.var(var - var % BANKS))).collect())
    }
}
