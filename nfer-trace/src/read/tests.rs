//! Seeded properties: output reads back, and neither the shortcut nor the cutting into pieces
//! changes a result, an error or a warning.

use std::collections::BTreeSet;

use nfer_base::Diagnostic;
use nfer_base::interval::{Interval, Symbol};
use nfer_base::text::composed;
use nfer_base::value::{Real, Value};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{InputFormat, TraceError, TraceOptions, Tuning, read};
use crate::output::{OutputFormat, Writer};

/// One piece, no shortcut and no threads.
pub(super) const PLAIN: Tuning = Tuning { piece: 1 << 16, shortcut: false, ..Tuning::USUAL };

type Outcome = Result<(Vec<(usize, Interval)>, Vec<Diagnostic>), TraceError>;

/// The intervals with their lines, and the warnings.
fn outcome(bytes: &[u8], options: &TraceOptions, tuning: Tuning) -> Outcome {
    let contents = read(vec![("trace".to_owned(), bytes)], options, tuning)?;
    let mut rows = Vec::new();
    for block in &contents.blocks {
        let row = |row| (block.line(row), block.interval(row, &contents.heap));
        rows.extend((0..block.rows().len()).map(row));
    }
    rows.sort();
    let mut warnings = contents.warnings;
    warnings.sort_by_key(|warning| (warning.line(), warning.message().to_owned()));
    Ok((rows, warnings))
}

pub(super) fn random_tuning(rng: &mut ChaCha8Rng) -> Tuning {
    let piece = *[1, 7, 40, 200, 5000].choose(rng).unwrap();
    Tuning { piece, pieces_alone: rng.random_range(0..40), ..Tuning::USUAL }
}

#[rustfmt::skip]
const FRAGMENTS: &[&str] = &[
    "a", "B", "drive", "longer than a cell", "name", "start", "end", "time", "map", "map.", "keys",
    "0", "1", "007", "234", "12345678", "4611686018427387904", "18446744073709551615", "-", "+", ".",
    ",", "e", "E+", "e-5", "true", "FALSE", "null", "|", ";", "\"", "'", "\\", " ", "\t", "\n", "\r",
    "=", "@", "#", "# ", "//", "{", "}", "[", "]", ":", "é", "e\u{301}", "日本", "\u{a0}", "\u{feff}",
    "\u{1a}", "\u{1e}", "\0", "−", "2024-03-01", "T12:00:00", "Z", "sep=",
];

fn random_text(rng: &mut ChaCha8Rng) -> String {
    let text: String =
        (0..rng.random_range(0..4)).map(|_| *FRAGMENTS.choose(rng).unwrap()).collect();
    composed(&text).into()
}

fn random_number(rng: &mut ChaCha8Rng) -> u64 {
    rng.random::<u64>() >> rng.random_range(0..64)
}

fn random_value(rng: &mut ChaCha8Rng) -> Value {
    let real = |real| Value::Real(Real::new(real).or(Real::new(0.0)).unwrap());
    match rng.random_range(0..9) {
        0 => rng.random::<bool>().into(),
        1 | 2 => Value::Int(random_number(rng).into()),
        3 => Value::Int(format!("-{}{}", random_number(rng), random_number(rng)).parse().unwrap()),
        4 => real(f64::from_bits(rng.random())),
        5 => real(f64::from(rng.random_range(-9999..9999)) / 1000.0),
        _ => random_text(rng).as_str().into(),
    }
}

/// Names and keys repeat, as they must for the shortcut to be taken.
fn random_intervals(rng: &mut ChaCha8Rng) -> Vec<Interval> {
    let mut words: Vec<String> = (0..3).map(|_| random_text(rng)).collect();
    words.extend(["A", "id"].map(String::from));
    let shapes: Vec<Vec<&String>> = (0..3)
        .map(|_| (0..rng.random_range(1..5)).map(|_| words.choose(rng).unwrap()).collect())
        .collect();
    let interval = |_| {
        let (name, keys) = shapes.choose(rng).unwrap().split_first().unwrap();
        let map = keys.iter().map(|key| (key.as_str(), random_value(rng))).collect();
        let (a, b) = (random_number(rng), random_number(rng));
        Interval::new(name.as_str(), a.min(b), a.max(b), map).unwrap()
    };
    (0..12).map(interval).collect()
}

fn written(intervals: &[Interval], format: OutputFormat) -> Vec<u8> {
    let keys = intervals.iter().flat_map(|interval| interval.map().iter());
    let keys: BTreeSet<Symbol> = keys.map(|(key, _)| key.into()).collect();
    let (writer, mut out) = (Writer::new(format, Vec::from_iter(keys)), Vec::new());
    writer.header(&mut out);
    intervals.iter().for_each(|interval| writer.interval(&mut out, interval));
    out
}

const OUTPUTS: [OutputFormat; 3] = [OutputFormat::Pipe, OutputFormat::Jsonl, OutputFormat::Csv];

#[test]
fn every_output_format_reads_back_without_loss_or_warning() {
    for seed in 0..1500 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let intervals = random_intervals(rng);
        for format in OUTPUTS {
            let bytes = written(&intervals, format);
            let context = format!("seed {seed}:\n{}", String::from_utf8_lossy(&bytes));
            let (rows, warnings) = outcome(&bytes, &TraceOptions::default(), random_tuning(rng))
                .unwrap_or_else(|error| panic!("{context}\n{error}"));
            assert_eq!(Vec::from_iter(rows.into_iter().map(|row| row.1)), intervals, "{context}");
            assert_eq!(warnings, [], "{context}");
        }
    }
}

#[test]
fn display_spells_an_interval_as_the_writer_does() {
    for seed in 0..200 {
        let intervals = random_intervals(&mut ChaCha8Rng::seed_from_u64(seed));
        let lines: String = intervals.iter().map(|interval| format!("{interval}\n")).collect();
        assert_eq!(lines.as_bytes(), written(&intervals, OutputFormat::Pipe));
    }
}

const SAMPLES: &[&str] = &[
    "A|1|x;y|1;a\nA|22|x;y|-3;\nA|333|x;y|;b\nB|4\nB|55\nB,6\nB|7|8\nC,1,k,0.5\nC,2,k,true\nC|3|k|\nC|4|k|9\n",
    "A|1|x|1\r\nA|2|x|123456789012\r\n\r\n# note\r\nA|3|x|word\r\nA|4|x|7\r\nA|5|x|8\r\nA|6|x|9\r\n",
    "Title\nTime;Event;v;w\r1;A;1,5;\"a\r;\"\"b\"\r;;;\r2;B;1.234,5;'007\r3;B;2\r",
    "ts\tlabel\tv\n2024-03-01T12:00:00.5Z\tA\t1e-05\n2024-03-01 13:00:00 +0100\tB\t\"x\"\n",
    "[\r\n {\"name\": \"A\", \"time\": 1, \"p\": {\"q\": [1, {\"r\": \"}\"}]}},\r\n {\"ts\": \"2\",\r\n \"event\": \"B\"}\r\n]\r\n",
];

fn mutated(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = match rng.random_bool(0.3) {
        true => written(&random_intervals(rng), *OUTPUTS.choose(rng).unwrap()),
        false => SAMPLES.choose(rng).unwrap().as_bytes().to_vec(),
    };
    for _ in 0..rng.random_range(0..4) {
        let at = rng.random_range(0..=bytes.len());
        let mut end = bytes.len().min(at + rng.random_range(0..3));
        let insert = match rng.random_range(0..12) {
            0 => vec![rng.random()],
            1 => bytes[at..bytes.len().min(at + 30)].repeat(2),
            2 => {
                end = bytes.len();
                Vec::new()
            }
            3 | 4 => Vec::new(),
            _ => FRAGMENTS.choose(rng).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(at..end, insert);
    }
    bytes
}

fn random_options(rng: &mut ChaCha8Rng) -> TraceOptions {
    use InputFormat::{Csv, Json, Pipe, Tsv};
    let options = TraceOptions::default();
    match rng.random_range(0..14) {
        0 => options.format(*[Pipe, Csv, Tsv, Json].choose(rng).unwrap()),
        1 => options.time_unit(["ns", "ms", "s", "5min"].choose(rng).unwrap().parse().unwrap()),
        2 => options.decimal_comma(rng.random()),
        3 => options.encoding(["cp1251", "utf-16", "utf-8"].choose(rng).unwrap().parse().unwrap()),
        4 => options.name_column(&random_text(rng)),
        5 => options.end_column("v"),
        _ => options,
    }
}

#[test]
fn damaged_files_never_panic_and_read_alike_however_the_work_is_done() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..20_000 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (bytes, options) = (mutated(rng), random_options(rng));
        let context = || format!("seed {seed}: {}", bytes.escape_ascii());
        let plain = outcome(&bytes, &options, PLAIN);
        let tuned = outcome(&bytes, &options, random_tuning(rng));
        match (&plain, &tuned) {
            // A piece is decoded before it is read, so of two faults either may be found first.
            (Err(TraceError::Invalid(plain)), Err(TraceError::Invalid(tuned))) => {
                let is_about_bytes =
                    ["UTF", "zero byte"].map(|word| plain.message().contains(word));
                if !is_about_bytes.contains(&true) {
                    assert_eq!(
                        (plain.message(), plain.line()),
                        (tuned.message(), tuned.line()),
                        "{}",
                        context()
                    );
                }
                assert!(plain.to_string().contains("trace"), "{}", context());
                refused += 1;
            }
            _ => {
                assert_eq!(plain, tuned, "{}", context());
                accepted += 1;
            }
        }
    }
    assert!(accepted > 4000 && refused > 4000, "{accepted} accepted and {refused} refused");
}
