//! What the language has beyond the paper's, and when that lets a cycle run for ever.

use std::fmt;

use nfer_base::value::Value;

use crate::program::{
    Component, Expr, Function, Inclusive, Minimality, Operator, Program, Reduction, Rule, RuleId,
    TimeRelation,
};

/// A feature that the paper's language lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Extension {
    /// A rule's own `begin … end …`.
    Endpoints,
    /// The operator `also`.
    Also,
    /// A real number.
    Reals,
    /// A call of a function.
    Functions,
    /// `unless` with an inclusive operator as its relation. The theorems still hold.
    Relations,
    /// `group`, which no theorem covers.
    Group,
    /// `all`, which no theorem covers either.
    All,
}

impl Extension {
    /// The word that JSON uses: `begin-end`, `also`, `reals`, `functions`, `relations`, `group` or
    /// `all`.
    pub fn name(self) -> &'static str {
        match self {
            Extension::Endpoints => "begin-end",
            Extension::Also => "also",
            Extension::Reals => "reals",
            Extension::Functions => "functions",
            Extension::Relations => "relations",
            Extension::Group => "group",
            Extension::All => "all",
        }
    }

    fn is_used_by(self, rule: &Rule) -> bool {
        match self {
            Extension::Endpoints => rule.endpoints.is_some(),
            Extension::Also => rule.operator == Operator::Inclusive(Inclusive::Also),
            Extension::Reals => rule.expressions().any(has_real),
            Extension::Functions => rule.origin.calls_functions,
            Extension::Relations => {
                matches!(rule.operator, Operator::Exclusive(TimeRelation::Like(_)))
            }
            Extension::Group => matches!(rule.operator, Operator::Group(_)),
            Extension::All => rule.operator == Operator::All,
        }
    }

    /// Whether it is one of the forms that aggregate, which the paper's theorems do not cover.
    pub(super) fn aggregates(self) -> bool {
        matches!(self, Extension::Group | Extension::All)
    }
}

impl fmt::Display for Extension {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Extension::Endpoints => "`begin … end …`",
            Extension::Also => "`also`",
            Extension::Reals => "reals",
            Extension::Functions => "functions",
            Extension::Relations => "further relations after `unless`",
            Extension::Group => "`group`",
            Extension::All => "`all`",
        })
    }
}

fn has_real(expr: &Expr) -> bool {
    expr.descendants()
        .any(|expr| matches!(expr, Expr::Literal(Value::Real(_)) | Expr::Call(Function::Real, _)))
}

/// The extensions that the rules use. A trace may bring reals of its own.
pub fn extensions_of(rules: &[Rule]) -> Vec<Extension> {
    let all = [
        Extension::Endpoints,
        Extension::Also,
        Extension::Reals,
        Extension::Functions,
        Extension::Relations,
        Extension::Group,
        Extension::All,
    ];
    all.into_iter()
        .filter(|extension| rules.iter().any(|rule| extension.is_used_by(rule)))
        .collect()
}

/// Finds a *runaway* rule: one on a cycle that can make new intervals for ever even under a bound.
/// It comes with the extension that allows that.
pub fn runaway(program: &Program, components: &[&Component]) -> Option<(RuleId, Extension)> {
    let cyclic = || components.iter().filter(|part| part.cyclic).flat_map(|part| &part.rules);
    let endless_data = |id: RuleId| {
        let stored = program.rule(id).map.iter().map(|(_, expr)| expr);
        stored.filter(|_| program.minimality() == Minimality::Off).find_map(escapes_bound)
    };
    match cyclic().find(|&&id| program.rule(id).endpoints.is_some()) {
        Some(&id) => Some((id, Extension::Endpoints)),
        None => cyclic().find_map(|&id| Some((id, endless_data(id)?))),
    }
}

/// What lets a stored expression make ever new values that no bound reduces: arithmetic on a
/// real, or arithmetic on time that is turned into text.
fn escapes_bound(stored: &Expr) -> Option<Extension> {
    let any = |test: fn(&Expr) -> bool| stored.descendants().any(test);
    let is_computed = matches!(stored, Expr::Arithmetic(..) | Expr::Call(..));
    if is_computed && has_real(stored) && any(|expr| matches!(expr, Expr::Arithmetic(..))) {
        return Some(Extension::Reals);
    }
    let is_exact = any(|expr| matches!(expr, Expr::Arithmetic(_, Reduction::Exact, _)));
    (is_computed && is_exact && any(|expr| matches!(expr, Expr::Call(Function::Text, _))))
        .then_some(Extension::Functions)
}
