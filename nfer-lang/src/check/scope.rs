//! Which constant a name means in a module.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use nfer_base::Diagnostic;
use nfer_base::source::{CitedLine, Source, Span};
use nfer_base::suggest::did_you_mean;

use super::Checked;
use super::modules::{ModuleId, Modules};
use crate::syntax::limits::MAX_IMPORT_STEPS;
use crate::syntax::tree::Constant;

/// The constants of the loaded modules, numbered in the order of the file.
pub struct Scope<'a> {
    source: &'a Source,
    modules: &'a Modules<'a>,
    pub constants: Vec<(ModuleId, &'a Constant)>,
    named: HashMap<&'a str, Vec<usize>>,
    /// Each module's own constants, and the imported ones that it has been found to use.
    visible: HashMap<(ModuleId, &'a str), usize>,
    steps: usize,
}

impl<'a> Scope<'a> {
    pub fn new(source: &'a Source, modules: &'a Modules<'a>) -> Checked<Scope<'a>> {
        let constants: Vec<_> = modules
            .loaded()
            .flat_map(|(id, module)| module.constants.iter().map(move |constant| (id, constant)))
            .collect();
        let (mut named, mut visible) = (HashMap::<_, Vec<_>>::default(), HashMap::default());
        for (index, &(module, Constant { name, .. })) in constants.iter().enumerate() {
            named.entry(&*name.text).or_default().push(index);
            if let Some(first) = visible.insert((module, &*name.text), index) {
                let line = CitedLine::at(source, constants[first].1.name.span.start);
                return Err(source
                    .error(name.span.clone(), format!("`{}` is defined twice", name.text))
                    .with_help(format!("it is also defined on {line}; rename one")));
            }
        }
        Ok(Scope { source, modules, constants, named, visible, steps: 0 })
    }

    /// Whether any loaded module has a constant of this name.
    pub fn has(&self, name: &str) -> bool {
        self.named.contains_key(name)
    }

    /// The module's own constant of that name, or else the one that its imports lead to.
    pub fn find(&mut self, module: ModuleId, name: &'a str, span: &Span) -> Checked<usize> {
        let found = match self.named.get(name).map(Vec::as_slice) {
            None => return Err(self.unknown(name, span)),
            Some(&[only]) if self.modules.brought_in(module, self.constants[only].0) => only,
            Some(&[first, ..]) => self.search(module, name, span)?.ok_or_else(|| {
                let home = self.modules.name(self.constants[first].0);
                self.source
                    .error(span.clone(), format!("the constant `{name}` is not imported here"))
                    .with_help(format!("add `import {home};` at the top of this module"))
            })?,
            Some([]) => unreachable!("a name is entered with its first constant"),
        };
        self.visible.insert((module, name), found);
        Ok(found)
    }

    /// Follows imports, but not past a module that has the name, since that one shadows the rest.
    fn search(&mut self, from: ModuleId, name: &'a str, span: &Span) -> Checked<Option<usize>> {
        let has_rivals = self.named[name].len() > 1;
        let (mut pending, mut seen) = (VecDeque::from([from]), HashSet::default());
        let mut found = None;
        while let Some(module) = pending.pop_front() {
            if self.steps > MAX_IMPORT_STEPS {
                let message = format!(
                    "finding constants takes more than the limit of {MAX_IMPORT_STEPS} imports"
                );
                let help = "import the modules that define them directly";
                return Err(self.source.error(span.clone(), message).with_help(help));
            }
            match (self.visible.get(&(module, name)), found) {
                (Some(&one), Some(other)) if one != other => {
                    return Err(self.ambiguous(name, span, [one.min(other), one.max(other)]));
                }
                (Some(&one), _) if has_rivals => found = Some(one),
                (Some(&only), _) => return Ok(Some(only)),
                (None, _) if seen.insert(module) => {
                    self.steps += self.modules.imports(module).len();
                    pending.extend(self.modules.imports(module));
                }
                (None, _) => {}
            }
        }
        Ok(found)
    }

    fn ambiguous(&self, name: &str, span: &Span, rivals: [usize; 2]) -> Diagnostic {
        let [one, other] = rivals.map(|index| self.modules.name(self.constants[index].0));
        let message = format!("`{name}` is ambiguous: both `{one}` and `{other}` define it");
        let help = format!("rename one, or define `{name}` in this module");
        self.source.error(span.clone(), message).with_help(help)
    }

    fn unknown(&self, name: &str, span: &Span) -> Diagnostic {
        let help = match name.split_once('-') {
            Some((first, rest)) if self.has(first) => {
                format!(
                    "a `-` within a word is part of the name; to subtract, write `{first} - {rest}`"
                )
            }
            _ if name == "not" => "negation is written `!`".into(),
            _ => did_you_mean(name, self.named.keys().copied().chain(["true", "false"]))
                .unwrap_or_else(|| {
                    format!(
                        "define it with `{name} = …`; a key is written `operand.{name}`, \
                         and a string `\"{name}\"`"
                    )
                }),
        };
        self.source.error(span.clone(), format!("there is no constant `{name}`")).with_help(help)
    }
}
