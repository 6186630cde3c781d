//! What Theorems 4 and 6 share: all configurations, and runs of exponential length between them.

use num_bigint::BigUint;

use super::encoding::{Encoding, Triple, base, number};
use super::machine::Mode;
use super::word::Started;
use crate::instance::{Body, Writer, entry};

/// The least j for which `N_j` holds both halves of the tape before each of the first
/// `phases` · 2^`log_steps` transitions.
pub(crate) fn number_levels(started: &Started, log_steps: usize, phases: usize) -> u64 {
    let steps = BigUint::from(phases) << log_steps;
    // A half grows by at most one cell in a step, and the last step's result is only computed.
    let cells = steps - 1_u32 + started.input_length().max(1);
    let bits = cells * base(started).next_power_of_two().ilog2();
    (bits - 1_u32).bits()
}

/// Derives `C`: every configuration whose halves are below 2^(2^`levels`).
pub(super) fn write_configurations(out: &mut Writer, encoding: &Encoding, levels: u64) {
    out.section("N_j holds every number s below b = 2^(2^j).");
    for s in 0..2 {
        out.event("N_0", &[entry("s", s), entry("b", 2)]);
    }
    for j in 1..=levels {
        let half = format!("N_{}", j - 1);
        let joined = [entry("s", "x.s * x.b + y.s"), entry("b", "x.b * x.b")];
        out.rule(&format!("N_{j}"), Body::Pair(&half, &half), &[], &joined);
    }

    out.section("C holds every configuration: any two of these numbers, with any state.");
    for state in encoding.states() {
        out.event("Q", &[entry("q", number(state))]);
    }
    let numbers = format!("N_{levels}");
    out.rule("TAPE", Body::Pair(&numbers, &numbers), &[], &[entry("l", "x.s"), entry("r", "y.s")]);
    let configuration = [entry("l", "x.l"), entry("q", "y.q"), entry("r", "x.r")];
    out.rule("C", Body::Pair("TAPE", "Q"), &[], &configuration);
}

/// Derives `{family}_j` for j up to `log_steps`, and returns the last of these names.
///
/// It holds the runs of exactly 2^j steps, in which states of the mode `moving` take their
/// transitions and all others stay as they are.
pub(super) fn write_runs(
    out: &mut Writer,
    encoding: &Encoding,
    family: &str,
    moving: Mode,
    log_steps: usize,
) -> String {
    let name = |j: usize| format!("{family}_{j}");
    let run = |first: &Triple, last: &Triple| [first.stored("0"), last.stored("1")].concat();
    let x = Triple::of("x", "");

    let mode = format!("{moving:?}").to_lowercase();
    out.section(&format!(
        "{family}_0 holds the single steps of {mode} states, from (l0, q0, r0) to (l1, q1, r1)."
    ));
    for transition in encoding.transitions.iter().filter(|t| encoding.mode(t.from) == moving) {
        out.comment(&encoding.describe(transition));
        let step = run(&x, &encoding.successor(transition, &x));
        out.rule(&name(0), Body::One("C"), &encoding.applies(transition, &x), &step);
    }
    out.comment("Any other state stays as it is, which pads a shorter run.");
    let mut resting = vec![Mode::Existential, Mode::Universal, Mode::Accepting];
    resting.retain(|&mode| mode != moving);
    out.rule(&name(0), Body::One("C"), &[encoding.has_mode(&x, &resting)], &run(&x, &x));

    if log_steps > 0 {
        out.section(&format!("{family}_j holds the runs of 2^j steps, made of two halves."));
    }
    let halves_meet = Triple::of("x", "1").equals(&Triple::of("y", "0"));
    let whole = run(&Triple::of("x", "0"), &Triple::of("y", "1"));
    for j in 1..=log_steps {
        out.rule(&name(j), Body::Pair(&name(j - 1), &name(j - 1)), &halves_meet, &whole);
    }
    name(log_steps)
}
