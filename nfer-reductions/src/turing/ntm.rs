//! Theorem 4: generate every configuration, then double the length of runs.

use super::encoding::{Encoding, Triple};
use super::machine::Mode;
use super::runs::{number_levels, write_configurations, write_runs};
use super::word::Started;
use crate::instance::{Body, Instance, Writer};
use crate::kind::Kind;

pub(crate) fn compile(started: &Started, log_steps: usize) -> Instance {
    let encoding = Encoding::new(started);
    let mut out = Writer::new(Kind::Ntm, "T", None);
    encoding.write_legend(&mut out);
    write_configurations(&mut out, &encoding, number_levels(started, log_steps, 1));
    let runs = write_runs(&mut out, &encoding, "C", Mode::Existential, log_steps);

    out.section("The machine accepts when a run leads from the start to an accepting state.");
    let mut conditions = Triple::of("x", "0").equals(&encoding.initial());
    conditions.push(encoding.has_mode(&Triple::of("x", "1"), &[Mode::Accepting]));
    out.rule("T", Body::One(&runs), &conditions, &[]);
    out.finish()
}
