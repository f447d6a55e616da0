//! The clusters of the whole recording, from those of its excerpts.

use std::ops::Deref;

use super::Observation;
use super::cluster::{Cluster, Clusters};

/// Clusters of different excerpts this close in shape are one.
const REACH: f32 = 0.04;
const MOST_CLUSTERS: usize = 400;

/// An observation, with its cluster in the recording. It borrows the rest, since a copy would take 180 bytes for each beat.
#[derive(Clone, Copy)]
pub struct Seen<'a> {
    observation: &'a Observation,
    cluster: u32,
    /// Its distance from that cluster.
    pub stray: f32,
}

impl<'a> Seen<'a> {
    /// `earlier` counts the clusters of the excerpts before its own.
    pub fn new(observation: &'a Observation, earlier: usize) -> Self {
        Self { observation, cluster: (earlier + observation.home()) as u32, stray: observation.excerpt_stray }
    }

    pub fn cluster(&self) -> usize {
        self.cluster as usize
    }

    #[cfg(test)]
    pub fn all(observations: &'a [Observation]) -> Vec<Self> {
        observations.iter().map(|observation| Self::new(observation, 0)).collect()
    }
}

impl Deref for Seen<'_> {
    type Target = Observation;

    fn deref(&self) -> &Observation {
        self.observation
    }
}

/// How many places a table of these beats' clusters needs.
pub fn cluster_count(seen: &[Seen]) -> usize {
    seen.iter().map(|seen| seen.cluster() + 1).max().unwrap_or(0)
}

/// Joins the clusters of all excerpts, the largest first, and points the observations at the result.
pub fn join_clusters(parts: &[&Cluster], observations: &mut [Seen]) -> Vec<Cluster> {
    let mut order: Vec<usize> = (0..parts.len()).collect();
    order.sort_by_key(|&part| std::cmp::Reverse(parts[part].beats));
    let (mut clusters, mut homes) = (Clusters::new(REACH, MOST_CLUSTERS), vec![0; parts.len()]);
    for part in order {
        homes[part] = clusters.add(&parts[part].shape, parts[part].beats);
    }
    let apart: Vec<f32> =
        parts.iter().zip(&homes).map(|(part, &home)| clusters.all[home].shape.distance(&part.shape)).collect();
    for seen in observations {
        (seen.stray, seen.cluster) = (seen.stray + apart[seen.cluster()], homes[seen.cluster()] as u32);
    }
    clusters.all
}
