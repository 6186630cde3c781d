//! The tests that the algorithms make on intervals, worked out once for the whole universe.
//!
//! Nothing here asks whether an interval is derivable.

use foldhash::HashMap;
use nfer_base::budget::{Account, Meter};
use nfer_core::Limit;
use nfer_lang::derivation::Inference;
use nfer_lang::program::{Operator, Program, RuleId};
use nfer_lang::reference::{Pair, apply, excludes};

use super::universe::{Id, Universe};

/// Which intervals are initial, which are obtained from which, and which exclude which.
#[derive(Debug)]
pub(super) struct Choices {
    initial: Vec<bool>,
    obtaining: Vec<Vec<Inference<Id>>>,
    excluding: HashMap<(RuleId, Id), Vec<Id>>,
    entries: usize,
}

impl Choices {
    /// Applies each rule to every pair of intervals that bear its operands' names.
    pub fn new(
        program: &Program,
        rules: &[RuleId],
        universe: &Universe,
        account: &mut Account,
    ) -> Result<Choices, Limit> {
        let mut choices = Choices {
            initial: universe.ids().map(|i| universe.is_initial(i)).collect(),
            obtaining: vec![Vec::new(); universe.len()],
            excluding: HashMap::default(),
            entries: 0,
        };
        for &id in rules {
            for left in universe.labelled(program.rule(id).left.name) {
                choices.add(program, id, universe, left, account.meter())?;
                account.report(universe.bytes() + choices.bytes())?;
            }
        }
        Ok(choices)
    }

    fn add(
        &mut self,
        program: &Program,
        id: RuleId,
        universe: &Universe,
        left: Id,
        meter: &Meter,
    ) -> Result<(), Limit> {
        let rule = program.rule(id);
        let pair = |right| Pair(universe.interval(left), universe.interval(right));
        let rights = || rule.right.iter().flat_map(|right| universe.labelled(right.name));
        let seconds: Vec<Option<Id>> = match rule.operator {
            Operator::Inclusive(_) => rights().map(Some).collect(),
            Operator::Atomic | Operator::Exclusive(_) | Operator::Group(_) | Operator::All => {
                vec![None]
            }
        };
        for right in seconds {
            meter.check_time_at(right.unwrap_or(left).index())?;
            if let Some(made) = apply(program, rule, pair(right.unwrap_or(left)))? {
                let made = universe.find(rule.head, &made).expect("no rule leaves the universe");
                self.obtaining[made.index()].push(Inference { rule: id, left, right });
                self.entries += 1;
            }
        }
        if rule.is_exclusive() {
            for right in rights() {
                meter.check_time_at(right.index())?;
                // The paper's pick, as printed, lets an interval exclude itself. `excludes` does
                // not.
                if excludes(program, rule, pair(right))? {
                    self.excluding.entry((id, left)).or_default().push(right);
                    self.entries += 1;
                }
            }
        }
        Ok(())
    }

    /// Whether the interval is in the trace.
    pub fn is_initial(&self, i: Id) -> bool {
        self.initial[i.index()]
    }

    /// Each δ, i₁ and i₂ such that `i` is obtained by applying δ to i₁ and i₂, or to i₁ alone.
    pub fn obtaining(&self, i: Id) -> &[Inference<Id>] {
        &self.obtaining[i.index()]
    }

    /// The set { i′ : δ includes i₁ and excludes i′ } ∪ { ⊥ }, with `None` for ⊥.
    pub fn excluding(&self, rule: RuleId, i1: Id) -> impl Iterator<Item = Option<Id>> {
        let excluded = self.excluding.get(&(rule, i1)).into_iter().flatten();
        std::iter::once(None).chain(excluded.copied().map(Some))
    }

    /// The number of choices in all.
    pub fn entries(&self) -> usize {
        self.entries
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.obtaining) + 2 * self.entries * size_of::<Inference<Id>>()
    }
}
