//! Translates a flat rule to clauses.
//!
//! An exclusive rule gives two. The first derives a helper relation of the left operands that are
//! excluded, and the second uses its negation.

use nfer_base::value::Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
use nfer_base::value::Value;
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{
    ClockTest, Conjunct, Expr, Function, NameId, Pick, Program, Rule, RuleId,
};

use super::layout::{FAR, INTEGER, Layout, Range};
use super::logic::{Atom, Clause, Formula, Term};
use super::values::{Cause, Encoded, Scope, Strings};

/// A rule's translation under the current layouts.
pub struct Translation {
    /// The clauses are right only once the head's layout holds all the `results`.
    pub clauses: Vec<Clause>,
    /// What the rule's results may hold.
    pub results: Layout,
    /// The range of all the integers that the rule meets.
    pub extent: Range,
}

/// The identifier of a name's relation. It includes the name's number, since `a-b` and `a_b` would
/// otherwise clash.
pub fn relation(program: &Program, name: NameId) -> String {
    let plain = program.names().text(name).replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    format!("n{}_{plain}", name.0)
}

pub fn translate(
    program: &Program,
    id: RuleId,
    layouts: &[Layout],
    strings: &mut Strings,
) -> Result<Translation, Cause> {
    let (rule, mut clauses, mut extent) = (program.rule(id), Vec::new(), Range::EMPTY);
    if rule.is_group() {
        return Err("has a `group` or an `all`");
    }
    let mut excluded = None;
    if rule.is_exclusive() {
        let (mut scope, premises) = open(program, rule, 2, layouts, strings);
        let mut condition = matching(rule, &mut scope, &rule.condition)?;
        if rule.reads_one_name_twice() {
            let pairs = premises[0].arguments.iter().zip(&premises[1].arguments);
            condition =
                condition.and(&Formula::any(pairs.map(|(a, b)| a.clone().is(NotEqual, b.clone()))));
        }
        // Both clauses number the variables of the left operand alike.
        let head = Atom {
            relation: format!("excluded{}", id.0),
            arguments: premises[0].arguments.clone(),
        };
        (excluded, extent) = (Some(head.clone()), scope.extent);
        clauses.push(close(scope, head, premises, condition));
    }
    let (mut scope, premises) = open(program, rule, rule.premises().count(), layouts, strings);
    let mut condition = match rule.is_monotone() {
        true => matching(rule, &mut scope, &rule.condition)?,
        false => holding(&mut scope, &program.guard(rule))?,
    };
    let [start, end] = period(rule, &mut scope)?;
    if rule.endpoints.is_some() {
        let order = [
            Term::number(0).is(LessOrEqual, start.number.clone()),
            start.number.clone().is(LessOrEqual, end.number.clone()),
        ];
        condition = Formula::all(
            [condition, start.is[INTEGER].and(&end.is[INTEGER])].into_iter().chain(order),
        );
    }
    let times = start.range.hull(end.range);
    let mut results =
        Layout { times: Range(times.0.max(0), times.1), ..layouts[rule.head.0].clone() };
    let mut arguments = vec![start.number, end.number];
    for (key, content) in &mut results.keys {
        let value = rule.stored(key).map_or(Ok(Encoded::UNDEFINED), |expr| scope.value(expr))?;
        let value = scope.reduced(value, rule.map_reduction());
        arguments.extend(value.arguments(*content).map(|term| scope.named(term)));
        *content = value.content();
    }
    let (head, extent) =
        (Atom { relation: relation(program, rule.head), arguments }, extent.hull(scope.extent));
    clauses.push(Clause { absent: excluded, ..close(scope, head, premises, condition) });
    clauses[0].origin = Some(format!("the rule on {}", program.cite(id)));
    Ok(Translation { clauses, results, extent })
}

/// Starts a clause: a scope with variables for the rule's first `operands` operands, and an atom
/// for each.
fn open<'a>(
    program: &'a Program,
    rule: &Rule,
    operands: usize,
    layouts: &[Layout],
    strings: &'a mut Strings,
) -> (Scope<'a>, Vec<Atom>) {
    let mut scope = Scope {
        bound: program.bound(),
        strings,
        leaves: Vec::new(),
        variables: 0,
        definitions: Vec::new(),
        extent: Range::EMPTY,
    };
    let atom = |(side, name): (_, NameId)| {
        let (layout, mut arguments) = (&layouts[name.0], vec![scope.fresh(), scope.fresh()]);
        for (at, time) in [Start, End].into_iter().zip(&arguments) {
            scope.leaves.push((
                Expr::Time(side, at),
                Encoded::integer(Formula::TRUE, time.clone(), layout.times),
            ));
        }
        for (key, content) in &layout.keys {
            let (value, own) = scope.read(*content);
            scope.leaves.push((Expr::Field(side, key.clone()), value));
            arguments.extend(own);
        }
        Atom { relation: relation(program, name), arguments }
    };
    let names = [Left, Right].into_iter().zip(rule.operands().map(|it| it.name));
    let premises = names.take(operands).map(atom).collect();
    (scope, premises)
}

fn close(scope: Scope, head: Atom, premises: Vec<Atom>, condition: Formula) -> Clause {
    let Scope { definitions, variables, .. } = scope;
    Clause { origin: None, head, premises, absent: None, definitions, condition, variables }
}

/// The operator's clock predicate, and some conditions.
fn matching(rule: &Rule, scope: &mut Scope, conjuncts: &[Conjunct]) -> Result<Formula, Cause> {
    let mut all = Vec::new();
    for &ClockTest(a, comparison, b) in rule.operator.clock() {
        let test = Expr::compare(Expr::Time(Left, a), comparison, Expr::Time(Right, b));
        all.push(scope.value(&test)?.is_boolean(true));
    }
    all.push(holding(scope, conjuncts)?);
    Ok(Formula::all(all))
}

/// The formula that all the conditions are true. One that compares a key or a timestamp with a
/// constant also narrows its range in the scope.
fn holding(scope: &mut Scope, conjuncts: &[Conjunct]) -> Result<Formula, Cause> {
    for Conjunct { expr, .. } in conjuncts {
        let Expr::Compare(comparison, sides) = expr else { continue };
        let (leaf, comparison, Range(limit, _)) = match &**sides {
            [leaf, Expr::Literal(Value::Int(int))] => (leaf, *comparison, Range::of(int)),
            [Expr::Literal(Value::Int(int)), leaf] => (leaf, comparison.mirrored(), Range::of(int)),
            _ => continue,
        };
        let found =
            scope.leaves.iter_mut().find(|(own, _)| own == leaf).filter(|_| limit.abs() < FAR);
        let Some((_, Encoded { range: Range(least, most), .. })) = found else { continue };
        if matches!(comparison, Less | LessOrEqual | Equal) {
            *most = (limit - i128::from(comparison == Less)).min(*most);
        }
        if matches!(comparison, Greater | GreaterOrEqual | Equal) {
            *least = (limit + i128::from(comparison == Greater)).max(*least);
        }
    }
    let each = conjuncts.iter().map(|conjunct| Ok(scope.value(&conjunct.expr)?.is_boolean(true)));
    Ok(Formula::all(each.collect::<Result<Vec<_>, Cause>>()?))
}

/// The start and the end of a result.
fn period(rule: &Rule, scope: &mut Scope) -> Result<[Encoded; 2], Cause> {
    let [start, end] = [Start, End].map(|at| {
        let both = || vec![Expr::Time(Left, at), Expr::Time(Right, at)];
        scope.value(&match (&rule.endpoints, rule.operator.picks()[at as usize]) {
            (Some(own), _) => own[at as usize].clone(),
            (None, Pick::Of(side)) => Expr::Time(side, at),
            (None, Pick::Earlier) => Expr::Call(Function::Min, both()),
            (None, Pick::Later) => Expr::Call(Function::Max, both()),
        })
    });
    Ok([start?, end?])
}
