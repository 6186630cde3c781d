//! Reads a stored witness.

use std::time::Duration;

use nfer_base::interval::{Clock, Order, Period, Place, Rank, Time, placed};
use nfer_base::{Bound, Diagnostic, Int, Interval, Source};
use nfer_lang::derivation::Repeat;
use nfer_lang::lowered::Settings;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::Witness;
use super::step::{Group, Reason, RuleAddress, Step};
use crate::json::{Digits, Entries, Reader, Text, WITNESS};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document<'a> {
    #[serde(rename = "format")]
    _format: String,
    version: u64,
    #[serde(borrow)]
    target: Text<'a>,
    #[serde(borrow)]
    semantics: StoredSemantics<'a>,
    clock: Option<StoredClock<'a>>,
    steps: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `tick` and `end`")]
pub struct StoredClock<'a> {
    #[serde(borrow)]
    tick: Option<&'a RawValue>,
    begin: Option<&'a RawValue>,
    end: &'a RawValue,
    #[serde(default)]
    line_order: bool,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with `bound`, `minimal`, `compat` and `module`"
)]
pub struct StoredSemantics<'a> {
    #[serde(borrow)]
    bound: Option<&'a RawValue>,
    minimal: bool,
    compat: bool,
    module: Option<Text<'a>>,
}

/// It repeats the fields of [`StoredInterval`], because serde's `flatten` works neither with raw
/// values nor with `deny_unknown_fields`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a step, which is an object")]
struct StoredStep<'a> {
    id: u64,
    #[serde(borrow)]
    name: Text<'a>,
    start: &'a RawValue,
    end: &'a RawValue,
    #[serde(default)]
    ranks: [Rank; 2],
    #[serde(default)]
    map: Entries<'a>,
    rule: Option<u32>,
    part: Option<u32>,
    #[serde(default)]
    premises: Vec<u64>,
    group: Option<StoredGroup<'a>>,
    repeat: Option<StoredRepeat>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `from` and `times`")]
struct StoredRepeat {
    from: u64,
    times: Digits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `size`, `aggregates` and `members`")]
struct StoredGroup<'a> {
    span: Option<StoredInterval<'a>>,
    size: u64,
    #[serde(borrow)]
    aggregates: Vec<Option<&'a RawValue>>,
    members: Vec<StoredInterval<'a>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an interval, which is an object")]
struct StoredInterval<'a> {
    #[serde(borrow)]
    name: Text<'a>,
    start: &'a RawValue,
    end: &'a RawValue,
    #[serde(default)]
    ranks: [Rank; 2],
    #[serde(default)]
    map: Entries<'a>,
}

pub(super) fn document(source: &Source) -> Result<Witness, Diagnostic> {
    let mut reader = Reader::open(source, &WITNESS)?;
    let Document { version, target, semantics, clock, steps, .. } = reader.parse(source.text())?;
    let semantics = reader.semantics(semantics)?;
    let witness = reader.witness(target.0.into_owned(), semantics, clock, &steps)?;
    if witness.version() > version {
        return Err(reader.unfit(match witness.version() {
            2 => "a witness of version 1 has no `clock` and no `group`",
            3 => "a witness before version 3 has no `line_order` and no `ranks`",
            4 => "a witness before version 4 has no `repeat`",
            _ => "a witness before version 5 has no `begin` and no `span`",
        }));
    }
    Ok(witness)
}

impl<'a> Reader<'a> {
    pub fn semantics(&self, stored: StoredSemantics<'a>) -> Result<Settings, Diagnostic> {
        let StoredSemantics { bound, minimal, compat, module } = stored;
        let bound =
            bound.map(|raw| self.number(raw, "a bound of at least 1", |int: Int| Bound::new(int)));
        let module = module.map(|Text(name)| name.into_owned());
        Ok(Settings { bound: bound.transpose()?, minimal, compat, module })
    }

    pub fn witness(
        &mut self,
        target: String,
        semantics: Settings,
        clock: Option<StoredClock<'a>>,
        steps: &[&'a RawValue],
    ) -> Result<Witness, Diagnostic> {
        if steps.is_empty() {
            return Err(self.unfit("the witness has no steps"));
        }
        let steps = steps.iter().map(|raw| self.step(raw.get())).collect::<Result<_, _>>()?;
        let clock = clock.map(|clock| self.clock(&clock)).transpose()?.unwrap_or_default();
        Ok(Witness { target, semantics, clock, steps })
    }

    fn step(&mut self, text: &'a str) -> Result<Step, Diagnostic> {
        let stored: StoredStep = self.parse(text)?;
        let StoredStep { name, start, end, ranks, map, .. } = stored;
        let interval = self.interval(StoredInterval { name, start, end, ranks, map })?;
        let group = stored.group.map(|group| self.group(group)).transpose()?;
        let fault = |what: &str| self.error(text, format!("step {} {what}", stored.id));
        let interval = interval.ok_or_else(|| fault("ends before it starts"))?;
        let reason = match (stored.rule, stored.part, &stored.premises[..]) {
            (None, ..) if group.is_some() => return Err(fault("has a `group`, but no `rule`")),
            (rule, part, premises)
                if stored.repeat.is_some()
                    && (rule.is_none()
                        || part.is_some()
                        || group.is_some()
                        || premises.len() != 1) =>
            {
                return Err(fault(
                    "has a `repeat`, so it needs a `rule` and one premise, and no `part` or `group`",
                ));
            }
            (None, None, []) => None,
            (None, ..) => return Err(fault("has `premises` or a `part`, but no `rule`")),
            (Some(_), Some(_), _) if !interval.map().is_empty() => {
                return Err(fault("is a `part` of a rule, so it cannot have a `map`"));
            }
            (Some(number), part, [left, right @ ..]) if right.len() <= 1 => {
                let rule = RuleAddress { number, part };
                Some(Reason { rule, left: *left, right: right.first().copied() })
            }
            (Some(_), ..) => return Err(fault("has a `rule`, so it needs one or two `premises`")),
        };
        let repeat = stored.repeat.map(|it| Box::new(Repeat { from: it.from, times: it.times.0 }));
        Ok(Step { id: stored.id, interval, reason, group, repeat })
    }

    /// The interval, unless it ends before it starts.
    fn interval(&mut self, stored: StoredInterval<'a>) -> Result<Option<Interval>, Diagnostic> {
        let (map, name) = (self.map(stored.map)?, self.symbol(&stored.name.0));
        let start = Place { time: self.time(stored.start)?, rank: stored.ranks[0] };
        let end = Place { time: self.time(stored.end)?, rank: stored.ranks[1] };
        Ok((start <= end).then(|| placed(name, Period { start, end }, map)))
    }

    fn group(&mut self, stored: StoredGroup<'a>) -> Result<Box<Group>, Diagnostic> {
        let mut interval = |stored: StoredInterval<'a>, noun: &str| {
            let (end, interval) = (stored.end.get(), self.interval(stored)?);
            interval.ok_or_else(|| self.error(end, format!("a {noun} ends before it starts")))
        };
        let span = stored.span.map(|span| interval(span, "span")).transpose()?;
        let members = stored
            .members
            .into_iter()
            .map(|it| interval(it, "member"))
            .collect::<Result<_, _>>()?;
        let value = |raw: Option<&'a RawValue>| raw.map(|raw| self.value(raw.get())).transpose();
        let aggregates = stored.aggregates.into_iter().map(value).collect::<Result<_, _>>()?;
        Ok(Box::new(Group { span, size: stored.size, aggregates, members }))
    }

    fn clock(
        &self,
        StoredClock { tick, begin, end, line_order }: &StoredClock<'a>,
    ) -> Result<Clock, Diagnostic> {
        let length = |nanoseconds| (nanoseconds > 0).then(|| Duration::from_nanos(nanoseconds));
        let tick = tick.map(|raw| self.number(raw, "a positive number of nanoseconds", length));
        let order = if *line_order { Order::Line } else { Order::Time };
        let begin = begin.map(|raw| self.time(raw)).transpose()?;
        Ok(Clock { tick: tick.transpose()?, begin, end: self.time(end)?, order })
    }

    fn time(&self, raw: &'a RawValue) -> Result<Time, Diagnostic> {
        self.number(raw, "a timestamp from 0 to 2^64 - 1", Some)
    }
}
