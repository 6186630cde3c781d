//! From a syntax tree to flat rules: modules loaded, constants substituted, kinds checked and
//! nesting undone.

mod carry;
mod clauses;
mod constants;
mod flatten;
mod kind;
mod lower;
mod modules;
mod scope;
mod shape;

use crate::options::Settings;
use crate::program::{Names, Program};
use crate::syntax::Notes;
use crate::syntax::tree::File;
use nfer_base::Diagnostic;
use nfer_base::source::Source;

type Checked<T> = Result<T, Diagnostic>;

/// The flat rules of the loaded modules, in the order of the file.
pub fn check(
    source: &Source,
    file: &File,
    settings: &Settings,
    notes: &mut Notes,
) -> Checked<Program> {
    let modules = modules::Modules::load(source, file, settings.module.as_deref(), notes)?;
    let constants = constants::Constants::new(source, &modules, settings.bound.as_ref())?;
    let mut flattener = flatten::Flattener {
        source,
        settings,
        constants,
        notes,
        names: Names::default(),
        rules: Vec::new(),
    };
    for (id, module) in modules.loaded() {
        for rule in &module.rules {
            flattener.flatten(rule, id, modules.is_silent(id))?;
        }
    }
    let flatten::Flattener { names, rules, .. } = flattener;
    Ok(Program::new(source.clone(), names, rules, settings.bound.clone(), settings.minimality()))
}
