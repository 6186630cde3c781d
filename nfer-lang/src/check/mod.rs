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

use crate::options::Settings;
use crate::program::{Names, Program};
use crate::syntax::Notes;
use crate::syntax::tree::{self, File};
use nfer_base::Diagnostic;
use nfer_base::interval::{Clock, Symbol};
use nfer_base::source::{Source, Span};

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
}

/// The flat rules and the patterns of the loaded modules, in the order of the file.
pub fn check(
    source: &Source,
    file: &File,
    settings: &Settings,
    clock: Option<Clock>,
    notes: &mut Notes,
) -> Checked<(Program, Vec<Pattern>)> {
    let modules = modules::Modules::load(source, file, settings.module.as_deref(), notes)?;
    let constants = constants::Constants::new(source, &modules, settings.bound.as_ref(), clock)?;
    let mut flattener = flatten::Flattener {
        source,
        settings,
        constants,
        notes,
        names: Names::default(),
        rules: Vec::new(),
    };
    let mut patterns = Vec::new();
    for (id, module) in modules.loaded() {
        for tree::Pattern { name, regex, span } in &module.patterns {
            regex::compile(source, regex, span)?;
            patterns.push(Pattern {
                name: name.text.clone(),
                regex: regex.clone(),
                span: span.clone(),
            });
        }
        for rule in &module.rules {
            flattener.flatten(rule, id, modules.is_silent(id))?;
        }
    }
    let flatten::Flattener { names, rules, constants, .. } = flattener;
    let mut uses = constants.time_uses;
    uses.durations.sort_by_key(|span| span.start);
    let (bound, minimality) = (settings.bound.clone(), settings.minimality());
    Ok((Program::new(source.clone(), names, rules, bound, minimality, uses), patterns))
}
