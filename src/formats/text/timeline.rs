//! The rate and the gaps that a column of times gives. A whole packet of rows may share one time.

use crate::dsp::{median, quantile};

/// Rows that follow one another with no gap: the first of them, and the seconds lost before it in all.
pub type Piece = (u64, f64);

pub struct Timeline {
    /// Seconds between rows, as the first lines suggest, and by how much a time may stray before it makes a gap.
    step: f64,
    slack: f64,
    last: Option<(u64, f64)>,
    /// The rows and the seconds of all unbroken stretches.
    counted: (u64, f64),
    pub pieces: Vec<Piece>,
}

impl Timeline {
    /// None where the first times do not advance.
    pub fn new(first_times: &[f64]) -> Option<Self> {
        let packets: Vec<&[f64]> = first_times.chunk_by(|a, b| a.to_bits() == b.to_bits()).collect();
        let steps: Vec<(f64, f64)> =
            packets.windows(2).map(|two| (two[0].len() as f64, two[1][0] - two[0][0])).collect();
        let step =
            f64::from(median(steps.iter().map(|(rows, seconds)| (seconds / rows) as f32)).filter(|step| *step > 0.0)?);
        let jitter =
            f64::from(quantile(steps.iter().map(|(rows, seconds)| (seconds - rows * step).abs() as f32), 0.6)?);
        let packet = f64::from(median(steps.iter().map(|(rows, _)| *rows as f32))?);
        let slack = (8.0 * jitter).max(step * (0.75 * packet).max(1.6));
        Some(Self { step, slack, last: None, counted: (0, 0.0), pieces: vec![(0, 0.0)] })
    }

    /// False where time runs backwards, other than at midnight.
    pub fn note(&mut self, row: u64, time: f64) -> bool {
        let Some((last_row, last_time)) = self.last else {
            self.last = Some((row, time));
            return true;
        };
        let (rows, seconds) = (
            row - last_row,
            time - last_time + if (time - last_time + 86_400.0).abs() < 3600.0 { 86_400.0 } else { 0.0 },
        );
        let lost = seconds - rows as f64 * self.step;
        if lost > self.slack {
            self.pieces.push((row, self.pieces[self.pieces.len() - 1].1 + lost));
        } else if seconds != 0.0 {
            self.counted = (self.counted.0 + rows, self.counted.1 + seconds);
        }
        self.last = if seconds == 0.0 { self.last } else { Some((row, time)) };
        seconds > -self.slack
    }

    /// A whole number where the rounding of the times can explain the difference.
    pub fn rate(&self) -> f64 {
        let (rows, seconds) = self.counted;
        let rate = rows as f64 / seconds;
        if (rate - rate.round()).abs() / rate < (0.001 * self.pieces.len() as f64 / seconds).clamp(1e-5, 2e-3) {
            rate.round()
        } else {
            rate
        }
    }
}
