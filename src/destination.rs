//! Where a file is to be written. The path is tried before the work that fills it, may not be that of
//! an input or of another output, and the file appears whole or not at all.
//!
//! A file is written under another name in its folder, and then renamed. A symbolic link is followed
//! first, so that it stays a link. A pipe, a device or an open descriptor is written as it is.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::NamedTempFile;

/// Linux follows no more.
const MAX_LINKS: usize = 40;

/// Held while a draft exists.
static DRAFTING: Mutex<()> = Mutex::new(());

/// The same for every path that leads to one file.
#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Canonical(PathBuf),
}

impl Identity {
    /// `None` if there is no such file.
    fn of(path: &Path) -> Option<Self> {
        #[cfg(unix)]
        let identity = fs::metadata(path).map(|it| {
            use std::os::unix::fs::MetadataExt;
            Self::Inode(it.dev(), it.ino())
        });
        #[cfg(not(unix))]
        let identity = path.canonicalize().map(Self::Canonical);
        identity.ok()
    }
}

struct Claim {
    identity: Identity,
    /// What the file is, for an error.
    role: String,
    /// Whether it is only added to, so that others may add to it too.
    is_stream: bool,
}

/// The files that one command reads and writes.
pub(crate) struct Claims(Vec<Claim>);

impl Claims {
    /// With the files that the standard streams lead to.
    pub fn new() -> Self {
        let mut claims = Self(Vec::new());
        claims.read(Path::new("/dev/stdin"), "standard input");
        claims.append(Path::new("/dev/stdout"), "standard output");
        claims.append(Path::new("/dev/stderr"), "standard error");
        claims
    }

    pub fn read(&mut self, path: &Path, role: &str) {
        self.add(path, role, false);
    }

    pub fn append(&mut self, path: &Path, role: &str) {
        self.add(path, role, true);
    }

    fn add(&mut self, path: &Path, role: &str, is_stream: bool) {
        let identity = Identity::of(path).filter(|_| path.is_file());
        self.0.extend(identity.map(|identity| Claim { identity, role: role.into(), is_stream }));
    }

    /// For the file that this flag names. The inputs must have been claimed already.
    pub fn write(&mut self, path: &Path, flag: &str) -> Result<Destination, String> {
        let destination = Destination::new(path)?;
        let (identity, is_stream) = match &destination.target {
            Target::File(file) => {
                (Identity::of(file).unwrap_or(Identity::Canonical(file.clone())), false)
            }
            _ => match Identity::of(path).filter(|_| path.is_file()) {
                Some(identity) => (identity, true),
                None => return Ok(destination),
            },
        };
        let clashes = |it: &&Claim| it.identity == identity && !(is_stream && it.is_stream);
        if let Some(Claim { role, .. }) = self.0.iter().find(clashes) {
            return Err(cannot_write(path, format_args!("{flag} would replace {role}")));
        }
        self.0.push(Claim { identity, role: format!("the file of {flag}"), is_stream });
        Ok(destination)
    }
}

pub(crate) struct Destination {
    /// As the user gave it.
    pub path: PathBuf,
    target: Target,
}

enum Target {
    /// With every link followed.
    File(PathBuf),
    /// Opening these again would give a second place in the file, and one text would cover the other.
    StandardOutput,
    StandardError,
    Stream,
}

impl Destination {
    /// Fails if the path cannot be written. [`Claims::write`] also keeps it from the other files.
    pub fn new(path: &Path) -> Result<Self, String> {
        let target = Target::find(path).map_err(|error| cannot_write(path, error))?;
        Ok(Self { path: path.to_owned(), target })
    }

    pub fn standard_output() -> Self {
        Self { path: "standard output".into(), target: Target::StandardOutput }
    }

    /// Whether writing it again replaces it, and does not add to it.
    pub fn is_file(&self) -> bool {
        matches!(self.target, Target::File(_))
    }

    /// The file that is there now, and would be replaced.
    pub fn replaced(&self) -> Option<&Path> {
        match &self.target {
            Target::File(file) if file.exists() => Some(file),
            _ => None,
        }
    }

    pub fn save(&self, contents: &[u8]) -> Result<(), String> {
        self.write(|out| out.write_all(contents))
    }

    /// A reader that has gone away, as `head` does, is no error.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), String> {
        let written = match &self.target {
            Target::File(file) => replace(file, fill),
            Target::StandardOutput => buffered(io::stdout().lock(), fill),
            Target::StandardError => buffered(io::stderr().lock(), fill),
            Target::Stream => open_stream(&self.path).and_then(|it| buffered(it, fill)),
        };
        match written {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(cannot_write(&self.path, error))
            }
            _ => Ok(()),
        }
    }
}

/// Waits for a draft that another thread is writing and allows no more, so that exiting leaves none.
pub(crate) fn close() {
    std::mem::forget(DRAFTING.lock());
}

impl Target {
    fn find(path: &Path) -> io::Result<Self> {
        let existing = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            found => Some(found?),
        };
        if existing.as_ref().is_some_and(Metadata::is_dir) {
            return Err(io::Error::other("it is a folder"));
        }
        if existing.as_ref().is_none_or(Metadata::is_file)
            && let Some(file) = follow(path)?
        {
            // Renaming would replace even a file that is protected.
            existing.map(|_| open_stream(&file)).transpose()?;
            draft_beside(&file)?;
            return Ok(Self::File(file));
        }
        let is = |stream: &str| {
            existing.is_some() && Identity::of(path) == Identity::of(stream.as_ref())
        };
        if is("/dev/stdout") {
            return Ok(Self::StandardOutput);
        } else if is("/dev/stderr") {
            return Ok(Self::StandardError);
        }
        // To open a pipe would wait for its reader, and to close it would send that away.
        if !existing.as_ref().is_some_and(is_pipe) {
            open_stream(path)?;
        }
        Ok(Self::Stream)
    }
}

/// The file that a path leads to, which need not exist. `None` if it leads to an open descriptor.
fn follow(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        // `Path` overlooks a last `/` or `/.`.
        let text = path.as_os_str().as_encoded_bytes();
        let name = path.file_name().filter(|name| text.ends_with(name.as_encoded_bytes()));
        let name = name.ok_or_else(|| io::Error::other("it is not the name of a file"))?;
        let folder = path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        let folder = folder.canonicalize().map_err(|error| match error.kind() {
            ErrorKind::NotFound => io::Error::other("there is no such folder"),
            _ => error,
        })?;
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(folder.join(name)) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(Some(folder.join(name))),
        }
    }
    Err(io::Error::other("there are too many symbolic links"))
}

fn is_pipe(_metadata: &Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::FileTypeExt::is_fifo(&_metadata.file_type());
    #[cfg(not(unix))]
    true
}

fn open_stream(path: &Path) -> io::Result<File> {
    OpenOptions::new().append(true).open(path)
}

/// It has the permissions of any new file, and is deleted when it is dropped.
fn draft_beside(file: &Path) -> io::Result<NamedTempFile> {
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    tempfile::Builder::new().prefix(".ccbtd-").make_in(file.parent().unwrap_or(file), create)
}

fn replace(file: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let _drafting = DRAFTING.lock().unwrap_or_else(PoisonError::into_inner);
    let draft = draft_beside(file)?;
    if let Ok(old) = fs::metadata(file) {
        // Some file systems have no permissions.
        draft.as_file().set_permissions(old.permissions()).ok();
    }
    buffered(draft.as_file(), fill)?;
    draft.as_file().sync_data()?;
    match draft.persist(file) {
        // A file that is mounted on its own, as in a container, can only be written over.
        Err(failed) if failed.error.kind() == ErrorKind::ResourceBusy => {
            fs::copy(failed.file.path(), file).map(drop)
        }
        renamed => renamed.map(drop).map_err(|failed| failed.error),
    }
}

fn buffered(
    out: impl Write,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    fill(&mut out)?;
    out.flush()
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("{}: cannot write: {cause}", path.display())
}
