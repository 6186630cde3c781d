//! Frontiers by key: how early the intervals that are yet to come can be, given their values.
//!
//! Host `a` went down at 5 and never came up, so an `OUTAGE` that starts at 5 may still come. That
//! holds back the *common* frontier of `OUTAGE`, which is for all keys together. But that outage
//! would have the host `a`. An outage of host `b` needs a `DOWN` of `b`, and if none is kept, it
//! starts no earlier than the watermark. A *trail* follows a key such as `host` back through the
//! rules that copy it, to the rows that they keep.

use nfer_base::Limit;
use nfer_base::cell::Cell;
use nfer_base::interval::Symbol;
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{Expr, NameId, Program, Reduction, RuleId, Side, Split};

use super::frontier::Frontier;
use super::node::{Node, Turn};
use super::shelf::{Key, Shelf, View, distinct};
use super::{Environment, Step};
use crate::forward::code::{Code, Context};
use crate::forward::times::Times;

/// A trail ends after this many rules, since it forks at each.
const MOST_RULES: usize = 48;
/// At each step, at least this many of the waiting keys are judged again, round robin, although
/// nothing has touched them.
const KEYS_ROUND_ROBIN: usize = 64;

/// The keys of a name whose values a query supplies, each with the index of its value in the query.
type Given = Vec<(Symbol, usize)>;

/// The intervals of a name that have the given values.
#[derive(Debug)]
struct Trail {
    name: NameId,
    /// A branch for each rule that derives the name, or `None` if the trail ends here, so that the
    /// name's common frontier must serve.
    rules: Option<Vec<Branch>>,
}

/// The results of one rule that have the given values.
#[derive(Debug)]
struct Branch {
    rule: RuleId,
    /// For each operand: the rows that are kept, and those that are yet to come.
    kept: [Option<KeyedView>; 2],
    future: [Option<Trail>; 2],
    /// The results that are held back.
    open: Option<KeyedView>,
}

/// A view of a shelf, and for each of its columns the index of the query's value to look up.
#[derive(Debug)]
struct KeyedView(View, Vec<usize>);

/// Builds trails, and adds the views that they need to the shelves along them.
pub struct TrailBuilder<'a> {
    pub program: &'a Program,
    pub nodes: &'a mut [Option<Node>],
    /// The rules that no trail leads through: those on cycles, and those that wait for the trace's
    /// span.
    pub is_opaque: &'a [bool],
}

impl TrailBuilder<'_> {
    /// A rule's lookouts: one for its waiting left rows and one for its held results, each only
    /// where a key's own frontier can be ahead of the common one.
    pub fn lookouts(&mut self, id: RuleId) -> Vec<Lookout> {
        let Some(node) = self.nodes[id.0].as_ref().filter(|_| !self.is_opaque[id.0]) else {
            return Vec::new();
        };
        let class = node.holdback.iter().flat_map(|it| it.class_keys());
        let class = Vec::from_iter(class.map(|key| (key.clone(), Expr::Field(Left, key))));
        let mut lookouts = Vec::new();
        if let Some(right) = node.rule.right.as_ref().filter(|_| !node.is_inclusive()) {
            let joined = node.rule.equalities().filter_map(|equality| match &equality.sides {
                [left, Expr::Field(_, key)] => Some((key.clone(), left.clone())),
                _ => None,
            });
            let windows =
                node.rule.partition.iter().filter(|it| matches!(it.split, Split::Every(_)));
            let shared = windows.flat_map(|it| &it.per).filter_map(|expr| match expr {
                Expr::Field(_, key) => Some((key.clone(), expr.clone())),
                _ => None,
            });
            let (name, (given, values)) = (right.name, numbered(joined.chain(shared)));
            let trail = self.trail(name, &given, &mut { MOST_RULES });
            let is_telling = trail.rules.as_ref().is_some_and(|rules| !rules.is_empty());
            lookouts.extend(is_telling.then(|| Lookout::new(Waiting::Left(trail), values)));
        }
        let (given, values) = numbered(class);
        let branch =
            (!given.is_empty()).then(|| self.branch(id, &given, false, &mut { MOST_RULES }));
        lookouts.extend(branch.map(|branch| Lookout::new(Waiting::Results(branch), values)));
        lookouts
    }

    fn trail(&mut self, name: NameId, given: &Given, room: &mut usize) -> Trail {
        let producers = self.program.producers(name);
        let is_followed = !given.is_empty()
            && producers.len() <= *room
            && producers.iter().all(|id| !self.is_opaque[id.0]);
        let rules = is_followed.then(|| {
            *room -= producers.len();
            producers.iter().map(|&id| self.branch(id, given, true, room)).collect()
        });
        Trail { name, rules }
    }

    /// The branch for a rule. Its held results count only if it lies `upstream` of the lookout's
    /// own rule.
    fn branch(&mut self, id: RuleId, given: &Given, upstream: bool, room: &mut usize) -> Branch {
        let node = self.nodes[id.0].as_mut().expect("each rule upstream has a node");
        let (rule, mut sides) = (&node.rule, [Given::new(), Given::new()]);
        let is_copied = rule.map_reduction() == Reduction::Exact || self.program.bound().is_none();
        for (key, at) in given.iter().filter(|_| is_copied) {
            let Some(stored) = rule.stored(key) else { continue };
            if let Some(Expr::Field(_, key)) = rule.shared_value(stored) {
                sides[Left as usize].push((key.clone(), *at));
            }
            let joined =
                rule.equalities().filter(|it| node.is_inclusive() && it.sides.contains(stored));
            for expr in joined.flat_map(|equality| &equality.sides).chain([stored]) {
                if let Expr::Field(side, key) = expr {
                    sides[*side as usize].push((key.clone(), *at));
                }
            }
        }
        let (sides, names) = (sides.map(distinct), Vec::from_iter(rule.premises()));
        let kept = [Left, Right].map(|side: Side| {
            KeyedView::of(&mut node.stocks[side as usize].shelf, &sides[side as usize])
        });
        let holdback = node.holdback.as_mut().filter(|_| upstream);
        let open = holdback.and_then(|holdback| KeyedView::of(holdback.open_mut(), given));
        let future = [0, 1].map(|side| Some(self.trail(*names.get(side)?, &sides[side], room)));
        Branch { rule: id, kept, future, open }
    }
}

fn numbered(keys: impl IntoIterator<Item = (Symbol, Expr)>) -> (Given, Vec<Expr>) {
    keys.into_iter().enumerate().map(|(at, (key, value))| ((key, at), value)).unzip()
}

impl KeyedView {
    fn of(shelf: &mut Shelf, given: &Given) -> Option<KeyedView> {
        let layout = shelf.layout();
        let (columns, places): (Vec<_>, Vec<_>) =
            given.iter().filter_map(|(key, at)| Some((layout.column(key)?, *at))).unzip();
        (!columns.is_empty()).then(|| KeyedView(shelf.view(columns), places))
    }
}

/// Computes the frontier along a trail for one set of key values.
struct Query<'a> {
    /// The key's values. `None` asks about a key that has no kept rows, which is the best case.
    values: Option<&'a [Cell]>,
    nodes: &'a [Option<Node>],
    step: &'a Step<'a>,
    context: &'a Context<'a>,
}

impl Query<'_> {
    fn node(&self, id: RuleId) -> &Node {
        self.nodes[id.0].as_ref().expect("each rule upstream has a node")
    }

    fn name(&self, Trail { name, rules }: &Trail) -> Frontier {
        let for_all_keys = self.step.frontiers[name.0];
        let Some(rules) = rules else { return for_all_keys };
        let results = rules.iter().map(|branch| {
            let open = self.node(branch.rule).holdback.as_ref().map(|it| it.open());
            let open =
                open.map_or(Frontier::CLOSED, |it| self.oldest(it, &branch.open, it.oldest()));
            self.candidates(branch).or(open).and(self.node(branch.rule).future)
        });
        results.fold(self.step.outlook.events[name.0], Frontier::or).and(for_all_keys)
    }

    fn candidates(&self, Branch { rule, kept, future, .. }: &Branch) -> Frontier {
        let stocks = &self.node(*rule).stocks;
        let kept = [0, 1].map(|at| self.oldest(&stocks[at].shelf, &kept[at], stocks[at].oldest));
        let future =
            future.each_ref().map(|it| it.as_ref().map_or(Frontier::OPEN, |it| self.name(it)));
        self.node(*rule).candidates(kept, future, self.step.times)
    }

    fn oldest(&self, shelf: &Shelf, view: &Option<KeyedView>, of_all: Frontier) -> Frontier {
        let Some(KeyedView(view, places)) = view else { return of_all };
        self.values.map_or(Frontier::CLOSED, |values| {
            let key = Key::of(places.iter().map(|&at| values[at]), self.context);
            shelf.oldest_in(*view, key).and(of_all)
        })
    }
}

/// What waits in a rule, with the trail of what it waits for.
#[derive(Debug)]
enum Waiting {
    /// The left rows of an `unless` or a `group` wait for right rows, and a window waits for
    /// members.
    Left(Trail),
    /// The results of a `minimal per` wait for shorter ones.
    Results(Branch),
}

/// Finds the rows of one rule that the common frontier leaves waiting, but that the frontier of
/// their own key has settled.
#[derive(Debug)]
pub struct Lookout {
    waiting: Waiting,
    /// How a waiting row gives the values that the trail asks for.
    values: Vec<Expr>,
    /// At the last step, the rows within this frontier had to wait whatever their key.
    pub unsettled: Frontier,
    /// Where the round robin over the waiting keys has got to.
    last_judged: Key,
}

impl Lookout {
    fn new(waiting: Waiting, values: Vec<Expr>) -> Lookout {
        Lookout { waiting, values, unsettled: Frontier::OPEN, last_judged: Key::default() }
    }

    fn is_for_results(&self) -> bool {
        matches!(self.waiting, Waiting::Results(_))
    }

    /// The shelf of the rows that wait, and the keys that the rule's last turn has put there.
    fn shelf<'a>(&self, node: &'a Node) -> (&'a Shelf, &'a [Key]) {
        match node.holdback.as_ref().filter(|_| self.is_for_results()) {
            Some(holdback) => (holdback.open(), &holdback.left_open),
            None => (&node.stocks[0].shelf, &node.left_waiting),
        }
    }

    /// How far the watermark must at least move to settle the next waiting row, if nothing upstream
    /// holds up its key.
    pub fn due_in(&self, node: &Node, times: Times) -> Option<i128> {
        // Windows close at fixed times, which the rule itself knows.
        let rows = self.shelf(node).0.oldest_from(self.unsettled);
        self.unsettled
            .distance_past(rows, times)
            .filter(|_| self.is_for_results() || !node.rule.is_all())
    }

    /// A turn for the waiting rows that the frontiers of their own keys have settled, if there are
    /// any.
    ///
    /// It judges the keys of the rows that have just come, and of those that time has just passed.
    /// A key can also be freed upstream without any new row arriving here, so the other keys are
    /// judged again round robin.
    pub fn turn(
        &mut self,
        id: RuleId,
        nodes: &[Option<Node>],
        step: &Step,
        environment: &Environment,
    ) -> Result<Option<Turn>, Limit> {
        let node = nodes[id.0].as_ref().expect("a rule with a lookout has a node");
        let (shelf, touched) = self.shelf(node);
        if shelf.len() == 0 {
            return Ok(None);
        }
        let layout = shelf.layout();
        let context = &environment.context([&layout; 2]);
        let unsettled = |values: Option<&[Cell]>| {
            let query = Query { values, nodes, step, context };
            match &self.waiting {
                Waiting::Left(trail) => node.unsettled(query.name(trail), step.times),
                Waiting::Results(branch) => Frontier::of_ends(query.candidates(branch).end),
            }
        };
        let at_best = unsettled(None);
        let before = std::mem::replace(&mut self.unsettled, at_best);
        if shelf.passed(Frontier::OPEN, at_best).next().is_none() {
            return Ok(None);
        }
        let mut keys = Vec::from_iter(shelf.passed(before, at_best).map(|slot| shelf.key(slot)));
        keys.extend(touched);
        for _ in 0..shelf.len().min(KEYS_ROUND_ROBIN + touched.len()) {
            self.last_judged = shelf.key_after(self.last_judged).unwrap_or_default();
            keys.push(self.last_judged);
        }
        let codes = Vec::from_iter(self.values.iter().map(|value| Code::new(value, context)));
        let mut settled = Vec::new();
        for key in distinct(keys) {
            for slot in shelf.of_key(key).take_while(|&slot| !at_best.admits(shelf.row(slot))) {
                let row = shelf.row(slot);
                let values = codes.iter().map(|code| code.run(&[row, row], context));
                if unsettled(Some(&values.collect::<Result<Vec<_>, _>>()?)).admits(row) {
                    break;
                }
                settled.push(slot);
            }
        }
        let turn = if self.is_for_results() { Turn::Final } else { Turn::Settled };
        Ok((!settled.is_empty()).then(|| turn(distinct(settled))))
    }
}
