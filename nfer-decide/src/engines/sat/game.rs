//! Solves a game, which is a quantified Boolean formula, by counterexample-guided expansion, as
//! RAReQS does (Janota, Klieber, Marques-Silva and Clarke, 2012).
//!
//! A player tries a move, and asks the opponent for a reply that beats it. If there is one, the
//! player *learns* the game that is left after that reply, and every later move must win that game
//! too. In this way the prover learns of intervals that are not derivable, and the refuter of
//! intervals that are.

use foldhash::HashMap;
use nfer_base::Limit;

use super::unfolding::Turn;
use crate::boolean::formula::{Bit, Formula, Model, Solver, Substitution};

/// What is left of a game after a player's move.
struct Game {
    /// Whether that player wins.
    goal: Bit,
    /// The inputs that are still to be chosen, each with its turn, from 1. The opponent has the odd
    /// ones.
    turns: HashMap<Bit, Turn>,
    /// The other inputs, which the move settles.
    given: Vec<Bit>,
    /// If the opponent's reply ends the game, an incremental solver that looks for that reply.
    final_reply: Option<Solver>,
}

impl Game {
    /// Makes a game, with the turns renumbered so that none is empty. Two turns of one player merge
    /// if the other has no input between them.
    fn new(goal: Bit, inputs: Vec<(Bit, Turn)>) -> Game {
        let mut used = Vec::from_iter(inputs.iter().map(|input| input.1));
        used.sort_unstable();
        used.dedup();
        let mut last = 0;
        let renumbered = HashMap::from_iter(used.into_iter().map(|turn| {
            last += (turn + last) % 2;
            (turn, last)
        }));
        let (mut turns, mut given) = (HashMap::default(), Vec::new());
        for (input, turn) in inputs {
            match renumbered[&turn] {
                0 => given.push(input),
                turn => _ = turns.insert(input, turn),
            }
        }
        Game { goal, turns, given, final_reply: None }
    }

    /// A reply that beats a move.
    fn reply(&mut self, g: &Formula, own: &mut Model) -> Result<Option<Model>, Limit> {
        if self.final_reply.is_none() && self.turns.values().all(|&turn| turn == 1) {
            self.final_reply.insert(Solver::new(g.pace())).require(g, !self.goal);
        }
        if let Some(solver) = &mut self.final_reply {
            let given =
                Vec::from_iter(self.given.iter().map(|&it| it.negated_if(!own.holds(g, it))));
            return Ok(solver.solve(g, &given)?.then(|| solver.model()));
        }
        // The opponent's gates are of no use after this reply, so they get a formula of their own.
        let (theirs, mut images, mut inputs) =
            (&Formula::new(g.pace()), Substitution::default(), Vec::new());
        let goal =
            images.apply([g, theirs], !self.goal, &mut |input| match self.turns.get(&input) {
                None => Bit::of(own.holds(g, input)),
                Some(turn) => inputs.push_mut((theirs.input(), turn - 1)).0,
            });
        let found = Player::new(theirs, Game::new(goal, inputs)).winning_move(0)?;
        Ok(found.map(|mut model| {
            let first = self.turns.iter().filter(|it| *it.1 == 1).map(|it| *it.0);
            Model::of(
                first.map(|input| {
                    (input, images.get(input).is_some_and(|it| model.holds(theirs, it)))
                }),
            )
        }))
    }

    /// What is left after a reply. The player's next move is chosen for that reply alone, so it
    /// gets new inputs.
    fn after(&self, g: &Formula, reply: &mut Model) -> Game {
        let mut inputs = Vec::new();
        let goal = Substitution::default().apply([g, g], self.goal, &mut |input| match self
            .turns
            .get(&input)
        {
            None => inputs.push_mut((input, 0)).0,
            Some(1) => Bit::of(reply.holds(g, input)),
            Some(turn) => inputs.push_mut((g.input(), turn - 2)).0,
        });
        Game::new(goal, inputs)
    }
}

/// A player who seeks one move that wins several games.
struct Player<'g> {
    g: &'g Formula,
    /// Holds the games in which the opponent has no move left, which are plain constraints.
    solver: Solver,
    /// The other games. Layer k + 1 has those learnt from layer k, and a move that wins them is the
    /// next candidate for layer k.
    layers: Vec<Vec<Game>>,
}

impl<'g> Player<'g> {
    fn new(g: &'g Formula, game: Game) -> Player<'g> {
        let mut player = Player { g, solver: Solver::new(g.pace()), layers: Vec::new() };
        player.learn(0, game);
        player
    }

    fn learn(&mut self, layer: usize, game: Game) {
        if game.turns.is_empty() {
            return self.solver.require(self.g, game.goal);
        }
        self.layers.resize_with(self.layers.len().max(layer + 1), Vec::new);
        self.layers[layer].push(game);
    }

    /// A move that wins the games of this layer and of all later ones.
    fn winning_move(&mut self, layer: usize) -> Result<Option<Model>, Limit> {
        if layer == self.layers.len() {
            return Ok(self.solver.solve(self.g, &[])?.then(|| self.solver.model()));
        }
        'moves: while let Some(mut own) = self.winning_move(layer + 1)? {
            // The game that was learnt last is the likeliest to be lost.
            for at in (0..self.layers[layer].len()).rev() {
                if let Some(mut reply) = self.layers[layer][at].reply(self.g, &mut own)? {
                    let rest = self.layers[layer][at].after(self.g, &mut reply);
                    self.learn(layer + 1, rest);
                    continue 'moves;
                }
            }
            return Ok(Some(own));
        }
        Ok(None)
    }
}

/// A first move with which the prover can make `goal` true, if there is one. `later` gives the
/// inputs of the later turns, and all other inputs belong to the first move.
pub fn winning_move(g: &Formula, goal: Bit, later: &[(Bit, Turn)]) -> Result<Option<Model>, Limit> {
    let (turns, mut inputs) = (HashMap::from_iter(later.iter().copied()), Vec::new());
    // Substituting each input for itself collects just the inputs that the goal depends on.
    let mut meet = |input| inputs.push_mut((input, turns.get(&input).copied().unwrap_or(0))).0;
    if !later.is_empty() {
        Substitution::default().apply([g, g], goal, &mut meet);
    }
    Player::new(g, Game::new(goal, inputs)).winning_move(0)
}
