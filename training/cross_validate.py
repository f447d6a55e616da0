"""Train every network for each fold and for all patients, then analyse each record with networks that never saw it.

WORK/models/all holds the files for `assets/`, and WORK/results the files to score. Finished networks are kept.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import unseen
from corpus import FOLDS

SHARED_SCRIPTS = {"waves": "waves", "bilstm": "waves", "intervals": "intervals", "patterns": "intervals"}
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
    features, models, results = (args.work / name for name in ("features", "models", "results"))

    def train(network: str, *inputs: Path) -> None:
        script = Path(__file__).with_name(f"train_{SHARED_SCRIPTS.get(network, network.replace('-', '_'))}.py")
        for fold in [*range(FOLDS), "all"]:
            out = models / str(fold) / f"{network}.{'f32' if network == 'fswt-svm' else 'onnx'}"
            if not out.exists():
                held_out = [] if fold == "all" else ["--hold-out", str(fold)]
                model = [network] if network in SHARED_SCRIPTS else []
                subprocess.run([sys.executable, script, *model, args.data, out, *inputs, *held_out], check=True)

    for network in ("beats", "vf", "waves", "intervals", "patterns", "bilstm", "beat-dnn", "fswt-svm"):
        train(network)
    workbench, isoline = args.target / "examples" / "workbench", args.target / "isoline"
    for database in (database for database in unseen.DATABASES[:4] if not (features / database).exists()):
        unseen.run(args.data / database, models, workbench, "features", features / database)
    if not (spliced := features / "spliced").exists():
        subprocess.run([sys.executable, Path(__file__).with_name("spliced_records.py"), args.data, spliced], check=True)
        unseen.run(spliced, models, workbench, "features", spliced)
    train("context", features)
    unseen.analyse(args.data, models, isoline, results)
    for flag, model, databases in PUBLISHED:
        for database in databases:
            out = results / model / database
            unseen.run(args.data / database, models, isoline, "analyze", "--out", out, flag, model)


if __name__ == "__main__":
    main()
