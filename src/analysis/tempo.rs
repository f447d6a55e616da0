//! How much faster than an adult's a heart works. An infant's beats are not only closer: every wave is briefer too. The
//! networks and rules know adults, so they read such a recording slowed down.

use super::{Chunk, ticks};
use crate::annotation::{Point, Waves};
use crate::delineate::Delineator;
use crate::detect::{Trace, clear_beats};
use crate::dsp::median;
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::{Record, Sample};

/// At most so many places of so many seconds are measured, in so many leads.
const PLACES: (usize, f64) = (9, 5.0);
const LEADS: usize = 3;
/// They are slowed by so much, at which the networks can read both an adult and a newborn.
const PROBE: f64 = 1.6;
/// A place needs so many beats.
const FEWEST: usize = 3;
/// The seconds of an adult at rest.
const ADULT_RR: f32 = 0.8;
const ADULT_QRS: f32 = 0.095;
const ADULT_PR: f32 = 0.155;
/// The waves of adults over 100 a minute were up to 1.37 times as brief as those. A pacing spike can pass for a briefer
/// complex, but at a slower rate.
const INFANT: Signs = Signs { brevity: 1.4, rr: 0.6 };
/// Under so many places, noise and hidden P waves move the measure too far for that.
const GLIMPSED: (usize, Signs) = (4, Signs { brevity: 1.55, rr: 0.56 });
/// One place with neither of these signs is an adult's, and ends the search.
const GROWN: Signs = Signs { brevity: 1.15, rr: 0.7 };
/// A PR interval is over so many complexes long. In a ventricular tachycardia the last T wave can pass for a P wave.
const SHORTEST_PR: f32 = 1.2;
/// With no P waves, intervals within this share of their median must fill that share of a place. Fibrillation can pass for
/// beats when it is slowed.
const EVEN: (f32, f32) = (0.1, 0.75);
/// With no P waves, the beats stay this close, so that a tachycardia is not slowed into a sinus rhythm.
const TACHYCARDIA_RR: f32 = 0.42;
/// In these steps a chunk stays a whole number of the networks' steps.
const STEPS: f64 = 5.0;
const MOST: f64 = 2.4;

/// Waves at least so many times as brief as an adult's, and beats under so many seconds apart.
#[derive(Clone, Copy)]
struct Signs {
    brevity: f32,
    rr: f32,
}

/// In the recording's own seconds.
#[derive(Clone, Copy)]
struct Timing {
    rr: f32,
    qrs: f32,
    pr: Option<f32>,
}

/// The median of values that most of them have.
fn usual(all: impl Iterator<Item = Option<f32>> + Clone) -> Option<f32> {
    median(all.clone().flatten()).filter(|_| 2 * all.clone().flatten().count() > all.count())
}

impl Timing {
    /// From this second on. Each wave counts as it is in the lead where it is longest.
    fn at(record: &Record, leads: &[(usize, f32)], from: f64) -> Result<Option<Self>> {
        let (slowed, seconds) = (record.slowed(PROBE), |count: i64| record.clock.lasting(count) as f32);
        let excerpt = Excerpt::read(&slowed, leads, PROBE * from, PROBE * (from + PLACES.1))?.cleaned();
        let beats: Vec<Sample> =
            clear_beats(excerpt.evidence()?).into_iter().map(|time| slowed.clock.sample(time)).collect();
        if beats.len() < FEWEST {
            return Ok(None);
        }
        let delineate = |channel| Delineator::Auto.delineate(channel, &beats, &slowed.clock, &mut Trace::default());
        let marks: Vec<Vec<Waves>> = excerpt.channels.iter().map(delineate).collect::<Result<_>>()?;
        let longest = |from: Point, to: Point| {
            let leads = marks.iter().map(|lead| usual(lead.iter().map(|waves| waves.between(from, to).map(seconds))));
            leads.flatten().reduce(f32::max)
        };
        let intervals: Vec<f32> = beats.array_windows().map(|&[last, next]| seconds(next - last)).collect();
        let (Some(rr), Some(qrs)) = (median(intervals.iter().copied()), longest(Point::QrsOnset, Point::QrsEnd)) else {
            return Ok(None);
        };
        let pr = longest(Point::POnset, Point::QrsOnset).filter(|&pr| pr > SHORTEST_PR * qrs);
        let even: f32 = intervals.iter().filter(|&own| (own / rr - 1.0).abs() < EVEN.0).sum();
        let is_even = even > EVEN.1 * (excerpt.first().seconds() / PROBE) as f32;
        Ok((pr.is_some() || is_even).then_some(Self { rr, qrs, pr }))
    }

    fn of_all(all: &[Self]) -> Option<Self> {
        let middle = |part: fn(&Self) -> Option<f32>| median(all.iter().filter_map(part));
        Some(Self { rr: middle(|one| Some(one.rr))?, qrs: middle(|one| Some(one.qrs))?, pr: middle(|one| one.pr) })
    }

    /// How many times as brief as an adult's the waves are.
    fn brevity(self) -> f32 {
        let qrs = ADULT_QRS / self.qrs;
        self.pr.map_or(qrs, |pr| (qrs * ADULT_PR / pr).sqrt())
    }

    fn slowing(self, needed: Signs) -> f64 {
        let brevity = self.brevity();
        let times = match self.pr {
            _ if brevity < needed.brevity || self.rr > needed.rr => 1.0,
            Some(_) => (brevity * brevity * ADULT_RR / self.rr).cbrt(),
            None => brevity.min(TACHYCARDIA_RR / self.rr),
        };
        ((STEPS * f64::from(times)).round() / STEPS).clamp(1.0, MOST)
    }
}

/// How many times as long the recording should seem to take: one, unless its heart is like an infant's.
pub fn slowing(record: &Record, leads: &[(usize, f32)]) -> Result<f64> {
    let mut all = Vec::<Timing>::new();
    for from in record.places(PLACES) {
        all.extend(Timing::at(record, &leads[..leads.len().min(LEADS)], from)?);
        if all.last().is_some_and(|one| one.brevity() < GROWN.brevity && one.rr > GROWN.rr) {
            return Ok(1.0);
        }
    }
    // The other places can lie in a tachycardia.
    if all.iter().any(|one| one.pr.is_some()) {
        all.retain(|one| one.pr.is_some());
    }
    let needed = if all.len() < GLIMPSED.0 { GLIMPSED.1 } else { INFANT };
    let times = Timing::of_all(&all).map_or(1.0, |timing| timing.slowing(needed));
    // A recorder's ticks are brief and quick too.
    let (from, to) = Chunk(0).with_margins(&record.clock);
    let is_clock = times > 1.0 && ticks::are_in(&Excerpt::read(record, leads, from, to)?.cleaned())?;
    Ok(if is_clock { 1.0 } else { times })
}

#[cfg(test)]
mod tests {
    use crate::analysis::emergencies::{complex, every, p_wave};
    use crate::analysis::{Analysis, Chunk, Control, Settings, analyse, delineate_one};
    use crate::annotation::{BeatClass, Point};
    use crate::compare::Method;
    use crate::detect::{Figure, SLOWING, Values};
    use crate::record::Record;
    use crate::testing::record_of;

    /// Five minutes at 75 a minute with a run of 80 beats at 160, all so many times as fast.
    fn heart(times: f64) -> Record {
        let mut random = fastrand::Rng::with_seed(1);
        let value = |t: f64| match t {
            48.2..78.1 => complex(every(0.375, t - 0.1)) + complex(every(0.375, t - 0.1) + 0.375),
            _ => p_wave(every(0.8, t)) + complex(every(0.8, t)),
        };
        let lead = (0..75_000).map(|i| value(f64::from(i) / 250.0 + 0.4) as f32 + 0.01 * random.f32());
        record_of(vec![lead.collect()], 250.0 * times)
    }

    fn analysed(record: &Record, slowing: f64) -> Analysis {
        let parameters = Values([(SLOWING.name.to_owned(), slowing)].into());
        analyse(record, &Settings { parameters, ..Settings::default() }, &Control::default(), None).unwrap()
    }

    fn counts(analysis: &Analysis) -> [usize; 6] {
        BeatClass::ALL.map(|class| analysis.found.beats.iter().filter(|beat| beat.class == class).count())
    }

    #[test]
    fn an_infants_tachycardia_is_found_as_an_adults_is() {
        let [adult, infant] = [1.0, 2.0].map(|times| analysed(&heart(times), 0.0));
        assert!(adult.slowing.is_none() && infant.describe().ends_with("times as fast as an adult's"));
        assert!(counts(&adult)[1] >= 78, "{:?}", counts(&adult));
        assert_eq!(counts(&infant), counts(&adult));
        let unslowed = analysed(&heart(2.0), 1.0);
        assert!(unslowed.slowing.is_none() && counts(&unslowed) != counts(&adult));
    }

    #[test]
    fn an_adults_sinus_tachycardia_is_not_slowed() {
        let value = |t: f64| p_wave(every(0.45, t)) + complex(every(0.45, t)) + complex(every(0.45, t) + 0.45);
        let record = record_of(vec![(0..7500).map(|i| value(f64::from(i) / 250.0) as f32).collect()], 250.0);
        assert_eq!(analysed(&record, 0.0).slowing, None);
    }

    #[test]
    fn a_slowed_reading_keeps_the_recordings_own_times() {
        let record = heart(2.0);
        let analysis = analysed(&record, 0.0);
        let (beats, waves) = (&analysis.found.beats, &analysis.found.waves);
        let added = delineate_one(&record, &analysis, beats[9].at, &[beats[8].at, beats[10].at]).unwrap()[0].1;
        let [added, own] = [added, waves.of(&beats[9], 0)].map(|one| one.between(Point::POnset, Point::TEnd).unwrap());
        assert!((added - own).abs() <= 2, "{added} {own}");
        let trace = Method(Settings::default()).trace(&record, Chunk(0)).unwrap().0;
        let mut figures = trace.stages.iter().flat_map(|stage| &stage.figures);
        let Some((_, Figure::Marks(spots))) = figures.find(|figure| figure.0 == "beats") else { panic!() };
        assert!((spots[9][0] - record.clock.seconds(beats[9].at)).abs() < 0.01);
    }
}
