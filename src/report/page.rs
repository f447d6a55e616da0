//! A page as a list of things to draw, in millimetres from its top left corner. The PDF and the preview draw the
//! same list.

use super::text::{self, Run};

pub type Colour = [u8; 3];
pub type Spot = (f32, f32);

pub const INK: Colour = [24, 28, 34];
pub const GREY: Colour = [104, 112, 122];
pub const RULE: Colour = [208, 213, 219];
pub const WASH: Colour = [241, 244, 247];
pub const MM_PER_POINT: f32 = 25.4 / 72.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Style {
    /// In points.
    pub size: f32,
    pub bold: bool,
    pub colour: Colour,
}

impl Style {
    pub const BODY: Self = Self { size: 8.5, bold: false, colour: INK };
    pub const STRONG: Self = Self { bold: true, ..Self::BODY };
    pub const LABEL: Self = Self { colour: GREY, ..Self::BODY };
    pub const SMALL: Self = Self { size: 6.8, ..Self::LABEL };
    pub const HEADING: Self = Self { size: 10.5, bold: true, colour: [20, 70, 110] };

    pub fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    /// Text in one direction, from the left end of its baseline.
    Text {
        at: Spot,
        run: Run,
        style: Style,
    },
    Line {
        points: Vec<Spot>,
        width: f32,
        colour: Colour,
    },
    Fill {
        area: Area,
        colour: Colour,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Area {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
}

impl Area {
    pub fn new(left: f32, top: f32, width: f32, height: f32) -> Self {
        Self { left, top, width, height }
    }

    pub fn right(self) -> f32 {
        self.left + self.width
    }

    pub fn bottom(self) -> f32 {
        self.top + self.height
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Page {
    pub items: Vec<Item>,
}

impl Page {
    /// `align` is the share of the text that lies left of the spot: 0, 0.5 or 1.
    pub fn aligned(&mut self, (x, y): Spot, text: &str, style: Style, align: f32) {
        let runs = text::runs(text, style);
        let mut x = x - align * runs.iter().map(|run| run.width).sum::<f32>();
        for run in runs {
            let at = (x, y);
            x += run.width;
            self.items.push(Item::Text { at, run, style });
        }
    }

    pub fn text(&mut self, at: Spot, text: &str, style: Style) {
        self.aligned(at, text, style, 0.0);
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Spot>, width: f32, colour: Colour) {
        self.items.push(Item::Line { points: points.into_iter().collect(), width, colour });
    }

    pub fn fill(&mut self, area: Area, colour: Colour) {
        self.items.push(Item::Fill { area, colour });
    }

    pub fn frame(&mut self, area: Area) {
        let (left, top, right, bottom) = (area.left, area.top, area.right(), area.bottom());
        self.line([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], 0.15, RULE);
    }
}

const MARGIN: f32 = 14.0;
const HEADER: f32 = 22.0;
const FOOTER: f32 = 15.0;

/// Pages that are filled from the top down.
pub struct Flow {
    pub size: Spot,
    pub pages: Vec<Page>,
    top: f32,
}

impl Flow {
    pub fn new(size: Spot) -> Self {
        Self { size, pages: vec![Page::default()], top: HEADER }
    }

    pub fn width(&self) -> f32 {
        self.size.0 - 2.0 * MARGIN
    }

    /// Starts a new page unless this one has `height` left.
    pub fn need(&mut self, height: f32) {
        if self.top + height > self.size.1 - FOOTER && self.top > HEADER {
            self.pages.push(Page::default());
            self.top = HEADER;
        }
    }

    /// The next band of the page.
    pub fn take(&mut self, height: f32) -> (&mut Page, Area) {
        self.need(height);
        let (area, last) = (Area::new(MARGIN, self.top, self.width(), height), self.pages.len() - 1);
        self.top += height;
        (&mut self.pages[last], area)
    }

    /// A heading, kept on the same page as the `following` millimetres.
    pub fn heading(&mut self, title: &str, following: f32) {
        self.need(9.0 + following);
        let (page, area) = self.take(9.0);
        page.heading(area, title);
    }

    pub fn paragraph(&mut self, paragraph: &str, style: Style) {
        for (line, right_to_left) in text::wrap(paragraph, style, self.width()) {
            let (page, area) = self.take(style.size * 0.52);
            let (x, align) = if right_to_left { (area.right(), 1.0) } else { (area.left, 0.0) };
            page.aligned((x, area.bottom() - 1.2), &line, style, align);
        }
    }

    /// The height that the last page needs.
    pub fn used(&self) -> f32 {
        self.top + FOOTER
    }

    /// Draws each page's head and foot, given its number from 1, the number of pages, and the area between them.
    pub fn finish(mut self, dress: impl Fn(&mut Page, usize, usize, Area)) -> Vec<Page> {
        let (count, body) = (self.pages.len(), Area::new(MARGIN, HEADER, self.width(), self.size.1 - HEADER - FOOTER));
        self.pages.iter_mut().zip(1..).for_each(|(page, number)| dress(page, number, count, body));
        self.pages
    }
}

impl Page {
    pub fn heading(&mut self, area: Area, title: &str) {
        self.text((area.left, area.top + 6.0), title, Style::HEADING);
        self.line([(area.left, area.top + 7.5), (area.right(), area.top + 7.5)], 0.2, RULE);
    }
}
