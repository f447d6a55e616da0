//! Compares annotations with a reference, by ANSI/AAMI EC57.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::annotation::{Annotations, Beat, BeatClass, Mark, Rhythm, Track};
use crate::dsp::runs;
use crate::measure::rounded;
use crate::record::{Clock, Sample, Span};

/// A mark within this many seconds of the reference is the same beat.
const WINDOW_S: f64 = 0.15;
const EPISODES: [(&str, &[Rhythm]); 6] = [
    ("AF", &[Rhythm::AtrialFibrillation]),
    ("AFL", &[Rhythm::AtrialFlutter]),
    ("AF+AFL", &[Rhythm::AtrialFibrillation, Rhythm::AtrialFlutter]),
    ("SVT", &[Rhythm::SupraventricularTachycardia]),
    ("VT", &[Rhythm::VentricularTachycardia]),
    ("VF+VFL", &[Rhythm::VentricularFibrillation, Rhythm::VentricularFlutter]),
];
const RUNS: [(&str, std::ops::Range<usize>); 3] =
    [("couplets", 2..3), ("short runs", 3..6), ("long runs", 6..usize::MAX)];

/// The counts behind one sensitivity and one positive predictivity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Counts {
    pub reference: f64,
    /// Of the reference, how much was found.
    pub found: f64,
    pub reported: f64,
    /// Of what was reported, how much is true.
    pub correct: f64,
}

impl Counts {
    fn of([reference, found, reported, correct]: [usize; 4]) -> Self {
        Self { reference: reference as f64, found: found as f64, reported: reported as f64, correct: correct as f64 }
    }

    pub fn se(&self) -> Option<f64> {
        (self.reference > 0.0).then(|| rounded(100.0 * self.found / self.reference, 2))
    }

    pub fn ppv(&self) -> Option<f64> {
        (self.reported > 0.0).then(|| rounded(100.0 * self.correct / self.reported, 2))
    }
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |a, b| Self {
            reference: a.reference + b.reference,
            found: a.found + b.found,
            reported: a.reported + b.reported,
            correct: a.correct + b.correct,
        })
    }
}

/// Counts by the name of the statistic.
pub type Score = Vec<(String, Counts)>;

/// For each reference time, the test time that it pairs with: one to one within the window, the closest first.
pub fn pair(reference: &[Sample], test: &[Sample], clock: &Clock) -> Vec<Option<usize>> {
    let window = (WINDOW_S * clock.rate + 1e-9) as i64;
    let mut near = Vec::new();
    for (i, &at) in reference.iter().enumerate() {
        let candidates =
            (test.partition_point(|&t| t < at - window)..test.len()).take_while(|&j| test[j] <= at + window);
        near.extend(candidates.map(|j| ((test[j] - at).abs(), i, j)));
    }
    near.sort_unstable();
    let (mut partners, mut taken) = (vec![None; reference.len()], vec![false; test.len()]);
    for (_, i, j) in near {
        if partners[i].is_none() && !taken[j] {
            (partners[i], taken[j]) = (Some(j), true);
        }
    }
    partners
}

/// The stretches of ventricular flutter or fibrillation that the reference brackets, ends included.
pub fn bracketed(marks: &[Mark], end: Sample) -> Track<()> {
    let brackets: Vec<Mark> = marks.iter().filter(|mark| mark.symbol == "[" || mark.symbol == "]").cloned().collect();
    Annotations::from_marks(&brackets, end + 1)
        .rhythms
        .all()
        .iter()
        .map(|(span, _)| (Span::new(span.start, span.end + 1), ()))
        .collect()
}

/// Scores all that comes after `start`. A mostly paced record is left out of the class statistics.
pub fn score(reference_marks: &[Mark], test_marks: &[Mark], start: Sample, clock: &Clock) -> Score {
    let [reference, test] = [reference_marks, test_marks].map(|marks| Annotations::from_marks(marks, clock.end + 1));
    let skipped = bracketed(reference_marks, clock.end);
    let [truth, said] = [&reference, &test].map(|side| -> Vec<Beat> {
        side.beats.iter().copied().filter(|beat| beat.at >= start && skipped.at(beat.at).is_none()).collect()
    });
    let [truth_times, said_times] = [&truth, &said].map(|beats| beats.iter().map(|beat| beat.at).collect::<Vec<_>>());
    let partners = pair(&truth_times, &said_times, clock);
    let mut table = BTreeMap::<(BeatClass, BeatClass), usize>::new();
    for (beat, partner) in truth.iter().zip(&partners) {
        if let Some(j) = *partner {
            *table.entry((beat.class, said[j].class)).or_default() += 1;
        }
    }
    let paired = partners.iter().flatten().count();
    let mut score = vec![("beats".to_owned(), Counts::of([truth.len(), paired, said.len(), paired]))];
    let count = |beats: &[Beat], class: BeatClass| beats.iter().filter(|beat| beat.class == class).count();
    let is_paced = 2 * count(&truth, BeatClass::Paced) > truth.len();
    let unjudged = [BeatClass::Paced, BeatClass::Unknown, BeatClass::Fusion];
    for (class, excused) in [(BeatClass::Ventricular, &unjudged[..]), (BeatClass::Supraventricular, &unjudged[..2])] {
        let called = |truly: BeatClass| table.get(&(truly, class)).copied().unwrap_or(0);
        let reported = count(&said, class) - excused.iter().map(|&truly| called(truly)).sum::<usize>();
        let mut rows = vec![("beats", Counts::of([count(&truth, class), called(class), reported, called(class)]))];
        rows.extend(RUNS.map(|(name, lengths)| {
            let ((reference, found), (reported, correct)) = (
                run_matches(&truth, &said, class, &lengths, clock),
                run_matches(&said, &truth, class, &lengths, clock),
            );
            (name, Counts::of([reference, found, reported, correct]))
        }));
        score.extend(rows.into_iter().map(|(name, counts)| {
            (format!("{} {name}", class.symbol()), if is_paced { Counts::default() } else { counts })
        }));
    }
    for (name, rhythms) in EPISODES {
        let [truth, said] = [&reference, &test].map(|side| {
            side.rhythms
                .within(Span::new(start, clock.end))
                .map(|episode| rhythms.contains(&episode.rhythm).then_some(()))
        });
        let touched = |own: &Track<()>, other: &Track<()>| {
            own.all().iter().filter(|(span, ())| !other.overlapping(*span).is_empty()).count()
        };
        let seconds = |track: &Track<()>| clock.lasting(track.covered(clock.whole(), |()| true));
        let both = seconds(&truth) - seconds(&truth.without(&said));
        score.push((
            format!("{name} episodes"),
            Counts::of([truth.all().len(), touched(&truth, &said), said.all().len(), touched(&said, &truth)]),
        ));
        score.push((
            format!("{name} duration"),
            Counts { reference: seconds(&truth), found: both, reported: seconds(&said), correct: both },
        ));
    }
    score
}

/// How many runs of `own` have one of these lengths, and in how many `other` has a run at least as long as the
/// shortest of them. Fusion beats count in a ventricular run.
fn run_matches(
    own: &[Beat],
    other: &[Beat],
    class: BeatClass,
    lengths: &std::ops::Range<usize>,
    clock: &Clock,
) -> (usize, usize) {
    let belongs =
        |beat: &Beat| beat.class == class || (class == BeatClass::Ventricular && beat.class == BeatClass::Fusion);
    let wanted: Vec<_> = runs(own.iter().map(belongs)).into_iter().filter(|run| lengths.contains(&run.len())).collect();
    let matched = wanted.iter().filter(|run| {
        let (from, to) = (own[run.start].at - clock.count(WINDOW_S), own[run.end - 1].at + clock.count(WINDOW_S));
        let inside = &other[other.partition_point(|beat| beat.at < from)..other.partition_point(|beat| beat.at <= to)];
        runs(inside.iter().map(belongs)).iter().any(|found| found.len() >= lengths.start)
    });
    (wanted.len(), matched.count())
}
