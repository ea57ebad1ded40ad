"""Killing a recorder at a random moment, and accounting for every byte afterwards."""

import random
import time
from dataclasses import dataclass

from firmware_bridge.simulation.instruments import SimulatedInstruments
from storage.job.crew import set_setting
from storage.job.entries import read_log
from storage.job.file import Job
from storage.job.journal import read_bytes, read_sources
from tests.rig import recorder


@dataclass
class Aftermath:
    integrity: str
    is_prefix: bool
    committed_bytes_lost: int
    entries_lost: int
    #: The age, at the kill, of the oldest byte that was sent and is not in the job.
    oldest_unsaved_s: float


def kill_once(path, seed):
    """Stream at 20 Hz into a real recorder while the crew makes entries, and kill it with SIGKILL."""
    draw = random.Random(seed)
    with Job(path, create=True) as job:
        known = len(read_sources(job))

    def saved(job):
        return b"".join(data for source in read_sources(job)[known:] for data in read_bytes(job, source))

    with (
        SimulatedInstruments(seed, multi_constellation=True) as instruments,
        recorder(path, "--gnss", instruments.gnss.port) as process,
        Job(path) as job,
    ):
        entries = len(read_log(job).entries)
        sent, sent_at, committed = b"", [], 0
        kill_at = time.monotonic() + draw.uniform(0.0, 0.8)
        while time.monotonic() < kill_at:
            data = instruments.epochs(1, 0.05)
            sent += data[: instruments.gnss.write(data)]
            sent_at.append((len(sent), time.monotonic()))
            if draw.random() < 0.2:
                set_setting(job, "radius_m", str(draw.uniform(1, 1e4)))
                entries += 1
            committed = len(saved(job))
            time.sleep(max(0.0, min(0.05, kill_at - time.monotonic())))
        process.kill()
        killed_at = time.monotonic()
        process.wait()
    with Job(path) as job:
        kept = saved(job)
        return Aftermath(
            job.connection.execute("PRAGMA integrity_check").fetchone()[0],
            sent.startswith(kept),
            max(0, committed - len(kept)),
            entries - len(read_log(job).entries),
            next((killed_at - at for count, at in sent_at if count > len(kept)), 0.0),
        )
