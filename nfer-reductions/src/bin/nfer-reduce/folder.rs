//! Writes an instance's folder, whole or not at all.

use std::path::Path;

use nfer_core::Diagnostic;
use nfer_reductions::Problem;
use nfer_reductions::internal::{Origin, instance_files};
use nfer_shell::{check_output, print_warnings, write_directory};

/// Where a problem came from.
#[derive(Clone, Copy)]
pub enum Provenance<'a> {
    File(&'a Path),
    Generated(Origin),
}

pub fn write(
    folder: &Path,
    problem: &Problem,
    expected: Option<bool>,
    provenance: Provenance,
) -> Result<(), Diagnostic> {
    print_warnings(problem.warning().as_slice());
    let origin = match provenance {
        Provenance::File(_) => None,
        Provenance::Generated(origin) => Some(origin),
    };
    let files = instance_files(problem, expected, origin);
    if let Provenance::File(input) = provenance
        && folder.is_dir()
    {
        files.iter().try_for_each(|(name, _)| check_output(&folder.join(name), &[input]))?;
    }
    let files: Vec<_> = files.iter().map(|(name, text)| (*name, text.as_bytes())).collect();
    write_directory(folder, &files)
}
