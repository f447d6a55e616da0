//! What the two published models of atrial fibrillation share: their input, and the way from logits to episodes.

use super::atrial_episodes;
use crate::annotation::{Beat, BeatClass, Rhythm, Track};
use crate::detect::{Figure, Trace};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::network::sigmoid;
use crate::record::{Clock, Sample, Signal};

/// The logits of this many leads are averaged.
const MOST_LEADS: usize = 2;
const FEWEST_BEATS: usize = 3;

/// Gives a logit for each beat, from a lead, the beats' positions in it, and the logarithms of their intervals.
pub type Model = fn(&Signal, &[usize], &[f32], &mut Trace) -> Result<Vec<f32>>;

pub(super) fn logits(model: Model, lead: &Signal, times: &[f64], trace: &mut Trace) -> Result<Vec<f32>> {
    let beats: Vec<usize> = times.iter().map(|&time| lead.index(time)).collect();
    let log = |i: usize| ((beats[i.max(1)] - beats[i.max(1) - 1]) as f32 / lead.rate as f32).clamp(0.2, 3.0).ln();
    trace.stage("Input", |stage| stage.curve("lead", lead).points("beats", lead, beats.iter().copied()));
    model(lead, &beats, &(0..beats.len()).map(log).collect::<Vec<_>>(), trace)
}

pub fn episodes(
    model: Model,
    excerpt: &Excerpt,
    beats: &[Sample],
    clock: &Clock,
    trace: &mut Trace,
) -> Result<Track<Rhythm>> {
    let times: Vec<f64> = beats.iter().map(|&at| clock.seconds(at)).collect();
    if times.len() < FEWEST_BEATS {
        return Ok(Track::default());
    }
    let mut sums = vec![(0.0, 0.0); times.len()];
    for (i, channel) in excerpt.channels.iter().take(MOST_LEADS).enumerate() {
        let untraced = &mut Trace::default();
        let own = logits(model, &channel.squashed(), &times, if i == 0 { &mut *trace } else { untraced })?;
        for ((sum, logit), _) in
            sums.iter_mut().zip(own).zip(&times).filter(|(_, time)| !channel.is_dead(**time, **time))
        {
            *sum = (sum.0 + logit, sum.1 + 1.0_f32);
        }
    }
    let chances: Vec<f32> = sums.into_iter().map(|(sum, count)| sigmoid(sum / count.max(1.0))).collect();
    let listed: Vec<Beat> = beats.iter().map(|&at| Beat::new(at, BeatClass::Normal)).collect();
    let found = atrial_episodes(&listed, &chances, &[], clock);
    trace.stage("Chance of AF", |stage| {
        let (axis, spot) = (excerpt.first().level(), |i: usize| [times[i], chances[i].into()]);
        let inside = (0..beats.len()).filter(|&i| found.at(beats[i]).is_some());
        stage.add("chance", Figure::Line((0..beats.len()).map(spot).collect())).level("threshold", axis, 0.5);
        stage.add("beats in AF", Figure::Marks(inside.map(spot).collect()))
    });
    Ok(found)
}
