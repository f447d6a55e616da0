"""Train the networks for each fold and for all patients, then analyse each record with networks that never saw it.

WORK/models/all holds the files for `assets/`, and WORK/results the files to score. Finished networks are kept.
"""

import argparse
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import train_waterfall
import unseen
from corpus import FOLDS

HERE = Path(__file__).parent
SHARED_SCRIPTS = {"waves": "waves", "bilstm": "waves", "intervals": "intervals", "patterns": "intervals"}
PUBLISHED = [
    ("--delineator", "bilstm", ["ludb", "qtdb"]),
    ("--rhythm", "beat-dnn", ["mitdb", "cpsc2021"]),
    ("--rhythm", "fswt-svm", ["mitdb", "cpsc2021"]),
]


def train(network: str, data: Path, models: Path, *inputs: Path) -> None:
    """For each fold and for all patients, each on a core of its own."""
    script = HERE / f"train_{SHARED_SCRIPTS.get(network, network.replace('-', '_'))}.py"

    def one(fold: str) -> None:
        out = models / fold / f"{network}.{'f32' if network == 'fswt-svm' else 'onnx'}"
        if not out.exists():
            held_out = [] if fold == "all" else ["--hold-out", fold]
            model = [network] if network in SHARED_SCRIPTS else []
            subprocess.run([sys.executable, script, *model, data, out, *inputs, *held_out], check=True)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(one, [*map(str, range(FOLDS)), "all"]))


def write_features(data: Path, work: Path, workbench: Path) -> None:
    """The program needs some waterfall network to run. The shipped one stands in: the features do not depend on it."""
    models, spliced = work / "stand-in", work / "features" / "spliced"
    shutil.copytree(work / "models", models, dirs_exist_ok=True)
    for fold in range(FOLDS):
        shutil.copy(HERE.parent / "assets" / "waterfall.onnx", models / str(fold))
    if not spliced.exists():
        subprocess.run([sys.executable, HERE / "spliced_records.py", data, spliced], check=True)
    for database in train_waterfall.SHARES:
        if not any((out := work / "features" / database).glob("*.f32")):
            unseen.run(spliced if out == spliced else data / database, models, workbench, "features", out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("work", type=Path)
    parser.add_argument("target", type=Path, help="cargo's output folder, built with --features workbench --examples")
    parser.add_argument("--published", action="store_true", help="the published models too")
    args = parser.parse_args()
    features, models, results = (args.work / name for name in ("features", "models", "results"))
    workbench, isoline = args.target / "examples" / "workbench", args.target / "isoline"
    for network in ("beats", "vf", "flutter", "waves", "intervals", "patterns"):
        train(network, args.data, models)
    write_features(args.data, args.work, workbench)
    for network in ("waterfall", "context"):
        train(network, args.data, models, features)
    unseen.analyse(args.data, models, isoline, results)
    for flag, model, databases in PUBLISHED if args.published else []:
        train(model, args.data, models)
        for database in databases:
            out = results / model / database
            unseen.run(args.data / database, models, isoline, "analyze", "--out", out, flag, model)


if __name__ == "__main__":
    main()
