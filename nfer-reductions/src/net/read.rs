//! Reads a net in the `.spec` format of the tool mist.

use std::collections::HashMap;

use nfer_base::text::scalar::is_digits;
use nfer_base::wording::cited;
use nfer_core::{Diagnostic, Source};

use super::model::{Constraint, Net, Tokens, Transition, Update};
use super::words::Words;
use crate::limits::{self, Limit};

const KEYWORDS: [&str; 6] = ["vars", "rules", "init", "target", "invariants", "true"];

const VARS: &str = "a net starts as in `vars idle busy rules`, and a place's name has ASCII \
                    letters, digits and `_`; a comment starts with `#`";
const RULES: &str = "a rule reads `x >= 1, y = 0 -> x' = x - 1, y' = y + z + 1, z' = 0;`, and \
                     `init` follows the last one";
const INIT: &str = "`init` names a place at most once, as in `x = 0, y >= 1, z in [2, 5]`, and \
                    `target` follows it";
const TARGET: &str = "a target reads `x >= 1, y = 0, z in [2, 5]`; a constraint with no comma \
                      before it starts another alternative";
const INVARIANTS: &str = "an invariant reads `x = 1, y = 2`; they are not used, and may be removed";

impl Net {
    /// Reads the sections `vars`, `rules`, `init`, `target` and, if it is there, `invariants`.
    ///
    /// A place that `init` leaves out may start with any number of tokens. The invariants are
    /// hints that may be wrong, so only their syntax is checked.
    pub fn parse(source: &Source) -> Result<Net, Diagnostic> {
        let mut reader = Reader { words: Words::new(source), numbers: HashMap::new(), letters: 0 };
        let net = Net {
            places: reader.places()?,
            transitions: reader.transitions()?,
            initial: reader.initial()?,
            target: reader.alternatives(TARGET)?,
        };
        if reader.words.accept("invariants") && reader.is_at_name() {
            reader.alternatives(INVARIANTS)?;
        }
        match reader.words.next {
            "" => Ok(net),
            _ => Err(reader.words.expected("a constraint or the end of the file")),
        }
    }
}

struct Reader<'a> {
    words: Words<'a>,
    /// The position of each place in `vars`.
    numbers: HashMap<&'a str, usize>,
    /// The length of all their names.
    letters: usize,
}

impl Reader<'_> {
    fn places(&mut self) -> Result<Vec<String>, Diagnostic> {
        self.words.help = VARS;
        self.words.expect("vars")?;
        let mut places = Vec::new();
        while places.is_empty() || !self.words.accept("rules") {
            if !self.is_at_name() {
                let what = if places.is_empty() { "a place" } else { "a place or `rules`" };
                return Err(self.words.expected(what));
            }
            let name = self.words.take();
            if self.numbers.insert(name, places.len()).is_some() {
                return Err(self.twice(name, "declared"));
            }
            self.check(limits::PLACE_NAME, name.len())?;
            self.letters += name.len();
            self.check_size(0)?;
            places.push(name.to_owned());
        }
        Ok(places)
    }

    fn transitions(&mut self) -> Result<Vec<Transition>, Diagnostic> {
        self.words.help = RULES;
        let mut transitions = Vec::new();
        while !self.words.accept("init") {
            if !self.is_at_name() && self.words.next != "true" {
                return Err(self.words.expected("a rule or `init`"));
            }
            let guards = self.constraints()?;
            self.words.expect("->")?;
            let mut updates = Vec::new();
            while !self.words.accept(";") {
                if !updates.is_empty() && !self.words.accept(",") {
                    return Err(self.words.expected("`,` or `;`"));
                }
                updates.push(self.update(&updates)?);
            }
            transitions.push(Transition { guards, updates });
            self.check_size(transitions.len())?;
        }
        Ok(transitions)
    }

    fn update(&mut self, earlier: &[Update]) -> Result<Update, Diagnostic> {
        let place = self.place()?;
        if earlier.iter().any(|update| update.place == place) {
            return Err(self.twice(self.words.latest, "updated"));
        }
        self.words.expect("'")?;
        self.words.expect("=")?;
        let mut sources = Vec::new();
        let constant = loop {
            if !self.is_at_name() {
                break self.number("a place or a number")?.into();
            }
            sources.push(self.place()?);
            self.check(limits::SUM, sources.len())?;
            if self.words.accept("-") {
                break -i128::from(self.number("a number")?);
            } else if !self.words.accept("+") {
                break 0;
            }
        };
        Ok(Update { place, sources, constant })
    }

    fn initial(&mut self) -> Result<Vec<Tokens>, Diagnostic> {
        self.words.help = INIT;
        let mut given = vec![None; self.numbers.len()];
        let mut is_first = true;
        while !self.words.accept("target") {
            if !is_first && !self.words.accept(",") {
                return Err(self.words.expected("`,` or `target`"));
            }
            is_first = false;
            let place = self.place()?;
            if given[place].is_some() {
                return Err(self.twice(self.words.latest, "initialised"));
            }
            given[place] = Some(self.tokens()?);
        }
        Ok(given.into_iter().map(|tokens| tokens.unwrap_or(Tokens::at_least(0))).collect())
    }

    fn alternatives(&mut self, help: &'static str) -> Result<Vec<Vec<Constraint>>, Diagnostic> {
        self.words.help = help;
        let mut alternatives = vec![self.constraints()?];
        while self.is_at_name() || self.words.next == "true" {
            alternatives.push(self.constraints()?);
            self.check(limits::ALTERNATIVES, alternatives.len())?;
        }
        Ok(alternatives)
    }

    fn constraints(&mut self) -> Result<Vec<Constraint>, Diagnostic> {
        let mut constraints = Vec::new();
        loop {
            if !self.words.accept("true") {
                constraints.push((self.place()?, self.tokens()?));
            }
            if !self.words.accept(",") {
                return Ok(constraints);
            }
        }
    }

    fn tokens(&mut self) -> Result<Tokens, Diagnostic> {
        if !["=", ">=", "<=", ">", "<", "in"].contains(&self.words.next) {
            return Err(self.words.expected("`=`, `>=`, `<=`, `>`, `<` or `in`"));
        }
        let relation = self.words.take();
        if relation == "in" {
            self.words.expect("[")?;
        }
        let number = self.number("a number")?;
        let tokens = match relation {
            "=" => Some(Tokens::exactly(number)),
            ">=" => Some(Tokens::at_least(number)),
            "<=" => Some(Tokens::between(0, number)),
            ">" => number.checked_add(1).map(Tokens::at_least),
            "<" => number.checked_sub(1).map(|most| Tokens::between(0, most)),
            _ => {
                self.words.expect(",")?;
                let most = self.number("a number")?;
                self.words.expect("]")?;
                (number <= most).then_some(Tokens::between(number, most))
            }
        };
        tokens.ok_or_else(|| self.words.error_at(relation, "no number below 2^64 is in this range"))
    }

    fn place(&mut self) -> Result<usize, Diagnostic> {
        if !self.is_at_name() {
            return Err(self.words.expected("a place"));
        }
        let name = self.words.take();
        let unknown = || format!("{} is not among the places in `vars`", cited(name));
        self.numbers.get(name).copied().ok_or_else(|| self.words.error_at(name, unknown()))
    }

    fn number(&mut self, what: &str) -> Result<u64, Diagnostic> {
        if !is_digits(self.words.next) {
            return Err(self.words.expected(what));
        }
        let digits = self.words.take();
        digits.parse().map_err(|_| self.words.error_at(digits, "a number must be below 2^64"))
    }

    /// Names are ASCII, since nfer would take two spellings of one accented letter for one key.
    fn is_at_name(&self) -> bool {
        let word = self.words.next;
        word.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && word.is_ascii()
            && !KEYWORDS.contains(&word)
    }

    fn twice(&self, name: &str, verb: &str) -> Diagnostic {
        self.words.error_at(name, format!("the place {} is {verb} twice", cited(name)))
    }

    /// Each transition and each place may become a rule, and each such rule lists every place.
    fn check_size(&self, transitions: usize) -> Result<(), Diagnostic> {
        self.check(limits::NET, self.letters * (self.numbers.len() + transitions))?;
        self.check(limits::TRANSITIONS, transitions)
    }

    fn check(&self, limit: Limit, found: usize) -> Result<(), Diagnostic> {
        limit.check(found).map_err(|over| self.words.error_at(self.words.latest, over.to_string()))
    }
}
