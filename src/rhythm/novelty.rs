//! Whether the waves of a gap lie between the beats beside it too. Those of the atria or of a tremor do, however tall they are.
//! Those that set in only where the complexes stop are ventricular, however small.

use std::cell::{LazyCell, OnceCell};
use std::ops::Range;

use super::ebb::band;
use crate::detect::clear_beats;
use crate::dsp::{height, median, moving_median, quantile};
use crate::excerpt::{Channel, Evidence, Excerpt};
use crate::record::Signal;

/// Heights are those of blocks of so many seconds, as shares of the usual complex.
const BLOCK_S: f64 = 0.35;
/// A stir lasts so many seconds, in which most of seven blocks in a row have this height.
const STIR_S: f64 = 2.5;
const STIRRING: f32 = 0.1;
/// So many beats on each side are read, within so many seconds. A side with fewer than these says nothing.
const BESIDE: usize = 8;
const BESIDE_S: f64 = 60.0;
const FEWEST: usize = 3;
/// It is hidden where the excerpt ends within so many seconds.
const HIDDEN_S: f64 = 5.0;
/// A beat reaches so many seconds before and after its mark.
const BEAT_S: (f64, f64) = (0.2, 0.4);
/// The line rests where it is flattest for the first of these seconds, within the second before a beat.
const REST_S: (f64, f64) = (0.16, 0.7);
/// Waves that repeat this well in their first so many seconds may keep step with the beats, as atrial flutter does.
const EVEN: f32 = 0.8;
const FIRST_S: f64 = 12.0;
/// New waves start within so many seconds of a beat. Later ones are those of the convulsion that a standstill brings.
pub const ONSET_S: f64 = 2.0;
/// They have the first height, or the second where they repeat as well as this: atrial flutter can start in a standstill too.
const NEW: (f32, f32) = (0.17, 0.3);
const CLOCKLIKE: f32 = 0.93;
/// Old waves are under this height, and the complexes beside them are so many times as tall. The network sees some beats in
/// fibrillation too.
const OLD: f32 = 0.6;
const TALLER: f32 = 2.0;
/// Beats that are closer than so many seconds leave the line no rest of their own.
const SLOW_S: f32 = 0.6;
/// Waves that outdo the line on the beats by less than this are old, and by more are new.
const UNSURE: Range<f32> = 1.5..2.0;

type Stretch = (f64, f64);

/// The seconds of the beats before a stretch and after it, from there outward.
type Sides = [Vec<f64>; 2];

#[derive(Clone, Copy, PartialEq)]
enum Age {
    Old,
    Unsure,
    New,
}

struct Lead<'a> {
    channel: &'a Channel,
    band: Signal,
    /// Makes heights shares of the usual complex. A long standstill would set the channel's own gain.
    scale: f32,
}

impl Lead<'_> {
    fn sides(&self, beats: &[f64], (from, to): Stretch) -> Sides {
        let is_near = |&time: &f64| (from - BESIDE_S..to + BESIDE_S).contains(&time) && !self.channel.misses_beat(time);
        let near = || beats.iter().copied().filter(is_near);
        let sides: Sides = [
            near().rev().filter(|&time| time < from - BEAT_S.1).take(BESIDE).collect(),
            near().filter(|&time| time > to + BEAT_S.0).take(BESIDE).collect(),
        ];
        sides.map(|side| if side.len() < FEWEST { Vec::new() } else { side })
    }

    /// The deflection of the waves, over what the other beats leave unexplained of those on each side. The likest quarter
    /// counts: ectopy is no unrest, but one beat can have the same waves by chance.
    fn growth(&self, sides: &Sides, (from, to): Stretch) -> [Option<f32>; 2] {
        let part = |from: f64, to: f64| &self.band.values[self.band.range(from, to)];
        let cut = |time: f64| part(time - BEAT_S.0, time + BEAT_S.1);
        let unexplained = |own: &f64| {
            let others = sides.iter().flatten().filter(|other| other.total_cmp(own).is_ne());
            let apart = |&other: &f64| median(cut(*own).iter().zip(cut(other)).map(|(a, b)| (a - b).abs()));
            quantile(others.filter_map(apart), 0.25)
        };
        let own = median(part(from, to).iter().map(|value| value.abs()));
        sides.each_ref().map(|side| Some(own? / median(side.iter().filter_map(unexplained))?))
    }

    /// The height of the line where it rests among the waves, over that among the beats on each side.
    fn unrest(&self, sides: &Sides, (from, to): Stretch) -> [Option<f32>; 2] {
        let rest = |time: f64| rest(self.channel, time);
        let own = median((1..=((to - from) / REST_S.1) as usize).filter_map(|i| rest(from + REST_S.1 * i as f64)));
        sides.each_ref().map(|side| Some(own? / median(side.iter().copied().filter_map(rest))?))
    }

    /// Beside the beats of each side, where it has any. Waves that keep step with those would be explained by them.
    fn ages(&self, sides: &Sides, stretch: Stretch, evenness: f32) -> [Option<Age>; 2] {
        let ratios = if evenness > EVEN { self.unrest(sides, stretch) } else { self.growth(sides, stretch) };
        let is_slow = |side: &[f64]| median(side.array_windows().map(|[a, b]| (a - b).abs() as f32)) > Some(SLOW_S);
        [0, 1].map(|side| {
            ratios[side].map(|ratio| match () {
                () if ratio > UNSURE.end => Age::New,
                () if ratio < UNSURE.start && (evenness <= EVEN || is_slow(&sides[side])) => Age::Old,
                () => Age::Unsure,
            })
        })
    }

    fn height(&self, stretch: Stretch) -> f32 {
        wave_height(self.channel, stretch).map_or(0.0, |height| height * self.scale / self.channel.gain().abs())
    }

    fn stands_out(&self, side: &[f64], waves: f32) -> bool {
        let heights = side.iter().map(|time| self.channel.swing(time - 0.1, time + 0.1) * self.scale);
        median(heights) > Some(TALLER * waves)
    }

    /// For how many seconds of a stretch it keeps moving.
    fn stirring(&self, (from, to): Stretch) -> f64 {
        let blocks = self.band.values[self.band.range(from, to)].chunks_exact(self.band.count(BLOCK_S));
        let heights: Vec<f32> = blocks.map(|block| height(block) * self.scale).collect();
        BLOCK_S * moving_median(&heights, 3).into_iter().take_while(|&height| height > STIRRING).count() as f64
    }
}

/// The height of the line where it rests, shortly before this second.
pub fn rest(channel: &Channel, time: f64) -> Option<f32> {
    let level = channel.level();
    let windows = level.values[level.range(time - REST_S.1, time)].windows(level.count(REST_S.0));
    windows.step_by(4).map(height).reduce(f32::min)
}

/// The height of the waves in a stretch, unless it is flat. The low quantile looks past complexes that stand apart.
pub fn wave_height(channel: &Channel, (from, to): Stretch) -> Option<f32> {
    let level = channel.level();
    quantile(channel.heights(level.values[level.range(from, to)].chunks_exact(level.count(BLOCK_S))), 0.3)
}

/// Nothing is measured until a stretch is asked about.
pub struct Novelty<'a> {
    channels: &'a [Channel],
    evidence: &'a Evidence,
    beats: OnceCell<Vec<f64>>,
    leads: OnceCell<Vec<Lead<'a>>>,
}

impl<'a> Novelty<'a> {
    pub fn of(excerpt: &'a Excerpt, evidence: &'a Evidence) -> Self {
        Self { channels: &excerpt.channels, evidence, beats: OnceCell::new(), leads: OnceCell::new() }
    }

    fn beats(&self) -> &[f64] {
        self.beats.get_or_init(|| clear_beats(self.evidence))
    }

    fn leads(&self) -> impl Iterator<Item = &Lead<'a>> {
        let lead = |channel| Lead { channel, band: band(channel), scale: channel.scale().min(channel.gain().abs()) };
        self.leads.get_or_init(|| self.channels.iter().map(lead).collect()).iter()
    }

    fn evenness(&self, (from, to): Stretch) -> f32 {
        let from = from + BLOCK_S;
        self.leads().map(|lead| lead.band.repetition(from, to.min(from + FIRST_S)).1).fold(0.0, f32::max)
    }

    /// Whether some lead has waves in the stretch that it lacks on the beats before it, and on any after it.
    pub fn is_new(&self, stretch: Stretch) -> bool {
        let last = self.beats().iter().copied().rfind(|&time| time < stretch.0 + BEAT_S.1);
        let evenness = LazyCell::new(|| self.evenness(stretch));
        let is_tall = |height: f32| height > NEW.1 || (height > NEW.0 && *evenness <= CLOCKLIKE);
        let is_new = |lead: &Lead| {
            let ages = lead.ages(&lead.sides(self.beats(), stretch), stretch, *evenness);
            matches!(ages, [Some(Age::New), Some(Age::New) | None])
        };
        last.is_some_and(|last| stretch.0 - last <= ONSET_S)
            && self.leads().any(|lead| is_tall(lead.height(stretch)) && is_new(lead))
    }

    /// Whether every lead has the waves of the stretch on both sides of it too. The excerpt's end can hide one side.
    pub fn is_old(&self, stretch: Stretch) -> bool {
        let evenness = LazyCell::new(|| self.evenness(stretch));
        let beat = &self.evidence.beat;
        let room = [stretch.0 - beat.time_of(0), beat.time_of(beat.values.len()) - stretch.1];
        self.leads().all(|lead| {
            let (sides, waves) = (lead.sides(self.beats(), stretch), lead.height(stretch));
            let ages = LazyCell::new(|| lead.ages(&sides, stretch, *evenness));
            let is_old = |side: usize| lead.stands_out(&sides[side], waves) && ages[side] == Some(Age::Old);
            let is_hidden = |side: usize| sides[side].is_empty() && room[side] < HIDDEN_S;
            waves < OLD && (0..2).any(is_old) && (0..2).all(|side| is_old(side) || is_hidden(side))
        })
    }

    /// The first part of each silence, for as long as some lead keeps moving, where those waves are new.
    pub fn stirs(&self) -> Vec<Stretch> {
        let beat = &self.evidence.beat;
        let stir = |run: Range<usize>| {
            let (from, to) = (beat.time_of(run.start), beat.time_of(run.end));
            let seconds = self.leads().map(|lead| lead.stirring((from, to))).fold(0.0, f64::max);
            (seconds >= STIR_S).then_some((from + 0.15, (from + seconds + BLOCK_S).min(to - 0.15)))
        };
        self.evidence.silences(STIR_S).into_iter().filter_map(stir).filter(|&stretch| self.is_new(stretch)).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::testing::{bell, record_of};

    /// Whether the waves of a gap from 20 to 30 s are new, and old. The heights are those of the waves in it, of the waves
    /// beside it, and of the complexes.
    fn ages([inside, beside, complex]: [f64; 3], wander: f64) -> [bool; 2] {
        let mut random = fastrand::Rng::with_seed(1);
        let mut phase = 0.0;
        let value = |t: f64| {
            phase += TAU * 5.3 / 250.0 + wander * (random.f64() - 0.5);
            let (waves, complex) = if (20.0..30.0).contains(&t) { (inside, 0.0) } else { (beside, complex) };
            (waves / 2.0 * phase.sin() + complex * bell(t % 1.0, 0.5, 0.011) + 0.01 * random.f64()) as f32
        };
        let record = record_of(vec![(0..12_500).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, 50.0).unwrap();
        let novelty = Novelty::of(&excerpt, excerpt.evidence().unwrap());
        novelty.beats.set((0..20).chain(30..50).map(|second| f64::from(second) + 0.5).collect()).unwrap();
        [novelty.is_new((20.0, 30.0)), novelty.is_old((20.0, 30.0))]
    }

    #[test]
    fn new_waves_need_some_height_and_more_where_they_are_even() {
        let uneven = [0.12, 0.25].map(|height| ages([height, 0.0, 1.0], 0.4));
        let even = [0.25, 0.36].map(|height| ages([height, 0.0, 1.0], 0.0));
        assert_eq!([uneven, even], [[[false; 2], [true, false]]; 2]);
    }

    #[test]
    fn waves_are_old_only_beside_beats_that_stand_out_of_them() {
        for wander in [0.0, 0.4] {
            assert_eq!([1.0, 0.1].map(|complex| ages([0.3, 0.3, complex], wander)), [[false, true], [false; 2]]);
        }
    }
}
