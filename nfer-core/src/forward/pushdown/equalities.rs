//! Closes the equalities between keys under transitivity, across a rule and those that feed it.

use foldhash::{HashMap, HashSet};
use nfer_base::value::Comparison;
use nfer_lang::program::{Expr, Operator, Program, Reduction, Rule, RuleId, Side};

use super::Feeders;

/// A key as one rule reads it.
type Term<'a> = (RuleId, &'a Expr);

/// Classes of keys that have one value in every derivation, kept as a union-find forest.
#[derive(Default)]
pub struct Equalities<'a> {
    parents: HashMap<Term<'a>, Term<'a>>,
    /// The classes that an `=` has joined, whose value is therefore defined.
    defined: HashSet<Term<'a>>,
}

impl<'a> Equalities<'a> {
    pub fn new(
        program: &'a Program,
        feeders: &Feeders,
        rules: impl Iterator<Item = RuleId>,
    ) -> Self {
        let (mut all, mut equated) = (Equalities::default(), Vec::new());
        for id in rules {
            let rule = program.rule(id);
            for [a, b] in equal_keys(rule) {
                all.join((id, a), (id, b));
                equated.push((id, a));
            }
            for read in keys_read(rule).filter(|_| !rule.reads_one_name_twice()) {
                let Expr::Field(side, key) = read else { continue };
                let Some(feeder) = feeders.of(id, *side) else { continue };
                let source = program.rule(feeder);
                let is_copied =
                    source.map_reduction() == Reduction::Exact || program.bound().is_none();
                // The right operand of an `unless` or a `group` is no premise of the result, so
                // nothing is inferred about it.
                let is_premise = *side == Side::Left || rule.is_monotone();
                if let Some(stored @ Expr::Field(..)) = source.stored(key)
                    && is_copied
                    && is_premise
                    && source.deadline.is_none()
                {
                    all.join((id, read), (feeder, stored));
                }
            }
        }
        all.defined = equated.into_iter().map(|term| all.root(term)).collect();
        all
    }

    fn root(&mut self, term: Term<'a>) -> Term<'a> {
        let path: Vec<_> =
            std::iter::successors(Some(term), |at| self.parents.get(at).copied()).collect();
        let (&root, below) = path.split_last().expect("the path starts with the term");
        self.parents.extend(below.iter().map(|&each| (each, root)));
        root
    }

    fn join(&mut self, a: Term<'a>, b: Term<'a>) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            self.parents.insert(a, b);
        }
    }

    /// Whether an expression of a rule is defined in every result that its readers can use.
    pub fn is_defined(&mut self, id: RuleId, expr: &'a Expr) -> bool {
        let root = self.root((id, expr));
        matches!(expr, Expr::Time(..)) || self.defined.contains(&root)
    }

    /// The equalities between an inclusive rule's two operands that it does not state itself.
    pub fn implied(&mut self, id: RuleId, rule: &'a Rule) -> Vec<Expr> {
        if !matches!(rule.operator, Operator::Inclusive(_)) {
            return Vec::new();
        }
        let across =
            equal_keys(rule).filter(|[a, b]| a.mentions(Side::Left) != b.mentions(Side::Left));
        let mut stated: HashSet<Term> = across.map(|[a, _]| self.root((id, a))).collect();
        let on = |side| keys_read(rule).filter(move |read| read.mentions(side));
        let lefts: HashMap<Term, &Expr> =
            on(Side::Left).map(|read| (self.root((id, read)), read)).collect();
        let equality = |right: &'a Expr| {
            let class = self.root((id, right));
            let left = lefts.get(&class).filter(|_| stated.insert(class))?;
            Some(Expr::compare((*left).clone(), Comparison::Equal, right.clone()))
        };
        on(Side::Right).filter_map(equality).collect()
    }
}

fn keys_read(rule: &Rule) -> impl Iterator<Item = &Expr> {
    rule.expressions().flat_map(Expr::descendants).filter(|expr| matches!(expr, Expr::Field(..)))
}

fn equal_keys(rule: &Rule) -> impl Iterator<Item = &[Expr; 2]> {
    rule.written_requirements().iter().filter_map(|conjunct| match &conjunct.expr {
        Expr::Compare(Comparison::Equal, keys)
            if let [Expr::Field(..), Expr::Field(..)] = **keys =>
        {
            Some(&**keys)
        }
        _ => None,
    })
}
