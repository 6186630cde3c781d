//! The logs that the command line names, by their paths or by globs that may match more of them later.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use nfer_core::{Diagnostic, TraceOptions};
use nfer_shell::{is_same_output, open_input, print_note, print_warnings};
use nfer_trace::live::{Facts, Readers, check_several, facts, unused_blocks};
use serde::{Deserialize, Serialize};

use super::Settings;
use super::lane::Lane;
use super::rotation::Rotation;
use super::siblings::rotation_of;
use super::source::{SavedSource, Source};
use super::tail::Inode;
use crate::stop::Stop;

/// Where each log was.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedSources {
    /// What the command line named.
    named: Vec<String>,
    sources: Vec<SavedSource>,
}

impl SavedSources {
    /// Refuses a state that has nothing to do with the logs that are named now.
    pub fn check(&self, named: &[PathBuf]) -> Result<(), Diagnostic> {
        match named.iter().any(|path| self.named.contains(&name_of(path))) {
            true => Ok(()),
            false => Err(Diagnostic::error(format!(
                "it belongs to other logs: {}",
                self.named.join(", ")
            ))),
        }
    }

    /// The log that was being read from a pipe, if one was.
    pub fn pipe(&self) -> Option<&str> {
        self.sources.iter().find(|source| source.was_in_pipe()).map(|source| &*source.name)
    }
}

pub struct Sources {
    pub all: Vec<Source>,
    readers: Readers,
    named: Vec<PathBuf>,
    globs: Vec<String>,
    /// Files that a glob may match but that are not logs: the monitor's own files, and tables of
    /// facts.
    passed_over: Vec<PathBuf>,
    /// The logs that are there at the start, each with the argument that names it, until they are opened.
    first: Vec<(PathBuf, String)>,
}

/// Whether an argument is a glob. It is not if a file has exactly that name.
pub fn is_glob(path: &Path) -> bool {
    path.to_str().is_some_and(|it| it.contains(['*', '?', '['])) && !path.exists()
}

fn name_of(path: &Path) -> String {
    open_input(path).0
}

/// The files that a glob matches now, in the order of their names.
fn matches(glob: &str) -> impl Iterator<Item = PathBuf> {
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    glob::glob_with(glob, options).into_iter().flatten().flatten()
}

/// Whether a glob would match a file, which may be gone.
fn could_match(glob: &str, path: &Path) -> bool {
    let plain =
        |path: &Path| PathBuf::from_iter(path.components().filter(|it| *it != Component::CurDir));
    glob::Pattern::new(&plain(glob.as_ref()).to_string_lossy())
        .is_ok_and(|it| it.matches_path(&plain(path)))
}

impl Sources {
    /// Finds the files that are named, and reads those that are tables of facts. No log is opened yet.
    pub fn find(
        named: &[PathBuf],
        own_files: Vec<PathBuf>,
        options: &TraceOptions,
        settings: &Settings,
    ) -> Result<(Sources, Vec<Facts>), Stop> {
        let mut sources = Sources {
            all: Vec::new(),
            readers: Readers::new(options, settings.are_several),
            named: named.to_vec(),
            globs: named.iter().filter(|it| is_glob(it)).map(|it| name_of(it)).collect(),
            passed_over: own_files,
            first: Vec::new(),
        };
        let mut found = Vec::new();
        for (path, argument) in named.iter().map(|path| (path, name_of(path))) {
            let mut paths = vec![path.clone()];
            if sources.globs.contains(&argument) {
                let cause = |error| {
                    Diagnostic::error(format!("{argument} is neither a file nor a glob: {error}"))
                };
                glob::Pattern::new(&argument).map_err(cause)?;
                paths = matches(&argument).filter(|path| sources.may_be_log(path)).collect();
            }
            if paths.is_empty() {
                let message = format!("no file matches {argument}");
                match settings {
                    Settings { follows: true, .. } => {
                        print_note(&format!("Waiting for a file that matches {argument}."))
                    }
                    // Its logs may just have been rotated.
                    Settings { has_state: true, .. } => {
                        print_warnings([&Diagnostic::warning(message)])
                    }
                    _ => return Err(Diagnostic::error(message).into()),
                }
            }
            paths.retain(|path| found.iter().all(|(other, _)| other != path));
            found.extend(paths.into_iter().map(|path| (path, argument.clone())));
        }
        // Warn of `source` blocks that match no file, unless a glob may still find one.
        if settings.are_several && !sources.may_grow(settings) {
            let names = Vec::from_iter(found.iter().map(|(path, _)| name_of(path)));
            print_warnings(&unused_blocks(options, names.iter().map(String::as_str)));
        }
        let mut tables = Vec::new();
        for (path, argument) in found {
            let (name, bytes) = open_input(&path);
            let series = sources.readers.series(&name)?;
            if series.is_timeless() && settings.are_several {
                tables.push(facts(&series, bytes)?);
                sources.passed_over.push(path);
            } else {
                sources.first.push((path, argument));
            }
        }
        Ok((sources, tables))
    }

    fn may_be_log(&self, path: &Path) -> bool {
        let is_other =
            |other: &PathBuf| other.file_name() == path.file_name() && is_same_output(other, path);
        path.is_file() && !self.passed_over.iter().any(is_other)
    }

    /// Opens the logs, each where it was if it has been saved.
    pub fn open(&mut self, saved: SavedSources, settings: &Settings) -> Result<(), Stop> {
        let first = std::mem::take(&mut self.first);
        for source in saved.sources {
            let path = PathBuf::from(if source.name == "<stdin>" { "-" } else { &source.name });
            let is_named = |path: &Path| {
                let is_matched = |glob: &String| could_match(glob, path);
                self.named.iter().chain(first.iter().map(|it| &it.0)).any(|it| it == path)
                    || self.globs.iter().any(is_matched)
            };
            if is_named(&path)
                || source.archive_of.as_ref().is_some_and(|log| is_named(log.as_ref()))
            {
                let mut restored = self.source(&path, settings)?;
                restored.restore(source)?;
                self.all.push(restored);
            }
        }
        let restored = self.all.len();
        for (path, argument) in &first {
            if !self.covers(path, restored) {
                let mut source = self.source(path, settings)?;
                let log = first.iter().map(|it| &it.0).find(|log| rotation_of(log, path).is_some());
                if let Some(rotation) = &mut source.rotation {
                    rotation.archive_of = log.filter(|_| settings.goes_on()).cloned();
                }
                source.open(saved.named.contains(argument), settings)?;
                self.all.push(source);
            }
        }
        Ok(())
    }

    fn source(&mut self, path: &Path, settings: &Settings) -> Result<Source, Stop> {
        let mut series = self.readers.series(&name_of(path))?;
        if settings.are_several {
            check_several(&series)?;
        }
        if settings.has_wall_clock {
            series.trust_today();
        }
        Ok(Source::new(path, series, settings.follows))
    }

    /// Whether one of the first `count` sources already reads a file: under this name, as a rotated
    /// file, or open under another name.
    fn covers(&self, path: &Path, count: usize) -> bool {
        let (sources, name) = (&self.all[..count], name_of(path));
        let is_rotated =
            |it: &Source| it.is_open() && rotation_of(it.series.name().as_ref(), path).is_some();
        let is_open = || {
            let inode = path.metadata().ok().map(|it| Inode::of(&it));
            let mut tails = sources.iter().flat_map(|it| &it.lanes).filter_map(Lane::tail);
            tails.any(|tail| Some(tail.inode) == inode && is_on_device_of(path, &tail.file))
        };
        sources.iter().any(|it| it.series.name() == name)
            || sources.iter().any(is_rotated)
            || is_open()
    }

    /// Opens the files that the globs newly match, and drops the matched logs that have vanished.
    /// Says whether there is a new log.
    pub fn discover(&mut self, settings: &Settings) -> Result<bool, Stop> {
        let known =
            HashSet::<PathBuf>::from_iter(self.all.iter().map(|it| it.series.name().into()));
        let found = self.globs.iter().flat_map(|glob| matches(glob));
        let (found, before) =
            (Vec::from_iter(found.filter(|it| !known.contains(it))), self.all.len());
        for path in found {
            if !self.covers(&path, self.all.len()) && self.may_be_log(&path) {
                let mut source = self.source(&path, settings)?;
                if source.series.is_timeless() {
                    let error =
                        Diagnostic::error("this table of facts has come after the monitor started");
                    return Err(error.in_file(name_of(&path)).into());
                }
                source.open(true, settings)?;
                self.all.push(source);
            }
        }
        let has_grown = self.all.len() > before;
        self.all.retain_mut(|Source { rotation, lanes, .. }| {
            let is_matched =
                |it: &&mut Rotation| lanes.is_empty() && !self.named.contains(&it.path);
            !rotation.as_mut().filter(is_matched).is_some_and(Rotation::has_vanished)
        });
        Ok(has_grown)
    }

    /// Whether a glob may still bring in another log.
    pub fn may_grow(&self, settings: &Settings) -> bool {
        settings.follows && !self.globs.is_empty()
    }

    pub fn save(&self) -> SavedSources {
        let named = self.named.iter().map(|path| name_of(path)).collect();
        SavedSources { named, sources: self.all.iter().map(Source::save).collect() }
    }
}

/// Whether a path is on the same file system as an open file. Only then can their inodes be
/// compared.
fn is_on_device_of(path: &Path, file: &std::fs::File) -> bool {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        path.metadata().map(|it| it.dev()).ok() == file.metadata().map(|it| it.dev()).ok()
    }
    #[cfg(not(unix))]
    true
}
