"""Isoline against wfdb-python, pyEDFlib and pydicom, on the real files in ISOLINE_DATA."""

import io
import json
import os
import resource
import subprocess
from pathlib import Path

import numpy as np
import pydicom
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


def table_of(path):
    return np.genfromtxt(io.BytesIO(isoline("samples", path)), delimiter=",", names=True)


def test_one_recording_in_three_formats_equals_pydicom():
    path = DATA / "formats" / "dicom" / "Example.dcm"
    dicom = table_of(path)
    expected = pydicom.dcmread(path).waveform_array(0) / 1000
    np.testing.assert_allclose([dicom[name] for name in dicom.dtype.names[1:]], expected.T, atol=1e-6)
    for other in ("scp/Example.scp", "aecg/Example aECG.xml"):
        table = table_of(DATA / "formats" / other)
        for name in dicom.dtype.names:
            np.testing.assert_allclose(table[name], dicom[name], atol=1e-6, err_msg=f"{other} {name}")


@pytest.mark.parametrize("name", ["muse/example1.xml", "scp/ECG_20070321_110542_ANON000004.SCP"])
def test_eight_stored_leads_become_twelve(name):
    table = table_of(DATA / "formats" / name)
    assert len(table.dtype.names) == 13 and 0.3 < np.ptp(table["II"]) < 5
    np.testing.assert_allclose(table["III"], table["II"] - table["I"], atol=1e-6)


def test_rdsamp_output_equals_its_record():
    table = table_of(DATA / "formats" / "csv" / "physionet_rdsamp_s0010_re_first5s.csv")
    record = wfdb.rdrecord(str(DATA / "ptbdb" / "s0010_re"), sampto=len(table))
    np.testing.assert_allclose([table[name] for name in record.sig_name], record.p_signal.T, atol=0.00051)
    assert table["time_s"][1000] == 1


def test_peers_read_an_extracted_stretch(tmp_path):
    for extension in ("hea", "edf"):
        isoline("extract", DATA / "mitdb" / "208", "--from", 10, "--to", 20, "--out", tmp_path / f"part.{extension}")
    expected = wfdb.rdrecord(str(DATA / "mitdb" / "208"), sampfrom=3600, sampto=7200).p_signal
    np.testing.assert_allclose(wfdb.rdrecord(str(tmp_path / "part")).p_signal, expected, atol=1e-4)
    with pyedflib.EdfReader(str(tmp_path / "part.edf")) as reader:
        np.testing.assert_allclose(reader.readSignal(1), expected[:, 1], atol=1e-4)
        assert (
            list(reader.readAnnotations()[2]).count("V")
            == wfdb.rdann(str(tmp_path / "part"), "iso").symbol.count("V")
            > 0
        )


@pytest.mark.parametrize(("name", "expected"), [("binformats", "record-1f.gz"), ("flacformats", "record-flac.gz")])
def test_samples_equal_those_of_the_wfdb_tools(name, expected):
    folder = DATA / "formats" / "wfdb"
    for lead, column in enumerate(np.loadtxt(folder / "expected" / expected).T):
        assert_lead(folder / name, lead, column / 200)


def test_skew_and_frames_equal_those_of_the_wfdb_tools():
    folder = DATA / "formats" / "wfdb"
    header = wfdb.rdheader(str(folder / "test01_00s_skewframe"))
    table, expected = table_of(folder / "test01_00s_skewframe"), np.loadtxt(folder / "expected" / "record-4a")
    for lead, name in enumerate(table.dtype.names[1:]):
        # The tools print one value for each frame: the mean of its samples, in whole counts.
        counts = table[name].reshape(-1, max(header.samps_per_frame)).mean(1) * header.adc_gain[lead]
        np.testing.assert_allclose(counts[: len(expected)], expected[:, lead], atol=0.51)


@pytest.mark.parametrize(
    ("sample", "at", "size"),
    [("edf/test_utf8.edf", 236, 8), ("edf/test_utf8.edf", 252, 4), ("edf/test_utf8.edf", 688, 8)]
    + [("ishne/ECG_P28.01.ecg", 10, 16), ("scp/Example.scp", 10, 4), ("dicom/Example.dcm", 154, 4)],
)
def test_no_header_asks_for_more_than_its_file_holds(tmp_path, sample, at, size):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (100 << 20, 100 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (5, 5))

    content = bytearray((DATA / "formats" / sample).read_bytes())
    content[at : at + size] = b"9" * size
    (tmp_path / "file").write_bytes(content)
    command = [os.environ["ISOLINE"], "samples", tmp_path / "file", "--to", "1", "--threads", "1"]
    result = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True)
    assert result.returncode in (0, 1) and f"{tmp_path}/file: " in result.stderr, result.stderr
