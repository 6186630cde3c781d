//! The `source` blocks of a specification, which give some files settings and patterns of their
//! own.

use std::sync::Arc;

use glob::{MatchOptions, Pattern};
use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_base::cell::Heap;
use nfer_base::text::composed;

use super::context::Context;
use super::fault::TraceError;
use super::log::Patterns;
use super::options::TraceOptions;
use super::pieces::Tuning;
use super::time::Clock;

/// The extensions of compressed files. A glob such as `*.log` also takes `a.log.gz`.
pub const PACKED: [&str; 4] = [".gz", ".zst", ".xz", ".bz2"];

/// `source 'GLOB' { … }`
#[derive(Clone, Debug)]
pub struct SourceBlock {
    /// What a file's name must match, or its whole path if this has a `/`.
    pub glob: String,
    /// Each option's name and value, with the error for a value that is not valid.
    pub settings: Vec<(&'static str, String, Diagnostic)>,
    /// Each pattern's name and regular expression.
    pub patterns: Vec<(String, String)>,
    /// The warning for a block that takes no file.
    pub unused: Diagnostic,
}

impl SourceBlock {
    fn takes(&self, path: &str) -> bool {
        let path = path.replace(std::path::MAIN_SEPARATOR, "/");
        let name = if self.glob.contains('/') {
            &path
        } else {
            path.rsplit('/').next().unwrap_or_default()
        };
        let (glob, name) =
            (composed(self.glob.trim_start_matches("./")), composed(name.trim_start_matches("./")));
        // A `[` that is never closed stands for itself, as in a shell.
        let Ok(glob) = Pattern::new(&glob).or_else(|_| Pattern::new(&Pattern::escape(&glob)))
        else {
            return false;
        };
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        let mut names = PACKED.iter().filter_map(|end| name.strip_suffix(end)).chain([&*name]);
        names.any(|name| glob.matches_with(name, options))
    }

    /// The options for the block's files: its own settings, over those of the general options that
    /// can apply to such a file. A raw log, for example, inherits no columns.
    fn over(&self, others: &TraceOptions) -> Result<TraceOptions, Diagnostic> {
        let mut options =
            TraceOptions { patterns: Vec::new(), sources: Vec::new(), ..others.clone() };
        let own = |name: &str| self.settings.iter().find(|it| it.0 == name).map(|it| &*it.1);
        let has_patterns = !self.patterns.is_empty();
        if has_patterns || own("name").or(own("name-column")).is_some() {
            (options.name, options.name_column) = (None, None);
        }
        options.message_column.take_if(|_| !has_patterns);
        let is_log =
            has_patterns && options.message_column.is_none() && own("message-column").is_none();
        if is_log {
            (options.format, options.headings) = (None, None);
        }
        if is_log || matches!(own("time-format"), Some("none" | "row")) {
            (options.time_column, options.end_column) = (None, None);
        }
        for (name, value, error) in &self.settings {
            options = options
                .set(name, value)
                .map_err(|cause| error.clone().with_help(cause.message()))?;
        }
        Ok(self
            .patterns
            .iter()
            .fold(options, |options, (name, regex)| options.pattern(name, regex)))
    }
}

impl TraceOptions {
    /// The number of the block that a file takes, if any.
    pub(super) fn block_of(&self, path: &str) -> Option<usize> {
        self.sources.iter().position(|block| block.takes(path))
    }

    /// For each pattern, whether it matched a line: first those outside the blocks, and then each
    /// block's. A block that took no file has a warning of its own, so its patterns need none.
    pub(super) fn patterns_matched(&self, used: &[&Source]) -> Vec<bool> {
        let counts =
            self.sources.iter().enumerate().map(|(at, block)| (Some(at), block.patterns.len()));
        let of = |(block, count): (Option<usize>, usize)| {
            let patterns =
                used.iter().find(|it| it.block == block).and_then(|it| it.patterns.as_ref());
            patterns.map_or(vec![block.is_some(); count], Patterns::have_matched)
        };
        [(None, self.patterns.len())].into_iter().chain(counts).flat_map(of).collect()
    }
}

/// The options and compiled patterns for the files of one block, or for the files that match no
/// block.
pub(super) struct Source {
    pub(super) block: Option<usize>,
    pub(super) options: TraceOptions,
    pub(super) clock: Clock,
    patterns: Option<Patterns>,
    tuning: Tuning,
}

impl Source {
    /// Checks the options and compiles the patterns, whose events name their file if there
    /// `are_several`.
    pub(super) fn new(
        all: &TraceOptions,
        block: Option<usize>,
        are_several: bool,
        tuning: Tuning,
        meter: &Arc<Meter>,
    ) -> Result<Source, TraceError> {
        let options = block.map_or_else(|| Ok(all.clone()), |at| all.sources[at].over(all))?;
        options.check()?;
        let compile = || Patterns::new(&options, are_several, tuning.shortcut, meter);
        let patterns = (!options.patterns.is_empty()).then(compile).transpose()?;
        Ok(Source { block, clock: Clock::of(&options), options, patterns, tuning })
    }

    pub(super) fn context<'c>(&'c self, heap: &'c Heap, meter: &'c Arc<Meter>) -> Context<'c> {
        let Source { options, clock, patterns, tuning, .. } = self;
        Context { options, clock, patterns: patterns.as_ref(), heap, meter, tuning: *tuning }
    }
}

/// Adds a block. A file takes the first whose glob it matches.
#[must_use]
pub fn with_source(mut options: TraceOptions, block: SourceBlock) -> TraceOptions {
    options.sources.push(block);
    options
}
