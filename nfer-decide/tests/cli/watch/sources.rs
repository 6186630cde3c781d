//! Several logs as one stream, and times that cannot be trusted.

use super::harness::{Folder, RULES, Watch};

#[track_caller]
fn assert_as_eval(folder: &Folder, args: &str) {
    let (watched, evaluated) = (folder.run("watch", args), folder.run("eval", args));
    assert!(!evaluated.1.is_empty(), "{}", evaluated.2);
    assert_eq!((watched.0, watched.1), (evaluated.0, evaluated.1), "{}", watched.2);
}

#[test]
fn a_backlog_in_one_log_raises_no_false_alarm() {
    let folder = Folder::new(RULES);
    let lines = |name, delay, step| {
        let ids = (0..30_000).filter(|id| id % step != 1);
        String::from_iter(ids.map(|id| format!("{name}|{}|id|{id}\n", 7 * id + delay)))
    };
    folder.write("starts", &lines("START", 0, 1));
    folder.write("stops", &lines("STOP", 50, 1000));
    assert_as_eval(&folder, "starts stops");
    assert_eq!(folder.run("watch", "st*").1, folder.run("eval", "starts stops").1);
}

#[test]
fn logs_share_their_tick_and_their_years_and_tables_of_facts_come_first() {
    let folder = Folder::new(
        "source 'lb*.log' { timezone = \"Europe/Paris\"  event ASK = 'ask (?<id>\\w+) of (?<host>\\w+)' }
         source '*.jsonl' { name-column = \"kind\" }
         source 'teams.csv' { name = \"TEAM\"  time-format = \"none\" }
         LOST :- a:ASK unless before r:REPLY within 30s where a.id = r.id map { host -> a.host, file -> a.file }
         PAGE :- l:LOST also t:TEAM where l.host = t.host map { team -> t.team } begin l.begin end l.end
         ORPHAN :- l:LOST unless also t:TEAM where l.host = t.host",
    );
    folder.write("lb.log", "Mar  1 10:00:00 ask a of web1\nMar  1 10:00:01 ask b of web1\nMar  1 10:00:02 ask c of web2\n");
    let reply = |time, id| {
        format!("{{\"kind\":\"REPLY\",\"time\":\"2024-03-01T{time}Z\",\"id\":\"{id}\"}}\n")
    };
    folder.write("app.jsonl", &(reply("09:00:00.000250", "a") + &reply("09:05:00", "z")));
    folder.write("teams.csv", "host,team\nweb1,blue\n");
    assert_as_eval(&folder, "lb.log app.jsonl teams.csv --times iso");

    // The table is complete, so a rule that excludes by it need not wait for the end.
    folder.append("lb.log", "Mar  1 10:05:00 nothing\n");
    let watch = folder.watch("lb.log app.jsonl teams.csv --follow --only ORPHAN --times iso");
    watch.prints("ORPHAN|2024-03-01T09:00:02.000000Z|2024-03-01T09:00:02.000000Z");
}

#[test]
fn in_line_order_the_events_of_one_timestamp_go_by_their_files() {
    let folder = Folder::new(RULES);
    let lines = |name, first| {
        String::from_iter((first..9000).map(|id| format!("{name}|{}|id|{id}\n", id / 3)))
    };
    folder.write("starts", &lines("START", 0));
    folder.write("stops", &lines("STOP", 30));
    assert_as_eval(&folder, "stops starts --line-order");
    assert!(folder.run("watch", "stops starts --sequence").2.contains("cannot merge several logs"));
}

#[test]
fn a_silent_log_holds_time_back_for_as_long_as_idle_says() {
    let folder = Folder::new(RULES);
    folder.write("a", "START|1|id|1\nSTART|2|id|2\nSTOP|3|id|2\nTICK|500\n");
    folder.write("b", "TICK|4\n");
    let watch = folder.watch("a b --follow --idle 1h");
    watch.prints("RUN|2|3|id|2");
    std::thread::sleep(std::time::Duration::from_millis(1200));
    folder.append("b", "STOP|50|id|1\nSTART|60|id|3\nTICK|400\n");
    watch.prints("RUN|1|50|id|1");
    watch.prints("LATE|60|60|id|3");

    folder.write("b", "TICK|4\n");
    folder.watch("a b --follow --only LATE").prints("LATE|1|1|id|1");
}

#[test]
fn lines_without_a_time_hold_nothing_back() {
    let folder = Folder::new(RULES);
    folder.write("a", "START|1|id|1\nTICK|500\n");
    folder.write("b", "TICK|0\n");
    let _watch = folder.watch("a b --follow --output out");
    super::harness::wait_until(|| {
        folder.append("b", "# alive\n");
        folder.read("out") == "LATE|1|1|id|1\n"
    });
}

#[test]
fn in_line_order_a_quiet_log_still_goes_first() {
    let folder = Folder::new("X :- A before B within 0\nSEEN :- TICK");
    folder.write("a", "TICK|1\n");
    folder.write("b", "TICK|2\nB|5\n");
    let watch = folder.watch("a b --follow --line-order --idle 0");
    watch.prints("SEEN|1|1");
    watch.prints("SEEN|2|2");
    folder.append("a", "A|5\nEND|9\n");
    watch.prints("X|5|5");
}

#[test]
fn the_first_row_of_a_new_log_may_be_a_stray() {
    let folder = Folder::new(&format!("{RULES}\nSEEN :- TICK"));
    let row = |name, time| format!("{{\"name\":\"{name}\",\"time\":\"{time}Z\",\"id\":1}}\n");
    folder.write(
        "a.jsonl",
        &(row("START", "1970-01-01T00:00:01") + &row("TICK", "1970-01-01T00:00:01")),
    );
    let watch = folder.watch("*.jsonl --follow --idle 0");
    watch.prints("SEEN|1000|1000");
    folder.write("b.jsonl", &row("TICK", "2042-01-01T00:00:00"));
    watch.prints("SEEN|2272147200000|2272147200000");
    folder.append("a.jsonl", &row("STOP", "1970-01-01T00:00:01.050"));
    watch.prints("RUN|1000|1050|id|1");
}

#[test]
fn a_glob_picks_up_new_files_but_not_their_rotated_selves() {
    let folder = Folder::new(RULES);
    folder.write("a.log.1", "START|1|id|1\n");
    folder.write("a.log", "STOP|2|id|1\nSTART|3|id|2\n");
    let watch = folder.watch("*.log* --follow --only RUN");
    watch.prints("RUN|1|2|id|1");
    for (from, to) in [("a.log.1", "a.log.2"), ("a.log", "a.log.1")] {
        std::fs::rename(folder.path(from), folder.path(to)).unwrap();
    }
    folder.write("b.log", "STOP|4|id|2\nSTART|5|id|3\n");
    watch.prints("RUN|3|4|id|2");
    folder.write("a.log", "STOP|6|id|3\n");
    watch.prints("RUN|5|6|id|3");
}

#[test]
fn from_the_end_the_header_and_the_numbers_of_the_lines_still_hold() {
    let patterns = "event A = 'ask'\nX :- a:A map { line -> a.line }";
    for (rules, old, new, expected) in [
        (RULES, "id,time,event\n1,1,START\n1,2,STOP\n2,3,ST", "ART\n2,4,STOP\n", "RUN|3|4|id|2"),
        (
            patterns,
            "1970-01-01 00:00:01 ask\n\n",
            "1970-01-01 00:00:02 ask\n",
            "X|2000|2000|line|3",
        ),
    ] {
        let folder = Folder::new(rules);
        folder.write("log", old);
        let watch = folder.watch("log --follow --from-end --state state");
        super::harness::wait_until(|| folder.path("state").exists());
        folder.append("log", new);
        watch.prints(expected);
    }
}

#[test]
fn one_line_dated_far_ahead_moves_no_deadline() {
    let raw =
        format!("event START = 'START (?<id>\\d+)'\nevent STOP = 'STOP (?<id>\\d+)'\n{RULES}");
    let json: fn(&str, &str) -> String =
        |time, name| format!("{{\"time\":\"{time}\",\"name\":\"{name}\",\"id\":1}}\n");
    let csv: fn(&str, &str) -> String = |time, name| format!("{name},{time},1\n");
    let log: fn(&str, &str) -> String = |time, name| format!("{time} {name} 1\n");
    for (rules, header, line) in
        [(RULES, "", json), (RULES, "name,time,id\n", csv), (&raw, "", log)]
    {
        let mut watch = Watch::start(rules, "");
        watch.send(header);
        for (time, name) in [("1970-01-01T00:00:01Z", "START"), ("2042-01-01T00:00:00Z", "TICK")] {
            watch.send(&line(time, name));
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        watch.send(&line("1970-01-01T00:00:01.050Z", "STOP"));
        watch.prints("RUN|1000|1050|id|1");
        let (status, notes) = watch.close();
        assert!(status == Some(0) && notes.contains("neighbours"), "{notes}");
    }
}

#[test]
fn a_dated_banner_does_not_fix_the_layout() {
    let rules = "event A = 'ask'\nX :- A";
    let lines =
        Vec::from_iter((10..40).map(|second| format!("web1 [2024-03-01 10:00:{second}] ask\n")));
    for banner in ["2024-02-28 08:00:00 log opened\n", "# Log opened at Wed Feb 28 08:00:00 2024\n"]
    {
        let mut watch = Watch::start(rules, "");
        for line in [banner].into_iter().chain(lines.iter().map(String::as_str)) {
            watch.send(line);
            watch.folder.append("log", line);
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        drop(watch.child.stdin.take());
        let (watched, evaluated) = (watch.outcome().1, watch.folder.run("eval", "log").1);
        assert_eq!((watched.len(), watched), (30, evaluated));
    }
}
