//! A monitor as a process of its own, in a folder that outlasts it.

use std::fs::{self, OpenOptions};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub const RULES: &str =
    "RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id } minimal per s.id
LATE :- s:START unless before e:STOP within 100 where s.id = e.id map { id -> s.id }";

/// A folder with a file `rules`.
#[derive(Clone)]
pub struct Folder(Arc<TempDir>);

impl Folder {
    pub fn new(rules: &str) -> Folder {
        let folder = Folder(Arc::new(tempfile::tempdir().unwrap()));
        folder.write("rules", rules);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn append(&self, name: &str, text: &str) {
        let file = OpenOptions::new().create(true).append(true).open(self.path(name));
        file.unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// The text of a file, which is empty if the file is missing.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    #[track_caller]
    pub fn shell(&self, script: &str) {
        let done = Command::new("sh").current_dir(&*self.0).args(["-ec", script]).output().unwrap();
        assert!(done.status.success(), "{script}: {}", String::from_utf8_lossy(&done.stderr));
    }

    /// The arguments are parted by spaces, and the last by ` -- `, so that it may hold some.
    fn command(&self, command: &str, args: &str) -> Command {
        let (words, last) = args.split_once(" -- ").map_or((args, None), |it| (it.0, Some(it.1)));
        let mut program = Command::new(env!("CARGO_BIN_EXE_nfer-decide"));
        program.current_dir(&*self.0).args([command, "rules"]).args(words.split_whitespace());
        program.args(last);
        program
    }

    /// Runs a command to its end, and gives its status, its sorted lines and its standard error.
    pub fn run(&self, command: &str, args: &str) -> (Option<i32>, Vec<String>, String) {
        let done = self.command(command, args).stdin(Stdio::null()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (done.status.code(), sorted(&text(done.stdout)), text(done.stderr))
    }

    pub fn watch(&self, args: &str) -> Watch {
        let mut command = self.command("watch", args);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (lines, notes) = (lines_of(child.stdout.take()), lines_of(child.stderr.take()));
        Watch { folder: self.clone(), child, lines, notes }
    }
}

fn lines_of(stream: Option<impl Read + Send + 'static>) -> Receiver<String> {
    let (sender, lines) = channel();
    let mut all = BufReader::new(stream.unwrap()).lines();
    std::thread::spawn(move || all.try_for_each(|line| sender.send(line.unwrap())));
    lines
}

pub fn sorted(text: &str) -> Vec<String> {
    let mut lines = Vec::from_iter(text.lines().map(str::to_owned));
    lines.sort();
    lines
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "it never came to pass");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub struct Watch {
    pub folder: Folder,
    pub child: Child,
    lines: Receiver<String>,
    notes: Receiver<String>,
}

impl Watch {
    pub fn start(rules: &str, args: &str) -> Watch {
        Folder::new(rules).watch(args)
    }

    pub fn send(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    #[track_caller]
    pub fn prints(&self, expected: &str) {
        let line = self.lines.recv_timeout(PATIENCE);
        let notes = || Vec::from_iter(self.notes.try_iter()).join("\n");
        assert_eq!(line.as_deref(), Ok(expected), "{}", notes());
    }

    /// Waits for a line of standard error that has this text, and gives what follows that.
    #[track_caller]
    pub fn says(&self, text: &str) -> String {
        let mut notes = std::iter::from_fn(|| self.notes.recv_timeout(PATIENCE).ok());
        notes.find_map(|note| Some(note.split_once(text)?.1.to_owned())).expect(text)
    }

    pub fn signal(&self, signal: &str) {
        self.folder.shell(&format!("kill {signal} {}", self.child.id()));
    }

    /// Runs a script while the monitor is suspended, so that it sees none of its steps.
    pub fn unseen(&self, script: &str) {
        let id = self.child.id();
        self.folder.shell(&format!("kill -STOP {id}; sleep 0.15; {script}; kill -CONT {id}"));
    }

    /// Waits for the end, with the input left as it is. Gives the status, the further lines and standard error.
    pub fn outcome(&mut self) -> (Option<i32>, Vec<String>, String) {
        wait_until(|| self.child.try_wait().unwrap().is_some());
        let notes = String::from_iter(self.notes.iter().map(|note| note + "\n"));
        (self.child.wait().unwrap().code(), self.lines.iter().collect(), notes)
    }

    /// The same for a run that has printed all that it should.
    #[track_caller]
    pub fn ends(&mut self) -> (Option<i32>, String) {
        let (status, lines, notes) = self.outcome();
        assert_eq!(lines, [""; 0], "{notes}");
        (status, notes)
    }

    #[track_caller]
    pub fn close(&mut self) -> (Option<i32>, String) {
        drop(self.child.stdin.take());
        self.ends()
    }

    /// Stops it, and checks its status.
    #[track_caller]
    pub fn stops_with(&mut self, expected: i32) -> String {
        self.signal("-TERM");
        let (status, notes) = self.ends();
        assert_eq!(status, Some(expected), "{notes}");
        notes
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        _ = (self.child.kill(), self.child.wait());
    }
}
