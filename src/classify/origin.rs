//! Where a long run of beats comes from. Deep in one the networks no longer see the beats before it, and go by its width.
//! A cardiologist compares its complexes with the patient's conducted ones, and looks for P waves before them.

use super::hindsight::overrule;
use super::{Cluster, Seen, likeliest};
use crate::annotation::BeatClass::{self, Normal, Supraventricular, Ventricular};
use crate::dsp::{mean, runs};

/// A tachycardia has so many ectopic beats, with intervals under so many seconds.
const FEWEST: usize = 8;
pub const FAST_S: f32 = 0.6;
/// So many slower V beats are compared too.
const FEWEST_SLOW: usize = 3;
/// A shape is conducted where at least so many of its beats are normal, and most of those outside such runs.
const FEWEST_NORMAL: f32 = 5.0;
/// Complexes further than this from every conducted one are ventricular.
pub const UNLIKE: f32 = 0.2;
/// Those this close to one that follows P waves are not. At 0.09, ventricular tachycardias start to be lost.
pub const ALIKE: f32 = 0.06;
/// Nor are fast ones that close to a shape with so many slower normal beats. A slow run could be such a shape itself.
const FEWEST_SLOWER: f32 = 50.0;
/// Between the two a V run stays V, but its lead over the conducted class shrinks by up to twice this share.
const OPEN: f32 = 0.45;

/// A slower run of V beats is conducted with a bundle branch block where steady P waves come before this share of them.
/// A wide complex hides some from the wave network, so a stretch before it that is like the patient's P wave counts too.
const LED: f32 = 0.8;
const LIKE_P: f32 = 0.6;

/// A shape must come back so many times, after a beat with under this share of its cycle, and keep that within this share.
const FEWEST_RETURNS: usize = 8;
const EARLY: f32 = 0.85;
const SAME_RATE: f32 = 0.08;

/// Of a cluster's beats outside ectopic runs.
#[derive(Clone, Default)]
struct Tally {
    beats: f32,
    normal: f32,
    after_p_waves: f32,
    slower: f32,
}

impl Tally {
    fn is_mostly(&self, count: f32, fewest: f32) -> bool {
        count >= fewest.max(self.beats / 2.0)
    }
}

/// The distance of a shape from the nearest one that is normal, that follows P waves, and that is normal at a slow rate.
/// There is none to give where no shape is normal.
fn distances(own: &Cluster, clusters: &[Cluster], tallies: &[Tally]) -> Option<[f32; 3]> {
    let conducted = clusters.iter().zip(tallies).filter(|(_, tally)| tally.is_mostly(tally.normal, FEWEST_NORMAL));
    let of_shape = |(other, tally): (&Cluster, &Tally)| {
        let distance = other.shape.distance_to_faded(&own.shape);
        let kinds =
            [true, tally.is_mostly(tally.after_p_waves, FEWEST_NORMAL), tally.is_mostly(tally.slower, FEWEST_SLOWER)];
        kinds.map(|is_one| if is_one { distance } else { f32::INFINITY })
    };
    conducted.map(of_shape).reduce(|a, b| std::array::from_fn(|kind| a[kind].min(b[kind])))
}

/// Compares the complexes in long ectopic runs with the conducted ones of the whole recording. `rr` is in seconds.
pub fn compare_runs(
    chances: &mut [[f32; 5]],
    seen: &[Seen],
    clusters: &[Cluster],
    rr: &[f32],
    steady_p: &[f32],
    in_af: &[bool],
) {
    let in_runs = |fewest: usize, wanted: &dyn Fn(usize) -> bool| {
        runs((0..rr.len()).map(wanted)).into_iter().filter(move |run| run.len() >= fewest).flatten()
    };
    let is_racing = |i: usize| rr[i] < FAST_S && matches!(likeliest(chances[i]), Supraventricular | Ventricular);
    let is_slow = |i: usize| rr[i] >= FAST_S && likeliest(chances[i]) == Ventricular;
    let mut ectopic: Vec<usize> = in_runs(FEWEST, &is_racing).chain(in_runs(FEWEST_SLOW, &is_slow)).collect();
    if ectopic.is_empty() {
        return;
    }
    ectopic.sort_unstable();
    let mut tallies = vec![Tally::default(); clusters.len()];
    for i in (0..rr.len()).filter(|i| ectopic.binary_search(i).is_err()) {
        let (tally, normal) = (&mut tallies[seen[i].cluster()], f32::from(likeliest(chances[i]) == Normal));
        tally.beats += 1.0;
        tally.normal += normal;
        tally.after_p_waves += normal * steady_p[i];
        tally.slower += normal * f32::from(rr[i] >= FAST_S);
    }
    let mut known = vec![None; clusters.len()];
    for i in ectopic {
        let (cluster, is_fast, chances) = (seen[i].cluster(), rr[i] < FAST_S, &mut chances[i]);
        let nearest = known[cluster].get_or_insert_with(|| distances(&clusters[cluster], clusters, &tallies));
        let Some([normal, after_p_waves, slower]) = *nearest else { continue };
        let conducted = if is_fast && !in_af[i] { Supraventricular } else { Normal };
        if normal > UNLIKE {
            overrule(chances, Ventricular);
        } else if after_p_waves < ALIKE || (is_fast && slower < ALIKE) {
            overrule(chances, conducted);
        } else if likeliest(*chances) == Ventricular {
            let (wide, other) = (Ventricular as usize, conducted as usize);
            let moved = OPEN * (1.0 - (normal / UNLIKE).powi(2)) * (chances[wide] - chances[other]);
            (chances[wide], chances[other]) = (chances[wide] - moved, chances[other] + moved);
        }
    }
}

/// A ventricular focus does not keep its distance from the P waves for long. In a fast run a T wave can pass for one.
pub fn find_blocked_bundles(chances: &mut [[f32; 5]], seen: &[Seen], rr: &[f32], steady_p: &[f32]) {
    for run in runs((0..rr.len()).map(|i| rr[i] >= FAST_S && likeliest(chances[i]) == Ventricular)) {
        let led = |i: usize| steady_p[i] + LIKE_P * seen[i].p_likeness.max(0.0);
        if run.len() >= FEWEST && mean(&run.clone().map(led).collect::<Vec<_>>()) > LED {
            chances[run].iter_mut().for_each(|chances| overrule(chances, Normal));
        }
    }
}

/// A shape that comes back on time after early beats of other shapes is driven by the sinus node: they would reset a
/// ventricular focus. Its runs at that rate are normal, however wide it is and wherever its P waves hide.
pub fn find_underlying_rhythms(chances: &mut [[f32; 5]], seen: &[Seen], rr: &[f32]) {
    let classes: Vec<BeatClass> = chances.iter().copied().map(likeliest).collect();
    let cycle_of_return = |i: usize| {
        let (cluster, cycle) = (seen[i].cluster(), rr[i - 1].midpoint(rr[i]));
        let is_interrupted = classes[i - 2..i + 2] == [Normal, Ventricular, Normal, Normal]
            && seen[i - 1].cluster() != cluster
            && seen[i + 1].cluster() == cluster;
        (is_interrupted && rr[i - 1] < EARLY * cycle && (rr[i + 1] / cycle - 1.0).abs() < SAME_RATE)
            .then_some((cluster, cycle))
    };
    let mut returns: Vec<(usize, f32)> = (2..rr.len().saturating_sub(1)).filter_map(cycle_of_return).collect();
    returns.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let wide = runs(classes.iter().map(|&class| class == Ventricular));
    for i in wide.into_iter().filter(|run| run.len() >= FEWEST).flatten() {
        let under = |share: f32| returns.partition_point(|&known| known < (seen[i].cluster(), share * rr[i]));
        if under(1.0 + SAME_RATE) - under(1.0 - SAME_RATE) >= FEWEST_RETURNS {
            overrule(&mut chances[i], Normal);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::{Observation, observe};
    use crate::excerpt::Excerpt;
    use crate::testing::{bell, record_of};

    /// The class that a run gets, after 20 normal beats with this share of P waves. A shape is its sign and its width.
    fn settled(shape: (f64, f64), class: BeatClass, beats: u8, steady_p: f32) -> BeatClass {
        settled_at(0.4, shape, class, beats, steady_p)
    }

    fn settled_at(rr: f32, shape: (f64, f64), class: BeatClass, beats: u8, steady_p: f32) -> BeatClass {
        likeliest(chances_after(20, (rr, shape, class, beats), steady_p, false))
    }

    /// The chances in a run that follows so many normal beats, a second apart.
    fn chances_after(normal: u8, run: (f32, (f64, f64), BeatClass, u8), steady_p: f32, in_af: bool) -> [f32; 5] {
        let ((rr, shape, class, beats), start) = (run, f64::from(normal));
        let times: Vec<f64> =
            (1..=normal).map(f64::from).chain((1..=beats).map(|i| start + f64::from(rr * f32::from(i)))).collect();
        let complex = |t: f64, at: f64| if at > start { shape.0 * bell(t, at, shape.1) } else { bell(t, at, 0.025) };
        let value = |i: u16| times.iter().map(|&at| complex(f64::from(i) / 250.0, at) as f32).sum();
        let record = record_of(vec![(0..250 * u16::from(normal + 8)).map(value).collect()], 250.0);
        let excerpt = Excerpt::read(&record, &[(0, 1.0)], 0.0, start + 8.0).unwrap();
        let (seen, clusters) = observe(&excerpt, &times, 0..times.len(), &vec![0.0; times.len()]).unwrap();
        let sure = |class: BeatClass| std::array::from_fn(|i| f32::from(i == class as usize));
        let beat = |&at: &f64| if at > start { (sure(class), rr) } else { (sure(Normal), 1.0) };
        let (mut chances, rr): (Vec<_>, Vec<_>) = times.iter().map(beat).unzip();
        let (steady_p, in_af) = (vec![steady_p; rr.len()], vec![in_af; rr.len()]);
        compare_runs(&mut chances, &Seen::all(&seen), &clusters, &rr, &steady_p, &in_af);
        chances[usize::from(normal) + 3]
    }

    #[test]
    fn with_no_p_waves_only_a_fast_run_is_conducted_for_being_like_many_slower_beats() {
        let class = |rr, beats, in_af| likeliest(chances_after(60, (rr, (1.0, 0.025), Ventricular, beats), 0.0, in_af));
        assert_eq!([class(0.4, 15, false), class(0.4, 15, true)], [Supraventricular, Normal]);
        assert_eq!(class(0.9, 5, false), Ventricular);
    }

    #[test]
    fn a_ventricular_run_is_less_sure_the_more_it_is_like_the_conducted_beats() {
        let [alike, near, unlike] = [(1.0, 0.025), (1.4, 0.035), (-1.0, 0.012)]
            .map(|shape| chances_after(20, (0.4, shape, Ventricular, 15), 0.0, false)[Ventricular as usize]);
        assert!(0.5 < alike && alike < 0.6 && alike < near && near < unlike, "{alike} {near} {unlike}");
    }

    #[test]
    fn a_long_run_is_ventricular_where_no_conducted_beat_is_like_it() {
        assert_eq!(settled((-1.0, 0.012), Supraventricular, 15, 1.0), Ventricular);
        assert_eq!(settled((-1.0, 0.012), Supraventricular, 5, 1.0), Supraventricular);
        assert_eq!(settled((1.0, 0.025), Supraventricular, 15, 0.0), Supraventricular);
    }

    #[test]
    fn wide_beats_are_normal_where_many_follow_p_waves_at_a_sinus_rate() {
        let settled = |beats: usize, rr: f32, steady_p: f32, p_likeness: f32| {
            let seen = vec![Observation { p_likeness, ..Observation::default() }; beats];
            let mut chances = vec![[0.0, 0.0, 1.0, 0.0, 0.0]; beats];
            find_blocked_bundles(&mut chances, &Seen::all(&seen), &vec![rr; beats], &vec![steady_p; beats]);
            likeliest(chances[0])
        };
        assert_eq!([settled(12, 0.8, 1.0, 0.0), settled(12, 0.8, 0.5, 0.9)], [Normal; 2]);
        assert_eq!([settled(5, 0.8, 1.0, 1.0), settled(12, 0.45, 1.0, 1.0)], [Ventricular; 2]);
        assert_eq!([settled(12, 0.8, 0.5, 0.2), settled(12, 0.8, 0.0, 1.0)], [Ventricular; 2]);
    }

    #[test]
    fn a_long_run_is_not_ventricular_where_sinus_beats_are_just_like_it() {
        assert_eq!(settled((1.0, 0.025), Ventricular, 15, 1.0), Supraventricular);
        assert_eq!(settled((1.0, 0.025), Ventricular, 15, 0.0), Ventricular);
        assert_eq!(settled((1.4, 0.035), Ventricular, 15, 1.0), Ventricular);
    }

    #[test]
    fn a_slow_run_is_normal_where_sinus_beats_are_just_like_it() {
        let slow = |shape, steady_p| settled_at(0.9, shape, Ventricular, 5, steady_p);
        assert_eq!([slow((1.0, 0.025), 1.0), slow((0.3, 0.025), 1.0)], [Normal; 2]);
        assert_eq!([slow((-0.3, 0.025), 1.0), slow((3.0, 0.025), 1.0)], [Ventricular; 2]);
        assert_eq!([slow((1.0, 0.025), 0.0), slow((1.4, 0.035), 1.0)], [Ventricular; 2]);
    }

    #[test]
    fn a_wide_run_is_normal_where_its_shape_comes_back_on_time_after_early_beats() {
        let settled = |returns: usize, pause: f32, cluster: u8, rr: f32| {
            let trigeminy = [(0, 0.55, 0.0), (1, 0.35, 1.0), (0, pause, 0.0)];
            let beats = [trigeminy.repeat(returns), vec![(0, 0.55, 0.0)], vec![(cluster, rr, 1.0); 20]].concat();
            let seen: Vec<_> =
                beats.iter().map(|beat| Observation { excerpt_cluster: beat.0, ..Observation::default() }).collect();
            let (mut chances, rr): (Vec<_>, Vec<_>) =
                beats.iter().map(|&(_, rr, wide)| ([1.0 - wide, 0.0, wide, 0.0, 0.0], rr)).unzip();
            find_underlying_rhythms(&mut chances, &Seen::all(&seen), &rr);
            assert_eq!(likeliest(chances[1]), Ventricular);
            likeliest(chances[rr.len() - 1])
        };
        assert_eq!(settled(10, 0.75, 0, 0.54), Normal);
        // Too few returns; a cycle that is reset; another shape; another rate.
        let others = [(5, 0.75, 0, 0.54), (10, 0.55, 0, 0.54), (10, 0.75, 2, 0.54), (10, 0.75, 0, 0.4)];
        assert_eq!(others.map(|(returns, pause, cluster, rr)| settled(returns, pause, cluster, rr)), [Ventricular; 4]);
    }
}
