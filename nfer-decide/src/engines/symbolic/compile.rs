//! Compiles a rule to a [`Join`].

use nfer_lang::program::{Expr, NameId, Program, Rule};

use super::concern::{Concern, Concerns, Risk};
use super::diagram::{Bit, Diagrams, TRUE, Var};
use super::join::{Bindings, Join};
use super::set::Set;
use crate::boolean::gates::{Circuit, Gates};
use crate::boolean::layout::space::{RESULT, RIGHT, Space};
use crate::boolean::layout::translation::{Conditions, Sides, Translation};

/// Neighbouring [links](Draft::links) are conjoined into clusters of about this many nodes, since
/// each factor of a relation costs one pass over the operands.
const CLUSTER: usize = 1024;

/// A rule that is ready to be compiled.
pub struct Compiler<'a> {
    program: &'a Program,
    space: &'a Space,
    rule: &'a Rule,
    draft: Draft<'a>,
}

/// A join that is being built from a rule's conditions.
struct Draft<'a> {
    d: &'a Diagrams<'a>,
    bindings: Bindings,
    factors: Vec<Bit>,
    /// The factors that equate two bits of which neither is constant. An equation of numbers has
    /// one for each bit.
    links: Vec<Bit>,
    concerns: Concerns,
}

impl<'a> Compiler<'a> {
    /// Starts on a rule. The bits that are constant in an operand's set, if it is given, are taken
    /// as known, which narrows every number made from them.
    pub fn new(
        d: &'a Diagrams<'a>,
        program: &'a Program,
        space: &'a Space,
        rule: &'a Rule,
        operands: [Option<&Set>; 2],
    ) -> Compiler<'a> {
        let mut draft = Draft::new(d);
        for (offset, set) in [0, RIGHT].into_iter().zip(operands) {
            for factor in set.iter().flat_map(|set| set.factors()) {
                if let Bit::Literal(var, value) = *factor {
                    draft.bindings.fix(var + offset, value);
                }
            }
        }
        Compiler { program, space, rule, draft }
    }

    /// The pairs in which the right operand excludes the left.
    pub fn exclusion(self) -> (Join, Concerns) {
        let Compiler { program, space, rule, draft } = self;
        Translation::new(draft.d, program, space, rule, draft).exclusion().finish(Vec::new())
    }

    /// The operands that make a result, exclusion aside, with that result. Only results that meet
    /// the `demands`, which read the result as their left operand, need be made.
    pub fn production(self, demands: &[Expr]) -> (Join, Concerns) {
        let Compiler { program, space, rule, draft } = self;
        let d = draft.d;
        let (mut draft, bits) = Translation::new(d, program, space, rule, draft).production();
        let mut outputs = Vec::from_iter(space.variables_of(rule.head).zip(bits));
        let demanded = demanded(d, program, space, rule.head, demands);
        // A demand that fixes a bit of the result is a condition like any other.
        let mut fixed = vec![None; d.variables];
        demanded.iter().flat_map(Bit::forced).for_each(|(var, value)| fixed[var] = Some(value));
        for (var, bit) in &outputs {
            if let Some(value) = fixed[*var] {
                draft.require(bit.clone(), Bit::Constant(value));
            }
        }
        for (var, bit) in &mut outputs {
            *bit = fixed[*var].map_or_else(|| draft.bindings.apply(d, bit, 0), Bit::Constant);
            if d.known(bit).is_none() && *bit != Bit::Literal(*var, true) {
                let result = Bit::Literal(*var + RESULT, true);
                draft.links.push(d.same(&result, bit));
                *bit = result;
            }
        }
        if !demanded.is_empty() {
            let mut images = vec![None; d.variables];
            outputs.iter().for_each(|(var, bit)| images[*var] = Some(bit));
            let image = |var: Var| images[var].cloned().unwrap_or(Bit::Literal(var, true));
            draft.factors.extend(demanded.iter().map(|bit| d.substitute(bit, image)));
        }
        draft.finish(outputs)
    }
}

impl Conditions<Bit> for Draft<'_> {
    fn bit(&self, var: Var) -> Bit {
        self.bindings.get(var)
    }

    fn require(&mut self, a: Bit, b: Bit) -> bool {
        let (d, bindings) = (self.d, &mut self.bindings);
        let (a, b) = (bindings.apply(d, &a, 0), bindings.apply(d, &b, 0));
        if a == b {
            return false;
        }
        let mut is_narrowed = bindings.unify(&a, &b);
        if !is_narrowed {
            let equal = d.same(&a, &b);
            for (var, value) in equal.forced() {
                bindings.fix(var, value);
                is_narrowed = true;
            }
            let is_link = d.known(&a).or(d.known(&b)).is_none();
            if is_link { &mut self.links } else { &mut self.factors }.push(equal);
        }
        self.concerns.conditions.push((a, b));
        is_narrowed
    }

    fn note(&mut self, when: Bit, risk: Risk) {
        self.concerns.list.push(Concern { after: self.concerns.conditions.len(), when, risk });
    }

    fn spend(&self, bits: usize) {
        self.d.spend(bits);
    }
}

impl<'a> Draft<'a> {
    fn new(d: &'a Diagrams<'a>) -> Draft<'a> {
        let (factors, links, concerns) = Default::default();
        Draft { d, bindings: Bindings::none(d), factors, links, concerns }
    }

    fn finish(self, outputs: Vec<(Var, Bit)>) -> (Join, Concerns) {
        let (d, bindings) = (self.d, self.bindings);
        let mut links: Vec<Bit> = self.links.iter().map(|bit| bindings.apply(d, bit, 0)).collect();
        links.sort_by_key(|bit| bit.support().last().copied());
        let (mut factors, mut cluster) = (Vec::new(), TRUE);
        for link in links {
            if cluster.size() + link.size() > CLUSTER {
                factors.push(std::mem::replace(&mut cluster, TRUE));
            }
            cluster = d.and(&cluster, &link);
        }
        factors.extend(self.factors.iter().map(|bit| bindings.apply(d, bit, 0)).chain([cluster]));
        (Join { bindings, factors, outputs }, self.concerns)
    }
}

/// A name's demands as factors on its own variables. Demands only save work, so one that has no
/// exact gates is left out.
pub fn demanded(
    d: &Diagrams,
    program: &Program,
    space: &Space,
    name: NameId,
    demands: &[Expr],
) -> Vec<Bit> {
    let sides = Sides::new(d, space, [name; 2], Draft::new(d));
    let (mut circuit, mut factors) = (Circuit::new(d, program.bound()), Vec::new());
    for demand in demands {
        let pairs = circuit.conditions(demand, &sides);
        if circuit.take_doubts().is_empty() {
            factors.extend(pairs.iter().map(|(a, b)| d.same(a, b)));
        }
    }
    factors
}
