"""Count how often `auto` lists AV block: where it is spliced in, in its lookalikes, and in real records."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

import unseen
from corpus import RATE, Floats, Times
from events import Event, Stage
from hosts import OFFSETS, REACH, cut, train_of
from scenarios import Case, Patients, analysed

REAL = ["mitdb", "svdb", "qtdb", "cpsc2021", "mimic_perform_af", "nstdb", "vfdb", "cudb", "ludb"]


def atria(stage: Stage, due: Times, seconds: int) -> Floats:
    """At each time another of the host's own P waves, with its noise."""
    host, track = stage.host, np.zeros((2, seconds * RATE), np.float32)
    first, last = OFFSETS[np.flatnonzero(host.p_wave.any(0))[[0, -1]]]
    for time, beat in zip(due, np.resize(host.beats, len(due)), strict=True):
        at = round(time * RATE) + OFFSETS
        inside = (at >= 0) & (at < seconds * RATE)
        track[:, at[inside]] += cut(host.leads[:, beat + OFFSETS], first, last + 1)[:, inside]
    return track


def conduction(delays: list[float], seconds: int, pp_s: float | None = None) -> Callable[[Stage], Event]:
    """The P waves take these extra seconds in turn. An interval with no complex in it is a little longer."""

    def build(stage: Stage) -> Event:
        due = stage.every(pp_s or stage.host.rr_s, seconds, jitter=0.025)
        delay = np.resize(delays, len(due))
        due = due + np.cumsum(np.roll(np.isinf(delay), 1) * stage.rng.uniform(0, 0.08))
        beats = (due + delay)[due + delay < seconds - 0.5]
        waves = atria(stage, due[due < seconds - 0.5], seconds) + train_of(stage.host.normal, beats, seconds * RATE)
        return Event(waves, beats)

    return build


def complete(seconds: int, is_wide: bool) -> Callable[[Stage], Event | None]:
    def build(stage: Stage) -> Event | None:
        escape = stage.host.ventricular if is_wide else stage.host.normal
        beats, due = (
            stage.every(stage.rng.uniform(1.25, 2), seconds),
            stage.every(stage.host.rr_s, seconds, jitter=0.025),
        )
        if escape is None:
            return None
        return Event(atria(stage, due, seconds) + train_of(escape, beats, seconds * RATE), beats)

    return build


def sinus_pauses(stage: Stage, early_p: float = 0) -> Event:
    """Every fifth beat is missing with its P wave. A blocked atrial beat leaves an early one of this size."""
    due = stage.every(stage.host.rr_s, 60, jitter=0.025)
    is_missing = np.arange(len(due)) % 5 == 3
    early = due[is_missing] - stage.rng.uniform(0.25, 0.4) * stage.host.rr_s
    beats = due[~is_missing]
    waves = atria(stage, beats, 60) + early_p * atria(stage, early, 60)
    return Event(waves + train_of(stage.host.normal, beats, 60 * RATE), beats)


def u_waves(stage: Stage) -> Event:
    """Each lies halfway between two P waves, and is as tall as they are."""
    peak = np.abs(stage.host.p_wave).sum(0).argmax()
    beats = stage.every(1.4, 60, jitter=0.025)
    u_wave = stage.host.p_wave[:, peak, None] * np.exp(-(((OFFSETS - (peak - REACH)) / (0.045 * RATE)) ** 2) / 2)
    waves = atria(stage, beats, 60) + train_of(u_wave, beats + 0.7, 60 * RATE)
    return Event(waves + train_of(stage.host.normal, beats, 60 * RATE), beats)


BLOCKED = np.inf
BLOCKS: dict[str, Callable[[Stage], Event | None]] = {
    "one blocked P wave": conduction([0, 0, BLOCKED, *[0] * 9], 6),
    "Wenckebach, 4:3 for 30 s": conduction([0, 0.09, 0.13, BLOCKED], 30),
    "the same with P waves on the T wave": conduction([0, 0.14, 0.22, BLOCKED], 30),
    "Wenckebach, 3:2 for 30 s": conduction([0, 0.12, BLOCKED], 30),
    "2:1 for 30 s": conduction([0, BLOCKED], 30),
    "2:1 for ten minutes": conduction([0, BLOCKED], 600),
    "2:1 with P waves at 110": conduction([0, BLOCKED], 30, 60 / 110),
    "the same after 10 s of 1:1 at that rate": conduction([0] * 18 + [0, BLOCKED] * 30, 40, 60 / 110),
    "3:1 for 30 s": conduction([0, BLOCKED, BLOCKED], 30),
    "standstill, 6 s": conduction([BLOCKED], 6),
    "complete, narrow escape, 30 s": complete(30, is_wide=False),
    "complete, wide escape, 30 s": complete(30, is_wide=True),
    "complete, for ten minutes": complete(600, is_wide=False),
    "no block: sinus pauses": sinus_pauses,
    "no block: early atrial beats that are not conducted": lambda stage: sinus_pauses(stage, early_p=1),
    "no block: U waves at 43 a minute": u_waves,
}


def episodes(summary: Path) -> list[dict[str, float]]:
    return list(json.loads(summary.read_text())["av_block"])


def is_listed(case: Case, out: Path) -> bool:
    end = case.start + case.event.waves.shape[1] / RATE
    return any(one["start_s"] < end and one["end_s"] > case.start for one in episodes(out / f"{case.name}.json"))


def main() -> None:
    args = unseen.arguments(__doc__, "work", "gets the records and their analyses")
    patients = Patients(args.data, 0)
    print("| event | patients | listed with two leads | with one |\n|---|---|---|---|")
    for number, (title, build) in enumerate(BLOCKS.items()):
        cases = patients.cases(build)
        outs = (analysed(cases, leads, args.work / f"{number}-{leads}", args.isoline) for leads in (2, 1))
        two, one = (sum(is_listed(case, out) for case in cases) for out in outs)
        print(f"| {title} | {len(cases)} | {two} | {one} |", flush=True)
    for database in REAL:
        unseen.run(args.data / database, unseen.FOLD_MODELS, args.isoline, "analyze", "--out", args.work / database)
        listed = {path.stem: len(episodes(path)) for path in sorted((args.work / database).glob("*.json"))}
        print(database, "episodes:", {name: count for name, count in listed.items() if count})


if __name__ == "__main__":
    main()
