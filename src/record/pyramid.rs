//! The lowest and highest values of a lead at several resolutions, for views too wide to read sample by sample.

use std::sync::atomic::{AtomicBool, Ordering};

use super::Record;
use crate::error::{Error, Result};

/// The finest level holds about this many cells a second.
const CELL_RATE: f64 = 2.0;
const FAN: usize = 8;

type Extremes = (f32, f32);

pub struct Pyramid {
    cell_s: f64,
    levels: Vec<Vec<Extremes>>,
}

fn merged(cells: impl Iterator<Item = Extremes>) -> Extremes {
    cells.fold((f32::NAN, f32::NAN), |(low, high), cell| (low.min(cell.0), high.max(cell.1)))
}

impl Pyramid {
    /// Each cell is measured from its own mean, so that a wandering baseline stays on the paper.
    pub fn build(record: &Record, lead: usize, cancel: &AtomicBool) -> Result<Self> {
        let (rate, samples) = (record.leads[lead].rate, record.leads[lead].samples);
        let cell = ((rate / CELL_RATE).round() as usize).max(1);
        let block = (1_usize << 18).next_multiple_of(cell);
        let mut finest = Vec::new();
        for first in (0..samples).step_by(block) {
            if cancel.load(Ordering::Relaxed) {
                return Err(Error::Cancelled);
            }
            let values = record.samples(lead, first as i64, block.min((samples - first) as usize))?;
            finest.extend(values.chunks(cell).map(|values| {
                let (low, high) = merged(values.iter().map(|&value| (value, value)));
                let mean = values.iter().sum::<f32>() / values.len() as f32;
                let middle = if mean.is_nan() { low.midpoint(high) } else { mean };
                if record.leads[lead].is_ecg { (low - middle, high - middle) } else { (low, high) }
            }));
        }
        let mut levels = vec![finest];
        while let Some(finer) = levels.last().filter(|level| level.len() > FAN) {
            levels.push(finer.chunks(FAN).map(|cells| merged(cells.iter().copied())).collect());
        }
        Ok(Self { cell_s: cell as f64 / rate, levels })
    }

    /// The extremes between two times in seconds; NaN where every sample is invalid.
    pub fn extremes(&self, from: f64, to: f64) -> Extremes {
        let depth = ((((to - from) / self.cell_s / 2.0) as usize).max(1).ilog(FAN) as usize).min(self.levels.len() - 1);
        let (level, cell_s) = (&self.levels[depth], self.cell_s * FAN.pow(depth as u32) as f64);
        let end = ((to / cell_s).ceil() as usize).min(level.len());
        merged(level[((from / cell_s) as usize).min(end)..end].iter().copied())
    }
}
