//! Theorem 6: the runs of Theorem 4 for each phase, and a complement for each alternation. A
//! *phase* is a stretch of a run whose states are all existential or all universal.

use super::encoding::{Encoding, Triple};
use super::machine::{Mode, START};
use super::runs::{number_levels, write_configurations, write_runs};
use super::word::Started;
use crate::instance::{Body, Instance, Writer, any_of};
use crate::kind::Kind;

pub(crate) fn compile(started: &Started, log_steps: usize, alternations: usize) -> Instance {
    let encoding = Encoding::new(started);
    let mut out = Writer::new(Kind::Aexp, "T", None);
    encoding.write_legend(&mut out);
    let levels = number_levels(started, log_steps, alternations + 1);
    write_configurations(&mut out, &encoding, levels);
    write_phases(&mut out, &encoding, log_steps);
    write_outcomes(&mut out, &encoding);

    out.section(
        "L_m holds the configurations that accept with at most m more alternations, and NOT_L_m\n\
         the others of their kind. The kinds alternate, and the last is the initial state's.",
    );
    let starts_universal = encoding.mode(START) == Mode::Universal;
    for m in 0..=alternations {
        write_level(&mut out, m, starts_universal == (alternations - m).is_multiple_of(2));
    }

    out.section("The machine accepts when its initial configuration does.");
    let initial = Triple::of("x", "").equals(&encoding.initial());
    out.rule("T", Body::One(&format!("L_{alternations}")), &initial, &[]);
    out.finish()
}

/// Derives `EXISTS` and `FORALL`, the phases of each kind, and the configurations of each kind.
fn write_phases(out: &mut Writer, encoding: &Encoding, log_steps: usize) {
    let (x, first, last) = (Triple::of("x", ""), Triple::of("x", "0"), Triple::of("x", "1"));
    // As in the paper, an accepting state counts as existential where a phase begins.
    let kinds: [(_, &[Mode]); 2] =
        [("EXISTS", &[Mode::Existential, Mode::Accepting]), ("FORALL", &[Mode::Universal])];
    for (name, modes) in kinds {
        let runs = write_runs(out, encoding, name, modes[0], log_steps);
        out.section(&format!(
            "{name} holds the phases: a configuration in C_{name}, and one where the kind\n\
             has changed or 2^{log_steps} steps have passed."
        ));
        let own_kind = format!("C_{name}");
        out.rule(&own_kind, Body::One("C"), &[encoding.has_mode(&x, modes)], &x.stored(""));
        let phase = [first.stored("0"), last.stored("1")].concat();
        out.rule(name, Body::One(&runs), &[encoding.has_mode(&first, modes)], &phase);
    }
}

/// Derives `ACCEPTS`, `OVERRUNS` and `LEAVES`: the configurations from which one phase can end in
/// acceptance, run too long, or end in an alternation.
fn write_outcomes(out: &mut Writer, encoding: &Encoding) {
    let last = Triple::of("x", "1");
    let universal = encoding.choices().filter(|all| encoding.mode(all[0].from) == Mode::Universal);
    let can_go_on =
        universal.map(|all| format!("({})", encoding.applies(&all[0], &last).join(" & ")));

    let mut outcome = |comment: &str, name: &str, phases: &str, end: String| {
        out.section(comment);
        out.rule(name, Body::One(phases), &[end], &Triple::of("x", "0").stored(""));
    };
    let accepting = encoding.has_mode(&last, &[Mode::Accepting]);
    outcome("Some branch accepts in this phase.", "ACCEPTS", "EXISTS", accepting);
    outcome("Some branch of this phase is too long.", "OVERRUNS", "FORALL", any_of(can_go_on));
    let existential = encoding.has_mode(&last, &[Mode::Existential]);
    outcome("Some branch of this phase ends in an alternation.", "LEAVES", "FORALL", existential);
}

/// Derives `L_m` and `NOT_L_m`. One branch shows that an existential configuration accepts, or
/// that a universal one does not; the other name is the complement.
fn write_level(out: &mut Writer, m: usize, universal: bool) {
    let (shown, complement, phases, outcome) = if universal {
        ("NOT_L", "L", "FORALL", "OVERRUNS")
    } else {
        ("L", "NOT_L", "EXISTS", "ACCEPTS")
    };
    let (x, y) = (Triple::of("x", ""), Triple::of("y", ""));
    let head = format!("{shown}_{m}");

    out.section(&format!("Level {m} is {}.", if universal { "universal" } else { "existential" }));
    out.rule(&head, Body::One(outcome), &[], &x.stored(""));
    if m > 0 {
        let below = format!("{shown}_{}", m - 1);
        let ends_there = Triple::of("x", "1").equals(&y);
        out.rule(&head, Body::Pair(phases, &below), &ends_there, &Triple::of("x", "0").stored(""));
    } else if universal {
        out.rule(&head, Body::One("LEAVES"), &[], &x.stored(""));
    }
    let others = Body::Unless(&format!("C_{phases}"), &head);
    out.rule(&format!("{complement}_{m}"), others, &x.equals(&y), &x.stored(""));
}
