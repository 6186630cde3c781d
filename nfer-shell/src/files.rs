//! Files that appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use nfer_base::Diagnostic;

use crate::destination::{Destination, cannot_write, folder_of};
use crate::process::unfinished;
use crate::terminal::write_stdout;

/// Writes one file. Until it is complete, the path keeps what it had.
///
/// `-` is standard output. Devices and pipes are written in place, and links are followed.
pub fn write_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let mut files = FileSet::default();
    files.add(path, write)?;
    files.commit()
}

/// Writes files of the given names and contents into a folder, which is made if need be.
/// None is replaced until all are complete.
pub fn write_directory(folder: &Path, contents: &[(&str, &[u8])]) -> Result<(), Diagnostic> {
    let missing: Vec<_> = folder.ancestors().take_while(|folder| !folder.exists()).collect();
    if missing.is_empty() && !folder.is_dir() {
        return Err(cannot_write(folder, &io::Error::other("it is a file, not a folder")));
    }
    let write_all = || {
        fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
        let mut files = FileSet::default();
        for (name, bytes) in contents {
            files.add(&folder.join(name), |out| out.write_all(bytes))?;
        }
        files.commit()
    };
    write_all().inspect_err(|_| missing.iter().for_each(|made| drop(fs::remove_dir(made))))
}

/// Files that appear together. If the set is dropped, or the process ends, none appears.
#[derive(Debug, Default)]
struct FileSet {
    /// Each temporary file, and the path that it will take.
    staged: Vec<(PathBuf, PathBuf)>,
}

impl FileSet {
    /// Writes a file beside `path`, to take its place on [`commit`](FileSet::commit).
    fn add(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let written = match Destination::of(path) {
            Ok(Destination::StandardOutput) => return write_stdout(write),
            Ok(Destination::Stream(stream)) => write_stream(&stream, write),
            Ok(Destination::File(file)) => self.stage(file, write),
            Err(error) => Err(error),
        };
        written.map_err(|error| cannot_write(path, &error))
    }

    fn stage(
        &mut self,
        path: PathBuf,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let replaced = fs::metadata(&path);
        let file = {
            let mut unfinished = unfinished();
            // Made like any new file, so the user's umask decides who may read it.
            let (file, temporary) = tempfile::Builder::new()
                .prefix(".nfer-")
                .suffix(".tmp")
                .make_in(folder_of(&path), |name| File::create_new(name))?
                .keep()?;
            unfinished.insert(temporary.clone());
            self.staged.push((temporary, path));
            file
        };
        if let Ok(replaced) = replaced {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(replaced.permissions());
        }
        write_buffered(file, write)
    }

    /// Puts every file in its place. An interruption waits until all are there.
    fn commit(mut self) -> Result<(), Diagnostic> {
        if self.staged.is_empty() {
            return Ok(());
        }
        let mut unfinished = unfinished();
        while let Some((temporary, path)) = self.staged.last() {
            fs::rename(temporary, path).map_err(|error| cannot_write(path, &error))?;
            unfinished.remove(temporary);
            self.staged.pop();
        }
        Ok(())
    }
}

impl Drop for FileSet {
    fn drop(&mut self) {
        for (temporary, _) in &self.staged {
            let _ = fs::remove_file(temporary);
            unfinished().remove(temporary);
        }
    }
}

fn write_stream(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    match write_buffered(OpenOptions::new().append(true).open(path)?, write) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn write_buffered(
    file: File,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, file);
    write(&mut out)?;
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(folder).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        fs::write(&path, "old").unwrap();
        let error = write_file(&path, |out| {
            out.write_all(&[0; 100_000])?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(error.unwrap_err().message().contains("no storage space"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(names(folder.path()), ["out"]);
    }

    #[test]
    fn a_folder_gets_all_of_its_files_or_none() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("a/b");
        assert!(write_directory(&folder, &[("one", b"1"), ("absent/two", b"2")]).is_err());
        assert!(names(root.path()).is_empty());
        write_directory(&folder, &[("one", b"1"), ("two", b"2")]).unwrap();
        assert_eq!(names(&folder), ["one", "two"]);
    }

    #[cfg(unix)]
    #[test]
    fn a_link_is_followed_and_permissions_are_kept() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (folder.path().join("file"), folder.path().join("link"));
        symlink("file", &link).unwrap();
        write_file(&link, |out| out.write_all(b"old")).unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        write_file(&link, |out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&file).unwrap(), "new");
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    }
}
