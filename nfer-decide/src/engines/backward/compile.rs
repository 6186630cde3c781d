//! A rule as terms over the varying columns of its operands.

use nfer_base::value::Comparison;
use nfer_core::Int;
use nfer_lang::program::{
    ClockTest, Conjunct, Endpoint, Expr, Function, Operator, Pick, Program, Reduction, Rule, Side,
};

use super::constraint::{Domain, Effort, Kinds, Range, Term};
use super::relation::{Relations, Tracked};

/// A rule's expressions and clock predicate, simplified by what the summaries say.
pub struct Compiled {
    /// The domain of each variable: the left operand's, then the right's.
    pub variables: Vec<Domain>,
    /// How many variables belong to the left operand.
    pub left_width: usize,
    /// What must be true for the rule to make an interval, exclusion aside.
    pub conditions: Vec<Term>,
    /// What must be true for a right operand to exclude, if one may.
    pub exclusion: Option<Vec<Term>>,
    /// The value of each column of the head.
    pub outputs: Vec<Term>,
    /// The rule's own `end`, which may be too late for a timestamp.
    pub own_end: Option<Term>,
}

/// Compiles a rule, unless an operand that it needs has no intervals.
pub fn compile(
    program: &Program,
    relations: &Relations,
    rule: &Rule,
    effort: &Effort,
) -> Option<Compiled> {
    let columns = [Vec::new(), Vec::new()];
    let mut compiler =
        Compiler { program, relations, rule, effort, variables: Vec::new(), columns };
    let mut conditions = vec![compiler.declare(Side::Left)?];
    let left_width = compiler.variables.len();
    let right_is_in_order = compiler.declare(Side::Right);

    let mut exclusion = None;
    let mut period = compiler.period(Side::Left);
    conditions.extend(compiler.conjuncts(&program.guard(rule)));
    match rule.operator {
        Operator::Atomic => conditions.extend(compiler.conjuncts(&rule.condition)),
        Operator::Inclusive(_) => {
            conditions.push(right_is_in_order?);
            period = compiler.picked_period();
            conditions.extend(compiler.clock());
            conditions.extend(compiler.conjuncts(&rule.condition));
        }
        Operator::Group(_) | Operator::All => unreachable!("the engine declines groups"),
        Operator::Exclusive(_) => {
            exclusion = right_is_in_order.map(|in_order| {
                let clock = compiler.clock().chain([in_order]);
                without_truths(clock.chain(compiler.conjuncts(&rule.condition)).collect())
            });
        }
    }
    if let Some(endpoints) = &rule.endpoints {
        let own = |expr| compiler.fold(Term::Truncate(Box::new(compiler.term(expr))));
        period = endpoints.each_ref().map(own);
        let zero = Term::Constant(Domain::One(Some(Int::ZERO.into())));
        conditions.push(compiler.compare(&zero, Comparison::LessOrEqual, &period[0]));
        conditions.push(compiler.compare(&period[0], Comparison::LessOrEqual, &period[1]));
    }

    let outputs =
        relations[rule.head].columns.iter().map(|column| compiler.output(column, &period));
    Some(Compiled {
        outputs: outputs.collect(),
        own_end: rule.endpoints.is_some().then(|| period[1].clone()),
        variables: compiler.variables,
        left_width,
        conditions: without_truths(conditions),
        exclusion,
    })
}

fn without_truths(mut terms: Vec<Term>) -> Vec<Term> {
    terms.retain(|term| !matches!(term, Term::Constant(truth) if *truth == Domain::boolean(true)));
    terms
}

struct Compiler<'a> {
    program: &'a Program,
    relations: &'a Relations,
    rule: &'a Rule,
    effort: &'a Effort,
    variables: Vec<Domain>,
    /// For each side, the variable or constant of each column.
    columns: [Vec<Term>; 2],
}

impl Compiler<'_> {
    /// Gives an operand its variables, and returns the condition that relates its start to its end.
    /// Returns `None` if the rule lacks the operand, or its name has no intervals.
    fn declare(&mut self, side: Side) -> Option<Term> {
        let relation = &self.relations[self.rule.operand(side)?.name];
        for domain in relation.summary.as_ref()? {
            self.effort.add(2);
            self.columns[side as usize].push(if domain.is_point() {
                Term::Constant(domain.clone())
            } else {
                self.variables.push(domain.clone());
                Term::Variable(self.variables.len() - 1)
            });
        }
        let [start, end] = self.period(side);
        let op = if relation.instantaneous { Comparison::Equal } else { Comparison::LessOrEqual };
        Some(self.compare(&start, op, &end))
    }

    fn column(&self, side: Side, column: Tracked) -> Term {
        let name = self.rule.operand(side).expect("an expression reads only operands").name;
        let place = self.relations.place(name, column).expect("what is read has a column");
        self.columns[side as usize][place].clone()
    }

    fn period(&self, side: Side) -> [Term; 2] {
        [Endpoint::Start, Endpoint::End].map(|endpoint| self.column(side, Tracked::Time(endpoint)))
    }

    /// The operator's clock predicate.
    fn clock(&self) -> impl Iterator<Item = Term> {
        let time = |side, endpoint| self.column(side, Tracked::Time(endpoint));
        self.rule.operator.clock().iter().map(move |&ClockTest(left, op, right)| {
            self.compare(&time(Side::Left, left), op, &time(Side::Right, right))
        })
    }

    /// The period that the operator gives its result.
    fn picked_period(&self) -> [Term; 2] {
        [Endpoint::Start, Endpoint::End].map(|endpoint| {
            let time = |side| self.column(side, Tracked::Time(endpoint));
            match self.rule.operator.picks()[endpoint as usize] {
                Pick::Of(side) => time(side),
                pick => self.fold(Term::Extreme {
                    latest: pick == Pick::Later,
                    pair: Box::new([Side::Left, Side::Right].map(time)),
                }),
            }
        })
    }

    fn output(&self, column: &Tracked, period: &[Term; 2]) -> Term {
        let expr = match column {
            Tracked::Time(endpoint) => return period[*endpoint as usize].clone(),
            Tracked::Key(key) => self.rule.stored(key),
            Tracked::Rest => None,
        };
        expr.map_or(Term::Constant(Domain::ABSENT), |expr| {
            self.reduced(self.rule.map_reduction(), self.term(expr))
        })
    }

    fn conjuncts(&self, conjuncts: &[Conjunct]) -> impl Iterator<Item = Term> {
        conjuncts.iter().map(|conjunct| self.term(&conjunct.expr))
    }

    fn term(&self, expr: &Expr) -> Term {
        let both = |pair: &[Expr; 2]| Box::new([self.term(&pair[0]), self.term(&pair[1])]);
        match expr {
            Expr::Literal(value) => Term::Constant(Domain::One(Some(value.clone()))),
            Expr::Field(side, key) => self.column(*side, Tracked::Key(key.clone())),
            Expr::Time(side, endpoint) => self.column(*side, Tracked::Time(*endpoint)),
            Expr::Arithmetic(op, reduction, pair) => {
                self.reduced(*reduction, self.fold(Term::Arithmetic(*op, both(pair))))
            }
            Expr::Compare(op, pair) => self.fold(Term::Compare(*op, both(pair))),
            Expr::Call(function, arguments) => {
                self.call(function, arguments.iter().map(|each| self.term(each)).collect())
            }
            Expr::Aggregate(_) | Expr::Trace(_) => {
                unreachable!("the rules are timed, and have no groups")
            }
            Expr::Not(inner) => self.fold(Term::Not(Box::new(self.term(inner)))),
            Expr::And(all) | Expr::Or(all) => self.fold(Term::Junction {
                decisive: matches!(expr, Expr::Or(_)),
                operands: all.iter().map(|operand| self.term(operand)).collect(),
            }),
        }
    }

    /// A minimum or maximum of integers becomes a term that narrows better than a call.
    fn call(&self, function: &Function, arguments: Vec<Term>) -> Term {
        let is_int = |term: &Term| term.image(&self.variables, self.effort).kinds() == Kinds::NONE;
        if !matches!(function, Function::Min | Function::Max) || !arguments.iter().all(is_int) {
            return self.fold(Term::Call(function.clone(), arguments));
        }
        let latest = *function == Function::Max;
        let extreme = |a, b| self.fold(Term::Extreme { latest, pair: Box::new([a, b]) });
        arguments.into_iter().reduce(extreme).expect("a function has an argument")
    }

    fn compare(&self, left: &Term, op: Comparison, right: &Term) -> Term {
        self.fold(Term::Compare(op, Box::new([left.clone(), right.clone()])))
    }

    /// Wraps a term, unless its value always lies within the bound.
    fn reduced(&self, reduction: Reduction, term: Term) -> Term {
        let (Reduction::Wraps, Some(bound)) = (reduction, self.program.bound()) else {
            return term;
        };
        let ints = term.image(&self.variables, self.effort).ints();
        if ints.is_none_or(|ints| Range::below(bound.get()).covers(&ints)) {
            return term;
        }
        self.fold(Term::Wrap(bound.clone(), Box::new(term)))
    }

    /// Replaces a term that has only one value by that value.
    fn fold(&self, term: Term) -> Term {
        self.effort.add(2);
        let image = term.image(&self.variables, self.effort);
        if image.is_point() { Term::Constant(image.into_owned()) } else { term }
    }
}
