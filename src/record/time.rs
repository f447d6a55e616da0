//! Positions in a recording, and their clock times.

use std::ops::{Add, Sub};

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};
use serde::{Deserialize, Serialize};

const DAY_S: f64 = 86_400.0;

/// A sample index at the recording's rate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Sample(pub i64);

impl Add<i64> for Sample {
    type Output = Self;
    fn add(self, count: i64) -> Self {
        Self(self.0.saturating_add(count))
    }
}

impl Sub<i64> for Sample {
    type Output = Self;
    fn sub(self, count: i64) -> Self {
        Self(self.0.saturating_sub(count))
    }
}

impl Sub for Sample {
    type Output = i64;
    fn sub(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// The samples from `start` up to, but not including, `end`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span {
    pub start: Sample,
    pub end: Sample,
}

impl Span {
    pub fn new(start: Sample, end: Sample) -> Self {
        Self { start, end }
    }

    pub fn between(a: Sample, b: Sample) -> Self {
        Self::new(a.min(b), a.max(b))
    }

    pub fn len(self) -> i64 {
        (self.end - self.start).max(0)
    }

    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    pub fn contains(self, at: Sample) -> bool {
        self.start <= at && at < self.end
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.within(other).is_empty()
    }

    /// The part that lies inside `other`; empty where there is none.
    pub fn within(self, other: Self) -> Self {
        Self::new(self.start.max(other.start), self.end.min(other.end))
    }

    pub fn middle(self) -> Sample {
        self.start + self.len() / 2
    }
}

/// A recording's rate, length and start.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Clock {
    pub rate: f64,
    pub end: Sample,
    pub date: Option<Date>,
    pub time: Option<Time>,
}

impl Clock {
    pub fn new(rate: f64, samples: i64) -> Self {
        Self { rate, end: Sample(samples), date: None, time: None }
    }

    pub fn whole(&self) -> Span {
        Span::new(Sample(0), self.end)
    }

    pub fn duration(&self) -> f64 {
        self.seconds(self.end)
    }

    pub fn seconds(&self, at: Sample) -> f64 {
        self.lasting(at.0)
    }

    /// The seconds that `count` samples take.
    pub fn lasting(&self, count: i64) -> f64 {
        count as f64 / self.rate
    }

    pub fn count(&self, seconds: f64) -> i64 {
        crate::dsp::nearest(seconds * self.rate)
    }

    pub fn sample(&self, seconds: f64) -> Sample {
        Sample(self.count(seconds))
    }

    pub fn span(&self, from: f64, to: f64) -> Span {
        Span::new(self.sample(from), self.sample(to))
    }

    /// Seconds from midnight to the first sample; zero where the start is unknown.
    pub fn offset(&self) -> f64 {
        self.time.map_or(0.0, |time| time.duration_since(Time::midnight()).as_secs_f64())
    }

    pub fn date_time(&self, seconds: f64) -> Option<DateTime> {
        let millis = SignedDuration::from_millis((seconds * 1000.0).round() as i64);
        self.date?.to_datetime(self.time?).checked_add(millis).ok()
    }

    /// The clock of what is left once the first `seconds` are cut off; its length stays.
    pub fn starting_at(&self, seconds: f64) -> Self {
        let date = self.date_time(seconds).map(DateTime::date).or(self.date);
        let shift = SignedDuration::from_micros((seconds * 1e6).round() as i64);
        Self { date, time: self.time.map(|time| time.wrapping_add(shift)), ..*self }
    }

    /// `HH:MM:SS` with `decimals` places: the time of day, or the time elapsed where the start is unknown.
    pub fn time_of_day(&self, seconds: f64, decimals: u32) -> String {
        let scale = 10_i64.pow(decimals);
        let ticks = ((seconds + self.offset()).max(0.0) * scale as f64 + 1e-4).floor() as i64;
        let (whole, part) = (ticks / scale, ticks % scale);
        let hours = if self.time.is_some() { whole / 3600 % 24 } else { whole / 3600 };
        let text = format!("{hours:02}:{:02}:{:02}", whole / 60 % 60, whole % 60);
        if decimals == 0 { text } else { format!("{text}.{part:0width$}", width = decimals as usize) }
    }

    /// The calendar day, counted from 1.
    pub fn day(&self, seconds: f64) -> i64 {
        ((seconds + self.offset()) / DAY_S).floor() as i64 + 1
    }

    /// The time of day, with the day's number where a time of day can occur twice.
    pub fn label(&self, at: Sample) -> String {
        let seconds = self.seconds(at);
        let time = self.time_of_day(seconds, 0);
        if self.time.is_some() && self.duration() > DAY_S { format!("day {} {time}", self.day(seconds)) } else { time }
    }

    /// ISO 8601 to the millisecond; only the time where the date is unknown.
    pub fn iso(&self, at: Sample) -> Option<String> {
        let seconds = self.seconds(at);
        let time = || self.time.map(|_| self.time_of_day(seconds + 0.0005, 3));
        let printer = jiff::fmt::temporal::DateTimePrinter::new().precision(Some(3));
        self.date_time(seconds).map(|moment| printer.datetime_to_string(&moment)).or_else(time)
    }

    /// Reads `14:30`, `14:30:05.2`, `day 2 03:10`, or `+1:30:00` and `+90` (seconds) for time elapsed.
    pub fn parse(&self, text: &str) -> Result<Sample, String> {
        let text = text.trim().to_lowercase();
        let unreadable = || format!("\"{text}\" is not a time; write 14:30, 14:30:05, day 2 03:10 or +1:30:00");
        let (day, time) = match text.strip_prefix("day").and_then(|rest| rest.trim().split_once(' ')) {
            Some((day, time)) => (Some(day.parse::<u16>().map_err(|_| unreadable())?), time.trim()),
            None => (None, text.as_str()),
        };
        let elapsed = time.starts_with('+') || self.time.is_none();
        let parts: Option<Vec<f64>> = time.split(':').map(|part| part.parse().ok().filter(|n| *n >= 0.0)).collect();
        let seconds = match parts.ok_or_else(unreadable)?[..] {
            [s] if elapsed => s,
            [h, m] if m < 60.0 => h * 3600.0 + m * 60.0,
            [h, m, s] if m < 60.0 && s < 60.0 => h * 3600.0 + m * 60.0 + s,
            _ => return Err(unreadable()),
        };
        let seconds = match day {
            _ if elapsed => seconds,
            _ if seconds >= DAY_S => return Err(unreadable()),
            Some(day) => (f64::from(day) - 1.0) * DAY_S + seconds - self.offset(),
            None => (seconds - self.offset().floor()).rem_euclid(DAY_S) - self.offset().fract(),
        };
        if seconds <= -1.0 || seconds > self.duration() {
            let (first, last) = (self.label(Sample(0)), self.label(self.end));
            return Err(format!("{text} is outside the recording, which runs from {first} to {last}"));
        }
        Ok(self.sample(seconds.max(0.0)))
    }
}

/// A length of time in words, such as `11 h 26 min` or `3.2 s`.
pub fn duration_text(seconds: f64) -> String {
    let whole = seconds.round() as i64;
    match whole {
        ..60 => format!("{seconds:.1} s"),
        60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

/// A share to a tenth of a percent. One that is there at all never reads as none.
pub fn percent_text(part: f64, whole: f64) -> String {
    match if part > 0.0 { 100.0 * part / whole } else { 0.0 } {
        percent if percent > 0.0 && percent <= 0.05 => "<0.1 %".to_owned(),
        percent => format!("{percent:.1} %"),
    }
}

/// A count with its thousands grouped.
pub fn count_text(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", count_text(count / 1000), count % 1000) }
}

/// A count with its noun: `1 beat`, `2,400 beats`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", count_text(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn two_days() -> Clock {
        Clock { time: Some(Time::constant(8, 30, 0, 0)), ..Clock::new(100.0, 2 * 8_640_000) }
    }

    #[test]
    fn a_clock_time_is_its_first_occurrence_unless_a_day_is_named() {
        let seconds = |text| two_days().parse(text).map(|at| at.0 / 100);
        assert_eq!(seconds("9:00"), Ok(1800));
        assert_eq!(seconds("03:00:10"), Ok(66_610));
        assert_eq!(seconds("Day 2 9:00"), Ok(88_200));
        assert_eq!(seconds("+90"), Ok(90));
        assert!(seconds("day 1 8:00").unwrap_err().contains("outside"));
        for text in ["", "noon", "9:75", "25:00", "nan:00", "-1:00"] {
            assert!(seconds(text).unwrap_err().contains("not a time"), "{text}");
        }
    }

    #[test]
    fn times_wrap_at_midnight_only_when_the_start_is_known() {
        assert_eq!(two_days().label(Sample(100 * 16 * 3600)), "day 2 00:30:00");
        assert_eq!(Clock::new(1.0, 200_000).time_of_day(90_000.25, 2), "25:00:00.25");
    }
}
