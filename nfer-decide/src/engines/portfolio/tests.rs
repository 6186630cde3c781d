//! The schedule, tried with engines that follow a script.

use nfer_base::budget::{Account, Meter};
use nfer_core::Budget;
use nfer_lang::lowered::Lowered;

use super::*;
use crate::testing::{events, rules};

const MEMORY: usize = 1000;

/// Holds `bytes` from its first turn on, and ends with `outcome` on the last of its `turns`.
struct Scripted {
    turns: u64,
    taken: u64,
    bytes: usize,
    outcome: Result<(), Diagnostic>,
    account: Account,
}

impl Contender<()> for Scripted {
    fn take_turn(&mut self, _: u64) -> Option<Result<(), Failure>> {
        self.taken += 1;
        if let Err(limit) = self.account.report(self.bytes) {
            return Some(Err(Failure::Exhausted(Exhausted::before_rules(limit))));
        }
        (self.taken == self.turns).then(|| self.outcome.clone().map_err(Failure::Declined))
    }

    fn bytes_held(&self) -> usize {
        self.account.bytes()
    }

    fn progress(&self) -> u64 {
        self.taken
    }
}

type Script<'a> = Started<'a, ()>;

fn scripted(
    instance: Instance,
    turns: u64,
    bytes: usize,
    outcome: Result<(), Diagnostic>,
) -> Script {
    let account = Account::open(instance.meter);
    Ok(Box::new(Scripted { turns, taken: 0, bytes, outcome, account }))
}

fn refutes<const TURNS: u64, const BYTES: usize>(instance: Instance) -> Script {
    scripted(instance, TURNS, BYTES, Ok(()))
}

fn declines_at_once(_: Instance) -> Script {
    Err(Diagnostic::error("at once"))
}

fn declines_later<const BYTES: usize>(instance: Instance) -> Script {
    scripted(instance, 3, BYTES, Err(Diagnostic::error("later")))
}

/// Tries a lead, a searcher and a decider, which go by the names of the first three engines.
fn with_portfolio(
    spec: &str,
    [lead, searcher, decider]: [for<'a> fn(Instance<'a>) -> Script<'a>; 3],
    test: impl FnOnce(&mut Portfolio<()>),
) {
    let entries = [
        Entry { engine: Engine::Forward, role: Role::Lead, start: lead },
        Entry { engine: Engine::Backward, role: Role::Searcher, start: searcher },
        Entry { engine: Engine::Alternating, role: Role::Decider, start: decider },
    ];
    let (spec, trace) = (rules(spec), events("A|0"));
    let (program, meter) = (spec.program(), &Meter::start(&Budget::default().max_memory(MEMORY)));
    let wanted = &[program.names().find("T").unwrap()];
    let instance = Instance {
        program,
        trace: &trace,
        wanted,
        record: false,
        certifies: false,
        verdict: None,
        meter,
    };
    test(&mut Portfolio::new(instance, &entries));
}

fn answerer(portfolio: &mut Portfolio<()>) -> Option<Engine> {
    portfolio.run().filter(|(_, finding)| finding.is_ok()).map(|(engine, _)| engine)
}

#[test]
fn the_quickest_engine_answers_and_the_others_can_go_on() {
    with_portfolio("T :- A", [refutes::<9, 0>, refutes::<5, 0>, refutes::<2, 0>], |portfolio| {
        let order: Vec<_> = std::iter::from_fn(|| answerer(portfolio)).collect();
        assert_eq!(order, [Engine::Alternating, Engine::Backward, Engine::Forward]);
        assert_eq!((portfolio.stats.intervals, portfolio.stats.goals), (9, 7));
    });
}

#[test]
fn no_other_engine_starts_if_the_head_start_is_enough() {
    with_portfolio("T :- A", [refutes::<1, 0>, declines_at_once, declines_at_once], |portfolio| {
        assert_eq!(answerer(portfolio), Some(Engine::Forward));
        assert_eq!(portfolio.declined, []);
    });
}

#[test]
fn engines_that_decline_leave_their_reasons_and_the_instance_to_the_others() {
    let engines = [refutes::<9, 0>, declines_at_once, declines_later::<0>];
    with_portfolio("T :- A", engines, |portfolio| {
        assert_eq!(answerer(portfolio), Some(Engine::Forward));
        let reasons: Vec<_> = portfolio.declined.iter().map(|d| (d.message(), d.kind())).collect();
        assert_eq!(reasons, ["at once", "later"].map(|text| (text, DiagnosticKind::Declined)));
    });
}

#[test]
fn an_engine_that_was_crowded_out_tries_again_alone() {
    let engines = [declines_later::<600>, declines_at_once, refutes::<2, 600>];
    with_portfolio("T :- A", engines, |portfolio| {
        assert_eq!(answerer(portfolio), Some(Engine::Alternating));
    });
}

#[test]
fn only_a_searcher_is_cut_short_where_the_problem_is_undecidable() {
    let endless = "T :- T map { v -> T.v + 1 }";
    let (too_large, slow) = (refutes::<2, { 2 * MEMORY }>, refutes::<1000, 0>);
    with_portfolio(endless, [too_large, slow, declines_at_once], |portfolio| {
        let (engine, finding) = portfolio.run().unwrap();
        assert_eq!(
            (engine, finding.unwrap_err().limit()),
            (Engine::Forward, Limit::Memory(MEMORY))
        );
    });
    with_portfolio(endless, [too_large, declines_at_once, slow], |portfolio| {
        assert_eq!(answerer(portfolio), Some(Engine::Alternating));
    });
}
