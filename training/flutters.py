"""Atrial flutter as the AV node conducts or blocks it, and a tremor that looks like it. `scenarios.py` tests them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import butter, sosfilt

from corpus import RATE, Floats, Ints
from events import Event, Stage
from hosts import train_of
from mixtures import Builder
from patterns import NOT_AF, repeating
from splice import atrial_waves, flutter_waves

SECONDS, MOST_BEATS = 100, 300
# Gives the number of waves from each beat to the next.
Conduction = Callable[[np.random.Generator], Ints]


def sized(waves: Floats, rng: np.random.Generator) -> Floats:
    """From a twentieth to a fifth of a complex in the first lead, and less in the second."""
    heights = rng.uniform(0.02, 0.06) * np.array([[1], [rng.uniform(0.3, 1)]])
    return np.asarray(heights * waves / waves.std(1, keepdims=True), np.float32)


def flutter(conduction: Conduction) -> Builder:
    """Its cycle wavers by 1 %, and a wave takes longer through the node after a short interval."""

    def build(stage: Stage) -> Event:
        rng, time = stage.rng, np.arange(SECONDS * RATE) / RATE
        period, ratios = rng.uniform(0.19, 0.26), conduction(rng)
        turns = np.cumsum(1 + 0.014 * np.sin(rng.uniform(1, 2) * time)) / RATE / period
        delays = rng.uniform(0.02, 0.09) * np.exp((2 - ratios) * period / 0.2) + rng.normal(0, 0.004, len(ratios))
        beats = np.interp(np.cumsum(ratios) + rng.random(), turns, time) + delays
        complexes = train_of(stage.host.normal, beats[beats < SECONDS - 0.6], len(time))
        return Event(sized(flutter_waves(2 * np.pi * turns, rng), rng) + complexes, None, ("AFL",))

    return build


def in_turn(*ratios: int) -> Conduction:
    return lambda _: np.resize(ratios, MOST_BEATS)


def at_random(*ratios: int) -> Conduction:
    return lambda rng: rng.choice(ratios, MOST_BEATS)


def in_spells(rng: np.random.Generator) -> Ints:
    return np.concatenate([np.full(40, 2), np.full(30, 3), rng.choice([3, 4, 4, 4, 5], 40), np.full(MOST_BEATS, 2)])


def with_escapes(rhythm: str) -> Builder:
    """In complete heart block, with narrow complexes at 35 to 50 a minute."""

    def build(stage: Stage) -> Event:
        rng, beats = stage.rng, stage.every(stage.rng.uniform(1.2, 1.7), SECONDS)
        waves = sized(atrial_waves(rhythm, SECONDS * RATE, rng.uniform(0.19, 0.26), rng), rng)
        height = 1 if rhythm == "AFL" else 0.5
        return Event(height * waves + train_of(stage.host.normal, beats, SECONDS * RATE), None, ("AFL", "AFIB"))

    return build


def trembling(build: Builder) -> Builder:
    def changed(stage: Stage) -> Event | None:
        event, hertz = build(stage), stage.rng.uniform(3.8, 5.4)
        if event is None:
            return None
        band = butter(2, [hertz - 0.1, hertz + 0.1], "bandpass", fs=RATE, output="sos")
        waves = sosfilt(band, stage.rng.standard_normal(event.waves.shape[1] + 20 * RATE))[20 * RATE :]
        return replace(event, waves=event.waves + sized(np.stack([waves, waves]), stage.rng), rhythms=NOT_AF)

    return changed


FLUTTERS: dict[str, Builder] = {
    "flutter that must be named so, 4:1": flutter(in_turn(4)),
    "the same with some other ratios": flutter(at_random(*[4] * 15, 2, 3, 6)),
    "the same from 2:1 to 5:1 at random": flutter(at_random(2, 3, 4, 4, 5)),
    "the same, 2:1 and 4:1 in turn": flutter(in_turn(2, 4)),
    "the same, 2:1 twice and then 4:1": flutter(in_turn(2, 2, 4)),
    "the same, 2:1 with a rare longer interval": flutter(at_random(*[2] * 18, 3, 4)),
    "the same in spells of 2:1, 3:1 and about 4:1": flutter(in_spells),
    "the same, 3:1 throughout": flutter(in_turn(3)),
    "flutter with a steady escape rhythm": with_escapes("AFL"),
    "coarse AF, likewise": with_escapes("AFIB"),
    "sinus rhythm in a tremor like flutter": trembling(lambda stage: stage.conducted(stage.host.normal, 0, SECONDS)),
    "atrial bigeminy, likewise": trembling(repeating([(1.15, "N"), (0.65, "S")], SECONDS)),
}
