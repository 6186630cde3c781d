//! Checks a rule's `where`, `map` and `begin … end …`, and finds the operator that reads each.

use std::collections::BTreeMap;

use super::Checked;
use super::carry::Cargo;
use super::constants::Constants;
use super::kind::Kind;
use super::lower::{Context, Fixed, Typed, lower, require};
use super::modules::ModuleId;
use super::shape::Shape;
use crate::options::Settings;
use crate::program::{Conjunct, Expr, Reduction};
use crate::syntax::limits::MAX_CARRIED;
use crate::syntax::tree::{self, Access, Member, Name};
use crate::syntax::{Notes, backticked, quote_name};
use nfer_base::interval::Symbol;
use nfer_base::source::{Source, Span};
use nfer_base::value::Bound;

/// What the clauses of one rule are checked against.
pub struct Clauses<'c, 'a> {
    pub source: &'a Source,
    pub settings: &'a Settings,
    pub constants: &'c mut Constants<'a>,
    pub notes: &'c mut Notes,
    pub module: ModuleId,
    pub shape: &'c Shape<'a>,
    pub cargo: Cargo,
}

/// Which clause an expression is in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Clause {
    Where,
    Map,
    Endpoints,
}

impl<'a> Clauses<'_, 'a> {
    /// A conjunct, with the lowest operator that has all its operands below it.
    pub fn conjunct(&mut self, written: &'a tree::Expr) -> Checked<(usize, Conjunct)> {
        let mut lowest = None;
        for access in written.accesses() {
            let (above, _) = self.shape.parent(self.shape.find(&access.operand)?);
            lowest = Some(lowest.map_or(above, |other| self.shape.common_ancestor(above, other)));
        }
        let reader = lowest.unwrap_or(self.shape.root());
        let typed = lower(&mut Place { clauses: self, reader, clause: Clause::Where }, written)?;
        require(self.source, written, typed.kind, Kind::Boolean, "`where`")?;
        Ok((reader, Conjunct { expr: typed.expr, span: written.span.clone() }))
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
            require(self.source, written, typed.kind, Kind::Number, clause).map(|()| typed.expr)
        };
        Ok([timestamp(begin, "`begin`")?, timestamp(end, "`end`")?])
    }

    fn output(&mut self, written: &'a tree::Expr, clause: Clause) -> Checked<Typed> {
        lower(&mut Place { reader: self.shape.root(), clauses: self, clause }, written)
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
struct Place<'p, 'c, 'a> {
    clauses: &'p mut Clauses<'c, 'a>,
    /// The operator whose flat rule evaluates the expression.
    reader: usize,
    clause: Clause,
}

impl Place<'_, '_, '_> {
    /// An excluded operand exists only within the test of its `unless`.
    fn check_exclusion(&self, operand: usize, name: &Name) -> Checked<()> {
        let (fault, help) = match (self.clauses.shape.excluded_by(operand), self.clause) {
            (None, _) => return Ok(()),
            (Some(unless), Clause::Where) if unless >= self.reader => return Ok(()),
            (_, Clause::Where) => (
                "one condition cannot mention both it and an operand outside that `unless`",
                "split the condition at an `&`, or move the `unless` outward",
            ),
            (_, Clause::Map) => ("`map` cannot mention it", NO_SUCH_INTERVAL),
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
        let mentions_time = matches!(access.member, Member::Time(_));
        let kind = if mentions_time { Kind::Number } else { Kind::Any };
        Ok(Typed { expr, kind, mentions_time, fixed: Fixed::No })
    }

    fn duration(&mut self, unreduced: i64, span: &Span) {
        let is_reduced = |bound: &Bound| !bound.contains(&unreduced.into());
        let Clauses { settings, notes, source, .. } = self.clauses;
        if self.clause != Clause::Endpoints && settings.bound.as_ref().is_some_and(is_reduced) {
            notes.warnings.add(|| {
                let message =
                    format!("the bound wraps this {unreduced}, though it is used as time");
                source.warning(span.clone(), message).with_help(format!(
                    "arithmetic that mentions no timestamp is data; write the literal `{unreduced}`"
                ))
            });
        }
    }
}
