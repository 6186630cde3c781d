//! Runs an alternating machine on an ordinary one, by trying every guess and every pick.

use std::hash::Hash;

use foldhash::HashMap;

/// What a machine does from one configuration `C` until it halts or reaches the next.
#[derive(Clone)]
pub(super) enum Move<C, N> {
    /// Halts, and accepts if this is true.
    Return(bool),
    /// Goes on from a configuration.
    Continue(C),
    /// Accepts if one of the moves does, so never if there are none.
    Guess(Vec<Move<C, N>>),
    /// Accepts if all of the moves do, so always if there are none.
    Pick(Vec<Move<C, N>>),
    /// Makes the move and, if it accepts, reports the note.
    Noting(N, Box<Move<C, N>>),
}

impl<C, N> Move<C, N> {
    /// The paper's "nondeterministically guess".
    pub fn guess<T>(among: impl IntoIterator<Item = T>, then: impl FnMut(T) -> Self) -> Self {
        Move::Guess(among.into_iter().map(then).collect())
    }

    /// The paper's "universally pick".
    pub fn pick<T>(among: impl IntoIterator<Item = T>, then: impl FnMut(T) -> Self) -> Self {
        Move::Pick(among.into_iter().map(then).collect())
    }

    /// This move, with a note to report if it accepts.
    pub fn noting(self, note: N) -> Self {
        Move::Noting(note, Box::new(self))
    }

    fn size(&self) -> usize {
        1 + match self {
            Move::Return(_) | Move::Continue(_) => 0,
            Move::Guess(moves) | Move::Pick(moves) => moves.iter().map(Move::size).sum(),
            Move::Noting(_, inner) => inner.size(),
        }
    }
}

/// A move that waits for the answer of the one being made.
enum Waiting<C, N> {
    /// A configuration, and the size of its move.
    Configuration(C, usize),
    /// A guess or a pick, with its untried moves. It ends at the first answer that is `decisive`:
    /// true for a guess, and false for a pick.
    Choice {
        decisive: bool,
        rest: std::vec::IntoIter<Move<C, N>>,
    },
    Note(N),
}

/// A depth-first search of a machine's runs, none of which may repeat a configuration.
pub(super) struct Simulation<C, N> {
    current: Move<C, N>,
    waiting: Vec<Waiting<C, N>>,
    answers: HashMap<C, bool>,
    moves_held: usize,
}

impl<C: Copy + Eq + Hash, N> Simulation<C, N> {
    pub fn new(start: Move<C, N>) -> Self {
        let moves_held = start.size();
        Simulation { current: start, waiting: Vec::new(), answers: HashMap::default(), moves_held }
    }

    /// Starts again from another move, and keeps the answers so far. The last run must have ended.
    pub fn restart(&mut self, start: Move<C, N>) {
        self.current = start;
    }

    /// Makes up to `fuel` moves, and says whether the machine accepts once that is known.
    pub fn run(
        &mut self,
        fuel: u64,
        next: impl Fn(C) -> Move<C, N>,
        mut report: impl FnMut(N),
    ) -> Option<bool> {
        for _ in 0..fuel {
            self.current = match std::mem::replace(&mut self.current, Move::Return(false)) {
                Move::Continue(configuration) => self.enter(configuration, &next),
                Move::Guess(moves) => self.choose(true, moves.into_iter()),
                Move::Pick(moves) => self.choose(false, moves.into_iter()),
                Move::Noting(note, inner) => {
                    self.waiting.push(Waiting::Note(note));
                    *inner
                }
                Move::Return(answer) => match self.waiting.pop() {
                    Some(waiting) => self.resume(waiting, answer, &mut report),
                    None => return Some(answer),
                },
            };
        }
        None
    }

    fn enter(&mut self, configuration: C, next: impl Fn(C) -> Move<C, N>) -> Move<C, N> {
        if let Some(&answer) = self.answers.get(&configuration) {
            return Move::Return(answer);
        }
        let made = next(configuration);
        let size = made.size();
        self.moves_held += size;
        self.waiting.push(Waiting::Configuration(configuration, size));
        made
    }

    fn choose(&mut self, decisive: bool, mut rest: std::vec::IntoIter<Move<C, N>>) -> Move<C, N> {
        let Some(first) = rest.next() else { return Move::Return(!decisive) };
        self.waiting.push(Waiting::Choice { decisive, rest });
        first
    }

    fn resume(
        &mut self,
        waiting: Waiting<C, N>,
        answer: bool,
        report: impl FnOnce(N),
    ) -> Move<C, N> {
        match waiting {
            Waiting::Choice { decisive, rest } if answer != decisive => {
                return self.choose(decisive, rest);
            }
            Waiting::Configuration(configuration, size) => {
                self.moves_held -= size;
                self.answers.insert(configuration, answer);
            }
            Waiting::Note(note) if answer => report(note),
            Waiting::Choice { .. } | Waiting::Note(_) => {}
        }
        Move::Return(answer)
    }

    /// The configurations whose answers are known.
    pub fn configurations(&self) -> usize {
        self.answers.len()
    }

    /// The memory held, with room for the table of answers to double.
    pub fn bytes(&self) -> usize {
        3 * self.answers.capacity() * size_of::<(C, bool)>()
            + self.waiting.capacity() * size_of::<Waiting<C, N>>()
            + self.moves_held * size_of::<Move<C, N>>()
    }
}
