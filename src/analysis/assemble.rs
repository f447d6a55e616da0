//! Joins the chunks, and runs the stages that need the whole recording.

use std::sync::Arc;

use super::chunks::Chunk;
use super::plan::{Part, Plan};
use super::{Analysis, lifeless, lulls};
use crate::annotation::{Annotations, Beat, BeatClass, Episode, Origin, Track, WaveTable};
use crate::classify::{self, Case, Cluster, Seen};
use crate::detect::REFRACTORY_S;
use crate::error::Result;
use crate::record::{Clock, Sample, Span};
use crate::rhythm::{RhythmMethod, atrial_episodes, take_in_fringes};

/// Without a signal, a longer gap between beats is lost signal, and no evidence of asystole.
const LONGEST_CREDIBLE_GAP_S: f64 = 10.0;

/// How many of a chunk's first beats the chunk before it has reported already.
pub(super) fn doubled(last: Option<Sample>, beats: &[Sample], clock: &Clock) -> usize {
    last.map_or(0, |last| beats.partition_point(|&at| clock.lasting(at - last) < 0.75 * REFRACTORY_S))
}

/// The chunks side by side, before any beat has its class.
pub struct Joined<'a> {
    /// It holds the wave marks of `auto`.
    pub analysis: Analysis,
    /// The marks of another delineator, where one was chosen.
    chosen_waves: Option<WaveTable>,
    pub observations: Vec<Seen<'a>>,
    pub clusters: Vec<Cluster>,
}

/// The noise of all chunks, and the lulls in it.
fn noise_and_lulls(parts: &[Option<Arc<Part>>], plan: &Plan) -> [Track<()>; 2] {
    let mut noise = Track::default();
    parts.iter().flatten().flat_map(|part| part.noise.all()).for_each(|&(span, ())| noise.paint(span, ()));
    let beats = |span: Span| {
        let [first, last] = [span.start, span.end].map(|at| Chunk::at(plan.layout.seconds(at), &plan.layout).0);
        let count = |part: &Option<Arc<Part>>| {
            let part = part.as_ref().filter(|part| part.findings.overlapping(span).is_empty())?;
            Some(part.beats.iter().filter(|&&at| span.contains(at)).count())
        };
        parts[first..=last].iter().map(count).sum()
    };
    let lulls = lulls::among(&noise, beats, &plan.record.clock);
    [noise.under(&lulls), lulls]
}

/// A chunk that is not there yet counts as pending.
pub fn join<'a>(plan: &Plan, parts: &'a [Option<Arc<Part>>], given: Option<&Annotations>) -> Joined<'a> {
    let clock = &plan.record.clock;
    let slowing = Some(plan.slowing).filter(|&times| times > 1.0);
    let mut analysis = Analysis { settings: plan.settings.clone(), slowing, ..Analysis::default() };
    let found = &mut analysis.found;
    let (mut observations, mut clusters) = (Vec::new(), Vec::new());
    let mut waves = vec![Vec::new(); plan.delineators().len()];
    let mut dead = Track::default();
    // Beats that a file vouches for are not dismissed as noise.
    let [noise, lulls] = if given.is_some() { Default::default() } else { noise_and_lulls(parts, plan) };
    for (index, part) in parts.iter().enumerate() {
        let Some(part) = part else {
            analysis.pending.paint(plan.own(Chunk(index)), ());
            continue;
        };
        let last = found.beats.last().map(|beat| beat.at).filter(|_| given.is_none());
        let new = doubled(last, &part.beats, clock)..part.beats.len();
        for i in new.filter(|&i| lulls.at(part.beats[i]).is_none()) {
            let class = given.and_then(|given| Some(given.beats[given.index_of(part.beats[i])?].class));
            let beat = Beat::new(part.beats[i], class.unwrap_or(BeatClass::Normal));
            found.beats.push(Beat { row: Some(found.beats.len() as u32), ..beat });
            observations.push(Seen::new(&part.observations[i], clusters.len()));
            for (cells, leads) in waves.iter_mut().zip(&part.waves) {
                cells.extend(leads.iter().map(|lead| lead[i]));
            }
        }
        clusters.extend(&part.clusters);
        part.dead.all().iter().for_each(|&(span, ())| dead.paint(span, ()));
        part.findings.all().iter().for_each(|&(span, rhythm)| found.rhythms.paint(span, Episode::auto(rhythm)));
    }
    found.blocked = Some(parts.iter().flatten().flat_map(|part| &part.blocked).copied().collect());
    found.unreadable = noise.under(&dead).under(&analysis.pending).map(|()| Some(Origin::Auto));
    found.rhythms = found.rhythms.without(&found.unreadable);
    if given.is_none() && analysis.pending.all().is_empty() && lifeless::shows_no_heart(found, clock) {
        found.unreadable.paint(clock.whole(), Origin::Auto);
    }
    let table = |cells| WaveTable::new(plan.leads.delineated.iter().map(|lead| lead.0).collect(), cells);
    let mut tables = waves.into_iter().map(table);
    found.waves = tables.next().unwrap_or_default();
    found.join_beats();
    let clusters = classify::join_clusters(&clusters, &mut observations);
    Joined { analysis, chosen_waves: tables.next(), observations, clusters }
}

pub fn assemble(plan: &Plan, parts: &[Option<Arc<Part>>], given: Option<&Annotations>) -> Result<Analysis> {
    let clock = &plan.record.clock;
    let Joined { mut analysis, chosen_waves, observations, clusters } = join(plan, parts, given);
    let found = &mut analysis.found;
    let case = Case::new(found, &observations, clock)?;
    let is_auto = plan.settings.rhythm == RhythmMethod::Auto;
    let atrial = || atrial_episodes(&found.beats, &case.fibrillation, &case.flutter(), clock);
    let (features, atrial) = rayon::join(|| case.features(found, clock), || is_auto.then(atrial));
    if let Some(atrial) = atrial {
        found.rhythms = atrial.map(|rhythm| Some(Episode::auto(rhythm))).under(&found.rhythms);
    }
    case.settle(features, found, &clusters, given.is_some(), clock)?;
    if given.is_none() && plan.settings.rhythm != RhythmMethod::Wavelet {
        take_in_fringes(found, clock);
    }
    if let Some(waves) = chosen_waves {
        found.waves = waves;
    }
    Ok(analysis)
}

/// The analysis of beats that come with no signal.
pub fn from_intervals(plan: &Plan, given: &Annotations) -> Result<Analysis> {
    if plan.settings.rhythm.is_learned() {
        let cause = format!(
            "{} reads the signal, and there is none; auto works from the beats alone",
            super::name_of(&plan.settings.rhythm)
        );
        return Err(crate::error::Error::file(&plan.record.path, cause));
    }
    let clock = &plan.record.clock;
    let mut found =
        Annotations { beats: given.beats.clone(), unreadable: given.unreadable.clone(), ..Annotations::default() };
    let edges: Vec<Sample> =
        [Sample(-1)].into_iter().chain(found.beats.iter().map(|beat| beat.at)).chain([clock.end]).collect();
    for (i, two) in edges.windows(2).enumerate() {
        let longest = if i == 0 || i + 2 == edges.len() { 2.0 } else { LONGEST_CREDIBLE_GAP_S };
        if clock.lasting(two[1] - two[0]) > longest {
            found.unreadable.paint(Span::new(two[0] + 1, two[1]), Origin::Auto);
        }
    }
    found.join_beats();
    let chances = classify::classify_without_signal(&mut found.beats, clock)?;
    found.rhythms = atrial_episodes(&found.beats, &chances, &[], clock).map(|rhythm| Some(Episode::auto(rhythm)));
    Ok(Analysis { settings: plan.settings.clone(), found, ..Analysis::default() })
}

/// The peaks of a fingertip's pulse, as beats.
pub fn from_pulse(record: &crate::record::Record, method: crate::pulse::PulseMethod) -> Result<Analysis> {
    let (reading, clock) = (crate::pulse::Reading::of(record, method)?, &record.clock);
    let beat = |&time: &f64| Beat { template: 1, ..Beat::new(clock.sample(time), BeatClass::Normal) };
    let unreadable = reading.pulseless.iter().map(|&(from, to)| (clock.span(from, to), Origin::Auto)).collect();
    let mut found =
        Annotations { beats: reading.peaks.iter().map(beat).collect(), unreadable, ..Annotations::default() };
    found.join_beats();
    Ok(Analysis {
        settings: super::Settings { pulse: Some(method), ..super::Settings::default() },
        found,
        ..Analysis::default()
    })
}
