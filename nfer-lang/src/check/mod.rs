//! From a syntax tree to flat rules: modules loaded, constants substituted, kinds checked and
//! nesting undone.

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
mod time;
mod traps;

use nfer_base::Diagnostic;
use nfer_base::interval::{Clock, Order, Symbol};
use nfer_base::source::{Source, Span};

use crate::options::Settings;
use crate::program::{Names, Program};
use crate::syntax::Notes;
use crate::syntax::SourceHead;
use crate::syntax::tree::{self, File};

type Checked<T> = Result<T, Diagnostic>;

/// `event NAME = 'regex'`: each line of a raw log that matches makes an event.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The name of the events.
    pub name: Symbol,
    /// A valid expression of the `regex` crate.
    pub regex: Symbol,
    /// Where its string stands.
    pub span: Span,
    /// The number of the `source` block that it stands in, if any.
    pub source: Option<usize>,
}

/// What a specification says about the files that it reads.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// First those outside the blocks, and then each block's.
    pub patterns: Vec<Pattern>,
    pub sources: Vec<SourceHead>,
}

/// The flat rules and the inputs of the loaded modules, in the order of the file.
pub fn check(
    source: &Source,
    file: &File,
    settings: &Settings,
    (clock, order): (Option<Clock>, Order),
    notes: &mut Notes,
) -> Checked<(Program, Inputs)> {
    let modules = modules::Modules::load(source, file, settings.module.as_deref(), notes)?;
    let mut constants =
        constants::Constants::new(source, &modules, settings.bound.as_ref(), clock)?;
    constants.time_uses.order = order;
    let mut flattener = flatten::Flattener {
        source,
        settings,
        constants,
        notes,
        names: Names::default(),
        rules: Vec::new(),
    };
    let mut inputs = Inputs::default();
    for (id, module) in modules.loaded() {
        let blocks = module
            .sources
            .iter()
            .zip(inputs.sources.len()..)
            .map(|(block, at)| (&block.1, Some(at)));
        for (patterns, block) in [(&module.patterns, None)].into_iter().chain(blocks) {
            for tree::Pattern { name, regex, span } in patterns {
                regex::compile(source, regex, span)?;
                let (name, regex, span) = (name.text.clone(), regex.clone(), span.clone());
                inputs.patterns.push(Pattern { name, regex, span, source: block });
            }
        }
        inputs.sources.extend(module.sources.iter().map(|block| block.0.clone()));
        for rule in &module.rules {
            flattener.flatten(rule, id, modules.is_silent(id))?;
        }
    }
    inputs.patterns.sort_by_key(|pattern| pattern.source);
    let flatten::Flattener { names, rules, constants, .. } = flattener;
    let mut uses = constants.time_uses;
    uses.durations.sort_by_key(|span| span.start);
    let (bound, minimality) = (settings.bound.clone(), settings.minimality());
    Ok((Program::new(source.clone(), names, rules, bound, minimality, uses), inputs))
}
