//! The pipe format.

use nfer_base::{Real, Value};
use nfer_trace::InputFormat;

use crate::{accepted, options, read, read_with, refused};

#[test]
fn events_and_intervals_come_with_or_without_a_map() {
    assert_eq!(read("B|7|y;x|2;1\nA|5\nC|1|9\nD|2|9|k|v"), "A|5|5 B|7|7|x;y|1;2 C|1|9 D|2|9|k|v");
}

#[test]
fn commas_stand_for_bars() {
    assert_eq!(read("A,5\nB,6,x;y,1;2\nC,7|x,3\nD,1,8"), "A|5|5 B|6|6|x;y|1;2 C|7|7|x|3 D|1|8");
}

#[test]
fn a_value_has_the_kind_that_it_spells() {
    let real = |real| Value::Real(Real::new(real).unwrap());
    let big = "123456789012345678901234567890";
    for (text, expected) in [
        ("-7", Value::from(-7)),
        ("007", Value::from(7)),
        ("2305843009213693952", Value::from(1 << 61)),
        (big, Value::Int(big.parse().unwrap())),
        ("0.5", real(0.5)),
        ("-.5", real(-0.5)),
        ("5.", real(5.0)),
        ("1.0e-5", real(0.00001)),
        ("-0.0", real(0.0)),
        ("tRuE", true.into()),
        ("FALSE", false.into()),
        ("a.txt", "a.txt".into()),
        ("12e34", "12e34".into()),
        ("1.2.3", "1.2.3".into()),
        ("-", "-".into()),
        (".", ".".into()),
        ("5\" disk", "5\" disk".into()),
        ("\"1\"", "1".into()),
        ("\"\"", "".into()),
        (r#""a|b;c,\"\n\u00e9""#, "a|b;c,\"\né".into()),
    ] {
        // The first line of a shape and later ones are read by different code.
        let trace = accepted(format!("A|1|x|{text}\n").repeat(4), &options());
        assert_eq!(trace.len(), 4);
        trace
            .intervals()
            .for_each(|event| assert_eq!(event.map().get("x"), Some(&expected), "{text}"));
    }
}

#[test]
fn an_empty_value_leaves_its_key_out() {
    assert_eq!(
        read("A|1|x;y|;2\nA|2|x|\nA|3||\nA|4|\nA|5|x;y|;\nA|5|6|x|"),
        "A|1|1|y|2 A|2|2 A|3|3 A|4|4 A|5|5 A|5|6"
    );
}

#[test]
fn padding_blank_lines_and_comments_mean_nothing() {
    let text =
        "\n# a log, 2024\n  A | 1 | x ; y | a b ; \" c\" \t\n\n,,,\n//B\n \u{a0}\n#x|2\n\u{1a}";
    assert_eq!(read(text), "A|1|1|x;y|a b;\" c\" #x|2|2");
}

#[test]
fn an_empty_trace_is_valid() {
    for text in ["", "\n\n", "\u{feff}", "# nothing", "name,time\n", "[]", "[\n]\n"] {
        assert_eq!(read(text), "", "{text:?}");
    }
    for format in [InputFormat::Pipe, InputFormat::Csv, InputFormat::Json] {
        assert_eq!(read_with("", &options().format(format)), "");
    }
}

#[test]
fn names_that_resemble_other_formats_are_events() {
    assert_eq!(read("[boot]|1\nname|2|time|3"), "[boot]|1|1 name|2|2|time|3");
    assert_eq!(read("A|1|a;name;time;b|1;2;3;4"), "A|1|1|a;b;name;time|1;4;2;3");
    assert_eq!(read("a;b|1"), "a;b|1|1");
}

#[test]
fn a_header_that_names_the_fields_is_skipped() {
    assert_eq!(read("NAME|TIME|KEYS|VALUES\nA|1|x;y|1;2\nB|2"), "A|1|1|x;y|1;2 B|2|2");
}

#[test]
fn a_faulty_line_is_refused_with_its_cause() {
    for (line, cause) in [
        ("B", "no time"),
        ("B 2", "no time"),
        ("|2", "name is missing"),
        ("B||x|1", "time is missing"),
        ("B|soon", "neither a number nor"),
        ("B|-2", "negative"),
        ("B|\"2\"", "in quotes"),
        ("B|18446744073709551616", "too large"),
        ("B|2|x", "no field of values"),
        ("B|2|x;y|1", "2 keys but 1 value"),
        ("B|2|x|1;2", "1 key but 2 values"),
        ("B|2|x;x|1;2", "comes twice"),
        ("B|2|x;|1;2", "key is missing"),
        ("B|2|x|1,5", "too many fields"),
        ("B|2|3|x|1|5", "too many fields"),
        ("B|2|x|\"open", "never closed"),
        ("B|2|x|\"a\"b", "after the closing quote"),
        (r#"B|2|x|"C:\dir""#, "JSON's escapes"),
        ("B|2|x|1.0e999", "too large for a real"),
        ("B|5|2", "before it starts"),
        ("B|1,5", "decimals of the time"),
        ("B,2,7,9", "stands where a key belongs"),
    ] {
        refused(format!("A|1\n\n{line}\nA|3\n"), 3, cause);
        refused(format!("{line}\nA|3\n"), 1, cause);
    }
}

#[test]
fn a_faulty_first_line_is_not_taken_for_a_title() {
    refused("B 2\nA|1|a;name;time;b|1;2;3;4", 1, "no time");
}

#[test]
fn lines_are_counted_through_a_long_file() {
    let lines: String = (0..200_000).map(|time| format!("A|{time}|x|{time}\r\n")).collect();
    let trace = accepted(&lines, &options());
    assert!(trace.intervals().map(|event| event.start()).eq(0..200_000));
    refused(format!("{lines}A|x\n{lines}A|y\n"), 200_001, "`x`");
}
