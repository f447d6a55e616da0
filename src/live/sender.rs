//! Plays a recording as a recorder would: what passes while the link is down is lost.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use super::protocol::{self, GREETING, Hello, INVALID, LeadHello, MOST_FRAME_BYTES};
use crate::error::{Error, Result};
use crate::record::{Record, duration_text};

/// Counts for each millivolt, and for each of any other unit.
const GAINS: [f64; 2] = [1e5, 1e3];
const FRAME_S: f64 = 0.04;
const PATIENCE: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_millis(250);
/// How long to keep calling: at first, and after the link has dropped.
const FIRST_WAIT: Duration = Duration::from_secs(5);
const LATER_WAIT: Duration = Duration::from_mins(2);

pub struct Sender<'a> {
    pub record: &'a Record,
    pub to: &'a str,
    pub speed: f64,
    pub code: Option<&'a str>,
    /// Is told of each break in the link.
    pub tell: &'a dyn Fn(&str),
}

enum Fault {
    /// Calling again may help.
    Link(io::Error),
    Final(Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Link(error)
    }
}

impl Sender<'_> {
    pub const SPEEDS: std::ops::RangeInclusive<f64> = 0.2..=1e9;

    pub fn play(&self) -> Result<()> {
        let lead = |(index, lead): (usize, &crate::record::Lead)| {
            let unit: String =
                lead.unit.chars().filter(|c| c.is_alphanumeric() || "/%".contains(*c)).take(16).collect();
            let name: String = lead.name.replace(char::is_control, " ").trim().chars().take(64).collect();
            LeadHello {
                name: if name.is_empty() { format!("signal {index}") } else { name },
                unit: if lead.calibrated && !unit.is_empty() { unit } else { "NU".to_owned() },
                gain: GAINS[usize::from(!lead.is_voltage())],
            }
        };
        let (leads, rate_hz) = (self.record.leads.iter().enumerate().map(lead).collect(), self.record.clock.rate);
        let mut hello = Hello {
            version: protocol::VERSION,
            stream: protocol::random_code()?,
            rate_hz,
            leads,
            first: 0,
            proof: String::new(),
        };
        hello.check().map_err(|cause| Error::file(&self.record.path, format!("this cannot be sent: {cause}")))?;
        let (addresses, began) = (protocol::resolve(self.to)?, Instant::now());
        // When the link last dropped, and the row that had been reached.
        let mut dropped = None::<(Instant, u64)>;
        loop {
            if let Some((when, row)) = dropped {
                let passed = (when.elapsed().as_secs_f64() * self.speed * rate_hz) as u64;
                hello.first = row.saturating_add(passed).min(self.record.clock.end.0 as u64);
            }
            let fault = match self.call(&addresses, &mut hello) {
                Ok(link) => {
                    if let Some((_, row)) = dropped {
                        (self.tell)(&format!(
                            "connected again; {} were lost",
                            duration_text((hello.first - row) as f64 / rate_hz)
                        ));
                    }
                    let mut row = hello.first;
                    let Err(fault) = self.stream(&link, &hello, &mut row) else { return Ok(()) };
                    dropped = Some((Instant::now(), row));
                    (self.tell)("the link dropped; calling again");
                    fault
                }
                Err(fault) => fault,
            };
            match fault {
                Fault::Final(error) => return Err(error),
                Fault::Link(error)
                    if dropped.map_or(began.elapsed() > FIRST_WAIT, |(when, _)| when.elapsed() > LATER_WAIT) =>
                {
                    return Err(Error::other(format!(
                        "no listener answers at {}: {error}. Start one with `isoline listen`",
                        self.to
                    )));
                }
                Fault::Link(_) => std::thread::sleep(RETRY),
            }
        }
    }

    /// Reads the listener's next line, which must start with `wanted`, and gives the rest of it.
    fn expect(&self, link: &TcpStream, wanted: &str) -> Result<String, Fault> {
        let answer = protocol::read_line(link, Instant::now() + PATIENCE, &|| true)?.replace(char::is_control, " ");
        let cause = match (answer.strip_prefix(wanted), answer.strip_prefix("ERROR ")) {
            (Some(rest), _) => return Ok(rest.trim().to_owned()),
            (None, Some(cause)) => format!("{} refused this sender: {cause}", self.to),
            (None, None) => format!("{} is not an Isoline listener", self.to),
        };
        Err(Fault::Final(Error::other(cause)))
    }

    fn call(&self, addresses: &[SocketAddr], hello: &mut Hello) -> Result<TcpStream, Fault> {
        let mut link = Err(io::ErrorKind::AddrNotAvailable.into());
        for address in addresses {
            link = link.or_else(|_: io::Error| TcpStream::connect_timeout(address, FIRST_WAIT));
        }
        let mut link = link?;
        link.set_nodelay(true).and_then(|()| link.set_write_timeout(Some(PATIENCE)))?;
        let greeting = self.expect(&link, GREETING)?;
        let challenge = greeting.split(' ').nth(1).unwrap_or_default();
        hello.proof = self.code.map(|code| protocol::proof(challenge, code)).unwrap_or_default();
        link.write_all(format!("{}\n", serde_json::json!(hello)).as_bytes())?;
        self.expect(&link, "OK").map(|_| link)
    }

    /// Sends from `row` to the end, and keeps `row` up to date.
    fn stream(&self, mut link: &TcpStream, hello: &Hello, row: &mut u64) -> Result<(), Fault> {
        let (began, end, pace) = (Instant::now(), self.record.clock.end.0 as u64, self.speed * hello.rate_hz);
        let size = ((FRAME_S * pace) as usize).clamp(1, MOST_FRAME_BYTES / hello.row_bytes());
        while *row < end {
            let next = (*row + size as u64).min(end);
            let lead = |lead: usize| self.record.held(lead, hello.rate_hz, *row as i64..next as i64);
            let leads: Vec<Vec<f32>> = (0..hello.leads.len()).map(lead).collect::<Result<_>>().map_err(Fault::Final)?;
            let mut frame = ((next - *row) as u16).to_le_bytes().to_vec();
            for (value, lead) in
                (0..leads[0].len()).flat_map(|i| leads.iter().map(move |lead| lead[i]).zip(&hello.leads))
            {
                let count = (f64::from(value) * lead.gain).round();
                frame.extend(if count.abs() <= i32::MAX.into() { count as i32 } else { INVALID }.to_le_bytes());
            }
            std::thread::sleep(
                Duration::from_secs_f64((next - hello.first) as f64 / pace).saturating_sub(began.elapsed()),
            );
            link.write_all(&frame)?;
            *row = next;
        }
        link.write_all(&[0; 2])?;
        self.expect(link, "DONE").map(drop)
    }
}
