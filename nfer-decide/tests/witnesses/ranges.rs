//! Certificates made of ranges.

use nfer_core::Budget;
use nfer_decide::{Engine, Query, Verification, decide};

use crate::{events, rules};

#[test]
fn a_condition_narrows_through_a_long_sum() {
    let sum = " + 1".repeat(100);
    let text = format!(
        "N :- N map {{ v -> N.v + 1 }}
        M :- N where N.v{sum} < 110 map {{ v -> N.v }}
        T :- M where M.v > 9"
    );
    let (rules, trace) = (rules(&text), events("N|0|v|0"));
    let query = Query::new("T").engine(Engine::Backward).certificate(true);
    let decision = decide(&rules, &trace, &query).unwrap();
    let certificate = decision.certificate().unwrap();
    assert_eq!(certificate.method(), "by a cover made of ranges");
    let verification = certificate.verify(&rules, &trace, &Budget::default());
    assert_eq!(verification.unwrap(), Verification::Accepted);
}
