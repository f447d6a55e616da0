"""Ventricular flutter and fibrillation for any patient, and the rhythms that pass for them. The data holds few."""

import numpy as np

from augment import Noise, low_pass, read_at, stretch, two_of
from beat_targets import AF, BEAT, BEAT_S, CLASS, FLUTTER, INPUT_RATE, SAMPLES, STRIDE, VF, beat_starts
from corpus import NORMAL, RATE, WIDE, Floats, Ints, Recording, Times, fibrillation_in
from strangers import AFTER, BEFORE, Donors, levelled

# The seconds between complexes. Databases disagree on the name of what lies between the two ranges.
TACHYCARDIA_S, FLUTTER_S = (0.3, 0.56), (0.18, 0.26)
# The second of each sample of a window, and of each frame.
TIMES = np.arange(SAMPLES) / INPUT_RATE
FRAME_TIMES = TIMES[STRIDE // 2 :: STRIDE]
# Where a donor's shape starts, its complex starts and ends, and its T wave ends.
HALF = 17
KNOTS = [0, BEFORE - HALF, BEFORE + HALF, BEFORE + AFTER - 1]
KINDS = {"SVT": 0.18, "VT": 0.42, "VFL": 0.15, "VF": 0.25}


def envelope(first: float, last: float, fade: float) -> Times:
    """One between these seconds, and zero outside them."""
    return np.asarray(np.clip(np.minimum(TIMES - first, last - TIMES) / fade, 0, 1))


def frames_between(first: float, last: float) -> Ints:
    return np.arange(*np.searchsorted(FRAME_TIMES, [first, last]))


class Crises:
    """Waves are the two leads of a window, and times are seconds from its start."""

    def __init__(self, records: list[Recording], donors: Donors, noise: Noise) -> None:
        self.donors, self.noise, self.rng = donors, noise, noise.rng
        self.episodes = fibrillation_in(records)

    def beats(self, first: float, last: float, limits: tuple[float, float]) -> Times:
        """At least two, from the first second to about the last."""
        rr = self.rng.uniform(*limits)
        count = max(int((last - first) / rr), 1)
        steps = rr * np.exp(np.exp(self.rng.uniform(-5, -2.5)) * self.rng.standard_normal(count))
        return np.asarray(first + np.append(0, np.cumsum(steps)))

    def repeated(self, shape: Floats, beats: Times, widening: float) -> Floats:
        """A shape as `Donors` has them, at each of these seconds, with a T wave that fits the rate."""
        rr = float(np.median(np.diff(beats)))
        half = min(widening * HALF / RATE, 0.33 * rr)
        target = [-half - 0.05, -half, half, min(rr * self.rng.uniform(0.85, 1.15), half + 0.4)]
        sizes = np.exp(self.rng.normal(0, 0.06, len(beats)))
        waves, latest = np.zeros((len(shape), SAMPLES), np.float32), np.searchsorted(beats + target[0], TIMES) - 1
        for beat in (latest, latest - 1):
            waves += read_at(shape, np.interp(TIMES - beats[beat], target, KNOTS)) * sizes[beat] * (beat >= 0)
        inside = envelope(beats[0], beats[-1] + rr, rr)
        return np.asarray(waves - inside * (waves * inside).sum(1, keepdims=True) / (inside.sum() + 1), np.float32)

    def wide_run(self, beats: Times) -> Floats:
        """Ventricular complexes that are much alike, or that turn from one shape into another."""
        rng = self.rng
        shapes = np.concatenate([self.donors.two_leads(WIDE) for _ in range(2)])
        one, other = self.repeated(shapes, beats, np.exp(rng.uniform(-0.1, 0.6))).reshape(2, 2, -1)
        knots = np.arange(-rng.random(), TIMES[-1] + 2, rng.uniform(0.3, 2))
        spread = rng.choice([0.05, 0.15, 0.3, 1.5], p=[0.35, 0.3, 0.2, 0.15])
        turn = np.interp(TIMES, knots, rng.normal(0, spread, len(knots)))
        hertz = np.exp(rng.uniform(1.8, 3.2) if beats[1] - beats[0] < FLUTTER_S[1] else rng.uniform(2, 4))
        return low_pass(rng.uniform(0.6, 1.3) * (one * np.cos(turn) + other * np.sin(turn)), hertz, INPUT_RATE)

    def fibrillation(self) -> Floats:
        """A real patient's, coarse or fine, and at times with a part of another's."""
        rng, waves = self.rng, np.zeros((2, SAMPLES), np.float32)
        for share in (1, rng.choice([0, rng.uniform(0.3, 1)])):
            leads = self.episodes[rng.integers(len(self.episodes))]
            step = RATE / INPUT_RATE * np.exp(rng.uniform(-0.15, 0.25))
            part = stretch(leads, rng.uniform(0, leads.shape[1] - step * SAMPLES), step, SAMPLES)
            waves += share * (part / (np.median(np.abs(part), 1, keepdims=True) + 0.02))[two_of(len(leads), rng)]
        return waves * np.float32(np.exp(rng.uniform(-3.3, -1)))

    def silence(self, x: Floats, during: Times, beats: Times) -> None:
        """Leaves a little noise, and the P waves of these beats."""
        p_waves = np.clip(1.5 - np.abs(TIMES[:, None] - beats + 0.17).min(1, initial=1) / 0.06, 0, 1)
        x *= np.maximum(1 - during, 0.7 * p_waves)
        x += during * np.stack([self.noise.any(SAMPLES) for _ in x]) * np.exp(self.rng.uniform(-5.5, -3.2))

    def interrupt(self, x: Floats, y: Floats) -> None:
        """Puts a crisis in the place of some of the beats of a window and its targets, or of all."""
        rng, starts = self.rng, beat_starts(y)
        own = FRAME_TIMES[starts] + STRIDE / INPUT_RATE
        if len(own) < 4:
            return
        has_onset = rng.random() < 0.75
        before = rng.choice(own[:-2]) if has_onset else -1
        first = before + rng.uniform(0.33, 0.56)
        least_s = np.exp(rng.uniform(0, 3)) if has_onset else rng.uniform(3, 40)
        after = own[own > first + least_s].min(initial=TIMES[-1] + 2)
        last = after - rng.uniform(0.5, 1)
        kind = rng.choice(list(KINDS), p=list(KINDS.values()))
        clear = own[:-1][(y[CLASS, starts[:-1]] == NORMAL) & (np.diff(own) > 0.55)]
        if not len(clear) if kind == "SVT" else last - first < 1.5:
            kind = "VT"
        beats = self.beats(first, last, FLUTTER_S if kind == "VFL" else TACHYCARDIA_S)
        if kind == "SVT":
            shape = read_at(x, INPUT_RATE * (rng.choice(clear) + np.arange(-BEFORE, AFTER) / RATE))
            waves = self.repeated(levelled(shape), beats, 1)
        elif kind == "VF":
            waves = self.fibrillation()
            waves *= envelope(first - 0.1, last + 0.2, 0.15)
        else:
            waves = self.wide_run(beats)
        dissociated = own if kind != "SVT" and rng.random() < 0.4 else own[:0]
        self.silence(x, envelope(min(before + 0.3, first - 0.12), after - 0.25, 0.1), dissociated)
        x += waves
        inside = frames_between(before + 0.15, after - 0.15)
        for row in (BEAT, CLASS, AF, FLUTTER):
            y[row, inside] = -1
        if kind in ("VFL", "VF"):
            y[VF, inside] = -1
            y[VF, frames_between(first, min(last, beats[-1]))] = 1
        else:
            y[BEAT, inside] = np.abs(FRAME_TIMES[inside, None] - beats).min(1) <= BEAT_S
