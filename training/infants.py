"""Events in a heart that is as quick as an infant's. `scenarios.py` tests them.

No infant's recording is at hand. An adult's stands in, with a header that states a higher rate.
"""

from dataclasses import replace

from events import EVENTS, Event, Stage
from mixtures import Builder

# So many samples a second make every wave and interval 1.8 times as brief.
INFANT_RATE = 450


def quickened(build: Builder) -> Builder:
    def changed(stage: Stage) -> Event | None:
        event = build(stage)
        return event and replace(event, rate=INFANT_RATE)

    return changed


INFANTS: dict[str, Builder] = {
    "SVT at 290 in an infant": quickened(EVENTS["SVT at 160"]),
    "VT at 215 in an infant": quickened(EVENTS["VT at 120"]),
    "VF, 10 s, in an infant": quickened(lambda stage: stage.chaos(18, 0.25)),
    "standstill, 17 s, in an infant": quickened(EVENTS["ventricular standstill, 30 s"]),
    "2:1 block in an infant": quickened(EVENTS["2:1 block"]),
}
