//! What the reader sees: the analysis with the corrections laid over it, and the rhythms that follow.

use super::corrections::{Corrections, Fix};
use super::layers::{
    close_over_rejected, close_slivers, rejected_episodes, with_drawn, without_brief_af, without_rejected,
};
use crate::analysis::{Analysis, Settings};
use crate::annotation::{
    Annotations, Beat, BeatClass, Episode, Event, EventKind, Origin, Reason, Rhythm, Track, Verdict, WaveTable, Waves,
};
use crate::delineate::Delineator;
use crate::record::{Clock, Sample, Span};
use crate::rhythm;

/// Two detectors mark one complex within this many seconds of each other, and no two beats are as close.
pub const SAME_BEAT_S: f64 = 0.12;
/// Where a ventricular tachycardia goes on for so many seconds with no beat marked, beats are missing.
const UNMARKED_S: f64 = 1.5;

pub fn compose(analysis: &Analysis, corrections: &Corrections, clock: &Clock) -> Annotations {
    let marked = corrections.readable.map(|readable| (!readable).then_some(Origin::Manual));
    let mut notes = analysis.found.notes.clone();
    notes.extend(corrections.notes.clone());
    notes.retain(|_, text| !text.is_empty());
    let mut findings = without_rejected(analysis.found.rhythms.clone(), corrections, None);
    // A file's rhythms and the wavelet paper's stay as they are.
    let is_own = !analysis.settings.rhythms_from_file && analysis.settings.rhythm != rhythm::RhythmMethod::Wavelet;
    if is_own {
        findings = without_brief_af(&findings, corrections.limits.af_s.min(0.5 * clock.duration()), clock);
    }
    let mut shown = Annotations {
        unreadable: analysis.found.unreadable.without(&corrections.readable).under(&marked),
        rhythms: with_drawn(&findings, corrections),
        waves: analysis.found.waves.clone(),
        notes,
        ..Annotations::default()
    };
    shown.beats = merge_beats(analysis, corrections, &shown.beatless(), &mut shown.waves, clock);
    if analysis.settings.beats.is_none() {
        relieve_fibrillation(&mut shown);
    }
    hide_p_waves(&mut shown, &analysis.settings);
    settle_doubts_in_fibrillation(&mut shown, corrections);
    shown.join_beats();
    part_within_tachycardias(&mut shown, clock);
    // A pulse says too little to name a rhythm.
    if analysis.settings.pulse.is_some() {
        return shown;
    }
    let runs = rhythm::class_runs(&shown, &corrections.limits, clock);
    let derived = analysis.settings.rhythm.derive(&shown, &runs, &corrections.limits, clock);
    let derived = if analysis.settings.rhythms_from_file { derived.under(&findings) } else { derived };
    let derived = without_rejected(derived, corrections, Some(Episode::auto(Rhythm::Sinus)));
    shown.rhythms = with_drawn(&derived, corrections).without(&shown.unreadable);
    close_over_rejected(&mut shown, corrections);
    if is_own {
        close_slivers(&mut shown, clock);
    }
    if analysis.settings.rhythm != rhythm::RhythmMethod::Wavelet {
        let found = rhythm::within_af(&shown, &runs, &corrections.limits, clock);
        shown.within_af = without_rejected(found, corrections, None);
    }
    shown.blocked = analysis.found.blocked.as_ref().map(|found| rhythm::still_blocked(found, &shown, clock));
    // A confirmed block stands whether the analysis finds it or not.
    shown.blocks = rhythm::blocks(&shown, clock).under(&corrections.confirmed(EventKind::AvBlock));
    shown.events = rhythm::events(&shown, &runs, &corrections.limits, clock);
    judge_events(&mut shown, corrections, clock);
    shown
}

/// Each fix takes the place of the analysis's nearest beat. Beats where none can be counted are left out.
fn merge_beats(
    analysis: &Analysis,
    corrections: &Corrections,
    beatless: &Track<()>,
    waves: &mut WaveTable,
    clock: &Clock,
) -> Vec<Beat> {
    let found = &analysis.found;
    let mut claimed = vec![false; found.beats.len()];
    let mut fixed = Vec::new();
    for (&at, fix) in &corrections.beats {
        let original = found.nearest(at, clock.count(SAME_BEAT_S)).inspect(|&index| claimed[index] = true);
        if !fix.deleted && (fix.vouched || beatless.at(at).is_none()) {
            fixed.extend(corrected(at, fix, original.map(|index| found.beats[index]), waves));
        }
    }
    for (span, ()) in beatless.all() {
        claimed[found.range(*span)].fill(true);
    }
    let mut beats = Vec::with_capacity(found.beats.len() + fixed.len());
    let mut fixed = fixed.into_iter().peekable();
    for (beat, _) in found.beats.iter().zip(claimed).filter(|(_, claimed)| !claimed) {
        beats.extend(std::iter::from_fn(|| fixed.next_if(|fix| fix.at < beat.at)));
        beats.push(*beat);
    }
    beats.extend(fixed);
    beats
}

fn corrected(at: Sample, fix: &Fix, original: Option<Beat>, waves: &mut WaveTable) -> Option<Beat> {
    let class = fix.class.or(original.map(|beat| beat.class)).or(fix.shown_as)?;
    let mut beat = Beat { at, class, ..original.unwrap_or(Beat::new(at, class)) };
    beat.template = fix.template.unwrap_or(beat.template);
    if fix.class.is_some() || original.is_none() {
        (beat.origin, beat.doubt, beat.reason) = (Origin::Manual, 0.0, Reason::None);
    }
    if !fix.marks.is_empty() || original.is_none_or(|original| original.at != at) {
        let cell = |&lead: &usize| {
            let own = || fix.found_waves.iter().find(|found| found.0 == lead).map_or(Waves::NONE, |found| found.1);
            let mut cell = original.map_or_else(own, |original| waves.of(&original, lead).seen_from(at - original.at));
            for &(_, point, mark) in fix.marks.iter().filter(|mark| mark.0 == lead) {
                cell.set(point, mark.map(|mark| mark - at));
                cell.manual |= 1 << point as usize;
            }
            cell
        };
        let row = waves.leads.iter().map(cell).collect();
        beat.row = waves.push(row);
    }
    Some(beat)
}

/// A tachycardia that the waves show, or that the reader has drawn, can lack beats. Their gap is no interval and no pause.
fn part_within_tachycardias(shown: &mut Annotations, clock: &Clock) {
    let tachycardias = shown.rhythms.map(|episode| (episode.rhythm == Rhythm::VentricularTachycardia).then_some(()));
    for &(span, ()) in tachycardias.all() {
        let inside = shown.range(span);
        for index in inside.start.max(1)..(inside.end + 1).min(shown.beats.len()) {
            let gap = Span::new(shown.beats[index - 1].at, shown.beats[index].at);
            shown.beats[index].joined &= clock.lasting(gap.within(span).len()) < UNMARKED_S;
        }
    }
}

/// An early beat in atrial fibrillation or flutter is not ectopic.
fn relieve_fibrillation(shown: &mut Annotations) {
    for span in shown.rhythms.af_spans() {
        let range = shown.range(span);
        let early = |beat: &&mut Beat| beat.class == BeatClass::Supraventricular && beat.origin == Origin::Auto;
        shown.beats[range]
            .iter_mut()
            .filter(early)
            .for_each(|beat| (beat.class, beat.is_excused) = (BeatClass::Normal, true));
    }
}

/// A published delineator keeps its P marks before V beats, and the wavelet paper's rhythms keep them in fibrillation.
fn hide_p_waves(shown: &mut Annotations, settings: &Settings) {
    if settings.delineator == Delineator::Auto {
        // No P wave is conducted to these, and the marks before them mostly lie on the last T wave or on nothing.
        shown.beats.iter_mut().for_each(|beat| beat.lacks_p_wave = beat.class == BeatClass::Ventricular);
    }
    if settings.rhythm != rhythm::RhythmMethod::Wavelet {
        // There are no P waves in atrial fibrillation or flutter, whatever looks like one.
        for span in shown.rhythms.af_spans() {
            let range = shown.range(span);
            shown.beats[range].iter_mut().for_each(|beat| beat.lacks_p_wave = true);
        }
    }
}

/// Fibrillation or flutter that the reader has drawn or confirmed answers each doubt between N and S in it.
fn settle_doubts_in_fibrillation(shown: &mut Annotations, corrections: &Corrections) {
    let [fibrillation, flutter] = [Rhythm::AtrialFibrillation, Rhythm::AtrialFlutter]
        .map(|rhythm| corrections.confirmed(EventKind::Episode(rhythm)));
    let found = shown.rhythms.map(|episode| (episode.origin == Origin::Auto).then_some(()));
    for span in shown.rhythms.without(&found.without(&fibrillation).without(&flutter)).af_spans() {
        let range = shown.range(span);
        let is_atrial = |beat: &&mut Beat| matches!(beat.reason, Reason::IrregularRhythm | Reason::SlightlyEarly);
        shown.beats[range]
            .iter_mut()
            .filter(is_atrial)
            .for_each(|beat| (beat.doubt, beat.reason) = (0.0, Reason::None));
    }
}

/// Gives each event its verdict. A rejected episode stays in the list, a rejected gap is no RR interval, and a rejected
/// block has no blocked P waves.
fn judge_events(shown: &mut Annotations, corrections: &Corrections, clock: &Clock) {
    for event in shown.events.iter_mut().filter(|event| event.verdict == Verdict::Unreviewed) {
        // A verdict counts only where it covers most of the event: one that has grown since is to be seen again.
        let verdicts = corrections.verdicts.get(&event.kind);
        let holds = |verdict: &Verdict| {
            verdicts.is_some_and(|all| 2 * all.covered(event.span, |held| held == *verdict) > event.span.len())
        };
        event.verdict = [Verdict::Confirmed, Verdict::Rejected].into_iter().find(holds).unwrap_or_default();
    }
    for event in shown.events.iter().filter(|event| event.verdict == Verdict::Rejected) {
        if event.kind == EventKind::AvBlock {
            shown.blocks.erase(event.span);
        } else if let Some(index) = shown.index_of(event.span.end).filter(|_| event.kind.is_gap()) {
            shown.beats[index].joined = false;
        }
    }
    shown.blocked.iter_mut().for_each(|blocked| blocked.retain(|&at| shown.blocks.at(at).is_some()));
    let rejected = rejected_episodes(corrections).map(|(span, rhythm)| Event {
        kind: EventKind::Episode(rhythm),
        span,
        beats: shown.range(span).len(),
        blocked: 0,
        rate: shown.rate_in(span, clock.rate),
        verdict: Verdict::Rejected,
    });
    let rejected: Vec<Event> = rejected.collect();
    shown.events.extend(rejected);
    shown.events.sort_by_key(|event| (event.span.start, event.kind));
}
