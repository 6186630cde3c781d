//! Checks a rule's clauses, and finds the *reader* of each expression: the operator whose flat rule
//! evaluates it. A conjunct of the `where` goes to the lowest operator that has all its operands
//! below it, and every other clause to the outermost one, the *root*.

use std::collections::BTreeMap;

use nfer_base::interval::{Order, Symbol, Time};
use nfer_base::source::{Source, Span};
use nfer_base::value::Int;
use nfer_base::{Diagnostic, Value};

use super::Checked;
use super::carry::Carried;
use super::constants::Constants;
use super::kind::Kind;
use super::lower::{Typed, lower, require};
use super::modules::ModuleId;
use super::shape::Shape;
use super::site::Site;
use super::time::WithinClause;
use crate::options::Settings;
use crate::program::{
    Aggregate, Conjunct, Expr, Function, Operator, Partition, Side, Split, Statistic,
};
use crate::syntax::Notes;
use crate::syntax::tree::{self, ExprKind, Member, Name};

/// What the clauses of one rule are checked against.
pub struct Clauses<'c, 'a> {
    pub source: &'a Source,
    pub settings: &'a Settings,
    pub constants: &'c mut Constants<'a>,
    pub notes: &'c mut Notes,
    pub module: ModuleId,
    pub shape: &'c Shape<'a>,
    pub carried: Carried,
    /// The different aggregates that the clauses have used so far.
    pub aggregates: Vec<Aggregate>,
    /// The `per` expressions of an `all`, as written and as checked.
    pub shared: Vec<(&'a tree::Expr, Typed)>,
    pub calls_functions: bool,
}

/// Which clause an expression is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Clause {
    Where,
    /// The `per` of an `all`.
    Partition,
    Having,
    Map,
    Endpoints,
    Per,
}

impl<'a> Clauses<'_, 'a> {
    /// Checks a conjunct of the `where`, and gives it with the index of its reader.
    pub fn conjunct(&mut self, written: &'a tree::Expr) -> Checked<(usize, Conjunct)> {
        let mut lowest = None;
        for access in written.accesses().filter(|access| !self.shape.is_trace(&access.operand)) {
            let above = match self.shape.is_result(&access.operand) {
                true => self.shape.root(),
                false => self.shape.parent(self.shape.find(&access.operand)?).0,
            };
            lowest = Some(lowest.map_or(above, |other| self.shape.common_ancestor(above, other)));
        }
        let reader = lowest.unwrap_or(self.shape.root());
        let typed = lower(
            &mut Site { clauses: self, reader, clause: Clause::Where, in_aggregate: false },
            written,
        )?;
        require(self.source, written, typed.kind, Kind::Boolean, "`where`")?;
        Ok((reader, Conjunct::new(typed.expr, written.span.clone(), self.settings.bound.as_ref())))
    }

    /// A conjunct of the `having`.
    pub fn having(&mut self, written: &'a tree::Expr) -> Checked<Conjunct> {
        if !self.is_group() {
            let error = self
                .source
                .error(written.span.clone(), "only a `group` or an `all` has a `having`");
            return Err(error.with_help("write this condition in the `where`"));
        }
        let typed = self.at_root(written, Clause::Having)?;
        require(self.source, written, typed.kind, Kind::Boolean, "`having`")?;
        Ok(Conjunct::new(typed.expr, written.span.clone(), self.settings.bound.as_ref()))
    }

    /// Checks one of the expressions after `minimal per`. If it has a [rank](Self::rank), that
    /// follows as a second expression.
    pub fn per(&mut self, written: &'a tree::Expr) -> Checked<Vec<(Expr, Span)>> {
        let expr = self.at_root(written, Clause::Per)?.expr;
        let rank = self.rank(written, &expr)?;
        Ok(std::iter::once(expr).chain(rank).map(|each| (each, written.span.clone())).collect())
    }

    /// The expression for the rank of a bare `x.begin` or `x.end`, given its checked form `time`.
    /// Other expressions have no rank, and outside line order none has.
    fn rank(&mut self, written: &tree::Expr, time: &Expr) -> Checked<Option<Expr>> {
        let (Order::Line, ExprKind::Access(access)) =
            (self.constants.time_uses.order, &written.kind)
        else {
            return Ok(None);
        };
        Ok(match (&access.member, time) {
            _ if self.shape.is_trace(&access.operand) => None,
            (Member::Key(_), _) => None,
            (&Member::Time(at), Expr::Aggregate(_)) => {
                let rank = Expr::Call(Function::Rank, vec![Expr::Time(Side::Right, at)]);
                Some(self.add_aggregate(Statistic::First, rank, &written.span))
            }
            (&Member::Time(at), Expr::Field(..)) => {
                let operand = self.shape.find(&access.operand)?;
                Some(self.carried.read_rank(self.shape, (operand, at), self.shape.root()))
            }
            _ => Some(Expr::Call(Function::Rank, vec![time.clone()])),
        })
    }

    pub fn within(&mut self, (clause, written): &'a (Span, tree::Expr)) -> Checked<WithinClause> {
        Ok(WithinClause { ticks: self.ticks("within", written, 0)?, span: clause.clone() })
    }

    /// Evaluates the length after `within`, `every` or `gap`. It must be a constant number of
    /// ticks, and at least `least`.
    fn ticks(&mut self, word: &str, written: &'a tree::Expr, least: i64) -> Checked<Int> {
        let error = |needs: &str| {
            let help = "write a duration such as `30s`, or a whole number of ticks";
            Err(self
                .source
                .error(written.span.clone(), format!("`{word}` needs {needs}"))
                .with_help(help))
        };
        if written.accesses().next().is_some() {
            return error("a constant");
        }
        let typed = self.constants.exact(self.module, written)?;
        let uses = &mut self.constants.time_uses;
        if let Some(ticks) = typed.fixed.value() {
            uses.bare_ticks.push((ticks, written.span.clone()));
        }
        // Arithmetic on durations has its true value only once the trace's clock is known.
        let is_provisional = typed.mentions_time && uses.clock.is_none();
        match typed.expr {
            Expr::Literal(Value::Int(ticks)) if is_provisional || ticks >= least.into() => {
                Ok(ticks.max(least.into()))
            }
            _ if least == 0 => error("a whole number of ticks that is not negative"),
            _ => error("a whole number of ticks that is at least 1"),
        }
    }

    /// The groups of an `all`. Its other clauses may then use the `per` expressions.
    pub fn partition(&mut self, written: &'a tree::Partition) -> Checked<Partition> {
        let mut per = Vec::new();
        for expr in &written.per {
            let typed = self.at_root(expr, Clause::Partition)?;
            per.push(typed.expr.clone());
            per.extend(self.rank(expr, &typed.expr)?);
            self.shared.push((expr, typed));
        }
        let mut ticks = |word, expr, least| {
            Ok::<_, Diagnostic>(self.ticks(word, expr, least)?.to_u64().unwrap_or(Time::MAX))
        };
        let split = match (&written.every, &written.gap) {
            (Some(length), _) => Split::Every(ticks("every", length, 1)?),
            (_, Some(length)) => Split::Gap(ticks("gap", length, 0)?),
            _ => Split::Whole,
        };
        Ok(Partition { per, split })
    }

    pub(super) fn is_all(&self) -> bool {
        self.shape.operator(self.shape.root()) == Operator::All
    }

    pub(super) fn is_group(&self) -> bool {
        self.is_all() || matches!(self.shape.operator(self.shape.root()), Operator::Group(_))
    }

    /// The map, sorted by key.
    pub fn map(&mut self, entries: &'a [(Name, tree::Expr)]) -> Checked<Vec<(Symbol, Expr)>> {
        let mut map = BTreeMap::new();
        for (key, written) in entries {
            if map.insert(key.text.clone(), self.at_root(written, Clause::Map)?.expr).is_some() {
                let message = format!("the key `{}` is mapped twice", key.text);
                return Err(self.source.error(key.span.clone(), message).with_help("keep one"));
            }
        }
        Ok(map.into_iter().collect())
    }

    pub fn endpoints(&mut self, [begin, end]: &'a [tree::Expr; 2]) -> Checked<[Expr; 2]> {
        let mut timestamp = |written, clause| {
            let typed = self.at_root(written, Clause::Endpoints)?;
            require(self.source, written, typed.kind, Kind::Number, clause)?;
            // A timestamp of the flat rule's own operands has its rank with it. One that was
            // carried up or aggregated is a plain number, so its rank is attached.
            Ok::<_, Diagnostic>(match self.rank(written, &typed.expr)? {
                Some(rank) if !matches!(typed.expr, Expr::Time(..)) => {
                    Expr::Call(Function::Ranked, vec![typed.expr, rank])
                }
                _ => typed.expr,
            })
        };
        Ok([timestamp(begin, "`begin`")?, timestamp(end, "`end`")?])
    }

    /// Checks an expression that the outermost operator evaluates.
    fn at_root(&mut self, written: &'a tree::Expr, clause: Clause) -> Checked<Typed> {
        lower(
            &mut Site { reader: self.shape.root(), clauses: self, clause, in_aggregate: false },
            written,
        )
    }
}
