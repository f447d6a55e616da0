//! Chunks of a recording, fixed by position, and the workers that go through them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::record::Clock;

/// Both lengths are whole numbers of the networks' coarsest step, 128 ms. With its margins a chunk is about the
/// 2^16 samples at 250 Hz over which the wavelet method renews its thresholds.
const CHUNK_S: f64 = 240.0;
const MARGIN_S: f64 = 10.24;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Chunk(pub usize);

impl Chunk {
    /// A short rest at the end belongs to the last chunk, so that no threshold rests on a few seconds.
    pub fn count(clock: &Clock) -> usize {
        ((clock.duration() / CHUNK_S + 0.75) as usize).max(1)
    }

    pub fn at(seconds: f64, clock: &Clock) -> Self {
        Self(((seconds / CHUNK_S) as usize).min(Self::count(clock) - 1))
    }

    /// The seconds that this chunk answers for.
    pub fn own(self, clock: &Clock) -> (f64, f64) {
        let from = self.0 as f64 * CHUNK_S;
        (from, if self.0 + 1 == Self::count(clock) { clock.duration() } else { from + CHUNK_S })
    }

    /// The seconds that it reads.
    pub fn with_margins(self, clock: &Clock) -> (f64, f64) {
        let (from, to) = self.own(clock);
        (from - MARGIN_S, to + MARGIN_S)
    }
}

/// Shared between a running analysis and whoever watches it.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    focus: AtomicUsize,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Control {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// For work that does not go by chunks: notes the share that is done, and says whether to go on.
    pub fn advance(&self, share: f32) -> bool {
        self.total.store(1000, Relaxed);
        self.done.store((share.clamp(0.0, 1.0) * 1000.0) as usize, Relaxed);
        !self.is_cancelled()
    }

    /// Asks for this chunk and those after it first.
    pub fn focus_on(&self, chunk: Chunk) {
        self.focus.store(chunk.0, Relaxed);
    }

    pub(super) fn is_focus(&self, chunk: Chunk) -> bool {
        self.focus.load(Relaxed) == chunk.0
    }

    pub fn progress(&self) -> f32 {
        self.done.load(Relaxed) as f32 / self.total.load(Relaxed).max(1) as f32
    }

    /// What `work` gives for each chunk, in order.
    pub fn map_chunks<T: Send>(&self, clock: &Clock, work: impl Fn(Chunk) -> Result<T> + Sync) -> Result<Vec<T>> {
        let parts = Mutex::new(BTreeMap::new());
        self.each_chunk(clock, |chunk| {
            let part = work(chunk)?;
            parts.lock().unwrap_or_else(PoisonError::into_inner).insert(chunk, part);
            Ok(())
        })?;
        Ok(parts.into_inner().unwrap_or_else(PoisonError::into_inner).into_values().collect())
    }

    /// Runs `work` on every chunk. Each thread takes the next chunk when it is free, so the focus can move.
    pub(super) fn each_chunk(&self, clock: &Clock, work: impl Fn(Chunk) -> Result<()> + Sync) -> Result<()> {
        let count = Chunk::count(clock);
        self.total.store(count, Relaxed);
        self.done.store(0, Relaxed);
        let waiting = Mutex::new((0..count).collect::<BTreeSet<usize>>());
        let lock = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let take = || {
            let mut waiting = lock();
            let next = *waiting.range(self.focus.load(Relaxed)..).next().or(waiting.last())?;
            waiting.take(&next).map(Chunk)
        };
        (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).try_for_each(|_| {
            while let Some(chunk) = take() {
                let result = if self.is_cancelled() { Err(Error::Cancelled) } else { work(chunk) };
                result.inspect_err(|_| lock().clear())?;
                self.done.fetch_add(1, Relaxed);
            }
            Ok(())
        })
    }
}
