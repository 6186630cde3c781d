//! A scratch folder to run the program in.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_nfer-decide");

const FILES: [(&str, &str); 5] = [
    (
        "runs.nfer",
        "//! target: RUN\n\
         RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id }\n\
         LONG :- r:RUN where r.end - r.begin > 100\n",
    ),
    ("runs.events", "START|1|id|1\nSTART|2|id|2\nSTOP|5|id|1\nSTOP|9|id|1\n"),
    (
        "count.nfer",
        "//! target: NEGATIVE\n\
         N :- Z map { v -> 0 }\n\
         N :- n:N map { v -> n.v + 1 }\n\
         NEGATIVE :- n:N where n.v < 0\n",
    ),
    ("count.events", "Z|0\n"),
    ("quiet.nfer", "QUIET :- START unless after STOP\n"),
];

/// A folder that starts with the files above.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        FILES.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names of the files that were not there at the start.
    pub fn new_files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.filter(|name| FILES.iter().all(|f| f.0 != name)).collect();
        names.sort();
        names
    }

    /// Any program, set up to run in the folder.
    pub fn prepare(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The program with arguments that are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.prepare(PROGRAM);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a shell script in which `$0` is the program.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Run {
        self.prepare("sh").args(["-c", script, PROGRAM]).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Run {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(&self, status: i32) -> &Run {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn prints(&self, text: &str) -> &Run {
        assert!(self.stdout.contains(text), "{text:?} is not printed: {self:#?}");
        self
    }

    #[track_caller]
    pub fn complains(&self, text: &str) -> &Run {
        assert!(self.stderr.contains(text), "{text:?} is not on standard error: {self:#?}");
        self
    }

    /// Checks the first word and the status that goes with it.
    #[track_caller]
    pub fn answers(&self, verdict: &str) -> &Run {
        assert_eq!(self.stdout.split_whitespace().next(), Some(verdict), "{self:#?}");
        self.exits(match verdict {
            "yes" | "accepted" => 0,
            "no" | "rejected" => 1,
            _ => 3,
        })
    }

    /// Checks that the run is refused as bad input, with this in its message.
    #[track_caller]
    pub fn refuses(&self, cause: &str) -> &Run {
        assert_eq!(self.stdout, "", "{self:#?}");
        self.exits(2).complains(cause)
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }
}
