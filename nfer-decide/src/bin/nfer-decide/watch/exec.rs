//! `--exec`: runs a command for each result, one at a time, on a thread of its own.
//!
//! A result is *delivered* when its command succeeds. A failure is retried with exponential
//! backoff, and does not hold up later results.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use nfer_base::wording::counted;
use nfer_core::Diagnostic;
use nfer_shell::print_diagnostic;
use xxhash_rust::xxh3::xxh3_128;

/// The wait before the first retry, which doubles up to the longest.
const FIRST_WAIT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// Once the input has ended, a result is given up after so many more failures.
const LAST_TRIES: u32 = 5;
/// A command is killed after this long, since one that hangs would block every later result.
const LONGEST_RUN: Duration = Duration::from_secs(300);
/// When an endpoint is down every result fails, so failures are reported no more often than this.
const BETWEEN_REPORTS: Duration = Duration::from_secs(1);

/// A result as a line of JSON, with the number of its failures.
struct Delivery {
    line: Arc<str>,
    failures: u32,
}

#[derive(Default)]
struct Queue {
    /// Keyed by the time of the next try, and then by the result's sequence number.
    waiting: BTreeMap<(Instant, u64), Delivery>,
    running: Option<(u64, Arc<str>)>,
    given_up: Vec<(u64, Arc<str>)>,
    /// The last sequence number given out.
    count: u64,
    failures: u64,
    /// Whether the input has ended, so that retries are limited.
    is_closing: bool,
}

#[derive(Clone)]
pub struct Exec(Arc<(Mutex<Queue>, Condvar)>);

impl Exec {
    pub fn start(command: String) -> Result<Exec, Diagnostic> {
        let exec = Exec(Arc::default());
        let worker = exec.clone();
        let started = std::thread::Builder::new().spawn(move || worker.work(&command));
        started
            .map(|_| exec)
            .map_err(|error| Diagnostic::error(format!("cannot start --exec: {error}")))
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.0.lock().expect("the queue does not panic")
    }

    pub fn add(&self, line: &str) {
        let mut queue = self.queue();
        queue.count += 1;
        let place = (Instant::now(), queue.count);
        queue.waiting.insert(place, Delivery { line: line.into(), failures: 0 });
        self.0.1.notify_all();
    }

    /// The undelivered results, in the order in which they were added.
    pub fn undelivered(&self) -> Vec<String> {
        let queue = self.queue();
        let waiting = queue.waiting.iter().map(|(place, it)| (place.1, &it.line));
        let others =
            queue.running.iter().chain(&queue.given_up).map(|(number, line)| (*number, line));
        BTreeMap::from_iter(waiting.chain(others)).values().map(|line| line.to_string()).collect()
    }

    /// The number of undelivered results, and the number of failed runs.
    pub fn counts(&self) -> (usize, u64) {
        let queue = self.queue();
        (
            queue.waiting.len() + usize::from(queue.running.is_some()) + queue.given_up.len(),
            queue.failures,
        )
    }

    /// Makes every waiting result due at once, with [`LAST_TRIES`] tries left. Waits until each is
    /// delivered or given up, or until `has_time` is false.
    pub fn close(&self, mut has_time: impl FnMut() -> bool) {
        let (mut queue, now) = (self.queue(), Instant::now());
        let waiting = std::mem::take(&mut queue.waiting).into_iter();
        queue.waiting =
            waiting.map(|(place, it)| ((now, place.1), Delivery { failures: 0, ..it })).collect();
        queue.is_closing = true;
        self.0.1.notify_all();
        while (queue.running.is_some() || !queue.waiting.is_empty()) && has_time() {
            queue =
                self.0.1.wait_timeout(queue, FIRST_WAIT / 4).expect("the queue does not panic").0;
        }
    }

    fn work(&self, command: &str) {
        let (mut queue, mut reported) = (self.queue(), None::<Instant>);
        loop {
            let now = Instant::now();
            let Some(due) = queue.waiting.first_entry().filter(|it| it.key().0 <= now) else {
                let wait = queue.waiting.keys().next().map_or(LONGEST_WAIT, |it| it.0 - now);
                queue = self.0.1.wait_timeout(queue, wait).expect("the queue does not panic").0;
                continue;
            };
            let ((_, number), Delivery { line, failures }) = due.remove_entry();
            queue.running = Some((number, line.clone()));
            drop(queue);
            let id = format!("{:032x}", xxh3_128(line.as_bytes()));
            let outcome = run(command, &id, line.clone());
            if let Err(cause) = &outcome
                && reported.is_none_or(|it| it.elapsed() >= BETWEEN_REPORTS)
            {
                let message = format!("the command of --exec failed for the result {id}: {cause}");
                let help = format!(
                    "{} undelivered, and will be tried again",
                    match self.counts().0 {
                        1 => "1 result is".to_owned(),
                        count => format!("{} are", counted(count, "result")),
                    }
                );
                print_diagnostic(&Diagnostic::warning(message).with_help(help));
                reported = Some(Instant::now());
            }
            queue = self.queue();
            queue.running = None;
            queue.failures += u64::from(outcome.is_err());
            match outcome {
                Ok(()) => {}
                Err(_) if queue.is_closing && failures + 1 >= LAST_TRIES => {
                    queue.given_up.push((number, line))
                }
                Err(_) => {
                    let due =
                        Instant::now() + LONGEST_WAIT.min(FIRST_WAIT * (1 << failures.min(16)));
                    queue.waiting.insert((due, number), Delivery { line, failures: failures + 1 });
                }
            }
            self.0.1.notify_all();
        }
    }
}

/// Runs the command once. Its output goes to standard error, so that it does not mix with the
/// results.
fn run(command: &str, id: &str, line: Arc<str>) -> io::Result<()> {
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).env("NFER_ID", id).stdin(Stdio::piped()).stdout(io::stderr());
    // In a process group of its own, the command can be killed with all its children, and a Ctrl-C
    // meant for us does not reach it.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut shell, 0);
    let mut child = shell.spawn()?;
    // Another thread writes the input, since a long line would block if the command never reads it.
    let input = child.stdin.take();
    let writer = std::thread::Builder::new()
        .spawn(move || input.map(|mut it| it.write_all(line.as_bytes())));
    let outcome = writer.and_then(|_| wait(&mut child));
    _ = (child.kill(), child.wait());
    outcome
}

fn wait(child: &mut Child) -> io::Result<()> {
    let started = Instant::now();
    while started.elapsed() < LONGEST_RUN {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(io::Error::other(status.to_string())),
            None => std::thread::sleep((started.elapsed() / 8).min(FIRST_WAIT)),
        }
    }
    _ = Command::new("sh").args(["-c", "kill -s KILL -- -$0", &child.id().to_string()]).status();
    Err(io::Error::other(format!("it was ended after {LONGEST_RUN:?}")))
}
