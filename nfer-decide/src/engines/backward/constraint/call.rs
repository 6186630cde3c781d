//! Functions on domains, forward and in reverse.

use nfer_core::Int;
use nfer_lang::program::Function;

use super::domain::{Domain, Kinds};
use super::image::around_numbers;
use super::range::{End, Range};

/// A domain that holds every value of a function on these arguments, unless it is never defined.
pub fn image(function: &Function, arguments: &[Domain]) -> Option<Domain> {
    let points: Option<Vec<_>> = arguments.iter().map(|each| each.as_point().cloned()).collect();
    if let Some(Ok(exact)) = points.map(|points| function.apply(&points)) {
        return Some(Domain::One(exact));
    }
    let accepted = accepted(function);
    let may_be_refused = arguments.iter().any(|each| !accepted.covers(each));
    let arguments: Vec<_> =
        arguments.iter().map(|each| each.meet(&accepted)).collect::<Option<_>>()?;
    let first = &arguments[0];
    let reals = Kinds::REAL.when(arguments.iter().any(|each| each.admits(Kinds::REAL)));
    let natural = || Range::at_least(End::At(Int::ZERO));
    let (kinds, ints) = match function {
        Function::Defined => {
            let present = Kinds::TRUE.when(*first != Domain::ABSENT);
            (present | Kinds::FALSE.when(first.admits(Kinds::ABSENT)), None)
        }
        Function::Abs => (reals, first.ints().and_then(|ints| ints.mirrored().meet(&natural()))),
        Function::If => {
            let taken = arguments[1..]
                .iter()
                .zip([Kinds::TRUE, Kinds::FALSE])
                .filter(|(_, truth)| first.admits(*truth));
            let otherwise = Kinds::ABSENT.when(!Domain::Many(Kinds::BOOLEAN, None).covers(first));
            taken.fold((otherwise, None), |(kinds, ints), (it, _)| {
                (kinds | it.kinds(), Range::hull(ints, it.ints()))
            })
        }
        // The result is one of the arguments.
        Function::Min | Function::Max => {
            (reals, arguments.iter().map(Domain::ints).fold(None, Range::hull))
        }
        // Only line order has ranks, and this engine declines it.
        Function::Length | Function::Rank | Function::Ranked => (Kinds::NONE, Some(natural())),
        Function::Lower | Function::Text => (Kinds::STRING, None),
        Function::Contains
        | Function::StartsWith
        | Function::EndsWith
        | Function::Matches(_)
        | Function::InNetwork(_) => (Kinds::BOOLEAN, None),
        Function::Int if first.admits(Kinds::STRING) => (Kinds::ABSENT, Some(Range::ALL)),
        Function::Int => (Kinds::NONE, around_numbers(first)),
        // An integer may be too large for a real, and a text may spell no number.
        Function::Real => (Kinds::REAL | Kinds::ABSENT, None),
    };
    Domain::new(kinds | Kinds::ABSENT.when(may_be_refused), ints)
}

/// What each argument must be for the result to lie in `want`, or `None` if nothing will do.
pub fn preimage(function: &Function, want: &Domain) -> Option<Domain> {
    let reals = want.kinds() & Kinds::REAL;
    match function {
        Function::Defined => {
            let present = want.admits(Kinds::TRUE);
            let kinds =
                Kinds::PRESENT.when(present) | Kinds::ABSENT.when(want.admits(Kinds::FALSE));
            Domain::new(kinds, present.then_some(Range::ALL))
        }
        _ if want.admits(Kinds::ABSENT) => Some(ANYTHING),
        Function::Abs => Domain::new(reals, want.ints().map(|ints| ints.mirrored())),
        Function::Min => Domain::new(Kinds::REAL, Some(Range::at_least(around_numbers(want)?.lo))),
        Function::Max => Domain::new(Kinds::REAL, Some(Range::at_most(around_numbers(want)?.hi))),
        Function::Int => Domain::new(Kinds::REAL | Kinds::STRING, Some(want.ints()?)),
        _ => Some(accepted(function)),
    }
}

const ANYTHING: Domain = Domain::Many(Kinds::ALL, Some(Range::ALL));

/// The arguments outside which a function is undefined.
fn accepted(function: &Function) -> Domain {
    match function {
        Function::Defined | Function::If | Function::Rank | Function::Ranked => ANYTHING,
        Function::Text => Domain::Many(Kinds::PRESENT, Some(Range::ALL)),
        Function::Abs | Function::Min | Function::Max => {
            Domain::Many(Kinds::REAL, Some(Range::ALL))
        }
        Function::Int | Function::Real => {
            Domain::Many(Kinds::REAL | Kinds::STRING, Some(Range::ALL))
        }
        Function::Length
        | Function::Lower
        | Function::Contains
        | Function::StartsWith
        | Function::EndsWith
        | Function::Matches(_)
        | Function::InNetwork(_) => Domain::Many(Kinds::STRING, None),
    }
}
