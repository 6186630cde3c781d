//! No line is lost, whatever is done to a followed file, or else the loss is told.

use super::harness::{Folder, RULES, Watch};

/// A monitor that has read `START|1|id|1`, its `STOP`, and then these bytes.
fn following(header: &str, last: &str) -> Watch {
    let folder = Folder::new(RULES);
    let first =
        if header.is_empty() { "START|1|id|1\nSTOP|2|id|1\n" } else { "START,1,1\nSTOP,2,1\n" };
    folder.write("log", &format!("{header}{first}{last}"));
    let watch = folder.watch("log --follow --only RUN");
    watch.prints("RUN|1|2|id|1");
    watch
}

#[test]
fn a_writer_that_keeps_the_renamed_file_is_still_read() {
    let mut watch = following("", "");
    watch.folder.shell("mv log log.1; printf 'START|3|id|2\\nSTOP|4|id|2\\n' > log");
    watch.prints("RUN|3|4|id|2");
    watch.unseen("printf 'START|5|id|3\\nSTOP|8|id|4\\n' >> log.1; printf 'START|6|id|4\\nSTOP|7|id|3\\n' >> log");
    watch.prints("RUN|5|7|id|3");
    watch.prints("RUN|6|8|id|4");
    watch.stops_with(0);
}

#[test]
fn files_that_were_rotated_unseen_are_found() {
    let lines = ["START|3|id|2", "STOP|4|id|2\\nSTART|5|id|3", "STOP|6|id|3"];
    for [first, second] in [
        ["mv log log.1", "mv log.1 log.2; mv log log.1"],
        ["mv log log.1; gzip log.1", "mv log.1.gz log.2.gz; mv log log.1; gzip log.1"],
        ["mv log log-20240301", "mv log log-20240302"],
        ["cp log log.1; : > log", "mv log.1 log.2; cp log log.1; : > log"],
        ["gzip < log > log.1.gz; : > log", "mv log.1.gz log.2.gz; gzip < log > log.1.gz; : > log"],
    ] {
        let mut watch = following("", "");
        let [a, b, c] = lines.map(|text| format!("printf '{text}\\n' >> log"));
        watch.unseen(&format!("{a}; {first}; {b}; {second}; {c}"));
        watch.prints("RUN|3|4|id|2");
        watch.prints("RUN|5|6|id|3");
        watch.stops_with(0);
    }
}

#[test]
fn an_empty_file_that_was_filled_copied_and_emptied_unseen_is_found() {
    let mut watch = following("", "");
    watch.folder.shell("cp log log.1; : > log; sleep 0.1");
    watch.unseen(
        "printf 'START|3|id|2\\nSTOP|4|id|2\\n' >> log; mv log.1 log.2; cp log log.1; : > log",
    );
    watch.prints("RUN|3|4|id|2");
    watch.stops_with(0);
}

#[test]
fn files_that_start_with_one_long_banner_are_told_apart() {
    let (folder, banner) = (Folder::new(RULES), "# The same in every file.\n".repeat(300));
    folder.write("banner", &banner);
    folder.write("log", &(banner + "START|1|id|1\nSTOP|2|id|1\n"));
    let mut watch = folder.watch("log --follow");
    watch.prints("RUN|1|2|id|1");
    let [second, third] =
        ["START|3|id|2", "STOP|4|id|2"].map(|it| format!("(cat banner; echo '{it}') > log"));
    watch.unseen(&format!("mv log log.2; {second}; mv log log.1; {third}"));
    watch.prints("RUN|3|4|id|2");
    watch.stops_with(0);
}

#[test]
fn files_that_were_rotated_before_the_start_are_not_read() {
    let folder = Folder::new(RULES);
    folder.write("log.1", "START|0|id|0\nSTOP|1|id|0\n");
    folder.write("log", "START|1|id|1\nSTOP|2|id|1\n");
    let mut watch = folder.watch("log --follow --only RUN");
    watch.prints("RUN|1|2|id|1");
    watch.unseen("gzip log.1; mv log.1.gz log.2.gz; mv log log.1; printf 'START|3|id|2\\nSTOP|4|id|2\\n' > log");
    watch.prints("RUN|3|4|id|2");
    watch.stops_with(0);
}

#[test]
fn bytes_that_may_be_gone_are_reported_and_the_rest_is_read() {
    let more = "printf 'START|7|id|1\\nSTART|7|id|2\\nSTOP|8|id|2\\n' > log";
    for (script, cause) in [
        (": > log", "the file was truncated"),
        ("mv log log.3; printf 'TICK|6\\n' > log.1", "rotated files were deleted"),
        ("rm log", "rotated files were deleted"),
    ] {
        let mut watch = following("", "");
        watch.unseen(&format!("{script}; {more}"));
        watch.prints("RUN|7|8|id|2");
        assert!(watch.stops_with(3).contains(cause), "{script}");
    }
}

#[test]
fn a_table_keeps_its_header_through_a_truncation_unless_it_brings_another() {
    for rows in [
        "START,3,2\\nSTOP,4,2",
        "id,time,event\\n2,3,START\\n2,4,STOP",
        "event,time,id\\nSTART,3,2\\nSTOP,4,2",
    ] {
        let mut watch = following("event,time,id\n", "");
        watch.folder.shell(&format!("cp log log.1; : > log; printf '{rows}\\n' >> log"));
        watch.prints("RUN|3|4|id|2");
        watch.stops_with(0);
    }
}

#[test]
fn a_line_that_a_truncation_cuts_is_joined_or_left_out_but_never_made_up() {
    let pair = "START|5|id|3\\nSTOP|6|id|3\\n";
    let rest = format!("2\\nSTOP|4|id|12\\nSTOP|4|id|1\\n{pair}");
    for (script, is_joined) in [
        (format!("cp log log.1; : > log; printf '{rest}' >> log"), true),
        // This writer goes on at its old offset, and leaves zero bytes before it.
        (
            format!("size=$(wc -c < log); : > log; printf '{rest}' | dd of=log bs=1 seek=$size"),
            true,
        ),
        (format!(": > log; printf '{rest}' | dd of=log bs=1 seek=99"), false),
        (format!(": > log; printf '{rest}' >> log"), false),
        (format!("cp log log.1; : > log; printf '{pair}' >> log"), false),
    ] {
        let mut watch = following("", "START|3|id|1");
        watch.unseen(&script);
        if is_joined {
            watch.prints("RUN|3|4|id|12");
        }
        watch.prints("RUN|5|6|id|3");
        watch.stops_with(if is_joined { 0 } else { 3 });
    }
}

#[test]
fn the_last_line_of_a_rotated_file_needs_no_line_break() {
    let mut watch = following("", "START|3|id|2");
    watch.folder.shell("mv log log.1; printf 'STOP|4|id|2\\n' > log");
    watch.prints("RUN|3|4|id|2");
    watch.stops_with(0);
}

#[test]
fn a_signal_does_not_leave_lines_unread() {
    let mut watch = following("", "");
    watch.unseen(&format!(
        "printf 'START|3|id|2\\nSTOP|4|id|2\\n' >> log; kill {}",
        watch.child.id()
    ));
    watch.prints("RUN|3|4|id|2");
    assert_eq!(watch.ends().0, Some(0));
}

#[test]
fn no_deadline_passes_while_its_reply_lies_unread() {
    let rules = RULES.replace("within 100", "within 400");
    let folder = Folder::new(&rules);
    folder.write("log", "START|1|id|1\nSTART|1|id|2\nSTOP|2|id|2\n");
    let mut watch = folder.watch("log --follow --clock wall --time-format ms --lateness 1s");
    std::thread::sleep(std::time::Duration::from_millis(300));
    watch.unseen("printf 'STOP|300|id|1\\nSTART|301|id|3\\n' >> log; sleep 1.5");
    for line in ["RUN|1|2|id|2", "RUN|1|300|id|1", "LATE|301|301|id|3"] {
        watch.prints(line);
    }
    watch.stops_with(0);
}
