//! The question that the default command and `report` put to the engines.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use nfer_base::wording::listed;
use nfer_core::large::{Log, lacks_room};
use nfer_core::{Diagnostic, Fragment, Specification, Trace};
use nfer_decide::engines::decide_telling;
use nfer_decide::large::{decide_log, lacks_memory};
use nfer_decide::{Decision, Engine, Query, Verdict};
use nfer_lang::lowered::Lowered;
use nfer_shell::print_warnings;

use crate::args::fragments;
use crate::flags::set;
use crate::inputs::Context;
use crate::stop::{self, Stop};

#[derive(Debug, Args)]
pub struct Question {
    /// The name to look for [default: the specification's `//! target:` line]
    #[arg(long, short, value_name = "NAME")]
    pub target: Option<String>,
    /// Refuse an instance outside this fragment [default: the tightest that holds it]
    #[arg(long, value_parser = fragments())]
    #[arg(help_heading = "Search")]
    pub fragment: Option<Fragment>,
    /// How to search
    #[arg(long, default_value = "auto", value_parser = engines())]
    #[arg(help_heading = "Search")]
    engine: Engine,
    /// Exit 0 for this verdict and 1 for the other [default: the specification's `//! expect:` line]
    #[arg(long, value_name = "VERDICT")]
    #[arg(value_parser = PossibleValuesParser::new(["yes", "no"]).map(|word| word == "yes"))]
    pub expect: Option<bool>,
}

fn engines() -> impl TypedValueParser<Value = Engine> {
    let names = Engine::ALL.iter().map(|engine| engine.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Engine>())
}

impl Question {
    /// The name that the flag gives, or else the specification.
    pub fn target<'a>(&'a self, specification: &'a Specification) -> Option<&'a str> {
        self.target.as_deref().or(specification.target())
    }

    /// The verdict that the flag expects, or else the specification.
    pub fn expected(&self, specification: &Specification) -> Option<Verdict> {
        let is_derived = self.expect.or(specification.expects_target())?;
        Some(if is_derived { Verdict::Yes } else { Verdict::No })
    }

    pub fn query(&self, target: &str) -> Query {
        set(Query::new(target).engine(self.engine), self.fragment, Query::fragment)
    }
}

/// Decides under the context's budget, with a progress line. `tell` is as for [`decide_telling`].
pub fn search(
    specification: &Specification,
    trace: &Trace,
    query: Query,
    context: &Context,
    tell: &dyn Fn(Option<&Decision>),
) -> Result<&'static Decision, Diagnostic> {
    let _progress = context.progress("deciding");
    let decision =
        decide_telling(specification, trace, &query.budget(context.budget.clone()), tell)?;
    print_warnings(decision.warnings());
    Ok(Box::leak(Box::new(decision)))
}

/// Like [`search`], on a log of any size. If a large log exhausts the memory, it prints advice on
/// how to change the rules.
pub fn search_log(
    specification: &Specification,
    log: Log,
    (query, target): (Query, &str),
    context: &Context,
) -> Result<&'static Decision, Stop> {
    let progress = context.progress("deciding");
    let is_small = log.is_small();
    let decision = decide_log(specification, log, &query.budget(context.budget.clone()));
    drop(progress);
    if !is_small && decision.as_ref().map_or_else(lacks_room, lacks_memory) {
        stop::advise(specification, &[target.to_owned()]);
    }
    let decision = Box::leak(Box::new(decision?));
    print_warnings(decision.warnings());
    Ok(decision)
}

/// The name that `--target` gives, or else the specification. It is an error if neither has one.
pub fn required_target<'a>(
    given: Option<&'a str>,
    specification: &'a Specification,
) -> Result<&'a str, Diagnostic> {
    given.or(specification.target()).ok_or_else(|| no_target(specification))
}

/// The error for a missing target, which lists the names that could be one.
pub fn no_target(specification: &Specification) -> Diagnostic {
    let program = specification.program();
    let names = program.names();
    let derived = names.ids().filter(|&name| program.prints(name)).map(|name| &**names.text(name));
    let error = Diagnostic::error("there is no target to decide")
        .with_help("give --target NAME, or put `//! target: NAME` at the top of the specification");
    match derived.collect::<Vec<_>>() {
        derived if derived.is_empty() => error,
        derived => error.with_help(format!(
            "the rules derive {}; `nfer-decide eval` prints every interval",
            listed(derived)
        )),
    }
}
