//! The search for a long trace that repeats a few events, as a large count or sum needs.
//!
//! A *pattern* is a few events, each of which may start a [run](crate::synthesis::encode::Run) of
//! copies.

use nfer_base::Limit;
use nfer_base::interval::Interval;
use nfer_base::value::{Int, Value};

use super::events::{Events, Pattern, Widths};
use super::{CONFLICTS, CONFLICTS_FOR_A_WISH, Round, SearchBySize, TRIES, grant_wishes};
use crate::boolean::formula::{Formula, Halt};
use crate::boolean::gates::Gates;
use crate::synthesis::Example;
use crate::synthesis::encode::{Encoder, Values};
use crate::synthesis::replay::Replayed;

/// The most events in a pattern.
const LARGEST_PATTERN: usize = 6;
/// The passes over a cycle.
const PASSES: usize = 2;
/// The traces that may be refuted for all patterns together.
const MOST_REFUTED: usize = 2 * TRIES;
/// The conflicts for each wish that shortens the trace, which is worth more work than making
/// numbers small.
const CONFLICTS_FOR_BREVITY: u64 = 10 * CONFLICTS_FOR_A_WISH;

impl SearchBySize<'_> {
    /// Looks for a trace of up to `most` events among patterns of one event, of two, and so on.
    pub(super) fn repeat(&mut self, most: usize) -> Result<Option<Example>, Limit> {
        let mut rules = self.plans.iter().flat_map(|plan| plan.subject.rules());
        if most <= self.covered || self.alphabet.is_empty() || !rules.any(|rule| rule.is_group()) {
            return Ok(None);
        }
        let found = self.by_patterns(most)?;
        self.notes.insert(match found {
            Some(_) => "this one was found by repeating a few events".to_owned(),
            None => format!("also tried repeating a few events, up to {most} in all"),
        });
        Ok(found)
    }

    fn by_patterns(&self, most: usize) -> Result<Option<Example>, Limit> {
        let (wide, mut refuted) = (self.alphabet.widths(most), 0);
        for count in 1..=LARGEST_PATTERN.min(most) {
            // More arithmetic can be encoded on narrow numbers, but many different values need wide
            // ones.
            let mut widths = vec![self.alphabet.widths(count).data, wide.data];
            widths.dedup();
            for data in widths {
                match self.with_pattern(count, Widths { data, ..wide }, &mut refuted) {
                    Ok(Round::Found(example)) => return Ok(Some(example)),
                    Ok(Round::Nothing) if refuted < MOST_REFUTED => {}
                    Err(Halt::Limit(limit)) => return Err(limit),
                    _ => return Ok(None),
                }
            }
        }
        Ok(None)
    }

    fn with_pattern(
        &self,
        count: usize,
        widths: Widths,
        refuted: &mut usize,
    ) -> Result<Round, Halt> {
        let g = &Formula::small(self.meter);
        let mut values = Values::new(g, false);
        let mut events = Events::new(&mut values, &self.alphabet, count, widths)?;
        let Pattern { shape, wishes } = events.repeat(&mut values, widths)?;
        let encoder = &mut Encoder { values, end: events.end() };
        let mut wanted = vec![self.goal(encoder, &events, PASSES)?.is_met];
        for _ in 0..TRIES {
            match g.solve(&wanted, CONFLICTS)? {
                Some(true) => {}
                Some(false) => break,
                None => return Ok(Round::Unsure),
            }
            let brief = grant_wishes(g, &wanted, wishes.iter().copied(), CONFLICTS_FOR_BREVITY)?;
            grant_wishes(g, &brief, events.wishes(), CONFLICTS_FOR_A_WISH)?;
            match self.replay.run(events.read(&mut encoder.values).0)? {
                Replayed::Confirmed(example) => return Ok(Round::Found(example)),
                Replayed::Unfinished => return Ok(Round::Unsure),
                // Other numbers in the same shape would most likely fail in the same way.
                Replayed::Refuted => {
                    *refuted += 1;
                    wanted.push(g.any(shape.iter().map(|&it| it.negated_if(g.holds(it))).collect()))
                }
            }
        }
        Ok(Round::Nothing)
    }
}

/// The events strictly between the ends of a run. Times and integers rise evenly, and a string that
/// changes gets a number.
pub fn between(first: &Interval, last: &Interval, copies: u64) -> impl Iterator<Item = Interval> {
    (1..copies).map(move |step| {
        let part = move |from: &Int, to: &Int| {
            let (rise, _) = (&(to - from) * &step.into()).div_rem(&copies.into()).expect("not 0");
            from + &rise
        };
        let map = last.map().iter().map(|(key, value)| {
            let value = match (first.map().get(key), value) {
                (Some(Value::Int(from)), Value::Int(to)) => part(from, to).into(),
                (Some(Value::Str(from)), Value::Str(to)) if from != to => {
                    format!("{to}{step}").as_str().into()
                }
                _ => value.clone(),
            };
            (key, value)
        });
        let time = part(&first.end().into(), &last.end().into());
        Interval::event(
            last.name(),
            time.to_u64().expect("it lies between two times"),
            map.collect(),
        )
    })
}
