//! What an output path stands for.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use nfer_base::{Diagnostic, DiagnosticKind};

const MOST_LINKS: usize = 40;

/// Where the bytes for a path go.
pub(super) enum Destination {
    StandardOutput,
    /// A device, a pipe or an open descriptor, which cannot be replaced.
    Stream(PathBuf),
    /// An ordinary file, present or not, with links to it followed.
    File(PathBuf),
}

impl Destination {
    pub(super) fn of(path: &Path) -> io::Result<Destination> {
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            if is_standard_output(&path) {
                return Ok(Destination::StandardOutput);
            }
            if path.starts_with("/dev/fd") || path.starts_with("/proc") {
                return Ok(Destination::Stream(path));
            }
            match fs::symlink_metadata(&path) {
                Ok(found) if found.is_symlink() => {
                    path = folder_of(&path).join(fs::read_link(&path)?);
                }
                Ok(found) if found.is_dir() => return Err(io::Error::other("it is a folder")),
                Ok(found) if !found.is_file() => return Ok(Destination::Stream(path)),
                Ok(found) if found.permissions().readonly() => {
                    return Err(io::Error::other("it is read-only"));
                }
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                Err(_) if path.to_string_lossy().ends_with(std::path::is_separator) => {
                    return Err(io::Error::other("it names a folder, not a file"));
                }
                Err(_) if !folder_of(&path).is_dir() => {
                    let folder = folder_of(&path).display();
                    return Err(io::Error::other(format!("there is no folder {folder}")));
                }
                _ => return Ok(Destination::File(path)),
            }
        }
        Err(io::Error::other("its links form a loop"))
    }
}

/// Whether the path is `-` or another name for standard output.
pub fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}

/// Whether what is written to one path would replace, or run into, what is written to the other.
pub fn is_same_output(a: &Path, b: &Path) -> bool {
    // A file need not exist yet, but its folder does.
    let place = |file: &Path| Some(folder_of(file).canonicalize().ok()?.join(file.file_name()?));
    match (Destination::of(a), Destination::of(b)) {
        (Ok(Destination::StandardOutput), Ok(Destination::StandardOutput)) => true,
        (Ok(Destination::File(a)), Ok(Destination::File(b))) => place(&a) == place(&b),
        _ => a == b,
    }
}

/// The folder that a file is in.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The error for a failed write.
pub fn cannot_write(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {error}", path.display()))
        .of_kind(DiagnosticKind::Io)
}

/// Refuses, before any long work, an output that is one of the inputs or plainly unwritable.
/// An input of `-` is standard input.
pub fn check_output(output: &Path, inputs: &[&Path]) -> Result<(), Diagnostic> {
    let destination = Destination::of(output).map_err(|error| cannot_write(output, &error))?;
    let Destination::File(file) = destination else { return Ok(()) };
    let is_overwritten = |input: &&Path| match input.to_str() {
        Some("-") => is_same_file(Path::new("/dev/stdin"), &file),
        _ => is_same_file(input, &file),
    };
    if inputs.iter().any(is_overwritten) {
        let message = format!("{} is an input, and would be overwritten", output.display());
        return Err(Diagnostic::error(message).with_help("give the output another name"));
    }
    Ok(())
}

#[cfg(unix)]
fn is_same_file(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path| fs::metadata(path).ok().map(|found| (found.dev(), found.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

#[cfg(not(unix))]
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
