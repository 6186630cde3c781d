//! Chooses the form to branch on when the simplex method finds a point that is not integral.
//!
//! Branching on a variable may never end: `2x − 2y = 1` has a fractional point beyond every bound
//! on `x` or `y`. So the variables are first changed, by steps of Euclid's algorithm that map
//! integer points to integer points, until each *tight* sum, one that its bounds hold in place, has
//! a new variable of its own. Here that is `x − y`, and one branch on it refutes the equation. This
//! is the method of Dillig, Dillig and Aiken, "Cuts from proofs".

use nfer_base::{Int, Limit};
use nfer_check::linear::{Linear, floor, magnitude};

use super::Spend;
use super::simplex::Point;

/// A form whose value at the point lies strictly between −1 and 0, so that both sides of a split on
/// it exclude the point.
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
            // This variable is an integer at the point, so it is removed from the other sums.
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
