//! What goes over the wire: a line from each end, and then frames of samples.

use std::io::{self, Read};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

pub const GREETING: &str = "ISOLINE";
pub const VERSION: u32 = 1;
pub const INVALID: i32 = i32::MIN;
pub const MOST_FRAME_BYTES: usize = 1 << 16;
const MOST_LINE_BYTES: usize = 1 << 14;
const MOST_LEADS: usize = 64;
const RATES: std::ops::RangeInclusive<f64> = 1.0..=crate::record::HIGHEST_RATE;
/// No letter or digit that is easily taken for another.
const CODE_ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
/// How often a wait looks whether it is still wanted.
pub const POLL: Duration = Duration::from_millis(50);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LeadHello {
    pub name: String,
    pub unit: String,
    /// Counts for each unit.
    pub gain: f64,
}

/// The sender's line.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Hello {
    pub version: u32,
    /// The same on every connection of one recording.
    pub stream: String,
    pub rate_hz: f64,
    pub leads: Vec<LeadHello>,
    /// The number of the first row that will follow, counted from the start of the stream.
    #[serde(default)]
    pub first: u64,
    #[serde(default)]
    pub proof: String,
}

impl Hello {
    /// The reasons quote nothing of the line, since they are shown to the user.
    pub fn parse(line: &str) -> Result<Self, String> {
        let value: serde_json::Value = serde_json::from_str(line).map_err(|_| "its first line is not JSON")?;
        if value["version"] != VERSION {
            return Err(format!("it does not speak version {VERSION} of the protocol"));
        }
        let wanted = "its first line must give stream, rate_hz, and leads with a name, unit and gain each";
        let hello: Self = serde_json::from_value(value).map_err(|_| wanted)?;
        hello.check().map(|()| hello)
    }

    pub fn check(&self) -> Result<(), String> {
        let is_text = |text: &str, most: usize| {
            (1..=most).contains(&text.trim().chars().count()) && !text.contains(char::is_control)
        };
        let is_unit =
            |unit: &str| is_text(unit, 16) && unit.chars().all(|c| c.is_alphanumeric() || "/%^_-".contains(c));
        Err(match () {
            () if !RATES.contains(&self.rate_hz) => {
                format!("its rate must lie between {} and {} Hz", RATES.start(), RATES.end())
            }
            () if !(1..=MOST_LEADS).contains(&self.leads.len()) => format!("it must have from 1 to {MOST_LEADS} leads"),
            () if !is_text(&self.stream, 64) || !self.leads.iter().all(|lead| is_text(&lead.name, 64)) => {
                "the stream and each lead must have a name of 1 to 64 printable characters".to_owned()
            }
            () if !self.leads.iter().all(|lead| is_unit(&lead.unit)) => {
                "each unit must be a word such as mV".to_owned()
            }
            () if !self.leads.iter().all(|lead| (1e-6..=1e9).contains(&lead.gain)) => {
                "each gain must lie between 1e-6 and 1e9".to_owned()
            }
            () => return Ok(()),
        })
    }

    pub fn row_bytes(&self) -> usize {
        4 * self.leads.len()
    }
}

/// Twelve characters, or 60 bits, in groups of four.
pub fn random_code() -> Result<String> {
    let mut bytes = [0; 12];
    getrandom::fill(&mut bytes).map_err(|error| Error::other(format!("the system gave no random numbers: {error}")))?;
    let group = |bytes: &[u8]| bytes.iter().map(|byte| char::from(CODE_ALPHABET[usize::from(byte % 32)])).collect();
    Ok(bytes.chunks(4).map(group).collect::<Vec<String>>().join("-"))
}

/// Shows that the sender knows the code, without sending it.
pub fn proof(challenge: &str, code: &str) -> String {
    format!("{:x}", Sha256::digest(format!("{challenge}:{}", code.replace(['-', ' '], "").to_uppercase())))
}

/// `HOST:PORT`, or a port alone for this computer.
pub fn resolve(address: &str) -> Result<Vec<SocketAddr>> {
    let full = address.parse::<u16>().map_or_else(|_| address.to_owned(), |port| format!("127.0.0.1:{port}"));
    let found = full
        .to_socket_addrs()
        .map_err(|error| Error::other(format!("{address} is not a usable HOST:PORT: {error}")))?;
    Ok(found.collect())
}

/// Fills `buffer` before `deadline`, however slowly the bytes come, unless it stops being wanted.
pub fn fill(
    mut link: &TcpStream,
    buffer: &mut [u8],
    deadline: Instant,
    is_wanted: &dyn Fn() -> bool,
) -> io::Result<()> {
    link.set_read_timeout(Some(POLL))?;
    let mut filled = 0;
    while filled < buffer.len() {
        if !is_wanted() {
            return Err(io::ErrorKind::Interrupted.into());
        } else if Instant::now() > deadline {
            return Err(io::ErrorKind::TimedOut.into());
        }
        match link.read(&mut buffer[filled..]) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(count) => filled += count,
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut | io::ErrorKind::Interrupted
                ) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

pub fn read_line(link: &TcpStream, deadline: Instant, is_wanted: &dyn Fn() -> bool) -> io::Result<String> {
    let (mut text, mut byte) = (Vec::new(), [0]);
    while text.len() < MOST_LINE_BYTES {
        fill(link, &mut byte, deadline, is_wanted)?;
        if byte[0] == b'\n' {
            return Ok(String::from_utf8_lossy(&text).trim_end().to_owned());
        }
        text.push(byte[0]);
    }
    Err(io::Error::other(format!("its first line is longer than {MOST_LINE_BYTES} bytes")))
}
