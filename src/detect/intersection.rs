//! The intersection line of Delavar, Hosseinpour and Hasani Baferani: a line laid through the deep S waves of a
//! cubed lead crosses each of them twice.

use super::trace::Spot;
use super::{Detector, Figure, Parameter, REFRACTORY_S, Reads, Trace, Values, strongest_apart};
use crate::dsp::{arg_max, extremes, mean, median, quantile, remove_quadratic, savitzky_golay};
use crate::error::Result;
use crate::excerpt::{Excerpt, RATE};
use crate::record::Signal;

const WINDOW_S: f64 = 10.0;
/// Windows overlap by this much, so that a complex on an edge is whole in both.
const OVERLAP_S: f64 = 0.25;
/// The paper's 20 points at 1000 Hz.
const REACH_S: f64 = 0.02;
/// A quarter whose cubed minimum is under this share of the others' holds no beat.
const EMPTY_QUARTER: f32 = 0.06;

const SMOOTHING: Parameter = Parameter::new("smoothing", "s", [0.0, 0.021, 0.1], "length of the Savitzky-Golay filter");
const DEPTH: Parameter = Parameter::new("depth", "", [0.02, 0.5, 0.95], "a knot's share of the way to the minimum");
const THINNING: Parameter = Parameter::new("thinning", "", [0.0, 0.0, 0.9], "share of the smallest steps left out");

pub struct IntersectionLine;

impl Detector for IntersectionLine {
    fn name(&self) -> &'static str {
        "intersection"
    }

    fn summary(&self) -> &'static str {
        "Crossings of the cubed signal with a line through its S waves (Delavar, Hosseinpour, Hasani Baferani)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[SMOOTHING, DEPTH, THINNING]
    }

    fn reads(&self) -> Reads {
        Reads::Named("V2")
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let channel = excerpt.first();
        // At a low rate the samples miss the tip of a wave by chance, and cubing makes much of that.
        let raw = if channel.raw.rate < RATE { channel.standard() } else { &channel.raw };
        let (start, end) = (raw.time_of(0), raw.time_of(raw.values.len()));
        let mut found = Vec::new();
        for index in (start / WINDOW_S) as i64..(end / WINDOW_S).ceil() as i64 {
            let (from, to) = (index as f64 * WINDOW_S, (index + 1) as f64 * WINDOW_S);
            // A window that the excerpt cuts short borrows from its neighbour.
            let window =
                raw.part(raw.range(from.min(end - WINDOW_S) - OVERLAP_S, to.max(start + WINDOW_S) + OVERLAP_S));
            let floor = (0.1 * channel.usual).powi(3);
            let minima = search(&window, (from, to), floor, values, trace);
            found.extend(minima.into_iter().filter(|(time, _)| (from - 0.05..to + 0.05).contains(time)));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let beats: Vec<f64> =
            strongest_apart(found, REFRACTORY_S, |beat| beat).into_iter().map(|(time, _)| time).collect();
        trace.stage("S marks", |stage| stage.curve("signal", raw).marks("S", raw, &beats));
        Ok(beats)
    }
}

/// The time and depth of each S wave in one window. Only the part in `own` is traced.
fn search(window: &Signal, own: (f64, f64), floor: f32, values: &Values, trace: &mut Trace) -> Vec<(f64, f32)> {
    if window.values.len() < 8 {
        return Vec::new();
    }
    let cubed = window.with(deepest_down(remove_quadratic(&window.values).iter().map(|value| value.powi(3)).collect()));
    let smooth = window.with(savitzky_golay(&cubed.values, (values.get(&SMOOTHING) * window.rate / 2.0) as usize));
    let kept = thinned(&smooth.values, values.factor(&THINNING));
    let line = line_through_quarters(&smooth, values.factor(&DEPTH), floor);
    let crossings = crossings(&smooth, &kept, &line);

    let shown = smooth.range(own.0, own.1 + 1.0 / smooth.rate);
    trace.stage("Detrended and cubed", |stage| stage.curve("cubed", &cubed.part(shown.clone())));
    trace.stage("Intersection line", |stage| {
        let inside = |spots: &[Spot]| spots.iter().copied().filter(|spot| (own.0..own.1).contains(&spot[0])).collect();
        let knots: Vec<Spot> = inside(&line[1..line.len() - 1]);
        let clipped = [vec![[own.0, line[0][1]]], knots.clone(), vec![[own.1, line[line.len() - 1][1]]]].concat();
        stage.curve("smoothed", &smooth.part(shown.clone())).add("line", Figure::Line(clipped));
        stage.add("knots", Figure::Points(knots)).add("crossings", Figure::Points(inside(&crossings)));
        if kept.len() < smooth.values.len() {
            stage.points("kept by thinning", &smooth, kept.iter().copied().filter(|i| shown.contains(i)));
        }
        stage
    });

    let deepest = |[time, _]: &Spot| {
        let mut at = arg_max(smooth.range(time - REACH_S, time + REACH_S + 1.0 / smooth.rate), |i| -smooth.values[i])?;
        // A wide complex has its lowest point further from the crossing than the paper's reach.
        while let Some(lower) = [at + 1, at.saturating_sub(1)]
            .into_iter()
            .find(|&i| smooth.values.get(i).is_some_and(|v| *v < smooth.values[at]))
        {
            at = lower;
        }
        Some((smooth.time_of(at), -smooth.values[at]))
    };
    crossings.iter().filter_map(deepest).collect()
}

/// Turns the signal over where its complexes point up.
fn deepest_down(mut cubed: Vec<f32>) -> Vec<f32> {
    let lean = |(low, high): (f32, f32)| (high + low) / (high - low).max(f32::MIN_POSITIVE);
    if cubed.chunks(cubed.len().div_ceil(8)).map(extremes).map(lean).sum::<f32>() > 0.0 {
        for value in &mut cubed {
            *value = -*value;
        }
    }
    cubed
}

/// The points whose step to the next is not among the smallest `share`.
fn thinned(values: &[f32], share: f32) -> Vec<usize> {
    let step = |i: usize| values.get(i + 1).map_or(f32::INFINITY, |next| (next - values[i]).abs());
    let least = if share > 0.0 { quantile((0..values.len()).map(step), share).unwrap_or(0.0) } else { 0.0 };
    (0..values.len()).filter(|&i| step(i) >= least).collect()
}

/// A knot in each quarter, between the isoline and the quarter's minimum, and a flat end on each side.
fn line_through_quarters(smooth: &Signal, share: f32, floor: f32) -> Vec<Spot> {
    let (values, isoline) = (&smooth.values, mean(&smooth.values));
    let quarter = |q: usize| q * values.len() / 4..(q + 1) * values.len() / 4;
    let minima = [0, 1, 2, 3].map(|q| arg_max(quarter(q), |i| -values[i]).unwrap_or(0));
    let typical = median(minima.map(|i| isoline - values[i])).unwrap_or(0.0);
    let knots = minima.map(|i| {
        let depth = Some(isoline - values[i]).filter(|depth| *depth >= EMPTY_QUARTER * typical).unwrap_or(typical);
        [smooth.time_of(i), f64::from(isoline - (share * depth).max(floor))]
    });
    [&[[smooth.time_of(0), knots[0][1]]], &knots[..], &[[smooth.time_of(values.len()), knots[3][1]]]].concat()
}

/// A signal segment crosses a line segment where its ends lie on opposite sides of it.
fn crossings(smooth: &Signal, kept: &[usize], line: &[Spot]) -> Vec<Spot> {
    let determinant = |spot: Spot| {
        let next = line.partition_point(|knot| knot[0] <= spot[0]).clamp(1, line.len() - 1);
        let (a, b) = (line[next - 1], line[next]);
        ((b[0] - a[0]) * (spot[1] - a[1]) - (b[1] - a[1]) * (spot[0] - a[0])) / (b[0] - a[0]).max(1e-9)
    };
    let spots = kept.iter().map(|&i| [smooth.time_of(i), f64::from(smooth.values[i])]);
    let sides: Vec<(Spot, f64)> = spots.map(|spot| (spot, determinant(spot))).collect();
    let crossing = |pair: &[(Spot, f64)]| {
        let ((a, before), (b, after)) = (pair[0], pair[1]);
        ((before < 0.0) != (after < 0.0)).then(|| [0, 1].map(|k| a[k] + (b[k] - a[k]) * before / (before - after)))
    };
    sides.windows(2).filter_map(crossing).collect()
}
