"""Labelled leads with other atria. Nearly every beat that the experts marked has a P wave at a usual distance, so a
network that sees only those marks one wherever it is due."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from augment import read_at
from corpus import RATE, Floats, Ints
from splice import atrial_waves
from wave_labels import NONE, QRS, UNKNOWN, Labelled, P

REACH = 3 * RATE
ATRIA = {"AFIB": 0.33, "AFL": 0.07, "silent": 0.08, "slow": 0.24, "delayed": 0.28}
# A P wave reaches this many samples past its marks.
SKIRT = 5


def runs_of(labels: Ints, label: int) -> Ints:
    """The first sample of each, and the one after its last. None touches an end."""
    runs = np.flatnonzero(np.diff(labels == label, prepend=False, append=False)).reshape(-1, 2)
    return runs[(runs[:, 0] > SKIRT) & (runs[:, 1] < len(labels) - SKIRT)]


def erase_p_waves(lead: Floats, labels: Ints, smooth: Floats) -> None:
    for onset, end in runs_of(labels, P):
        first, last = onset - SKIRT, end + int((labels[end : end + SKIRT] == NONE).sum()) // 2
        lead[first:last] -= smooth[first:last] - np.linspace(smooth[first], smooth[last - 1], last - first)
        labels[onset:end] = NONE


def lengthened(lead: Floats, labels: Ints, smooth: Floats, gaps: list[tuple[int, int, float]]) -> tuple[Floats, Ints]:
    """Each gap is its first sample, the one after its last, and the seconds that it gains. Its noise keeps its pace."""
    lasting, is_inside = np.ones(len(lead)), np.zeros(len(lead), bool)
    for first, last, seconds in gaps:
        lasting[first:last] += seconds * RATE / (last - first)
        is_inside[first:last] = True
    at = np.interp(np.arange(lasting.sum() - 2), lasting.cumsum() - lasting, np.arange(len(lead)))
    nearest = at.round().astype(np.int64)
    longer, stretched = read_at(lead, at), is_inside[nearest]
    longer[stretched] = read_at(smooth, at[stretched]) + np.resize((lead - smooth)[labels == NONE], stretched.sum())
    return longer, labels[nearest]


def with_other_atria(source: Labelled, rng: np.random.Generator) -> Labelled:
    """A few seconds of the lead with no P waves, with fibrillation or flutter, or with longer gaps around them."""
    middle = rng.choice(source.known)
    near = slice(max(middle - REACH, 0), middle + REACH)
    lead, labels = source.lead[near].copy(), source.labels[near].copy()
    atria, gaps = rng.choice(list(ATRIA), p=list(ATRIA.values())), []
    rest, delay = rng.uniform(0, 0.9) * rng.random() ** (atria != "slow"), rng.uniform(0.02, 0.3)
    wanders = rng.choice([0, 0.7])
    for first, last in runs_of(labels, NONE):
        if atria == "delayed" and labels[first - 1] == P and labels[last] == QRS and last - first > SKIRT:
            gaps.append((first + 1, last - 2, delay * (1 - wanders * rng.random())))
        elif labels[first - 1] != QRS and labels[last] == P and last - first > 3 * SKIRT:
            uneven = rng.uniform(0, 2) if atria == "AFIB" else 1
            gaps.append(((first + last) // 2, last - SKIRT, rest * uneven))
    if atria not in ("slow", "delayed"):
        erase_p_waves(lead, labels, gaussian_filter1d(lead, 1.5))
    lead, labels = lengthened(lead, labels, gaussian_filter1d(lead, 2.5), gaps)
    if atria in ("AFIB", "AFL"):
        lead += atrial_waves(atria, len(lead), rng.uniform(0.18, 0.26), rng)[0]
    labels[[0, -1]] = UNKNOWN
    known = np.flatnonzero(labels != UNKNOWN)
    return Labelled(lead, labels, known[len(known) // 3 : len(known) - len(known) // 3])
