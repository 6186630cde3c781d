//! Runs one component of a stream's rules for one step: which rule has a turn, and when.

use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::interval::Time;
use nfer_lang::program::{Component, Minimality, RuleId};

use super::Stream;
use super::channel::Channel;
use super::frontier::{Frontier, close_cycle};
use super::node::{Node, Turn};
use crate::forward::times::Times;

/// What is known of the future when a step begins.
#[derive(Clone, Copy)]
pub struct Outlook<'a> {
    /// For each name, the frontier of its events.
    pub events: &'a [Frontier],
    /// The time that the stream has reached.
    pub end: Time,
    /// Whether the input has ended.
    pub is_last: bool,
}

impl<'a> Outlook<'a> {
    fn step(self, frontiers: &'a [Frontier], times: Times<'a>) -> Step<'a> {
        Step { outlook: self, frontiers, times }
    }
}

/// How many intervals each rule has derived, and their sum.
#[derive(Debug)]
pub struct Tally {
    pub counts: Vec<u64>,
    pub sum: u64,
}

impl Tally {
    fn add(&mut self, rule: RuleId, added: u64, meter: &Meter) -> Result<(), Limit> {
        self.counts[rule.0] += added;
        self.sum += added;
        meter.check_intervals(self.sum)
    }
}

/// What is known of the future at one point of a step.
pub struct Step<'a> {
    pub outlook: Outlook<'a>,
    /// For each name, the frontier of its events and of the rules for it that have had their turn.
    pub frontiers: &'a [Frontier],
    pub times: Times<'a>,
}

impl Stream {
    /// Takes one component as far as its input allows, and lowers the frontiers of its heads.
    pub(super) fn run(
        &mut self,
        stage: usize,
        frontiers: &mut [Frontier],
        outlook: Outlook,
    ) -> Result<(), (RuleId, Limit)> {
        let Stream { components, nodes, lookouts, channels, environment, tally, account, .. } =
            self;
        let (Component { rules, cyclic }, minimality) =
            (&components[stage], environment.minimality);
        let times = environment.times();
        let rivals = |node: &Node, frontiers: &[Frontier]| match minimality {
            Minimality::Pool => frontiers[node.rule.head.0],
            _ => Frontier::CLOSED,
        };
        // A held component only stores its input. Under minimality a cycle is held until the input
        // ends, since what it derives depends on the pass in which each premise appears. A rule
        // that reads `trace.begin` or `trace.end` is held until that is known.
        let is_held = *cyclic && minimality != Minimality::Off && !outlook.is_last
            || rules.iter().flat_map(|id| &nodes[id.0]).any(|node| node.awaits(environment.trace));
        let held = |nodes: &[Option<Node>], channels: &[Channel]| {
            let members = rules.iter().filter_map(|id| nodes[id.0].as_ref());
            let of_rules = members.map(|node| node.bytes() + channels[node.rule.head.0].bytes());
            of_rules.sum::<usize>() + environment.heap.bytes()
        };
        let (reported, held_before) = (account.bytes(), held(nodes, channels));
        let mut report = |held: usize| {
            account
                .report((reported + held).saturating_sub(held_before))
                .map_err(|limit| (rules[0], limit))
        };
        let mut derive =
            |id, node: &mut Node, turn: &Turn, channels: &mut [Channel], step: &Step| {
                let (head, rivals) =
                    (&mut channels[node.rule.head.0], rivals(node, step.frontiers));
                let added = node.apply(turn, head, step, environment)?
                    + node.release((turn, rivals), head, step, environment)?;
                tally.add(id, added, &environment.meter).map(|()| added)
            };
        let mut is_first_pass = true;
        loop {
            let mut has_grown = false;
            for &id in rules {
                let node = nodes[id.0].as_mut().expect("each scheduled rule has a node");
                let has_input = node.take_input(channels, minimality);
                if !is_held && (has_input || is_first_pass) {
                    let added =
                        derive(id, node, &Turn::Usual, channels, &outlook.step(frontiers, times));
                    has_grown |= added.map_err(|limit| (id, limit))? > 0;
                }
            }
            is_first_pass = false;
            if !(*cyclic && has_grown) {
                break;
            }
            report(held(nodes, channels))?;
        }
        let members = || rules.iter().filter_map(|id| nodes[id.0].as_ref());
        if *cyclic || is_held {
            let heads: Vec<usize> = members().map(|node| node.rule.head.0).collect();
            close_cycle(frontiers, &heads, |frontiers| {
                for node in members() {
                    let future = match is_held {
                        true => Frontier::OPEN,
                        false => node.future_candidates(&outlook.step(frontiers, times)),
                    };
                    frontiers[node.rule.head.0] = frontiers[node.rule.head.0].or(future);
                }
            });
        }
        for &id in rules {
            let (step, of_rule) = (outlook.step(frontiers, times), |limit| (id, limit));
            let node = nodes[id.0].as_mut().expect("each scheduled rule has a node");
            if is_held {
                node.hold();
                continue;
            }
            node.forget(rivals(node, frontiers), &step, environment).map_err(of_rule)?;
            // Rows that the common frontier leaves waiting get another turn if the frontier of
            // their own key settles them.
            for lookout in &mut lookouts[id.0] {
                let Some(turn) = lookout.turn(id, nodes, &step, environment).map_err(of_rule)?
                else {
                    continue;
                };
                let node = nodes[id.0].as_mut().expect("each scheduled rule has a node");
                derive(id, node, &turn, channels, &step).map_err(of_rule)?;
                node.forget(rivals(node, frontiers), &step, environment).map_err(of_rule)?;
            }
            if let Some(Node { rule, future, .. }) = nodes[id.0].as_ref().filter(|_| !*cyclic) {
                frontiers[rule.head.0] = frontiers[rule.head.0].or(*future);
            }
        }
        report(held(nodes, channels))
    }
}
