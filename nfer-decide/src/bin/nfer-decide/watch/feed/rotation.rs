//! Works out which files hold a log's lines, after it was renamed, copied, truncated or compressed.
//!
//! It does not have to observe the rotation. A file that was being read is recognised by its inode
//! or by its bytes. The other candidates are the log's *siblings*, the files beside it with names
//! such as `app.log.1`. One whose first bytes are new to us was written and rotated between two
//! looks.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use nfer_core::Diagnostic;
use nfer_shell::folder_of;

use super::lane::{Input, Lane, Role};
use super::siblings::{Done, Sibling, Siblings};
use super::tail::{Fingerprint, Inode, Mark, Tail};

/// A file's dates may lag behind the clock by so much.
const CLOCK_STEP: Duration = Duration::from_millis(50);
/// If two looks are this close together, no file is assumed to have been written, rotated and
/// deleted in between.
const MOMENT: Duration = Duration::from_millis(100);
/// The most times that a folder is listed again because it keeps changing.
const MOST_TRIES: usize = 20;
/// How many times to wait a [`MOMENT`] for a missing file to turn up.
const MOST_WAITS: usize = 3;
/// How many more entries than there are siblings `done` may keep.
const SPARE_ENTRIES: usize = 8;

const KEEP_MORE: &str =
    "keep rotated files beside the log until they have been read, under names such as NAME.1";

pub struct Rotation {
    pub path: PathBuf,
    /// Where the path last led, through any links. Rotation takes place there.
    target: PathBuf,
    /// Set if the path is not watched for rotation. It is the log that this file was rotated from,
    /// or the path itself if no such log is named.
    pub archive_of: Option<PathBuf>,
    /// The rotated files that have been read, or that were there before the first run.
    pub done: Vec<Done>,
    siblings: Siblings,
    /// When the folder was last listed.
    listed: Option<SystemTime>,
    /// When the path was last looked at in this run.
    looked: Option<Instant>,
}

impl Rotation {
    pub fn new(path: &Path) -> Rotation {
        Rotation {
            path: path.to_owned(),
            target: path.to_owned(),
            archive_of: None,
            done: Vec::new(),
            siblings: Siblings::default(),
            listed: None,
            looked: None,
        }
    }

    /// Opens the log. If it `is_new`, having appeared since the first run began, its rotated files
    /// are read too. Otherwise they count as done. Rotation is watched only if the monitor
    /// `goes_on` past the present end of the log.
    pub fn open(&mut self, lanes: &mut Vec<Lane>, is_new: bool, goes_on: bool) -> io::Result<()> {
        if !goes_on {
            self.archive_of = Some(self.path.clone());
        }
        let opened = Tail::open(&self.path).map(|tail| lanes.push(self.lane_of_path(tail)));
        if self.archive_of.is_none() {
            let listing = self.list(lanes)?;
            match is_new {
                true => {
                    self.adopt(lanes, listing);
                    expect_cuts_between(lanes);
                }
                false => {
                    let old = listing.siblings.iter().filter(|it| listing.is_unknown(it, &[]));
                    self.done = old.map(Sibling::as_done).collect();
                }
            }
        }
        self.looked = Some(Instant::now());
        opened
    }

    fn lane_of_path(&mut self, tail: Tail) -> Lane {
        // Nothing is added to a compressed file, so its name need not be watched.
        if tail.is_packed() {
            self.archive_of.get_or_insert(self.path.clone());
        }
        Lane::of_file(tail, if self.archive_of.is_some() { Role::Rotated } else { Role::Current })
    }

    /// Finds the files of lanes that were saved.
    pub fn resume(
        &mut self,
        lanes: &mut Vec<Lane>,
        losses: &mut Vec<Diagnostic>,
    ) -> io::Result<()> {
        self.resolve();
        let beside = fs::read_dir(folder_of(&self.target)).into_iter().flatten().flatten();
        let beside = Vec::from_iter(beside.map(|entry| (inode_at(&entry.path()), entry.path())));
        for lane in lanes.iter_mut() {
            let Input::Gone(inode, mark) = &lane.input else { continue };
            let same = beside.iter().filter(|it| it.0 == Some(*inode) && mark.offset > 0);
            let named = Some(&self.path).filter(|_| lane.progress.role == Role::Current);
            for path in same
                .map(|it| &it.1)
                .filter(|&it| named.is_none() || *it != self.target)
                .chain(named)
            {
                let Ok(mut tail) = Tail::open(path) else { continue };
                // Under the log's own name, the same inode with other bytes shows a truncation.
                let is_truncated = Some(path) == named && tail.inode == *inode && !tail.is_packed();
                if tail.go_to(mark).unwrap_or(false) && mark.offset > 0 || is_truncated {
                    lane.input = Input::File(tail);
                    break;
                }
            }
        }
        self.reconcile(lanes, losses)
    }

    /// Checks whether the log has been rotated, and says whether that has added a lane.
    pub fn look(
        &mut self,
        lanes: &mut Vec<Lane>,
        is_truncated: bool,
        losses: &mut Vec<Diagnostic>,
    ) -> io::Result<bool> {
        let (current, count) =
            (lanes.iter().rfind(|it| it.progress.role == Role::Current), lanes.len());
        let is_replaced =
            || inode_at(&self.path) != current.and_then(Lane::tail).map(|it| it.inode);
        // A file that is still empty looks the same after it is filled, copied and emptied. So
        // until it has given a time, any change to the folder counts.
        let may_hide_one =
            || current.is_none_or(|it| it.progress.time.is_none()) && self.has_folder_changed();
        let now = Instant::now();
        if is_truncated || self.archive_of.is_none() && (is_replaced() || may_hide_one()) {
            self.reconcile(lanes, losses)?;
        }
        self.looked = Some(now);
        Ok(lanes.len() != count)
    }

    fn has_folder_changed(&self) -> bool {
        let changed = fs::metadata(folder_of(&self.target)).and_then(|it| it.modified()).ok();
        self.listed.is_none_or(|listed| changed.is_some_and(|it| it + CLOCK_STEP >= listed))
    }

    /// Takes note that a file has been read to its end.
    pub fn finish(&mut self, lane: &Lane) {
        let read = lane.place().filter(|(_, mark)| !mark.head.is_empty());
        self.done.extend(read.map(|(inode, mark)| Done::new(inode, mark.fingerprint)));
    }

    /// Whether neither the log nor a rotated file of it is left.
    pub fn has_vanished(&mut self) -> bool {
        !self.path.exists() && self.siblings.of(&self.target).is_empty()
    }

    fn resolve(&mut self) {
        let log = self.archive_of.as_ref().unwrap_or(&self.path);
        if let Ok(target) = log.canonicalize() {
            self.target = target;
        }
    }

    /// A consistent snapshot of the folder and the open files. It lists them until two listings in
    /// a row agree.
    fn list(&mut self, lanes: &mut [Lane]) -> io::Result<Listing> {
        let mut before = None;
        for _ in 0..MOST_TRIES {
            self.resolve();
            self.listed = Some(SystemTime::now());
            let siblings = self.siblings.of(&self.target);
            let (mut open, mut truncated) = (Vec::new(), Vec::new());
            for (at, lane) in lanes.iter_mut().enumerate() {
                let Input::File(tail) = &mut lane.input else { continue };
                open.push((tail.inode, tail.present_start()));
                truncated.extend((!tail.is_intact()?).then_some(at));
            }
            let listing = Listing { siblings, named: inode_at(&self.path), open, truncated };
            if before.as_ref() == Some(&listing) {
                break;
            }
            before = Some(listing);
        }
        Ok(before.unwrap_or_default())
    }

    /// Gives each file that holds unread lines a lane, in the order in which they were written.
    fn reconcile(&mut self, lanes: &mut Vec<Lane>, losses: &mut Vec<Diagnostic>) -> io::Result<()> {
        let current = lanes.iter().rfind(|it| it.progress.role == Role::Current);
        let last_read =
            current.and_then(Lane::place).map(|(inode, mark)| (inode, mark.fingerprint));
        let (mut has_gap, mut waits_left) = (false, MOST_WAITS);
        for _ in 0..MOST_TRIES {
            self.follow_name(lanes)?;
            let listing = self.list(lanes)?;
            listing.truncated.iter().rev().for_each(|&at| split_at_truncation(lanes, at));
            has_gap = self.looked.is_none_or(|looked| looked.elapsed() > MOMENT)
                && last_read.is_some_and(|it| {
                    Some(it.0) != listing.named && listing.has_gap_after(it, &self.done)
                });
            let current =
                lanes.iter().rfind(|it| it.progress.role == Role::Current && it.tail().is_some());
            let is_renamed_again = self.archive_of.is_none()
                && current.and_then(Lane::tail).map(|it| it.inode) != listing.named;
            // While files are being renumbered, one number is missing.
            if has_gap && waits_left > 0 {
                waits_left -= 1;
                std::thread::sleep(MOMENT);
            } else if listing.truncated.is_empty()
                && !is_renamed_again
                && self.find_copies(lanes, listing).is_some_and(|rest| self.adopt(lanes, rest))
            {
                break;
            }
        }
        if !close_missing_files(lanes, losses) && has_gap {
            let message =
                "while the monitor was behind, rotated files were deleted, so lines may be lost";
            losses.push(Diagnostic::warning(message).with_help(KEEP_MORE));
        }
        expect_cuts_between(lanes);
        Ok(())
    }

    /// Opens the file that the log's name now leads to, unless it has a lane already, and marks the
    /// other open lanes as rotated.
    fn follow_name(&mut self, lanes: &mut Vec<Lane>) -> io::Result<()> {
        let named = match (self.archive_of.is_none() && inode_at(&self.path).is_some())
            .then(|| Tail::open(&self.path))
        {
            Some(Err(error)) if error.kind() != ErrorKind::NotFound => return Err(error),
            opened => opened.and_then(Result::ok),
        };
        let mut has_lane = false;
        for Lane { input, progress, .. } in lanes.iter_mut() {
            let Input::File(tail) = input else { continue };
            let is_named = named.as_ref().is_some_and(|named| named.inode == tail.inode);
            if progress.role != Role::Closed {
                progress.role = if is_named { Role::Current } else { Role::Rotated };
            }
            has_lane |= is_named;
        }
        lanes.extend(named.filter(|_| !has_lane).map(|tail| self.lane_of_path(tail)));
        Ok(())
    }

    /// Lets each lane whose file is gone continue in a copy of it. Returns the listing with those
    /// copies marked as open, or `None` if the folder has changed meanwhile.
    fn find_copies(&mut self, lanes: &mut [Lane], mut listing: Listing) -> Option<Listing> {
        for lane in lanes.iter_mut().filter(|lane| !lane.progress.is_incomplete) {
            let Input::Gone(_, mark @ Mark { offset: 1.., .. }) = &lane.input else { continue };
            let unknown = listing.siblings.iter().filter(|it| listing.is_unknown(it, &self.done));
            let (unknown, mut found) = (Vec::from_iter(unknown), None);
            for sibling in unknown.iter().filter(|it| mark.fingerprint.is_prefix_of(&it.head)) {
                let mut tail = sibling.open()?;
                if tail.go_to(mark).unwrap_or(false) {
                    found = Some((tail, sibling.head.clone()));
                    break;
                }
            }
            if let Some((tail, head)) = found {
                listing.open.push((tail.inode, head));
                (lane.input, lane.progress.role) = (Input::File(tail), Role::Closed);
            } else {
                // A copy that ends before the mark holds nothing new, and must not be read from its start.
                let is_short = |it: &&Sibling| match it.head.len() < mark.fingerprint.0 {
                    true => it.head.iter().zip(&*mark.head).all(|(theirs, ours)| theirs == ours),
                    false => mark.fingerprint.is_prefix_of(&it.head),
                };
                self.done.extend(unknown.into_iter().filter(is_short).map(Sibling::as_done));
            }
        }
        Some(listing)
    }

    /// Adds a lane, in order of age, for each sibling that is new to us. Returns false if the
    /// folder has changed since it was listed.
    fn adopt(&mut self, lanes: &mut Vec<Lane>, mut listing: Listing) -> bool {
        let siblings =
            if self.archive_of.is_none() { listing.siblings.clone() } else { Vec::new() };
        for (number, sibling) in siblings.iter().enumerate() {
            if listing.is_unknown(sibling, &self.done) {
                let Some(tail) = sibling.open() else { return false };
                listing.open.push((tail.inode, sibling.head.clone()));
                let mut lane = Lane::of_file(tail, Role::Rotated);
                let is_later = |other: &Lane| {
                    let Some(tail) = other.tail() else { return false };
                    let head = listing.open.iter().find(|it| it.0 == tail.inode).map(|it| &it.1);
                    let is_it = |it: &Sibling| {
                        it.inode == tail.inode || !it.head.is_empty() && Some(&it.head) == head
                    };
                    other.progress.role == Role::Current || siblings[number + 1..].iter().any(is_it)
                };
                let at = lanes.iter().position(is_later);
                at.into_iter().for_each(|at| lanes[at].yield_to(&mut lane));
                lanes.insert(at.unwrap_or(lanes.len()), lane);
            }
        }
        // Forget the oldest done files that are gone. A few stay, since one listing may miss a file
        // that is being renamed.
        let mut excess = self.done.len().saturating_sub(listing.siblings.len() + SPARE_ENTRIES);
        self.done.retain(|done| {
            let goes = excess > 0 && !listing.siblings.iter().any(|sibling| done.is(sibling));
            excess -= usize::from(goes);
            !goes
        });
        true
    }
}

fn inode_at(path: &Path) -> Option<Inode> {
    fs::metadata(path).ok().filter(|it| it.is_file()).map(|it| Inode::of(&it))
}

/// Leaves a lane to finish the lines from before a truncation, and adds one for those after it.
fn split_at_truncation(lanes: &mut Vec<Lane>, at: usize) {
    let Some((inode, mark)) = lanes[at].place() else { return };
    let gone = Input::Gone(inode, mark.clone());
    let Input::File(tail) = std::mem::replace(&mut lanes[at].input, gone) else { return };
    let mut after = Lane::of_file(
        tail.rewound(),
        std::mem::replace(&mut lanes[at].progress.role, Role::Closed),
    );
    (after.progress.awaits_cut, lanes[at].is_drained) = (true, false);
    lanes.insert(at + 1, after);
}

/// Makes a lane wait for the one before it, if that file is closed or has not been started. It may
/// be a copy that ends within a line which the next file continues.
fn expect_cuts_between(lanes: &mut [Lane]) {
    for at in 1..lanes.len() {
        if lanes[at - 1].part.is_none() || lanes[at - 1].progress.role == Role::Closed {
            lanes[at].expect_cut();
        }
    }
}

/// Closes the lanes whose files were not found, and says whether that loses lines.
fn close_missing_files(lanes: &mut [Lane], losses: &mut Vec<Diagnostic>) -> bool {
    let mut is_loss = false;
    for at in 0..lanes.len() {
        let is_cut = lanes.get(at + 1).is_some_and(|next| next.progress.awaits_cut);
        let Lane { input: Input::Gone(_, mark), progress, .. } = &mut lanes[at] else { continue };
        // Old files are deleted in time, and one that had been read to its end is no loss.
        let was_read = progress.role == Role::Rotated && progress.was_at_end;
        if mark.offset > 0 && !was_read && !std::mem::replace(&mut progress.is_incomplete, true) {
            is_loss = true;
            let message = format!(
                "the file that was being read is gone, and no copy shows what it held after its first {} bytes, \
                 so lines may be lost",
                mark.offset
            );
            // After a truncation the next lane reports the loss, since its first bytes may show
            // that there is none.
            losses.extend((!is_cut).then(|| Diagnostic::warning(message).with_help(KEEP_MORE)));
        }
        progress.role = Role::Closed;
        if was_read {
            // With no mark left, nothing is looked for again.
            *mark = Mark::default();
        }
    }
    is_loss
}

/// A log's siblings, with the inode and the first bytes of each file that is open.
#[derive(Clone, Default, PartialEq)]
struct Listing {
    siblings: Vec<Sibling>,
    /// The file that the log's own name leads to.
    named: Option<Inode>,
    open: Vec<(Inode, Vec<u8>)>,
    /// The lanes whose files have been truncated.
    truncated: Vec<usize>,
}

impl Listing {
    /// Whether a file has lines, and is neither open nor done, nor a copy of a file that is.
    fn is_unknown(&self, sibling: &Sibling, done: &[Done]) -> bool {
        let is_open = |(inode, head): &(Inode, Vec<u8>)| {
            *inode == sibling.inode || head.starts_with(&sibling.head)
        };
        !sibling.head.is_empty()
            && !self.open.iter().any(is_open)
            && !done.iter().any(|it| it.is(sibling))
    }

    /// Whether a file that was written after the given one may have been deleted unread. Rotation
    /// deletes the oldest first, so that cannot be while the given one exists, unless a number is
    /// missing: `app.log.3` is there, but `app.log.2` is not.
    fn has_gap_after(&self, (inode, start): (Inode, Fingerprint), done: &[Done]) -> bool {
        let is_it = |it: &&Sibling| {
            start.is_prefix_of(&it.head)
                && (it.inode == inode || start.0 > 0 && !done.iter().any(|done| done.is(it)))
        };
        let Some(own) = self.siblings.iter().find(is_it) else { return start.0 > 0 };
        let newer = |number| self.siblings.iter().find(|it| it.number == Some(number));
        let numbers = 1..own.number.unwrap_or(0);
        // Some schemes give newer files greater numbers. Lesser numbers are then old files that we
        // have read, and a gap among them is no loss.
        let counts_back = numbers.end == 2
            || numbers.clone().filter_map(newer).any(|it| self.is_unknown(it, done));
        counts_back && numbers.into_iter().any(|number| newer(number).is_none())
    }
}
