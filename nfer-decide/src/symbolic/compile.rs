//! Compiles a rule to a [`Join`], one condition after another.

use std::cell::RefCell;

use foldhash::HashMap;
use nfer_base::value::ArithmeticOp;
use nfer_lang::program::{Conjunct, Expr, NameId, Program, Reduction, Rule, Side};

use super::concern::{Concern, Concerns, Risk};
use super::diagram::{Bit, Diagrams, FALSE, TRUE, Var};
use super::join::{Bindings, Join};
use super::set::Set;
use super::space::{Field, RESULT, RIGHT, Space};
use crate::gates::{Circuit, Column, Gates, Operands, Term};

/// Neighbouring links are conjoined until they have this many nodes, since each factor of a
/// relation costs one pass over the operands.
const CLUSTER: usize = 1024;

/// The operands' bits, as far as the conditions so far have settled them.
struct Sides<'a> {
    d: &'a Diagrams<'a>,
    space: &'a Space,
    names: [NameId; 2],
    bindings: Bindings,
    loaded: RefCell<HashMap<(Side, Column), Term<Bit>>>,
}

impl Sides<'_> {
    fn bits(&self, side: Side, variables: &[Var]) -> Vec<Bit> {
        variables.iter().map(|var| self.bindings.get(var + RIGHT * side as usize)).collect()
    }
}

impl Operands<Bit> for Sides<'_> {
    fn term(&self, side: Side, column: &Column) -> Term<Bit> {
        let Some(field) = self.space.field(self.names[side as usize], column) else {
            return Term::undefined();
        };
        let load = || {
            self.d.spend(field.number.len());
            let (tag, number) = (self.bits(side, &field.tag), self.bits(side, &field.number));
            self.space.encodings[field.class].load(self.d, &tag, number)
        };
        self.loaded.borrow_mut().entry((side, column.clone())).or_insert_with(load).clone()
    }
}

/// A join under way.
pub struct Compiler<'a> {
    d: &'a Diagrams<'a>,
    program: &'a Program,
    rule: &'a Rule,
    sides: Sides<'a>,
    circuit: Circuit<'a, Diagrams<'a>>,
    factors: Vec<Bit>,
    /// Factors that equate two bits, of which numbers have long rows.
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
        let mut bindings = Bindings::none(d);
        for (offset, set) in [0, RIGHT].into_iter().zip(operands) {
            for factor in set.iter().flat_map(|set| set.factors()) {
                if let Bit::Literal(var, value) = *factor {
                    bindings.fix(var + offset, value);
                }
            }
        }
        let names = [rule.left.name, rule.right.as_ref().unwrap_or(&rule.left).name];
        Compiler {
            d,
            program,
            rule,
            sides: Sides { d, space, names, bindings, loaded: RefCell::default() },
            circuit: Circuit::new(d, program.bound()),
            factors: Vec::new(),
            links: Vec::new(),
            concerns: Concerns::default(),
        }
    }

    /// The pairs in which the right operand excludes the left.
    pub fn exclusion(mut self) -> (Join, Concerns) {
        self.require_clock();
        if self.rule.reads_one_name_twice() {
            let variables: Vec<Var> = self.sides.space.variables_of(self.rule.left.name).collect();
            let [left, right] =
                [Side::Left, Side::Right].map(|side| self.sides.bits(side, &variables));
            let alike = left.iter().zip(&right).map(|(a, b)| self.d.same(a, b)).collect();
            self.require(self.d.all(alike), FALSE);
        }
        self.require_all(&self.rule.condition);
        self.finish(Vec::new())
    }

    /// The operands that make a result, exclusion aside, with that result. Only results that meet
    /// the `demands`, which read the result as their left operand, need be made.
    pub fn production(mut self, demands: &[Expr]) -> (Join, Concerns) {
        let (rule, space) = (self.rule, self.sides.space);
        if rule.is_monotone() {
            self.require_clock();
        }
        self.require_all(rule.requirements());
        let (period, exists) = self.circuit.period(rule, &self.sides);
        self.require_each(vec![(exists, TRUE)]);
        let mut outputs = Vec::new();
        for field in &space.fields[rule.head.0] {
            let bits = match &field.column {
                Column::Time(at) => self.store(field, &period[*at as usize]),
                Column::Key(key) => match rule.stored(key) {
                    Some(expr) => self.store_key(field, expr),
                    None => self.store(field, &Term::undefined()),
                },
            };
            outputs.extend(field.variables().zip(bits));
        }
        let demanded = demanded(self.d, self.program, space, rule.head, demands);
        // A demand that fixes a bit of the result is a condition like any other.
        let fixed: HashMap<Var, bool> = demanded.iter().flat_map(Bit::forced).collect();
        for (var, bit) in &outputs {
            if let Some(&value) = fixed.get(var) {
                self.require(bit.clone(), Bit::Constant(value));
            }
        }
        for (var, bit) in &mut outputs {
            *bit = fixed
                .get(var)
                .map_or_else(|| self.sides.bindings.apply(self.d, bit, 0), |&v| Bit::Constant(v));
            if self.d.known(bit).is_none() && *bit != Bit::Literal(*var, true) {
                let result = Bit::Literal(*var + RESULT, true);
                self.links.push(self.d.same(&result, bit));
                *bit = result;
            }
        }
        if !demanded.is_empty() {
            let images: HashMap<Var, Bit> = outputs.iter().cloned().collect();
            let image = |var| images.get(&var).cloned().unwrap_or(Bit::Literal(var, true));
            self.factors.extend(demanded.iter().map(|bit| self.d.substitute(bit, image)));
        }
        self.finish(outputs)
    }

    fn store_key(&mut self, field: &Field, expr: &Expr) -> Vec<Bit> {
        let (space, reduction) = (self.sides.space, self.rule.map_reduction());
        let bound = self.program.bound().filter(|_| reduction == Reduction::Wraps);
        if let Expr::Field(side, key) = expr
            && let Some(from) =
                space.field(self.sides.names[*side as usize], &Column::Key(key.clone()))
            && from.class == field.class
            && bound.is_none_or(|bound| space.encodings[field.class].is_within(bound))
        {
            return self.sides.bits(*side, &Vec::from_iter(from.variables()));
        }
        let value = self.circuit.value(expr, &self.sides);
        let value = self.circuit.reduced(value, reduction);
        self.store(field, &value)
    }

    fn store(&mut self, field: &Field, term: &Term<Bit>) -> Vec<Bit> {
        self.note_doubts();
        let stored =
            self.sides.space.encodings[field.class].store(self.d, term, self.program.bound());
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

    /// The conditions that may raise a doubt come last, so that the others can dispel it.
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

    fn require_each(&mut self, pairs: Vec<(Bit, Bit)>) {
        self.note_doubts();
        self.d.spend(2 * pairs.len());
        pairs.into_iter().for_each(|(a, b)| self.require(a, b));
    }

    fn note_doubts(&mut self) {
        for doubt in self.circuit.take_doubts() {
            self.note(doubt.when, Risk::Doubt(doubt.cause));
        }
    }

    /// Operands at risk are left out, so that nothing false is derived from them meanwhile.
    fn note(&mut self, when: Bit, risk: Risk) {
        let is_left_out = !risk.is_wrap();
        let after = self.concerns.conditions.len();
        self.concerns.list.push(Concern { after, when: when.clone(), risk });
        if is_left_out {
            self.require(when, FALSE);
        }
    }

    /// Admits only operands on which the two bits are equal.
    fn require(&mut self, a: Bit, b: Bit) {
        let (d, bindings) = (self.d, &mut self.sides.bindings);
        let (a, b) = (bindings.apply(d, &a, 0), bindings.apply(d, &b, 0));
        if a == b {
            return;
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
        if is_narrowed && !self.sides.loaded.get_mut().is_empty() {
            self.sides.loaded.get_mut().clear();
        }
        self.concerns.conditions.push((a, b));
    }

    fn finish(self, outputs: Vec<(Var, Bit)>) -> (Join, Concerns) {
        let (d, bindings) = (self.d, self.sides.bindings);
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

/// Factors on a name's own variables that hold wherever the demands do. A demand may be ignored,
/// and is if gates cannot follow it exactly.
pub fn demanded(
    d: &Diagrams,
    program: &Program,
    space: &Space,
    name: NameId,
    demands: &[Expr],
) -> Vec<Bit> {
    let sides = Sides {
        d,
        space,
        names: [name; 2],
        bindings: Bindings::none(d),
        loaded: RefCell::default(),
    };
    let (mut circuit, mut factors) = (Circuit::new(d, program.bound()), Vec::new());
    for demand in demands {
        let pairs = circuit.conditions(demand, &sides);
        if circuit.take_doubts().is_empty() {
            factors.extend(pairs.iter().map(|(a, b)| d.same(a, b)));
        }
    }
    factors
}
