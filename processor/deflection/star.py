"""The baselines round one test station: all that the estimate needs to know."""

from dataclasses import dataclass

from processor.geodesy import Floats
from processor.observations import Baseline


@dataclass(frozen=True, eq=False)
class Star:
    """Baselines from one test station, finished or not.

    `covariance_m2` is the measurement covariance of the ΔN of the `complete` baselines, in their
    order. `sigma_station_m` is the part of each σ that comes from the test station's own height
    and so is shared by all; it is 0 for the independent rows of a baselines table.
    """

    station: str
    baselines: tuple[Baseline, ...]
    covariance_m2: Floats
    sigma_station_m: float = 0.0
    lat_deg: float | None = None
    lon_deg: float | None = None

    @property
    def complete(self) -> tuple[Baseline, ...]:
        """The baselines that have a ΔN, an azimuth and a length."""
        return tuple(baseline for baseline in self.baselines if not baseline.missing)
