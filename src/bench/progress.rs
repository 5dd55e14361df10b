//! Progress on standard error: a bar on a terminal, and a line for each step anywhere else.

use indicatif::{ProgressBar, ProgressStyle};

pub(super) struct Progress(ProgressBar);

impl Progress {
    pub fn new(stage: &'static str, steps: usize) -> Self {
        let style =
            ProgressStyle::with_template("{prefix} {bar:24} {pos}/{len} {elapsed} {wide_msg}");
        let bar = ProgressBar::new(steps as u64).with_prefix(stage);
        Self(bar.with_style(style.expect("the template is valid")))
    }

    pub fn begin(&self, what: String) {
        self.0.set_message(what);
    }

    /// Says what the step that is under way has come to.
    pub fn within_step(&self, what: String) {
        self.line(self.0.position() + 1, &what);
        self.0.set_message(what);
    }

    pub fn done(&self, what: &str) {
        self.0.inc(1);
        self.line(self.0.position(), what);
    }

    fn line(&self, step: u64, what: &str) {
        if self.0.is_hidden() {
            let (stage, steps) = (self.0.prefix(), self.0.length().unwrap_or(0));
            eprintln!("{stage} {step}/{steps} {what}");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
