//! Decimals and dates as times.

use nfer_trace::{TimeUnit, TraceOptions};

use crate::{options, read, read_with, refused, refused_with, warned};

fn unit(name: &str) -> TraceOptions {
    options().time_unit(name.parse().unwrap())
}

#[test]
fn dates_are_milliseconds_since_1970() {
    for date in [
        "2024-03-01T09:30:00Z",
        "2024-03-01t09:30:00.000z",
        "2024-03-01T10:30:00+01:00",
        "2024-03-01 04:30:00 -0500",
        "2024-03-01 09:30:00 UTC",
        "2024-03-01 09:30",
        "2024/3/1 9:30:00",
        "20240301T093000Z",
        "20240301T0930Z",
        "2024/3/1 0930 GMT",
        "2024-03-01T10:30:00+01:00[Europe/Paris]",
        "2024-061T09:30",
        "2024W095T093000",
        "Mar 1 2024 9:30 AM",
        "01/Mar/2024:09:30:00 +0000",
        "Fri Mar 01 2024 10:30:00 GMT+0100",
    ] {
        let expected = "A|1709285400000|1709285400000";
        assert_eq!(read(format!("A|{date}")), expected, "{date}");
        assert_eq!(read(format!("time,name\n{date},A")), expected, "{date}");
        assert_eq!(read(format!(r#"{{"name":"A","time":"{date}"}}"#)), expected, "{date}");
    }
    assert_eq!(read("A|1970-01-02|1970-01-03|k|1"), "A|86400000|172800000|k|1");
    assert_eq!(read("name,time\nA,\"1970-01-01 00:00:01,25\""), "A|1250|1250");
}

#[test]
fn the_unit_is_the_length_of_a_tick() {
    assert_eq!(
        read_with("A|1970-01-01T00:00:01.000000002Z", &unit("ns")),
        "A|1000000002|1000000002"
    );
    assert_eq!(read_with("A|1970-01-03", &unit("d")), "A|2|2");
    assert_eq!(
        read_with("A|1.5\nA|2\nA|25e-1", &unit("ms")),
        "A|1500|1500 A|2000|2000 A|2500|2500"
    );
    assert_eq!(read_with("A|0.07", &unit("10ms")), "A|7|7");
    assert_eq!(
        read_with("A|1709285400.123456789", &unit("ns")),
        "A|1709285400123456789|1709285400123456789"
    );
    assert_eq!(read("A|2.0"), "A|2|2");
    assert_eq!(warned("A|2", &unit("ms"), 1, "read as seconds"), "A|2000|2000");
    for bad in ["", "0ms", "0.5ns", "week", "-1s"] {
        assert!(bad.parse::<TimeUnit>().is_err(), "{bad}");
    }
}

#[test]
fn a_time_is_never_rounded() {
    refused("A|1\nA|1.5", 2, "‹time-unit: ms›");
    refused("A|2024-03-01T09:30:00.0001Z", 1, "‹time-unit: us›");
    refused_with("A|90", &unit("min"), 1, "‹time-unit: s›");
    refused_with("A|0.0000000001", &unit("ns"), 1, "finer than a nanosecond");
    refused_with("A|1709285400000", &unit("ns"), 1, "too large");
    refused("A|1e999999", 1, "too large");
    refused("name,time\nA,1.70929E+12", 2, "rounded by a spreadsheet");
}

#[test]
fn an_unclear_date_is_refused() {
    for (date, cause) in [
        ("01/02/2024", "day and month"),
        ("1.2.24 10:00", "day and month"),
        ("12:30:00", "no date"),
        ("2023-02-29", "not a valid date"),
        ("2024-03-01 19:30:00 PM", "not a valid date"),
        ("2024-03-01T09:30:00[Europe/Paris]", "no offset"),
        ("2016-12-31T23:59:60Z", "leap second"),
        ("1969-12-31", "before 1970"),
        ("yesterday", "2024-03-01T12:30:00Z"),
    ] {
        refused(format!("name,time\nA,{date}"), 2, cause);
    }
}

#[test]
fn times_on_different_clocks_do_not_mix() {
    refused("A|2024-03-01T09:30:00Z\nA|2024-03-01T09:30:00", 2, "offset");
    refused("A|5\nA|6\nA|1970-01-01T00:00:07Z", 3, "on line 1");
    assert_eq!(read_with("A|5\nA|1970-01-01T00:00:07Z", &unit("s")), "A|5|5 A|7|7");
}
