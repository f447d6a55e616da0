"""A patient's calm sinus rhythm, taken apart into waves from which other rhythms can be built."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from corpus import NORMAL, RATE, WIDE, Floats, Ints, Recording, Times, rhythm_at

# A wave reaches this many samples before and after its time.
REACH = 130
OFFSETS = np.arange(-REACH, REACH)
CALM_BEATS = 120
# A bundle branch block adds a late, slow deflection, and a T wave that points away from it.
LATE_BUNDLE = np.exp(-(((OFFSETS - 14) / 9) ** 2)) - 0.25 * np.exp(-(((OFFSETS - 65) / 22) ** 2))


@dataclass
class Host:
    """Each wave has a row for each lead, and a column for each of `OFFSETS`."""

    name: str
    leads: Floats
    beats: Ints
    rr_s: float
    # The P wave keeps its distance from the beat that it would start.
    p_wave: Floats
    # Complexes come with their T waves.
    normal: Floats
    ventricular: Floats | None
    # The standard deviation of each lead around its P waves.
    noise: Floats


def cut(wave: Floats, first: float, last: float) -> Floats:
    """The part between these offsets, with both ends brought to zero."""
    part = wave[:, int(REACH + first) : int(REACH + last)]
    chord = np.linspace(part[:, :3].mean(1), part[:, -3:].mean(1), part.shape[1]).T
    return np.pad(part - chord, ((0, 0), (int(REACH + first), 2 * REACH - int(REACH + last)))).astype(np.float32)


def onset_of(wave: Floats) -> int:
    """The last calm offset before the complex."""
    slope = uniform_filter1d(np.abs(np.gradient(wave, axis=1)).sum(0), 5)
    before = slope[REACH - 32 : REACH - 7]
    return int(np.flatnonzero(before <= max(1.2 * before.min(), 0.04 * slope.max()))[-1]) - 33


def bounds_of(usual: Floats, rr_s: float) -> tuple[float, int, float]:
    """The offsets at which a sinus beat's P wave starts, its complex starts, and its T wave ends."""
    onset, end = onset_of(usual), min(0.62 * rr_s * RATE, REACH - 1)
    return max(onset - 0.24 * RATE, end - rr_s * RATE), onset, end


def ventricular_of(record: Recording) -> Floats | None:
    """The most typical of the V beats that stand clear of their neighbours."""
    rr = np.diff(record.beats) / RATE
    beats = record.beats[1:-1][(record.classes[1:-1] == WIDE) & (rr[:-1] > 0.45) & (rr[1:] > 0.7)][:200]
    if len(beats) < 3:
        return None
    waves = np.stack([cut(record.leads[:, beat + OFFSETS], -25, 115) for beat in beats])
    return np.asarray(waves[np.abs(waves - np.median(waves, 0)).sum((1, 2)).argmin()])


def host_of(record: Recording) -> Host | None:
    """From the first stretch of normal beats at a steady rate under 100/min, if there is one."""
    rr = np.diff(record.beats) / RATE
    is_sinus = rhythm_at(record, record.beats.astype(np.float32)) == "N"
    for first in range(2, len(rr) - CALM_BEATS, 10):
        calm = slice(first, first + CALM_BEATS)
        rr_s = float(np.median(rr[calm]))
        is_steady = (np.abs(rr[calm] / rr_s - 1) < 0.15) & (record.classes[calm] == NORMAL) & is_sinus[calm]
        if rr_s > 0.6 and is_steady.mean() > 0.95 and is_steady[CALM_BEATS // 2 - 3 : CALM_BEATS // 2 + 3].all():
            beats = record.beats[calm]
            waves = record.leads[:, beats[:, None] + OFFSETS]
            usual = np.median(waves, 1)
            start, onset, end = bounds_of(usual, rr_s)
            rest = (waves - usual[:, None])[..., int(REACH + start) : REACH + onset]
            noise = np.median(rest.std(2), 1)
            leads, origin = record.leads[:, beats[0] - REACH : beats[-1] + REACH], beats[0] - REACH
            p_wave, normal = cut(usual, start, onset), cut(usual, onset, end)
            return Host(record.name, leads, beats - origin, rr_s, p_wave, normal, ventricular_of(record), noise)
    return None


def train_of(wave: Floats, times: Times, length: int, sizes: Times | float = 1) -> Floats:
    """The wave at each of these seconds. What follows its first 80 ms is squeezed to fit the interval after it."""
    track = np.zeros((len(wave), length + 2 * REACH), np.float32)
    for time, rr, size in zip(times, np.diff(times, append=np.inf), sizes * np.ones(len(times)), strict=True):
        at, pace = round(time * RATE), np.clip(0.42 / max(rr - 0.15, 0.1), 1, 3)
        if 0 <= at < length:
            places = np.where(OFFSETS > 20, 20 + (OFFSETS - 20) * pace, OFFSETS)
            track[:, at : at + 2 * REACH] += [size * np.interp(places, OFFSETS, lead) for lead in wave]
    return track[:, REACH:-REACH]
