"""Ventricular beats of unusual kinds, and rhythms that hide one another. `scenarios.py` tests `auto` on them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from corpus import RATE, Floats
from events import GRAVE, SINUS, Event, Stage
from hosts import LATE_BUNDLE, Host, train_of
from patterns import NOT_AF, Step, built, exercise, repeating
from splice import atrial_waves

Builder = Callable[[Stage], Event | None]


def with_host(build: Builder, change: Callable[[Host], Host]) -> Builder:
    """The same event, in a patient whose waves have changed."""

    def changed(stage: Stage) -> Event | None:
        host = change(stage.host)
        event = build(Stage(host, stage.fibrillation, stage.rng))
        return event and replace(event, host=host)

    return changed


def with_waves(host: Host, p_wave: Floats, normal: Floats) -> Host:
    """In the patient's own sinus rhythm too."""
    added = train_of(p_wave + normal - host.p_wave - host.normal, host.beats / RATE, host.leads.shape[1])
    return replace(host, leads=host.leads + added, p_wave=p_wave, normal=normal)


def no_p_waves(host: Host) -> Host:
    return with_waves(host, 0 * host.p_wave, host.normal)


def blocked_bundle(host: Host) -> Host:
    added = np.array([[-0.45], [0.55]]) * LATE_BUNDLE
    return with_waves(host, host.p_wave, (0.8 * host.normal + added).astype(np.float32))


def small_ventricular(host: Host) -> Host:
    wide = host.ventricular
    if wide is None:
        return host
    return replace(host, ventricular=wide * np.float32(0.4 * np.ptp(host.normal) / np.ptp(wide)))


def with_no_p(stage: Stage) -> Stage:
    """For an event that alone has no P waves."""
    return Stage(no_p_waves(stage.host), stage.fibrillation, stage.rng)


def salvos(stage: Stage) -> Event | None:
    rr = stage.host.rr_s
    return built(
        stage, [*[(rr, "N")] * 3, (0.45, "V"), (0.33, "V"), (0.33, "V"), (1.2 * rr, "N")] * 20, 60, (*NOT_AF, "VT")
    )


def on_t_waves(stage: Stage) -> Event | None:
    rr = stage.host.rr_s
    return built(stage, [(rr, "N"), (0.3, "V"), (2 * rr - 0.3, "N")] * 40, 60)


def frequent_ectopy(stage: Stage) -> Event | None:
    """One beat in five is S, and one in ten V."""
    rng, rr, steps = stage.rng, stage.host.rr_s, list[Step]()
    for kind in rng.choice(list("NSV"), 200, p=[0.6, 0.27, 0.13]):
        early = rng.uniform(0.58, 0.72)
        after = 2 - early if kind == "V" else 1.12
        steps += [(rr, "N")] if kind == "N" else [(early * rr, str(kind)), (after * rr, "N")]
    return built(stage, steps, 120)


def in_muscle_noise(stage: Stage) -> Event | None:
    event = frequent_ectopy(stage)
    if event is None:
        return None
    return replace(event, waves=(event.waves + stage.rng.normal(0, 0.07, event.waves.shape)).astype(np.float32))


def alternating(stage: Stage, bpm: int) -> Event | None:
    """The second shape is the first with its leads turned by a right angle."""
    one = stage.host.ventricular
    if one is None:
        return None
    beats, other = stage.every(60 / bpm, 20, first=0.5), one[::-1] * np.array([[1], [-1]], np.float32)
    beats[1::2] -= 0.1 * 60 / bpm
    return Event(train_of(one, beats[::2], 20 * RATE) + train_of(other, beats[1::2], 20 * RATE), beats, ("VT",))


def uneven_tachycardia(stage: Stage) -> Event | None:
    beats, wide = stage.every(0.4, 15, first=0.48, jitter=0.15), stage.host.ventricular
    return None if wide is None else Event(train_of(wide, beats, 15 * RATE), None, GRAVE)


def amid_fibrillation(stage: Stage, run: int) -> Event | None:
    """Runs of so many V beats at 150/min, in atrial fibrillation at 90."""
    rng, steps = stage.rng, list[Step]()
    while len(steps) < 100:
        conducted = 0.26 + 0.4 * np.exp(rng.normal(0, 0.35, rng.integers(2 * run + 1, 4 * run + 5)))
        steps += [(0.9, "N"), *((rr, "N") for rr in conducted), (0.45, "V"), *[(0.4, "V")] * (run - 1)]
    event = built(with_no_p(stage), steps, 60, ("AFIB", "AFL", "VT"))
    return event and replace(event, waves=event.waves + atrial_waves("AFIB", event.waves.shape[1], 0, rng))


def ventricular_pacing(stage: Stage) -> Event | None:
    beats, wide = stage.every(60 / 70, 60, jitter=0), stage.host.ventricular
    if wide is None:
        return None
    waves: Floats = stage.sinus(60)[1] + train_of(wide, beats, 60 * RATE) + stage.spikes(beats - 0.09, 60)
    return Event(waves, beats, ("P",))


def with_blocked_p_waves(stage: Stage, event: Event | None) -> Event | None:
    """An early one lies in each long interval."""
    if event is None or event.beats is None:
        return None
    before = event.beats[:-1][np.diff(event.beats) > 1.4 * stage.host.rr_s]
    return replace(event, waves=event.waves + train_of(stage.host.p_wave, before + 0.45, event.waves.shape[1]))


def blocked_atrial_beats(stage: Stage) -> Event | None:
    return with_blocked_p_waves(stage, repeating([(1, "N"), (1, "N"), (1.7, "N"), (1, "N"), (1.7, "N")], 120)(stage))


MIXTURES: dict[str, Builder] = {
    "salvos of three V beats": salvos,
    "V beats on the T wave": on_t_waves,
    "V beats of two fifths the usual size": with_host(
        repeating([(1.38, "N"), (1, "N"), (0.62, "V")], 60), small_ventricular
    ),
    "ventricular escape beats": repeating([(1, "N"), (1, "N"), (1, "N"), (2, "V")], 60),
    "VT of two alternating shapes at 110": lambda stage: alternating(stage, 110),
    "the same at 160": lambda stage: alternating(stage, 160),
    "uneven VT at 150": uneven_tachycardia,
    "V beats in AF": lambda stage: amid_fibrillation(stage, 1),
    "runs of VT in AF": lambda stage: amid_fibrillation(stage, 6),
    "ventricular pacing": ventricular_pacing,
    "exercise with a bundle branch block": with_host(exercise, blocked_bundle),
    "AF at 150 with a bundle branch block": with_host(lambda stage: stage.fibrillating(150), blocked_bundle),
    "junctional rhythm": lambda stage: built(with_no_p(stage), [(1.3, "N")] * 99, 60, SINUS),
    "blocked atrial beats": blocked_atrial_beats,
    "frequent S and V beats": frequent_ectopy,
    "the same in muscle noise": in_muscle_noise,
    "the same with no visible P waves": with_host(frequent_ectopy, no_p_waves),
}
