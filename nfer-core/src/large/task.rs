//! What is asked of a trace, and which ways there are to answer in little memory.

use nfer_base::Diagnostic;
use nfer_base::interval::Symbol;
use nfer_lang::program::{Keying, NameId, Placement, Program, RuleId};
use nfer_trace::rows::Events;
use nfer_trace::stow::{Log, Pile};

use super::harvest::{Harvest, is_at_one_place};
use super::results::{Arrangement, Results};
use super::splitting::events_in;
use crate::evaluate::EvaluationError;
use crate::fit::{rules_for, ties};
use crate::forward::stream::{Kept, Retention};

/// With fewer events than this, taking the trace apart cannot save memory.
const FEW_EVENTS: usize = 64;

/// What is asked of a trace, and what is known about the ways to answer.
pub struct Task<'a> {
    pub(super) program: &'a Program,
    /// The names whose results are printed, and those whose events are.
    pub(super) wanted: &'a [NameId],
    pub(super) shown: &'a [Symbol],
    /// If set, one interval of this name is all that is asked for.
    pub(super) target: Option<NameId>,
    pub(super) rules: Vec<RuleId>,
    pub(super) keying: Option<Keying>,
    /// The names of tables of facts, and how many rows they have.
    pub(super) facts: Vec<NameId>,
    fact_rows: usize,
    /// How many events there are, and how many of them a stream would keep to its end.
    pub(super) events: usize,
    kept: usize,
    /// Whether the trace's own rows are too few to be what fills the memory.
    is_small: bool,
}

/// How a task gets a log's rows: by cloning the pile, or by taking it. Rows that were taken are
/// freed as soon as they have been dealt.
pub type Taking = fn(&mut Pile) -> Pile;

impl<'a> Task<'a> {
    pub fn new(
        program: &'a Program,
        (wanted, shown): (&'a [NameId], &'a [Symbol]),
        log: &Log,
    ) -> Task<'a> {
        let (outline, names) = (log.outline(), program.names());
        let events = Events::of(outline);
        let is_fact = |&name: &NameId| !names.is_hidden(name) && events.is_fact(names.text(name));
        let facts = Vec::from_iter(names.ids().filter(is_fact));
        let retention = Retention::for_names(program, wanted, &facts);
        let is_kept = |name: &&str| retention.kept(name) == Some(Kept::ForEver);
        let count = |name| events.count(name);
        Task {
            program,
            wanted,
            shown,
            target: None,
            rules: rules_for(program, wanted.iter().copied()),
            keying: Keying::of(program, wanted, events_in(program, outline)).ok(),
            events: outline.names().map(count).sum(),
            kept: outline.names().filter(is_kept).map(count).sum(),
            fact_rows: facts.iter().map(|&name| count(names.text(name))).sum(),
            facts,
            is_small: log.is_small(),
        }
    }

    /// Asks for just one interval of a wanted name.
    pub fn seeking(self, target: Option<NameId>) -> Task<'a> {
        Task { target, ..self }
    }

    pub fn is_keyed(&self) -> bool {
        self.keying.is_some()
    }

    /// Whether giving every part all the facts costs little.
    pub fn has_few_facts(&self) -> bool {
        self.fact_rows <= self.events / 1024
    }

    /// Whether a stream would forget most events.
    pub(super) fn forgets(&self) -> bool {
        self.kept <= self.events / 4
    }

    /// Whether parts or a stream are worth trying after the whole trace has run out of memory. On a
    /// small trace it must be the results that filled the memory, and if the rules have a cycle
    /// those may never end.
    pub fn may_help(&self) -> bool {
        let components = self.program.components_for(self.wanted.iter().copied());
        let may_not_end = self.is_small && components.iter().any(|component| component.cyclic);
        self.events >= FEW_EVENTS && !may_not_end && (self.is_keyed() || self.forgets())
    }

    /// [Runs](Self::run), and sorts the results.
    pub fn results(
        &self,
        log: &mut Log,
        rows: Taking,
        arrangement: Arrangement,
    ) -> Result<Results, EvaluationError> {
        let harvest = self.run(log, rows)?;
        let warnings = self.warnings(&harvest, log);
        Results::sort(harvest, warnings, (self.program.order(), arrangement), log.scratch())
    }

    /// The warnings about ties that the outline did not already show, and then those about pending
    /// deadlines.
    pub fn warnings(&self, harvest: &Harvest, log: &Log) -> Vec<Diagnostic> {
        let (outline, mut ties) = (log.outline(), harvest.ties.clone());
        if !ties.is_empty() {
            let known = ties::warnings(self.program, &self.rules, outline, log.scratch().meter());
            ties.retain(|warning| !known.iter().any(|it| is_at_one_place(it, warning)));
        }
        ties.extend(harvest.deadlines.warnings(self.program, Events::of(outline).calendar()));
        ties
    }

    /// Where the events of a name go. Without a split, all that the rules read are `Anywhere`, or
    /// `Everywhere` if they are facts. Events that are `shown` are never `Unused`, since they must
    /// be printed.
    pub(super) fn placement(&self, name: &str) -> &Placement {
        let id = self.program.names().find(name);
        let is_read = |id| {
            self.wanted.contains(&id)
                || self
                    .rules
                    .iter()
                    .flat_map(|&it| self.program.rule(it).operands())
                    .any(|it| it.name == id)
        };
        let placement = match (&self.keying, id) {
            (Some(keying), Some(id)) => keying.placement(id),
            (None, Some(id)) if self.facts.contains(&id) && is_read(id) => &Placement::Everywhere,
            (None, Some(id)) if is_read(id) => &Placement::Anywhere,
            _ => &Placement::Unused,
        };
        let is_shown = *placement == Placement::Unused && self.shown.iter().any(|it| **it == *name);
        if is_shown { &Placement::Anywhere } else { placement }
    }
}
