//! Values packed into one machine word, so that rows are flat and compare as plain words.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::text::scalar::Kind;
use crate::value::{Int, Real, Value, heap_bytes};

/// A value, or its absence, in one word. Two cells of one [`Heap`] are equal exactly when their
/// values are.
///
/// | low bits | the rest of the word |
/// |---|---|
/// | `01` | a 62-bit integer |
/// | `10` | a real whose exponent is between about −255 and 256 |
/// | `11` | an index into the heap |
/// | `100` | a string of up to seven bytes, after its length |
/// | `000` | absent, false, true or 0.0 |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell(pub u64);

const INT: u64 = 0b01;
const REAL: u64 = 0b10;
const HEAP: u64 = 0b11;
const SHORT_STRING: u64 = 0b100;
/// Subtracting this from a real of ordinary size clears the top two bits of its exponent.
const REAL_BIAS: u64 = 0x300 << 52;
const SIGN: u64 = 1 << 63;

impl Cell {
    /// No value.
    pub const ABSENT: Cell = Cell(0);
    /// `false`.
    pub const FALSE: Cell = Cell(8);
    /// `true`.
    pub const TRUE: Cell = Cell(16);
    const REAL_ZERO: Cell = Cell(24);

    /// A Boolean.
    #[inline]
    pub fn boolean(truth: bool) -> Cell {
        if truth { Cell::TRUE } else { Cell::FALSE }
    }

    /// An integer, if it fits in the word.
    #[inline]
    pub fn small_int(int: i64) -> Option<Cell> {
        (int << 2 >> 2 == int).then_some(Cell((int << 2) as u64 | INT))
    }

    /// The integer, if the word holds one.
    #[inline]
    pub fn as_small_int(self) -> Option<i64> {
        (self.0 & 3 == INT).then_some(self.0 as i64 >> 2)
    }

    /// The cell of the value that has this index in a heap.
    #[inline]
    pub fn indexed(index: usize) -> Cell {
        Cell((index as u64) << 2 | HEAP)
    }

    /// The index of the value in its heap, if it does not fit in the word.
    #[inline]
    pub fn index(self) -> Option<usize> {
        (self.0 & 3 == HEAP).then_some((self.0 >> 2) as usize)
    }

    /// Whether the value is certainly not a real, and so equals only itself.
    #[inline]
    pub fn is_surely_not_real(self) -> bool {
        self.0 & REAL == 0 && self != Cell::REAL_ZERO
    }

    /// The bytes of the string, if the word holds one, and how many of them count.
    #[inline]
    pub fn as_short_string(self) -> Option<([u8; 8], usize)> {
        (self.0 & 7 == SHORT_STRING)
            .then(|| ((self.0 >> 8).to_le_bytes(), (self.0 >> 3 & 7) as usize))
    }

    #[inline]
    fn short_string(text: &str) -> Option<Cell> {
        (text.len() < 8).then(|| {
            let bytes = text.bytes().rev().fold(0, |word, byte| word << 8 | u64::from(byte));
            Cell(bytes << 8 | (text.len() as u64) << 3 | SHORT_STRING)
        })
    }

    #[inline]
    fn ordinary_real(real: Real) -> Option<Cell> {
        let bits = real.get().to_bits();
        match (bits & !SIGN).wrapping_sub(REAL_BIAS) {
            _ if bits == 0 => Some(Cell::REAL_ZERO),
            rebased if rebased >> 61 == 0 => Some(Cell(bits & SIGN | rebased << 2 | REAL)),
            _ => None,
        }
    }
}

const SHARDS: usize = 64;

/// An estimate of the memory that the allocator uses for a request of this size. It rounds up to a
/// size class, of which there are four for each power of two, and rounds large objects up to a
/// multiple of 64 KiB. So a request just over 64 KiB takes twice its size.
fn allocated(bytes: usize) -> usize {
    const SLICE: usize = 64 << 10;
    let step = bytes.next_power_of_two() / 8;
    bytes.next_multiple_of(step.max(if bytes > SLICE { SLICE } else { 8 }))
}

/// A copy without spare capacity. For example, a small remainder may still own a buffer as large as
/// its dividend.
fn trimmed(value: &Value) -> Value {
    match value {
        Value::Int(int) => Value::Int(int.trimmed()),
        _ => value.clone(),
    }
}

/// Interns the values that do not fit in a [`Cell`]. Many threads may use one at once.
#[derive(Debug)]
pub struct Heap {
    /// An older heap, no longer added to, whose cells stay valid in this one.
    base: Option<Arc<Heap>>,
    first_index: usize,
    values: boxcar::Vec<Value>,
    /// The hash and the index in `values` of each value.
    shards: Vec<Mutex<HashTable<(u64, usize)>>>,
    hasher: RandomState,
    bytes: AtomicUsize,
    largest: AtomicUsize,
}

impl Default for Heap {
    fn default() -> Heap {
        Heap {
            base: None,
            first_index: 0,
            values: boxcar::Vec::new(),
            shards: (0..SHARDS).map(|_| Mutex::default()).collect(),
            hasher: RandomState::default(),
            bytes: AtomicUsize::new(0),
            largest: AtomicUsize::new(0),
        }
    }
}

impl Heap {
    /// A heap that reads the cells of `base` and keeps new values to itself.
    pub fn extending(base: Arc<Heap>) -> Heap {
        let first_index = base.first_index + base.values.count();
        let hasher = base.hasher.clone();
        Heap { base: Some(base), first_index, hasher, ..Heap::default() }
    }

    /// This heap behind an `Arc`, or just its base if no value has been added to it.
    pub fn into_shared(self) -> Arc<Heap> {
        self.base.clone().filter(|_| self.values.is_empty()).unwrap_or_else(|| Arc::new(self))
    }

    /// The memory that this heap's own values take.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// The memory that the largest value takes, in this heap or in its base.
    pub fn largest(&self) -> usize {
        self.largest.load(Relaxed).max(self.base.as_deref().map_or(0, Heap::largest))
    }

    /// The cell of a value.
    #[inline]
    pub fn cell(&self, value: &Value) -> Cell {
        let inline = match value {
            Value::Bool(truth) => Some(Cell::boolean(*truth)),
            Value::Int(int) => int.to_i64().and_then(Cell::small_int),
            Value::Real(real) => Cell::ordinary_real(*real),
            Value::Str(text) => return self.string(text),
        };
        inline.unwrap_or_else(|| self.intern(value, |other| other == value, || trimmed(value)))
    }

    /// The cell of a string.
    #[inline]
    pub fn string(&self, text: &str) -> Cell {
        Cell::short_string(text).unwrap_or_else(|| {
            let same = |other: &Value| matches!(other, Value::Str(other) if **other == *text);
            self.intern(text, same, || text.into())
        })
    }

    /// Finds a value by the hash of `key`, first in the bases and then here, and adds it if it is
    /// new.
    fn intern(
        &self,
        key: impl Hash,
        same: impl Fn(&Value) -> bool,
        make: impl Fn() -> Value,
    ) -> Cell {
        let hash = self.hasher.hash_one(key);
        let mut heap = self;
        while let Some(base) = heap.base.as_deref() {
            if let Some((_, index)) =
                base.shard(hash).find(hash, |entry| same(&base.values[entry.1]))
            {
                return Cell::indexed(base.first_index + index);
            }
            heap = base;
        }
        let mut shard = self.shard(hash);
        let entry = shard.entry(hash, |entry| same(&self.values[entry.1]), |entry| entry.0);
        let entry = entry.or_insert_with(|| {
            let value = make();
            let bytes = 2 * size_of::<Value>() + 32 + allocated(heap_bytes(&value));
            self.bytes.fetch_add(bytes, Relaxed);
            if bytes > self.largest.load(Relaxed) {
                self.largest.fetch_max(bytes, Relaxed);
            }
            (hash, self.values.push(value))
        });
        Cell::indexed(self.first_index + entry.get().1)
    }

    fn shard(&self, hash: u64) -> std::sync::MutexGuard<'_, HashTable<(u64, usize)>> {
        self.shards[(hash >> 40) as usize % SHARDS].lock().expect("interning does not panic")
    }

    /// The value of a cell that lives in the heap, without copying it.
    #[inline]
    pub fn stored(&self, cell: Cell) -> Option<&Value> {
        match cell.index()?.checked_sub(self.first_index) {
            Some(index) => self.values.get(index),
            None => self.base.as_ref()?.stored(cell),
        }
    }

    /// The kind of value in a cell that is not absent.
    #[inline]
    pub fn kind(&self, cell: Cell) -> Kind {
        match self.stored(cell) {
            None if cell.as_small_int().is_some() => Kind::Int,
            None if cell.as_short_string().is_some() => Kind::Str,
            None if cell == Cell::TRUE || cell == Cell::FALSE => Kind::Bool,
            Some(Value::Int(_)) => Kind::Int,
            Some(Value::Str(_)) => Kind::Str,
            _ => Kind::Real,
        }
    }

    /// This heap's cell for a cell of another heap.
    #[inline]
    pub fn adopt(&self, cell: Cell, theirs: &Heap) -> Cell {
        theirs.stored(cell).map_or(cell, |value| self.cell(value))
    }

    /// The value of a cell, or `None` if it is absent.
    #[inline]
    pub fn value(&self, cell: Cell) -> Option<Value> {
        match cell.0 & 3 {
            INT => cell.as_small_int().map(|int| Value::Int(Int::from(int))),
            REAL => {
                let bits = cell.0 & SIGN | (((cell.0 & !SIGN) >> 2) + REAL_BIAS);
                Real::new(f64::from_bits(bits)).map(Value::Real)
            }
            HEAP => self.stored(cell).cloned(),
            _ => match (cell, cell.as_short_string()) {
                (_, Some((bytes, length))) => {
                    str::from_utf8(&bytes[..length]).ok().map(Value::from)
                }
                (Cell::ABSENT, _) => None,
                (Cell::REAL_ZERO, _) => Real::new(0.0).map(Value::Real),
                _ => Some(Value::Bool(cell == Cell::TRUE)),
            },
        }
    }

    /// Orders two cells as their stored values are ordered, with absence first.
    #[inline]
    pub fn compare(&self, a: Cell, b: Cell) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        if let (Some(a), Some(b)) = (a.as_small_int(), b.as_small_int()) {
            return a.cmp(&b);
        }
        if let (Some(a), Some(b)) = (a.as_short_string(), b.as_short_string()) {
            return a.cmp(&b);
        }
        match (self.stored(a), self.stored(b)) {
            (Some(a), Some(b)) => a.cmp(b),
            _ => self.value(a).cmp(&self.value(b)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_value_counts_as_the_room_that_it_is_given() {
        for (kib, given) in [(8, 10), (64, 128), (128, 192), (256, 320)] {
            let heap = Heap::default();
            heap.string(&"x".repeat(kib << 10));
            assert_eq!(heap.bytes() >> 10, given);
        }
    }

    #[test]
    fn cells_keep_the_identity_and_the_order_of_values() {
        let ints = [i64::MIN, -(1 << 61) - 1, -(1 << 61), -1, 0, 1, (1 << 61) - 1, 1 << 61];
        let reals = [-1e300, -0.1, 0.0, 5e-324, 1e-77, 1e-76, 1.0, 1e77, 1e78];
        let strings = ["", "\0", "a", "a\0", "abcdefg", "abcdefgh", "b", "é"];
        let values: Vec<Value> = [false.into(), true.into()]
            .into_iter()
            .chain(ints.map(Value::from))
            .chain(reals.map(|real| Value::Real(Real::new(real).unwrap())))
            .chain(strings.map(Value::from))
            .collect();
        let base = Arc::new(Heap::default());
        let early: Vec<_> =
            values.iter().step_by(2).map(|value| (value, base.cell(value))).collect();
        let heap = Heap::extending(base);
        for (value, cell) in early {
            assert_eq!(heap.cell(value), cell);
        }
        for a in &values {
            assert_eq!(heap.value(heap.cell(a)).as_ref(), Some(a));
            for b in &values {
                assert_eq!(heap.compare(heap.cell(a), heap.cell(b)), a.cmp(b), "{a:?} and {b:?}");
            }
        }
    }
}
