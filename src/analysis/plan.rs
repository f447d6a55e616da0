//! Which methods run on which leads, and their work on one chunk.

use std::path::PathBuf;
use std::sync::OnceLock;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::chunks::Chunk;
use super::familiar::Familiar;
use super::leads::Leads;
use super::{packets, shaking};
use crate::annotation::{Rhythm, Track, Waves};
use crate::classify::{self, Cluster, Observation, quality};
use crate::delineate::Delineator;
use crate::detect::{self, DETECTORS, Detector, Learned, REFRACTORY_S, Reads, SLOWING, Trace, Values};
use crate::error::{Error, Result};
use crate::excerpt::Excerpt;
use crate::pulse::PulseMethod;
use crate::record::{Clock, LOWEST_ECG_RATE, Record, Sample, Span};
use crate::rhythm::{Cycle, RhythmMethod, blocked_p_waves, ventricular_episodes};

/// A chunk reports beats this far past its own end, so that one on the edge is not lost between two.
const SLACK_S: f64 = 0.1;
/// With fewer clear beats an excerpt may be noise alone, which would look like asystole without its crackle.
const FEWEST_BEATS: usize = 5;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub detector: String,
    /// An ONNX model of the user's that takes the detector's place.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<PathBuf>,
    pub parameters: Values,
    /// The only lead to find and classify beats in.
    pub lead: Option<usize>,
    pub delineator: Delineator,
    pub rhythm: RhythmMethod,
    /// The extension of the annotation file that gives the beats instead of a detector.
    pub beats: Option<String>,
    /// Take that file's rhythms and unreadable stretches too.
    pub rhythms_from_file: bool,
    /// For a fingertip video, the only method that counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pulse: Option<PulseMethod>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            detector: DETECTORS[0].name().to_owned(),
            model: None,
            pulse: None,
            parameters: Values::default(),
            lead: None,
            delineator: Delineator::default(),
            rhythm: RhythmMethod::default(),
            beats: None,
            rhythms_from_file: false,
        }
    }
}

/// A method's name on the command line.
pub fn name_of(method: &impl ValueEnum) -> String {
    method.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl Settings {
    /// The detector's name, or that of the model's file.
    pub fn detector_name(&self) -> String {
        let file = self.model.as_ref().and_then(|path| path.file_name());
        file.map_or_else(|| self.detector.clone(), |file| file.to_string_lossy().into_owned())
    }

    pub fn detector_parameters(&self) -> Result<&'static [detect::Parameter]> {
        Ok(if self.model.is_some() { Learned::PARAMETERS } else { detect::find(&self.detector)?.parameters() })
    }

    /// The methods in a few words.
    pub fn describe(&self) -> String {
        if let Some(method) = &self.pulse {
            return format!("pulse method {}", name_of(method));
        }
        let beats = self
            .beats
            .as_ref()
            .map_or(format!("detector {}", self.detector_name()), |file| format!("beats from .{file}"));
        let lead = self.lead.map(|lead| format!(" on lead {lead}")).unwrap_or_default();
        format!("{beats}{lead}, delineator {}, rhythm {}", name_of(&self.delineator), name_of(&self.rhythm))
    }
}

/// What one chunk holds.
pub struct Part {
    pub beats: Vec<Sample>,
    pub observations: Vec<Observation>,
    pub clusters: Vec<Cluster>,
    /// For each of [`Plan::delineators`] and each delineated lead, the marks of each beat.
    pub waves: Vec<Vec<Vec<Waves>>>,
    pub dead: Track<()>,
    pub noise: Track<()>,
    pub findings: Track<Rhythm>,
    pub blocked: Vec<Sample>,
}

pub struct Plan<'a> {
    /// As the methods read it: slowed by [`Self::slowing`]. So are the seconds in its excerpts.
    pub record: Record,
    pub slowing: f64,
    /// The recording's own clock, on which the chunks lie.
    pub layout: Clock,
    pub settings: &'a Settings,
    named: &'static dyn Detector,
    model: Option<Learned>,
    pub leads: Leads,
    familiar: OnceLock<Familiar>,
}

impl<'a> Plan<'a> {
    pub fn new(record: &Record, settings: &'a Settings) -> Result<Self> {
        Self::with(record, settings, Leads::all)
    }

    /// For [`Self::look`] and [`Self::detect`] alone.
    pub fn for_beats(record: &Record, settings: &'a Settings) -> Result<Self> {
        Self::with(record, settings, Leads::of_detector)
    }

    fn with(
        record: &Record,
        settings: &'a Settings,
        choose: fn(&Record, Option<usize>, Reads) -> Result<Leads>,
    ) -> Result<Self> {
        let (named, model) =
            (detect::find(&settings.detector)?, settings.model.as_deref().map(Learned::of_file).transpose()?);
        let detector = model.as_ref().map_or(named, |model| model);
        settings.parameters.check(detector.parameters()).map_err(Error::other)?;
        let leads = choose(record, settings.lead, detector.reads())?;
        if leads.weighed.is_empty() && settings.beats.is_none() {
            let signals: Vec<_> =
                record.leads.iter().take(8).map(|lead| format!("{} at {} Hz", lead.name, lead.rate)).collect();
            let cause = format!(
                "none of its signals ({}) is an ECG of {LOWEST_ECG_RATE} Hz or more; choose a lead to analyse one anyway",
                signals.join(", ")
            );
            return Err(Error::file(&record.path, cause));
        }
        // The published detectors and rhythm methods have their own limits of rate.
        let is_auto = detector.reads() == Reads::AllLeads && settings.rhythm == RhythmMethod::Auto;
        let slowing = match settings.parameters.get(&SLOWING) {
            _ if !is_auto || leads.weighed.is_empty() => 1.0,
            1.0.. => settings.parameters.get(&SLOWING),
            _ => super::tempo::slowing(record, &leads.weighed)?,
        };
        let (layout, record) = (record.clock, record.slowed(slowing));
        let leads = if slowing > 1.0 { choose(&record, settings.lead, detector.reads())? } else { leads };
        Ok(Self { record, slowing, layout, settings, named, model, leads, familiar: OnceLock::new() })
    }

    fn slowed(&self, (from, to): (f64, f64)) -> (f64, f64) {
        (self.slowing * from, self.slowing * to)
    }

    /// The samples that a chunk answers for.
    pub fn own(&self, chunk: Chunk) -> Span {
        let (from, to) = chunk.own(&self.layout);
        self.layout.span(from, to)
    }

    fn with_margins(&self, chunk: Chunk) -> (f64, f64) {
        self.slowed(chunk.with_margins(&self.layout))
    }

    fn detector(&self) -> &dyn Detector {
        self.model.as_ref().map_or(self.named, |model| model)
    }

    /// How many leads the detector reads.
    fn detectors_leads(&self) -> usize {
        if self.detector().reads() == Reads::AllLeads { self.leads.weighed.len() } else { 1 }
    }

    /// Classes and rhythms were trained on the marks of the first, and read those. The marks of the last are shown.
    pub fn delineators(&self) -> Vec<Delineator> {
        let mut both = vec![Delineator::Auto, self.settings.delineator];
        both.dedup();
        both
    }

    pub fn has_signal(&self) -> bool {
        !self.leads.weighed.is_empty()
    }

    fn familiar(&self) -> Result<&Familiar> {
        if let Some(familiar) = self.familiar.get() {
            return Ok(familiar);
        }
        // Not under the lock: a worker that waits for a network takes another chunk, which could then wait for the lock.
        let made = Familiar::of(&self.record, &self.leads.weighed[..self.leads.weighed.len().min(shaking::LEADS)])?;
        Ok(self.familiar.get_or_init(|| made))
    }

    /// The first so many of the leads that beats are found in.
    fn read_for_beats(&self, (from, to): (f64, f64), leads: usize) -> Result<Excerpt> {
        let read = || Excerpt::read(&self.record, &self.leads.weighed[..leads], from, to);
        if self.detector().reads() != Reads::AllLeads {
            return read();
        }
        let prepared = |cleaned: Excerpt| {
            let whole = super::mend::mended(super::ticks::silenced(cleaned, &self.record.clock)?);
            let whole = shaking::steadied(whole, || self.familiar())?;
            let heard = super::off::left_out(super::loud::heard(whole)?)?;
            super::racing::counted(super::quiet::scaled(heard, &self.leads.profile, &self.record)?, &self.record.clock)
        };
        let (cleaned, has_crackled) = read()?.cleaned_of_crackle();
        let excerpt = prepared(cleaned)?;
        if has_crackled && detect::clear_beats(excerpt.evidence()?).len() < FEWEST_BEATS {
            return prepared(read()?.cleaned_but_crackling());
        }
        Ok(excerpt)
    }

    fn reported(&self, chunk: Chunk) -> Span {
        let (from, to) = self.slowed(chunk.own(&self.layout));
        self.record.clock.span(from - SLACK_S, to + SLACK_S).within(self.record.clock.whole())
    }

    fn detected(&self, excerpt: &Excerpt, trace: &mut Trace) -> Result<Vec<Sample>> {
        let read = &excerpt.channels[..self.detectors_leads()];
        if read[0].raw.values.len() <= read[0].raw.count(REFRACTORY_S) {
            return Ok(Vec::new());
        }
        let times = self.detector().detect(excerpt, &self.settings.parameters, trace)?.into_iter();
        let alive = times.filter(|&time| read.iter().any(|channel| !channel.is_dead(time - 0.03, time + 0.03)));
        let mut beats: Vec<Sample> = alive.map(|time| self.record.clock.sample(time)).collect();
        beats.dedup_by(|later, earlier| later <= earlier);
        Ok(beats)
    }

    /// What the detector reads between two of the recording's own seconds, and the beats that it finds there.
    pub fn look(&self, times: (f64, f64), trace: &mut Trace) -> Result<(Excerpt, Vec<Sample>)> {
        let excerpt = self.read_for_beats(self.slowed(times), self.detectors_leads())?;
        let beats = self.detected(&excerpt, trace)?;
        trace.hasten(self.slowing);
        Ok((excerpt, beats))
    }

    /// The beats of one chunk, and nothing else.
    pub fn detect(&self, chunk: Chunk, trace: &mut Trace) -> Result<Vec<Sample>> {
        let (_, mut beats) = self.look(chunk.with_margins(&self.layout), trace)?;
        beats.retain(|&at| self.reported(chunk).contains(at));
        Ok(beats)
    }

    /// As [`Part::waves`]. A lead that the chunk's `excerpt` lacks is read apart.
    fn delineate(&self, chunk: Chunk, excerpt: &Excerpt, beats: &[Sample]) -> Result<Vec<Vec<Vec<Waves>>>> {
        let delineators = self.delineators();
        let mut waves = vec![Vec::new(); delineators.len()];
        for &(lead, usual) in &self.leads.delineated {
            let apart;
            let channel = if let Some(channel) = excerpt.channels.iter().find(|channel| channel.lead == lead) {
                channel
            } else {
                let (from, to) = self.with_margins(chunk);
                apart = Excerpt::read(&self.record, &[(lead, usual)], from, to)?;
                apart.first()
            };
            for (leads, delineator) in waves.iter_mut().zip(&delineators) {
                leads.push(delineator.delineate(channel, beats, &self.record.clock, &mut Trace::default())?);
            }
        }
        Ok(waves)
    }

    /// Every stage on one chunk. `given` holds the beats of the whole recording where they come from a file.
    pub fn analyse(&self, chunk: Chunk, given: Option<&[Sample]>) -> Result<Part> {
        let clock = &self.record.clock;
        let excerpt = self.read_for_beats(self.with_margins(chunk), self.leads.weighed.len())?;
        let inside = |beats: &[Sample], span: Span| {
            beats.partition_point(|&at| at < span.start)..beats.partition_point(|&at| at < span.end)
        };
        let ((from, to), own) = (self.with_margins(chunk), self.own(chunk));
        let all = match given {
            Some(beats) => beats[inside(beats, clock.span(from, to))].to_vec(),
            None => self.detected(&excerpt, &mut Trace::default())?,
        };
        let kept = inside(&all, if given.is_some() { own } else { self.reported(chunk) });
        // Only the wavelet rhythm method reads wave marks, and it needs them in the margins too.
        let reach = if self.settings.rhythm == RhythmMethod::Wavelet { all.len() } else { 1 };
        let marked = kept.start.saturating_sub(reach)..(kept.end + reach).min(all.len());
        let times: Vec<f64> = all.iter().map(|&at| clock.seconds(at)).collect();
        let for_beats = super::quiet::for_beats(&excerpt, &times)?;
        let beating = for_beats.as_ref().unwrap_or(&excerpt);
        let waves = self.delineate(chunk, beating, &all[marked.clone()])?;
        let leading = self.leads.delineated.iter().position(|lead| lead.0 == self.leads.weighed[0].0).unwrap_or(0);
        let restless = quality::restless(&excerpt)?;
        let ventricular = ventricular_episodes(&excerpt, &restless, clock)?;
        let findings =
            self.settings.rhythm.findings(&excerpt, &ventricular, &all, &waves[waves.len() - 1][leading], clock)?;
        let noise = quality::noise(&excerpt, &restless, &ventricular, clock)?;
        let noise = noise.under(&super::bursts::between(&excerpt, &times, clock)?.without(&ventricular));
        let noise = noise.without(&super::pauses::under(&noise, beating, &times, clock)?);
        let noise = noise.under(&super::overloads::between(&excerpt.channels, &times, clock).without(&ventricular));
        let shown = |i: usize| classify::p_wave_shown(all[i], waves[0].iter().map(|lead| lead[i - marked.start]));
        let p_waves: Vec<f32> = kept.clone().map(shown).collect();
        let (observations, clusters) = classify::observe(beating, &times, kept.clone(), &p_waves)?;
        let cycle = |i: usize| Cycle::new(all[i], waves[0].iter().map(|lead| &lead[i - marked.start]), clock);
        let blocked = blocked_p_waves(&beating.channels, &marked.clone().map(cycle).collect::<Vec<_>>());
        let hiding = packets::hiding_beats(&excerpt.channels, &times, clock).without(&ventricular);
        let open = Track::from_iter([(clock.span(from, to), ())]).without(&noise).without(&ventricular);
        let dead = quality::dead(&excerpt, clock);
        let in_pauses = packets::in_pauses(&excerpt.channels, &dead, &all, &open, clock);
        let dead = dead.without(&in_pauses).without(&packets::in_episodes(&dead, &ventricular, clock));
        let own_marks = |lead: &Vec<Waves>| lead[kept.start - marked.start..][..kept.len()].to_vec();
        Ok(Part {
            beats: all[kept.clone()].to_vec(),
            observations,
            clusters,
            waves: waves.iter().map(|leads| leads.iter().map(own_marks).collect()).collect(),
            dead: dead.under(&hiding).within(own),
            noise: noise.within(own),
            findings: findings.within(own),
            blocked: blocked.into_iter().map(|time| clock.sample(time)).filter(|&at| own.contains(at)).collect(),
        })
    }
}
