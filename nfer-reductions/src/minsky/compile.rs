//! Theorem 1: one name for each line, and the two counters in the map.

use super::machine::{Counter, Instruction, MinskyMachine};
use crate::instance::{Body, Instance, Writer, entry};
use crate::kind::Kind;

pub(crate) fn compile(machine: &MinskyMachine) -> Instance {
    let name = |line: usize| format!("L_{line}");
    let last = machine.instructions.len() - 1;
    let mut out = Writer::new(Kind::Minsky, &name(last), None);
    out.section(
        "(L_n, c0, c1) says that the machine reaches line n with these counters.\n\
         Every STOP leads to the last line, where the machine stays.",
    );
    out.event(&name(0), &[entry("c0", 0), entry("c1", 0)]);

    for (line, &instruction) in machine.instructions.iter().enumerate() {
        out.section(&format!("{line}: {instruction}"));
        let mut go_to = |next: usize, test: Option<_>, change: Option<(Counter, &str)>| {
            let test = test.map(|(counter, test): (_, &str)| format!("x.{} {test}", key(counter)));
            let map = [Counter::X0, Counter::X1].map(|counter| match change {
                Some((changed, change)) if changed == counter => {
                    entry(key(counter), format!("x.{} {change}", key(counter)))
                }
                _ => entry(key(counter), format!("x.{}", key(counter))),
            });
            out.rule(&name(next), Body::One(&name(line)), test.as_slice(), &map);
        };
        match instruction {
            Instruction::Inc(counter) => go_to(line + 1, None, Some((counter, "+ 1"))),
            Instruction::Dec(counter) => {
                go_to(line + 1, Some((counter, "> 0")), Some((counter, "- 1")));
                go_to(line + 1, Some((counter, "= 0")), None);
            }
            Instruction::IfZero(counter, destination) => {
                go_to(destination, Some((counter, "= 0")), None);
                go_to(line + 1, Some((counter, "> 0")), None);
            }
            Instruction::Goto(destination) => go_to(destination, None, None),
            // On the last line this rule is a cycle, which puts even a program without loops in the
            // cyclic fragment.
            Instruction::Stop => go_to(last, None, None),
        }
    }
    out.finish()
}

fn key(counter: Counter) -> &'static str {
    match counter {
        Counter::X0 => "c0",
        Counter::X1 => "c1",
    }
}
