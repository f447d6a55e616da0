//! Measures, orders and wraps text in any script that the embedded font has.

use std::sync::LazyLock;

use rustybuzz::{Direction, Face, GlyphBuffer, UnicodeBuffer};
use unicode_bidi::{Direction as Bidi, ParagraphBidiInfo, get_base_direction};

use super::page::{MM_PER_POINT, Style};

static FACES: LazyLock<[Face<'static>; 2]> =
    LazyLock::new(|| [false, true].map(|bold| Face::from_slice(font(bold), 0).expect("the embedded font is valid")));

pub fn font(bold: bool) -> &'static [u8] {
    if bold { dejavu::sans::bold() } else { dejavu::sans::regular() }
}

/// Text that runs in one direction.
#[derive(Debug, Clone, PartialEq)]
pub struct Run {
    pub text: String,
    pub right_to_left: bool,
    /// In millimetres.
    pub width: f32,
}

pub fn shaped(text: &str, right_to_left: bool, style: Style) -> (&'static Face<'static>, GlyphBuffer) {
    let (face, mut buffer) = (&FACES[usize::from(style.bold)], UnicodeBuffer::new());
    buffer.push_str(text);
    buffer.set_direction(if right_to_left { Direction::RightToLeft } else { Direction::LeftToRight });
    (face, rustybuzz::shape(face, &[], buffer))
}

/// The runs of one line, from left to right.
pub fn runs(line: &str, style: Style) -> Vec<Run> {
    let line = line.replace(char::is_control, " ");
    if line.is_empty() {
        return Vec::new();
    }
    let (levels, ranges) = ParagraphBidiInfo::new(&line, None).visual_runs(0..line.len());
    let run = |range: std::ops::Range<usize>| {
        let (right_to_left, text) = (levels[range.start].is_rtl(), line[range].to_owned());
        let (face, glyphs) = shaped(&text, right_to_left, style);
        let units: i32 = glyphs.glyph_positions().iter().map(|glyph| glyph.x_advance).sum();
        Run { text, right_to_left, width: units as f32 / face.units_per_em() as f32 * style.size * MM_PER_POINT }
    };
    ranges.into_iter().map(run).collect()
}

pub fn width(line: &str, style: Style) -> f32 {
    runs(line, style).iter().map(|run| run.width).sum()
}

/// The lines of a text, each with whether its paragraph runs from right to left.
pub fn wrap(text: &str, style: Style, most: f32) -> Vec<(String, bool)> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let right_to_left = get_base_direction(paragraph) == Bidi::Rtl;
        let mut line = String::new();
        for word in paragraph.split_inclusive(' ') {
            // A word wider than the line is broken anywhere.
            let pieces = if width(word, style) > most { word.split_inclusive(|_| true).collect() } else { vec![word] };
            for piece in pieces {
                if width(format!("{line}{piece}").trim_end(), style) > most {
                    lines.push((std::mem::take(&mut line).trim_end().to_owned(), right_to_left));
                }
                line.push_str(piece);
            }
        }
        lines.push((line, right_to_left));
    }
    lines
}

/// As much of a text as fits on one line.
pub fn clipped(text: &str, style: Style, most: f32) -> String {
    match &wrap(text, style, most)[..] {
        [] => String::new(),
        [(only, _)] => only.clone(),
        [(first, _), ..] => format!("{first}…"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn persian_in_a_latin_line_is_a_run_of_its_own() {
        let order: Vec<_> =
            runs("Name: سارا 12", Style::BODY).into_iter().map(|run| (run.text, run.right_to_left)).collect();
        assert_eq!(order, [("Name: ".into(), false), ("12".into(), false), ("سارا ".into(), true)]);
        assert!("ЖёéğپچژگکیÅ".chars().all(|c| FACES.iter().all(|face| face.glyph_index(c).is_some())));
    }

    #[test]
    fn wrapping_loses_nothing_and_fits() {
        let text = format!("one two three {} four", "x".repeat(90));
        let lines = wrap(&text, Style::BODY, 30.0);
        assert!(lines.iter().all(|(line, _)| width(line, Style::BODY) <= 30.0));
        assert_eq!(lines.iter().map(|(line, _)| line.replace(' ', "")).collect::<String>(), text.replace(' ', ""));
    }
}
