//! The steps of a run, a tremor or a toothbrush shake the electrodes in a rhythm of their own, which the networks take for
//! ventricular fibrillation, flutter or beats. A ventricular tachycardia recurs just as well, so the shaking is subtracted
//! only where the patient's own complexes then march through.

use std::ops::Range;

use super::familiar::Familiar;
use crate::detect::clear_beats;
use crate::dsp::{Recurrence, dot, height, join_spans, median, moving_mean, moving_median, runs, sum_by};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt};

/// So many leads are compared.
pub const LEADS: usize = 3;
/// A spell has over these chances of ventricular fibrillation or of noise in every lead, as a mean over a second.
const SUSPECT: (f32, f32) = (0.03, 0.1);
/// It lasts at least so many seconds, goes on over lulls of so many, and reaches so many further.
const SHORTEST_S: f64 = 2.0;
const LULL_S: f64 = 3.0;
const MARGIN_S: f64 = 2.0;
/// In most blocks of so many samples, some lead moves by this share of a complex.
const RESTLESS: (usize, f32) = (40, 0.1);
/// Small differences choose the fellows of the shaking, so that the complexes do not. The complexes choose their own.
const SHAKING: Recurrence = Recurrence { fellows: 9, leads: LEADS, side: 3, slow: 10, most: 0.03 };
const HEART: Recurrence = Recurrence { fellows: 5, leads: LEADS, side: 1, slow: 50, most: 1.0 };
/// Somewhere in a spell, so many samples keep under these shares of their deflection: after the first subtraction, and after
/// the last. Other noise is given up there, before it costs more time.
const WINDOW: usize = 750;
const PROMISING: (f32, f32) = (0.65, 0.45);
/// Complexes march through where so many intervals in a row last under so many samples.
const FEWEST: usize = 4;
const LONGEST: usize = 2000;
/// Each interval keeps under this share of its deflection, and most cycles under the second.
const LEFT: (f32, f32) = (0.8, 0.6);
/// What is subtracted from an interval is under so many times as tall as around it, or it holds the heart's waves too.
const TALLER: f32 = 1.4;
/// So many samples on each side of a beat hold its complex, and its cycle. So many after it hold its T wave.
const COMPLEX: usize = 12;
const CYCLE: usize = 60;
const T_WAVE: usize = 100;
/// A T wave has at least this share of the complex's height, as a mean over so many samples on each side.
const FLATTEST: (f32, usize) = (0.06, 4);
/// The waves keep step with the heart where they correlate by this much between any two cycles, on average.
const IN_STEP: f32 = 0.35;
/// They are a part of the complexes where their slopes correlate with those by this much.
const RELATED: f32 = 0.2;
/// Beats are the same where they are under so many samples apart.
const SAME: usize = 30;
/// The subtraction reaches so many samples past the first and last complex, and fades over half as many on each side.
const BEYOND: usize = 75;

/// A row of samples for each lead, in which the usual complex is one unit tall.
type Leads = Vec<Vec<f32>>;

fn less(leads: &Leads, waves: &Leads) -> Leads {
    let lead = |(lead, waves): (&Vec<f32>, &Vec<f32>)| lead.iter().zip(waves).map(|(own, wave)| own - wave).collect();
    leads.iter().zip(waves).map(lead).collect()
}

/// The share of the deflection in this range that is left `after` a subtraction.
fn left(before: &Leads, after: &Leads, range: Range<usize>) -> f32 {
    let deflection = |lead: &Vec<f32>| sum_by(&lead[range.clone()], |_, value| value.abs());
    let [before, after] = [before, after].map(|leads| leads.iter().take(LEADS).map(deflection).sum::<f32>());
    after / before
}

fn is_promising(before: &Leads, after: &Leads, spell: &Range<usize>, most: f32) -> bool {
    let mut firsts = (spell.start..spell.end.saturating_sub(WINDOW)).step_by(WINDOW / 3);
    firsts.any(|first| left(before, after, first..first + WINDOW) < most)
}

/// The samples in which the electrodes may be shaken.
fn spells(excerpt: &Excerpt) -> Result<Vec<Range<usize>>> {
    let (evidence, level) = (excerpt.evidence()?, excerpt.first().level());
    let axis = &evidence.ventricular_fibrillation;
    let least = |frame: usize| evidence.noise.iter().map(|noise| noise.values[frame]).fold(1.0, f32::min);
    let noise: Vec<f32> = (0..axis.values.len()).map(least).collect();
    let [fibrillation, noise] = [&axis.values, &noise].map(|chances| moving_mean(chances, axis.count(0.5)));
    let found = runs(fibrillation.iter().zip(noise).map(|(&own, noise)| own > SUSPECT.0 || noise > SUSPECT.1));
    let mut spells: Vec<_> = found.into_iter().map(|run| axis.time_of(run.start)..axis.time_of(run.end)).collect();
    join_spans(&mut spells, LULL_S);
    let is_restless = |spell: &Range<f64>| {
        excerpt.channels.iter().take(LEADS).any(|own| {
            let blocks = own.level().values[level.range(spell.start, spell.end)].chunks(RESTLESS.0);
            median(blocks.map(height)).is_some_and(|height| height * own.scale() > RESTLESS.1)
        })
    };
    spells.retain(|spell| spell.end - spell.start >= SHORTEST_S && is_restless(spell));
    join_spans(&mut spells, 2.0 * MARGIN_S);
    Ok(spells.iter().map(|spell| level.range(spell.start - MARGIN_S, spell.end + MARGIN_S)).collect())
}

/// Whether slower waves follow the complexes at these samples. None follow pacing spikes that capture nothing.
fn have_t_waves(channels: &[Channel], beats: &[usize]) -> bool {
    let (mut slow, mut whole) = (0.0, 0.0);
    for channel in channels {
        let value = |at: usize| channel.level().values.get(at.checked_sub(COMPLEX)?).copied();
        let usual = |i: usize| median(beats.iter().filter_map(|at| value(at + i))).unwrap_or(0.0) * channel.scale();
        let wave: Vec<f32> = (0..COMPLEX + T_WAVE).map(usual).collect();
        slow += height(&moving_mean(&wave[2 * COMPLEX..], FLATTEST.1));
        whole += height(&wave);
    }
    slow > FLATTEST.0 * whole
}

/// What recurs in some spells. It may yet be the heart's.
struct Shaking {
    spells: Vec<Range<usize>>,
    waves: Leads,
    /// The leads without the heart's waves, and then without these too.
    before: Leads,
    after: Leads,
}

impl Shaking {
    /// It is sought twice: the second time without the heart that the first has left.
    fn of(excerpt: &Excerpt) -> Result<Option<Self>> {
        let mut spells = spells(excerpt)?;
        if spells.is_empty() {
            return Ok(None);
        }
        let scaled = |own: &Channel| own.level().map(|value| value * own.scale()).values;
        let leads: Leads = excerpt.channels.iter().map(scaled).collect();
        let rest = less(&leads, &SHAKING.of(&leads, &spells));
        spells.retain(|spell| is_promising(&leads, &rest, spell, PROMISING.0));
        if spells.is_empty() {
            return Ok(None);
        }
        let before = less(&leads, &HEART.of(&rest, &spells));
        let waves = SHAKING.of(&before, &spells);
        let after = less(&before, &waves);
        spells.retain(|spell| is_promising(&before, &after, spell, PROMISING.1));
        Ok((!spells.is_empty()).then_some(Self { spells, waves, before, after }))
    }

    /// The samples of the clear beats in its spells.
    fn beats_in(&self, excerpt: &Excerpt) -> Result<Vec<usize>> {
        let beats = clear_beats(excerpt.evidence()?).into_iter().map(|time| excerpt.first().level().index(time));
        Ok(beats.filter(|at| self.spells.iter().any(|spell| spell.contains(at))).collect())
    }

    /// The runs of these beats between which it is subtracted well, and takes neither taller waves nor `lost` beats with it.
    fn marches<'a>(&self, beats: &'a [usize], lost: &[usize]) -> Vec<&'a [usize]> {
        let taken =
            |&[last, next]: &[usize; 2]| self.waves.iter().take(LEADS).map(|lead| height(&lead[last..next])).sum();
        let heights: Vec<f32> = beats.array_windows().map(taken).collect();
        let usual = moving_median(&heights, FEWEST);
        let is_step = |(i, &[last, next]): (usize, &[usize; 2])| {
            next - last < LONGEST
                && self.spells.iter().any(|spell| spell.contains(&last) && spell.contains(&next))
                && !lost.iter().any(|at| (last..next).contains(at))
                && heights[i] < TALLER * usual[i]
                && left(&self.before, &self.after, last..next) < LEFT.0
        };
        let found = runs(beats.array_windows().enumerate().map(is_step)).into_iter().filter(|run| run.len() >= FEWEST);
        let found = found.map(|run| &beats[run.start..=run.end]);
        found.filter(|beats| self.goes_on_through(beats) && !self.keeps_step_with(beats)).collect()
    }

    /// A ventricular rhythm stops for a conducted beat.
    fn goes_on_through(&self, beats: &[usize]) -> bool {
        let cycle = |at: usize| at.saturating_sub(CYCLE)..(at + CYCLE).min(self.waves[0].len());
        median(beats.iter().map(|&at| left(&self.before, &self.after, cycle(at)))).is_some_and(|left| left < LEFT.1)
    }

    /// Whether it is alike around all these beats. The heart's own waves are, and so are ventricular runs between them.
    fn keeps_step_with(&self, beats: &[usize]) -> bool {
        let (mut together, mut apart) = (0.0, 0.0);
        for waves in self.waves.iter().take(LEADS) {
            for place in 0..2 * CYCLE {
                let values = beats.iter().filter_map(|at| waves.get((at + place).checked_sub(CYCLE)?));
                together += values.clone().sum::<f32>().powi(2);
                apart += values.map(|value| value * value).sum::<f32>();
            }
        }
        together - apart > IN_STEP * (beats.len() - 1) as f32 * apart
    }

    /// Whether it has the slopes of the complexes that it has left in these channels.
    fn is_part_of(&self, channels: &[Channel], beats: &[usize]) -> bool {
        let (mut own, mut theirs) = (Vec::new(), Vec::new());
        for (channel, waves) in channels.iter().zip(&self.waves) {
            let (level, step) = (channel.level(), COMPLEX / 2);
            for at in beats.iter().flat_map(|&at| level.around(at, 2 * COMPLEX)).filter(|&at| at >= step) {
                own.push(waves[at] - waves[at - step]);
                theirs.push((level.values[at] - level.values[at - step]) * channel.scale());
            }
        }
        dot(&own, &theirs) > RELATED * (dot(&own, &own) * dot(&theirs, &theirs)).sqrt()
    }

    /// The excerpt without it in these samples.
    fn taken_from(&self, excerpt: &Excerpt, ranges: &[Range<usize>]) -> Excerpt {
        let (mut shares, level) = (vec![0.0; self.waves[0].len()], excerpt.first().level());
        for range in ranges {
            shares[level.around(range.start, BEYOND).start..level.around(range.end, BEYOND).end].fill(1.0);
        }
        let shares = moving_mean(&shares, BEYOND / 2);
        let lead = |(waves, own): (&Vec<f32>, &Channel)| {
            waves.iter().zip(&shares).map(|(wave, share)| wave * share * own.usual).collect()
        };
        excerpt.less(&self.waves.iter().zip(&excerpt.channels).map(lead).collect::<Leads>())
    }
}

/// The excerpt without the shaking, for the analysis. What was recorded stays as it is. Few excerpts need the
/// `familiar` complexes of their first [`LEADS`].
pub fn steadied<'a>(excerpt: Excerpt, familiar: impl FnOnce() -> Result<&'a Familiar>) -> Result<Excerpt> {
    let Some(shaking) = Shaking::of(&excerpt)? else { return Ok(excerpt) };
    let calm = shaking.taken_from(&excerpt, &shaking.spells);
    let (mut beats, compared) = (shaking.beats_in(&calm)?, &calm.channels[..LEADS.min(calm.channels.len())]);
    if shaking.marches(&beats, &[]).is_empty() {
        return Ok(excerpt);
    }
    let (familiar, mut lost) = (familiar()?, shaking.beats_in(&excerpt)?);
    lost.retain(|&at| beats.iter().all(|other| other.abs_diff(at) >= SAME) && familiar.knows(&excerpt.channels, at));
    beats.retain(|&at| familiar.knows(compared, at));
    let marches = shaking.marches(&beats, &lost).into_iter();
    let marches = marches.filter(|beats| have_t_waves(compared, beats) && !shaking.is_part_of(compared, beats));
    let ranges: Vec<Range<usize>> = marches.map(|beats| beats[0]..beats[beats.len() - 1]).collect();
    Ok(if ranges.is_empty() { excerpt } else { shaking.taken_from(&excerpt, &ranges) })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::analysis::emergencies::{complex, every, p_wave, wide};
    use crate::analysis::{Chunk, Settings};
    use crate::annotation::{BeatClass, Rhythm};
    use crate::compare::Method;
    use crate::detect::Figure;
    use crate::dsp::rms;
    use crate::record::Record;
    use crate::testing::{bell, record_of, reviewed};

    fn sinus(t: f64) -> f64 {
        let since = every(0.8, t + 0.1 * (0.9 * t).sin());
        p_wave(since) + complex(since)
    }

    /// At about 170 a minute, and taller than the complexes.
    fn steps(t: f64) -> f64 {
        let phase = TAU * 2.83 * t + 0.8 * (0.5 * t).sin();
        phase.sin() + 0.4 * (2.0 * phase + 1.0).sin() + 0.2 * (3.0 * phase).sin() + 0.1 * (5.0 * phase).sin()
    }

    /// Two minutes, of which the `event` fills the middle 40 s.
    fn around(event: impl Fn(f64) -> f64) -> Record {
        let mut random = fastrand::Rng::with_seed(1);
        let value = |t: f64| if (40.3..80.3).contains(&t) { event(t) } else { sinus(t) } as f32 + 0.01 * random.f32();
        record_of(vec![(0..30_000).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0)
    }

    /// The size of what is subtracted in these seconds.
    fn taken(record: &Record, (from, to): (f64, f64)) -> f32 {
        let read = || Excerpt::read(record, &[(0, 1.2)], 0.0, 120.0).unwrap().cleaned();
        let familiar = Familiar::of(record, &[(0, 1.2)]).unwrap();
        let (all, left) = (read(), steadied(read(), || Ok(&familiar)).unwrap());
        let waves = all.first().standard().zip(&left.first().standard().values, |all, left| all - left);
        rms(&waves.values[waves.range(from, to)])
    }

    #[test]
    fn a_runner_keeps_the_beats_and_the_rhythm_of_one_at_rest() {
        let found = |record: Record| {
            let (review, span) = (reviewed(&record), record.clock.span(43.0, 78.0));
            let classes: Vec<BeatClass> = review.shown().beats_in(span).iter().map(|beat| beat.class).collect();
            (classes, review.shown().rhythms.overlapping(span).iter().map(|own| own.1.rhythm).collect::<Vec<_>>())
        };
        assert_eq!(found(around(|t| sinus(t) + steps(t))), found(around(sinus)));
    }

    #[test]
    fn the_stages_show_the_lead_without_the_steps() {
        let size = |record: Record| {
            let trace = Method(Settings::default()).trace(&record, Chunk(0)).unwrap().0;
            let Figure::Curve(lead) = &trace.stages[0].figures[0].1 else { panic!() };
            rms(&lead.values[lead.range(45.0, 75.0)])
        };
        assert!((size(around(|t| sinus(t) + steps(t))) / size(around(sinus)) - 1.0).abs() < 0.3);
    }

    #[test]
    fn no_beat_is_lost_where_the_steps_end() {
        for end in [70.0, 73.8] {
            let record = around(|t| sinus(t) + steps(t) * (end - t).clamp(0.0, 1.0));
            let beats = |record: &Record| reviewed(record).shown().beats_in(record.clock.span(end, 80.0)).len();
            assert_eq!(beats(&record), beats(&around(sinus)), "{end}");
        }
    }

    #[test]
    fn runs_of_flutter_stay_between_conducted_beats() {
        let mut random = fastrand::Rng::with_seed(1);
        let beats: Vec<f64> =
            std::iter::successors(Some(40.0), |last| Some(last + 0.6 + 0.26 * f64::from(random.u8(4..9))))
                .take(30)
                .collect();
        let heart = |t: f64| {
            let next = beats.partition_point(|&beat| beat < t + 0.2);
            let since = t - beats[next - 1];
            if since < 0.4 { complex(since) } else { 0.7 * (TAU * (since - 0.4) / 0.26).sin() }
        };
        assert!(taken(&around(heart), (42.0, 78.0)) < 1e-6);
    }

    #[test]
    fn a_standstill_is_found_under_the_shaking() {
        let record = around(|t| steps(t) + sinus(t) * f64::from(!(57.3..63.0).contains(&t)));
        assert_eq!(reviewed(&record).shown().rhythm_at(record.clock.sample(60.0)), Some(Rhythm::Asystole));
    }

    #[test]
    fn flutter_stays_alone_and_under_spikes_or_waves_that_are_not_the_patients_own() {
        let spike = |t: f64| bell(every(0.9, t + 0.1 * t.sin()), 0.0, 0.011);
        assert!(taken(&around(|t| steps(t) + sinus(t)), (45.0, 75.0)) > 0.6);
        for others in [&(|_| 0.0) as &dyn Fn(f64) -> f64, &spike, &|t| -sinus(t)] {
            assert!(taken(&around(|t| steps(t) + others(t)), (45.0, 75.0)) < 1e-6);
        }
    }

    #[test]
    fn a_tachycardia_is_not_subtracted_with_the_steps() {
        let heart = |t: f64| if (57.3..63.0).contains(&t) { 3.0 * wide(every(0.353, t) + 0.2) } else { sinus(t) };
        let record = around(|t| steps(t) + heart(t));
        assert!(taken(&record, (45.0, 52.0)) > 0.6 && taken(&record, (58.5, 62.0)) < 1e-6);
    }
}
