//! Predicate pushdown: keeps a rule from deriving what the only reader of its results cannot use.
//!
//! A *feeder* is the only rule for a name that has no events, was not asked for, and is read by
//! just one rule, its *reader*. The inner parts of a nested rule are feeders, for example. Three
//! things are pushed down from reader to feeder: a limit on the length of results, the equalities
//! that follow by transitivity, and that only the innermost results matter.

mod equalities;
mod innermost;

use std::borrow::Cow;

use equalities::Equalities;
pub use innermost::{Per, Sameness};
use nfer_base::interval::Order;
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::{
    Component, Conjunct, Endpoint, Expr, Minimality, NameId, Operator, Pick, Program, Rule, RuleId,
    Side, Zone,
};

/// A rule as the engine runs it.
#[derive(Debug)]
pub struct Narrowed<'a> {
    pub rule: Cow<'a, Rule>,
    /// If set, the rule drops each result that strictly contains another that agrees on these.
    pub innermost_per: Option<Vec<Per>>,
}

/// Every rule of a program, narrowed to what these components need for the wanted names.
pub fn narrow<'a>(
    program: &'a Program,
    has_events: impl Fn(NameId) -> bool,
    components: &[&Component],
    wanted: &[NameId],
) -> Vec<Narrowed<'a>> {
    let plain = |rule| Narrowed { rule: Cow::Borrowed(rule), innermost_per: None };
    let mut rules: Vec<Narrowed> = program.rules().iter().map(plain).collect();
    // Under minimality an interval of no use to the reader may still displace one that is.
    if program.minimality() != Minimality::Off {
        return rules;
    }
    let feeders = Feeders::new(program, has_events, components, wanted);
    let order = || components.iter().flat_map(|part| &part.rules).copied();
    let mut equalities = Equalities::new(program, &feeders, order());
    for id in order().rev() {
        for expr in equalities.implied(id, program.rule(id)) {
            require(
                &mut rules[id.0],
                Conjunct::new(expr, program.rule(id).origin.body.clone(), None),
            );
        }
        if let Some(feeder) =
            feeders.of(id, Side::Left).filter(|_| program.rule(id).reads_one_name_twice())
        {
            innermost::push_selection(&mut rules, (id, feeder), program.order(), &mut equalities);
            continue;
        }
        for side in [Side::Left, Side::Right] {
            let Some(feeder) =
                feeders.of(id, side).filter(|id| program.rule(*id).deadline.is_none())
            else {
                continue;
            };
            if let Some(ticks) = longest_usable(&rules[id.0].rule, side, program.order()) {
                limit_span(&mut rules[feeder.0], ticks);
            }
            rules[feeder.0].innermost_per = innermost::push_down(&rules[id.0], side);
        }
    }
    rules
}

/// For each rule and operand, the one rule that derives that operand for this reader alone.
struct Feeders(Vec<[Option<RuleId>; 2]>);

impl Feeders {
    fn new(
        program: &Program,
        has_events: impl Fn(NameId) -> bool,
        components: &[&Component],
        wanted: &[NameId],
    ) -> Feeders {
        let (names, mut feeders) = (program.names(), vec![[None; 2]; program.rules().len()]);
        let mut readers = vec![0_usize; names.ids().len()];
        wanted.iter().for_each(|name| readers[name.0] += 1);
        let order =
            || components.iter().flat_map(|part| part.rules.iter().map(|&id| (id, part.cyclic)));
        for (id, is_cyclic) in order() {
            let rule = program.rule(id);
            readers[rule.head.0] += usize::from(is_cyclic);
            let operands = rule.operands().skip(usize::from(rule.reads_one_name_twice()));
            operands.for_each(|operand| readers[operand.name.0] += 1);
        }
        for (id, _) in order() {
            for (slot, operand) in feeders[id.0].iter_mut().zip(program.rule(id).operands()) {
                let name = operand.name;
                if let (1, &[feeder]) = (readers[name.0], program.producers(name))
                    && !has_events(name)
                {
                    *slot = Some(feeder);
                }
            }
        }
        Feeders(feeders)
    }

    fn of(&self, reader: RuleId, side: Side) -> Option<RuleId> {
        self.0[reader.0][side as usize]
    }
}

/// Adds to what a rule's operands must meet for it to make a result.
fn require(narrowed: &mut Narrowed, conjunct: Conjunct) {
    let rule = narrowed.rule.to_mut();

    if rule.is_monotone() { &mut rule.condition } else { &mut rule.guard }.insert(0, conjunct);
}

/// The length beyond which an operand's intervals make no difference to a rule.
fn longest_usable(rule: &Rule, side: Side, order: Order) -> Option<i64> {
    let zone = match side == Side::Left && !rule.is_monotone() {
        true => Zone::new(rule.guard.iter().flat_map(|each| &each.durations.bounds).copied()),
        false => Zone::new(rule.operator.order_in_time(order).chain(rule.durations())),
    };
    zone.most((side, Start), (side, End))?.try_into().ok()
}

/// Keeps a rule from making results longer than this, as far as its operands' timestamps tell.
fn limit_span(narrowed: &mut Narrowed, ticks: i64) {
    let rule = &narrowed.rule;
    // The timestamps that the result is sure to reach.
    let reached = |endpoint: Endpoint, outward: Pick| match (
        &rule.endpoints,
        rule.operator.picks()[endpoint as usize],
    ) {
        (Some(own), _) => Vec::from_iter(
            Some(own[endpoint as usize].clone()).filter(|own| matches!(own, Expr::Time(..))),
        ),
        (None, Pick::Of(side)) => vec![Expr::Time(side, endpoint)],
        (None, pick) if pick == outward => {
            vec![Expr::Time(Side::Left, endpoint), Expr::Time(Side::Right, endpoint)]
        }
        (None, _) => Vec::new(),
    };
    let (starts, ends) = (reached(Start, Pick::Earlier), reached(End, Pick::Later));
    for start in starts {
        for end in &ends {
            let span = narrowed.rule.origin.body.clone();
            require(narrowed, Conjunct::within(start.clone(), end.clone(), ticks.into(), span));
        }
    }
}

/// Makes an exclusive rule copy its left operand, once nothing is left for it to exclude.
fn drop_exclusion(narrowed: &mut Narrowed) {
    let rule = narrowed.rule.to_mut();
    (rule.operator, rule.right) = (Operator::Atomic, None);
    rule.condition = std::mem::take(&mut rule.guard);
}
