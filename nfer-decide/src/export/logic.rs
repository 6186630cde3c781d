//! Integer terms and formulas over them: what both target languages can say. Constants are folded
//! as they are built.

use nfer_base::value::{ArithmeticOp, Comparison, Int};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Number(Int),
    Variable(usize),
    /// The dividend of a `/` or a `%` is never negative, and the divisor never 0. All languages
    /// agree there.
    Arithmetic(ArithmeticOp, Box<[Term; 2]>),
    If(Box<Formula>, Box<[Term; 2]>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    Compare(Comparison, Box<[Term; 2]>),
    /// With no parts, it is true.
    All(Vec<Formula>),
    /// With no parts, it is false.
    Any(Vec<Formula>),
}

impl Term {
    pub fn number(number: i64) -> Term {
        Term::Number(number.into())
    }

    pub fn with(self, op: ArithmeticOp, other: Term) -> Term {
        if let (Term::Number(a), Term::Number(b)) = (&self, &other)
            && let Ok(Some(folded)) = op.on_integers(a, b)
        {
            return Term::Number(folded);
        }
        Term::Arithmetic(op, Box::new([self, other]))
    }

    pub fn is(self, comparison: Comparison, other: Term) -> Formula {
        match (&self, &other) {
            (Term::Number(a), Term::Number(b)) => Formula::constant(comparison.accepts(a.cmp(b))),
            _ => Formula::Compare(comparison, Box::new([self, other])),
        }
    }

    pub fn negated(self) -> Term {
        Term::number(0).with(ArithmeticOp::Subtract, self)
    }
}

impl Formula {
    pub const TRUE: Formula = Formula::All(Vec::new());
    pub const FALSE: Formula = Formula::Any(Vec::new());

    pub fn constant(truth: bool) -> Formula {
        if truth { Formula::TRUE } else { Formula::FALSE }
    }

    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        let mut all = Vec::new();
        for part in parts {
            match part {
                Formula::All(inner) => all.extend(inner),
                Formula::Any(none) if none.is_empty() => return Formula::FALSE,
                other => all.push(other),
            }
        }
        if all.len() == 1 { all.remove(0) } else { Formula::All(all) }
    }

    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::all(parts.into_iter().map(Formula::not)).not()
    }

    pub fn not(self) -> Formula {
        let each = |parts: Vec<Formula>| parts.into_iter().map(Formula::not).collect();
        match self {
            Formula::Compare(comparison, sides) => Formula::Compare(comparison.negated(), sides),
            Formula::All(parts) => Formula::Any(each(parts)),
            Formula::Any(parts) => Formula::All(each(parts)),
        }
    }

    pub fn and(&self, other: &Formula) -> Formula {
        Formula::all([self.clone(), other.clone()])
    }

    /// If-then-else: `yes` where this formula holds, and `no` elsewhere.
    pub fn then(&self, yes: Term, no: Term) -> Term {
        match self {
            _ if *self == Formula::TRUE || yes == no => yes,
            _ if *self == Formula::FALSE => no,
            _ => Term::If(Box::new(self.clone()), Box::new([yes, no])),
        }
    }
}

/// A relation with its arguments.
#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: String,
    pub arguments: Vec<Term>,
}

/// The head holds wherever the body does.
#[derive(Clone, Debug)]
pub struct Clause {
    /// Where it comes from, for a comment.
    pub origin: Option<String>,
    pub head: Atom,
    /// The positive atoms of the body. Their arguments are the first variables.
    pub premises: Vec<Atom>,
    /// An atom that the body negates.
    pub absent: Option<Atom>,
    /// The number and the value of each further variable, after those that it depends on.
    pub definitions: Vec<(usize, Term)>,
    pub condition: Formula,
    /// The number of variables.
    pub variables: usize,
}
