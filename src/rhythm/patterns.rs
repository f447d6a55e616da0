//! The rhythms that follow from the classes and timing of beats. A graver rhythm is laid over a milder one.

use std::ops::Range;

use super::Limits;
use crate::annotation::{Annotations, Beat, BeatClass, Episode, Rhythm, Track};
use crate::record::{Clock, Sample, Span};

/// An episode begins and ends this far from its outer beats, or halfway to their neighbours.
const MARGIN_S: f64 = 0.3;
/// A sustained slow or fast rhythm ends only when the rate is back by this many beats a minute.
const HYSTERESIS_BPM: f64 = 3.0;
/// So many pauses among nine intervals are the rhythm itself, and count in its rate.
const STEADY_PAUSES: i64 = 3;
/// So many intervals next to S beats give a rate. Fewer could all be the long ones of a bigeminy.
const FEWEST_ATRIAL: i64 = 7;
/// A pattern must come round this many times.
const CYCLES: usize = 3;

pub type Runs = [Vec<Range<usize>>; BeatClass::ALL.len()];

/// The span of an episode made of these beats.
pub fn span_of(annotations: &Annotations, beats: &Range<usize>, clock: &Clock) -> Span {
    let margin = clock.count(MARGIN_S);
    let reach = |index: usize| annotations.rr(index).map_or(margin, |rr| margin.min(rr / 2));
    let (first, last) = (annotations.beats[beats.start].at, annotations.beats[beats.end - 1].at);
    Span::new(first - reach(beats.start), last + reach(beats.end).max(1)).within(clock.whole())
}

/// The runs of beats of each class but normal, with no break and no asystole inside them.
pub fn class_runs(annotations: &Annotations, limits: &Limits, clock: &Clock) -> Runs {
    let (mut found, longest) = (Runs::default(), clock.count(limits.asystole_s));
    for (index, beat) in annotations.beats.iter().enumerate().filter(|(_, beat)| beat.class != BeatClass::Normal) {
        let runs = &mut found[beat.class as usize];
        match runs.last_mut() {
            Some(run) if run.end == index && annotations.rr(index).is_some_and(|rr| rr < longest) => run.end += 1,
            _ => runs.push(index..index + 1),
        }
    }
    found
}

/// The stretches with no beat, between two beats or from a beat to what is `beatless` for another reason.
pub fn silences(annotations: &Annotations, beatless: &Track<()>, least: i64, clock: &Clock) -> Vec<Span> {
    let times = || annotations.beats.iter().map(|beat| beat.at);
    let gaps = [Sample(0)].into_iter().chain(times()).zip(times().chain([clock.end])).map(|(a, b)| Span::new(a, b));
    let mut found = Vec::new();
    for gap in gaps.filter(|gap| gap.len() >= least) {
        let mut open: Track<()> = [(gap, ())].into_iter().collect();
        beatless.overlapping(gap).iter().for_each(|(span, ())| open.erase(*span));
        found.extend(open.all().iter().map(|(span, ())| *span).filter(|span| span.len() >= least));
    }
    found
}

struct Painter<'a> {
    annotations: &'a Annotations,
    limits: &'a Limits,
    clock: &'a Clock,
    runs: &'a Runs,
}

impl Painter<'_> {
    fn runs(&self, class: BeatClass) -> &[Range<usize>] {
        &self.runs[class as usize]
    }

    fn rate(&self, run: &Range<usize>) -> f64 {
        let beats = &self.annotations.beats;
        60.0 * (run.len() - 1) as f64 / self.clock.lasting(beats[run.end - 1].at - beats[run.start].at)
    }

    fn layer(&self, episodes: impl IntoIterator<Item = (Range<usize>, Rhythm)>) -> Track<Rhythm> {
        episodes.into_iter().map(|(run, rhythm)| (span_of(self.annotations, &run, self.clock), rhythm)).collect()
    }

    /// At each beat, the mean rate of the normal intervals among the nine around it. Stray pauses are left out. Where there
    /// are none, as in an atrial rhythm or bigeminy, the intervals next to S beats give it if they are slow.
    fn sinus_rates(&self) -> impl Iterator<Item = f64> {
        use BeatClass::{Normal, Supraventricular};
        let (annotations, beats) = (self.annotations, &self.annotations.beats);
        let pause_s = self.limits.pause_s.max(2.5);
        let [pause, longest] = [pause_s, pause_s.max(self.limits.asystole_s)].map(|seconds| self.clock.count(seconds));
        let kind_of = move |index: usize| {
            let rr = annotations.rr(index).filter(|&rr| rr < longest)?;
            match [beats[index - 1].class, beats[index].class] {
                [Normal, Normal] => Some((usize::from(rr >= pause), rr)),
                [Normal | Supraventricular, Normal | Supraventricular] => Some((2, rr)),
                _ => None,
            }
        };
        // Of each kind: the shorter normal intervals, the pauses, and those next to S beats.
        let (mut window, mut sums, mut counts) = ([None; 9], [0; 3], [0; 3]);
        let rates = (0..beats.len() + 4).map(move |index| {
            let new = kind_of(index);
            for (interval, sign) in [(new, 1), (std::mem::replace(&mut window[index % 9], new), -1)] {
                if let Some((kind, rr)) = interval {
                    (sums[kind], counts[kind]) = (sums[kind] + sign * rr, counts[kind] + sign);
                }
            }
            let rate = |sum: i64, count: i64| 60.0 * count as f64 / self.clock.lasting(sum);
            let atrial = rate(sums[2], counts[2]);
            if counts[1] >= STEADY_PAUSES {
                rate(sums[0] + sums[1], counts[0] + counts[1])
            } else if counts[0] == 0 && counts[2] >= FEWEST_ATRIAL && atrial < self.limits.tachycardia_bpm {
                atrial
            } else {
                rate(sums[0], counts[0])
            }
        });
        rates.skip(4)
    }

    /// Sinus bradycardia and tachycardia.
    fn sustained(&self) -> Track<Rhythm> {
        let limits = self.limits;
        let kinds =
            [(Rhythm::Bradycardia, limits.bradycardia_bpm, -1.0), (Rhythm::Tachycardia, limits.tachycardia_bpm, 1.0)];
        let shortest = limits.sustained_s.min(0.5 * self.clock.duration());
        // Of each kind: from the first to the last beat past its limit, and the sum of their intervals.
        let mut open: [Option<(Range<usize>, i64)>; 2] = [None, None];
        let mut episodes = Vec::new();
        for (index, rate) in self.sinus_rates().chain([f64::NAN]).enumerate() {
            let rr = self.annotations.rr(index);
            for (open, (rhythm, limit, sign)) in open.iter_mut().zip(kinds) {
                let beyond = (rate - limit) * sign;
                let goes_on = beyond > -HYSTERESIS_BPM && rr.is_some();
                if let Some((run, lasts)) = open.take_if(|_| !goes_on) {
                    episodes.extend((self.clock.lasting(lasts) >= shortest).then_some((run, rhythm)));
                }
                if beyond > 0.0 {
                    let (run, lasts) = open.get_or_insert((index..index, 0));
                    (run.end, *lasts) = (index + 1, *lasts + rr.unwrap_or(0));
                }
            }
        }
        episodes.sort_by_key(|(run, _)| run.start);
        self.layer(episodes)
    }

    fn paced(&self) -> Track<Rhythm> {
        let mut runs = self.runs(BeatClass::Paced).to_vec();
        // One ectopic beat does not end a paced rhythm.
        runs.dedup_by(|later, kept| {
            let joins = later.start == kept.end + 1 && self.annotations.beats[later.start].joined;
            kept.end = if joins { later.end } else { kept.end };
            joins
        });
        self.layer(runs.into_iter().filter(|run| run.len() >= CYCLES).map(|run| (run, Rhythm::Paced)))
    }

    /// A single ventricular beat every second or third beat, among those that are `wanted`.
    fn repeating(&self, wanted: impl Fn(&Beat) -> bool) -> Track<Rhythm> {
        let beats = &self.annotations.beats;
        let singles = self.runs(BeatClass::Ventricular).iter().filter(|run| run.len() == 1).map(|run| run.start);
        let singles: Vec<usize> = singles.filter(|&index| wanted(&beats[index])).collect();
        let every = |period: usize, rhythm: Rhythm| {
            let follows = |a: &usize, b: &usize| b - a == period && beats[a + 1..=*b].iter().all(|beat| beat.joined);
            let chains = singles.chunk_by(follows).filter(|chain| chain.len() >= CYCLES);
            self.layer(chains.map(|chain| (chain[0]..chain[chain.len() - 1] + 1, rhythm)))
        };
        every(3, Rhythm::Trigeminy).under(&every(2, Rhythm::Bigeminy))
    }

    /// Runs of one class that are fast, in whole or for `run_beats` beats together.
    fn fast_runs(&self, class: BeatClass, least_bpm: f64, fast: Rhythm, slow: Option<Rhythm>) -> Track<Rhythm> {
        let least = self.limits.run_beats as usize;
        let episodes = self.runs(class).iter().filter(|run| run.len() >= least).filter_map(|run| {
            let long_burst =
                (run.start..run.end.saturating_sub(least)).any(|i| self.rate(&(i..i + least + 1)) >= least_bpm);
            Some((run.clone(), if long_burst || self.rate(run) >= least_bpm { fast } else { slow? }))
        });
        self.layer(episodes)
    }
}

pub fn rhythms(annotations: &Annotations, runs: &Runs, limits: &Limits, clock: &Clock) -> Track<Rhythm> {
    let painter = Painter { annotations, limits, clock, runs };
    let found =
        |wanted: fn(Rhythm) -> bool| annotations.rhythms.map(|episode| Some(episode.rhythm).filter(|&r| wanted(r)));
    // A tachycardia that the waves show can lack beats, and the ends of that gap are no asystole.
    let beatless =
        annotations.beatless().under(&found(|rhythm| rhythm == Rhythm::VentricularTachycardia).map(|_| Some(())));
    let asystole = silences(annotations, &beatless, clock.count(limits.asystole_s), clock).into_iter();
    let layers = [
        painter.sustained(),
        painter.paced(),
        painter.repeating(|_| true),
        painter.fast_runs(BeatClass::Supraventricular, limits.svt_bpm, Rhythm::SupraventricularTachycardia, None),
        found(Rhythm::is_af),
        painter.fast_runs(
            BeatClass::Ventricular,
            limits.vt_bpm,
            Rhythm::VentricularTachycardia,
            Some(Rhythm::Idioventricular),
        ),
        asystole.map(|span| (Span::new(span.start + 1, span.end), Rhythm::Asystole)).collect(),
        found(|rhythm| rhythm.is_beatless() || rhythm == Rhythm::VentricularTachycardia),
    ];
    let sinus = (!annotations.beats.is_empty()).then_some((clock.whole(), Rhythm::Sinus)).into_iter().collect();
    let track = layers.iter().fold(sinus, |track: Track<Rhythm>, layer| track.under(layer));
    // What graver rhythms leave of a slow or fast stretch can be too short to be an episode.
    let shortest = clock.count(0.5 * limits.sustained_s.min(0.5 * clock.duration()));
    let is_sliver = |span: Span, rhythm: Rhythm| {
        matches!(rhythm, Rhythm::Bradycardia | Rhythm::Tachycardia) && span.len() < shortest
    };
    track
        .all()
        .iter()
        .map(|&(span, rhythm)| (span, if is_sliver(span, rhythm) { Rhythm::Sinus } else { rhythm }))
        .collect()
}

/// Bigeminy and trigeminy where `annotations.rhythms` has atrial fibrillation or flutter.
pub fn within_af(annotations: &Annotations, runs: &Runs, limits: &Limits, clock: &Clock) -> Track<Episode> {
    let painter = Painter { annotations, limits, clock, runs };
    let found = painter.repeating(|beat| annotations.rhythm_at(beat.at).is_some_and(Rhythm::is_af));
    let elsewhere = annotations.rhythms.map(|episode| (!episode.rhythm.is_af()).then_some(()));
    found.without(&elsewhere).map(|rhythm| Some(Episode::auto(rhythm)))
}
