"""Isoline beside other processes: senders and listeners, and the Python examples."""

import json
import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import onnx
import pytest
import wfdb
from scipy.signal import resample_poly

DATA = Path(os.environ["ISOLINE_DATA"])
ISOLINE = os.environ["ISOLINE"]
EXAMPLES = Path(__file__).parents[1] / "examples"


def isoline(*arguments):
    return subprocess.run([ISOLINE, *map(str, arguments)], capture_output=True, text=True, timeout=120)


@pytest.fixture
def listener(tmp_path):
    command = [ISOLINE, "listen", "127.0.0.1:0", "--headless", "--out", tmp_path, "--code", "TEST-CODE"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        yield process, process.stderr.readline().split()[2].rstrip(",")
        process.kill()


def recorded(folder):
    (header,) = folder.glob("*.hea")
    return wfdb.rdrecord(str(header.with_suffix("")))


def test_mitdb_101_arrives_sample_for_sample(tmp_path, listener):
    process, address = listener
    assert (
        isoline("send", DATA / "mitdb" / "101", "--to", address, "--speed", 1e4, "--code", "testcode").returncode == 0
    )
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    got, sent = recorded(tmp_path), wfdb.rdrecord(str(DATA / "mitdb" / "101"))
    assert (got.fs, got.sig_name, got.units) == (sent.fs, sent.sig_name, sent.units)
    np.testing.assert_array_equal(got.p_signal, sent.p_signal)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_listener_ended_midway_leaves_a_record(tmp_path, listener, ending):
    process, address = listener
    command = [ISOLINE, "send", DATA / "mitdb" / "101", "--to", address, "--speed", "5", "--code", "testcode"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as sender:
        while sum(file.stat().st_size for file in tmp_path.glob("*.dat")) < 8 * 1000 and sender.poll() is None:
            time.sleep(0.02)
        process.send_signal(ending)
        assert process.wait(60) == (0 if ending == signal.SIGINT else -ending)
        sender.kill()
    got = recorded(tmp_path).p_signal
    assert len(got) >= 1000
    np.testing.assert_array_equal(got, wfdb.rdrecord(str(DATA / "mitdb" / "101"), sampto=len(got)).p_signal)
    assert json.loads(isoline("info", *tmp_path.glob("*.hea"), "--json").stdout)["start"]


def test_the_example_sender(tmp_path, listener):
    command = [sys.executable, EXAMPLES / "send.py", *listener[1].split(":"), "--seconds", "1.2"]
    assert "pairing code" in subprocess.run(command, capture_output=True, text=True, timeout=60).stderr
    subprocess.run([*command, "--code", "test-code"], check=True, timeout=60)
    sample = runpy.run_path(str(EXAMPLES / "send.py"))["sample"]
    np.testing.assert_array_equal(recorded(tmp_path).p_signal[:, 0], [sample(row) / 1000 for row in range(300)])


def test_the_example_model_runs_beside_the_others(tmp_path):
    model = tmp_path / "steep.onnx"
    subprocess.run([sys.executable, EXAMPLES / "export_model.py", model], check=True)
    table = isoline("compare", DATA / "mitdb" / "101", "--detector", "elgendi", "--model", model, "--json").stdout
    gross = json.loads(table)["gross"]
    assert [row["method"] for row in gross] == ["elgendi", "steep.onnx"] and min(gross[1]["se"], gross[1]["ppv"]) > 98
    assert isoline("analyze", DATA / "mitdb" / "101", "--model", model, "--out", tmp_path).returncode == 0
    assert "steep.onnx" in json.loads((tmp_path / "101.json").read_text())["analysis"]


@pytest.mark.parametrize(
    ("old", "new", "properties", "message"),
    [
        ("", "", {}, "must give rate_hz"),
        ("", "", {"rate_hz": "200", "scaling": "z"}, "scaling must be"),
        ("1, 2000]", "1, 20]", {"rate_hz": "200"}, "window of 20 samples"),
        ("1, 2000]", "2, 2000]", {"rate_hz": "200"}, "not [any, 2, 2000]"),
        ("1, 2000]", "1, length]", {"rate_hz": "200"}, "must give window_s"),
        ("Sigmoid", "Identity", {"rate_hz": "200"}, "end it with a sigmoid"),
        ("strides = [4]", "strides = [400]", {"rate_hz": "200"}, "gives 5 values"),
        ("Sigmoid", "Unheard", {"rate_hz": "200"}, "Unheard"),
    ],
)
def test_a_model_that_does_not_fit_is_told_how(tmp_path, old, new, properties, message):
    model = onnx.parser.parse_model(runpy.run_path(str(EXAMPLES / "export_model.py"))["GRAPH"].replace(old, new))
    onnx.helper.set_model_props(model, properties)
    onnx.save(model, tmp_path / "odd.onnx")
    result = isoline("detect", DATA / "mitdb" / "101", "--model", tmp_path / "odd.onnx", "--out", tmp_path)
    assert result.returncode == 1 and "odd.onnx: this model does not fit" in result.stderr and message in result.stderr


@pytest.mark.parametrize(("method", "most_error"), [("auto", 1.2), ("fft", 2.3), ("peaks", 2.2)])
def test_pulse_against_the_oximeters(method, most_error):
    errors = []
    for table in sorted((DATA / "pulse").glob("*.rgb.csv")):
        lines = Path(str(table).replace("rgb", "reference")).read_text(encoding="utf-8-sig").splitlines()
        truth = np.nanmedian(np.genfromtxt(lines[1:-1], delimiter=",", usecols=(6, 7, 9, 10)), axis=1)
        minutes = json.loads(isoline("pulse", table, "--fps", 30, "--method", method, "--json").stdout)["minutes"]
        for minute in minutes[: min(len(truth) // 60, len(minutes) - 1)]:
            errors.append(100 * abs((minute["bpm"] or np.nan) / truth[minute["start_s"] :][:60].mean() - 1))
    print(f"{method}: {np.nanmean(errors):.2f} % over {np.isfinite(errors).sum()} of {len(errors)} minutes")
    assert np.nanmean(errors) < most_error and np.isfinite(errors).mean() >= 0.95


def test_pulse_in_atrial_fibrillation_against_the_ecg(tmp_path):
    errors = []
    for header in sorted((DATA / "mimic_perform_af").glob("mimic_perform_af_*.hea")):
        record = wfdb.rdrecord(header.with_suffix(""))
        wave = np.nan_to_num(record.p_signal[:, 0] - np.nanmean(record.p_signal[:, 0]))
        assert record.sig_name[0].startswith("PPG")
        frames = [220, 60, 20] - np.outer(resample_poly(wave / wave.std(), 30, int(record.fs)), [1, 1, 0])
        np.savetxt(tmp_path / "frames.csv", frames, "%.4f", ",", header="R,G,B", comments="")
        minutes = json.loads(isoline("pulse", tmp_path / "frames.csv", "--fps", 30, "--json").stdout)["minutes"]
        assert isoline("detect", header, "--out", tmp_path).returncode == 0
        beats = wfdb.rdann(str(tmp_path / header.stem), "qrs").sample / record.fs
        for minute in minutes:
            truth = 60 / np.diff(beats[beats // 60 == minute["start_s"] // 60]).mean()
            errors.append(100 * abs((minute["bpm"] or np.nan) / truth - 1))
    print(f"{np.nanmean(errors):.2f} % over {np.isfinite(errors).sum()} of {len(errors)} minutes")
    assert np.nanmean(errors) < 3.4 and np.isfinite(errors).mean() >= 0.95
