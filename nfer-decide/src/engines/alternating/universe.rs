//! Every interval that the algorithms may guess or pick.

use std::collections::BTreeSet;
use std::ops::Range;

use nfer_base::budget::Meter;
use nfer_base::interval::{Period, Symbol, interval};
use nfer_core::{Interval, Limit, Map, Trace, Value};
use nfer_lang::program::{
    Component, Expr, Function, Inclusive, NameId, Operator, Program, Rule, RuleId,
};
use nfer_lang::reference::footprint;
use nfer_trace::rows::Events;

use super::domains::{Domain, Domains, is_real};
use super::refusal::{MAX_PAIRS, MAX_UNIVERSE, Refusal, Unprepared};

/// An interval of the universe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Id(u32);

impl Id {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A finite set of intervals that holds the events and that no rule leads out of. Its size is
/// the paper's b(D, τ, k), counted with Booleans and absent keys.
#[derive(Debug)]
pub(super) struct Universe {
    /// Grouped by name, and sorted within each name.
    intervals: Vec<Interval>,
    initial: Vec<bool>,
    of_name: Vec<Range<u32>>,
    bytes: usize,
}

impl Universe {
    /// The universe of the target and of the components that lead to it.
    pub fn new(
        program: &Program,
        trace: &Trace,
        target: NameId,
        components: &[&Component],
        meter: &Meter,
    ) -> Result<Universe, Unprepared> {
        let bound = program.bound().ok_or(Refusal::NoBound)?;
        let rules: Vec<RuleId> = components.iter().flat_map(|part| &part.rules).copied().collect();
        let events = events(program, trace, target, &rules, meter)?;
        if components.iter().any(|part| part.cyclic) {
            let used = |&id| Some(Refusal::Extension(id, extension(program.rule(id), &events)?));
            rules.iter().find_map(used).map_or(Ok(()), Err)?;
        }
        let domains = Domains::new(program, bound, components, &events, meter)?;

        let mut listed = 0;
        let mut sets = events.clone();
        let mut size: usize = sets.iter().map(BTreeSet::len).sum();
        for &id in &rules {
            let rule = program.rule(id);
            let domain = domains.of_rule(id)?;
            let set = &mut sets[rule.head.0];
            let before = set.len();
            let maps = maps(&domain, meter)?;
            for period in periods(&domain) {
                for map in &maps {
                    meter.check_time_at(listed)?;
                    listed += 1;
                    set.insert(interval(
                        program.names().text(rule.head).clone(),
                        period,
                        map.clone(),
                    ));
                }
            }
            size += set.len() - before;
            if size > MAX_UNIVERSE {
                return Err(Refusal::Universe(id).into());
            }
        }
        let mut pairs = 0_usize;
        for &id in &rules {
            let sizes = program.rule(id).operands().map(|operand| sets[operand.name.0].len());
            pairs = pairs.saturating_add(sizes.fold(1, usize::saturating_mul));
            if pairs > MAX_PAIRS {
                return Err(Refusal::Pairs(id).into());
            }
        }
        Ok(Universe::numbering(sets, &events))
    }

    fn numbering(sets: Vec<BTreeSet<Interval>>, events: &[BTreeSet<Interval>]) -> Universe {
        let (mut intervals, mut initial, mut of_name) = (Vec::new(), Vec::new(), Vec::new());
        for (set, events) in sets.into_iter().zip(events) {
            let first = intervals.len() as u32;
            initial.extend(set.iter().map(|interval| events.contains(interval)));
            intervals.extend(set);
            of_name.push(first..intervals.len() as u32);
        }
        let bytes = intervals.iter().map(footprint).sum();
        Universe { intervals, initial, of_name, bytes }
    }

    pub fn len(&self) -> usize {
        self.intervals.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = Id> + use<> {
        (0..self.len() as u32).map(Id)
    }

    /// The intervals of one name.
    pub fn labelled(&self, name: NameId) -> impl Iterator<Item = Id> + use<> {
        self.of_name[name.0].clone().map(Id)
    }

    pub fn interval(&self, id: Id) -> &Interval {
        &self.intervals[id.index()]
    }

    pub fn is_initial(&self, id: Id) -> bool {
        self.initial[id.index()]
    }

    pub fn find(&self, name: NameId, interval: &Interval) -> Option<Id> {
        let Range { start, end } = self.of_name[name.0];
        let offset = self.intervals[start as usize..end as usize].binary_search(interval).ok()?;
        Some(Id(start + offset as u32))
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

/// The events of each name, for the target and the names that the rules read.
fn events(
    program: &Program,
    trace: &Trace,
    target: NameId,
    rules: &[RuleId],
    meter: &Meter,
) -> Result<Vec<BTreeSet<Interval>>, Unprepared> {
    let operands = rules.iter().flat_map(|&id| program.rule(id).operands());
    let needed: BTreeSet<NameId> = operands.map(|operand| operand.name).chain([target]).collect();
    let mut events = vec![BTreeSet::new(); program.names().ids().len()];
    let mut count = 0;
    for name in needed.into_iter().filter(|&name| !program.names().is_hidden(name)) {
        for (at, event) in Events::of(trace).named(program.names().text(name)).enumerate() {
            meter.check_time_at(at)?;
            count += usize::from(events[name.0].insert(event));
            if count > MAX_UNIVERSE {
                return Err(Refusal::Events.into());
            }
        }
    }
    Ok(events)
}

/// What a rule uses beyond the paper's language, given the events of each name.
fn extension(rule: &Rule, events: &[BTreeSet<Interval>]) -> Option<&'static str> {
    let reads_real = |(name, key): (NameId, &Symbol)| {
        events[name.0].iter().any(|event| event.map().get(key).is_some_and(is_real))
    };
    let mut parts = rule.expressions().flat_map(Expr::descendants);
    if rule.operator == Operator::Inclusive(Inclusive::Also) {
        Some("`also`")
    } else if rule.endpoints.is_some() {
        Some("`begin … end …`")
    } else if parts
        .any(|expr| matches!(expr, Expr::Literal(Value::Real(_)) | Expr::Call(Function::Real, _)))
        || rule.keys_read().any(reads_real)
    {
        Some("reals")
    } else {
        None
    }
}

/// Every map in which each key has one of its values or is absent.
fn maps(domain: &Domain, meter: &Meter) -> Result<Vec<Map>, Limit> {
    let mut maps = vec![Map::default()];
    for (key, values) in &domain.keys {
        for shorter in 0..maps.len() {
            for value in values {
                meter.check_time_at(maps.len())?;
                let entries = maps[shorter].iter().chain([(&**key, value)]);
                maps.push(
                    entries.map(|(key, value)| (symbol(domain, key), value.clone())).collect(),
                );
            }
        }
    }
    Ok(maps)
}

/// The domain's own copy of a key, which all its maps share.
fn symbol(domain: &Domain, key: &str) -> Symbol {
    domain.keys.get_key_value(key).expect("the key is the domain's").0.clone()
}

fn periods(domain: &Domain) -> impl Iterator<Item = Period> {
    let ending = |&end: &u64| domain.times.range(..=end).map(move |&start| Period { start, end });
    domain.times.iter().flat_map(ending)
}
