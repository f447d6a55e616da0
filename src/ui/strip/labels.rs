//! Beat labels and RR intervals. As the view widens they thin out, and they never overlap.

use eframe::egui::{Align2, Mesh, Painter, Rect, Stroke, pos2, vec2};

use super::Layout;
use crate::annotation::{Annotations, Beat, BeatClass, Ectopic, Origin};
use crate::review::SAME_BEAT_S;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};

/// The room that a letter needs, and an RR interval between two letters.
const LETTER: f32 = 14.0;
const INTERVAL: f32 = 46.0;
/// A beat above this doubt gets a question mark.
const DOUBTFUL: f32 = 0.3;

pub fn draw(painter: &Painter, layout: &Layout, session: &Session, theme: &Theme) {
    let title = |row: Rect, text: &str| {
        painter.text(
            pos2(layout.whole.left() + 8.0, row.center().y),
            Align2::LEFT_CENTER,
            text,
            theme::plain(11.0),
            theme.faint,
        )
    };
    title(layout.labels, "Beat, RR");
    row(&painter.with_clip_rect(layout.labels), (session.shown(), session.ectopic()), None, session, theme);
    if let Some((rect, comparison)) = layout.compared.zip(session.comparison.as_ref()) {
        painter.rect_filled(Rect::from_x_y_ranges(layout.whole.x_range(), rect.y_range()), 0.0, theme.panel);
        title(rect, &format!(".{}", comparison.path.extension().unwrap_or_default().to_string_lossy()));
        row(
            &painter.with_clip_rect(rect),
            (&comparison.annotations, &comparison.ectopic),
            Some(session.shown()),
            session,
            theme,
        );
    }
}

/// A file's row is drawn `against` Isoline's beats: its rhythms are named, and a beat that differs is ringed.
fn row(
    painter: &Painter,
    (annotations, ectopic): (&Annotations, &Ectopic),
    against: Option<&Annotations>,
    session: &Session,
    theme: &Theme,
) {
    let (rect, clock, range) = (painter.clip_rect(), session.clock(), annotations.range(session.visible(2.0)));
    let (beats, y) = (&annotations.beats[range.clone()], rect.center().y);
    let spacing = rect.width() / annotations.range(session.visible(0.0)).len().max(1) as f32;
    let (mut ticks, mut taken) = (Mesh::default(), Vec::<f32>::new());
    // The graver class takes a contested place.
    for class in [
        BeatClass::Ventricular,
        BeatClass::Fusion,
        BeatClass::Supraventricular,
        BeatClass::Unknown,
        BeatClass::Paced,
        BeatClass::Normal,
    ] {
        let mut tick = |x: f32, top: f32| {
            ticks.add_colored_rect(
                Rect::from_min_size(pos2(x - 0.5, top), vec2(1.0, 8.0)),
                theme.colour(class.colour()),
            );
        };
        if spacing < 2.0 {
            let top = rect.top() + 2.0 + 8.0 * f32::from(class == BeatClass::Ventricular);
            session.places(&ectopic[class as usize], 1.0).into_iter().for_each(|x| tick(x, top));
        } else if class != BeatClass::Normal || spacing >= LETTER {
            for beat in beats.iter().filter(|beat| beat.class == class) {
                let x = session.x(beat.at);
                if taken.iter().all(|other| (other - x).abs() >= LETTER) {
                    taken.push(x);
                    letter(painter, x, beat, theme);
                } else {
                    tick(x, rect.bottom() - 3.0);
                }
            }
        }
    }
    painter.add(ticks);
    for (index, beat) in range.zip(beats).filter(|_| spacing >= LETTER) {
        let x = session.x(beat.at);
        if let Some(other) = against {
            let partner = other.nearest(beat.at, clock.count(SAME_BEAT_S)).map(|index| other.beats[index].class);
            if partner != Some(beat.class) && other.unreadable.at(beat.at).is_none() {
                painter.circle_stroke(pos2(x, y), 9.0, Stroke::new(1.5, theme.alarm));
            }
        } else if let Some(rr) = annotations.rr(index).filter(|&rr| x - session.x(beat.at - rr) >= INTERVAL) {
            let is_pause = clock.lasting(rr) >= session.review.corrections().limits.pause_s;
            let (font, colour) =
                if is_pause { (theme::bold(11.0), theme.alarm) } else { (theme::plain(11.0), theme.faint) };
            painter.text(
                pos2(session.x(beat.at - rr / 2), y),
                Align2::CENTER_CENTER,
                format!("{:.0}", 1000.0 * clock.lasting(rr)),
                font,
                colour,
            );
        }
    }
    for (span, episode) in annotations.rhythms.overlapping(session.visible(0.0)).iter().filter(|_| against.is_some()) {
        let across = session.x(span.start)..=session.x(span.end);
        painter.rect_filled(
            Rect::from_x_y_ranges(across, rect.bottom() - 3.0..=rect.bottom()),
            0.0,
            theme.colour(episode.rhythm.colour()),
        );
    }
}

/// A label that the reader set is white on its colour.
fn letter(painter: &Painter, x: f32, beat: &Beat, theme: &Theme) {
    let (at, mut colour) = (pos2(x, painter.clip_rect().center().y), theme.colour(beat.class.colour()));
    if beat.origin == Origin::Manual {
        painter.rect_filled(
            Rect::from_center_size(at, vec2(LETTER, 16.0)),
            3.0,
            std::mem::replace(&mut colour, theme.card),
        );
    } else if beat.doubt >= DOUBTFUL {
        painter.text(at + vec2(5.0, -3.0), Align2::LEFT_CENTER, "?", theme::bold(9.5), theme.alarm);
    }
    let font = if beat.class == BeatClass::Normal && beat.origin == Origin::Auto {
        theme::plain(13.0)
    } else {
        theme::bold(13.0)
    };
    painter.text(at, Align2::CENTER_CENTER, beat.class.letter(), font, colour);
}
