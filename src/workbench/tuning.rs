//! Picks the examples of `mw-knn` and the parameters of `knn-pso`, from annotated records.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::compare::{Finding, Reference};
use crate::detect::{self, Trace, Values, mw_knn};
use crate::dsp::arg_max;
use crate::error::Result;
use crate::excerpt::{Excerpt, usual_amplitude};
use crate::formats::{self, OpenOptions};
use crate::record::{Clock, Sample};

const EXAMPLES_PER_CLASS: usize = 300;
/// For each class of window, the least and most seconds from its middle to the nearest beat.
const OFFSETS_S: [(f64, f64); 4] = [(0.11, f64::INFINITY), (0.05, 0.075), (-0.075, -0.05), (-0.012, 0.012)];
const PARTICLES: usize = 16;
const ROUNDS: usize = 16;
/// The constriction coefficients of Clerc and Kennedy.
const INERTIA: f64 = 0.7298;
const PULL: f64 = 1.496;

/// Some minutes of one lead, and their reference.
struct Piece {
    excerpt: Excerpt,
    reference: Reference,
    clock: Clock,
}

/// The first `seconds` of each ECG lead of each record.
fn pieces(folder: &Path, seconds: f64) -> Result<Vec<Piece>> {
    let of_record = |path: PathBuf| {
        let record = formats::open(&path, &OpenOptions::default())?;
        let marks = formats::read_marks(&crate::analysis::annotation_file(&record, "atr")?, &record)?;
        let (reference, clock) = (Reference::of_marks(&marks, &record.clock), record.clock);
        let piece = |lead: usize| {
            let excerpt = Excerpt::read(&record, &[(lead, usual_amplitude(&record, lead)?)], 0.0, seconds)?;
            Ok(Piece { excerpt, reference: reference.clone(), clock })
        };
        record.ecg_leads().into_iter().map(piece).collect::<Result<Vec<_>>>()
    };
    Ok(formats::records_in(folder)?
        .into_iter()
        .map(of_record)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect())
}

/// Writes windows of each class, drawn at random.
pub fn examples(folder: &Path, out: &Path) -> Result<()> {
    let mut classes = [const { Vec::new() }; 4];
    for Piece { excerpt, reference, clock } in pieces(folder, 300.0)? {
        let rows = mw_knn::rows(excerpt.first(), &Values::default());
        let ([left, right], beats) = (mw_knn::lit_pixels(&rows), reference.marks(Finding::Beats));
        for (i, time) in (0..rows.values.len()).map(|i| (i, rows.time_of(i))) {
            let next = beats.partition_point(|&at| clock.seconds(at) < time);
            let near =
                beats[next.saturating_sub(1)..(next + 1).min(beats.len())].iter().map(|&at| clock.seconds(at) - time);
            let Some(offset) = arg_max(near, |offset| -offset.abs() as f32) else { continue };
            let fits = |(class, (least, most)): (usize, (f64, f64))| {
                (least..most).contains(&if class == 0 { offset.abs() } else { offset })
            };
            if let Some(class) = OFFSETS_S.into_iter().enumerate().position(fits) {
                classes[class].push([left.values[i], right.values[i]]);
            }
        }
    }
    let mut random = fastrand::Rng::with_seed(0);
    formats::write_whole(out, |out| {
        writeln!(out, "class,left,right")?;
        for (name, windows) in mw_knn::CLASSES.iter().zip(classes) {
            for [left, right] in random.choose_multiple(windows, EXAMPLES_PER_CLASS) {
                writeln!(out, "{name},{left},{right}")?;
            }
        }
        Ok(())
    })
}

#[derive(Clone)]
struct Particle {
    /// Each parameter as a share of its range.
    place: Vec<f64>,
    speed: Vec<f64>,
    best: (usize, Vec<f64>),
}

/// Searches for the parameters with the fewest missed and false beats, and prints them.
pub fn swarm(folder: &Path, detector: &str, seconds: f64) -> Result<()> {
    let (detector, mut pieces, mut random) =
        (detect::find(detector)?, pieces(folder, seconds)?, fastrand::Rng::with_seed(0));
    let values = |place: &[f64]| {
        let parameters = detector.parameters().iter().zip(place);
        Values(parameters.map(|(p, share)| (p.name.to_owned(), p.min + share * (p.max - p.min))).collect())
    };
    let mut errors = |place: &[f64]| -> Result<usize> {
        let count = |piece: &mut Piece| {
            let times = detector.detect(&piece.excerpt, &values(place), &mut Trace::default())?;
            let found: Vec<Sample> = times.into_iter().map(|time| piece.clock.sample(time)).collect();
            let agreement =
                piece.reference.compare(Finding::Beats, &found, piece.clock.span(1.0, seconds - 1.0), &piece.clock);
            Ok(agreement.missed.len() + agreement.extra.len())
        };
        pieces.par_iter_mut().map(count).sum()
    };
    let size = detector.parameters().len();
    let mut scattered = |_| Particle {
        place: (0..size).map(|_| random.f64()).collect(),
        speed: vec![0.0; size],
        best: (usize::MAX, Vec::new()),
    };
    let (mut particles, mut leader): (Vec<Particle>, _) =
        ((0..PARTICLES).map(&mut scattered).collect(), (usize::MAX, Vec::new()));
    for round in 1..=ROUNDS {
        for Particle { place, speed, best } in &mut particles {
            let own = errors(place)?;
            for record in [&mut *best, &mut leader].into_iter().filter(|record| own < record.0) {
                *record = (own, place.clone());
            }
            for k in 0..size {
                speed[k] = INERTIA * speed[k]
                    + PULL * (random.f64() * (best.1[k] - place[k]) + random.f64() * (leader.1[k] - place[k]));
                place[k] = (place[k] + speed[k]).clamp(0.0, 1.0);
            }
        }
        eprintln!("round {round}: {} missed or false", leader.0);
    }
    for (name, value) in values(&leader.1).0 {
        println!("{name}={value:.3}");
    }
    Ok(())
}
