//! JSON Lines and JSON arrays.

use crate::{accepted, options, read, read_with, refused, refused_with};

#[test]
fn lines_and_arrays_give_the_same_events() {
    let (a, b) = (r#"{"name":"A","time":1,"v":0.5}"#, r#"{"w": "x", "TS": "2", "Event": "B"}"#);
    for text in [
        format!("{a}\n{b}\n"),
        format!("\n{a}\n\n  {b}"),
        format!("[{a},{b}]"),
        format!("// exported\n{a}\n{}", b.replace("B", " B ")),
        format!("[\n  {a},\n  {b}\n]\n"),
    ] {
        assert_eq!(read(&text), "A|1|1|v|0.5 B|2|2|w|x", "{text}");
        assert_eq!(read(text.replace(',', ",\n")), "A|1|1|v|0.5 B|2|2|w|x", "{text}");
    }
}

#[test]
fn values_keep_their_kind_and_every_digit() {
    let text = r#"{"name":"A","time":18446744073709551615,"a":"1","b":1,"c":1e2,"d":true,"e":null,"f":"","g":-123456789012345678901234567890}"#;
    let expected = r#"|a;b;c;d;f;g|"1";1;100.0;true;"";-123456789012345678901234567890"#;
    assert_eq!(read(text), format!("A|{0}|{0}{expected}", u64::MAX));
}

#[test]
fn inner_objects_become_keys_and_arrays_text() {
    let text =
        r#"{"name":"A","start":1,"end":2,"map":{"end":3},"at":{"x":{"y":4}},"list":[1, "a b"]}"#;
    assert_eq!(read(text), r#"A|1|2|at.x.y;end;list|4;3;"[1,\"a b\"]""#);
}

#[test]
fn flags_name_the_fields() {
    let options = options().name_column("msg").time_column("at");
    assert_eq!(read_with(r#"{"at":1,"msg":"A","name":"ann"}"#, &options), "A|1|1|name|ann");
}

#[test]
fn a_long_array_on_one_line_is_read_whole() {
    let events: Vec<_> =
        (0..50_000).map(|time| format!(r#"{{"name":"}}","time":{time}}}"#)).collect();
    let trace = accepted(format!("[{}]", events.join(",")), &options());
    assert!(trace.intervals().map(|event| event.start()).eq(0..50_000));
}

#[test]
fn faults_are_refused_with_their_cause() {
    let good = r#"{"name":"A","time":1}"#;
    for (object, cause) in [
        (r#"{"name":"A"}"#, "‹time-column›"),
        (r#"{"time":1}"#, "‹name-column›"),
        (r#"{"name":null,"time":1}"#, "not a string"),
        (r#"{"name":"A","time":null}"#, "time is missing"),
        (r#"{"name":"A","time":1.5}"#, "‹time-unit: ms›"),
        (r#"{"name":"A","time":1,"v":1,"v":2}"#, "comes twice"),
        (r#"{"name":"A","time":1,"v":nan}"#, "not valid JSON"),
        (r#"{"name":"A","time":1,"v":"\ud800"}"#, "not valid"),
        (r#"{'name':'A'}"#, "not valid JSON"),
        (r#"{"name":"A","#, "never closed"),
        (r#"{"events":[{"name":"A","time":1}]}"#, "give that array alone"),
        ("7", "not a JSON object"),
    ] {
        refused(format!("{good}\n{object}\n"), 2, cause);
    }
    refused(format!("[\n{good},\n{good}\n"), 3, "never closed");
    refused(format!("[{good}]\n[{good}]"), 2, "after the array");
}

#[test]
fn a_flag_may_name_an_inner_field() {
    let text = r#"{"event": {"action": "login"}, "at": {"clock": {"ticks": 3}}}"#;
    let inner = options().name_column("event.action").time_column("at.clock.ticks");
    assert_eq!(read_with(text, &inner), "login|3|3|at.clock.ticks;event.action|3;login");
    refused_with(text, &options().name_column("event.kind"), 1, "no such field");
}
