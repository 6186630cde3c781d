//! Which modules are loaded, and which of them are silent.

use std::ops::Range;

use foldhash::HashMap;
use nfer_base::Diagnostic;
use nfer_base::source::Source;
use nfer_base::suggest::did_you_mean;
use nfer_base::text::composed;

use super::Checked;
use crate::syntax::Notes;
use crate::syntax::tree::{File, Module};

/// The index of a module in its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ModuleId(usize);

pub struct Modules<'a> {
    all: &'a [Module],
    imports: Vec<Vec<ModuleId>>,
    /// For each loaded module, when the depth-first search of imports entered it and left it. The
    /// clock counts the modules entered.
    loading: Vec<Option<Range<usize>>>,
    loud: Vec<bool>,
}

impl<'a> Modules<'a> {
    /// Loads the chosen module, or else the first, with all that it imports.
    pub fn load(
        source: &Source,
        file: &'a File,
        chosen: Option<&str>,
        notes: &mut Notes,
    ) -> Checked<Modules<'a>> {
        let all = &file.modules[..];
        let directory = Directory::new(source, all)?;
        let root = match chosen.map(composed) {
            Some(name) => directory
                .find(&name, |message| Diagnostic::error(message).in_file(source.name()))?,
            None => ModuleId(0),
        };
        let mut modules = Modules {
            all,
            imports: vec![Vec::new(); all.len()],
            loading: vec![None; all.len()],
            loud: vec![false; all.len()],
        };
        modules.follow_imports(source, &directory, root)?;
        modules.mark_loud(root);
        // A user who chooses a module knows that there are others, so this is then only a lint.
        let findings = if chosen.is_some() { &mut notes.remarks } else { &mut notes.warnings };
        let unloaded = all.iter().zip(&modules.loading).filter(|(_, loading)| loading.is_none());
        for name in unloaded.filter_map(|(module, _)| module.name.as_ref()) {
            findings.add(|| {
                source
                    .warning(
                        name.span.clone(),
                        format!("the module `{}` is never loaded", name.text),
                    )
                    .with_help(format!(
                        "only `{}` and what it imports are loaded; import this module, \
                         or choose it with `‹module: {}›`",
                        modules.name(root),
                        name.text
                    ))
            });
        }
        Ok(modules)
    }

    fn follow_imports(
        &mut self,
        source: &Source,
        directory: &Directory,
        root: ModuleId,
    ) -> Checked<()> {
        self.loading[root.0] = Some(0..0);
        let (mut path, mut clock) = (vec![root], 1);
        while let Some(&ModuleId(current)) = path.last() {
            let Some(import) = self.all[current].imports.get(self.imports[current].len()) else {
                self.loading[current].get_or_insert_default().end = clock;
                path.pop();
                continue;
            };
            let name = &import.module;
            let next = directory.find(&name.text, |text| source.error(name.span.clone(), text))?;
            self.imports[current].push(next);
            if self.loading[next.0].is_none() {
                self.loading[next.0] = Some(clock..clock);
                clock += 1;
                path.push(next);
            }
        }
        Ok(())
    }

    /// A module is loud if some chain of imports reaches it without a `silent`.
    fn mark_loud(&mut self, root: ModuleId) {
        let mut pending = vec![root];
        while let Some(ModuleId(current)) = pending.pop() {
            if !std::mem::replace(&mut self.loud[current], true) {
                let imports = self.all[current].imports.iter().zip(&self.imports[current]);
                pending.extend(imports.filter(|(import, _)| !import.silent).map(|(_, id)| id));
            }
        }
    }

    /// The loaded modules, in the order of the file.
    pub fn loaded(&self) -> impl Iterator<Item = (ModuleId, &'a Module)> {
        let numbered = self.all.iter().enumerate().map(|(index, module)| (ModuleId(index), module));
        numbered.filter(|(id, _)| self.loading[id.0].is_some())
    }

    pub fn is_silent(&self, id: ModuleId) -> bool {
        !self.loud[id.0]
    }

    pub fn name(&self, id: ModuleId) -> &'a str {
        self.all[id.0].name.as_ref().map_or("", |name| &name.text)
    }

    pub fn imports(&self, id: ModuleId) -> &[ModuleId] {
        &self.imports[id.0]
    }

    /// Whether the search of imports first reached `other` through `importer`, or they are the
    /// same. This is a constant-time test that it is imported, directly or not. `false` proves
    /// nothing, since another importer may have reached it earlier.
    pub fn brought_in(&self, importer: ModuleId, other: ModuleId) -> bool {
        let times = self.loading[importer.0].as_ref().zip(self.loading[other.0].as_ref());
        times.is_some_and(|(outer, inner)| outer.contains(&inner.start))
    }
}

/// The modules by name.
struct Directory<'a>(HashMap<&'a str, ModuleId>);

impl<'a> Directory<'a> {
    fn new(source: &Source, all: &'a [Module]) -> Checked<Directory<'a>> {
        let mut ids = HashMap::default();
        for (index, name) in all.iter().filter_map(|module| module.name.as_ref()).enumerate() {
            if ids.insert(&*name.text, ModuleId(index)).is_some() {
                let message = format!("there are two modules named `{}`", name.text);
                return Err(source.error(name.span.clone(), message).with_help("rename one"));
            }
        }
        Ok(Directory(ids))
    }

    fn find(&self, name: &str, error: impl Fn(String) -> Diagnostic) -> Checked<ModuleId> {
        self.0.get(name).copied().ok_or_else(|| {
            let help = did_you_mean(name, self.0.keys().copied()).unwrap_or_else(|| {
                match self.0.is_empty() {
                    true => "the file has no modules; leave out `‹module›`".into(),
                    false => "a module must be defined in the same file".into(),
                }
            });
            error(format!("there is no module `{name}`")).with_help(help)
        })
    }
}
