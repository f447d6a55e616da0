//! What the two published models of atrial fibrillation share: their input, and the way from logits to episodes.

use super::atrial_episodes;
use crate::annotation::{Beat, BeatClass, Rhythm, Track};
use crate::detect::{Figure, Trace};
use crate::dsp::{dot, mean};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::network::sigmoid;
use crate::record::{Clock, Sample, Signal};

/// The logits of this many leads are averaged.
const MOST_LEADS: usize = 2;
const FEWEST_BEATS: usize = 3;
/// A beat has the usual shape where these samples around it are this like those of most of the beats to each side.
const COMPLEX: std::ops::Range<i64> = -20..26;
const ALIKE: f32 = 0.75;
const AROUND: usize = 12;
/// A beat that is left out takes the logit of one within this many beats, or else that of a doubtful no.
const REACH: usize = 6;
const UNJUDGED: f32 = -1.5;
/// Added to each logit: fibrillation is rarer in a recording than in training.
const LEANING: f32 = -0.7;

/// Gives a logit for each beat, from a lead, the beats' positions in it, and the logarithms of their intervals.
pub type Model = fn(&Signal, &[usize], &[f32], &mut Trace) -> Result<Vec<f32>>;

/// The beats that end an interval between two of the usual shape. Ventricular ectopy would pass for fibrillation.
fn usual(lead: &Signal, beats: &[usize]) -> Vec<usize> {
    let cut = |&at: &usize| {
        let value = |offset: i64| lead.values[(at as i64 + offset).clamp(0, lead.values.len() as i64 - 1) as usize];
        let values: Vec<f32> = COMPLEX.map(value).collect();
        let level = mean(&values);
        values.into_iter().map(|value| value - level).collect()
    };
    let cuts: Vec<Vec<f32>> = beats.iter().map(cut).collect();
    let is_usual = |(i, own): (usize, &Vec<f32>)| {
        let near = &cuts[i.saturating_sub(AROUND)..(i + AROUND + 1).min(cuts.len())];
        let alike = near.iter().filter(|other| 2.0 * dot(own, other) > ALIKE * (dot(own, own) + dot(other, other)));
        2 * alike.count() > near.len()
    };
    let is_usual: Vec<bool> = cuts.iter().enumerate().map(is_usual).collect();
    (1..beats.len()).filter(|&i| is_usual[i - 1] && is_usual[i]).collect()
}

/// The beats that the model judges in this lead, each with its logit.
pub(super) fn logits(model: Model, lead: &Signal, times: &[f64], trace: &mut Trace) -> Result<Vec<(usize, f32)>> {
    let all: Vec<usize> = times.iter().map(|&time| lead.index(time)).collect();
    let kept = usual(lead, &all);
    let log = |i: usize| ((all[i] - all[i - 1]) as f32 / lead.rate as f32).clamp(0.2, 3.0).ln();
    let (beats, logs): (Vec<usize>, Vec<f32>) = kept.iter().map(|&i| (all[i], log(i))).unzip();
    trace.stage("Input", |stage| stage.curve("lead", lead).points("beats judged", lead, beats.iter().copied()));
    if kept.len() < FEWEST_BEATS {
        return Ok(Vec::new());
    }
    Ok(kept.into_iter().zip(model(lead, &beats, &logs, trace)?).collect())
}

pub fn episodes(
    model: Model,
    excerpt: &Excerpt,
    beats: &[Sample],
    clock: &Clock,
    trace: &mut Trace,
) -> Result<Track<Rhythm>> {
    let times: Vec<f64> = beats.iter().map(|&at| clock.seconds(at)).collect();
    let mut sums = vec![(0.0, 0.0); times.len()];
    for (i, channel) in excerpt.channels.iter().take(MOST_LEADS).enumerate() {
        let untraced = &mut Trace::default();
        let own = logits(model, &channel.squashed(), &times, if i == 0 { &mut *trace } else { untraced })?;
        for (beat, (sum, count)) in sums.iter_mut().enumerate() {
            let next = own.partition_point(|judged| judged.0 < beat);
            let near = own[next.saturating_sub(1)..(next + 1).min(own.len())].iter();
            if let Some((_, logit)) =
                near.filter(|near| near.0.abs_diff(beat) <= REACH).min_by_key(|near| near.0.abs_diff(beat))
            {
                (*sum, *count) = (*sum + logit, *count + 1.0_f32);
            }
        }
    }
    let chances: Vec<f32> = sums
        .into_iter()
        .map(|(sum, count)| sigmoid(if count > 0.0 { sum / count + LEANING } else { UNJUDGED }))
        .collect();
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
