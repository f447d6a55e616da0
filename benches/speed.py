"""Every figure of docs/performance.md. Needs Linux, GNU time, 4 GB in WORK, and `pip install wfdb sleepecg`."""

import argparse
import itertools
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
DAY_S = 86_400
# Prints the seconds inside the peer, with reading left out.
SLEEPECG = """
import sys, time, sleepecg, wfdb
record = wfdb.rdrecord(sys.argv[1], channels=[0])
began = time.perf_counter()
sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs)
print(time.perf_counter() - began)
"""
LEARNED = ["dilated-cnn", "crnn", "lstm", "unet", "bilstm", "beat-dnn", "fswt-svm"]


def joined(base: Path, sources: list[Path], signal: str, leads: int, rate: int, frame_bytes: int, seconds: int) -> Path:
    """Signal files end to end, as often as it takes."""
    if not base.with_suffix(".hea").exists():
        base.parent.mkdir(parents=True, exist_ok=True)
        left = seconds * rate * frame_bytes
        with base.with_suffix(".dat").open("wb") as out:
            for source in itertools.cycle(sources):
                left -= out.write(source.read_bytes()[:left])
                if left == 0:
                    break
        lines = [f"{base.name}.dat {signal} 0 0 0 ECG{lead + 1}\n" for lead in range(leads)]
        head = f"{base.name} {leads} {rate} {seconds * rate} 08:30:00 02/03/2026\n"
        base.with_suffix(".hea").write_text(head + "".join(lines))
    return base


def timed(*command: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole process."""
    result = subprocess.run(["time", "-f", "%e %M", *map(str, command)], check=True, capture_output=True, text=True)
    seconds, kilobytes = map(float, result.stderr.split()[-2:])
    return (float(result.stdout) if command[0] == sys.executable else seconds), kilobytes / 1000


def report(commands: dict[str, list[object]], rounds: int) -> None:
    """The commands take turns, so that a busy moment weighs on all alike."""
    runs = [[timed(*command) for command in commands.values()] for _ in range(rounds)]
    for name, results in zip(commands, zip(*runs, strict=True), strict=True):
        seconds, megabytes = map(statistics.median, zip(*results, strict=True))
        print(f"{name}: {seconds:.2f} s, {megabytes:.0f} MB", flush=True)


def main() -> None:
    parts = ["day", "large", "many", "models", "window"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder that holds mitdb, nstdb and ptbdb")
    parser.add_argument("work", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    build = ["cargo", "build", "--locked", "--release", "--features", "workbench", "--bins", "--examples"]
    subprocess.run(build, cwd=ROOT, check=True)
    isoline, workbench = ROOT / "target/release/isoline", ROOT / "target/release/examples/workbench"
    mitdb, out = sorted((args.data / "mitdb").glob("*.dat")), args.work / "out"

    def holter(name: str, seconds: int, first: int = 0) -> Path:
        return joined(args.work / name, mitdb[first:] + mitdb[:first], "212 200 11 1024", 2, 360, 3, seconds)

    day, ten_days = holter("day", DAY_S), holter("ten", 10 * DAY_S)
    analyze, detect = [isoline, "analyze", "--out", out], [isoline, "detect", "--out", out, day, "--lead", 0]
    if "day" in args.only:
        noisy = joined(
            args.work / "noisy", sorted((args.data / "nstdb").glob("*.dat")), "212 200 11 0", 2, 360, 3, DAY_S
        )
        commands: dict[str, list[object]] = {
            "SleepECG": [sys.executable, "-c", SLEEPECG, day],
            "detect wavelet": [*detect, "--detector", "wavelet"],
            "analyze": [*analyze, day],
            "analyze, one thread": [*analyze, day, "--threads", 1],
            "analyze, a noisy day": [*analyze, noisy],
        }
        report(commands, 5)
    if "large" in args.only:
        twelve = joined(args.work / "twelve", [args.data / "ptbdb/s0010_re.dat"], "16 2000 16 0", 12, 1000, 24, DAY_S)
        report({"a day, for comparison": [*analyze, day], "ten days": [*analyze, ten_days]}, 3)
        report({"12 leads at 1000 Hz": [*analyze, twelve]}, 1)
    if "many" in args.only:
        for number in range(1000):
            holter(f"many/r{number}", 240, number % len(mitdb))
        report({"1000 records of four minutes": [*analyze, args.work / "many"]}, 1)
    if "models" in args.only:
        report({name: [*detect, "--detector", name] for name in LEARNED[:4]}, 1)
        flags = {name: "--delineator" if name == "bilstm" else "--rhythm" for name in LEARNED[4:]}
        report({name: [*analyze, day, "--lead", 0, flag, name] for name, flag in flags.items()}, 1)
    if "window" in args.only:
        for tool, record in [("review", day), ("review", ten_days), ("window", day), ("window", ten_days)]:
            print(f"\n{tool}, {record.name}", flush=True)
            subprocess.run([workbench, tool, record.with_suffix(".hea")], check=True)
    shutil.rmtree(out, ignore_errors=True)


if __name__ == "__main__":
    main()
