//! Many faint curves on top of each other, drawn once to a picture. As lines, a gallery would be a million triangles.

use eframe::egui::{Color32, ColorImage, Painter, Rect, TextureHandle, TextureOptions, pos2};

use super::ink::Axes;
use super::session::Session;
use crate::dsp::between;
use crate::record::{Sample, Signal};

/// How much of what lies under it each curve hides.
const FAINT: f32 = 0.22;
/// Each column of pixels is crossed in this many straight steps.
const STEPS: usize = 3;

/// The lead, the beats, the size in pixels, and the bits of the zero line and of the scale.
pub type PileKey = (usize, Vec<Sample>, [usize; 2], [u32; 2]);

/// White, and as opaque as the curves make it. `axes` are in the picture's pixels.
fn picture(curves: &[Signal], axes: &Axes, [width, height]: [usize; 2], thickness: f32) -> ColorImage {
    let mut clear = vec![1.0_f32; width * height];
    for (curve, x) in curves.iter().flat_map(|curve| (0..width).map(move |x| (curve, x))) {
        let y = |step: usize| {
            let time = axes.time(x as f32 + step as f32 / STEPS as f32);
            axes.y(between(&curve.values, time * curve.rate - curve.first as f64))
        };
        let (top, bottom) = crate::dsp::extremes(&std::array::from_fn::<_, { STEPS + 1 }, _>(y));
        let (top, bottom) = (top - thickness / 2.0, bottom + thickness / 2.0);
        for row in top as usize..(bottom.ceil() as usize).min(height) {
            clear[row * width + x] *= 1.0 - FAINT * (bottom.min(row as f32 + 1.0) - top.max(row as f32));
        }
    }
    let pixels = clear.into_iter().map(|clear| Color32::from_white_alpha((255.0 * (1.0 - clear)) as u8));
    ColorImage::new([width, height], pixels.collect())
}

/// Fills `rect` with the `curves` of these `beats`.
pub fn draw(
    painter: &Painter,
    rect: Rect,
    session: &Session,
    (beats, curves): (&[Sample], &std::sync::Arc<Vec<Signal>>),
    axes: &Axes,
    colour: Color32,
) {
    let zoom = painter.pixels_per_point();
    let size = [rect.width(), rect.height()].map(|side| ((side * zoom) as usize).clamp(1, 2048));
    let upright = size[1] as f32 / rect.height();
    let (base, scale) = ((axes.base - rect.top()) * upright, axes.scale * upright);
    let axes = Axes { across: (0.0..=size[0] as f32).into(), base, scale, ..*axes };
    let key = (session.viewport.lead, beats.to_vec(), size, [base.round(), scale].map(f32::to_bits));
    let is_like = |other: &PileKey| other.0 == key.0 && other.1 == beats;
    let texture = session.caches.piles.get_or_like(key.clone(), is_like, || {
        let (ctx, curves) = (painter.ctx().clone(), curves.clone());
        move || {
            Ok::<TextureHandle, _>(ctx.load_texture(
                "pile",
                picture(&curves, &axes, size, zoom),
                TextureOptions::LINEAR,
            ))
        }
    });
    if let Some(texture) = texture {
        painter.image(texture.id(), rect, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), colour);
    }
}
