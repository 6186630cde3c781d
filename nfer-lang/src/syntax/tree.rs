//! A specification as it is written.

use nfer_base::interval::Symbol;
use nfer_base::source::{Source, Span};
use nfer_base::value::{ArithmeticOp, Comparison, Value};

use super::checks::{Quantity, TestHead};
use super::directives::Directives;
use super::duration::Duration;
use super::sources::SourceHead;
use crate::program::{Endpoint, Operator};

#[derive(Debug)]
pub struct File {
    /// The text that the spans point into, with all that is included.
    pub source: Source,
    pub directives: Directives,
    /// At least one. A file without modules is a single module without a name.
    pub modules: Vec<Module>,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Symbol,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Module {
    pub name: Option<Name>,
    pub imports: Vec<Import>,
    pub constants: Vec<Constant>,
    pub patterns: Vec<Pattern>,
    pub sources: Vec<(SourceHead, Vec<Pattern>)>,
    pub rules: Vec<Rule>,
    pub expectations: Vec<Expectation>,
    pub tests: Vec<Test>,
    /// Where each expectation and each test stands, including the ignored tests of included files.
    pub checks: Vec<Span>,
}

/// `expect no X where c`, whose intervals are the one group of the rule `all X where c`.
#[derive(Debug)]
pub struct Expectation {
    pub quantity: Quantity,
    pub rule: Rule,
}

#[derive(Debug)]
pub struct Test {
    pub head: TestHead,
    pub expectations: Vec<Expectation>,
}

/// `event NAME = 'regex'`
#[derive(Debug)]
pub struct Pattern {
    pub name: Name,
    pub regex: Symbol,
    pub is_optional: bool,
    /// Where the string stands, with its quotes.
    pub span: Span,
}

#[derive(Debug)]
pub struct Import {
    pub module: Name,
    pub silent: bool,
}

#[derive(Debug)]
pub struct Constant {
    pub name: Name,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Rule {
    pub head: Name,
    pub body: Body,
    /// This is set if the rule is an `all`. The body is then its one operand.
    pub partition: Option<Partition>,
    /// The whole clause, and its expression.
    pub within: Option<(Span, Expr)>,
    pub condition: Option<Expr>,
    pub having: Option<Expr>,
    pub map: Vec<(Name, Expr)>,
    pub endpoints: Option<Box<[Expr; 2]>>,
    /// The whole `minimal` clause, and what follows `per`.
    pub minimal: Option<(Span, Vec<Expr>)>,
    pub span: Span,
}

/// How an `all` puts its intervals into groups.
#[derive(Debug, Default)]
pub struct Partition {
    pub per: Vec<Expr>,
    pub every: Option<Expr>,
    pub gap: Option<Expr>,
}

/// A rule's operands and operators in post-order, so the last is the whole body.
pub type Body = Vec<Part>;

#[derive(Debug)]
pub struct Part {
    pub kind: PartKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum PartKind {
    Operand {
        alias: Option<Name>,
        name: Name,
    },
    /// A temporal operator, with the indices of its two sides in the body.
    Join {
        operator: Operator,
        keyword: Span,
        sides: [usize; 2],
    },
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// The number of operators on the longest way down.
    pub depth: usize,
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Value),
    Constant(Symbol),
    Access(Box<Access>),
    Arithmetic(ArithmeticOp, Box<[Expr; 2]>),
    Compare(Comparison, Box<[Expr; 2]>),
    Not(Box<Expr>),
    Logic(Connective, Vec<Expr>),
    Duration(Box<Duration>),
    /// A function or an aggregate.
    Call(Box<Name>, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
}

/// `operand.member`
#[derive(Debug)]
pub struct Access {
    pub operand: Name,
    pub member: Member,
    /// Whether the member is in backticks, so that a hyphen in it cannot be a minus.
    pub quoted: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Member {
    Key(Symbol),
    Time(Endpoint),
}

impl ExprKind {
    pub fn children(&self) -> &[Expr] {
        match self {
            ExprKind::Literal(_)
            | ExprKind::Constant(_)
            | ExprKind::Access(_)
            | ExprKind::Duration(_) => &[],
            ExprKind::Arithmetic(_, pair) | ExprKind::Compare(_, pair) => &**pair,
            ExprKind::Not(operand) => std::slice::from_ref(operand),
            ExprKind::Logic(_, operands) | ExprKind::Call(_, operands) => operands,
        }
    }
}

impl Expr {
    /// The outermost subexpressions that `opens` does not look into, from left to right.
    fn frontier(&self, opens: impl Fn(&ExprKind) -> bool) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                let next = pending.pop()?;
                if !opens(&next.kind) {
                    return Some(next);
                }
                pending.extend(next.kind.children().iter().rev());
            }
        })
    }

    /// The literals, constants and accesses.
    pub fn leaves(&self) -> impl Iterator<Item = &Expr> {
        self.frontier(|kind| !kind.children().is_empty())
    }

    /// What the expression joins with `&`, through parentheses too.
    pub fn conjuncts(&self) -> impl Iterator<Item = &Expr> {
        self.frontier(|kind| matches!(kind, ExprKind::Logic(Connective::And, _)))
    }

    /// Whether two expressions are written alike, apart from spaces and redundant parentheses.
    pub fn is_like(&self, other: &Expr) -> bool {
        use ExprKind::*;
        let are_tops_alike = match (&self.kind, &other.kind) {
            (Literal(a), Literal(b)) => a == b,
            (Constant(a), Constant(b)) => a == b,
            (Access(a), Access(b)) => (&a.operand.text, &a.member) == (&b.operand.text, &b.member),
            (Arithmetic(a, _), Arithmetic(b, _)) => a == b,
            (Compare(a, _), Compare(b, _)) => a == b,
            (Not(_), Not(_)) => true,
            (Logic(a, _), Logic(b, _)) => a == b,
            (Duration(a), Duration(b)) => a == b,
            (Call(a, _), Call(b, _)) => a.text == b.text,
            _ => false,
        };
        let (ours, theirs) = (self.kind.children(), other.kind.children());
        are_tops_alike
            && (self.depth, ours.len()) == (other.depth, theirs.len())
            && ours.iter().zip(theirs).all(|(a, b)| a.is_like(b))
    }

    /// The mentions of operands.
    pub fn accesses(&self) -> impl Iterator<Item = &Access> {
        self.leaves().filter_map(|leaf| match &leaf.kind {
            ExprKind::Access(access) => Some(&**access),
            _ => None,
        })
    }
}
