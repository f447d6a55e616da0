"""Splice rare events into real records, and count how often `auto` gets each right on patients that it never saw.

The databases hold too few of these events to show a fault. Every event is tried with two leads and with one.
"""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

import unseen
from bundles import BUNDLES
from corpus import CLASS_OF, FOLDS, RATE, Floats, fibrillation_in, fold_of, load, load_all
from disguises import DISGUISES
from electrodes import ELECTRODES
from events import EVENTS, GRAVE, Event, Stage
from failing import FAILING
from flutters import FLUTTERS
from hosts import CALM_BEATS, Host, host_of
from infants import INFANTS
from lasting import LASTING
from loud import LOUD
from mixtures import MIXTURES, Builder
from pacemakers import PACEMAKERS
from patterns import PATTERNS
from recorders import RECORDERS
from riders import RIDERS
from running import RUNNING
from sequences import SEQUENCES
from stirs import STIRS
from surges import SURGES
from sways import SWAYS
from uneven import UNEVEN
from veils import VEILS
from wear import Wearer

SCENARIOS = EVENTS | PATTERNS | MIXTURES | DISGUISES | LASTING | ELECTRODES | SEQUENCES | FAILING | RECORDERS | VEILS
SCENARIOS |= LOUD | INFANTS | RUNNING | PACEMAKERS | STIRS | FLUTTERS | RIDERS | BUNDLES | SURGES | UNEVEN
SCENARIOS |= SWAYS


@dataclass
class Case:
    name: str
    leads: Floats
    event: Event
    # The second at which the event starts.
    start: float


def spliced(host: Host, event: Event, muscle: Floats) -> Case:
    """The host's leads with the event between two of its beats, and muscle noise of the host's own level."""
    host = event.host or host
    before, after = host.beats[CALM_BEATS // 2 :][:2]
    length, joint = event.waves.shape[1], before + int(0.62 * (after - before))
    tail, head = joint - before, after - joint
    muscle = muscle.take(np.arange(length), 1, mode="wrap")
    middle = event.waves + host.noise[:, None] * muscle / muscle.std(1, keepdims=True)
    middle[:, :tail] += host.leads[:, before:joint] - host.leads[:, joint, None]
    middle[:, -head:] += host.leads[:, joint:after] - host.leads[:, joint, None]
    leads = np.hstack([host.leads[:, :before], middle + host.leads[:, joint, None], host.leads[:, after:]])
    return Case(host.name, event.afterwards(leads) if event.afterwards else leads, event, before / RATE)


class Patients:
    """The hosts in `mitdb` and `svdb`, and the recorded waves that events borrow."""

    def __init__(self, data: Path, seed: int) -> None:
        records = load_all(data, "mitdb", None) + load_all(data, "svdb", None)
        self.hosts = [host for record in records if (host := host_of(record))]
        fibrillating = load_all(data, "vfdb", None) + load_all(data, "cudb", None)
        self.episodes = [fibrillation_in([r for r in fibrillating if fold_of(r.name) == fold]) for fold in range(FOLDS)]
        self.muscle, self.rng = load(data, "noise", "ma").leads, np.random.default_rng(seed)

    def cases(self, build: Builder) -> list[Case]:
        """One for each host that the event can be built from."""
        built = ((host, build(Stage(host, self.episodes[fold_of(host.name)], self.rng))) for host in self.hosts)
        return [spliced(host, event, self.muscle[:, self.rng.integers(400_000) :]) for host, event in built if event]


def as_worn(case: Case, wearer: Wearer) -> Case:
    return replace(case, leads=case.event.worn(wearer, case.leads)) if case.event.worn else case


def verdict(base: Path, event: Event, start: float) -> str:
    """`right`, or what went wrong."""
    first, last = event.judged or (0, event.waves.shape[1] / RATE)
    marks, seconds = wfdb.rdann(str(base), "iso"), last - first
    times, moments = marks.sample / RATE - start - first, np.arange(0.5, seconds - 0.5, 0.1)
    named, unreadable = np.full(len(moments), "N", object), np.zeros(len(moments), bool)
    for time, symbol, subtype, text in zip(times, marks.symbol, marks.subtype, marks.aux_note, strict=True):
        if symbol == "+":
            named[moments >= time] = text.strip("(\0")
        elif symbol == "~":
            unreadable[moments >= time] = subtype != 0
    named[unreadable] = "unreadable"
    if event.rhythms and np.isin(named, event.rhythms).mean() < 0.7:
        return str(Counter(named[~np.isin(named, event.rhythms)]).most_common(1)[0][0])
    banned = [*GRAVE, "ASYS", *(["IVR"] if event.beats is None else ["unreadable"])]
    if event.rhythms in ((), ("unreadable",)) and np.isin(named, banned).any():
        return str(Counter(named[np.isin(named, banned)]).most_common(1)[0][0])
    is_inside = np.isin(marks.symbol, list(CLASS_OF)) & (times > 0.2) & (times < seconds - 0.2)
    if event.beats is None:
        # A tachycardia with no beats in it would have a false rate.
        nearest = np.abs(moments[named == "VT", None] - times[is_inside]).min(1, initial=np.inf)
        return "missed beats" if (nearest > 1).any() else "right"
    is_near = np.abs(times[is_inside, None] - event.beats) <= 0.15
    if event.labels and is_near.any():
        said = np.array(marks.symbol)[is_inside][is_near.argmax(0)]
        wrong = Counter(f"{truth} as {own}" for truth, own in zip(event.labels, said, strict=True) if truth != own)
        if wrong.total() > len(said) / 10:
            return wrong.most_common(1)[0][0]
    return "false beats" if not is_near.any(1).all() else "right" if is_near.any(0).all() else "missed beats"


def analysed(cases: list[Case], leads: int, folder: Path, isoline: Path) -> Path:
    """The folder of their analyses. Each record keeps its host's name, and so its fold."""
    folder.mkdir(parents=True, exist_ok=True)
    for case in cases:
        signal, names = case.leads[:leads].T.astype(np.float64), ["ECG1", "ECG2"][:leads]
        rate, units = case.event.rate, ["mV"] * leads
        wfdb.wrsamp(case.name, rate, units, names, signal, fmt=["16"] * leads, write_dir=str(folder))
    unseen.run(folder, unseen.FOLD_MODELS, isoline, "analyze", "--out", folder / "out")
    return folder / "out"


def verdicts(cases: list[Case], leads: int, folder: Path, isoline: Path) -> Counter[str]:
    out = analysed(cases, leads, folder, isoline)
    return Counter(verdict(out / case.name, case.event, case.start) for case in cases)


def main() -> None:
    args = unseen.arguments(__doc__, "work", "gets the records and their analyses")
    patients, wearer = Patients(args.data, 0), Wearer.of(args.data, 0)
    print("| event | patients | right with two leads | with one | otherwise, in both together |\n|---|---|---|---|---|")
    for number, (title, build) in enumerate(SCENARIOS.items()):
        cases = [as_worn(case, wearer) for case in patients.cases(build)]
        two, one = (verdicts(cases, leads, args.work / f"{number}-{leads}", args.isoline) for leads in (2, 1))
        right = [counts.pop("right", 0) for counts in (two, one)]
        wrong = ", ".join(f"{name} {count}" for name, count in (two + one).most_common())
        print(f"| {title} | {len(cases)} | {right[0]} | {right[1]} | {wrong} |", flush=True)


if __name__ == "__main__":
    main()
