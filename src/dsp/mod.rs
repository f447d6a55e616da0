//! Signal processing with no knowledge of the ECG: slices in, slices out.

mod adaptive;
mod bank;
mod cadence;
mod filter;
mod interference;
mod recurring;
mod resample;
mod smooth;
mod spectrum;
mod statistics;
mod tones;
mod trend;
mod vector;
mod wavelet;
mod window;

pub use adaptive::Lms;
pub use bank::{DAUBECHIES_4, Decomposition, dual_tree};
pub use cadence::Cadence;
pub use filter::{Biquad, band_pass};
pub use interference::{remove_hum, remove_wander};
pub use recurring::Recurrence;
pub use resample::resample;
pub use smooth::{bridge, moving_mean, remove_quadratic, savitzky_golay, weighted_mean, without_baseline};
pub use spectrum::{fourier_band, hilbert, power_spectrum, spectra_of_pieces};
pub use statistics::{
    arg_max, dot, extremes, finest_step, height, holes, join_spans, mean, mean_of, median, median_of, nearest, peaks,
    plateaus, quantile, rms, runs, spread, stretches, sum_by, total, unlikeness,
};
pub use tones::Tones;
pub use trend::{Line, Parabola};
pub use vector::{Aligned, Vectors, vectorised};
pub use wavelet::{all_maxima, maxima, spline_scales, zero_crossing};
pub use window::{
    bartlett, between, derivative, five_point_derivative, hamming, moving_max, moving_median, moving_min, tapered_mean,
    usual_peak, weighted,
};
