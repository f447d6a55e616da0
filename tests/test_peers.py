"""Isoline against wfdb-python and pyEDFlib, on the real files in ISOLINE_DATA."""

import io
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pyedflib
import pytest
import wfdb

DATA = Path(os.environ["ISOLINE_DATA"])
MILLIVOLTS = {"uV": 1e-3, "V": 1e3}


def isoline(*arguments):
    return subprocess.run([os.environ["ISOLINE"], *map(str, arguments)], check=True, capture_output=True).stdout


def assert_lead(path, lead, expected):
    table = np.genfromtxt(io.BytesIO(isoline("samples", path, "--lead", lead)), delimiter=",", skip_header=1, ndmin=2)
    np.testing.assert_allclose(table[:, 1], expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    "name",
    ["binformats", "flacformats", "mixedsignals", "310derive", "311derive_3", "100_3chan", "a103l", "a103l-no-len"]
    + ["03700181", "test01_00s_skewframe", "multi-segment/041s/041s"],
)
def test_wfdb_samples(name):
    path = DATA / "formats" / "wfdb" / name
    # wfdb-python cannot read format 61, the third signal of binformats.
    leads = [i for i in range(wfdb.rdheader(str(path)).n_sig) if (name, i) != ("binformats", 2)]
    record = wfdb.rdrecord(str(path), smooth_frames=False, channels=leads)
    for lead, values, unit in zip(leads, record.e_p_signal, record.units, strict=True):
        assert_lead(path, lead, values * MILLIVOLTS.get(unit, 1))


@pytest.mark.parametrize("name", ["bittium_faros180.EDF", "test_utf8.edf", "test_generator_datarec_generator_0_5.bdf"])
def test_edf_samples(name):
    path = DATA / "formats" / "edf" / name
    with pyedflib.EdfReader(str(path)) as reader:
        for lead in range(reader.signals_in_file):
            assert_lead(path, lead, reader.readSignal(lead) * MILLIVOLTS.get(reader.getPhysicalDimension(lead), 1))


def test_peers_read_the_exports(tmp_path):
    for extension in ("json", "iso", "wave", "edf"):
        isoline("export", DATA / "mitdb" / "207", "--out", tmp_path / f"207.{extension}")
    ours = json.loads((tmp_path / "207.json").read_text())["annotations"]["beats"]
    beats = [(beat["sample"], beat["label"]) for beat in ours]
    marks = wfdb.rdann(str(tmp_path / "207"), "iso")
    assert [pair for pair in zip(marks.sample, marks.symbol, strict=True) if pair[1] in "NSVF/Q"] == beats
    assert marks.fs == 360 and {"[", "]", "+"} <= set(marks.symbol) and "(VT" in marks.aux_note
    waves = wfdb.rdann(str(tmp_path / "207"), "wave")
    assert set(waves.symbol) == set("(pNt)") and set(waves.chan) == {0, 1}
    with pyedflib.EdfReader(str(tmp_path / "207.edf")) as reader:
        onsets, _, texts = reader.readAnnotations()
    assert [(round(at * 360), text) for at, text in zip(onsets, texts, strict=True) if text in "NSVF/Q"] == beats


def test_a_real_day_of_beats_is_counted_as_wfdb_python_counts_it(tmp_path):
    isoline("analyze", DATA / "ltafdb" / "00", "--beats", "atr", "--out", tmp_path)
    summary = json.loads((tmp_path / "00.json").read_text())
    symbols = wfdb.rdann(str(DATA / "ltafdb" / "00"), "atr").symbol
    assert [summary["classes"][ours] for ours in "NSV"] == [symbols.count(theirs) for theirs in "NAV"]
