//! Sizes, times and counts as people write them on a command line.

use std::time::Duration;

/// Reads a size in bytes, such as `512M`, `512MB`, `1.5GiB` or `4096`. Units are powers of 1024.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let expected = || "write a size such as 512M or 2G".to_owned();
    let (number, unit) = split(text).ok_or_else(expected)?;
    let power = match unit.as_str() {
        "" | "b" => 0,
        "k" | "kb" | "ki" | "kib" => 1,
        "m" | "mb" | "mi" | "mib" => 2,
        "g" | "gb" | "gi" | "gib" => 3,
        "t" | "tb" | "ti" | "tib" => 4,
        _ => return Err(expected()),
    };
    match (number * 1024f64.powi(power)) as usize {
        0 => Err("the size must be at least one byte".to_owned()),
        bytes => Ok(bytes),
    }
}

/// Reads a time in seconds, such as `30` or `0.5`, or with a unit: `200ms`, `30s`, `5m`, `2h`.
pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    let expected = || "write a number of seconds, or a time such as 200ms, 5m or 2h".to_owned();
    let (number, unit) = split(text).ok_or_else(expected)?;
    let seconds = match unit.as_str() {
        "ms" => number / 1000.0,
        "" | "s" | "sec" => number,
        "m" | "min" => number * 60.0,
        "h" => number * 3600.0,
        _ => return Err(expected()),
    };
    if seconds == 0.0 {
        return Err("the time must be more than 0; leave the flag out for no limit".to_owned());
    }
    // Clocks overflow on times that nobody will wait for.
    Ok(Duration::from_secs_f64(seconds.min(u32::MAX.into())))
}

/// Reads a whole number, such as `5000`, `1_000_000`, `1e6`, `10k` or `2M`.
pub fn parse_count(text: &str) -> Result<u64, String> {
    if let Ok(count) = text.trim().replace('_', "").parse() {
        return Ok(count);
    }
    let expected = || "write a whole number such as 5000, 10k or 2M".to_owned();
    let (number, unit) = split(text).ok_or_else(expected)?;
    let count = match unit.as_str() {
        "" => number,
        "k" => number * 1e3,
        "m" => number * 1e6,
        "g" => number * 1e9,
        _ => return Err(expected()),
    };
    let is_whole = (count - count.round()).abs() < 1e-6;
    is_whole.then_some(count.round() as u64).ok_or_else(expected)
}

/// A number that is finite and not negative, and the letters after it in lower case.
fn split(text: &str) -> Option<(f64, String)> {
    let text = text.trim();
    let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let number: f64 = digits.trim_end().replace('_', "").parse().ok()?;
    (number.is_finite() && number >= 0.0).then(|| (number, text[digits.len()..].to_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        for text in ["512M", "512mb", "512 MiB", "0.5G", "536870912"] {
            assert_eq!(parse_size(text), Ok(512 << 20), "{text}");
        }
        for text in ["", "M", "-1M", "0", "1,5G", "12 parsecs", "inf", "1e999"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn times() {
        for text in ["90", "90s", "1.5m", "90000ms"] {
            assert_eq!(parse_seconds(text), Ok(Duration::from_secs(90)), "{text}");
        }
        assert_eq!(parse_seconds("1e300"), Ok(Duration::from_secs(u32::MAX.into())));
        for text in ["0", "-1", "NaN", "soon"] {
            assert!(parse_seconds(text).is_err(), "{text}");
        }
    }

    #[test]
    fn counts() {
        for text in ["1100000", "1_100_000", "1.1e6", "1100k", "1.1M"] {
            assert_eq!(parse_count(text), Ok(1_100_000), "{text}");
        }
        for text in ["1.5", "-3", "many"] {
            assert!(parse_count(text).is_err(), "{text}");
        }
    }
}
