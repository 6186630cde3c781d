//! Builds a trace in memory, evaluates rules on it, and reads the intervals' data.

use std::error::Error;

use nfer_core::{Budget, Interval, Options, Source, Specification, Trace, evaluate};

const RULES: &str = "
    JOB :- s:START before e:STOP where s.id = e.id map { id -> s.id } minimal per s.id
";

fn main() -> Result<(), Box<dyn Error>> {
    let specification =
        Specification::parse(&Source::new("jobs.nfer", RULES), &Options::default())?;
    let log = [("START", 1, "a"), ("START", 2, "b"), ("STOP", 5, "b"), ("STOP", 9, "a")];
    let event = |(name, time, id): (&str, u64, &str)| {
        Interval::event(name, time, [("id", id.into())].into_iter().collect())
    };
    let trace: Trace = log.into_iter().map(event).collect();

    for job in evaluate(&specification, &trace, &Budget::default())?.intervals() {
        let id = job.map().get("id").ok_or("a job has no id")?;
        println!("job {id} took {} ticks", job.end() - job.start());
    }
    Ok(())
}
