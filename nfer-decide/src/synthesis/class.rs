//! Picks the values that the search tries for a key.
//!
//! Keys that the rules copy into one another or compare with one another form a *class*. Its values
//! come from the literals and functions that the rules use with any of those keys.

use std::collections::BTreeSet;

use nfer_base::interval::Symbol;
use nfer_base::value::{Int, Real, Value};
use nfer_lang::program::Function;
use regex_syntax::hir::{Class as CharacterClass, Hir, HirKind};

/// A key, or `None` for the timestamps, which are treated as one more key.
type Member = Option<Symbol>;

/// A class of keys, and what the rules do with them.
#[derive(Clone, Default)]
pub struct Class {
    pub members: BTreeSet<Member>,
    literals: BTreeSet<Value>,
    /// An estimate of how many bits arithmetic adds: one for each operation, plus the widths of its
    /// literals.
    pub computed_bits: usize,
    pub has_reals: bool,
    pub has_strings: bool,
    pub has_booleans: bool,
    /// Whether a function looks into strings.
    reads_text: bool,
}

impl Class {
    /// Merges another class into this one.
    pub fn absorb(&mut self, mut other: Class) {
        // Merge the smaller into the larger, or many conditions on one key would take quadratic
        // time.
        if other.members.len() + other.literals.len() > self.members.len() + self.literals.len() {
            std::mem::swap(self, &mut other);
        }
        self.members.extend(other.members);
        self.literals.extend(other.literals);
        self.computed_bits += other.computed_bits;
        self.has_reals |= other.has_reals;
        self.has_strings |= other.has_strings;
        self.has_booleans |= other.has_booleans;
        self.reads_text |= other.reads_text;
    }

    /// Notes a literal that is used with the keys. `computes` says that it is an operand of
    /// arithmetic.
    pub fn note_literal(&mut self, value: &Value, computes: bool) {
        self.has_reals |= matches!(value, Value::Real(_));
        self.has_strings |= matches!(value, Value::Str(_));
        self.has_booleans |= matches!(value, Value::Bool(_));
        self.computed_bits += if computes { bits_of(value) } else { 0 };
        self.literals.insert(value.clone());
    }

    /// Notes a function that is called on the keys.
    pub fn note_call(&mut self, function: &Function) {
        use Function::{Contains, EndsWith, InNetwork, Length, Lower, Matches, StartsWith};
        if let Matches(regex) = function
            && let Ok(pattern) = regex_syntax::parse(regex.as_str())
        {
            self.literals.insert(sample(&pattern).as_str().into());
        }
        if let InNetwork(network) = function {
            let outside = ["192.0.2.1", "2001:db8::1"].map(str::to_owned);
            let addresses = outside.into_iter().chain([network.first().to_string()]);
            self.literals.extend(addresses.map(|address| address.as_str().into()));
            self.has_strings = true;
        }
        self.has_reals |= *function == Function::Real;
        self.reads_text |=
            matches!(function, Length | Lower | Contains | StartsWith | EndsWith | Matches(_));
        self.has_strings |= self.reads_text;
    }

    /// How many bits an integer needs, apart from its sign, so that it can exceed every literal and
    /// differ in each of `events` events.
    pub fn bits(&self, events: usize) -> usize {
        let widest = self.literals.iter().map(bits_of).max().unwrap_or(0);
        let values = Int::from((events * self.members.len().max(1)) as u64);
        (widest.max(values.bits() as usize) + 1 + self.computed_bits.min(32))
            .min(widest.max(64) + 1)
    }

    /// The values other than integers to try. The search prefers later ones, so the simplest of
    /// each kind come last.
    pub fn listed(&self, events: usize) -> Vec<Value> {
        let mut listed = Vec::new();
        if self.has_reals {
            let mut marks: Vec<f64> =
                self.literals.iter().filter_map(as_real).chain([0.0]).collect();
            marks.sort_by(f64::total_cmp);
            let between = marks.windows(2).map(|pair| pair[0].midpoint(pair[1]));
            let near = marks.iter().flat_map(|mark| [mark - 0.5, *mark, mark + 0.5]);
            let mut reals = Vec::from_iter(between.chain(near).filter_map(Real::new));
            let plainness = |real: &Real| (real.get() < 0.0, real.to_string().len(), *real);
            reals.sort_by_key(|real| std::cmp::Reverse(plainness(real)));
            reals.dedup();
            listed.extend(reals.into_iter().map(Value::Real));
        }
        if self.has_strings {
            listed.extend(self.strings(events).iter().rev().map(|text| Value::from(&**text)));
        }
        listed.extend([true, false].map(Value::Bool).into_iter().filter(|_| self.has_booleans));
        listed
    }

    /// The strings to try, the simplest first: single letters, the rules' literals, and then
    /// variations that may suit the string functions.
    fn strings(&self, events: usize) -> Vec<String> {
        let literals = self.literals.iter().filter_map(|value| match value {
            Value::Str(text) => Some(text.to_string()),
            _ => None,
        });
        let literals: Vec<String> = literals.collect();
        let letters = ('a'..='z').map(String::from).filter(|text| !literals.contains(text));
        let mut strings = Vec::from_iter(letters.take(events + 1).chain(literals.clone()));
        if self.reads_text {
            let few = || literals.iter().take(4);
            strings
                .extend(few().flat_map(|a| [a.to_uppercase(), format!("{a}x"), format!("x{a}")]));
            strings.extend(few().flat_map(|a| few().map(move |b| format!("{a}{b}"))));
            let lengths =
                self.literals.iter().filter_map(as_real).filter(|n| (0.0..4096.0).contains(n));
            for length in
                lengths.take(4).flat_map(|n| (n as usize).saturating_sub(1)..n as usize + 2)
            {
                let padded =
                    few().flat_map(|a| [format!("{a:x<length$}"), format!("{a:x>length$}")]);
                strings.extend(std::iter::once("x".repeat(length)).chain(padded));
            }
            strings.push(String::new());
        }
        let mut seen = BTreeSet::new();
        strings.retain(|text| seen.insert(text.clone()));
        strings
    }
}

fn as_real(value: &Value) -> Option<f64> {
    match value {
        Value::Int(int) => Some(int.to_f64()),
        Value::Real(real) => Some(real.get()),
        _ => None,
    }
}

fn bits_of(value: &Value) -> usize {
    match value {
        Value::Int(int) => int.bits() as usize,
        Value::Real(real) => {
            Int::truncating(real.get()).map_or(0, |int| int.bits().min(64) as usize)
        }
        _ => 0,
    }
}

/// A short string that a regular expression is likely to match.
fn sample(pattern: &Hir) -> String {
    match pattern.kind() {
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0).into_owned(),
        HirKind::Class(CharacterClass::Unicode(class)) => {
            let has =
                |c: &char| class.iter().any(|range| (range.start()..=range.end()).contains(c));
            let plain = ('a'..='z').chain('0'..='9').chain(' '..='~').find(has);
            plain.or(class.iter().next().map(|range| range.start())).into_iter().collect()
        }
        HirKind::Class(CharacterClass::Bytes(class)) => {
            class.iter().take(1).map(|range| char::from(range.end())).collect()
        }
        HirKind::Repetition(repetition) => sample(&repetition.sub).repeat(repetition.min as usize),
        HirKind::Capture(capture) => sample(&capture.sub),
        HirKind::Concat(parts) => parts.iter().map(sample).collect(),
        HirKind::Alternation(options) => sample(&options[0]),
        HirKind::Empty | HirKind::Look(_) => String::new(),
    }
}
