//! `nfer-decide export`: prints an instance as Horn clauses or as Datalog.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use nfer_decide::{Language, export};
use nfer_shell::{Status, write_stdout};

use crate::args::Files;
use crate::inputs::Context;
use crate::question::required_target;
use crate::reading::TraceFlags;
use crate::stop::{self, Stop};

#[derive(Debug, Args)]
pub struct Export {
    #[command(flatten)]
    files: Files,
    /// The name to ask about [default: the specification's `//! target:` line]
    #[arg(long, short, value_name = "NAME")]
    target: Option<String>,
    /// Constrained Horn clauses in SMT-LIB, or a stratified program for gringo
    #[arg(long, value_name = "LANGUAGE", value_parser = languages())]
    to: Language,
    #[command(flatten)]
    trace_flags: TraceFlags,
}

fn languages() -> impl TypedValueParser<Value = Language> {
    let names = PossibleValuesParser::new(["horn", "datalog"]);
    names.map(|name| if name == "horn" { Language::Horn } else { Language::Datalog })
}

pub fn run(args: &Export, context: &Context) -> Result<Status, Stop> {
    let options = context.options()?;
    let specification = context.specification(&args.files.spec, &args.files.traces, &options)?;
    let target = required_target(args.target.as_deref(), specification)?;
    let reading = context.trace_options(&args.trace_flags, specification)?;
    let trace = context.trace(&args.files.traces, &reading, specification, &[target.to_owned()])?;
    let text = export(specification, trace, target, args.to)?;
    stop::finishing();
    write_stdout(|out| out.write_all(text.as_bytes()))?;
    Ok(Status::Success)
}
