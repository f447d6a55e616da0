"""The wavelet paper's test: 4 s strips of eight rhythms, cut from labelled records and analysed one by one."""

import argparse
import os
import subprocess
import tempfile
from collections import Counter, defaultdict
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np
import wfdb

from corpus import fold_of, names_in

SECONDS = 4
MOST_STRIPS = 120
RHYTHMS = ["N", "SBR", "SVTA", "VT", "VFL", "VF", "AFL", "AFIB"]
SYNONYMS = {"NSR": "N", "VFIB": "VF"}
LUDB_RHYTHMS = {"Sinus rhythm": "N", "Sinus bradycardia": "SBR", "Atrial flutter": "AFL", "Atrial fibrillation": "AFIB"}

Strip = tuple[Path, int]


def strips_of(base: Path) -> list[tuple[str, int]]:
    """The rhythm and first sample of each strip that lies wholly in one rhythm.

    Sinus strips come from ludb alone: the other databases label sinus rhythm N at any rate.
    """
    header = wfdb.rdheader(str(base))
    size = int(SECONDS * header.fs)
    if base.parent.name == "ludb":
        comments = " ".join(header.comments)
        plain = "pacing" not in comments and "extrasystole" not in comments
        return [(code, 3 * size // 4) for name, code in LUDB_RHYTHMS.items() if plain and f"Rhythm: {name}" in comments]
    marks = wfdb.rdann(str(base), "atr")
    texts = (text.strip("\0 ") for text in marks.aux_note)
    changes = [(int(at), SYNONYMS.get(t[1:], t[1:])) for at, t in zip(marks.sample, texts, strict=True) if t[:1] == "("]
    spans = pairwise([*changes, (header.sig_len, "")])
    return [(code, at) for (start, code), (end, _) in spans if code != "N" for at in range(start, end - size, size)]


def choose(data: Path) -> dict[str, list[Strip]]:
    """Strips of each rhythm, taken from its records in turn."""
    rng = np.random.default_rng(0)
    found: dict[str, dict[Path, list[Strip]]] = defaultdict(lambda: defaultdict(list))
    for database in ("mitdb", "vfdb", "cpsc2021", "ludb"):
        for base in (data / database / name for name in names_in(data, database)):
            strips = strips_of(base)
            for i in rng.permutation(len(strips)):
                found[strips[i][0]][base].append((base, strips[i][1]))
    in_turn = {code: [s for row in zip_longest(*found[code].values()) for s in row if s] for code in RHYTHMS}
    return {code: strips[:MOST_STRIPS] for code, strips in in_turn.items()}


def cut(strip: Strip, folder: Path, name: str) -> None:
    base, start = strip
    size = int(SECONDS * wfdb.rdheader(str(base)).fs)
    record = wfdb.rdrecord(str(base), sampfrom=start, sampto=start + size)
    signal = np.nan_to_num(record.p_signal[:, [1, 6]] if base.parent.name == "ludb" else record.p_signal)
    folder.mkdir(parents=True, exist_ok=True)
    wfdb.wrsamp(name, record.fs, ["mV"] * 2, ["ECG1", "ECG2"], signal, fmt=["16"] * 2, write_dir=str(folder))


def verdict(base: Path) -> str:
    """The rhythm that fills most of the strip."""
    marks = wfdb.rdann(str(base), "iso")
    changes = [(at, text[1:]) for at, text in zip(marks.sample, marks.aux_note, strict=True) if text[:1] == "("]
    lengths: Counter[str] = Counter()
    for (start, code), (end, _) in pairwise([(0, "other"), *changes, (SECONDS * marks.fs, "")]):
        lengths[code if code in RHYTHMS else "other"] += end - start
    return lengths.most_common(1)[0][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with one folder per database")
    parser.add_argument("isoline", type=Path, help="the program, built with the workbench feature")
    parser.add_argument("models", type=Path, help="folder with the networks of each fold")
    args = parser.parse_args()
    strips = choose(args.data)
    with tempfile.TemporaryDirectory() as scratch:
        cuts, out = Path(scratch, "strips"), Path(scratch, "out")
        for code, chosen in strips.items():
            for i, strip in enumerate(chosen):
                cut(strip, cuts / str(fold_of(strip[0].name)), f"{code}{i}")
        for method in ("wavelet", "auto"):
            for fold in cuts.iterdir():
                methods = [word for flag in ("--detector", "--delineator", "--rhythm") for word in (flag, method)]
                models = os.environ | {"ISOLINE_MODELS": str(args.models / fold.name)}
                command = [str(args.isoline), "analyze", str(fold), "--out", str(out), *methods]
                subprocess.run(command, env=models, check=True, capture_output=True)
            print(f"\n| {method} | strips | records |", " | ".join([*RHYTHMS, "other", "Se"]), "|")
            print("|---" * (len(RHYTHMS) + 5) + "|")
            for code, chosen in strips.items():
                said = Counter(verdict(out / f"{code}{i}") for i in range(len(chosen)))
                counts = [len(chosen), len({base for base, _ in chosen}), *(said[c] for c in [*RHYTHMS, "other"])]
                print(f"| {code} |", " | ".join(map(str, counts)), f"| {100 * said[code] / len(chosen):.0f} |")


if __name__ == "__main__":
    main()
