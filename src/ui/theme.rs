//! Colours, fonts and the icon.

use eframe::egui::{
    self, Color32, Context, FontData, FontFamily, FontId, IconData, Stroke, TextStyle, Ui, Visuals, pos2,
};

use crate::annotation::BeatClass;

#[derive(Debug, Clone, Copy)]
pub struct Theme {
    pub dark: bool,
    pub paper: Color32,
    pub fine_grid: Color32,
    pub bold_grid: Color32,
    pub ink: Color32,
    pub faint: Color32,
    pub rule: Color32,
    pub card: Color32,
    pub panel: Color32,
    pub accent: Color32,
    pub alarm: Color32,
    pub good: Color32,
}

const fn hex(rgb: u32) -> Color32 {
    Color32::from_rgb((rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8)
}

#[expect(clippy::unreadable_literal, reason = "colours are known in this form")]
impl Theme {
    const LIGHT: Self = Self {
        dark: false,
        paper: hex(0xfffcfa),
        fine_grid: hex(0xfcebe8),
        bold_grid: hex(0xf3c6c2),
        ink: hex(0x181c22),
        faint: hex(0x66707c),
        rule: hex(0xd5dae0),
        card: hex(0xffffff),
        panel: hex(0xf4f6f8),
        accent: hex(0x1464b4),
        alarm: hex(0xbe281e),
        good: hex(0x14784b),
    };
    const DARK: Self = Self {
        dark: true,
        paper: hex(0x12151a),
        fine_grid: hex(0x1b2027),
        bold_grid: hex(0x303844),
        ink: hex(0xe2e8ee),
        faint: hex(0x98a2ae),
        rule: hex(0x39414c),
        card: hex(0x171b21),
        panel: hex(0x20252c),
        accent: hex(0x6cb4ff),
        alarm: hex(0xff7b6e),
        good: hex(0x5fd39a),
    };

    pub fn of(ui: &Ui) -> Self {
        if ui.visuals().dark_mode { Self::DARK } else { Self::LIGHT }
    }

    /// A colour of the product, lightened on a dark ground.
    pub fn colour(&self, [r, g, b]: [u8; 3]) -> Color32 {
        Color32::from_rgb(r, g, b).lerp_to_gamma(Color32::WHITE, if self.dark { 0.35 } else { 0.0 })
    }

    /// The colour that a beat's complex is drawn in.
    pub fn trace(&self, class: BeatClass) -> Color32 {
        if class == BeatClass::Normal { self.ink } else { self.colour(class.colour()) }
    }

    pub fn shade(&self) -> Color32 {
        self.faint.gamma_multiply(0.22)
    }

    fn visuals(&self) -> Visuals {
        let mut visuals = if self.dark { Visuals::dark() } else { Visuals::light() };
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (self.panel, self.panel, self.card);
        visuals.weak_text_color = Some(self.faint);
        visuals.selection.bg_fill = self.card.lerp_to_gamma(self.accent, 0.2);
        visuals.selection.stroke = Stroke::new(1.0, self.accent);
        visuals.hyperlink_color = self.accent;
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.bg_stroke.color = self.rule;
        (widgets.noninteractive.fg_stroke.color, widgets.inactive.fg_stroke.color) = (self.ink, self.ink);
        (widgets.inactive.weak_bg_fill, widgets.inactive.bg_stroke) = (self.card, Stroke::new(1.0, self.rule));
        visuals
    }
}

pub fn plain(size: f32) -> FontId {
    FontId::proportional(size)
}

pub fn bold(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("bold".into()))
}

/// The report's own font, for its preview.
pub fn printed(size: f32, bold: bool) -> FontId {
    FontId::new(size, FontFamily::Name(if bold { "printed bold" } else { "printed" }.into()))
}

pub fn strong(text: impl Into<String>) -> egui::RichText {
    egui::RichText::new(text).font(bold(13.0))
}

pub fn install(ctx: &Context) {
    let mut fonts = egui::FontDefinitions::default();
    let others = fonts.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    for (name, family, bytes) in [
        ("plain", FontFamily::Proportional, dejavu::sans_condensed::regular()),
        ("bold", bold(1.0).family, dejavu::sans_condensed::bold()),
        ("printed", printed(1.0, false).family, crate::report::font(false)),
        ("printed bold", printed(1.0, true).family, crate::report::font(true)),
    ] {
        fonts.font_data.insert(name.to_owned(), FontData::from_static(bytes).into());
        fonts.families.insert(family, [&[name.to_owned(), "printed".to_owned()], &others[..]].concat());
    }
    ctx.set_fonts(fonts);
    ctx.set_visuals_of(egui::Theme::Light, Theme::LIGHT.visuals());
    ctx.set_visuals_of(egui::Theme::Dark, Theme::DARK.visuals());
    ctx.all_styles_mut(|style| {
        style.text_styles.extend([(TextStyle::Heading, bold(17.0)), (TextStyle::Small, plain(11.0))]);
        style.spacing.button_padding = egui::vec2(8.0, 3.0);
        style.spacing.interact_size.y = 22.0;
        style.spacing.scroll = egui::style::ScrollStyle::solid();
        style.interaction.selectable_labels = false;
    });
}

/// One heartbeat, in a unit square.
pub const LOGO: [(f32, f32); 9] = [
    (0.1, 0.58),
    (0.33, 0.58),
    (0.38, 0.66),
    (0.47, 0.18),
    (0.56, 0.82),
    (0.62, 0.58),
    (0.7, 0.58),
    (0.77, 0.48),
    (0.9, 0.58),
];

pub fn icon() -> IconData {
    const SIZE: u32 = 64;
    let pixel = |index: u32| {
        let at = pos2((index % SIZE) as f32 + 0.5, (index / SIZE) as f32 + 0.5) / SIZE as f32;
        let distance = |pair: &[(f32, f32)]| {
            let (from, along) = (egui::Pos2::from(pair[0]), egui::Pos2::from(pair[1]) - egui::Pos2::from(pair[0]));
            at.distance(from + along * ((at - from).dot(along) / along.length_sq()).clamp(0.0, 1.0))
        };
        let line = (2.8 - LOGO.windows(2).map(distance).fold(1.0, f32::min) * SIZE as f32).clamp(0.0, 1.0);
        Theme::LIGHT.accent.lerp_to_gamma(Color32::WHITE, line).to_array()
    };
    IconData { rgba: (0..SIZE * SIZE).flat_map(pixel).collect(), width: SIZE, height: SIZE }
}
