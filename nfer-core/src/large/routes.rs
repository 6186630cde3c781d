//! Chooses the part for each event from the values of its keys.

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::Symbol;
use nfer_base::value::{Value, canonical};
use nfer_trace::rows::Block;
use xxhash_rust::xxh3::xxh3_64;

/// A word that is the same for all values that are equal under `=`, whatever their heap and their
/// machine.
#[inline]
fn fingerprint(cell: Cell, heap: &Heap) -> u64 {
    if cell.is_surely_not_real() { cell.0 } else { hashed(cell, heap) }
}

#[inline(never)]
fn hashed(cell: Cell, heap: &Heap) -> u64 {
    match heap.stored(cell) {
        Some(Value::Str(text)) => xxh3_64(text.as_bytes()),
        _ => match canonical(heap.value(cell).expect("the cell holds a number")) {
            Value::Int(int) if let Some(cell) = int.to_i64().and_then(Cell::small_int) => cell.0,
            number => xxh3_64(number.to_string().as_bytes()),
        },
    }
}

/// Adds a word to a hash by a folded multiply: the high and low halves of the product are XORed, so
/// that every input bit affects the result.
#[inline]
fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// How one round of dealing maps the values of keys to parts.
#[derive(Clone, Copy, Debug)]
pub enum Round {
    /// By their hash, with this seed. A new seed separates the values that an earlier round put
    /// together.
    Hashed(u64),
    /// By the value's [`serial`] number, shifted right by this many bits. A part's keys are then
    /// evenly spaced in a short range, which the engine can index without hashing. All rows must
    /// share one heap.
    Serial(u32),
}

impl Round {
    /// The round for `rows` rows whose serial numbers span `range`, to be dealt into `bins` parts.
    /// Dense numbers usually grow with time, so each part gets a contiguous range of them, and its
    /// rows lie together in memory. Other numbers are dealt by their low bits.
    pub fn serial(range: u64, rows: usize, bins: usize) -> Round {
        let is_dense = (rows as u64 / 16..=rows as u64 * 16).contains(&range);
        Round::Serial(if is_dense {
            (range / bins as u64 + 1).next_power_of_two().ilog2()
        } else {
            0
        })
    }

    /// The round for a part that this one has left too large.
    pub fn next(self) -> Round {
        match self {
            Round::Hashed(number) => Round::Hashed(number + 1),
            Round::Serial(_) => Round::Hashed(0),
        }
    }
}

/// An integer itself, or the number of a long string in its heap.
#[inline]
pub fn serial(cell: Cell, heap: &Heap) -> Option<u64> {
    match cell.index() {
        Some(index) if matches!(heap.stored(cell), Some(Value::Str(_))) => Some(index as u64),
        _ => Cell(fingerprint(cell, heap)).as_small_int().map(|int| int as u64),
    }
}

/// Calls `each` with a number for every row of a block, whose low bits choose the row's part. The
/// number comes from the row's values of `keys`, or from its start if there are no keys.
pub fn part_of(
    block: &Block,
    heap: &Heap,
    keys: &[Symbol],
    round: Round,
    mut each: impl FnMut(u64),
) {
    let columns =
        Vec::from_iter(keys.iter().map(|key| block.keys().iter().position(|own| own == key)));
    let cell =
        |row: &[u64], column: Option<usize>| column.map_or(Cell::ABSENT, |at| Cell(row[2 + at]));
    let seed =
        mix(if let Round::Hashed(number) = round { number + 1 } else { 0 }, 0x2545_f491_4f6c_dd1d);
    let hash = |row: &[u64]| {
        mix(
            seed,
            columns.iter().map(|&column| fingerprint(cell(row, column), heap)).fold(seed, mix),
        )
    };
    match (&columns[..], round) {
        ([], _) => block.rows().for_each(|row| each(mix(seed, mix(seed, row[0])))),
        (&[column], Round::Serial(shift)) => block.rows().for_each(|row| {
            each(
                serial(cell(row, column), heap).map_or_else(|| hash(row), |number| number >> shift),
            )
        }),
        _ => block.rows().for_each(|row| each(hash(row))),
    }
}
