//! Watches an endless evaluation from another thread, and cancels it.

use std::error::Error;
use std::thread;
use std::time::Duration;

use nfer_core::{Budget, Options, Source, Specification, Trace, TraceOptions, evaluate};

fn main() -> Result<(), Box<dyn Error>> {
    let rules = Source::new("count.nfer", "N :- N map { v -> N.v + 1 }");
    let specification = Specification::parse(&rules, &Options::default())?;
    let trace = Trace::parse("zero.events", "N|0|v|0", &TraceOptions::default())?;

    let budget = Budget::default();
    let (progress, canceller) = (budget.progress(), budget.canceller());
    let run = thread::spawn(move || evaluate(&specification, &trace, &budget));
    while progress.intervals() < 10_000 && !run.is_finished() {
        thread::sleep(Duration::from_millis(10));
    }
    canceller.cancel();

    let ending = run.join().expect("an evaluation does not panic");
    println!("{}", ending.err().ok_or("counting has come to an end")?);
    Ok(())
}
