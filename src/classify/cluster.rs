//! Groups of like shapes.

use super::shape::Shape;
use crate::dsp::{Vectors, vectorised};

#[derive(Debug, Clone)]
pub struct Cluster {
    pub shape: Shape,
    pub beats: usize,
}

impl Cluster {
    pub fn absorb(&mut self, shape: &Shape, beats: usize) {
        self.beats += beats;
        self.shape.blend(shape, beats as f32 / self.beats as f32);
    }
}

/// The first candidate of the lowest cost, and that cost, which is worked out in vector instructions if it is inlined.
#[inline(always)]
pub fn lowest(candidates: impl Iterator<Item = usize>, cost: impl Fn(Vectors, usize) -> f32) -> Option<(usize, f32)> {
    vectorised(
        #[inline(always)]
        |vectors| {
            let mut best = None;
            for candidate in candidates {
                let cost = cost(vectors, candidate);
                if best.is_none_or(|(_, least)| cost < least) {
                    best = Some((candidate, cost));
                }
            }
            best
        },
    )
}

/// The mean of a value over the beats of each cluster, from each beat's cluster and value.
pub fn means(beats: impl Iterator<Item = (usize, f32)>) -> Vec<f32> {
    let mut sums: Vec<(f64, u32)> = Vec::new();
    for (cluster, value) in beats {
        if cluster >= sums.len() {
            sums.resize(cluster + 1, (0.0, 0));
        }
        sums[cluster] = (sums[cluster].0 + f64::from(value), sums[cluster].1 + 1);
    }
    sums.into_iter().map(|(sum, count)| (sum / f64::from(count.max(1))) as f32).collect()
}

/// Each shape joins the nearest cluster within reach, or founds one while there is room.
pub struct Clusters {
    pub all: Vec<Cluster>,
    reach: f32,
    room: usize,
}

impl Clusters {
    pub fn new(reach: f32, room: usize) -> Self {
        Self { all: Vec::new(), reach, room }
    }

    /// The nearest cluster and its distance.
    pub fn nearest(&self, shape: &Shape) -> Option<(usize, f32)> {
        lowest(
            0..self.all.len(),
            #[inline(always)]
            |vectors, index| self.all[index].shape.distance_with(vectors, shape),
        )
    }

    pub fn add(&mut self, shape: &Shape, beats: usize) -> usize {
        // Noise moves a shape further than a change of beat does, and must not found a cluster each time.
        let reach = self.reach * (3.0 - 2.0 * shape.clarity());
        match self.nearest(shape) {
            Some((index, distance)) if distance <= reach => {
                self.all[index].absorb(shape, beats);
                index
            }
            Some((index, _)) if self.all.len() >= self.room => index,
            _ => {
                self.all.push(Cluster { shape: shape.clone(), beats });
                self.all.len() - 1
            }
        }
    }
}
