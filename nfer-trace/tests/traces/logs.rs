//! Raw logs: patterns, the times of lines, and several files.

use std::io::Read;
use std::time::Duration;

use nfer_base::{Budget, DiagnosticKind, Limit};
use nfer_trace::rows::Events;
use nfer_trace::{Trace, TraceError, TraceOptions};

use crate::{accepted, assert_says, error, options, read_with, refused_with, spelt, warned};

/// Lines that hold `hit` are events, and these options are set.
fn hits(settings: &[(&str, &str)]) -> TraceOptions {
    let set = |options: TraceOptions, &(name, text)| options.set(name, text).unwrap();
    settings.iter().fold(options().pattern("A", "hit"), set)
}

/// The dates of the events, in the order of their files and lines.
fn dates(trace: &Trace) -> Vec<String> {
    let events = Events::of(trace);
    let mut all: Vec<_> = trace.intervals().collect();
    all.sort_by_key(|event| events.origin(event).map(|origin| (origin.file, origin.line)));
    all.iter().map(|event| events.calendar().unwrap().date(event.start())).collect()
}

fn several(files: &[&str], options: &TraceOptions) -> Result<Trace, TraceError> {
    let named =
        files.iter().zip(1..).map(|(text, number)| (format!("log.{number}"), text.as_bytes()));
    Trace::from_readers(named, options)
}

#[test]
fn each_pattern_that_matches_makes_an_event_of_its_groups() {
    let options = options()
        .pattern("GET", r"GET (?<path>\S+)(?: (?<ms>[\d.]+))?")
        .pattern("SLOW", r"(?<ms>\d{3,})$")
        .pattern("GET", "HEAD");
    let log =
        "1970-01-01 00:00:01 GET /a 250\r\nnoise\n1970-01-01 00:00:02 GET /é 1.5\n HEAD\n GET true";
    assert_eq!(
        read_with(log, &options),
        "GET|1000|1000|line;ms;path|1;250;/a SLOW|1000|1000|line;ms|1;250 \
         GET|2000|2000|line;ms;path|3;1.5;/é GET|2000|2000|line|4 GET|2000|2000|line;path|5;true"
    );
}

#[test]
fn layouts_with_one_reading_are_found() {
    for (line, fraction) in [
        ("2024-03-01T09:30:05Z hit", ""),
        ("2024-03-01T10:30:05.250+01:00 host app: hit", ".250"),
        ("2024-03-01 09:30:05,250 INFO hit", ".250"),
        ("2024-03-01 09:30:05,200,hit", ""),
        ("[2024-03-01 04:30:05 -0500] hit", ""),
        ("2024-03-01 10:30:05.250 CET [71] LOG: hit", ".250"),
        ("2024-03-01 09:30:05, Info hit", ""),
        ("2024-03-01 09:30:05 -1234 hit", ""),
        ("2024-03-01 10:30:05.25 +0100 CET m=+0.1 hit", ".250"),
        ("2024/03/01 09:30:05 [error] hit", ""),
        ("<34>1 2024-03-01T09:30:05Z host hit", ""),
        ("level=info ts=2024-03-01T09:30:05Z msg=hit", ""),
        ("- 1709285405 2024.03.01 R02 2024-03-01-09.30.05.250000 hit", ".250"),
        ("20240301-9:30:5:25|hit", ".025"),
        ("20240301T093005Z hit", ""),
        ("\x1b[32m2024-03-01 09:30:05\x1b[0m hit", ""),
        ("Mar  1 04:30:05 EST sshd[1]: hit", ""),
        ("Mar  1 09:30:05 2001:db8::1 hit", ""),
        ("<13>Mar 01 09:30:05.250 pm-7 hit", ".250"),
        ("[Fri Mar 01 09:30:05.250000 2024] [core:notice] hit", ".250"),
        ("Fri Mar  1 10:30:05 CET 2024 hit", ""),
        ("Mar 01, 2024 9:30:05 AM org.App hit", ""),
        ("March 1st, 2024 at 9:30:05 hit", ""),
        ("Date: Fri, 01 Mar 2024 09:30:05 GMT hit", ""),
        ("10.0.0.1 - - [01/Mar/2024:11:30:05 +0200] \"GET /hit\"", ""),
        ("7:M 01 Mar 2024 09:30:05.250 * hit", ".250"),
        ("01-Mar-2024 09:30:05.250 INFO hit", ".250"),
        ("03-01 09:30:05.250  1702  2395 D hit", ".250"),
        ("I0301 09:30:05.250000    7 main.go:9] hit", ".250"),
        ("E20240301 09:30:05.250000 7 main.cc:9] hit", ".250"),
    ] {
        let trace = accepted(line, &hits(&[("year", "2024")]));
        assert_eq!(
            (dates(&trace), trace.warnings()),
            (vec![format!("2024-03-01T09:30:05{fraction}Z")], &[][..]),
            "{line}"
        );
    }
}

#[test]
fn a_layout_with_several_readings_is_refused_with_a_format_for_each() {
    for (line, formats) in [
        ("17/06/09 20:10:40 hit", &["%y/%m/%d %H:%M:%S", "%d/%m/%y %H:%M:%S"][..]),
        ("081109 203615 148 hit", &["%y%m%d %H%M%S", "%d%m%y %H%M%S", "%m%d%y %H%M%S"]),
        ("[10.03 16:49:06] miss", &["%d.%m %H:%M:%S", "%m.%d %H:%M:%S"]),
        ("x 1/2/2024, 3:04:05.5 PM hit", &["%d/%m/%Y, %I:%M:%S.%f %p", "%m/%d/%Y, %I:%M:%S.%f %p"]),
    ] {
        let error = error(Trace::parse("log", line, &hits(&[])));
        assert_eq!(error.help().len(), formats.len(), "{error}");
        for format in formats {
            assert_says(&error, 1, &format!("‹time-format: {format}›"));
            assert!(Events::of(&accepted(line, &hits(&[("time-format", format)]))).end() > 0);
        }
    }
}

#[test]
fn a_format_is_found_anywhere_in_a_line() {
    for (format, line, ticks) in [
        ("%d/%m/%y %T", "id 12 at 02/01/70 00:00:01 hit", 86_401_000),
        ("t=%s%.f", "7 t=12.5 hit", 12_500),
        ("%j/%Y %l%p %z", "002/1970 1PM +01 hit", 129_600_000),
        ("s", "type=SYSCALL pid 7 audit(1709285405:12): hit", 1_709_285_405),
        ("ms", "[  1500] hit 7", 1500),
    ] {
        assert_eq!(
            read_with(line, &hits(&[("time-format", format)])),
            format!("A|{ticks}|{ticks}|line|1")
        );
    }
    assert_eq!(
        read_with("a\nhit\n\nhit", &hits(&[("time-format", "row")])),
        "A|2|2|line|2 A|4|4|line|4"
    );
    let clock = hits(&[("time-format", "%T"), ("time-unit", "s")]);
    assert_eq!(
        read_with("23:59:59 hit\n00:00:01 hit", &clock),
        "A|86399|86399|line|1 A|86401|86401|line|2"
    );
    for bad in ["%Q", "%Y", "%d %H", "%F %I:%M", "%", "%é", "iso"] {
        assert!(options().set("time-format", bad).is_err(), "{bad}");
    }
}

#[test]
fn a_date_in_a_message_is_not_the_time_of_its_line() {
    let log = "1970-01-01 00:00:01 due 2030-01-01 00:00:00\n  hit by 2031-01-01 00:00:00\nWARN 1970-01-01 00:00:02 hit\n";
    assert_eq!(read_with(log, &hits(&[])), "A|1000|1000|line|2 A|2000|2000|line|3");
    assert_eq!(Events::of(&accepted(log, &hits(&[]))).end(), 2000);
    let mixed = "1970-01-01T00:00:01Z up\nweb.example - - [01/Jan/1970:00:00:07 +0000] hit\n";
    assert_eq!(read_with(mixed, &hits(&[])), "A|7000|7000|line|2");
    let doubtful = "1970-01-01 00:00:01 x\nhit since 2031-01-01 00:00:00\n";
    assert_eq!(warned(doubtful, &hits(&[]), 2, "line before it"), "A|1000|1000|line|2");
}

/// Four lines, with 1 to 4 for each `@`.
fn four(line: &str) -> String {
    String::from_iter(["1", "2", "3", "4"].map(|digit| line.replace('@', digit) + "\n"))
}

#[test]
fn a_date_is_in_doubt_if_it_does_not_advance_with_the_time_before_it() {
    for (start, format) in [
        ("09:30:@0.250 [main] INFO", "%H:%M:%S%.f"),
        ("09:30:@0,250 INFO", "%H:%M:%S,%f"),
        ("I240301 09:30:@0.250000 1 server.go:7", "%H:%M:%S%.f"),
        ("[09:30:@0 INF]", "%H:%M:%S"),
        ("17092854@0250", "ms"),
    ] {
        for date in ["2024-03-0@ 12:07:00", "2024-03-01 1@:30:@0", "2024-03-01 00:00:00"] {
            let log = four(&format!("{start} hit due {date}"));
            warned(&log, &hits(&[]), 1, &format!("‹time-format: {format}›"));
            read_with(&log, &hits(&[("time-format", "%F %T")]));
            let trace = accepted(&log, &hits(&[("time-format", format)]));
            let times = Vec::from_iter(trace.intervals().map(|event| event.start()));
            assert_eq!(times[3] - times[0], 30_000, "{log}");
        }
    }
}

#[test]
fn a_warning_shows_a_time_of_day_with_no_date() {
    let (log, options) = (four("up 09:30:0@ hit 1@:00:00"), hits(&[("time-format", "%T")]));
    warned(log, &options, 1, "`09:30:01` was taken as the time, but `11:00:00` could be");
}

#[test]
fn another_clock_a_duration_or_an_id_casts_no_doubt_on_a_date() {
    for start in [
        "1@:30:0@ web.1 | at ",
        "09:30:00 web.1 | at ",
        "0@:00:07 [main] at ",
        "took=0:00:0@ at ",
        "0:00:0@ time=",
        "100023450@ alice ",
        "[   4@.250] cloud-init: ",
    ] {
        let trace = accepted(four(&format!("{start}2024-03-01 0@:30:00 hit")), &hits(&[]));
        let read = (&*dates(&trace)[3], trace.warnings());
        assert_eq!(read, ("2024-03-01T04:30:00Z", &[][..]), "{start}");
    }
}

#[test]
fn a_line_needs_some_time() {
    assert_eq!(
        warned("hit\n1970-01-01 00:00:01 x", &hits(&[]), 1, "that of line 2"),
        "A|1000|1000|line|1"
    );
    refused_with("x\nhit\n", &hits(&[]), 2, "‹time-format: row›");
    refused_with("Mar 1 00:00:00 x\nFeb 30 00:00:00 hit", &hits(&[]), 2, "not a valid date");
    refused_with("2016-12-31 23:59:60 hit", &hits(&[]), 1, "leap second");
    assert_eq!(
        read_with("2016-12-31 23:59:60 x\n1970-01-01 00:00:01 hit", &hits(&[])),
        "A|1000|1000|line|2"
    );
}

#[test]
fn the_trace_ends_with_its_latest_line() {
    let log = "Jan 1 00:00:01 hit\nJan 1 00:00:09 x\nJan 1 00:00:05 x\n";
    let end =
        |settings: &[_]| Trace::parse("log", log, &hits(settings)).map(|it| Events::of(&it).end());
    assert_eq!(end(&[]), Ok(9000));
    assert_eq!(end(&[("trace-end", "Jan 1 00:01:00")]), Ok(60_000));
    assert_eq!(end(&[("year", "1970"), ("trace-end", "1970-01-01T00:00:02Z")]), Ok(2000));
    for (time, cause) in [("Jan 1 00:00:00", "before the latest"), ("2024-01-01", "has a year")] {
        let error = error(Trace::parse("log", log, &hits(&[("trace-end", time)])));
        assert!(
            error.message().contains(cause) && error.kind() == DiagnosticKind::Usage,
            "{error}"
        );
    }
}

#[test]
fn a_log_of_times_of_day_may_be_quiet_over_night() {
    let options = hits(&[("year", "2024"), ("time-format", "%T")]);
    let log = "17:00:00 hit\n08:00:00 hit\n07:59:58 hit\n";
    let expected = ["2024-01-01T17:00:00Z", "2024-01-02T08:00:00Z", "2024-01-02T07:59:58Z"];
    assert_eq!(dates(&accepted(log, &options)), expected);
    refused_with("478760 12:21:46.25 hit", &hits(&[]), 1, "%H:%M:%S%.f");
}

#[test]
fn the_year_advances_from_december_to_january() {
    let log = "Dec 31 23:59:59 hit\nJan 1 00:00:00 hit\nDec 31 23:59:58 hit\nJul 1 00:00:00 x\nJan 2 00:00:00 x\n";
    let log = log.replace("Jul", "Jan 1 00:00:01 x\nOct 1 00:00:00 x\nOct")
        + "Jan 2 00:00:01 x\nNov 5 00:00:00 hit";
    assert_eq!(
        dates(&accepted(log, &hits(&[("year", "2023")]))),
        [
            "2023-12-31T23:59:59Z",
            "2024-01-01T00:00:00Z",
            "2023-12-31T23:59:58Z",
            "2025-11-05T00:00:00Z"
        ]
    );
    let span = |log: &str| {
        let trace = accepted(log, &hits(&[]));
        assert_says(&trace.warnings()[0], log.lines().count(), "end of February");
        let times: Vec<_> = trace.intervals().map(|event| event.start()).collect();
        Events::of(&trace).tick().unwrap().spell(times[1] - times[0])
    };
    assert_eq!(span("Feb 28 00:00:00 hit\nMar 1 00:00:01 hit"), "1day 1s");
    assert_eq!(
        span("Dec 31 00:00:00 hit\nFeb 29 00:00:00 x\nMar 1 01:02:00.5 hit"),
        "61days 1h 2min 0.5s"
    );
    refused_with("Feb 29 00:00:00 hit", &hits(&[("year", "2023")]), 1, "not a day of that year");
    assert_eq!(
        dates(&accepted("Jan  1 00:10:00 hit", &hits(&[("timezone", "+01:00")]))),
        ["Dec 31 23:10:00"]
    );
}

#[test]
fn a_zone_settles_local_times_and_the_order_of_lines_a_repeated_hour() {
    let paris = hits(&[("timezone", "Europe/Paris")]);
    let log = "2024-10-27 02:59:00 hit\n2024-10-27 02:01:00 hit\n2024-10-27 03:00:00Z hit\n";
    let trace = accepted(log, &paris);
    assert_eq!(
        dates(&trace),
        ["2024-10-27T00:59:00Z", "2024-10-27T01:01:00Z", "2024-10-27T03:00:00Z"]
    );
    assert_says(&trace.warnings()[0], 1, "came twice");
    refused_with(log, &hits(&[]), 3, "‹timezone›");
    refused_with("2024-03-31 02:30:00 hit", &paris, 1, "skipped");
}

#[test]
fn ticks_are_as_fine_as_the_log() {
    let log = "1970-01-01T00:00:01.000002Z hit";
    let trace = accepted(log, &hits(&[]));
    assert_eq!(spelt(&trace), "A|1000002|1000002|line|1");
    assert!(trace.warnings()[0].message().contains("1us"));
    refused_with(log, &hits(&[("time-unit", "ms")]), 1, "‹time-unit: us›");
}

#[test]
fn rotated_files_are_one_log_in_any_order() {
    let (new, old) = ("Jan 2 00:00:00 hit\n", "Dec 30 00:00:00 hit\nJan 1 00:00:00 hit\n");
    let options = hits(&[("year", "2023")]);
    let all = ["2023-12-30T00:00:00Z", "2024-01-01T00:00:00Z", "2024-01-02T00:00:00Z"];
    assert_eq!(dates(&several(&[old, new], &options).unwrap()), all);
    let trace = several(&[new, old], &options).unwrap();
    assert_eq!(dates(&trace), [all[2], all[0], all[1]]);
    assert!(spelt(&trace).ends_with("|file;line|log.1;1"));

    let beside = several(&[new, "2023-12-31 00:00:00 hit"], &hits(&[])).unwrap();
    assert_eq!(dates(&beside)[0], all[2]);
    assert!(beside.warnings()[0].message().contains("put in 2024"));
}

#[test]
fn files_of_any_formats_mix_but_their_clocks_do_not() {
    let files = ["A|1\n", "time,name\n2,B\n", r#"{"name":"C","ts":3}"#];
    assert_eq!(spelt(&several(&files, &options()).unwrap()), "A|1|1 B|2|2 C|3|3");
    let error = error(several(&["A|1\n", "\nB|2024-03-01\n"], &options()));
    assert_eq!((error.file(), error.line()), (Some("log.2"), Some(2)));
    assert!(error.message().contains("line 1 of log.1"));
}

#[test]
fn no_bytes_stop_a_log_or_shift_its_lines() {
    let log = b"\xff\xfe junk\n1970-01-01 00:00:01 10%\r50%\r\n\xc3\nuser \xff\xfd\x1b]2J\n";
    let options = options().pattern("A", r"user (?<user>\S\S)");
    assert_eq!(warned(log, &options, 1, "not UTF-8"), "A|1000|1000|line;user|4;ÿý");
    let trace = accepted([&log[3..], b"\0\0\0"].concat(), &options);
    let origin = Events::of(&trace).origin(&trace.intervals().next().unwrap()).unwrap();
    assert_eq!(
        (origin.file, origin.line, origin.text.unwrap()),
        ("log", 4, r"user ÿý\u{1b}]2J".into())
    );
    let gbk = hits(&[("encoding", "gbk")]);
    assert_eq!(read_with(b"1970-01-01 00:00:01 \x81\nhit\n", &gbk), "A|1000|1000|line|2");
    assert_eq!(read_with("1970-01-01 00:00:01\rhit\r", &hits(&[])), "A|1000|1000|line|2");
}

#[test]
fn patterns_may_match_a_column() {
    let options =
        options().pattern("A", r"job (?<id>\d+)").pattern("B", "7").message_column("text");
    let expected = "A|1|1|id;line;map.id;name|7;2;x;cron B|1|1|id;line;name|x;2;cron";
    let table = "time,name,text,id\n1,cron,job 7,x\n9,cron,idle,y\n";
    assert_eq!(read_with(table, &options), expected);
    assert_eq!(Events::of(&accepted(table, &options)).end(), 9);
    let json =
        "\n{\"time\":1,\"name\":\"cron\",\"text\":[106,111,98,32,55],\"id\":\"x\"}\n{\"time\":2}";
    assert_eq!(warned(json, &options, 3, "no field `text`"), expected);
}

#[test]
fn a_skipped_line_leaves_no_event_of_any_pattern() {
    let options = (options().skip_bad_lines(true).line_order(true))
        .pattern("A", r"a (?<v>\S+)")
        .pattern("B", r"b (?<v>\S+)")
        .pattern("C", r"c (?<v>\S+)");
    let (first, faulty, last) = ("a 1", "a 02 b 03 c 1.0e999", "b 4");
    let log = format!(
        "1970-01-01 00:00:01 {first}\n1970-01-01 00:00:02 {faulty}\n1970-01-01 00:00:03 {last}\n"
    );
    assert_eq!(
        warned(log, &options, 2, "too large"),
        "A|1000|1000|line;v|1;1 B|3000|3000|line;v|3;4"
    );
    let table = format!("time,text\n1,{first}\n2,{faulty}\n3,{last}\n");
    assert_eq!(
        warned(table, &options.message_column("text"), 3, "too large"),
        "A|1|1|line;v|2;1 B|3|3|line;v|4;4"
    );
}

#[test]
fn a_skipped_line_changes_no_time_of_the_others() {
    let options = options().skip_bad_lines(true).pattern("A", r"a (?<v>\S+)");
    for seconds in [&[1, 2, 5][..], &[2, 1, 5]] {
        let quiet = String::from_iter(seconds.iter().map(|s| format!("1970-01-01 00:00:0{s} x\n")));
        let trace = accepted(quiet + "1970-01-01 00:00:07.000001 a 1.0e999\n  a 1\n", &options);
        assert_eq!((&*spelt(&trace), trace.end()), ("A|5000|5000|line;v|5;1", 5000));
    }
}

#[test]
fn nothing_is_kept_of_lines_that_match_no_pattern() {
    let line =
        |n: usize| format!("2024-03-{:02} 09:{:02}:00 unique text {n}\n", 1 + n / 2000, n % 60);
    let log: String = (0..40_000).map(line).collect();
    let budget = Budget::default().max_memory(100_000);
    assert!(accepted(&log, &hits(&[]).budget(&budget)).is_empty());
    assert_eq!(budget.progress().bytes_read(), log.len() as u64);
}

#[test]
fn every_reader_stops_when_it_is_cancelled() {
    /// Cancels the run once its first bytes are read, and then trickles without end.
    struct Endless<'a>(&'a [u8], Budget);
    impl Read for Endless<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            if self.0.is_empty() {
                self.1.canceller().cancel();
                std::thread::sleep(Duration::from_millis(1));
                self.0 = b" ";
            }
            self.0.read(buffer)
        }
    }
    for (first, options) in [
        ("A|1\n", options()),
        ("name,time\n", options()),
        ("{\"a\":", options()),
        ("hit", hits(&[])),
    ] {
        let (budget, start) = (Budget::default(), first.to_owned() + &"\n".repeat(5000));
        let outcome = Trace::from_reader(
            "log",
            Endless(start.as_bytes(), budget.clone()),
            &options.budget(&budget),
        );
        assert!(
            matches!(outcome, Err(TraceError::Exhausted(it)) if it.limit() == Limit::Cancelled)
        );
        assert!(budget.progress().bytes_read() <= start.len() as u64 + 1);
    }
}
