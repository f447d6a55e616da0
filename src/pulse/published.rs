//! The two published methods, which read green in a narrow band.

use crate::dsp::{arg_max, band_pass, power_spectrum};
use crate::record::Signal;

const BAND_HZ: (f64, f64) = (0.95, 2.0);
const WINDOW_S: f64 = 0.1;

/// More blood lets less light through, so the wave is turned over.
pub fn filtered(green: &Signal) -> Signal {
    let once = band_pass(&green.values, BAND_HZ.0, BAND_HZ.1, green.rate);
    green.with(once).map(|value| -value)
}

/// The maximum of each window, where it tops those of both its neighbours.
pub fn peaks(wave: &Signal) -> Vec<f64> {
    let (size, values) = (wave.count(WINDOW_S), &wave.values);
    let window = |first: usize| arg_max(first..(first + size).min(values.len()), |i| values[i]);
    let maxima: Vec<usize> = (0..values.len()).step_by(size).filter_map(window).collect();
    let peaks = maxima.windows(3).filter(|three| values[three[1]] > values[three[0]].max(values[three[2]]));
    peaks.map(|three| wave.time_of(three[1])).collect()
}

/// Each cycle gives a rate.
pub fn mean_rate(cycles_s: &[f64]) -> f64 {
    cycles_s.iter().map(|seconds| 60.0 / seconds).sum::<f64>() / cycles_s.len() as f64
}

pub fn strongest_rate(wave: &Signal) -> f64 {
    let size = (4 * wave.values.len()).next_power_of_two();
    let power = power_spectrum(&wave.values, size);
    60.0 * wave.rate * arg_max(0..power.len(), |bin| power[bin]).unwrap_or(0) as f64 / size as f64
}
