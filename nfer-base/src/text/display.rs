//! Values and intervals as the pipe format spells them.

use std::fmt::{self, Display, Formatter, Write};

use smallvec::SmallVec;

use super::quote::Role;
use crate::interval::Interval;
use crate::value::{Real, Value};

/// The shortest form that reads back, always with a `.`.
pub fn real_text(real: Real) -> impl AsRef<[u8]> {
    struct Buffer(SmallVec<[u8; 32]>);
    impl Write for Buffer {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.extend_from_slice(text.as_bytes());
            Ok(())
        }
    }
    let mut buffer = Buffer(SmallVec::new());
    write!(buffer, "{:?}", real.get()).expect("writing to memory does not fail");
    let mut text = buffer.0;
    if !text.contains(&b'.') {
        let exponent = text.iter().position(|&byte| byte == b'e').unwrap_or(text.len());
        text.insert_from_slice(exponent, b".0");
    }
    text
}

/// The shortest form that reads back, always with a `.`.
impl Display for Real {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(&String::from_utf8_lossy(real_text(*self).as_ref()))
    }
}

/// The value as a trace spells it: a string is quoted if it would read back as something else.
impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(truth) => truth.fmt(f),
            Value::Int(int) => int.fmt(f),
            Value::Real(real) => real.fmt(f),
            Value::Str(text) => f.pad(&Role::Value.spell(text)),
        }
    }
}

/// `NAME|START|END`, or `NAME|START|END|key;key|value;value` with the keys sorted.
impl Display for Interval {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}|{}|{}", Role::Name.spell(self.name()), self.start(), self.end())?;
        let entries = || self.map().iter().zip(std::iter::once('|').chain(std::iter::repeat(';')));
        entries()
            .try_for_each(|((key, _), before)| write!(f, "{before}{}", Role::Key.spell(key)))?;
        entries().try_for_each(|((_, value), before)| write!(f, "{before}{value}"))
    }
}
