//! The gallery of templates, and the members of the one that is open.

use std::sync::Arc;

use eframe::egui::{Align2, Color32, Painter, Rect, Role, Sense, Stroke, Ui, WidgetInfo, vec2};

use super::cards::{Cards, dragged_box, ground, heading};
use super::{Browse, Pile};
use crate::annotation::Group;
use crate::classify::likeness::{SNIPPET_S, snippet};
use crate::dsp::{arg_max, dot, extremes};
use crate::error::Result;
use crate::record::{Sample, Signal, count_text, counted};
use crate::ui::command::{Move, Outbox};
use crate::ui::ink::Axes;
use crate::ui::keys::button;
use crate::ui::selection::Selection;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};

/// How many beats are overlaid on a card, and in the large overlay.
const ON_CARD: usize = 14;
const IN_OVERLAY: usize = 120;

fn curves(session: &Session, beats: Vec<Sample>) -> Option<Arc<Vec<Signal>>> {
    let (record, lead) = (Arc::clone(&session.record), session.viewport.lead);
    session.caches.overlays.get((lead, beats.clone()), || {
        move || beats.iter().map(|&at| snippet(&record, lead, at)).collect::<Result<_>>().map(central_first)
    })
}

/// Puts the curve that is nearest to their mean first. In merged templates, a beat may be typical only of a small one.
fn central_first(mut curves: Vec<Signal>) -> Vec<Signal> {
    let mut sum = vec![0.0; curves.first().map_or(0, |curve| curve.values.len())];
    for curve in &curves {
        sum.iter_mut().zip(&curve.values).for_each(|(sum, value)| *sum += value);
    }
    let nearness =
        |curve: &Signal| 2.0 * dot(&curve.values, &sum) / curves.len() as f32 - dot(&curve.values, &curve.values);
    if let Some(central) = arg_max(0..curves.len(), |i| nearness(&curves[i])) {
        curves.swap(0, central);
    }
    curves
}

/// Axes on which the first curve fits well, but a small complex stays small.
fn axes_for(rect: Rect, curves: &[Signal], fill: f32, session: &Session) -> Axes {
    let (low, high) = curves.first().map_or((0.0, 0.0), |first| extremes(&first.values));
    let scale = fill * rect.height() / (high - low).max(1.2 * session.drawn_mv());
    Axes {
        across: rect.x_range(),
        from: -SNIPPET_S.0,
        to: SNIPPET_S.1,
        base: rect.center().y + low.midpoint(high) * scale,
        scale,
    }
}

/// The first beat stands out from the pile of them all. Gives their curves and their axes, once they are read.
fn overlay(
    painter: &Painter,
    session: &Session,
    beats: &[Sample],
    (rect, fill): (Rect, f32),
    colour: Color32,
) -> Option<(Arc<Vec<Signal>>, Axes)> {
    let curves = curves(session, beats.to_vec())?;
    let axes = axes_for(rect, &curves, fill, session);
    crate::ui::pile::draw(painter, rect, session, (beats, &curves), &axes, colour);
    axes.curve(painter, curves.first()?, Stroke::new(1.3, colour));
    Some((curves, axes))
}

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    match &session.browser.pile {
        Some(pile) => members(ui, session, pile, out),
        None => gallery(ui, session, out),
    }
}

fn gallery(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let (theme, groups, marked) = (Theme::of(ui), session.groups(), &session.browser.marked);
    let classes = groups.chunk_by(|a, b| a.class == b.class);
    let counts = classes.map(|class| {
        format!("{} {}", class[0].class.letter(), count_text(class.iter().map(|group| group.beats.len()).sum()))
    });
    let title = format!("{}:  {}", counted(groups.len(), "template"), counts.collect::<Vec<_>>().join("   "));
    heading(ui, &title, "   A letter relabels all its beats, Enter accepts, X is artefact, Space opens", |ui| {
        button(ui, "Accept this class", Browse::ConfirmKind, out);
    });
    let current = groups.iter().position(|group| marked.last() == Some(&(group.class, group.template)));
    Cards { id: "gallery", count: groups.len(), size: vec2(112.0, 100.0), current }.show(
        ui,
        &session.browser,
        |index, response, painter| {
            let (group, rect) = (&groups[index], response.rect);
            let (key, colour) = ((group.class, group.template), theme.colour(group.class.colour()));
            let name = || {
                format!("{} template {}, {}", group.class.name(), group.template, counted(group.beats.len(), "beat"))
            };
            ground(response, painter, &theme, session.is_in_gallery() && marked.contains(&key), name);
            let picture = Rect::from_min_max(rect.min + vec2(3.0, 19.0), rect.max - vec2(3.0, 3.0));
            let beats = Group::sample(&group.beats, ON_CARD);
            overlay(&painter.with_clip_rect(picture), session, &beats, (picture, 0.85), theme.trace(group.class));
            painter.text(rect.min + vec2(7.0, 4.0), Align2::LEFT_TOP, group.class.letter(), theme::bold(13.0), colour);
            painter.text(
                rect.right_top() + vec2(-7.0, 4.0),
                Align2::RIGHT_TOP,
                count_text(group.beats.len()),
                theme::plain(12.0),
                theme.ink,
            );
            if group.checked {
                painter.text(rect.min + vec2(22.0, 4.0), Align2::LEFT_TOP, "✓", theme::bold(12.0), theme.good);
            }
            if response.clicked() {
                out.send(Browse::Template(
                    key,
                    response.ctx.input(|input| input.modifiers.command || input.modifiers.shift),
                ));
            }
            if response.double_clicked() {
                out.send(Browse::Enter);
            }
        },
    );
}

fn members(ui: &mut Ui, session: &Session, pile: &Pile, out: &mut Outbox) {
    let (theme, shown) = (Theme::of(ui), session.shown());
    let title = format!("{}: {}", pile.title, counted(pile.beats.len(), "beat"));
    heading(ui, &title, "   Drag a box in the overlay to select the beats that pass through it", |ui| {
        button(ui, "Back", Move::Escape, out);
        button(ui, "Select all", Browse::Beats(Arc::clone(&pile.beats)), out);
    });
    ui.horizontal_top(|ui| {
        let (response, painter) =
            ui.allocate_painter(vec2(0.3 * ui.available_width(), ui.available_height()), Sense::DRAG);
        ground(&response, &painter, &theme, false, String::new);
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Overlay"));
        // The least typical are all shown, since they are what the reader is looking for.
        let drawn =
            [Group::sample(&pile.beats, IN_OVERLAY / 2), pile.beats.iter().copied().take(IN_OVERLAY / 2).collect()]
                .concat();
        let Some((all, axes)) = overlay(&painter, session, &drawn, (response.rect, 0.6), theme.ink) else { return };
        let chosen = match &session.selection {
            Selection::Beats(beats) if beats.len() < pile.beats.len() => Group::sample(beats, IN_OVERLAY / 3),
            selection => selection.beat().into_iter().collect(),
        };
        if let Some(chosen) = curves(session, chosen) {
            chosen.iter().for_each(|curve| axes.curve(&painter, curve, Stroke::new(1.3, theme.accent)));
        }
        if let Some((rect, true)) = dragged_box(ui, &response) {
            out.send(Browse::Through(
                axes.time(rect.left())..=axes.time(rect.right()),
                axes.value(rect.bottom())..=axes.value(rect.top()),
            ));
        }
        let cards = Cards { id: &pile.title, count: pile.beats.len(), size: vec2(88.0, 84.0), current: pile.member };
        ui.vertical(|ui| {
            cards.show(ui, &session.browser, |member, response, painter| {
                let (at, rect) = (pile.beats[member], response.rect);
                let class = shown.index_of(at).map(|index| shown.beats[index].class);
                ground(response, painter, &theme, session.selection == Selection::Beat(at), || {
                    format!("Member {}", member + 1)
                });
                if let Some(own) = curves(session, vec![at]) {
                    let stroke = Stroke::new(1.3, class.map_or(theme.rule, |class| theme.trace(class)));
                    axes_for(rect.shrink(3.0), &all, 0.62, session).curve(painter, &own[0], stroke);
                }
                let (letter, colour) =
                    class.map_or(("deleted", theme.faint), |class| (class.letter(), theme.colour(class.colour())));
                painter.text(rect.min + vec2(6.0, 4.0), Align2::LEFT_TOP, letter, theme::bold(12.0), colour);
                if response.clicked() {
                    out.send(Browse::Member(member));
                }
            });
        });
    });
}
