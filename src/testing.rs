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
