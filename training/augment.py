"""Random changes of speed, bandwidth and noise, so that the networks do not learn one recorder."""

from pathlib import Path

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import lfilter

from corpus import RATE, Floats, Ints, Times, load_all


def read_at(leads: Floats, at: Times) -> Floats:
    """The values at these places between the samples; zero outside the record."""
    inside = (at >= 0) & (at < leads.shape[-1] - 1)
    low = np.where(inside, at, 0).astype(np.int64)
    part = (at - low).astype(np.float32)
    return np.asarray((leads[..., low] * (1 - part) + leads[..., low + 1] * part) * inside, np.float32)


def stretch(leads: Floats, start: float, step: float, count: int) -> Floats:
    """`count` samples from `start`, `step` apart."""
    return read_at(leads, start + step * np.arange(count))


def two_of(count: int, rng: np.random.Generator) -> Ints:
    """Two of so many leads, in any order. A single lead comes twice."""
    return np.asarray(rng.permutation(count)[np.arange(2) % count])


def recoloured(lead: Floats, rate: float, rng: np.random.Generator) -> Floats:
    """Through a random filter whose gain and phase change smoothly with the frequency."""
    knots = np.log([1, 3, 8, 20, 60])
    phases = rng.normal(0, 0.3, 5) + rng.normal(0, 0.4) * np.array([0, 0.5, 1, 1, 1])
    response = np.interp(np.log(rfftfreq(len(lead), 1 / rate) + 0.01), knots, rng.normal(0, 0.25, 5) + 1j * phases)
    return np.asarray(irfft(rfft(lead) * np.exp(response), len(lead)), np.float32)


def low_pass(leads: Floats, hertz: float, rate: float) -> Floats:
    """Forward and backward, so that no wave moves."""
    # A Butterworth filter of order two. SciPy takes longer to design it than to run it.
    k = np.tan(np.pi * hertz / rate)
    b, a = [k * k, 2 * k * k, k * k], [1 + 2**0.5 * k + k * k, 2 * (k * k - 1), 1 - 2**0.5 * k + k * k]
    return np.asarray(lfilter(b, a, lfilter(b, a, leads)[..., ::-1])[..., ::-1], np.float32)


class Noise:
    """Recorded and generated noise, each with an RMS near one."""

    def __init__(self, data: Path, rate: int, rng: np.random.Generator) -> None:
        self.recorded = {r.name: r.leads / r.leads.std(axis=1, keepdims=True) for r in load_all(data, "noise", None)}
        self.rate = rate
        self.rng = rng

    def any(self, count: int) -> Floats:
        rng = self.rng
        kind = rng.choice(["em", "ma", "bw", "white", "mains", "jolts"], p=[0.5, 0.2, 0.06, 0.1, 0.04, 0.1])
        if kind in self.recorded:
            lead = self.recorded[kind][rng.integers(2)]
            step = RATE / self.rate * np.exp(rng.uniform(-0.3, 0.3))
            wave = stretch(lead, rng.uniform(0, len(lead) - step * count - 2), step, count)
            return np.asarray(wave[:: rng.choice([-1, 1])] * rng.choice([-1, 1]), np.float32)
        if kind == "white":
            wave = low_pass(rng.standard_normal(count, np.float32), rng.uniform(0.1, 0.49) * self.rate, self.rate)
        elif kind == "mains":
            wave = np.sin(2 * np.pi * rng.choice([50, 60]) / self.rate * np.arange(count) + rng.uniform(0, 7))
        else:
            jolts = rng.standard_normal(count) * (rng.random(count) < rng.uniform(0.2, 2) / self.rate)
            wave = lfilter([1], [1, -np.exp(-1 / (self.rate * np.exp(rng.uniform(-5, -1))))], jolts)
        return np.asarray(wave / (wave.std() + 1e-6), np.float32)

    def burst(self, count: int) -> Floats:
        """An envelope from 0 to 1: the whole window, or a part of it."""
        if self.rng.random() < 0.5:
            return np.ones(count, np.float32)
        middle, half = self.rng.uniform(0, count), self.rng.uniform(0.05, 0.5) * count
        return np.clip((half - np.abs(np.arange(count) - middle)) / (0.1 * self.rate), 0, 1).astype(np.float32)
