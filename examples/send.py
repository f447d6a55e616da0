"""A sender for `isoline listen`, in the standard library alone. Put your board's readings in place of `sample`.

python examples/send.py 127.0.0.1 7331 [--code CODE] [--seconds 60]
"""

import argparse
import hashlib
import json
import math
import socket
import struct
import time
import uuid

RATE = 250
ROWS = 10  # in each frame


def sample(row: int) -> int:
    """Microvolts: 75 beats a minute."""
    phase = row / RATE % 0.8
    waves = [(120, 0.13, 0.03), (1100, 0.3, 0.015), (-300, 0.33, 0.015), (280, 0.56, 0.06)]
    return round(sum(height * math.exp(-(((phase - at) / width) ** 2)) for height, at, width in waves))


def send(host: str, port: int, code: str, seconds: float) -> None:
    with socket.create_connection((host, port), timeout=10) as link, link.makefile("r") as answers:

        def expect(word: str) -> list[str]:
            line = answers.readline()
            if not line.startswith(word):
                raise SystemExit(line.strip() or "the listener hung up")
            return line.split()

        secret = f"{expect('ISOLINE')[2]}:{code.replace('-', '').upper()}"
        hello = {
            "version": 1,
            "stream": uuid.uuid4().hex,
            "rate_hz": RATE,
            "leads": [{"name": "II", "unit": "mV", "gain": 1000}],
            "proof": hashlib.sha256(secret.encode()).hexdigest(),
        }
        link.sendall(json.dumps(hello).encode() + b"\n")
        expect("OK")
        began = time.monotonic()
        for first in range(0, round(seconds * RATE), ROWS):
            time.sleep(max(began + (first + ROWS) / RATE - time.monotonic(), 0))
            link.sendall(struct.pack(f"<H{ROWS}i", ROWS, *map(sample, range(first, first + ROWS))))
        link.sendall(struct.pack("<H", 0))
        expect("DONE")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("host")
    parser.add_argument("port", type=int)
    parser.add_argument("--code", default="")
    parser.add_argument("--seconds", type=float, default=60)
    send(**vars(parser.parse_args()))
