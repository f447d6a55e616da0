"""Single V beats that ride on the T wave before them. `scenarios.py` tests them."""

from dataclasses import replace

from events import Event, Stage
from mixtures import Builder, small_ventricular, with_host
from patterns import built
from running import broad


def riding(coupling_s: float) -> Builder:
    """Every fifth beat, with a full pause after it."""

    def build(stage: Stage) -> Event | None:
        rr = stage.host.rr_s
        return built(stage, [*[(rr, "N")] * 3, (coupling_s, "V"), (2 * rr - coupling_s, "N")] * 60, 40)

    return build


def broadened(build: Builder) -> Builder:
    return lambda stage: build(Stage(replace(stage.host, ventricular=broad(stage)), stage.fibrillation, stage.rng))


RIDERS: dict[str, Builder] = {
    "V beats 0.26 s after a sinus beat": riding(0.26),
    "broad ones after 0.3 s": broadened(riding(0.3)),
    "small ones after 0.34 s": with_host(riding(0.34), small_ventricular),
}
