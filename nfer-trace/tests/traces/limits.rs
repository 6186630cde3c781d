//! Input that is too large, or never ends.

use std::io::{Read, repeat};
use std::time::Duration;

use nfer_base::{Budget, Limit, Source};
use nfer_trace::{Trace, TraceError};

use crate::{accepted, assert_says, error, options, refused};

/// The same line for ever.
struct Endless(std::iter::Cycle<std::str::Bytes<'static>>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        buffer.iter_mut().zip(&mut self.0).for_each(|(place, byte)| *place = byte);
        Ok(buffer.len())
    }
}

fn limit_reached(line: &'static str, budget: Budget) -> Limit {
    match Trace::from_reader("log", Endless(line.bytes().cycle()), &options().budget(&budget)) {
        Err(TraceError::Exhausted(exhausted)) => exhausted.limit(),
        other => panic!("expected a spent budget, not {other:?}"),
    }
}

#[test]
fn an_endless_trace_spends_the_budget() {
    let memory = || Budget::default().max_memory(4 << 20);
    assert_eq!(limit_reached("A|1\n", memory()), Limit::Memory(4 << 20));
    assert_eq!(limit_reached("name,time\nA,1\n", memory()), Limit::Memory(4 << 20));
    assert_eq!(limit_reached("{\"name\":\"A\",\"time\":1}", memory()), Limit::Memory(4 << 20));
    let moment = Duration::from_millis(1);
    assert_eq!(limit_reached("\n", Budget::default().timeout(moment)), Limit::Time(moment));
}

#[test]
fn an_endless_line_is_refused() {
    for (start, record) in
        [("A|1\nB|2|x|", "line"), ("name,time\n\"", "row"), ("\n{\"a\":\"", "object")]
    {
        let endless = start.as_bytes().chain(repeat(b'x'));
        let words = format!("this {record} is longer than the limit of 64 MiB");
        assert_says(&error(Trace::from_reader("log", endless, &options())), 2, &words);
    }
}

#[test]
fn endless_zeros_are_refused() {
    assert_says(&Source::from_reader("log", repeat(0), None).unwrap_err(), 1, "zero byte");
    for start in [&b""[..], b"A|1\n"] {
        let error = error(Trace::from_reader("log", start.chain(repeat(0)), &options()));
        assert!(error.message().contains("16 GiB of zero bytes"), "{error}");
    }
}

#[test]
fn integers_and_nesting_have_limits() {
    refused(format!("A|1|x|{}", "9".repeat(3_000_000)), 1, "the limit is 2525223");
    let nested = |depth| {
        format!(r#"{{"name":"A","time":1,"a":{}1{}}}"#, r#"{"a":"#.repeat(depth), "}".repeat(depth))
    };
    assert_eq!(accepted(nested(63), &options()).len(), 1);
    refused(nested(64), 1, "limit of 64");
    refused(nested(100_000), 1, "limit of 64");
}

#[test]
fn an_event_may_have_very_many_keys() {
    let keys: Vec<_> = (0..50_000).map(|number| format!("{number:k>30}")).collect();
    let (bars, commas) = (keys.join(";"), keys.join(","));
    for text in [format!("A|1|{bars}|{bars}"), format!("name,time,{commas}\nA,1,{commas}")] {
        assert_eq!(accepted(text, &options()).intervals().next().unwrap().map().len(), 50_000);
    }
}
