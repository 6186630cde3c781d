//! The flags that several commands share, and the library's options that they stand for.

use std::str::FromStr;
use std::time::{Duration, Instant};

use clap::Args;
use clap::builder::RangedU64ValueParser;
use nfer_core::{Bound, Budget, Diagnostic, Encoding, Fragment, Int, Options};
use nfer_shell::{parse_count, parse_seconds, parse_size};

const MOST_THREADS: u64 = 1024;

#[derive(Debug, Args)]
#[command(next_help_heading = "Semantics", next_display_order = 100)]
pub struct Semantics {
    /// Make data finite: integers wrap into 0 … K−1
    #[arg(long, global = true, value_name = "K", value_parser = bound, allow_negative_numbers = true)]
    bound: Option<Bound>,
    /// Drop each interval that contains another of its name
    #[arg(long, global = true)]
    minimal: bool,
    /// Keep every interval, whatever `//! minimal` or --compat says
    #[arg(long, global = true)]
    full: bool,
    /// Read the specification as the C nfer does
    #[arg(long, global = true)]
    compat: bool,
    /// Load this module in place of the first
    #[arg(long, global = true, value_name = "NAME")]
    module: Option<String>,
    /// The code page of input that is not Unicode, such as windows-1251
    #[arg(long, global = true, value_name = "NAME", value_parser = parsed::<Encoding>)]
    #[arg(help_heading = "Input")]
    pub encoding: Option<Encoding>,
}

impl Semantics {
    /// Overrides `options` with these flags. A `fragment` with minimality counts as `--minimal`.
    pub fn over(
        &self,
        mut options: Options,
        fragment: Option<Fragment>,
    ) -> Result<Options, Diagnostic> {
        let minimal = match fragment.filter(|fragment| fragment.is_minimal()) {
            Some(fragment) => Some(format!("--fragment {fragment}")),
            None => self.minimal.then(|| "--minimal".to_owned()),
        };
        options = match (minimal, self.full) {
            (Some(flag), true) => {
                let message = format!("--full turns minimality off, but {flag} turns it on");
                return Err(Diagnostic::error(message).with_help("leave one of them out"));
            }
            (None, false) => options,
            (_, full) => options.minimal(!full),
        };
        if self.compat {
            options = options.compat(true);
        }
        if let Some(bound) = &self.bound {
            options = options.bound(bound.clone());
        }
        Ok(set(options, self.module.as_deref(), Options::module))
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Resources", next_display_order = 200)]
pub struct Resources {
    /// Answer unknown after this long: 30, 0.5, 200ms, 5m
    #[arg(long, global = true, value_name = "SECONDS", value_parser = parse_seconds)]
    #[arg(allow_negative_numbers = true)]
    pub timeout: Option<Duration>,
    /// Answer unknown beyond this much memory: 512M, 2G [default: half of what the process may have, at most 4G]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,
    /// Answer unknown beyond this many derived intervals
    #[arg(long, global = true, value_name = "N", value_parser = parse_count)]
    #[arg(allow_negative_numbers = true)]
    max_intervals: Option<u64>,
    /// Use this many threads [default, and 0: one for each core]
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(0..=MOST_THREADS))]
    threads: Option<usize>,
}

impl Resources {
    /// One budget for the whole process: reading, deciding and explaining share its time.
    pub fn budget(&self) -> Budget {
        let budget = Budget::default().counting_from(Instant::now());
        let budget = set(budget, self.timeout, Budget::timeout);
        let budget = set(budget, self.max_memory, Budget::max_memory);
        set(budget, self.max_intervals, Budget::max_intervals)
    }

    /// Starts the threads that `--threads` asks for. Without the flag, rayon starts its own when
    /// work is first run in parallel.
    pub fn start_threads(&self) -> Result<(), Diagnostic> {
        let Some(count @ 1..) = self.threads else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count);
        let pool = if count == 1 { pool.use_current_thread() } else { pool };
        pool.build_global()
            .map_err(|error| Diagnostic::error(format!("cannot start {count} threads: {error}")))
    }
}

/// Calls a builder's method if its flag was given.
pub fn set<B, V>(builder: B, value: Option<V>, method: impl FnOnce(B, V) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}

fn bound(text: &str) -> Result<Bound, &'static str> {
    text.parse::<Int>().ok().and_then(Bound::new).ok_or("write a whole number of at least 1")
}

pub fn parsed<T: FromStr<Err = Diagnostic>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: Diagnostic| error.message().to_owned())
}
