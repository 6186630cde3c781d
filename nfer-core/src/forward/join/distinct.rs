//! A join on distinct rows, which replaces the plain one when many pairs yield the same interval.
//!
//! Rows that the rule cannot tell apart are kept once. Of the rest, those that put the same values
//! into the result form a *class*, and a probe needs only one partner from each. Under minimality
//! it needs only the partner that gives the least map, so rows are ranked by their part of it.

use std::ops::Range;

use nfer_base::budget::Limit;
use nfer_base::cell::Cell;
use nfer_lang::program::Side;

use crate::forward::block::{BLOCK, Draft, Pairs, set_bits};
use crate::forward::code::{Code, Context};
use crate::forward::index::{Classes, Extras, Index};
use crate::forward::plan::{Access, Condition, Mode, parts_on};
use crate::forward::rows::compare_maps;
use crate::forward::tuples::Numbering;

#[derive(Debug)]
pub struct DistinctJoin {
    /// The side that probes.
    pub side: Side,
    pub probes: Vec<u32>,
    pub partners: Index,
    pub classes: Option<Classes>,
    /// Set if minimality chooses among results by their maps. A class is then the rows that define
    /// the same keys of the map, and a row's last coordinate is the rank of its values. Within such
    /// a class the least rank gives the least map, whatever the probe adds.
    pub ranked: bool,
}

/// The distinct rows of one operand, each with the number of its class.
struct DistinctRows {
    rows: Vec<(u32, u32)>,
    class_count: usize,
}

impl DistinctJoin {
    pub fn new(
        accesses: &[Access; 2],
        condition: &Condition,
        rows: &[Range<u32>; 2],
        context: &Context,
    ) -> Result<DistinctJoin, Limit> {
        let distinct_rows = |side: Side| {
            DistinctRows::new(
                &accesses[side.other() as usize],
                condition,
                rows[side as usize].clone(),
                context,
            )
        };
        let operands = [distinct_rows(Side::Left)?, distinct_rows(Side::Right)?];
        let cost =
            |access: &&Access| (access.mode, operands[access.probe.other() as usize].class_count);
        let access = accesses.iter().min_by_key(cost).expect("there are two accesses");
        let (side, partners) = (access.probe, &operands[access.probe.other() as usize].rows);

        let ranks = ranks(access, partners, context)?;
        let (classes, places): (Vec<u32>, Vec<u64>) = match &ranks {
            Some(ranks) => ranks.iter().copied().unzip(),
            None if access.mode >= Mode::Ties => {
                (partners.iter().map(|it| it.1).collect(), Vec::new())
            }
            None => Default::default(),
        };
        let (numbers, extras) =
            (partners.iter().map(|it| it.0), Extras { classes: &classes, ranks: &places });
        let (distinct, classes) = Classes::of(access, condition, numbers, extras, context)?;
        Ok(DistinctJoin {
            side,
            probes: operands[side as usize].rows.iter().map(|&(row, _)| row).collect(),
            partners: distinct,
            classes,
            ranked: ranks.is_some(),
        })
    }

    pub fn bytes(&self) -> usize {
        let classes = self
            .classes
            .as_ref()
            .map_or(0, |classes| classes.index.bytes() + 32 * classes.of_group.len());
        size_of_val(&*self.probes) + self.partners.bytes() + classes
    }
}

impl DistinctRows {
    /// Finds the distinct rows of the operand that `access` looks up.
    fn new(
        access: &Access,
        condition: &Condition,
        rows: Range<u32>,
        context: &Context,
    ) -> Result<DistinctRows, Limit> {
        let side = access.probe.other();
        let supplied = parts_on(side, access.output.expressions(), context);
        let tested = parts_on(side, condition.remainder.iter().map(Code::expr), context);
        let (mut classes, mut seen) = (Numbering::default(), Numbering::default());
        let (mut kept, mut tuple, mut keys) = (Vec::new(), Vec::new(), Vec::new());
        let width = access.key_width(condition);
        for (done, numbers) in Vec::from_iter(rows).chunks(BLOCK).enumerate() {
            context.pace((done + 1) * BLOCK - 1)?;
            keys.clear();
            let block = Pairs::of_one(side, numbers, context);
            let draft = &mut Draft::after(&mut keys, width, numbers.len());
            for at in set_bits(access.keys(condition, side, block, draft, context)?) {
                let row = block.get(at)[0];
                keys[at * width..][..width].clone_into(&mut tuple);
                extend_with(&mut tuple, &supplied, row, context)?;
                let class = classes.number(&tuple[width..]);
                extend_with(&mut tuple, &tested, row, context)?;
                tuple.extend(&row[..2]);
                if seen.insert(&tuple) {
                    kept.push((numbers[at], class));
                }
            }
        }
        Ok(DistinctRows { rows: kept, class_count: classes.len() })
    }
}

fn extend_with<'a>(
    tuple: &mut Vec<u64>,
    codes: impl IntoIterator<Item = &'a Code>,
    row: &[u64],
    context: &Context,
) -> Result<(), Limit> {
    codes
        .into_iter()
        .try_for_each(|code| code.run(&[row, row], context).map(|cell| tuple.push(cell.0)))
}

/// For each partner, a number for the set of map keys that it defines, and the rank of its values
/// for them. Returns `None` unless minimality chooses by maps and no entry reads both operands.
fn ranks(
    access: &Access,
    partners: &[(u32, u32)],
    context: &Context,
) -> Result<Option<Vec<(u32, u64)>>, Limit> {
    let side = access.probe.other();
    let entries: Vec<&Code> =
        access.output.entries().filter(|code| code.expr().mentions(side)).collect();
    if !matches!(access.mode, Mode::Ties | Mode::NearestTies)
        || entries.iter().any(|code| code.expr().mentions(access.probe))
    {
        return Ok(None);
    }
    let mut values = Vec::new();
    for &(row, _) in partners {
        extend_with(
            &mut values,
            entries.iter().copied(),
            context.operands[side as usize].get(row),
            context,
        )?;
    }
    let of = |number: usize| &values[number * entries.len()..][..entries.len()];
    let mut order: Vec<usize> = (0..partners.len()).collect();
    order.sort_by(|&a, &b| compare_maps(of(a), of(b), context.heap));

    let mut key_sets = Numbering::default();
    let mut ranks = vec![(0, 0); partners.len()];
    for (equals, rank) in order.chunk_by(|&a, &b| of(a) == of(b)).zip(0..) {
        let present: Vec<u64> =
            of(equals[0]).iter().map(|&word| u64::from(Cell(word) != Cell::ABSENT)).collect();
        let key_set = key_sets.number(&present);
        equals.iter().for_each(|&number| ranks[number] = (key_set, rank));
    }
    Ok(Some(ranks))
}
