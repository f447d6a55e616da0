//! The orders in which a reader goes through beats and events.

use std::collections::BTreeMap;

use super::{Annotations, Beat, BeatClass, Event, EventKind, Origin, Rhythm, Verdict};
use crate::record::Sample;

/// A beat with less doubt than this is not worth the reader's time.
const LEAST_DOUBT: f32 = 0.1;

impl Beat {
    pub fn is_in_doubt(&self) -> bool {
        self.doubt >= LEAST_DOUBT
    }

    /// Whether a glance at its template settles it. An early beat in fibrillation stands or falls with that episode.
    pub fn goes_with_template(&self) -> bool {
        !self.is_in_doubt() && !self.is_excused
    }
}

/// The beats of one template that have one class.
#[derive(Debug, Clone, PartialEq)]
pub struct Group {
    pub class: BeatClass,
    pub template: u32,
    /// The least typical first.
    pub beats: Vec<Sample>,
    /// The reader has set or accepted the class of every one that goes with the template.
    pub checked: bool,
}

impl Group {
    /// Up to `most` beats, spread evenly from the most typical to the least.
    pub fn sample(beats: &[Sample], most: usize) -> Vec<Sample> {
        beats.iter().rev().step_by(beats.len().div_ceil(most).max(1)).copied().collect()
    }
}

/// The places of the beats of each class but normal, which stays empty.
pub type Ectopic = [Vec<Sample>; BeatClass::ALL.len()];

impl Annotations {
    pub fn ectopic(&self) -> Ectopic {
        let mut places = Ectopic::default();
        for beat in self.beats.iter().filter(|beat| beat.class != BeatClass::Normal) {
            places[beat.class as usize].push(beat.at);
        }
        places
    }

    /// By class, and then from the largest.
    pub fn groups(&self) -> Vec<Group> {
        let mut members = BTreeMap::<_, Vec<_>>::new();
        self.beats.iter().for_each(|beat| members.entry((beat.class, beat.template)).or_default().push(beat));
        let groups = members.into_iter().map(|((class, template), mut beats)| {
            beats.sort_by_key(|beat| beat.likeness);
            let checked = beats.iter().any(|beat| beat.origin == Origin::Manual)
                && beats.iter().all(|beat| beat.origin == Origin::Manual || !beat.goes_with_template());
            Group { class, template, beats: beats.iter().map(|beat| beat.at).collect(), checked }
        });
        let mut groups: Vec<Group> = groups.collect();
        groups.sort_by_key(|group| (group.class, std::cmp::Reverse(group.beats.len())));
        groups
    }

    /// The indices of the beats in doubt, the likeliest error first.
    pub fn doubts(&self) -> Vec<usize> {
        let mut doubts: Vec<usize> = (0..self.beats.len()).filter(|&index| self.beats[index].is_in_doubt()).collect();
        doubts.sort_by(|&a, &b| self.beats[b].doubt.total_cmp(&self.beats[a].doubt));
        doubts
    }

    /// The events of this kind that are not rejected.
    pub fn standing(&self, kind: EventKind) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(move |event| event.kind == kind && event.verdict != Verdict::Rejected)
    }

    /// Of a ventricular or supraventricular tachycardia that is not rejected; none for any other kind.
    pub fn fastest(&self, kind: EventKind) -> Option<&Event> {
        let kinds = [Rhythm::VentricularTachycardia, Rhythm::SupraventricularTachycardia].map(EventKind::Episode);
        let rated =
            self.standing(kind).filter(|_| kinds.contains(&kind)).filter_map(|event| Some((event.rate?, event)));
        rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, event)| event)
    }

    /// One that ends in noise, in fibrillation or with the recording is no pause.
    pub fn asystoles(&self) -> impl Iterator<Item = &Event> {
        self.standing(EventKind::Episode(Rhythm::Asystole))
    }

    /// The events of each kind that occurs, the gravest kind first, and within a kind the worst first: the slowest
    /// bradycardia, the fastest sinus tachycardia or couplet, the run with most beats, and otherwise the longest.
    pub fn events_by_kind(&self) -> Vec<(EventKind, Vec<Event>)> {
        let badness = |event: &Event| {
            let rate = event.rate.unwrap_or(0.0);
            match event.kind {
                EventKind::Episode(Rhythm::Bradycardia) => -event.rate.unwrap_or(f64::INFINITY),
                EventKind::Episode(Rhythm::Tachycardia)
                | EventKind::VentricularCouplet
                | EventKind::SupraventricularCouplet => rate,
                EventKind::VentricularRun | EventKind::SupraventricularRun => event.beats as f64 + rate / 1000.0,
                _ => event.span.len() as f64,
            }
        };
        let mut kinds = BTreeMap::<_, Vec<Event>>::new();
        self.events.iter().for_each(|event| kinds.entry(event.kind).or_default().push(*event));
        for events in kinds.values_mut() {
            events.sort_by(|a, b| badness(b).total_cmp(&badness(a)));
        }
        EventKind::all().filter_map(|kind| kinds.remove_entry(&kind)).collect()
    }
}
