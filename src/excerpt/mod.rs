//! A stretch of the leads being analysed, in the forms that methods ask for. Each form is made once.

mod channel;
mod evidence;

use std::cell::OnceCell;

pub use channel::{Channel, RATE, usual_amplitude};
pub use evidence::Evidence;

use crate::error::{Error, Result};
use crate::record::Record;

pub struct Excerpt {
    /// Never empty. A method that reads one lead reads the first.
    pub channels: Vec<Channel>,
    evidence: OnceCell<Result<Evidence>>,
}

impl Excerpt {
    /// `leads` holds each lead's index and its usual amplitude. Times are in seconds.
    pub fn read(record: &Record, leads: &[(usize, f32)], from: f64, to: f64) -> Result<Self> {
        let to = to.min(record.clock.duration());
        let channels = leads.iter().map(|&(lead, usual)| Channel::read(record, lead, usual, from.max(0.0), to));
        Ok(Self { channels: channels.collect::<Result<_>>()?, evidence: OnceCell::new() })
    }

    pub fn first(&self) -> &Channel {
        &self.channels[0]
    }

    pub fn evidence(&self) -> Result<&Evidence> {
        self.evidence.get_or_init(|| Evidence::gather(&self.channels)).as_ref().map_err(Error::clone)
    }
}
