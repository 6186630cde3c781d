//! Theorem 3: generate the reachable configurations, then mark the accepting ones backwards.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use super::encoding::{Encoding, Triple};
use super::machine::{Mode, Move, Transition};
use super::word::Started;
use crate::instance::{Body, Entry, Instance, Writer, any_of, entry};
use crate::kind::Kind;

pub(crate) fn compile(started: &Started, space: usize) -> Instance {
    let encoding = Encoding::new(started);
    let tapes: BigUint = std::iter::repeat_n(encoding.base, space).product();
    let bound = tapes.max(BigUint::from(encoding.states().count() + 1));
    let mut out = Writer::new(Kind::Atm, "T", Some(&bound));
    encoding.write_legend(&mut out);
    out.comment(&format!("The head is on cell h, and a move needs 0 <= h < {space} after it."));

    let mut compiler = Compiler { encoding, out, space, x: Triple::of("x", "") };
    compiler.generate();
    compiler.accept_leaves();
    compiler.accept_inner_nodes();

    let Compiler { encoding, mut out, x, .. } = compiler;
    out.section("The machine accepts when its initial configuration does.");
    let initial = [x.equals(&encoding.initial()), vec!["x.h = 0".to_owned()]].concat();
    out.rule("T", Body::One("A"), &initial, &[]);
    out.finish()
}

struct Compiler<'a> {
    encoding: Encoding<'a>,
    out: Writer,
    space: usize,
    x: Triple,
}

impl Compiler<'_> {
    fn generate(&mut self) {
        self.out.event("G", &with_head(&self.encoding.initial(), "0"));
        self.out.section("G holds the configurations that the machine can reach.");
        for transition in &self.encoding.transitions {
            let (conditions, next, head) = self.step(transition);
            self.out.comment(&self.encoding.describe(transition));
            self.out.rule("G", Body::One("G"), &conditions, &with_head(&next, head));
        }
        // This keeps a machine without transitions in the cyclic fragment.
        self.out.comment("An accepting configuration stays as it is.");
        self.copy("G", Body::One("G"), &[self.encoding.has_mode(&self.x, &[Mode::Accepting])]);
    }

    fn accept_leaves(&mut self) {
        self.out.section("A holds those from which it accepts: first, those in accepting states.");
        self.copy("A", Body::One("G"), &[self.encoding.has_mode(&self.x, &[Mode::Accepting])]);

        let is_universal = |&state: &_| self.encoding.mode(state) == Mode::Universal;
        let mut readable: BTreeMap<_, _> =
            self.encoding.states().filter(is_universal).map(|state| (state, vec![])).collect();
        for choice in self.encoding.choices() {
            if let Some(symbols) = readable.get_mut(&choice[0].from) {
                symbols.push(self.encoding.reads(&self.x, choice[0].read));
            }
        }
        for (state, symbols) in readable {
            if symbols.len() < self.encoding.base {
                let stuck =
                    [self.encoding.is_in(&self.x, state), format!("!({})", any_of(symbols))];
                self.out.comment("A universal configuration without a successor accepts.");
                self.copy("A", Body::One("G"), &stuck);
            }
        }
    }

    fn accept_inner_nodes(&mut self) {
        self.out.section(
            "An existential configuration needs one successor in A. A universal one needs all:\n\
             B_i holds those whose first i successors are in A.",
        );
        let choices: Vec<_> = self.encoding.choices().map(<[_]>::to_vec).collect();
        for choice in choices {
            let is_universal = self.encoding.mode(choice[0].from) == Mode::Universal;
            let stage = |done: usize| match done {
                0 => "G".to_owned(),
                _ if done == choice.len() => "A".to_owned(),
                _ => format!("B_{done}"),
            };
            for (i, transition) in choice.iter().enumerate() {
                let (before, after) = if is_universal { (i, i + 1) } else { (0, choice.len()) };
                let (mut conditions, next, head) = self.step(transition);
                conditions.extend(Triple::of("y", "").equals(&next));
                conditions.push(format!("y.h = {head}"));
                self.out.comment(&self.encoding.describe(transition));
                self.copy(&stage(after), Body::Pair(&stage(before), "A"), &conditions);
            }
        }
    }

    /// When `x` can take the transition without leaving the tape, and the configuration and head
    /// position that result. Under these conditions nothing wraps around the bound.
    fn step(&self, transition: &Transition) -> (Vec<String>, Triple, &'static str) {
        let (room, head) = match transition.movement {
            Move::Left => (Some("x.h > 0".to_owned()), "x.h - 1"),
            // `x.h < 0` would draw the warning that nothing under the bound meets it.
            Move::Right if self.space == 1 => (Some("x.h != 0".to_owned()), "x.h + 1"),
            Move::Right => (Some(format!("x.h < {}", self.space - 1)), "x.h + 1"),
            Move::Stay => (None, "x.h"),
        };
        let mut conditions = self.encoding.applies(transition, &self.x);
        conditions.extend(room);
        (conditions, self.encoding.successor(transition, &self.x), head)
    }

    /// A rule that gives the configuration `x` the name `head`.
    fn copy(&mut self, head: &str, body: Body, conditions: &[String]) {
        self.out.rule(head, body, conditions, &with_head(&self.x, "x.h"));
    }
}

fn with_head(configuration: &Triple, head: &str) -> Vec<Entry> {
    [configuration.stored(""), vec![entry("h", head)]].concat()
}
