//! A stretch of the leads being analysed, in the forms that methods ask for. Each form is made once.

mod channel;
mod copies;
mod crackle;
mod evidence;
mod fillers;
mod limit;
mod profile;
mod repeats;
mod rests;
mod spikes;
mod squares;
mod wraps;

use std::cell::OnceCell;
use std::ops::Range;

pub use channel::{BLOCK_S, Channel, RATE};
pub use evidence::Evidence;
pub use profile::{Profile, clean_places, usual_amplitude};

use crate::error::{Error, Result};
use crate::record::Record;

/// An excerpt is not read again for leads that are off in under this share of it.
const BRIEF: f64 = 0.05;

pub struct Excerpt {
    /// Never empty. A method that reads one lead reads the first.
    pub channels: Vec<Channel>,
    /// Where its waves are far smaller than others in the recording: a stretch of those.
    pub taller: Option<Box<Self>>,
    evidence: OnceCell<Result<Evidence>>,
}

impl Excerpt {
    fn of(channels: Vec<Channel>) -> Self {
        Self { channels, taller: None, evidence: OnceCell::new() }
    }

    /// `leads` holds each lead's index and its usual amplitude. Times are in seconds.
    pub fn read(record: &Record, leads: &[(usize, f32)], from: f64, to: f64) -> Result<Self> {
        let to = to.min(record.clock.duration());
        let channels = leads.iter().map(|&(lead, usual)| Channel::read(record, lead, usual, from.max(0.0), to));
        Ok(Self::of(channels.collect::<Result<_>>()?))
    }

    /// As if the complexes of each lead had these `usual` heights, and with no more gain than those need.
    pub fn beside(&self, usual: impl Iterator<Item = f32>) -> Self {
        Self::of(self.channels.iter().zip(usual).map(|(own, usual)| own.beside(usual)).collect())
    }

    /// With no more gain in each channel than complexes of these heights need.
    pub fn for_heights(&self, heights: &[f32]) -> Self {
        let channels = self.channels.iter().zip(heights).map(|(channel, &height)| channel.for_height(height));
        Self::of(channels.collect())
    }

    /// With each channel at the gain of its waves that are under so many times its usual height, if it has any.
    pub fn for_waves_under(&self, times: f32) -> Self {
        Self::of(self.channels.iter().map(|channel| channel.for_waves_under(times * channel.usual)).collect())
    }

    /// Invalid where it crackles or lost samples were filled in, with tall spikes cut down, hum, tones and heavy wander taken out, and
    /// dead where it is square. The published detectors have their own ways with those.
    pub fn cleaned(self) -> Self {
        self.cleaned_of(crackle::bursts).0
    }

    /// The same, and whether it crackled.
    pub fn cleaned_of_crackle(self) -> (Self, bool) {
        self.cleaned_of(crackle::bursts)
    }

    /// The same, with its crackle left in.
    pub fn cleaned_but_crackling(self) -> Self {
        self.cleaned_of(|_| Vec::new()).0
    }

    fn cleaned_of(mut self, bursts: fn(&Channel) -> Vec<Range<usize>>) -> (Self, bool) {
        for channel in &mut self.channels {
            channel.unwrap_samples();
            channel.discard(&fillers::foreign(channel));
        }
        for alike in self.channels.chunk_by_mut(|a, b| a.raw.rate.total_cmp(&b.raw.rate).is_eq()) {
            let filled = [fillers::lines(alike), copies::copies(alike)].concat();
            for channel in alike {
                channel.discard(&filled);
            }
        }
        let mut has_crackled = false;
        for channel in &mut self.channels {
            let bursts = bursts(channel);
            has_crackled |= !bursts.is_empty();
            channel.discard(&bursts);
        }
        let channels = self.channels.into_iter().map(Channel::cleaned).collect();
        (Self { channels, evidence: OnceCell::new(), ..self }, has_crackled)
    }

    /// One of its channels alone.
    pub fn only(&self, channel: usize) -> Self {
        Self::of(vec![self.channels[channel].clone()])
    }

    /// Without these `waves`, which are at [`RATE`].
    pub fn less(&self, waves: &[Vec<f32>]) -> Self {
        let channels = self.channels.iter().zip(waves).map(|(channel, waves)| channel.less(waves));
        Self::of(channels.collect())
    }

    /// Replaces these samples at [`RATE`] in every lead with those from `donor` on.
    pub fn patch(&mut self, lost: &Range<usize>, donor: usize) {
        self.channels.iter_mut().for_each(|channel| channel.patch(lost, donor));
        self.evidence.take();
    }

    /// Each channel is dead in its own of these seconds too.
    pub fn without(mut self, off: Vec<Vec<Range<f64>>>) -> Self {
        if off.iter().flatten().map(|off| off.end - off.start).sum::<f64>() > BRIEF * self.first().seconds() {
            self.channels = self.channels.into_iter().map(Channel::unmeasured).collect();
            self.evidence.take();
        }
        self.channels.iter_mut().zip(off).for_each(|(channel, off)| channel.lose(off));
        if let Some(Ok(evidence)) = self.evidence.get_mut() {
            evidence.distrust_dead(&self.channels);
        }
        self
    }

    /// Its evidence has a beat too wherever complexes that are too wide for the network repeat each other.
    pub fn with_repeats(mut self) -> Result<Self> {
        let trains = repeats::trains(&self.channels, self.evidence()?);
        if let Some(Ok(evidence)) = self.evidence.get_mut() {
            for train in &trains {
                evidence.heed(train);
            }
        }
        Ok(self)
    }

    /// The same for each wave of the ventricular tachycardias in these seconds.
    pub fn with_tachycardias(mut self, stretches: Vec<(f64, f64)>) -> Result<Self> {
        let trains = repeats::in_tachycardias(&self.channels, self.evidence()?, &stretches);
        if let Some(Ok(evidence)) = self.evidence.get_mut() {
            for train in &trains {
                evidence.heed(train);
            }
            evidence.tachycardias.extend(stretches);
        }
        Ok(self)
    }

    /// The waves at these seconds are V beats, in place of what the network has seen among them.
    pub fn mark_salvo(&mut self, waves: &[f64]) {
        if let Some(Ok(evidence)) = self.evidence.get_mut() {
            evidence.mark_salvo(waves);
        }
    }

    pub fn first(&self) -> &Channel {
        &self.channels[0]
    }

    pub fn evidence(&self) -> Result<&Evidence> {
        self.evidence.get_or_init(|| Evidence::gather(&self.channels)).as_ref().map_err(Error::clone)
    }
}
