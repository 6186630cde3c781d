//! Chooses the form on which to split a point that is not whole.
//!
//! Splitting on a variable may never end: `2x − 2y = 1` has a fractional point beyond every bound on
//! `x` or `y`. So the variables are first changed, by steps of Euclid's algorithm that keep whole points
//! whole, until each tight sum has one new variable of its own. Here that is `x − y`, and one split on it
//! leaves nothing. This is the method of Dillig, Dillig and Aiken, "Cuts from proofs".

use nfer_base::{Int, Limit};
use nfer_check::linear::{Linear, floor, magnitude};

use super::Spend;
use super::simplex::Point;

/// A form whose value at the point lies strictly between −1 and 0.
pub fn fractional(mut tight: Vec<Linear>, point: &Point, spend: Spend) -> Result<Linear, Limit> {
    // What each new variable is in terms of the old ones.
    let mut meanings = Vec::from_iter((0..point.numerators.len()).map(Linear::variable));
    let split = |form: &Linear| {
        let (whole, rest) = floor(&point.scaled(form), &point.denominator);
        (!rest.is_zero()).then(|| form.clone().plus(&-&whole - &Int::ONE))
    };
    tight.reverse();
    while let Some(sum) = tight.last() {
        spend(4 * tight.len() as u64)?;
        let least = sum.terms().iter().min_by_key(|term| magnitude(&term.1)).cloned();
        let Some((pivot, by)) = least else {
            tight.pop();
            continue;
        };
        let quotient = |(at, it): &(usize, Int)| Some((*at, it.div_rem(&by)?.0));
        let others = sum.terms().iter().filter(|term| term.0 != pivot).filter_map(quotient);
        let mut change = Linear::new(others, Int::ZERO);
        if change.terms().is_empty() {
            if let Some(form) = split(&meanings[pivot]) {
                return Ok(form);
            }
            // This variable is whole, so the other sums need not mention it.
            change = Linear::variable(pivot);
        } else {
            meanings[pivot] = &meanings[pivot] + &change.substituted(|at| meanings[at].clone());
        }
        for sum in &mut tight {
            if let Some(coefficient) = sum.coefficient(pivot) {
                *sum = sum.combined(&Int::ONE, &change, &-coefficient);
            }
        }
    }
    Ok(meanings.iter().find_map(split).expect("the change keeps a fractional point fractional"))
}
