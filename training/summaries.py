"""Compare each record's summary with the one that the experts' beats give. A report is read by these few figures."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import unseen
from corpus import names_in

DATABASES = ["mitdb", "svdb"]
Rule = Callable[[float, float], bool]


def within(amount: float, share: float = 0) -> Rule:
    """Whichever allows more."""
    return lambda found, true: abs(found - true) <= max(amount, share * true)


def both_or_neither(found: float, true: float) -> bool:
    return (found > 0) == (true > 0)


# Each row's title, its keys in the summary, and when two values agree.
FIGURES: list[tuple[str, str, Rule]] = [
    ("mean rate, within 1/min", "heart_rate.mean", within(1)),
    ("lowest rate, within 2/min", "heart_rate.min", within(2)),
    ("highest rate, within 5/min", "heart_rate.max", within(5)),
    ("pauses, the same number", "pauses", within(0)),
    ("dropped beats, the same number", "dropped_beats", within(0)),
    ("V beats, within 5 or 10 %", "ventricular.beats", within(5, 0.1)),
    ("any V run, or none", "ventricular.runs", both_or_neither),
    ("S beats, within 5 or 10 %", "supraventricular.beats", within(5, 0.1)),
    ("any S run, or none", "supraventricular.runs", both_or_neither),
    ("SDNN, within 10 %", "hrv.sdnn_ms", within(0, 0.1)),
    ("RMSSD, within 5 ms or 10 %", "hrv.rmssd_ms", within(5, 0.1)),
]


def figure(summary: Path, keys: str) -> float | None:
    value: Any = json.loads(summary.read_text())
    for key in keys.split("."):
        value = value[key]
    return None if value is None else float(value)


def main() -> None:
    args = unseen.arguments(__doc__, "work", "gets the analyses")
    names: list[str] = []
    for database in DATABASES:
        names += names_in(args.data, database)
        for folder, options in [("auto", []), ("experts", ["--beats", "atr"])]:
            command = [args.isoline, "analyze", "--out", args.work / folder, *options]
            unseen.run(args.data / database, unseen.FOLD_MODELS, *command)
    print("| figure | records | agree | too high in | too low in |\n|---|---|---|---|---|")
    for title, keys, agree in FIGURES:
        pairs = {name: [figure(args.work / by / f"{name}.json", keys) for by in ("auto", "experts")] for name in names}
        both = {name: (found, true) for name, (found, true) in pairs.items() if found is not None and true is not None}
        wrong = {name: found > true for name, (found, true) in both.items() if not agree(found, true)}
        high, low = (", ".join(name for name in wrong if wrong[name] == side) for side in (True, False))
        print(f"| {title} | {len(both)} | {len(both) - len(wrong)} | {high} | {low} |")


if __name__ == "__main__":
    main()
