//! What the language has beyond the paper's, and when that lets a cycle run for ever.

use std::fmt;

use crate::program::{Component, Expr, Inclusive, Minimality, Operator, Program, Rule, RuleId};
use nfer_base::value::Value;

/// A feature that the paper's language lacks, so that its theorems may not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Extension {
    /// A rule's own `begin … end …`.
    Endpoints,
    /// The operator `also`.
    Also,
    /// A real number.
    Reals,
}

impl Extension {
    /// The word that JSON uses: `begin-end`, `also` or `reals`.
    pub fn name(self) -> &'static str {
        match self {
            Extension::Endpoints => "begin-end",
            Extension::Also => "also",
            Extension::Reals => "reals",
        }
    }

    fn is_used_by(self, rule: &Rule) -> bool {
        match self {
            Extension::Endpoints => rule.endpoints.is_some(),
            Extension::Also => rule.operator == Operator::Inclusive(Inclusive::Also),
            Extension::Reals => rule.expressions().any(has_real),
        }
    }
}

impl fmt::Display for Extension {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Extension::Endpoints => "`begin … end …`",
            Extension::Also => "`also`",
            Extension::Reals => "reals",
        })
    }
}

fn has_real(expr: &Expr) -> bool {
    expr.descendants().any(|expr| matches!(expr, Expr::Literal(Value::Real(_))))
}

/// The extensions that these components' rules use. A trace may bring reals of its own.
pub fn extensions_of(program: &Program, components: &[&Component]) -> Vec<Extension> {
    let rules = || components.iter().flat_map(|part| &part.rules).map(|&id| program.rule(id));
    let all = [Extension::Endpoints, Extension::Also, Extension::Reals];
    all.into_iter().filter(|extension| rules().any(|rule| extension.is_used_by(rule))).collect()
}

/// A rule on a cycle that no bound can stop, and the extension that makes it so.
pub fn runaway(program: &Program, components: &[&Component]) -> Option<(RuleId, Extension)> {
    let cyclic = || components.iter().filter(|part| part.cyclic).flat_map(|part| &part.rules);
    let stores_real_arithmetic = |id: RuleId| {
        let mut stored = program.rule(id).map.iter().map(|(_, expr)| expr);
        program.minimality() == Minimality::Off
            && stored.any(|expr| matches!(expr, Expr::Arithmetic(..)) && has_real(expr))
    };
    match cyclic().find(|&&id| program.rule(id).endpoints.is_some()) {
        Some(&id) => Some((id, Extension::Endpoints)),
        None => cyclic().find(|&&id| stores_real_arithmetic(id)).map(|&id| (id, Extension::Reals)),
    }
}
