//! Sums, ranks and runs.

use std::ops::Range;

/// In the order that takes fewest vector instructions.
#[inline(always)]
pub fn total(x: [f32; 8]) -> f32 {
    ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}

/// Summed in eight lanes, which the compiler turns into vector instructions.
#[inline]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let count = a.len().min(b.len());
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a[..count].as_chunks::<8>(), b[..count].as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    total(lanes) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The sum of a term made from each position and value, in four lanes.
#[inline]
pub fn sum_by(values: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let (mut lanes, mut places, (blocks, rest)) = ([0.0; 4], [0.0, 1.0, 2.0, 3.0], values.as_chunks::<4>());
    for block in blocks {
        lanes = std::array::from_fn(|lane| lanes[lane] + term(places[lane], block[lane]));
        places = places.map(|place| place + 4.0);
    }
    lanes.into_iter().chain(places.into_iter().zip(rest).map(|(place, &value)| term(place, value))).sum()
}

/// What `value.round() as i64` gives, without a call into the C library.
#[inline]
pub fn nearest(value: f64) -> i64 {
    (value + 0.5_f64.next_down().copysign(value)) as i64
}

/// Zero for no values.
pub fn mean(values: &[f32]) -> f32 {
    (values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len().max(1) as f64) as f32
}

/// Zero for no values.
pub fn rms(values: &[f32]) -> f32 {
    (dot(values, values) / values.len().max(1) as f32).sqrt()
}

/// The mean of these lines at each place; empty for no lines.
pub fn mean_of(lines: impl IntoIterator<Item = impl AsRef<[f32]>>) -> Vec<f32> {
    let (mut sums, mut count) = (Vec::new(), 0.0);
    for line in lines {
        sums.resize(line.as_ref().len(), 0.0);
        sums.iter_mut().zip(line.as_ref()).for_each(|(sum, value)| *sum += value);
        count += 1.0;
    }
    sums.into_iter().map(|sum| sum / count).collect()
}

/// The median at each place of lines of one length.
pub fn median_of(lines: &[Vec<f32>]) -> Vec<f32> {
    let length = lines.first().map_or(0, Vec::len);
    (0..length).filter_map(|i| median(lines.iter().map(|line| line[i]))).collect()
}

/// The standard deviation.
pub fn spread(values: &[f32]) -> f32 {
    let middle = mean(values);
    (sum_by(values, |_, value| (value - middle).powi(2)) / values.len().max(1) as f32).sqrt()
}

/// The lowest and highest values, leaving out NaN.
pub fn extremes(values: &[f32]) -> (f32, f32) {
    let (blocks, rest) = values.as_chunks::<8>();
    let mut last = [f32::NAN; 8];
    last[..rest.len()].copy_from_slice(rest);
    let [low, high] = super::vectorised(
        #[inline(always)]
        |vectors| {
            let mut bounds = vectors.widen([[f32::INFINITY; 8], [f32::NEG_INFINITY; 8]], last);
            for &block in blocks {
                bounds = vectors.widen(bounds, block);
            }
            bounds
        },
    );
    (low.into_iter().fold(f32::INFINITY, f32::min), high.into_iter().fold(f32::NEG_INFINITY, f32::max))
}

/// The distance between the [`extremes`].
pub fn height(values: &[f32]) -> f32 {
    let (low, high) = extremes(values);
    high - low
}

/// One less the share of their power that two waves have in common: zero for the same, and one for unrelated ones.
pub fn unlikeness(one: &[f32], other: &[f32]) -> f32 {
    1.0 - 2.0 * dot(one, other) / (dot(one, one) + dot(other, other)).max(f32::MIN_POSITIVE)
}

/// The smallest of the first `most` changes from one value to the next; infinite where there is none.
pub fn finest_step(values: &[f32], most: usize) -> f32 {
    let steps = values.array_windows().map(|[before, after]| (after - before).abs());
    steps.filter(|&step| step > 0.0).take(most).fold(f32::INFINITY, f32::min)
}

/// The ranges of values that are not finite.
pub fn holes(values: &[f32]) -> Vec<Range<usize>> {
    // Most signals have none, which a sum of squares shows far sooner.
    if dot(values, values).is_finite() { Vec::new() } else { runs(values.iter().map(|value| !value.is_finite())) }
}

/// The runs of one value that are at least `least` long. Only every so many values are looked at to find them.
pub fn plateaus(values: &[f32], least: usize) -> Vec<Range<usize>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at < values.len() {
        let is_same = |value: &&f32| value.partial_cmp(&&values[at]).is_some_and(std::cmp::Ordering::is_eq);
        let run = at - values[..at].iter().rev().take_while(is_same).count()
            ..at + values[at..].iter().take_while(is_same).count();
        at = run.end.max(at + 1) + least - 1;
        found.extend((run.len() >= least).then_some(run));
    }
    found
}

/// The runs of at least `least` of so many places at which something holds. It is asked as seldom as in [`plateaus`].
pub fn stretches(count: usize, least: usize, holds: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at < count {
        let end = (at..count).find(|&i| !holds(i)).unwrap_or(count);
        if end > at {
            let start = (0..at).rfind(|&i| !holds(i)).map_or(0, |i| i + 1);
            found.extend((end - start >= least).then_some(start..end));
        }
        at = end + least;
    }
    found
}

/// Turns the bits of floats into integers that are ordered as `total_cmp` orders the floats, and back.
#[inline(always)]
pub(super) fn flip(bits: i32) -> i32 {
    bits ^ ((bits >> 31) as u32 >> 1) as i32
}

/// The value that `share` of the others lie below.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> Option<f32> {
    let (mut keys, mut few) = (values.into_iter().map(|value| flip(value.to_bits() as i32)).fuse(), [i32::MAX; 20]);
    let count = few.iter_mut().zip(&mut keys).map(|(place, key)| *place = key).count();
    let mut many: Vec<i32> = keys.collect();
    let rank = ((count + many.len()).checked_sub(1)? as f32 * share).round() as usize;
    let key = if many.is_empty() {
        // Among few values, counting those below each one is quicker than sorting, for it has no branch.
        let below = |key: i32| few.iter().map(|&other| u32::from(other < key)).sum::<u32>() as usize;
        few[..count].iter().map(|&key| if below(key) <= rank { key } else { i32::MIN }).max()?
    } else {
        many.extend(few);
        *many.select_nth_unstable(rank).1
    };
    Some(f32::from_bits(flip(key) as u32))
}

pub fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    quantile(values, 0.5)
}

/// The item with the highest score; the first of equals.
pub fn arg_max<T: Copy>(items: impl IntoIterator<Item = T>, score: impl Fn(T) -> f32) -> Option<T> {
    let scored = items.into_iter().map(|item| (item, score(item)));
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|(item, _)| item)
}

/// The ranges in which the flags are true.
pub fn runs(flags: impl IntoIterator<Item = bool>) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    for (i, _) in flags.into_iter().enumerate().filter(|(_, flag)| *flag) {
        match found.last_mut() {
            Some(run) if run.end == i => run.end += 1,
            _ => found.push(i..i + 1),
        }
    }
    found
}

/// Puts them in order, and makes one of those that lie at most `gap` apart.
pub fn join_spans(spans: &mut Vec<Range<f64>>, gap: f64) {
    spans.sort_by(|one, other| one.start.total_cmp(&other.start));
    spans.dedup_by(|later, earlier| {
        let is_joined = later.start - earlier.end <= gap;
        earlier.end = if is_joined { earlier.end.max(later.end) } else { earlier.end };
        is_joined
    });
}

/// The positions of the values that are higher than the one before, and no lower than the next.
pub fn peaks(values: &[f32]) -> impl Iterator<Item = usize> + Clone {
    (1..).zip(values.windows(3)).filter(|(_, x)| x[1] > x[0] && x[1] >= x[2]).map(|(i, _)| i)
}
