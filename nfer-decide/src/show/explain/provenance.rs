//! Follows the values that a failed condition reads down to the rules and events that gave them.

use nfer_base::suggest::did_you_mean;
use nfer_check::phrases::{self, quoted};
use nfer_core::Limit;
use nfer_core::engine::{Fact, Forward};
use nfer_lang::program::{Expr, Pick, Rule, RuleId, Side};
use nfer_lang::reference::Pair;

use super::causes::Causes;
use super::line::{Line, LineKind};

/// How many lines one condition gets, and how many steps are looked at for them.
const MOST_LINES: usize = 24;
const MOST_STEPS: usize = 100_000;
/// Once a value has been followed through this many rules, those that only copy it are left out.
const MOST_COPIES: usize = 3;

/// Keys and timestamps that a rule reads of one interval.
struct Reading<'r> {
    reader: &'r Rule,
    leaves: Vec<Expr>,
    forward: &'r Forward<'r>,
    fact: Fact,
    /// The rules that are shown above this reading.
    trail: Vec<RuleId>,
}

/// What some expressions read of each operand. The right operand comes first, so that a stack
/// yields the left one first.
fn readings<'r>(
    reader: &'r Rule,
    expressions: &[Expr],
    facts: [(&'r Forward<'r>, Fact); 2],
    trail: &[RuleId],
) -> Vec<Reading<'r>> {
    let of = |side: Side| {
        let mut leaves = Vec::new();
        for expr in expressions.iter().flat_map(Expr::descendants) {
            if expr.children().is_empty() && expr.mentions(side) && !leaves.contains(expr) {
                leaves.push(expr.clone());
            }
        }
        let (forward, fact) = facts[side as usize];
        Reading { reader, leaves, forward, fact, trail: trail.to_vec() }
    };
    [Side::Right, Side::Left].map(of).into_iter().filter(|it| !it.leaves.is_empty()).collect()
}

/// The expression by which a rule made a key or a timestamp of its result.
fn source(
    maker: &Rule,
    leaf: &Expr,
    forward: &Forward,
    (made, left): (Fact, Fact),
) -> Option<Expr> {
    match (leaf, &maker.endpoints) {
        (Expr::Field(_, key), _) => {
            maker.map.iter().find(|(other, _)| other == key).map(|(_, expr)| expr.clone())
        }
        (&Expr::Time(_, at), Some(own)) => Some(own[at as usize].clone()),
        (&Expr::Time(_, at), None) => {
            let time = |fact| at.of(forward.places(fact));
            let side = match maker.operator.picks()[at as usize] {
                Pick::Of(side) => side,
                _ if time(left) == time(made) => Side::Left,
                _ => Side::Right,
            };
            Some(Expr::Time(side, at))
        }
        _ => None,
    }
}

impl Causes<'_> {
    /// Says where the values come from that `expr` reads of a rule's operands.
    pub(super) fn provenance(
        &mut self,
        depth: usize,
        rule: &Rule,
        expr: &Expr,
        facts: [Fact; 2],
    ) -> Result<(), Limit> {
        let (pools, program, voice) = (self.pools, self.pools.program, self.voice);
        let facts = facts.map(|fact| (pools.forward(fact.name), fact));
        let mut pending = readings(rule, std::slice::from_ref(expr), facts, &[]);
        // An event that is an operand has just been shown.
        pending.retain(|reading| reading.forward.inference(reading.fact).is_some());
        let last_line = self.lines.len() + MOST_LINES;
        for _ in 0..MOST_STEPS {
            let Some(reading) = pending.pop().filter(|_| self.lines.len() < last_line) else {
                break;
            };
            let Reading { reader, leaves, forward, fact, mut trail } = reading;
            let (interval, depth) = (forward.interval(fact), depth + trail.len());
            let values = phrases::values(&voice, reader, &leaves, Pair(&interval, &interval));
            let missing = values.iter().map(|value| value.strip_suffix(" missing"));
            let lead = match (missing.collect::<Option<Vec<_>>>(), values.len()) {
                (Some(keys), _) => format!("no {} comes from ", keys.join(" or ")),
                (None, 1) => format!("{} comes from ", values[0]),
                (None, _) => format!("{} come from ", values.join(" and ")),
            };
            let Some(inference) = forward.inference(fact) else {
                let text = lead + &phrases::member(&voice, fact.name, &interval);
                self.cite(Line::new(depth, LineKind::Detail, text), &[(fact.name, &interval)]);
                continue;
            };
            let maker = program.rule(inference.rule);
            let sources: Vec<_> = leaves
                .iter()
                .filter_map(|leaf| source(maker, leaf, forward, (fact, inference.left)))
                .collect();
            let is_copy = |expr: &Expr| matches!(expr, Expr::Field(..) | Expr::Time(..));
            let only_copies = sources.len() == leaves.len() && sources.iter().all(is_copy);
            let is_repeated = trail.contains(&inference.rule);
            if is_repeated && !only_copies {
                self.say(depth, LineKind::Detail, lead + "the same rule, on a cycle");
                continue;
            }
            let is_passed_over = only_copies && (is_repeated || trail.len() >= MOST_COPIES);
            let mut below = depth;
            if !maker.is_hidden() && !is_passed_over {
                self.lines.push(Line::rule(depth, program, inference.rule).led_by(&lead));
                trail.push(inference.rule);
                below += 1;
                self.say_unmapped(below, maker, &leaves);
            }
            let mut parts = sources.iter().flat_map(Expr::descendants);
            if maker.is_all() || parts.any(|part| matches!(part, Expr::Aggregate(_))) {
                self.group_of(below, maker, &forward.interval(inference.left))?;
            }
            // The result of an `all` comes from its whole group, so the one member that is its
            // premise is not followed.
            if maker.is_all() {
                continue;
            }
            let premises = [inference.left, inference.right.unwrap_or(inference.left)];
            pending.extend(readings(maker, &sources, premises.map(|fact| (forward, fact)), &trail));
        }
        Ok(())
    }

    /// Names the keys that are read of a rule's result, but that its `map` lacks.
    fn say_unmapped(&mut self, depth: usize, maker: &Rule, leaves: &[Expr]) {
        let mapped = || maker.map.iter().map(|(key, _)| &**key);
        for leaf in leaves {
            if let Expr::Field(_, key) = leaf
                && mapped().all(|other| other != &**key)
            {
                let hint = did_you_mean(key, mapped()).map(|hint| format!("; {hint}"));
                let text = format!("it maps no key {}{}", quoted(key), hint.unwrap_or_default());
                self.say(depth, LineKind::Detail, text);
            }
        }
    }
}
