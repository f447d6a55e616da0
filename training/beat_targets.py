"""What the beat network should answer for a window of a record, as far as its database says."""

import numpy as np

from corpus import FIBRILLATION, RATE, WIDE, Floats, Ints, Recording, Times, rhythm_at

INPUT_RATE = 125
SAMPLES = 1536
STRIDE = 4
FRAMES = SAMPLES // STRIDE
BEAT, CLASS, VF, AF, FLUTTER, NO_ECG, NOISY = range(7)
# A beat takes the frames within this many seconds.
BEAT_S = 0.05


def targets(record: Recording, at: Times, step: float) -> Floats:
    """A row per target, and -1 where the database does not say."""
    y = np.zeros((NOISY + 2, FRAMES), np.float32)
    rhythm = rhythm_at(record, at)
    y[VF] = np.isin(rhythm, FIBRILLATION)
    y[AF] = np.isin(rhythm, ["AFIB", "AFL"])
    y[FLUTTER] = rhythm == "AFL"
    y[BEAT] = y[CLASS] = -1
    if len(record.beats) > 1:
        after = np.clip(np.searchsorted(record.beats, at), 1, len(record.beats) - 1)
        nearest = after - (at - record.beats[after - 1] < record.beats[after] - at)
        on_beat = np.abs(record.beats[nearest] - at) <= BEAT_S * INPUT_RATE * step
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
        y[FLUTTER] = "Atrial fl" in record.comments
    y[FLUTTER, y[AF] < 0] = -1
    outside = (at < 0) | (at >= record.leads.shape[1])
    y[:, outside] = -1
    y[BEAT, outside] = 0
    return y


def beat_starts(y: Floats) -> Ints:
    """The first frame of each beat in these targets."""
    return np.asarray(np.flatnonzero(np.diff((y[BEAT] > 0).astype(int)) > 0) + 1)
