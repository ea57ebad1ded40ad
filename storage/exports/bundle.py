"""What one export is made from."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING

from processor.geodesy import destination
from processor.observations import Station
from processor.survey.solution import Solution
from processor.survey.survey import Survey
from storage.job.file import Job

if TYPE_CHECKING:
    from storage.report.blocks import Report


class Skipped(Exception):
    """The source lacks what a format needs. The text says what, as the end of a sentence."""


@dataclass(frozen=True, eq=False)
class Bundle:
    """A solved source. `job` is a private snapshot of it, and None for a table.

    `compared` are other sources, each with its name, to be set beside this one in the report.
    """

    source: Path
    solution: Solution
    job: Job | None = None
    compared: tuple[tuple[str, Solution], ...] = ()
    written: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def survey(self) -> Survey:
        return self.solution.survey

    @property
    def name(self) -> str:
        """The source's file name, without any bytes that are not text."""
        return self.source.name.encode(errors="replace").decode()

    @cached_property
    def program(self) -> str:
        """Our name and release."""
        try:
            return f"xieta {version('xieta')}"
        except PackageNotFoundError:
            return "xieta"

    @property
    def title(self) -> str:
        """One line for the head of a file."""
        simulated = ", SIMULATED data" if self.survey.settings.simulated else ""
        return f"{self.name}{simulated}, written by {self.program} on {self.written:%Y-%m-%d}"

    @cached_property
    def stations(self) -> tuple[Station, ...]:
        """One row for each station, the test station first."""
        return tuple(sorted(self.survey.stations, key=lambda one: one.name != self.solution.station))

    @cached_property
    def placed(self) -> tuple[Station, ...]:
        """The stations that have a position: their own, or their baseline's end. Longitude is ±180°."""
        solution, ends = self.solution, {}
        if solution.lat_deg is not None and solution.lon_deg is not None:
            ends[solution.station] = origin = solution.lat_deg, solution.lon_deg
            for line in solution.baselines:
                if line.azimuth_deg is not None and line.distance_m is not None:
                    ends[line.to] = destination(*origin, line.azimuth_deg, line.distance_m)
        placed = []
        for one in self.stations:
            lat_deg, lon_deg = ends.get(one.name, (None, None)) if one.lat_deg is None else position(one)
            if lon_deg is not None:
                lon_deg += 360 * ((lon_deg < -180) - (lon_deg > 180))
                placed.append(replace(one, lat_deg=lat_deg, lon_deg=lon_deg))
        return tuple(placed)

    @cached_property
    def report(self) -> "Report":
        """The content of the HTML and the PDF alike."""
        from storage.report.content import compose

        return compose(
            self.name,
            self.solution,
            program=self.program,
            written=self.written,
            is_job=self.job is not None,
            compared=self.compared,
        )


def position(station: Station) -> tuple[float, float]:
    """The latitude and longitude of a station that has them."""
    assert station.position
    return station.position
