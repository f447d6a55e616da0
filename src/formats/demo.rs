//! A generated three-lead day. Only the plan of its beats is kept; the signal is drawn as it is read.

use std::f64::consts::TAU;
use std::path::Path;

use jiff::civil::{date, time};

use crate::error::Result;
use crate::record::{Lead, Record, Source};

const RATE: f64 = 250.0;
const HOUR: f64 = 3600.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Scene {
    Sinus,
    Exercise,
    Bigeminy,
    Trigeminy,
    Vt,
    Svt,
    Fibrillation,
    Pause,
    Noise,
    LeadsOff,
}

/// What happens when: start and length in seconds.
const SCRIPT: [(f64, f64, Scene); 14] = [
    (40.0, 20.0, Scene::Bigeminy),
    (100.0, 4.0, Scene::Vt),
    (1.5 * HOUR, 1200.0, Scene::Exercise),
    (3.1 * HOUR, 45.0, Scene::Noise),
    (4.2 * HOUR, 14.0, Scene::Svt),
    (5.3 * HOUR, 180.0, Scene::Bigeminy),
    (7.0 * HOUR, 5400.0, Scene::Fibrillation),
    (9.6 * HOUR, 7.0, Scene::Vt),
    (11.0 * HOUR, 120.0, Scene::Trigeminy),
    (12.2 * HOUR, 420.0, Scene::LeadsOff),
    (17.7 * HOUR, 1.5, Scene::Pause),
    (19.4 * HOUR, 1.5, Scene::Pause),
    (21.0 * HOUR, 900.0, Scene::Fibrillation),
    (23.2 * HOUR, 30.0, Scene::Noise),
];

fn scene_at(t: f64) -> Scene {
    SCRIPT.iter().find(|(start, length, _)| (*start..start + length).contains(&t)).map_or(Scene::Sinus, |entry| entry.2)
}

/// A bell: its time from the R peak, its width, and its height in each lead in millivolts.
type Bell = (f64, f64, [f64; 3]);

const SINUS_P: &[Bell] = &[(-0.165, 0.021, [0.14, 0.06, 0.09])];
const ECTOPIC_P: &[Bell] = &[(-0.135, 0.017, [-0.1, 0.08, -0.05])];
const NARROW: &[Bell] = &[
    (-0.026, 0.007, [-0.09, 0.2, -0.11]),
    (0.0, 0.0105, [1.15, -0.3, 1.5]),
    (0.026, 0.01, [-0.24, -0.85, -0.28]),
    (0.22, 0.055, [0.12, 0.05, 0.14]),
    (0.28, 0.036, [0.24, 0.08, 0.3]),
];
const WIDE: [&[Bell]; 2] = [
    &[(-0.02, 0.022, [0.7, -0.5, 0.5]), (0.018, 0.024, [1.3, -1.3, 1.1]), (0.26, 0.06, [-0.55, 0.5, -0.45])],
    &[(-0.03, 0.018, [0.25, 0.6, 0.3]), (0.015, 0.027, [-1.3, 1.1, -1.0]), (0.25, 0.06, [0.5, -0.4, 0.4])],
];

struct Planned {
    at: f64,
    p: &'static [Bell],
    complex: &'static [Bell],
    /// How much later than at 60 a minute the T wave comes.
    stretch: f64,
}

fn plan(seconds: f64) -> Vec<Planned> {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut beats, mut t, mut owed, mut usual) = (Vec::new(), 0.0, 0.0, 0.8);
    let mut effort: f64 = 0.0;
    while t < seconds {
        let (scene, count) = (scene_at(t), beats.len());
        effort += (f64::from(u8::from(scene == Scene::Exercise)) - effort) * 0.004;
        let sleep = (-((t / HOUR - 18.5) / 3.2).powi(4)).exp();
        let rate = 76.0 - 21.0 * sleep + 52.0 * effort + 4.0 * (t / 1300.0).sin() + 2.5 * (t / 170.0).sin();
        let sinus =
            60.0 / rate * (1.0 + 0.02 * (t * TAU / 4.1).sin() + 0.015 * (t * TAU / 11.0).sin() + 0.012 * random.f64());
        let chance = if owed > 0.0 { 1.0 } else { random.f64() };
        let ectopic = match scene {
            Scene::Bigeminy => count % 2 == 0,
            Scene::Trigeminy => count % 3 == 0,
            _ => chance < 0.006 || count == 6,
        };
        let (rr, p, complex) = match scene {
            Scene::Vt => (0.35, &[][..], WIDE[0]),
            Scene::Svt => (0.36, ECTOPIC_P, NARROW),
            Scene::Fibrillation => (0.38 + 0.3 * (random.f64() + random.f64().powi(3) * 1.5), &[][..], NARROW),
            Scene::Pause => (2.4 + random.f64(), SINUS_P, NARROW),
            _ if ectopic => (0.6 * sinus, &[][..], WIDE[usize::from(chance < 0.001)]),
            _ if chance < 0.009 => (0.66 * sinus, ECTOPIC_P, NARROW),
            _ => (sinus + owed, SINUS_P, NARROW),
        };
        owed = if p.is_empty() && scene != Scene::Fibrillation { 0.4 * sinus } else { 0.0 };
        usual += (rr.min(1.2) - usual) * 0.3;
        t += rr;
        beats.push(Planned { at: t, p, complex, stretch: usual.sqrt() });
    }
    beats
}

/// Noise from -1 to 1 that depends on nothing but its place.
fn noise(lead: usize, index: u64) -> f64 {
    fastrand::Rng::with_seed(index * 3 + lead as u64).f64() * 2.0 - 1.0
}

/// Smooth noise that turns about `hertz` times a second.
fn drift(lead: usize, t: f64, hertz: f64) -> f64 {
    let (whole, part) = ((t * hertz) as u64, (t * hertz).fract());
    noise(lead, whole) + (noise(lead, whole + 1) - noise(lead, whole)) * part * part * (3.0 - 2.0 * part)
}

struct Heart(Vec<Planned>);

impl Source for Heart {
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()> {
        out.fill(0.0);
        let (from, to) = (first as f64 / RATE, (first + out.len() as u64) as f64 / RATE);
        let near = &self.0[self.0.partition_point(|beat| beat.at < from - 1.0)..];
        for beat in near.iter().take_while(|beat| beat.at < to + 1.0) {
            let breath = 1.0 + 0.05 * (beat.at * TAU / 4.1).sin();
            for &(delay, width, heights) in beat.p.iter().chain(beat.complex) {
                let centre = beat.at + if delay > 0.1 { delay * beat.stretch } else { delay };
                let index = |t: f64| ((t * RATE) as u64).clamp(first, first + out.len() as u64);
                for i in index(centre - 4.0 * width)..index(centre + 4.0 * width) {
                    let distance = (i as f64 / RATE - centre) / width;
                    out[(i - first) as usize] += (breath * heights[lead] * (-0.5 * distance * distance).exp()) as f32;
                }
            }
        }
        for (value, index) in out.iter_mut().zip(first..) {
            let t = index as f64 / RATE;
            let rest = 0.008 * noise(lead, index) + 0.06 * drift(lead, t, 0.4);
            let artefact = || 0.8 * drift(lead, t, 2.3) + 0.3 * drift(lead, t, 9.0) + 0.15 * noise(lead, index + 7);
            *value = match scene_at(t) {
                Scene::Fibrillation => *value + (rest + [0.04, 0.07, 0.02][lead] * drift(lead, t, 15.0)) as f32,
                Scene::Exercise => *value + (2.5 * rest) as f32,
                Scene::Noise => *value + (artefact() * [0.3, 1.0, 0.5][lead]) as f32,
                Scene::LeadsOff => artefact() as f32,
                _ => *value + rest as f32,
            };
        }
        Ok(())
    }
}

/// The first `seconds` of the day.
pub fn demo(seconds: f64) -> Result<Record> {
    let leads = ["II", "V1", "V5"].map(|name| Lead::new(name, RATE, "mV", (seconds * RATE) as u64).0);
    let mut record =
        Record::new(Path::new("synthetic-demo"), "synthetic", leads.into(), Box::new(Heart(plan(seconds))))?;
    (record.clock.date, record.clock.time) = (Some(date(2026, 1, 5)), Some(time(8, 30, 0, 0)));
    (record.synthetic, record.files) = (true, Vec::new());
    Ok(record)
}
