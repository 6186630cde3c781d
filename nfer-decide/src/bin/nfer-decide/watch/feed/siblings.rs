//! Finds the files that a log has been rotated to, by their names and their first bytes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use nfer_shell::folder_of;
use nfer_trace::rows::PACKED;
use serde::{Deserialize, Serialize};

use super::tail::{Fingerprint, Inode, Tail};

/// A file beside a log, with a name that rotation could have given it.
#[derive(Clone, Debug, PartialEq)]
pub struct Sibling {
    path: PathBuf,
    pub inode: Inode,
    /// Its first bytes, after any decompression.
    pub head: Vec<u8>,
    is_packed: bool,
    /// The 3 of `app.log.3.gz`.
    pub number: Option<u32>,
    modified: Option<SystemTime>,
}

impl Sibling {
    pub fn as_done(&self) -> Done {
        Done::new(self.inode, Fingerprint::of(&self.head))
    }

    /// Opens it, unless its name leads to another file by now.
    pub fn open(&self) -> Option<Tail> {
        Tail::open(&self.path).ok().filter(|tail| tail.inode == self.inode)
    }
}

/// A file that needs no more reading.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Done {
    inode: Inode,
    fingerprint: Fingerprint,
}

impl Done {
    pub fn new(inode: Inode, fingerprint: Fingerprint) -> Done {
        Done { inode, fingerprint }
    }

    /// Whether a sibling is this file, which may have grown since, or a copy of it.
    pub fn is(&self, other: &Sibling) -> bool {
        (other.inode == self.inode || other.head.len() == self.fingerprint.0)
            && self.fingerprint.is_prefix_of(&other.head)
    }
}

/// What rotation has added to the name of `log` to make `other`, if it could have.
///
/// For `app.log`, those are names such as `app.log.1`, `app.log-20240301.gz`, `app.log.old`, `app.1.log`
/// and `app-2024-03-01.log`. But `app-2.log` is more likely the log of another process.
pub fn rotation_of<'n>(log: &Path, other: &'n Path) -> Option<&'n str> {
    let (name, full) = (log.file_name()?.to_str()?, other.file_name()?.to_str()?);
    let mut packed = PACKED.iter().filter_map(|it| full.strip_suffix(it));
    let plain = packed.next().unwrap_or(full);
    let is_stamp = |added: &&str| {
        let is_of_stamp = |c: char| c.is_ascii_digit() || "._-:TZ".contains(c);
        added.starts_with(['.', '_', '-'])
            && added.contains(char::is_numeric)
            && added.chars().all(is_of_stamp)
    };
    let after = plain.strip_prefix(name).filter(|it| is_stamp(it) || ["", ".old"].contains(it));
    let within = || {
        let (stem, extension) = name.split_at(name.rfind('.')?);
        let added = plain.strip_prefix(stem)?.strip_suffix(extension).filter(is_stamp)?;
        (added.starts_with('.') || added.len() > 6).then_some(added)
    };
    after.or_else(within).filter(|_| full != name && log.parent() == other.parent())
}

/// A file with its length and its date, which change when it does.
type Version = (Inode, u64, Option<SystemTime>);

/// Lists a log's siblings, and reads the first bytes only of those that have changed.
#[derive(Default)]
pub struct Siblings {
    seen: HashMap<Version, (Vec<u8>, bool)>,
}

impl Siblings {
    /// The siblings, the oldest first. While a file is being compressed, the plain one comes before
    /// the compressed one.
    pub fn of(&mut self, log: &Path) -> Vec<Sibling> {
        let (mut before, mut all) = (std::mem::take(&mut self.seen), Vec::new());
        for entry in fs::read_dir(folder_of(log)).into_iter().flatten().flatten() {
            let path = log.with_file_name(entry.file_name());
            let Some(added) = rotation_of(log, &path) else { continue };
            let number =
                added.strip_prefix('.').filter(|it| it.len() < 5).and_then(|it| it.parse().ok());
            let Some(found) = fs::metadata(&path).ok().filter(|it| it.is_file()) else { continue };
            let (inode, modified) = (Inode::of(&found), found.modified().ok());
            let key = (inode, found.len(), modified);

            let Some(start) = before.remove(&key).or_else(|| start_of(&path, inode).ok()?) else {
                continue;
            };
            let (head, is_packed) = self.seen.entry(key).or_insert(start).clone();
            all.push(Sibling { path, inode, head, is_packed, number, modified });
        }
        // Compressing a file may give it a new date, so numbers are the better guide: a greater one
        // is older. Dates are used if a file has no number, or if the plain file with the least
        // number is not the newest.
        let plain = || all.iter().filter(|it| !it.is_packed);
        let counts_back = all.iter().all(|it| it.number.is_some())
            && plain().min_by_key(|it| it.number).map(|it| it.modified)
                == plain().map(|it| it.modified).max();
        all.sort_by_key(|it| {
            (it.modified.filter(|_| !counts_back), std::cmp::Reverse(it.number), it.is_packed)
        });
        all
    }
}

/// A file's first bytes and whether it is compressed, unless the path names another file by now.
fn start_of(path: &Path, inode: Inode) -> io::Result<Option<(Vec<u8>, bool)>> {
    let tail = Tail::open(path)?;
    let (is_same, is_packed) = (tail.inode == inode, tail.is_packed());
    let (start, outcome) = tail.read_start();
    // A damaged compressed file is used as far as it can be read. But if the plain file is still
    // there, the compression is probably under way, so the file is left out.
    outcome.or_else(|error| if path.with_extension("").exists() { Err(error) } else { Ok(()) })?;
    Ok(Some((start, is_packed)).filter(|_| is_same))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_of_rotation_are_told_from_those_of_other_files() {
        let is_rotation = |name: &str| {
            rotation_of(Path::new("logs/app.log"), &Path::new("logs").join(name)).is_some()
        };
        let rotated = "app.log.1 app.log.12.gz app.log-20240301 app.log.2024-03-01T10.zst app.log.old \
                       app.log.gz app.1.log app-2024-03-01.log app.20240301.log.gz";
        let others = "app.log app.log2 app.log.state app.log.lock app-2.log app2.log app-error.log web.log.1";
        assert_eq!(rotated.split_whitespace().find(|name| !is_rotation(name)), None);
        assert_eq!(others.split_whitespace().find(|name| is_rotation(name)), None);
    }
}
