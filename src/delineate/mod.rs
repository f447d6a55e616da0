//! The onset, peak and end of P, QRS and T, lead by lead.

mod labelled;
mod wavelet;

use serde::{Deserialize, Serialize};

use crate::annotation::{Point, Waves};
use crate::detect::Trace;
use crate::dsp::{arg_max, mean};
use crate::error::Result;
use crate::excerpt::Channel;
use crate::record::{Clock, Sample};

/// The ST level is read this long after the end of the QRS complex.
const ST_DELAY_S: f64 = 0.06;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Delineator {
    /// A small network that labels each sample (Isoline's own)
    #[default]
    Auto,
    /// Modulus maxima of the wavelet transform
    Wavelet,
    /// Convolutions and a bidirectional LSTM that label each sample
    Bilstm,
}

/// The time in seconds of each [`Point`] of one beat.
#[derive(Debug, Clone, Copy, Default)]
struct Outline([Option<f64>; 11]);

impl Outline {
    fn get(&self, point: Point) -> Option<f64> {
        self.0[point as usize]
    }

    fn set(&mut self, point: Point, time: f64) {
        self.0[point as usize] = Some(time);
    }

    /// Sets a P or T wave from its onset, peak and end.
    fn set_wave(&mut self, wave: Point, times: [f64; 3]) {
        wave.wave().iter().zip(times).for_each(|(&point, time)| self.set(point, time));
    }

    /// Names the peaks of a complex, given with their heights. R is the highest; Q and S are the deepest before and
    /// after it. A complex with no R is a QS, and has a Q only.
    fn name_peaks(&mut self, peaks: &[(f64, f32)]) {
        let r = arg_max(peaks.iter().filter(|peak| peak.1 > 0.0), |peak| peak.1).map(|peak| peak.0);
        let deepest = |after: bool| {
            let side = peaks.iter().filter(|peak| peak.1 < 0.0 && r.is_some_and(|r| peak.0 > r) == after);
            arg_max(side, |peak| -peak.1).map(|peak| peak.0)
        };
        for (point, time) in [(Point::Q, deepest(false)), (Point::R, r), (Point::S, deepest(true))] {
            self.0[point as usize] = time;
        }
    }
}

impl Delineator {
    /// The marks of each beat in one lead.
    pub fn delineate(
        self,
        channel: &Channel,
        beats: &[Sample],
        clock: &Clock,
        trace: &mut Trace,
    ) -> Result<Vec<Waves>> {
        let times: Vec<f64> = beats.iter().map(|&at| clock.seconds(at)).collect();
        let outlines = match self {
            _ if beats.is_empty() => Vec::new(),
            Self::Auto => labelled::outline(channel, &labelled::AUTO, &times, trace)?,
            Self::Bilstm => labelled::outline(channel, &labelled::PUBLISHED, &times, trace)?,
            Self::Wavelet => wavelet::outline(channel, &times),
        };
        let waves = beats.iter().zip(&outlines).enumerate().map(|(i, (&beat, outline))| {
            let mut waves = Waves::NONE;
            if !channel.misses_beat(times[i]) {
                for point in Point::ALL {
                    let at = outline.get(point).map(|time| clock.sample(time)).filter(|&at| clock.whole().contains(at));
                    waves.set(point, at.map(|at| at - beat));
                }
                let level = st_level(channel, outline, outlines.get(i + 1));
                waves.st =
                    level.map_or(Waves::ABSENT, |level| (level * 1000.0).round().clamp(-32_000.0, 32_000.0) as i16);
            }
            waves
        });
        Ok(waves.collect())
    }
}

/// The level after the J point, against the line from this beat's PR segment to the next one's.
fn st_level(channel: &Channel, beat: &Outline, next: Option<&Outline>) -> Option<f64> {
    let signal = channel.standard();
    let level = |time: f64| f64::from(mean(&signal.values[signal.range(time - 0.01, time + 0.01)]));
    let knot = |beat: &Outline| beat.get(Point::QrsOnset).map(|onset| onset - 0.016);
    let (from, to, at) = (knot(beat)?, knot(next?)?, beat.get(Point::QrsEnd)? + ST_DELAY_S);
    let baseline = level(from) + (level(to) - level(from)) * (at - from) / (to - from);
    (from > signal.time_of(3) && at < to && to - from < 2.5).then(|| level(at) - baseline)
}
