"""Train one of the published beat detectors. No record of mitdb or nstdb is used, so both stay fit for scoring."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

import network
from augment import Noise, low_pass, stretch
from corpus import RATE, Floats, Recording, amplitude, load_all, rhythm_at, squash
from detector_models import DilatedCnn, Lstm, UNet

SAMPLES = 1536
BATCH = 24
WINDOW_S = 20.48
# A beat is a pulse of this half-width in the target.
REACH_S = 0.05
SHARES = {"svdb": 0.52, "ludb": 0.24, "cpsc2021": 0.1, "cudb": 0.14}
# How to build each model, its steps, and its learning rate.
MODELS: dict[str, tuple[Callable[[], nn.Module], int, float]] = {
    "dilated-cnn": (DilatedCnn, 5000, 8e-3),
    "crnn": (lambda: DilatedCnn(recurrent=True), 5000, 8e-3),
    "lstm": (Lstm, 9000, 1.2e-2),
    "unet": (UNet, 9000, 8e-3),
}


def pulses(record: Recording, at: Floats, step: float) -> Floats:
    """One near each beat, zero between beats, and -1 where the database does not say."""
    after = np.clip(np.searchsorted(record.beats, at), 1, len(record.beats) - 1)
    distance = np.minimum(np.abs(at - record.beats[after - 1]), np.abs(record.beats[after] - at))
    marked = (at > record.beats[0] - 0.2 * RATE) & (at < record.beats[-1] + 0.2 * RATE)
    marked &= record.beats[after] - record.beats[after - 1] < 3 * RATE
    if record.database == "cudb":
        marked &= rhythm_at(record, at) != "VF"
    outside = (at < 0) | (at >= record.leads.shape[1])
    return np.where(marked | outside, distance <= REACH_S * RATE * step, -1).astype(np.float32)


def example(record: Recording, noise: Noise) -> tuple[Floats, Floats]:
    rng = noise.rng
    step = float(np.exp(rng.uniform(-0.4, 0.3)))
    wide = record.beats[record.classes == 2]
    centre = rng.choice(wide if rng.random() < min(0.5, len(wide) / 40) else record.beats)
    start = centre - step * SAMPLES * rng.uniform(0.3, 0.7)
    pair = stretch(record.leads[rng.integers(len(record.leads), size=2)], start, step, SAMPLES)
    x = pair[0] + pair[1] * rng.uniform(-0.5, 0.5) * (rng.random() < 0.4)
    y = pulses(record, start + step * np.arange(SAMPLES, dtype=np.float64), step)
    if rng.random() < 0.3:
        x = x * np.exp(np.interp(np.arange(SAMPLES), np.linspace(0, SAMPLES, 6), rng.normal(-0.1, 0.45, 6)))
    if rng.random() < 0.2:
        x = low_pass(x, rng.uniform(20, 60), RATE)
    chance = rng.random()
    if chance < 0.04:  # No ECG: faint noise alone.
        gone = noise.burst(SAMPLES)
        x = x * (1 - gone) + gone * noise.any(SAMPLES) * np.exp(rng.uniform(-6, -3))
        y[gone > 0.5] = 0
    elif chance < 0.65:
        x = x + noise.any(SAMPLES) * noise.burst(SAMPLES) * np.exp(rng.uniform(-3.7, -0.9))
    if rng.random() < 0.3:
        x = x / max(amplitude(x), 0.5)
    return squash(x * rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.3))), y


def main() -> None:
    args = network.arguments(__doc__, steps=0, models=list(MODELS))
    build, steps, rate = MODELS[args.model]
    groups = [[r for r in load_all(args.data, database, args.hold_out) if len(r.beats) > 2] for database in SHARES]
    noise = Noise(args.data, RATE, np.random.default_rng(0))
    model = build()

    def loss() -> Tensor:
        chosen = [groups[i] for i in noise.rng.choice(len(groups), BATCH, p=list(SHARES.values()))]
        batch = [example(group[noise.rng.integers(len(group))], noise) for group in chosen]
        x, y = (torch.from_numpy(np.stack(part))[:, None] for part in zip(*batch, strict=True))
        logits = model(x)
        frames = y.reshape(BATCH, 1, logits.shape[2], -1)
        return network.masked_binary(logits, torch.where(frames.amin(3) < 0, -1, frames.mean(3)))

    network.fit(model, loss, args.steps or steps, rate)
    example_input = torch.zeros(2, 1, round(WINDOW_S * RATE))
    network.export(nn.Sequential(model, nn.Sigmoid()).eval(), example_input, [0], ["beat"], args.out)
    network.describe(args.out, rate_hz=str(RATE), scaling="squashed")


if __name__ == "__main__":
    main()
