//! Writes a witness as JSON, one step a line, so that it can be searched and compared as text.

use std::io::{self, BufWriter, Write};

use nfer_base::Value;
use nfer_lang::Settings;

use super::format::{FORMAT, VERSION};
use super::step::{Reason, Step};

pub(super) fn document(
    out: impl Write,
    target: &str,
    semantics: &Settings,
    steps: &[Step],
) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    let Settings { bound, minimal, compat, module } = semantics;
    let bound = serde_json::to_string(&bound.as_ref().map(|bound| bound.get().to_string()))?;
    let module = serde_json::to_string(module)?;
    writeln!(out, "{{\n  \"format\": \"{FORMAT}\",\n  \"version\": {VERSION},")?;
    writeln!(out, "  \"target\": {},", serde_json::to_string(target)?)?;
    write!(out, r#"  "semantics": {{"bound": {bound}, "minimal": {minimal}, "#)?;
    writeln!(out, r#""compat": {compat}, "module": {module}}},"#)?;
    write!(out, "  \"steps\": [")?;
    for (index, each) in steps.iter().enumerate() {
        out.write_all(if index == 0 { b"\n    " } else { b",\n    " })?;
        step(out, each)?;
    }
    writeln!(out, "\n  ]\n}}")?;
    out.flush()
}

fn step(out: &mut impl Write, step: &Step) -> io::Result<()> {
    let interval = &step.interval;
    write!(out, r#"{{"id": {}, "name": "#, step.id)?;
    string(out, interval.name())?;
    write!(out, r#", "start": "{}", "end": "{}""#, interval.start(), interval.end())?;
    if !interval.map().is_empty() {
        for (index, (key, each)) in interval.map().iter().enumerate() {
            out.write_all(if index == 0 { br#", "map": {"# } else { b", " })?;
            string(out, key)?;
            out.write_all(b": ")?;
            value(out, each)?;
        }
        out.write_all(b"}")?;
    }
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
