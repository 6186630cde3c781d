//! Says in words why a specification lies in a fragment, or outside one.

use nfer_base::Diagnostic;
use nfer_base::source::{CitedLine, Source};
use nfer_base::value::Bound;
use nfer_base::wording::list;

use super::cycle::{Cycle, RuleRef};
use super::extension::Extension;
use super::fragment::Fragment;

/// All that decides which fragments hold a specification.
#[derive(Clone, Debug)]
pub struct Facts {
    pub source: Source,
    pub bound: Option<Bound>,
    pub minimal: bool,
    pub cycles: Vec<Cycle>,
    pub exclusive_rules: Vec<RuleRef>,
    pub extensions: Vec<Extension>,
    /// A rule on a cycle that no bound can stop, and the extension that makes it so.
    pub runaway: Option<(RuleRef, Extension)>,
}

impl Facts {
    /// The reason for a fragment that holds the specification.
    pub fn sentences(&self, fragment: Fragment) -> Vec<String> {
        let mut sentences = vec![self.cycles_sentence(), self.exclusion_sentence()];
        let minimality = if self.minimal { "on" } else { "off" };
        sentences.push(format!("Data is {}, and minimality is {minimality}.", self.data()));
        if let Some(runaway) = &self.runaway {
            sentences.push(format!("On its cycle, {}.", runaway_clause(runaway)));
        }
        sentences.push(self.guarantee(fragment).into());
        if fragment == Fragment::CyclicInfinite && !self.cycles.is_empty() {
            sentences.push(self.remedy().into());
        }
        let doubtful = self.extensions.iter().filter(|&&it| it != Extension::Relations);
        let doubtful: Vec<_> = doubtful.map(Extension::to_string).collect();
        let outside = Vec::from_iter(
            self.extensions.iter().filter(|it| it.aggregates()).map(Extension::to_string),
        );
        if !outside.is_empty() {
            let verb = if outside.len() == 1 { "is" } else { "are" };
            sentences.push(format!(
                "The rules use {}, which {verb} outside the paper's theorems.",
                list(outside.into_iter())
            ));
        } else if !doubtful.is_empty() {
            sentences.push(format!(
                "The rules extend the paper's language with {}, so its theorem may not hold.",
                list(doubtful.into_iter())
            ));
        } else if self.extensions.contains(&Extension::Relations) {
            sentences.push(
                "An `unless` has a relation that the paper lacks. The theorem still holds, \
                 since its proof serves any test on the two intervals' timestamps."
                    .into(),
            );
        }
        sentences
    }

    fn cycles_sentence(&self) -> String {
        let cycles = self.cycles.iter().map(|cycle| {
            let lines = Vec::from_iter(cycle.path().iter().map(|rule| rule.line.clone()));
            format!("{cycle} ({})", CitedLine::list(&lines))
        });
        match cycles.len() {
            0 => "No rule depends on its own result.".into(),
            1 => format!("The rules form the cycle {}.", list(cycles)),
            _ => format!("The rules form the cycles {}.", list(cycles)),
        }
    }

    fn exclusion_sentence(&self) -> String {
        let rules = self.exclusive_rules.iter().map(RuleRef::to_string);
        match rules.len() {
            0 => "No rule is exclusive.".into(),
            1 => format!("The rule for {} is exclusive.", list(rules)),
            _ => format!("The rules for {} are exclusive.", list(rules)),
        }
    }

    fn data(&self) -> String {
        match self.bound.as_ref().map(Bound::get) {
            Some(bound) if bound.bits() > 128 => {
                format!("finite (a bound of {} bits)", bound.bits())
            }
            Some(bound) => format!("finite (bound {bound})"),
            None => "infinite".into(),
        }
    }

    fn guarantee(&self, fragment: Fragment) -> &'static str {
        match fragment {
            Fragment::CycleFreeFinite => {
                "Evaluation ends, and a witness is no higher than the number of rules."
            }
            Fragment::CycleFreeInfinite => {
                "Evaluation ends, though a value may grow to exponentially many digits."
            }
            Fragment::CyclicFinite => {
                "Evaluation ends, since there are only finitely many possible intervals."
            }
            Fragment::CyclicInfinite if self.cycles.is_empty() => {
                "The fragment promises nothing, but without a cycle evaluation ends."
            }
            Fragment::CyclicInfinite => {
                "Evaluation may never end: the answer is yes when the target is found, \
                 no when a fixed point or an invariant rules it out, and otherwise unknown."
            }
            Fragment::MinimalFinite | Fragment::MinimalInfinite => {
                "Evaluation ends, since a rule yields at most one interval for each span of time."
            }
        }
    }

    fn remedy(&self) -> &'static str {
        match self.runaway {
            None => {
                "Either `‹bound: K›` or `‹minimal›` would make it decidable, but each changes the answers."
            }
            Some((_, Extension::Reals | Extension::Functions)) => {
                "`‹minimal›` would make it decidable, but it changes the answers."
            }
            Some(_) => "No option makes it decidable; take the `begin … end …` off the cycle.",
        }
    }

    /// The error that says why the specification is outside a fragment, if it is. The caller must
    /// ignore this for the tightest fragment, where a runaway rule is no obstacle.
    pub fn obstacle(&self, fragment: Fragment) -> Option<Diagnostic> {
        let outside = |cause: &str| format!("the specification is not `{fragment}`: {cause}");
        let at = |rule: &RuleRef, cause: String, help: &str| {
            Some(self.source.error(rule.span.clone(), outside(&cause)).with_help(help))
        };
        if let (true, Some(cycle)) = (fragment.is_cycle_free(), self.cycles.first()) {
            let help = "break the cycle, or choose a fragment that allows one";
            return at(&cycle.path()[0], format!("it has the cycle {cycle}"), help);
        }
        if let Some(runaway) = &self.runaway {
            let cause = format!("on a cycle, {}", runaway_clause(runaway));
            return at(&runaway.0, cause, "take that off the cycle");
        }
        let (cause, help) = match (fragment.is_finite(), self.bound.is_some()) {
            _ if self.minimal && !fragment.is_minimal() => {
                ("minimality is on", "turn it off with `‹minimal: false›`")
            }
            _ if !self.minimal && fragment.is_minimal() => {
                ("minimality is off", "turn it on with `‹minimal›`, which changes the answers")
            }
            (true, false) => (
                "it has no bound",
                "give one with `‹bound: K›` or `//! bound: K`, which changes the answers",
            ),
            (false, true) => ("it has a bound", "remove `‹bound›` and any `//! bound` line"),
            _ => return None,
        };
        Some(Diagnostic::error(outside(cause)).in_file(self.source.name()).with_help(help))
    }
}

fn runaway_clause((rule, extension): &(RuleRef, Extension)) -> String {
    let does = match extension {
        Extension::Reals => "stores arithmetic on a real, which no bound reduces",
        Extension::Functions => "stores arithmetic on time as text, which no bound reduces",
        _ => "has its own `begin … end …`, which can make new timestamps without end",
    };
    format!("the rule for {rule} {does}")
}
