//! Reads QDIMACS and DIMACS, tolerating the departures from the standard that real files have.

use std::collections::{BTreeSet, HashMap};

use nfer_base::wording::cited;
use nfer_core::{Diagnostic, Source};

use super::formula::{Literal, Qbf, Quantifier, Variable};
use crate::limits;
use crate::text::{PointAt, in_problem};

const FORMAT: &str = "after `p cnf VARIABLES CLAUSES` come quantifiers such as `a 1 2 0` and \
                      `e 3 0`, then clauses such as `1 -3 0`; a comment starts with `c`";

impl Qbf {
    /// Reads a formula in QDIMACS, and returns it with any warnings.
    ///
    /// Free variables are the outermost existential ones, so plain DIMACS asks for satisfiability.
    /// An empty clause is false and an empty matrix true. Wrong counts in the header are warnings.
    pub fn parse(source: &Source) -> Result<(Qbf, Vec<Diagnostic>), Diagnostic> {
        let mut reader = Reader {
            source,
            header: None,
            prefix: Vec::new(),
            mentions: HashMap::new(),
            clauses: Vec::new(),
            open: None,
        };
        for line in source.text().lines().map(str::trim) {
            match line.split_whitespace().next() {
                // The files of SATLIB end with `%` and a stray `0`.
                Some("%") if reader.ends_at(line) => break,
                Some("p" | "P") => reader.header(line)?,
                _ if line.starts_with(['c', 'C']) => {}
                _ => line
                    .split_whitespace()
                    .take_while(|&word| word != "c")
                    .try_for_each(|word| reader.word(word))?,
            }
        }
        reader.finish()
    }
}

struct Reader<'a> {
    source: &'a Source,
    header: Option<Header<'a>>,
    prefix: Vec<Variable>,
    /// Where each variable is first named.
    mentions: HashMap<u64, &'a str>,
    clauses: Vec<Vec<i64>>,
    /// The block or clause that still lacks its `0`.
    open: Option<Open<'a>>,
}

struct Header<'a> {
    line: &'a str,
    variables: u64,
    clauses: usize,
}

struct Open<'a> {
    /// `None` for a clause.
    quantifier: Option<Quantifier>,
    first: &'a str,
    latest: &'a str,
}

impl<'a> Reader<'a> {
    fn fault(&self, piece: &str, message: impl Into<String>, help: &str) -> Diagnostic {
        self.source.error_at(piece, message).with_help(help)
    }

    /// Whether nothing but SATLIB's closing marks follows the start of this line.
    fn ends_at(&self, line: &str) -> bool {
        let rest = &self.source.text()[self.source.offset_of(line)..];
        rest.split_whitespace().all(|word| word == "%" || word == "0")
    }

    fn header(&mut self, line: &'a str) -> Result<(), Diagnostic> {
        if self.header.is_some() || !self.prefix.is_empty() || !self.clauses.is_empty() {
            return Err(self.fault(line, "a `p` line comes once, before the formula", FORMAT));
        }
        let words: Vec<_> = line.split_whitespace().take_while(|&word| word != "c").collect();
        if let [_, format, variables, clauses] = words[..]
            && format.eq_ignore_ascii_case("cnf")
            && let (Ok(variables), Ok(clauses)) = (variables.parse(), clauses.parse())
        {
            self.header = Some(Header { line, variables, clauses });
            return Ok(());
        }
        Err(self.fault(line, "the header is not `p cnf` and two counts", FORMAT))
    }

    fn word(&mut self, word: &'a str) -> Result<(), Diagnostic> {
        match word {
            "e" | "E" => self.begin_block(Quantifier::Exists, word),
            "a" | "A" => self.begin_block(Quantifier::Forall, word),
            _ => self.number(word),
        }
    }

    fn begin_block(&mut self, quantifier: Quantifier, word: &'a str) -> Result<(), Diagnostic> {
        if !self.clauses.is_empty() {
            let help = "move every `a` and `e` line above the first clause";
            return Err(self.fault(word, "a quantifier comes after a clause", help));
        }
        match self.open.replace(Open { quantifier: Some(quantifier), first: word, latest: word }) {
            Some(unfinished) => Err(self.unfinished(&unfinished)),
            None => Ok(()),
        }
    }

    fn number(&mut self, word: &'a str) -> Result<(), Diagnostic> {
        let is_literal = |&n: &i64| n != i64::MIN && (n != 0 || !word.starts_with('-'));
        let Some(number) = word.parse().ok().filter(is_literal) else {
            let error = format!("expected a variable's number or `0`, found {}", cited(word));
            return Err(self.fault(word, error, FORMAT));
        };
        let open = self.open.get_or_insert_with(|| {
            self.clauses.push(Vec::new());
            Open { quantifier: None, first: word, latest: word }
        });
        open.latest = word;
        let quantifier = open.quantifier;
        if number == 0 {
            self.open = None;
            return Ok(());
        }

        let variable = number.unsigned_abs();
        let first = *self.mentions.entry(variable).or_insert(word);
        let over = limits::VARIABLES.check(self.mentions.len());
        over.map_err(|error| self.source.error_at(word, error.to_string()))?;
        match quantifier {
            None => self.clauses.last_mut().into_iter().for_each(|clause| clause.push(number)),
            Some(_) if number < 0 => {
                let help = "drop the sign, or end the block of quantifiers with `0` before it";
                return Err(self.fault(word, "a quantified variable has a sign", help));
            }
            Some(_) if !std::ptr::eq(first, word) => {
                let help = format!(
                    "it is first quantified on line {}; check that each block ends with `0`",
                    self.source.line_at(first)
                );
                return Err(self.fault(word, format!("{variable} is quantified twice"), &help));
            }
            Some(quantifier) => self.prefix.push(Variable { number: variable, quantifier }),
        }
        Ok(())
    }

    fn unfinished(&self, open: &Open) -> Diagnostic {
        let what = if open.quantifier.is_some() { "block of quantifiers" } else { "clause" };
        self.fault(open.first, format!("this {what} never ends"), "end each one with `0`")
    }

    fn finish(self) -> Result<(Qbf, Vec<Diagnostic>), Diagnostic> {
        if self.header.is_none() && self.prefix.is_empty() && self.clauses.is_empty() {
            let error = in_problem(Diagnostic::error("the file holds no formula"));
            return Err(error.in_file(self.source.name()).with_help(FORMAT));
        }
        let mut warnings = self.check_header();
        if let Some(open) = &self.open {
            // An unfinished clause that spans lines is more likely several clauses that all lack
            // their `0`, so it is an error.
            let one_line = self.source.line_at(open.first) == self.source.line_at(open.latest);
            if open.quantifier.is_some() || !one_line {
                return Err(self.unfinished(open));
            }
            let warning = self.source.warning_at(open.latest, "the last clause lacks its `0`");
            warnings.push(warning.with_help("see that the file was not cut short"));
        }

        let mut free: BTreeSet<u64> = self.mentions.keys().copied().collect();
        for variable in &self.prefix {
            free.remove(&variable.number);
        }
        let existential = |number| Variable { number, quantifier: Quantifier::Exists };
        let prefix: Vec<_> = free.into_iter().map(existential).chain(self.prefix).collect();
        let levels: HashMap<_, _> = prefix.iter().map(|v| v.number).zip(0..).collect();
        let literal = |&n: &i64| Literal { level: levels[&n.unsigned_abs()], positive: n > 0 };
        let clauses = self.clauses.iter().map(|clause| clause.iter().map(literal).collect());
        Ok((Qbf { prefix, clauses: clauses.collect() }, warnings))
    }

    fn check_header(&self) -> Vec<Diagnostic> {
        let Some(Header { line, variables, clauses }) = self.header else {
            let warning = in_problem(Diagnostic::warning("the formula has no `p cnf` line"));
            return vec![warning.in_file(self.source.name())];
        };
        let greatest = self.mentions.keys().copied().max().unwrap_or(0);
        let found = self.clauses.len();
        let faults = [
            (greatest > variables)
                .then(|| format!("the header allows variables up to {variables}, not {greatest}")),
            (found != clauses)
                .then(|| format!("the header counts {clauses} clauses, but the file has {found}")),
        ];
        let help = "the counts are ignored, and the whole formula is read";
        let warn = |fault| self.source.warning_at(line, fault).with_help(help);
        faults.into_iter().flatten().map(warn).collect()
    }
}
