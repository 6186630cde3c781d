//! What a quantified Boolean formula is.

use std::fmt;

/// A closed formula in prenex conjunctive normal form.
///
/// It prints as QDIMACS that [`Qbf::parse`] reads back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Qbf {
    /// Outermost first.
    pub(super) prefix: Vec<Variable>,
    pub(super) clauses: Vec<Vec<Literal>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Variable {
    /// What the file calls it.
    pub(super) number: u64,
    pub(super) quantifier: Quantifier,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantifier {
    Exists,
    Forall,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Literal {
    /// The variable's place in the prefix.
    pub(super) level: usize,
    pub(super) positive: bool,
}

impl fmt::Display for Qbf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let greatest = self.prefix.iter().map(|variable| variable.number).max().unwrap_or(0);
        writeln!(f, "p cnf {greatest} {}", self.clauses.len())?;
        for block in self.prefix.chunk_by(|a, b| a.quantifier == b.quantifier) {
            f.write_str(if block[0].quantifier == Quantifier::Exists { "e" } else { "a" })?;
            block.iter().try_for_each(|variable| write!(f, " {}", variable.number))?;
            writeln!(f, " 0")?;
        }
        for clause in &self.clauses {
            for literal in clause {
                let sign = if literal.positive { "" } else { "-" };
                write!(f, "{sign}{} ", self.prefix[literal.level].number)?;
            }
            writeln!(f, "0")?;
        }
        Ok(())
    }
}
