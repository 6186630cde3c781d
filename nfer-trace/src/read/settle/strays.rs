//! Finds the lines of a log whose times cannot be right, as when a machine boots in 1970.
//!
//! A *stray* is a line whose time is over a day from those of both its neighbours, and not between
//! them. The first and the last line have only one neighbour, so they are trusted, with a warning
//! if they are over a year from it.

use nfer_base::Diagnostic;
use nfer_base::wording::{cited, counted};
use serde::{Deserialize, Serialize};

use crate::read::file::File;
use crate::read::marks::{DAY, Moment, Standing, YEAR};

pub(super) const STRAY: &str =
    "its events are kept, but it neither ends the trace nor moves the year";
const FIRST: &str =
    "the first line is trusted; if it is wrong, leave it out with ‹since› or ‹until›";
const LAST: &str = "the last line is trusted; if it is wrong, leave it out with ‹since› or ‹until›";

/// Follows the marked times of one log.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Strays {
    /// The last mark, with its line and its standing.
    last: Option<(Moment, usize, Standing)>,
    /// If the last mark was a stray, the time before it. A line that returns to near that time is
    /// no stray itself.
    before_stray: Option<Moment>,
    /// Whether the last mark was not the first.
    has_several: bool,
    /// The warning to give about the last mark if the log ends there.
    #[serde(skip)]
    if_last: Option<Diagnostic>,
}

impl Strays {
    /// For a log that joins a stream which has reached this time.
    pub(super) fn after(moment: Moment) -> Strays {
        Strays {
            last: Some((moment, 0, Standing::Ordinary)),
            has_several: true,
            ..Strays::default()
        }
    }

    pub(super) fn last_moment(&self) -> Option<Moment> {
        Some(self.last?.0)
    }

    /// Whether a time goes on from where the log was before the last line, which was a stray.
    pub(super) fn is_return(&self, moment: Moment) -> bool {
        self.before_stray.is_some_and(|before| !before.is_far_from(moment))
    }

    /// Marks the strays among the file's jumps, and warns of them. `upcoming` is the time of the
    /// next line of a stream if that is known, and `is_last` says that there is none.
    pub(super) fn judge(&mut self, file: &mut File, upcoming: Option<Moment>, is_last: bool) {
        let marks = file.batches.iter_mut().flat_map(|batch| {
            let lines_before = batch.lines_before;
            batch.marks.all.iter_mut().filter_map(move |mark| {
                Some((mark.moment?, lines_before + mark.line as usize, mark))
            })
        });
        let (mut marks, mut warnings, mut strays) = (marks.peekable(), Vec::new(), Vec::new());
        let warning = |(moment, line): (Moment, usize), how: &str, help| {
            let message = format!("the time {} lies over {how}", cited(&moment.to_string()));
            Diagnostic::warning(message).on_line(line).with_help(help)
        };
        while let Some((moment, line, mark)) = marks.next() {
            let next = marks.peek().map(|it| it.0).or(upcoming);
            let is_return = self.is_return(moment);
            (self.before_stray, self.if_last) = (None, None);
            if let (Standing::Jump, Some((before, earlier_line, standing))) =
                (mark.standing, self.last)
            {
                let is_lone = || before.until(moment).is_some_and(|gap| gap.abs() > YEAR);
                if !is_return && next.is_some_and(|next| is_stray([before, moment, next])) {
                    (mark.standing, self.before_stray) = (Standing::Stray, Some(before));
                    strays.push((moment, line));
                } else if standing != Standing::Stray && is_lone() {
                    let how = "a year from its neighbour's";
                    warnings.extend(
                        (!self.has_several).then(|| warning((before, earlier_line), how, FIRST)),
                    );
                    self.if_last = Some(warning((moment, line), how, LAST));
                }
            }
            self.has_several = self.last.replace((moment, line, mark.standing)).is_some();
        }
        if let [first, ref others @ ..] = strays[..] {
            let stray = warning(first, "a day from both its neighbours'", STRAY);
            let more = format!("the same holds for {}", counted(others.len(), "later line"));
            warnings.push(if others.is_empty() { stray } else { stray.with_help(more) });
        }
        warnings.extend(self.if_last.take_if(|_| is_last));
        warnings.into_iter().for_each(|warning| file.warn_once(warning));
    }
}

/// Whether the second of three successive times is far from both others, and not between them.
fn is_stray([before, own, after]: [Moment; 3]) -> bool {
    let (Some(first), Some(second)) = (before.until(own), own.until(after)) else { return false };
    let lacks_year = |moment| matches!(moment, Moment::Date(stamp) if stamp.year.is_none());
    // Without years, January, August and September are in order, although August is nearer going
    // back.
    let onward = first.rem_euclid(YEAR) + second.rem_euclid(YEAR);
    let is_between = match [before, own, after].into_iter().any(lacks_year) {
        true => onward < YEAR - DAY || first < 0 && second < 0 && first + second > -YEAR / 2,
        false => (first > 0) == (second > 0),
    };
    first.abs() > DAY && second.abs() > DAY && !is_between
}
