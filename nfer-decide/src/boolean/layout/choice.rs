//! Chooses each class's encoding, and a wider one when a result does not fit.

use std::sync::Arc;

use nfer_base::budget::Limit;
use nfer_base::value::{Bound, Int, Value};

use super::encoding::{Encoding, Escape, Numbers};
use super::order::arrange;
use super::usage::Usage;
use crate::boolean::gates::Base;
use crate::boolean::gates::number::{logarithm, magnitude_bits, two_to};
use crate::engines::portfolio::Pace;

/// The most distinct numbers that a coprime base is made from, since making it takes quadratic
/// time.
const MOST_FACTORS: usize = 1 << 14;
const WIDEST_EXPONENT: usize = 16;

fn ints(usage: &Usage) -> impl Iterator<Item = &Int> {
    usage
        .values
        .iter()
        .filter_map(|value| if let Value::Int(int) = value { Some(int) } else { None })
}

/// The encoding to try first: ranks for a class that is only copied and compared, exponents for one
/// that is only scaled by constants, and otherwise binary.
pub fn first(
    usage: &Usage,
    is_time: bool,
    bound: Option<&Bound>,
    pace: &Pace,
) -> Result<Encoding, Limit> {
    let mut listed: Vec<Value> =
        usage.values.iter().filter(|value| !matches!(value, Value::Int(_))).cloned().collect();
    let is_natural =
        |int: &Int| !int.is_negative() && bound.is_none_or(|bound| bound.contains(int));
    let is_few = usage.values.len() + usage.constants.len() <= MOST_FACTORS;
    let numbers = if !usage.is_summed && usage.factors.is_empty() {
        Numbers::Ranked(ints(usage).cloned().collect())
    } else if !usage.is_summed && !is_time && is_few && ints(usage).all(is_natural) {
        listed.extend(usage.values.get(&Int::ZERO.into()).cloned());
        listed.sort();
        exponents(usage, pace)?
    } else {
        binary(usage, is_time, bound)
    };
    Ok(Encoding { listed, numbers })
}

/// Binary that holds the values and the constants.
fn binary(usage: &Usage, is_time: bool, bound: Option<&Bound>) -> Numbers {
    let constants =
        usage.constants.iter().filter(|int| is_time || bound.is_none_or(|b| b.contains(int)));
    let (mut low, mut high) = (Int::ZERO, Int::ZERO);
    ints(usage).chain(constants).for_each(|int| stretch([&mut low, &mut high], int, 0, bound));
    Numbers::Binary { low, high }
}

/// Extends a range to hold an integer. The end that moves gets at least `bits` bits, as far as the
/// bound allows.
fn stretch([low, high]: [&mut Int; 2], int: &Int, bits: usize, bound: Option<&Bound>) {
    let edge = || two_to(magnitude_bits(int).max(bits));
    if int < low {
        *low = -&edge();
    } else if int > high {
        let limit = bound.filter(|bound| bound.contains(int)).map(Bound::get);
        *high = &limit.map_or(edge(), |limit| edge().min(limit.clone())) - &Int::ONE;
    }
}

/// Exponents over a coprime base of the class's factors and values.
fn exponents(usage: &Usage, pace: &Pace) -> Result<Numbers, Limit> {
    let values = || ints(usage).filter(|int| !int.is_zero());
    let (mut base, mut seen) = (Base::default(), foldhash::HashSet::default());
    for int in usage.factors.iter().flatten().chain(values()).filter(|int| seen.insert(*int)) {
        base.admit(int);
        pace.spend(4 * base.0.len() as u64, || 0);
        pace.check()?;
    }
    let mut exponents = foldhash::HashMap::default();
    for int in seen {
        exponents.insert(int, base.exponents(int).unwrap_or_default());
        pace.spend(base.0.len() as u64 / 2, || 0);
        pace.check()?;
    }
    let members =
        |list: &Vec<Int>| list.iter().flat_map(|int| exponents[int].keys()).copied().collect();
    let order = arrange(base.0.len(), usage.factors.iter().map(members).collect());
    let greatest = values().flat_map(|int| exponents[int].values()).max().unwrap_or(&1);
    let base = Arc::new(Base(order.into_iter().map(|member| base.0[member].clone()).collect()));
    Ok(Numbers::Exponents { base, width: greatest.ilog2() as usize + 1 })
}

/// Changes an encoding to binary, and says whether it did. It refuses to replace exponents if both
/// the bound and the product of the factors, powers of two aside, have more than `affordable_bits`.
pub fn fall_back(
    encoding: &mut Encoding,
    usage: &Usage,
    is_time: bool,
    bound: Option<&Bound>,
    affordable_bits: u64,
) -> bool {
    if let Numbers::Exponents { .. } = encoding.numbers {
        let mut moduli = Base::default();
        let mut odd = usage.factors.iter().flatten().filter(|int| logarithm(int).is_none());
        let is_affordable = odd.all(|int| {
            moduli.admit(int);
            moduli.0.iter().map(Int::bits).sum::<u64>() <= affordable_bits
        });
        if !is_affordable && bound.is_none_or(|bound| bound.get().bits() > affordable_bits) {
            return false;
        }
    }
    encoding.listed.retain(|value| !matches!(value, Value::Int(_)));
    encoding.numbers = binary(usage, is_time, bound);
    true
}

/// Makes room for a result. Returns false if this kind of encoding cannot hold it.
pub fn widen(encoding: &mut Encoding, escape: &Escape, bound: Option<&Bound>) -> bool {
    let bits = encoding.number_width();
    match (escape, &mut encoding.numbers) {
        (Escape::Value(Value::Int(int)) | Escape::Toward(int), Numbers::Binary { low, high }) => {
            // Growing by half the width keeps the number of restarts small.
            stretch([low, high], int, bits + bits / 2, bound);
        }
        (Escape::Exponent, Numbers::Exponents { width, .. }) if *width < WIDEST_EXPONENT => {
            *width += width.div_ceil(2);
        }
        (Escape::Value(Value::Int(int)), numbers)
            if !int.is_zero() || matches!(numbers, Numbers::Ranked(_)) =>
        {
            return false;
        }
        (Escape::Value(value), _) => {
            if let Err(place) = encoding.listed.binary_search(value) {
                encoding.listed.insert(place, value.clone());
            }
        }
        _ => return false,
    }
    true
}
