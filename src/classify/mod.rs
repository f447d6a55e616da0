//! Signal quality, templates, beat classes and doubt.

mod aberrant;
mod atrial;
mod chain;
mod cluster;
mod context;
mod dominant;
mod doubt;
mod fusion;
mod hindsight;
mod intervals;
mod joined;
mod jumps;
mod kin;
pub mod likeness;
mod locked;
mod marching;
mod neighbours;
mod observe;
mod onset;
mod origin;
mod overlay;
mod paced;
mod peers;
mod premature;
mod prolonged;
pub mod quality;
mod reset;
mod sawtooth;
mod shape;
mod sinus;
mod strange;
mod template;
mod unlocked;
mod waterfall;

pub use atrial::p_wave_shown;
pub use cluster::Cluster;
use intervals::Intervals;
pub use joined::{Seen, join_clusters};
pub use observe::{Observation, observe};
pub use shape::LEADS as SHAPE_LEADS;

use crate::annotation::{Annotations, Beat, BeatClass, Rhythm};
use crate::dsp::{arg_max, median};
use crate::error::Result;
use crate::network::sequence::{self, Judged, Row};
use crate::network::sigmoid;
use crate::record::{Clock, Span};

/// Added to the logit of fibrillation where intervals are all the evidence.
const INTERVAL_LEANING: f32 = 1.28;
/// The chance of flutter or fibrillation where its waves are seen.
const SURE: f32 = 0.99;
/// A beat within this many seconds of an end of the signal has lost a part of its complex.
const CUT_OFF_S: f64 = 0.06;

fn normalised(odds: [f32; 5]) -> [f32; 5] {
    let scale = odds.iter().sum::<f32>().recip();
    odds.map(|odd| odd * scale)
}

fn likeliest(chances: [f32; 5]) -> BeatClass {
    BeatClass::ALL[arg_max(0..5, |class| chances[class]).unwrap_or(0)]
}

fn sure_where<T: Copy>(is_seen: &[bool], chances: Vec<T>, sure: T) -> Vec<T> {
    chances.into_iter().zip(is_seen).map(|(chance, &is_seen)| if is_seen { sure } else { chance }).collect()
}

/// Whether a blocked P wave was found in the interval before this beat.
fn holds_blocked_p(found: &Annotations, beat: usize) -> bool {
    beat > 0 && !found.blocked_in(Span::new(found.beats[beat - 1].at, found.beats[beat].at)).is_empty()
}

/// An early beat in fibrillation is normal. Gives those that were S.
fn excuse(chances: &mut [[f32; 5]], in_af: &[bool]) -> Vec<usize> {
    let mut excused = Vec::new();
    for (i, chances) in chances.iter_mut().enumerate().filter(|&(i, _)| in_af[i]) {
        excused.extend((chances[1] > chances[0]).then_some(i));
        chances[0] += std::mem::take(&mut chances[1]);
    }
    excused
}

/// A complex that is cut off by an end of the readable signal looks unlike all others, which does not make it ventricular.
fn unclassify_cut_beats(found: &mut Annotations, clock: &Clock) {
    let reach = clock.count(CUT_OFF_S);
    let edges = found.unreadable.all().iter().flat_map(|(span, _)| [span.start, span.end]);
    for edge in edges.chain([clock.whole().start, clock.end]) {
        let near = found.range(Span::new(edge - reach, edge + reach));
        for beat in &mut found.beats[near] {
            if matches!(beat.class, BeatClass::Ventricular | BeatClass::Fusion) {
                beat.class = BeatClass::Unknown;
            }
        }
    }
}

/// What the whole recording says of each beat, before its class is settled.
pub struct Case<'a> {
    seen: &'a [Seen<'a>],
    intervals: Intervals,
    irregularity: Vec<f32>,
    steady_p: Vec<f32>,
    p_waves: Vec<f32>,
    /// See [`atrial::p_share`].
    p_shares: Vec<f32>,
    /// The logarithm of each interval over those between the normal beats near it.
    prematurity: Vec<f32>,
    /// Whether each beat lies in flutter whose waves are locked to the complexes.
    locked: Vec<bool>,
    /// The chance of atrial fibrillation or flutter at each beat.
    pub fibrillation: Vec<f32>,
}

impl<'a> Case<'a> {
    pub fn new(found: &Annotations, seen: &'a [Seen<'a>], clock: &Clock) -> Result<Self> {
        let timing = || {
            let intervals = Intervals::of(&found.beats, clock);
            let ventricular = seen.iter().map(|seen| likeliest(seen.chances) == BeatClass::Ventricular);
            let irregularity = intervals.fibrillation(ventricular, Judged::BesideSignal);
            (intervals, irregularity)
        };
        let marks = || (atrial::steady_p_waves(found, clock), atrial::p_waves(found, seen));
        let ((intervals, irregularity), (steady_p, p_waves)) = rayon::join(timing, marks);
        let prematurity = intervals.prematurity(|i| seen[i].chances[0]);
        let (irregularity, locked) = (irregularity?, locked::sustained(seen));
        let (p_shares, fibrillation) =
            (found.beats.iter().map(|beat| atrial::p_share(found, beat)).collect(), Vec::new());
        let case =
            Self { seen, intervals, irregularity, steady_p, p_waves, p_shares, prematurity, locked, fibrillation };
        Ok(Self { fibrillation: case.weigh_fibrillation(), ..case })
    }

    pub fn atrial_evidence(&self) -> [Vec<f32>; 5] {
        atrial::evidence(self)
    }

    fn weigh_fibrillation(&self) -> Vec<f32> {
        let shown = |i: usize| self.p_shares[i].max(self.steady_p[i]);
        let late_p = atrial::after_pauses(shown, self.seen, &self.intervals);
        let mut fibrillation = atrial::fibrillation(&self.atrial_evidence(), &late_p);
        // A paroxysm hides its P waves too, but it is regular. So can fibrillation be, for a few seconds.
        let mut chances: Vec<[f32; 5]> = self.seen.iter().map(|seen| seen.chances).collect();
        for run in hindsight::paroxysms(&mut chances, &self.intervals.seconds(), &vec![false; self.seen.len()]) {
            let unsteadiness = median(self.intervals.steps[run.start + 1..run.end].iter().map(|step| step.abs()));
            if run.len() >= 6
                && unsteadiness.is_some_and(|step| step < intervals::REGULAR_STEP)
                && !atrial::surrounds(&fibrillation, &run)
            {
                fibrillation[run].fill(0.0);
            }
        }
        let unlocked = unlocked::sustained(self.seen);
        sure_where(&self.locked, sure_where(&unlocked, fibrillation, SURE), SURE)
    }

    /// The chance of flutter at each beat: where it is that or fibrillation, and right beside such an episode.
    pub fn flutter(&self) -> Vec<[f32; 2]> {
        sure_where(&self.locked, atrial::flutter(self.seen, &self.irregularity, &self.intervals), [SURE; 2])
    }

    pub fn features(&self, found: &Annotations, clock: &Clock) -> Vec<Row> {
        context::features(self, found, clock)
    }

    /// The P waves tell whether the runs between long intervals are the sinus node's.
    fn revise_atrial_runs(
        &self,
        chances: &mut [[f32; 5]],
        found: &Annotations,
        in_af: &[bool],
        blocked: &[bool],
        clock: &Clock,
    ) {
        let (seen, intervals) = (self.seen, &self.intervals);
        let delay = |i: usize| atrial::p_delay(found, &found.beats[i], clock);
        let is_blocked = |i: usize| holds_blocked_p(found, i);
        dominant::Beats { seen, intervals, in_af, delay: &delay, is_blocked: &is_blocked }.find_focus(chances);
        let is_excused = |i: usize| (i - 1..=i + 1).any(|i| in_af[i] || blocked[i] || !found.beats[i].joined);
        premature::lean(chances, &intervals.logs, is_excused);
        sinus::between_blocks(chances, seen, intervals, |i| blocked[i]);
        sinus::in_surges(chances, seen, intervals);
    }

    /// Gives each beat its class (unless `keep_classes`), doubt and template, given its [`Self::features`]
    /// and the rhythms found so far.
    pub fn settle(
        &self,
        features: Vec<Row>,
        found: &mut Annotations,
        clusters: &[Cluster],
        keep_classes: bool,
        clock: &Clock,
    ) -> Result<()> {
        let mut logits = sequence::context(&features)?;
        drop(features);
        waterfall::blend(&mut logits, self.seen);
        let blocked = sinus::blocked_intervals(&self.intervals.logs, |i| holds_blocked_p(found, i));
        hindsight::lasting_rates(&mut logits, &self.intervals.logs, &self.intervals.levels, &blocked);
        let in_af: Vec<bool> =
            found.beats.iter().map(|beat| found.rhythm_at(beat.at).is_some_and(Rhythm::is_af)).collect();
        let mut chances = kin::chances(&logits, self.seen, &in_af);
        let excused = excuse(&mut chances, &in_af);
        let rr = self.intervals.seconds();
        chain::smooth(&mut chances, self.seen, &self.intervals.steps);
        hindsight::wide_tachycardias(&mut chances, found, self.seen, &rr, &self.steady_p, clock);
        hindsight::after_interpolated(&mut chances, &self.prematurity);
        hindsight::paroxysms(&mut chances, &rr, &in_af);
        hindsight::narrow_tachycardias(&mut chances, &rr, &self.steady_p, &in_af);
        self.revise_atrial_runs(&mut chances, found, &in_af, &blocked, clock);
        hindsight::sinus_tachycardias(&mut chances, self.seen, &self.intervals.logs, &self.intervals.levels);
        origin::compare_runs(&mut chances, self.seen, clusters, &rr, &self.steady_p, &in_af);
        let apart = |one: usize, other: usize| clusters[one].shape.complex_distance(&clusters[other].shape);
        prolonged::find_foci(&mut chances, self, clusters, &in_af, apart);
        origin::find_underlying_rhythms(&mut chances, self.seen, &rr);
        origin::find_blocked_bundles(&mut chances, self.seen, &rr, &self.steady_p);
        let (intervals, is_joined) = (&self.intervals, |i: usize| found.beats[i].joined);
        let aberrant =
            aberrant::Beats { seen: self.seen, intervals, in_af: &in_af, is_joined: &is_joined, apart: &apart }
                .conduct(&mut chances);
        paced::find(&mut chances, self.seen, intervals, apart);
        marching::find(&mut chances, self.seen, &self.intervals.logs);
        for (span, _) in
            found.rhythms.all().iter().filter(|(_, episode)| episode.rhythm == Rhythm::VentricularTachycardia)
        {
            chances[found.range(*span)]
                .iter_mut()
                .for_each(|chances| hindsight::overrule(chances, BeatClass::Ventricular));
        }
        fusion::find(&mut chances, self.seen, &self.prematurity, &in_af);
        for ((beat, seen), &chances) in found.beats.iter_mut().zip(self.seen).zip(&chances) {
            beat.class = if keep_classes { beat.class } else { likeliest(chances) };
            beat.likeness = (255.0 * (1.0 - seen.stray.sqrt())) as u8;
        }
        if !keep_classes {
            unclassify_cut_beats(found, clock);
        }
        doubt::assess(
            &mut found.beats,
            self,
            &doubt::Settled { chances: &chances, logits: &logits, in_af: &in_af, aberrant: &aberrant },
        );
        template::assign(&mut found.beats, self.seen, clusters);
        // The review shows them as normal for as long as the reader lets their episode stand.
        for i in excused {
            if !keep_classes && found.beats[i].class == BeatClass::Normal {
                found.beats[i].class = BeatClass::Supraventricular;
            }
        }
        Ok(())
    }
}

/// For beats that come with their classes and no signal, each class is one template. Gives the chance of atrial
/// fibrillation at each beat.
pub fn classify_without_signal(beats: &mut [Beat], clock: &Clock) -> Result<Vec<f32>> {
    for beat in beats.iter_mut() {
        beat.template = beat.class as u32 + 1;
    }
    let ventricular = beats.iter().map(|beat| beat.class == BeatClass::Ventricular);
    Ok(Intervals::of(beats, clock)
        .fibrillation(ventricular, Judged::Alone)?
        .into_iter()
        .map(|logit| sigmoid(logit + INTERVAL_LEANING))
        .collect())
}
