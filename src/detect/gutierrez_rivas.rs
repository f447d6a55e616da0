//! The detector of Gutiérrez-Rivas and others: a state machine finds a peak, rests, and lets its threshold decay.

use super::{Detector, Parameter, Trace, Values, on_peaks};
use crate::dsp::{moving_mean, weighted};
use crate::error::Result;
use crate::excerpt::Excerpt;

const WINDOW: Parameter = Parameter::new("window", "s", [0.008, 0.024, 0.08], "span of the derivative and the average");
const DECAY: Parameter = Parameter::new("decay", "1/s", [1.0, 6.07, 12.0], "how fast the threshold falls");
const SHORTEST_RR: Parameter = Parameter::new("shortest-rr", "s", [0.15, 0.2, 0.4], "rest after each peak");

const QRS_S: f64 = 0.06;

enum State {
    /// Looks for the highest value, until this position.
    Peak {
        until: usize,
        best: usize,
    },
    Rest {
        until: usize,
    },
    Decay,
}

pub struct GutierrezRivas;

impl Detector for GutierrezRivas {
    fn name(&self) -> &'static str {
        "gutierrez-rivas"
    }

    fn summary(&self) -> &'static str {
        "A three-state machine with a decaying threshold (Gutiérrez-Rivas, García, Marnane, Hernández)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[WINDOW, DECAY, SHORTEST_RR]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let half = unit.count(values.get(&WINDOW) / 2.0);
        let difference = [vec![-1.0], vec![0.0; 2 * half - 1], vec![1.0]].concat();
        let slope = unit.with(weighted(&unit.values, &difference));
        let average = unit.with(moving_mean(&slope.values, half));
        let squared = average.map(|value| value * value);
        let (rest, decay) = (unit.count(values.get(&SHORTEST_RR)), (-values.get(&DECAY) / unit.rate).exp() as f32);
        let search = |from: usize| State::Peak { until: from + rest + unit.count(QRS_S), best: from };
        let (mut state, mut found, mut sum, mut threshold) = (search(0), Vec::new(), 0.0, 0.0);
        let mut thresholds = Vec::with_capacity(squared.values.len());
        for (i, &value) in squared.values.iter().enumerate() {
            state = match state {
                State::Peak { until, best } if i < until && i + 1 < squared.values.len() => {
                    State::Peak { until, best: if value > squared.values[best] { i } else { best } }
                }
                State::Peak { best, .. } => {
                    found.push(best);
                    sum += squared.values[best];
                    threshold = sum / found.len() as f32;
                    State::Rest { until: best + rest }
                }
                State::Rest { until } if i < until => State::Rest { until },
                _ if value > threshold => search(i),
                _ => {
                    // The offset keeps a long silence out of the subnormal range, where arithmetic is slow.
                    threshold = threshold * decay + 1e-20;
                    State::Decay
                }
            };
            thresholds.push(threshold);
        }
        let beats = on_peaks(&unit, &squared, found);
        trace.curve("Derivative", &slope);
        trace.curve("Moving average", &average);
        trace.stage("Squared", |stage| {
            stage.curve("squared", &squared).curve("threshold", &unit.with(thresholds)).marks("beats", &squared, &beats)
        });
        Ok(beats)
    }
}
