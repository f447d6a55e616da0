//! Templates: the beats of one shape and one class, over the whole recording.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Seen;
use super::cluster::{Cluster, lowest};
use crate::annotation::{Beat, BeatClass};
use crate::dsp::{Vectors, arg_max};

/// A reader is asked to look at no more templates than this, nor at more than one for so many beats.
const MOST_TEMPLATES: usize = 72;
const BEATS_PER_TEMPLATE: usize = 105;
const FEWEST_TEMPLATES: usize = 8;
/// Beats above this doubt stay apart from the sure ones of their shape.
const DOUBTFUL: f32 = 0.15;
/// So do those that the beat network gives this chance of V, where they have another class.
const SUSPECT: f32 = 0.1;
/// A merge this cheap is made even where there is room: it joins a few sure beats to others much like them.
const NEGLIGIBLE: f32 = 0.025;

struct Group {
    class: BeatClass,
    cluster: Cluster,
    /// The mean doubt of its beats.
    doubt: f32,
    /// The share of them that have another class than V, and are [`SUSPECT`].
    suspects: f32,
}

impl Group {
    /// What is lost by joining two groups of one class: the smaller one's beats, by how much they differ from the other's.
    #[inline(always)]
    fn cost(&self, vectors: Vectors, other: &Self) -> f32 {
        let (small, large) = if self.cluster.beats < other.cluster.beats { (self, other) } else { (other, self) };
        let apart = small.cluster.shape.distance_with(vectors, &large.cluster.shape)
            + 0.5 * (small.doubt - large.doubt).abs()
            + 0.1 * (small.suspects - large.suspects).abs();
        // The beats count to the power of 0.75; two roots are quicker than `powf`.
        let root = (small.cluster.beats as f32).sqrt();
        apart * (0.03 + small.doubt) * root * root.sqrt()
    }
}

/// Numbers the templates from 1, by class and then from the largest.
pub fn assign(beats: &mut [Beat], seen: &[Seen], clusters: &[Cluster]) {
    let (mut places, mut groups) = (BTreeMap::new(), Vec::new());
    for (beat, seen) in beats.iter_mut().zip(seen) {
        let (shape, is_suspect) = (seen.cluster(), beat.class != BeatClass::Ventricular && seen.chances[2] > SUSPECT);
        let place = *places.entry((beat.class, shape, beat.doubt > DOUBTFUL, is_suspect)).or_insert_with(|| {
            groups.push(Group {
                class: beat.class,
                cluster: Cluster { beats: 0, ..clusters[shape].clone() },
                doubt: 0.0,
                suspects: f32::from(is_suspect),
            });
            groups.len() - 1
        });
        let group = &mut groups[place];
        group.cluster.beats += 1;
        group.doubt += (beat.doubt - group.doubt) / group.cluster.beats as f32;
        beat.template = place as u32;
    }
    let homes = merge(&mut groups, (beats.len() / BEATS_PER_TEMPLATE).clamp(FEWEST_TEMPLATES, MOST_TEMPLATES));
    let mut order: Vec<usize> = (0..groups.len()).filter(|&group| homes[group] == group).collect();
    order.sort_by_key(|&group| (groups[group].class, std::cmp::Reverse(groups[group].cluster.beats)));
    let numbers: BTreeMap<usize, u32> = order.into_iter().zip(1..).collect();
    let mut outcomes = vec![(0, 0.0); groups.len()];
    for ((_, shape, ..), place) in places {
        let apart = groups[homes[place]].cluster.shape.distance(&clusters[shape].shape);
        outcomes[place] = (numbers[&homes[place]], (1.0 - apart).max(0.0));
    }
    for beat in beats {
        let (number, closeness) = outcomes[beat.template as usize];
        (beat.template, beat.likeness) = (number, (f32::from(beat.likeness) * closeness) as u8);
    }
}

/// Joins the cheapest pair until `most` are left, and gives the group that each one ended in.
fn merge(groups: &mut [Group], most: usize) -> Vec<usize> {
    let mut homes: Vec<usize> = (0..groups.len()).collect();
    let mut living = homes.clone();
    let classes: Vec<BeatClass> = groups.iter().map(|group| group.class).collect();
    let partner = |groups: &[Group], living: &[usize], own: usize| {
        let others = living.iter().copied().filter(|&other| other != own && classes[other] == classes[own]);
        lowest(
            others,
            #[inline(always)]
            |vectors, other| groups[own].cost(vectors, &groups[other]),
        )
        .unwrap_or((own, f32::INFINITY))
    };
    let mut partners: Vec<(usize, f32)> = living.par_iter().map(|&own| partner(groups, &living, own)).collect();
    while let Some(gone) = arg_max(living.iter().copied(), |group| -partners[group].1) {
        let (kept, cost) = partners[gone];
        if (living.len() <= most && cost > NEGLIGIBLE) || cost.is_infinite() {
            break;
        }
        let cluster = groups[gone].cluster.clone();
        groups[kept].cluster.absorb(&cluster.shape, cluster.beats);
        let share = cluster.beats as f32 / groups[kept].cluster.beats as f32;
        groups[kept].doubt += (groups[gone].doubt - groups[kept].doubt) * share;
        groups[kept].suspects += (groups[gone].suspects - groups[kept].suspects) * share;
        homes[gone] = kept;
        living.retain(|&group| group != gone);
        for &group in &living {
            if group == kept || [gone, kept].contains(&partners[group].0) {
                partners[group] = partner(groups, &living, group);
            }
        }
    }
    let end = |group: usize| std::iter::successors(Some(group), |&own| (homes[own] != own).then(|| homes[own])).last();
    (0..homes.len()).filter_map(end).collect()
}
