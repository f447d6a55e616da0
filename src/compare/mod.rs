//! Runs methods side by side, on a recording with or without added noise, and scores them against a reference.

mod noise;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Instant;

pub use noise::{Noise, NoiseKind};
pub use table::{Reference, Row, Scored};

use crate::analysis::{self, Chunk, Control, Plan, Settings, name_of};
use crate::annotation::Point;
use crate::delineate::Delineator;
use crate::detect::{self, DETECTORS, Parameter, Trace};
use crate::error::{Error, Result, contained};
use crate::record::{Clock, Record, Sample};
use crate::rhythm::RhythmMethod;

/// What a row of marks stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Finding {
    Beats,
    PWaves,
    TWaves,
    BeatsInAf,
}

impl Finding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Beats => "beats",
            Self::PWaves => "P waves",
            Self::TWaves => "T waves",
            Self::BeatsInAf => "beats in AF",
        }
    }
}

pub type Findings = Vec<(Finding, Vec<Sample>)>;

/// One method with its parameters: a detector, or a model that works on the beats of `auto`.
#[derive(Debug, Clone, PartialEq)]
pub struct Method(pub Settings);

/// What a method found in a whole recording.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub findings: Findings,
    pub seconds: f64,
}

impl Method {
    pub fn all() -> Vec<Self> {
        let usual = Settings::default;
        let detectors = DETECTORS.iter().map(|detector| Settings { detector: detector.name().to_owned(), ..usual() });
        let rhythms = [RhythmMethod::BeatDnn, RhythmMethod::FswtSvm].map(|rhythm| Settings { rhythm, ..usual() });
        detectors.chain([Settings { delineator: Delineator::Bilstm, ..usual() }]).chain(rhythms).map(Self).collect()
    }

    pub fn named(name: &str) -> Result<Self> {
        let names = || Self::all().iter().map(Self::name).collect::<Vec<_>>().join(", ");
        let found = Self::all().into_iter().find(|method| method.name() == name);
        found.ok_or_else(|| Error::other(format!("there is no method {name}; choose from {}", names())))
    }

    pub fn of_model(path: &Path) -> Self {
        Self(Settings { model: Some(path.to_owned()), ..Settings::default() })
    }

    pub fn is_detector(&self) -> bool {
        self.0.delineator == Delineator::Auto && self.0.rhythm == RhythmMethod::Auto
    }

    pub fn name(&self) -> String {
        match () {
            () if self.is_detector() => self.0.detector_name(),
            () if self.0.rhythm.is_learned() => name_of(&self.0.rhythm),
            () => name_of(&self.0.delineator),
        }
    }

    pub fn summary(&self) -> &'static str {
        match () {
            () if self.0.model.is_some() => "Your own ONNX model",
            () if self.is_detector() => detect::find(&self.0.detector).map_or("", |detector| detector.summary()),
            () if self.0.rhythm.is_learned() => "Atrial fibrillation, on the beats of auto",
            () => "P, QRS and T marks, on the beats of auto",
        }
    }

    pub fn parameters(&self) -> &'static [Parameter] {
        self.0.detector_parameters().ok().filter(|_| self.is_detector()).unwrap_or_default()
    }

    pub fn findings(&self) -> &'static [Finding] {
        match () {
            () if self.is_detector() => &[Finding::Beats],
            () if self.0.rhythm.is_learned() => &[Finding::BeatsInAf],
            () => &[Finding::PWaves, Finding::TWaves],
        }
    }

    /// What it finds in one chunk, given its own plan.
    fn examine(&self, plan: &Plan, chunk: Chunk, trace: &mut Trace) -> Result<Findings> {
        let clock = &plan.record.clock;
        if self.is_detector() {
            return Ok(vec![(Finding::Beats, plan.detect(chunk, trace)?)]);
        }
        let (excerpt, beats) = plan.look(chunk.with_margins(&plan.layout), &mut Trace::default())?;
        let own = plan.own(chunk);
        if self.0.rhythm.is_learned() {
            let episodes = self.0.rhythm.fibrillation(&excerpt, &beats, clock, trace)?.within(own);
            return Ok(vec![(Finding::BeatsInAf, beats.into_iter().filter(|&at| episodes.at(at).is_some()).collect())]);
        }
        let waves = self.0.delineator.delineate(excerpt.first(), &beats, clock, trace)?;
        trace.hasten(plan.slowing);
        let peaks = |point| {
            beats
                .iter()
                .zip(&waves)
                .filter_map(|(&at, waves)| waves.at(at, point))
                .filter(|&at| own.contains(at))
                .collect()
        };
        Ok(vec![(Finding::PWaves, peaks(Point::P)), (Finding::TWaves, peaks(Point::T))])
    }

    /// Its stages in one chunk, and what it finds there.
    pub fn trace(&self, record: &Record, chunk: Chunk) -> Result<(Trace, Findings)> {
        let mut trace = Trace::wanted();
        let findings = self.examine(&Plan::for_beats(record, &self.0)?, chunk, &mut trace)?;
        Ok((trace, findings))
    }

    /// The findings of successive chunks as one.
    pub fn joined(&self, parts: &[&Findings], clock: &Clock) -> Outcome {
        let join = |(row, &finding): (usize, &Finding)| {
            (finding, analysis::joined(parts.iter().map(|part| part[row].1.as_slice()), clock))
        };
        Outcome { findings: self.findings().iter().enumerate().map(join).collect(), seconds: 0.0 }
    }

    pub fn run(&self, record: &Record, control: &Control) -> Result<Outcome> {
        contained(&self.name(), || {
            let (started, plan) = (Instant::now(), Plan::for_beats(record, &self.0)?);
            let parts = control.map_chunks(&record.clock, |chunk| self.examine(&plan, chunk, &mut Trace::default()))?;
            let outcome = self.joined(&parts.iter().collect::<Vec<_>>(), &record.clock);
            Ok(Outcome { seconds: started.elapsed().as_secs_f64(), ..outcome })
        })
    }
}
