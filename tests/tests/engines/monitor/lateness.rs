//! Rows that come later than the lateness allows.

use nfer_core::{DiagnosticKind, Lateness, Monitor, MonitorOptions, Trace};
use nfer_tests::spec_of;

use super::event;

#[test]
fn a_late_row_is_left_out_and_counted_with_the_lateness_that_would_have_served() {
    let options = MonitorOptions::default().lateness(Lateness::Ticks(2));
    let mut monitor = Monitor::new(&spec_of("X :- A"), &options).unwrap();
    let pool = monitor
        .push(&[9, 7, 4, 8].map(|time| event("A", time, true.into())).into_iter().collect())
        .unwrap();
    assert_eq!(Vec::from_iter(pool.intervals().map(|result| result.start())), [7, 8, 9]);
    let [warning] = pool.warnings() else { panic!("{:?}", pool.warnings()) };
    assert_eq!((warning.kind(), warning.line()), (DiagnosticKind::Late, Some(3)));
    assert_eq!(
        (warning.help(), monitor.late_rows()),
        (&["‹lateness: 5› would have served".to_owned()][..], 1)
    );
}

#[test]
fn each_of_several_rows_on_one_line_is_late_or_not_by_itself() {
    for line in [[("A", 3), ("A", 30)], [("A", 30), ("A", 3)]] {
        let object = |(name, time)| format!(r#"{{"name":"{name}","time":{time}}}"#);
        let text = format!("{}\n{}", object(("B", 20)), line.map(object).concat());
        let mut monitor = Monitor::new(&spec_of("X :- A"), &MonitorOptions::default()).unwrap();
        let pool = monitor.push(&Trace::parse("log", text, &Default::default()).unwrap()).unwrap();
        assert_eq!(Vec::from_iter(pool.intervals().map(|result| result.start())), [30]);
        assert_eq!(monitor.late_rows(), 1);
    }
}
