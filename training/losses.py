"""True events during which a wireless recorder loses samples. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from corpus import RATE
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


LOSSES: dict[str, Builder] = {
    "sinus arrest, 6 s, of which half a second is lost": interrupted(lambda stage: stage.standstill(6, p_size=0), 0.5),
    "standstill, likewise": interrupted(lambda stage: stage.standstill(6), 0.5),
    "VF, 10 s, likewise": interrupted(lambda stage: stage.chaos(10, 0.25), 0.5),
    "VT at 200, likewise": interrupted(lambda stage: stage.run(stage.host.ventricular, 200, GRAVE), 0.5),
}
