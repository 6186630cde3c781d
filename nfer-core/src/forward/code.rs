//! Expressions compiled to work on cells.
//!
//! Integers that fit in a cell are computed in place. Anything else falls back on
//! [`Expr::evaluate`], so the rare cases have one definition.

use nfer_base::budget::{Limit, Meter};
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Period, Place, Time};
use nfer_base::value::{ArithmeticOp, Bound, Comparison, Int, Value, canonical, heap_bytes};
use nfer_lang::program::{Expr, Function, Operands, Reduction, Side};

use super::block::{Draft, Pairs, first_bits, set_bits};
use super::rows::Rows;
use super::times::Times;
use super::tuning::Tuning;

/// A left and a right row. An expression on one operand is given its row twice, and one on a
/// group is given the cells of its aggregates in place of a right row.
pub type Pair<'a> = &'a [&'a [u64]; 2];

/// What one rule's expressions need while they run.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The rows of the left and right operands.
    pub operands: [&'a Rows; 2],
    pub heap: &'a Heap,
    pub times: Times<'a>,
    /// `trace.begin` and `trace.end`, once a monitor knows them. Other rules have them as literals.
    pub trace: [Option<Time>; 2],
    pub bound: Option<&'a Bound>,
    pub meter: &'a Meter,
    /// The size of the heap when memory was last reported to the meter.
    pub heap_reported: usize,
    pub tuning: Tuning,
}

impl Context<'_> {
    /// The cell of a computed value. It checks the memory limit at once, since a few rows of huge
    /// numbers can exhaust it.
    pub fn store(&self, value: &Value) -> Result<Cell, Limit> {
        let cell = self.heap.cell(value);
        if heap_bytes(value) > 0 {
            self.meter.check_room(self.heap.bytes() - self.heap_reported)?;
        }
        Ok(cell)
    }

    /// Call this with the counter of a long loop. Every 4096th step it checks the timeout, and
    /// returns true.
    #[inline(always)]
    pub fn pace(&self, step: usize) -> Result<bool, Limit> {
        if step % 4096 == 4095 { self.meter.check_time().map(|()| true) } else { Ok(false) }
    }

    /// Sorts a list, on all threads if it is long.
    pub fn sort<T: Ord + Send>(&self, items: &mut [T]) -> Result<(), Limit> {
        super::sort::sort(items, self.tuning.parallel_from, self.meter)
    }

    /// The cell that all values equal to this one share: a whole real becomes an integer.
    #[inline(always)]
    pub fn canonical(&self, cell: Cell) -> Cell {
        if cell.is_surely_not_real() { cell } else { self.whole_if_real(cell) }
    }

    /// A cell that stands for all values of this one's kind: numbers, strings or Booleans.
    pub fn kind(&self, cell: Cell) -> Cell {
        let kind = if is_string(cell, self.heap) {
            1
        } else if cell == Cell::TRUE || cell == Cell::FALSE {
            2
        } else {
            0
        };
        Cell::small_int(kind).expect("the number is small")
    }

    fn whole_if_real(&self, cell: Cell) -> Cell {
        if matches!(self.heap.stored(cell), Some(Value::Str(_))) {
            return cell;
        }
        self.heap.value(cell).map_or(cell, |value| self.heap.cell(&canonical(value)))
    }
}

struct RowOperands<'a>(Pair<'a>, &'a Context<'a>);

impl Operands for RowOperands<'_> {
    fn field(&self, side: Side, key: &str) -> Option<Value> {
        let column = self.1.operands[side as usize].column(key)?;
        self.1.heap.value(Cell(self.0[side as usize][column]))
    }

    fn period(&self, side: Side) -> Period {
        self.places(side).times()
    }

    fn places(&self, side: Side) -> Period<Place> {
        self.1.times.places(self.0[side as usize])
    }

    fn aggregate(&self, index: usize) -> Option<Value> {
        self.1.heap.value(Cell(self.0[1][index]))
    }
}

/// A compiled expression.
#[derive(Clone, Debug)]
pub struct Code {
    /// The fast path. Where it gives up, `expr` is evaluated instead.
    quick: Node,
    expr: Expr,
    /// What the bound does to the final value.
    reduction: Reduction,
}

#[derive(Clone, Debug)]
enum Node {
    Constant(Cell),
    Column(Side, usize),
    Time(Side, usize),
    Rank(Side, usize),
    Arithmetic(ArithmeticOp, Box<[Node; 2]>),
    /// Reduction by a bound, which is `None` if it exceeds every integer in a cell.
    Reduce(Option<i64>, Box<Node>),
    Compare(Comparison, Box<[Node; 2]>),
    Not(Box<Node>),
    /// `&` if the deciding cell is false, `|` if it is true.
    Connective(Cell, Vec<Node>),
    Call(Function, Vec<Node>),
}

impl Code {
    pub fn new(expr: &Expr, context: &Context) -> Code {
        Code::reduced(expr, Reduction::Exact, context)
    }

    /// Code whose value is finally reduced, as a stored value is.
    pub fn reduced(expr: &Expr, reduction: Reduction, context: &Context) -> Code {
        let expr = expr.replacing(&|part| match *part {
            Expr::Trace(at) => Some(Expr::Literal(Int::from(context.trace[at as usize]?).into())),
            _ => None,
        });
        Code { quick: Node::new(&expr, context).reduced(reduction, context), expr, reduction }
    }

    pub fn expr(&self) -> &Expr {
        &self.expr
    }

    /// The value, which is absent if it is undefined.
    #[inline(always)]
    pub fn run(&self, pair: Pair, context: &Context) -> Result<Cell, Limit> {
        match self.quick.run(pair, context) {
            Some(cell) => Ok(cell),
            None => self.run_slowly(pair, context),
        }
    }

    /// Writes a column of values, at least for the `wanted` pairs.
    #[inline]
    pub fn fill(
        &self,
        pairs: Pairs,
        wanted: u64,
        (draft, column): (&mut Draft, usize),
        context: &Context,
    ) -> Result<(), Limit> {
        if let Node::Column(side, source) = self.quick {
            draft.fill(column, pairs.column(side, source));
            return Ok(());
        }
        for at in set_bits(wanted) {
            *draft.at(at, column) = self.run(&pairs.get(at), context)?.0;
        }
        Ok(())
    }

    /// The mask of the pairs for which every one of the conditions is true.
    #[inline]
    pub fn which_hold(conditions: &[Code], pairs: Pairs, context: &Context) -> Result<u64, Limit> {
        let mut holding = first_bits(pairs.len());
        for condition in conditions {
            if let Node::Compare(Comparison::Equal, sides) = &condition.quick
                && let [Node::Column(side, column), Node::Constant(text)] = **sides
                && is_string(text, context.heap)
            {
                let matches = pairs.column(side, column).map(|word| u64::from(word == text.0));
                holding &= matches.enumerate().fold(0, |all, (at, bit)| all | bit << at);
                continue;
            }
            for at in set_bits(holding) {
                holding ^= u64::from(condition.run(&pairs.get(at), context)? != Cell::TRUE) << at;
            }
        }
        Ok(holding)
    }

    #[cold]
    fn run_slowly(&self, pair: Pair, context: &Context) -> Result<Cell, Limit> {
        match self.expr.evaluate(&RowOperands(pair, context), context.bound)? {
            Some(value) => context.store(&self.reduction.apply(value, context.bound)),
            None => Ok(Cell::ABSENT),
        }
    }

    /// Whether every one of the conditions is true.
    #[inline]
    pub fn all_hold(conditions: &[Code], pair: Pair, context: &Context) -> Result<bool, Limit> {
        for condition in conditions {
            if condition.run(pair, context)? != Cell::TRUE {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Node {
    fn new(expr: &Expr, context: &Context) -> Node {
        let both = |pair: &[Expr; 2]| {
            Box::new([Node::new(&pair[0], context), Node::new(&pair[1], context)])
        };
        let each = |all: &[Expr]| all.iter().map(|expr| Node::new(expr, context)).collect();
        match expr {
            Expr::Literal(value) => Node::Constant(context.heap.cell(value)),
            Expr::Field(side, key) => {
                let column = context.operands[*side as usize].column(key);
                Node::Column(*side, column.expect("a relation has every key that is read"))
            }
            Expr::Time(side, endpoint) => Node::Time(*side, *endpoint as usize),
            Expr::Arithmetic(op, reduction, pair) => {
                Node::Arithmetic(*op, both(pair)).reduced(*reduction, context)
            }
            Expr::Compare(op, pair) => Node::Compare(*op, both(pair)),
            Expr::Not(operand) => Node::Not(Box::new(Node::new(operand, context))),
            Expr::And(all) => Node::Connective(Cell::FALSE, each(all)),
            Expr::Or(all) => Node::Connective(Cell::TRUE, each(all)),
            Expr::Call(Function::Rank, all) if let [Expr::Time(side, at)] = all[..] => {
                Node::Rank(side, at as usize)
            }
            Expr::Call(function, all) => Node::Call(function.clone(), each(all)),
            Expr::Aggregate(index) => Node::Column(Side::Right, *index),
            Expr::Trace(_) => Node::Constant(Cell::ABSENT),
        }
    }

    fn reduced(self, reduction: Reduction, context: &Context) -> Node {
        match (reduction, context.bound) {
            (Reduction::Wraps, Some(bound)) => Node::Reduce(bound.get().to_i64(), Box::new(self)),
            _ => self,
        }
    }

    /// The value, or `None` if it cannot be had quickly. Leaves are read without a call.
    #[inline(always)]
    fn run(&self, pair: Pair, context: &Context) -> Option<Cell> {
        match self {
            Node::Constant(cell) => Some(*cell),
            Node::Column(side, column) => Some(Cell(pair[*side as usize][*column])),
            _ => self.compute(pair, context),
        }
    }

    fn compute(&self, pair: Pair, context: &Context) -> Option<Cell> {
        let Context { heap, times, .. } = *context;
        match self {
            Node::Constant(_) | Node::Column(..) => self.run(pair, context),
            Node::Time(side, column) => {
                Cell::small_int(times.place(pair[*side as usize][*column]).time.try_into().ok()?)
            }
            Node::Rank(side, column) => {
                Cell::small_int(times.place(pair[*side as usize][*column]).rank.into())
            }
            Node::Arithmetic(op, nodes) => {
                arithmetic(*op, nodes[0].run(pair, context)?, nodes[1].run(pair, context)?)
            }
            Node::Reduce(bound, node) => {
                let cell = node.run(pair, context)?;
                match (cell.as_small_int(), bound) {
                    (Some(int), _) if int >= 0 && bound.is_none_or(|bound| int < bound) => {
                        Some(cell)
                    }
                    (Some(int), _) => Cell::small_int(int.rem_euclid((*bound)?)),
                    (None, _) => {
                        (!matches!(heap.stored(cell), Some(Value::Int(_)))).then_some(cell)
                    }
                }
            }
            Node::Compare(op, nodes) => {
                let truth =
                    compare(*op, nodes[0].run(pair, context)?, nodes[1].run(pair, context)?, heap);
                Some(truth.map_or(Cell::ABSENT, Cell::boolean))
            }
            Node::Not(node) => Some(match node.run(pair, context)? {
                Cell::TRUE => Cell::FALSE,
                Cell::FALSE => Cell::TRUE,
                _ => Cell::ABSENT,
            }),
            Node::Connective(deciding, nodes) => {
                let mut result = Cell::boolean(*deciding == Cell::FALSE);
                for node in nodes {
                    match node.run(pair, context)? {
                        cell if cell == *deciding => return Some(cell),
                        Cell::TRUE | Cell::FALSE => {}
                        _ => result = Cell::ABSENT,
                    }
                }
                Some(result)
            }
            Node::Call(Function::If, nodes) => match nodes[0].run(pair, context)? {
                Cell::TRUE => nodes[1].run(pair, context),
                Cell::FALSE => nodes[2].run(pair, context),
                _ => Some(Cell::ABSENT),
            },
            Node::Call(function, nodes) => {
                let mut ints = nodes.iter().map(|node| node.run(pair, context)?.as_small_int());
                Cell::small_int(match function {
                    Function::Defined => {
                        return Some(Cell::boolean(nodes[0].run(pair, context)? != Cell::ABSENT));
                    }
                    Function::Abs => ints.next()??.abs(),
                    Function::Min => ints.try_fold(i64::MAX, |least, int| Some(least.min(int?)))?,
                    Function::Max => ints.try_fold(i64::MIN, |most, int| Some(most.max(int?)))?,
                    _ => return None,
                })
            }
        }
    }
}

#[inline]
fn arithmetic(op: ArithmeticOp, a: Cell, b: Cell) -> Option<Cell> {
    let (Some(x), Some(y)) = (a.as_small_int(), b.as_small_int()) else {
        return (a == Cell::ABSENT || b == Cell::ABSENT).then_some(Cell::ABSENT);
    };
    Cell::small_int(match op {
        ArithmeticOp::Add => x + y,
        ArithmeticOp::Subtract => x - y,
        ArithmeticOp::Multiply => x.checked_mul(y)?,
        ArithmeticOp::Divide => x.checked_div(y)?,
        ArithmeticOp::Remainder => x.checked_rem(y)?,
    })
}

#[inline]
fn compare(op: Comparison, a: Cell, b: Cell, heap: &Heap) -> Option<bool> {
    if let (Some(x), Some(y)) = (a.as_small_int(), b.as_small_int()) {
        return Some(op.accepts(x.cmp(&y)));
    }
    match (is_string(a, heap), is_string(b, heap), op) {
        (true, true, Comparison::Equal) => Some(a == b),
        (true, true, Comparison::NotEqual) => Some(a != b),
        (false, false, _) => op.apply(&heap.value(a)?, &heap.value(b)?),
        _ => None,
    }
}

/// Strings are interned, so two are equal exactly if their cells are.
#[inline]
fn is_string(cell: Cell, heap: &Heap) -> bool {
    cell.as_short_string().is_some() || matches!(heap.stored(cell), Some(Value::Str(_)))
}
