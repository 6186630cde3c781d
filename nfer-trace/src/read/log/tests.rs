//! Seeded properties: neither the shortcuts nor the cutting into pieces changes what a log gives.

use nfer_base::interval::{Interval, Time};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::backtrack::{Backtracker, UNSET};
use crate::read::tests::{PLAIN, random_tuning};
use crate::read::{TraceOptions, Tuning, read};

fn pick<'a>(rng: &mut ChaCha8Rng, among: &[&'a str]) -> &'a str {
    among.choose(rng).unwrap()
}

fn random_pattern(rng: &mut ChaCha8Rng, depth: usize, groups: &mut usize) -> String {
    const ATOMS: &[&str] = &[
        "a", "b", "ab", "aba", "b a", " ", "1", r"\S", r"\w", r"\d", ".", "[ab]", "[^a]",
        "(?i:AB)", "é", "^", "$", r"\b", r"\B", "(?m:^)", "",
    ];
    const REPEATS: &[&str] = &["*", "+", "?", "*?", "+?", "??", "{2}", "{1,3}", "{0,2}?", "{2,}"];
    let part = |rng: &mut ChaCha8Rng| {
        let atom = match if depth == 0 { 9 } else { rng.random_range(0..8) } {
            0 => [(); 2].map(|()| random_pattern(rng, depth - 1, groups)).join("|"),
            1 | 2 => {
                *groups += 1;
                let name = *groups;
                format!("(?<g{name}>{})", random_pattern(rng, depth - 1, groups))
            }
            3 => format!("({})", random_pattern(rng, depth - 1, groups)),
            _ => pick(rng, ATOMS).to_owned(),
        };
        format!("(?:{atom}){}", if rng.random_bool(0.4) { pick(rng, REPEATS) } else { "" })
    };
    let (count, mut part) = (rng.random_range(1..4), part);
    (0..count).map(|_| part(rng)).collect()
}

fn random_words(rng: &mut ChaCha8Rng, words: &[&str]) -> String {
    (0..rng.random_range(0..9)).map(|_| pick(rng, words)).collect()
}

const WORDS: &[&str] = &["a", "b", "ab", "A", " ", "1", "01", "-"];

#[test]
fn backtracking_captures_what_the_regex_crate_does() {
    let mut matches = 0;
    for seed in 0..1000 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        // On ASCII, these classes are those of Unicode, and they compile much sooner.
        let pattern =
            random_pattern(rng, 2, &mut 0).replace(r"\w", r"(?-u:\w)").replace(r"\d", "[0-9]");
        let Some(steps) = Backtracker::new(&regex_syntax::parse(&pattern).unwrap()) else {
            continue;
        };
        let regex = regex::Regex::new(&pattern).unwrap();
        let named = || regex.capture_names().enumerate().filter_map(|(at, name)| name.map(|_| at));
        for line in (0..20).map(|_| random_words(rng, WORDS)) {
            let mut slots = vec![UNSET; 2 * regex.captures_len()];
            let Ok(is_match) = steps.find(line.as_bytes(), 0, &mut slots, &mut Vec::new()) else {
                continue;
            };
            let span =
                |at: usize| (slots[2 * at] != UNSET).then(|| slots[2 * at]..slots[2 * at + 1]);
            let found = is_match.then(|| Vec::from_iter(named().map(span)));
            let expected = regex
                .captures(&line)
                .map(|all| named().map(|at| Some(all.get(at)?.range())).collect());
            assert_eq!(found, expected, "{pattern} on {line:?}");
            matches += usize::from(is_match);
        }
    }
    assert!(matches > 3000, "{matches}");
}

/// Times that mostly advance, across a new year, in one of several layouts.
fn random_log(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let layout =
        pick(rng, &["%b %e %T ", "%F %T,%3f ", "[%a %b %d %T %Y] ", "x - [%d/%b/%Y:%T +0100] "]);
    let mut time = jiff::civil::date(2023, 12, 29).at(0, 0, 0, 0);
    let mut log = Vec::new();
    for _ in 0..rng.random_range(0..30) {
        let step = *[0, 0, 1, -1, 3000, -90_000, 200_000].choose(rng).unwrap();
        time += jiff::SignedDuration::from_secs(step);
        if rng.random_bool(0.7) {
            log.extend(time.strftime(layout).to_string().bytes());
        }
        log.extend(
            format!("; {}", random_words(rng, &[WORDS, &["é", "\r", "\0"]].concat())).bytes(),
        );
        log.extend(rng.random_bool(0.05).then_some(0xff));
        log.extend(pick(rng, &["\n", "\n", "\r\n"]).bytes());
    }
    log
}

/// The events with their lines and texts, the end, and the lines of the warnings.
type Outcome = (Vec<(usize, Interval, Option<String>)>, Time, Vec<Option<usize>>);

fn outcome(log: &[u8], options: &TraceOptions, tuning: Tuning) -> Result<Outcome, String> {
    let contents =
        read(vec![("log".to_owned(), log)], options, tuning).map_err(|it| it.to_string())?;
    let mut rows = Vec::new();
    for block in &contents.blocks {
        let row = |row| {
            (
                block.line(row),
                block.interval(row, &contents.heap),
                block.text(row).map(String::from),
            )
        };
        rows.extend((0..block.rows().len()).map(row));
    }
    rows.sort();
    let mut warnings = Vec::from_iter(contents.warnings.iter().map(|warning| warning.line()));
    warnings.sort();
    Ok((rows, contents.timing.end, warnings))
}

#[test]
fn a_log_reads_alike_however_the_work_is_done() {
    let mut events = 0;
    for seed in 0..300 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut options = TraceOptions::default().sequence(rng.random());
        for name in ["A", "B", "A"] {
            options =
                options.pattern(name, &random_pattern(rng, 1, &mut 0).replace(r"\w", "[a-zé]"));
        }
        if rng.random_bool(0.1) {
            options = options.time_format("row".parse().unwrap()).sequence(false);
        }
        let log = random_log(rng);
        let plain = outcome(&log, &options, PLAIN);
        let tuned = outcome(&log, &options, random_tuning(rng));
        assert_eq!(plain, tuned, "seed {seed}: {:?} on {}", options.patterns, log.escape_ascii());
        events += plain.map_or(0, |(rows, ..)| rows.len());
    }
    assert!(events > 3000, "{events}");
}
