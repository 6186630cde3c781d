//! Applies each step's rule to its premises again. The trace plays no part here.

use std::borrow::Cow;

use foldhash::HashMap;
use nfer_base::budget::Meter;
use nfer_base::interval::Placed;
use nfer_base::wording::counted;
use nfer_base::{Interval, Limit};
use nfer_lang::Specification;
use nfer_lang::derivation::{Inference, Repeat};
use nfer_lang::lowered::{Lowered, Settings};
use nfer_lang::program::{Operand, Operator, Program, Rule, RuleId};
use nfer_lang::reference::{Pair, Summary, apply, combine, summarise};

use super::laps::Laps;
use super::rejection::{Fault, Rejection, Stop};
use crate::phrases::{self, quoted};
use crate::witness::{Group, Reason, RuleAddress, Step, Witness, directory};

/// A step that has been replayed: its rule does make its interval from its premises.
#[derive(Debug)]
pub struct Replayed<'a> {
    /// The id that the witness gives the step.
    pub id: u64,
    /// What the step derives.
    pub interval: Cow<'a, Interval>,
    /// The premises are indices of earlier steps.
    pub inference: Option<Inference<usize>>,
    /// What the witness says that the rule gathered, if it is a `group` or an `all`.
    pub group: Option<&'a Group>,
    /// Set if the step stands for many laps of a cycle. Its one premise is then the end of the
    /// first lap.
    pub repeat: Option<Box<Repeat<usize>>>,
}

/// The specification with its durations and deadlines as they were when the witness was made.
pub fn timed<'a>(
    specification: &'a Specification,
    witness: &Witness,
) -> Result<Cow<'a, Specification>, Rejection> {
    specification.timed_by(witness.clock).map_err(|_| {
        let cause = "the witness records no length of a tick that suits the rules' durations";
        Rejection::new(None, Fault::OtherClock, cause.to_owned())
    })
}

/// Checks that each step follows from its premises. It checks neither that the events are in the
/// trace nor any claim of absence.
pub fn replay<'a>(
    specification: &Specification,
    witness: &'a Witness,
    meter: &Meter,
) -> Result<Vec<Replayed<'a>>, Stop> {
    check_claim(specification, witness)?;
    let specification = timed(specification, witness).map_err(Stop::Rejected)?;
    let program = specification.program();
    let mut replay = Replay {
        program,
        rules: directory(program),
        positions: positions(&witness.steps)?,
        done: Vec::with_capacity(witness.steps.len()),
    };
    for step in &witness.steps {
        meter.check_time().map_err(|limit| Stop::unknown(step.id, limit))?;
        let replayed = match step.reason {
            Some(reason) if let Some(repeat) = &step.repeat => {
                replay.repeated(step, reason, repeat)?
            }
            Some(reason) => replay.derived(step, reason)?,
            None => Replayed {
                id: step.id,
                interval: Cow::Borrowed(&step.interval),
                inference: None,
                group: None,
                repeat: None,
            },
        };
        replay.done.push(replayed);
    }
    Ok(replay.done)
}

/// Checks that the specification is read as it was when the witness or the certificate was made.
pub fn check_semantics(
    noun: &str,
    made: &Settings,
    specification: &Specification,
) -> Result<(), Stop> {
    if made == specification.settings() {
        return Ok(());
    }
    let [made, read] = [made, specification.settings()].map(phrases::semantics);
    let cause =
        format!("the {noun} was made with {made}, but the specification is read with {read}");
    Err(Stop::rejected(None, Fault::OtherSemantics, cause))
}

/// Checks that the witness speaks of these semantics and ends in its target.
fn check_claim(specification: &Specification, witness: &Witness) -> Result<(), Stop> {
    check_semantics("witness", &witness.semantics, specification)?;
    let last = &witness.steps[witness.steps.len() - 1];
    if last.is_part() || last.interval.name() != witness.target() {
        let part = if last.is_part() { "only a part of a rule for " } else { "" };
        let (found, target) = (quoted(last.interval.name()), quoted(witness.target()));
        let cause = format!("the last step derives {part}{found}, but the target is {target}");
        return Err(Stop::rejected(last.id, Fault::WrongTarget, cause));
    }
    Ok(())
}

/// The position of each step, by its id.
fn positions(steps: &[Step]) -> Result<HashMap<u64, usize>, Stop> {
    let mut positions = HashMap::default();
    for (index, step) in steps.iter().enumerate() {
        if positions.insert(step.id, index).is_some() {
            let cause = "two steps have this id".to_owned();
            return Err(Stop::rejected(step.id, Fault::RepeatedId, cause));
        }
    }
    Ok(positions)
}

struct Replay<'p, 'w> {
    program: &'p Program,
    rules: HashMap<(&'p str, RuleAddress), RuleId>,
    positions: HashMap<u64, usize>,
    done: Vec<Replayed<'w>>,
}

impl<'w> Replay<'_, 'w> {
    fn derived(&self, step: &'w Step, reason: Reason) -> Result<Replayed<'w>, Stop> {
        let inference = self.inference(step, reason)?;
        let (program, rule) = (self.program, self.program.rule(inference.rule));
        let left = &self.done[inference.left].interval;
        let pair = Pair(left, inference.right.map_or(left, |right| &self.done[right].interval));
        let spent = |limit| Stop::unknown(step.id, limit);
        let the_rule = || format!("the rule on {}", program.cite(inference.rule));

        let group = step.group.as_deref();
        let summary = group.map(|group| group.summary(left));
        let made = match summary {
            Some(summary) => summarise(program, rule, summary),
            None => apply(program, rule, pair),
        };
        let Some(made) = made.map_err(spent)? else {
            let (operands, why) = match summary {
                Some(summary) => (
                    format!("the group of {}", phrases::member(program, rule.left.name, left)),
                    shortfall(program, rule, summary),
                ),
                None => (phrases::pair(program, rule, pair), mismatch(program, rule, pair)),
            };
            let cause =
                format!("{} does not match {operands}: {}", the_rule(), why.map_err(spent)?);
            return Err(Stop::rejected(step.id, Fault::NoMatch, cause));
        };
        let interval = if rule.is_hidden() && made.places() == step.interval.places() {
            Cow::Owned(made)
        } else if !rule.is_hidden() && made == step.interval {
            Cow::Borrowed(&step.interval)
        } else {
            let [made, claimed] =
                [&made, &step.interval].map(|each| phrases::member(program, rule.head, each));
            let cause = format!("{} makes {made} of these premises, not {claimed}", the_rule());
            return Err(Stop::rejected(step.id, Fault::WrongResult, cause));
        };
        Ok(Replayed { id: step.id, interval, inference: Some(inference), group, repeat: None })
    }

    /// Replays a step that stands for many laps of a cycle.
    fn repeated(
        &self,
        step: &'w Step,
        reason: Reason,
        repeat: &Repeat<u64>,
    ) -> Result<Replayed<'w>, Stop> {
        let (from, to) = (self.earlier(step, repeat.from)?, self.earlier(step, reason.left)?);
        let wrong = |fault, cause: &str| {
            let cause =
                format!("the way from step {} to step {} {cause}", repeat.from, reason.left);
            Stop::rejected(step.id, fault, cause)
        };
        let named = self.rules.get(&(step.interval.name(), reason.rule));
        let Some(Inference { rule, .. }) =
            self.done[to].inference.filter(|it| Some(&it.rule) == named)
        else {
            return Err(wrong(Fault::WrongRule, "does not end with this step's rule"));
        };
        let link = |at: usize| {
            let Replayed { interval, inference, repeat, .. } = &self.done[at];
            (&**interval, *inference, repeat.as_deref())
        };
        let laps = Laps::of(self.program, [from, to], link)
            .ok_or_else(|| wrong(Fault::WrongRepeat, "is no cycle that only adds constants"))?;
        let times = || phrases::excerpt(&repeat.times.to_string());
        match laps.after(&repeat.times) {
            Some(made) if made == step.interval => Ok(Replayed {
                id: step.id,
                interval: Cow::Borrowed(&step.interval),
                inference: Some(Inference { rule, left: to, right: None }),
                group: None,
                repeat: Some(Box::new(Repeat { from, times: repeat.times.clone() })),
            }),
            Some(made) => {
                let [made, claimed] = [&made, &step.interval].map(phrases::interval);
                Err(wrong(
                    Fault::WrongResult,
                    &format!("makes {made} if it is taken {} times, not {claimed}", times()),
                ))
            }
            None => Err(wrong(
                Fault::WrongRepeat,
                &match laps.limit.filter(|it| it.0 < repeat.times) {
                    Some((most, rule)) => {
                        let (most, line) =
                            (phrases::value_text(&most.into()), self.program.cite(rule));
                        format!(
                            "cannot be taken {} times: the rule on {line} behaves alike only on the first {most}",
                            times()
                        )
                    }
                    None => format!("cannot be taken {} times", times()),
                },
            )),
        }
    }

    /// Finds the rule and the premises, and checks that they suit one another.
    fn inference(&self, step: &Step, reason: Reason) -> Result<Inference<usize>, Stop> {
        let wrong_rule = |cause| Stop::rejected(step.id, Fault::WrongRule, cause);
        let Some(&id) = self.rules.get(&(step.interval.name(), reason.rule)) else {
            let RuleAddress { number, part } = reason.rule;
            let part = part.map(|part| format!("part {part} of ")).unwrap_or_default();
            let name = quoted(step.interval.name());
            return Err(wrong_rule(format!(
                "the specification has no {part}rule {number} for {name}"
            )));
        };
        let rule = self.program.rule(id);
        let recorded =
            step.group.as_ref().map(|group| (group.aggregates.len(), group.span.is_some()));
        let has_span = rule.is_all();
        if recorded != rule.is_group().then_some((rule.aggregates.len(), has_span)) {
            let needs = match rule.is_group() {
                true => {
                    let span = if has_span { " and a `span`" } else { "" };
                    format!("a `group` with {}{span}", counted(rule.aggregates.len(), "aggregate"))
                }
                false => "no `group`".to_owned(),
            };
            let line = self.program.cite(id);
            return Err(wrong_rule(format!("a step by the rule on {line} has {needs}")));
        }
        let second = rule.right.as_ref().filter(|_| rule.is_monotone());
        if second.is_some() != reason.right.is_some() {
            let (line, takes) = (self.program.cite(id), 1 + usize::from(second.is_some()));
            let takes = counted(takes, "premise");
            return Err(wrong_rule(format!(
                "the rule on {line} takes {takes}, not {}",
                1 + reason.right.iter().len()
            )));
        }
        let premise = |(operand, premise)| self.premise(step, id, operand, premise);
        let left = premise((&rule.left, reason.left))?;
        Ok(Inference { rule: id, left, right: second.zip(reason.right).map(premise).transpose()? })
    }

    /// The position of a premise, which must come earlier.
    fn earlier(&self, step: &Step, id: u64) -> Result<usize, Stop> {
        let Some(&position) = self.positions.get(&id) else {
            let cause = format!("its premise, step {id}, is missing");
            return Err(Stop::rejected(step.id, Fault::MissingStep, cause));
        };
        if position >= self.done.len() {
            let cause = format!(
                "its premise, step {id}, does not come before it, so the derivation may be circular"
            );
            return Err(Stop::rejected(step.id, Fault::Circular, cause));
        }
        Ok(position)
    }

    /// The position of a premise, which must come earlier and have the operand's name.
    fn premise(
        &self,
        step: &Step,
        rule: RuleId,
        operand: &Operand,
        id: u64,
    ) -> Result<usize, Stop> {
        let position = self.earlier(step, id)?;
        let premise = &self.done[position];
        // Names are compared by number, so that no event can pose as the inner part of a rule.
        let name = match premise.inference {
            Some(inference) => Some(self.program.rule(inference.rule).head),
            None => self.program.names().find(premise.interval.name()),
        };
        if name != Some(operand.name) {
            let found = match name {
                Some(name) => phrases::member(self.program, name, &premise.interval),
                None => phrases::interval(&premise.interval),
            };
            let (line, needs) =
                (self.program.cite(rule), phrases::name(self.program, operand.name));
            let cause = format!("the rule on {line} needs {needs}, but step {id} is {found}");
            return Err(Stop::rejected(step.id, Fault::WrongRule, cause));
        }
        Ok(position)
    }
}

/// Why a rule makes nothing of a pair.
fn mismatch(program: &Program, rule: &Rule, pair: Pair) -> Result<String, Limit> {
    if let Operator::Inclusive(op) = rule.operator
        && combine(op, pair.0.places(), pair.1.places()).is_none()
    {
        return Ok(format!("they are not in the relation `{}`", op.keyword()));
    }
    for conjunct in &*program.requirements(rule) {
        if let Some(failure) = phrases::failure(program, conjunct, pair)? {
            let values = phrases::values(program, rule, [&conjunct.expr], pair);
            return Ok(phrases::with_values(&failure, &values));
        }
    }
    Ok(phrases::NO_PERIOD.to_owned())
}

/// Why a `group` or an `all` makes nothing of its aggregates.
fn shortfall(program: &Program, rule: &Rule, summary: Summary) -> Result<String, Limit> {
    for conjunct in rule.guard.iter().chain(&rule.having) {
        if conjunct.expr.truth(&summary, program.bound())? != Some(true) {
            return Ok(format!("`{}` is not true", phrases::source(program, &conjunct.span)));
        }
    }
    Ok(phrases::NO_PERIOD.to_owned())
}
