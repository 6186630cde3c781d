//! `gate` and `test`: their JUnit files, their JSON, and what they read.

use crate::support::Scratch;

const RULES: &str = r"event BAD = 'bad (?<what>.*)'
optional event PANIC = 'panic'
expect no BAD where BAD.what != '<ok & fine>'
expect no PANIC
";

#[test]
fn a_junit_file_is_xml_whatever_the_log_holds() {
    let scratch = Scratch::new();
    scratch.write("a&<b>.nfer", RULES);
    let hostile = "</failure><x y=\"]]>&amp; \u{1}\u{1b}[31m \u{85}\u{fffe}\u{ffff} é";
    scratch.write("app.log", &format!("2024-03-01 09:30:00 bad {hostile}\n"));
    let run = scratch.run("gate a&<b>.nfer app.log --junit out.xml");
    assert!(!run.exits(1).stdout.contains(['\u{1}', '\u{1b}', '\u{85}']), "{run:?}");

    let text = scratch.read("out.xml");
    let document = roxmltree::Document::parse(&text).unwrap();
    let named = |name| Vec::from_iter(document.descendants().filter(|it| it.has_tag_name(name)));
    let names = Vec::from_iter(named("testcase").into_iter().flat_map(|it| it.attribute("name")));
    assert_eq!(names, ["expect no BAD where BAD.what != '<ok & fine>'", "expect no PANIC"]);
    let totals = ["name", "tests", "failures", "errors"]
        .map(|it| named("testsuite")[0].attribute(it).unwrap());
    assert_eq!(totals, ["a&<b>.nfer", "2", "1", "0"]);
    let [failure] = named("failure")[..] else { panic!("{text}") };
    assert!(
        failure
            .text()
            .unwrap()
            .contains("app.log:1: 2024-03-01 09:30:00 bad </failure><x y=\"]]>&amp; "),
        "{text}"
    );
}

#[test]
fn a_run_with_no_result_replaces_an_earlier_junit_file() {
    let scratch = Scratch::new();
    scratch.write("rules.nfer", RULES);
    scratch.write("out.xml", "<testsuites/>");
    scratch.run("gate rules.nfer missing.log --junit out.xml").refuses("missing.log");
    let text = scratch.read("out.xml");
    assert!(
        roxmltree::Document::parse(&text).unwrap().descendants().any(|it| it.has_tag_name("error"))
    );
}

/// A pipe can be read only once.
#[cfg(unix)]
#[test]
fn twenty_expectations_read_the_log_once() {
    let scratch = Scratch::new();
    let expectations = (1..=20).map(|n| format!("expect {n} A where A.n <= {n}\n"));
    scratch.write("twenty.nfer", &String::from_iter(expectations));
    scratch.write("log", &String::from_iter((1..=30).map(|n| format!("A|{n}|n|{n}\n"))));
    scratch.shell("cat log | $0 gate twenty.nfer").exits(0).prints("20 expectations: 20 held");
}

#[test]
fn json_has_each_case_with_its_findings() {
    let scratch = Scratch::new();
    scratch.write("rules.nfer", "LATE :- START unless before STOP within 20\nexpect no LATE\nexpect no STOP where STOP.end > 6");
    let object = scratch.run("gate rules.nfer runs.events --json").exits(1).json();
    assert_eq!((&object["version"], &object["outcome"]), (&1.into(), &"failed".into()));
    let case = &object["cases"][1];
    assert_eq!(
        [&case["line"], &case["count"], &case["findings"][0]["lines"][0]["line"]],
        [3, 1, 4]
    );
    assert_eq!(case["findings"][0]["interval"]["map"]["id"], 1);
    assert!(scratch.run("test rules.nfer --json").exits(2).json()["error"].is_object());
}

#[test]
fn rules_in_a_file_named_test_are_still_decided() {
    let scratch = Scratch::new();
    scratch.write("test", &scratch.read("runs.nfer"));
    scratch.run("test runs.events").answers("yes");
    scratch.run("--full --target RUN test runs.events").answers("yes");
    scratch.run("test runs.nfer").refuses("no test");
}
