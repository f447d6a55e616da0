//! Beat detectors: one trait, a file per method, one registry.

mod adaptive_filter;
mod auto;
mod dual_tree;
mod dwt;
mod elgendi;
mod gutierrez_rivas;
mod hilbert;
mod intersection;
mod knn_pso;
mod learned;
mod lone;
pub mod mw_knn;
mod pan_tompkins;
mod parameter;
#[cfg(any(test, feature = "example"))]
#[path = "../../examples/detector/slope.rs"]
mod slope;
mod small;
mod steady;
mod structural;
mod teager;
#[cfg(test)]
mod tests;
mod trace;
mod twins;
mod unsw;
mod wavelet;

pub use auto::{SLOWING, Small, clear_beats, has_small_complexes, in_order, small_waves};
pub use learned::Learned;
pub use lone::SURE;
pub use parameter::{Parameter, Values};
pub use trace::{Figure, Inset, Stage, Trace};

use crate::dsp::{arg_max, mean};
use crate::error::{Error, Result};
use crate::excerpt::Excerpt;
use crate::record::Signal;

/// The first is the default.
pub static DETECTORS: &[&dyn Detector] = &[
    &auto::Auto,
    &wavelet::Wavelet,
    &intersection::IntersectionLine,
    &mw_knn::MovingWindow,
    &pan_tompkins::PanTompkins,
    &gutierrez_rivas::GutierrezRivas,
    &unsw::Unsw,
    &teager::Teager,
    &structural::Structural,
    &hilbert::Hilbert,
    &dwt::Dwt,
    &dual_tree::DualTree,
    &adaptive_filter::AdaptiveFilter,
    &knn_pso::KnnPso,
    &elgendi::Elgendi,
    &learned::DILATED_CNN,
    &learned::CRNN,
    &learned::LSTM,
    &learned::UNET,
    #[cfg(any(test, feature = "example"))]
    &slope::Slope,
];

/// No heart beats twice within this many seconds.
pub const REFRACTORY_S: f64 = 0.2;
/// What comes this soon after a beat, and is much weaker, is its T wave.
const T_WAVE_S: f64 = 0.36;
/// The peak of a complex lies within this of the middle of a method's response to it.
const PEAK_REACH_S: f64 = 0.06;

/// Which leads a detector reads when the user names none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reads {
    FirstLead,
    /// The lead with this name where there is one, and else the first.
    Named(&'static str),
    AllLeads,
}

pub trait Detector: Sync {
    fn name(&self) -> &'static str;

    fn summary(&self) -> &'static str;

    fn parameters(&self) -> &'static [Parameter];

    fn reads(&self) -> Reads {
        Reads::FirstLead
    }

    /// The time of each beat in the excerpt, in seconds from the start of the recording and in order. The excerpt is
    /// longer than [`REFRACTORY_S`].
    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>>;
}

pub fn find(name: &str) -> Result<&'static dyn Detector> {
    DETECTORS.iter().copied().find(|detector| detector.name() == name).ok_or_else(|| {
        let names: Vec<_> = DETECTORS.iter().map(|detector| detector.name()).collect();
        Error::other(format!("there is no detector {name}; choose from {}", names.join(", ")))
    })
}

/// Of candidates in order of time, keeps the stronger wherever two lie within `gap`.
fn strongest_apart<T: Copy>(
    candidates: impl IntoIterator<Item = T>,
    gap: f64,
    rank: impl Fn(T) -> (f64, f32),
) -> Vec<T> {
    let mut kept: Vec<T> = Vec::new();
    for candidate in candidates {
        let (time, strength) = rank(candidate);
        match kept.last_mut().filter(|last| time - rank(**last).0 < gap) {
            Some(last) if strength > rank(*last).1 => *last = candidate,
            Some(_) => {}
            None => kept.push(candidate),
        }
    }
    kept
}

/// Of positions in a feature, in order, keeps the higher wherever two lie within the refractory period.
fn highest_apart(feature: &Signal, candidates: impl IntoIterator<Item = usize>) -> Vec<usize> {
    strongest_apart(candidates, REFRACTORY_S, |i| (feature.time_of(i), feature.values[i]))
}

/// Takes positions in a method's feature back to the signal: the time of the peak of the complex near each.
/// `unit` is the lead with its usual complex upright.
fn on_peaks(unit: &Signal, feature: &Signal, found: impl IntoIterator<Item = usize>) -> Vec<f64> {
    let reach = unit.count(PEAK_REACH_S);
    let peak = |at: usize| {
        let at = unit.index(feature.time_of(at));
        let base = mean(&unit.values[unit.around(at, 2 * reach)]);
        // A deep S wave takes the mark only where it is much the larger, so that the mark does not jump between them.
        let size = |i: usize| (unit.values[i] - base).max(0.6 * (base - unit.values[i]));
        arg_max(unit.around(at, reach), size).unwrap_or(at)
    };
    let mut peaks: Vec<usize> = found.into_iter().map(peak).collect();
    peaks.dedup_by(|later, earlier| *later < *earlier + 2 * reach);
    peaks.into_iter().map(|i| unit.time_of(i)).collect()
}
