//! One progress bar, on standard error, for any number of records.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::analysis::Control;

const STEPS_PER_RECORD: u64 = 1000;

pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(records: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:36} {percent:>3} %  {eta:>4} left  {wide_msg}");
        let bar = ProgressBar::new(records as u64 * STEPS_PER_RECORD).with_finish(indicatif::ProgressFinish::AndClear);
        Self(bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
    }

    /// Moves the bar on by one record while `work` runs.
    pub fn follow<T>(&self, name: &str, work: impl FnOnce(&Control) -> T) -> T {
        let (control, (running, finished)) = (&Control::default(), channel::<()>());
        self.0.set_message(name.to_owned());
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let mut shown = 0;
                while finished.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                    let reached = ((control.progress() * STEPS_PER_RECORD as f32) as u64).max(shown);
                    self.0.inc(reached - std::mem::replace(&mut shown, reached));
                }
                self.0.inc(STEPS_PER_RECORD.saturating_sub(shown));
            });
            let result = work(control);
            drop(running);
            result
        })
    }

    pub fn say(&self, line: &str) {
        self.0.suspend(|| eprintln!("{line}"));
    }
}
