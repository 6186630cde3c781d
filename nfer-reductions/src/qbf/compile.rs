//! Theorem 2: a valuation is the product of the primes of its true variables.

use num_bigint::BigUint;

use super::formula::{Literal, Qbf, Quantifier};
use crate::instance::{Body, Instance, Writer, any_of, entry};
use crate::kind::Kind;

pub(crate) fn compile(formula: &Qbf) -> Instance {
    let n = formula.prefix.len();
    let primes = first_primes(n);
    let bound = primes.iter().copied().product::<BigUint>() + 1_u32;
    let generated = |j: usize| format!("G_{j}");
    let checked = |j: usize| format!("C_{j}");
    let s = |value: &str| [entry("s", value)];
    let is_true = |prime: usize| format!("x.s % {prime} = 0");
    let is_false = |prime: usize| format!("x.s % {prime} > 0");

    let mut out = Writer::new(Kind::Tqbf, "T", Some(&bound));
    out.section(
        "Each variable has a prime, and s is the product of the primes of the true variables.\n\
         Generate: G_j holds every valuation of the j outermost variables.",
    );
    out.event(&generated(0), &s("1"));
    for (j, prime) in primes.iter().enumerate() {
        let (outer, inner) = (generated(j), generated(j + 1));
        out.rule(&inner, Body::One(&outer), &[], &s(&format!("x.s * {prime}")));
        out.rule(&inner, Body::One(&outer), &[], &s("x.s"));
    }

    out.section("Check: keep the valuations that satisfy every clause.");
    let test = |&Literal { level, positive }: &Literal| {
        if positive { is_true(primes[level]) } else { is_false(primes[level]) }
    };
    let matrix: Vec<_> =
        formula.clauses.iter().map(|clause| any_of(clause.iter().map(test))).collect();
    out.rule(&checked(n), Body::One(&generated(n)), &matrix, &s("x.s"));

    out.section(
        "Quantify, innermost first: C_j holds the valuations of the j outermost variables\n\
         that make the rest of the formula true.",
    );
    for (j, (variable, &prime)) in formula.prefix.iter().zip(&primes).enumerate().rev() {
        let (outer, inner) = (checked(j), checked(j + 1));
        let name = format!("variable {}, whose prime is {prime}", variable.number);
        match variable.quantifier {
            Quantifier::Exists => {
                out.section(&format!("For some value of {name}."));
                out.rule(&outer, Body::One(&inner), &[is_false(prime)], &s("x.s"));
                let divided = s(&format!("x.s / {prime}"));
                out.rule(&outer, Body::One(&inner), &[is_true(prime)], &divided);
            }
            Quantifier::Forall => {
                out.section(&format!("For both values of {name}."));
                // Without the first condition the product could wrap around the bound.
                let both = [is_false(prime), format!("y.s = x.s * {prime}")];
                out.rule(&outer, Body::Pair(&inner, &inner), &both, &s("x.s"));
            }
        }
    }

    out.section("The formula is true when the empty valuation is left.");
    out.rule("T", Body::One(&checked(0)), &["x.s = 1".to_owned()], &[]);
    out.finish()
}

fn first_primes(count: usize) -> Vec<usize> {
    let is_prime = |&n: &usize| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    (2..).filter(is_prime).take(count).collect()
}
