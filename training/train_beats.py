"""Train the network that finds beats, shapes, fibrillation and noise in any number of leads."""

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d
from torch import Tensor, nn

import network
import strangers
from augment import Noise, low_pass, read_at, recoloured, two_of
from corpus import PACED, RATE, WIDE, Floats, Recording, Times, amplitude, load_all, rhythm_at, squash

INPUT_RATE = 125
SAMPLES = 1536
STRIDE = 4
FRAMES = SAMPLES // STRIDE
BATCH = 12
SHARES = {
    "mitdb": 0.33,
    "svdb": 0.3,
    "cpsc2021": 0.08,
    "ludb": 0.1,
    "vfdb": 0.08,
    "cudb": 0.08,
    "mimic_perform_af": 0.03,
}
# These label the class of every beat.
CLASSIFIED = ["mitdb", "svdb", "cpsc2021"]
BEAT, CLASS, VF, AF, FLUTTER, NO_ECG, NOISY = range(7)


class BeatNetwork(nn.Module):
    """Encodes each lead alone, pools the leads by their quality, then reads the result in time.

    Input: (batch, leads, samples). Frames: beat; N, S, V, F, paced; ventricular fibrillation;
    atrial fibrillation or flutter; flutter; no ECG. Noise: one row per lead. All are logits.
    """

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(
            network.Convolution(1, 32, 16, stride=STRIDE), network.Convolution(32, 32, 3), network.Residual(32, [1, 3])
        )
        self.rate = nn.Sequential(network.Convolution(32, 8, 1), network.Residual(8, [3, 9]), nn.Conv2d(8, 2, 1))
        self.read = nn.Sequential(
            network.Residual(32, [2]),
            network.Context(32, 48, [1, 2, 4, 8, 12]),
            network.Residual(32, [2, 1]),
            nn.Conv2d(32, 10, 1),
        )

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        batch, leads, samples = x.shape
        codes = self.encode(x.reshape(batch * leads, 1, 1, samples))
        rating = self.rate(codes)
        weights = torch.softmax(rating[:, 0].reshape(batch, leads, -1), dim=1)
        if self.training:  # The same sum, kept in the layout that trains fastest.
            pooled = (codes.permute(0, 2, 3, 1).reshape(batch, leads, -1, 32) * weights[..., None]).sum(1, True)
            pooled = pooled.permute(0, 3, 1, 2)
        else:
            pooled = (codes.reshape(batch, leads, 32, -1) * weights[:, :, None]).sum(1)[:, :, None]
        return self.read(pooled).flatten(2), rating[:, 1].reshape(batch, leads, -1)


def targets(record: Recording, at: Times, step: float) -> Floats:
    """A row per target, and -1 where the database does not say."""
    y = np.zeros((NOISY + 2, FRAMES), np.float32)
    rhythm = rhythm_at(record, at)
    y[VF] = np.isin(rhythm, ["VF", "VFL", "VFIB"])
    y[AF] = np.isin(rhythm, ["AFIB", "AFL"])
    y[FLUTTER] = np.where(y[AF] > 0, rhythm == "AFL", -1)
    y[BEAT] = y[CLASS] = -1
    if len(record.beats) > 1:
        after = np.clip(np.searchsorted(record.beats, at), 1, len(record.beats) - 1)
        nearest = after - (at - record.beats[after - 1] < record.beats[after] - at)
        on_beat = np.abs(record.beats[nearest] - at) <= 0.05 * INPUT_RATE * step
        marked = (at > record.beats[0] - 0.2 * RATE) & (at < record.beats[-1] + 0.2 * RATE) & (y[VF] == 0)
        y[BEAT] = np.where(marked, on_beat, -1)
        y[CLASS] = np.where(on_beat & marked, record.classes[nearest], -1)
    if record.database == "svdb":  # It has no rhythm labels, but a beat labelled S rules fibrillation out.
        y[AF] = 0 if (y[CLASS] == 1).any() else -1
    elif record.database == "cudb":
        y[CLASS] = y[AF] = -1
    elif record.database == "vfdb":
        y[AF] = -1
        y[BEAT] = np.where(
            (rhythm == "ASYS") & (np.abs(record.leads.take(at.astype(int), 1, mode="clip")).max() < 0.3), 0, -1
        )
        y[NO_ECG] = np.where(rhythm == "NOISE", -1, 0)
        # It marks no beats, but any beat in a tachycardia is V. Beats take about every fifth frame.
        y[CLASS, ::5] = np.where(rhythm[::5] == "VT", WIDE, -1)
    elif record.database == "mimic_perform_af":
        y[AF] = "non_af" not in record.name
    elif record.database == "ludb":
        y[AF] = "Atrial fl" in record.comments or "Atrial fib" in record.comments
        y[FLUTTER] = np.where(y[AF] > 0, "Atrial fl" in record.comments, -1)
    outside = (at < 0) | (at >= record.leads.shape[1])
    y[:, outside] = -1
    y[BEAT, outside] = 0
    return y


class Examples:
    def __init__(self, records: dict[str, list[Recording]], noise: Noise) -> None:
        self.records, self.noise, self.rng = records, noise, noise.rng
        self.donors = strangers.Donors([r for name in [*CLASSIFIED, "ludb"] for r in records[name]], self.rng)

    def centre(self, record: Recording) -> float:
        """Anywhere, or more often near a rare beat or a change of rhythm."""
        rng = self.rng
        rare = record.beats[record.classes == rng.choice([1, 1, 2, 2, 3])]
        if len(rare) and rng.random() < min(0.5, len(rare) / 40):
            return float(rng.choice(rare) + rng.uniform(-3, 3) * RATE)
        if len(record.rhythms) > 1 and rng.random() < 0.2:
            return float(record.rhythms[rng.integers(1, len(record.rhythms))][0] + rng.uniform(-3, 12) * RATE)
        margin = 0.4 if record.database == "ludb" else 0
        return float(rng.uniform(margin, 1 - margin) * record.leads.shape[1])

    def block_beats(self, x: Floats, y: Floats) -> None:
        """Erase complexes and their T waves, as in heart block; or everything, as in asystole."""
        first = int(self.rng.integers(FRAMES - 20))
        last = first + int(self.rng.integers(20, FRAMES))
        starts = np.flatnonzero(np.diff((y[BEAT] > 0).astype(int)) > 0) + 1
        keep_p = self.rng.random() < 0.6
        for start, following in zip(starts, [*starts[1:], FRAMES + 8], strict=False):
            if first <= start < last and start > 8 and following - start > 20:
                a, b = (start - (1 if keep_p else 8)) * STRIDE, min((following - 7) * STRIDE, SAMPLES - 1)
                x[:, a:b] = np.linspace(x[:, a], x[:, b], b - a).T
                x[:, a:b] += self.rng.normal(0, self.rng.uniform(0, 0.01), (2, b - a))
                y[BEAT, start : b // STRIDE], y[CLASS, start:], y[AF] = 0, -1, -1

    def spoil(self, x: Floats, y: Floats) -> None:
        """Add noise, lose a lead, or lose the ECG altogether."""
        rng, chance = self.rng, self.rng.random()
        added = np.zeros_like(x)
        shared = self.noise.burst(SAMPLES)
        if chance < 0.05:
            level = np.exp(rng.uniform(-2.3, 0.3))
            added = np.stack([self.noise.any(SAMPLES) * shared * level for _ in x])
            x *= 1 - shared
            gone = shared[::STRIDE] > 0.5
            y[BEAT, gone], y[CLASS, gone], y[VF, gone], y[AF, gone], y[NO_ECG, gone] = 0, -1, 0, -1, 1
        elif chance < 0.15:
            x[1] *= 1 - shared
            added[1] = self.noise.any(SAMPLES) * shared * rng.choice([0, 0.02, 0.2, 0.5])
            y[NOISY + 1] = shared[::STRIDE] > 0.5
        elif chance < 0.6:
            level = np.exp(rng.uniform(-3.5, -0.7))
            for lead in added:
                envelope = shared if rng.random() < 0.7 else self.noise.burst(SAMPLES)
                lead += self.noise.any(SAMPLES) * envelope * level * np.exp(rng.uniform(-0.5, 0.5))
        x += added
        y[NOISY:] = np.maximum(y[NOISY:], uniform_filter1d(added**2, INPUT_RATE)[:, ::STRIDE] > 0.1**2)

    def stranger(self, record: Recording, at: Times) -> tuple[Floats, Times]:
        """Two leads from about these places, with the waves of another patient; and the places that were read."""
        rng, reach = self.rng, at[-1] - at[0]
        leads = two_of(len(record.leads), rng)
        near = slice(*np.searchsorted(record.beats, [at[0] - reach / 2, at[-1] + reach / 2]))
        if len(record.beats[near]) < 4 or record.database == "cudb":
            return read_at(record.leads, at)[leads], at
        marks = strangers.landmarks(record.beats[near])
        if rng.random() < 0.8:
            at = strangers.warped(at, marks, np.exp(rng.uniform(-1, 1, 4) * [0.25, 0.25, 0.2, 0.7]))
        x = read_at(record.leads, at)[leads]
        if rng.random() < 0.7:
            x *= [strangers.gains(at, marks, rng) for _ in x]
        if rng.random() < 0.7 and record.database in CLASSIFIED:
            share = rng.uniform(0.2, 1.8, (2, 1))
            places = np.interp(record.beats[near], at, 2 * np.arange(SAMPLES), -1, -1).round().astype(np.int64)
            x += share * self.donors.track(places, record.classes[near], 2 * SAMPLES)[:, ::2]
            x /= np.hypot(1, share)
        return x, at

    def one(self) -> tuple[Floats, Floats]:
        rng = self.rng
        group = self.records[rng.choice(list(SHARES), p=list(SHARES.values()))]
        record = group[rng.integers(len(group))]
        step = RATE / INPUT_RATE * np.exp(rng.uniform(-0.2, 0.2))
        x, at = self.stranger(record, self.centre(record) + step * (np.arange(SAMPLES) - SAMPLES / 2))
        y = targets(record, at.reshape(FRAMES, STRIDE).mean(1), step)
        if rng.random() < 0.7:
            x = np.stack([recoloured(lead, INPUT_RATE, rng) for lead in x])
        if rng.random() < 0.5 and len(record.leads) > 1:
            x = (np.eye(2) + rng.uniform(-0.45, 0.45, (2, 2))).astype(np.float32) @ x
        if rng.random() < 0.06 and (y[VF] <= 0).all():
            self.block_beats(x, y)
        if rng.random() < 0.25:
            x = low_pass(x, rng.uniform(20, 50), INPUT_RATE)
        self.spoil(x, y)
        if rng.random() < 0.3:
            x /= np.array([[max(amplitude(lead, 2 * INPUT_RATE), 0.4)] for lead in x], np.float32)
        x *= rng.choice([-1, 1], (2, 1)) * np.exp(rng.normal(0, 0.35, (2, 1)))
        if rng.random() < 0.2:
            x[1], y[NOISY + 1] = x[0], y[NOISY]
        return squash(x), y


def main() -> None:
    args = network.arguments(__doc__, steps=12000)
    records = {database: load_all(args.data, database, args.hold_out) for database in SHARES}
    for record in (r for group in records.values() for r in group):
        record.leads = low_pass(record.leads, 60, RATE)
    for record in records["ludb"]:  # It labels every beat N, and names the others only in its comments.
        is_paced = "ventricular pacing" in record.comments
        record.classes[:] = -1 if "extrasystole" in record.comments else PACED if is_paced else 0
    examples = Examples(records, Noise(args.data, INPUT_RATE, np.random.default_rng(0)))
    model = BeatNetwork()

    def loss() -> Tensor:
        x, y = (torch.from_numpy(np.stack(p)) for p in zip(*(examples.one() for _ in range(BATCH)), strict=True))
        frames, noisy = model(x)
        weights = {VF: 0.6, AF: 0.15, FLUTTER: 0.03, NO_ECG: 0.4}
        return (
            4 * network.masked_binary(frames[:, 0], y[:, BEAT])
            + 0.7 * network.masked_classes(frames[:, 1:6], y[:, CLASS])
            + 0.1 * network.masked_binary(noisy, y[:, NOISY:])
            + sum(w * network.masked_binary(frames[:, row + 4], y[:, row]) for row, w in weights.items())
        )

    network.fit(model, loss, args.steps, rate=0.01, optimiser=network.with_muon)
    context = model.get_submodule("read.1")
    network.shrink(model.encode[0], [model.encode[1]], 4)
    network.shrink(context.get_submodule("slow"), [context.get_submodule(name) for name in ("slow.1", "back")], 2)
    network.export(model, torch.zeros(1, 2, SAMPLES), [1, 2], ["frames", "noise"], args.out)


if __name__ == "__main__":
    main()
