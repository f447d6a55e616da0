//! What one excerpt shows of each of its beats.

use std::ops::Range;

use super::cluster::{self, Cluster, Clusters};
use super::shape::{Cutter, Shape, Sketch, Trust};
use super::waterfall::{self, Opinion};
use super::{locked, neighbours, onset, overlay, sawtooth, strange, unlocked};
use crate::dsp::{arg_max, median};
use crate::error::Result;
use crate::excerpt::Excerpt;

/// Beats this close in shape are one cluster.
const REACH: f32 = 0.05;
const MOST_CLUSTERS: u8 = 48;
/// The start of a complex is measured where it has this chance of being paced.
const MAYBE_PACED: f32 = 0.01;

#[derive(Debug, Clone, Copy, Default)]
pub struct Observation {
    /// The chance that this is a beat at all.
    pub presence: f32,
    /// The chance of N, S, V, F and paced, from the few seconds around it.
    pub chances: [f32; 5],
    pub waterfall: Opinion,
    /// From zero to one: it starts as a paced complex does.
    pub abruptness: f32,
    /// The highest chance of a beat between this one and the next.
    pub unmarked: f32,
    /// The chance that even its best lead is noisy.
    pub noise: f32,
    pub fibrillation: f32,
    /// How periodic the waves between the complexes around it are, up to one.
    pub sawtooth: f32,
    /// The logit that the cycles around it share the waves of atrial flutter.
    pub locked: i8,
    /// They are regular, and waves of flutter or fibrillation keep no step with them.
    pub has_unlocked_waves: bool,
    pub sketch: Sketch,
    /// Its cluster in the excerpt.
    pub excerpt_cluster: u8,
    /// That cluster's share of the excerpt's beats.
    pub share: f32,
    /// Its distance from that cluster.
    pub excerpt_stray: f32,
    /// Its distance from the excerpt's usual beat.
    pub oddness: f32,
    /// The same for its cluster, by the complex alone.
    pub departure: f32,
    /// From zero to one: it has another shape than that beat, and lacks its P wave.
    pub strangeness: f32,
    /// The standard deviation in time of its slopes, in seconds.
    pub spread_s: f32,
    /// The logarithm of its width over the usual beat's.
    pub widening: f32,
    /// The distance of its P wave from the usual one, and the median of that in the excerpt.
    pub atrial_oddness: [f32; 2],
    /// Its distance from the beat before it.
    pub change: f32,
    /// Its distance from the last few normal beats, and that of its T wave alone.
    pub local_oddness: f32,
    pub t_oddness: f32,
    /// The logarithm of its energy over theirs.
    pub growth: f32,
    /// Against the conducted beats on both sides: the distance of its complex alone, and that of its P wave over their scatter.
    pub complex_oddness: f32,
    pub p_oddness: f32,
    /// The correlation of its P wave with its neighbours', and that of their P waves with each other.
    pub p_likeness: f32,
    pub p_agreement: f32,
}

impl Observation {
    pub fn home(&self) -> usize {
        self.excerpt_cluster.into()
    }

    /// It looks neither ventricular nor paced.
    pub fn is_conducted(&self) -> bool {
        self.chances[2] + self.chances[4] < 0.5
    }
}

/// A complex whose cut has slid from the `middle` of its slopes to where it fits its cluster.
struct Slid {
    shape: Shape,
    trust: Trust,
    middle: i64,
    aligned: i64,
    width: f32,
}

/// A cluster is in line with its first beat, whose middle noise may have moved, and the same shape in another excerpt
/// would then be a stranger to it. This puts each cluster on the mean middle of its beats. It gives each beat's complex,
/// the stretch before it, and its width.
fn centre(
    beats: Vec<Slid>,
    observations: &mut [Observation],
    clusters: &mut [Cluster],
    cutter: &Cutter,
) -> Vec<(Shape, Shape, f32)> {
    let slides = observations.iter().zip(&beats).map(|(seen, beat)| (seen.home(), (beat.aligned - beat.middle) as f32));
    let offsets: Vec<i64> = cluster::means(slides).iter().map(|mean| mean.round() as i64).collect();
    for (cluster, _) in clusters.iter_mut().zip(&offsets).filter(|(_, offset)| **offset != 0) {
        cluster.beats = 0;
    }
    let cut = |(seen, mut beat): (&mut Observation, Slid)| {
        let middle = beat.aligned - offsets[seen.home()];
        if middle != beat.aligned {
            beat.shape = cutter.complex(beat.trust, middle);
            clusters[seen.home()].absorb(&beat.shape, 1);
        }
        let atrial = cutter.atrial(beat.trust, middle);
        seen.sketch = beat.shape.sketch(&atrial);
        (beat.shape, atrial, beat.width)
    };
    observations.iter_mut().zip(beats).map(cut).collect()
}

/// The observation of each `kept` one of `all` beats, and the clusters that they refer to. `p_waves` has the
/// [`super::p_wave_shown`] of each of those.
pub fn observe(
    excerpt: &Excerpt,
    all: &[f64],
    kept: Range<usize>,
    p_waves: &[f32],
) -> Result<(Vec<Observation>, Vec<Cluster>)> {
    let (evidence, beats) = (excerpt.evidence()?, &all[kept.clone()]);
    let cutter = Cutter::new(excerpt, evidence);
    let mut clusters = Clusters::new(REACH, MOST_CLUSTERS.into());
    let mut slid = Vec::with_capacity(beats.len());
    let mut observations = Vec::with_capacity(beats.len());
    for (beat, &time) in kept.clone().zip(beats) {
        let trust = cutter.trust(time);
        let (middle, width) = cutter.middle(trust, time);
        let mut shape = cutter.complex(trust, middle);
        let mut aligned = middle;
        if let Some((nearest, mut least)) = clusters.nearest(&shape) {
            // The cut slides either way for as long as it comes closer.
            for shifts in [[-1, -2, -4], [1, 2, 4]] {
                for shift in shifts {
                    let moved = cutter.complex(trust, middle + shift);
                    let distance = clusters.all[nearest].shape.distance(&moved);
                    if distance >= least {
                        break;
                    }
                    (shape, least, aligned) = (moved, distance, middle + shift);
                }
            }
        }
        let (frame, (presence, chances)) = (evidence.frame(time), evidence.beat_at(time));
        observations.push(Observation {
            presence,
            chances,
            abruptness: (chances[4] > MAYBE_PACED)
                .then(|| onset::abruptness(excerpt, trust, time))
                .flatten()
                .unwrap_or(0.5),
            unmarked: all.get(beat + 1).map_or(0.0, |&next| evidence.beat_between(time, next)),
            noise: evidence.noise.iter().map(|noise| noise.values[frame]).fold(1.0, f32::min),
            fibrillation: evidence.atrial_fibrillation.values[frame],
            excerpt_cluster: clusters.add(&shape, 1) as u8,
            spread_s: width / crate::excerpt::RATE as f32,
            ..Observation::default()
        });
        slid.push(Slid { shape, trust, middle, aligned, width });
    }
    let cuts = centre(slid, &mut observations, &mut clusters.all, &cutter);
    compare_with_usual(&mut observations, &cuts, &clusters.all);
    strange::measure(&mut observations, p_waves);
    // The beats in the margins count as the nearest kept one does.
    let strangeness = |beat: usize| {
        observations.get(beat.saturating_sub(kept.start)).or(observations.last()).map_or(0.0, |seen| seen.strangeness)
    };
    let opinions = waterfall::opinions(excerpt, all, strangeness)?;
    observations.iter_mut().zip(&opinions[kept]).for_each(|(seen, opinion)| seen.waterfall = *opinion);
    let before: Vec<_> = cuts.iter().map(|cut| cut.1.direction()).collect();
    neighbours::compare_p_waves(&mut observations, &before, beats);
    overlay::measure(&mut observations, &cutter, beats);
    unlocked::measure(&mut observations, excerpt, beats);
    sawtooth::measure(&mut observations, excerpt, beats);
    locked::measure(&mut observations, excerpt, beats)?;
    // These are kept until the last chunk is done.
    clusters.all.shrink_to_fit();
    Ok((observations, clusters.all))
}

/// The usual beat is the largest cluster, with beats that look ventricular counting for little.
fn compare_with_usual(observations: &mut [Observation], cuts: &[(Shape, Shape, f32)], clusters: &[Cluster]) {
    let mut votes = vec![0.0; clusters.len()];
    for seen in observations.iter() {
        votes[seen.home()] += 1.15 - seen.chances[2] - seen.chances[3];
    }
    let Some(usual) = arg_max(0..clusters.len(), |cluster| votes[cluster]) else { return };
    let members: Vec<usize> = (0..cuts.len()).filter(|&i| observations[i].home() == usual).collect();
    let width = median(members.iter().map(|&i| cuts[i].2)).unwrap_or(1.0);
    let mut atrial = Cluster { shape: cuts[members[0]].1.clone(), beats: 1 };
    members.iter().filter(|&&i| observations[i].chances[1] < 0.5).for_each(|&i| atrial.absorb(&cuts[i].1, 1));
    let typical = median(members.iter().map(|&i| atrial.shape.distance(&cuts[i].1))).unwrap_or(1.0);
    let departures: Vec<f32> =
        clusters.iter().map(|cluster| clusters[usual].shape.complex_distance(&cluster.shape)).collect();
    for (seen, (shape, before, own_width)) in observations.iter_mut().zip(cuts) {
        seen.share = clusters[seen.home()].beats as f32 / cuts.len() as f32;
        seen.excerpt_stray = clusters[seen.home()].shape.distance(shape);
        seen.oddness = clusters[usual].shape.distance(shape);
        seen.departure = departures[seen.home()];
        seen.widening = (own_width / width).ln();
        seen.atrial_oddness = [atrial.shape.distance(before), typical];
    }
    neighbours::compare_complexes(observations, cuts.iter().map(|cut| &cut.0), &clusters[usual].shape);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bell, record_of};

    #[test]
    fn a_burst_of_noise_in_the_first_beat_does_not_move_the_shape_of_its_cluster() {
        let complex = |t: f64| bell(t, 0.4, 0.022) - 0.4 * bell(t, 0.7, 0.05);
        let burst = |t: f64| 0.3 * bell(t, 0.47, 0.015) * (250.0 * t).sin();
        let lead = (0..10_000_u16).map(|i| f64::from(i) / 250.0).map(|t| (complex(t % 0.8) + burst(t - 0.8)) as f32);
        let record = record_of(vec![lead.collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 40.0).unwrap();
        let beats: Vec<f64> = (1..49).map(|i| 0.4 + 0.8 * f64::from(i)).collect();
        let [with, without] =
            [0, 1].map(|first| observe(&excerpt, &beats, first..beats.len(), &[0.0; 48][first..]).unwrap().1);
        assert_eq!([with.len(), without.len()], [1, 1]);
        assert!(with[0].shape.distance(&without[0].shape) < 0.005);
    }
}
