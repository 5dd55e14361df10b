//! Progress on standard error: one live line on a terminal, plain lines under `-v`.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::solve::Monitor;

/// A run that ends sooner shows nothing.
const DELAY: Duration = Duration::from_secs(1);
const LIVE_PERIOD: Duration = Duration::from_millis(200);
const LOG_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Progress {
    /// Hidden until it is first drawn.
    live: Option<ProgressBar>,
    is_verbose: bool,
    next: Duration,
}

impl Progress {
    /// `streams` says that solutions are printed as they come, which on a terminal would run into
    /// the live line.
    pub fn new(is_verbose: bool, streams: bool) -> Self {
        let collides = streams && std::io::stdout().is_terminal();
        let is_live = !is_verbose && !collides && std::io::stderr().is_terminal();
        let style = || ProgressStyle::with_template("{wide_msg}").expect("a valid template");
        Self {
            live: is_live.then(|| ProgressBar::new_spinner().with_style(style())),
            is_verbose,
            next: DELAY,
        }
    }

    pub fn update(&mut self, monitor: &Monitor) {
        let elapsed = monitor.elapsed();
        if elapsed < self.next {
            return;
        }
        self.next = elapsed + if self.is_verbose { LOG_PERIOD } else { LIVE_PERIOD };
        match &self.live {
            Some(bar) => bar.set_message(line(monitor)),
            None => log::info!("{}", line(monitor)),
        }
    }

    pub fn clear(&self) {
        self.live.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn line(monitor: &Monitor) -> String {
    let (counters, (best, bound)) = (monitor.counters(), monitor.objective());
    let found = match (best.map(|it| monitor.shown(it)), bound.map(|it| monitor.shown(it))) {
        (Some(best), Some(bound)) => format!("best {best}  bound {bound}"),
        (None, Some(bound)) => format!("best none  bound {bound}"),
        _ => format!("solutions {}", monitor.solutions()),
    };
    let (seconds, records) = (monitor.elapsed().as_secs_f64(), counters.goods + counters.nogoods);
    format!("{seconds:.1} s  {found}  nodes {}  records {records}", counters.nodes)
}
