//! A page as SVG.

use std::io::{self, Write};

use super::page::{Item, MM_PER_POINT, Page, Spot};

fn colour([r, g, b]: [u8; 3]) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

pub fn write(out: &mut dyn Write, page: &Page, (width, height): Spot) -> io::Result<()> {
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}""#
    )?;
    writeln!(out, r#" font-family="DejaVu Sans, sans-serif"><rect width="{width}" height="{height}" fill="white"/>"#)?;
    for item in &page.items {
        match item {
            Item::Text { at: (x, y), run, style } => {
                let (size, weight, fill) =
                    (style.size * MM_PER_POINT, if style.bold { "bold" } else { "normal" }, colour(style.colour));
                let text = quick_xml::escape::escape(&run.text);
                writeln!(
                    out,
                    r#"<text x="{x:.2}" y="{y:.2}" font-size="{size:.2}" font-weight="{weight}" fill="{fill}">{text}</text>"#
                )?;
            }
            Item::Line { points, width, colour: stroke } => {
                write!(
                    out,
                    r#"<polyline fill="none" stroke="{}" stroke-width="{width}" stroke-linejoin="round" points=""#,
                    colour(*stroke)
                )?;
                points.iter().try_for_each(|(x, y)| write!(out, "{x:.2},{y:.2} "))?;
                writeln!(out, r#""/>"#)?;
            }
            Item::Fill { area, colour: fill } => {
                let (x, y, width, height) = (area.left, area.top, area.width, area.height);
                writeln!(out, r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{}"/>"#, colour(*fill))?;
            }
        }
    }
    writeln!(out, "</svg>")
}
