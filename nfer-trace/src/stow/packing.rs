//! Turns blocks into bytes and back. The bytes last no longer than one run, so their form may
//! change in any release.
//!
//! The values that do not fit in a cell come first, as a list, and their cells hold indices into
//! that list. So the times of packed rows can be changed without unpacking a single string.

use std::borrow::Cow;

use bytemuck::Pod;
use foldhash::HashMap;
use nfer_base::cell::{Cell, Heap};
use nfer_base::value::{Real, Value};
use serde::{Deserialize, Serialize};

use crate::block::Block;

/// The bytes that a heap takes for a value, beside its text.
const INTERNED: usize = 96;

const OWN: &str = "these bytes were packed by this run";

/// A value that does not fit in a cell.
#[derive(Serialize, Deserialize)]
enum Listed<'a> {
    Text(#[serde(borrow)] Cow<'a, str>),
    Digits(String),
    Real(f64),
}

/// Appends a value in the format of `postcard`.
pub(crate) fn put(out: &mut Vec<u8>, thing: &impl Serialize) {
    *out =
        postcard::to_extend(thing, std::mem::take(out)).expect("writing to memory does not fail");
}

/// Reads a value that [`put`] wrote, and moves `bytes` past it.
pub(crate) fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> T {
    let thing;
    (thing, *bytes) = postcard::take_from_bytes(bytes).expect(OWN);
    thing
}

/// Appends numbers as they lie in memory.
pub(crate) fn put_slice<T: Pod>(out: &mut Vec<u8>, slice: &[T]) {
    put(out, &size_of_val(slice));
    out.extend_from_slice(bytemuck::cast_slice(slice));
}

fn take_bytes<'a>(bytes: &mut &'a [u8]) -> &'a [u8] {
    let length: usize = take(bytes);
    bytes.split_off(..length).expect(OWN)
}

/// Reads a slice that [`put_slice`] wrote, and moves `bytes` past it.
pub(crate) fn take_slice<T: Pod>(bytes: &mut &[u8]) -> Vec<T> {
    bytemuck::pod_collect_to_vec(take_bytes(bytes))
}

/// Blocks whose cells index a packed list of values, where they would otherwise index a heap.
#[derive(Default)]
pub(crate) struct Packed<'a> {
    values: Cow<'a, [u8]>,
    count: usize,
    pub(crate) blocks: Vec<Block>,
}

impl<'a> Packed<'a> {
    /// Copies the values that the blocks use out of their heap, and renumbers the cells to match.
    pub(crate) fn new(mut blocks: Vec<Block>, heap: &Heap) -> Packed<'a> {
        let (mut values, mut numbers) = (Vec::new(), HashMap::default());
        let mut renumber = |cell: Cell| {
            let next = Cell::indexed(numbers.len());
            *numbers.entry(cell).or_insert_with(|| {
                let listed = match heap.stored(cell).expect("the cell belongs to the heap") {
                    Value::Str(text) => Listed::Text(Cow::Borrowed(text)),
                    Value::Real(real) => Listed::Real(real.get()),
                    integer => Listed::Digits(integer.to_string()),
                };
                put(&mut values, &listed);
                next
            })
        };
        if heap.largest() > 0 {
            blocks.iter_mut().for_each(|block| block.change_indexed_cells(&mut renumber));
        }
        Packed { values: values.into(), count: numbers.len(), blocks }
    }

    /// Appends the bytes, and gives about the memory that unpacking them will take.
    pub(crate) fn put(&self, out: &mut Vec<u8>) -> usize {
        let before = out.len();
        put_slice(out, &self.values);
        put(out, &(self.count, self.blocks.len()));
        self.blocks.iter().for_each(|block| block.put(out));
        out.len() - before + INTERNED * self.count
    }

    pub(crate) fn take(bytes: &mut &'a [u8]) -> Packed<'a> {
        let (values, (count, blocks)) = (take_bytes(bytes).into(), take::<(usize, usize)>(bytes));
        Packed { values, count, blocks: (0..blocks).map(|_| Block::take_from(bytes)).collect() }
    }

    /// The blocks, with cells that belong to a heap.
    pub(crate) fn unpack(mut self, heap: &Heap) -> Vec<Block> {
        let (mut rest, mut cells) = (&*self.values, Vec::with_capacity(self.count));
        while !rest.is_empty() {
            cells.push(match take(&mut rest) {
                Listed::Text(text) => heap.string(&text),
                Listed::Digits(digits) => heap.cell(&Value::Int(digits.parse().expect(OWN))),
                Listed::Real(real) => heap.cell(&Value::Real(Real::new(real).expect(OWN))),
            });
        }
        for block in self.blocks.iter_mut().filter(|_| !cells.is_empty()) {
            block.change_indexed_cells(|cell| cells[cell.index().expect(OWN)]);
        }
        self.blocks
    }
}
