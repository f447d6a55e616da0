//! Generated signals and records for tests.

use std::path::Path;

use proptest::test_runner::{Config, RngSeed};

use crate::analysis::{Control, Settings, analyse};
use crate::formats::demo;
use crate::record::{Lead, Record};
use crate::review::Review;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

pub fn sine(hertz: f64, rate: f64, count: usize) -> Vec<f32> {
    (0..count).map(|i| (std::f64::consts::TAU * hertz * i as f64 / rate).sin() as f32).collect()
}

pub fn bell(time: f64, centre: f64, width: f64) -> f64 {
    (-((time - centre) / width).powi(2) / 2.0).exp()
}

/// The first `seconds` of the demo's three leads, at any rate.
pub fn demo_leads(seconds: f64, rate: f64) -> Vec<Vec<f32>> {
    let record = demo(seconds).unwrap();
    let lead = |lead| record.signal(lead, 0.0, seconds).unwrap().values;
    (0..3).map(|i| crate::dsp::resample(&lead(i), 0.0, 250.0 / rate, (seconds * rate) as usize)).collect()
}

pub fn record_of(leads: Vec<Vec<f32>>, rate: f64) -> Record {
    let lead = |(i, values): (usize, &Vec<f32>)| Lead::new(&format!("ECG{i}"), rate, "mV", values.len() as u64).0;
    Record::new(Path::new("generated"), "test", leads.iter().enumerate().map(lead).collect(), Box::new(leads)).unwrap()
}

pub fn reviewed(record: &Record) -> Review {
    Review::of_analysis(record, analyse(record, &Settings::default(), &Control::default(), None).unwrap())
}

/// Writes leads as a WFDB record in format 16, and gives its header.
pub fn write_wfdb(folder: &Path, name: &str, leads: &[Vec<f32>], rate: f64) -> std::path::PathBuf {
    let frames = (0..leads[0].len()).flat_map(|i| leads.iter().map(move |lead| (lead[i] * 1000.0).round() as i16));
    std::fs::write(folder.join(format!("{name}.dat")), frames.flat_map(i16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    let lines =
        (0..leads.len()).map(|i| format!("{name}.dat 16 1000/mV 16 0 0 0 0 ECG{i}\n")).collect::<Vec<_>>().concat();
    let header = folder.join(format!("{name}.hea"));
    std::fs::write(&header, format!("{name} {} {rate} {} 08:00:00 02/03/2026\n{lines}", leads.len(), leads[0].len()))
        .unwrap();
    header
}

/// A table of a minute in converter counts, with a standstill from 20 to 40 s.
pub fn write_counts(folder: &Path) -> std::path::PathBuf {
    let mut lead = formula_ecg(60.0, 250.0).0;
    lead[5000..10_000].copy_from_slice(&sine(7.0, 250.0, 5000).iter().map(|value| 0.01 * value).collect::<Vec<_>>());
    let rows = lead.iter().enumerate().map(|(i, mv)| format!("{},{:.0}\n", 4 * i, 2048.0 + 400.0 * mv));
    let path = folder.join("counts.csv");
    std::fs::write(&path, "time (ms),ECG (counts)\n".to_owned() + &rows.collect::<String>()).unwrap();
    path
}

/// A record at 1000 Hz with no signal, and its review, from beats such as `"N800 V500 N1100*3"`: each a class, the
/// milliseconds before it, and how often it is repeated.
pub fn beats_only(script: &str) -> (Record, Review) {
    use crate::annotation::{Beat, BeatClass};
    let mut analysis = crate::analysis::Analysis::default();
    let mut at = crate::record::Sample(0);
    for word in script.split_whitespace() {
        let (rr, times) = word[1..].split_once('*').unwrap_or((&word[1..], "1"));
        for _ in 0..times.parse().unwrap() {
            at = at + rr.parse::<i64>().unwrap();
            analysis.found.beats.push(Beat::new(at, BeatClass::of_symbol(&word[..1]).unwrap()));
        }
    }
    let mut record = record_of(Vec::new(), 1000.0);
    record.clock.end = at + 500;
    let review = Review::of_analysis(&record, analysis);
    (record, review)
}

/// The codes of the rhythms that a review shows, in order.
pub fn rhythm_codes(review: &Review) -> String {
    review.shown().rhythms.all().iter().map(|(_, episode)| episode.rhythm.code()).collect::<Vec<_>>().join(" ")
}

/// An ECG from a formula, with uneven intervals and a wide beat now and then, and the times of its beats.
/// `training/agreement.py` has the same formula.
pub fn formula_ecg(seconds: f64, rate: f64) -> (Vec<f32>, Vec<f64>) {
    let beat = |k: i64| 0.5 + 0.8 * k as f64 + 0.08 * (1.7 * k as f64).sin();
    let value = |time: f64| {
        let near = ((time - 0.5) / 0.8).round() as i64;
        let shape = |k: i64| {
            let bell = |centre: f64, width: f64| bell(time - beat(k), centre, width);
            let width = if k % 11 == 5 { 0.02 } else { 0.011 };
            0.12 * bell(-0.17, 0.022) + bell(0.0, width) - 0.25 * bell(3.0 * width, width) + 0.25 * bell(0.27, 0.045)
        };
        ((near - 1).max(0)..=near + 1).map(shape).sum::<f64>() + 0.1 * (1.3 * time).sin() + 0.004 * (173.0 * time).sin()
    };
    let values = (0..(seconds * rate) as usize).map(|i| value(i as f64 / rate) as f32).collect();
    (values, (0..=2 * seconds as i64).map(beat).take_while(|time| *time < seconds).collect())
}

/// The input of `training/agreement.py`.
pub fn formula_excerpt() -> crate::excerpt::Excerpt {
    crate::excerpt::Excerpt::read(&record_of(vec![formula_ecg(62.0, 250.0).0], 250.0), &[(0, 1.0)], 0.0, 62.0).unwrap()
}

/// Compares a model's output with what that script stored: about 200 of its values, evenly spread.
pub fn assert_agrees(model: &str, ours: &[f32]) {
    let mut all: std::collections::HashMap<String, Vec<f32>> =
        serde_json::from_str(include_str!("../tests/fixtures/agreement.json")).unwrap();
    let (theirs, ours): (_, Vec<f32>) =
        (all.remove(model).unwrap(), ours.iter().copied().step_by((ours.len() / 200) | 1).collect());
    let (worst, (low, high)) =
        (ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max), crate::dsp::extremes(&theirs));
    assert!(ours.len() == theirs.len() && worst < 0.002 * (high - low), "{model}: {worst} in {low} to {high}");
}
