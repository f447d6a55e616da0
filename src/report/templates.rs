//! The templates, each as a few of its beats on top of each other.

use super::Source;
use super::page::{Area, Flow, INK, Style};
use super::strips::{MM_PER_S, in_millivolts};
use crate::annotation::{BeatClass, Group};
use crate::classify::likeness::{SNIPPET_S, snippet};
use crate::display::polylines;
use crate::error::Result;
use crate::record::count_text;

const MOST_TEMPLATES: usize = 24;

impl Source<'_> {
    pub(super) fn templates(&self, flow: &mut Flow) -> Result<()> {
        const COLUMNS: usize = 8;
        const HEIGHT: f32 = 34.0;
        let mut groups = self.review.shown().groups();
        let Some(&lead) = self.leads.first().filter(|_| !groups.is_empty()) else { return Ok(()) };
        // The largest of each class come before the second largest of any.
        let (total, ranks) = (
            groups.len(),
            groups.chunk_by(|a, b| a.class == b.class).flat_map(|class| 0..class.len()).collect::<Vec<_>>(),
        );
        let mut ranked: Vec<(usize, Group)> = ranks.into_iter().zip(groups.drain(..)).collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.truncate(MOST_TEMPLATES);
        ranked.sort_by_key(|(rank, group)| (group.class, *rank));
        flow.heading("Templates", HEIGHT + 5.0);
        let (count, described) = (ranked.len(), &self.record.leads[lead]);
        let gain = if described.is_voltage() { "5 mm/mV" } else { "an unknown gain" };
        flow.paragraph(
            &format!("{count} of {total}, in lead {}, at 25 mm/s and {gain}, with no filter.", described.name),
            Style::SMALL,
        );
        for row in ranked.chunks(COLUMNS) {
            let (page, band) = flow.take(HEIGHT);
            for (column, (_, group)) in row.iter().enumerate() {
                let width = band.width / COLUMNS as f32;
                let area = Area::new(band.left + width * column as f32, band.top + 1.0, width - 1.5, HEIGHT - 2.0);
                let colour = if group.class == BeatClass::Normal { INK } else { group.class.colour() };
                for (i, at) in Group::sample(&group.beats, 10).into_iter().enumerate().rev() {
                    let place = |(time, mv): (f64, f32)| {
                        (
                            area.left + 1.5 + (time + SNIPPET_S.0) as f32 * MM_PER_S,
                            (area.top + 18.0 - 5.0 * mv).clamp(area.top + 5.0, area.bottom()),
                        )
                    };
                    let signal = in_millivolts(&snippet(self.record, lead, at)?, described);
                    for line in polylines(&signal, -SNIPPET_S.0, SNIPPET_S.1, 200.0) {
                        page.line(
                            line.into_iter().map(place),
                            if i == 0 { 0.22 } else { 0.1 },
                            if i == 0 { colour } else { [190, 196, 204] },
                        );
                    }
                }
                page.frame(area);
                page.text(
                    (area.left + 1.2, area.top + 3.8),
                    group.class.letter(),
                    Style::STRONG.coloured(group.class.colour()),
                );
                page.aligned(
                    (area.right() - 1.2, area.top + 3.8),
                    &count_text(group.beats.len()),
                    Style::SMALL.coloured(INK),
                    1.0,
                );
            }
        }
        Ok(())
    }
}
