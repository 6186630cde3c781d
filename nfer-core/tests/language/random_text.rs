//! Random expressions read back as they were written, and damaged text never panics.

use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_lang::lowered::{Lowered, quote_name};
use nfer_lang::program::{Expr, Reduction, Side};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{bounded, compat, parse, plain, try_parse};

/// An expression, its text with no needless parentheses, and its outermost precedence.
struct Written(Expr, String, u8);

fn pair(sides: [Written; 2], sign: &str, level: u8, join: impl Fn([Expr; 2]) -> Expr) -> Written {
    let [left, right] = sides;
    let text = format!("{} {sign} {}", left.within(level), right.within(level + 1));
    let expr = match (sign, left.0) {
        ("&", Expr::And(all)) => Expr::And([all, vec![right.0]].concat()),
        ("|", Expr::Or(all)) => Expr::Or([all, vec![right.0]].concat()),
        (_, left) => join([left, right.0]),
    };
    Written(expr, text, level)
}

impl Written {
    fn within(&self, level: u8) -> String {
        if self.2 < level { format!("({})", self.1) } else { self.1.clone() }
    }

    fn number(rng: &mut ChaCha8Rng, depth: u32) -> Written {
        use ArithmeticOp::*;
        if depth > 0 && rng.random_bool(0.7) {
            let all = [(Add, "+", 4), (Subtract, "-", 4), (Multiply, "*", 5), (Remainder, "%", 5)];
            let &(op, sign, level) = all.choose(rng).unwrap();
            let sides = [(); 2].map(|()| Written::number(rng, depth - 1));
            return pair(sides, sign, level, |e| Expr::Arithmetic(op, Reduction::Wraps, e.into()));
        }
        if rng.random() {
            let int: i64 = rng.random_range(-9..9);
            return Written(Expr::Literal(int.into()), int.to_string(), 7);
        }
        let key = *["k", "a-b", "end", "two words", "`", "é", "1", "a-"].choose(rng).unwrap();
        Written(Expr::Field(Side::Left, key.into()), format!("A.{}", quote_name(key)), 7)
    }

    fn truth(rng: &mut ChaCha8Rng, depth: u32) -> Written {
        let inner = |rng: &mut ChaCha8Rng| Written::truth(rng, depth - 1);
        match rng.random_range(0..if depth == 0 { 1 } else { 4 }) {
            0 => {
                let all = [(Comparison::Less, "<"), (Comparison::NotEqual, "!=")];
                let &(op, sign) = all.choose(rng).unwrap();
                let sides = [(); 2].map(|()| Written::number(rng, 3));
                pair(sides, sign, 3, |sides| Expr::Compare(op, sides.into()))
            }
            1 => {
                let operand = inner(rng);
                let text = format!("!{}", operand.within(6));
                Written(Expr::Not(operand.0.into()), text, 6)
            }
            2 => pair([inner(rng), inner(rng)], "&", 2, |sides| Expr::And(sides.into())),
            _ => pair([inner(rng), inner(rng)], "|", 1, |sides| Expr::Or(sides.into())),
        }
    }
}

#[test]
fn expressions_read_back() {
    for seed in 0..2000 {
        let Written(expr, text, _) = Written::truth(&mut ChaCha8Rng::seed_from_u64(seed), 4);
        let specification = parse(&format!("X :- A map {{ v -> {text} }}"), &plain());
        assert_eq!(specification.program().rules()[0].map[0].1, expr, "{text}");
    }
}

const SAMPLE: &str = r#"//! bound: 9
    module m { silent import n ; k = j * -2 /* é */
      X :- a : A before ( B unless after `C c` ) where a . n-x < k & ( B . s = "s\n" | ! a . ok )
        map { v -> a . v / 0.5 , w -> B . end } begin a . begin end B . end + k }
    module n { j = 3 A :- A meet D where D . v % 2 != 0 Y :- X also A begin 0 end 1 }"#;

#[test]
fn damaged_text_is_accepted_or_refused_at_a_place() {
    let words: Vec<_> = SAMPLE.split(' ').filter(|word| !word.is_empty()).collect();
    let mut accepted = 0;
    for seed in 0..10_000 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut damaged = words.clone();
        for _ in 0..rng.random_range(1..3) {
            let (at, word) = (rng.random_range(0..damaged.len()), words.choose(rng).unwrap());
            let piece = &word[..word.floor_char_boundary(rng.random_range(0..8))];
            damaged.splice(at..at + rng.random_range(0..2), [piece]);
        }
        let text = damaged.join(" ").replace(" . ", ".");
        match try_parse(&text, [plain(), bounded(3), compat()].choose(rng).unwrap()) {
            Ok(specification) => {
                accepted += 1;
                let lints = specification.lints();
                assert!(lints.iter().chain(specification.warnings()).all(|w| w.line().is_some()));
                let json = specification.classify().to_json();
                assert!(serde_json::from_str::<serde_json::Value>(&json).is_ok());
            }
            Err(error) => assert!(error.to_string().contains("test.nfer:"), "{error}"),
        }
    }
    assert!((500..9500).contains(&accepted), "{accepted} were accepted");
}
