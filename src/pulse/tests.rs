use std::f64::consts::TAU;

use super::*;

/// A fingertip at 30 frames a second. Its second wave is so strong that the first harmonic outweighs the pulse.
fn finger(seconds: f64, beats: impl Fn(f64) -> f64, colour: usize) -> Colours {
    let mut random = fastrand::Rng::with_seed(1);
    let times: Vec<f64> = (0..(30.0 * seconds) as usize).map(|frame| frame as f64 / 30.0).collect();
    let frame = |&time: &f64| {
        let mut rgb = [190.0, 60.0, 30.0].map(|level| level + 0.2 * random.f32() + (0.4 * time).sin() as f32);
        rgb[colour] -= (0.8 * (TAU * beats(time)).sin() + 0.6 * (2.0 * TAU * beats(time)).sin()) as f32;
        rgb
    };
    Colours { rgb: times.iter().map(frame).collect(), times, warning: None }
}

fn read(colours: Colours, method: PulseMethod) -> Reading {
    Reading::of(&record_of(Path::new("finger"), colours).unwrap(), method).unwrap()
}

#[test]
fn auto_reads_any_rate_in_any_colour() {
    for (i, bpm) in [40.0, 47.0, 58.0, 75.0, 103.0, 140.0, 171.0, 200.0].into_iter().enumerate() {
        let reading = read(finger(30.0, |time| time * bpm / 60.0, i % 3), PulseMethod::Auto);
        assert!((reading.bpm.unwrap() / bpm - 1.0).abs() < 0.01, "{bpm}: {:?}", reading.bpm);
    }
}

#[test]
fn an_uneven_pulse_is_counted_beat_by_beat() {
    for (shortest, spread) in [(0.65, 0.5), (0.38, 0.6)] {
        count_uneven(shortest, spread);
    }
}

fn count_uneven(shortest: f64, spread: f64) {
    let (mut random, mut colours) = (fastrand::Rng::with_seed(3), finger(60.0, |_| 0.0, 1));
    let beats: Vec<f64> = std::iter::successors(Some(0.0), |last| Some(last + shortest + spread * random.f64()))
        .take_while(|at| *at < 60.0)
        .collect();
    for (rgb, time) in colours.rgb.iter_mut().zip(&colours.times) {
        let wave = |since: f64| (1.0 + (since / 0.04 - 3.0).tanh()) * (-2.0 * since).exp();
        rgb[1] -= beats.iter().filter(|at| *at < time).map(|at| wave(time - at)).sum::<f64>() as f32;
    }
    let (reading, bpm) = (read(colours, PulseMethod::Auto), 60.0 * (beats.len() - 1) as f64 / beats[beats.len() - 1]);
    assert!(
        (reading.bpm.unwrap() / bpm - 1.0).abs() < 0.02 && reading.peaks.len() + 5 > beats.len(),
        "{:?}",
        reading.pulseless
    );
}

#[test]
fn the_published_methods_read_a_rate_in_their_band() {
    for method in [PulseMethod::Fft, PulseMethod::Peaks] {
        assert!((read(finger(40.0, |time| time * 1.5, 1), method).bpm.unwrap() - 90.0).abs() < 1.0);
    }
}

#[test]
fn each_minute_has_its_own_rate_or_none() {
    let mut colours = finger(180.0, |time| time + time * time / 600.0, 1);
    colours.rgb[1800..3600].fill([90.0, 100.0, 110.0]);
    let minutes = read(colours, PulseMethod::Auto).minutes;
    assert_eq!(
        minutes.iter().map(|minute| minute.1.map(f64::round)).collect::<Vec<_>>(),
        [Some(66.0), None, Some(90.0)]
    );
}

#[test]
fn no_pulse_gives_the_reason_and_no_number() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut clip = |seconds: f64, levels: [f32; 3], noise: f32, memory: f32| {
        let (mut colours, mut drift) = (finger(seconds, |_| 0.0, 0), [0.0; 3]);
        for rgb in &mut colours.rgb {
            drift = drift.map(|old| memory * old + noise * (random.f32() - 0.5));
            *rgb = [0, 1, 2].map(|colour| levels[colour] + drift[colour]);
        }
        colours
    };
    for method in [PulseMethod::Auto, PulseMethod::Fft, PulseMethod::Peaks] {
        for (colours, reason) in [
            (finger(5.0, |time| time, 1), "must last at least"),
            (clip(0.04, [200.0, 50.0, 20.0], 0.0, 0.0), "must last at least"),
            (clip(30.0, [200.0, 50.0, 20.0], 0.0, 0.0), "still"),
            (clip(30.0, [2.0; 3], 0.5, 0.0), "black"),
            (clip(130.0, [200.0, 50.0, 20.0], 4.0, 0.0), "noise"),
            (clip(130.0, [120.0; 3], 3.0, 0.97), "cover the lens"),
        ] {
            let reading = read(colours, method);
            assert!(
                reading.bpm.is_none() && reading.reason.as_ref().unwrap().contains(reason),
                "{reason}: {:?}",
                reading.reason
            );
        }
    }
}
