//! Files that invite a misreading, and the options that settle them.

use nfer_base::DiagnosticKind;
use nfer_trace::{Trace, TraceOptions};

use crate::{error, options, read, read_with, refused, refused_with, warned};

fn with(name: &str, text: &str) -> TraceOptions {
    options().set(name, text).unwrap()
}

#[test]
fn two_spellings_of_one_number_get_a_warning() {
    let many = "A|1|id|5\n".repeat(9);
    for (text, line, words) in [
        ("name,time,id\nA,1,0042\nB,2,042\n".to_owned(), 3, "`0042` and `042` in the key `id`"),
        ("name,time,v\nA,1,2.1\nB,2,2.10\n".to_owned(), 3, "`2.10` and `2.1`"),
        (format!("{many}A|2|id|05\n{many}"), 10, "‹text-keys: id›"),
    ] {
        warned(text, &options(), line, words);
    }
    assert_eq!(read("A|1|a;b|07;7\nA|2|a;b|07;2.50\n"), "A|1|1|a;b|7;7 A|2|2|a;b|7;2.5");
}

#[test]
fn text_keys_keep_their_spelling_in_every_format() {
    for text in [
        "A|1|v;w|2.10;2.10",
        "name,time,v,w\nA,1,2.10,2.10",
        r#"{"name":"A","time":1,"v":2.10,"w":2.10}"#,
    ] {
        assert_eq!(read_with(text, &with("text-keys", "v")), r#"A|1|1|v;w|"2.10";2.1"#);
    }
    let trace = Trace::parse("log", "A|1|version|1", &with("text-keys", "verison")).unwrap();
    assert_eq!(trace.warnings()[0].help(), ["did you mean `version`?"]);
}

#[test]
fn a_sequence_follows_the_file_and_stops_short_of_the_next_timestamp() {
    let sequence = options().sequence(true);
    assert_eq!(
        read_with("B|5\nA|9\nA|5\nC|5|7\nB|5\n", &sequence),
        "B|5|5 A|6|6 C|5|7 B|7|7 A|9|9"
    );
    let array = r#"[{"name":"B","time":1},{"name":"A","time":1},{"name":"B","time":1}]"#;
    assert_eq!(read_with(array, &sequence), "B|1|1 A|2|2 B|3|3");
    let dates =
        "A|1970-01-01T00:00:00.001Z\nB|1970-01-01T00:00:00.001Z\nA|1970-01-01T00:00:00.002Z\n";
    refused_with(dates, &sequence, 1, "‹time-unit: us›");
}

#[test]
fn a_row_of_totals_is_no_event() {
    let table = "name,time,v\nA,1,2\nB,2,3\n";
    for total in ["Total,3,5", "Grand Total:,,5"] {
        assert_eq!(warned(format!("{table}{total}\n"), &options(), 4, "left out"), read(table));
    }
    assert!(
        warned(format!("{table}TOTAL,7,5\n"), &options(), 4, "read as an event").contains("TOTAL")
    );
    assert_eq!(read("name,time\nTotal,1\nA,2\nTotal,3\n"), "Total|1|1 A|2|2 Total|3|3");
}

#[test]
fn quotes_that_swallow_rows_get_a_warning() {
    warned("name,time,size\nA,1,\"\nB,2,\"\n", &options(), 2, "ditto");
    assert_eq!(read("name\tv\ttime\nA\t\"\t1\nB\t\"a\nb\"\t2"), r#"A|1|1|v|"\"" B|2|2|v|"a\nb""#);
}

#[test]
fn the_options_supply_what_a_table_lacks() {
    refused("time,temp\n1,20\n", 1, "give ‹name›");
    refused("sep=§\nname§time\n", 1, "not an ASCII");
    refused("event,file\nopen,a\n", 1, "‹time-format: row›");
    for headless in ["1\tA\n2\tB\n", "1,A,5\n2,B,6\n", "2024-03-01,A\n"] {
        refused(headless, 1, "‹columns");
    }
    assert_eq!(read_with("# note\n1;x;A\n", &with("columns", "time,,name")), "A|1|1");
    assert_eq!(read_with("time\n1\n2\n", &with("name", "A")), "A|1|1 A|2|2");
    assert_eq!(read_with(r#"{"name":"x","ts":1}"#, &with("name", "A")), "A|1|1|name|x");
    let rows = with("time-format", "row");
    assert_eq!(read_with("event,time\nB,9\n\n# note\nA,8\n", &rows), "B|1|1|time|9 A|2|2|time|8");
    assert_eq!(read_with("v\n7\n8\n", &rows.name("A")), "A|1|1|v|7 A|2|2|v|8");
    refused_with("A,1,2,3\n", &with("columns", "name,time"), 1, "4 cells");
}

#[test]
fn several_columns_make_one_time() {
    let table = "Month,Date,Time,Event\nJan,2,00:00:01,A\n";
    assert_eq!(read(table), "A|86401000|86401000|Date;Month|2;Jan");
    assert_eq!(read_with(table, &with("time-column", "Month, Date,Time")), "A|86401000|86401000");
    assert_eq!(read_with("name;a,b;a;b\nA;1;2;3", &with("time-column", "a,b")), "A|1|1|a;b|2;3");
    let compact = "Date,Time,Event\n700102,000001,A\n";
    assert_eq!(
        read_with(compact, &with("time-format", "%y%m%d %H%M%S")),
        "A|86401000|86401000|Date|700102"
    );
    refused_with(compact, &with("time-column", "Date,Time"), 2, "‹time-format: %y%m%d %H%M%S›");
}

#[test]
fn times_that_are_not_what_they_seem_are_refused() {
    for (time, cause) in [
        ("1.70929e+12", "rounded"),
        ("2024-03-01T00:00:00+25:00", "offset"),
        ("2024-03-01T00:00:00+01:60", "offset"),
        ("20161231T235960Z", "leap second"),
        ("2016-12-31T23:59:60+01:00[Europe/Paris]", "leap second"),
        ("2024-03-01T24:00:01Z", "not a valid date"),
        ("2024-03-01-05:00", "not a valid date"),
        ("2023-366", "not a valid date"),
        ("2024-03-01T00:00:00.0000000001Z", "finer than a nanosecond"),
        ("2024-03-01 00:00:00 CST", "‹timezone"),
    ] {
        refused(format!("name,time\nA,{time}"), 2, cause);
    }
    assert_eq!(
        read("A|1.709251200123E+12\nA|1e+06"),
        "A|1000000|1000000 A|1709251200123|1709251200123"
    );
    warned("A|1.7092512e+09", &options(), 1, "may have been rounded");
}

#[test]
fn pythons_missing_reals_are_missing_values() {
    let text = r#"{"name":"A","time":1,"a":NaN,"b":{"c":-Infinity,"d":"NaN"},"e":[Infinity]}"#;
    assert_eq!(
        warned(format!("{text}\n"), &options(), 1, "missing value"),
        "A|1|1|b.d;e|NaN;[Infinity]"
    );
    refused(r#"{"name":"A","time":1,"a":NaN,"b":1NaN}"#, 1, "not valid JSON");
    refused(r#"{"name":"A","time":NaN}"#, 1, "`NaN`");
}

#[test]
fn other_formats_get_the_command_that_converts_them() {
    let workbook = [&b"PK\x03\x04"[..], &[0; 26], b"[Content_Types].xml"].concat();
    for (bytes, command) in [
        (&b"PAR1\x15\x04"[..], "read_parquet('log')"),
        (b"\x04\x22\x4d\x18", "lz4 -dc log"),
        (&workbook, "--convert-to csv log"),
    ] {
        let error = error(Trace::parse("log", bytes, &options()));
        assert!(
            error.message().contains(command) && error.kind() == DiagnosticKind::Encoding,
            "{error}"
        );
    }
}

#[test]
fn errors_have_their_kinds() {
    let kind = |bytes: &[u8], options| error(Trace::parse("log", bytes, &options)).kind();
    assert_eq!(kind(b"A|x", options()), DiagnosticKind::Trace);
    assert_eq!(kind(b"A|1\nB|2\nC|3\0", options()), DiagnosticKind::Encoding);
    assert_eq!(kind(b"A|1|k|\x81\n", with("encoding", "gbk")), DiagnosticKind::Encoding);
    assert_eq!(kind(b"\x1f\x8b\x08", options()), DiagnosticKind::Io);
    assert_eq!(kind(b"", with("message-column", "text")), DiagnosticKind::Usage);
    assert_eq!(kind(b"", options().pattern("A", "(?<line>.)")), DiagnosticKind::Specification);
}
