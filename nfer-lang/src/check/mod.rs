//! From a syntax tree to flat rules: loads the modules, substitutes constants, checks kinds, and
//! turns each nested rule into rules of at most two operands. This translation is called
//! *lowering*.

mod aggregates;
mod calls;
mod carry;
mod clauses;
mod constants;
mod flatten;
mod kind;
mod lower;
mod minimal;
mod modules;
mod regex;
mod scope;
mod shape;
mod site;
mod time;
mod traps;

use flatten::Role;
use nfer_base::Diagnostic;
use nfer_base::interval::{Clock, Order, Symbol};
use nfer_base::source::Span;

use crate::options::Settings;
use crate::program::{Names, Program, RuleId, TimeUses};
use crate::syntax::tree::{self, File};
use crate::syntax::{Notes, Quantity, SourceHead, TestHead};

type Checked<T> = Result<T, Diagnostic>;

/// `event NAME = 'regex'`: each line of a raw log that matches makes an event.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The name of the events.
    pub name: Symbol,
    /// A valid expression of the `regex` crate.
    pub regex: Symbol,
    /// Whether it may match nothing without a warning.
    pub is_optional: bool,
    /// Where its string stands.
    pub span: Span,
    /// The number of the `source` block that it stands in, if any.
    pub source: Option<usize>,
}

/// Which expectations become rules. Those that do not are not even checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expecting {
    /// None, as for every command but `gate` and `test`.
    Nothing,
    /// Those that stand outside every `test`.
    Gate,
    /// Those of the test with this number.
    Test(usize),
}

/// An `expect`.
#[derive(Clone, Copy, Debug)]
pub struct Expectation {
    /// How many intervals it asks for.
    pub quantity: Quantity,
    /// The hidden `all` that counts for it. Its one group holds the intervals that meet the
    /// `where`.
    pub rule: RuleId,
}

/// What a specification has beside its rules.
#[derive(Clone, Debug, Default)]
pub struct Items {
    /// First those outside the blocks, and then each block's.
    pub patterns: Vec<Pattern>,
    pub sources: Vec<SourceHead>,
    pub expectations: Vec<Expectation>,
    pub tests: Vec<TestHead>,
}

/// The flat rules and the other items of the loaded modules, in the order of the file. The rules
/// are lowered for a trace in this `order`, and with this `clock` if it is known yet.
pub fn check(
    file: &File,
    settings: &Settings,
    expecting: Expecting,
    clock: Option<Clock>,
    order: Order,
    notes: &mut Notes,
) -> Checked<(Program, Items)> {
    let source = &file.source;
    let modules = modules::Modules::load(source, file, settings.module.as_deref(), notes)?;
    let time_uses = TimeUses { clock, order, ..TimeUses::default() };
    let constants =
        constants::Constants::new(source, &modules, settings.bound.as_ref(), time_uses)?;
    let mut flattener = flatten::Flattener {
        source,
        settings,
        constants,
        notes,
        names: Names::default(),
        rules: Vec::new(),
    };
    let (mut items, mut expected) = (Items::default(), Vec::new());
    for (id, module) in modules.loaded() {
        let blocks = module
            .sources
            .iter()
            .zip(items.sources.len()..)
            .map(|(block, at)| (&block.1, Some(at)));
        for (patterns, block) in [(&module.patterns, None)].into_iter().chain(blocks) {
            for &tree::Pattern { ref name, ref regex, is_optional, ref span } in patterns {
                regex::compile(source, regex, span)?;
                let (name, regex, span) = (name.text.clone(), regex.clone(), span.clone());
                items.patterns.push(Pattern { name, regex, is_optional, span, source: block });
            }
        }
        items.sources.extend(module.sources.iter().map(|block| block.0.clone()));
        let role = if modules.is_silent(id) { Role::Silent } else { Role::Printed };
        for rule in &module.rules {
            flattener.flatten(rule, id, role)?;
        }
        let of_tests = module.tests.iter().zip(items.tests.len()..);
        let lists = of_tests.map(|(test, number)| (&test.expectations, Expecting::Test(number)));
        let chosen = lists
            .chain([(&module.expectations, Expecting::Gate)])
            .filter(|list| list.1 == expecting);
        expected.extend(chosen.flat_map(|list| list.0).map(|expectation| (id, expectation)));
        items.tests.extend(module.tests.iter().map(|test| test.head.clone()));
    }
    // Expectations are lowered last, so that adding them does not renumber the user's rules and
    // names.
    for (id, &tree::Expectation { quantity, ref rule }) in expected {
        items.expectations.push(Expectation { quantity, rule: RuleId(flattener.rules.len()) });
        flattener.flatten(rule, id, Role::Expectation)?;
    }
    items.patterns.sort_by_key(|pattern| pattern.source);
    let flatten::Flattener { names, rules, constants, .. } = flattener;
    let mut uses = constants.time_uses;
    uses.durations.sort_by_key(|span| span.start);
    let (bound, minimality) = (settings.bound.clone(), settings.minimality());
    Ok((Program::new(source.clone(), names, rules, bound, minimality, uses), items))
}
