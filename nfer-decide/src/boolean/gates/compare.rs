//! `< <= > >= = !=` on terms.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use nfer_base::value::{Comparison, Int, Value};

use super::{Case, Circuit, Form, Gates, Term, Word};

type Words<B> = (Word<B>, Word<B>);

impl<B: Clone, G: Gates<Bit = B>> Circuit<'_, G> {
    /// The result of a comparison.
    pub(super) fn compare(&mut self, op: Comparison, a: &Term<B>, b: &Term<B>) -> Term<B> {
        let g = self.gates;
        let (mut defined, mut yes) = (Vec::new(), Vec::new());
        if matches!(op, Comparison::Equal | Comparison::NotEqual) {
            let kinds =
                [|v: &Value| matches!(v, Value::Bool(_)), |v: &Value| matches!(v, Value::Str(_))];
            for [a, b] in kinds.map(|kind| [a, b].map(|term| values_of(term, kind))) {
                let any =
                    |values: &BTreeMap<_, &B>| g.any(values.values().copied().cloned().collect());
                let both = g.and(&any(&a), &any(&b));
                let alike = a.iter().filter_map(|(value, when)| Some(g.and(when, b.get(value)?)));
                let equal = g.any(alike.collect());
                yes.push(if op == Comparison::Equal {
                    equal
                } else {
                    g.and(&both, &g.not(&equal))
                });
                defined.push(both);
            }
        }
        let [a, b] = [a, b].map(Term::numbers);
        if !self.are_too_many(&a, &b) {
            for (a, b) in a.iter().flat_map(|a| b.iter().map(move |b| (a, b))) {
                let when = g.and(&a.when, &b.when);
                match numbers(g, op, &a.form, &b.form) {
                    Some(holds) => {
                        yes.push(g.and(&when, &holds));
                        defined.push(when);
                    }
                    None => {
                        let what = "needs the size of a product of constants, or of its remainder";
                        self.give_up(when, &[&a.form, &b.form], what);
                    }
                }
            }
        }
        let yes = g.any(yes);
        let no = g.and(&g.any(defined), &g.not(&yes));
        Term::truth(g, yes, no)
    }

    /// Pairs of bits that are all equal exactly where the comparison is true.
    pub(super) fn as_equalities(
        &mut self,
        op: Comparison,
        a: &Term<B>,
        b: &Term<B>,
    ) -> Vec<(B, B)> {
        let g = self.gates;
        if let (Comparison::Equal, [a], [b]) = (op, a.cases(), b.cases())
            && let Some(pairs) = paired(g, &a.form, &b.form)
        {
            let defined = |case: &Case<B>| (case.when.clone(), g.constant(true));
            return [a, b].map(defined).into_iter().chain(pairs).collect();
        }
        vec![(self.compare(op, a, b).is(g, true), g.constant(true))]
    }
}

/// The known values of one kind, with their conditions.
fn values_of<B: Clone>(term: &Term<B>, kind: fn(&Value) -> bool) -> BTreeMap<&Value, &B> {
    let cases = term.cases().iter().filter_map(|case| match &case.form {
        Form::Value(value) if kind(value) => Some((value, &case.when)),
        _ => None,
    });
    cases.collect()
}

/// Where a comparison of two numbers holds, or `None` if that cannot be told from their forms.
fn numbers<G: Gates>(g: &G, op: Comparison, a: &Form<G::Bit>, b: &Form<G::Bit>) -> Option<G::Bit> {
    // Settles the comparison if it is the same for every integer from 1 to `high`.
    let by_range = |high: Option<&Int>, value: &Value| {
        let [low, high] =
            [order(&Int::ONE, value), high.map_or(Ordering::Greater, |h| order(h, value))];
        let possible = [Ordering::Less, Ordering::Equal, Ordering::Greater];
        let mut possible = possible.into_iter().filter(|order| (low..=high).contains(order));
        possible
            .all(|order| op.accepts(order) == op.accepts(low))
            .then(|| g.constant(op.accepts(low)))
    };
    match (a, b) {
        (Form::Value(a), Form::Value(b)) => op.apply(a, b).map(|holds| g.constant(holds)),
        (Form::Value(_), _) => numbers(g, op.mirrored(), b, a),
        (Form::Remainder(_, most), Form::Value(value)) => by_range(Some(most), value),
        (Form::Powers(_), _) if matches!(op, Comparison::Equal | Comparison::NotEqual) => {
            let equal = g.all(paired(g, a, b)?.iter().map(|(a, b)| g.same(a, b)).collect());
            Some(g.xor(&equal, &g.constant(op == Comparison::NotEqual)))
        }
        (Form::Powers(_), Form::Value(value)) => by_range(None, value),
        _ => aligned(g, a, b).map(|(a, b)| a.compare(g, op, &b)),
    }
}

/// Pairs of bits that are all equal exactly where two numbers are. There are none if both numbers
/// are constants, or if their forms cannot be compared.
fn paired<G: Gates>(g: &G, a: &Form<G::Bit>, b: &Form<G::Bit>) -> Option<Vec<(G::Bit, G::Bit)>> {
    match (a, b) {
        (Form::Value(_), Form::Value(_)) => None,
        (Form::Value(_), _) => paired(g, b, a),
        (Form::Powers(a), Form::Powers(b)) if Arc::ptr_eq(&a.base, &b.base) => Some(a.paired(g, b)),
        (Form::Powers(powers), Form::Value(value)) => {
            let (floor, is_whole) = floor_of(value)?;
            Some(match powers.constant(g, &floor).filter(|_| is_whole) {
                Some(constant) => powers.paired(g, &constant),
                None => vec![(g.constant(false), g.constant(true))],
            })
        }
        _ => aligned(g, a, b).map(|(a, b)| a.paired(&b)),
    }
}

/// Two words that compare as the two numbers do.
fn aligned<G: Gates>(g: &G, a: &Form<G::Bit>, b: &Form<G::Bit>) -> Option<Words<G::Bit>> {
    let (word, (floor, is_whole)) = match (a, b) {
        (Form::Rank(ints, a), Form::Rank(same, b)) if Arc::ptr_eq(ints, same) => {
            return Some((a.clone(), b.clone()));
        }
        (Form::Rank(ints, rank), Form::Value(value)) => {
            let (floor, is_whole) = floor_of(value)?;
            let found = ints.binary_search(&floor);
            let below = found.map_or_else(|above| above as i64 - 1, |at| at as i64);
            (rank, (below.into(), is_whole && found.is_ok()))
        }
        (Form::Word(word), Form::Value(value)) => (word, floor_of(value)?),
        _ => return a.word(g).zip(b.word(g)),
    };
    // A number strictly between n and n + 1 compares with integers as n + ½ does, so double both
    // sides.
    Some(match is_whole {
        true => (word.clone(), Word::constant(g, &floor)),
        false => (word.add(g, word), Word::constant(g, &(&(&floor + &floor) + &Int::ONE))),
    })
}

/// The greatest integer that is not above a number, and whether it is that number.
fn floor_of(value: &Value) -> Option<(Int, bool)> {
    match value {
        Value::Int(int) => Some((int.clone(), true)),
        Value::Real(real) => {
            Some((Int::truncating(real.get().floor())?, real.get().fract() == 0.0))
        }
        _ => None,
    }
}

fn order(int: &Int, number: &Value) -> Ordering {
    let (floor, is_whole) = floor_of(number).expect("only numbers are ordered");
    int.cmp(&floor).then(if is_whole { Ordering::Equal } else { Ordering::Less })
}
