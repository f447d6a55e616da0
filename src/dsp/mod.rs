//! Signal processing with no knowledge of the ECG: slices in, slices out.

mod filter;
mod resample;
mod smooth;
mod spectrum;
mod statistics;
mod wavelet;

pub use filter::Biquad;
pub use resample::resample;
pub use smooth::{bridge, moving_mean, remove_quadratic, savitzky_golay};
pub use spectrum::power_spectrum;
pub use statistics::{arg_max, dot, extremes, mean, median, quantile, rms, runs};
pub use wavelet::{maxima, spline_scales, zero_crossing};
