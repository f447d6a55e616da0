"""The mean cycles that `flutter.onnx` learns from: real ones, and ones made of real and generated waves.

The databases hold flutter of only a few patients, so all of its examples are made. Other rhythms are made from the
same waves, or the network would learn the seams.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from corpus import NORMAL, RATE, WIDE, Floats, Ints, Recording, Times, load_all, rhythm_at
from hosts import LATE_BUNDLE, OFFSETS, bounds_of, cut
from splice import flutter_waves

# These mirror `src/classify/locked.rs`. A cycle has so many steps of so many samples, and ends so many before its beat.
STEPS, STEP, BEFORE = 64, 4, 14
# So many samples after the last beat are its complex.
AFTER = 18
BEATS, ALIKE = 10, 0.04
SHORTEST_S, LONGEST_S = 0.54, 2.0
PLACES = np.arange(-STEPS * STEP, 0) - BEFORE

SHARES = {"mitdb": 0.27, "svdb": 0.33, "cpsc2021": 0.03, "ludb": 0.37}
# By model-labelling this is flutter, for which `svdb` has no labels.
UNLABELLED_FLUTTER = "867"


def longest_alike(rr: Times) -> Ints:
    """The places of the longest intervals that have an equal."""
    for length in np.sort(rr[(rr >= SHORTEST_S) & (rr < LONGEST_S)])[::-1]:
        if len(alike := np.flatnonzero(np.abs(rr / length - 1) < ALIKE)) > 1:
            return alike
    return np.zeros(0, np.int64)


def presented(halves: Floats, rr_s: float) -> Floats:
    """What the network reads of each lead, given the means of the earlier cycles and of the later ones at `PLACES`."""
    is_open = PLACES[::STEP] >= AFTER - rr_s * RATE
    steps = halves.reshape(2, -1, STEPS, STEP).mean(3)
    steps = (steps - steps[..., is_open].mean(2, keepdims=True)) * is_open
    mean, apart = (steps[0] + steps[1]) / 2, (steps[0] - steps[1]) / 2
    size = np.sqrt((mean**2 + apart**2).sum(1, keepdims=True) / is_open.sum()) + 1e-3
    facts = np.hstack([np.log(size / 0.05), np.full_like(size, 4 * np.log(rr_s / 0.85))])
    return np.hstack([mean / size, apart / size, facts]).astype(np.float32)


def halves_of(leads: Floats, beats: Ints, classes: Ints) -> tuple[Floats, float] | None:
    """Of the longest cycles among these beats, with their seconds."""
    rr = np.diff(beats) / RATE * ((classes[1:] < WIDE) & (classes[:-1] < WIDE) & (beats[1:] >= -PLACES[0]))
    if len(alike := longest_alike(rr)) == 0:
        return None
    cycles = leads[:, beats[1 + alike, None] + PLACES]
    return np.stack([half.mean(1) for half in np.split(cycles, [len(alike) // 2], 1)]), float(rr[alike].min())


@dataclass
class Parts:
    """The waves of a sinus beat at `OFFSETS`, in each lead."""

    p_wave: Floats
    ventricles: Floats


def parts_of(record: Recording, first: int) -> Parts | None:
    beats, classes = record.beats[first : first + BEATS], record.classes[first : first + BEATS]
    rr_s = float(np.median(np.diff(beats))) / RATE
    beats = beats[(beats > -OFFSETS[0]) & (beats < record.leads.shape[1] - OFFSETS[-1]) & (classes == NORMAL)]
    if len(beats) < 5 or rr_s < 0.68:
        return None
    usual = np.median(record.leads[:, beats[:, None] + OFFSETS], 1)
    start, onset, end = bounds_of(usual, rr_s)
    return Parts(cut(usual, start, onset), cut(usual, onset, end))


def laid(wave: np.ndarray, offsets: np.ndarray) -> Floats:
    return np.array([np.interp(offsets, OFFSETS, lead, left=0, right=0) for lead in wave], np.float32)


class Cycles:
    def __init__(self, data: Path, held_out: int | None) -> None:
        groups = [load_all(data, database, held_out) for database in SHARES]
        self.groups = [
            [r for r in group if r.name != UNLABELLED_FLUTTER and "flutter" not in r.comments] for group in groups
        ]
        self.rng = np.random.default_rng(0)

    def place(self) -> tuple[Recording, int, Ints]:
        """A record, one of its beats outside flutter, and two of its leads."""
        while True:
            group = self.groups[self.rng.choice(len(SHARES), p=list(SHARES.values()))]
            record = group[self.rng.integers(len(group))]
            first = int(self.rng.integers(max(len(record.beats) - BEATS, 1)))
            if len(record.beats) > 5 and "AFL" not in rhythm_at(record, record.beats[first : first + BEATS] * 1.0):
                return record, first, self.rng.choice(len(record.leads), 2, replace=self.rng.random() < 0.4)

    def real(self) -> tuple[Floats, float] | None:
        record, first, leads = self.place()
        beats = slice(first, first + BEATS + 1)
        found = halves_of(record.leads, record.beats[beats], record.classes[beats])
        if found is None:
            return None
        # A faster heart brings its P wave closer to its T wave.
        pace = self.rng.choice([1, self.rng.uniform(0.85, 1.2)])
        played = [[np.interp(pace * PLACES, PLACES, lead) for lead in half[leads]] for half in found[0]]
        return np.array(played, np.float32), found[1] / pace

    def flutter(self, period_s: float) -> Floats:
        """Smooth waves, a sawtooth or separate humps. They can be flat in the second lead."""
        rng = self.rng
        turns = PLACES / RATE / period_s + 0.03 * rng.standard_normal() * (PLACES / PLACES[0]) ** 2
        waves = flutter_waves(2 * np.pi * turns, rng)
        for lead, kind in zip(waves, rng.random(2), strict=True):
            phase = (turns + rng.random()) % 1
            if kind < 0.3:
                corners = np.sort(rng.uniform(0.15, 0.85, 2))
                lead[:] = np.interp(phase, [0, *corners, 1], [0, rng.uniform(0.3, 1), 1, 0])
            elif kind < 0.5:
                lead[:] = np.exp(-(((phase - 0.5) / rng.uniform(0.13, 0.25)) ** 2))
        shares = np.array([[1], [rng.random()]]) * rng.choice([-1, 1], (2, 1))
        heights = np.exp(rng.uniform(-4.3, -2.2)) * shares
        return np.asarray(heights * waves / waves.std(1, keepdims=True), np.float32)

    def atria(self, p_wave: Floats, rr_s: float) -> Floats:
        """A P wave at any distance, which may follow a U wave or another that is just like it; or none."""
        rng = self.rng
        offsets = (PLACES + rng.exponential(8) - 4) * rng.uniform(0.8, 1.2)
        waves = laid(p_wave, offsets) * (rng.random() < 0.9)
        if rr_s > 0.7 and rng.random() < 0.3:
            waves += laid(p_wave, offsets + rr_s * RATE * rng.uniform(0.3, 0.6))
        if rng.random() < 0.4:
            u_wave = np.exp(-(((PLACES / RATE + rr_s - rng.uniform(0.4, 0.6)) / rng.uniform(0.04, 0.08)) ** 2))
            waves += rng.normal(0, 0.04, (2, 1)) * u_wave
        return np.asarray(waves * np.exp(rng.uniform(-0.5, 0.8, (2, 1))), np.float32)

    def made(self, is_flutter: bool) -> tuple[Floats, float] | None:
        rng, (record, first, leads) = self.rng, self.place()
        period_s, parts = rng.uniform(0.18, 0.29), parts_of(record, first)
        rr_s = period_s * rng.choice([3, 4, 5, 6], p=[0.25, 0.55, 0.12, 0.08]) - rng.uniform(0, 0.09) * rng.integers(2)
        if parts is None or rr_s < SHORTEST_S:
            return None
        since = PLACES + rr_s * RATE
        own = parts.ventricles[leads] + (rng.random() < 0.2) * rng.normal(0, 0.4, (2, 1)) * LATE_BUNDLE
        t_wave = laid(own, np.where(since > 20, 20 + (since - 20) * rng.uniform(0.82, 1.35), since))
        ventricles = t_wave * np.exp(rng.uniform(-0.8, 0.4, (2, 1))) * (rng.random() < 0.9) + laid(own, PLACES)
        waves = ventricles + (self.flutter(period_s) if is_flutter else self.atria(parts.p_wave[leads], rr_s))
        return np.stack([waves, waves]), rr_s

    def disturbed(self, halves: Floats) -> Floats:
        """By wander, noise, and at times a tremor that nearly keeps step with the beats."""
        rng = self.rng
        noise = rng.standard_normal(halves.shape) * np.exp(rng.uniform(-6.5, -3.7))
        noise += rng.standard_normal(halves.shape).cumsum(2) * np.exp(rng.uniform(-8, -5.3))
        noise += rng.normal(0, 0.02, (2, 1)) * np.sin(PLACES / rng.uniform(35, 80) + rng.uniform(0, 7, (2, 1)))
        if rng.random() < 0.25:
            phase = 2 * np.pi * rng.uniform(3.5, 6.5) * PLACES / RATE + rng.uniform(0, 7) + rng.normal(0, 1, (2, 1, 1))
            noise += rng.normal(0, 0.04, (2, 1)) * rng.uniform(0.3, 1.3, (2, 1, 1)) * np.sin(phase)
        return np.asarray(halves + noise, np.float32)

    def one(self) -> tuple[Floats, bool]:
        """Two leads, or one twice, and whether they show flutter."""
        kind = self.rng.choice(["flutter", "made", "real"], p=[0.3, 0.25, 0.45])
        while not (found := self.real() if kind == "real" else self.made(kind == "flutter")):
            pass
        is_plain = kind == "real" and self.rng.random() < 0.5
        leads = presented(found[0] if is_plain else self.disturbed(found[0]), found[1])
        return leads[[0, 0]] if self.rng.random() < 0.3 else leads, kind == "flutter"
