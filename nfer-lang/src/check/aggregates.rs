//! Checks the aggregates of a `group` or an `all`.

use nfer_base::Value;
use nfer_base::source::Span;

use super::calls::AggregateCall;
use super::clauses::{Clause, Clauses};
use super::kind::Kind;
use super::lower::{Typed, lower, require};
use super::site::Site;
use super::{Checked, traps};
use crate::program::{Aggregate, Expr, Percent, Statistic};
use crate::syntax::tree::{self, ExprKind, Name};

impl<'a> Clauses<'_, 'a> {
    /// The expression for an aggregate, which the rule computes once however often it is written.
    pub(super) fn add_aggregate(
        &mut self,
        statistic: Statistic,
        argument: Expr,
        span: &Span,
    ) -> Expr {
        let same = |other: &Aggregate| other.statistic == statistic && other.argument == argument;
        Expr::Aggregate(self.aggregates.iter().position(same).unwrap_or_else(|| {
            self.aggregates.push(Aggregate { statistic, argument, span: span.clone() });
            self.aggregates.len() - 1
        }))
    }

    /// The second argument of `percentile`, which must be a constant from 0 to 100.
    fn percent(&mut self, written: &'a tree::Expr) -> Checked<Percent> {
        let is_constant = written.accesses().next().is_none();
        let constant =
            is_constant.then(|| self.constants.exact(self.module, written)).transpose()?;
        let percent = match constant.filter(|typed| !typed.mentions_time).map(|typed| typed.expr) {
            Some(Expr::Literal(Value::Int(int))) => Percent::new(int.to_f64()),
            Some(Expr::Literal(Value::Real(real))) => {
                traps::share_as_percent(
                    self.source,
                    real.get(),
                    &written.span,
                    &mut self.notes.warnings,
                );
                Percent::new(real.get())
            }
            _ => None,
        };
        percent.ok_or_else(|| {
            let error = self
                .source
                .error(written.span.clone(), "`percentile` needs a constant from 0 to 100");
            error.with_help("write `percentile(b.key, 95)` for the 95th")
        })
    }

    /// Whether an expression is the bare name of the operand that is grouped.
    fn is_grouped(&self, written: &tree::Expr) -> Checked<bool> {
        let ExprKind::Constant(text) = &written.kind else { return Ok(false) };
        let operand = self.shape.find(&Name { text: text.clone(), span: written.span.clone() })?;
        Ok(self.shape.excluded_by(operand) == Some(self.shape.root()))
    }
}

impl<'a> Site<'_, '_, 'a> {
    /// Checks the call of an aggregate and its argument, and adds the aggregate to the rule.
    pub(super) fn check_aggregate(
        &mut self,
        call: AggregateCall,
        whole: &'a tree::Expr,
    ) -> Checked<Typed> {
        let (source, arguments) = (self.clauses.source, whole.kind.children());
        let refuse = |message, help| Err(source.error(whole.span.clone(), message).with_help(help));
        let argument = match call {
            _ if !self.clauses.is_group() => {
                let help = "write one such as `X :- all b:B per b.key having count(b) > 2` \
                            or `X :- A group contain b:B having count(b) > 2`";
                return refuse("an aggregate needs a `group` or an `all`", help);
            }
            _ if self.clause == Clause::Where => {
                let help = "a `where` tests one interval at a time; a rule tests a whole group in its `having`";
                return refuse("an aggregate cannot stand in the `where`", help);
            }
            _ if self.in_aggregate || self.forms_groups() => {
                let message = if self.in_aggregate {
                    "aggregates do not nest"
                } else {
                    "an aggregate cannot stand after `per`"
                };
                return refuse(message, "compute this one in a rule of its own");
            }
            AggregateCall::Of(Statistic::Count) if self.clauses.is_grouped(&arguments[0])? => {
                Typed::of(Expr::Literal(true.into()), Kind::Boolean)
            }
            AggregateCall::Of(Statistic::Count) => {
                let help = "write `count(b)` for an operand `b:B`; `count_if(c)` counts where a condition holds, \
                            and `distinct(b.key)` counts values";
                return refuse("`count` takes the operand that is grouped", help);
            }
            _ => lower(
                &mut Site { clauses: self.clauses, in_aggregate: true, ..*self },
                &arguments[0],
            )?,
        };
        let (statistic, argument) = match call {
            AggregateCall::Of(statistic) => (statistic, argument),
            AggregateCall::Percentile => {
                (Statistic::Percentile(self.clauses.percent(&arguments[1])?), argument)
            }
            AggregateCall::CountIf => {
                require(source, &arguments[0], argument.kind, Kind::Boolean, "`count_if`")?;
                (Statistic::Sum, Typed::of(argument.expr.one_if(), Kind::Number))
            }
        };
        if statistic == Statistic::Sum && argument.kind == Kind::Boolean {
            return refuse(
                "`sum` takes numbers, and this is a condition",
                "`count_if` counts where a condition holds",
            );
        }
        if statistic.takes_numbers() {
            require(source, &arguments[0], argument.kind, Kind::Number, "this aggregate")?;
        }
        let kind = match statistic {
            Statistic::Mean => Kind::Real,
            Statistic::First | Statistic::Last => argument.kind,
            _ => Kind::Number,
        };
        let counts = matches!(statistic, Statistic::Count | Statistic::Distinct);
        Ok(Typed {
            mentions_time: argument.mentions_time && !counts,
            is_ticks: argument.is_ticks && !counts,
            ..Typed::of(self.clauses.add_aggregate(statistic, argument.expr, &whole.span), kind)
        })
    }
}
