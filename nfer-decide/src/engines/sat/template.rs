//! A rule as gates, of which each use gets a copy.

use nfer_base::value::Bound;
use nfer_lang::program::NameId;

use super::shape::{Shape, codes, meet};
use crate::boolean::formula::{Bit, Formula, Solver, Substitution};
use crate::boolean::gates::{Cause, Gates};
use crate::boolean::layout::refinement::Risk;
use crate::boolean::layout::space::{RIGHT, Space, Var};
use crate::boolean::layout::translation::Conditions;

/// A risk that so many conflicts do not rule out is taken to be real.
const CONFLICTS_FOR_A_RISK: u64 = 5000;

/// A rule as a relation between the codes of its result and its operands. Its inputs are
/// placeholders, which each [`copy`](Self::copy) replaces.
pub struct Template {
    /// The result, the left operand and the right one. Those that the relation lacks have no bits.
    pub codes: [Vec<Bit>; 3],
    pub holds: Bit,
}

impl Template {
    /// A copy in which some of the codes are given. The others are worked out from those as far as
    /// the rule only moves bits, and `choose` gives an input for each bit that is left open.
    ///
    /// For `map { v -> 2 * x.v + b.v }` and a given result, `x.v` is its upper bits and `b.v` its
    /// lowest.
    pub fn copy(
        &self,
        g: &Formula,
        given: [Option<&[Bit]>; 3],
        mut choose: impl FnMut() -> Bit,
    ) -> Template {
        let (mut images, mut equations) = (Substitution::default(), Vec::new());
        for (own, given) in self.codes.iter().zip(given) {
            g.pace().work(own.len() as u64);
            for (&own, &given) in own.iter().zip(given.unwrap_or_default()) {
                if own != given && !(g.is_input(own) && images.bind(own, given)) {
                    equations.push((own, given));
                }
            }
        }
        let mut image = |bit| images.apply([g, g], bit, &mut |_| choose());
        let mut holds =
            Vec::from_iter(equations.into_iter().map(|(own, it)| g.same(&image(own), &it)));
        holds.push(image(self.holds));
        let holds = g.all(holds);
        let codes = std::array::from_fn(|at| match given[at].is_some() || holds == Bit::FALSE {
            true => Vec::new(),
            false => self.codes[at].iter().map(|&bit| image(bit)).collect(),
        });
        Template { codes, holds }
    }
}

/// Makes the [`Draft`] of each rule, and holds the inputs and the solver that all drafts share.
pub struct Drafter<'a> {
    g: &'a Formula,
    space: &'a Space,
    bound: Option<&'a Bound>,
    /// An input for each variable.
    inputs: Vec<Bit>,
    solver: Solver,
    /// The risks of the drafts so far that could not be ruled out.
    pub risks: Vec<Risk<Bit>>,
}

impl<'a> Drafter<'a> {
    pub fn new(g: &'a Formula, space: &'a Space, bound: Option<&'a Bound>) -> Drafter<'a> {
        let (inputs, solver) = (g.inputs(space.variables), Solver::new(g.pace()));
        Drafter { g, space, bound, inputs, solver, risks: Vec::new() }
    }

    /// A draft whose operands may be anything of their shapes.
    pub fn draft<'w>(&'w mut self, operands: &[(NameId, &Shape)]) -> Draft<'w, 'a> {
        let mut bits = vec![Bit::FALSE; self.space.variables];
        for (&(name, shape), bank) in operands.iter().zip([0, RIGHT]) {
            let variables = Vec::from_iter(self.space.variables_of(name).map(|var| var + bank));
            let own = shape.bits(|at| self.inputs[variables[at]]);
            variables.into_iter().zip(own).for_each(|(var, bit)| bits[var] = bit);
        }
        self.g.pace().work(bits.len() as u64);
        let names = operands.iter().map(|operand| operand.0).collect();
        Draft {
            drafter: self,
            names,
            bits,
            aliases: Substitution::default(),
            has_aliases: false,
            conditions: Vec::new(),
        }
    }
}

/// A template that is being built from a rule's conditions.
pub struct Draft<'w, 'a> {
    drafter: &'w mut Drafter<'a>,
    names: Vec<NameId>,
    /// The bit of each variable, before any condition.
    bits: Vec<Bit>,
    /// What the conditions have put in place of some inputs: a constant, or an earlier input.
    aliases: Substitution,
    has_aliases: bool,
    /// The other conditions.
    conditions: Vec<Bit>,
}

impl Draft<'_, '_> {
    fn resolved(&self, mut bit: Bit) -> Bit {
        while let Some(alias) = self.aliases.get(bit).filter(|&alias| alias != bit) {
            bit = alias;
        }
        bit
    }

    /// Requires two bits to be equal: by an alias if possible, and otherwise by a condition. Says
    /// whether it made an alias.
    fn equate(&mut self, a: Bit, b: Bit) -> bool {
        let (g, [a, b]) = (self.drafter.g, [a, b].map(|bit| self.resolved(bit)));
        let (earlier, later) = (a.min(b), a.max(b));
        let is_plain = |bit| g.is_input(bit) || g.known(&bit).is_some();
        let is_alias = g.is_input(later) && is_plain(earlier) && a.unsigned() != b.unsigned();
        if is_alias {
            self.has_aliases |= self.aliases.bind(later, earlier);
        } else if a != b {
            self.conditions.push(g.same(&a, &b));
        }
        is_alias
    }

    /// The template so far, with these bits as its result.
    pub fn template(&self, result: &[Bit]) -> Template {
        let (Drafter { g, space, .. }, mut images) = (&*self.drafter, Substitution::default());
        let mut image = |bit: Bit| match !self.has_aliases || g.is_input(bit) {
            true => self.resolved(bit),
            false => images.apply([g, g], bit, &mut |input| self.resolved(input)),
        };
        let [left, right] = [0, RIGHT].map(|bank| {
            let variables =
                self.names.get(bank).into_iter().flat_map(|&name| space.variables_of(name));
            variables.map(|var| self.bit(var + bank)).collect()
        });
        let holds = g.all(self.conditions.iter().map(|&bit| image(bit)).collect());
        Template { codes: [result.iter().map(|&bit| image(bit)).collect(), left, right], holds }
    }
}

impl Conditions<Bit> for Draft<'_, '_> {
    fn bit(&self, var: Var) -> Bit {
        self.resolved(self.bits[var])
    }

    fn require(&mut self, a: Bit, b: Bit) -> bool {
        let g = self.drafter.g;
        if g.known(&a).or(g.known(&b)).is_none() {
            return self.equate(a, b);
        }
        // Each factor of a conjunction may fix a bit.
        let factors = g.factors(g.same(&a, &b));
        factors
            .into_iter()
            .fold(false, |has_settled, factor| self.equate(factor, Bit::TRUE) | has_settled)
    }

    /// Keeps the risk unless the solver shows that no operands of these shapes can run it. The
    /// search can then ignore risks altogether.
    fn note(&mut self, when: Bit, risk: Risk<Bit>) {
        let Drafter { g, space, bound, .. } = *self.drafter;
        if let (Risk::Doubt(Cause::Product(powers)), Some(bound)) = (&risk, bound)
            && !powers.may_reach(g, bound)
        {
            return;
        }
        let Template { codes: [when, operands @ ..], holds } = self.template(&[when]);
        let are_codes = self
            .names
            .iter()
            .zip(&operands)
            .map(|(&name, bits)| meet(g, &codes(space, name), bits));
        let question = Vec::from_iter(are_codes.chain([holds, when[0]]));
        if self.drafter.solver.solve_within(g, &question, CONFLICTS_FOR_A_RISK) != Ok(Some(false)) {
            self.drafter.risks.push(risk);
        }
    }

    fn spend(&self, bits: usize) {
        self.drafter.g.pace().work(bits as u64);
    }
}
