//! What a value without quotes means.

use super::composed;
use crate::cell::{Cell, Heap};
use crate::diagnostic::Diagnostic;
use crate::value::{Int, MAX_NUMBER_BITS, Real, Value};
use crate::wording::cited;

/// Enough digits for every integer that arithmetic can make, so that all output reads back.
pub const MAX_DIGITS: usize = (MAX_NUMBER_BITS * 30_103 / 100_000) as usize + 1;

/// The kinds of value, each with how it is spelt without quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `true` or `false`, in any letter case.
    Bool,
    /// Digits, perhaps after a `-`.
    Int,
    /// A number with a `.`.
    Real,
    /// Anything else.
    Str,
}

/// Whether the text is one or more digits.
#[inline]
pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Kind {
    /// The kind of value that the text spells.
    #[inline]
    pub fn of(text: &str) -> Kind {
        match text.as_bytes().first() {
            Some(b'0'..=b'9' | b'.') => Kind::of_unsigned(text),
            Some(b'-') => Kind::of_unsigned(&text[1..]),
            _ if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => {
                Kind::Bool
            }
            _ => Kind::Str,
        }
    }

    fn of_unsigned(text: &str) -> Kind {
        let after_digits = |text| str::trim_start_matches(text, |c: char| c.is_ascii_digit());
        let rest = after_digits(text);
        let Some(fraction) = rest.strip_prefix('.') else {
            return if rest.is_empty() && !text.is_empty() { Kind::Int } else { Kind::Str };
        };
        let rest = after_digits(fraction);
        let has_digits = text.len() - rest.len() > 1;
        let is_exponent = |power: &str| is_digits(power.strip_prefix(['+', '-']).unwrap_or(power));
        let ends_well = rest.is_empty() || rest.strip_prefix(['e', 'E']).is_some_and(is_exponent);
        if has_digits && ends_well { Kind::Real } else { Kind::Str }
    }

    /// The cell of a text that spells a value of this kind.
    #[inline]
    pub fn cell(self, text: &str, heap: &Heap) -> Result<Cell, Diagnostic> {
        match self {
            Kind::Bool => Ok(Cell::boolean(text.eq_ignore_ascii_case("true"))),
            Kind::Str => Ok(heap.string(&composed(text))),
            Kind::Int => match text.parse().ok().and_then(Cell::small_int) {
                Some(cell) => Ok(cell),
                None => Ok(heap.cell(&Value::Int(large_integer(text)?))),
            },
            Kind::Real => match text.parse().ok().and_then(Real::new) {
                Some(real) => Ok(heap.cell(&Value::Real(real))),
                None => Err(Diagnostic::error(format!("{} is too large for a real", cited(text)))
                    .with_help("a real has 64 bits, and is at most about 1.8e308")),
            },
        }
    }
}

fn large_integer(text: &str) -> Result<Int, Diagnostic> {
    let digits = text.trim_start_matches('-').len();
    if digits > MAX_DIGITS {
        let message = format!("this integer has {digits} digits; the limit is {MAX_DIGITS}");
        return Err(Diagnostic::error(message));
    }
    text.parse().map_err(|_| Diagnostic::error(format!("{} is not an integer", cited(text))))
}
