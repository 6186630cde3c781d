//! Writes a witness as JSON, one step a line, so that it can be searched and compared as text.

use std::io::{self, BufWriter, Write};

use nfer_base::interval::{Clock, Order, Period, Placed};
use nfer_base::{Interval, Value};
use nfer_lang::derivation::Repeat;
use nfer_lang::lowered::Settings;

use super::Witness;
use super::step::{Group, Reason, Step};
use crate::json::WITNESS;

pub(super) fn document(out: impl Write, witness: &Witness) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    writeln!(
        out,
        "{{\n  \"format\": \"{}\",\n  \"version\": {},",
        WITNESS.name,
        witness.version()
    )?;
    question(out, &witness.target, &witness.semantics)?;
    steps(out, witness)?;
    writeln!(out, "\n}}")?;
    out.flush()
}

/// The fields `target` and `semantics`.
pub fn question(out: &mut impl Write, target: &str, semantics: &Settings) -> io::Result<()> {
    let Settings { bound, minimal, compat, module } = semantics;
    let bound = serde_json::to_string(&bound.as_ref().map(|bound| bound.get().to_string()))?;
    let module = serde_json::to_string(module)?;
    writeln!(out, "  \"target\": {},", serde_json::to_string(target)?)?;
    write!(out, r#"  "semantics": {{"bound": {bound}, "minimal": {minimal}, "#)?;
    writeln!(out, r#""compat": {compat}, "module": {module}}},"#)
}

/// The fields `clock`, if it is needed, and `steps`.
pub fn steps(out: &mut impl Write, Witness { clock, steps, .. }: &Witness) -> io::Result<()> {
    if *clock != Clock::default() {
        let tick = serde_json::to_string(&clock.tick.map(|tick| tick.as_nanos().to_string()))?;
        let order = if clock.order == Order::Line { r#", "line_order": true"# } else { "" };
        let begin = clock.begin.map(|time| format!(r#", "begin": "{time}""#)).unwrap_or_default();
        writeln!(out, r#"  "clock": {{"tick": {tick}{begin}, "end": "{}"{order}}},"#, clock.end)?;
    }
    write!(out, "  \"steps\": [")?;
    for (index, each) in steps.iter().enumerate() {
        out.write_all(if index == 0 { b"\n    " } else { b",\n    " })?;
        step(out, each)?;
    }
    write!(out, "\n  ]")
}

/// The fields of an interval, with no braces round them.
fn interval(out: &mut impl Write, interval: &Interval) -> io::Result<()> {
    out.write_all(br#""name": "#)?;
    string(out, interval.name())?;
    write!(out, r#", "start": "{}", "end": "{}""#, interval.start(), interval.end())?;
    let Period { start, end } = interval.places();
    if (start.rank, end.rank) != (0, 0) {
        write!(out, r#", "ranks": [{}, {}]"#, start.rank, end.rank)?;
    }
    if !interval.map().is_empty() {
        for (index, (key, each)) in interval.map().iter().enumerate() {
            out.write_all(if index == 0 { br#", "map": {"# } else { b", " })?;
            string(out, key)?;
            out.write_all(b": ")?;
            value(out, each)?;
        }
        out.write_all(b"}")?;
    }
    Ok(())
}

fn step(out: &mut impl Write, step: &Step) -> io::Result<()> {
    write!(out, r#"{{"id": {}, "#, step.id)?;
    interval(out, &step.interval)?;
    if let Some(Reason { rule, left, right }) = step.reason {
        write!(out, r#", "rule": {}"#, rule.number)?;
        if let Some(part) = rule.part {
            write!(out, r#", "part": {part}"#)?;
        }
        match right {
            Some(right) => write!(out, r#", "premises": [{left}, {right}]"#)?,
            None => write!(out, r#", "premises": [{left}]"#)?,
        }
    }
    if let Some(Repeat { from, times }) = step.repeat.as_deref() {
        write!(out, r#", "repeat": {{"from": {from}, "times": "{times}"}}"#)?;
    }
    if let Some(Group { span, size, aggregates, members }) = step.group.as_deref() {
        out.write_all(br#", "group": {"#)?;
        if let Some(span) = span {
            out.write_all(br#""span": {"#)?;
            interval(out, span)?;
            out.write_all(b"}, ")?;
        }
        write!(out, r#""size": {size}, "aggregates": ["#)?;
        for (index, each) in aggregates.iter().enumerate() {
            out.write_all(if index == 0 { b"" } else { b", " })?;
            match each {
                Some(each) => value(out, each)?,
                None => out.write_all(b"null")?,
            }
        }
        out.write_all(br#"], "members": ["#)?;
        for (index, each) in members.iter().enumerate() {
            out.write_all(if index == 0 { b"{" } else { b", {" })?;
            interval(out, each)?;
            out.write_all(b"}")?;
        }
        out.write_all(b"]}")?;
    }
    out.write_all(b"}")
}

/// Numbers are strings, since most JSON readers round them, under a tag that gives their kind.
fn value(out: &mut impl Write, value: &Value) -> io::Result<()> {
    match value {
        Value::Bool(truth) => write!(out, "{truth}"),
        Value::Int(int) => write!(out, r#"{{"int": "{int}"}}"#),
        Value::Real(real) => write!(out, r#"{{"real": "{:?}"}}"#, real.get()),
        Value::Str(text) => string(out, text),
        _ => Err(io::Error::other("this kind of value cannot be stored in a witness")),
    }
}

fn string(out: &mut impl Write, text: &str) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
}
