//! The events around a few results, from which their derivations can be found again.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashSet;
use nfer_base::Interval;
use nfer_base::cell::Heap;
use nfer_base::interval::Time;
use nfer_lang::program::{Keying, NameId, Placement, Program};
use nfer_trace::Trace;
use nfer_trace::rows::{Block, Events};
use nfer_trace::stow::{Log, Pile};

use super::routes::{Round, part_of};
use super::splitting::{events_in, placement_of};
use crate::evaluate::EvaluationError;

/// The events nearest in time to `intervals`, as many as can be evaluated in little memory, and all
/// facts. If the rules for `names` split by a key, only events with the intervals' own values of
/// that key are taken.
pub fn neighbourhood(
    program: &Program,
    names: &[NameId],
    intervals: &[Interval],
    log: &mut Log,
) -> Result<Trace, EvaluationError> {
    let pile = log.rows()?.clone();
    let (outline, scratch) = (log.outline(), log.scratch());
    let keying = Keying::of(program, names, events_in(program, outline)).ok();
    let keys_of = |name: &str| match placement_of(name, program, keying.as_ref()?) {
        Placement::By(keys) => Some(keys),
        _ => None,
    };
    let own = Trace::from_iter(intervals.iter().cloned());
    let parts_in = |block: &Block, heap: &Heap| {
        let mut parts = Vec::new();
        part_of(block, heap, keys_of(block.name())?, Round::Hashed(0), |part| parts.push(part));
        Some(parts)
    };
    let blocks = own.names().flat_map(|name| Events::of(&own).blocks(name));
    let wanted: Option<Vec<_>> =
        blocks.map(|block| parts_in(block, Events::of(&own).heap())).collect();
    let wanted = wanted.map(|parts| HashSet::from_iter(parts.concat()));
    let mut times = Vec::from_iter(intervals.iter().flat_map(|it| [it.start(), it.end()]));
    times.sort_unstable();

    // How far each row lies from the nearest of those times. A row of another key has no distance.
    let distances = |block: &Block, heap: &Heap| -> Vec<Option<Time>> {
        let distance = |row: &[u64]| {
            let at = times.partition_point(|&time| time < row[0]);
            times[at.saturating_sub(1)..].iter().take(2).map(|time| time.abs_diff(row[0])).min()
        };
        match wanted.as_ref().and_then(|wanted| Some((wanted, parts_in(block, heap)?))) {
            _ if program.names().find(block.name()).is_none() => vec![None; block.rows().len()],
            _ if Events::of(outline).is_fact(block.name()) => vec![Some(0); block.rows().len()],
            Some((wanted, parts)) => (block.rows().zip(parts))
                .map(|(row, part)| distance(row).filter(|_| wanted.contains(&part)))
                .collect(),
            None => block.rows().map(distance).collect(),
        }
    };
    // A histogram of the distances by powers of two gives the greatest distance within which all
    // rows fit in memory.
    let bits = |distance: Time| (Time::BITS - distance.leading_zeros()) as usize;
    let count = |blocks: &[Cow<Block>], heap: &Arc<Heap>| {
        let mut counts = [0; Time::BITS as usize + 1];
        blocks
            .iter()
            .flat_map(|it| distances(it, heap))
            .flatten()
            .for_each(|it| counts[bits(it)] += 1);
        Ok(counts)
    };
    let mut counts = [0_usize; Time::BITS as usize + 1];
    pile.clone().scan(scratch, count, |own| {
        counts.iter_mut().zip(own).for_each(|(sum, count)| *sum += count);
        Ok(())
    })?;
    let room = (4 * scratch.part() / size_of::<[u64; 4]>()).max(counts[0]);
    let fitting =
        (1..=counts.len()).take_while(|&all| counts[..all].iter().sum::<usize>() <= room).count();
    let route = |block: &Block, heap: &Heap, routes: &mut Vec<u16>| {
        routes.extend(
            distances(block, heap)
                .into_iter()
                .map(|it| u16::from(it.is_none_or(|it| bits(it) >= fitting))),
        )
    };
    let near = pile.deal(1, route, scratch)?;
    scratch.check_room(near[0].bytes())?;
    Ok(Pile::load(&near)?.into_trace(outline))
}
