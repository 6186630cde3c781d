//! Reads times by a `strftime` pattern.
//!
//! The parser of `jiff` does not suit this. A pattern is tried at many places of a line, so a miss
//! must be cheap, and a leap second must be reported where `jiff` would change it silently.

use jiff::civil::Date;
use nfer_base::Diagnostic;
use nfer_base::wording::cited;

use super::abbreviation::Abbreviation;
use super::cursor::Cursor;
use super::stamp::Stamp;

const DIRECTIVES: &str = "YymdejHkIlMSfNLpPbBhaAzZs";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Item {
    Byte(u8),
    Spaces,
    /// `%.f`: a point and a fraction, or nothing.
    OptionalFraction,
    Directive(u8),
}

/// A parsed pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Strftime(Vec<Item>);

impl Strftime {
    pub(super) fn parse(pattern: &str) -> Result<Strftime, Diagnostic> {
        let refuse = |cause: String| Err(Diagnostic::error(format!("{} {cause}", cited(pattern))));
        let mut items = Vec::new();
        if let Err(directive) = add_items(pattern, &mut items) {
            return refuse(format!("has the unknown directive {}", cited(directive)));
        }
        let parsed = Strftime(items);
        let has = |letters| parsed.has(letters);
        let (year, month, day) = (has("Yy"), has("mbBh"), has("de"));
        let is_whole = has("s") || (year && has("j")) || (month && (day || year));
        if !is_whole && (year || month || day || has("j") || !has("HkIl")) {
            return refuse("needs a month and a day, or only a time of day".to_owned());
        }
        if has("Il") && !has("pP") {
            return refuse("has an hour of twelve, but no `%p` for AM or PM".to_owned());
        }
        Ok(parsed)
    }

    /// Whether the pattern has a directive with one of these letters.
    fn has(&self, letters: &str) -> bool {
        letters.bytes().any(|letter| self.0.contains(&Item::Directive(letter)))
    }

    /// Whether a match may start in the middle of a word or a number.
    pub(crate) fn starts_with_text(&self) -> bool {
        matches!(self.0[0], Item::Byte(_) | Item::Spaces)
    }

    /// The directive that the pattern lacks for the text that follows a time, if that text would
    /// change it.
    pub(crate) fn lacks(&self, after: &str, has_zone: bool) -> Option<&'static str> {
        super::layouts::directive_for(after).filter(|&directive| match directive {
            "%p" => !self.has("pP"),
            _ => !has_zone && !self.has("zZs"),
        })
    }

    /// The time that starts at this place, and where it ends.
    pub(crate) fn read(&self, text: &str, at: usize) -> Option<(Stamp, usize)> {
        let (mut cursor, mut stamp) = (Cursor::new(text, at), Stamp::default());
        let (mut half, mut ordinal, mut has_day) = (None, None, false);
        let is_packed = |index: usize| matches!(self.0.get(index), Some(Item::Directive(_)));
        for (index, &item) in self.0.iter().enumerate() {
            let text = &mut cursor;
            // Numbers with nothing between them have all their digits.
            let is_padded = is_packed(index + 1) || (index > 0 && is_packed(index - 1));
            let field = |text: &mut Cursor| match is_padded {
                true => text
                    .pair()
                    .or_else(|| text.field().filter(|_| text.peek().is_ascii_alphabetic())),
                false => text.field(),
            };
            match item {
                Item::Byte(byte) => _ = text.eat(&[byte])?,
                Item::Spaces => text.spaces()?,
                Item::OptionalFraction => {
                    text.attempt(|text| text.eat(b".").and_then(|_| text.fraction(&mut stamp)));
                }
                Item::Directive(letter) => {
                    if b"ekl".contains(&letter) {
                        text.spaces();
                    }
                    match letter {
                        b'Y' => stamp.year = Some(text.digits(4, 4)?),
                        b'y' => {
                            let year = text.digits(2, 2)?;
                            stamp.year = Some(year + if year < 69 { 2000 } else { 1900 });
                        }
                        b'm' => stamp.month = field(text).filter(|&month| month > 0)?,
                        b'b' | b'B' | b'h' => stamp.month = text.month_name()?,
                        b'd' | b'e' => (stamp.day, has_day) = (field(text)?, true),
                        b'j' => ordinal = Some(text.digits(1, 3)?),
                        b'a' | b'A' => _ = text.weekday()?,
                        b'H' | b'k' => stamp.hour = field(text)?,
                        b'I' | b'l' => stamp.hour = field(text).filter(|&hour| hour <= 12)?,
                        b'M' => stamp.minute = field(text)?,
                        b'S' => stamp.second = field(text)?,
                        b'f' | b'N' => _ = text.fraction(&mut stamp)?,
                        b'L' => stamp.nanosecond = 1_000_000 * i32::from(text.number(1, 3)?),
                        b'p' | b'P' => half = Some(text.meridiem()?),
                        b'z' => {
                            let offset = text.eat(b"Zz").map(|_| 0).or_else(|| text.offset())?;
                            (stamp.offset, stamp.abbreviation) = (Some(offset), None);
                        }
                        b'Z' => stamp.set_zone(Abbreviation::of(text.capitals()?)),
                        _ => (stamp, has_day) = (since_1970(text)?, true),
                    }
                }
            }
        }
        if let Some(half) = half.filter(|_| stamp.hour <= 12) {
            stamp.hour = stamp.hour % 12 + half;
        }
        match (ordinal, stamp.year) {
            (Some(day), Some(year)) => {
                stamp.set_date(Date::new(year, 1, 1).ok()?.with().day_of_year(day).build().ok()?);
            }
            _ if stamp.month > 0 && !has_day => stamp.day = 1,
            _ => {}
        }
        let ends_in_number = is_packed(self.0.len() - 1) && cursor.peek().is_ascii_digit();
        (!ends_in_number).then_some((stamp, cursor.at))
    }
}

fn since_1970(text: &mut Cursor) -> Option<Stamp> {
    Stamp::since_1970(str::from_utf8(text.take_while(u8::is_ascii_digit)).ok()?.parse().ok()?)
}

/// Parses a pattern onto the end of `items`. It fails with the first unknown directive.
fn add_items<'p>(pattern: &'p str, items: &mut Vec<Item>) -> Result<(), &'p str> {
    let mut at = 0;
    while let Some(&byte) = pattern.as_bytes().get(at) {
        at += 1;
        if byte != b'%' {
            match byte.is_ascii_whitespace() {
                true if items.last() == Some(&Item::Spaces) => {}
                true => items.push(Item::Spaces),
                false => items.push(Item::Byte(byte)),
            }
            continue;
        }
        // Padding and widths matter only for writing.
        let rest =
            pattern[at..].trim_start_matches(|c: char| c.is_ascii_digit() || "-_^:.".contains(c));
        let end = pattern.ceil_char_boundary(pattern.len() - rest.len() + 1);
        let directive = &pattern[at - 1..end];
        at = end;
        match rest.chars().next() {
            Some('f') if directive.contains('.') => items.push(Item::OptionalFraction),
            Some('%') => items.push(Item::Byte(b'%')),
            Some('n' | 't') => add_items(" ", items)?,
            Some('F') => add_items("%Y-%m-%d", items)?,
            Some('D') => add_items("%m/%d/%y", items)?,
            Some('T') => add_items("%H:%M:%S", items)?,
            Some('R') => add_items("%H:%M", items)?,
            Some('r') => add_items("%I:%M:%S %p", items)?,
            Some('c') => add_items("%a %b %e %T %Y", items)?,
            Some(letter) if DIRECTIVES.contains(letter) => {
                items.push(Item::Directive(letter as u8))
            }
            _ => return Err(directive),
        }
    }
    Ok(())
}

/// The error for a date with several readings at the start of `text`. It offers each valid one.
pub(crate) fn unclear(text: &str) -> Diagnostic {
    const ORDERS: [&str; 10] = [
        "%y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%d/%m/%Y", "%m/%d/%Y", "%d/%b/%y", "%y/%b/%d",
        "%b/%d/%y", "%d/%m", "%m/%d",
    ];
    const GAPS: [&str; 9] = [" ", ", ", ",", "T", "-", "_", ":", " - ", "|"];
    const CLOCKS: [&str; 5] = ["%H:%M:%S", "%H:%M", "%H%M%S", "%H.%M.%S", "%H-%M-%S"];
    let mark = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric());
    let mark = mark.get(..1).filter(|_| text.len() - mark.len() <= 3).unwrap_or("");
    let length = |pattern: &str| {
        let mut items = Vec::new();
        add_items(pattern, &mut items).ok()?;
        let (stamp, end) = Strftime(items).read(text, 0)?;
        stamp.check().ok().map(|()| end)
    };
    let extended = |pattern: String, more: Vec<String>| {
        let longer = more.into_iter().map(|more| format!("{pattern}{more}"));
        longer
            .rev()
            .filter(|it| length(it).is_some())
            .max_by_key(|it| length(it))
            .unwrap_or(pattern)
    };
    let readings = ORDERS.iter().filter_map(|order| {
        let clocks = GAPS.iter().flat_map(|gap| CLOCKS.map(|clock| format!("{gap}{clock}")));
        let mut pattern = extended(order.replace('/', mark), clocks.collect());
        for more in [[".%f", ",%f"], [" %p", "%p"], [" %z", "%z"]] {
            pattern = extended(pattern, more.map(String::from).into());
        }
        let pattern = if pattern.contains("%p") { pattern.replace("%H", "%I") } else { pattern };
        Some((length(&pattern)?, pattern))
    });
    let readings: Vec<_> = readings.collect();
    let longest = readings.iter().map(|reading| reading.0).max();
    let error = Diagnostic::error(format!(
        "the time {} does not start with a year of four digits, so its day and month could be swapped",
        cited(&text[..longest.unwrap_or(text.len())])
    ));
    let mut offers = Vec::new();
    for (_, pattern) in readings.iter().filter(|reading| Some(reading.0) == longest) {
        let date = Strftime::parse(pattern).ok().and_then(|it| it.read(text, 0)).map(|it| it.0);
        offers.extend(date.and_then(|stamp| {
            let day =
                stamp.date()?.strftime(if stamp.year.is_some() { "%-d %B %Y" } else { "%-d %B" });
            Some(format!("for {day}, give ‹time-format: {pattern}›"))
        }));
    }
    if offers.is_empty() {
        offers.push("say how it is written, as in ‹time-format: %d/%m/%Y %H:%M:%S›".to_owned());
    }
    offers.into_iter().fold(error, Diagnostic::with_help)
}
