//! Stretches of time that carry a value and never overlap.

use crate::record::{Sample, Span};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Track<T>(Vec<(Span, T)>);

impl<T> Default for Track<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy + PartialEq> Track<T> {
    pub fn all(&self) -> &[(Span, T)] {
        &self.0
    }

    fn touching(&self, span: Span) -> std::ops::Range<usize> {
        let first = self.0.partition_point(|(held, _)| held.end <= span.start);
        first..first + self.0[first..].partition_point(|(held, _)| held.start < span.end)
    }

    pub fn overlapping(&self, span: Span) -> &[(Span, T)] {
        &self.0[self.touching(span)]
    }

    pub fn at(&self, at: Sample) -> Option<(Span, T)> {
        self.overlapping(Span::new(at, at + 1)).first().copied()
    }

    /// How many samples of `span` carry a value that `wanted` accepts.
    pub fn covered(&self, span: Span, wanted: impl Fn(T) -> bool) -> i64 {
        self.overlapping(span).iter().filter(|(_, value)| wanted(*value)).map(|(held, _)| held.within(span).len()).sum()
    }

    pub fn erase(&mut self, span: Span) {
        let range = self.touching(span);
        if span.is_empty() || range.is_empty() {
            return;
        }
        let (first, last) = (self.0[range.start], self.0[range.end - 1]);
        let rest = [(Span::new(first.0.start, span.start), first.1), (Span::new(span.end, last.0.end), last.1)];
        self.0.splice(range, rest.into_iter().filter(|(part, _)| !part.is_empty()));
    }

    /// Sets the value of `span`, and joins it to neighbours that have the same value.
    pub fn paint(&mut self, mut span: Span, value: T) {
        if span.is_empty() {
            return;
        }
        // Most tracks are painted from left to right, which needs no search.
        let mut place = if self.0.last().is_none_or(|(last, _)| last.end <= span.start) {
            self.0.len()..self.0.len()
        } else {
            self.erase(span);
            self.touching(span)
        };
        if let Some((before, _)) = self.0[..place.start].last().filter(|(s, v)| s.end == span.start && *v == value) {
            span.start = before.start;
            place.start -= 1;
        }
        if let Some((after, _)) = self.0.get(place.end).filter(|(s, v)| s.start == span.end && *v == value) {
            span.end = after.end;
            place.end += 1;
        }
        self.0.splice(place, [(span, value)]);
    }

    /// Lays `top` over this track, in one pass over both.
    pub fn under(&self, top: &Self) -> Self {
        let mut result = Self::default();
        let mut done = Sample(i64::MIN);
        let fill = |result: &mut Self, gap: Span| {
            self.overlapping(gap).iter().for_each(|&(held, value)| result.paint(held.within(gap), value));
        };
        for &(span, value) in &top.0 {
            fill(&mut result, Span::new(done, span.start));
            result.paint(span, value);
            done = span.end;
        }
        fill(&mut result, Span::new(done, Sample(i64::MAX)));
        result
    }

    /// The track with each value changed, or dropped where `change` gives none.
    pub fn map<U: Copy + PartialEq>(&self, change: impl Fn(T) -> Option<U>) -> Track<U> {
        self.0.iter().filter_map(|&(span, value)| Some((span, change(value)?))).collect()
    }

    pub fn within(&self, span: Span) -> Self {
        self.overlapping(span).iter().map(|&(held, value)| (held.within(span), value)).collect()
    }

    /// The parts of this track that `other` does not cover.
    pub fn without<U: Copy + PartialEq>(&self, other: &Track<U>) -> Self {
        self.map(|value| Some(Some(value))).under(&other.map(|_| Some(None))).map(|value| value)
    }
}

impl<T: Copy + PartialEq> FromIterator<(Span, T)> for Track<T> {
    fn from_iter<I: IntoIterator<Item = (Span, T)>>(spans: I) -> Self {
        let mut track = Self::default();
        spans.into_iter().for_each(|(span, value)| track.paint(span, value));
        track
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn painting_equals_filling_an_array(strokes in prop::collection::vec((0..40i64, 0..40i64, 0..4u8), 0..14)) {
            let (mut tracks, mut cells) = ([Track::default(), Track::default()], [[None; 40]; 2]);
            for (i, (a, b, value)) in strokes.into_iter().enumerate() {
                let span = Span::between(Sample(a), Sample(b));
                if value == 0 { tracks[i % 2].erase(span) } else { tracks[i % 2].paint(span, value) }
                cells[i % 2][span.start.0 as usize..span.end.0 as usize].fill((value > 0).then_some(value));
            }
            let (both, rest) = (tracks[0].under(&tracks[1]), tracks[0].without(&tracks[1]));
            for (i, (below, above)) in cells[0].into_iter().zip(cells[1]).enumerate() {
                let value = |track: &Track<u8>| track.at(Sample(i as i64)).map(|(_, value)| value);
                prop_assert_eq!(value(&both), above.or(below));
                prop_assert_eq!(value(&rest), below.filter(|_| above.is_none()));
            }
            prop_assert!(both.all().windows(2).all(|pair| pair[0].0.end < pair[1].0.start || pair[0].1 != pair[1].1));
        }
    }
}
