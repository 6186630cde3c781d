//! Streams, read as they come.

use std::io::{Read, Write};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nfer_trace::rows::Events;
use nfer_trace::{Batches, Trace, TraceOptions};

use crate::{accepted, error, options, spelt};

/// Delivers one part at each read, and counts the bytes delivered.
struct Parts<'a>(std::vec::IntoIter<&'a [u8]>, &'a AtomicUsize);

impl Read for Parts<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let part = self.0.find(|part| !part.is_empty()).unwrap_or_default();
        buffer[..part.len()].copy_from_slice(part);
        self.1.fetch_add(part.len(), Relaxed);
        Ok(part.len())
    }
}

fn with(settings: &[(&str, &str)]) -> TraceOptions {
    settings.iter().fold(options(), |options, (name, text)| options.set(name, text).unwrap())
}

fn samples() -> Vec<(&'static str, TraceOptions)> {
    let hits = |settings| with(settings).pattern("A", r"hit (?<n>\S+)");
    vec![
        ("# note\nA|1|k|é\r\nB|1\nA|5|7\nB|1\n", with(&[("sequence", "true")])),
        ("Title\ntime;name;v\n1;A;1,5\n2;B;\"x\ny\"\n3;A\n", options()),
        ("open\t7\nclose\t7\n", with(&[("columns", "name,file"), ("time-format", "row")])),
        ("name,time\nA,Dec 31 23:59:59\nB,Jan 1 00:00:00\n", with(&[("encoding", "latin1")])),
        ("{\"name\":\"A\",\"time\":1}\n{\"name\":\"B\",\"time\":2,\"v\":NaN}\n", options()),
        ("time,text\n1,hit 1\n2,miss\n", hits(&[("message-column", "text")])),
        (
            "boot\nDec 31 23:59:59 hit 1\n hit 2\nJan 1 00:00:00 x\n hit 3\nJan 1 00:00:07 x\n",
            hits(&[("sequence", "true"), ("year", "2023"), ("timezone", "Europe/Paris")]),
        ),
        (
            "1970-01-01T00:00:01.000001Z hit 1\n1970-01-01T00:00:02Z hit 2\n",
            hits(&[("trace-end", "1970-01-02")]),
        ),
    ]
}

/// The events with their lines, the span and the tick, and the messages of the warnings.
fn summary(traces: &[Trace]) -> String {
    let mut parts = Vec::new();
    for trace in traces {
        let events = Events::of(trace);
        for block in trace.names().flat_map(|name| events.blocks(name)) {
            let row = |row| format!("{}: {}", block.line(row), block.interval(row, events.heap()));
            parts.extend((0..block.rows().len()).map(row));
        }
        parts.extend(trace.warnings().iter().map(|warning| warning.message().to_owned()));
    }
    parts.sort();
    format!("{parts:?} {:?}", Events::of(&Events::join(traces)).clock())
}

#[test]
fn batches_add_up_to_the_whole_trace_wherever_the_stream_is_cut() {
    for (text, options) in samples() {
        let (bytes, whole) = (text.as_bytes(), summary(&[accepted(text, &options)]));
        let halves = (0..bytes.len()).map(|cut| vec![&bytes[..cut], &bytes[cut..]]);
        for parts in halves.chain([bytes.chunks(1).collect()]) {
            let (context, count) =
                (format!("{text:?} after {}", parts[0].len()), AtomicUsize::new(0));
            let batches = Batches::new("log", Parts(parts.into_iter(), &count), &options);
            assert_eq!(summary(&Vec::from_iter(batches.map(Result::unwrap))), whole, "{context}");
        }
    }
}

#[test]
fn no_line_waits_for_the_next() {
    for (text, options) in samples() {
        let lines: Vec<&[u8]> = text.split_inclusive('\n').map(str::as_bytes).collect();
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let flushed = |line: &&[u8]| {
            packer.write_all(line).and_then(|()| packer.flush()).unwrap();
            std::mem::take(packer.get_mut())
        };
        let mut packed: Vec<Vec<u8>> = lines.iter().map(flushed).collect();
        packed.push(packer.finish().unwrap());
        for parts in [lines.clone(), packed.iter().map(Vec::as_slice).collect()] {
            let (count, mut seen) = (AtomicUsize::new(0), 0);
            for batch in Batches::new("log", Parts(parts.clone().into_iter(), &count), &options) {
                let batch = batch.unwrap();
                for block in batch.names().flat_map(|name| Events::of(&batch).blocks(name)) {
                    // One row of the samples goes on in a second line.
                    let last = block.line(0) + usize::from(spelt(&batch).contains("x\\ny"));
                    assert_eq!(count.load(Relaxed), parts[..last].concat().len(), "{text:?}");
                    seen += block.rows().len();
                }
            }
            assert_eq!(seen, accepted(text, &options).len());
        }
    }
}

#[test]
fn the_rows_before_a_fault_come_before_its_error() {
    for fault in [&b"A|x"[..], b"A|1970-01-02", b"A|1|k|\xef\xf3\xf1", b"A|1|k|\0"] {
        let text = [&b"A|1\n".repeat(100)[..], fault, b"\nA|2\n"].concat();
        let mut items: Vec<_> = Batches::new("log", &text[..], &options()).collect();
        assert_eq!(error(items.pop().unwrap()).line(), Some(101));
        assert_eq!(items.into_iter().map(|batch| batch.unwrap().len()).sum::<usize>(), 100);
    }
}

#[test]
fn a_new_file_carries_on_the_year_and_the_sequence() {
    let options = with(&[("sequence", "true"), ("year", "1970")]);
    let mut batches = Batches::new("log", &b"name,time\nA,Dec 31 00:00:00\n"[..], &options);
    assert_eq!(spelt(&batches.next().unwrap().unwrap()), "A|31449600000|31449600000");
    batches.restart(&b"time,name\nDec 31 00:00:00,B\nJan 1 00:00:00,C\n"[..]);
    let batch = batches.next().unwrap().unwrap();
    assert_eq!(spelt(&batch), "B|31449600001|31449600001 C|31536000000|31536000000");
    assert_eq!(Events::of(&batch).blocks("C")[0].line(0), 3);
}

#[test]
fn a_stream_without_years_takes_29_february_as_the_day_after_the_28th() {
    for (first, days) in [("Feb 28", 1), ("Dec 31", 60)] {
        let lines = [first, "Feb 29", "Mar 1"].map(|day| format!("{day} 12:00:00 hit\n"));
        let (parts, count) = (lines.each_ref().map(String::as_bytes).to_vec(), AtomicUsize::new(0));
        let options = with(&[("time-unit", "h")]).pattern("A", "hit");
        let (mut hours, mut dates) = (Vec::new(), String::new());
        for batch in Batches::new("log", Parts(parts.into_iter(), &count), &options) {
            let batch = batch.unwrap();
            for event in batch.intervals() {
                hours.push(event.start());
                dates += &(Events::of(&batch).calendar().unwrap().date(event.start()) + " hit\n");
            }
        }
        assert_eq!([hours[1] - hours[0], hours[2] - hours[1]], [24 * days, 24]);
        assert_eq!(dates, lines.concat());
    }
}
