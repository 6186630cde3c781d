//! Delivers the answer of the default command, whether a search or the watchdog gives it.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use nfer_core::Diagnostic;
use nfer_decide::{Answer, Decision, Verdict};
use nfer_shell::{
    Status, as_flag, check_output, is_same_output, is_standard_output, print_diagnostic,
    print_note, print_styled, print_warnings, printed_warnings, write_file,
};

use crate::answer::{conclude, styled};
use crate::args::Decide;
use crate::inputs::Context;
use crate::{json, stop};

/// A kind of file that a decision can write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Evidence {
    /// What messages call its contents.
    noun: &'static str,
    flag: &'static str,
    /// Whether only a yes has such evidence.
    needs_yes: bool,
}

pub const WITNESS: Evidence = Evidence { noun: "witness", flag: "--witness", needs_yes: true };
pub const PICTURE: Evidence = Evidence { noun: "picture", flag: "--dot", needs_yes: true };
pub const CERTIFICATE: Evidence =
    Evidence { noun: "certificate", flag: "--certificate", needs_yes: false };

/// A file of evidence that the user has asked for.
#[derive(Clone)]
struct EvidenceFile {
    path: PathBuf,
    kind: Evidence,
    is_written: bool,
}

/// Where the answer goes.
#[derive(Clone)]
pub struct Outlet {
    json: bool,
    files: Vec<EvidenceFile>,
    pub expected: Option<Verdict>,
}

impl Outlet {
    /// Refuses outputs that would overwrite an input or one another.
    pub fn new(args: &Decide, inputs: &[&Path]) -> Result<Outlet, Diagnostic> {
        let flags =
            [(&args.witness, WITNESS), (&args.dot, PICTURE), (&args.certificate, CERTIFICATE)];
        let files = flags.into_iter().filter_map(|(path, kind)| {
            Some(EvidenceFile { path: path.clone()?, kind, is_written: false })
        });
        let outlet = Outlet { json: args.json, files: files.collect(), expected: None };
        outlet.check(inputs).map(|()| outlet)
    }

    /// The evidence that goes to standard output, if any does.
    fn on_stdout(&self) -> Option<Evidence> {
        self.files.iter().find(|file| is_standard_output(&file.path)).map(|file| file.kind)
    }

    fn check(&self, inputs: &[&Path]) -> Result<(), Diagnostic> {
        if let Some(Evidence { noun, flag, .. }) = self.on_stdout().filter(|_| self.json) {
            let message = format!("--json and the {noun} cannot share standard output");
            return Err(Diagnostic::error(message).with_help(format!("give {flag} a file")));
        }
        for (at, EvidenceFile { path, kind, .. }) in self.files.iter().enumerate() {
            if let Some(other) =
                self.files[at + 1..].iter().find(|it| is_same_output(path, &it.path))
            {
                let message =
                    format!("the {} and the {} cannot share a file", kind.noun, other.kind.noun);
                return Err(Diagnostic::error(message));
            }
        }
        self.files.iter().try_for_each(|file| check_output(&file.path, inputs))
    }

    /// Has this answer delivered, with the reason added, if the budget runs out from now on.
    pub fn fall_back_on(&self, answer: Answer) {
        let outlet = self.clone();
        stop::if_exhausted(move |reason| outlet.deliver(answer.because(reason)));
    }

    /// Has this verdict delivered without its evidence if the time runs out from now on.
    pub fn fall_back_on_verdict(&self, decision: &Decision) {
        let (outlet, decision) = (self.clone(), decision.clone());
        stop::if_exhausted(move |_| {
            print_warnings(decision.warnings());
            outlet.deliver(decision.answer())
        });
    }

    /// Writes a file of evidence, if the user has asked for it.
    pub fn write(
        &mut self,
        kind: Evidence,
        context: &Context,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let Some(file) = self.files.iter_mut().find(|file| file.kind == kind) else {
            return Ok(());
        };
        let _progress = (!is_standard_output(&file.path))
            .then(|| context.progress(&format!("writing the {}", kind.noun)));
        file.is_written = true;
        write_file(&file.path, contents)
    }

    /// Prints the answer, says which evidence files were not written, and returns the exit status.
    pub fn deliver(&self, answer: Answer) -> Result<Status, Diagnostic> {
        let (verdict, answer) = (answer.verdict(), answer.respelt(as_flag));
        for EvidenceFile { path, kind: Evidence { noun, needs_yes, .. }, .. } in
            self.files.iter().filter(|file| !file.is_written)
        {
            if *needs_yes && verdict != Verdict::Yes {
                let message = format!("only a yes has a {noun}; {}", withdraw(path, noun));
                // `--expect no --witness FILE` must pass under `--deny-warnings` if the answer is no.
                match self.expected == Some(verdict) {
                    true => print_note(&message),
                    false => print_diagnostic(&Diagnostic::warning(message)),
                }
            } else if *needs_yes {
                // The decision has a warning of its own about a witness that it lacks.
                print_note(&withdraw(path, noun));
            } else {
                let message = format!("there is no {noun}; {}", withdraw(path, noun));
                print_diagnostic(&Diagnostic::warning(message));
            }
        }
        if self.json {
            json::print(&answer.with_warnings(printed_warnings()))?;
        } else if self.on_stdout().is_some() {
            print_note(&styled(&answer, self.expected));
        } else {
            print_styled(&(styled(&answer, self.expected) + "\n"))?;
        }
        Ok(conclude(verdict, self.expected))
    }
}

/// Removes the witness or certificate that an earlier run left at `path`, since it could be
/// mistaken for this run's. Any other file stays. Returns a phrase that says what happened.
fn withdraw(path: &Path, noun: &str) -> String {
    let name = path.display();
    let mut opening = String::new();
    if path.is_file() && !is_standard_output(path) {
        let _ = File::open(path).and_then(|file| file.take(40).read_to_string(&mut opening));
    }
    match opening
        .contains(&format!("\"nfer-{noun}\""))
        .then(|| path.canonicalize().and_then(fs::remove_file))
    {
        None => format!("nothing is written to {name}"),
        Some(Ok(())) => format!("the earlier one in {name} is removed"),
        Some(Err(error)) => {
            format!("{name} is from an earlier run, and cannot be removed: {error}")
        }
    }
}
