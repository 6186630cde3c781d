//! The lower bound for minimality with infinite data, which the paper leaves open. This
//! construction is the toolkit's own; `paper-notes.md` has the argument.
//!
//! One event and one interval for each name make a straight-line program, on which minimality has
//! no effect. A *table* is one number with a digit for each valuation. A digit is 0 exactly if the
//! formula is true there.

use std::fmt::Display;

use super::formula::{Qbf, Quantifier};
use crate::instance::{Body, Instance, Writer, entry};
use crate::kind::Kind;

/// Writes steps that each make one number, under the key `v`, from one or two others.
struct Steps(Writer);

impl Steps {
    fn step(&mut self, head: impl Display, [x, y]: [&str; 2], value: &str) -> String {
        let head = head.to_string();
        self.0.rule(&head, Body::Pair(x, y), &[], &[entry("v", value)]);
        head
    }

    /// Multiplies two tables U and V of L = 2^`length` digits, digit by digit. The result has the
    /// base B = `power(base)`, and U and V have the base Y = B^(L²). With x = B^(L−1):
    ///
    /// - A = U mod (Y − B^L) = Σ uᵢ B^(L·i)
    /// - C = V · x^(L−1) mod (Y·x − 1) = Σ vⱼ x^(L−1−j)
    /// - (A · C / x^(L−1)) mod B^L = Σ uⱼ vⱼ B^j
    fn product(&mut self, head: &str, [u, v]: [&str; 2], base: usize, length: usize) -> String {
        // With one digit the first modulus below would be 0.
        if length == 0 {
            return self.step(head, [u, v], "x.v * y.v");
        }
        let [b, b_l, b_2l, y] = &[0, length, length + 1, 2 * length].map(|more| power(base + more));
        let mut step = |name: &str, operands: [&str; 2], value| {
            self.step(format_args!("{head}_{name}"), operands, value)
        };
        let x = &step("x", [b_l, b], "x.v / y.v");
        let y_b = &step("YB", [y, b], "x.v * y.v");
        let x_last = &step("xL", [y_b, b_2l], "x.v / y.v");
        let first_modulus = &step("MA", [y, b_l], "x.v - y.v");
        let a = &step("A", [u, first_modulus], "x.v % y.v");
        let second_modulus = &step("MC", [y, x], "x.v * y.v - 1");
        let shifted = &step("Vx", [v, x_last], "x.v * y.v");
        let c = &step("C", [shifted, second_modulus], "x.v % y.v");
        let all_pairs = &step("AC", [a, c], "x.v * y.v");
        let upper = &step("upper", [all_pairs, x_last], "x.v / y.v");
        self.step(head, [upper, b_l], "x.v % y.v")
    }
}

/// The name of 2^(2^j).
fn power(j: usize) -> String {
    format!("P_{j}")
}

/// For each number j of outer variables, the index of the [`power`] that is the base of their table.
fn bases(formula: &Qbf) -> Vec<usize> {
    let is_existential = |level: usize| formula.prefix[level].quantifier == Quantifier::Exists;
    let products = (0..formula.prefix.len()).filter(|&level| is_existential(level)).count();
    // A digit starts as a count of clauses. A sum adds one bit to it, and a product doubles its bits.
    let bits = (formula.clauses.len() + 1).ilog2() as usize + 1 + formula.prefix.len() - products;
    let mut bases = vec![products + bits.next_power_of_two().ilog2() as usize];
    for level in 0..formula.prefix.len() {
        bases.push(bases[level] + if is_existential(level) { 2 * level } else { 0 });
    }
    bases
}

/// The j for which the largest table has 2^j bits.
pub(crate) fn number_levels(formula: &Qbf) -> u64 {
    (bases(formula)[formula.prefix.len()] + formula.prefix.len()) as u64
}

pub(crate) fn compile(formula: &Qbf) -> Instance {
    let (n, bases) = (formula.prefix.len(), bases(formula));
    let mut out = Steps(Writer::new(Kind::Minimal, "T", None));
    out.0.section("Powers: P_j is 2^(2^j).");
    out.0.event(&power(0), &[entry("v", 2)]);
    let two = &power(0);
    for j in 0..bases[n] + n {
        out.step(power(j + 1), [&power(j); 2], "x.v * y.v");
    }

    out.0.section(
        "Matrix: a table has a digit for each valuation, in which variable i is bit i of the digit's place.\n\
         F_c_i is 1 at each valuation of the i outermost variables that makes no literal of clause c true.\n\
         S_c counts those of the first c clauses that each valuation falsifies.",
    );
    let (one, mut table) = (out.step("ONE", [two; 2], "1"), out.step("S_0", [two; 2], "0"));
    for (clause, c) in formula.clauses.iter().zip(1..) {
        let mut falsified = one.clone();
        for level in 0..n {
            let has =
                |positive| clause.iter().any(|it| it.level == level && it.positive == positive);
            let factor = match (has(true), has(false)) {
                (true, true) => "0",
                (true, false) => "x.v",
                (false, true) => "x.v * y.v",
                (false, false) => "x.v * (1 + y.v)",
            };
            falsified = out.step(
                format_args!("F_{c}_{}", level + 1),
                [&falsified, &power(bases[n] + level)],
                factor,
            );
        }
        table = out.step(format_args!("S_{c}"), [&table, &falsified], "x.v + y.v");
    }

    for (level, variable) in formula.prefix.iter().enumerate().rev() {
        let (which, how) = match variable.quantifier {
            Quantifier::Exists => ("some value", "multiply them digit by digit"),
            Quantifier::Forall => ("both values", "add them"),
        };
        out.0.section(&format!(
            "For {which} of variable {}: take the two halves of the table, and {how}.",
            variable.number
        ));
        let (half, head) = (&power(bases[level + 1] + level), format!("Q_{level}"));
        let low = &out.step(format_args!("{head}_U"), [&table, half], "x.v % y.v");
        let high = &out.step(format_args!("{head}_V"), [&table, half], "x.v / y.v");
        table = match variable.quantifier {
            Quantifier::Exists => out.product(&head, [low, high], bases[level], level),
            Quantifier::Forall => out.step(head, [low, high], "x.v + y.v"),
        };
    }

    out.0.section("The formula is true when the one digit that is left is 0.");
    out.0.rule("T", Body::One(&table), &["x.v = 0".to_owned()], &[]);
    out.0.finish()
}
