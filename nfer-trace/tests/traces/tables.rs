//! CSV and TSV.

use nfer_trace::InputFormat;

use crate::{options, read, read_with, refused, refused_with, warned};

const EVENTS: &str = "A|1|1|v|0.5 B|2|2|w|x y";

#[test]
fn ordinary_tables_give_the_same_events() {
    for text in [
        "name,time,v,w\nA,1,0.5,\nB,2,,x y\n",
        "name\ttime\tv\tw\nA\t1\t0.5\t\nB\t2\t\tx y\n",
        "name|time|v|w\nA|1|0.5|\nB|2||x y\n",
        "name;time;v;w\nA;1;0,5;\nB;2;;x y\n",
        "sep=;\nname;time;v;w\nA;1;0.5;\nB;2;;x y\n",
        "w,TS,v,Label\n,1,0.5,A\nx y,2,,B",
        "Timestamp,EVENT,v,w\n1.0,A,5e-01,\n2,B,,x y",
        "Event Name,@timestamp,v,w\nA,1,0.5,\nB,2,,x y",
        " name , time , v , w \n A , 1 , 0.5 , \n B , 2 , , \"x y\" \n",
        "\"name\",\"time\",\"v\",\"w\"\n\"A\",\"1\",\"0.5\",\"\"\n\"B\",\"2\",\"\",\"x y\"\n",
        "\n,,,\n# exported\nname,time,v,w,,\nA,1,0.5,,,\n\n,,,,,\n# later\nB,2,,x y,\n",
        "name,time,v,w\nA,1,0.5,\n\u{feff}name,time,v,w\nB,2,,x y\n",
        ",name,time,v,w\n,A,1,0.5,\n,B,2,,x y\n",
    ] {
        assert_eq!(read(text), EVENTS, "{text}");
    }
}

#[test]
fn quoted_cells_hold_delimiters_quotes_and_line_ends() {
    let text = "name,time,\"a\r\nb\"\r\nA,1,\"x, \"\"y\"\"\r\nz\"\r\nB,2,5\" disk\r\n";
    assert_eq!(read(text), r#"A|1|1|"a\nb"|"x, \"y\"\nz" B|2|2|"a\nb"|5" disk"#);
    refused(format!("{text}C,x,\r\n"), 6, "`x`");
}

#[test]
fn a_title_is_left_out_with_a_warning() {
    for title in ["Pump log", "Pump log,,", "Report, 2024", "\"Exported by: ops, night shift\""] {
        let text = format!("{title}\n\nname,time\nA,1\n");
        assert_eq!(warned(text, &options(), 1, "above the header on line 3"), "A|1|1");
    }
}

#[test]
fn start_and_end_make_intervals() {
    assert_eq!(read("End,Label,Start,v\n5,A,1,2"), "A|1|5|v|2");
    assert_eq!(
        read("name,start,end,time,label,map.name\nA,1,5,2,3,4"),
        "A|1|5|label;name;time|3;4;2"
    );
    assert_eq!(
        warned("name,time,start,end\nA,1,5,9", &options(), 1, "as events"),
        "A|1|1|end;start|9;5"
    );
    refused("name,start,end\nA,5,1", 2, "before it starts");
    refused("name,start,end\nA,5,", 2, "time is missing");
}

#[test]
fn flags_name_the_columns() {
    let text = "what,name,from,to\nA,n,1,5\n";
    let events = options().name_column("WHAT").time_column("from");
    assert_eq!(read_with(text, &events), "A|1|1|name;to|n;5");
    assert_eq!(read_with(text, &events.clone().end_column("to")), "A|1|5|name|n");
    refused_with(text, &events.clone().end_column("too"), 1, "did you mean `to`?");
    refused_with(text, &events.end_column("from"), 1, "in use already");
    refused(text, 1, "‹time-column›");
    refused("what,when\nA,1", 1, "‹name-column›");
}

#[test]
fn a_choice_between_columns_is_never_silent() {
    assert_eq!(warned("name,time,label\nA,1,x", &options(), 1, "‹name-column›"), "A|1|1|label|x");
    refused("event,time,name\nLOGIN,1,ann", 1, "more than one column could be the name");
    refused("name,time,time\nA,1,2", 1, "more than one column could be the time");
    refused("name,time,v,v\nA,1,2,3", 1, "comes twice");
}

#[test]
fn the_format_can_be_given() {
    refused_with("name,time\nA,1", &options().format(InputFormat::Pipe), 1, "`time`");
    refused_with("A,1\nB,2", &options().format(InputFormat::Csv), 1, "no header");
    refused_with("A|1", &options().format(InputFormat::Json), 1, "not a JSON object");
    assert_eq!(read_with("name\ttime\nA,1\t2", &options().format(InputFormat::Tsv)), "\"A,1\"|2|2");
}

#[test]
fn a_flag_for_columns_is_not_ignored_where_there_are_none() {
    assert_eq!(warned("A|1", &options().time_column("t"), 1, "has no header"), "A|1|1");
}

#[test]
fn rows_of_the_wrong_width_are_not_passed_over() {
    refused("name,time,v\nA,1,2\nA,2,3,4", 3, "4 cells, but the header has 3");
    assert_eq!(warned("name,time,v\nA,1\nB,2", &options(), 2, "cut short"), "A|1|1 B|2|2");
    assert_eq!(warned(",name,time\n0,A,1", &options(), 2, "no heading"), "A|1|1");
    refused("name,time,v\nA,1,\"open\nB,2,3\n", 2, "never closed");
    refused("name,time,v\nA,1,\"a\"b\n", 2, "closing quote");
    refused("name,time,v\n,1,2\n", 2, "name is missing");
    refused("A\t1\nB\t2\n", 1, "no header");
}

#[test]
fn semicolons_bring_decimal_commas() {
    let text = "name;time;v\nA;1;-1,5\nA;2;1.234,5\nA;3;1,234\nA;4;1,5E-03\nA;5;10.0.0.1";
    assert_eq!(
        read(text),
        "A|1|1|v|-1.5 A|2|2|v|1234.5 A|3|3|v|1.234 A|4|4|v|0.0015 A|5|5|v|10.0.0.1"
    );
    let milliseconds = options().time_unit("ms".parse().unwrap());
    assert_eq!(read_with("name;time\nA;1,5", &milliseconds), "A|1500|1500");
}

#[test]
fn a_mark_that_may_divide_thousands_needs_the_flag() {
    let (comma, point) = (options().decimal_comma(true), options().decimal_comma(false));
    let both = "name;time;v\nA;1;1.234\nA;2;0,5";
    refused(both, 3, "‹decimal-mark");
    assert_eq!(read_with(both, &comma), "A|1|1|v|1234 A|2|2|v|0.5");
    assert_eq!(warned("name;time;v\nA;1;1.234", &options(), 2, "thousands"), "A|1|1|v|1.234");
    refused_with("name;time;v\nA;1;0.5", &comma, 2, "decimal point");

    let quoted = "name,time,v\nA,1,\"1,234\"";
    refused(quoted, 2, "‹decimal-mark");
    assert_eq!(read_with(quoted, &point), "A|1|1|v|1234");
    assert_eq!(read_with(quoted, &comma), "A|1|1|v|1.234");
    assert_eq!(read("name,time,v\nA,1,\"1,234.5\""), "A|1|1|v|1234.5");
}

#[test]
fn digits_in_threes_are_one_integer_without_a_warning_only_beside_a_fraction() {
    for (grouped, fraction) in [("10.100.200", "0,5"), ("10,100,200", "0.5")] {
        let alone = format!("name;time;v\nA;1;{grouped}");
        assert_eq!(warned(&alone, &options(), 2, "a version or a list"), "A|1|1|v|10100200");
        assert_eq!(read(format!("{alone}\nA;2;{fraction}")), "A|1|1|v|10100200 A|2|2|v|0.5");
    }
    assert_eq!(read("name;time;v\nA;1;'10.100.200"), "A|1|1|v|10.100.200");
    assert_eq!(read("name;time;v\nA;1;'10,100,200"), r#"A|1|1|v|"10,100,200""#);
    refused("name;time;v\nA;1;10.100.200\nA;2;1.234", 3, "‹decimal-mark");
    refused("name;time;v\nA;1;10,100,200\nA;2;1,234", 3, "‹decimal-mark");
}

#[test]
fn an_apostrophe_is_dropped_only_where_it_guards_text() {
    assert_eq!(read("name,time,a,b,c\nA,1,'007,'=1+1,'tis"), "A|1|1|a;b;c|\"007\";=1+1;'tis");
}

#[test]
fn a_header_may_stand_behind_a_comment_mark() {
    for header in ["# event,time,id", "#event,time,id", "# by numpy\n# event,time,id\n# in ticks"] {
        let line = header.find("event").map_or(1, |at| header[..at].lines().count());
        let text = format!("{header}\nA,1,7\n");
        assert_eq!(warned(&text, &options(), line, "read as the header"), "A|1|1|id|7");
        assert_eq!(read_with(&text, &options().format(InputFormat::Csv)), "A|1|1|id|7");
        assert_eq!(read_with(&text, &options().format(InputFormat::Pipe)), "A|1|7");
    }
    assert_eq!(read("#time\tevent\n3\tA\n"), "A|3|3");
    assert_eq!(
        read_with("#,time,event\n1,10,A\n", &options().format(InputFormat::Csv)),
        "A|10|10|#|1"
    );
    assert_eq!(
        warned("#,time,event\n1,10,A\n", &options(), 1, "read as the header"),
        "A|10|10|#|1"
    );
}

#[test]
fn a_comment_that_describes_the_pipe_format_is_no_header() {
    for comment in
        ["name|time", "name, time", "NAME|TIME|key;key|value;value", "name,time,keys,values"]
    {
        assert_eq!(read(format!("# {comment}\nA|1\nB|2|k|3\n")), "A|1|1 B|2|2|k|3");
        assert_eq!(read(format!("# {comment}\nB,2,k,3\nA,1\n")), "A|1|1 B|2|2|k|3");
    }
}

#[test]
fn a_comment_below_the_header_may_hold_the_delimiter() {
    assert_eq!(
        read("event,time\nA,1\n# by a tool, version 2\n# C,3\n\"# D\",4\n"),
        "A|1|1 \"# D\"|4|4"
    );
    let in_a_key = "note,event,time\n# a, b, c\n# 5,A,1\n";
    assert_eq!(warned(in_a_key, &options(), 3, "read as an event"), "A|1|1|note|# 5");
}

#[test]
fn a_date_joins_a_time_of_day() {
    assert_eq!(
        read("Date,Time,event\n1970-01-02,0:00:01,A\n"),
        "A|86401000|86401000|Date|1970-01-02"
    );
    let apart = "date,time,event\n1970-01-02,235900,A\n";
    assert_eq!(warned(apart, &options(), 2, "read as data"), "A|235900|235900|date|1970-01-02");
    refused("date,time,event\n01/02/1970,10:00,A\n", 2, "could be swapped");
}

#[test]
fn a_long_number_from_a_spreadsheet_is_read_with_care() {
    assert_eq!(read("event;time;v\nA;1;1 500,5\nB;2;1 500\n"), "A|1|1|v|1500.5 B|2|2|v|1 500");
    warned("event,time,id\nA,1,1.23457E+15\n", &options(), 2, "may have been rounded");
    assert_eq!(read("event,time,v\nA,1,1.5E+03\n"), "A|1|1|v|1500.0");
}

#[test]
fn a_header_that_is_not_found_is_refused_with_the_cause() {
    let titled = "Device,42\nExported,2024\nevent,time\nA,1\n";
    refused(titled, 3, "give ‹input-format: csv›");
    assert_eq!(warned(titled, &options().format(InputFormat::Csv), 1, "2 lines above"), "A|1|1");
    refused_with("event,time\nA,1\n", &options().format(InputFormat::Tsv), 1, "has no tab");
}

#[test]
fn no_row_is_lost_to_a_comment_in_silence() {
    let swallowing = "name,time\nA,1\n# note,\"hm\nB,2\n# so\"\nC,3\n";
    assert_eq!(warned(swallowing, &options(), 3, "part of this comment"), "A|1|1 C|3|3");
    let rows = options().time_format("row".parse().unwrap());
    assert_eq!(read_with("name,v\n#a,\n#note\nb,1\n", &rows), "#a|1|1 b|2|2|v|1");
    assert_eq!(read_with("tag\n#a\n# note\n", &rows.name("A")), "A|1|1|tag|#a");
}

#[test]
fn between_tabs_a_quoted_word_or_an_inch_mark_is_text() {
    let table = "name\ttime\tnote\nA\t1\t\"big\" pipe\nB\t2\t5\" wide\n";
    assert_eq!(read(table), r#"A|1|1|note|"\"big\" pipe" B|2|2|note|5" wide"#);
}
