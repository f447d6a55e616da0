"""The label of each sample of a lead, from the experts' marks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from corpus import CLASS_OF, RATE, Floats, Ints, load_all, read_marks, rhythm_at

# The four classes, and what a sample can be known as where it was not fully marked.
NONE, P, QRS, T, T_OR_NONE, NOT_P, UNKNOWN = 0, 1, 2, 3, 4, 5, -1


@dataclass
class Labelled:
    lead: Floats
    labels: Ints
    known: Ints


def labels_of(marks: list[tuple[int, str, str]], length: int) -> Ints:
    """A label per sample. The QT Database marks only some beats, and seldom the onset of T."""
    labels = np.full(length, UNKNOWN, np.int64)
    previous_end, previous_kind = -length, NONE
    for i, (at, symbol, _) in enumerate(marks):
        kind = {"p": P, "t": T}.get(symbol, QRS if symbol in CLASS_OF else NONE)
        if kind == NONE or i + 1 == len(marks) or marks[i + 1][1] != ")":
            continue
        has_onset = i > 0 and marks[i - 1][1] == "("
        onset, end = marks[i - 1][0] if has_onset else at, marks[i + 1][0]
        follows = onset - previous_end < 0.9 * RATE and not (previous_kind == QRS and kind != T)
        gap = previous_end if follows else max(onset - (25 if kind == P else 5), previous_end, 0)
        labels[gap:onset] = NONE if has_onset else T_OR_NONE if kind == T else UNKNOWN
        labels[onset:end] = kind
        labels[end : end + (20 if kind == T else 3)] = NONE
        previous_end, previous_kind = end, kind
    return labels


def load_leads(data: Path, database: str, held_out: int | None) -> list[Labelled]:
    result = []
    for record in load_all(data, database, held_out):
        base = data / database / record.name
        rate = wfdb.rdheader(str(base)).fs
        for lead, name in zip(record.leads, record.lead_names, strict=True):
            labels = labels_of(read_marks(base, "q1c" if database == "qtdb" else name, rate), len(lead))
            if (labels >= 0).any():
                result.append(Labelled(lead, labels, np.flatnonzero(labels >= 0)))
    return result


def fibrillating_leads(data: Path, held_out: int | None) -> list[Labelled]:
    """Leads with atrial fibrillation and no wave marks. All that is known there is that no sample lies in a P wave."""
    result = []
    for database in ("mitdb", "cpsc2021", "vfdb", "mimic_perform_af"):
        for record in load_all(data, database, held_out):
            in_af = rhythm_at(record, np.arange(record.leads.shape[1], dtype=np.float64)) == "AFIB"
            in_af |= database == "mimic_perform_af" and "non_af" not in record.name
            if in_af.sum() > 30 * RATE:
                labels, known = np.where(in_af, NOT_P, UNKNOWN), np.flatnonzero(in_af)
                result += [Labelled(lead, labels, known) for lead in record.leads]
    return result
