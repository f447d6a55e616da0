"""Count how often `auto` is right about an event that fills most of a short recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb

import unseen
from corpus import FIBRILLATION, RATE, Floats, Recording, load_all, rhythm_at
from events import Event, Stage
from hosts import train_of
from mixtures import Builder
from scenarios import Case, Patients, verdicts

REAL = ["mitdb", "svdb", "nstdb", "cudb"]
STRIP_S = 10


def escapes(stage: Stage, wave: Floats | None) -> Event | None:
    beats = stage.every(6, 70)
    return None if wave is None else Event(stage.sinus(70)[1] + train_of(wave, beats, 70 * RATE), beats, ("ASYS",))


# Each has the seconds of sinus rhythm before the event, and of the event.
STRIPS: dict[str, tuple[Builder, float, float]] = {
    "3 s of beats, then 7 s of P waves": (lambda stage: stage.standstill(70), 3, 7),
    "the same with P waves of twice the height": (lambda stage: stage.standstill(70, p_size=2), 3, 7),
    "2 s of beats, then a minute of P waves": (lambda stage: stage.standstill(70), 2, 60),
    "3 s of beats, then 7 s of sinus arrest": (lambda stage: stage.standstill(70, p_size=0), 3, 7),
    "the same with fibrillating atria": (lambda stage: stage.atrial_pause("AFIB", 0.03), 3, 7),
    "a narrow escape every 6 s, for half a minute": (lambda stage: escapes(stage, stage.host.normal), 0.5, 33),
    "a wide one": (lambda stage: escapes(stage, stage.host.ventricular), 0.5, 33),
    "no standstill: complexes fall to a fifth after 3 s of 10": (lambda stage: stage.resized(0.2), 3, 7),
    "no standstill: fine VF after 3 s of 10": (lambda stage: stage.chaos(18, 0.05), 3, 7),
}


def cropped(case: Case, before: float, seconds: float) -> Case:
    first, event = round((case.start - before) * RATE), case.event
    beats = None if event.beats is None else event.beats[event.beats < seconds - 0.2]
    event = replace(event, beats=beats, labels="", judged=(0, seconds))
    return Case(case.name, case.leads[:, first : first + round((before + seconds) * RATE)], event, before)


def cut_strips(data: Path, record: Recording, folder: Path) -> dict[str, bool]:
    """Writes those outside fibrillation that have a beat, and a gap of over 5 s or none of 3 s. True is a gap."""
    stored, beats = wfdb.rdrecord(str(data / record.database / record.name), physical=False), record.beats / RATE
    folder.mkdir(parents=True, exist_ok=True)
    strips = {}
    for first in range(0, record.leads.shape[1] // RATE - STRIP_S, STRIP_S):
        last = first + STRIP_S
        inside = beats[(beats >= first) & (beats < last)]
        gap, rhythms = np.diff([first, *inside, last]).max(), rhythm_at(record, RATE * np.linspace(first, last))
        if len(inside) and not 3 < gap < 5 and not np.isin(rhythms, FIBRILLATION).any():
            name, samples = f"{record.name}-{first}", stored.d_signal[first * stored.fs : last * stored.fs]
            form = {key: getattr(stored, key) for key in ("fs", "units", "sig_name", "fmt", "adc_gain", "baseline")}
            wfdb.wrsamp(name, d_signal=samples, write_dir=str(folder), **form)
            strips[name] = bool(gap > 3)
    return strips


def has_asystole(base: Path) -> bool:
    return any(text.startswith("(ASYS") for text in wfdb.rdann(str(base), "iso").aux_note)


def main() -> None:
    args = unseen.arguments(__doc__, "work", "gets the records and their analyses")
    patients = Patients(args.data, 1)
    print("| strip | patients | right with two leads | with one |\n|---|---|---|---|")
    for number, (title, (build, before, seconds)) in enumerate(STRIPS.items()):
        cases = [cropped(case, before, seconds) for case in patients.cases(build)]
        two, one = (verdicts(cases, leads, args.work / f"{number}-{leads}", args.isoline) for leads in (2, 1))
        print(f"| {title} | {len(cases)} | {two['right']} | {one['right']} |", flush=True)
    for database in REAL:
        folder, strips = args.work / database, dict[str, bool]()
        for record in load_all(args.data, database, None):
            strips |= cut_strips(args.data, record, folder)
        unseen.run(folder, unseen.FOLD_MODELS, args.isoline, "analyze", "--out", folder / "out")
        for has_gap in (True, False):
            names = [name for name, own in strips.items() if own == has_gap]
            found = [name for name in names if has_asystole(folder / "out" / name)]
            print(f"{database}, {'a' if has_gap else 'no'} gap: asystole in {len(found)} of {len(names)}", *found)


if __name__ == "__main__":
    main()
