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
    targets,
)
from corpus import PACED, RATE, Floats, Recording, Times, amplitude, load_all, squash
from crises import Crises
from lookalikes import Lookalikes

# These label the class of every beat.
CLASSIFIED = ["mitdb", "svdb", "cpsc2021"]


class Examples:
    def __init__(self, data: Path, held_out: int | None, shares: dict[str, float], changes: dict[str, float]) -> None:
        """`shares` says how often each database is drawn, and `changes` how often a window gets each change."""
        self.records = records = {database: load_all(data, database, held_out) for database in shares}
        for record in (r for group in records.values() for r in group):
            record.leads = low_pass(record.leads, 60, RATE)
        for record in records["ludb"]:  # It labels every beat N, and names the others only in its comments.
            is_paced = "ventricular pacing" in record.comments
            record.classes[:] = -1 if "extrasystole" in record.comments else PACED if is_paced else 0
        self.shares, self.changes, self.rng = shares, changes, np.random.default_rng(0)
        self.noise = Noise(data, INPUT_RATE, self.rng)
        classified = [record for name in [*CLASSIFIED, "ludb"] for record in records[name]]
        self.donors = strangers.Donors(classified, self.rng)
        self.lookalikes = Lookalikes(classified, self.donors, self.noise)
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

    def spoil(self, x: Floats, y: Floats, loudest: float) -> None:
        """Add noise up to about this level, lose a lead, or lose the ECG altogether."""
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
            level = loudest * np.exp(rng.uniform(-2.8, 0))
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

    def change(self, record: Recording, y: Floats) -> str:
        """What to do to a window with these targets, if anything. Some changes need beats of known classes."""
        change = str(self.rng.choice([*self.changes, ""], p=[*self.changes.values(), 1 - sum(self.changes.values())]))
        is_beating = record.database in [*CLASSIFIED, "ludb"] and (y[VF] <= 0).all()
        return change if is_beating or change in ("pace", "fade") else ""

    def one(self) -> tuple[Floats, Floats]:
        rng = self.rng
        group = self.records[rng.choice(list(self.shares), p=list(self.shares.values()))]
        record = group[rng.integers(len(group))]
        step = RATE / INPUT_RATE * np.exp(rng.uniform(-0.2, 0.2))
        x, at = self.stranger(record, self.centre(record) + step * (np.arange(SAMPLES) - SAMPLES / 2))
        y = targets(record, at.reshape(FRAMES, STRIDE).mean(1), step)
        change = self.change(record, y)
        if change == "crisis":
            self.crises.interrupt(x, y)
        elif change in ("block", "tremble", "pace"):
            getattr(self.lookalikes, change)(x, y)
        if rng.random() < 0.7:
            x = np.stack([recoloured(lead, INPUT_RATE, rng) for lead in x])
        if rng.random() < 0.5 and len(record.leads) > 1:
            x = (np.eye(2) + rng.uniform(-0.45, 0.45, (2, 2))).astype(np.float32) @ x
        if rng.random() < 0.25:
            x = low_pass(x, rng.uniform(20, 50), INPUT_RATE)
        # Louder noise on a line with no beats is no longer asystole, and would hide the complexes among swings.
        self.spoil(x, y, loudest=0.08 if change in ("block", "tremble") else 0.5)
        if change == "fade" and not y[NO_ECG].any():
            x *= 1 - rng.uniform(0.5, 0.85) * self.noise.burst(SAMPLES)
        elif change != "block" and rng.random() < 0.3:
            x /= np.array([[max(amplitude(lead, 2 * INPUT_RATE), 0.4)] for lead in x], np.float32)
        x *= rng.choice([-1, 1], (2, 1)) * np.exp(rng.normal(0, 0.35, (2, 1)))
        if rng.random() < 0.2:
            x[1], y[NOISY + 1] = x[0], y[NOISY]
        return squash(x), y
