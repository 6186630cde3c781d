//! The values of constants.
//!
//! A constant stands for its expression. Substituting that could take exponential space, so each
//! constant is evaluated instead. Under a bound it may have two values: one with wrapping
//! arithmetic, for use as data, and an exact one, for use in `within` or `begin … end …`.

use foldhash::HashMap;
use nfer_base::Diagnostic;
use nfer_base::interval::Symbol;
use nfer_base::source::{Source, Span};
use nfer_base::value::{ArithmeticOp, Bound, MAX_NUMBER_BITS, Value};
use nfer_base::wording::chain;

use super::Checked;
use super::calls::AggregateCall;
use super::lower::{Context, Typed, lower};
use super::modules::{ModuleId, Modules};
use super::scope::Scope;
use crate::program::{Expr, Reduction, TimeUses};
use crate::syntax::duration::Duration;
use crate::syntax::limits::MAX_CONSTANT_WORK;
use crate::syntax::tree::{self, Access, ExprKind};

/// Numbers of up to this many bits do not count toward `MAX_CONSTANT_WORK`, since arithmetic on
/// them costs about as much as parsing it.
const FREE_BITS: u64 = 4096;

pub struct Constants<'a> {
    source: &'a Source,
    bound: Option<&'a Bound>,
    pub scope: Scope<'a>,
    pub time_uses: TimeUses,
    /// The values so far, by the index of the constant. `None` marks one whose evaluation has
    /// begun, so meeting it again shows a circular definition.
    values: HashMap<(usize, Reduction), Option<Typed>>,
    work: u64,
}

impl<'a> Constants<'a> {
    /// Checks every constant of the loaded modules, used or not.
    pub fn new(
        source: &'a Source,
        modules: &'a Modules<'a>,
        bound: Option<&'a Bound>,
        time_uses: TimeUses,
    ) -> Checked<Constants<'a>> {
        let scope = Scope::new(source, modules)?;
        let mut constants =
            Constants { source, bound, scope, time_uses, values: HashMap::default(), work: 0 };
        for index in 0..constants.scope.constants.len() {
            constants.evaluate(index, Reduction::Wraps)?;
        }
        Ok(constants)
    }

    /// What stands in place of a constant's name.
    pub fn substitute(
        &mut self,
        module: ModuleId,
        name: &'a str,
        span: &Span,
        reduction: Reduction,
    ) -> Checked<Typed> {
        let index = self.scope.find(module, name, span)?;
        let value =
            self.evaluate(index, if self.bound.is_some() { reduction } else { Reduction::Wraps })?;
        self.time_uses.durations.extend(value.mentions_time.then(|| span.clone()));
        Ok(value)
    }

    /// The value of an expression that may mention constants only, which no bound reduces.
    pub fn exact(&mut self, module: ModuleId, written: &'a tree::Expr) -> Checked<Typed> {
        lower(&mut Definition { constants: self, module, reduction: Reduction::Exact }, written)
    }

    /// Evaluates a constant after those that it mentions. The depth-first search keeps its own
    /// stack, since a chain of constants may be very long.
    fn evaluate(&mut self, root: usize, reduction: Reduction) -> Checked<Typed> {
        let mut path: Vec<(usize, Vec<usize>)> = Vec::new();
        let mut next = Some(root);
        loop {
            match next.map(|index| (index, self.values.get(&(index, reduction)))) {
                Some((_, Some(Some(value)))) if path.is_empty() => return Ok(value.clone()),
                Some((_, Some(Some(_)))) => {}
                Some((index, Some(None))) => return Err(self.circular(index, &path)),
                Some((index, None)) => {
                    self.values.insert((index, reduction), None);
                    path.push((index, self.mentioned_by(index)?));
                }
                None => {
                    let (index, _) = path.pop().expect("only a constant on the path runs out");
                    let (module, constant) = self.scope.constants[index];
                    let mut context = Definition { constants: self, module, reduction };
                    let value = lower(&mut context, &constant.value)?;
                    self.values.insert((index, reduction), Some(value));
                }
            }
            next = path.last_mut().map_or(Some(root), |(_, needed)| needed.pop());
        }
    }

    fn mentioned_by(&mut self, index: usize) -> Checked<Vec<usize>> {
        let (module, constant) = self.scope.constants[index];
        let found = constant.value.leaves().filter_map(|leaf| match &leaf.kind {
            ExprKind::Constant(name) => Some(self.scope.find(module, name, &leaf.span)),
            _ => None,
        });
        found.collect()
    }

    fn circular(&self, index: usize, path: &[(usize, Vec<usize>)]) -> Diagnostic {
        let name = |index: usize| &self.scope.constants[index].1.name;
        let circle = path.iter().map(|(step, _)| *step).skip_while(|&step| step != index);
        let names: Vec<_> = circle.chain([index]).map(|step| &*name(step).text).collect();
        let message = format!("`{}` is defined in terms of itself: {}", names[0], chain(&names));
        self.source.error(name(index).span.clone(), message).with_help("give one of these a value")
    }
}

/// The context of a constant expression, in which each operation is folded to a literal at once.
struct Definition<'c, 'a> {
    constants: &'c mut Constants<'a>,
    module: ModuleId,
    reduction: Reduction,
}

impl<'a> Context<'a> for Definition<'_, 'a> {
    fn source(&self) -> &Source {
        self.constants.source
    }

    fn reduction(&self) -> Reduction {
        self.reduction
    }

    fn constant(&mut self, name: &'a Symbol, span: &Span) -> Checked<Typed> {
        self.constants.substitute(self.module, name, span, self.reduction)
    }

    fn access(&mut self, access: &'a Access, span: &Span) -> Checked<Typed> {
        let what = if &*access.operand.text == "trace" { "the trace" } else { "an operand" };
        let error = self.source().error(span.clone(), format!("a constant cannot mention {what}"));
        Err(error.with_help("write this expression in the rule that needs it"))
    }

    fn duration(&mut self, duration: &Duration, span: &Span) -> Checked<Typed> {
        super::time::ticks(self.constants.source, &mut self.constants.time_uses, duration, span)
    }

    fn aggregate(&mut self, _: AggregateCall, written: &'a tree::Expr) -> Checked<Typed> {
        let error =
            self.source().error(written.span.clone(), "a constant cannot hold an aggregate");
        Err(error.with_help("write this expression in the rule that needs it"))
    }

    fn operation(&mut self, expr: Expr, span: &Span) -> Checked<Expr> {
        let too_large = |message: String| {
            let help = "use smaller constants, or let rules compute the number";
            self.constants.source.error(span.clone(), message).with_help(help)
        };
        let value = expr.evaluate_closed(self.constants.bound).map_err(|_| {
            too_large(format!("this number is larger than the limit of {MAX_NUMBER_BITS} bits"))
        })?;
        let result = value.map_or_else(undefined, Expr::Literal);
        let bits = expr.children().iter().chain([&result]).map(|number| match number {
            Expr::Literal(Value::Int(int)) => int.bits().saturating_sub(FREE_BITS),
            _ => 0,
        });
        self.constants.work += bits.sum::<u64>();
        if self.constants.work > MAX_CONSTANT_WORK {
            return Err(too_large(format!(
                "the constants do arithmetic on more than the limit of {MAX_CONSTANT_WORK} bits"
            )));
        }
        Ok(result)
    }
}

/// An expression whose value is undefined. No literal is, so it is `0 / 0`.
fn undefined() -> Expr {
    let zeros = [0, 0].map(|zero| Expr::Literal(zero.into()));
    Expr::Arithmetic(ArithmeticOp::Divide, Reduction::Exact, Box::new(zeros))
}
