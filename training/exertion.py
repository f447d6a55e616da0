"""A real record whose heart speeds up for a while. Its ectopic beats stay, and the experts' labels hold."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from corpus import NORMAL, RATE, Floats, Recording, Times, rhythm_at

# Shares of the record: the rate rises between the first two, and falls between the last two.
CORNERS = [0.2, 0.35, 0.65, 0.8]
# In samples: a complex keeps its pace so long before its beat and after it, and so does a P wave if there is room.
BEFORE, AFTER, P_WAVE = 30, 25, 30
T_END, SHORTEST = 110, 68


def intervals(record: Recording, bpm: int) -> Times:
    """In samples. The sinus rhythm steadies as it speeds up, and an early beat gains less than the others."""
    rr = np.diff(record.beats).astype(np.float64)
    effort, usual = np.interp(np.linspace(0, 1, len(rr)), CORNERS, [0, 1, 1, 0]), np.median(rr)
    is_sinus = (record.classes[1:] == NORMAL) & (record.classes[:-1] == NORMAL)
    is_sinus &= ~np.isin(rhythm_at(record, record.beats[1:] * 1.0), ["AFIB", "AFL"])
    if is_sinus.any():
        smooth = uniform_filter1d(median_filter(rr[is_sinus], 9), 15)
        level = np.interp(np.arange(len(rr)), np.flatnonzero(is_sinus), smooth)
        rr *= (level / rr) ** (0.75 * effort * is_sinus * (np.abs(rr / level - 1) < 0.35))
        rr *= (usual / level) ** (0.6 * effort)
    share = 1 - effort * (1 - 60 / bpm * RATE / usual)
    return np.asarray(np.round(rr * share ** np.where(rr < 0.85 * usual, 0.6, 1)).clip(SHORTEST))


def cycle(old: int, new: int) -> Times:
    """The line between the T wave and the next P wave shrinks most."""
    if old == new or old < SHORTEST:
        return np.linspace(0, old, new, endpoint=False)
    t_end = min(T_END, old - BEFORE - 4)
    p_start = max(t_end + 1, old - BEFORE - P_WAVE)
    new_end = min(AFTER + (t_end - AFTER) * (new / old) ** 0.6, new - BEFORE - 4)
    new_start = min(max(new_end + 1, new - old + p_start), new - BEFORE - 1)
    corners = [0, AFTER, new_end, new_start, new - BEFORE, new], [0, AFTER, t_end, p_start, old - BEFORE, old]
    return np.interp(np.arange(new), *corners)


def exerted(record: Recording, bpm: int) -> tuple[Floats, Times]:
    """Its leads, and the place in the record that each of their samples comes from."""
    beats, every = record.beats, np.arange(record.leads.shape[1], dtype=np.float64)
    lengths = zip(beats[:-1], np.diff(beats), intervals(record, bpm), strict=True)
    cycles = [beat + cycle(old, int(new)) for beat, old, new in lengths]
    places = np.concatenate([every[: beats[0]], *cycles, every[beats[-1] :]])
    return np.array([np.interp(places, every, lead) for lead in record.leads], np.float32), places
