//! Moves: the transitions that the backward search follows.
//!
//! A move is one case of a step's condition that the hulls leave possible, or an accelerated cycle:
//! any number of laps of a sequence of such moves that only adds constants.

use std::collections::VecDeque;

use nfer_base::{Int, Limit};
use nfer_check::invariant::{Fact, Test};
use nfer_check::linear::{Linear, Variable};
use nfer_lang::program::RuleId;

use crate::cube::Cube;
use crate::graph::Graph;
use crate::hull::Hulls;
use crate::question::Context;
use crate::samples::LONGEST_CYCLE;

/// The most paths that are tried for each move in search of cycles.
const PATHS_FOR_A_MOVE: usize = 16;

/// A transition between parts. Its guard is a conjunction, and its result is linear in its
/// variables.
pub struct Move {
    pub way: Way,
    pub premises: Vec<usize>,
    pub head: usize,
    pub guard: Cube,
    pub result: Vec<Linear>,
}

/// How a move is made.
pub enum Way {
    Rule(RuleId),
    /// By laps of these moves, each with the side on which it reads the result of the one before.
    /// The first variable after the premise's columns is the number of laps.
    Cycle(Vec<(usize, usize)>),
}

impl Move {
    /// The preimage of a cube: what the move's variables must satisfy for the result to lie in it.
    /// It is `None` if a quick test finds that impossible.
    pub fn before(&self, cube: &Cube) -> Option<Cube> {
        let facts =
            cube.0.iter().map(|fact| fact.substituted(|column| self.result[column].clone()));
        Cube::new(facts.chain(self.guard.0.iter().cloned()))
    }

    /// Eliminates a variable from the result, if the guard has an equation for it that `is_plain`
    /// accepts.
    fn solve(&mut self, variable: Variable, is_plain: impl Fn(&Linear) -> bool) {
        if self.result.iter().any(|form| form.coefficient(variable).is_some())
            && let Some(equation) = self.guard.equation_for(variable)
            && equation.coefficient(variable) == Some(&Int::ONE)
            && is_plain(equation)
        {
            for form in &mut self.result {
                if let Some(by) = form.coefficient(variable) {
                    *form = form.combined(&Int::ONE, equation, &-by);
                }
            }
        }
    }
}

/// The moves of the rules, and after them those of the cycles.
pub fn moves(context: &Context, graph: &Graph, hulls: &Hulls) -> Result<Vec<Move>, Limit> {
    let mut moves = Vec::new();
    for step in &graph.steps {
        for guard in hulls.cases(context, graph, step)?.into_iter().filter_map(Cube::new) {
            let (premises, result) = (step.premises.clone(), step.result.clone());
            let mut made =
                Move { way: Way::Rule(step.rule), premises, head: step.head, guard, result };
            (context.spend)(
                made.guard.weight() * (1 + step.unused - graph.offsets(&step.premises)[2]) as u64,
            )?;
            let extras = graph.offsets(&step.premises)[2]..step.unused;
            extras.rev().for_each(|extra| {
                made.solve(extra, |it| it.terms().iter().all(|term| term.0 <= extra))
            });
            context.keep(4 * size_of::<Linear>() * (made.result.len() + made.guard.0.len()));
            moves.push(made);
        }
    }
    let cycles = cycles(context, graph, &moves)?;
    moves.extend(cycles);
    Ok(moves)
}

/// A move seen as a transition from its premise on one side alone, with the guard projected onto
/// that premise. It is `None` if the result depends on any other variable.
fn link(context: &Context, graph: &Graph, of: &Move, side: usize) -> Result<Option<Move>, Limit> {
    let offsets = graph.offsets(&of.premises);
    let own = offsets[side]..offsets[side + 1];
    (context.spend)(24 * of.result.len() as u64)?;
    if !of.result.iter().flat_map(Linear::terms).all(|term| own.contains(&term.0)) {
        return Ok(None);
    }
    let result =
        of.result.iter().map(|form| form.substituted(|at| Linear::variable(at - own.start)));
    let (premises, result) = (vec![of.premises[side]], result.collect());
    let guard = of.guard.clone().projected(own, &context.spend)?;
    Ok(guard.map(|guard| Move {
        way: Way::Cycle(Vec::new()),
        premises,
        head: of.head,
        guard,
        result,
    }))
}

/// The accelerated moves of the cycles that visit no part twice. Each cycle starts at its
/// lowest-numbered part whose name is not hidden, so it is found only once.
fn cycles(context: &Context, graph: &Graph, moves: &[Move]) -> Result<Vec<Move>, Limit> {
    let mut links = Vec::from_iter(graph.parts.iter().map(|_| Vec::new()));
    for (at, of) in moves.iter().enumerate() {
        for (side, &part) in of.premises.iter().enumerate() {
            let group = |part: usize| context.group_of[graph.parts[part].name.0];
            if group(part) == group(of.head) {
                links[part].extend(link(context, graph, of, side)?.map(|link| ((at, side), link)));
            }
        }
    }
    let is_hidden = |part: usize| context.program.names().is_hidden(graph.parts[part].name);
    let (mut cycles, mut allowance) = (Vec::new(), 0);
    for start in (0..graph.parts.len()).filter(|&part| !is_hidden(part)) {
        allowance += PATHS_FOR_A_MOVE * (1 + links[start].len());
        let integers = Vec::from_iter(graph.parts[start].integers());
        let own = |at| if integers.contains(&at) { Linear::variable(at) } else { Linear::ZERO };
        let result = (0..graph.parts[start].slots.len()).map(own).collect();
        let empty = Move {
            way: Way::Cycle(Vec::new()),
            premises: vec![start],
            head: start,
            guard: Cube::default(),
            result,
        };
        let mut paths = VecDeque::from([(Vec::new(), empty)]);
        while let Some((taken, path)) = paths.pop_front() {
            for (way, link) in &links[path.head] {
                let is_new = link.head > start || is_hidden(link.head);
                let is_new = is_new
                    && !taken.iter().any(|&(at, _): &(usize, usize)| moves[at].head == link.head);
                if allowance == 0 || link.head != start && (!is_new || taken.len() == LONGEST_CYCLE)
                {
                    continue;
                }
                allowance -= 1;
                (context.spend)(24 * link.result.len() as u64 + 4 * path.guard.weight())?;
                let Some(guard) = path.before(&link.guard) else { continue };
                let result =
                    link.result.iter().map(|form| form.substituted(|at| path.result[at].clone()));
                let taken = [&taken[..], &[*way]].concat();
                let way = Way::Cycle(taken.clone());
                let longer = Move {
                    way,
                    premises: vec![start],
                    head: link.head,
                    guard,
                    result: result.collect(),
                };
                match link.head == start {
                    true => cycles.extend(repeated(longer, &integers)),
                    false => paths.push_back((taken, longer)),
                }
            }
        }
    }
    Ok(cycles)
}

/// The move that makes one or more laps, if a lap only adds constants. Each inequality of the guard
/// is linear in the number of laps, so it holds on all of them if it does on the first and the
/// last.
fn repeated(mut lap: Move, integers: &[Variable]) -> Option<Move> {
    let mut strides = vec![Int::ZERO; lap.result.len()];
    for &column in integers {
        let stride = &lap.result[column] - &Linear::variable(column);
        // A rule may set a key that its guard has fixed, as in `where s.pc = 3 map { pc -> 3 }`.
        let fixed = |at| match lap.guard.equation_for(at) {
            Some(equation) if equation.terms().len() == 1 => (-equation.constant()).into(),
            _ => Linear::variable(at),
        };
        strides[column] = stride.substituted(fixed).as_constant()?.clone();
    }
    strides.iter().any(|stride| !stride.is_zero()).then_some(())?;
    let laps = Linear::variable(strides.len());
    let after =
        |column: Variable, laps: &Linear| &Linear::variable(column) + &laps.times(&strides[column]);
    let others = laps.clone().plus(-1);
    let last =
        Vec::from_iter(lap.guard.0.iter().map(|fact| fact.substituted(|at| after(at, &others))));
    // A congruence is the exception: it holds on every lap if the strides do not change its
    // remainder.
    let is_periodic = |fact: &Fact| {
        fact.1.modulus().is_none()
            || Fact(fact.0.clone().with_constant(Int::ZERO), fact.1.clone()).holds(&strides)
    };
    lap.guard.0.iter().all(is_periodic).then_some(())?;
    lap.guard =
        Cube::new(lap.guard.0.into_iter().chain(last).chain([Fact(others, Test::NonNegative)]))?;
    // If the guard fixes the number of laps, the cycle adds nothing to its single moves.
    lap.guard.equation_for(strides.len()).is_none_or(|it| it.terms().len() > 1).then_some(())?;
    integers.iter().for_each(|&column| lap.result[column] = after(column, &laps));
    Some(lap)
}
