"""A bundle branch block that comes and goes, and a focus near the sinus rate. `scenarios.py` tests them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corpus import RATE, Floats, Times
from events import Event, Stage
from hosts import Host, train_of
from mixtures import Builder, blocked_bundle
from patterns import NOT_AF
from splice import atrial_waves

# The beats that a rise of the rate takes, and that its top lasts.
RISE, TOP = 90, 60
# A focus has its whole shape where it fires this many seconds before the sinus beat would, and none this long after it.
FUSION_S = (0.06, 0.02)
REFRACTORY_S = 0.33
Shape = Callable[[Host], Floats | None]


def blocked(host: Host) -> Floats:
    return blocked_bundle(host).normal


def ventricular(host: Host) -> Floats | None:
    return host.ventricular


def start_of(wave: Floats) -> int:
    slopes = np.abs(np.diff(wave)).sum(0)
    return int(np.argmax(slopes > 0.12 * slopes.max()))


def mixed(stage: Stage, shape: Shape, due: Times, beats: Times, shares: np.ndarray) -> Event | None:
    """P waves for the beats that are `due`, and complexes that have these shares of the wide shape."""
    host, wide = stage.host, shape(stage.host)
    if wide is None:
        return None
    wide, length = np.roll(wide, start_of(host.normal) - start_of(wide), 1), int((beats[-1] + host.rr_s) * RATE)
    complexes = train_of(wide, beats, length, shares) + train_of(host.normal, beats, length, 1 - shares)
    return Event(train_of(host.p_wave, due, length) + complexes, beats, NOT_AF, "N" * len(beats))


def times_of(stage: Stage, rr: Times) -> Times:
    return np.cumsum(rr * np.exp(stage.rng.normal(0, 0.015, len(rr))))


def exertion(host: Host, bpm: int) -> Times:
    """The intervals of a rise to this rate, and of the way back."""
    corners = np.cumsum([0, RISE, TOP, RISE])
    return 60 / np.interp(np.arange(corners[-1]), corners, [60 / host.rr_s, bpm, bpm, 60 / host.rr_s])


def above(bpm: int, top_bpm: int, shape: Shape) -> Builder:
    def build(stage: Stage) -> Event | None:
        rr = exertion(stage.host, top_bpm)
        due = times_of(stage, rr)
        return mixed(stage, shape, due, due, 1.0 * (rr < 60 / bpm))

    return build


def in_spells(wide: tuple[int, int], narrow: tuple[int, int]) -> Builder:
    """Each spell has from so many beats to so many."""

    def build(stage: Stage) -> Event | None:
        counts = stage.rng.integers([narrow[0], wide[0]], [narrow[1], wide[1]], (60, 2), endpoint=True)
        shares = np.repeat(np.resize([0.0, 1.0], counts.size), counts.flatten())[:120]
        due = times_of(stage, np.full(len(shares), stage.host.rr_s))
        return mixed(stage, ventricular, due, due, shares)

    return build


def aberrant_paroxysm(stage: Stage) -> Event | None:
    beats = times_of(stage, np.array([0.45, *[stage.rng.uniform(0.33, 0.42)] * 59]))
    event = mixed(stage, blocked, beats[:0], beats, 1.0 * (np.arange(len(beats)) < 12))
    return event and replace(event, rhythms=("SVTA",), labels="S" * len(beats))


def aberrant_singles(stage: Stage) -> Event | None:
    rr, is_early = stage.host.rr_s, np.arange(100) % 5 == 3
    due = times_of(stage, np.resize([rr, rr, rr, max(0.6 * rr, 0.42), 1.12 * rr], len(is_early)))
    event = mixed(stage, blocked, due, due, 1.0 * is_early)
    return event and replace(event, labels="".join(np.where(is_early, "S", "N")))


def amid_fibrillation(shape: Shape, spread: float | None = None) -> Builder:
    """Wide spells in AF at 120. They are a VT at about that rate where their intervals have a `spread` of their own."""

    def build(stage: Stage) -> Event | None:
        rng = stage.rng
        is_wide = np.repeat(np.arange(11) % 2 == 1, rng.integers(12, 25, 11))
        rr = 0.26 + 0.22 * np.exp(rng.normal(0, 0.4, len(is_wide)))
        if spread is not None:
            rr[is_wide] = 0.42 * np.exp(rng.normal(0, spread, is_wide.sum()))
        event = mixed(stage, shape, rr[:0], np.cumsum(rr), 1.0 * is_wide)
        if event is None:
            return None
        waves = event.waves + atrial_waves("AFIB", event.waves.shape[1], 0, rng)
        labels = "".join(np.where(is_wide & (spread is not None), "V", "N"))
        return Event(waves, event.beats, ("AFIB", "AFL", "VT"), labels)

    return build


def contest(stage: Stage, rr: Times, cycle_s: float, active: range) -> Event | None:
    """Every complex resets the focus, which is `active` during these sinus beats. Its longest run is judged."""
    due = times_of(stage, rr)
    beats, shares = [due[0]], [0.0]
    while (following := int(np.searchsorted(due, beats[-1] + REFRACTORY_S))) < len(due):
        own = beats[-1] + cycle_s * np.exp(stage.rng.normal(0, 0.008)) if following in active else np.inf
        beats.append(min(own, due[following]))
        shares.append(float(np.clip((due[following] - own + FUSION_S[1]) / sum(FUSION_S), 0, 1)))
    first, end = max(np.flatnonzero(np.diff(np.equal([0, *shares, 0], 1))).reshape(-1, 2), key=np.ptp, default=(0, 0))
    event = mixed(stage, ventricular, due, np.array(beats), np.array(shares)) if end - first > 3 else None
    return event and Event(event.waves, None, ("VT", "IVR"), judged=(beats[first] - 0.3, beats[end - 1] + 0.5))


def accelerated(stage: Stage) -> Event | None:
    rng = stage.rng
    rr = stage.host.rr_s * (1.08 + rng.uniform(0.015, 0.06) * np.sin(np.arange(125) * rng.uniform(0.1, 0.35)))
    return contest(stage, rr, rr.mean() * rng.uniform(0.975, 1), range(len(rr) - 4))


def in_exercise(stage: Stage) -> Event | None:
    rr = exertion(stage.host, 125)
    return contest(stage, rr, rr.min() * stage.rng.uniform(0.88, 0.99), range(RISE + 15, RISE + TOP - 15))


BUNDLES: dict[str, Builder] = {
    "a bundle branch block above 104/min, in exercise to 120": above(104, 120, blocked),
    "the same above 125, in exercise to 145": above(125, 145, blocked),
    "the same with the shape of the patient's V beats": above(125, 145, ventricular),
    "that shape at rest, in spells of 3 to 7 beats": in_spells((3, 7), (3, 14)),
    "the same in every second beat": in_spells((1, 1), (1, 1)),
    "SVT whose first twelve beats are aberrant": aberrant_paroxysm,
    "single S beats that are aberrant": aberrant_singles,
    "spells of a bundle branch block in AF": amid_fibrillation(blocked),
    "VT in AF that is hardly faster, and wavers by 7 %": amid_fibrillation(ventricular, 0.07),
    "a ventricular rhythm that vies with the sinus node": accelerated,
    "VT up to an eighth faster than a sinus tachycardia": in_exercise,
}
