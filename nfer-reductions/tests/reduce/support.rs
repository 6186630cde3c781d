use std::path::PathBuf;

use nfer_core::{Diagnostic, Source};

pub fn source(text: &str) -> Source {
    Source::new("input", text)
}

pub fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../fixtures").join(name)
}

/// Asserts that each text is refused on the given line, with the given words and some advice.
pub fn assert_refused<T: std::fmt::Debug>(
    parse: fn(&Source) -> Result<T, Diagnostic>,
    cases: &[(&str, usize, &str)],
) {
    for &(text, line, cause) in cases {
        let error = parse(&source(text)).expect_err(text);
        assert!(error.message().contains(cause), "{text:?}:\n{error}");
        assert_eq!((error.file(), error.line()), (Some("input"), Some(line)), "{text:?}");
        assert!(!error.help().is_empty(), "{text:?}");
    }
}

pub fn messages(warnings: &[Diagnostic]) -> Vec<&str> {
    warnings.iter().map(Diagnostic::message).collect()
}
