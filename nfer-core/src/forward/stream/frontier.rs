//! Frontiers: how early the intervals that are yet to come can be.
//!
//! A *frontier* is a lower bound on starts and one on ends. It *admits* the intervals that meet
//! both, and has *passed* the others. The watermark is the frontier of the events. From it follow
//! the frontier of each rule's results, when a result is final, and when an interval can be
//! forgotten.
//!
//! A frontier is measured in the first two words of rows. In line order a future event has no word
//! yet, and will be numbered just before the frontier's own word. So there a strict "earlier than"
//! is weakened to "no later than".

use nfer_base::Value;
use nfer_base::interval::{Order, Time};
use nfer_base::value::ArithmeticOp;
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::Side::{Left, Right};
use nfer_lang::program::{
    Difference, Endpoint, Expr, Function, NameId, Pick, Program, Rule, Side, Split, Timestamp, Zone,
};

use crate::forward::times::Times;

/// The intervals that start and end no earlier than these times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frontier {
    pub start: i128,
    pub end: i128,
}

impl Frontier {
    /// Every interval.
    pub const OPEN: Frontier = Frontier::at(0);
    /// No interval: nothing more will come.
    pub const CLOSED: Frontier = Frontier::at(1 << 120);

    pub const fn at(time: i128) -> Frontier {
        Frontier { start: time, end: time }
    }

    /// The intervals that end no earlier than this, wherever they start.
    pub const fn of_ends(end: i128) -> Frontier {
        Frontier { start: -Frontier::CLOSED.start, end }
    }

    /// The frontier of each name's events, given that this is the trace's. It is closed for hidden
    /// and `complete` names, which get no more events.
    pub fn for_each_name(self, program: &Program, complete: &[NameId]) -> Vec<Frontier> {
        let is_closed = |name| program.names().is_hidden(name) || complete.contains(&name);
        let of = |name| if is_closed(name) { Frontier::CLOSED } else { self };
        program.names().ids().map(of).collect()
    }

    pub fn of(row: &[u64]) -> Frontier {
        Frontier { start: row[0].into(), end: row[1].into() }
    }

    #[inline]
    pub fn admits(self, row: &[u64]) -> bool {
        i128::from(row[0]) >= self.start && i128::from(row[1]) >= self.end
    }

    /// A frontier that admits what either does.
    #[inline]
    pub fn or(self, other: Frontier) -> Frontier {
        Frontier { start: self.start.min(other.start), end: self.end.min(other.end) }
    }

    /// A frontier that admits what both do.
    pub fn and(self, other: Frontier) -> Frontier {
        Frontier { start: self.start.max(other.start), end: self.end.max(other.end) }
    }

    /// How many ticks this frontier must move before it passes one of some rows. `rows` has their
    /// least start and their least end, and is closed if there are none.
    pub fn distance_past(self, rows: Frontier, times: Times) -> Option<i128> {
        let ahead = |at| times.time(rows.get(at)) - times.time(self.get(at));
        (rows != Frontier::CLOSED).then(|| ahead(Start).min(ahead(End)).max(0) + 1)
    }

    fn get(self, endpoint: Endpoint) -> i128 {
        if endpoint == Start { self.start } else { self.end }
    }
}

/// What a rule's operator and conditions imply for the times of its operands and results.
#[derive(Clone, Copy)]
pub struct Timing<'a> {
    rule: &'a Rule,
    /// The bounds in ticks between two operands that match.
    matching: Zone,
    /// The bounds in ticks between the premises of a result. The right operand of an `unless` or a
    /// `group` is no premise.
    premises: Zone,
    times: Times<'a>,
    /// In line order, what is known of the order of places, for `matching` and for `premises`.
    orders: Option<[Zone; 2]>,
    /// False when `Retention` asks about an imagined watermark. The boundaries of `every` windows
    /// are then unknown, and the worst case is assumed.
    is_real: bool,
}

impl<'a> Timing<'a> {
    /// The timing of a rule for an imagined watermark. `longest` has the greatest length of each
    /// operand in ticks, where that is known.
    pub fn new(rule: &'a Rule, mut longest: [Option<i128>; 2], order: Order) -> Timing<'a> {
        // The left operand of an `all` is the span of a group.
        match rule.split() {
            Some(Split::Every(length)) => longest[0] = Some(i128::from(length) - 1),
            Some(_) => longest[0] = None,
            None => {}
        }
        let lengths = [Left, Right].into_iter().zip(longest).filter_map(|(side, most)| {
            Some(Difference { from: (side, Start), to: (side, End), most: most? })
        });
        let matching = Zone::new(
            rule.operator.order_in_time(order).chain(rule.durations()).chain(lengths.clone()),
        );
        let premises = if rule.is_monotone() { matching } else { Zone::new(lengths) };
        Timing { rule, matching, premises, times: Times(None), orders: None, is_real: false }
    }

    /// The timing of a rule on rows with these times.
    pub fn of(rule: &'a Rule, times: Times<'a>) -> Timing<'a> {
        let orders = times.0.map(|_| {
            let matching = Zone::new(rule.operator.order_in_time(Order::Line));
            [matching, if rule.is_monotone() { matching } else { Zone::new([]) }]
        });
        Timing { times, orders, is_real: true, ..Timing::new(rule, [None; 2], times.order()) }
    }

    /// A lower bound on the endpoint `own`, given that the endpoint `other` is at least `least`. It
    /// follows from the bounds on premises if `of_premises` is set, and else from those on operands
    /// that match.
    fn earliest(
        &self,
        own: Timestamp,
        (other, least): (Timestamp, i128),
        of_premises: bool,
    ) -> Option<i128> {
        let zone = if of_premises { &self.premises } else { &self.matching };
        let by_ticks =
            zone.most(own, other).map(|most| self.times.first(self.times.time(least) - most));
        let is_no_earlier =
            |orders: &[Zone; 2]| orders[usize::from(of_premises)].most(own, other).is_some();
        by_ticks.max(self.orders.as_ref().is_some_and(is_no_earlier).then_some(least))
    }

    /// The frontier of the `every` windows of this length into which future `members` can fall.
    fn windows(&self, members: Frontier, length: Time) -> Frontier {
        let (time, length) = (self.times.time(members.start), i128::from(length));
        let start = if self.is_real { time - time.rem_euclid(length) } else { time - (length - 1) };
        Frontier::at(self.times.first(start.max(0)))
    }

    /// The intervals of one operand that may match some interval of `partners`. For an `all` they
    /// are the spans of the groups that it may join.
    pub fn usable(&self, side: Side, partners: Frontier) -> Frontier {
        if partners == Frontier::CLOSED || self.rule.right.is_none() {
            return Frontier::CLOSED;
        }
        match (self.rule.split(), side) {
            (None, _) => {}
            (Some(_), Right) => return Frontier::CLOSED,
            (Some(Split::Whole), Left) => return Frontier::OPEN,
            (Some(Split::Every(length)), Left) => return self.windows(partners, length),
            (Some(Split::Gap(gap)), Left) => {
                let end = self.times.time(partners.start) - i128::from(gap);
                return Frontier { start: 0, end: self.times.first(end) };
            }
        }
        let earliest = |own| {
            let after =
                |at| self.earliest((side, own), ((side.other(), at), partners.get(at)), false);
            after(Start).max(after(End)).unwrap_or(0).max(0)
        };
        Frontier { start: earliest(Start), end: earliest(End) }
    }

    /// The results that the rule can make of premises within these frontiers.
    pub fn results(&self, mut premises: [Frontier; 2]) -> Frontier {
        let sides = if self.rule.right.is_some() && self.rule.is_monotone() {
            &[Left, Right][..]
        } else {
            &[Left]
        };
        if sides.iter().any(|&side| premises[side as usize] == Frontier::CLOSED) {
            return Frontier::CLOSED;
        }
        if let Some(Split::Every(length)) = self.rule.split() {
            premises[0] = self.windows(premises[0], length);
        }
        let earliest = |side: Side, own: Endpoint| {
            let others = sides.iter().flat_map(|&other| [(other, Start), (other, End)]);
            let after = |to: (Side, Endpoint)| {
                self.earliest((side, own), (to, premises[to.0 as usize].get(to.1)), true)
            };
            others.filter_map(after).max().unwrap_or(0)
        };
        let [start, end] = [Start, End].map(|at| {
            match (&self.rule.endpoints, self.rule.operator.picks()[at as usize]) {
                (Some(own), _) if let Expr::Time(side, at) = own[at as usize] => earliest(side, at),
                (Some(own), _) => {
                    let time =
                        least(&own[at as usize], &|side, at| self.times.time(earliest(side, at)));
                    self.times.first(time.unwrap_or(0))
                }
                (None, Pick::Of(side)) => earliest(side, at),
                (None, Pick::Earlier) => earliest(Left, at).min(earliest(Right, at)),
                (None, Pick::Later) => earliest(Left, at).max(earliest(Right, at)),
            }
        });
        Frontier { start: start.max(0), end: end.max(start).max(0) }
    }

    /// The results of an inclusive rule that have at least one premise yet to come.
    pub fn future_results(&self, kept: [Frontier; 2], future: [Frontier; 2]) -> Frontier {
        let any = [0, 1].map(|side| kept[side].or(future[side]));
        self.results([future[0], any[1]]).or(self.results([any[0], future[1]]))
    }

    /// The greatest length of a result, if there is one.
    pub fn longest_result(&self) -> Option<i128> {
        let [starts, ends] = [Start, End].map(|at| {
            match (&self.rule.endpoints, self.rule.operator.picks()[at as usize]) {
                (Some(own), _) if let Expr::Time(side, at) = own[at as usize] => vec![(side, at)],
                (Some(_), _) => Vec::new(),
                (None, Pick::Of(side)) => vec![(side, at)],
                (None, _) => vec![(Left, at), (Right, at)],
            }
        });
        let lengths = starts
            .iter()
            .flat_map(|&from| ends.iter().map(move |&to| self.premises.most(from, to)));
        lengths.collect::<Option<Vec<_>>>()?.into_iter().max()
    }
}

/// The least value of a rule's own `begin` or `end`, if it is a timestamp and an offset.
fn least(expr: &Expr, earliest: &impl Fn(Side, Endpoint) -> i128) -> Option<i128> {
    let constant = |expr: &Expr| match expr {
        Expr::Literal(Value::Int(int)) => int.to_i64().map(i128::from),
        _ => None,
    };
    match expr {
        Expr::Time(side, at) => Some(earliest(*side, *at)),
        Expr::Arithmetic(ArithmeticOp::Add, _, pair) => match constant(&pair[0]) {
            Some(offset) => Some(offset + least(&pair[1], earliest)?),
            None => Some(least(&pair[0], earliest)? + constant(&pair[1])?),
        },
        Expr::Arithmetic(ArithmeticOp::Subtract, _, pair) => {
            Some(least(&pair[0], earliest)? - constant(&pair[1])?)
        }
        Expr::Call(Function::Ranked, all) => least(&all[0], earliest),
        Expr::Call(Function::Min, all) => all.iter().map(|each| least(each, earliest)).min()?,
        Expr::Call(Function::Max, all) => all.iter().map(|each| least(each, earliest)).max()?,
        _ => constant(expr),
    }
}

/// Finds the frontiers of names on a cycle by iterating to a fixed point. `lower` applies the rules
/// once, and lowers each frontier to what its rule may yet derive. A bound that still falls after a
/// few rounds is widened to 0, so that the iteration ends.
pub fn close_cycle(
    frontiers: &mut [Frontier],
    names: &[usize],
    mut lower: impl FnMut(&mut [Frontier]),
) {
    const PATIENT_ROUNDS: usize = 4;
    for round in 0.. {
        let before: Vec<Frontier> = names.iter().map(|&name| frontiers[name]).collect();
        lower(frontiers);
        if names.iter().map(|&name| frontiers[name]).eq(before.iter().copied()) {
            return;
        }
        for (&name, before) in names.iter().zip(before).filter(|_| round >= PATIENT_ROUNDS) {
            let Frontier { start, end } = &mut frontiers[name];
            if *start < before.start {
                *start = 0;
            }
            if *end < before.end {
                *end = 0;
            }
        }
    }
}
