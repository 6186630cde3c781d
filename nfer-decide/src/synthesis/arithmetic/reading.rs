//! Reads the SAT solver's latest solution as linear hypotheses.
//!
//! The solution settles each choice and the kind of each number, so a value becomes one linear form.
//! Only the comparisons that the goal rests on are read, since the others may be anything.

use foldhash::{HashMap, HashSet};
use nfer_base::Limit;
use nfer_base::value::{ArithmeticOp, Comparison, Int, Value};
use nfer_check::linear::{Formula, Linear, magnitude};
use nfer_invariant::solver::Spend;
use nfer_lang::program::Function;

use super::ratio::Ratio;
use super::system::{Grounds, System, greatest};
use crate::boolean::formula::Bit;
use crate::synthesis::encode::{Claim, Ledger, Operation, Origin, Sort, Unknown, Values};

/// A value that is nested deeper than this is taken to be any number of its kind.
const DEEPEST: usize = 200;
/// So is a value whose linear form has a coefficient of this many bits.
const WIDEST: u64 = 1 << 13;

#[derive(Clone)]
struct Number {
    value: Ratio,
    is_real: bool,
}

pub struct Reading<'a> {
    values: &'a Values<'a>,
    ledger: &'a Ledger,
    system: System<'a>,
    numbers: HashMap<Unknown, (Number, Grounds)>,
    /// The bits still to be visited, on the way from the goal down to the comparisons that it
    /// depends on.
    pending: Vec<Bit>,
    /// Without an opaque number the formula is exact, and arithmetic has nothing to add.
    has_opaque: bool,
    depth: usize,
}

impl<'a> Reading<'a> {
    pub fn of(values: &'a Values, goal: Bit, spend: Spend<'a>) -> Result<Reading<'a>, Limit> {
        let ledger = values.ledger.as_ref().expect("a proof keeps a ledger");
        let mut reading = Reading {
            values,
            ledger,
            system: System::new(spend),
            numbers: HashMap::default(),
            pending: [&ledger.required[..], &[goal]].concat(),
            has_opaque: false,
            depth: 0,
        };
        let mut seen = HashSet::default();
        while let Some(bit) = reading.pending.pop().map(Bit::unsigned) {
            if seen.insert(bit) {
                spend(4)?;
                let mut is_read = false;
                for (bit, claim) in ledger.claims.get(&bit).into_iter().flatten() {
                    is_read |= reading.assume(*bit, claim).is_some();
                }
                if !is_read {
                    reading.pending.extend(values.g.causes(bit));
                }
            }
        }
        Ok(reading)
    }

    /// A set of bits that hold in this solution but contradict one another by arithmetic, if one is
    /// found.
    pub fn conflict(mut self) -> Result<Option<Vec<Bit>>, Limit> {
        Ok(if self.has_opaque { self.system.conflict()?.map(Vec::from_iter) } else { None })
    }

    /// The value of a bit in the solution. It adds the bit to `grounds`, and queues it to be
    /// visited.
    fn rely_on(&mut self, bit: Bit, grounds: &mut Grounds) -> bool {
        let holds = self.values.g.holds(bit);
        grounds.insert(bit.negated_if(!holds));
        self.pending.push(bit);
        holds
    }

    /// Assumes a claim if its bit holds, and otherwise its negation. Returns `None` if the claim
    /// does not apply, as when a value is no number.
    fn assume(&mut self, bit: Bit, claim: &Claim) -> Option<()> {
        let grounds = &mut Grounds::new();
        let holds = self.rely_on(bit, grounds);
        let so = |comparison: Comparison| if holds { comparison } else { comparison.negated() };
        let formula = match claim {
            Claim::Compare(comparison, pair) => {
                let pair = self.numbers(pair, grounds)?;
                pair[0].value.is(so(*comparison), &pair[1].value)
            }
            Claim::Identical(pair) => {
                let pair =
                    self.numbers(pair, grounds).filter(|it| it[0].is_real == it[1].is_real)?;
                pair[0].value.is(so(Comparison::Equal), &pair[1].value)
            }
            Claim::Fits(operation, arguments) => {
                let arguments = self.numbers(arguments, grounds)?;
                let (floats, greatest) = (self.on_reals(operation, &arguments)?, greatest());
                match holds {
                    true => Formula::all(floats.iter().map(|it| it.is_within(&greatest))),
                    false => Formula::any(floats.iter().map(|it| it.exceeds(&greatest))),
                }
            }
        };
        self.system.assume(&formula, grounds);
        Some(())
    }

    fn numbers(&mut self, values: &[Unknown], grounds: &mut Grounds) -> Option<Vec<Number>> {
        // Each is read even if another is no number, since an overflow may be the reason.
        let all = Vec::from_iter(values.iter().map(|&value| self.number(value, grounds)));
        all.into_iter().collect()
    }

    fn number(&mut self, value: Unknown, grounds: &mut Grounds) -> Option<Number> {
        if !self.numbers.contains_key(&value) {
            self.pending.push(self.values.is_number(value));
            let (when, sort) = self.values.sort(value)?;
            let mut own = Grounds::new();
            self.rely_on(when, &mut own);
            self.has_opaque |= matches!(sort, Sort::Integer | Sort::Real);
            let is_real = matches!(sort, Sort::Real | Sort::Known(Value::Real(_)));
            let origin = self.ledger.origins.get(&value);
            let origin = origin.filter(|_| self.depth < DEEPEST && !matches!(sort, Sort::Known(_)));
            self.depth += 1;
            let computed = origin.and_then(|origin| self.computed(origin, &mut own));
            self.depth -= 1;
            let is_narrow = |it: &Ratio| it.form.bits().max(it.over.bits()) < WIDEST;
            let ratio = computed.filter(is_narrow).unwrap_or_else(|| self.any(sort));
            self.numbers.insert(value, (Number { value: ratio, is_real }, own));
        }
        let (number, own) = &self.numbers[&value];
        grounds.extend(own);
        Some(number.clone())
    }

    /// A linear form for a number of which only the sort is known: a constant, or a new variable.
    fn any(&mut self, sort: Sort) -> Ratio {
        match sort {
            Sort::Known(Value::Int(int)) => {
                // Record the float nearest to the constant, since it bounds how the numbers that
                // are compared with the constant can round.
                self.system.rounded(Linear::from(int.clone()).into());
                Linear::from(int).into()
            }
            Sort::Known(Value::Real(real)) => {
                self.system.note_float(Ratio::of_float(real.get()).expect("a real is finite"))
            }
            Sort::Within(low, high) => {
                let offset = self.system.integer();
                self.system.define(&Formula::below(&offset, &(&(&high - &low) + &Int::ONE)));
                offset.plus(low).into()
            }
            Sort::Integer => self.system.integer().into(),
            _ => self.system.real(),
        }
    }

    /// The linear form of a number, from the choice or operation that made it, if that is linear.
    fn computed(&mut self, origin: &Origin, grounds: &mut Grounds) -> Option<Ratio> {
        match origin {
            Origin::Choice(when, pair) => {
                let chosen = pair[usize::from(!self.rely_on(*when, grounds))];
                Some(self.number(chosen, grounds)?.value)
            }
            Origin::Result(Operation::Call(Function::Length), _) => {
                let length = self.system.integer();
                self.system.define(&Formula::non_negative(length.clone()));
                Some(length.into())
            }
            Origin::Result(operation, arguments) => {
                let arguments = self.numbers(arguments, grounds)?;
                match self.on_reals(operation, &arguments) {
                    Some(mut floats) => floats.pop(),
                    None => self.on_integers(operation, &arguments).map(Ratio::from),
                }
            }
        }
    }

    /// The arguments as floats and then the result, if the operation is linear and gives a real.
    fn on_reals(&mut self, operation: &Operation, arguments: &[Number]) -> Option<Vec<Ratio>> {
        let op = match operation {
            Operation::Arithmetic(op) if arguments.iter().any(|it| it.is_real) => Some(*op),
            Operation::Call(Function::Real) => None,
            _ => return None,
        };
        let float = |it: &Number| match it.is_real {
            true => it.value.clone(),
            false => self.system.rounded(it.value.clone()),
        };
        let mut floats = Vec::from_iter(arguments.iter().map(float));
        if let Some(op) = op {
            floats.push(self.system.rounded(floats[0].apply(op, &floats[1])?));
        }
        Some(floats)
    }

    /// The result, if the operation is linear and gives an integer.
    fn on_integers(&mut self, operation: &Operation, arguments: &[Number]) -> Option<Linear> {
        let (system, Ratio { form, over }) = (&mut self.system, &arguments[0].value);
        let mut whole =
            || if *over == Int::ONE { form.clone() } else { system.quotient(form, over) };
        Some(match operation {
            Operation::Call(Function::Int) => whole(),
            Operation::Truncate => {
                // The result equals the number only within the range of timestamps. Outside it, the
                // formula keeps just whether the number is below or above.
                let (whole, time) = (whole(), system.integer());
                let both = |comparison, limit: Int| {
                    let limit = limit.into();
                    Formula::all([&whole, &time].map(|it| Formula::compare(it, comparison, &limit)))
                };
                system.define(&Formula::any([
                    Formula::zero(&whole - &time),
                    both(Comparison::Less, Int::ZERO),
                    both(Comparison::Greater, u64::MAX.into()),
                ]));
                time
            }
            _ if arguments.iter().any(|it| it.is_real) => return None,
            Operation::Reduce(modulus) => {
                let rest = form - &system.integer().times(modulus);
                system.define(&Formula::below(&rest, modulus));
                rest
            }
            Operation::Arithmetic(op @ (ArithmeticOp::Divide | ArithmeticOp::Remainder)) => {
                let divisor = arguments[1].value.form.as_constant().filter(|it| !it.is_zero())?;
                let quotient = system.quotient(form, &magnitude(divisor));
                match op {
                    ArithmeticOp::Remainder => form - &quotient.times(&magnitude(divisor)),
                    _ if divisor.is_negative() => -&quotient,
                    _ => quotient,
                }
            }
            Operation::Arithmetic(op) => arguments[0].value.apply(*op, &arguments[1].value)?.form,
            _ => return None,
        })
    }
}
