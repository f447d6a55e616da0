"""The windows that `beats.onnx` and `vf.onnx` learn from: real ones, with the shapes and noise of other patients."""

from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

import strangers
from augment import Noise, low_pass, read_at, recoloured, two_of
from beat_targets import (
    AF,
    BEAT,
    CLASS,
    FRAMES,
    INPUT_RATE,
    NO_ECG,
    NOISY,
    SAMPLES,
    STRIDE,
    VF,
    beat_starts,
    targets,
)
from corpus import PACED, RATE, Floats, Recording, Times, amplitude, load_all, squash
from crises import Crises

# These label the class of every beat.
CLASSIFIED = ["mitdb", "svdb", "cpsc2021"]


class Examples:
    def __init__(self, data: Path, held_out: int | None, shares: dict[str, float], crisis_share: float = 0) -> None:
        """`shares` says how often each database is drawn, and `crisis_share` how often a crisis interrupts a window."""
        self.records = records = {database: load_all(data, database, held_out) for database in shares}
        for record in (r for group in records.values() for r in group):
            record.leads = low_pass(record.leads, 60, RATE)
        for record in records["ludb"]:  # It labels every beat N, and names the others only in its comments.
            is_paced = "ventricular pacing" in record.comments
            record.classes[:] = -1 if "extrasystole" in record.comments else PACED if is_paced else 0
        self.shares, self.crisis_share, self.rng = shares, crisis_share, np.random.default_rng(0)
        self.noise = Noise(data, INPUT_RATE, self.rng)
        self.donors = strangers.Donors([r for name in [*CLASSIFIED, "ludb"] for r in records[name]], self.rng)
        self.crises = Crises(records["vfdb"] + records["cudb"], self.donors, self.noise)

    def centre(self, record: Recording) -> float:
        """Anywhere, or more often near a rare beat or a change of rhythm."""
        rng = self.rng
        rare = record.beats[record.classes == rng.choice([1, 1, 2, 2, 3])]
        if len(rare) and rng.random() < min(0.5, len(rare) / 40):
            return float(rng.choice(rare) + rng.uniform(-3, 3) * RATE)
        if len(record.rhythms) > 1 and rng.random() < 0.2:
            return float(record.rhythms[rng.integers(1, len(record.rhythms))][0] + rng.uniform(-3, 12) * RATE)
        margin = 0.4 if record.database == "ludb" else 0
        return float(rng.uniform(margin, 1 - margin) * record.leads.shape[1])

    def block_beats(self, x: Floats, y: Floats) -> None:
        """Erase complexes and their T waves, as in heart block; or everything, as in asystole."""
        first = int(self.rng.integers(FRAMES - 20))
        last = first + int(self.rng.integers(20, FRAMES))
        starts = beat_starts(y)
        keep_p = self.rng.random() < 0.6
        for start, following in zip(starts, [*starts[1:], FRAMES + 8], strict=False):
            if first <= start < last and start > 8 and following - start > 20:
                a, b = (start - (1 if keep_p else 8)) * STRIDE, min((following - 7) * STRIDE, SAMPLES - 1)
                x[:, a:b] = np.linspace(x[:, a], x[:, b], b - a).T
                x[:, a:b] += self.rng.normal(0, self.rng.uniform(0, 0.01), (2, b - a))
                y[BEAT, start : b // STRIDE], y[CLASS, start:], y[AF] = 0, -1, -1

    def spoil(self, x: Floats, y: Floats) -> None:
        """Add noise, lose a lead, or lose the ECG altogether."""
        rng, chance = self.rng, self.rng.random()
        added = np.zeros_like(x)
        shared = self.noise.burst(SAMPLES)
        if chance < 0.05:
            level = np.exp(rng.uniform(-2.3, 0.3))
            added = np.stack([self.noise.any(SAMPLES) * shared * level for _ in x])
            x *= 1 - shared
            gone = shared[::STRIDE] > 0.5
            y[BEAT, gone], y[CLASS, gone], y[VF, gone], y[AF, gone], y[NO_ECG, gone] = 0, -1, 0, -1, 1
        elif chance < 0.15:
            x[1] *= 1 - shared
            added[1] = self.noise.any(SAMPLES) * shared * rng.choice([0, 0.02, 0.2, 0.5])
            y[NOISY + 1] = shared[::STRIDE] > 0.5
        elif chance < 0.6:
            level = np.exp(rng.uniform(-3.5, -0.7))
            for lead in added:
                envelope = shared if rng.random() < 0.7 else self.noise.burst(SAMPLES)
                lead += self.noise.any(SAMPLES) * envelope * level * np.exp(rng.uniform(-0.5, 0.5))
        x += added
        y[NOISY:] = np.maximum(y[NOISY:], uniform_filter1d(added**2, INPUT_RATE)[:, ::STRIDE] > 0.1**2)

    def stranger(self, record: Recording, at: Times) -> tuple[Floats, Times]:
        """Two leads from about these places, with the waves of another patient; and the places that were read."""
        rng, reach = self.rng, at[-1] - at[0]
        leads = two_of(len(record.leads), rng)
        near = slice(*np.searchsorted(record.beats, [at[0] - reach / 2, at[-1] + reach / 2]))
        if len(record.beats[near]) < 4 or record.database == "cudb":
            return read_at(record.leads, at)[leads], at
        marks = strangers.landmarks(record.beats[near])
        if rng.random() < 0.8:
            at = strangers.warped(at, marks, np.exp(rng.uniform(-1, 1, 4) * [0.25, 0.25, 0.2, 0.7]))
        x = read_at(record.leads, at)[leads]
        if rng.random() < 0.7:
            x *= [strangers.gains(at, marks, rng) for _ in x]
        if rng.random() < 0.7 and record.database in CLASSIFIED:
            share = rng.uniform(0.2, 1.8, (2, 1))
            places = np.interp(record.beats[near], at, 2 * np.arange(SAMPLES), -1, -1).round().astype(np.int64)
            x += share * self.donors.track(places, record.classes[near], 2 * SAMPLES)[:, ::2]
            x /= np.hypot(1, share)
        return x, at

    def one(self) -> tuple[Floats, Floats]:
        rng = self.rng
        group = self.records[rng.choice(list(self.shares), p=list(self.shares.values()))]
        record = group[rng.integers(len(group))]
        step = RATE / INPUT_RATE * np.exp(rng.uniform(-0.2, 0.2))
        x, at = self.stranger(record, self.centre(record) + step * (np.arange(SAMPLES) - SAMPLES / 2))
        y = targets(record, at.reshape(FRAMES, STRIDE).mean(1), step)
        can_have_crisis = self.crisis_share > 0 and record.database in CLASSIFIED and (y[VF] <= 0).all()
        if can_have_crisis and rng.random() < self.crisis_share:
            (self.crises.interrupt if rng.random() < 0.45 else self.crises.coarse_atrial_waves)(x, y)
        if rng.random() < 0.7:
            x = np.stack([recoloured(lead, INPUT_RATE, rng) for lead in x])
        if rng.random() < 0.5 and len(record.leads) > 1:
            x = (np.eye(2) + rng.uniform(-0.45, 0.45, (2, 2))).astype(np.float32) @ x
        if rng.random() < 0.06 and (y[VF] <= 0).all():
            self.block_beats(x, y)
        if rng.random() < 0.25:
            x = low_pass(x, rng.uniform(20, 50), INPUT_RATE)
        self.spoil(x, y)
        if rng.random() < 0.3:
            x /= np.array([[max(amplitude(lead, 2 * INPUT_RATE), 0.4)] for lead in x], np.float32)
        x *= rng.choice([-1, 1], (2, 1)) * np.exp(rng.normal(0, 0.35, (2, 1)))
        if rng.random() < 0.2:
            x[1], y[NOISY + 1] = x[0], y[NOISY]
        return squash(x), y
