//! Counting the memory of things that are shared and freed piecemeal.

use std::cell::Cell;
use std::rc::Rc;

/// The sum of all live charges.
#[derive(Clone, Debug, Default)]
pub struct Gauge(Rc<Cell<usize>>);

impl Gauge {
    pub fn bytes(&self) -> usize {
        self.0.get()
    }

    #[inline]
    pub fn charge(&self, bytes: usize) -> Charge {
        let charge = Charge { gauge: self.clone(), bytes: Cell::new(0) };
        charge.add(bytes);
        charge
    }
}

/// Bytes that count until this is dropped.
#[derive(Debug)]
pub struct Charge {
    gauge: Gauge,
    bytes: Cell<usize>,
}

impl Charge {
    #[inline]
    pub fn add(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() + bytes);
        self.gauge.0.set(self.gauge.bytes() + bytes);
    }
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        self.gauge.0.set(self.gauge.bytes() - self.bytes.get());
    }
}
