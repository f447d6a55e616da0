//! Writes a stream as a WFDB record while it arrives. Until it ends the header states no length, so whatever reached
//! the disk is a whole record.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::protocol::{Hello, INVALID};
use crate::error::{Error, InFile, Result};
use crate::formats::write_whole;
use crate::record::MOST_DAYS;

const SYNC_EVERY: Duration = Duration::from_millis(500);
/// A longer gap starts a new record instead, so that a few bytes cannot fill the disk.
const MOST_GAP_S: f64 = 3600.0;
const MOST_GAP_BYTES: u64 = 1 << 26;

pub struct Recorder {
    pub header: PathBuf,
    /// As the stream began; its `first` is this record's first row.
    hello: Hello,
    started: jiff::civil::DateTime,
    data: File,
    rows: u64,
    /// Of each lead: the first value and the checksum.
    sums: Vec<(i32, i16)>,
    synced: Instant,
}

impl Recorder {
    /// The record is named after the present time. Nothing that a sender says has a part in the name.
    pub fn start(folder: &Path, hello: &Hello) -> Result<Self> {
        let started = jiff::Zoned::now().datetime();
        let stem = started.strftime("live_%Y%m%d_%H%M%S").to_string();
        let names =
            (1..1000).map(|number| folder.join(if number == 1 { stem.clone() } else { format!("{stem}_{number}") }));
        for base in names.filter(|base| !base.with_extension("hea").exists()) {
            let path = base.with_extension("dat");
            let data = match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                created => created.in_file(&path)?,
            };
            let (header, sums) = (base.with_extension("hea"), vec![(0, 0); hello.leads.len()]);
            let recorder = Self { header, hello: hello.clone(), started, data, rows: 0, sums, synced: Instant::now() };
            return recorder.write_header(false).map(|()| recorder);
        }
        Err(Error::file(folder, "too many records were started in one second"))
    }

    fn write_header(&self, is_whole: bool) -> Result<()> {
        let (name, hello) = (self.header.file_stem().unwrap_or_default().to_string_lossy(), &self.hello);
        write_whole(&self.header, |out| {
            let (count, rate, start) =
                (hello.leads.len(), hello.rate_hz, self.started.strftime("%H:%M:%S%.3f %d/%m/%Y"));
            // The format has no place for a start without a length, and other readers take a length of 0 at its word.
            if is_whole {
                writeln!(out, "{name} {count} {rate} {} {start}", self.rows)
            } else {
                writeln!(out, "{name} {count} {rate}")
            }?;
            for (lead, (first, checksum)) in hello.leads.iter().zip(&self.sums) {
                writeln!(
                    out,
                    "{name}.dat 32 {}/{} 32 0 {first} {checksum} 0 {}",
                    lead.gain,
                    lead.unit.trim(),
                    lead.name.trim()
                )?;
            }
            if is_whole { Ok(()) } else { writeln!(out, "# {} {start}", crate::formats::wfdb::START_COMMENT) }
        })
    }

    pub fn seconds(&self) -> f64 {
        self.rows as f64 / self.hello.rate_hz
    }

    /// The number in the stream of the row that comes next.
    pub fn next(&self) -> u64 {
        self.hello.first.saturating_add(self.rows)
    }

    pub fn is_of(&self, hello: &Hello) -> bool {
        self.hello.stream == hello.stream
    }

    /// Whether a new connection goes on with this record.
    pub fn continues_with(&self, hello: &Hello) -> bool {
        let (own, gap) = (&self.hello, hello.first.saturating_sub(self.next()));
        let is_same = self.is_of(hello) && own.leads == hello.leads && own.rate_hz.total_cmp(&hello.rate_hz).is_eq();
        is_same && gap as f64 <= MOST_GAP_S * own.rate_hz && gap * (own.row_bytes() as u64) <= MOST_GAP_BYTES
    }

    /// Marks the rows up to this one as invalid.
    pub fn skip_to(&mut self, row: u64) -> Result<()> {
        while self.next() < row {
            let rows = (row - self.next()).min(4096) as usize;
            self.append(&INVALID.to_le_bytes().repeat(rows * self.hello.leads.len()))?;
        }
        Ok(())
    }

    pub fn append(&mut self, rows: &[u8]) -> Result<()> {
        let (path, count) = (self.header.with_extension("dat"), (rows.len() / self.hello.row_bytes()) as u64);
        if (self.rows + count) as f64 > MOST_DAYS * 86_400.0 * self.hello.rate_hz {
            return Err(Error::file(&path, format!("the record has reached the limit of {MOST_DAYS} days")));
        }
        self.data.write_all(rows).in_file(&path)?;
        for (i, bytes) in rows.as_chunks::<4>().0.iter().enumerate() {
            let (value, is_first) = (i32::from_le_bytes(*bytes), self.rows == 0 && i < self.sums.len());
            let (first, checksum) = &mut self.sums[i % self.hello.leads.len()];
            (*first, *checksum) = (if is_first { value } else { *first }, checksum.wrapping_add(value as i16));
        }
        self.rows += count;
        if self.synced.elapsed() > SYNC_EVERY { self.sync() } else { Ok(()) }
    }

    pub fn sync(&mut self) -> Result<()> {
        self.synced = Instant::now();
        self.data.sync_data().in_file(&self.header.with_extension("dat"))
    }

    /// Gives the header, or none where no sample came and the files have been removed.
    pub fn finish(mut self) -> Result<Option<PathBuf>> {
        if self.rows == 0 {
            let files = [self.header.with_extension("dat"), self.header.clone()];
            drop(self);
            return files.iter().try_for_each(|path| std::fs::remove_file(path).in_file(path)).map(|()| None);
        }
        // A write that failed may have left a part of a row.
        self.data.set_len(self.rows * self.hello.row_bytes() as u64).in_file(&self.header)?;
        self.sync()?;
        self.write_header(true).map(|()| Some(self.header))
    }
}
