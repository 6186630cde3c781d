//! Random rules, as text.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::expressions::{Expressions, KEYS};

pub const EVENTS: [&str; 3] = ["A", "B", "C"];
/// Names 0 and 1 may share a cycle, and so may 2 and 3; no name depends on a later pair.
pub const DERIVED: [&str; 5] = ["P", "Q", "R", "S", "T"];
const INCLUSIVE: [&str; 8] =
    ["before", "meet", "during", "coincide", "start", "finish", "overlap", "slice"];
const EXCLUSIVE: [&str; 3] = ["unless after", "unless follow", "unless contain"];

/// The parts of the language that a rule may use.
#[derive(Clone, Copy)]
pub struct Features {
    pub cycles: bool,
    pub exclusion: bool,
    pub nesting: bool,
    pub extensions: bool,
    pub mixed: bool,
}

/// A rule for `DERIVED[head]` that reads events and the derived names numbered in `heads`.
pub fn random_rule(
    rng: &mut ChaCha8Rng,
    features: Features,
    head: usize,
    heads: &[usize],
) -> String {
    let operands = match rng.random_range(0..10) {
        0 | 1 => 1,
        2 | 3 if features.nesting => rng.random_range(3..=4),
        _ => 2,
    };
    let also = features.extensions && operands > 1 && rng.random_ratio(1, 10);
    let mut builder = Builder { rng, features, head, heads, aliases: 0, conjuncts: Vec::new() };
    let (body, visible) = builder.body(operands, also, false);
    let mut text = format!("{} :- {body}", DERIVED[head]);
    if !builder.conjuncts.is_empty() {
        text += &format!(" where {}", builder.conjuncts.join(" & "));
    }
    let keys: Vec<_> = KEYS.into_iter().filter(|_| builder.rng.random_ratio(2, 3)).collect();
    let own_period = also || features.extensions && builder.rng.random_ratio(1, 10);
    let mut expressions = builder.expressions(&visible);
    if !keys.is_empty() {
        let entries: Vec<_> =
            keys.iter().map(|key| format!("{key} -> {}", expressions.stored())).collect();
        text += &format!(" map {{ {} }}", entries.join(", "));
    }
    if own_period {
        text += &format!(" begin {} end {}", expressions.moment(), expressions.moment());
    }
    text
}

struct Builder<'a> {
    rng: &'a mut ChaCha8Rng,
    features: Features,
    head: usize,
    heads: &'a [usize],
    aliases: usize,
    conjuncts: Vec<String>,
}

impl Builder<'_> {
    fn expressions<'b>(&'b mut self, aliases: &'b [String]) -> Expressions<'b> {
        let Features { extensions, mixed, .. } = self.features;
        Expressions { rng: self.rng, aliases, reals: extensions, mixed }
    }

    /// A body and the aliases that may be mentioned above it.
    fn body(&mut self, operands: usize, also: bool, under_unless: bool) -> (String, Vec<String>) {
        if operands == 1 {
            let alias = format!("o{}", self.aliases);
            self.aliases += 1;
            let text = format!("{alias}:{}", self.name(under_unless));
            let visible = vec![alias];
            if self.rng.random_ratio(1, 6) {
                let conjunct = self.expressions(&visible).condition(1);
                self.conjuncts.push(conjunct);
            }
            return (text, visible);
        }
        let exclusive = !also && self.features.exclusion && self.rng.random_ratio(1, 4);
        let operator = match (also, exclusive) {
            (true, _) => "also",
            (_, true) => EXCLUSIVE.choose(self.rng).unwrap(),
            _ => INCLUSIVE.choose(self.rng).unwrap(),
        };
        let on_left = self.rng.random_range(1..operands);
        let [(left, mut visible), (right, of_right)] = [on_left, operands - on_left].map(|count| {
            let (text, visible) = self.body(count, false, under_unless || exclusive);
            (if count > 1 { format!("({text})") } else { text }, visible)
        });
        for _ in 0..*[0, 0, 1, 1, 1, 2].choose(self.rng).unwrap() {
            let pair = [&visible, &of_right].map(|side| side.choose(self.rng).unwrap().clone());
            let conjunct = self.expressions(&pair).link();
            self.conjuncts.push(conjunct);
        }
        if !exclusive {
            visible.extend(of_right);
        }
        (format!("{left} {operator} {right}"), visible)
    }

    fn name(&mut self, under_unless: bool) -> &'static str {
        let readable = |&&other: &&usize| match (self.features.cycles, under_unless) {
            (true, false) => other / 2 <= self.head / 2,
            (true, true) => other / 2 < self.head / 2,
            (false, _) => other < self.head,
        };
        let derived: Vec<_> = self.heads.iter().filter(readable).collect();
        match derived.choose(self.rng) {
            Some(&&other) if self.rng.random_ratio(2, 5) => DERIVED[other],
            _ => EVENTS.choose(self.rng).unwrap(),
        }
    }
}
