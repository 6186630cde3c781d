//! Recognises *dense* names, which hold every combination of the values in their summary.
//!
//! Rules often build all numbers of some length from digits, or all pairs of them, for other rules
//! to choose from. Whether such a name holds a given interval is a test on ranges, with no search.

use nfer_base::value::ArithmeticOp;
use nfer_core::Int;

use crate::engines::backward::compile::Compiled;
use crate::engines::backward::constraint::{Domain, Kinds, Term};

/// The integers `first`, `first + step` and so on up to `last`.
struct Progression {
    first: Int,
    last: Int,
    /// Positive, and 1 if there is only one member.
    step: Int,
}

/// The domain of each column, if a rule on dense operands makes every combination of them.
pub fn dense_image(rule: &Compiled) -> Option<Vec<Domain>> {
    if !rule.conditions.is_empty() || rule.exclusion.is_some() || rule.own_end.is_some() {
        return None;
    }
    // Parts that share no variable take their values independently of one another.
    let mut mentions: Vec<_> = rule.outputs.iter().flat_map(Term::mentions).collect();
    mentions.sort_unstable();
    if mentions.windows(2).any(|pair| pair[0] == pair[1]) {
        return None;
    }
    let image = |output: &Term| match output {
        Term::Constant(constant) => Some(constant.clone()),
        _ => {
            let Progression { first, last, step } = values(output, &rule.variables)?;
            (step == Int::ONE).then(|| Domain::between(first, last))
        }
    };
    rule.outputs.iter().map(image).collect()
}

/// Exactly the values of a term in which no variable occurs twice, if they form a progression.
fn values(term: &Term, variables: &[Domain]) -> Option<Progression> {
    let Term::Arithmetic(op, pair) = term else {
        let domain = match term {
            Term::Constant(constant) => constant,
            Term::Variable(variable) => &variables[*variable],
            _ => return None,
        };
        let range = domain.ints().filter(|_| domain.kinds() == Kinds::NONE)?;
        let (first, last) = (range.lo.int()?.clone(), range.hi.int()?.clone());
        return Some(Progression { first, last, step: Int::ONE });
    };
    let (left, right) = (values(&pair[0], variables)?, values(&pair[1], variables)?);
    match op {
        ArithmeticOp::Add => left.plus(right),
        ArithmeticOp::Subtract => {
            left.plus(Progression { first: -&right.last, last: -&right.first, step: right.step })
        }
        ArithmeticOp::Multiply => left.times(&right).or_else(|| right.times(&left)),
        ArithmeticOp::Divide | ArithmeticOp::Remainder => None,
    }
}

impl Progression {
    fn is_point(&self) -> bool {
        self.first == self.last
    }

    /// The sums, if the finer progression fills the gaps of the coarser.
    fn plus(self, other: Progression) -> Option<Progression> {
        let (first, last) = (&self.first + &other.first, &self.last + &other.last);
        let (fine, coarse) = if self.step <= other.step { (self, other) } else { (other, self) };
        if fine.is_point() {
            return Some(Progression { first, last, step: coarse.step });
        }
        let reach = &(&fine.last - &fine.first) + &fine.step;
        let fills = coarse.step <= reach && coarse.step.div_rem(&fine.step)?.1.is_zero();
        fills.then_some(Progression { first, last, step: fine.step })
    }

    /// The products, if the factor is one positive number.
    fn times(&self, factor: &Progression) -> Option<Progression> {
        if !factor.is_point() || factor.first <= Int::ZERO {
            return None;
        }
        let scaled = |int| ArithmeticOp::Multiply.on_integers(int, &factor.first).ok().flatten();
        let step = if self.is_point() { Int::ONE } else { scaled(&self.step)? };
        Some(Progression { first: scaled(&self.first)?, last: scaled(&self.last)?, step })
    }
}

/// The distinct events of a name, for as long as they may turn out to be dense.
#[derive(Default)]
pub struct DistinctEvents(Option<foldhash::HashSet<Vec<Domain>>>);

impl DistinctEvents {
    /// Dense events, such as digits or a machine's states, are few. A log has many, and must not be
    /// copied.
    const MOST_EVENTS: usize = 1024;

    pub fn of(events: usize) -> DistinctEvents {
        DistinctEvents((events <= DistinctEvents::MOST_EVENTS).then(Default::default))
    }

    pub fn add(&mut self, event: &[Domain]) {
        if let Some(seen) = &mut self.0 {
            seen.insert(event.to_vec());
        }
    }

    /// Whether there are as many distinct events as their summary has combinations. This frees the
    /// events.
    pub fn fills(&mut self, summary: &[Domain]) -> bool {
        let size = |domain: &Domain| match domain {
            Domain::One(_) => Some(1),
            Domain::Many(Kinds::NONE, Some(range)) => {
                (range.hi.int()? - range.lo.int()?).to_u64()?.checked_add(1)
            }
            Domain::Many(..) => None,
        };
        let volume = summary.iter().try_fold(1_u64, |volume, each| volume.checked_mul(size(each)?));
        self.0.take().is_some_and(|seen| volume == Some(seen.len() as u64))
    }
}
