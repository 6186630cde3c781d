//! The exact spelling of each output format.

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Period, Symbol};
use nfer_base::{Real, Value};
use nfer_trace::OutputFormat;
use nfer_trace::output::Writer;

/// Rows of `A` with the keys `a`, `name` and `z`, in an output that also has the key `b`.
fn written(format: OutputFormat, rows: &[[Option<Value>; 3]]) -> String {
    let heap = Heap::default();
    let writer = Writer::new(format, ["a", "b", "name", "z"].map(Symbol::from));
    let shape = writer.shape("A", &["a", "name", "z"].map(Symbol::from));
    let mut out = Vec::new();
    writer.header(&mut out);
    for row in rows {
        let cells = row
            .each_ref()
            .map(|value| value.as_ref().map_or(Cell::ABSENT, |value| heap.cell(value)).0);
        writer.row(&mut out, &shape, Period { start: 1, end: 2 }, &cells, &heap);
    }
    String::from_utf8(out).unwrap()
}

#[test]
fn absent_keys_are_left_out() {
    let rows = [
        [Some((-3).into()), Some("1".into()), Some(true.into())],
        [None, Some("x".into()), None],
        [None, None, None],
    ];
    assert_eq!(
        written(OutputFormat::Pipe, &rows),
        "A|1|2|a;name;z|-3;\"1\";true\nA|1|2|name|x\nA|1|2\n"
    );
    assert_eq!(
        written(OutputFormat::Csv, &rows),
        "name,start,end,a,b,map.name,z\nA,1,2,-3,,'1,true\nA,1,2,,,x,\nA,1,2,,,,\n"
    );
    let maps = [r#"{"a":-3,"name":"1","z":true}"#, r#"{"name":"x"}"#, "{}"];
    let lines = maps.map(|map| format!("{{\"name\":\"A\",\"start\":1,\"end\":2,\"map\":{map}}}\n"));
    assert_eq!(written(OutputFormat::Jsonl, &rows), lines.concat());
}

#[test]
fn no_cell_runs_as_a_formula() {
    for (text, cell) in [
        ("=1+1", "'=1+1"),
        ("+x", "'+x"),
        ("-x", "'-x"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1", r#""'""\t=1""""#),
        ("a;=1", "\"a;=1\""),
        ("'=1", "''=1"),
        ("", "'"),
    ] {
        let table = written(OutputFormat::Csv, &[[Some(text.into()), None, None]]);
        assert_eq!(table.lines().nth(1).unwrap(), format!("A,1,2,{cell},,,"));
    }
}

#[test]
fn a_real_is_as_short_as_can_be_and_has_a_point() {
    for (real, text) in [
        (1.0, "1.0"),
        (0.1 + 0.2, "0.30000000000000004"),
        (1e-5, "1.0e-5"),
        (-2.5e300, "-2.5e300"),
        (1e21, "1.0e21"),
    ] {
        assert_eq!(Real::new(real).unwrap().to_string(), text);
    }
}
