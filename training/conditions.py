"""Score `auto` on real records with each change of `wear.py`. The databases were picked for their clean signals."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path

import wfdb

import unseen
from blocks import episodes
from corpus import RATE, Floats, load_all, names_in
from exertion import exerted
from infants import INFANT_RATE
from wear import Wearer, coarse, monitored, shrunken, stepped, ticks, write

# The figures of `isoline score`, and their decimals.
COLUMNS = [("beats", 2), ("V beats", 1), ("S beats", 1), ("V short runs", 0), ("AF+AFL duration", 0)]
SHARES = [("found", "reference"), ("correct", "reported")]
CONDITIONS: dict[str, Callable[[Wearer, Floats], Floats]] = {
    "unchanged": lambda _, leads: leads,
    "the first lead alone": lambda _, leads: leads[:1],
    "the second lead alone": lambda _, leads: leads[1:],
    "a monitor's filter of 1 to 30 Hz": lambda _, leads: monitored(leads),
    "100 Hz, and 20 steps to a complex": lambda _, leads: coarse(leads),
    "the second lead is loose throughout": Wearer.loose,
    "each lead is off in turn": Wearer.dropouts,
    "bursts of muscle noise": lambda wearer, leads: wearer.bursts(leads, wearer.muscle, 0.12),
    "bursts of electrode motion": lambda wearer, leads: wearer.bursts(leads, wearer.motion, 0.15),
    "changes of posture": Wearer.postures,
    "deep breathing": Wearer.breathing,
    "the gain falls to a quarter": lambda _, leads: shrunken(leads),
    "then an hour of weak noise": lambda wearer, leads: wearer.taken_off(leads, wearer.muscle, 0.02),
    "then an hour of loud noise": lambda wearer, leads: wearer.taken_off(leads, wearer.motion, 1.5),
    "the first lead fades to a tenth at times": Wearer.faded,
    "electrode pops": Wearer.pops,
    "packets of 80 ms are lost": Wearer.held,
    "mains hum": Wearer.hum,
    "a third faster, like a child's heart": lambda _, leads: leads,
    "a fifth slower": lambda _, leads: leads,
    "the first lead swings from rail to rail": Wearer.swings,
    "the baseline wanders by several complexes": Wearer.wander,
    "tremor": Wearer.tremor,
    "a nerve stimulator": Wearer.stimulator,
    "a chest strap's filter of 5 to 25 Hz": lambda _, leads: monitored(leads, (5, 25)),
    "zeros stand in for lost packets": Wearer.zeroed,
    "straight lines do": Wearer.bridged,
    "the last value does, for 1.2 s": lambda wearer, leads: wearer.held(leads, 1.2),
    "a railway's hum of 16.7 Hz": lambda wearer, leads: wearer.tone(leads, 16.7),
    "a pump's tone of 20 to 120 Hz": lambda wearer, leads: wearer.tone(leads, wearer.rng.uniform(20, 120)),
    "the packet before a lost one is played again": Wearer.replayed,
    "samples wrap around their range": Wearer.wrapped,
    "a recorder's clock leaves ticks": lambda wearer, leads: leads + ticks(leads.shape[1], wearer.rng),
    "the first lead among four loose ones": Wearer.among_loose,
    "25 steps to a complex, and losses of 4 s": lambda wearer, leads: wearer.held(stepped(leads, 25), 4),
    "1.8 times as fast, like an infant's heart": lambda _, leads: leads,
    "both leads crackle": Wearer.crackle,
    "spells of running": Wearer.running,
    "the rate rises to 120 for a third of the beats": lambda _, leads: leads,
    "the same to 145": lambda _, leads: leads,
}
EXERCISE_BPM = {"the rate rises to 120 for a third of the beats": 120, "the same to 145": 145}
# The rate that the header states, where it is not the true one.
RATES = {
    "a third faster, like a child's heart": 333,
    "a fifth slower": 200,
    "1.8 times as fast, like an infant's heart": INFANT_RATE,
}


def alarms(base: Path, extension: str) -> int:
    """The episodes of asystole, and of ventricular flutter or fibrillation."""
    marks = wfdb.rdann(str(base), extension)
    return int(marks.symbol.count("[") + sum(text.startswith("(ASYS") for text in marks.aux_note))


def spread(counts: list[int]) -> str:
    """The sum over the records, and how many of them add to it."""
    return f"{sum(counts)} in {sum(count > 0 for count in counts)}" if any(counts) else "0"


def scored(folder: Path, isoline: Path, with_rhythms: list[str]) -> str:
    """The cells of a row of the table. Only the named records have labels of rhythms."""
    unseen.run(folder, unseen.FOLD_MODELS, isoline, "analyze", "--out", folder / "out")
    command: list[Path | str] = [isoline, "score", folder, folder / "out", "--start", "0", "--json"]
    records = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["records"]

    def cell(figure: str, digits: int) -> str:
        counts = [records[name][figure] for name in (with_rhythms if "duration" in figure else records)]
        shares = [sum(one[part] for one in counts) / sum(one[whole] for one in counts) for part, whole in SHARES]
        return " / ".join(f"{100 * share:.{digits}f}" for share in shares)

    false = [alarms(folder / "out" / name, "iso") for name in records if not alarms(folder / name, "atr")]
    blocks = [len(episodes(folder / "out" / f"{name}.json")) for name in records]
    return " | ".join([*(cell(*column) for column in COLUMNS), spread(false), spread(blocks)])


def main() -> None:
    args = unseen.arguments(__doc__, "work", "gets the records and their analyses")
    records = load_all(args.data, "mitdb", None) + load_all(args.data, "svdb", None)
    titles = ["change", *(name for name, _ in COLUMNS), "false alarms", "AV block"]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    for number, (title, change) in enumerate(CONDITIONS.items()):
        wearer = Wearer.of(args.data, number)
        folder = args.work / str(number)
        for record in records:
            leads, places = exerted(record, EXERCISE_BPM[title]) if title in EXERCISE_BPM else (record.leads, None)
            write(record, change(wearer, leads), RATES.get(title, RATE), args.data, folder, places)
        print(f"| {title} | {scored(folder, args.isoline, names_in(args.data, 'mitdb'))} |", flush=True)


if __name__ == "__main__":
    main()
