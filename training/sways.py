"""A line that sways, alone and under a true event, and a young heart's swinging rate. `scenarios.py` tests them."""

import numpy as np
from scipy.signal import butter, lfilter

from corpus import RATE
from electrodes import alone, throughout
from events import Event, Stage
from lasting import SECONDS
from mixtures import Builder, with_no_p
from patterns import built
from surges import OWN_RHYTHMS, normal


def sway(length: int, rng: np.random.Generator) -> np.ndarray:
    """Unlike `electrodes.drift`, it keeps a little power at the pace of fibrillation."""
    line = lfilter(*butter(2, rng.uniform(0.4, 1), fs=RATE), rng.standard_normal((2, length)))
    return np.asarray(0.3 * line / line.std())


def swaying(build: Builder) -> Builder:
    return throughout(build, lambda leads, rng: np.asarray(leads + sway(leads.shape[1], rng)))


def gliding(stage: Stage) -> Event | None:
    swings = lfilter([1], [1, -1.1, 0.4], stage.rng.standard_normal(200))
    return built(with_no_p(stage), normal(0.85 * np.exp(0.11 * swings / swings.std())), 150, OWN_RHYTHMS)


def rebound(stage: Stage) -> Event | None:
    """The rate rises smoothly, and the vagus brings it down within two beats."""
    rr = max(stage.host.rr_s, 0.9)
    cycle = normal(np.geomspace(rr, 0.58, 20), np.array([0.57] * 5 + [0.62]), np.full(12, 1.05 * rr))
    return built(with_no_p(stage), cycle * 4, 120, OWN_RHYTHMS)


SWAYS: dict[str, Builder] = {
    "a random sway alone for ten minutes": alone(sway, SECONDS),
    "standstill, 10 s, with such a sway throughout": swaying(lambda stage: stage.standstill(10)),
    "VF, 10 s, likewise": swaying(lambda stage: stage.chaos(10, 0.25)),
    "fine VF, 18 s, likewise": swaying(lambda stage: stage.chaos(18, 0.08)),
    "a young heart's sinus arrhythmia with no visible P waves": gliding,
    "rises of its rate that end at once, likewise": rebound,
}
