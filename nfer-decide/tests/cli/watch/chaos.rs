//! Kills, restarts, rotations and truncations at random points, against `eval` on all lines.

use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::harness::{Folder, RULES, Watch, sorted, wait_until};

const MORE_RULES: &str = "
IDLE :- t:TICK unless during r:RUN where t.id = r.id map { id -> t.id }
BUSY :- s:START group after o:START within 40 having count(o) > 2 map { others -> count(o) }";
const PATTERNS: &str = "
event START = 'START (?<id>\\S+)'
event STOP = 'STOP (?<id>\\S+)'
event TICK = 'TICK (?<id>\\S+)'";
const ARGS: &str = "log --state state --output out";

const SHIFT: &str = "for n in $(ls log.* 2>/dev/null | cut -d. -f2 | sort -rn); do
    for end in '' .gz; do ! test -e log.$n$end || mv log.$n$end log.$((n + 1))$end; done
done";

/// Writes a log in one of the formats, and keeps all its lines in the file `all`.
struct Writer {
    folder: Folder,
    rng: ChaCha8Rng,
    format: u64,
    time: u64,
    /// The rest of a line that has been written in part.
    rest: String,
}

impl Writer {
    fn new(seed: u64) -> Writer {
        let (format, rng) = (seed % 4, ChaCha8Rng::seed_from_u64(seed));
        let folder =
            Folder::new(&format!("{RULES}{MORE_RULES}{}", if format == 3 { PATTERNS } else { "" }));
        let writer = Writer { folder, rng, format, time: 0, rest: String::new() };
        ["log", "all"].iter().for_each(|file| writer.folder.write(file, writer.header()));
        writer
    }

    fn header(&self) -> &'static str {
        if self.format == 1 { "time,event,id\n" } else { "" }
    }

    fn line(&mut self) -> String {
        self.time += self.rng.random_range(1..25);
        let (time, name) = (self.time, ["START", "STOP", "TICK"].choose(&mut self.rng).unwrap());
        let id = format!("request-{}", self.rng.random_range(0..4));
        match self.format {
            0 => format!("{name}|{time}|id|{id}\n"),
            1 => format!("{time},{name},{id}\n"),
            2 => format!("{{\"name\":\"{name}\",\"time\":{time},\"id\":\"{id}\"}}\n"),
            _ => {
                let (minutes, seconds, milliseconds) =
                    (time / 60_000, time / 1000 % 60, time % 1000);
                format!("2024-03-01 10:{minutes:02}:{seconds:02}.{milliseconds:03} {name} {id}\n")
            }
        }
    }

    /// Writes some lines, and perhaps stops within the last as a writer with a buffer does.
    fn write(&mut self, may_stop: bool) {
        let count = *[1, 3, 40].choose(&mut self.rng).unwrap();
        let lines = String::from_iter((0..count).map(|_| self.line()));
        self.folder.append("all", &lines);
        let mut text = std::mem::take(&mut self.rest) + &lines;
        if may_stop && self.rng.random_bool(0.3) {
            self.rest = text.split_off(text.len() - self.rng.random_range(1..8));
        }
        self.folder.append("log", &text);
    }

    /// Rotates the log by a script. A writer that opens a new file finishes its line first.
    fn rotate(&mut self, script: &str, is_reopened: bool) {
        if is_reopened {
            self.folder.append("log", &std::mem::take(&mut self.rest));
        }
        self.folder.shell(script);
        self.folder.append("log", if is_reopened { self.header() } else { "" });
    }

    /// Lets a last run finish the log, and gives whether the output is `eval`'s, and the run's status and notes.
    fn conclude(&mut self) -> (bool, Option<i32>, String) {
        self.write(false);
        let (status, _, notes) = self.folder.run("watch", ARGS);
        let (output, expected) =
            (sorted(&self.folder.read("out")), self.folder.run("eval", "all").1);
        assert!(expected.len() > 20);
        let differing = output
            .iter()
            .filter(|it| !expected.contains(it))
            .chain(expected.iter().filter(|it| !output.contains(it)));
        (output == expected, status, format!("{notes}{:?}", Vec::from_iter(differing.take(9))))
    }

    fn start(&self) -> Watch {
        let watch = self.folder.watch(&format!("{ARGS} --follow"));
        wait_until(|| self.folder.path("state").exists());
        watch
    }
}

/// Ends a monitor, if one is running, and gives what it has said.
fn end(watch: Option<Watch>, signal: &str) -> String {
    watch.map_or(String::new(), |mut watch| {
        watch.signal(signal);
        watch.outcome().2
    })
}

/// One history. If it `may_destroy` lines, the monitor may say so in place of being right.
fn history(seed: u64, may_destroy: bool) {
    let (mut writer, mut notes) = (Writer::new(seed), String::new());
    let (mut watch, mut steps) = (Some(writer.start()), Vec::new());
    for _ in 0..40 {
        writer.write(true);
        steps.push(writer.rng.random_range(0..14));
        match steps[steps.len() - 1] {
            0 => writer.rotate(&format!("{SHIFT}; mv log log.1"), true),
            1 => writer.rotate(&format!("{SHIFT}; mv log log.1; gzip log.1"), true),
            2 | 3 => writer.rotate(&format!("{SHIFT}; cp log log.1; : > log"), false),
            4 => writer.rotate(&format!("{SHIFT}; cp log log.1; : > log; gzip log.1"), false),
            5 if may_destroy => {
                // A file that is filled and emptied between two looks leaves no trace, so it is seen first.
                let (seen, running) =
                    (writer.folder.read("log"), watch.get_or_insert_with(|| writer.start()));
                wait_until(|| {
                    writer.folder.read("state").contains(
                        &seen[seen.len().saturating_sub(60)..]
                            .replace('"', "\\\"")
                            .replace('\n', "\\n"),
                    )
                });
                if writer.rng.random() {
                    running.signal("-KILL");
                    notes += &watch.take().unwrap().outcome().2;
                }
                writer.write(true);
                writer.rotate(": > log", false);
            }
            6..=9 if watch.is_none() => watch = Some(writer.start()),
            6..=9 => {
                notes +=
                    &end(watch.take(), ["-KILL", "-KILL", "-TERM"].choose(&mut writer.rng).unwrap())
            }
            _ => std::thread::sleep(Duration::from_millis(
                *[1, 10, 60].choose(&mut writer.rng).unwrap(),
            )),
        }
    }
    notes += &end(watch, "-KILL");
    let (is_right, status, last) = writer.conclude();
    notes += &last;
    let is_told = notes.contains(" lost");
    assert!(
        is_right && status == Some(0) && !is_told || may_destroy && is_told,
        "seed {seed}: {steps:?}\n{notes}"
    );
}

/// The histories mostly wait, so several run at once.
fn histories(usual_count: u64, may_destroy: bool) {
    let scale: u64 = std::env::var("NFER_TEST_SCALE").map_or(1, |it| it.parse().unwrap());
    std::thread::scope(|scope| {
        for first in 0..4 {
            scope.spawn(move || {
                (first..usual_count * scale).step_by(4).for_each(|seed| history(seed, may_destroy))
            });
        }
    });
}

#[test]
fn while_every_byte_is_on_disk_the_output_is_that_of_eval() {
    histories(16, false);
}

#[test]
fn otherwise_the_loss_is_reported() {
    histories(4, true);
}

#[test]
#[ignore = "needs logrotate; .ci/operators runs it"]
fn logrotate_loses_no_line_in_either_mode() {
    let modes =
        ["create", "create\ncompress", "copytruncate", "copytruncate\ncompress\ndelaycompress"];
    for (mode, seed) in modes.into_iter().flat_map(|mode| (0..4).map(move |seed| (mode, seed))) {
        let mut writer = Writer::new(seed);
        let log = writer.folder.path("log");
        writer.folder.write("conf", &format!("{} {{\nrotate 50\n{mode}\n}}\n", log.display()));
        let (mut watch, mut notes) = (writer.start(), String::new());
        let rotate = "chmod 600 conf; logrotate --force --state status conf";
        for round in 0..9 {
            // The monitor runs for three rotations, is suspended for three, and is down for three.
            match round {
                3 => watch.signal("-STOP"),
                6 => {
                    watch.signal("-CONT");
                    std::thread::sleep(Duration::from_millis(100));
                    watch.signal("-KILL");
                    notes = watch.outcome().2;
                }
                _ => {}
            }
            (0..3).for_each(|_| writer.write(true));
            writer.rotate(rotate, mode.starts_with("create"));
        }
        let (is_right, status, last) = writer.conclude();
        assert!(is_right && status == Some(0), "{mode}, seed {seed}\n{notes}{last}");
    }
}
