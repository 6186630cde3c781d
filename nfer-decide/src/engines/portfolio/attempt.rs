//! What each engine did with an instance, and why it stopped.

use nfer_core::{Diagnostic, Exhausted};

use crate::Engine;

/// What one engine did toward a verdict.
#[derive(Clone, Debug)]
pub struct Attempt {
    engine: Engine,
    work: String,
    outcome: Outcome,
}

/// How an attempt ended. [`Attempt::reason`] explains each.
#[derive(Clone, Debug)]
pub(super) enum Outcome {
    Unneeded,
    Answered,
    Outrun,
    Dismissed,
    Declined(Diagnostic),
    Exhausted(Exhausted),
}

impl Attempt {
    pub(super) fn new(engine: Engine) -> Attempt {
        Attempt { engine, work: String::new(), outcome: Outcome::Unneeded }
    }

    /// The attempts of `all` the engines, if `engine` answered before the others had started.
    pub(crate) fn of_one(
        all: impl Iterator<Item = Engine>,
        engine: Engine,
        work: String,
    ) -> Vec<Attempt> {
        let mut all = Vec::from_iter(all.map(Attempt::new));
        Attempt::record(&mut all, engine, work, Outcome::Answered);
        all
    }

    /// Replaces the attempt of one engine.
    pub(super) fn record(all: &mut [Attempt], engine: Engine, work: String, outcome: Outcome) {
        if let Some(attempt) = all.iter_mut().find(|attempt| attempt.engine == engine) {
            *attempt = Attempt { engine, work, outcome };
        }
    }

    /// The engine.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// How far it came, in words: "derived 15 intervals". It is empty if the engine did nothing.
    pub fn work(&self) -> &str {
        &self.work
    }

    /// How it ended: `answered`, `outrun`, `exhausted`, `declined`, `dismissed` or `unneeded`.
    pub fn outcome(&self) -> &'static str {
        match self.outcome {
            Outcome::Unneeded => "unneeded",
            Outcome::Answered => "answered",
            Outcome::Outrun => "outrun",
            Outcome::Dismissed => "dismissed",
            Outcome::Declined(_) => "declined",
            Outcome::Exhausted(_) => "exhausted",
        }
    }

    /// Why it stopped, in words.
    pub fn reason(&self) -> String {
        match &self.outcome {
            Outcome::Unneeded => "the run ended before it started".to_owned(),
            Outcome::Answered => "it answered".to_owned(),
            Outcome::Outrun => "another engine answered first".to_owned(),
            Outcome::Dismissed => {
                "it was stopped to leave room for the others, since its search may never end"
                    .to_owned()
            }
            Outcome::Declined(reason) => match reason.line() {
                Some(line) => format!("{} (line {line})", reason.message()),
                None => reason.message().to_owned(),
            },
            Outcome::Exhausted(exhausted) => exhausted.to_string(),
        }
    }
}
