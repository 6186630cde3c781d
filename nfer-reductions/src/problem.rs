//! A question about a machine, a formula or a net, which can be compiled or answered directly.

use nfer_base::value::MAX_NUMBER_BITS;
use nfer_core::Diagnostic;

use crate::error::Error;
use crate::instance::Instance;
use crate::kind::Kind;
use crate::minsky::machine::MinskyMachine;
use crate::net::model::Net;
use crate::qbf::formula::Qbf;
use crate::turing::machine::TuringMachine;
use crate::turing::runs::number_levels;
use crate::turing::word::Started;
use crate::{limits, minsky, net, qbf, turing};

/// An instance of one of the source problems.
///
/// In the three about Turing machines, the head starts on the first symbol of `input`. Each
/// character of `input` is a symbol, unless commas or spaces part longer ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem(pub(crate) Question);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    Minsky(MinskyMachine),
    Tqbf(Qbf),
    Atm { started: Started, space: usize },
    Ntm { started: Started, log_steps: usize },
    Aexp { started: Started, log_steps: usize, alternations: usize },
    Net(Net),
    Minimal(Qbf),
}

/// The budgets of the simulators, in steps, visits to clauses, stored tape cells and token counts.
const STEPS: usize = 100_000_000;
const CLAUSE_VISITS: usize = 50_000_000;
const CELLS: usize = 8_000_000;
const TOKEN_COUNTS: usize = 10_000_000;

impl Problem {
    /// Does the machine stop, when started with both counters at zero?
    pub fn minsky(machine: MinskyMachine) -> Self {
        Problem(Question::Minsky(machine))
    }

    /// Is the formula true?
    pub fn tqbf(formula: Qbf) -> Self {
        Problem(Question::Tqbf(formula))
    }

    /// Is the formula true? It compiles to rules under minimality, with infinite data.
    pub fn minimal(formula: Qbf) -> Self {
        Problem(Question::Minimal(formula))
    }

    /// Does the machine accept on a tape of `space` cells? A move off the tape rejects its branch.
    pub fn atm(machine: TuringMachine, input: &str, space: usize) -> Result<Self, Error> {
        limits::SPACE.check(space)?;
        let started = start(machine, input)?;
        let needed = started.input_length().max(1);
        if space < needed {
            return Err(Error::TapeTooShort { space, needed });
        }
        Ok(Problem(Question::Atm { started, space }))
    }

    /// Does some run of the machine accept within 2^`log_steps` transitions?
    pub fn ntm(machine: TuringMachine, input: &str, log_steps: usize) -> Result<Self, Error> {
        limits::LOG_STEPS.check(log_steps)?;
        if let Some(state) = machine.universal_state() {
            return Err(Error::UniversalState(state.to_owned()));
        }
        Ok(Problem(Question::Ntm { started: start(machine, input)?, log_steps }))
    }

    /// Is there an accepting run tree on every branch of which at most 2^`log_steps` consecutive
    /// transitions leave states of one kind, and the kind changes at most `alternations` times?
    ///
    /// Entering an accepting state is no change.
    pub fn aexp(
        machine: TuringMachine,
        input: &str,
        log_steps: usize,
        alternations: usize,
    ) -> Result<Self, Error> {
        limits::LOG_STEPS.check(log_steps)?;
        limits::ALTERNATIONS.check(alternations)?;
        Ok(Problem(Question::Aexp { started: start(machine, input)?, log_steps, alternations }))
    }

    /// Does the net reach a marking that meets its target, from one of its initial markings?
    pub fn net(net: Net) -> Self {
        Problem(Question::Net(net))
    }

    /// Which of the problems this is.
    pub fn kind(&self) -> Kind {
        match self.0 {
            Question::Minsky(_) => Kind::Minsky,
            Question::Tqbf(_) => Kind::Tqbf,
            Question::Atm { .. } => Kind::Atm,
            Question::Ntm { .. } => Kind::Ntm,
            Question::Aexp { .. } => Kind::Aexp,
            Question::Net(_) => Kind::Net,
            Question::Minimal(_) => Kind::Minimal,
        }
    }

    /// The nfer instance whose target is derived exactly when the answer is yes.
    pub fn compile(&self) -> Instance {
        match &self.0 {
            Question::Minsky(machine) => minsky::compile::compile(machine),
            Question::Tqbf(formula) => qbf::compile::compile(formula),
            Question::Atm { started, space } => turing::atm::compile(started, *space),
            Question::Ntm { started, log_steps } => turing::ntm::compile(started, *log_steps),
            Question::Aexp { started, log_steps, alternations } => {
                turing::aexp::compile(started, *log_steps, *alternations)
            }
            Question::Net(net) => net::compile::compile(net),
            Question::Minimal(formula) => qbf::minimal::compile(formula),
        }
    }

    /// The j for which the compiled rules compute with numbers of 2^j bits, or 0 if they do not
    /// generate tapes or tables.
    pub(crate) fn number_levels(&self) -> u64 {
        match &self.0 {
            Question::Ntm { started, log_steps } => number_levels(started, *log_steps, 1),
            Question::Aexp { started, log_steps, alternations } => {
                number_levels(started, *log_steps, alternations + 1)
            }
            Question::Minimal(formula) => qbf::minimal::number_levels(formula),
            _ => 0,
        }
    }

    /// A warning if the compiled rules make numbers that are too large for the engines.
    pub fn warning(&self) -> Option<Diagnostic> {
        let (levels, limit) = (self.number_levels(), MAX_NUMBER_BITS.ilog2());
        let message = format!(
            "the instance computes with numbers of more than 2^{levels} bits, and nfer-decide \
             stops at 2^{limit} bits, so it may answer unknown"
        );
        let cause = if self.kind() == Kind::Minimal { "variables" } else { "steps" };
        let help =
            format!("the instance is right all the same; fewer {cause} make its numbers smaller");
        (levels >= limit.into()).then(|| Diagnostic::warning(message).with_help(help))
    }

    /// The answer, found without nfer, or `None` if that takes more than a fixed amount of work.
    pub fn simulate(&self) -> Option<bool> {
        match &self.0 {
            Question::Minsky(machine) => minsky::simulate::stops(machine, STEPS),
            Question::Tqbf(formula) | Question::Minimal(formula) => {
                qbf::simulate::is_true(formula, CLAUSE_VISITS)
            }
            Question::Atm { started, space } => {
                turing::simulate::accepts_in_space(started, *space, CELLS)
            }
            Question::Ntm { started, log_steps } => {
                turing::simulate::accepts_in_time(started, *log_steps, CELLS)
            }
            Question::Aexp { started, log_steps, alternations } => {
                turing::simulate::accepts_alternating(started, *log_steps, *alternations, CELLS)
            }
            Question::Net(net) => net::simulate::reaches(net, TOKEN_COUNTS),
        }
    }
}

fn start(machine: TuringMachine, input: &str) -> Result<Started, Error> {
    let started = Started::new(machine, input);
    limits::INPUT.check(started.input_length())?;
    Ok(started)
}
