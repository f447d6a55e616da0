//! The sum of the edits in force, independent of any analysis.

use std::collections::BTreeMap;

use super::Edit;
use crate::annotation::{BeatClass, EventKind, Point, Rhythm, Track, Verdict, Waves};
use crate::record::{Patient, Sample};
use crate::rhythm::Limits;

/// What the reader said of the beat at one time.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Fix {
    pub deleted: bool,
    pub class: Option<BeatClass>,
    /// The class to use where the analysis has no beat here and the reader gave none.
    pub shown_as: Option<BeatClass>,
    pub template: Option<u32>,
    /// The reader set it later than any mark that makes this place unreadable.
    pub vouched: bool,
    pub found_waves: Vec<(usize, Waves)>,
    pub marks: Vec<(usize, Point, Option<Sample>)>,
}

/// A rhythm that the reader gave a stretch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Drawn {
    pub rhythm: Rhythm,
    is_underlying: bool,
}

impl Drawn {
    /// True where an episode of this other rhythm shows through it.
    pub fn yields_to(self, other: Rhythm) -> bool {
        self.is_underlying && other.rides_on(self.rhythm)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Corrections {
    pub beats: BTreeMap<Sample, Fix>,
    pub rhythms: Track<Drawn>,
    pub readable: Track<bool>,
    pub notes: BTreeMap<Sample, String>,
    pub verdicts: BTreeMap<EventKind, Track<Verdict>>,
    pub strips: BTreeMap<Sample, Option<String>>,
    pub limits: Limits,
    pub patient: Option<Patient>,
    pub conclusion: Option<String>,
}

impl Corrections {
    pub fn confirmed(&self, kind: EventKind) -> Track<()> {
        let verdicts = self.verdicts.get(&kind);
        verdicts.map(|all| all.map(|verdict| (verdict == Verdict::Confirmed).then_some(()))).unwrap_or_default()
    }

    fn delete(&mut self, at: Sample) -> Fix {
        self.beats.insert(at, Fix { deleted: true, ..Fix::default() }).unwrap_or_default()
    }

    fn place(&mut self, at: Sample, class: BeatClass, waves: &[(usize, Waves)], from: Fix) {
        self.beats
            .insert(at, Fix { deleted: false, class: Some(class), vouched: true, found_waves: waves.to_vec(), ..from });
    }

    pub fn apply(&mut self, edit: &Edit) {
        match edit {
            Edit::AddBeat { at, class, waves } => self.place(*at, *class, waves, Fix::default()),
            Edit::MoveBeat { from, to, class, waves } => {
                let moved = self.delete(*from);
                self.place(*to, *class, waves, moved);
            }
            Edit::DeleteBeats { at } => at.iter().for_each(|&at| drop(self.delete(at))),
            Edit::Relabel { at, class } => {
                for &at in at {
                    let fix = self.beats.entry(at).or_default();
                    (fix.deleted, fix.class, fix.vouched) = (false, Some(*class), true);
                }
            }
            Edit::Regroup { at, template } => {
                for &at in at {
                    self.beats.entry(at).or_default().template = Some(*template);
                }
            }
            Edit::SetWave { beat, class, lead, point, at } => {
                let fix = self.beats.entry(*beat).or_default();
                fix.marks.retain(|mark| (mark.0, mark.1) != (*lead, *point));
                fix.marks.push((*lead, *point, *at));
                (fix.deleted, fix.shown_as, fix.vouched) = (false, Some(*class), true);
            }
            Edit::SetRhythm { span, rhythm: None } => self.rhythms.erase(*span),
            Edit::SetRhythm { span, rhythm: Some(rhythm) } => {
                self.rhythms.paint(*span, Drawn { rhythm: *rhythm, is_underlying: false });
                if rhythm.is_beatless() {
                    self.withdraw(span.start, span.end);
                }
            }
            &Edit::SetUnderlyingRhythm { span, rhythm } => {
                self.rhythms.paint(span, Drawn { rhythm, is_underlying: true });
            }
            Edit::SetReadable { span, readable } => {
                self.readable.paint(*span, *readable);
                if !readable {
                    self.withdraw(span.start, span.end);
                }
            }
            Edit::SetNote { at, text } => drop(self.notes.insert(*at, text.clone())),
            Edit::Judge { kind, span, verdict: Verdict::Unreviewed } => {
                self.verdicts.entry(*kind).or_default().erase(*span);
            }
            Edit::Judge { kind, span, verdict } => self.verdicts.entry(*kind).or_default().paint(*span, *verdict),
            Edit::PickStrip { at, caption } => drop(self.strips.insert(*at, caption.clone())),
            Edit::SetLimits(limits) => self.limits = *limits,
            Edit::SetPatient(patient) => self.patient = Some(patient.clone()),
            Edit::SetConclusion(text) => self.conclusion = Some(text.clone()),
            Edit::Confirm { .. } => {}
        }
    }

    fn withdraw(&mut self, from: Sample, to: Sample) {
        self.beats.range_mut(from..to.max(from)).for_each(|(_, fix)| fix.vouched = false);
    }
}
