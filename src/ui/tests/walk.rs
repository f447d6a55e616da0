//! A reader who judges, renames, draws and resizes at random gets what each step asks for.

use crate::annotation::{Annotations, BeatClass, Episode, Event, EventKind, Origin, Rhythm, Verdict};
use crate::record::{Sample, Span};
use crate::review::{Home, Review};
use crate::testing::beats_only;
use crate::ui::app::App;
use crate::ui::command::{Change, Move};
use crate::ui::selection::Selection;
use crate::ui::session::{Opened, Session};

struct Reader {
    app: App,
    random: fastrand::Rng,
    steps: Vec<String>,
}

impl Reader {
    fn new(folder: &std::path::Path, seed: u64) -> Self {
        let bigeminy = "V500 N1100 ".repeat(4);
        let (mut record, review) = beats_only(&format!(
            "N800*10 V400*5 N800*10 S400*6 N800*8 {bigeminy} N800*6 N5000 N700*12 V400*4 N700*8 {bigeminy} N700*9 \
             N1300*20 V900*4 N1300*20 N2400 /900*9 V400*3 /900*9 N800*40"
        ));
        record.path = folder.join("r.hea");
        let mut analysis = review.analysis().clone();
        for (from, to, rhythm) in [(50.0, 76.0, Rhythm::AtrialFibrillation), (160.0, 166.0, Rhythm::VentricularFlutter)]
        {
            analysis.found.rhythms.paint(record.clock.span(from, to), Episode::auto(rhythm));
        }
        analysis.found.unreadable.paint(record.clock.span(171.0, 175.0), Origin::Auto);
        let (ctx, home) = (eframe::egui::Context::default(), Home(folder.to_owned()));
        let review = Review::of_analysis(&record, analysis);
        let mut session = Session::new(Opened::of(record, &home, ctx.clone()).unwrap(), &ctx);
        session.review = review;
        let mut app = App::new(&ctx, home, None);
        app.session = Some(session);
        Self { app, random: fastrand::Rng::with_seed(seed), steps: Vec::new() }
    }

    fn session(&self) -> &Session {
        self.app.session.as_ref().unwrap()
    }

    fn shown(&self) -> &Annotations {
        self.session().shown()
    }

    /// False where the change is refused.
    fn change(&mut self, selection: Selection, change: Change) -> bool {
        self.steps.push(format!("{selection:?} {change:?}"));
        self.app.apply(Move::Visit(selection, Sample(0)).into());
        self.app.apply(change.into());
        self.app.hint.starts_with("Done")
    }

    fn expect(&self, holds: bool, what: &str) {
        assert!(holds, "{what} after {:#?}", self.steps);
    }

    fn covered(&self, span: Span, rhythm: Rhythm) -> i64 {
        self.shown().rhythms.covered(span, |episode| episode.rhythm == rhythm)
    }

    fn verdicts(&self, of: &Event) -> Vec<Verdict> {
        let same = self.shown().events.iter().filter(|event| event.kind == of.kind && event.span.overlaps(of.span));
        same.map(|event| event.verdict).collect()
    }

    fn judge(&mut self, event: Event, verdict: Verdict) {
        let change = if verdict == Verdict::Rejected { Change::Delete } else { Change::Accept };
        self.change(Selection::Event(event.kind, event.span), change);
        let verdicts = self.verdicts(&event);
        self.expect(!verdicts.is_empty() && verdicts.iter().all(|held| *held == verdict), "the verdict holds");
    }

    fn draw(&mut self, selection: Selection, rhythm: Rhythm) {
        let span = selection.span().unwrap();
        self.change(selection, Change::Rhythm(rhythm));
        let readable = span.len() - self.shown().unreadable.covered(span, |_| true);
        self.expect(2 * self.covered(span, rhythm) >= readable, "the rhythm is most of its stretch");
    }

    fn resize(&mut self, event: Event, to: Span) {
        let (EventKind::Episode(rhythm), from) = (event.kind, event.span) else { return };
        let held = self.covered(to, rhythm);
        if self.shown().rhythm_at(from.start) == Some(rhythm)
            && self.change(Selection::Event(event.kind, from), Change::Resize { from, to })
        {
            let both = Span::new(to.start.min(from.start), to.end.max(from.end));
            self.expect(self.covered(both, rhythm) == self.covered(to, rhythm), "what it gave up has another rhythm");
            self.expect(self.covered(to, rhythm) >= held, "it keeps the rest");
        }
    }

    /// Takes any step, and gives the stretch that it was meant for.
    fn step(&mut self) -> Span {
        let events = self.shown().events.clone();
        let (event, rhythm) = (self.random.choice(events).unwrap(), self.random.choice(Rhythm::ALL).unwrap());
        let (start, by) = (Sample(self.random.i64(0..170_000)), self.random.i64(-4000..4000));
        let stretch = Span::new(start, start + self.random.choice([1500, 4000, 9000]).unwrap());
        let Span { start: from, end: to } = event.span;
        let (step, class) = (self.random.u8(..9), self.random.choice(BeatClass::ALL).unwrap());
        match step {
            0 => self.judge(event, Verdict::Confirmed),
            1 => self.judge(event, Verdict::Rejected),
            2 => self.draw(Selection::Event(event.kind, event.span), rhythm),
            3 => self.resize(event, Span::new(from + by, to)),
            4 => self.resize(event, Span::new(from, to + by)),
            5 => self.draw(Selection::Range(stretch), rhythm),
            6 => drop(self.change(Selection::Range(stretch), Change::Label(class))),
            7 => drop(self.change(Selection::Range(stretch), Change::Delete)),
            _ => drop(self.change(Selection::Range(stretch), Change::Unreadable)),
        }
        if step < 5 { event.span } else { stretch }
    }
}

#[test]
fn each_step_does_what_it_says_and_leaves_grave_events_elsewhere_alone() {
    for seed in 0..200 {
        let folder = tempfile::tempdir().unwrap();
        let mut reader = Reader::new(folder.path(), seed);
        for _ in 0..8 {
            let (before, meant) = (reader.shown().events.clone(), reader.step());
            let near = Span::new(meant.start - 6000, meant.end + 6000);
            let is_grave = |event: &&Event| matches!(event.kind, EventKind::Episode(rhythm) if rhythm.interrupts());
            for old in before.iter().filter(is_grave).filter(|old| !old.span.overlaps(near)) {
                reader.expect(reader.verdicts(old).contains(&old.verdict), "a far event stays");
            }
            let is_listed_once = |event: &Event| reader.verdicts(event).len() == 1;
            reader.expect(reader.shown().events.iter().filter(is_grave).all(is_listed_once), "each is listed once");
        }
    }
}
