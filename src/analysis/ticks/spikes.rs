//! A pacemaker that does not sense fibrillation goes on pacing into it, and the networks would take its spikes for an even
//! rhythm. Steady complexes under a tremor look much the same, but they are broader, and T waves follow them.

use super::brief::steepest_if_brief;
use super::{LAG, Ticks, shape};
use crate::annotation::Rhythm;
use crate::classify::quality;
use crate::dsp::{Cadence, mean};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt, RATE};
use crate::record::Clock;
use crate::rhythm::ventricular_episodes;

/// A tick starts nothing where the lines after so many on each side have under this share of their power in common. A line
/// starts so many samples after its tick.
const FREE: (usize, f32) = (6, 0.3);
const TAIL: usize = 20;
/// That holds at each of these scales, in samples. The longer one shows a T wave through coarse atrial fibrillation.
const SCALES: [usize; 2] = [5, 45];
/// Fibrillation under spikes lasts for so many seconds.
const FIBRILLATION_S: f64 = 10.0;

/// The share of their power that these lines have in common, in the steps between means of so many samples.
fn shared(lines: &[&[f32]], scale: usize) -> f32 {
    let (mut common, mut all) = (0.0, f32::MIN_POSITIVE);
    for middle in (scale..=lines.first().map_or(0, |line| line.len().saturating_sub(scale))).step_by(LAG) {
        let steps = lines.iter().map(|line| mean(&line[middle..middle + scale]) - mean(&line[middle - scale..middle]));
        let (sum, squares) = steps.fold((0.0, 0.0), |(sum, squares), step| (sum + step, squares + step * step));
        common += sum * sum;
        all += lines.len() as f32 * squares;
    }
    common / all
}

fn is_long(ticks: usize, clock: &Cadence) -> bool {
    ticks as f64 * clock.period >= FIBRILLATION_S * RATE
}

/// The ticks that no wave follows in any lead, if they are brief.
fn idle(Ticks { clock, is_there }: &Ticks, channels: &[Channel]) -> Option<Ticks> {
    let length = (clock.period as usize).checked_sub(2 * TAIL).filter(|length| *length > TAIL)?;
    let is_free = |tick: usize, channel: &Channel| {
        let line = |tick: usize| channel.level().values.get(clock.at(tick) as usize + TAIL..)?.get(..length);
        let lines: Vec<&[f32]> = (tick.saturating_sub(FREE.0)..=tick + FREE.0).filter_map(line).collect();
        SCALES.iter().all(|&scale| shared(&lines, scale) < FREE.1)
    };
    let is_idle = |tick: usize| is_there[tick] && channels.iter().all(|channel| is_free(tick, channel));
    let is_there: Vec<bool> = (0..is_there.len()).map(is_idle).collect();
    let clock = Cadence { seen: (0..is_there.len()).filter(|&tick| is_there[tick]).collect(), ..*clock };
    let are_brief = || steepest_if_brief(channels, |channel| shape(channel, &clock)).is_some();
    (is_long(clock.seen.len(), &clock) && are_brief()).then_some(Ticks { clock, is_there })
}

/// The excerpt without those of these ticks that are idle spikes, if fibrillation is left under them.
pub fn fibrillating(excerpt: &Excerpt, ticks: &Ticks, clock: &Clock) -> Result<Option<Excerpt>> {
    let Some(spikes) = idle(ticks, &excerpt.channels) else { return Ok(None) };
    let quiet = excerpt.less(&excerpt.channels.iter().map(|channel| spikes.waves(channel)).collect::<Vec<_>>());
    let episodes = ventricular_episodes(&quiet, &quality::restless(&quiet)?, clock)?;
    let rhythm = |&tick: &usize| episodes.at(clock.sample(quiet.first().level().time(spikes.clock.at(tick))));
    let hiding = spikes.clock.seen.iter().filter_map(rhythm).filter(|(_, rhythm)| *rhythm != Rhythm::Asystole).count();
    Ok(is_long(hiding, &spikes.clock).then_some(quiet))
}
