//! The domain of an expression, given those of the keys and timestamps that it reads.

use nfer_base::Bound;
use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_lang::program::{Expr, Function, Reduction};

use super::domain::{Domain, Range, Strings};

/// A domain that holds every value of the expression. `leaf` gives those of keys and timestamps.
pub fn image(expr: &Expr, leaf: &impl Fn(&Expr) -> Domain, bound: Option<&Bound>) -> Domain {
    let of = |expr| image(expr, leaf, bound);
    let truths = |booleans| Domain { booleans, undefined: true, ..Domain::default() };
    match expr {
        Expr::Literal(value) => Domain::of(Some(value)),
        Expr::Field(..) | Expr::Time(..) => leaf(expr),
        Expr::Arithmetic(op, reduction, pair) => {
            reduced(arithmetic(*op, &of(&pair[0]), &of(&pair[1])), *reduction, bound)
        }
        Expr::Compare(op, pair) => {
            let (a, b) = (of(&pair[0]), of(&pair[1]));
            let booleans = [op.negated(), *op].map(|op| may_compare(op, &a, &b));
            Domain { undefined: !a.is_numeric() || !b.is_numeric(), ..truths(booleans) }
        }
        Expr::Not(operand) => {
            let [no, yes] = of(operand).booleans;
            truths([yes, no])
        }
        Expr::And(all) | Expr::Or(all) => {
            let decisive = matches!(expr, Expr::Or(_));
            let (mut some, mut every) = (false, true);
            for operand in all.iter().map(of) {
                some |= operand.may_be(decisive);
                every &= operand.may_be(!decisive);
            }
            truths(if decisive { [every, some] } else { [some, every] })
        }
        Expr::Call(function, arguments) => call(function, arguments.iter().map(of).collect()),
        Expr::Aggregate(_) | Expr::Trace(_) => Domain::ALL,
    }
}

fn arithmetic(op: ArithmeticOp, a: &Domain, b: &Domain) -> Domain {
    let Some((left, right)) = a.numbers.as_ref().zip(b.numbers.as_ref()) else {
        return Domain::of(None);
    };
    // Arithmetic on reals rounds and may overflow, so it gets no range. Reals have no remainder.
    let reals = (a.reals || b.reals) && op != ArithmeticOp::Remainder;
    let divides_by_zero = matches!(op, ArithmeticOp::Divide | ArithmeticOp::Remainder)
        && right.meet(&Range::point(0.into())).is_some();
    Domain {
        reals,
        undefined: !a.is_integral() || !b.is_integral() || divides_by_zero,
        ..Domain::integers(if reals { Some(Range::ALL) } else { left.apply(op, right) })
    }
}

/// The domain with its integers taken modulo the bound, if there is one and `reduction` wraps.
pub(super) fn reduced(domain: Domain, reduction: Reduction, bound: Option<&Bound>) -> Domain {
    match (&domain.numbers, reduction, bound) {
        (Some(range), Reduction::Wraps, Some(bound)) => {
            let integers = range.reduced(bound);
            let numbers = if domain.reals { integers.hull(range) } else { integers };
            Domain { numbers: Some(numbers), ..domain }
        }
        _ => domain,
    }
}

/// Whether the comparison may be true of a member of each domain.
fn may_compare(op: Comparison, a: &Domain, b: &Domain) -> bool {
    let numbers = a.numbers.as_ref().zip(b.numbers.as_ref()).is_some_and(|(a, b)| match op {
        Comparison::Less => a.low < b.high,
        Comparison::LessOrEqual => a.low <= b.high,
        Comparison::Greater => a.high > b.low,
        Comparison::GreaterOrEqual => a.high >= b.low,
        Comparison::Equal => a.low <= b.high && b.low <= a.high,
        Comparison::NotEqual => a.low != a.high || a != b,
    });
    if numbers || !matches!(op, Comparison::Equal | Comparison::NotEqual) {
        return numbers;
    }
    let equal = op == Comparison::Equal;
    let strings = match (&a.strings, &b.strings) {
        (Strings::None, _) | (_, Strings::None) => false,
        (Strings::One(a), Strings::One(b)) => (a == b) == equal,
        _ => true,
    };
    strings || [false, true].into_iter().any(|truth| a.may_be(truth) && b.may_be(truth == equal))
}

fn call(function: &Function, arguments: Vec<Domain>) -> Domain {
    let nothing = Domain::of(None);
    let numbers = |numbers| Domain {
        numbers,
        reals: arguments.iter().any(|argument| argument.reals),
        undefined: !arguments.iter().all(Domain::is_numeric),
        ..Domain::default()
    };
    let mut ranges = arguments.iter().map(|argument| argument.numbers.clone());
    match function {
        Function::Defined => {
            let booleans = [arguments[0].undefined, !nothing.covers(&arguments[0])];
            Domain { booleans, ..Domain::default() }
        }
        Function::If => {
            let taken = arguments[1..]
                .iter()
                .zip([true, false])
                .filter(|(_, truth)| arguments[0].may_be(*truth));
            let conditions = Domain { booleans: [true; 2], ..Domain::default() };
            let otherwise =
                if conditions.covers(&arguments[0]) { Domain::default() } else { nothing };
            taken.fold(otherwise, |all, (branch, _)| all.hull(branch))
        }
        Function::Abs => {
            let range = ranges.next().flatten();
            numbers(range.and_then(|range| range.hull(&range.negated()).meet(&Range::NATURAL)))
        }
        Function::Min | Function::Max => {
            let pick = if *function == Function::Min { Ord::min } else { Ord::max };
            let extreme = |a: Option<Range>, b: Option<Range>| {
                a.zip(b).and_then(|(a, b)| Range::new(pick(a.low, b.low), pick(a.high, b.high)))
            };
            numbers(ranges.reduce(extreme).flatten())
        }
        Function::Length | Function::Rank => Domain { numbers: Some(Range::NATURAL), ..nothing },
        Function::Int | Function::Ranked => Domain { numbers: Some(Range::ALL), ..nothing },
        Function::Real => Domain { numbers: Some(Range::ALL), reals: true, ..nothing },
        Function::Lower | Function::Text => Domain { strings: Strings::Any, ..nothing },
        Function::Contains
        | Function::StartsWith
        | Function::EndsWith
        | Function::Matches(_)
        | Function::InNetwork(_) => Domain { booleans: [true; 2], ..nothing },
    }
}
