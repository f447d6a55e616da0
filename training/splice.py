"""Rhythms that the data holds too little of, spliced from the real beats of patients in sinus rhythm."""

from dataclasses import dataclass

import numpy as np

from augment import two_of
from corpus import RATE, Floats, Ints, Recording, Times, rhythm_at

N, S, V = 0, 1, 2
# A spliced beat reaches this many samples to either side of its R wave.
BEFORE, AFTER = 70, 125
# The P wave ends, and the part that shortens with the rate starts, this many samples from the R wave.
P_END, ST_START = 17, 20
RHYTHMS = {"sinus": 0.06, "ectopy": 0.3, "svt": 0.07, "vt": 0.05, "AFIB": 0.42, "AFL": 0.1}


@dataclass
class Donor:
    leads: Floats
    normal: Ints
    ventricular: Ints


def donor_of(record: Recording) -> Donor | None:
    """The beats of a record that stand clear of their neighbours."""
    if len(record.beats) < 6 or any(word in record.comments for word in ("Atrial f", "pacing", "extrasystole")):
        return None
    at, kind, rr = record.beats[1:-1], record.classes[1:-1], np.diff(record.beats) / RATE
    rhythm = rhythm_at(record, at.astype(np.float32))
    clear = (rr[1:] > 0.68) & (rhythm != "AFIB")
    clear &= (at > 2 * BEFORE) & (at < record.leads.shape[1] - 2 * AFTER)
    calm = (rr[:-1] > 0.68) & (kind == N) & (record.classes[:-2] == N) & (rhythm == "N")
    return Donor(record.leads, at[clear & calm], at[clear & (kind == V)]) if (clear & calm).sum() >= 3 else None


def atrial_waves(rhythm: str, length: int, flutter_s: float, rng: np.random.Generator) -> Floats:
    time = np.arange(length) / RATE
    if rhythm == "AFL":
        phase, heights = 2 * np.pi * time / flutter_s, np.exp(rng.uniform(-3.6, -2.2, (2, 1)))
    else:
        knots = np.arange(0, time[-1] + 1, 0.25)
        phase = 2 * np.pi * rng.uniform(4.5, 8) * time + np.interp(time, knots, rng.normal(0, 1.5, len(knots)))
        heights = np.exp(rng.uniform(-5.5, -3, (2, 1))) * np.interp(time, knots, rng.uniform(0.3, 1.5, len(knots)))
    phase = phase + rng.uniform(0, 7, (2, 1))
    return np.asarray(heights * (np.sin(phase) + rng.uniform(-0.4, 0.4) * np.sin(2 * phase)), np.float32)


def flutter_waves(phase: Times, rng: np.random.Generator) -> Floats:
    """From a sine wave to a sawtooth or to separate humps, and of another shape in each of two leads."""
    harmonics = np.arange(1, 5)[:, None]
    sizes, phases = rng.uniform(0.1, 0.65, (2, 1, 1)) ** (harmonics - 1), rng.uniform(0, 7, (2, 4, 1))
    return np.asarray((sizes * np.sin(harmonics * phase + phases)).sum(1), np.float32)


class Splicer:
    def __init__(self, groups: list[list[Recording]], rhythms: list[Floats], rng: np.random.Generator) -> None:
        """`rhythms` are real sequences, with rows for the interval before each beat, its class, and fibrillation."""
        self.rhythms = rhythms
        self.groups = [[donor for record in group if (donor := donor_of(record))] for group in groups]
        self.with_ventricular = [donor for group in self.groups for donor in group if len(donor.ventricular) >= 3]
        self.rng = rng

    def borrowed(self, rhythm: str, count: int) -> tuple[Floats, Ints] | None:
        """Real intervals and classes: in fibrillation, or else the most uneven of a few stretches outside it."""
        found = []
        for _ in range(12):
            sequence = self.rhythms[self.rng.integers(len(self.rhythms))]
            rr, kinds, af = sequence.take(self.rng.integers(sequence.shape[1]) + np.arange(count), 1, mode="wrap")
            if (af == (rhythm == "AFIB")).all() and rr.min() > 0.25 and rr.max() < 2.5:
                found.append((rr, np.clip(kinds, N, V).astype(np.int64)))
        if rhythm == "AFIB":
            found = found[:1]
        return max(found, key=lambda one: np.median(np.abs(np.diff(np.log(one[0][:40])))), default=None)

    def intervals(self, rhythm: str, count: int, flutter_s: float, has_v: bool) -> tuple[Floats, Ints]:
        """The seconds before each beat, and its class."""
        rng, beats = self.rng, np.arange(count)
        if (
            self.rhythms
            and rhythm in ("AFIB", "ectopy")
            and rng.random() < 0.6
            and (real := self.borrowed(rhythm, count))
        ):
            return real[0], np.where((real[1] == V) & (not has_v), S, real[1])
        usual = np.exp(rng.uniform(-0.6, 0.3))
        sway = rng.uniform(0, 0.12) * rng.random() * np.sin(beats * rng.uniform(0.5, 1.5) + rng.uniform(0, 7))
        rr, kinds = usual * np.exp(sway + rng.normal(0, rng.uniform(0.003, 0.02), count)), np.zeros(count, np.int64)
        if rhythm == "AFIB":
            rr = 0.25 + np.exp(rng.uniform(-1.7, -0.3) + rng.normal(0, rng.uniform(0.2, 0.5), count))
        elif rhythm == "AFL":
            rr = flutter_s * (rng.integers(2, 5) + (rng.random(count) < rng.choice([0, 0.3])) * rng.integers(1, 3))
        if rhythm in ("svt", "vt"):
            first = 0 if rng.random() < 0.25 else int(rng.integers(2, 12))
            last = first + (count if first == 0 else int(np.exp(rng.uniform(1.1, 3.6))))
            fast = rng.uniform(0.29, min(0.4 if first == 0 and rhythm == "svt" else 0.56, 0.72 * usual))
            rr[first:last] = fast * np.exp(rng.normal(0, rng.uniform(0.005, 0.05), count))[first:last]
            rr[last : last + 1] *= rng.uniform(1, 1.4)
            kinds[first:last] = S if rhythm == "svt" else V
        elif rhythm == "ectopy" or (rhythm == "AFIB" and has_v and rng.random() < 0.4):
            period, share = rng.integers(2, 5), rng.uniform(0.05, 0.45)
            early = beats % period == 1 if rng.random() < 0.4 else rng.random(count) < share
            kinds[early] = V if has_v and (rhythm == "AFIB" or rng.random() < 0.5) else S
            coupling = np.clip(rng.uniform(0.55, 0.85) + rng.normal(0, rng.uniform(0.005, 0.05), count), 0.5, 0.86)
            resting = np.roll(early, 1) & ~early
            rr[resting] *= np.where(np.roll(kinds, 1) == V, 2 - np.roll(coupling, 1), rng.uniform(1, 1.25))[resting]
            rr[early] = np.maximum(rr * coupling, 0.33)[early]
        return rr.astype(np.float32), kinds

    def record(self, seconds: float) -> Recording:
        """Two leads in one rhythm, drawn at random."""
        rng, length = self.rng, int(seconds * RATE)
        rhythm = rng.choice(list(RHYTHMS), p=list(RHYTHMS.values()))
        group = self.with_ventricular if rhythm == "vt" else self.groups[rng.integers(len(self.groups))]
        donor, flutter_s = group[rng.integers(len(group))], rng.uniform(0.18, 0.26)
        rr, kinds = self.intervals(rhythm, int(seconds / 0.25), flutter_s, len(donor.ventricular) > 0)
        beats = np.round((np.cumsum(rr) - rng.uniform(0, rr[0])) * RATE).astype(np.int64)
        count = int(np.searchsorted(beats, length))
        rows = two_of(len(donor.leads), rng)[:, None]
        leads, offsets = np.zeros((2, length + BEFORE + AFTER), np.float32), np.arange(-BEFORE, AFTER)
        taper = np.clip(np.minimum(offsets + BEFORE, AFTER - offsets) / 12, 0, 1)
        in_p = np.clip((-offsets - P_END) / 6, 0, 1)
        no_p = rhythm in ("AFIB", "AFL")
        p_height = {N: 0 if no_p else 1, S: rng.uniform(-1, 1.1, (2, 1)) * (rng.random() < 0.7), V: 0}
        first_normal, first_wide = rng.integers(len(donor.normal)), rng.integers(max(len(donor.ventricular), 1))
        for i in range(count):
            normal = donor.normal[(first_normal + i) % len(donor.normal)]
            at = donor.ventricular[first_wide] if kinds[i] == V else normal
            pace = np.clip(np.sqrt(0.8 / rr[max(i - 1, 0) : i + 2].mean()), 1, 1.5)
            places = np.where(offsets > ST_START, ST_START + (offsets - ST_START) * pace, offsets).astype(np.int64)
            piece = donor.leads[rows, at + np.minimum(places, AFTER)]
            start = piece[:, BEFORE - 26 : BEFORE - 20] if kinds[i] == V else piece[:, :6]
            piece = piece - np.linspace(start.mean(1), piece[:, -6:].mean(1), len(offsets)).T
            weight = taper * (1 + in_p * (p_height[int(kinds[i])] - 1)) * rng.uniform(0.93, 1.07)
            leads[:, beats[i] : beats[i] + len(offsets)] += piece * weight
        summed = leads[:, BEFORE : BEFORE + length] + rng.normal(0, rng.uniform(0.001, 0.008), (2, length))
        if no_p:
            summed += atrial_waves(rhythm, length, flutter_s, rng)
        leads = (summed - summed.mean(1, keepdims=True)).astype(np.float32)
        named = [(0, rhythm if no_p else "N")]
        return Recording("spliced", rhythm, leads, ["", ""], "", beats[:count], kinds[:count], named)
