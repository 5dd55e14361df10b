//! Files and standard output, with errors that name them.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Standard output is written in pieces of this size, so that a slow reader shows as progress.
const PIECE: usize = 1 << 16;

static PIECES_PRINTED: AtomicUsize = AtomicUsize::new(0);

/// `-` is standard input.
pub(super) fn name(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".into() } else { path.display().to_string() }
}

pub(super) fn read(path: &Path) -> Result<Vec<u8>, String> {
    let bytes = if path == Path::new("-") {
        let mut bytes = Vec::new();
        io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(path)
    };
    bytes.map_err(|error| format!("{}: cannot read: {error}", name(path)))
}

pub(super) fn print(bytes: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for piece in bytes.chunks(PIECE) {
        out.write_all(piece)?;
        PIECES_PRINTED.fetch_add(1, Ordering::Relaxed);
    }
    out.flush()
}

/// Grows for as long as [`print`] gets anywhere.
pub(super) fn print_progress() -> usize {
    PIECES_PRINTED.load(Ordering::Relaxed)
}

/// A reader that has gone away, as `head` does, is no error.
pub(super) fn printed(outcome: io::Result<()>) -> Result<(), String> {
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}"))
        }
        _ => Ok(()),
    }
}
