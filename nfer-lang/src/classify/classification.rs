//! A specification's fragment, with what puts it there.

use std::fmt;

use nfer_base::{Diagnostic, DiagnosticKind, OptionMention, respell};
use serde::{Serialize, Serializer};

use super::cycle::{Cycle, RuleRef};
use super::extension::{Extension, extensions_of, runaway};
use super::fragment::{Fragment, fragment_of};
use super::reason::Facts;
use super::sharper::Sharper;
use crate::program::{Minimality, Program, RuleId};

/// Where a specification lies in the paper's table of complexities, and why.
///
/// `Display` gives the fragment, its complexity and theorem, and the reason.
#[derive(Clone, Debug)]
pub struct Classification {
    fragment: Fragment,
    facts: Facts,
    /// The sentences of the reason.
    reason: Vec<String>,
    sharper: Option<Sharper>,
}

impl Classification {
    pub(crate) fn of(program: &Program) -> Classification {
        let components: Vec<_> = program.components().iter().collect();
        let runaway = runaway(program, &components);
        let cycles = components.iter().filter(|component| component.cyclic).map(|component| {
            let culprit = runaway.map(|(id, _)| id).filter(|id| component.rules.contains(id));
            Cycle::through(program, component, culprit.unwrap_or(component.rules[0]))
        });
        let ids = (0..program.rules().len()).map(RuleId);
        let exclusive = ids.filter(|&id| program.rule(id).is_exclusive());
        let mut exclusive_rules: Vec<_> = exclusive.map(|id| RuleRef::new(program, id)).collect();
        exclusive_rules.dedup();
        let facts = Facts {
            source: program.source().clone(),
            bound: program.bound().cloned(),
            minimal: program.minimality() != Minimality::Off,
            cycles: cycles.collect(),
            exclusive_rules,
            extensions: extensions_of(program.rules()),
            runaway: runaway.map(|(id, extension)| (RuleRef::new(program, id), extension)),
        };
        let fragment = fragment_of(program, &components);
        Classification::new(fragment, facts, Sharper::of(program, fragment))
    }

    fn new(fragment: Fragment, facts: Facts, sharper: Option<Sharper>) -> Classification {
        Classification { fragment, reason: facts.sentences(fragment), facts, sharper }
    }

    /// The same classification with each option that its reason names spelt by `spell`.
    #[must_use]
    pub fn respelt(mut self, mut spell: impl FnMut(OptionMention) -> String) -> Classification {
        self.reason.iter_mut().for_each(|sentence| *sentence = respell(sentence, &mut spell));
        self
    }

    /// The fragment.
    pub fn fragment(&self) -> Fragment {
        self.fragment
    }

    /// The complexity of the fragment's evaluation problem, such as `PSPACE-complete`, or
    /// `outside the paper's theorems`.
    pub fn complexity(&self) -> &'static str {
        match self.is_covered() {
            true => self.fragment.complexity(self.has_exclusive_rules()),
            false => "outside the paper's theorems",
        }
    }

    /// Whether [`theorem`](Self::theorem) applies to these rules. It does not if they use `group`
    /// or `all`, unless they are undecidable even without those.
    pub fn is_covered(&self) -> bool {
        self.fragment == Fragment::CyclicInfinite
            || !self.extensions().iter().any(|it| it.aggregates())
    }

    /// What is known of these rules beyond the paper's theorem, if anything.
    pub fn sharper(&self) -> Option<Sharper> {
        self.sharper
    }

    /// The number of the paper's theorem for the fragment.
    pub fn theorem(&self) -> u32 {
        self.fragment.theorem(self.has_exclusive_rules())
    }

    /// Whether any rule has an `unless`.
    pub fn has_exclusive_rules(&self) -> bool {
        !self.exclusive_rules().is_empty()
    }

    /// The rules that have an `unless`, in source order.
    pub fn exclusive_rules(&self) -> &[RuleRef] {
        &self.facts.exclusive_rules
    }

    /// Each set of rules that depend on one another, in the order of evaluation.
    pub fn cycles(&self) -> &[Cycle] {
        &self.facts.cycles
    }

    /// What the rules use beyond the paper's language.
    pub fn extensions(&self) -> &[Extension] {
        &self.facts.extensions
    }

    /// Why the specification lies in the fragment, what that guarantees, and what would make an
    /// undecidable one decidable.
    pub fn reason(&self) -> String {
        self.reason.join(" ")
    }

    /// The specification as a member of a fragment that need not be its tightest, or the cause
    /// that puts it outside.
    pub fn require(&self, fragment: Fragment) -> Result<Classification, Diagnostic> {
        match self.facts.obstacle(fragment) {
            Some(obstacle) if fragment != self.fragment => {
                let help = format!("as it stands, it is `{}`", self.fragment);
                Err(obstacle.with_help(help).of_kind(DiagnosticKind::OutsideFragment))
            }
            _ => Ok(Classification::new(fragment, self.facts.clone(), self.sharper)),
        }
    }

    /// The classification as one JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("strings, numbers and lists are always JSON")
    }
}

impl Serialize for Classification {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let cycles = self.cycles().iter().map(|cycle| JsonCycle {
            path: json_rules(cycle.path()),
            rules: json_rules(cycle.rules()),
        });
        let json = Json {
            version: 1,
            fragment: self.fragment.name(),
            complexity: self.complexity(),
            theorem: self.is_covered().then(|| self.theorem()),
            bound: self.facts.bound.as_ref().map(|bound| bound.get().to_string()),
            minimal: self.facts.minimal,
            cycles: cycles.collect(),
            exclusive_rules: json_rules(self.exclusive_rules()),
            extensions: self.extensions().iter().map(|extension| extension.name()).collect(),
            reason: self.reason(),
            sharper: self.sharper,
        };
        json.serialize(serializer)
    }
}

impl fmt::Display for Classification {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.fragment, self.complexity())?;
        if self.is_covered() {
            write!(formatter, " (Theorem {})", self.theorem())?;
        }
        self.reason.iter().try_for_each(|sentence| write!(formatter, "\n  {sentence}"))?;
        self.sharper
            .iter()
            .try_for_each(|it| write!(formatter, "\n  Sharper: {} ({}).", it.complexity, it.source))
    }
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    fragment: &'a str,
    complexity: &'a str,
    theorem: Option<u32>,
    bound: Option<String>,
    minimal: bool,
    cycles: Vec<JsonCycle<'a>>,
    exclusive_rules: Vec<JsonRule<'a>>,
    extensions: Vec<&'a str>,
    reason: String,
    sharper: Option<Sharper>,
}

#[derive(Serialize)]
struct JsonCycle<'a> {
    path: Vec<JsonRule<'a>>,
    rules: Vec<JsonRule<'a>>,
}

#[derive(Serialize)]
struct JsonRule<'a> {
    name: &'a str,
    line: usize,
}

fn json_rules(rules: &[RuleRef]) -> Vec<JsonRule<'_>> {
    rules.iter().map(|rule| JsonRule { name: rule.name(), line: rule.line() }).collect()
}
