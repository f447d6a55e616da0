//! Moving through the lists of the views.

use std::sync::Arc;

use super::Outcome;
use crate::annotation::{Event, Group, Verdict};
use crate::classify::likeness;
use crate::display::rhythm_leads;
use crate::record::{Sample, counted};
use crate::ui::command::Command;
use crate::ui::selection::Selection;
use crate::ui::session::{News, Session};
use crate::ui::views::{Browse, GroupKey, Pile, View};

/// Where the reader goes after deciding on the item in hand.
#[derive(Clone, Copy)]
pub enum Onward {
    Stay,
    Template(GroupKey),
    Member(usize),
    Doubt(usize),
    Event,
}

fn key(group: &Group) -> GroupKey {
    (group.class, group.template)
}

fn stepped(place: Option<usize>, step: isize, count: usize) -> Option<usize> {
    Some(place.map_or(0, |place| place.saturating_add_signed(step)).min(count.checked_sub(1)?))
}

impl Session {
    pub(super) fn browse(&mut self, browse: Browse) -> Outcome {
        let (record, lead) = (Arc::clone(&self.record), self.viewport.lead);
        let reply = |browse: Browse| News::Command(Command::Browse(browse));
        match browse {
            Browse::View(view) if !self.views().contains(&view) => {
                return Err("This recording has no such view.".to_owned());
            }
            Browse::View(view) => {
                (self.browser.view, self.browser.pile, self.browser.disclosure.paging) = (view, None, false);
                self.step_in_view(0);
            }
            Browse::Step(step) => self.step_in_view(isize::from(step) * self.browser.columns.get().max(1) as isize),
            Browse::Enter => match self.browser.view {
                View::Templates if self.browser.pile.is_some() => self.close_pile(),
                View::Templates => {
                    let group = &self.groups()[self.current_group().ok_or("Choose a template first.")?];
                    return self.browse(Browse::Pile(
                        format!("{} template {}", group.class.name(), group.template),
                        group.beats.as_slice().into(),
                    ));
                }
                View::Disclosure => self.browser.disclosure.paging ^= true,
                _ => return self.go(crate::ui::command::Move::Page(1)),
            },
            Browse::Template(key, true) if self.is_in_gallery() => self.toggle_template(key),
            Browse::Template(key, _) => self.choose_template(key),
            Browse::Pile(_, beats) if beats.is_empty() => return Err("There are no such beats.".to_owned()),
            Browse::Pile(title, beats) => {
                (self.browser.view, self.browser.pile) =
                    (View::Templates, Some(Pile { title, beats: Arc::clone(&beats), member: None }));
                self.visit(Selection::Beats(Arc::clone(&beats)), beats[0]);
            }
            Browse::Member(member) => self.choose_member(member),
            Browse::Beats(beats) => {
                let first = *beats.first().ok_or("There are no such beats.")?;
                self.visit(Selection::Beats(Arc::clone(&beats)), first);
                return Ok(format!("{} selected", counted(beats.len(), "beat")));
            }
            Browse::Through(seconds, level) => {
                let beats = Arc::clone(&self.browser.pile.as_ref().ok_or("Open a template first.")?.beats);
                self.errands.start(move || {
                    Ok(reply(Browse::Beats(likeness::through_box(&record, lead, &beats, &seconds, &level)?.into())))
                });
            }
            Browse::LookAlikes => {
                let shown = Arc::clone(self.review.shown());
                let model =
                    shown.index_of(self.selection.beat().unwrap_or(self.cursor)).ok_or("Select a beat first.")?;
                self.errands.start(move || {
                    let all: Vec<Sample> = shown.beats.iter().map(|beat| beat.at).collect();
                    let title = format!("Look-alikes of the beat at {}", record.clock.label(all[model]));
                    Ok(reply(Browse::Pile(
                        title,
                        likeness::look_alikes(&record, &rhythm_leads(&record, 3), all[model], &all)?.into(),
                    )))
                });
                return Ok("Looking…".to_owned());
            }
            Browse::Kind(kind) => {
                (self.browser.kind, self.selection) = (Some(kind), Selection::None);
                self.step_in_view(0);
            }
            Browse::ConfirmKind if self.browser.view == View::Events => return self.confirm_kind(),
            Browse::ConfirmKind if self.is_in_gallery() => return self.accept_class(),
            Browse::ConfirmKind => return Err("This works in the Templates and Events views.".to_owned()),
            Browse::Tab(tab) => self.browser.tab = tab,
            Browse::LineSeconds(seconds) => self.browser.disclosure.line_s = seconds,
            Browse::Anonymous => self.browser.anonymous ^= true,
        }
        Ok(String::new())
    }

    /// True while whole templates are selected in the gallery.
    pub fn is_in_gallery(&self) -> bool {
        self.browser.view == View::Templates
            && self.browser.pile.is_none()
            && matches!(self.selection, Selection::Beats(_))
    }

    fn current_group(&self) -> Option<usize> {
        self.groups().iter().position(|group| self.browser.marked.last() == Some(&key(group)))
    }

    fn choose_template(&mut self, chosen: GroupKey) {
        self.browser.marked.clear();
        self.toggle_template(chosen);
    }

    fn toggle_template(&mut self, chosen: GroupKey) {
        let marked = &mut self.browser.marked;
        match marked.iter().position(|held| *held == chosen) {
            Some(place) if marked.len() > 1 => drop(marked.remove(place)),
            Some(_) => {}
            None => marked.push(chosen),
        }
        let groups = self.groups().iter().filter(|group| self.browser.marked.contains(&key(group)));
        let beats: Arc<[Sample]> = groups.flat_map(|group| group.beats.iter().copied()).collect();
        let typical = self.current_group().and_then(|group| self.groups()[group].beats.last().copied());
        self.visit(Selection::Beats(beats), typical.unwrap_or(self.cursor));
    }

    pub(super) fn mark_next_template(&mut self, step: i8) {
        if let Some(next) =
            stepped(self.current_group(), step.into(), self.groups().len()).map(|next| key(&self.groups()[next]))
        {
            self.browser.marked.retain(|held| *held != next);
            self.toggle_template(next);
        }
    }

    fn choose_member(&mut self, member: usize) {
        if let Some(pile) = self.browser.pile.as_mut().filter(|pile| member < pile.beats.len()) {
            pile.member = Some(member);
            let at = pile.beats[member];
            self.visit(Selection::Beat(at), at);
        }
    }

    pub(super) fn close_pile(&mut self) {
        self.browser.pile = None;
        self.step_in_view(0);
    }

    pub fn current_doubt(&self) -> Option<usize> {
        let selected = self.shown().index_of(self.selection.beat()?)?;
        self.doubts().iter().position(|&index| index == selected)
    }

    fn choose_doubt(&mut self, place: Option<usize>) {
        if let Some(at) = place.map(|place| self.shown().beats[self.doubts()[place]].at) {
            self.visit(Selection::Beat(at), at);
        }
    }

    /// The events of the chosen kind, or else of the gravest.
    pub fn listed_events(&self) -> &[Event] {
        let chosen = self.events().iter().find(|(kind, _)| Some(*kind) == self.browser.kind);
        chosen.or(self.events().first()).map_or(&[], |(_, events)| events)
    }

    pub fn current_event(&self) -> Option<usize> {
        self.listed_events().iter().position(|event| self.selection == Selection::Event(event.kind, event.span))
    }

    fn choose_event(&mut self, event: Option<Event>) {
        if let Some(event) = event {
            self.browser.kind = Some(event.kind);
            self.visit(Selection::Event(event.kind, event.span), event.span.start);
        }
    }

    fn next_kind(&mut self, step: i8) {
        let kinds: Vec<_> = self.events().iter().map(|(kind, _)| *kind).collect();
        self.browser.kind = self.listed_events().first().and_then(|event| super::neighbour(&kinds, event.kind, step));
        self.choose_event(self.listed_events().first().copied());
    }

    /// Accepts every template of the current one's class, and moves to the next class.
    fn accept_class(&mut self) -> Outcome {
        let class = self.groups()[self.current_group().ok_or("Choose a template first.")?].class;
        let groups = self.groups().iter().filter(|group| group.class == class);
        let (marked, beats): (Vec<_>, Vec<_>) = groups.map(|group| (key(group), group.beats.as_slice())).unzip();
        (self.selection, self.browser.marked) = (Selection::Beats(beats.concat().into()), marked);
        self.edit(crate::ui::command::Change::Accept)
    }

    fn confirm_kind(&mut self) -> Outcome {
        let open: Vec<Event> =
            self.listed_events().iter().copied().filter(|event| event.verdict == Verdict::Unreviewed).collect();
        let kind = open.first().ok_or("None of these is left to review.")?.kind;
        let mut edits = Vec::new();
        for event in &open {
            edits.extend(self.judge(kind, event.span, Verdict::Confirmed)?.edits);
        }
        let name = format!("confirm {}: {}", counted(open.len(), "event"), kind.name().to_lowercase());
        self.browser.kind = Some(kind);
        let outcome = self.edit(crate::ui::command::Change::Step(crate::review::Step { name, edits }));
        self.move_onward(Onward::Event);
        outcome
    }

    /// Moves by this many items in the view's list; by none, it selects the current one.
    pub(super) fn step_in_view(&mut self, step: isize) {
        match (self.browser.view, &self.browser.pile) {
            (View::Templates, Some(pile)) => {
                if let Some(member) = stepped(pile.member, step, pile.beats.len()) {
                    self.choose_member(member);
                }
            }
            (View::Templates, None) => {
                let next =
                    stepped(self.current_group(), step, self.groups().len()).map(|next| key(&self.groups()[next]));
                if let Some(next) = next {
                    self.choose_template(next);
                }
            }
            (View::Doubts, _) => self.choose_doubt(stepped(self.current_doubt(), step, self.doubts().len())),
            (View::Events, _) => {
                let events = self.listed_events();
                let place = self.current_event().map(|place| place as isize + step);
                match place {
                    // Past either end of a kind lies the next kind.
                    Some(place) if !(0..events.len() as isize).contains(&place) => self.next_kind(step.signum() as i8),
                    place => self.choose_event(events.get(place.unwrap_or(0) as usize).copied()),
                }
            }
            (View::Methods, _) => {
                let compared: Vec<usize> = self.compared().iter().map(|method| method.0).collect();
                self.bench.focus =
                    super::neighbour(&compared, self.bench.focus, step.signum() as i8).unwrap_or(self.bench.focus);
            }
            (View::Disclosure, _) => {
                let time = self.clock().seconds(self.cursor_on_screen()) + step as f64 * self.browser.disclosure.line_s;
                self.visit(Selection::None, self.clock().sample(time));
            }
            _ => {}
        }
    }

    /// True where the view has pages of its own.
    pub(super) fn page_in_view(&mut self, step: i8) -> bool {
        let items = match self.browser.view {
            View::Disclosure => self.browser.disclosure.lines.get(),
            View::Templates | View::Doubts => self.browser.page.get(),
            View::Events => {
                self.next_kind(step);
                return true;
            }
            _ => return false,
        };
        self.step_in_view(isize::from(step) * items.max(1) as isize);
        true
    }

    pub(super) fn onward(&self) -> Onward {
        let next_template = || {
            let later = self.groups().iter().skip(self.current_group()? + 1).map(key);
            later.into_iter().find(|next| !self.browser.marked.contains(next)).map(Onward::Template)
        };
        let onward = match (self.browser.view, &self.browser.pile) {
            (View::Templates, Some(pile)) => pile
                .member
                .filter(|&member| self.selection == Selection::Beat(pile.beats[member]))
                .map(|member| Onward::Member(member + 1)),
            _ if self.is_in_gallery() => next_template(),
            (View::Doubts, _) => self.current_doubt().map(Onward::Doubt),
            (View::Events, _) => self.current_event().map(|_| Onward::Event),
            _ => None,
        };
        onward.unwrap_or(Onward::Stay)
    }

    pub(super) fn move_onward(&mut self, onward: Onward) {
        match onward {
            Onward::Stay => {}
            Onward::Template(next) => self.choose_template(next),
            Onward::Member(member) => self.choose_member(member),
            Onward::Doubt(place) => self.choose_doubt(stepped(Some(place), 0, self.doubts().len())),
            Onward::Event => {
                let from = self.events().iter().position(|(kind, _)| Some(*kind) == self.browser.kind).unwrap_or(0);
                let (before, after) = self.events().split_at(from);
                let mut all = after.iter().chain(before).flat_map(|(_, events)| events);
                self.choose_event(all.find(|event| event.verdict == Verdict::Unreviewed).copied());
            }
        }
    }
}
