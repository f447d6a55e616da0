//! The heart rate in a video of a fingertip. The video becomes a recording like any other, whose beats are the peaks.

mod auto;
mod published;
#[cfg(test)]
mod tests;
mod uneven;

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::annotation::Annotations;
use crate::dsp::{between, moving_mean, power_spectrum, runs};
use crate::error::{Error, Result};
use crate::formats::colours::{self, Colours, Watcher};
use crate::record::{Lead, Record, Signal};

/// The methods work at this many frames a second. The recording has [`FINER`] samples for each, to place peaks finely.
const RATE: f64 = 30.0;
const FINER: usize = 4;
const LEADS: [&str; 3] = ["Red", "Green", "Blue"];
const SHORTEST_S: f64 = 8.0;
const MINUTE_S: f64 = 60.0;
const MOST_HOURS: f64 = 24.0;
/// Frames further apart than this leave a gap.
const GAP_S: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum PulseMethod {
    /// The best colour, from 40 to 200 a minute, with harmonics taken into account (Isoline's own)
    #[default]
    Auto,
    /// The strongest frequency of green, from 57 to 120 a minute
    Fft,
    /// The peaks of green, in the same band
    Peaks,
}

impl PulseMethod {
    /// The lead that holds its filtered wave.
    fn wave(self) -> usize {
        if self == Self::Auto { 3 } else { 4 }
    }

    /// The leads of a pulse's recording that hold its raw and its filtered wave.
    pub fn leads(self, record: &Record) -> [usize; 2] {
        let chosen =
            LEADS.iter().position(|colour| record.leads[3].name.ends_with(&colour[..1])).filter(|_| self == Self::Auto);
        [chosen.unwrap_or(1), self.wave()]
    }
}

/// Whether a file is to be opened as a pulse. With a unit given, a table of colours is columns of numbers like any other.
pub fn is_meant(path: &Path, said: &crate::formats::TextOptions) -> bool {
    said.unit.is_none() && colours::recognises(path)
}

/// Opens a video, or a table of its frames' colours. `fps` is for a table with no times.
pub fn open(path: &Path, fps: Option<f64>, watcher: Watcher<'_>) -> Result<Record> {
    let mut record = record_of(path, colours::read(path, fps, watcher)?)?;
    record.identity = Some(colours::identity(path)?);
    Ok(record)
}

/// The three colours on an even time axis, and the two filtered waves.
fn record_of(path: &Path, Colours { times, rgb, warning }: Colours) -> Result<Record> {
    if let Some(frame) = times.windows(2).position(|two| two[1] < two[0]) {
        return Err(Error::file(path, format!("the time goes back at frame {}", frame + 2)));
    }
    let (start, last, rate) = (times[0], times.len() - 1, RATE * FINER as f64);
    let seconds = (times[last] - start) * (1.0 + 1.0 / last.max(1) as f64);
    if seconds > MOST_HOURS * 3600.0 {
        return Err(Error::file(
            path,
            format!("this lasts longer than the limit of {MOST_HOURS} hours; times must be in seconds"),
        ));
    }
    let value = |colour: usize, time: f64| {
        let next = times.partition_point(|&frame| frame <= time).min(last);
        let (before, apart) = (next.saturating_sub(1), times[next] - times[next.saturating_sub(1)]);
        let between = between(&[rgb[before][colour], rgb[next][colour]], (time - times[before]) / apart.max(1e-9));
        if apart > GAP_S { f32::NAN } else { between }
    };
    let count = ((seconds * rate).round() as usize).max(1);
    let mut leads: Vec<Vec<f32>> =
        (0..3).map(|colour| (0..count).map(|i| value(colour, start + i as f64 / rate)).collect()).collect();
    let colours = [0, 1, 2].map(|colour| at_frame_rate(leads[colour].clone()));
    let track = auto::Track::of(&colours);
    let chosen = format!("Pulse {}", &LEADS[track.colour][..1]);
    for wave in [track.wave, published::filtered(&colours[1])] {
        leads.push(crate::dsp::resample(&wave.values, 0.0, 1.0 / FINER as f64, count));
    }
    let described =
        LEADS.into_iter().chain([&*chosen, "Band G"]).map(|name| Lead::new(name, rate, "level", count as u64).0);
    let mut record = Record::new(path, crate::record::PULSE_FORMAT, described.collect(), Box::new(leads))?;
    record.warnings.extend(warning);
    Ok(record)
}

fn at_frame_rate(mut values: Vec<f32>) -> Signal {
    crate::dsp::bridge(&mut values);
    Signal { rate: RATE, first: 0, values: moving_mean(&values, FINER / 2).into_iter().step_by(FINER).collect() }
}

fn lead_of(record: &Record, lead: usize) -> Result<Signal> {
    record.samples(lead, 0, record.clock.end.0 as usize).map(at_frame_rate)
}

fn colours_of(record: &Record) -> Result<[Signal; 3]> {
    Ok([lead_of(record, 0)?, lead_of(record, 1)?, lead_of(record, 2)?])
}

/// What one method makes of a recording.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    pub peaks: Vec<f64>,
    /// When each cycle ends, and how long it lasts.
    pub cycles: Vec<(f64, f64)>,
    /// The stretches with no pulse, in seconds.
    pub pulseless: Vec<(f64, f64)>,
    /// Beats a minute, or why there is no number.
    pub bpm: Option<f64>,
    pub reason: Option<String>,
    /// The start and the rate of each minute. A last part that is too short to read is left out.
    pub minutes: Vec<(f64, Option<f64>)>,
    /// Beats a minute, and the filtered wave's amplitude there against its highest.
    pub spectrum: Vec<[f64; 2]>,
}

impl Reading {
    pub fn of(record: &Record, method: PulseMethod) -> Result<Self> {
        let colours = colours_of(record)?;
        // Whichever method counts the pulse, `auto` says where there is one.
        let track = auto::Track::of(&colours);
        let pulseless = runs(track.has_pulse.iter().map(|has| !has)).into_iter();
        let pulseless = pulseless.map(|run| (run.start as f64 / RATE, run.end as f64 / RATE)).collect();
        let (wave, mut peaks) = if method == PulseMethod::Auto {
            (track.wave.clone(), track.peaks())
        } else {
            let wave = published::filtered(&colours[1]);
            (wave.clone(), published::peaks(&wave))
        };
        peaks.retain(|&time| track.has_pulse[wave.index(time)]);
        let is_unbroken = |two: &&[f64]| track.has_pulse[wave.range(two[0], two[1])].iter().all(|has| *has);
        let cycles = peaks.windows(2).filter(is_unbroken).map(|two| (two[1], two[1] - two[0])).collect();
        Ok(Self { peaks, pulseless, ..Self::of_cycles(cycles, &wave, &colours, method) })
    }

    /// The rates that follow from the peaks of a review.
    pub fn corrected(record: &Record, method: PulseMethod, shown: &Annotations) -> Result<Self> {
        let clock = &record.clock;
        let cycle =
            |(i, beat): (usize, &crate::annotation::Beat)| Some((clock.seconds(beat.at), clock.lasting(shown.rr(i)?)));
        let cycles = shown.beats.iter().enumerate().filter_map(cycle).collect();
        Ok(Self::of_cycles(cycles, &lead_of(record, method.wave())?, &colours_of(record)?, method))
    }

    fn of_cycles(cycles: Vec<(f64, f64)>, wave: &Signal, colours: &[Signal; 3], method: PulseMethod) -> Self {
        let duration = wave.time_of(wave.values.len());
        let rate = |from: f64, to: f64| {
            let inside: Vec<f64> =
                cycles.iter().filter(|cycle| (from..to).contains(&cycle.0)).map(|cycle| cycle.1).collect();
            let is_enough = inside.iter().sum::<f64>() >= (0.25 * (to - from).min(MINUTE_S)).max(0.6 * SHORTEST_S);
            (is_enough && duration >= SHORTEST_S).then(|| match method {
                PulseMethod::Auto => 60.0 * inside.len() as f64 / inside.iter().sum::<f64>(),
                PulseMethod::Peaks => published::mean_rate(&inside),
                PulseMethod::Fft => published::strongest_rate(&wave.part(wave.range(from, to))),
            })
        };
        let starts = (0_u32..)
            .map(|minute| f64::from(minute) * MINUTE_S)
            .take_while(|&start| start == 0.0 || start + SHORTEST_S <= duration);
        let minutes: Vec<_> = starts.map(|start| (start, rate(start, (start + MINUTE_S).min(duration)))).collect();
        let weighted = minutes.iter().filter_map(|&(start, bpm)| Some((bpm?, (duration - start).min(MINUTE_S))));
        let (sum, seconds) =
            weighted.fold((0.0, 0.0), |(sum, all), (bpm, seconds)| (sum + bpm * seconds, all + seconds));
        let bpm = (seconds > 0.0).then(|| sum / seconds);
        let reason = bpm.is_none().then(|| why_not(colours, duration));
        Self { cycles, bpm, reason, minutes, spectrum: spectrum(wave), ..Self::default() }
    }
}

fn why_not(colours: &[Signal; 3], duration: f64) -> String {
    let [red, green, blue] = colours.each_ref().map(|colour| crate::dsp::mean(&colour.values));
    match () {
        () if duration < SHORTEST_S => format!("the clip lasts {duration:.1} s, and must last at least {SHORTEST_S} s"),
        () if red.max(green).max(blue) < 5.0 => "the picture is black; turn the phone's light on".to_owned(),
        () if colours.iter().all(|colour| auto::is_still(&colour.values)) => {
            "the picture is still: its colour does not change".to_owned()
        }
        () if red < 1.2 * green.max(blue) => {
            "the picture has no steady rhythm, and is not the red of a lit fingertip; cover the lens with a finger"
                .to_owned()
        }
        () => "the picture changes like noise, with no steady rhythm; rest the finger on the lens, and keep it still"
            .to_owned(),
    }
}

/// The mean over pieces of about half a minute, up to 300 a minute.
fn spectrum(wave: &Signal) -> Vec<[f64; 2]> {
    const SIZE: usize = 2048;
    let mut power = vec![0.0; SIZE / 6];
    for piece in wave.values.chunks(SIZE / 2).map(|piece| power_spectrum(piece, SIZE)) {
        let total = piece.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        power.iter_mut().zip(piece).for_each(|(sum, bin)| *sum += bin / total);
    }
    let top = crate::dsp::extremes(&power).1.max(f32::MIN_POSITIVE);
    power
        .iter()
        .enumerate()
        .map(|(bin, power)| [60.0 * RATE * bin as f64 / SIZE as f64, (power / top).sqrt().into()])
        .collect()
}
