//! Compiles a quantified formula to an nfer instance, and decides both.

use std::error::Error;

use nfer_core::{Options, Source, Specification, Trace, TraceOptions};
use nfer_decide::{Query, decide};
use nfer_reductions::{Problem, Qbf};

/// For every x there is a y that equals it.
const FORMULA: &str = "p cnf 2 2\na 1 0\ne 2 0\n1 -2 0\n-1 2 0\n";

fn main() -> Result<(), Box<dyn Error>> {
    let (formula, _warnings) = Qbf::parse(&Source::new("copy.qdimacs", FORMULA))?;
    let problem = Problem::tqbf(formula);
    println!("the simulator says {:?}", problem.simulate());

    let instance = problem.compile();
    let rules = Source::new("spec.nfer", instance.specification());
    let specification = Specification::parse(&rules, &Options::default())?;
    let trace = Trace::parse("trace.events", instance.trace(), &TraceOptions::default())?;
    println!("{}", decide(&specification, &trace, &Query::new(instance.target()))?.answer());
    Ok(())
}
