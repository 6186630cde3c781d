//! A rule's body as a tree: what lies above each part, and which operand a name means.
//!
//! A *part* is a node of the tree, so either an operand or an operator with its two sides.

use foldhash::HashMap;
use nfer_base::Diagnostic;
use nfer_base::interval::Symbol;
use nfer_base::source::Source;
use nfer_base::suggest::did_you_mean;
use nfer_base::wording::{excerpt, list};

use super::Checked;
use crate::program::{Inclusive, Operator, Side};
use crate::syntax::tree::{Name, Part, PartKind, Rule};

/// The tree of one rule. Parts are numbered in post-order, so each comes before its parent and the
/// root is last.
pub struct Shape<'a> {
    source: &'a Source,
    pub parts: &'a [Part],
    /// Whether the rule is an `all`. Its one part then counts both as the operator and as the
    /// grouped operand on that operator's right side.
    is_all: bool,
    parents: Vec<Option<(usize, Side)>>,
    /// For each part, the nearest `unless` or `group` that has it on its right.
    excluded_by: Vec<Option<usize>>,
    /// The operands by their labels: the alias, or else the name.
    labelled: HashMap<&'a str, Vec<usize>>,
    /// The operands that have an alias, by their names.
    aliased: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Shape<'a> {
    pub fn new(source: &'a Source, rule: &'a Rule) -> Checked<Shape<'a>> {
        let parts = &rule.body[..];
        let mut shape = Shape {
            source,
            parts,
            is_all: rule.partition.is_some(),
            parents: vec![rule.partition.as_ref().map(|_| (0, Side::Right)); parts.len()],
            excluded_by: vec![rule.partition.as_ref().map(|_| 0); parts.len()],
            labelled: HashMap::default(),
            aliased: HashMap::default(),
        };
        let mut aliases = HashMap::default();
        for (index, part) in parts.iter().enumerate().rev() {
            match &part.kind {
                PartKind::Operand { alias: None, name } => {
                    shape.labelled.entry(&name.text).or_default().push(index);
                }
                PartKind::Operand { alias: Some(alias), name } => {
                    if let Some(later) = aliases.insert(&alias.text, &alias.span) {
                        let message = format!("two operands have the alias `{}`", alias.text);
                        return Err(source.error(later.clone(), message).with_help("rename one"));
                    }
                    shape.labelled.entry(&alias.text).or_default().push(index);
                    shape.aliased.entry(&name.text).or_default().push(index);
                }
                &PartKind::Join { operator, ref keyword, sides: [left, right] } => {
                    let error = |message: &str| source.error(keyword.clone(), message);
                    let is_also = operator == Operator::Inclusive(Inclusive::Also);
                    if (is_also || matches!(operator, Operator::Group(_))) && index != shape.root()
                    {
                        let word = if is_also { "also" } else { "group" };
                        let message = format!("`{word}` may only be a rule's outermost operator");
                        return Err(error(&message).with_help("give this part a rule of its own"));
                    }
                    if is_also && rule.endpoints.is_none() {
                        let help = "it implies no period, so add one: `begin A.begin end B.end`";
                        return Err(error("`also` needs `begin … end …`").with_help(help));
                    }
                    shape.parents[left] = Some((index, Side::Left));
                    shape.parents[right] = Some((index, Side::Right));
                    let above = shape.excluded_by[index];
                    let excludes = matches!(operator, Operator::Exclusive(_) | Operator::Group(_));
                    shape.excluded_by[left] = above;
                    shape.excluded_by[right] = excludes.then_some(index).or(above);
                }
            }
        }
        Ok(shape)
    }

    pub fn root(&self) -> usize {
        self.parts.len() - 1
    }

    /// The operator above a part and the side that the part is on. The lone operand of an atomic
    /// rule counts as its own left side.
    pub fn parent(&self, part: usize) -> (usize, Side) {
        self.parents[part].unwrap_or((part, Side::Left))
    }

    pub fn excluded_by(&self, operand: usize) -> Option<usize> {
        self.excluded_by[operand]
    }

    pub fn operator(&self, part: usize) -> Operator {
        match self.parts[part].kind {
            PartKind::Operand { .. } if self.is_all => Operator::All,
            PartKind::Operand { .. } => Operator::Atomic,
            PartKind::Join { operator, .. } => operator,
        }
    }

    /// An operand's alias or name, or the text of a nested part.
    pub fn label(&self, part: usize) -> Symbol {
        match &self.parts[part].kind {
            PartKind::Operand { alias, name } => alias.as_ref().unwrap_or(name).text.clone(),
            PartKind::Join { .. } => {
                format!("({})", excerpt(&self.source.text()[self.parts[part].span.clone()])).into()
            }
        }
    }

    /// The lowest operator that has both parts at or below it.
    pub fn common_ancestor(&self, mut one: usize, mut other: usize) -> usize {
        while one != other {
            (one, other) = (self.parent(one.min(other)).0, one.max(other));
        }
        one
    }

    /// Whether two parts apply the same operators to the same names, if conditions and `unless` are
    /// ignored. If so, they may make the same intervals.
    pub fn are_alike(&self, one: usize, other: usize) -> bool {
        let unfiltered = |mut part: usize| loop {
            match &self.parts[part].kind {
                PartKind::Join { operator: Operator::Exclusive(_), sides, .. } => part = sides[0],
                kind => break kind,
            }
        };
        match (unfiltered(one), unfiltered(other)) {
            (PartKind::Operand { name: a, .. }, PartKind::Operand { name: b, .. }) => {
                a.text == b.text
            }
            (
                PartKind::Join { operator: a, sides: these, .. },
                PartKind::Join { operator: b, sides: those, .. },
            ) => a == b && these.iter().zip(those).all(|(&a, &b)| self.are_alike(a, b)),
            _ => false,
        }
    }

    /// Whether an access is to the rule's result.
    pub fn is_result(&self, name: &Name) -> bool {
        self.is_built_in(name, "this")
    }

    /// Whether an access is to the whole trace.
    pub fn is_trace(&self, name: &Name) -> bool {
        self.is_built_in(name, "trace")
    }

    /// Whether a name is the built-in `word`. An operand with that name or alias shadows it.
    fn is_built_in(&self, name: &Name, word: &str) -> bool {
        *name.text == *word && !self.labelled.contains_key(word) && !self.aliased.contains_key(word)
    }

    /// The operand that an expression means by a name.
    pub fn find(&self, name: &Name) -> Checked<usize> {
        let text = &*name.text;
        match self.labelled.get(text).or_else(|| self.aliased.get(text)).map(Vec::as_slice) {
            Some(&[operand]) => Ok(operand),
            Some(_) => Err(self
                .source
                .error(name.span.clone(), format!("`{text}` could mean more than one operand"))
                .with_help(format!(
                    "give each its own alias, as in `a:{text} before b:{text}`, and use that"
                ))),
            None => Err(self.unknown(name)),
        }
    }

    fn unknown(&self, Name { text, span }: &Name) -> Diagnostic {
        let known = || self.labelled.keys().chain(self.aliased.keys()).copied();
        let help = match text.rsplit_once('-') {
            Some((_, last)) if known().any(|label| label == last) => {
                "a `-` within a word is part of the name; to subtract, put spaces around it".into()
            }
            _ => did_you_mean(text, known()).unwrap_or_else(|| {
                let mut labels: Vec<_> = self.labelled.keys().collect();
                labels.sort_unstable();
                format!("it has {}", list(labels.iter().map(|label| format!("`{label}`"))))
            }),
        };
        let message = format!("this rule has no operand `{text}`");
        self.source.error(span.clone(), message).with_help(help)
    }
}
