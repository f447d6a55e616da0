"""Fit the weights that `src/classify/atrial.rs` gives to its evidence, on what `workbench features` wrote."""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.linear_model import LogisticRegression

from corpus import FOLDS, Floats, fold_of
from train_context import labels, read

DATABASES = ["mitdb", "svdb", "cpsc2021", "mimic_perform_af"]
# The row of features that holds the size of each interval's change, and its value under which that is regular.
STEPS, REGULAR = 11, np.tanh(25 * 0.045)
# A rhythm counts by the root of its beats in each record, up to this many, so that no patient decides.
MOST_BEATS = 600
AF_WEIGHT = 3


def truth(data: Path, file: Path, at: Floats, features: Floats) -> Floats:
    """One for each beat in fibrillation or flutter, and -1 where the database does not say."""
    database, name = file.parent.name, file.name.split(".")[0]
    if database == "mimic_perform_af":
        return np.full(len(at), "non_af" not in name, np.float32)
    classes, af = labels(data / database / name, at)
    if database == "svdb":  # It has no rhythm labels, but regular intervals or beats labelled S rule fibrillation out.
        ectopic = uniform_filter1d((classes == 1) * 1.0, 41) > 0.04
        af = np.where(ectopic | (uniform_filter1d((features[STEPS] < REGULAR) * 1.0, 15) > 0.6), 0, -1)
    return np.asarray(af, np.float32)


def examples(data: Path, file: Path) -> Floats:
    """A row for each chosen beat: its evidence, its label and its weight."""
    at, evidence, features = read(file)
    af, rows = truth(data, file, at, features), []
    for label in (0, 1):
        beats = np.flatnonzero(af == label)
        chosen = beats[:: max(len(beats) // 100, 1)]
        weight = min(len(beats), MOST_BEATS) ** 0.5 / max(len(chosen), 1) * (AF_WEIGHT if label else 1)
        rows.append(np.column_stack([evidence.T[chosen], af[chosen], np.full(len(chosen), weight)]))
    return np.vstack(rows).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("features", type=Path, help="folder that `workbench features` filled")
    args = parser.parse_args()
    files = [file for database in DATABASES for file in sorted((args.features / database).glob("*.f32"))]
    files = [file for file in files if file.stat().st_size > 0]
    tables = [(fold_of(file.name.split(".")[0]), examples(args.data, file)) for file in files]
    for held_out in [*range(FOLDS), None]:
        table = np.vstack([table for fold, table in tables if fold != held_out])
        spread = table[:, :-2].std(0)
        model = LogisticRegression(C=0.02).fit(table[:, :-2] / spread, table[:, -2], table[:, -1])
        weights = ", ".join(f"{weight:.2f}" for weight in [*model.coef_[0] / spread, *model.intercept_])
        print("all patients:" if held_out is None else f"without fold {held_out}:", weights)


if __name__ == "__main__":
    main()
