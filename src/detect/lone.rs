//! Small waves that stand alone in a long gap. The beat network expects a beat there, and can take a P wave or a burst of
//! noise for one. That would hide a pause, or make two short ones of an asystole.

/// A wave with this chance is a beat wherever it stands.
pub const SURE: f32 = 0.9;
/// Between beats that are so many seconds apart, another needs this share of the height of the usual complex.
const NEEDED: [(f64, f32); 2] = [(2.4, 0.3), (5.0, 0.6)];

/// Takes them out of the `beats` that lie between two seconds. `size` gives the share of a beat that is not sure.
pub fn take(beats: &mut Vec<f64>, (from, to): (f64, f64), size: impl Fn(f64) -> Option<f32>) -> Vec<f64> {
    let mut lone = Vec::new();
    // Each one that goes widens the gap of the next.
    loop {
        let is_lone = |&i: &usize| {
            let gap = beats.get(i + 1).unwrap_or(&to) - beats[..i].last().unwrap_or(&from);
            NEEDED.iter().any(|&(seconds, share)| gap > seconds && size(beats[i]).is_some_and(|size| size < share))
        };
        let found: Vec<usize> = (0..beats.len()).filter(is_lone).collect();
        lone.extend(found.iter().rev().map(|&i| beats.remove(i)));
        if found.is_empty() {
            return lone;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longer_the_gap_the_taller_a_doubted_beat_in_it_must_be() {
        let kept = |waves: &[f64], next: f64, size: Option<f32>| {
            let mut beats = [&[1.0], waves, &[next]].concat();
            take(&mut beats, (0.0, next + 1.0), |time| size.filter(|_| waves.contains(&time)));
            beats.len() - 2
        };
        assert_eq!([3.0, 4.0].map(|next| kept(&[2.0], next, Some(0.2))), [1, 0]);
        assert_eq!([4.0, 9.0].map(|next| kept(&[2.0], next, Some(0.5))), [1, 0]);
        assert_eq!([Some(0.7), None].map(|size| kept(&[2.0], 9.0, size)), [1, 1]);
        assert_eq!(kept(&[5.0, 5.7, 6.4], 12.0, Some(0.5)), 0);
    }
}
