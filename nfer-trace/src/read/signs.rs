//! Finds contradictions in how times and numbers are written.
//!
//! A *sign* is a way of writing that the readers note, such as a date with an offset or a number
//! with a decimal comma. Each can be read by itself, but some pairs show that one of the two was
//! misread, as `1.234` beside `0,5` does.

use nfer_base::Diagnostic;
use nfer_base::wording::cited;
use serde::{Deserialize, Serialize};

use super::file::File;
use super::marks::Moment;
use super::time::{Clock, Stamp};

/// A way of writing a time or a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sign {
    WholeTime,
    DecimalTime,
    /// A time such as `1.7092512e+09`, whose last digits are not written.
    ShortenedTime,
    /// A date without an offset from UTC.
    LocalDate,
    /// A date whose offset is zero.
    UtcDate,
    /// A date with any other offset.
    ZonedDate,
    /// A number such as `1.5`, whose point cannot divide thousands.
    SurePoint,
    /// A number such as `1,5`.
    SureComma,
    /// A number such as `1.234`, read as a fraction.
    DoubtfulPoint,
    /// A number such as `1,234`, read as a fraction.
    DoubtfulComma,
    /// Digits such as `10.100.200`, read as one integer.
    GroupedByPoints,
    /// Digits such as `10,100,200`, read as one integer.
    GroupedByCommas,
}

impl Sign {
    /// The signs of dates, of which all but the first have an offset.
    pub(super) const DATES: &[Sign] = &[Sign::LocalDate, Sign::UtcDate, Sign::ZonedDate];

    #[inline]
    pub(super) fn of_date(stamp: &Stamp) -> Sign {
        match stamp.offset {
            None => Sign::LocalDate,
            Some(0) => Sign::UtcDate,
            Some(_) => Sign::ZonedDate,
        }
    }

    #[inline]
    pub(super) fn of_moment(moment: Moment) -> Sign {
        match moment {
            Moment::Date(stamp) => Sign::of_date(&stamp),
            Moment::Count(_) => Sign::DecimalTime,
        }
    }
}

/// Refuses times that cannot be compared, within a file or across files: dates with and without an
/// offset, or numbers without a unit beside dates or beside numbers that have one.
pub(super) fn check_clocks(files: &[File]) -> Result<(), Diagnostic> {
    use Sign::*;
    const NUMBERS: &[Sign] = &[WholeTime, DecimalTime, ShortenedTime];
    // The first example in any file of the signs that `signs` picks for that file's clock.
    let first = |signs: fn(&Clock) -> &'static [Sign]| {
        let mut files = files.iter().enumerate();
        files.find_map(|(at, file)| Some((at, file.signs.first(signs(&file.clock))?, &file.name)))
    };
    let refuse_both = |a, b, cause: &str, help: &str| {
        let Some((a, b)) = first(a).zip(first(b)) else { return Ok(()) };
        let ((_, (early_line, early), other), (_, (line, late), name)) = (a.min(b), a.max(b));
        let place = if other == name { String::new() } else { format!(" of {other}") };
        let message =
            format!("{late} does not go with {early} on line {early_line}{place}: {cause}");
        Err(Diagnostic::error(message).in_file(name).on_line(*line).with_help(help))
    };
    refuse_both(
        |clock| if clock.zone.is_none() { &[LocalDate] } else { &[] },
        |clock| if clock.zone.is_none() { &Sign::DATES[1..] } else { Sign::DATES },
        "only one has an offset from UTC",
        "give ‹timezone›, such as UTC or Europe/Paris, for the dates without one",
    )?;
    let help =
        "write all times alike, or say what the numbers count since 1970, as in ‹time-format: ms›";
    let bare: fn(&Clock) -> &'static [Sign] =
        |clock| if clock.tick.is_none() { NUMBERS } else { &[] };
    refuse_both(bare, |_| Sign::DATES, "one is a date and one a number", help)?;
    refuse_both(
        bare,
        |clock| if clock.tick.is_some() { NUMBERS } else { &[] },
        "only one has a unit",
        help,
    )
}

/// The line and the text of the first example of each sign.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Signs([Option<(usize, String)>; Sign::GroupedByCommas as usize + 1]);

impl Signs {
    /// Records an example, unless there is one.
    #[inline]
    pub(super) fn note(&mut self, sign: Sign, line: u32, text: &str) {
        self.0[sign as usize].get_or_insert_with(|| (line as usize, cited(text)));
    }

    /// Forgets the examples from this line on.
    pub(super) fn forget_from(&mut self, line: u32) {
        self.0.iter_mut().for_each(|example| _ = example.take_if(|it| it.0 >= line as usize));
    }

    /// Whether there is an example.
    #[inline]
    pub(super) fn has(&self, sign: Sign) -> bool {
        self.0[sign as usize].is_some()
    }

    /// Adds the signs of a later part of the file, which has this many lines before it.
    pub(super) fn absorb(&mut self, later: Signs, lines_before: usize) {
        for (first, later) in self.0.iter_mut().zip(later.0) {
            if first.is_none() {
                *first = later.map(|(line, text)| (lines_before + line, text));
            }
        }
    }

    /// Refuses a file that contradicts itself, and warns of readings that may surprise.
    pub(super) fn judge(&self, clock: &Clock) -> Result<Vec<Diagnostic>, Diagnostic> {
        use Sign::*;
        const MARK: &str = "give ‹decimal-mark: point› or ‹decimal-mark: comma›";
        let cause = "one of the marks may divide thousands";
        self.refuse_both(
            &[DoubtfulPoint],
            &[SureComma, DoubtfulComma, GroupedByPoints],
            cause,
            MARK,
        )?;
        self.refuse_both(&[DoubtfulComma], &[SurePoint, GroupedByCommas], cause, MARK)?;

        let mut warnings = Vec::new();
        let as_fraction = "a fraction, but its point may divide thousands";
        let as_integer = "one integer, but may be a version or a list";
        let keep = "give ‹decimal-mark› for a number, or put an apostrophe before text";
        for (doubt, proof, reading, help) in [
            (DoubtfulPoint, SurePoint, as_fraction, MARK),
            (GroupedByPoints, SureComma, as_integer, keep),
            (GroupedByCommas, SurePoint, as_integer, keep),
        ] {
            if let (Some((line, text)), false) = (self.first(&[doubt]), self.has(proof)) {
                let warning = Diagnostic::warning(format!("{text} was read as {reading}"));
                warnings.push(warning.on_line(*line).with_help(help));
            }
        }
        let scaled = clock.notation.is_none() && !clock.counts_ticks();
        if let (true, Some((line, text)), None) =
            (scaled, self.first(&[WholeTime]), self.first(&[DecimalTime]))
        {
            let message = format!("whole times such as {text} were read as seconds");
            let help = "if they count ticks already, leave out ‹time-unit›, or give the unit as ‹time-format›";
            warnings.push(Diagnostic::warning(message).on_line(*line).with_help(help));
        }
        if let Some((line, text)) = self.first(&[ShortenedTime]) {
            let message =
                format!("the time {text} does not show its last digits, and may have been rounded");
            let help = "export the times with all their digits";
            warnings.push(Diagnostic::warning(message).on_line(*line).with_help(help));
        }
        Ok(warnings)
    }

    fn first(&self, signs: &[Sign]) -> Option<&(usize, String)> {
        signs.iter().filter_map(|&sign| self.0[sign as usize].as_ref()).min()
    }

    fn refuse_both(
        &self,
        a: &[Sign],
        b: &[Sign],
        cause: &str,
        help: &str,
    ) -> Result<(), Diagnostic> {
        let (Some(a), Some(b)) = (self.first(a), self.first(b)) else { return Ok(()) };
        let ((early_line, early), (line, late)) = (a.min(b), a.max(b));
        let message = format!("{late} does not go with {early} on line {early_line}: {cause}");
        Err(Diagnostic::error(message).on_line(*line).with_help(help))
    }
}
