//! `watch`, with its input still open.

#[cfg(unix)]
mod chaos;
mod harness;
#[cfg(unix)]
mod rotation;
#[cfg(unix)]
mod service;
mod sources;

use std::fs;
use std::time::Duration;

use harness::{RULES, Watch};
use nfer_core::TimeUnit;

#[test]
fn a_result_comes_with_the_line_that_settles_it_in_every_format() {
    let patterns =
        format!("event START = 'start (?<id>\\d+)'\nevent STOP = 'stop (?<id>\\d+)'\n{RULES}");
    for (rules, lines) in [
        (RULES, "START|1|id|7\nSTOP|2|id|7\n"),
        (RULES, "event,time,id\nSTART,1,7\nSTOP,2,7\n"),
        (
            RULES,
            "{\"event\":\"START\",\"time\":1,\"id\":7}\n{\"event\":\"STOP\",\"time\":2,\"id\":7}\n",
        ),
        (&patterns, "1970-01-01 00:00:00.001 start 7\n1970-01-01 00:00:00.002 stop 7\n"),
    ] {
        let mut watch = Watch::start(rules, "");
        watch.send(lines);
        watch.prints("RUN|1|2|id|7");
        assert_eq!(watch.close(), (Some(0), String::new()));
    }
}

#[test]
fn a_long_hole_before_the_first_line_of_a_pipe_is_passed_over() {
    let mut watch = Watch::start(RULES, "");
    watch.send(&("\0".repeat(1 << 20) + "START|1|id|7\nSTOP|2|id|7\n"));
    watch.prints("RUN|1|2|id|7");
}

#[test]
fn the_target_ends_the_run_and_its_absence_is_a_no() {
    let mut watch = Watch::start(RULES, "--target LATE --only LATE");
    watch.send("START|1|id|7\nSTART|2|id|8\nSTART|500|id|9\n");
    watch.prints("LATE|1|1|id|7");
    assert_eq!(watch.ends().0, Some(0));

    let mut watch = Watch::start(RULES, "--target LATE --only LATE");
    watch.send("START|1|id|7\nSTOP|2|id|7\nSTART|3|id|8\n");
    let (status, errors) = watch.close();
    assert!(status == Some(1) && errors.contains("1 deadline of `LATE` is pending"), "{errors}");
}

#[test]
fn a_late_row_is_reported_and_the_run_goes_on_to_status_3() {
    let mut watch = Watch::start(RULES, "--lateness 2 --format csv");
    watch.send("START|9|id|7\nSTART|4|id|8\nSTOP|12|id|7\nSTOP|20|id|8\n");
    watch.prints("name,start,end,id");
    watch.prints("RUN,9,12,7");
    let (status, errors) = watch.close();
    assert!(
        status == Some(3) && errors.contains("<stdin>:2") && errors.contains("--lateness 5"),
        "{errors}"
    );
}

#[test]
fn what_was_certain_before_a_bad_line_is_printed() {
    let mut watch = Watch::start(RULES, "");
    watch.send("START|1|id|7\nSTOP|2|id|7\nSTOP|soon\n");
    watch.prints("RUN|1|2|id|7");
    let (status, errors) = watch.ends();
    assert!(status == Some(2) && errors.contains("<stdin>:3"), "{errors}");
}

#[test]
fn the_wall_clock_misses_a_deadline_on_a_silent_log() {
    let mut watch = Watch::start(RULES, "--clock wall --time-format ms");
    watch.send("START|1|id|7\n");
    watch.prints("LATE|1|1|id|7");

    let mut watch = Watch::start(RULES, "--clock wall");
    watch.send("START|1|id|7\n");
    assert!(watch.ends().1.contains("--time-format"));
}

#[test]
fn the_lateness_that_would_have_served_allows_for_the_wall_clock() {
    let mut watch = Watch::start(RULES, "--clock wall --time-format ms");
    watch.send("START|1|id|7\n");
    watch.prints("LATE|1|1|id|7");
    std::thread::sleep(Duration::from_millis(200));
    watch.send("STOP|100|id|7\n");
    let stderr = watch.close().1;
    let advice = stderr.split("--lateness ").nth(1).unwrap().split(' ').next().unwrap();
    assert!(
        advice.parse::<TimeUnit>().unwrap().duration() >= Duration::from_millis(200),
        "{stderr}"
    );
}

#[test]
fn ties_of_time_and_idle_patterns_get_warnings() {
    let rules = "event A = 'ask'\nevent B = 'reply'\nevent C = 'cancel'\nX :- A before B\nY :- C";
    let mut watch = Watch::start(rules, "");
    watch.send("Dec 10 09:00:00 ask\nDec 10 09:00:00 reply\n");
    let stderr = watch.close().1;
    assert!(stderr.contains("--sequence"), "{stderr}");
    assert!(stderr.contains("no line has matched a pattern for `C`"), "{stderr}");
}

#[test]
fn a_file_is_followed_through_half_lines_rotation_and_truncation() {
    let watch = Watch::start(RULES, "log --follow");
    let path = |name| watch.folder.path(name);
    watch.folder.append("log", "event,time,id\nSTART,1,7\nSTOP,2,7\nSTART,3,1");
    watch.prints("RUN|1|2|id|7");
    watch.folder.append("log", "23\n");
    fs::rename(path("log"), path("log.1")).unwrap();
    watch.folder.append("log.1", "START,4,8\n");
    watch.folder.append("log", "event,time,id\nSTOP,5,123\n");
    watch.prints("RUN|3|5|id|123");
    fs::write(path("log"), "event,time,id\nSTOP,66,8\nSTART,67,9\n").unwrap();
    watch.prints("RUN|4|66|id|8");
}

#[test]
fn the_last_line_of_a_followed_file_is_read_in_utf_16_too() {
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let watch = Watch::start(RULES, "log --follow");
        let text = "\u{feff}START|1|id|7\r\nSTOP|2|id|7\n".encode_utf16().flat_map(bytes);
        fs::write(watch.folder.path("log"), Vec::from_iter(text)).unwrap();
        watch.prints("RUN|1|2|id|7");
    }
}

#[cfg(unix)]
#[test]
fn a_signal_counts_what_is_pending() {
    for signal in ["-INT", "-TERM"] {
        let mut watch = Watch::start(RULES, "");
        watch.send("START|1|id|7\nSTART|2|id|8\nSTART|3|id|9\nSTOP|4|id|7\n");
        watch.prints("RUN|1|4|id|7");
        watch.signal(signal);
        watch.signal(signal);
        let (status, errors) = watch.ends();
        assert!(status == Some(3) && errors.contains("2 possible results"), "{errors}");
        assert!(!errors.contains("each member"), "{errors}");
    }

    let mut watch = Watch::start("SEEN :- STOP\nSESSION :- all s:START gap 100", "");
    watch.send("START|1\nSTART|2\nSTOP|3\n");
    watch.prints("SEEN|3|3");
    watch.signal("-TERM");
    let (_, errors) = watch.ends();
    assert!(errors.contains("That counts each member of an open group"), "{errors}");
}

#[cfg(unix)]
#[test]
fn a_signal_tells_of_a_line_that_has_no_end_yet() {
    for (last, is_told) in [("START|3|id|8", true), ("", false)] {
        let mut watch = Watch::start(RULES, "log --follow");
        watch.folder.append("log", &format!("START|1|id|7\nSTOP|2|id|7\n{last}"));
        watch.prints("RUN|1|2|id|7");
        watch.signal("-TERM");
        assert_eq!(watch.ends().1.contains("no line break yet"), is_told);
    }
}

#[test]
fn a_rule_that_must_wait_for_the_end_says_so() {
    let mut watch = Watch::start("LOST :- A unless before B", "");
    watch.send("A|1\nB|2\nA|3\n");
    drop(watch.child.stdin.take());
    watch.prints("LOST|3|3");
    assert!(watch.ends().1.contains("`LOST` are held until the end"));
}
