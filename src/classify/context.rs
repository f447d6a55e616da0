//! Each beat against this patient's own beats: the features that the context network reads along the recording.
//! `training/train_context.py` relies on the order of the first twelve rows, and on the last.

use rayon::prelude::*;

use super::joined::cluster_count;
use super::{Case, Seen, atrial, cluster};
use crate::annotation::{Annotations, Beat, Point};
use crate::dsp::{dot, median, moving_median, weighted_mean};
use crate::network::logit;
use crate::network::sequence::Row;
use crate::record::Clock;

/// Beats on each side that give the patient's usual interval, and the usual unsteadiness of the rhythm.
const USUAL_REACH: usize = 30;
/// The same for the share of beats with a steady P wave.
const NEAR_REACH: usize = 12;
/// A complex with no marks counts as this wide, in seconds.
const UNMARKED_S: f32 = 0.14;

/// A row for each feature, and a column for each beat.
pub fn features(case: &Case, found: &Annotations, clock: &Clock) -> Vec<Row> {
    let mut sizes = vec![0.0; cluster_count(case.seen)];
    case.seen.iter().for_each(|seen| sizes[seen.cluster()] += 1.0);
    let table = Table { case, sizes };
    let groups: [&(dyn Fn() -> Vec<Row> + Sync); 5] =
        [&|| table.chances(), &|| table.timing(), &|| table.shapes(), &|| table.marks(found, clock), &|| {
            table.origins()
        }];
    groups.par_iter().with_max_len(1).flat_map_iter(|group| group()).collect()
}

/// A distance between shapes, on a scale that spreads the small ones out.
fn scaled_distance(distance: f32) -> f32 {
    (distance + 0.01).ln() / 2.0 + 1.0
}

struct Table<'a> {
    case: &'a Case<'a>,
    /// The beats in each cluster.
    sizes: Vec<f32>,
}

impl Table<'_> {
    fn each(&self, value: impl Fn(&Seen) -> f32) -> Vec<f32> {
        self.case.seen.iter().map(value).collect()
    }

    fn row(&self, value: impl Fn(&Seen) -> f32) -> Row {
        self.case.seen.iter().map(value).collect()
    }

    /// The mean over the beats of each cluster.
    fn means(&self, values: impl IntoIterator<Item = f32>) -> impl Iterator<Item = f32> {
        cluster::means(self.case.seen.iter().map(Seen::cluster).zip(values)).into_iter()
    }

    /// Each beat gets the value of its cluster.
    fn shared(&self, values: impl Iterator<Item = f32>) -> Row {
        let values: Vec<f32> = values.collect();
        self.row(|seen| values[seen.cluster()])
    }

    /// Each beat's own value, and the mean of its cluster.
    fn both(&self, values: Vec<f32>) -> [Row; 2] {
        let shared = self.shared(self.means(values.iter().copied()));
        [values.into_iter().collect(), shared]
    }

    fn chances(&self) -> Vec<Row> {
        let scaled = |chance: f32| logit(chance, 0.001) / 4.0;
        let own = (0..5).map(|class| self.row(|seen| seen.chances[class].max(1e-4).ln() / 4.0));
        let shared = [1, 2, 4].map(|class| self.shared(self.means(self.each(|seen| seen.chances[class])).map(scaled)));
        own.chain(shared).collect()
    }

    fn timing(&self) -> Vec<Row> {
        let (logs, steps) = (&self.case.intervals.logs, &self.case.intervals.steps);
        let (usual, beats) = (moving_median(logs, USUAL_REACH), 0..logs.len());
        let unsteadiness = moving_median(&steps.iter().map(|step| step.abs()).collect::<Vec<_>>(), USUAL_REACH);
        let after = |i: usize| logs[(i + 1).min(logs.len() - 1)];
        let against_usual = |log: f32, i: usize| 4.0 * (log - usual[i]).clamp(-0.5, 0.5);
        let (means, squares) = (self.means(logs.iter().copied()), self.means(logs.iter().map(|log| log * log)));
        let mut rows = self.case.intervals.rows.clone();
        rows.extend([
            steps
                .iter()
                .zip(&unsteadiness)
                .map(|(step, usual)| (step / (8.0 * usual + 0.08)).clamp(-1.0, 1.0))
                .collect(),
            unsteadiness.into_iter().map(|usual| scaled_distance(usual) + 0.5).collect(),
            self.case.prematurity.iter().map(|log| 4.0 * log).collect(),
            self.shared(self.means(beats.clone().map(|i| against_usual(after(i), i)))),
            self.shared(means.zip(squares).map(|(mean, square)| 6.0 * (square - mean * mean).max(0.0).sqrt())),
        ]);
        rows.extend(self.both(beats.clone().map(|i| 4.0 * (logs[i] - usual[i])).collect()));
        // A full compensatory pause makes the two intervals around a beat as long as two usual ones.
        let around = |i: usize| against_usual(logs[i].exp().midpoint(after(i).exp()).ln(), i);
        rows.extend(self.both(beats.map(around).collect()));
        rows
    }

    fn shapes(&self) -> Vec<Row> {
        let beats = self.case.seen.len() as f32;
        let own = [
            self.row(|seen| seen.noise),
            self.row(|seen| 1.0 - seen.presence),
            self.row(|seen| 2.0 * seen.stray.sqrt()),
            self.row(|seen| scaled_distance(seen.change)),
            self.row(|seen| 2.0 * (seen.spread_s / 0.022).ln()),
            self.row(|seen| ((seen.atrial_oddness[0] + 0.03) / (seen.atrial_oddness[1] + 0.03)).ln()),
            self.row(|seen| 2.0 * seen.atrial_oddness[1]),
            self.row(|seen| seen.p_likeness),
            self.row(|seen| seen.p_agreement),
            self.row(|seen| seen.share.sqrt()),
            self.shared(self.sizes.iter().map(|size| (size / beats).max(1e-4).ln() / 4.0 + 0.5)),
        ];
        let both = [
            self.both(self.each(|seen| scaled_distance(seen.oddness))),
            self.both(self.each(|seen| scaled_distance(seen.local_oddness))),
            self.both(self.each(|seen| scaled_distance(seen.t_oddness))),
            self.both(self.each(|seen| (seen.complex_oddness + 0.005).ln() + 2.5)),
            self.both(self.each(|seen| (seen.p_oddness + 0.3).ln().min(5.0) / 2.0 - 0.3)),
            self.both(self.each(|seen| 2.0 * seen.widening)),
            self.both(self.each(|seen| seen.growth.clamp(-2.0, 2.0))),
        ];
        own.into_iter().chain(both.into_iter().flatten()).collect()
    }

    fn origins(&self) -> Vec<Row> {
        vec![self.row(|seen| scaled_distance(seen.departure)), self.row(|seen| seen.strangeness)]
    }

    fn marks(&self, found: &Annotations, clock: &Clock) -> Vec<Row> {
        let lengths = |beat: &Beat, from: Point, to: Point| {
            let lengths = found.waves.row(beat).filter_map(move |waves| waves.between(from, to));
            lengths.map(|length| clock.lasting(length) as f32)
        };
        let (mut leads_by, mut widths) = (Vec::new(), Vec::new());
        for beat in &found.beats {
            leads_by.push(atrial::p_delay(found, beat, clock));
            let width = median(lengths(beat, Point::QrsOnset, Point::QrsEnd)).unwrap_or(UNMARKED_S);
            widths.push(25.0 * (width.clamp(0.05, 0.2) - 0.11));
        }
        let usual_lead = median(leads_by.iter().flatten().copied()).unwrap_or(0.0);
        let conducted = self.each(|seen| f32::from(seen.is_conducted()) + 0.01);
        let usual_width = dot(&widths, &conducted) / conducted.iter().sum::<f32>();
        let own = [
            leads_by.iter().map(|lead| lead.map_or(0.0, |lead| 15.0 * (lead - usual_lead).clamp(-0.1, 0.1))).collect(),
            weighted_mean(&self.case.steady_p, &conducted, NEAR_REACH, (0.0, 1e-6)).into_iter().collect(),
        ];
        let wider = widths.iter().map(|width| width - usual_width).collect();
        let both =
            [self.case.steady_p.clone(), self.case.p_shares.clone(), widths, wider].map(|values| self.both(values));
        own.into_iter().chain(both.into_iter().flatten()).collect()
    }
}
