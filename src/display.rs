//! Signals as they are drawn, on screen and on paper: filtered, and thinned to what can be seen.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use crate::detect::{Figure, Stage};
use crate::dsp::{Biquad, Tones, bridge, height, median};
use crate::error::Result;
use crate::record::{Clock, Record, Sample, Signal, Span};

const BASELINE_HZ: f64 = 0.5;
const MUSCLE_HZ: f64 = 35.0;
/// The filters settle within this many seconds of an edge.
const SETTLING_S: f64 = 3.0;
/// A lead is tried at so many places of so many seconds before it counts as flat.
const PLACES: (usize, f64) = (8, 2.0);

/// These change the picture only, never the analysis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Filters {
    pub baseline: bool,
    /// The mains frequency to remove.
    pub mains: Option<u8>,
    pub muscle: bool,
    /// Steady tones of any pitch are measured and subtracted.
    pub tones: bool,
}

impl Default for Filters {
    fn default() -> Self {
        Self { baseline: true, mains: None, muscle: false, tones: false }
    }
}

impl Filters {
    pub fn describe(self) -> String {
        let parts = [
            self.baseline.then(|| format!("{BASELINE_HZ} Hz high-pass")),
            self.mains.map(|hertz| format!("{hertz} Hz notch")),
            self.muscle.then(|| format!("{MUSCLE_HZ} Hz low-pass")),
            self.tones.then(|| "tones removed".to_owned()),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        if parts.is_empty() { "no filter".to_owned() } else { parts.join(", ") }
    }

    /// A stretch of one lead, with NaN where it is invalid. An ECG is filtered with no delay, and centred on zero.
    pub fn read(self, record: &Record, lead: usize, from: f64, to: f64) -> Result<Signal> {
        if !record.leads[lead].is_ecg {
            return record.signal(lead, from, to);
        }
        let margin = if self.baseline { SETTLING_S } else { 0.5 };
        let (mut first, mut last, rate) = (from - margin, to + margin, record.leads[lead].rate);
        let tones = self.tones.then(|| Tones::new(rate, 0.0));
        if let Some(tones) = &tones {
            // Its pieces are whole, and fixed in the recording, so that the line does not shimmer as it moves.
            let hop = tones.hop() as f64 / rate;
            (first, last) = (((first / hop).floor() - 1.0) * hop, ((last / hop).ceil() + 4.0) * hop);
        }
        let raw = record.signal(lead, first, last)?;
        let mut values = raw.values.clone();
        bridge(&mut values);
        if let Some(tones) = tones {
            tones.remove(&mut values, 1, &mut []);
        }
        let filters = [
            self.baseline.then(|| Biquad::high_pass(BASELINE_HZ, raw.rate)),
            self.mains
                .map(f64::from)
                .filter(|hertz| *hertz < 0.49 * raw.rate)
                .map(|hertz| Biquad::notch(hertz, raw.rate, 15.0)),
            (self.muscle && MUSCLE_HZ < 0.49 * raw.rate).then(|| Biquad::low_pass(MUSCLE_HZ, raw.rate)),
        ];
        let values = filters.into_iter().flatten().fold(values, |values, filter| filter.both_ways(values));
        let level = if self.baseline { 0.0 } else { median(values.iter().copied()).unwrap_or(0.0) };
        let values =
            values.iter().zip(&raw.values).map(|(value, raw)| if raw.is_finite() { value - level } else { f32::NAN });
        Ok(raw.with(values.collect()).part(raw.range(from, to)))
    }
}

/// The sorted marks in a span, at least `step` apart. One that is left out lies within one and a half steps of one
/// that is kept.
pub fn thinned(marks: &[Sample], span: Span, step: i64) -> Vec<Sample> {
    let marks = &marks[marks.partition_point(|&at| at < span.start)..marks.partition_point(|&at| at < span.end)];
    // Where marks are thick, the first of each block stands for it. A search would wait for memory at every step.
    let block = (marks.len() / (4 * (span.len() / step).max(1) as usize)).max(1);
    let mut kept: Vec<Sample> = Vec::new();
    for (index, own) in marks.chunks(block).enumerate() {
        let is_thick = marks.get((index + 1) * block).is_some_and(|&next| next - own[0] < step / 2);
        for &at in if is_thick { &own[..1] } else { own } {
            if kept.last().is_none_or(|&last| at - last >= step) {
                kept.push(at);
            }
        }
    }
    kept
}

/// The signal between two times as lines of (seconds, value), broken at invalid samples. Where more samples than
/// `columns` can show fall together, only their lowest and highest are kept.
pub fn polylines(signal: &Signal, from: f64, to: f64, columns: f32) -> Vec<Vec<(f64, f32)>> {
    let size = (((to - from) * signal.rate / f64::from(columns.max(1.0))) as usize).max(1);
    let range = signal.range(from - 1.0 / signal.rate, to + 2.0 / signal.rate);
    // Groups are fixed in the recording, so that the line does not shimmer as it moves.
    let first = range.start.saturating_sub((signal.first + range.start as i64).rem_euclid(size as i64) as usize);
    let mut lines = vec![Vec::with_capacity(2 * (range.len() / size + 2))];
    for (start, group) in (first..).step_by(size).zip(signal.values[first..range.end].chunks(size)) {
        let (mut low, mut high) = ((0, f32::INFINITY), (0, f32::NEG_INFINITY));
        for (i, &value) in group.iter().enumerate() {
            // A branch would be guessed wrong half the time.
            low = (select_unpredictable(value < low.1, i, low.0), if value < low.1 { value } else { low.1 });
            high = (select_unpredictable(value > high.1, i, high.0), if value > high.1 { value } else { high.1 });
        }
        match lines.last_mut() {
            Some(line) if low.1 <= high.1 => {
                let both = [low.0.min(high.0), low.0.max(high.0)].map(|i| (signal.time_of(start + i), group[i]));
                line.extend(both);
                line.truncate(line.len() - usize::from(low.0 == high.0));
            }
            Some(line) if line.is_empty() => {}
            _ => lines.push(Vec::new()),
        }
    }
    lines.retain(|line| line.len() > 1);
    lines
}

/// The colours of the figures of a stage, after the first, which is drawn in ink.
pub const SERIES: [[u8; 3]; 5] = [[213, 74, 0], [0, 114, 178], [0, 140, 102], [184, 88, 150], [166, 124, 0]];

type Spots = Vec<[f64; 2]>;

/// What is seen of a stage. A colour is a place in [`SERIES`], or none for ink.
pub struct Drawing<'a> {
    pub shapes: Vec<(&'a Figure, Option<usize>, Spots)>,
    pub legend: Vec<(&'static str, Option<usize>)>,
    /// The lowest and highest value; never the same.
    pub range: (f64, f64),
}

impl<'a> Drawing<'a> {
    /// Each part of the stage comes with the seconds of it that are seen.
    pub fn of(parts: &[((f64, f64), &'a Stage)], columns: f32) -> Self {
        let (mut shapes, mut legend) = (Vec::new(), Vec::<(&str, Option<usize>)>::new());
        let seconds: f64 = parts.iter().map(|((from, to), _)| to - from).sum();
        for (&(from, to), (name, figure)) in
            parts.iter().flat_map(|(seen, stage)| stage.figures.iter().map(move |figure| (seen, figure)))
        {
            let place = legend.iter().position(|entry| entry.0 == *name).unwrap_or(legend.len());
            let colour = place.checked_sub(1).map(|place| place % SERIES.len());
            legend.extend((place == legend.len()).then_some((*name, colour)));
            let pieces: Vec<Vec<[f64; 2]>> = match figure {
                Figure::Curve(signal) => {
                    let lines = polylines(signal, from, to, columns * ((to - from) / seconds) as f32).into_iter();
                    lines.map(|line| line.into_iter().map(|(time, value)| [time, value.into()]).collect()).collect()
                }
                Figure::Line(spots) | Figure::Threshold(spots) => vec![cut(spots, from, to)],
                Figure::Points(spots) | Figure::Marks(spots) => {
                    vec![spots.iter().copied().filter(|spot| (from..to).contains(&spot[0])).collect()]
                }
            };
            shapes.extend(pieces.into_iter().filter(|spots| !spots.is_empty()).map(|spots| (figure, colour, spots)));
        }
        legend.retain(|entry| !entry.0.is_empty());
        let values = || shapes.iter().flat_map(|shape| &shape.2).map(|spot| spot[1]);
        let (low, high) = (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(0.0));
        Self { range: if low < high { (low, high) } else { (low - 1.0, high + 1.0) }, shapes, legend }
    }
}

/// The part of a line between two times.
fn cut(spots: &[[f64; 2]], from: f64, to: f64) -> Vec<[f64; 2]> {
    let segments = spots.windows(2).filter(|two| two[1][0] > from && two[0][0] < to && two[1][0] > two[0][0]);
    let ends = segments.flat_map(|two| {
        let ([x0, y0], [x1, y1]) = (two[0], two[1]);
        [x0.max(from), x1.min(to)].map(|x| [x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)])
    });
    ends.collect()
}

/// Round clock times between two moments, at most `most` of them, each with its label.
pub fn time_ticks(clock: &Clock, from: f64, to: f64, most: f64) -> Vec<(f64, String)> {
    const STEPS: [f64; 22] = [
        0.02, 0.04, 0.1, 0.2, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0,
        7200.0, 10_800.0, 21_600.0, 43_200.0, 86_400.0,
    ];
    let least = (to - from) / most.max(1.0);
    let step = STEPS.into_iter().find(|step| *step >= least).unwrap_or((least / 86_400.0).ceil() * 86_400.0);
    let label = |time: f64| match clock.time_of_day(time, if step < 0.1 { 2 } else { u32::from(step < 1.0) }) {
        text if step >= 60.0 && text.starts_with("00:00") && clock.time.is_some() => {
            format!("day {}", clock.day(time + 1.0))
        }
        text if step >= 60.0 => text[..text.len() - 3].to_owned(),
        text => text,
    };
    let times =
        (((from.max(0.0) + clock.offset()) / step).ceil() as i64..).map(|tick| tick as f64 * step - clock.offset());
    times.take_while(|time| *time <= to.min(clock.duration())).map(|time| (time, label(time))).collect()
}

/// Up to `most` leads that show a rhythm well: II, V1 and V5 of a twelve-lead recording, and else the first ECG leads.
/// Those that are flat throughout come last, as where only the limbs were wired.
pub fn rhythm_leads(record: &Record, most: usize) -> Vec<usize> {
    let mut leads = record.ecg_leads();
    let has_none = leads.is_empty();
    if has_none {
        leads = (0..record.leads.len()).collect();
    }
    if has_none || leads.len() > 3 {
        let rank =
            |lead: usize| ["II", "V1", "V5"].iter().position(|name| record.leads[lead].name.eq_ignore_ascii_case(name));
        let moves = |lead: usize, from: f64| {
            record.signal(lead, from, from + PLACES.1).is_ok_and(|part| height(&part.values) > 0.0)
        };
        let is_flat = |lead: usize| !record.places(PLACES).into_iter().any(|from| moves(lead, from));
        leads.sort_by_cached_key(|&lead| (is_flat(lead), rank(lead).unwrap_or(3)));
    }
    leads.truncate(most);
    leads
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::rms;
    use crate::testing::{record_of, sine};

    #[test]
    fn thinning_keeps_marks_apart_and_hides_none_that_stands_alone() {
        let mut random = fastrand::Rng::with_seed(0);
        let marks: Vec<Sample> = (0..5000)
            .scan(Sample(0), |at, _| {
                *at = *at + if random.u8(..) == 0 { 900 } else { random.i64(1..6) };
                Some(*at)
            })
            .collect();
        for step in [1, 4, 50, 700] {
            let kept = thinned(&marks, Span::new(Sample(0), marks[4999] + 1), step);
            assert!(kept.windows(2).all(|two| two[1] - two[0] >= step));
            assert!(marks.iter().all(|&at| at - kept[kept.partition_point(|&kept| kept <= at) - 1] <= step + step / 2));
        }
    }

    #[test]
    fn thinning_keeps_a_one_sample_spike_and_a_gap() {
        let mut values = vec![0.0; 10_000];
        values[1234] = 5.0;
        values[5000..6000].fill(f32::NAN);
        let lines = polylines(&Signal { rate: 1000.0, first: 0, values }, 0.0, 10.0, 100.0);
        assert_eq!(lines.len(), 2);
        assert!(lines[0].contains(&(1.234, 5.0)) && lines[0].len() <= 100);
    }

    #[test]
    fn without_its_tone_a_lead_is_clean_at_any_rate_and_the_same_from_wherever_it_is_read() {
        let filters = Filters { tones: true, ..Filters::default() };
        for rate in [128.0, 360.0, 1000.0, 8000.0] {
            let mut random = fastrand::Rng::with_seed(0);
            let mut clean = crate::testing::formula_ecg(30.0, rate).0;
            for value in &mut clean {
                *value += 0.02 * random.f32();
            }
            let noisy =
                sine(16.7, rate, clean.len()).iter().zip(&clean).map(|(wave, value)| value + 0.1 * wave).collect();
            let record = record_of(vec![clean, noisy], rate);
            let read = |filters: Filters, lead, from| filters.read(&record, lead, from, 20.0).unwrap().values;
            let apart =
                |a: &[f32], b: &[f32]| rms(&a.iter().rev().zip(b.iter().rev()).map(|(a, b)| a - b).collect::<Vec<_>>());
            assert!(read(filters, 1, 0.0).iter().all(|value| value.is_finite()), "{rate}");
            let shown = read(filters, 1, 10.0);
            let (left, moved) =
                (apart(&shown, &read(Filters::default(), 0, 10.0)), apart(&shown, &read(filters, 1, 12.7)));
            assert!(left < 0.01 && moved < 1e-4, "{rate}: {left} {moved}");
        }
    }

    #[test]
    fn each_filter_removes_its_own_noise() {
        let none = Filters { baseline: false, ..Filters::default() };
        for (filters, hertz) in [
            (Filters::default(), 0.1),
            (Filters { mains: Some(60), ..none }, 60.0),
            (Filters { muscle: true, ..none }, 90.0),
            (Filters { tones: true, ..none }, 16.7),
        ] {
            let record = record_of(vec![sine(hertz, 500.0, 15_000)], 500.0);
            let left = |filters: Filters| rms(&filters.read(&record, 0, 10.0, 20.0).unwrap().values);
            assert!(left(none) > 0.65 && left(filters) < 0.02, "{filters:?}");
        }
    }

    #[test]
    fn leads_that_were_not_wired_give_way_to_those_that_were() {
        let chosen = |wired: usize| {
            let lead = |i: usize| if i < wired { sine(1.0, 250.0, 2500) } else { vec![0.0; 2500] };
            let mut record = record_of((0..5).map(lead).collect(), 250.0);
            record
                .leads
                .iter_mut()
                .zip(["I", "II", "III", "V1", "V5"])
                .for_each(|(lead, name)| lead.name = name.into());
            rhythm_leads(&record, 3)
        };
        assert_eq!([chosen(5), chosen(3), chosen(0)], [[1, 3, 4], [1, 0, 2], [1, 3, 4]]);
    }
}
