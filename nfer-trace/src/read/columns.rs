//! Finds the name and the time among a table's columns or a JSON object's fields.

use super::options::TraceOptions;
use crate::spreadsheet::OWN_COLUMNS;
use nfer_base::Diagnostic;
use nfer_base::suggest::did_you_mean;
use nfer_base::text::{cited, listed};

/// A part that a column may play.
struct Part {
    what: &'static str,
    flag: &'static str,
    /// The usual headings, likeliest first.
    usual: &'static [&'static str],
    /// Headings that count only where there is no usual one.
    rarer: &'static [&'static str],
}

const NAME: Part = Part {
    what: "name",
    flag: "‹name-column›",
    usual: &["name", "event", "label"],
    rarer: &["eventname", "eventtype"],
};
const TIME: Part = Part {
    what: "time",
    flag: "‹time-column›",
    usual: &["time", "timestamp", "ts"],
    rarer: &["eventtime", "datetime", "date"],
};
const START: Part = Part {
    what: "start",
    flag: "‹time-column›",
    usual: &["start", "begin"],
    rarer: &["starttime"],
};
const END: Part =
    Part { what: "end", flag: "‹end-column›", usual: &["end"], rarer: &["endtime"] };

/// The columns that are not keys.
#[derive(Clone, Debug)]
pub(super) struct Columns {
    pub(super) name: usize,
    pub(super) start: usize,
    pub(super) end: Option<usize>,
    /// A column of dates beside one headed `time`, which may then hold times of day.
    pub(super) date: Option<usize>,
    /// Whether the headings start as those of our own output do.
    pub(super) are_own: bool,
    /// Warnings about choices between likely columns, without their place.
    pub(super) doubts: Vec<Diagnostic>,
}

impl Columns {
    /// Finds the columns. Messages call one a `noun`.
    pub(super) fn find(
        headings: &[String],
        noun: &str,
        options: &TraceOptions,
    ) -> Result<Columns, Diagnostic> {
        if headings.iter().take(3).eq(OWN_COLUMNS) && options.columns() == [None; 3] {
            return Ok(Columns {
                name: 0,
                start: 1,
                end: Some(2),
                date: None,
                are_own: true,
                doubts: Vec::new(),
            });
        }
        let mut search = Search { headings, noun, taken: Vec::new(), doubts: Vec::new() };
        let [name, time, end] = options.columns();
        let (name, time, end) =
            (search.given(name, &NAME)?, search.given(time, &TIME)?, search.given(end, &END)?);
        let name = name.map_or_else(|| search.usual(&NAME), Ok)?;
        let (start, end) = match (time, end) {
            (Some(time), end) => (time, end),
            (None, Some(end)) if search.candidates(&START).is_empty() => {
                (search.usual(&TIME)?, Some(end))
            }
            (None, Some(end)) => (search.usual(&START)?, Some(end)),
            (None, None) => search.usual_times()?,
        };
        let dates = search.matching(|heading| is_spelling_of(heading, "date"));
        let date = dates.first().copied().filter(|_| is_spelling_of(&headings[start], "time"));
        Ok(Columns { name, start, end, date, are_own: false, doubts: search.doubts })
    }

    /// Whether a column holds a key.
    pub(super) fn is_key(&self, column: usize) -> bool {
        column != self.name && column != self.start && Some(column) != self.end
    }
}

/// How many of a name and a time these headings offer.
pub(super) fn likeness(headings: &[String], options: &TraceOptions) -> usize {
    let search = Search { headings, noun: "", taken: Vec::new(), doubts: Vec::new() };
    let offers = |given: &Option<String>, parts: &[Part]| {
        given.as_ref().is_some_and(|given| !search.headed(given).is_empty())
            || parts.iter().any(|part| !search.candidates(part).is_empty())
    };
    usize::from(offers(&options.name_column, &[NAME]))
        + usize::from(offers(&options.time_column, &[TIME, START]))
}

/// Whether a heading is `word`, but for letter case and marks such as those in `Event_Name`.
fn is_spelling_of(heading: &str, word: &str) -> bool {
    let letters = heading.bytes().filter(|byte| !b" _-@#".contains(byte));
    letters.map(|byte| byte.to_ascii_lowercase()).eq(word.bytes())
}

struct Search<'a> {
    headings: &'a [String],
    noun: &'a str,
    taken: Vec<usize>,
    doubts: Vec<Diagnostic>,
}

impl Search<'_> {
    fn matching(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        let free = (0..self.headings.len()).filter(|column| !self.taken.contains(column));
        free.filter(|&column| test(&self.headings[column])).collect()
    }

    /// The columns with this heading, or else with it in another letter case.
    fn headed(&self, wanted: &str) -> Vec<usize> {
        let exact = self.matching(|heading| heading == wanted);
        match exact.is_empty() {
            true => self.matching(|heading| heading.to_lowercase() == wanted.to_lowercase()),
            false => exact,
        }
    }

    /// The columns that might play a part, likeliest first.
    fn candidates(&self, part: &Part) -> Vec<usize> {
        let among = |words: &[&str]| -> Vec<usize> {
            let spelling = |word| self.matching(|heading| is_spelling_of(heading, word));
            words.iter().copied().flat_map(spelling).collect()
        };
        Some(among(part.usual))
            .filter(|usual| !usual.is_empty())
            .unwrap_or_else(|| among(part.rarer))
    }

    fn given(&mut self, wanted: Option<&str>, part: &Part) -> Result<Option<usize>, Diagnostic> {
        let Some(wanted) = wanted else { return Ok(None) };
        let (noun, flag) = (self.noun, part.flag);
        let problem = match self.headed(wanted)[..] {
            [column] => {
                self.taken.push(column);
                return Ok(Some(column));
            }
            [] if self.taken.iter().any(|&column| self.headings[column] == wanted) => {
                format!("that {noun} is in use already")
            }
            [] => format!("there is no such {noun}"),
            _ => format!("there is more than one such {noun}"),
        };
        let error = Diagnostic::error(format!("{flag} is {}, but {problem}", cited(wanted)));
        let near = did_you_mean(wanted, self.headings.iter().map(String::as_str));
        Err(error.with_help(near.unwrap_or_else(|| self.offer())))
    }

    fn offer(&self) -> String {
        match self.headings {
            [] => format!("there are no {}s", self.noun),
            all => format!("the {}s are {}", self.noun, listed(all.iter().map(String::as_str))),
        }
    }

    /// Of several candidates, the likeliest is taken only if it also comes first.
    fn usual(&mut self, part: &Part) -> Result<usize, Diagnostic> {
        let Part { what, flag, usual, .. } = part;
        let candidates = self.candidates(part);
        let Some((&column, others)) = candidates.split_first() else {
            let usual = listed(usual.iter().copied());
            return Err(Diagnostic::error(format!("there is no {} for the {what}", self.noun))
                .with_help(format!("call it one of {usual}, or give {flag}"))
                .with_help(self.offer()));
        };
        let heading = |&column: &usize| self.headings[column].as_str();
        let help = format!("say which holds the {what} with {flag}");
        if others.iter().any(|other| *other < column || heading(other) == heading(&column)) {
            let all = listed(candidates.iter().map(heading));
            let message = format!("more than one {} could be the {what}: {all}", self.noun);
            return Err(Diagnostic::error(message).with_help(help));
        }
        if !others.is_empty() {
            let (chosen, others) = (cited(heading(&column)), listed(others.iter().map(heading)));
            let message = format!("{chosen} was read as the {what}, and {others} as data");
            self.doubts.push(Diagnostic::warning(message).with_help(help));
        }
        self.taken.push(column);
        Ok(column)
    }

    /// A time, or a start and an end: whichever comes first.
    fn usual_times(&mut self) -> Result<(usize, Option<usize>), Diagnostic> {
        let first = |part| self.candidates(part).into_iter().min();
        let (time, start) = (first(&TIME), first(&END).and(first(&START)));
        let is_usual = |column: usize| {
            TIME.usual.iter().any(|word| is_spelling_of(&self.headings[column], word))
        };
        let time = time.filter(|&time| start.is_none() || is_usual(time));
        let are_intervals = start.is_some_and(|start| time.is_none_or(|time| start < time));
        if let (Some(time), Some(start)) = (time, start) {
            let (rows, data) = if are_intervals { ("intervals", time) } else { ("events", start) };
            let message =
                format!("these were read as {rows}, with {} as data", cited(&self.headings[data]));
            let help = "give ‹time-column› for events, and ‹end-column› too for intervals";
            self.doubts.push(Diagnostic::warning(message).with_help(help));
        }
        match are_intervals {
            true => Ok((self.usual(&START)?, Some(self.usual(&END)?))),
            false => Ok((self.usual(&TIME)?, None)),
        }
    }
}
