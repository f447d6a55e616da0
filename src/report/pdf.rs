//! Pages to PDF.

use krilla::color::rgb;
use krilla::geom::{PathBuilder, Point, Rect};
use krilla::metadata::Metadata;
use krilla::page::PageSettings;
use krilla::paint::{Fill, LineJoin, Stroke};
use krilla::text::{Font, TextDirection};

use super::Report;
use super::page::{Colour, Item, MM_PER_POINT};
use super::text::font;

fn points(millimetres: f32) -> f32 {
    millimetres / MM_PER_POINT
}

fn fill([r, g, b]: Colour) -> Fill {
    Fill { paint: rgb::Color::new(r, g, b).into(), ..Fill::default() }
}

/// None where the PDF cannot be made.
pub fn render(report: &Report) -> Option<Vec<u8>> {
    let fonts = [Font::new(font(false).into(), 0)?, Font::new(font(true).into(), 0)?];
    let mut document = krilla::Document::new();
    document.set_metadata(Metadata::new().title("Holter report".to_owned()).creator("Isoline".to_owned()));
    for items in report.pages.iter().map(|page| &page.items) {
        let mut page = document.start_page_with(PageSettings::from_wh(points(report.size.0), points(report.size.1))?);
        let mut surface = page.surface();
        for item in items {
            let mut path = PathBuilder::new();
            surface.set_stroke(None);
            match item {
                Item::Text { at, run, style } => {
                    let direction =
                        if run.right_to_left { TextDirection::RightToLeft } else { TextDirection::LeftToRight };
                    let (at, font) =
                        (Point::from_xy(points(at.0), points(at.1)), fonts[usize::from(style.bold)].clone());
                    surface.set_fill(Some(fill(style.colour)));
                    surface.draw_text(at, font, style.size, &run.text, false, direction);
                }
                Item::Line { points: spots, width, colour } => {
                    spots.iter().take(1).for_each(|spot| path.move_to(points(spot.0), points(spot.1)));
                    spots.iter().skip(1).for_each(|spot| path.line_to(points(spot.0), points(spot.1)));
                    let paint = fill(*colour).paint;
                    surface.set_fill(None);
                    surface.set_stroke(Some(Stroke {
                        paint,
                        width: points(*width),
                        line_join: LineJoin::Round,
                        ..Stroke::default()
                    }));
                }
                Item::Fill { area, colour } => {
                    let [x, y, width, height] = [area.left, area.top, area.width, area.height].map(points);
                    if let Some(rect) = Rect::from_xywh(x, y, width, height) {
                        path.push_rect(rect);
                    }
                    surface.set_fill(Some(fill(*colour)));
                }
            }
            path.finish().iter().for_each(|path| surface.draw_path(path));
        }
        surface.finish();
        page.finish();
    }
    document.finish().ok()
}
