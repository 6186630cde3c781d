//! One run of an algorithm, as a game: the *prover* makes its guesses, and the *refuter* its picks.
//!
//! The winner follows a winning strategy. The loser has no good move, so it takes the most
//! instructive: one that flips the parity flag, or else one that keeps the game going.

use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_core::{Interval, Limit, Trace};
use nfer_lang::derivation::Inference;
use nfer_lang::program::{NameId, Program};

use super::Alternating;
use super::algorithms::{self, Configuration, Turn};
use super::machine::Move;

/// A play is cut off after so many rounds, or when it has gone round a cycle.
const MOST_ROUNDS: usize = 40;

/// A run from its first guess to its end.
pub(crate) struct Play {
    /// Whether it is a run of Algorithm 2, which has the parity flag.
    pub has_flag: bool,
    pub accepts: bool,
    /// The interval of the target that the prover starts with, if any can occur.
    pub first: Option<Interval>,
    pub rounds: Vec<Round>,
    pub ending: Ending,
    /// The parity flag at the end.
    pub flag: bool,
}

/// One turn of the `while` loop.
pub(crate) struct Round {
    /// The height that is left when the round begins.
    pub height: u32,
    pub flag: bool,
    /// How the interval in question is claimed to be obtained.
    pub way: Inference<Interval>,
    /// The interval that the other player challenges, which is in question in the next round.
    pub next: Interval,
    pub flips: bool,
}

/// What holds of the last interval in question.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Initial,
    NotObtained,
    NoHeight,
    /// The play goes on.
    CutOff,
}

/// A play on an instance that the engine has decided, unless the budget is spent first.
pub(crate) fn play(
    program: &Program,
    trace: &Trace,
    target: NameId,
    meter: &Arc<Meter>,
) -> Option<Play> {
    Alternating::prepare(program, trace, target, meter).ok()?.play().ok()
}

impl Alternating<'_> {
    fn accepts(&mut self, turn: &Turn) -> Result<bool, Limit> {
        self.simulation.restart(turn.clone());
        Ok(self.run(u64::MAX)?.expect("the fuel does not run out"))
    }

    /// Chooses a way through a move to the next configuration, among those that keep the play's
    /// outcome `accepts`. `flag` is the parity flag before the move. Returns the configuration,
    /// with the index of the outermost choice.
    fn follow(
        &mut self,
        turn: Turn,
        (flag, accepts): (bool, bool),
    ) -> Result<Option<(usize, Configuration)>, Limit> {
        let moves = match turn {
            Move::Return(_) => return Ok(None),
            Move::Continue(next) => return Ok(Some((0, next))),
            Move::Noting(_, inner) => return self.follow(*inner, (flag, accepts)),
            Move::Guess(moves) | Move::Pick(moves) => moves,
        };
        let mut best = None::<(usize, Configuration)>;
        for (number, each) in moves.into_iter().enumerate() {
            if self.accepts(&each)? == accepts
                && let Some((_, next)) = self.follow(each, (flag, accepts))?
            {
                let interest = |it: Configuration| {
                    (
                        it.f != flag,
                        !self.choices.is_initial(it.i) && !self.choices.obtaining(it.i).is_empty(),
                    )
                };
                best = best
                    .filter(|&(_, known)| interest(known) >= interest(next))
                    .or(Some((number, next)));
            }
        }
        Ok(best)
    }

    fn play(mut self) -> Result<Play, Limit> {
        let start = algorithms::start(self.universe.labelled(self.target));
        let accepts = self.accepts(&start)?;
        let mut at = self.follow(start, (false, accepts))?.map(|(_, first)| first);
        let mut play = Play {
            has_flag: self.has_flag,
            accepts,
            first: at.map(|it| self.universe.interval(it.i).clone()),
            rounds: Vec::new(),
            ending: Ending::NotObtained,
            flag: false,
        };
        let mut seen = Vec::new();
        while let Some(Configuration { i, n, f }) = at {
            play.flag = f;
            play.ending = match () {
                () if self.choices.is_initial(i) => Ending::Initial,
                () if self.choices.obtaining(i).is_empty() => Ending::NotObtained,
                () if n >= self.height.bound() => Ending::NoHeight,
                () => Ending::CutOff,
            };
            let turn = self.algorithm()(&self.choices, self.height, Configuration { i, n, f });
            let goes_on = seen.len() < MOST_ROUNDS && !seen.contains(&(i, f));
            seen.push((i, f));
            let chosen = self.follow(turn, (f, accepts))?.filter(|_| goes_on);
            at = chosen.map(|(_, next)| next);
            play.rounds.extend(chosen.map(|(number, next)| {
                let (Inference { rule, left, right }, of) =
                    (self.choices.obtaining(i)[number], |id| self.universe.interval(id).clone());
                let way = Inference { rule, left: of(left), right: right.map(of) };
                Round {
                    height: self.height.bound() - n,
                    flag: f,
                    way,
                    next: of(next.i),
                    flips: next.f != f,
                }
            }));
        }
        Ok(play)
    }
}
