//! What a caller can match in an error.

use nfer_core::{DiagnosticKind, Source};
use nfer_reductions::{Error, Kind, MinskyMachine, Net, Qbf, TuringMachine, generate};

#[test]
fn a_malformed_problem_has_its_kind() {
    for text in ["", "nonsense", "{"] {
        let source = &Source::new("problem", text);
        let errors = [
            MinskyMachine::parse(source).err(),
            Net::parse(source).err(),
            Qbf::parse(source).err(),
            TuringMachine::parse(source).err(),
        ];
        assert_eq!(errors.map(|error| error.unwrap().kind()), [DiagnosticKind::Problem; 4]);
    }
}

#[test]
fn a_limit_keeps_its_parameter_and_names_an_option() {
    let error = generate(Kind::Tqbf, 1001, 0, true).unwrap_err();
    assert_eq!(error, Error::OverLimit { what: "--size", found: 1001, limit: 1000 });
    assert_eq!(error.to_string(), "‹size› is 1001, over the limit of 1000");
}
