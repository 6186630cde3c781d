//! Seeded families of problems with known answers.

use std::fmt;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::error::Error;
use crate::kind::Kind;
use crate::problem::{Problem, Question};
use crate::{limits, minsky, net, qbf, turing};

const ATTEMPTS: usize = 100_000;

/// A random problem whose answer is `answer`. The same arguments give the same problem.
///
/// Hardness is exponential in `size`, which is the bits of the number that a Minsky machine or a net
/// counts to, a formula's variables, an `atm`'s cells (at least one), or the `log_steps` of an `ntm`
/// or an `aexp`. An `aexp` has `size / 2 + 1` alternations.
pub fn generate(kind: Kind, size: usize, seed: u64, answer: bool) -> Result<Problem, Error> {
    limits::SIZE.check(size)?;
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let attempt = |_| match kind {
        Kind::Minsky => minsky::generate::attempt(size, answer, rng).map(Question::Minsky),
        Kind::Tqbf => qbf::generate::attempt(size, answer, rng).map(Question::Tqbf),
        Kind::Minimal => qbf::generate::attempt(size, answer, rng).map(Question::Minimal),
        Kind::Atm => {
            let space = size.max(1);
            let started = turing::generate::attempt_atm(space, answer, rng)?;
            Some(Question::Atm { started, space })
        }
        Kind::Ntm => {
            let started = turing::generate::attempt_ntm(size, answer, rng)?;
            Some(Question::Ntm { started, log_steps: size })
        }
        Kind::Aexp => {
            let alternations = size / 2 + 1;
            let started = turing::generate::attempt_aexp(size, alternations, answer, rng)?;
            Some(Question::Aexp { started, log_steps: size, alternations })
        }
        Kind::Net => net::generate::attempt(size, answer, rng).map(Question::Net),
    };
    (0..ATTEMPTS).find_map(attempt).map(Problem).ok_or(Error::NothingGenerated { kind, size })
}

/// The arguments that make one generated problem. It prints as the name of the problem's folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Origin {
    /// The family.
    #[serde(skip)]
    pub kind: Kind,
    /// The size in that family.
    pub size: usize,
    /// The seed of this one problem.
    pub seed: u64,
}

impl Origin {
    /// The answer to generate when none is asked for: yes for an even seed, and no for an odd one.
    pub fn usual_answer(self) -> bool {
        self.seed.is_multiple_of(2)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}-{}", self.kind, self.size, self.seed)
    }
}
