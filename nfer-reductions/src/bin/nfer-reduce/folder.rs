//! Writes an instance's folder, whole or not at all.

use std::io::{self, Write};
use std::path::Path;

use nfer_core::Diagnostic;
use nfer_reductions::Problem;
use nfer_reductions::internal::{Origin, instance_files};

pub fn write(
    folder: &Path,
    problem: &Problem,
    expected: Option<bool>,
    origin: Option<Origin>,
) -> Result<(), Diagnostic> {
    let write_all = || -> io::Result<()> {
        std::fs::create_dir_all(folder)?;
        let mut staged = Vec::new();
        for (name, content) in instance_files(problem, expected, origin) {
            let mut file = tempfile::NamedTempFile::new_in(folder)?;
            file.write_all(content.as_bytes())?;
            staged.push((file, folder.join(name)));
        }
        for (file, path) in staged {
            file.persist(path)?;
        }
        Ok(())
    };
    write_all().map_err(|e| Diagnostic::error(format!("cannot write {}: {e}", folder.display())))
}
