//! *Runs*: long series of similar intervals, of which a formula holds only the first, the last and
//! their number. This lets the search meet a condition such as `count(f) >= 1000`.
//!
//! What holds at both ends of a run is assumed to hold between them. That is a guess, so only the
//! search makes runs, and an evaluator checks the trace.

use std::rc::Rc;

use nfer_base::value::{Comparison, Value};

use super::rules::{Encoder, Item, Row};
use super::values::{Unknown, Values};
use crate::boolean::formula::{Bit, Halt};
use crate::boolean::gates::{Form, Gates, Word};

/// The run that an interval ends.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Run {
    pub first: Row,
    /// How many intervals follow the first, and so how many the last one counts as.
    pub copies: Unknown,
}

impl Encoder<'_> {
    /// The run that a rule's result ends, if an operand ends one. It starts with the result for the
    /// runs' first intervals. Two runs are paired one to one, as when each of a hundred requests
    /// has its own reply.
    pub(super) fn run_of(
        &mut self,
        rows: [&Row; 2],
        derive: impl Fn(&mut Encoder, [&Row; 2]) -> Result<Option<Item>, Halt>,
    ) -> Result<Option<Rc<Run>>, Halt> {
        let [left, right] = rows.map(|row| row.run.as_ref().map(|run| run.copies));
        let Some((a, b)) = left.or(right).zip(right.or(left)) else { return Ok(None) };
        let firsts = rows.map(|row| row.run.as_ref().map_or(row, |run| &run.first));
        Ok(derive(self, firsts)?.map(|first| {
            let values = &mut self.values;
            let holds = values.g.and(&first.when, &values.compares(a, Comparison::Equal, b));
            Rc::new(Run { first: first.row, copies: values.copies_where(holds, a) })
        }))
    }
}

impl Values<'_> {
    /// `copies` if `holds`, and otherwise 1: a run whose first interval fails counts as just its
    /// last.
    pub(super) fn copies_where(&mut self, holds: Bit, copies: Unknown) -> Unknown {
        let one = self.constant(&1.into());
        self.choose(holds, copies, one)
    }

    /// Whether a run can have `copies` more values after `first`, all different and ending in
    /// `last`. Integers must be that far apart, and strings always have room.
    pub fn have_room(&self, first: Unknown, last: Unknown, copies: &Word<Bit>) -> Bit {
        let (g, first, last) = (self.g, self.parts(first), self.parts(last));
        let mut ways = Vec::new();
        for a in first.exact.cases() {
            for b in last.exact.cases() {
                let fits = match (&a.form, &b.form) {
                    (Form::Word(a), Form::Word(b)) => {
                        a.add(g, copies).compare(g, Comparison::LessOrEqual, b)
                    }
                    (Form::Value(Value::Str(_)), Form::Value(Value::Str(_))) => Bit::TRUE,
                    _ => continue,
                };
                ways.push(g.all(vec![a.when, b.when, fits]));
            }
        }
        g.any(ways)
    }
}
