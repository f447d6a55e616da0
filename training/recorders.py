"""True events during which a recorder loses samples, or picks up a tone. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from corpus import RATE
from electrodes import alone, faintly, sine, throughout
from events import GRAVE, Event, Stage
from mixtures import Builder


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


RECORDERS: dict[str, Builder] = {
    "sinus arrest, 6 s, of which half a second is lost": interrupted(lambda stage: stage.standstill(6, p_size=0), 0.5),
    "standstill, likewise": interrupted(lambda stage: stage.standstill(6), 0.5),
    "VF, 10 s, likewise": interrupted(lambda stage: stage.chaos(10, 0.25), 0.5),
    "VT at 200, likewise": interrupted(lambda stage: stage.run(stage.host.ventricular, 200, GRAVE), 0.5),
    "a tone of 16 to 120 Hz alone, 30 s": alone(tone, 30),
    "standstill, 10 s, with such a tone throughout": throughout(lambda stage: stage.standstill(10), faintly(tone)),
    "VF, 10 s, with such a tone throughout": throughout(lambda stage: stage.chaos(10, 0.25), faintly(tone)),
}
