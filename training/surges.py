"""Quick changes of the sinus rhythm, and atrial runs that look like them. `scenarios.py` tests them."""

import numpy as np

from bundles import times_of
from corpus import RATE, Times
from events import SINUS, Event, Stage
from hosts import Host, train_of
from mixtures import Builder, with_blocked_p_waves
from patterns import Step, built

OWN_RHYTHMS = (*SINUS, "STACH")


def normal(*parts: Times) -> list[Step]:
    return [(rr, "N") for rr in np.concatenate(parts)]


def arousals(stage: Stage) -> Event | None:
    """As in sleep apnoea: the intervals shrink by two fifths within four beats."""
    slow = 1.25 * stage.host.rr_s
    fast, usual = max(0.6 * slow, 0.5), 1.1 * stage.host.rr_s
    parts = np.geomspace(usual, slow, 15), np.geomspace(slow, fast, 5), np.full(10, fast), np.geomspace(fast, usual, 6)
    return built(stage, normal(*parts) * 4, 150, OWN_RHYTHMS)


def startle(stage: Stage) -> Event | None:
    rr = stage.host.rr_s
    return built(stage, normal(np.linspace(rr, 0.48, 7), np.full(15, 0.48), np.linspace(0.48, rr, 40)), 60, OWN_RHYTHMS)


def faint(stage: Stage) -> Event | None:
    parts = np.linspace(stage.host.rr_s, 0.55, 30), np.full(10, 0.55), np.geomspace(0.6, 1.7, 5), np.linspace(1.6, 1, 8)
    return built(stage, normal(*parts), 60, OWN_RHYTHMS)


def under_block(host: Host, due: Times, beats: Times, seconds: float) -> Event:
    """P waves where these beats are `due`, and complexes only for those that come."""
    length = int(seconds * RATE)
    waves = train_of(host.p_wave, due, length) + train_of(host.normal, beats, length)
    return Event(waves, beats, OWN_RHYTHMS, "N" * len(beats))


def two_to_one(conducted: int, blocked: int, rr_s: float | None = None, is_seen: bool = True) -> Builder:
    """Spells of up to so many beats follow each other. A wave that does not leave the sinus node is not seen."""

    def build(stage: Stage) -> Event:
        host, rr = stage.host, rr_s or stage.host.rr_s
        due = times_of(stage, np.concatenate([np.linspace(host.rr_s, rr, 25), np.full(105, rr)]))
        counts = stage.rng.integers([min(3, conducted), 1], [conducted, blocked], (50, 2), endpoint=True)
        spells = [[True] * ones + [False, True] * twos for ones, twos in counts]
        passes = np.array([*np.concatenate([[True] * 25, *spells])[: len(due) - 1], True])
        return under_block(host, due if is_seen else due[passes], due[passes], due[-1] + rr)

    return build


def blocked_spells(stage: Stage) -> Event | None:
    rr, counts = stage.host.rr_s, stage.rng.integers([3, 1], [12, 8], (30, 2))
    event = built(stage, normal(np.repeat(np.resize([rr, 1.7 * rr], counts.size), counts.flatten())), 100, OWN_RHYTHMS)
    return with_blocked_p_waves(stage, event)


def with_ventricular_beats(stage: Stage) -> Event | None:
    steps = [(0.45, "S"), *[*[(0.36, "S")] * 9, (0.3, "V"), (0.42, "S")] * 12, (1.2, "N")]
    return built(stage, steps, np.inf, ("SVTA",))


def halving(stage: Stage) -> Event | None:
    rr, counts = max(stage.host.rr_s, 1), stage.rng.integers(3, [9, 12], (12, 2))
    return built(stage, (step for slow, fast in counts for step in [(rr, "N")] * slow + [(rr / 2, "S")] * fast), 120)


def dominant(beats: tuple[int, int], fast_s: float, slow_s: float) -> Builder:
    """Runs of from so many S beats to so many, with one sinus beat between them."""

    def build(stage: Stage) -> Event | None:
        cycles = ([(slow_s, "N")] + [(fast_s, "S")] * count for count in stage.rng.integers(*beats, 80, endpoint=True))
        return built(stage, (step for cycle in cycles for step in cycle), 120)

    return build


def after_a_rise(stage: Stage) -> Event | None:
    rr = 1.2 * stage.host.rr_s
    run = [(0.72 * rr * stage.rng.uniform(0.78, 0.86), "S")] * 6
    return built(stage, (normal(np.array([0.85, 0.9]) * rr, np.linspace(rr, 0.72 * rr, 15)) + run) * 6, 100)


SURGES: dict[str, Builder] = {
    "surges of the sinus rate, as in sleep apnoea": arousals,
    "a rise to 125 within six beats": startle,
    "a rise to 110, and a fall to 35 within five beats": faint,
    "sinus rhythm between spells of 2:1 AV block": two_to_one(11, 7),
    "the same with P waves at 108": two_to_one(24, 7, 0.555),
    "the same with 2:1 sinoatrial block": two_to_one(11, 7, is_seen=False),
    "3:2 AV block with a steady PR": two_to_one(1, 1),
    "atrial runs at twice the sinus rate": halving,
    "atrial runs that follow a rise of the sinus rate": after_a_rise,
    "one to three S beats at 100 after every sinus beat": dominant((1, 3), 0.6, 1.1),
    "two to eight at 80, likewise": dominant((2, 8), 0.75, 1.8),
    "SVT with a V beat in every eleven": with_ventricular_beats,
    "sinus beats between spells of blocked atrial beats": blocked_spells,
}
