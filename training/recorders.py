"""True events during which a recorder loses samples, or picks up a tone or ticks. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from corpus import RATE, Floats
from electrodes import alone, faintly, sine, throughout
from events import GRAVE, Event, Stage
from hosts import train_of
from mixtures import Builder
from wear import ticks


def interrupted(build: Builder, seconds: float) -> Builder:
    """Every lead is invalid for so long, in the middle of the event."""

    def changed(stage: Stage) -> Event | None:
        event = build(stage)
        if event is None:
            return None
        times = np.arange(event.waves.shape[1]) / RATE
        is_lost = np.abs(times - times.mean()) < seconds / 2
        return replace(event, waves=np.where(is_lost, np.nan, event.waves).astype(np.float32))

    return changed


def tone(length: int, rng: np.random.Generator) -> np.ndarray:
    return sine(np.exp(rng.uniform(np.log(16), np.log(120))), length, rng)


def ticking(leads: Floats, rng: np.random.Generator) -> np.ndarray:
    return np.asarray(leads + ticks(leads.shape[1], rng))


def clockwork(stage: Stage, wave: Floats | None, p_size: float) -> Event | None:
    """Five minutes of complexes that are as steady as ticks, with P waves at their own rate."""
    beats = stage.every(stage.rng.uniform(0.8, 1.5), 300, jitter=0)
    return None if wave is None else Event(p_size * stage.sinus(300)[1] + train_of(wave, beats, 300 * RATE), beats)


RECORDERS: dict[str, Builder] = {
    "sinus arrest, 6 s, of which half a second is lost": interrupted(lambda stage: stage.standstill(6, p_size=0), 0.5),
    "standstill, likewise": interrupted(lambda stage: stage.standstill(6), 0.5),
    "VF, 10 s, likewise": interrupted(lambda stage: stage.chaos(10, 0.25), 0.5),
    "VT at 200, likewise": interrupted(lambda stage: stage.run(stage.host.ventricular, 200, GRAVE), 0.5),
    "a tone of 16 to 120 Hz alone, 30 s": alone(tone, 30),
    "standstill, 10 s, with such a tone throughout": throughout(lambda stage: stage.standstill(10), faintly(tone)),
    "VF, 10 s, with such a tone throughout": throughout(lambda stage: stage.chaos(10, 0.25), faintly(tone)),
    "standstill, 10 s, with ticks throughout": throughout(lambda stage: stage.standstill(10), ticking),
    "VF, 10 s, with ticks throughout": throughout(lambda stage: stage.chaos(10, 0.25), ticking),
    "wide complexes as steady as ticks, for five minutes": lambda stage: clockwork(stage, stage.host.ventricular, 1),
    "narrow ones, among P waves of twice the height": lambda stage: clockwork(stage, stage.host.normal, 2),
}
