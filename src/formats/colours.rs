//! The colour of each frame of a fingertip video: from the video, or from a table with a row for each frame.

use std::path::Path;

use sha2::{Digest, Sha256};

use super::text::{Lines, cells};
use super::{DataFile, video};
use crate::error::{Error, Result, Unstated};

pub const VIDEO_EXTENSIONS: [&str; 6] = ["mp4", "mov", "m4v", "mkv", "webm", "avi"];
pub const FRAME_RATES: std::ops::RangeInclusive<f64> = 5.0..=1000.0;
const MOST_FRAMES: usize = 5_000_000;
const NAMES: [&[&str]; 4] =
    [&["r", "red"], &["g", "green"], &["b", "blue"], &["time_s", "time [s]", "time (s)", "seconds"]];

/// Is told the share that is done, and says whether to go on.
pub type Watcher<'a> = &'a dyn Fn(f32) -> bool;

pub struct Colours {
    /// In seconds.
    pub times: Vec<f64>,
    /// From 0 to 255.
    pub rgb: Vec<[f32; 3]>,
    pub warning: Option<String>,
}

/// The separator, and the columns of red, green, blue and time.
type Headings = (char, [usize; 3], Option<usize>);

fn headings(line: &str) -> Option<Headings> {
    [';', '\t', ',', ' '].into_iter().find_map(|separator| {
        let names: Vec<String> = cells(line, separator).into_iter().map(str::to_lowercase).collect();
        let [red, green, blue, time] = NAMES.map(|known| names.iter().position(|name| known.contains(&name.as_str())));
        Some((separator, [red?, green?, blue?], time))
    })
}

/// The first lines that are not empty.
fn top(file: &DataFile) -> Result<Vec<(usize, String)>> {
    Lines::new(file)?.filter(|line| !line.as_ref().is_ok_and(|line| is_blank(&line.1))).take(6).collect()
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;\"".contains(c))
}

/// True for a video, and for a table with the headings R, G and B.
pub fn recognises(path: &Path) -> bool {
    let is_table = |file: &DataFile| top(file).is_ok_and(|lines| lines.iter().any(|line| headings(&line.1).is_some()));
    DataFile::open(path).is_ok_and(|file| {
        file.read_up_to(0, 12).is_ok_and(|start| video::container(&start).is_some()) || is_table(&file)
    })
}

/// A hash of the file's size and of its first and last megabyte.
pub fn identity(path: &Path) -> Result<String> {
    const PART: usize = 1 << 20;
    let file = DataFile::open(path)?;
    let hash = Sha256::new_with_prefix(file.size.to_le_bytes()).chain_update(file.read_up_to(0, PART)?);
    Ok(format!("{:x}", hash.chain_update(file.read_up_to(file.size.saturating_sub(PART as u64), PART)?).finalize()))
}

/// `fps` is for a table with no times. A video's frames always have their own.
pub fn read(path: &Path, fps: Option<f64>, watcher: Watcher<'_>) -> Result<Colours> {
    let file = DataFile::open(path)?;
    match video::container(&file.read_up_to(0, 12)?) {
        Some(container) => video::read(path, container, watcher),
        None if file.size == 0 => Err(Error::file(path, "the file is empty")),
        None => read_table(&file, fps),
    }
}

fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok().filter(|value: &f64| value.abs() < 1e12)
}

fn read_table(file: &DataFile, fps: Option<f64>) -> Result<Colours> {
    let (path, top) = (&file.path, top(file).unwrap_or_default());
    let named = top.iter().find_map(|(number, line)| Some((*number + 1, headings(line)?)));
    let bare = || {
        let (first, line) = top.first()?;
        let has_three =
            |&separator: &char| cells(line, separator).into_iter().map(number).map(|n| n.is_some()).eq([true; 3]);
        [';', '\t', ',', ' '].into_iter().find(has_three).map(|separator| (*first, (separator, [0, 1, 2], None)))
    };
    let unknown = || Error::file(path, "this is neither a video (MP4, MOV, Matroska, AVI) nor a table of R,G,B");
    let (first, (separator, columns, time)) = named.or_else(bare).ok_or_else(unknown)?;
    let fps = match (time, fps) {
        (None, None) => {
            let preview = top.iter().map(|line| line.1.as_str()).collect::<Vec<_>>().join("\n");
            return Err(Error::Unstated {
                path: path.clone(),
                unstated: Unstated { rate: true, ..Unstated::default() },
                preview,
            });
        }
        (None, Some(fps)) if !FRAME_RATES.contains(&fps) => {
            let (least, most) = FRAME_RATES.into_inner();
            return Err(Error::file(path, format!("{fps} frames a second is outside the limit of {least} to {most}")));
        }
        (_, fps) => fps.unwrap_or(f64::NAN),
    };
    let width =
        top.iter().find(|line| line.0 + 1 == first).or(top.first()).map_or(3, |line| cells(&line.1, separator).len());
    let mut colours = Colours { times: Vec::new(), rgb: Vec::new(), warning: None };
    for line in Lines::new(file)?.filter(|line| !line.as_ref().is_ok_and(|line| line.0 < first || is_blank(&line.1))) {
        let (line_number, line) = line?;
        let row = cells(&line, separator);
        let cell = |column: usize| {
            let value = row
                .get(column)
                .copied()
                .and_then(number)
                .filter(|_| row.iter().skip(width).all(|cell| cell.is_empty()));
            value
                .ok_or_else(|| Error::file(path, format!("line {line_number} does not hold one number in each column")))
        };
        colours.times.push(time.map_or(Ok(colours.rgb.len() as f64 / fps), cell)?);
        colours.rgb.push([cell(columns[0])? as f32, cell(columns[1])? as f32, cell(columns[2])? as f32]);
        if colours.rgb.len() > MOST_FRAMES {
            return Err(Error::file(path, format!("the table has more than the limit of {MOST_FRAMES} frames")));
        }
    }
    if colours.rgb.is_empty() { Err(Error::file(path, "the table holds no frames")) } else { Ok(colours) }
}
