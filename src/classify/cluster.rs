//! Groups of like shapes.

use super::shape::Shape;
use crate::dsp::arg_max;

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
        arg_max(self.all.iter().map(|cluster| cluster.shape.distance(shape)).enumerate(), |(_, distance)| -distance)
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
