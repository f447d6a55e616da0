"""Train `fswt-svm`: a Gaussian-kernel SVM on each beat's frequency slice wavelet transform, tuned by Bayesian search.

The file is little-endian 32-bit floats: the bias; the mean of each feature; its factor; and then for each support
vector its weight and its features.
"""

import zlib
from collections.abc import Callable

import numpy as np
from scipy.stats import norm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.metrics import balanced_accuracy_score
from sklearn.svm import SVC

import network
from atrial_data import Stretch, stretches
from corpus import RATE, Floats, Ints

SIZE, BEFORE = 256, 150
SLICES = 2 * 1.25 ** np.arange(12)
# The picture has a column for every HOP samples.
HOP = 8
# The sliding window, in slices and in columns, and its stride in each.
WINDOW, STRIDE = (2, 4), (2, 2)
# Beats on each side whose pictures are averaged, and whose intervals are summed up.
NEIGHBOURS, REACH = 3, 8
INTERVAL_FEATURES = 6
# The decimal logarithms of the penalty, of the kernel's gamma, and of the weight of the interval features.
LOW, HIGH = np.array([-0.5, -3.3, 0.0]), np.array([1.5, -1.7, 0.8])


def pictures(lead: Floats, beats: Ints) -> Floats:
    """The modulus of the transform, (beats, slices, columns), of each beat averaged with its neighbours."""
    cuts = lead.take(beats[:, None] + np.arange(SIZE) - BEFORE, mode="clip")
    near = np.abs(np.arange(len(beats))[:, None] - np.arange(len(beats))) <= NEIGHBOURS
    spectra = np.fft.fft(near @ cuts / near.sum(1, keepdims=True))
    hertz = np.fft.fftfreq(SIZE, 1 / RATE)
    slices = np.exp(-0.5 * ((hertz - SLICES[:, None]) / (0.5 * SLICES[:, None] + 1)) ** 2) * (hertz > 0)
    return np.abs(np.fft.ifft(spectra[:, None] * slices)[:, :, ::HOP]).astype(np.float32)


def features(lead: Floats, beats: Ints, logs: Floats) -> Floats:
    """A row for each beat: its flattened picture, and how irregular the intervals around it are."""
    windows = np.lib.stride_tricks.sliding_window_view(pictures(lead, beats), WINDOW, (1, 2))
    flat = np.log(windows[:, :: STRIDE[0], :: STRIDE[1]].mean((3, 4)).reshape(len(beats), -1) + 0.003)
    around = logs.take(np.arange(len(beats))[:, None] + np.arange(-REACH, REACH + 1), mode="clip")
    steps = [np.abs(around[:, lag:] - around[:, :-lag]) for lag in (1, 2, 3)]
    apart = np.abs(around[:, :, None] - around[:, None])
    summary = [np.tanh(12 * values).mean(1) for values in (*steps, apart.reshape(len(beats), -1))]
    return np.column_stack([flat, *summary, np.tanh(40 * steps[0]).mean(1), around.mean(1)]).astype(np.float32)


def search(score: Callable[[Floats], float], rounds: int, rng: np.random.Generator) -> Floats:
    """Each round tries the place in the unit cube where a Gaussian process expects the most improvement."""
    tried = list(rng.random((5, len(LOW))))
    scores = [score(place) for place in tried]
    for _ in range(rounds):
        process = GaussianProcessRegressor(Matern(0.5, "fixed", 2.5), alpha=0.01, normalize_y=True).fit(tried, scores)
        places = rng.random((2000, len(LOW)))
        mean, spread = process.predict(places, return_std=True)
        gain = (mean - max(scores)) / (spread + 1e-9)
        tried.append(places[np.argmax(spread * (gain * norm.cdf(gain) + norm.pdf(gain)))])
        scores.append(score(tried[-1]))
    print(f"best balanced accuracy {max(scores):.3f}")
    return np.asarray(tried[int(np.argmax(scores))], np.float32)


def one_beat(stretch: Stretch, rng: np.random.Generator) -> tuple[Floats, float, int]:
    """The features and label of one beat, and the half of the patients that it belongs to."""
    beats, logs, af = stretch.usual()
    middle = int(rng.integers(REACH, max(len(beats) - REACH, REACH + 1)))
    near = slice(middle - REACH, middle + REACH + 1)
    return features(stretch.lead, beats[near], logs[near])[REACH], af[middle], zlib.crc32(stretch.patient.encode()) % 2


def main() -> None:
    args = network.arguments(__doc__, steps=12)
    rng = np.random.default_rng(0)
    beats = [one_beat(stretch, rng) for stretch in stretches(args.data, args.hold_out, 9000, real_rhythms=False)]
    x, y, half = (np.array(part) for part in zip(*(beat for beat in beats if beat[1] >= 0), strict=True))
    mean, spread = x.mean(0), x.std(0)

    def fitted(place: Floats, chosen: Ints) -> tuple[SVC, Floats]:
        penalty, gamma, weight = 10 ** (LOW + place * (HIGH - LOW))
        factors = np.sqrt(gamma) / spread * np.where(np.arange(len(mean)) < len(mean) - INTERVAL_FEATURES, 1, weight)
        return SVC(C=penalty, gamma=1).fit((x[chosen] - mean) * factors, y[chosen]), factors

    def score(place: Floats) -> float:
        machine, factors = fitted(place, np.flatnonzero(half == 0))
        return float(balanced_accuracy_score(y[half == 1], machine.predict((x[half == 1] - mean) * factors)))

    machine, factors = fitted(search(score, args.steps, rng), np.arange(len(y)))
    vectors = np.column_stack([machine.dual_coef_[0], machine.support_vectors_])
    args.out.parent.mkdir(parents=True, exist_ok=True)
    np.concatenate([machine.intercept_, mean, factors, vectors.ravel()]).astype("<f4").tofile(args.out)


if __name__ == "__main__":
    main()
