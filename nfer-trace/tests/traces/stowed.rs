//! A trace whose rows are stowed as it is read is the trace that is read in memory.

use nfer_base::interval::Placed;
use nfer_base::{Budget, Interval};
use nfer_trace::rows::Events;
use nfer_trace::stow::{Log, Scratch};
use nfer_trace::{Trace, TraceError, TraceOptions};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A file of events, whose times mostly grow. They pass midnight and the turn of the year, and some are strays.
fn file(rng: &mut ChaCha8Rng, style: usize) -> String {
    let (mut second, pace) =
        (rng.random_range(0..90_000_u64), *[1, 3, 40_000].choose(rng).unwrap());
    let mut text = String::from(if style == 3 { "name,time,id\n" } else { "" });
    let (count, mut sum) = (rng.random_range(0..80), 0);
    for line in 0..count {
        second += rng.random_range(0..=pace);
        let time = if rng.random_ratio(1, 10) {
            second.saturating_sub(rng.random_range(0..3))
        } else {
            second
        };
        let (day, clock) = (
            time / 86_400,
            format!("{:02}:{:02}:{:02}", time / 3600 % 24, time / 60 % 60, time % 60),
        );
        let (year, month, day) = match day {
            _ if rng.random_ratio(1, 40) => (2021, 7, 4),
            0..3 => (2023, 12, 29 + day),
            _ => (2024, 1 + (day - 3) / 28, 1 + (day - 3) % 28),
        };
        let (name, id) = (
            ["up", "down", "noise"].choose(rng).unwrap(),
            ["7", "007", "a-long-identifier", "99999999999999999999"].choose(rng).unwrap(),
        );
        let fraction = if line == 60 { ".000250" } else { "" };
        sum += time;
        text += &match style {
            0 | 1 if rng.random_ratio(1, 8) => format!("  {name} {id}\n"),
            0 => format!(
                "{} {day:2} {clock} host: {name} {id}\n",
                ["Jan", "Feb", "", "", "", "", "Jul", "", "", "", "", "Dec"][month as usize - 1]
            ),
            1 => format!("{year}-{month:02}-{day:02}T{clock}{fraction}Z {name} {id}\n"),
            2 => format!("{name}|{year}-{month:02}-{day:02}T{clock}{fraction}Z|id|{id}\n"),
            _ => format!("{name},{time},{id}\n"),
        };
    }
    if style == 3 && rng.random() { text + &format!("Total,{sum},\n") } else { text }
}

fn options(rng: &mut ChaCha8Rng, style: usize) -> TraceOptions {
    let mut options = TraceOptions::default().keep_lines(true);
    if style < 2 {
        options = options.pattern("UP", r"up (?<id>\S+)").pattern("ANY", r"(?:up|down) (?<id>\S+)");
    }
    let bound = ["Dec 30 00:00:00", "2023-12-30T00:00:00Z", "2023-12-30T00:00:00Z", "86400"][style];
    let ties = *["line-order", "sequence"].choose(rng).unwrap();
    for (name, value) in [(ties, "true"), (ties, "true"), ("since", bound), ("text-keys", "di")] {
        if rng.random_ratio(1, 3) {
            options = options.set(name, value).unwrap();
        }
    }
    options
}

/// All that can be told of a trace, given the one that speaks for it in messages.
fn summary(trace: &Trace, outline: &Trace) -> String {
    let mut events = Vec::from_iter(trace.names().flat_map(|name| Events::of(trace).named(name)));
    events.sort();
    let placed = Vec::from_iter(
        events.iter().map(|it: &Interval| format!("{it} {}", it.places().start.rank)),
    );
    let counts =
        Vec::from_iter(outline.names().map(|name| (name, Events::of(outline).count(name))));
    let overviews = Vec::from_iter(Events::of(outline).overviews());
    format!("{:#?}", (placed, Events::of(trace).clock(), outline.warnings(), counts, overviews))
}

#[test]
fn stowing_changes_no_row_time_warning_or_error() {
    let (mut stowed, mut refused, mut lines) = (0, 0, 0);
    for seed in 0..600 {
        let (rng, style) = (&mut ChaCha8Rng::seed_from_u64(seed), seed as usize % 4);
        let files = Vec::from_iter(
            (0..rng.random_range(1..4)).map(|at| (format!("log.{at}"), file(rng, style))),
        );
        let (options, readers) = (options(rng, style), || {
            files.iter().map(|(name, text)| (name.clone(), text.as_bytes()))
        });
        let scratch =
            Scratch::new(&Budget::default(), None).as_if_limited_to(1 << rng.random_range(8..18));
        let (whole, log) =
            (Trace::from_readers(readers(), &options), Log::read(readers(), &options, scratch));
        let (Ok(whole), Ok(log)) = (&whole, &log) else {
            let error = |it: Option<&TraceError>| it.cloned();
            assert_eq!(error(log.as_ref().err()), error(whole.as_ref().err()), "seed {seed}");
            refused += 1;
            continue;
        };
        assert_eq!(
            summary(&log.load().unwrap(), log.outline()),
            summary(whole, whole),
            "seed {seed}"
        );
        stowed += usize::from(log.is_stowed());
        for block in Events::of(whole).blocks("ANY").iter().filter(|_| log.is_stowed()) {
            let origin = Events::of(whole).origin_of_row(block, block.rows().len() - 1);
            assert_eq!(log.line(origin.file, origin.line).unwrap(), origin.text, "seed {seed}");
            lines += 1;
        }
    }
    assert!(
        stowed > 400 && refused > 5 && lines > 100,
        "{stowed} stowed, {refused} refused, {lines} lines"
    );
}
