//! The checker's own translation of rules to Boolean functions (bit-blasting), which the checks of
//! diagrams and of clauses share.
//!
//! The certificate's `layout` says how to write an interval in bits, and those bits are the
//! interval's *code*. `codec` and `columns` validate the layout and convert values. `term`
//! translates expressions, with the arithmetic of `word` and `powers`.

pub mod budget;
pub mod codec;
pub mod columns;
pub mod form;
pub mod layout;
pub mod powers;
pub mod term;
pub mod word;

use crate::verify::Stop;

/// A Boolean function, by its number in some [`Gates`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(pub u32);

pub const FALSE: Bit = Bit(0);
pub const TRUE: Bit = Bit(1);

impl From<bool> for Bit {
    fn from(truth: bool) -> Bit {
        Bit(truth.into())
    }
}

/// A store of Boolean functions: decision diagrams, or a circuit.
///
/// Once the budget is spent, every operation returns quickly with a meaningless result. A caller
/// must therefore call the store's `check` before it draws any conclusion.
pub trait Gates {
    /// `then` where `when` holds, and `otherwise` elsewhere.
    fn choose(&self, when: Bit, then: Bit, otherwise: Bit) -> Bit;

    /// Counts a step of work, and says whether the budget allows it.
    fn step(&self) -> bool;

    /// Puts functions in the order in which they are best conjoined, from the last to the first.
    fn arrange(&self, _functions: &mut [Bit]) {}
}

/// The usual operations, on any [`Gates`].
pub trait Logic: Gates {
    fn not(&self, a: Bit) -> Bit {
        self.choose(a, FALSE, TRUE)
    }

    fn and(&self, a: Bit, b: Bit) -> Bit {
        if a == b { a } else { self.choose(a.min(b), a.max(b), FALSE) }
    }

    fn or(&self, a: Bit, b: Bit) -> Bit {
        if a == b { a } else { self.choose(a.min(b), TRUE, a.max(b)) }
    }

    fn same(&self, a: Bit, b: Bit) -> Bit {
        if a == b { TRUE } else { self.choose(a, b, self.not(b)) }
    }

    fn all(&self, functions: impl IntoIterator<Item = Bit>) -> Bit {
        let mut functions = Vec::from_iter(functions);
        self.arrange(&mut functions);
        functions.into_iter().rfold(TRUE, |all, function| self.and(all, function))
    }

    fn any(&self, functions: impl IntoIterator<Item = Bit>) -> Bit {
        functions.into_iter().fold(FALSE, |any, function| self.or(any, function))
    }
}

impl<G: Gates + ?Sized> Logic for G {}

/// Runs a check on a thread whose stack has room for `depth` levels of recursion.
pub fn with_deep_stack<T: Send>(
    depth: usize,
    check: impl FnOnce() -> Result<T, Stop> + Send,
) -> Result<T, Stop> {
    let thread = std::thread::Builder::new().stack_size((8 << 20) + 1024 * depth);
    std::thread::scope(|scope| match thread.spawn_scoped(scope, check) {
        Ok(worker) => worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => {
            let cause = format!("the checker's thread does not start: {error}");
            Err(Stop::unknown(None, cause))
        }
    })
}
