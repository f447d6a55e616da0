//! What the beat network sees in all leads together, every 32 ms.

use super::{Channel, RATE};
use crate::dsp::Biquad;
use crate::error::Result;
use crate::network::{BEATS, sigmoid, softmax};
use crate::record::Signal;

/// The network reads every second sample, and gives a frame for every eight.
const STRIDE: usize = 8;
/// Its input is a whole number of these.
const INPUT_STEP: usize = 16;

/// Each curve is a chance from 0 to 1.
pub struct Evidence {
    pub beat: Signal,
    /// Normal, supraventricular, ventricular, fusion and paced, as logits.
    classes: [Vec<f32>; 5],
    pub ventricular_fibrillation: Signal,
    /// Atrial fibrillation or flutter.
    pub atrial_fibrillation: Signal,
    /// Flutter, given one of the two.
    pub atrial_flutter: Signal,
    pub no_ecg: Signal,
    /// That each channel is noisy or dead.
    pub noise: Vec<Signal>,
}

impl Evidence {
    /// A frame stands for the moment this long after its place on a [`Signal`]'s time axis.
    pub const DELAY_S: f64 = 3.0 / RATE;

    pub(super) fn gather(channels: &[Channel]) -> Result<Self> {
        let samples = channels[0].level().values.len();
        let (width, frames) = (samples.div_ceil(2).next_multiple_of(INPUT_STEP), samples.div_ceil(STRIDE));
        let mut input = vec![0.0; channels.len() * width];
        for (row, channel) in input.chunks_mut(width).zip(channels) {
            let smooth = Biquad::low_pass(60.0, RATE).both_ways(channel.level().values.clone());
            row.iter_mut().zip(smooth.iter().step_by(2)).for_each(|(out, &value)| *out = channel.squash(value));
        }
        let [rows, noise] = BEATS.run(&[1, channels.len(), width], &input)?;
        let axis =
            Signal { rate: RATE / STRIDE as f64, first: channels[0].level().first / STRIDE as i64, values: Vec::new() };
        let logits = |all: &[f32], row: usize| all[row * width * 2 / STRIDE..][..frames].to_vec();
        let chance = |all: &[f32], row: usize| axis.with(logits(all, row).into_iter().map(sigmoid).collect());
        let noise = channels.iter().enumerate().map(|(row, channel)| {
            let mut noise = chance(&noise, row);
            for dead in &channel.dead {
                let range = noise.range(dead.start, dead.end);
                noise.values[range].fill(1.0);
            }
            noise
        });
        Ok(Self {
            beat: chance(&rows, 0),
            classes: std::array::from_fn(|class| logits(&rows, 1 + class)),
            ventricular_fibrillation: chance(&rows, 6),
            atrial_fibrillation: chance(&rows, 7),
            atrial_flutter: chance(&rows, 8),
            no_ecg: chance(&rows, 9),
            noise: noise.collect(),
        })
    }

    pub fn frame(&self, seconds: f64) -> usize {
        self.beat.index(seconds - Self::DELAY_S)
    }

    /// The chance that there is a beat near this time, and of each class if there is.
    pub fn beat_at(&self, seconds: f64) -> (f32, [f32; 5]) {
        let near = self.beat.range(seconds - 0.08, seconds + 0.09);
        let weights = &self.beat.values[near.clone()];
        let total = weights.iter().sum::<f32>().max(1e-9);
        let mean = |logits: &Vec<f32>| crate::dsp::dot(&logits[near.clone()], weights) / total;
        (crate::dsp::quantile(weights.iter().copied(), 0.75).unwrap_or(0.0), softmax(self.classes.each_ref().map(mean)))
    }
}
