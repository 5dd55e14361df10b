//! SIGINT and SIGTERM ask a run to print what it knows and end.
//!
//! That cannot happen while a pipe is full and nobody reads it. So a thread of its own waits for the
//! output to stall after a signal, and then lets the signal kill the process.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};

use super::files;

const POLL: Duration = Duration::from_millis(50);
/// How long a signalled run may go without printing anything.
const STALL: Duration = Duration::from_secs(2);

/// Makes a write past `ulimit -f` an error, so that its draft is deleted.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
}

/// The last signal's number, or 0.
#[derive(Clone, Default)]
pub(super) struct Signals(Arc<AtomicUsize>);

impl Signals {
    pub fn catch() -> Result<Self, String> {
        let signals = Self::default();
        let cannot = |error| format!("cannot catch signals: {error}");
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_usize(signal, signals.0.clone(), signal as usize)
                .map_err(cannot)?;
        }
        let watched = signals.clone();
        let thread = thread::Builder::new().name("signals".into()).stack_size(1 << 16);
        thread.spawn(move || watched.kill_if_stalled()).map_err(cannot)?;
        Ok(signals)
    }

    pub fn arrived(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }

    fn kill_if_stalled(&self) {
        while !self.arrived() {
            thread::sleep(POLL);
        }
        loop {
            let before = files::print_progress();
            thread::sleep(STALL);
            if files::print_progress() == before {
                break;
            }
        }
        // It does not return for these two signals.
        signal_hook::low_level::emulate_default_handler(self.0.load(Ordering::Relaxed) as i32).ok();
    }
}
