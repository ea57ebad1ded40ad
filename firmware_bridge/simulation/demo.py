"""The demonstration: a simulated crew surveys the invented site through real ports and a real recorder."""

import subprocess
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from firmware_bridge.recording.control import recorder_command, set_ports
from firmware_bridge.recording.state import Instrument, read_state
from firmware_bridge.simulation.instruments import POLE_HEIGHT_M, SimulatedInstruments, send_all
from firmware_bridge.simulation.site import TEST_STATION
from processor.errors import XietaError
from processor.levelling.book import end_line
from storage.job import crew
from storage.job.entries import read_log
from storage.job.file import Job
from storage.job.journal import read_sources

#: At this station the crew writes down an antenna height that is 0.20 m too great.
BLUNDER_STATION = "E"
_WRONG_HEIGHT_M = POLE_HEIGHT_M + 0.2
_OCCUPATION_S = 900
_PATIENCE_S = 60.0


@dataclass(frozen=True)
class Scene:
    """What the crew is doing, and the page of the screen that shows it best."""

    page: Literal["occupy", "level", "network", "checks", "day"]
    words: str


class Demo:
    """As a context manager it makes the job, opens the ports and starts the recorder; `play` then surveys.

    The result depends on the seed alone. `pace` 1 takes about a minute, and 0 waits for nothing but the
    recorder. Another thread may read `scene`, clear and set `playing` to pause, and call `stop`.
    """

    def __init__(self, job_path: Path, seed: int = 0, pace: float = 1.0) -> None:
        self.job_path = job_path
        self.scene = Scene("occupy", "Connecting the simulated instruments.")
        self.playing = threading.Event()
        self.playing.set()
        self.instruments = SimulatedInstruments(seed)
        self._pace = pace
        self._stopped = threading.Event()
        self._sent: Counter[str] = Counter()

    def __enter__(self) -> Self:
        with ExitStack() as stack, Job(self.job_path, create=True) as job:
            if read_sources(job) or read_log(job).entries:
                raise XietaError(
                    "this job is not empty, and simulated data must not mix with real",
                    where=str(self.job_path),
                    advice="Name a new file.",
                )
            stack.enter_context(self.instruments)
            with job.transaction():
                crew.set_setting(job, "simulated", "true")
                crew.set_setting(job, "terrain", "flat")
                set_ports(
                    job, {"gnss_port": self.instruments.gnss.port, "level_port": self.instruments.level.port}
                )
            # Leaving this context closes the recorder's input, which stops it even if we are killed.
            self._recorder = stack.enter_context(
                subprocess.Popen(
                    recorder_command(job, "--until-input-ends"),
                    stdin=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
            )
            self._opened = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def play(self) -> None:
        """Do the whole survey, in the calling thread."""
        with Job(self.job_path) as job:
            for seconds in self._day(job):
                self._stopped.wait(seconds * self._pace)
                self.playing.wait()
                if self._stopped.is_set():
                    return

    def stop(self) -> None:
        """Make `play` return at its next step."""
        self._stopped.set()
        self.playing.set()

    def _day(self, job: Job) -> Iterator[float]:
        """Each step gives the seconds for which a viewer should see it."""
        self._settle(job)
        keys = {}
        for name in self.instruments.site.marks:
            if name != TEST_STATION:
                yield from self._level(job, TEST_STATION, name, 2.0)
            height_m = _WRONG_HEIGHT_M if name == BLUNDER_STATION else POLE_HEIGHT_M
            self.scene = Scene("occupy", f"Occupying {name} for {_OCCUPATION_S // 60} simulated minutes.")
            self.instruments.stand_on(name)
            keys[name] = crew.begin_occupation(job, name, height_m).key
            for _ in range(15):
                self._send("gnss", self.instruments.epochs(_OCCUPATION_S // 15))
                yield 0.2
            self._settle(job)
            crew.end_occupation(job)
            if name != TEST_STATION:
                yield from self._level(job, name, TEST_STATION, 1.0)
                self.scene = Scene("network", f"The baseline to {name} is complete.")
                yield 2.0
        self.scene = Scene(
            "checks", f"{BLUNDER_STATION} does not fit the others. The crew looks at the pole again."
        )
        yield 5.0
        reason = f"written as {_WRONG_HEIGHT_M:.3f} m, but the pole was at {POLE_HEIGHT_M:.3f} m"
        crew.correct_occupation(job, keys[BLUNDER_STATION], pole_height_m=POLE_HEIGHT_M, reason=reason)
        self.scene = Scene(
            "checks", f"The antenna height at {BLUNDER_STATION} is corrected to {POLE_HEIGHT_M:.3f} m."
        )
        yield 3.0
        site = self.instruments.site
        self.scene = Scene(
            "network", f"Done. The truth is ξ {site.xi_arcsec:+.2f}″, η {site.eta_arcsec:+.2f}″."
        )

    def _level(self, job: Job, start: str, end: str, seconds: float) -> Iterator[float]:
        self.scene = Scene("level", f"Levelling from {start} to {end}.")
        blocks = list(self.instruments.line(start, end))
        for number, block in enumerate(blocks, 1):
            self._send("level", block)
            self.instruments.walk(start, end, number / len(blocks))
            self._send("gnss", self.instruments.epochs(1, interval_s=40.0))
            yield seconds / len(blocks)
        self._settle(job)
        crew.write_in_level_book(job, end_line())

    def _send(self, instrument: Instrument, data: bytes) -> None:
        send_all(self.instruments.gnss if instrument == "gnss" else self.instruments.level, data)
        self._sent[instrument] += len(data)

    def _settle(self, job: Job) -> None:
        """Wait until both ports are open and all that was sent is saved, as it is long before a real crew acts."""
        deadline_s = time.monotonic() + _PATIENCE_S
        while not self._stopped.is_set():
            states = read_state(job).instruments
            if states and all(
                not s.fault and s.received_bytes >= self._sent[name] for name, s in states.items()
            ):
                return
            if self._recorder.poll() is not None or time.monotonic() > deadline_s:
                raise XietaError(
                    "the demonstration's recorder has stopped", advice="Check the free disk space."
                )
            time.sleep(0.01)
