//! A method's marks against a reference's: where they disagree, and the figures that follow.

use super::{Finding, Method, Outcome};
use crate::annotation::{Annotations, Mark, Rhythm, Track};
use crate::measure::rounded;
use crate::record::{Clock, Sample, Span};
use crate::score::{bracketed, pair};

/// A reference that marks only some waves is taken to be complete between two that lie this close.
const WAVES_APART_S: f64 = 2.0;
const EDGE_S: f64 = 0.15;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reference {
    beats: Vec<Sample>,
    in_af: Vec<Sample>,
    p_waves: Vec<Sample>,
    t_waves: Vec<Sample>,
    /// Flutter and fibrillation, in which EC57 scores nothing.
    skipped: Track<()>,
}

impl Reference {
    pub fn of_marks(marks: &[Mark], clock: &Clock) -> Self {
        let waves = |symbol: &str| marks.iter().filter(|mark| mark.symbol == symbol).map(|mark| mark.at).collect();
        // Files of beats use the same symbol for a blocked P wave, but never bracket their waves.
        let has_waves = marks.iter().any(|mark| mark.symbol == ")");
        Self {
            p_waves: if has_waves { waves("p") } else { Vec::new() },
            t_waves: if has_waves { waves("t") } else { Vec::new() },
            skipped: bracketed(marks, clock.end),
            ..Self::of_review(&Annotations::from_marks(marks, clock.end + 1), 0)
        }
    }

    /// The review as it stands, with the wave marks of one lead.
    pub fn of_review(shown: &Annotations, lead: usize) -> Self {
        let beats = || shown.beats.iter().map(|beat| beat.at);
        let waves = |point| {
            let mut peaks: Vec<Sample> =
                shown.beats.iter().filter_map(|beat| shown.waves.of(beat, lead).at(beat.at, point)).collect();
            peaks.sort();
            peaks
        };
        Self {
            beats: beats().collect(),
            in_af: beats().filter(|&at| shown.rhythm_at(at).is_some_and(Rhythm::is_af)).collect(),
            p_waves: waves(crate::annotation::Point::P),
            t_waves: waves(crate::annotation::Point::T),
            skipped: shown.beatless(),
        }
    }

    pub fn marks(&self, finding: Finding) -> &[Sample] {
        match finding {
            Finding::Beats => &self.beats,
            Finding::BeatsInAf => &self.in_af,
            Finding::PWaves => &self.p_waves,
            Finding::TWaves => &self.t_waves,
        }
    }

    /// Where in `span` this reference speaks for a finding.
    fn judged(&self, finding: Finding, span: Span, clock: &Clock) -> Track<()> {
        let all: Track<()> = if matches!(finding, Finding::Beats | Finding::BeatsInAf) {
            [(span, ())].into_iter().collect()
        } else {
            let mut peaks = [&self.p_waves[..], &self.t_waves].concat();
            peaks.sort();
            let (apart, edge) = (clock.count(WAVES_APART_S), clock.count(EDGE_S));
            peaks
                .chunk_by(|a, b| *b - *a < apart)
                .map(|run| (Span::new(run[0] - edge, run[run.len() - 1] + edge), ()))
                .collect()
        };
        all.within(span).without(&self.skipped)
    }

    /// Pairs the marks that lie in `span` with this reference's, by EC57.
    pub fn compare(&self, finding: Finding, marks: &[Sample], span: Span, clock: &Clock) -> Agreement {
        let judged = self.judged(finding, span, clock);
        let [truth, said] = [self.marks(finding), marks].map(|all| {
            let inside = &all[all.partition_point(|&at| at < span.start)..all.partition_point(|&at| at < span.end)];
            inside.iter().copied().filter(|&at| judged.at(at).is_some()).collect::<Vec<_>>()
        });
        let (mut agreement, mut is_paired) = (Agreement::default(), vec![false; said.len()]);
        for (&at, partner) in truth.iter().zip(pair(&truth, &said, clock)) {
            let Some(partner) = partner else {
                agreement.missed.push(at);
                continue;
            };
            is_paired[partner] = true;
            agreement.paired += 1;
            agreement.off_s += clock.lasting((said[partner] - at).abs());
        }
        agreement.extra = said.into_iter().zip(is_paired).filter(|(_, paired)| !paired).map(|(at, _)| at).collect();
        agreement
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Agreement {
    pub missed: Vec<Sample>,
    pub extra: Vec<Sample>,
    paired: usize,
    /// The sum of the distances between paired marks.
    off_s: f64,
}

/// One finding of one method, against the reference.
#[derive(Debug, Clone, PartialEq)]
pub struct Scored {
    pub name: String,
    pub finding: Finding,
    pub marks: Vec<Sample>,
    pub agreement: Agreement,
    pub row: Row,
}

impl Scored {
    pub fn name_of(method: &Method, finding: Finding) -> String {
        match finding {
            Finding::Beats | Finding::BeatsInAf => method.name(),
            Finding::PWaves => method.name() + " P",
            Finding::TWaves => method.name() + " T",
        }
    }

    pub fn all(method: &Method, outcome: &Outcome, reference: &Reference, span: Span, clock: &Clock) -> Vec<Self> {
        let score = |(finding, marks): (Finding, Vec<Sample>)| {
            let agreement = reference.compare(finding, &marks, span, clock);
            Self {
                name: Self::name_of(method, finding),
                finding,
                marks,
                row: Row::new(&agreement, outcome.seconds),
                agreement,
            }
        };
        outcome.findings.iter().cloned().map(score).collect()
    }
}

/// One line of the table.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Row {
    paired: usize,
    missed: usize,
    extra: usize,
    off_s: f64,
    run_s: f64,
}

impl Row {
    /// Each figure's heading, and its name in CSV and JSON.
    pub const COLUMNS: [(&str, &str); 8] = [
        ("reference", "reference"),
        ("missed", "missed"),
        ("false", "false"),
        ("Se %", "se"),
        ("+P %", "ppv"),
        ("error %", "error_rate"),
        ("timing ms", "timing_ms"),
        ("run s", "run_s"),
    ];

    fn new(agreement: &Agreement, run_s: f64) -> Self {
        let Agreement { missed, extra, paired, off_s } = agreement;
        Self { paired: *paired, missed: missed.len(), extra: extra.len(), off_s: *off_s, run_s }
    }

    pub fn add(&mut self, other: Self) {
        (self.paired, self.missed, self.extra) =
            (self.paired + other.paired, self.missed + other.missed, self.extra + other.extra);
        (self.off_s, self.run_s) = (self.off_s + other.off_s, self.run_s + other.run_s);
    }

    /// Each figure, where it is defined, with its decimals.
    fn figures(self) -> [(Option<f64>, usize); 8] {
        let [paired, missed, extra] = [self.paired, self.missed, self.extra].map(|count| count as f64);
        let share = |part: f64, whole: f64| (whole > 0.0).then(|| 100.0 * part / whole);
        [
            (Some(paired + missed), 0),
            (Some(missed), 0),
            (Some(extra), 0),
            (share(paired, paired + missed), 2),
            (share(paired, paired + extra), 2),
            (share(missed + extra, paired), 2),
            (share(10.0 * self.off_s, paired), 1),
            (Some(self.run_s), 2),
        ]
    }

    pub fn cells(self) -> [Option<String>; 8] {
        self.figures().map(|(figure, decimals)| figure.map(|figure| format!("{figure:.decimals$}")))
    }

    pub fn numbers(self) -> [serde_json::Value; 8] {
        self.figures().map(|(figure, decimals)| match (figure, decimals) {
            (Some(count), 0) => (count as u64).into(),
            _ => figure.map(|figure| rounded(figure, decimals as i32)).into(),
        })
    }
}
