//! What the names in an expression mean where it stands in a rule, and which of them it may use.

use nfer_base::interval::Symbol;
use nfer_base::source::{Source, Span};

use super::calls::AggregateCall;
use super::clauses::{Clause, Clauses};
use super::kind::Kind;
use super::lower::{Context, Typed};
use super::{Checked, time, traps};
use crate::program::{Endpoint, Expr, Function, Pick, Reduction, Side, Statistic};
use crate::syntax::duration::Duration;
use crate::syntax::limits::MAX_CARRIED;
use crate::syntax::tree::{self, Access, ExprKind, Member, Name};
use crate::syntax::{backticked, quote_name};

/// Where an expression stands in its rule.
pub(super) struct Site<'p, 'c, 'a> {
    pub clauses: &'p mut Clauses<'c, 'a>,
    /// The operator whose flat rule evaluates the expression.
    pub reader: usize,
    pub clause: Clause,
    /// Whether the expression is the argument of an aggregate.
    pub in_aggregate: bool,
}

impl Site<'_, '_, '_> {
    /// Whether the clause decides which intervals are in a group, and so is evaluated before the
    /// group exists.
    pub fn forms_groups(&self) -> bool {
        matches!(self.clause, Clause::Where | Clause::Partition)
    }

    /// Whether the expression is about one member of a group, and not about the whole.
    fn is_of_member(&self) -> bool {
        self.in_aggregate || self.forms_groups()
    }

    /// An access to `this` or `trace`. Both have a `begin` and an `end`, and no keys.
    fn built_in(&mut self, Access { operand, member, .. }: &Access, span: &Span) -> Checked<Typed> {
        let refuse =
            |message, help| Err(self.source().error(span.clone(), message).with_help(help));
        match *member {
            Member::Key(_) => refuse(
                format!("`{}` has only `begin` and `end`", operand.text),
                "its span runs from `.begin` to `.end`; a key is read from the operand that has it",
            ),
            Member::Time(at) if self.clauses.shape.is_trace(operand) => {
                Ok(time::of_trace(&mut self.clauses.constants.time_uses, at, span))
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

    /// Refuses an operand that stands for no single interval here. One on the right of an `unless`
    /// can be used only in that operator's `where`. A grouped one can be used where the group is
    /// formed, and inside an aggregate.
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

impl<'a> Context<'a> for Site<'_, '_, 'a> {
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
        let Clauses { carried, shape, settings, source, .. } = self.clauses;
        let expr = carried.read(shape, (operand, &access.member), self.reader, settings.minimal);
        if carried.size > MAX_CARRIED {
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
        time::ticks(self.clauses.source, &mut self.clauses.constants.time_uses, duration, span)
    }

    fn aggregate(&mut self, call: AggregateCall, written: &'a tree::Expr) -> Checked<Typed> {
        self.check_aggregate(call, written)
    }

    /// An expression that repeats one after the `per` of an `all` has the same value for every
    /// member of a group, so it becomes `first(…)` of that expression.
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

impl Clauses<'_, '_> {
    /// `this.begin` or `this.end`: a timestamp that the outermost operator gives its result.
    fn result_time(&self, endpoint: Endpoint) -> Expr {
        let both = |at: Endpoint| vec![Expr::Time(Side::Left, at), Expr::Time(Side::Right, at)];
        match self.shape.operator(self.shape.root()).picks()[endpoint as usize] {
            Pick::Of(side) => Expr::Time(side, endpoint),
            Pick::Earlier => Expr::Call(Function::Min, both(endpoint)),
            Pick::Later => Expr::Call(Function::Max, both(endpoint)),
        }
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
