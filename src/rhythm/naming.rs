//! Whether ventricular waves are a tachycardia, flutter or fibrillation.

use std::ops::Range;

use super::path::likeliest_runs;
use crate::annotation::Rhythm;
use crate::dsp::{arg_max, power_spectrum};
use crate::excerpt::{Channel, Excerpt};
use crate::network::sigmoid;
use crate::record::{Clock, Signal, Span};

/// Waves are even where they repeat this well, over pieces of this many seconds.
const EVEN: f32 = 0.92;
const PIECE_S: f64 = 3.0;
const FLUTTER_PERIOD_S: f64 = 0.24;
/// Up to this rate a minute, waves that repeat this well are a tachycardia. Faster ones need more for each beat a minute,
/// up to a limit: experts call a nearly even 200 a minute flutter.
const SLOW: (f32, f32) = (165.0, 0.8);
const EVENER: f32 = 0.004;
const EVENEST: f32 = 0.95;
/// The evidence, in summed logits of pieces, that a change into or out of tachycardia must be worth.
const RENAMING: f32 = 6.0;
/// Flutter is nearly a sine wave: this share of its power lies at one frequency.
const PURE: f32 = 0.78;

/// The strongest frequency from 1.5 to 12 Hz, and the share of that band's power within 0.6 Hz of it.
pub fn dominant_frequency(signal: &Signal, range: Range<usize>) -> (f32, f32) {
    const SIZE: usize = 1024;
    let power = power_spectrum(&signal.values[range], SIZE);
    let bin = |hertz: f64| (hertz * SIZE as f64 / signal.rate).round() as usize;
    let band = bin(1.5)..bin(12.0);
    let peak = arg_max(band.clone(), |i| power[i]).unwrap_or(band.start);
    let near: f32 = power[(peak - bin(0.6)).max(band.start)..(peak + bin(0.6) + 1).min(band.end)].iter().sum();
    (peak as f32 * signal.rate as f32 / SIZE as f32, near / power[band].iter().sum::<f32>().max(f32::MIN_POSITIVE))
}

/// A few seconds of ventricular waves.
struct Piece {
    span: Span,
    /// The chance that they are a tachycardia, and their name if they are not.
    tachycardia: f32,
    otherwise: Rhythm,
}

impl Piece {
    /// Even waves are tachycardia or, from 250 a minute, flutter. Uneven ones are fibrillation.
    fn of(excerpt: &Excerpt, from: f64, to: f64, clock: &Clock) -> Self {
        let levels = || excerpt.channels.iter().map(Channel::level);
        let repeating = levels().map(|level| level.repetition(from, to));
        let (period, likeness) = arg_max(repeating, |(_, likeness)| likeness).unwrap_or_default();
        let is_pure = || levels().any(|level| dominant_frequency(level, level.range(from, to)).1 > PURE);
        let needed = (SLOW.1 + EVENER * (60.0 / period as f32 - SLOW.0)).clamp(SLOW.1, EVENEST);
        Self {
            span: clock.span(from, to),
            tachycardia: if period > FLUTTER_PERIOD_S { sigmoid(30.0 * (likeness - needed)) } else { 0.0 },
            otherwise: if likeness > EVEN || is_pure() {
                Rhythm::VentricularFlutter
            } else {
                Rhythm::VentricularFibrillation
            },
        }
    }
}

/// The equal pieces of a stretch, each with a name that does not flicker.
pub fn named(excerpt: &Excerpt, (from, to): (f64, f64), clock: &Clock) -> Vec<(Span, Rhythm)> {
    let count = ((to - from) / PIECE_S).round().max(1.0) as usize;
    let edge = |piece: usize| from + (to - from) * piece as f64 / count as f64;
    let pieces: Vec<Piece> = (0..count).map(|piece| Piece::of(excerpt, edge(piece), edge(piece + 1), clock)).collect();
    let usual_name = |piece: usize| {
        let mut near: Vec<Rhythm> =
            pieces[piece.saturating_sub(2)..(piece + 3).min(count)].iter().map(|piece| piece.otherwise).collect();
        near.sort();
        (pieces[piece].span, near[(near.len() - 1) / 2])
    };
    let mut names: Vec<(Span, Rhythm)> = (0..count).map(usual_name).collect();
    let chances: Vec<f32> = pieces.iter().map(|piece| piece.tachycardia).collect();
    for piece in likeliest_runs(&chances, 0.0, RENAMING).into_iter().flatten() {
        names[piece].1 = Rhythm::VentricularTachycardia;
    }
    names
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::testing::record_of;

    /// The names in 30 s of a sine wave. Its phase wanders by as many radians as `unevenness` gives for each second.
    fn codes(bpm: f64, unevenness: impl Fn(f64) -> f64) -> Vec<&'static str> {
        let value = |t: f64| (TAU * bpm / 60.0 * t + unevenness(t) * (TAU * bpm / 240.0 * t).sin()).sin() as f32;
        let record = record_of(vec![(0..7500_u16).map(|i| value(f64::from(i) / 250.0)).collect()], 250.0);
        let names = named(&Excerpt::read(&record, &[(0, 1.0)], 0.0, 30.0).unwrap(), (0.0, 30.0), &record.clock);
        let mut codes: Vec<_> = names.into_iter().map(|(_, rhythm)| rhythm.code()).collect();
        codes.dedup();
        codes
    }

    #[test]
    fn slower_waves_need_be_less_even_to_be_a_tachycardia() {
        assert_eq!([150.0, 220.0, 280.0].map(|bpm| codes(bpm, |_| 0.0)), [["VT"], ["VT"], ["VFL"]]);
        assert_eq!([150.0, 220.0].map(|bpm| codes(bpm, |_| 0.5)), [["VT"], ["VFL"]]);
    }

    #[test]
    fn a_few_even_seconds_do_not_split_flutter_but_many_do() {
        let even_until = |end: f64| codes(220.0, |t| if (9.0..end).contains(&t) { 0.0 } else { 0.7 });
        assert_eq!((even_until(18.0), even_until(30.0)), (vec!["VFL"], vec!["VFL", "VT"]));
    }
}
