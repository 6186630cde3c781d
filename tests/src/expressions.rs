//! Random well-typed expressions, as text.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

pub const KEYS: [&str; 2] = ["u", "v"];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "=", "!="];

/// Makes expressions over some operands.
pub struct Expressions<'a> {
    pub rng: &'a mut ChaCha8Rng,
    pub aliases: &'a [String],
    /// The operands that aggregates may read, if there may be any.
    pub grouped: &'a [String],
    /// Functions may be called.
    pub functions: bool,
    /// The aggregates that select by rank may occur, and so may the trace's span.
    pub summaries: bool,
    /// For the result of an `all`, its `per` expressions, which are all that it can read of a member.
    pub shared: Option<&'a [String]>,
    /// Real literals may occur.
    pub reals: bool,
    /// Strings and Booleans may occur.
    pub mixed: bool,
}

impl Expressions<'_> {
    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options.choose(self.rng).unwrap()
    }

    fn field(&mut self) -> String {
        if let Some(shared) = self.shared {
            return shared
                .choose(self.rng)
                .map_or("count(m)".to_owned(), |expr| format!("({expr})"));
        }
        format!("{}.{}", self.aliases.choose(self.rng).unwrap(), self.pick(&KEYS))
    }

    fn timestamp(&mut self) -> String {
        let owner = match self.shared {
            _ if self.summaries && self.rng.random_ratio(1, 10) => "trace",
            Some(_) => "this",
            None => self.aliases.choose(self.rng).unwrap(),
        };
        format!("{owner}.{}", self.pick(&["begin", "end"]))
    }

    fn aggregate(&mut self) -> String {
        let (outer, grouped) = (self.aliases, std::mem::take(&mut self.grouped));
        self.aliases = grouped;
        let shared = self.shared.take();
        let all = [
            "count",
            "distinct",
            "sum",
            "min",
            "max",
            "mean",
            "count_if",
            "first",
            "last",
            "median",
            "percentile",
        ];
        let text = match self.pick(&all[..if self.summaries { all.len() } else { 7 }]) {
            "count_if" => format!("count_if({})", self.condition(0)),
            "percentile" => {
                format!("percentile({}, {})", self.field(), self.pick(&["0", "25", "66.7", "100"]))
            }
            "count" => format!("count({})", grouped[0]),
            "mean" if !self.reals => format!("int(mean({}))", self.field()),
            name if self.rng.random_ratio(1, 8) => {
                format!("{name}({} - {}.u)", self.field(), outer[0])
            }
            name if self.rng.random_ratio(1, 4) => format!("{name}({})", self.number(1)),
            name => format!("{name}({})", self.field()),
        };
        (self.aliases, self.grouped, self.shared) = (outer, grouped, shared);
        text
    }

    fn call(&mut self, depth: u32) -> String {
        match self.pick(&["abs", "min", "max", "int", "real", "length", "if"]) {
            "if" => format!(
                "if({}, {}, {})",
                self.comparison(depth),
                self.number(depth),
                self.number(depth)
            ),
            name @ ("min" | "max") => {
                format!("{name}({}, {})", self.number(depth), self.number(depth))
            }
            "length" if self.mixed => format!("length({})", self.text()),
            "int" if self.mixed && self.rng.random() => format!("int({})", self.text()),
            "real" if self.reals => format!("real({})", self.number(depth)),
            "int" => format!("int({})", self.number(depth)),
            _ => format!("abs({})", self.number(depth)),
        }
    }

    fn comparison(&mut self, depth: u32) -> String {
        format!(
            "({} {} {})",
            self.number(depth),
            self.pick(&COMPARISONS),
            self.number(depth.min(1))
        )
    }

    fn text(&mut self) -> String {
        match self.pick(&["", "text", "lower", "'1'"]) {
            // What an `all` shares may be visibly a number.
            _ if self.shared.is_some() => format!("text({})", self.field()),
            "" => self.field(),
            "'1'" => "'1'".to_owned(),
            name => format!("{name}({})", self.field()),
        }
    }

    /// What follows `minimal per`.
    pub fn class(&mut self) -> String {
        match self.rng.random_range(0..8) {
            0 => self.number(1),
            1 | 2 => self.timestamp(),
            _ => self.field(),
        }
    }

    fn number(&mut self, depth: u32) -> String {
        if !self.grouped.is_empty() && self.rng.random_ratio(1, 2) {
            return self.aggregate();
        }
        if self.functions && depth > 0 && self.rng.random_ratio(1, 6) {
            return self.call(depth - 1);
        }
        match self.rng.random_range(0..if depth == 0 { 12 } else { 24 }) {
            0 if self.reals => self.pick(&["0.5", "1.0", "-2.0"]).to_owned(),
            0..=3 => self.rng.random_range(-1..6).to_string(),
            4 => self.timestamp(),
            5..=11 => self.field(),
            12 => format!("(-({}))", self.number(depth - 1)),
            _ => {
                let operator = self.pick(&["+", "+", "-", "*", "/", "%"]);
                // A visibly real operand of `%` would be refused.
                let reals = self.reals;
                self.reals &= operator != "%";
                let text =
                    format!("({} {operator} {})", self.number(depth - 1), self.number(depth - 1));
                self.reals = reals;
                text
            }
        }
    }

    /// A Boolean expression, in parentheses unless it is a single key.
    pub fn condition(&mut self, depth: u32) -> String {
        if self.functions && self.rng.random_ratio(1, 8) {
            return match self.pick(&[
                "defined",
                "contains",
                "starts_with",
                "ends_with",
                "matches",
                "in_cidr",
            ]) {
                "in_cidr" if self.mixed => {
                    let address =
                        format!("if({}, '10.1.2.3', {})", self.comparison(0), self.text());
                    format!("in_cidr({address}, '{}')", self.pick(&["10.0.0.0/8", "10.2.0.0/16"]))
                }
                "matches" if self.mixed => format!("matches({}, '^[a1]')", self.text()),
                name if self.mixed && name != "defined" => {
                    format!("{name}({}, {})", self.text(), self.text())
                }
                _ => format!("defined({})", self.number(1)),
            };
        }
        match self.rng.random_range(0..if depth == 0 { 10 } else { 14 }) {
            0 if self.mixed && self.shared.is_none() => {
                match self.pick(&["", "\"a\"", "\"longer than a word\"", "true"]) {
                    "" => self.field(),
                    literal => format!("({} {} {literal})", self.field(), self.pick(&["=", "!="])),
                }
            }
            0..=9 => self.comparison(2),
            10 => format!("(!{})", self.condition(depth - 1)),
            _ => {
                let (left, right) = (self.condition(depth - 1), self.condition(depth - 1));
                format!("({left} {} {right})", self.pick(&["|", "|", "&"]))
            }
        }
    }

    /// A condition on the first two operands, mostly of a kind that engines index by.
    pub fn link(&mut self) -> String {
        let both = self.aliases;
        let first = self.rng.random_range(0..2);
        let mut of = |side: usize, make: fn(&mut Self) -> String| {
            self.aliases = &both[side..=side];
            let text = make(self);
            self.aliases = both;
            text
        };
        let [fields, numbers, times] =
            [Self::field, |this: &mut Self| this.number(1), Self::timestamp]
                .map(|make| (of(first, make), of(1 - first, make)));
        let (comparison, gap) = (self.pick(&COMPARISONS), self.rng.random_range(-2..5));
        if self.functions && self.rng.random_ratio(1, 4) {
            let other = &both[1 - first];
            return match self.rng.random_ratio(1, 3) {
                true => format!("{other}.u <= {0} & {0} {comparison} {other}.v + {gap}", fields.0),
                false => format!("{}.u = {other}.u", both[first]),
            };
        }
        match self.rng.random_range(0..13) {
            0 | 1 => format!("{} = {}", fields.0, fields.1),
            2 => format!("{} = {}", numbers.0, numbers.1),
            3 => format!("{} {comparison} {}", fields.0, fields.1),
            4 => format!("{} - {} {comparison} {gap}", times.0, times.1),
            5 => format!("{} {comparison} {} + {gap}", times.0, times.1),
            6 if self.reals => format!("{gap}.5 {comparison} {} - {}", times.0, times.1),
            6 | 7 => format!("{} - {} {comparison} {}", times.0, times.1, fields.0),
            8 => {
                let factor = format!("{} {}", self.pick(&["*", "/"]), self.pick(&["2", "3", "-2"]));
                format!("({} - {}) {factor} {comparison} {gap} * 1", times.0, times.1)
            }
            9 if self.functions && self.reals && self.rng.random() => {
                let limited =
                    format!("{}({} - {}, {gap}.5)", self.pick(&["min", "max"]), times.0, times.1);
                format!("{limited} / 2 {comparison} {}", self.pick(&["0.6", "1", "1.1"]))
            }
            9 if self.functions => format!("abs({} - {}) {comparison} {gap}", times.0, times.1),
            9 | 10 => format!("{} != {}", fields.0, fields.1),
            _ => self.condition(2),
        }
    }

    /// What a map stores.
    pub fn stored(&mut self) -> String {
        match self.rng.random_range(0..12) {
            _ if !self.grouped.is_empty() && self.rng.random() => self.aggregate(),
            0 if self.mixed => self.condition(0),
            1 if self.mixed && self.functions => self.text(),
            0..=5 => self.field(),
            _ => self.number(2),
        }
    }

    /// A rule's own `begin` or `end`.
    pub fn moment(&mut self) -> String {
        match self.rng.random_range(0..5) {
            0 => format!("{} + {}", self.timestamp(), self.number(0)),
            1 => self.number(1),
            _ => self.timestamp(),
        }
    }
}
