//! Checks a rule's clauses, and finds the operator that reads each.

use std::collections::BTreeMap;

use nfer_base::interval::{Order, Symbol, Time};
use nfer_base::source::{Source, Span};
use nfer_base::value::Int;
use nfer_base::{Diagnostic, Value};

use super::calls::AggregateCall;
use super::carry::Cargo;
use super::constants::Constants;
use super::kind::Kind;
use super::lower::{Context, Fixed, Typed, lower, require};
use super::modules::ModuleId;
use super::shape::Shape;
use super::time::WithinClause;
use super::{Checked, traps};
use crate::options::Settings;
use crate::program::{
    Aggregate, Conjunct, Endpoint, Expr, Function, Operator, Partition, Pick, Reduction, Side,
    Split, Statistic,
};
use crate::syntax::duration::Duration;
use crate::syntax::limits::MAX_CARRIED;
use crate::syntax::tree::{self, Access, ExprKind, Member, Name};
use crate::syntax::{Notes, backticked, quote_name};

/// What the clauses of one rule are checked against.
pub struct Clauses<'c, 'a> {
    pub source: &'a Source,
    pub settings: &'a Settings,
    pub constants: &'c mut Constants<'a>,
    pub notes: &'c mut Notes,
    pub module: ModuleId,
    pub shape: &'c Shape<'a>,
    pub cargo: Cargo,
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
    /// A conjunct, with the lowest operator that has all its operands below it.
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
            &mut Place { clauses: self, reader, clause: Clause::Where, in_aggregate: false },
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
        let typed = self.output(written, Clause::Having)?;
        require(self.source, written, typed.kind, Kind::Boolean, "`having`")?;
        Ok(Conjunct::new(typed.expr, written.span.clone(), self.settings.bound.as_ref()))
    }

    /// One of the expressions after `minimal per`, and its rank if it keeps one.
    pub fn per(&mut self, written: &'a tree::Expr) -> Checked<Vec<(Expr, Span)>> {
        let expr = self.output(written, Clause::Per)?.expr;
        let rank = self.rank(written, &expr)?;
        Ok(std::iter::once(expr).chain(rank).map(|each| (each, written.span.clone())).collect())
    }

    /// In line order, the rank of a `.begin` or an `.end` that stands alone, given its checked form.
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
                Some(self.cargo.read_rank(self.shape, (operand, at), self.shape.root()))
            }
            _ => Some(Expr::Call(Function::Rank, vec![time.clone()])),
        })
    }

    pub fn within(&mut self, (clause, written): &'a (Span, tree::Expr)) -> Checked<WithinClause> {
        Ok(WithinClause { ticks: self.ticks("within", written, 0)?, span: clause.clone() })
    }

    /// The constant number of ticks after a word, which is at least `least`.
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
        if let Fixed::Literal(ticks) | Fixed::Computed(ticks) = typed.fixed {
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
            let typed = self.output(expr, Clause::Partition)?;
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

    /// `this.begin` or `this.end`: a timestamp that the outermost operator gives its result.
    fn result_time(&self, endpoint: Endpoint) -> Expr {
        let both = |at: Endpoint| vec![Expr::Time(Side::Left, at), Expr::Time(Side::Right, at)];
        match self.shape.operator(self.shape.root()).picks()[endpoint as usize] {
            Pick::Of(side) => Expr::Time(side, endpoint),
            Pick::Earlier => Expr::Call(Function::Min, both(endpoint)),
            Pick::Later => Expr::Call(Function::Max, both(endpoint)),
        }
    }

    /// The map, sorted by key.
    pub fn map(&mut self, entries: &'a [(Name, tree::Expr)]) -> Checked<Vec<(Symbol, Expr)>> {
        let mut map = BTreeMap::new();
        for (key, written) in entries {
            if map.insert(key.text.clone(), self.output(written, Clause::Map)?.expr).is_some() {
                let message = format!("the key `{}` is mapped twice", key.text);
                return Err(self.source.error(key.span.clone(), message).with_help("keep one"));
            }
        }
        Ok(map.into_iter().collect())
    }

    pub fn endpoints(&mut self, [begin, end]: &'a [tree::Expr; 2]) -> Checked<[Expr; 2]> {
        let mut timestamp = |written, clause| {
            let typed = self.output(written, Clause::Endpoints)?;
            require(self.source, written, typed.kind, Kind::Number, clause)?;
            // A timestamp of the rule's own operands keeps its place without being told.
            Ok::<_, Diagnostic>(match self.rank(written, &typed.expr)? {
                Some(rank) if !matches!(typed.expr, Expr::Time(..)) => {
                    Expr::Call(Function::Ranked, vec![typed.expr, rank])
                }
                _ => typed.expr,
            })
        };
        Ok([timestamp(begin, "`begin`")?, timestamp(end, "`end`")?])
    }

    fn output(&mut self, written: &'a tree::Expr, clause: Clause) -> Checked<Typed> {
        lower(
            &mut Place { reader: self.shape.root(), clauses: self, clause, in_aggregate: false },
            written,
        )
    }

    /// Refuses `x.n-1`, which could be a key or a difference, unless the C tool's reading is on.
    fn check_hyphens(&mut self, access: &Access, span: &Span) -> Checked<()> {
        let (Member::Key(key), false) = (&access.member, access.quoted) else { return Ok(()) };
        let is_operand = |text: &str| {
            text.bytes().all(|byte| byte.is_ascii_digit()) || self.constants.scope.has(text)
        };
        let splits = key.match_indices('-').map(|(at, _)| (&key[..at], &key[at + 1..]));
        let Some((before, after)) = splits.into_iter().find(|(_, after)| {
            is_operand(after) || after.split_once('-').is_some_and(|(next, _)| is_operand(next))
        }) else {
            return Ok(());
        };
        let operand = quote_name(&access.operand.text);
        let help = format!(
            "write {operand}.{before} - {after} to subtract, or {operand}.{} for the key",
            backticked(key)
        );
        if !self.settings.compat {
            let message = format!("`{operand}.{key}` could be a subtraction or a key");
            return Err(self.source.error(span.clone(), message).with_help(help));
        }
        self.notes.remarks.add(|| {
            let message = format!("`‹compat›` reads the key `{key}`; without it this is an error");
            self.source.warning(span.clone(), message).with_help(help)
        });
        Ok(())
    }
}

/// One expression's place in its rule.
pub(super) struct Place<'p, 'c, 'a> {
    pub clauses: &'p mut Clauses<'c, 'a>,
    /// The operator whose flat rule evaluates the expression.
    pub reader: usize,
    pub clause: Clause,
    /// Whether the expression is the argument of an aggregate.
    pub in_aggregate: bool,
}

impl Place<'_, '_, '_> {
    /// Whether the clause says which intervals are in a group, and so comes before there is one.
    pub fn forms_groups(&self) -> bool {
        matches!(self.clause, Clause::Where | Clause::Partition)
    }

    /// Whether the expression is about one member of a group, and not about the whole.
    fn is_of_member(&self) -> bool {
        self.in_aggregate || self.forms_groups()
    }

    /// `this` and `trace` have two timestamps, and no keys.
    fn built_in(&mut self, Access { operand, member, .. }: &Access, span: &Span) -> Checked<Typed> {
        let refuse =
            |message, help| Err(self.source().error(span.clone(), message).with_help(help));
        match *member {
            Member::Key(_) => refuse(
                format!("`{}` has only `begin` and `end`", operand.text),
                "its span runs from `.begin` to `.end`; a key is read from the operand that has it",
            ),
            Member::Time(at) if self.clauses.shape.is_trace(operand) => {
                Ok(super::time::of_trace(&mut self.clauses.constants.time_uses, at, span))
            }
            Member::Time(_) if self.clauses.is_all() && self.forms_groups() => refuse(
                "`this` has no span until the group is formed".to_owned(),
                "use the timestamps of the operand",
            ),
            Member::Time(at) => {
                Ok(Typed::of(self.clauses.result_time(at), Kind::Number).in_ticks())
            }
        }
    }

    /// An excluded operand exists only within the test of its `unless`, and a grouped one also
    /// within an aggregate.
    fn check_exclusion(&self, operand: usize, name: &Name) -> Checked<()> {
        let (fault, help) = match (self.clauses.shape.excluded_by(operand), self.clause) {
            (None, _) => return Ok(()),
            (Some(unless), Clause::Where) if unless >= self.reader => return Ok(()),
            (Some(group), _) if group == self.reader && self.clauses.is_group() => {
                if self.is_of_member() {
                    return Ok(());
                }
                let label = quote_name(&name.text);
                let message = format!("`{}` stands for a whole group here", name.text);
                let or_per = if self.clauses.is_all() {
                    ", or an expression as it is written after `per`"
                } else {
                    ""
                };
                let help = format!(
                    "use an aggregate, such as `count({label})` or `max({label}.end)`{or_per}"
                );
                return Err(self.source().error(name.span.clone(), message).with_help(help));
            }
            (_, Clause::Where) => (
                "one condition cannot mention both it and an operand outside that `unless`",
                "split the condition at an `&`, or move the `unless` outward",
            ),
            (_, Clause::Map) => ("`map` cannot mention it", NO_SUCH_INTERVAL),
            (_, Clause::Having) => ("`having` cannot mention it", NO_SUCH_INTERVAL),
            (_, Clause::Per | Clause::Partition) => {
                ("`minimal per` cannot mention it", NO_SUCH_INTERVAL)
            }
            (_, Clause::Endpoints) => ("`begin` and `end` cannot mention it", NO_SUCH_INTERVAL),
        };
        let message = format!("`{}` is excluded, so {fault}", name.text);
        Err(self.source().error(name.span.clone(), message).with_help(help))
    }
}

const NO_SUCH_INTERVAL: &str =
    "the rule fires when there is no such interval; use an operand on the left of the `unless`";

impl<'a> Context<'a> for Place<'_, '_, 'a> {
    fn source(&self) -> &Source {
        self.clauses.source
    }

    fn reduction(&self) -> Reduction {
        if self.clause == Clause::Endpoints { Reduction::Exact } else { Reduction::Wraps }
    }

    fn constant(&mut self, name: &'a Symbol, span: &Span) -> Checked<Typed> {
        let reduction = self.reduction();
        self.clauses.constants.substitute(self.clauses.module, name, span, reduction)
    }

    fn access(&mut self, access: &'a Access, span: &Span) -> Checked<Typed> {
        if self.clauses.shape.is_result(&access.operand)
            || self.clauses.shape.is_trace(&access.operand)
        {
            return self.built_in(access, span);
        }
        let operand = self.clauses.shape.find(&access.operand)?;
        self.check_exclusion(operand, &access.operand)?;
        self.clauses.check_hyphens(access, span)?;
        let Clauses { cargo, shape, settings, source, .. } = self.clauses;
        let expr = cargo.read(shape, (operand, &access.member), self.reader, settings.minimal);
        if cargo.size > MAX_CARRIED {
            let message =
                format!("this nested rule carries more than the limit of {MAX_CARRIED} values up");
            return Err(source
                .error(span.clone(), message)
                .with_help("split it into several rules"));
        }
        Ok(match access.member {
            Member::Time(_) => Typed::of(expr, Kind::Number).in_ticks(),
            Member::Key(_) => Typed::of(expr, Kind::Any),
        })
    }

    fn duration(&mut self, duration: &Duration, span: &Span) -> Checked<Typed> {
        super::time::ticks(
            self.clauses.source,
            &mut self.clauses.constants.time_uses,
            duration,
            span,
        )
    }

    fn aggregate(&mut self, call: AggregateCall, written: &'a tree::Expr) -> Checked<Typed> {
        self.check_aggregate(call, written)
    }

    /// The members of an `all`'s group agree on each `per` expression, so the first one's value serves.
    fn as_whole(&mut self, written: &tree::Expr) -> Option<Typed> {
        let mut shared = self.clauses.shared.iter().filter(|_| !self.is_of_member());
        let (_, typed) = shared
            .find(|(per, _)| per.is_like(written) && per.accesses().next().is_some())?
            .clone();
        Some(Typed {
            expr: self.clauses.add_aggregate(Statistic::First, typed.expr, &written.span),
            ..typed
        })
    }

    fn inspect(&mut self, written: &tree::Expr, operands: &[Typed]) {
        let Clauses { settings, notes, source, constants, calls_functions, .. } = self.clauses;
        *calls_functions |= matches!(written.kind, ExprKind::Call(..));
        constants.time_uses.bare_ticks.extend(traps::bare_ticks(written, operands));
        if let Some(bound) = settings.bound.as_ref().filter(|_| self.clause != Clause::Endpoints) {
            traps::wrapped_time(source, bound, written, operands, &mut notes.warnings);
            traps::beyond_bound(source, bound, written, operands, &mut notes.warnings);
        }
    }
}
