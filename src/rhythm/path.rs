//! From a chance at each step to stretches that do not flicker.

use std::ops::Range;

use crate::dsp::runs;
use crate::network::logit;

/// The likeliest stretches, by the Viterbi path through two states. `bias` is added to each logit, and `switch` is
/// the evidence, in summed logits, that a change into or out of the rhythm must be worth.
pub fn likeliest_runs(chances: &[f32], bias: f32, switch: f32) -> Vec<Range<usize>> {
    const SURE: f32 = 0.02;
    let (mut lead, least) = (0.0_f32, logit(0.0, SURE));
    let leads = chances.iter().map(|&chance| {
        let evidence = if chance <= SURE { least } else { logit(chance, SURE) };
        lead = lead.clamp(-switch, switch) + (evidence + bias);
        lead
    });
    let leads: Vec<f32> = leads.collect();
    let mut inside = leads.last().is_some_and(|lead| *lead > 0.0);
    let mut path = vec![false; leads.len()];
    for (state, lead) in path.iter_mut().zip(leads).rev() {
        inside = if lead.abs() > switch { lead > 0.0 } else { inside };
        *state = inside;
    }
    runs(path)
}
