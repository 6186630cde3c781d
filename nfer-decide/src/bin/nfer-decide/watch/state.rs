//! `--state`: the file from which a monitor goes on after a stop or a crash.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use nfer_base::wording::cited;
use nfer_core::Diagnostic;
use nfer_core::service::SavedMonitor;
use nfer_shell::{cannot_write, folder_of};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use xxhash_rust::xxh3::xxh3_64;

use super::feed::SavedSources;
use super::outlet::SavedOutlet;
use super::wall::SavedClock;

const FORMAT: &str = "nfer-monitor-state";
const VERSION: u64 = 1;

/// What must be unchanged for a state to be resumed: options and hashes, each under the name that
/// an error message uses for it.
pub type Identity = BTreeMap<String, String>;

/// The outer object of the file, which is checked before the state in it is parsed.
#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: &'a str,
    version: u64,
    /// The hash of the text of `state`.
    checksum: Option<&'a str>,
    #[serde(borrow)]
    state: Option<&'a RawValue>,
}

/// A consistent snapshot: the monitor has seen exactly the lines before the saved position in each
/// log.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    pub sources: SavedSources,
    pub monitor: SavedMonitor,
    pub clock: Option<SavedClock>,
}

/// The part of a state that is updated even without a new checkpoint.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Standing {
    pub outlet: SavedOutlet,
    /// Whether the run had not ended cleanly, and so may have read past the checkpoint.
    pub is_running: bool,
    /// Whether the run has lost lines or left out late rows, and has not yet reported that by its
    /// exit status.
    pub is_in_doubt: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct State<I, C> {
    identity: I,
    standing: Standing,
    checkpoint: C,
}

pub struct StateFile {
    path: PathBuf,
    identity: Identity,
    checkpoint: Option<Box<RawValue>>,
    /// Keeps a second monitor off the state for as long as it is open.
    _lock: File,
}

/// The state, and the two files beside it: its lock, and its next version while that is being written.
pub fn files_of(state: &Path) -> [PathBuf; 3] {
    let with = |ending| state.with_added_extension(ending);
    [state.to_owned(), with("lock"), with("new")]
}

impl StateFile {
    /// Locks the state, and reads it if it exists.
    pub fn open(
        path: &Path,
        identity: Identity,
    ) -> Result<(StateFile, Option<(Checkpoint, Standing)>), Diagnostic> {
        // Follow a symbolic link, so that saving replaces its target and not the link.
        let target = path.canonicalize().unwrap_or(path.to_owned());
        if target.exists() && !target.is_file() {
            return Err(Diagnostic::error(format!(
                "the state {} is not a regular file",
                path.display()
            )));
        }
        let lock =
            File::create(&files_of(&target)[1]).map_err(|error| cannot_write(path, &error))?;
        // Where the file system has no locks, there is nothing to be done about a second monitor.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Diagnostic::error(format!(
                "another monitor is using the state {}",
                path.display()
            )));
        }
        let file = StateFile { path: target, identity, checkpoint: None, _lock: lock };
        let found = match fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(Diagnostic::unreadable(&path.display().to_string(), &error)),
            Ok(bytes) => Some(file.parse(&bytes).map_err(|cause| refusal(path, &cause))?),
        };
        Ok((file, found))
    }

    fn parse(&self, bytes: &[u8]) -> Result<(Checkpoint, Standing), Diagnostic> {
        let damaged =
            |cause: &dyn std::fmt::Display| Diagnostic::error(format!("it is damaged: {cause}"));
        let envelope: Envelope = serde_json::from_slice(bytes).map_err(|error| damaged(&error))?;
        if envelope.format != FORMAT {
            return Err(Diagnostic::error("it is not the state of a monitor"));
        } else if envelope.version != VERSION {
            let message = format!(
                "its format is version {}, and this program reads version {VERSION}",
                envelope.version
            );
            return Err(Diagnostic::error(message));
        }
        let text = envelope.state.map_or("", RawValue::get);
        if envelope.checksum != Some(&checksum(text)) {
            return Err(damaged(&"its checksum is wrong"));
        }
        let state: State<Identity, Checkpoint> =
            serde_json::from_str(text).map_err(|error| damaged(&error))?;
        let (theirs, ours) = (&state.identity, &self.identity);
        let Some(name) =
            theirs.keys().chain(ours.keys()).rfind(|&it| theirs.get(it) != ours.get(it))
        else {
            return Ok((state.checkpoint, state.standing));
        };
        let spelt = |value: Option<&String>| value.map_or("not given".to_owned(), |it| cited(it));
        Err(Diagnostic::error(match name.starts_with("--") {
            true => format!(
                "it belongs to other options: {name} was {}, and is {}",
                spelt(theirs.get(name)),
                spelt(ours.get(name))
            ),
            false => format!("it belongs to other {name}"),
        }))
    }

    /// Replaces the file, so that a crash at any point leaves the old state or the new. Without a
    /// checkpoint, the last one stays.
    pub fn write(
        &mut self,
        checkpoint: Option<&Checkpoint>,
        standing: Standing,
    ) -> Result<(), Diagnostic> {
        let replace = || {
            self.checkpoint = checkpoint.map(to_raw_value).transpose()?.or(self.checkpoint.take());
            let state = to_raw_value(&State {
                identity: &self.identity,
                standing,
                checkpoint: &self.checkpoint,
            })?;
            let (checksum, [path, _, next]) = (checksum(state.get()), files_of(&self.path));
            let envelope = Envelope {
                format: FORMAT,
                version: VERSION,
                checksum: Some(&checksum),
                state: Some(&state),
            };
            let mut file = io::BufWriter::new(create_private(&next)?);
            serde_json::to_writer(&mut file, &envelope)?;
            file.write_all(b"\n")?;
            file.into_inner()?.sync_all()?;
            fs::rename(next, &path)?;
            // Syncing the folder makes the rename durable. Some systems cannot do that.
            _ = File::open(folder_of(&path)).and_then(|folder| folder.sync_all());
            io::Result::Ok(())
        };
        replace().map_err(|error| {
            _ = fs::remove_file(&files_of(&self.path)[2]);
            cannot_write(&self.path, &error)
        })
    }
}

/// The error for a state that cannot be resumed.
pub fn refusal(path: &Path, cause: &Diagnostic) -> Diagnostic {
    Diagnostic::error(format!(
        "cannot go on from the state {}: {}",
        path.display(),
        cause.message()
    ))
    .with_help("it has been left as it is; to start afresh, remove it or name another file")
}

fn checksum(text: &str) -> String {
    format!("{:016x}", xxh3_64(text.as_bytes()))
}

/// Creates a file that only its owner can read, since a state holds parts of the logs.
fn create_private(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    _ = fs::remove_file(path);
    options.write(true).create_new(true).open(path)
}
