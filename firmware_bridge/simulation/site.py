"""An invented site with a known deflection: six marks on a tilted, slightly bent geoid."""

import math
import random
from dataclasses import dataclass

from processor.geodesy import ARCSEC_PER_RADIAN, destination

TEST_STATION = "TS"

_CENTRE = (46.5, 11.3)
_GEOID_M = 49.0
#: About 0.3″ of deflection gained in a kilometre, as in flat country.
_BEND_PER_M = 1.5e-9


@dataclass(frozen=True)
class SiteMark:
    """A mark's true place and heights, and where it lies from the test station."""

    name: str
    lat_deg: float
    lon_deg: float
    ellipsoidal_m: float
    orthometric_m: float
    north_m: float
    east_m: float


@dataclass(frozen=True)
class Site:
    """The truth behind a simulated survey. The test station is the first mark."""

    xi_arcsec: float
    eta_arcsec: float
    marks: dict[str, SiteMark]


def make_site(seed: int) -> Site:
    """Five marks spread round the test station, 0.8 to 1.2 km from it."""
    draw = random.Random(f"site {seed}")
    xi_arcsec, eta_arcsec = (round(draw.choice((-1, 1)) * draw.uniform(4, 12), 2) for _ in range(2))
    # The plumb line leans away from the normal towards where the geoid falls.
    fall_north, fall_east = xi_arcsec / ARCSEC_PER_RADIAN, eta_arcsec / ARCSEC_PER_RADIAN

    def mark(name: str, azimuth_deg: float, distance_m: float, orthometric_m: float) -> SiteMark:
        north_m = distance_m * math.cos(math.radians(azimuth_deg))
        east_m = distance_m * math.sin(math.radians(azimuth_deg))
        geoid_m = _GEOID_M - fall_north * north_m - fall_east * east_m + _BEND_PER_M * north_m * east_m
        place = destination(*_CENTRE, azimuth_deg, distance_m)
        return SiteMark(name, *place, orthometric_m + geoid_m, orthometric_m, north_m, east_m)

    marks = [mark(TEST_STATION, 0.0, 0.0, 250.0)]
    for name, azimuth_deg in zip("ABCDE", (20, 92, 236, 164, 308), strict=True):
        marks.append(
            mark(name, azimuth_deg + draw.uniform(-8, 8), draw.uniform(800, 1200), draw.uniform(242, 258))
        )
    return Site(xi_arcsec, eta_arcsec, {one.name: one for one in marks})
