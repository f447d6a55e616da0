"""What passes for beats or for ventricular fibrillation, and is neither: the atria alone, pacing spikes and tremor.

The data holds hardly any heart block, and a network that has seen none takes the P waves of a standstill for beats.
"""

import numpy as np

from augment import Noise, low_pass, read_at, two_of
from beat_targets import AF, BEAT, BEAT_S, CLASS, FLUTTER, INPUT_RATE, SAMPLES, STRIDE, beat_starts
from corpus import EARLY, NORMAL, RATE, WIDE, Floats, Recording, Times, amplitude
from crises import FRAME_TIMES, TIMES, envelope, frames_between
from hosts import OFFSETS, REACH, cut, onset_of, train_of
from splice import atrial_waves, flutter_waves
from strangers import AFTER, BEFORE, Donors

ATRIA = {"sinus": 0.58, "still": 0.05, "AFIB": 0.1, "AFL": 0.27}
VENTRICLES = {"still": 0.45, "escape": 0.2, "conducted": 0.35}
# A taller P wave, as a share of the usual complex, could as well be a small complex.
TALLEST_P = 0.5


def p_wave_of(wave: Floats) -> Floats:
    onset = onset_of(wave)
    return cut(wave, onset - 55, onset)


def laid(wave: Floats, times: Times) -> Floats:
    """A wave as `hosts` has them, at each of these seconds of a window."""
    return train_of(wave, times + 1, 2 * SAMPLES + 2 * RATE)[:, RATE:-RATE:2]


class Lookalikes:
    """Each method changes the two leads of a window and its targets. Times are seconds from its start."""

    def __init__(self, records: list[Recording], donors: Donors, noise: Noise) -> None:
        self.donors, self.noise, self.rng = donors, noise, noise.rng
        self.p_waves: list[Floats] = []
        for record in records:
            is_clear = (record.classes[1:] == NORMAL) & (np.diff(record.beats) > 0.7 * RATE)
            beats = record.beats[1:][is_clear & (record.beats[1:] < record.leads.shape[1] - REACH)][:60]
            if len(beats) > 3:
                self.p_waves.append(p_wave_of(np.median(record.leads[:, beats[:, None] + OFFSETS], 1)))

    def every(self, rr: float, jitter: float) -> Times:
        """From before the window to after it."""
        steps = rr * np.exp(self.rng.normal(0, jitter, int(18 / rr) + 2))
        return np.asarray(np.cumsum(steps) - rr * self.rng.uniform(1, 2) - 1)

    def atria(self, rhythm: str, own: Floats) -> tuple[Floats, Times]:
        """Their waves, and the beats that they could start, of which block may drop some. `own` is a normal beat."""
        rng = self.rng
        if rhythm in ("AFIB", "AFL"):
            period, sizes = rng.uniform(0.17, 0.3), np.exp(rng.uniform(-4, -2.2) + rng.normal(0, 0.4, (2, 1)))
            if rhythm == "AFL":
                ratios = rng.integers(2, 6) + (rng.random(50) < rng.choice([0, 0, 0.3])) * rng.integers(1, 3, 50)
                phase = 2 * np.pi * TIMES / period + rng.uniform(0, 0.5) * np.sin(rng.uniform(0.5, 2) * TIMES)
                waves, due = flutter_waves(phase, rng), period * (np.cumsum(ratios) - rng.uniform(5, 9))
            else:
                # Any larger, and they would be fine ventricular fibrillation wherever the beats pause.
                waves, sizes = atrial_waves(rhythm, 2 * SAMPLES, period, rng)[:, ::2], sizes / 2
                due = self.every(rng.uniform(0.6, 1.6), 0.22)
            return np.asarray(sizes * waves / waves.std(1, keepdims=True), np.float32), due
        due = self.every(np.exp(rng.uniform(-0.8, 0.25)), rng.uniform(0.003, 0.04))
        donor = self.p_waves[rng.integers(len(self.p_waves))]
        wave = p_wave_of(own) if rng.random() < 0.4 else donor[two_of(len(donor), rng)] * rng.choice([-1, 1], (2, 1))
        wave = wave * np.exp(rng.uniform(-0.3, 1)) * (rhythm == "sinus")
        wave /= np.maximum(np.ptp(wave, axis=1, keepdims=True) / TALLEST_P, 1)
        return laid(wave.astype(np.float32), due - rng.choice([0, 0.15]) * rng.random()), due[:: rng.choice([1, 1, 2])]

    def block(self, x: Floats, y: Floats) -> None:
        """Puts a rhythm of the atria, with all, some or none of it conducted, in the place of some beats or all."""
        rng, starts = self.rng, beat_starts(y)
        own = FRAME_TIMES[starts] + STRIDE / INPUT_RATE
        clear = own[:-1][(y[CLASS, starts[:-1]] == NORMAL) & (np.diff(own) > 0.55) & (own[:-1] > 0.6)]
        if not len(clear):
            return
        beat = read_at(x, INPUT_RATE * (rng.choice(clear) + OFFSETS / RATE))
        before = rng.choice(own[:-1]) if rng.random() < 0.5 else -2
        after = own[own > max(before, 0) + np.exp(rng.uniform(0.3, 3.2))].min(initial=TIMES[-1] + 2)
        atria, ventricles = (rng.choice(list(kinds), p=list(kinds.values())) for kinds in (ATRIA, VENTRICLES))
        waves, beats = self.atria(atria, beat)
        shape = cut(beat, onset_of(beat), 105)
        if ventricles == "escape":
            beats = self.every(rng.uniform(1.2, 4), 0.03)
            if rng.random() < 0.6:
                shape = np.pad(self.donors.two_leads(WIDE), ((0, 0), (REACH - BEFORE, REACH - AFTER)))
                shape *= np.float32(np.exp(rng.uniform(-0.7, 0.2)))
        beats = beats[(beats > before + 0.55) & (beats < after - 0.55) & (ventricles != "still")]
        during = envelope(before + 0.35, after - 0.2, 0.1)
        x *= 1 - during
        x += during * np.stack([self.noise.any(SAMPLES) for _ in x]) * np.exp(rng.uniform(-5.5, -3.2))
        x += during * waves + laid(shape, beats)
        inside = frames_between(before + 0.2, after - 0.1)
        y[BEAT, inside] = np.abs(FRAME_TIMES[inside, None] - beats).min(1, initial=1) <= BEAT_S
        y[CLASS, inside] = y[AF] = y[FLUTTER] = -1
        if after - before > 4:
            y[FLUTTER, frames_between(before + 1, after - 1)] = atria == "AFL"
        if ventricles != "conducted" and rng.random() < 0.2:
            due = self.every(rng.uniform(0.7, 1.2), 0)
            x += during * self.spikes(due)

    def spikes(self, times: Times) -> Floats:
        """Those of a pacemaker, with the slow tail of the opposite sign that some have."""
        rng, fine = self.rng, np.zeros(4 * SAMPLES, np.float32)
        fine[(4 * INPUT_RATE * times[(times >= 0) & (times < TIMES[-1])]).astype(int)] = 1
        fine -= rng.uniform(0, 1.5) * np.convolve(fine, np.exp(-np.arange(60) / 12) / 12)[: len(fine)]
        spikes = low_pass(fine, rng.uniform(45, 80), 4 * INPUT_RATE)[::4]
        sizes = np.exp(rng.uniform(-2, 0.7) + rng.normal(0, 0.4, (2, 1))) * rng.choice([-1, 1], (2, 1))
        return np.asarray(sizes * spikes / (np.abs(spikes).max() + 1e-6), np.float32)

    def pace(self, x: Floats, y: Floats) -> None:
        """Adds the spikes of atrial pacing, or of a pacemaker that neither senses nor captures."""
        own = FRAME_TIMES[beat_starts(y)]
        is_atrial = len(own) > 3 and self.rng.random() < 0.5
        x += self.spikes(own - self.rng.uniform(0.12, 0.24) if is_atrial else self.every(self.rng.uniform(0.7, 1.2), 0))
        y[CLASS] = -1

    def tremble(self, x: Floats, y: Floats) -> None:
        """Adds the swings of tremor, scratching or brushing the teeth. The complexes march through them."""
        if np.isin(y[CLASS, beat_starts(y)], [NORMAL, EARLY]).sum() < 8:  # Wide ones would be lost among them.
            return
        rng, knots = self.rng, np.arange(0, TIMES[-1] + 1, 0.5)
        heights = np.array([[amplitude(lead, 2 * INPUT_RATE)] for lead in x]) * [[1], [rng.random() < 0.8]]
        drift = np.interp(TIMES, knots, np.cumsum(rng.normal(0, rng.uniform(0.1, 1.2), len(knots))))
        phase = 2 * np.pi * rng.uniform(2.5, 7) * TIMES + drift + rng.uniform(0, 7, (2, 1))
        swings = np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 7))
        swings *= np.interp(TIMES, knots, np.exp(rng.normal(0, 0.25, len(knots)))) * self.noise.burst(SAMPLES)
        x += swings * heights * np.exp(rng.uniform(-2.1, -0.6) + rng.normal(0, 0.25, (2, 1)))
        y[FLUTTER] = 0 if (y[FLUTTER] <= 0).all() else -1
