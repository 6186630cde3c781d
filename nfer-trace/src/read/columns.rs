//! Finds the name and the time among a table's columns or a JSON object's fields. The other columns
//! hold keys.

use std::borrow::Cow;

use nfer_base::Diagnostic;
use nfer_base::interval::Symbol;
use nfer_base::suggest::did_you_mean;
use nfer_base::text::folded;
use nfer_base::wording::{cited, listed};

use super::options::TraceOptions;
use super::rows::{Rows, check_distinct};
use super::time::is_time_of_day;
use crate::number::is_number;
use crate::spreadsheet::{KEY_PREFIX, OWN_COLUMNS};

/// A role that a column may play.
struct Role {
    what: &'static str,
    option: &'static str,
    /// The usual headings, likeliest first.
    usual: &'static [&'static str],
    /// Headings that count only where there is no usual one.
    rarer: &'static [&'static str],
    /// What to do if no column plays it.
    otherwise: Option<&'static str>,
}

const NAME: Role = Role {
    what: "name",
    option: "‹name-column›",
    usual: &["name", "event", "label"],
    rarer: &["eventname", "eventtype"],
    otherwise: Some("if all are events of one name, give ‹name›"),
};
const TIME: Role = Role {
    what: "time",
    option: "‹time-column›",
    usual: &["time", "timestamp", "ts"],
    rarer: &["eventtime", "datetime", "date"],
    otherwise: Some("if there is only their order, give ‹time-format: row›"),
};
const START: Role = Role {
    what: "start",
    option: "‹time-column›",
    usual: &["start", "begin"],
    rarer: &["starttime"],
    otherwise: None,
};
const END: Role = Role {
    what: "end",
    option: "‹end-column›",
    usual: &["end"],
    rarer: &["endtime"],
    otherwise: None,
};
const MESSAGE: Role =
    Role {
        what: "message", option: "‹message-column›", usual: &[], rarer: &[], otherwise: None
    };

/// The columns that are not keys.
#[derive(Clone, Debug, Default)]
pub(super) struct Columns {
    /// Nothing, if the options or the patterns give the names.
    pub(super) name: Option<usize>,
    pub(super) message: Option<usize>,
    /// The columns that together hold the time or the start. There are none if the rows have no
    /// written times.
    pub(super) times: Vec<usize>,
    pub(super) end: Option<usize>,
    /// A column of dates beside one headed `time`, which may then hold times of day.
    pub(super) date: Option<usize>,
    /// The columns headed `year`, `month`, `date` and `day`, in that order, as far as there are any
    /// beside one headed `time`.
    calendar: Vec<usize>,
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
        let is_plain = options.chosen_columns().next().is_none()
            && !options.gives_names()
            && !options.lacks_times();
        if is_plain && headings.iter().take(3).eq(OWN_COLUMNS) {
            return Ok(Columns {
                name: Some(0),
                times: vec![1],
                end: Some(2),
                are_own: true,
                ..Columns::default()
            });
        }
        let mut search = ColumnFinder { headings, noun, taken: Vec::new(), doubts: Vec::new() };
        let name = search.given(options.name_column.as_deref(), &NAME)?;
        let mut times = Vec::new();
        for heading in search.time_headings(options) {
            times.extend(search.given(Some(heading), &TIME)?);
        }
        let end = search.given(options.end_column.as_deref(), &END)?;
        let message = search.given(options.message_column.as_deref(), &MESSAGE)?;
        let name =
            if name.is_some() || options.gives_names() { name } else { Some(search.usual(&NAME)?) };
        let (times, end) = match end {
            _ if !times.is_empty() || options.lacks_times() => (times, end),
            Some(_) if search.candidates(&START).is_empty() => (vec![search.usual(&TIME)?], end),
            Some(_) => (vec![search.usual(&START)?], end),
            None => search.usual_times().map(|(start, end)| (vec![start], end))?,
        };
        let is_clock = matches!(times[..], [time] if is_spelling_of(&headings[time], "time"));
        let beside = |word| {
            search.matching(|heading| is_clock && is_spelling_of(heading, word)).first().copied()
        };
        let calendar = ["year", "month", "date", "day"].into_iter().filter_map(beside).collect();
        let date = beside("date");
        Ok(Columns {
            name,
            message,
            times,
            end,
            date,
            calendar,
            are_own: false,
            doubts: search.doubts,
        })
    }

    /// Whether a column holds a key.
    pub(super) fn is_key(&self, column: usize) -> bool {
        ![self.name, self.end, self.message].contains(&Some(column))
            && !self.times.contains(&column)
    }

    /// The text of a row's time, if several cells hold it: those that `time-column` lists, or a
    /// time of day and the date beside it.
    pub(super) fn joined_time<'a>(
        &self,
        cell: impl Fn(usize) -> Cow<'a, str>,
        rows: &mut Rows,
    ) -> Option<String> {
        let join = |before: &[usize]| {
            let cells = before.iter().chain(&self.times).map(|&column| cell(column));
            cells.filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" ")
        };
        if self.times.len() > 1 {
            return Some(join(&[]));
        }
        let clock = self.calendar.first().map(|_| cell(self.times[0]))?;
        let needs_date =
            rows.clock.pattern().map_or(is_time_of_day(&clock), |_| !rows.clock.is_date(&clock));
        if needs_date {
            let with_date = join(self.date.as_slice());
            let is_enough = self.calendar == self.date.as_slice() || rows.clock.is_date(&with_date);
            return Some(if is_enough { with_date } else { join(&self.calendar) });
        }
        if let Some(date) = self.date.filter(|_| rows.clock.notation.is_none() && is_number(&clock))
        {
            let help = "a date joins a time that is written like 23:59:00; for others give a pattern, \
                        as in ‹time-format: %y%m%d %H%M%S›";
            rows.warn_once(help, || {
                format!("the date {} was read as data, not as time", cited(&cell(date)))
            });
        }
        None
    }
}

/// The keys that these columns hold. A heading such as `map.time` stands for the key `time`.
pub(super) fn keys_of(headings: &[String], columns: &[usize]) -> Result<Vec<Symbol>, Diagnostic> {
    let key = |heading: &str| heading.strip_prefix(KEY_PREFIX).unwrap_or(heading).into();
    let keys: Vec<Symbol> = columns.iter().map(|&column| key(&headings[column])).collect();
    check_distinct(&keys)?;
    Ok(keys)
}

/// How much these headings look like a header, from 0 to 2. One point is for a name and one for a
/// time, each of which a column or the options may supply.
pub(super) fn likeness(headings: &[String], options: &TraceOptions) -> usize {
    let search = ColumnFinder { headings, noun: "", taken: Vec::new(), doubts: Vec::new() };
    let offers = |given: Option<&str>, roles: &[Role]| {
        given.is_some_and(|given| !search.headed(given).is_empty())
            || roles.iter().any(|role| !search.candidates(role).is_empty())
    };
    let name = options.name_column.as_deref().or(options.message_column.as_deref());
    let time = search.time_headings(options).first().copied();
    usize::from(options.name.is_some() || offers(name, &[NAME]))
        + usize::from(options.lacks_times() || offers(time, &[TIME, START]))
}

/// Whether a heading is `word`, but for letter case and marks such as those in `Event_Name`.
fn is_spelling_of(heading: &str, word: &str) -> bool {
    folded(heading).bytes().filter(|byte| !b" _-@#".contains(byte)).eq(word.bytes())
}

struct ColumnFinder<'a> {
    headings: &'a [String],
    noun: &'a str,
    /// The columns that have a role already.
    taken: Vec<usize>,
    doubts: Vec<Diagnostic>,
}

impl ColumnFinder<'_> {
    fn matching(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        let free = (0..self.headings.len()).filter(|column| !self.taken.contains(column));
        free.filter(|&column| test(&self.headings[column])).collect()
    }

    /// The columns with this heading, or else with one that looks like it, as in another letter
    /// case.
    fn headed(&self, wanted: &str) -> Vec<usize> {
        let exact = self.matching(|heading| heading == wanted);
        match exact.is_empty() {
            true => self.matching(|heading| folded(heading) == folded(wanted)),
            false => exact,
        }
    }

    /// The headings that `time-column` names. `a,b` is a list of two, unless a column has just that
    /// heading.
    fn time_headings<'o>(&self, options: &'o TraceOptions) -> Vec<&'o str> {
        match options.time_column.as_deref() {
            Some(list) if list.contains(',') && self.headed(list).is_empty() => {
                list.split(',').map(str::trim).collect()
            }
            one => Vec::from_iter(one),
        }
    }

    /// The columns that might play a role, likeliest first.
    fn candidates(&self, role: &Role) -> Vec<usize> {
        let among = |words: &[&str]| -> Vec<usize> {
            let spelling = |word| self.matching(|heading| is_spelling_of(heading, word));
            words.iter().copied().flat_map(spelling).collect()
        };
        Some(among(role.usual))
            .filter(|usual| !usual.is_empty())
            .unwrap_or_else(|| among(role.rarer))
    }

    /// Takes the column that an option names for a role, if the option is set.
    fn given(&mut self, wanted: Option<&str>, role: &Role) -> Result<Option<usize>, Diagnostic> {
        let Some(wanted) = wanted else { return Ok(None) };
        let (noun, option) = (self.noun, role.option);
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
        let error = Diagnostic::error(format!("{option} is {}, but {problem}", cited(wanted)));
        let near = did_you_mean(wanted, self.headings.iter().map(String::as_str));
        Err(error.with_help(near.unwrap_or_else(|| self.offer())))
    }

    /// Advice that lists the headings.
    fn offer(&self) -> String {
        match self.headings {
            [] => format!("there are no {}s", self.noun),
            all => format!("the {}s are {}", self.noun, listed(all.iter().map(String::as_str))),
        }
    }

    /// Takes the column that has a usual heading for a role. Of several, the likeliest is taken
    /// with a warning if it is also the leftmost. Otherwise the choice is an error.
    fn usual(&mut self, role: &Role) -> Result<usize, Diagnostic> {
        let Role { what, option, usual, .. } = role;
        let candidates = self.candidates(role);
        let Some((&column, others)) = candidates.split_first() else {
            let usual = listed(usual.iter().copied());
            let error = Diagnostic::error(format!("there is no {} for the {what}", self.noun))
                .with_help(format!("call it one of {usual}, or give {option}"));
            return Err(role
                .otherwise
                .into_iter()
                .fold(error, Diagnostic::with_help)
                .with_help(self.offer()));
        };
        let heading = |&column: &usize| self.headings[column].as_str();
        let help = format!("say which holds the {what} with {option}");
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

    /// Takes the column of a time, or those of a start and an end. If the table has both, the
    /// leftmost decides.
    fn usual_times(&mut self) -> Result<(usize, Option<usize>), Diagnostic> {
        let first = |role| self.candidates(role).into_iter().min();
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
