"""Store what each published model gives in Python for one generated ECG. The Rust tests compare their own with it."""

import argparse
import json
from pathlib import Path

import numpy as np
import onnxruntime

import train_beat_dnn
import train_fswt_svm
from atrial_data import Stretch
from corpus import RATE, Floats, amplitude, squash, without_baseline

SECONDS = 62
# The beats that are far enough from both ends for the AF models to see nothing of them.
INNER = slice(16, 46)


def formula_ecg() -> tuple[Floats, Floats]:
    """The same as `formula_ecg` in src/testing.rs."""
    time, numbers = np.arange(SECONDS * RATE) / RATE, np.arange(SECONDS * 2)
    beats = 0.5 + 0.8 * numbers + 0.08 * np.sin(1.7 * numbers)
    lead = 0.1 * np.sin(1.3 * time) + 0.004 * np.sin(173 * time)
    for beat, width in zip(beats, np.where(numbers % 11 == 5, 0.02, 0.011), strict=True):
        waves = [(0.12, -0.17, 0.022), (1, 0, width), (-0.25, 3 * width, width), (0.25, 0.27, 0.045)]
        lead += sum(height * np.exp(-(((time - beat - at) / spread) ** 2) / 2) for height, at, spread in waves)
    return lead.astype(np.float32), beats[beats < SECONDS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("assets", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    raw, times = formula_ecg()
    level, beats = without_baseline(raw), np.round(times * RATE).astype(np.int64)
    lead = squash(level / amplitude(level))

    def run(model: str, batch: Floats) -> Floats:
        return onnxruntime.InferenceSession(args.assets / f"{model}.onnx").run(None, {"input": batch[None]})[0][0]

    def first_window(model: str, length: int, margin: int) -> Floats:
        frames = run(model, np.pad(lead, (margin, 0))[None, :length])
        return frames.repeat(length // frames.shape[1], axis=1)[:, margin:-margin].ravel()

    outputs = {model: first_window(model, 5120, 320) for model in ("dilated-cnn", "crnn", "lstm", "unet")}
    outputs["bilstm"] = first_window("bilstm", 2048, 192)
    stretch = Stretch(lead, beats, np.zeros(len(beats), np.float32), "")
    rows = train_beat_dnn.rows_of(stretch)
    outputs["beat-dnn"] = run("beat-dnn", rows[:-1, None]).ravel()[INNER]
    features, machine = (
        train_fswt_svm.features(lead, *stretch.usual()[:2]),
        np.fromfile(args.assets / "fswt-svm.f32", "<f4").astype(np.float64),
    )
    width = features.shape[1]
    mean, factors = machine[1 : 1 + 2 * width].reshape(2, width)
    vectors = machine[1 + 2 * width :].reshape(-1, width + 1)
    distances = ((((features - mean) * factors)[:, None] - vectors[:, 1:]) ** 2).sum(2)
    outputs["fswt-svm"] = 2 * (machine[0] + np.exp(-distances) @ vectors[:, 0])[INNER]
    kept = {name: [round(float(v), 4) for v in values[:: (len(values) // 200) | 1]] for name, values in outputs.items()}
    args.out.write_text(json.dumps(kept, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
