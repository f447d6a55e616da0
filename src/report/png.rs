//! A page as PNG, at 300 dots an inch.

use std::io::{self, Write};

use rustybuzz::ttf_parser::{GlyphId, OutlineBuilder};
use zeno::{Command, Fill, Join, Mask, PathBuilder, Stroke, Style, Vector};

use super::page::{Colour, Item, MM_PER_POINT, Page, Spot};
use super::text;

const DOTS_PER_MM: f32 = 300.0 / 25.4;
/// Segments drawn at once. The time grows with the square of how often a path crosses one row, as noise does.
const PIECE: usize = 24;

struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    fn paint(&mut self, path: &[Command], style: Style<'_>, colour: Colour) {
        let (cover, place) = Mask::new(path).style(style).render();
        for (y, row) in (place.top..).zip(cover.chunks(place.width.max(1) as usize)) {
            for (x, &cover) in (place.left..)
                .zip(row)
                .filter(|&(x, &cover)| cover > 0 && y >= 0 && (0..self.width as i32).contains(&x))
            {
                let Some(pixel) = self.pixels.get_mut(y as usize * self.width + x as usize) else { return };
                let mix =
                    |i: usize| u16::from(pixel[i]) * u16::from(255 - cover) + u16::from(colour[i]) * u16::from(cover);
                *pixel = [0, 1, 2].map(|i| (mix(i) / 255) as u8);
            }
        }
    }
}

/// Adds glyphs to a path, from font units that count upwards.
struct Pen {
    path: Vec<Command>,
    origin: Vector,
    scale: f32,
}

impl Pen {
    fn at(&self, x: f32, y: f32) -> Vector {
        self.origin + Vector::new(x, -y) * self.scale
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.push(Command::MoveTo(self.at(x, y)));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.push(Command::LineTo(self.at(x, y)));
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.push(Command::QuadTo(self.at(x1, y1), self.at(x, y)));
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.push(Command::CurveTo(self.at(x1, y1), self.at(x2, y2), self.at(x, y)));
    }

    fn close(&mut self) {
        self.path.push(Command::Close);
    }
}

pub fn write(out: &mut dyn Write, page: &Page, size: Spot) -> io::Result<()> {
    let dots = |(x, y): Spot| Vector::new(x, y) * DOTS_PER_MM;
    let (width, height) = (dots(size).x.ceil() as usize, dots(size).y.ceil() as usize);
    let mut canvas = Canvas { width, pixels: vec![[255; 3]; width * height] };
    for item in &page.items {
        match item {
            Item::Text { at, run, style } => {
                let (face, glyphs) = text::shaped(&run.text, run.right_to_left, *style);
                let scale = style.size * MM_PER_POINT * DOTS_PER_MM / face.units_per_em() as f32;
                let (mut pen, mut advance) = (Pen { path: Vec::new(), origin: dots(*at), scale }, 0);
                for (glyph, place) in glyphs.glyph_infos().iter().zip(glyphs.glyph_positions()) {
                    pen.origin =
                        dots(*at) + Vector::new((advance + place.x_offset) as f32, -place.y_offset as f32) * scale;
                    face.outline_glyph(GlyphId(glyph.glyph_id as u16), &mut pen);
                    advance += place.x_advance;
                }
                canvas.paint(&pen.path, Fill::NonZero.into(), style.colour);
            }
            Item::Line { points, width, colour } => {
                let step = |(i, &at): (usize, &Spot)| {
                    if i == 0 { Command::MoveTo(dots(at)) } else { Command::LineTo(dots(at)) }
                };
                let stroke = Stroke { join: Join::Round, ..Stroke::new(width * DOTS_PER_MM) };
                // Each piece repeats the last segment of the one before, so that every corner is drawn.
                for first in (0..points.len().saturating_sub(2).max(1)).step_by(PIECE) {
                    let piece = points.iter().skip(first).take(PIECE + 2);
                    canvas.paint(&piece.enumerate().map(step).collect::<Vec<_>>(), stroke.into(), *colour);
                }
            }
            Item::Fill { area, colour } => {
                // Whole dots, so that neighbouring fills leave no seam.
                let (from, to) = (dots((area.left, area.top)), dots((area.right(), area.bottom())));
                let (from, mut path) = (Vector::new(from.x.round(), from.y.round()), Vec::<Command>::new());
                path.add_rect(from, (to.x.round() - from.x).max(1.0), (to.y.round() - from.y).max(1.0));
                canvas.paint(&path, Fill::NonZero.into(), *colour);
            }
        }
    }
    let (mut encoder, density) =
        (png::Encoder::new(out, width as u32, height as u32), (1000.0 * DOTS_PER_MM).round() as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: density, yppu: density, unit: png::Unit::Meter }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(canvas.pixels.as_flattened())?;
    Ok(writer.finish()?)
}
