//! Warns of operands that no event or rule provides, of keys that an operand never has, and of keys
//! whose values are of another kind than a rule needs.

use std::collections::BTreeSet;

use foldhash::HashSet;
use nfer_base::Diagnostic;
use nfer_base::source::Span;
use nfer_base::suggest::did_you_mean;
use nfer_base::value::Comparison;
use nfer_base::wording::{cited, listed};
use nfer_lang::Specification;
use nfer_lang::lowered::{Lowered, Pattern};
use nfer_lang::program::{Aggregate, Expr, Function, NameId, Operand, Program, Rule};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

use super::kinds::{Kinds, KindsByKey, example, key_of, signature};

/// Each warning may search all names or keys for a near one, so their number is bounded.
const MOST_WARNINGS: usize = 20;

const AGGREGATED: &str = "aggregated as a number";

pub(super) fn warnings<'a>(
    specification: &'a Specification,
    trace: &'a Trace,
    kinds: &'a KindsByKey<'a>,
) -> Vec<Diagnostic> {
    let program = specification.program();
    // A pattern that matches nothing has a warning of its own.
    let patterns = specification.patterns().iter().filter_map(|it| program.names().find(&it.name));
    let seen = patterns.map(Topic::Name).collect();
    let mut check = Check {
        program,
        patterns: specification.patterns(),
        trace,
        kinds,
        seen,
        warnings: Vec::new(),
        found: 0,
    };
    program.rules().iter().for_each(|rule| check.rule(rule));
    if check.found > MOST_WARNINGS {
        let more = check.found - MOST_WARNINGS;
        let message = format!("the rules do not fit the trace in {more} more places");
        check.warnings.push(Diagnostic::warning(message));
    }
    check.warnings
}

/// What a warning is about. Each topic gets at most one warning.
#[derive(PartialEq, Eq, Hash)]
enum Topic<'a> {
    Name(NameId),
    Key(NameId, &'a str),
    Kind(NameId, &'a str),
}

struct Check<'a> {
    program: &'a Program,
    patterns: &'a [Pattern],
    trace: &'a Trace,
    kinds: &'a KindsByKey<'a>,
    seen: HashSet<Topic<'a>>,
    warnings: Vec<Diagnostic>,
    /// How many topics deserve a warning, including those beyond `MOST_WARNINGS`.
    found: usize,
}

impl<'a> Check<'a> {
    fn warn(&mut self, topic: Topic<'a>, warning: impl FnOnce(&Self) -> Diagnostic) {
        if self.seen.insert(topic) {
            self.found += 1;
            if self.found <= MOST_WARNINGS {
                self.warnings.push(warning(self));
            }
        }
    }

    fn text(&self, name: NameId) -> &'a str {
        self.program.names().text(name)
    }

    fn is_borne(&self, name: NameId) -> bool {
        !self.program.producers(name).is_empty()
            || !Events::of(self.trace).blocks(self.text(name)).is_empty()
    }

    fn rule(&mut self, rule: &'a Rule) {
        for operand in rule.operands() {
            if !self.is_borne(operand.name) {
                self.warn(Topic::Name(operand.name), |check| check.unknown_name(operand));
            }
        }
        for conjunct in rule.guard.iter().chain(&rule.condition).chain(&rule.having) {
            self.need(rule, &conjunct.expr, Kinds::BOOLEAN, "used as a condition", &conjunct.span);
            self.expression(rule, &conjunct.expr, &conjunct.span);
        }
        for expr in rule.partition.iter().flat_map(|partition| &partition.per) {
            self.expression(rule, expr, &rule.origin.span);
        }
        for Aggregate { statistic, argument, span } in &rule.aggregates {
            if statistic.takes_numbers() {
                self.need(rule, argument, Kinds::NUMBER, AGGREGATED, span);
            }
            self.expression(rule, argument, span);
        }
        for expr in rule.endpoints.iter().flatten() {
            self.need(rule, expr, Kinds::NUMBER, "used as a time", &rule.origin.span);
        }
        rule.outputs().for_each(|expr| self.expression(rule, expr, &rule.origin.span));
    }

    fn expression(&mut self, rule: &'a Rule, whole: &'a Expr, span: &Span) {
        for expr in whole.descendants() {
            let (needed, how) = match expr {
                Expr::Literal(_) | Expr::Time(..) | Expr::Aggregate(_) | Expr::Trace(_) => continue,
                Expr::Call(Function::If, arguments) => {
                    self.need(rule, &arguments[0], Kinds::BOOLEAN, "used as a condition", span);
                    continue;
                }
                Expr::Call(function, _) => (signature(function).0, "given to a function"),
                Expr::Field(..) => {
                    self.field(rule, expr, span);
                    continue;
                }
                Expr::Compare(Comparison::Equal | Comparison::NotEqual, pair) => {
                    let [left, right] = pair.each_ref().map(|side| self.kinds.of(rule, side));
                    let how = |other: Kinds| move || format!("compared with {}", other.one());
                    if !self.mismatch(rule, &pair[0], right, how(right), span) {
                        self.mismatch(rule, &pair[1], left, how(left), span);
                    }
                    continue;
                }
                Expr::Compare(..) => (Kinds::NUMBER, "compared by size"),
                Expr::Arithmetic(..) => (Kinds::NUMBER, "used in arithmetic"),
                Expr::Not(_) | Expr::And(_) | Expr::Or(_) => {
                    (Kinds::BOOLEAN, "used as a condition")
                }
            };
            expr.children().iter().for_each(|child| self.need(rule, child, needed, how, span));
        }
    }

    fn field(&mut self, rule: &'a Rule, expr: &'a Expr, span: &Span) {
        let Some((name, key)) = key_of(rule, expr) else { return };
        // A rule that tests a pattern's capture group with `defined` expects that the group may be
        // missing, so it gets no warning.
        let is_group =
            |it: &Pattern| *it.name == *self.text(name) && it.regex.contains(&format!("<{key}>"));
        let is_test =
            |it: &Expr| matches!(it, Expr::Call(Function::Defined, all) if all[0] == *expr);
        let is_expected = self.patterns.iter().any(is_group)
            && rule.expressions().flat_map(Expr::descendants).any(is_test);
        if !self.kinds.is_carried(name, key)
            && !is_expected
            && self.is_borne(name)
            && !self.program.names().is_hidden(name)
        {
            self.warn(Topic::Key(name, key), |check| check.unknown_key(name, key, span));
        }
    }

    fn need(&mut self, rule: &'a Rule, expr: &'a Expr, needed: Kinds, how: &str, span: &Span) {
        self.mismatch(rule, expr, needed, || how.to_owned(), span);
    }

    /// Warns if the expression is a key that has values of a kind other than `needed`, and returns
    /// whether it is.
    fn mismatch(
        &mut self,
        rule: &'a Rule,
        expr: &'a Expr,
        needed: Kinds,
        how: impl Fn() -> String,
        span: &Span,
    ) -> bool {
        let Some((name, key)) = key_of(rule, expr) else { return false };
        let held = self.kinds.of(rule, expr);
        let Some(wrong) = held.beyond(needed) else { return false };
        self.warn(Topic::Kind(name, key), |check| {
            // A nested body's keys are `operand.key` already.
            let is_nested = check.program.names().is_hidden(name);
            let field =
                if is_nested { key.to_owned() } else { format!("{}.{key}", check.text(name)) };
            let holds = if held.meets(needed) { "also holds" } else { "only ever holds" };
            let message =
                format!("{} is {}, but it {holds} {}", cited(&field), how(), wrong.many());
            let help = match how() == AGGREGATED {
                true => "an aggregate skips such values",
                false => "the result is undefined, so a `where` fails and a map key is left out",
            };
            let warning = check.program.source().warning(span.clone(), message).with_help(help);
            let Some((file, line, value)) =
                example(Events::of(check.trace), check.text(name), key, wrong)
            else {
                return warning;
            };
            let warning = match needed == Kinds::STRING {
                true => warning
                    .with_help(format!("to read its values as strings, give ‹text-keys: {key}›")),
                false => warning,
            };
            warning
                .with_help(format!("on line {line} of {file} it is {}", cited(&value.to_string())))
        });
        true
    }

    fn unknown_name(&self, operand: &Operand) -> Diagnostic {
        let name = self.text(operand.name);
        let heads = self
            .program
            .rules()
            .iter()
            .filter(|rule| !rule.is_hidden())
            .map(|rule| self.text(rule.head));
        let help =
            did_you_mean(name, self.trace.names().chain(heads)).unwrap_or_else(|| {
                match self.trace.is_empty() {
                    true => format!("{} has no events", Events::of(self.trace).file()),
                    false => format!("the trace's events are named {}", listed(self.trace.names())),
                }
            });
        let message = format!("no event or rule bears the name {}", cited(name));
        self.program.source().warning(operand.span.clone(), message).with_help(help)
    }

    fn unknown_key(&self, name: NameId, key: &str, span: &Span) -> Diagnostic {
        let mapped = self.program.producers(name).iter().flat_map(|&id| &self.program.rule(id).map);
        let mut keys: BTreeSet<&str> = mapped.map(|(key, _)| &**key).collect();
        for block in Events::of(self.trace).blocks(self.text(name)) {
            let filled = block
                .keys()
                .iter()
                .enumerate()
                .filter(|&(column, _)| block.values(column).next().is_some());
            keys.extend(filled.map(|(_, key)| &**key));
        }
        let name = cited(self.text(name));
        let is_time = ["start", "stop", "time", "timestamp", "ts"].contains(&key);
        let help = did_you_mean(key, keys.iter().copied())
            .or(is_time.then(|| "an interval's timestamps are `.begin` and `.end`".to_owned()))
            .unwrap_or_else(|| match keys.is_empty() {
                true => format!("{name} has no keys"),
                false => format!("the keys of {name} are {}", listed(keys)),
            });
        let message = format!("no {name} interval carries the key {}", cited(key));
        self.program.source().warning(self.mention(key, span), message).with_help(help)
    }

    /// Narrows a span to the key's name, if the key is written exactly once in it.
    fn mention(&self, key: &str, span: &Span) -> Span {
        let text = self.program.source().text().get(span.clone()).unwrap_or_default();
        let field = format!(".{key}");
        let is_whole = |at: &usize| {
            !text[at + field.len()..].starts_with(|c: char| c.is_alphanumeric() || c == '_')
        };
        let mut mentions = text.match_indices(&field).map(|(at, _)| at).filter(is_whole);
        match (mentions.next(), mentions.next()) {
            (Some(at), None) => span.start + at + 1..span.start + at + field.len(),
            _ => span.clone(),
        }
    }
}
