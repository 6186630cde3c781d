//! What the engine is asked, and how it accounts for its work.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::interval::Symbol;
use nfer_check::cover::Column;
use nfer_lang::program::{Expr, Inclusive, NameId, Operator, Program, Rule, RuleId, Side};
use nfer_trace::Trace;

/// The question whether some rules derive a name from a trace. The rules must be under neither
/// minimality nor line order.
pub struct Question<'a> {
    /// The rules.
    pub program: &'a Program,
    /// The trace, whose integers must lie within the bound.
    pub trace: &'a Trace,
    /// The name.
    pub target: NameId,
    /// For each name, the keys that can affect whether the target is derived.
    pub keys: &'a [BTreeSet<Symbol>],
    /// The engine gives up after so many steps of work.
    pub most_work: u64,
    /// The meter of the run.
    pub meter: &'a Meter,
}

/// Whoever runs the engine.
pub trait Host {
    /// Counts work, in steps of about 25 ns, given the memory now held. It fails once the budget is spent.
    fn spend(&self, steps: u64, bytes: usize) -> Result<(), Limit>;

    /// Receives a report of progress, such as "derived 5 intervals and opened 2 goals".
    fn tell(&self, text: String);
}

/// A question, with what every stage needs of it.
pub struct Context<'a> {
    pub program: &'a Program,
    pub question: &'a Question<'a>,
    /// The rules in groups, in the order of evaluation. A group has all the rules for one name, and those
    /// for the names that share a cycle with it.
    pub groups: Vec<Vec<RuleId>>,
    /// For each name that some rule derives, the number of its group.
    pub group_of: Vec<Option<usize>>,
    /// For each name, its timestamps and then the keys that matter.
    pub columns: Vec<Vec<Column>>,
    /// For each name, the rules that it is a premise of.
    pub readers: Vec<Vec<RuleId>>,
    /// For each rule, the number of operations and operands in its expressions.
    pub sizes: Vec<u64>,
    /// The rules like `a:S coincide b:S` whose expressions read only one operand, which is how the
    /// paper writes a rule with one operand. It is enough to apply them to each interval paired
    /// with itself.
    pub self_joins: BTreeSet<RuleId>,
    /// Counts work. It is a field so that a solver can borrow it.
    pub spend: Box<dyn Fn(u64) -> Result<(), Limit> + 'a>,
    account: Rc<Account>,
}

#[derive(Default)]
struct Account {
    steps: Cell<u64>,
    bytes: Cell<usize>,
}

impl<'a> Context<'a> {
    pub fn new(question: &'a Question<'a>, host: &'a dyn Host) -> Context<'a> {
        let program = question.program;
        let components = program.components_for([question.target]);
        let mut group_of = vec![None; question.keys.len()];
        for (at, component) in components.iter().enumerate() {
            component.rules.iter().for_each(|&id| group_of[program.rule(id).head.0] = Some(at));
        }
        let mut groups = vec![Vec::new(); components.len()];
        let mut readers = vec![Vec::new(); question.keys.len()];
        for &id in components.iter().flat_map(|component| &component.rules) {
            groups[group_of[program.rule(id).head.0].expect("a rule derives it")].push(id);
            for name in BTreeSet::from_iter(program.rule(id).premises()) {
                readers[name.0].push(id);
            }
        }
        let is_self_join = |id: &RuleId| {
            let rule = program.rule(*id);
            let is_read = |side| rule.expressions().any(|expr| expr.mentions(side));
            rule.operator == Operator::Inclusive(Inclusive::Coincide)
                && rule.reads_one_name_twice()
                && !(is_read(Side::Left) && is_read(Side::Right))
        };
        let self_joins = groups.iter().flatten().copied().filter(is_self_join).collect();
        let size = |rule: &Rule| rule.expressions().flat_map(Expr::descendants).count() as u64;
        let sizes = program.rules().iter().map(size).collect();
        let columns = question.keys.iter().map(|keys| {
            let keys = keys.iter().map(|key| Column::Key(key.to_string()));
            [Column::Start, Column::End].into_iter().chain(keys).collect()
        });
        let account = Rc::new(Account::default());
        let own = account.clone();
        let spend = Box::new(move |steps| {
            own.steps.update(|spent| spent + steps);
            match own.steps.get() < question.most_work {
                true => host.spend(steps, own.bytes.get()),
                false => Err(Limit::Patience),
            }
        });
        Context {
            program,
            question,
            groups,
            group_of,
            columns: columns.collect(),
            readers,
            sizes,
            self_joins,
            spend,
            account,
        }
    }

    /// The work so far.
    pub fn spent(&self) -> u64 {
        self.account.steps.get()
    }

    /// Gives back memory that was counted.
    pub fn release(&self, bytes: usize) {
        self.account.bytes.update(|held| held - bytes);
    }

    /// Counts memory.
    pub fn keep(&self, bytes: usize) {
        self.account.bytes.update(|held| held + bytes);
    }

    /// The rules, in the order of evaluation.
    pub fn rules(&self) -> impl Iterator<Item = RuleId> {
        self.groups.iter().flatten().copied()
    }

    /// The target, and the names that the rules read or derive.
    pub fn names(&self) -> BTreeSet<NameId> {
        let operands = self.rules().flat_map(|id| self.program.rule(id).operands());
        operands.map(|operand| operand.name).chain([self.question.target]).collect()
    }

    /// The total number of columns in the rules' results, as a measure of the question's size.
    pub fn size(&self) -> u64 {
        self.rules().map(|id| self.columns[self.program.rule(id).head.0].len() as u64).sum()
    }
}
