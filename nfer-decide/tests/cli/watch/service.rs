//! The state, the output file, the command and the metrics.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::harness::{Folder, RULES, Watch, sorted, wait_until};

#[test]
fn a_stopped_monitor_goes_on_though_the_log_was_rotated_meanwhile() {
    for rotation in ["mv log log.1", "mv log log.1; gzip log.1", "cp log log.1; : > log"] {
        let folder = Folder::new(RULES);
        folder.write("log", "event,time,id\nSTART,1,1\nSTART,2,2\nSTART,3,3\nSTOP,4,3\n");
        let mut watch = folder.watch("log --follow --state state");
        watch.prints("RUN|3|4|id|3");
        watch.stops_with(0);
        folder.shell(&format!(
            "echo STOP,5,1 >> log; {rotation}; printf 'event,time,id\\nTICK,500,0\\n' >> log"
        ));
        let mut watch = folder.watch("log --follow --state state");
        watch.prints("RUN|1|5|id|1");
        watch.prints("LATE|2|2|id|2");
        watch.stops_with(0);

        folder.shell("rm log*; printf 'event,time,id\\nTICK,600,0\\n' > log");
        let (status, _, notes) = folder.run("watch", "log --state state");
        assert!(status == Some(3) && notes.contains("lines may be lost"), "{notes}");
    }
}

#[test]
fn the_rotated_files_of_two_logs_are_caught_up_with_in_order() {
    let (folder, args) = (Folder::new(RULES), "starts stops --state state --output out");
    for round in 0..6 {
        for (log, name, first, gap) in [("starts", "START", 0, 0), ("stops", "STOP", 40, 700)] {
            // The lines of each file begin some time after those of the one before.
            let ids = 2000 * round + first..2000 * round + 1500 - gap;
            let lines =
                String::from_iter(ids.map(|id| format!("{name}|{}|id|request-{id}\n", id + first)));
            [log, "all"].iter().for_each(|file| folder.append(file, &lines));
        }
        if round == 0 {
            assert_eq!(folder.run("watch", args).0, Some(0));
        }
        folder.shell(&format!("for log in starts stops; do mv $log $log.{}; done", 6 - round));
    }
    ["starts", "stops", "all"].iter().for_each(|file| folder.append(file, "TICK|99999\n"));
    let (_watch, expected) =
        (folder.watch(&format!("{args} --follow")), folder.run("eval", "all").1);
    wait_until(|| sorted(&folder.read("out")) == expected);
}

#[test]
fn the_wall_clock_runs_on_from_a_line_that_came_while_the_monitor_was_down() {
    let folder = Folder::new(&RULES.replace("within 100", "within 1500"));
    let args = "log --follow --state state --clock wall --time-format ms";
    folder.write("log", "START|1|id|1\nSTART|1|id|2\nSTOP|2|id|2\n");
    let mut watch = folder.watch(args);
    watch.prints("RUN|1|2|id|2");
    watch.stops_with(0);
    folder.append("log", "TICK|3\n");
    std::thread::sleep(std::time::Duration::from_millis(1600));
    // The deadline has passed, so it fires before the run is given up.
    assert_eq!(folder.run("watch", &format!("{args} --timeout 1s")).1, ["LATE|1|1|id|1"]);
}

#[test]
fn the_output_has_each_result_once_even_after_half_a_line() {
    let folder = Folder::new(RULES);
    let args = "log --follow --state state --output out --format csv";
    let watch = folder.watch(args);
    wait_until(|| folder.path("state").exists());
    let first_state = folder.read("state");
    folder.write("log", "START|1|id|\"a\\nb\"\nSTOP|2|id|\"a\\nb\"\nSTART|3|id|2\nSTOP|4|id|2\n");
    let whole = "name,start,end,id\nRUN,1,2,\"a\nb\"\nRUN,3,4,2\n";
    wait_until(|| folder.read("out") == whole);
    drop(watch);
    for written in 0..=whole.len() {
        folder.write("state", &first_state);
        folder.write("out", &whole[..written]);
        assert_eq!(folder.run("watch", &args.replace("--follow", "")).0, Some(0));
        assert_eq!(folder.read("out"), whole, "after {written} bytes");
    }
}

#[test]
fn runs_without_follow_take_up_where_the_last_ended() {
    let folder =
        Folder::new(&format!("{RULES}\nOPEN :- s:START unless before e:STOP where s.id = e.id"));
    let run = |more| {
        folder.append("log", more);
        let (status, lines, _) = folder.run("watch", "log --state state");
        (status.unwrap(), lines.join(" "))
    };
    assert_eq!(run("START|1|id|1\nSTOP|2|id|1\nSTART|3|id|2"), (0, "RUN|1|2|id|1".into()));
    assert_eq!(run("2\n"), (0, "OPEN|3|3".into()));
    assert_eq!(run(""), (0, String::new()));
    assert_eq!(run("STOP|4|id|22\n"), (3, "RUN|3|4|id|22".into()));
    assert_eq!(run(""), (0, String::new()));
}

#[test]
fn a_glob_keeps_its_place_however_it_is_spelt() {
    let folder = Folder::new(RULES);
    folder.write("a.log", "START|1|id|1\nSTOP|2|id|1\nTICK|3\n");
    for _ in 0..2 {
        assert_eq!(folder.run("watch", "./*.log --state state --output /dev/null").0, Some(0));
        folder.shell("! test -e a.log || mv a.log a.log.1; echo 'TICK|4' > b.log");
    }
    assert!(folder.read("state").contains("\"a.log\""));
}

#[test]
fn a_damaged_rotated_file_is_a_loss_and_a_damaged_log_is_an_error() {
    let folder = Folder::new(RULES);
    let pairs = |ids: std::ops::Range<u64>| {
        String::from_iter(
            ids.map(|id| format!("START|{}|id|{id}\nSTOP|{}|id|{id}\n", 2 * id, 2 * id + 1)),
        )
    };
    folder.write("log", &pairs(0..1));
    assert_eq!(folder.run("watch", "log --state state").0, Some(0));
    folder.append("log", &pairs(1..9000));
    folder.shell("gzip < log | head -c 30000 > log.1.gz; rm log");
    folder.write("log", &pairs(9000..9001));
    let (status, lines, notes) = folder.run("watch", "log --state state");
    assert!(status == Some(3) && notes.contains("lines are lost"), "{notes}");
    assert!(lines.len() > 1000 && lines.contains(&"RUN|18000|18001|id|9000".into()));

    let (status, before_the_fault, notes) = folder.run("watch", "log.1.gz");
    assert!(status == Some(2) && notes.contains("log.1.gz:"), "{notes}");
    assert!(before_the_fault.len() + 1 >= lines.len());
}

#[test]
fn a_state_that_cannot_serve_is_refused_and_left_as_it_is() {
    let folder = Folder::new(RULES);
    folder.write("log", "START|1|id|1\n");
    folder.write("other", "");
    assert_eq!(folder.run("watch", "log --state state").0, Some(0));
    let good = folder.read("state");
    let refuses = |state: &str, args: &str, cause: &str| {
        folder.write("state", state);
        let (status, _, notes) = folder.run("watch", &format!("{args} --state state"));
        assert!(status == Some(2) && notes.contains(cause), "{cause}: {notes}");
        assert_eq!(folder.read("state"), state);
    };
    refuses("", "log", "it is damaged");
    refuses(&good[..good.len() / 2], "log", "it is damaged");
    refuses(&good.replace("\"offset\":13", "\"offset\":12"), "log", "its checksum is wrong");
    refuses(&good.replace("\"version\":1", "\"version\":7"), "log", "version 7");
    refuses(&good, "log --bound 8", "--bound was not given");
    refuses(&good, "other", "it belongs to other logs: log");
    folder.write("rules", &RULES.replace("100", "101"));
    refuses(&good, "log", "it belongs to other rules");

    folder.write(
        "rules",
        &format!("// A comment changes nothing.\n{}", RULES.replace(" where", "\n  where")),
    );
    let watch = folder.watch("log --follow --state state");
    folder.append("log", "STOP|2|id|1\n");
    watch.prints("RUN|1|2|id|1");
    assert!(folder.run("watch", "log --state state").2.contains("another monitor"));
}

#[test]
fn the_state_does_not_grow_with_the_log() {
    let folder = Folder::new(RULES);
    let sizes = [0..2_000, 2_000..40_000].map(|ids| {
        let pair =
            |id| format!("START|{}|id|request-{id}\nSTOP|{}|id|request-{id}\n", 9 * id, 9 * id + 5);
        folder.append("log", &String::from_iter(ids.map(pair)));
        assert_eq!(folder.run("watch", "log --state state --output out").0, Some(0));
        folder.read("state").len()
    });
    assert!(sizes[1] < 2 * sizes[0], "{sizes:?}");
    assert_eq!(folder.read("out").lines().count(), 40_000);
}

#[test]
fn a_state_of_version_1_goes_on() {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/monitor-state-1");
    let folder = Folder::new("");
    folder.shell(&format!("cp '{stored}'/* ."));
    let args = "doors.log badges.jsonl --year 2024 --line-order";
    let (status, _, notes) = folder.run("watch", &format!("{args} --state state --output out"));
    assert_eq!(
        (status, sorted(&folder.read("out"))),
        (Some(0), folder.run("eval", args).1),
        "{notes}"
    );
}

#[test]
fn a_command_gets_each_result_as_data_and_is_tried_until_it_succeeds() {
    let script = "test -e $NFER_ID || { touch $NFER_ID; exit 7; }; cat >> pages; echo noise";
    let mut watch = Watch::start(RULES, &format!("--exec -- {script}"));
    watch.send("START|1|id|$(touch owned)\nSTOP|2|id|$(touch owned)\n");
    watch.prints("RUN|1|2|id|$(touch owned)");
    let (status, notes) = watch.close();
    assert!(status == Some(0) && notes.contains("exit status: 7"), "{notes}");
    let line = r#"{"name":"RUN","start":1,"end":2,"map":{"id":"$(touch owned)"}}"#;
    assert_eq!(watch.folder.read("pages"), format!("{line}\n"));
    assert!(!watch.folder.path("owned").exists());
}

#[test]
fn a_slow_command_stops_no_reading_and_a_crash_loses_no_delivery() {
    let folder = Folder::new(RULES);
    folder.write("log", "START|1|id|1\nSTOP|2|id|1\n");
    let hanging = "echo $NFER_ID > hung; while test -e hung; do sleep 0.1; done; exit 1";
    let watch = folder.watch(&format!("log --follow --state state --exec -- {hanging}"));
    watch.prints("RUN|1|2|id|1");
    folder.append("log", "START|3|id|2\nSTOP|4|id|2\n");
    watch.prints("RUN|3|4|id|2");
    wait_until(|| {
        folder.read("state").matches("RUN\\\"").count() == 2 && !folder.read("hung").is_empty()
    });
    drop(watch);
    let id = folder.read("hung");
    folder.shell("rm hung");

    let (status, _, notes) = folder.run("watch", "log --state state --exec false");
    assert!(status == Some(3) && notes.contains("has not taken 2 results"), "{notes}");
    let (status, lines, _) =
        folder.run("watch", "log --state state --exec -- echo $NFER_ID >> ids");
    assert_eq!((status, lines.len()), (Some(0), 0));
    assert!(folder.read("ids").starts_with(&id) && folder.read("ids").lines().count() == 2);
}

/// The metrics of a monitor that has met a result, a late row and a bad one.
fn metrics() -> (Watch, String) {
    let folder = Folder::new(RULES);
    let name = "a\"b\\.log";
    folder.write(name, "START|5|id|1\nSTOP|6|id|1\nSTART|2|id|2\nSTART|soon\nSTART|7|id|3\n");
    let watch =
        folder.watch(&format!("{name} --follow --skip-bad-lines --time-format ms --metrics 0"));
    let port = watch.says("http://127.0.0.1:").replace("/metrics", "");
    let mut page = String::new();
    wait_until(|| {
        let mut server = TcpStream::connect(format!("127.0.0.1:{port}")).unwrap();
        server.write_all(b"GET /metrics HTTP/1.1\r\nHost: monitor\r\n\r\n").unwrap();
        page.clear();
        server.read_to_string(&mut page).unwrap();
        page.contains("nfer_pending_deadlines 1") && page.contains("\"} 5\n")
    });
    (watch, page.split_once("\r\n\r\n").unwrap().1.to_owned())
}

#[test]
fn the_metrics_count_what_has_happened() {
    let (_watch, page) = metrics();
    for line in [
        r#"nfer_lines_total{source="a\"b\\.log"} 5"#,
        r#"nfer_bad_rows_total{source="a\"b\\.log"} 1"#,
        r#"nfer_source_lag_bytes{source="a\"b\\.log"} 0"#,
        r#"nfer_results_total{name="RUN"} 1"#,
        r#"nfer_results_total{name="LATE"} 0"#,
        "nfer_late_rows_total 1",
    ] {
        assert!(page.lines().any(|own| own == line), "{line}\n{page}");
    }
}

#[test]
#[ignore = "needs promtool; .ci/operators runs it"]
fn promtool_accepts_the_metrics() {
    let (watch, page) = metrics();
    watch.folder.write("page", &page);
    watch.folder.shell("promtool check metrics < page");
}
