use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// An empty file in the folder of what `path` names, and that name with links followed.
fn draft(path: &Path) -> io::Result<(NamedTempFile, PathBuf)> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let existing = match target.metadata() {
        Ok(metadata) => Some(metadata),
        // A name that is too long, for one, would otherwise come to light only at the last step.
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
        Err(_) => None,
    };
    if existing.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(io::Error::other("it is a folder or a device, not an ordinary file"));
    }
    let folder = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `Path` drops the end of `results/` and `results/.`, and would take them for the file `results`.
    let written = target.as_os_str().as_encoded_bytes();
    if !target.file_name().is_some_and(|name| written.ends_with(name.as_encoded_bytes())) {
        return Err(io::Error::other("it names a folder; give a file's name, in a folder that exists"));
    }
    if !folder.exists() {
        return Err(io::Error::other(format!(
            "the folder {} does not exist; make it first",
            folder.display()
        )));
    }
    // Made by hand, so that it has the usual permissions and not a temporary file's.
    let file =
        tempfile::Builder::new().prefix(".draft-").make_in(folder, |name| std::fs::File::create_new(name))?;
    if let Some(old) = existing {
        file.as_file().set_permissions(old.permissions())?;
    }
    Ok((file, target))
}

fn naming(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |cause| io::Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display()))
}

/// Fails now, and not after a long computation, if [`replace`] would. The error names the path.
pub fn check_writable(path: &Path) -> io::Result<()> {
    draft(path).map(drop).map_err(naming(path))
}

/// Whatever happens, the file afterwards is the old one or the new one, whole. The error names the path.
pub fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let write = || {
        let (mut file, target) = draft(path)?;
        file.write_all(contents)?;
        file.as_file().sync_all()?;
        file.persist(target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(naming(path))
}

/// Writes a file in `folder` under a name that none has yet, and returns its path. A failure leaves no file.
pub fn write_new(folder: &Path, prefix: &str, suffix: &str, contents: &[u8]) -> io::Result<PathBuf> {
    let mut file = tempfile::Builder::new().prefix(prefix).suffix(suffix).tempfile_in(folder)?;
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    Ok(file.keep()?.1)
}
