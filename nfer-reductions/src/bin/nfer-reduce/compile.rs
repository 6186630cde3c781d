//! The five subcommands that compile a file.

use std::io::Read;
use std::path::Path;

use nfer_core::{Diagnostic, Source};
use nfer_reductions::internal::verdict_word;
use nfer_reductions::{Error, MinskyMachine, Problem, Qbf, TuringMachine};

use crate::args::{Files, Machine};
use crate::folder;

pub fn minsky(files: &Files) -> Result<String, Diagnostic> {
    let machine = MinskyMachine::parse(&read(&files.file)?)?;
    write(&Problem::minsky(machine), files)
}

pub fn tqbf(files: &Files) -> Result<String, Diagnostic> {
    let (formula, warnings) = Qbf::parse(&read(&files.file)?)?;
    warn(&warnings);
    write(&Problem::tqbf(formula), files)
}

pub fn turing(
    Machine { files, input }: &Machine,
    pose: impl FnOnce(TuringMachine, &str) -> Result<Problem, Error>,
) -> Result<String, Diagnostic> {
    let (machine, mut warnings) = TuringMachine::parse(&read(&files.file)?)?;
    if let Some(symbol) = machine.foreign_symbols(input).first() {
        let warning = format!("--input has the symbol {symbol:?}, which no transition reads");
        let help = "each character is one symbol, unless commas or spaces part the symbols";
        warnings.push(Diagnostic::warning(warning).with_help(help));
    }
    warn(&warnings);
    write(&pose(machine, input)?, files)
}

fn read(path: &Path) -> Result<Source, Diagnostic> {
    if path != Path::new("-") {
        return Source::read(path);
    }
    let mut bytes = Vec::new();
    let read = std::io::stdin().read_to_end(&mut bytes);
    read.map_err(|error| Diagnostic::error(format!("cannot read standard input: {error}")))?;
    Source::decode("<stdin>", &bytes)
}

fn warn(warnings: &[Diagnostic]) {
    for warning in warnings {
        anstream::eprintln!("{}", warning.styled());
    }
}

fn write(problem: &Problem, files: &Files) -> Result<String, Diagnostic> {
    let expected = problem.simulate();
    folder::write(&files.output, problem, expected, None)?;
    let kind = problem.kind();
    Ok(format!(
        "wrote {}: Theorem {}, {}, expected answer {}\n",
        files.output.display(),
        kind.theorem(),
        kind.fragment(),
        expected.map_or("not known", verdict_word),
    ))
}
