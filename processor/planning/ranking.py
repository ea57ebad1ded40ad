"""Everything that the crew could do next, in order of precision gained for the hours spent.

The gain is the rise in 1/major², which unlike the major axis itself adds up from station to station
and is finite before the first. No single station can shrink a round ellipse, so each choice is
credited both for what it does alone and for what it does together with the best station after it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from processor.deflection.geometry import weak_azimuth_deg
from processor.deflection.star import offsets_m
from processor.geodesy import Floats
from processor.observations import Baseline
from processor.planning.forecast import Forecast, Prospects, least_weight, outer

Action = Literal["new", "candidate", "reoccupy"]


@dataclass(frozen=True, eq=False)
class Choice:
    """One thing to do, and the normal matrix after it. `work` is any of gnss and levelling."""

    action: Action
    name: str | None
    azimuth_deg: float
    distance_m: float
    work: tuple[str, ...]
    hours: float
    normal: Floats
    merit: float


def rank_choices(forecast: Forecast, marks: Sequence[Baseline], crew_m: Floats) -> list[Choice]:
    """New stations on a polar grid, the unfinished baselines to `marks`, and reoccupations: best first.

    `crew_m` is the crew's offset north and east of the test station.
    """
    star = forecast.star
    start_deg = round(weak_azimuth_deg(forecast.normal)) if star.complete else 0
    distances_m = forecast.distances_m(5)
    grid = _grid(forecast.open_azimuths_deg(start_deg, 10), distances_m)
    later = forecast.new_stations(
        offsets_m(*_grid(forecast.open_azimuths_deg(start_deg, 15), distances_m[::2]).T)
    )
    places = np.array([(mark.azimuth_deg, mark.distance_m) for mark in marks], dtype=float).reshape(-1, 2)

    def choices(
        action: Action, names: Sequence[str | None], polar: Floats, work: Sequence[tuple[str, ...]]
    ) -> list[Choice]:
        again = action == "reoccupy"
        prospects = forecast.reoccupations() if again else forecast.new_stations(offsets_m(*polar.T))
        hours = forecast.hours(
            walked_m=np.hypot(*(prospects.offsets_m - crew_m).T),
            levelled_m=polar[:, 1] * np.array(["levelling" in each for each in work]),
            occupations=np.array(["gnss" in each for each in work], dtype=float),
        )
        normals = forecast.normal + prospects.gains
        between_m2 = forecast.covariance_m2(prospects, later, reoccupations=again)
        merits = _merits(forecast, prospects, hours, later, between_m2)
        rows = zip(names, polar.tolist(), work, hours.tolist(), normals, merits.tolist(), strict=True)
        return [Choice(action, name, place[0], place[1], *rest) for name, place, *rest in rows]

    found = choices("new", [None] * len(grid), grid, [("gnss", "levelling")] * len(grid))
    if marks:
        found += choices("candidate", [mark.to for mark in marks], places, [mark.missing for mark in marks])
    if occupied := {line.to for line in star.complete if line.d_ellipsoidal_m is not None}:
        names = [*(line.to for line in star.complete), star.station]
        polar = np.array(
            [*((line.azimuth_deg, line.distance_m) for line in star.complete), (0, 0)], dtype=float
        )
        repeats = choices("reoccupy", names, polar, [("gnss",)] * len(names))
        found += [choice for choice in repeats if choice.name in {*occupied, star.station}]
    # Rounding lets mirror images tie on every machine, so that the grid's order decides between them.
    top = max((choice.merit for choice in found), default=0.0) or 1.0
    return sorted(found, key=lambda choice: -round(choice.merit / top, 8))


def _grid(azimuths_deg: Floats, distances_m: Floats) -> Floats:
    """Rows of azimuth and distance."""
    return np.column_stack(
        [np.tile(azimuths_deg, len(distances_m)), np.repeat(distances_m, len(azimuths_deg))]
    )


def _merits(
    forecast: Forecast, first: Prospects, hours: Floats, later: Prospects, between_m2: Floats
) -> Floats:
    now, normals = least_weight(forecast.normal), forecast.normal + first.gains
    alone = (least_weight(normals) - now) / hours
    share = between_m2 / first.variance_m2[:, None]
    design = later.design - share[:, :, None] * first.design[:, None]
    variance_m2 = np.maximum(later.variance_m2 - share * between_m2, 1e-6 * later.variance_m2)
    later_m = np.hypot(*later.offsets_m.T)
    later_hours = forecast.hours(walked_m=later_m, levelled_m=later_m, occupations=1)
    together = (least_weight(normals[:, None] + outer(design, variance_m2)) - now) / (
        hours[:, None] + later_hours
    )
    merits: Floats = alone + together.max(axis=1, initial=0.0)
    return merits
