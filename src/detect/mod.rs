//! Beat detectors: one trait, a file per method, one registry.

mod auto;
mod intersection;
mod parameter;
mod trace;
mod wavelet;

pub use parameter::{Parameter, Values};
pub use trace::{Figure, Stage, Trace};

use crate::error::{Error, Result};
use crate::excerpt::Excerpt;

/// The first is the default.
pub static DETECTORS: &[&dyn Detector] = &[&auto::Auto, &wavelet::Wavelet, &intersection::IntersectionLine];

/// No heart beats twice within this many seconds.
pub const REFRACTORY_S: f64 = 0.2;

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

    /// The time of each beat in the excerpt, in seconds from the start of the recording and in order.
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
