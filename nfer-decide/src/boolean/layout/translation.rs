//! Turns a rule into conditions on its operands' bits, and into the bits of its result.

use std::cell::RefCell;

use foldhash::HashMap;
use nfer_base::value::ArithmeticOp;
use nfer_lang::program::{Conjunct, Expr, NameId, Program, Reduction, Rule, Side};

use super::refinement::Risk;
use super::space::{Field, RIGHT, Space, Var};
use crate::boolean::gates::{Attribute, Circuit, Gates, Operands, Term};

/// Receives a rule's conditions, for one engine. A condition that fixes a bit, or equates two, is
/// best substituted at once, since that simplifies every number that is later made from those bits.
pub trait Conditions<B> {
    /// The bit for an operand's variable, after the substitutions so far.
    fn bit(&self, var: Var) -> B;

    /// Requires two bits to be equal, and says whether that led to a new substitution.
    fn require(&mut self, a: B, b: B) -> bool;

    /// Notes that operands which meet the conditions so far run a risk where `when` holds.
    fn note(&mut self, when: B, risk: Risk<B>);

    /// Counts work on so many bits.
    fn spend(&self, bits: usize);
}

type Terms<B> = HashMap<(Side, Attribute), Term<B>>;

/// The operands of a rule, which are decoded into terms when an expression reads them.
pub struct Sides<'a, G: Gates, C> {
    g: &'a G,
    space: &'a Space,
    names: [NameId; 2],
    pub conditions: C,
    loaded: RefCell<Terms<G::Bit>>,
}

impl<'a, G: Gates, C: Conditions<G::Bit>> Sides<'a, G, C> {
    pub fn new(g: &'a G, space: &'a Space, names: [NameId; 2], conditions: C) -> Self {
        Sides { g, space, names, conditions, loaded: RefCell::default() }
    }

    fn bits(&self, side: Side, variables: impl Iterator<Item = Var>) -> Vec<G::Bit> {
        variables.map(|var| self.conditions.bit(var + RIGHT * side as usize)).collect()
    }
}

impl<G: Gates, C: Conditions<G::Bit>> Operands<G::Bit> for Sides<'_, G, C> {
    fn term(&self, side: Side, column: &Attribute) -> Term<G::Bit> {
        let Some(field) = self.space.field(self.names[side as usize], column) else {
            return Term::undefined();
        };
        let load = || {
            self.conditions.spend(field.number.len());
            let [tag, number] =
                [&field.tag, &field.number].map(|vars| self.bits(side, vars.iter().copied()));
            self.space.encodings[field.class].load(self.g, &tag, number)
        };
        self.loaded.borrow_mut().entry((side, column.clone())).or_insert_with(load).clone()
    }
}

/// One rule's translation under way.
pub struct Translation<'a, G: Gates, C> {
    program: &'a Program,
    rule: &'a Rule,
    sides: Sides<'a, G, C>,
    circuit: Circuit<'a, G>,
}

impl<'a, G: Gates, C: Conditions<G::Bit>> Translation<'a, G, C> {
    pub fn new(
        g: &'a G,
        program: &'a Program,
        space: &'a Space,
        rule: &'a Rule,
        conditions: C,
    ) -> Self {
        let names = [rule.left.name, rule.right.as_ref().unwrap_or(&rule.left).name];
        let sides = Sides::new(g, space, names, conditions);
        Translation { program, rule, sides, circuit: Circuit::new(g, program.bound()) }
    }

    /// The conditions under which the right operand excludes the left.
    pub fn exclusion(mut self) -> C {
        self.require_clock();
        if self.rule.reads_one_name_twice() {
            let (g, variables) =
                (self.sides.g, || self.sides.space.variables_of(self.rule.left.name));
            let [left, right] =
                [Side::Left, Side::Right].map(|side| self.sides.bits(side, variables()));
            let alike = left.iter().zip(&right).map(|(a, b)| g.same(a, b)).collect();
            self.require(g.all(alike), g.constant(false));
        }
        self.require_all(&self.rule.condition);
        self.sides.conditions
    }

    /// The conditions under which the operands make a result, exclusion aside, and the bits of that
    /// result. The caller must still apply the substitutions to those bits.
    pub fn production(mut self) -> (C, Vec<G::Bit>) {
        let (rule, space) = (self.rule, self.sides.space);
        if rule.is_monotone() {
            self.require_clock();
        }
        self.require_all(&self.program.requirements(rule));
        let (period, exists) = self.circuit.period(rule, &self.sides);
        self.require_each(vec![(exists, self.sides.g.constant(true))]);
        let mut outputs = Vec::new();
        for field in &space.fields[rule.head.0] {
            outputs.extend(match &field.column {
                Attribute::Time(at) => self.store(field, &period[*at as usize]),
                Attribute::Key(key) => match rule.stored(key) {
                    Some(expr) => self.store_key(field, expr),
                    None => self.store(field, &Term::undefined()),
                },
            });
        }
        (self.sides.conditions, outputs)
    }

    fn store_key(&mut self, field: &Field, expr: &Expr) -> Vec<G::Bit> {
        let (space, reduction) = (self.sides.space, self.rule.map_reduction());
        let bound = self.program.bound().filter(|_| reduction == Reduction::Wraps);
        // A copied key needs no reducing by the bound if it comes from a name that is not hidden,
        // or if its encoding has no value outside the bound.
        if let Expr::Field(side, key) = expr
            && let name = self.sides.names[*side as usize]
            && let Some(from) = space.field(name, &Attribute::Key(key.clone()))
            && from.class == field.class
            && (!self.program.names().is_hidden(name)
                || bound.is_none_or(|bound| space.encodings[field.class].is_within(bound)))
        {
            return self.sides.bits(*side, from.variables());
        }
        let value = self.circuit.value(expr, &self.sides);
        let value = self.circuit.reduced(value, reduction);
        self.store(field, &value)
    }

    fn store(&mut self, field: &Field, term: &Term<G::Bit>) -> Vec<G::Bit> {
        self.note_doubts();
        let encoding = &self.sides.space.encodings[field.class];
        let stored = encoding.store(self.sides.g, term, self.program.bound());
        for (when, escape) in stored.escapes {
            self.note(when, Risk::Escape(field.class, escape));
        }
        stored.tag.into_iter().take(field.tag.len()).chain(stored.number).collect()
    }

    fn require_clock(&mut self) {
        for &test in self.rule.operator.clock() {
            let pairs = self.circuit.clock(test, &self.sides);
            self.require_each(pairs);
        }
    }

    /// Requires all the conjuncts. Those that multiply or divide may raise a doubt, so they come
    /// last, where the others can rule it out: `v % 3 = 0` makes `v / 3` exact.
    fn require_all(&mut self, conjuncts: &[Conjunct]) {
        use ArithmeticOp::{Divide, Multiply};
        let scales = |expr: &Expr| matches!(expr, Expr::Arithmetic(Multiply | Divide, ..));
        let mut exprs: Vec<&Expr> = conjuncts.iter().map(|conjunct| &conjunct.expr).collect();
        exprs.sort_by_cached_key(|expr| expr.descendants().any(scales));
        for expr in exprs {
            let pairs = self.circuit.conditions(expr, &self.sides);
            self.require_each(pairs);
        }
    }

    fn require_each(&mut self, pairs: Vec<(G::Bit, G::Bit)>) {
        self.note_doubts();
        self.sides.conditions.spend(2 * pairs.len());
        pairs.into_iter().for_each(|(a, b)| self.require(a, b));
    }

    fn note_doubts(&mut self) {
        for doubt in self.circuit.take_doubts() {
            self.note(doubt.when, Risk::Doubt(doubt.cause));
        }
    }

    /// Reports a risk, and leaves out the operands that run it, so that nothing false is derived
    /// from them. A product that wraps has no exact condition, so its operands stay in.
    fn note(&mut self, when: G::Bit, risk: Risk<G::Bit>) {
        let is_left_out = !risk.is_wrap();
        self.sides.conditions.note(when.clone(), risk);
        if is_left_out {
            self.require(when, self.sides.g.constant(false));
        }
    }

    fn require(&mut self, a: G::Bit, b: G::Bit) {
        if self.sides.conditions.require(a, b) && !self.sides.loaded.get_mut().is_empty() {
            self.sides.loaded.get_mut().clear();
        }
    }
}
