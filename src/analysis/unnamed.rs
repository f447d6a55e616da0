//! Which signals are an ECG, where their names do not say. The beat network has seen no pulse, pressure or breathing, takes
//! them for V beats or fibrillation, and can let them outweigh a clean lead.

use crate::detect::clear_beats;
use crate::dsp::{mean, median, moving_mean, rms, without_baseline};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::{Record, Signal};

/// Each signal is tried at so many places of so many seconds.
const PLACES: (usize, f64) = (24, 5.0);
/// An ECG shows the beats at one in so many of the places that have any.
const RAREST: usize = 6;
/// From so many places on, it is worth a warning that no signal has beats at any.
const TELLING: usize = 6;
/// A signal gives its own beats where it has under this chance of noise.
const NOISY: f32 = 0.5;
/// Complexes are measured over so many seconds on each side, from about 8 to 25 Hz.
const REACH_S: f64 = 0.072;
/// They have this share of the size of the whole signal there. Most ECGs have about 1, and pulses under 0.15.
const SHARP: f32 = 0.2;
/// They are so many times as large as what lies between them.
const CLEAR: f32 = 1.8;

/// One signal at one place.
struct Glimpse {
    quick: Signal,
    size: f32,
    /// The seconds of the beats that it has by itself.
    beats: Option<Vec<f64>>,
}

impl Glimpse {
    fn of(record: &Record, lead: usize, from: f64) -> Result<Self> {
        let excerpt = Excerpt::read(record, &[(lead, 0.0)], from, from + PLACES.1)?.cleaned();
        let (evidence, level) = (excerpt.evidence()?, excerpt.first().level());
        let quick = level.with(without_baseline(&moving_mean(&level.values, level.count(0.008)), level.count(0.028)));
        let own = Self { quick, size: rms(&level.values), beats: None };
        let is_clean = mean(&evidence.noise[0].values) < NOISY;
        let beats = Some(clear_beats(evidence)).filter(|beats| is_clean && own.sharpness(beats).is_some());
        Ok(Self { beats, ..own })
    }

    /// The size of the complexes at these seconds over that of the whole signal, if they are sharp and clear.
    fn sharpness(&self, beats: &[f64]) -> Option<f32> {
        let size = |time: f64| rms(&self.quick.values[self.quick.range(time - REACH_S, time + REACH_S)]);
        let between = median(beats.array_windows().map(|&[last, next]| size(last.midpoint(next))))?;
        let own = median(beats.iter().copied().map(size))?;
        (own > (CLEAR * between).max(SHARP * self.size)).then_some(own / self.size)
    }
}

/// Those of the leads that show none of the beats of the others. At each place, the beats are those of the lead whose own
/// are sharpest and most often there: the rise of the blood pressure can be sharp too. None where a long recording has no beats.
fn strangers(record: &Record, leads: &[usize]) -> Result<Option<Vec<usize>>> {
    let places = record.places(PLACES);
    let glimpses = |&lead: &usize| places.iter().map(|&from| Glimpse::of(record, lead, from)).collect();
    let all: Vec<Vec<Glimpse>> = leads.iter().map(glimpses).collect::<Result<_>>()?;
    let merit = |lead: &[Glimpse]| -> f32 { lead.iter().filter_map(|own| own.sharpness(own.beats.as_ref()?)).sum() };
    let mut ranked: Vec<(f32, &Vec<Glimpse>)> = all.iter().map(|lead| (merit(lead), lead)).collect();
    ranked.sort_by(|one, other| other.0.total_cmp(&one.0));
    let beats = |place: usize| Some((place, ranked.iter().find_map(|(_, lead)| lead[place].beats.as_ref())?));
    let beating: Vec<_> = (0..places.len()).filter_map(beats).collect();
    let shows = |lead: &[Glimpse]| beating.iter().filter(|(at, beats)| lead[*at].sharpness(beats).is_some()).count();
    let found = leads.iter().zip(&all).filter(|(_, own)| RAREST * shows(own) < beating.len()).map(|(&lead, _)| lead);
    Ok(Some(found.collect()).filter(|_| !beating.is_empty() || places.len() < TELLING))
}

/// A signal that was only guessed to be an ECG stops being one where it shows none and another does. Where none does, they
/// may all be fibrillating. The record gets a warning either way.
pub fn sift(record: &mut Record) -> Result<()> {
    let leads = record.ecg_leads();
    let guesses: Vec<usize> = leads.iter().copied().filter(|&lead| record.leads[lead].is_guess()).collect();
    if guesses.is_empty() {
        return Ok(());
    }
    let names = |leads: &[usize]| leads.iter().map(|&lead| &*record.leads[lead].name).collect::<Vec<_>>().join(", ");
    let Some(mut others) = strangers(record, &leads)? else {
        let warning =
            format!("no heartbeat was seen in {}, which may be no ECG; it is analysed as one", names(&guesses));
        record.warnings.push(warning);
        return Ok(());
    };
    others.retain(|lead| guesses.contains(lead));
    if (1..leads.len()).contains(&others.len()) {
        record.warnings.push(format!("no ECG was found in {}; the other signals are analysed", names(&others)));
        for lead in others {
            record.leads[lead].is_ecg = false;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::emergencies::every;
    use crate::testing::{bell, demo_leads, record_of, sine};

    fn pulse() -> Vec<f32> {
        let value = |t: f64| bell(every(0.8, t), 0.0, 0.09) + 0.4 * bell(every(0.8, t), 0.25, 0.1);
        (0..10_000).map(|i| value(f64::from(i) / 250.0) as f32).collect()
    }

    fn sifted(leads: Vec<Vec<f32>>, names: &[&str]) -> (Vec<usize>, Vec<String>) {
        let mut record = record_of(leads, 250.0);
        record.leads.iter_mut().zip(names).for_each(|(lead, name)| lead.name = (*name).to_owned());
        sift(&mut record).unwrap();
        (record.ecg_leads(), record.warnings)
    }

    #[test]
    fn a_pulse_and_breathing_are_left_out_unless_they_have_an_ecgs_name() {
        let leads = [vec![pulse()], demo_leads(40.0, 250.0), vec![sine(0.25, 250.0, 10_000)]].concat();
        let warning = "no ECG was found in a, Z; the other signals are analysed".to_owned();
        assert_eq!(sifted(leads.clone(), &["a", "b", "X", "ECG", "Z"]), (vec![1, 2, 3], vec![warning]));
        assert_eq!(sifted(leads.clone(), &["XYZ X", "ECG", "Lead X", "II", "ECG Z"]).0, [1, 2, 3, 4]);
        assert_eq!(sifted(leads, &["I", "II", "III", "V1", "V2"]), (vec![0, 1, 2, 3, 4], vec![]));
    }

    #[test]
    fn a_lead_stays_where_it_shows_the_beats_for_a_part_of_the_time() {
        let mut leads = demo_leads(40.0, 250.0)[..2].to_vec();
        leads[0][2500..].fill(0.0);
        leads[1][..2500].fill(0.0);
        assert_eq!(sifted(leads, &["a", "b"]), (vec![0, 1], vec![]));
    }

    #[test]
    fn the_only_signal_stays_and_gets_a_warning_where_it_has_no_beats() {
        let (leads, warnings) = sifted(vec![pulse()], &["a"]);
        assert!(leads == [0] && warnings[0].starts_with("no heartbeat was seen in a,"));
        assert_eq!(sifted(demo_leads(40.0, 250.0)[..1].to_vec(), &["a"]), (vec![0], vec![]));
    }
}
