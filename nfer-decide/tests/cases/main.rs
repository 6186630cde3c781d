//! Runs the program on every case in the TOML files of this folder.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Cases {
    case: Vec<Case>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    name: String,
    /// The contents of the file `SPEC`.
    spec: String,
    /// The contents of the file `TRACE`.
    trace: String,
    /// How the trace is saved, if not in UTF-8.
    encoding: Option<String>,
    /// Gzips the trace, and adds this many zero bytes.
    gzip_padding: Option<usize>,
    /// More files, by their names.
    files: BTreeMap<String, String>,
    /// What follows `nfer-decide`, if not `eval SPEC TRACE`.
    args: Option<Vec<String>>,
    exit: i32,
    /// All of standard output.
    out: Option<String>,
    /// A part of standard output.
    prints: String,
    /// A part of standard error.
    err: String,
    /// Whether standard error must be empty.
    quiet: bool,
}

impl Case {
    fn trace_bytes(&self) -> Vec<u8> {
        let label = self.encoding.as_deref().unwrap_or("utf-8");
        let (bytes, ..) =
            encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(&self.trace);
        let Some(zeros) = self.gzip_padding else { return bytes.into() };
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(&bytes).unwrap();
        [packer.finish().unwrap(), vec![0; zeros]].concat()
    }

    /// What the program did, unless that is what the case expects.
    fn fault(&self) -> Option<String> {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
        write("SPEC", self.spec.as_bytes());
        write("TRACE", &self.trace_bytes());
        self.files.iter().for_each(|(name, text)| write(name, text.as_bytes()));
        let usual = ["eval", "SPEC", "TRACE"].map(String::from);
        let run = Command::new(env!("CARGO_BIN_EXE_nfer-decide"))
            .args(self.args.as_deref().unwrap_or(&usual))
            .current_dir(&folder)
            .env_remove("CLICOLOR_FORCE")
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let [out, err] = [run.stdout, run.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let holds = run.status.code() == Some(self.exit)
            && self.out.as_ref().is_none_or(|expected| out == *expected)
            && out.contains(&self.prints)
            && err.contains(&self.err)
            && (!self.quiet || err.is_empty());
        (!holds).then(|| format!("{}: {}\n{out}{err}", self.name, run.status))
    }
}

#[test]
fn every_case_holds() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut cases = Vec::new();
    for path in paths.filter(|path| path.extension() == Some("toml".as_ref())) {
        let file: Cases = toml::from_str(&fs::read_to_string(&path).unwrap())
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        cases.extend(file.case);
    }
    assert!(!cases.is_empty());
    let faults: Vec<String> = cases.iter().filter_map(Case::fault).collect();
    assert!(faults.is_empty(), "{} cases fail:\n\n{}", faults.len(), faults.join("\n"));
}
