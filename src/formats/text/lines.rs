//! The lines of a text file, in any usual encoding and with any line ending, and their cells.

use std::collections::VecDeque;

use encoding_rs::{Decoder, Encoding};

use crate::error::{Error, Result};
use crate::formats::DataFile;

const BLOCK: usize = 1 << 16;
const LONGEST_LINE: usize = 1 << 16;

/// By the byte-order mark, or else by where the zero bytes are, or else UTF-8 if it is valid and Windows-1252 if not.
pub fn encoding_of(start: &[u8]) -> &'static Encoding {
    let zeros = |first: usize| 4 * start.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count() > start.len();
    match std::str::from_utf8(start) {
        _ if Encoding::for_bom(start).is_some() => Encoding::for_bom(start).map_or(encoding_rs::UTF_8, |found| found.0),
        _ if zeros(1) => encoding_rs::UTF_16LE,
        _ if zeros(0) => encoding_rs::UTF_16BE,
        Err(error) if error.error_len().is_some() => encoding_rs::WINDOWS_1252,
        _ => encoding_rs::UTF_8,
    }
}

/// Gives each line that is not empty, with its number from 1.
pub struct Lines<'a> {
    file: &'a DataFile,
    position: u64,
    decoder: Decoder,
    partial: String,
    ready: VecDeque<(usize, String)>,
    count: usize,
    after_return: bool,
}

impl<'a> Lines<'a> {
    pub fn new(file: &'a DataFile) -> Result<Self> {
        let decoder = encoding_of(&file.read_up_to(0, BLOCK)?).new_decoder();
        Ok(Self {
            file,
            position: 0,
            decoder,
            partial: String::new(),
            ready: VecDeque::new(),
            count: 0,
            after_return: false,
        })
    }

    fn fill(&mut self) -> Result<()> {
        let (bytes, mut text) = (self.file.read_up_to(self.position, BLOCK), String::with_capacity(3 * BLOCK + 16));
        self.position += BLOCK as u64;
        let is_last = self.position >= self.file.size;
        let _ = self.decoder.decode_to_string(&bytes?, &mut text, is_last);
        for c in text.chars().chain(is_last.then_some('\r')) {
            match c {
                '\n' if self.after_return => {}
                '\n' | '\r' => {
                    self.count += 1;
                    let line = std::mem::take(&mut self.partial);
                    let is_empty = line.chars().all(|c| c.is_whitespace() || ",;|\"\u{1a}".contains(c));
                    self.ready.extend((!is_empty).then_some((self.count, line)));
                }
                _ => self.partial.push(c),
            }
            self.after_return = c == '\r';
        }
        if self.partial.len() > LONGEST_LINE {
            self.position = self.file.size;
            return Err(Error::file(
                &self.file.path,
                format!("line {} is longer than the limit of {LONGEST_LINE} bytes", self.count + 1),
            ));
        }
        Ok(())
    }
}

impl Iterator for Lines<'_> {
    type Item = Result<(usize, String)>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() && self.position < self.file.size {
            if let Err(error) = self.fill() {
                return Some(Err(error));
            }
        }
        self.ready.pop_front().map(Ok)
    }
}

/// The cells of a line, without their quotes. A space as separator stands for any run of white space.
pub fn cells(line: &str, separator: char) -> Vec<&str> {
    let (mut quote, mut at_start) = (None, true);
    let splits = |c: char| {
        let is_separator = quote.is_none() && (c == separator || (separator == ' ' && c == '\t'));
        quote = if quote == Some(c) { None } else { quote.or((at_start && "\"'".contains(c)).then_some(c)) };
        at_start = is_separator || (at_start && c == ' ');
        is_separator
    };
    let parts = line.split(splits).filter(|cell| separator != ' ' || !cell.is_empty());
    parts.map(|cell| cell.trim().trim_matches(['"', '\'']).trim()).collect()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    Missing,
    Number(f64),
    /// Seconds, from `h:mm:ss.s` or a date with a time.
    Clock(f64),
    Text,
}

impl Cell {
    pub fn of(text: &str, decimal_comma: bool) -> Self {
        let number = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
        if let Some(value) = number(text).filter(|_| !(decimal_comma && text.contains('.'))) {
            return Self::Number(value);
        }
        let text = text.trim_matches(['[', ']']).replace('−', "-");
        let text = if decimal_comma && !text.contains('.') {
            text.replace(',', ".")
        } else if decimal_comma && !text.contains(':') {
            return Self::Text;
        } else {
            text
        };
        let clock = || {
            text.split(' ')
                .next()?
                .split(':')
                .try_fold(0.0, |sum, part| Some(60.0 * sum + number(part)?))
                .filter(|_| text.contains(':'))
        };
        let moment = || {
            Some(
                text.trim_end_matches('Z')
                    .parse::<jiff::civil::DateTime>()
                    .ok()?
                    .duration_since(jiff::civil::DateTime::default())
                    .as_secs_f64(),
            )
        };
        match number(&text) {
            Some(value) => Self::Number(value),
            None if ["", "-", "nan", "na", "n/a", "#n/a", "null"].contains(&text.to_lowercase().as_str()) => {
                Self::Missing
            }
            None => clock().or_else(moment).map_or(Self::Text, Self::Clock),
        }
    }

    pub fn value(self) -> Option<f64> {
        match self {
            Self::Number(value) | Self::Clock(value) => Some(value),
            _ => None,
        }
    }
}
