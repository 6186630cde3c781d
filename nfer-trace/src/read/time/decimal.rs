//! Decimal numbers, read exactly.

/// The number `digits` × 10^`power`.
pub(super) struct Decimal {
    digits: u128,
    power: i64,
}

pub(super) enum Inexact {
    TooLarge,
    TooFine,
}

impl Decimal {
    /// Parses a number without a sign. Too many digits saturate, which [`times`](Self::times) then
    /// refuses.
    pub(super) fn parse(text: &str) -> Option<Decimal> {
        let (number, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let all = || whole.bytes().chain(fraction.bytes());
        if all().next().is_none() || !all().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let digits = whole.bytes().chain(fraction.bytes()).fold(0u128, |number, digit| {
            number.saturating_mul(10).saturating_add((digit - b'0').into())
        });
        Some(Decimal {
            digits,
            power: i64::from(power.parse::<i32>().ok()?) - fraction.len() as i64,
        })
    }

    /// The number multiplied by `factor`, if that is a whole number and fits.
    pub(super) fn times(&self, factor: u64) -> Result<u128, Inexact> {
        let fault = || if self.power < -9 { Inexact::TooFine } else { Inexact::TooLarge };
        let product = self.digits.checked_mul(factor.into()).filter(|&n| n < u128::MAX);
        let scale = u32::try_from(self.power.abs()).ok().and_then(|n| 10u128.checked_pow(n));
        let (product, scale) = product.zip(scale).ok_or_else(fault)?;
        match self.power {
            0.. => product.checked_mul(scale).ok_or(Inexact::TooLarge),
            _ if product.is_multiple_of(scale) => Ok(product / scale),
            _ => Err(Inexact::TooFine),
        }
    }
}

/// What E notation shows about a time that is written with fewer digits than it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rounding {
    Unlikely,
    /// As in `1.7092512e+09`, which is also how some languages print the exact number.
    Possible,
    /// As in `1.70929e+12`: spreadsheets and `printf` keep six digits at most.
    Evident,
}

impl Rounding {
    pub(super) fn of(number: &str) -> Rounding {
        let parts = number.split_once("e+").or_else(|| number.split_once("E+"));
        let Some((digits, Ok(power))) = parts.map(|(digits, power)| (digits, power.parse())) else {
            return Rounding::Unlikely;
        };
        let decimals: usize = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        match (decimals, power) {
            _ if decimals >= power || digits.starts_with('0') => Rounding::Unlikely,
            (4..=5, _) | (1..=3, 9..) => Rounding::Evident,
            (6.., _) | (0, 9..) => Rounding::Possible,
            _ => Rounding::Unlikely,
        }
    }
}
