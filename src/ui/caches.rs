//! Everything that is worked out in the background for one open recording.

use eframe::egui::Context;

use super::background::{Cache, Upkeep};
use crate::analysis::Chunk;
use crate::compare::{Findings, Outcome, Reference, Scored};
use crate::detect::Trace;
use crate::display::Filters;
use crate::measure::{Chart, Spread, Summary};
use crate::record::{MOST_SIGNALS, Pyramid, Record, Sample, Signal, Span};
use crate::report::{self, Report};

pub struct Measured {
    pub summary: Summary,
    pub charts: Vec<Chart>,
    /// Those that the report will hold.
    pub strips: Vec<(Sample, String)>,
}

/// Leads, a stretch of time, and the filters.
pub type SignalKey = (Vec<usize>, Span, Filters);
/// Each lead with its signal.
pub type Signals = Vec<(usize, Signal)>;

/// Each cache with its key, its value, its room and its workers.
macro_rules! caches {
    ($($name:ident: $key:ty => $value:ty, $room:expr, $workers:expr;)*) => {
        pub struct Caches {
            $(pub $name: Cache<$key, $value>,)*
        }

        impl Caches {
            pub fn new(ctx: &Context) -> Self {
                Self { $($name: Cache::new(ctx, $room, $workers),)* }
            }

            pub fn all(&self) -> Vec<&dyn Upkeep> {
                vec![$(&self.$name,)*]
            }
        }
    };
}

caches! {
    strip: (SignalKey, String) => Signals, 4, 1;
    excerpts: SignalKey => Signals, 160, 6;
    overlays: (usize, Vec<Sample>) => Vec<Signal>, 400, 8;
    piles: super::pile::PileKey => eframe::egui::TextureHandle, 240, 8;
    pyramids: usize => Pyramid, MOST_SIGNALS, 1;
    measured: u64 => Measured, 1, 1;
    diary: u64 => Vec<(Sample, String)>, 1, 1;
    spread: u64 => Spread, 1, 1;
    report: (u64, report::Options) => Report, 1, 1;
    pulse: u64 => crate::pulse::Reading, 1, 1;
    noisy: String => Record, 2, 1;
    references: String => Reference, 2, 1;
    traces: (String, Chunk, String) => (Trace, Findings), 56, 1;
    outcomes: String => Outcome, 40, 1;
    scores: (String, String) => Vec<Scored>, 40, 1;
}

impl Caches {
    pub fn forget_trials(&self) {
        self.traces.clear();
        self.outcomes.clear();
        self.scores.clear();
    }
}
