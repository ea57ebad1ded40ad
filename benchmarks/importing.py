"""A whole `xieta import` (journal, decode, commit) beside `gpsdecode` merely decoding. Simulated logs.

python -m benchmarks.importing
"""

import tempfile
from pathlib import Path

from benchmarks.processes import run
from firmware_bridge.simulation.instruments import SimulatedInstruments
from tests.rig import XIETA

RATE_HZ = 5


def write_log(path, hours, *, multi_constellation=False, only=b""):
    instruments = SimulatedInstruments(multi_constellation=multi_constellation)
    with path.open("wb") as file:
        for _ in range(hours * 60):
            lines = instruments.epochs(60 * RATE_HZ, 1 / RATE_HZ).splitlines(keepends=True)
            file.writelines(line for line in lines if only in line)


def imported(log):
    job = log.with_suffix(".xieta")
    cost = run([*XIETA, "import", job, log, "--station", "TS", "--antenna-height", "1.8"])
    job.unlink()
    return cost


def decoded(log):
    with log.open("rb") as file:
        return run(["gpsdecode"], stdin=file)


def compare(log, label, repeats=3):
    pairs = [(imported(log), decoded(log)) for _ in range(repeats)]
    ours, theirs = (min(costs) for costs in zip(*pairs, strict=True))
    print(
        f"{label}, {log.stat().st_size / 1e6:.0f} MB: import {ours.wall_s:.2f} s and {ours.peak_mb:.0f} MB, "
        f"gpsdecode {theirs.wall_s:.2f} s, ratio {ours.wall_s / theirs.wall_s:.2f}",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.nmea")
        write_log(log, 8, multi_constellation=True)
        compare(log, "8 h, four constellations")
        write_log(log, 8, only=b"GGA")
        compare(log, "8 h, GGA alone")
        write_log(log, 8)
        compare(log, "8 h, RMC GGA GSA GST")
        write_log(log, 80)
        compare(log, "80 h, RMC GGA GSA GST", repeats=1)
