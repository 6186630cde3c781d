//! Hypotheses about integers and floats, for a solver that knows only integers.
//!
//! Every float is a whole multiple of 2^-1074, so an integer variable holds it exactly. An operation
//! on reals rounds its exact result. Of rounding, only this is assumed: it keeps the order, treats
//! both signs alike, leaves a float as it is, makes an integer of an integer, and errs by little.
//! Here floats have no greatest exponent, so an overflow is a rounded result beyond [`f64::MAX`].

use std::collections::BTreeSet;

use foldhash::HashMap;
use nfer_base::Limit;
use nfer_base::value::{Comparison, Int};
use nfer_check::linear::{Formula, Linear, floor};
use nfer_invariant::solver::{Answer, Solver, Spend, core};

use super::ratio::Ratio;
use crate::boolean::formula::Bit;
use crate::boolean::gates::number::two_to;

/// The least positive float is 2^-1074.
const LEAST_EXPONENT: usize = 1074;
const DIGITS: usize = f64::MANTISSA_DIGITS as usize;
/// The most rounds in which the laws of rounding are instantiated for further numbers.
const MOST_REFINEMENTS: usize = 14;
/// The laws are stated for each pair of numbers, which would take too much memory for more than these.
const MOST_ROUNDINGS: usize = 128;
/// What it costs to state the laws for one pair of numbers, in steps.
const STEPS_PER_PAIR: u64 = 500;

/// The bits of the SAT solution that a hypothesis or a number depends on.
pub type Grounds = BTreeSet<Bit>;

pub struct System<'a> {
    solver: Solver<'a>,
    spend: Spend<'a>,
    /// The grounds of each hypothesis. One that only defines a new variable has none.
    grounds: Vec<Grounds>,
    variables: usize,
    quotients: HashMap<(Linear, Int), Linear>,
    /// Pairs of an exact number and the float that it rounds to. A float is paired with itself.
    roundings: Vec<[Ratio; 2]>,
}

/// The greatest float.
pub fn greatest() -> Ratio {
    Ratio::of_float(f64::MAX).expect("it is finite")
}

impl<'a> System<'a> {
    pub fn new(spend: Spend<'a>) -> System<'a> {
        let (grounds, variables, quotients) = Default::default();
        let roundings = [Linear::ZERO.into(), greatest()].map(|it| [it.clone(), it]).into();
        System { solver: Solver::new(spend), spend, grounds, variables, quotients, roundings }
    }

    pub fn assume(&mut self, formula: &Formula, grounds: &Grounds) {
        self.solver.assume(formula);
        self.grounds.resize(self.solver.mark(), grounds.clone());
    }

    /// Constrains a new variable. The constraint has no grounds, so it must be satisfiable for all
    /// values of the other variables.
    pub fn define(&mut self, formula: &Formula) {
        self.assume(formula, &Grounds::new());
    }

    /// A new integer variable.
    pub fn integer(&mut self) -> Linear {
        self.variables += 1;
        Linear::variable(self.variables - 1)
    }

    /// A new variable for a finite float.
    pub fn real(&mut self) -> Ratio {
        let real = Ratio { form: self.integer(), over: two_to(LEAST_EXPONENT) };
        self.define(&real.is_within(&greatest()));
        self.note_float(real)
    }

    /// Records that a number is a float, and so rounds to itself.
    pub fn note_float(&mut self, float: Ratio) -> Ratio {
        let pair = [float.clone(), float.clone()];
        if !self.roundings.contains(&pair) {
            self.roundings.push(pair);
        }
        float
    }

    /// The quotient by a positive divisor, rounded toward zero.
    pub fn quotient(&mut self, dividend: &Linear, divisor: &Int) -> Linear {
        let key = (dividend.clone(), divisor.clone());
        if let Some(known) = self.quotients.get(&key) {
            return known.clone();
        }
        let quotient = self.integer();
        let rest = dividend - &quotient.times(divisor);
        for (dividend, rest) in [(dividend, &rest), (&-dividend, &-&rest)] {
            let is_negative = Formula::non_negative((-dividend).plus(-1));
            self.define(&Formula::compare(rest, Comparison::Less, &divisor.clone().into()));
            self.define(&Formula::any([is_negative, Formula::non_negative(rest.clone())]));
        }
        self.quotients.insert(key, quotient.clone());
        quotient
    }

    /// The float that is nearest to a number.
    pub fn rounded(&mut self, exact: Ratio) -> Ratio {
        let is_whole = exact.over == Int::ONE;
        let known = exact.form.as_constant().filter(|_| is_whole);
        if let Some(float) = known.and_then(|int| Ratio::of_float(int.to_f64())) {
            return self.note_float(float);
        } else if let Some([_, rounded]) = self.roundings.iter().find(|it| it[0] == exact) {
            return rounded.clone();
        }
        let over = two_to(if is_whole { 0 } else { LEAST_EXPONENT });
        let rounded = Ratio { form: self.integer(), over };
        if is_whole {
            let is_large = exact.exceeds(&Linear::from(two_to(DIGITS)).into());
            self.define(&Formula::any([rounded.is(Comparison::Equal, &exact), is_large]));
        }
        self.roundings.push([exact, rounded.clone()]);
        self.note_float(rounded)
    }

    /// The grounds of some hypotheses that contradict one another, if such are found. The laws of
    /// rounding are applied step by step, since most contradictions need few of them or none.
    pub fn conflict(&mut self) -> Result<Option<Grounds>, Limit> {
        let (mut answer, mut ordered) = (self.solver.check()?, 0);
        for _ in 0..MOST_REFINEMENTS {
            match &answer {
                Answer::Refuted(_) => break,
                Answer::Model(model) if ordered > 0 => self.note_floats_against(model),
                _ => {}
            }
            if ordered == self.roundings.len() || self.roundings.len() > MOST_ROUNDINGS {
                break;
            }
            self.keep_order(std::mem::replace(&mut ordered, self.roundings.len()))?;
            answer = self.solver.check()?;
        }
        if !matches!(answer, Answer::Refuted(_)) {
            answer = self.solver.check_with(&self.errors_are_small())?;
        }
        let Answer::Refuted(proof) = answer else { return Ok(None) };
        let used = core(proof, self.solver.mark()).into_iter();
        Ok(Some(used.flat_map(|at| &self.grounds[at]).copied().collect()))
    }

    /// The formula which says that rounding moves a number by at most 2^-53 of its size, plus the
    /// least float.
    fn errors_are_small(&self) -> Formula {
        let least = Ratio { form: Int::ONE.into(), over: two_to(LEAST_EXPONENT) };
        Formula::all(self.roundings.iter().filter(|it| it[0] != it[1]).map(|[exact, rounded]| {
            let error = rounded.plus(&exact.negated());
            let share = Ratio::new(exact.form.clone(), &(&exact.over * &two_to(DIGITS)));
            Formula::any([&share, &share.negated()].map(|it| error.is_within(&it.plus(&least))))
        }))
    }

    /// Assumes that rounding is monotone, for each pair of `roundings` of which at least one has an
    /// index of `from` or more.
    fn keep_order(&mut self, from: usize) -> Result<(), Limit> {
        let all = self.roundings.clone();
        for (place, a) in all.iter().enumerate().skip(from) {
            for b in all[..place].iter().filter(|b| a[0] != a[1] || b[0] != b[1]) {
                (self.spend)(STEPS_PER_PAIR)?;
                let mirrored = &b.each_ref().map(Ratio::negated);
                for [low, high] in [[a, mirrored], [mirrored, a], [a, b], [b, a]] {
                    self.define(&Formula::any([
                        low[1].is(Comparison::LessOrEqual, &high[1]),
                        low[0].is(Comparison::Greater, &high[0]),
                    ]));
                }
            }
        }
        Ok(())
    }

    /// Refines the system against a model that rounds a number past a float, as from 6 down to 5.
    /// It records the first and the last float that were passed, here the one just above 5 and 6
    /// itself, so that [`keep_order`](Self::keep_order) rules the model out.
    fn note_floats_against(&mut self, model: &[Int]) {
        let unit = two_to(LEAST_EXPONENT);
        let float_below = |units: &Int| {
            let gap = two_to((units.bits() as usize).saturating_sub(DIGITS));
            &floor(units, &gap).0 * &gap
        };
        for [exact, rounded] in self.roundings.clone().into_iter().filter(|it| it[0] != it[1]) {
            // Negating both numbers turns a result that is too high into one that is too low.
            for pair in [[exact.negated(), rounded.negated()], [exact, rounded]] {
                let [exact, rounded] =
                    pair.map(|it| floor(&(&it.form.at(model) * &unit), &it.over).0);
                let last = float_below(&exact);
                if rounded < last {
                    for float in [-&float_below(&-&(&rounded + &Int::ONE)), last] {
                        self.note_float(Ratio::new(float.into(), &unit));
                    }
                }
            }
        }
    }
}
