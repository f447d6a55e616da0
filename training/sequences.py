"""One event right after another, of which one is judged. `scenarios.py` tests them."""

from dataclasses import replace

import numpy as np

from augment import low_pass
from corpus import RATE
from electrodes import alone, rails
from events import Event, Stage
from mixtures import Builder


def noise(lowest_hz: float, highest_hz: float) -> Builder:
    """Twice as tall as the complexes, for 30 s, and up to a frequency between these."""

    def build(stage: Stage) -> Event:
        white = stage.rng.standard_normal((2, 30 * RATE), np.float32)
        waves = low_pass(white, stage.rng.uniform(lowest_hz, highest_hz), RATE)
        return Event((0.4 * waves / waves.std()).astype(np.float32), None)

    return build


def joined(first: Builder, second: Builder, judged: int) -> Builder:
    def build(stage: Stage) -> Event | None:
        events = [event for part in (first, second) if (event := part(stage))]
        if len(events) < 2:
            return None
        # The beats that an event starts and ends with are not in its waves, and leave a gap.
        waves = [events[0].waves[:, : -RATE // 2], events[1].waves]
        joint, end = waves[0].shape[1] / RATE, sum(part.shape[1] for part in waves) / RATE
        return replace(events[judged], waves=np.hstack(waves), judged=(joint, end) if judged else (0, joint))

    return build


def standstill(stage: Stage) -> Event:
    return stage.standstill(10)


def arrest(stage: Stage) -> Event:
    return stage.standstill(6, p_size=0)


def fibrillation(stage: Stage) -> Event:
    return stage.chaos(10, 0.25)


def tachycardia(stage: Stage) -> Event | None:
    return stage.run(stage.host.ventricular, 170, ("VT", "VFL"), 10)


CONVULSION, MOTION = noise(10, 60), noise(2, 6)
SEQUENCES: dict[str, Builder] = {
    "standstill, 10 s, before the noise of a convulsion": joined(standstill, CONVULSION, 0),
    "standstill before the noise of a fall": joined(standstill, MOTION, 0),
    "standstill after noise": joined(CONVULSION, standstill, 1),
    "standstill after VF": joined(lambda stage: stage.chaos(18, 0.25), standstill, 1),
    "standstill before VF": joined(standstill, lambda stage: stage.chaos(18, 0.25), 0),
    "sinus arrest, 6 s, after AF": joined(lambda stage: stage.fibrillating(130), arrest, 1),
    "sinus arrest after VT": joined(tachycardia, arrest, 1),
    "VF, 10 s, before noise": joined(fibrillation, CONVULSION, 0),
    "VF after noise": joined(CONVULSION, fibrillation, 1),
    "VF before a standstill of 30 s": joined(fibrillation, lambda stage: stage.standstill(30), 0),
    "VT, 10 s, before noise": joined(tachycardia, CONVULSION, 0),
    "VT after noise": joined(CONVULSION, tachycardia, 1),
    "VF after jumps from rail to rail": joined(alone(rails, 30), fibrillation, 1),
}
