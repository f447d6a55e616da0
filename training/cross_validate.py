"""Train every network for each fold and for all patients, then analyse each record with networks that never saw it.

WORK/models/all holds the files for `assets/`, and WORK/results the files to score. Finished networks are kept.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from corpus import FOLDS, fold_of, names_in

SIGNALS = ["mitdb", "svdb", "cpsc2021", "nstdb", "vfdb", "cudb", "mimic_perform_af", "qtdb", "ludb"]
PUBLISHED = [
    ("--delineator", "bilstm", ["ludb", "qtdb"]),
    ("--rhythm", "beat-dnn", ["mitdb", "cpsc2021"]),
    ("--rhythm", "fswt-svm", ["mitdb", "cpsc2021"]),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("work", type=Path)
    parser.add_argument("target", type=Path, help="cargo's output folder, built with --features workbench --examples")
    args = parser.parse_args()
    features = args.work / "features"

    def train(network: str, *inputs: Path) -> None:
        is_delineator = network in ("waves", "bilstm")
        script = Path(__file__).with_name(f"train_{'waves' if is_delineator else network.replace('-', '_')}.py")
        for fold in [*range(FOLDS), "all"]:
            out = args.work / "models" / str(fold) / f"{network}.{'f32' if network == 'fswt-svm' else 'onnx'}"
            if not out.exists():
                held_out = [] if fold == "all" else ["--hold-out", str(fold)]
                model = [network] if is_delineator else []
                subprocess.run([sys.executable, script, *model, args.data, out, *inputs, *held_out], check=True)

    def unseen(database: str, *command: Path | str) -> None:
        for fold in range(FOLDS):
            records = [args.data / database / name for name in names_in(args.data, database) if fold_of(name) == fold]
            models = os.environ | {"ISOLINE_MODELS": str(args.work / "models" / str(fold))}
            if records:
                subprocess.run([*command, *records], env=models, check=True, capture_output=True)

    for network in ("beats", "waves", "intervals", "bilstm", "beat-dnn", "fswt-svm"):
        train(network)
    for database in (database for database in SIGNALS[:3] if not (features / database).exists()):
        unseen(database, args.target / "examples" / "workbench", "features", features / database)
    train("context", features)
    for database in [*SIGNALS, "afdb"]:
        beats = ["--beats", "qrs"] if database == "afdb" else []
        unseen(database, args.target / "isoline", "analyze", "--out", args.work / "results" / database, *beats)
    for flag, model, databases in PUBLISHED:
        for database in databases:
            out = args.work / "results" / model / database
            unseen(database, args.target / "isoline", "analyze", "--out", out, flag, model)


if __name__ == "__main__":
    main()
