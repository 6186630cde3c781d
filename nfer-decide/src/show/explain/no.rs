//! Explains a no, by following the missing target down through the rules.
//!
//! It descends depth first through the names that have no interval. At a rule whose premises all
//! have intervals, [`Causes`] says why they do not match.

use foldhash::HashSet;
use nfer_base::budget::Meter;
use nfer_base::suggest::did_you_mean;
use nfer_check::phrases::{self, Voice, quoted};
use nfer_core::{Budget, Trace};
use nfer_lang::program::{NameId, Program, RuleId};

use super::causes::Causes;
use super::line::{Line, LineKind, with_log_lines};
use super::pools::Pools;
use crate::show::forms;
use crate::show::narrator::{Narrator, Spelling};
use crate::show::pool::Intervals;

/// Below this depth, a chain of missing names is skipped to its end.
const MOST_DEPTH: usize = 16;
/// After this many lines, only the target's own rules are looked into.
const MOST_LINES: usize = 200;
/// How many rules are shown for the target, and for any other name.
const MOST_TARGET_RULES: usize = 200;
const MOST_RULES: usize = 8;

enum Task {
    /// Say why a name has no interval.
    Name(NameId),
    /// Show one of the user's rules, and where it fails.
    Rule(RuleId),
    /// Say where a flat rule fails.
    Part(RuleId),
    /// Say that this many rules are not shown.
    Omitted(usize),
    /// End the explanation of a name, which is then no longer `open`.
    Close(NameId),
}

struct Descent<'a> {
    trace: &'a Trace,
    pools: &'a Pools<'a>,
    causes: Causes<'a>,
    /// The stack of tasks to do, each with the depth of its lines.
    tasks: Vec<(usize, Task)>,
    explained: HashSet<NameId>,
    /// The names whose explanations enclose the present line.
    open: HashSet<NameId>,
}

pub(super) fn lines(
    program: &Program,
    trace: &Trace,
    target: &str,
    budget: &Budget,
    spelling: Spelling,
    is_decided: bool,
) -> Vec<Line> {
    let voice = Narrator { program, trace: Some(trace), spelling };
    let Some(name) = program.names().find(target) else {
        return match trace.names().any(|name| name == target) {
            true => {
                vec![Line::new(0, LineKind::Note, format!("{} is in the trace", quoted(target)))]
            }
            false => vec![no_such_event(0, target, program, trace)],
        };
    };
    let meter = Meter::start(budget);
    let pools = &Pools::new(program, trace, name, &meter);
    if pools.of(name).len() > 0 {
        let found = pools.of(name).interval(0);
        let text = format!("{} is not absent: there is {}", quoted(target), voice.interval(&found));
        return vec![Line::new(0, LineKind::Note, text).about([found])];
    }
    let mut descent = Descent {
        trace,
        pools,
        causes: Causes::new(pools, voice, &meter),
        tasks: vec![(0, Task::Name(name))],
        explained: HashSet::default(),
        open: HashSet::default(),
    };
    while let Some((depth, task)) = descent.tasks.pop() {
        descent.perform(depth, task);
    }
    if let Some(stopped) = &pools.stopped {
        let text = format!("the fixed point is too large to explain in full: {stopped}");
        descent.causes.say(0, LineKind::Note, text);
        if is_decided {
            descent.causes.say(
                1,
                LineKind::Note,
                "that limits only this explanation: the verdict stands",
            );
        }
    }
    with_log_lines(descent.causes.lines, Some(trace))
}

fn no_such_event(depth: usize, name: &str, program: &Program, trace: &Trace) -> Line {
    let written = program.rules().iter().filter(|rule| !rule.is_hidden());
    let heads = written.map(|rule| &**program.names().text(rule.head));
    let hint = did_you_mean(name, trace.names().chain(heads))
        .map(|hint| format!("; {hint}"))
        .unwrap_or_default();
    let text = format!("the trace has no event {}, and no rule derives it{hint}", quoted(name));
    Line::new(depth, LineKind::Cause, text)
}

impl Descent<'_> {
    fn perform(&mut self, depth: usize, task: Task) {
        match task {
            Task::Name(name) => self.name(depth, name),
            Task::Rule(id) => {
                self.causes.lines.push(Line::rule(depth, self.pools.program, id));
                self.tasks.push((depth + 1, Task::Part(id)));
            }
            Task::Part(id) => self.part(depth, id),
            Task::Omitted(count) => {
                self.causes.lines.extend(Line::omitted(depth, count, "more rule"))
            }
            Task::Close(name) => drop(self.open.remove(&name)),
        }
    }

    fn name(&mut self, depth: usize, name: NameId) {
        let program = self.pools.program;
        let (rules, shown) = (program.producers(name), phrases::name(program, name));
        if rules.is_empty() {
            let name = program.names().text(name);
            self.causes.lines.push(no_such_event(depth, name, program, self.trace));
            return;
        }
        let closing = if self.open.contains(&name) {
            Some(" to start this cycle")
        } else if !self.explained.insert(name) {
            Some(" (see above)")
        } else {
            (self.causes.lines.len() > MOST_LINES).then_some(" (… not followed further)")
        };
        let verb = if self.pools.is_empty(name) { "is derived" } else { "was found" };
        let text = format!("no {shown} {verb}{}", closing.unwrap_or_default());
        self.causes.say(depth, LineKind::Cause, text);
        if closing.is_some() {
            return;
        }
        self.open.insert(name);
        self.tasks.push((depth, Task::Close(name)));
        if depth >= MOST_DEPTH && self.skip_chain(depth + 1, name) {
            return;
        }
        let most = if depth == 0 { MOST_TARGET_RULES } else { MOST_RULES };
        if rules.len() > most {
            self.tasks.push((depth + 1, Task::Omitted(rules.len() - most)));
        }
        self.tasks.extend(rules.iter().take(most).rev().map(|&id| (depth + 1, Task::Rule(id))));
    }

    /// Skips to the end of a chain of names that are each missing because the next is. Returns
    /// false if the chain is too short to skip.
    fn skip_chain(&mut self, depth: usize, mut name: NameId) -> bool {
        let (pools, program) = (self.pools, self.pools.program);
        let mut seen = HashSet::from_iter([name]);
        let (mut last_visible, mut skipped) = (name, 0);
        while let Some(next) = (program.producers(name).iter())
            .flat_map(|&id| forms::premises(program.rule(id)))
            .find(|&next| {
                pools.is_empty(next) && !self.explained.contains(&next) && seen.insert(next)
            })
        {
            name = next;
            if !program.names().is_hidden(name) {
                (last_visible, skipped) = (name, skipped + 1);
            }
        }
        if skipped < 2 {
            return false;
        }
        let text = format!("… for want of a chain of {skipped} names, which ends here:");
        self.causes.say(depth, LineKind::Note, text);
        self.tasks.push((depth + 1, Task::Name(last_visible)));
        true
    }

    fn part(&mut self, depth: usize, id: RuleId) {
        let (pools, program) = (self.pools, self.pools.program);
        // A `minimal per` keeps at least one match if there are any, so the cause lies in the rule
        // that makes the matches.
        let id = forms::matching(program, id);
        let rule = program.rule(id);
        let mut missing: Vec<_> =
            forms::premises(rule).filter(|&name| pools.is_empty(name)).collect();
        if missing.is_empty() {
            self.causes.explain(depth, id);
            let members = rule.right.iter().filter(|_| rule.is_group()).map(|right| right.name);
            missing.extend(members.filter(|&name| pools.is_empty(name)));
        }
        for name in missing.into_iter().rev() {
            let task = match program.names().is_hidden(name) {
                true => Task::Part(program.producers(name)[0]),
                false => Task::Name(name),
            };
            self.tasks.push((depth, task));
        }
    }
}
