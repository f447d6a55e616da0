"""Analyse each record with the networks of `auto` that never saw it. OUT then holds what docs/accuracy.md scores."""

import argparse
import os
import subprocess
from pathlib import Path

from corpus import FOLDS, fold_of, names_in

DATABASES = ["mitdb", "svdb", "cpsc2021", "mimic_perform_af", "nstdb", "vfdb", "cudb", "qtdb", "ludb", "afdb"]
FOLD_MODELS = Path(__file__).with_name("folds")


def run(database: Path, models: Path, *command: Path | str) -> None:
    """Runs the command on the records of each fold, with that fold's models."""
    for fold in range(FOLDS):
        records = [database / name for name in names_in(database.parent, database.name) if fold_of(name) == fold]
        environment = os.environ | {"ISOLINE_MODELS": str(models / str(fold))}
        if records:
            subprocess.run([*command, *records], env=environment, check=True, stdout=subprocess.DEVNULL)


def analyse(data: Path, models: Path, isoline: Path, out: Path) -> None:
    for database in DATABASES:
        beats = ["--beats", "qrs"] if database == "afdb" else []
        run(data / database, models, isoline, "analyze", "--out", out / database, *beats)


def arguments(description: str | None, folder: str, purpose: str | None = None) -> argparse.Namespace:
    """The data, the program, and the name and purpose of a folder to write to."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("isoline", type=Path, help="the program, built with the workbench feature")
    parser.add_argument(folder, type=Path, help=purpose)
    return parser.parse_args()


def main() -> None:
    args = arguments(__doc__, "out")
    analyse(args.data, FOLD_MODELS, args.isoline, args.out)


if __name__ == "__main__":
    main()
