//! The names that a program mentions.

use foldhash::HashMap;
use nfer_base::interval::Symbol;

use super::rule::NameId;

/// Numbers a program's names. A hidden name belongs to the inner part of a nested rule; it cannot
/// be looked up by its text, so no event or target ever bears it.
#[derive(Clone, Debug, Default)]
pub struct Names {
    texts: Vec<Symbol>,
    hidden: Vec<bool>,
    visible: HashMap<Symbol, NameId>,
}

impl Names {
    /// The number of a name that the user wrote, which is added if it is new.
    pub fn intern(&mut self, text: &str) -> NameId {
        self.find(text).unwrap_or_else(|| {
            let id = self.push(text, false);
            self.visible.insert(self.text(id).clone(), id);
            id
        })
    }

    /// Adds a hidden name. Its text is the nested body as messages should show it.
    pub fn add_hidden(&mut self, text: &str) -> NameId {
        self.push(text, true)
    }

    fn push(&mut self, text: &str, hidden: bool) -> NameId {
        self.texts.push(text.into());
        self.hidden.push(hidden);
        NameId(self.texts.len() - 1)
    }

    /// The number of a name that the user wrote.
    pub fn find(&self, text: &str) -> Option<NameId> {
        self.visible.get(text).copied()
    }

    /// The text of a name.
    pub fn text(&self, id: NameId) -> &Symbol {
        &self.texts[id.0]
    }

    /// Whether the name is hidden.
    pub fn is_hidden(&self, id: NameId) -> bool {
        self.hidden[id.0]
    }

    /// Every name, hidden ones included.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = NameId> + use<> {
        (0..self.texts.len()).map(NameId)
    }

    /// The texts of the names that the user wrote.
    pub fn visible(&self) -> impl Iterator<Item = &str> {
        self.ids().filter(|&id| !self.is_hidden(id)).map(|id| &**self.text(id))
    }
}
