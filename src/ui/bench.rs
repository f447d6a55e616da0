//! The state of the Methods view: which methods are compared, against what, and their results.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::session::Session;
use super::stages::stages_of;
use super::views::View;
use crate::analysis::Control;
use crate::compare::{Finding, Method, Noise, Reference, Scored};
use crate::detect::{Inset, Trace, Values};
use crate::error::Result;
use crate::formats;
use crate::record::{Record, Sample};
use crate::report::figure::Comparison;

const FIRST_CHOICE: [&str; 3] = ["auto", "wavelet", "pan-tompkins"];

#[derive(Debug, Clone, PartialEq)]
pub enum Trial {
    /// Adds a method to those compared, or takes it out.
    Toggle(usize),
    /// Shows this method's stages and parameters.
    Focus(usize),
    Set(Values),
    /// With none, the review itself.
    Reference(Option<PathBuf>),
    Noise(Option<Noise>),
    /// Adds a model once it has been checked.
    CheckModel(PathBuf),
    AddModel(PathBuf),
    Disagreement(i8),
}

pub struct Bench {
    /// Each with whether it is compared.
    pub methods: Vec<(Method, bool)>,
    pub focus: usize,
    pub reference: Option<PathBuf>,
    pub noise: Option<Noise>,
    /// The run over the whole recording that was started last.
    running: RefCell<Option<(String, Arc<Control>)>>,
}

impl Bench {
    pub fn new(annotation_files: &[PathBuf]) -> Self {
        let methods: Vec<_> =
            Method::all().into_iter().map(|method| (method.clone(), FIRST_CHOICE.contains(&&*method.name()))).collect();
        let reference = annotation_files.iter().find(|path| formats::has_extension(path, &["atr"])).cloned();
        Self {
            focus: methods.iter().rposition(|method| method.1).unwrap_or(0),
            methods,
            reference,
            noise: None,
            running: None.into(),
        }
    }

    pub fn reference_name(&self) -> String {
        let name = self.reference.as_deref().and_then(Path::file_name);
        name.map_or("the review".to_owned(), |name| name.to_string_lossy().into_owned())
    }

    /// Cancels the run, unless it has one of these keys.
    fn keep_running(&self, wanted: &[String]) {
        self.running.borrow().iter().filter(|(key, _)| !wanted.contains(key)).for_each(|(_, control)| control.cancel());
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        self.keep_running(&[]);
    }
}

impl Session {
    /// Noise is added in the Methods view only.
    fn noise(&self) -> Option<&Noise> {
        self.bench.noise.as_ref().filter(|_| self.browser.view == View::Methods)
    }

    pub fn noise_key(&self) -> String {
        format!("{:?}", self.noise())
    }

    /// The recording as the strip and the methods see it, once it is ready.
    pub fn examined(&self) -> Option<Arc<Record>> {
        let Some(noise) = self.noise().cloned() else { return Some(Arc::clone(&self.record)) };
        let clean = Arc::clone(&self.record);
        self.caches.noisy.get(self.noise_key(), || move || noise.added_to(&clean))
    }

    pub fn trial_key(&self, method: &Method) -> String {
        format!("{method:?} {}", self.noise_key())
    }

    /// The methods that are compared, each with its place in the list.
    pub fn compared(&self) -> Vec<(usize, Method)> {
        let chosen = self.bench.methods.iter().enumerate().filter(|(_, method)| method.1);
        chosen.map(|(i, method)| (i, self.on_lead_in_use(&method.0))).collect()
    }

    pub fn focused(&self) -> Method {
        self.on_lead_in_use(&self.bench.methods[self.bench.focus].0)
    }

    pub fn cancel_stale_run(&self) {
        let wanted = if self.browser.view == View::Methods { self.compared() } else { Vec::new() };
        self.bench.keep_running(&wanted.iter().map(|(_, method)| self.trial_key(method)).collect::<Vec<_>>());
    }

    /// The share of the recording that this method has been through, while it runs.
    pub fn run_progress(&self, method: &Method) -> Option<f32> {
        let running = self.bench.running.borrow();
        running
            .as_ref()
            .filter(|run| run.0 == self.trial_key(method))
            .map(|run| run.1.progress())
            .filter(|done| *done < 1.0)
    }

    fn reference_key(&self) -> String {
        let review = || format!("review {} {}", self.revision, self.viewport.lead);
        self.bench.reference.as_ref().map_or_else(review, |path| format!("file {}", path.display()))
    }

    pub fn reference(&self) -> Option<Arc<Reference>> {
        self.caches.references.get(self.reference_key(), || {
            let (record, shown, lead) = (Arc::clone(&self.record), Arc::clone(self.review.shown()), self.viewport.lead);
            let file = self.bench.reference.clone();
            move || match file {
                Some(path) => Ok(Reference::of_marks(&formats::read_marks(&path, &record)?, &record.clock)),
                None => Ok(Reference::of_review(&shown, lead)),
            }
        })
    }

    /// What a method finds in the whole recording, against the reference.
    pub fn scored(&self, method: &Method) -> Option<Arc<Vec<Scored>>> {
        let (key, record, clock) = (self.trial_key(method), self.examined()?, *self.clock());
        let outcome = self.caches.outcomes.get(key.clone(), || {
            let (method, control) = (method.clone(), Arc::<Control>::default());
            self.bench.running.replace(Some((key.clone(), Arc::clone(&control))));
            move || method.run(&record, &control)
        })?;
        let (reference, method) = (self.reference()?, method.clone());
        self.caches.scores.get((key, self.reference_key()), || {
            move || Ok(Scored::all(&method, &outcome, &reference, clock.whole(), &clock))
        })
    }

    /// What it finds on screen, which is known long before the rest.
    pub fn scored_on_screen(&self, method: &Method) -> Option<Arc<Vec<Scored>>> {
        self.scored(method).or_else(|| {
            let (traces, clock) = (self.traces(method), self.clock());
            let outcome = method.joined(&traces.iter().map(|(_, traced)| &traced.1).collect::<Vec<_>>(), clock);
            let seen = clock.span(traces.first()?.0.0, traces.last()?.0.1);
            Some(Arc::new(Scored::all(method, &outcome, &*self.reference()?, seen, clock)))
        })
    }

    /// What the method in focus sees at this time.
    pub fn insets(&self, seconds: f64) -> Vec<Inset> {
        let traces = self.traces(&self.focused());
        traces
            .iter()
            .rfind(|(seen, _)| seen.0 <= seconds)
            .map(|(_, traced)| traced.0.insets(seconds))
            .unwrap_or_default()
    }

    /// The nearest place before or after `from` where a method differs from the reference, and how it differs.
    pub fn disagreement(&self, from: Sample, step: i8) -> Result<(Sample, String), String> {
        let all: Option<Vec<_>> = self.compared().iter().map(|(_, method)| self.scored(method)).collect();
        let (all, same) = (all.ok_or("Wait for the table to be complete.")?, self.clock().count(0.15));
        let lists = || {
            all.iter()
                .flat_map(|scored| scored.iter())
                .flat_map(|s| [(s, "misses", &s.agreement.missed), (s, "adds", &s.agreement.extra)])
        };
        let beyond = |places: &[Sample]| match step {
            ..0 => places[..places.partition_point(|&at| at < from - same)].last().copied(),
            _ => places.get(places.partition_point(|&at| at <= from + same)).copied(),
        };
        let at = lists().filter_map(|(_, _, places)| beyond(places)).min_by_key(|&at| (at - from).abs());
        let at = at.ok_or(if step < 0 { "No disagreement before this." } else { "No disagreement after this." })?;
        let here = lists().filter(|(_, _, places)| places.iter().any(|&place| (place - at).abs() <= same));
        Ok((at, here.map(|(scored, verb, _)| format!("{} {verb} one", scored.name)).collect::<Vec<_>>().join("; ")))
    }

    /// The work of writing the view as a picture.
    pub fn figure(
        &self,
        path: PathBuf,
        filters: crate::display::Filters,
    ) -> Result<impl FnOnce() -> Result<()> + use<>, String> {
        let (method, waiting) =
            (self.focused(), "Wait for the table and the stages, in the Methods view, at two minutes or less.");
        let scored: Option<Vec<_>> = self.compared().iter().map(|(_, method)| self.scored(method)).collect();
        let (scored, reference, examined) =
            (scored.ok_or(waiting)?, self.reference().ok_or(waiting)?, self.examined().ok_or(waiting)?);
        let traces = Some(self.traces(&method)).filter(|traces| !traces.is_empty()).ok_or(waiting)?;
        let (record, lead, seconds) =
            (Arc::clone(&self.record), self.viewport.lead, (traces[0].0.0, traces[traces.len() - 1].0.1));
        let changed = method
            .0
            .parameters
            .0
            .iter()
            .map(|(name, value)| format!(", {name} {value:.3}"))
            .collect::<Vec<_>>()
            .concat();
        let noise = self.noise().map(|noise| format!(", with {}", noise.describe())).unwrap_or_default();
        let title = format!(
            "{}{noise}, against {}. Stages of {}{changed}",
            record.name(),
            self.bench.reference_name(),
            method.name()
        );
        let insets = self.insets(self.clock().seconds(self.cursor_on_screen()));
        Ok(move || {
            let mut signal = Trace::wanted();
            signal.curve(&record.leads[lead].name, &filters.read(&examined, lead, seconds.0, seconds.1)?);
            let stages = [vec![vec![(seconds, &signal.stages[0])]], stages_of(&traces)].concat();
            let (scored, reference) =
                (scored.iter().flat_map(|all| all.iter()).collect(), reference.marks(Finding::Beats));
            Comparison { title, clock: record.clock, seconds, stages, reference, scored, insets }
                .report()
                .write(&record, &path)
        })
    }
}
