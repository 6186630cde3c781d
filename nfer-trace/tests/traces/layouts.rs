//! Random times in every layout, with misleading text around them, from a file, a stream and a cell.

use std::io::{self, Read};

use jiff::Timestamp;
use jiff::tz::Offset;
use nfer_trace::{Batches, Trace, TraceOptions};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Each as jiff writes it, with the hours east of UTC that its text says.
const LAYOUTS: [(&str, i8); 24] = [
    ("%Y-%m-%dT%H:%M:%S%.3f+01:00", 1),
    ("%Y-%m-%d %H:%M:%S,%3f", 0),
    ("%Y/%m/%d %H:%M:%S", 0),
    ("%Y%m%dT%H%M%SZ", 0),
    ("%G-W%V-%uT%H:%M:%S", 0),
    ("%Y-%m-%d %H:%M:%S%.3f +09", 9),
    ("%Y-%m-%d %H:%M:%S -11", -11),
    ("%Y-%m-%d %H:%M:%S GMT+8", 8),
    ("%Y-%m-%d %H:%M:%S UTC+02", 2),
    ("%Y-%m-%d %H:%M:%S SAST", 2),
    ("+0800 %Y-%m-%d %H:%M:%S", 8),
    ("JST %Y-%m-%d %H:%M:%S", 9),
    ("%b %e %H:%M:%S", 0),
    ("%b %e %H:%M:%S CET", 1),
    ("%b %e %H:%M:%S %Y", 0),
    ("%a %b %e %H:%M:%S PDT %Y", -7),
    ("%b %d, %Y %-I:%M:%S %P", 0),
    ("%B %-d, %Y %I:%M:%S %p", 0),
    ("%a, %d %b %Y %H:%M:%S GMT", 0),
    ("%d/%b/%Y:%H:%M:%S -0500", -5),
    ("%m-%d %H:%M:%S%.3f", 0),
    ("I%m%d %H:%M:%S%.6f", 0),
    ("%H:%M:%S EST %a %b %-d %Y", -5),
    ("TAI64N", 0),
];

/// Lines with the time at `{t}`, and at `{d}` a date of another day, which a line may also lack.
const LINES: [&str; 7] = [
    "{t} host job {n} until {d}",
    "[{t}] job {n} since {d}",
    "WARN {t} job {n} since {d}",
    "worker 7 | {t} | job {n} since {d}",
    "app.log.2021-02-03_04:05:06 {t} job {n}",
    "msg=\"job {n}\" expires={d} time=\"{t}\"",
    "host: job {n} until {d}, logged {t}",
];

fn written(layout: &str, hours: i8, millisecond: i64) -> String {
    let time = Timestamp::from_millisecond(millisecond).unwrap();
    match layout {
        "TAI64N" => {
            format!("@{:016x}{:08x}", (1 << 62) + 10 + time.as_second(), time.subsec_nanosecond())
        }
        _ => Offset::constant(hours).to_datetime(time).strftime(layout).to_string(),
    }
}

/// A stream that delivers its bytes in random portions.
struct Portions<'a>(&'a [u8], ChaCha8Rng);

impl Read for Portions<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = *[1, 7, 60, 400].choose(&mut self.1).unwrap();
        (&mut self.0).take(self.1.random_range(1..=most)).read(buffer)
    }
}

fn starts(traces: &[Trace]) -> Vec<u64> {
    let mut starts = Vec::from_iter(traces.iter().flat_map(Trace::intervals).map(|it| it.start()));
    starts.sort_unstable();
    starts
}

#[test]
fn a_file_a_stream_and_a_cell_give_the_times_that_were_written() {
    let pairs = LAYOUTS.iter().flat_map(|layout| LINES.map(|line| (layout, line)));
    for (((layout, hours), line), seed) in pairs.flat_map(|pair| [pair; 4]).zip(0..) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let step = if layout.contains('f') || *layout == "TAI64N" { 1 } else { 1000 };
        // From some time between February and October 2024.
        let mut now: i64 = 1000 * rng.random_range(1_707_000_000..1_728_000_000);
        let (mut log, mut table, mut expected) =
            (String::new(), String::from("name\ttime\n"), Vec::new());
        if seed % 2 == 0 {
            log += "# Log opened 3 Feb 2021 04:05:06\n";
        }
        for number in 0..rng.random_range(6..16) {
            now += step * rng.random_range(1..2_000_000 / step);
            let other = match rng.random_ratio(1, 3) && number % 2 == 1 {
                true => written(layout, *hours, now + 86_400_000 * rng.random_range(-20..20)),
                false => "never".to_owned(),
            };
            let time = written(layout, *hours, now);
            log += &(line
                .replace("{t}", &time)
                .replace("{d}", &other)
                .replace("{n}", &number.to_string())
                + "\n");
            log += if rng.random_ratio(1, 9) { "\tat Main.run(Main.java:7)\n" } else { "" };
            table += &format!("JOB\t{time}\n");
            expected.push(now as u64);
        }

        let plain = TraceOptions::default().year(2024);
        let options = plain.clone().pattern("JOB", "job");
        let file =
            Trace::parse("log", &log, &options).unwrap_or_else(|error| panic!("{error}\n{log}"));
        assert_eq!(
            (starts(std::slice::from_ref(&file)), file.warnings()),
            (expected.clone(), &[][..]),
            "{log}"
        );
        let stream = Batches::new("log", Portions(log.as_bytes(), rng), &options);
        assert_eq!(starts(&Result::<Vec<_>, _>::from_iter(stream).unwrap()), expected, "{log}");
        let cells = Trace::parse("table", &table, &plain).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(starts(&[cells]), expected, "{table}");
    }
}

/// However the bytes come, a line is a stray or not by its neighbours, and the trace ends alike.
#[test]
fn a_stream_finds_the_strays_that_a_file_has() {
    let mut with_strays = 0;
    for seed in 0..400 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (mut now, layout) = (1_720_000_000_i64, ["%F %T", "%b %e %T"][seed as usize % 2]);
        let mut time = |number: usize| {
            now += *[0, 1, 1, 500, 200_000].choose(&mut rng).unwrap();
            let is_stray = number % 4 == 2 && rng.random_ratio(1, 3);
            (
                now + if is_stray { 86_400 * *[-170, 60].choose(&mut rng).unwrap() } else { 0 },
                is_stray,
            )
        };
        let times = Vec::from_iter((0..12).map(&mut time));
        let line = |&(second, _): &(i64, bool)| {
            format!("{} job\n", Timestamp::from_second(second).unwrap().strftime(layout))
        };
        let log = String::from_iter(times.iter().map(line));
        let options = TraceOptions::default().year(2024).pattern("JOB", "job");
        let file = Trace::parse("log", &log, &options).unwrap();
        let stream = Result::<Vec<_>, _>::from_iter(Batches::new(
            "log",
            Portions(log.as_bytes(), rng),
            &options,
        ))
        .unwrap();

        let mut expected = Vec::from_iter(times.iter().map(|it| 1000 * it.0 as u64));
        expected.sort_unstable();
        let has_stray = times.iter().any(|it| it.1);
        for traces in [&[file][..], &stream] {
            assert_eq!(starts(traces), expected, "{log}");
            assert_eq!(traces.last().unwrap().end(), 1000 * now as u64, "{log}");
            assert_eq!(
                traces.iter().flat_map(Trace::warnings).count(),
                usize::from(has_stray),
                "{log}"
            );
        }
        with_strays += usize::from(has_stray);
    }
    assert!(with_strays > 100, "{with_strays}");
}
