//! Which leads of a recording are read, and in what order.

use crate::classify::SHAPE_LEADS;
use crate::detect::Reads;
use crate::error::Result;
use crate::excerpt::{Profile, clean_places, usual_amplitude};
use crate::record::Record;

/// No more leads than this are weighed together in finding and classifying beats.
const MOST_LEADS: usize = 15;

/// Each lead is its number and its usual amplitude.
pub struct Leads {
    /// Those that beats are found and classified in, the detector's own first.
    pub weighed: Vec<(usize, f32)>,
    /// Those that get wave marks.
    pub delineated: Vec<(usize, f32)>,
    pub profile: Profile,
}

/// An order of leads that are clean at so many places. Shapes are compared in the first ones, which are spread over those
/// that are clean at least half as often as the best.
fn shapes_first(clean: &[usize]) -> Vec<usize> {
    let best = clean.iter().copied().max().unwrap_or(0);
    let good: Vec<usize> = (0..clean.len()).filter(|&lead| 2 * clean[lead] >= best).collect();
    let chosen: Vec<usize> =
        (0..SHAPE_LEADS).filter_map(|rank| good.get(rank * good.len() / SHAPE_LEADS)).copied().collect();
    let mut order: Vec<usize> = (0..clean.len()).collect();
    order.sort_by_key(|lead| (!chosen.contains(lead), !good.contains(lead)));
    order
}

/// The living leads of those that may be read, and then the dead ones. The one that a detector asks for leads each kind.
fn candidates(record: &Record, only: Option<usize>, reads: Reads) -> Result<Vec<usize>> {
    let allowed = (0..record.leads.len()).filter(|&lead| only.map_or(record.leads[lead].is_ecg, |only| only == lead));
    let is_named =
        |lead: usize| matches!(reads, Reads::Named(name) if record.leads[lead].name.eq_ignore_ascii_case(name));
    let rank = |lead: usize| Ok((usual_amplitude(record, lead)? <= 0.0, !is_named(lead), lead));
    let mut ranked: Vec<_> = allowed.map(rank).collect::<Result<_>>()?;
    ranked.sort_unstable();
    Ok(ranked.into_iter().map(|(.., lead)| lead).take(MOST_LEADS).collect())
}

impl Leads {
    fn measured(record: &Record, weighed: &[usize], delineated: &[usize], reads: Reads) -> Result<Self> {
        let mut weighed = weighed.to_vec();
        if weighed.len() > 2 {
            let mut clean: Vec<usize> =
                weighed.iter().map(|&lead| clean_places(record, lead)).collect::<Result<_>>()?;
            if reads != Reads::AllLeads {
                // Its own lead stays the first.
                clean[0] = clean.iter().copied().max().unwrap_or(0);
            }
            weighed = shapes_first(&clean).into_iter().map(|lead| weighed[lead]).collect();
        }
        let profile = Profile::of(record, delineated)?;
        let with_heights = |leads: &[usize]| leads.iter().map(|&lead| (lead, profile.usual(lead))).collect();
        Ok(Self { weighed: with_heights(&weighed), delineated: with_heights(delineated), profile })
    }

    /// For a whole analysis. Beats are found and classified in the `only` lead, where one is given.
    pub fn all(record: &Record, only: Option<usize>, reads: Reads) -> Result<Self> {
        let marked: Vec<usize> =
            (0..record.leads.len()).filter(|&lead| record.leads[lead].is_ecg || only == Some(lead)).collect();
        Self::measured(record, &candidates(record, only, reads)?, &marked, reads)
    }

    /// Those of [`Self::all`] that the detector reads. Measuring the others would take longer than a quick detector does.
    pub fn of_detector(record: &Record, only: Option<usize>, reads: Reads) -> Result<Self> {
        let mut read = candidates(record, only, reads)?;
        read.truncate(if reads == Reads::AllLeads { MOST_LEADS } else { 1 });
        Self::measured(record, &read, &read, reads)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{formula_ecg, record_of};

    #[test]
    fn shapes_are_compared_in_clean_leads_that_lie_far_apart() {
        assert_eq!(shapes_first(&[12; 12])[..3], [0, 4, 8]);
        assert_eq!(shapes_first(&[0, 12, 3, 7]), [1, 3, 0, 2]);
        assert_eq!(shapes_first(&[0, 0, 0]), [0, 1, 2]);
    }

    #[test]
    fn a_detector_reads_the_same_leads_alone_as_in_an_analysis() {
        let ecg = formula_ecg(20.0, 250.0).0;
        let record = record_of([vec![vec![0.0; ecg.len()]], vec![ecg; 5]].concat(), 250.0);
        let both = |only, reads| [Leads::all, Leads::of_detector].map(|of| of(&record, only, reads).unwrap().weighed);
        let [all, own] = both(None, Reads::AllLeads);
        assert!(all == own && all.len() == 6 && all[5].0 == 0);
        for (only, first) in [(None, 1), (Some(4), 4)] {
            let [all, own] = both(only, Reads::Named("V2"));
            assert!(all[..1] == own && own[0].0 == first);
        }
    }
}
