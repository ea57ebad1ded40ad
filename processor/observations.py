"""Stations and what is measured between them. Fields are named as the tables' columns are.

None means unknown. A σ of 0 holds its value fixed. `from_` is written `from` in tables and JSON.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

HeightKind = Literal["ellipsoidal", "orthometric", "geoid"]
HEIGHT_KINDS: tuple[HeightKind, ...] = ("ellipsoidal", "orthometric", "geoid")

#: Latitude and longitude, in degrees.
Position = tuple[float, float]

#: Taken for a table's row that gives no σ of its own.
ASSUMED_SIGMA_M = 0.010


@dataclass(frozen=True)
class Station:
    """A mark and what is known of it.

    `height_datum` is set where `orthometric_m` counts from an assumed height, and names that
    assumption: heights on different datums say nothing about each other.
    """

    name: str
    lat_deg: float | None = None
    lon_deg: float | None = None
    ellipsoidal_m: float | None = None
    sigma_ellipsoidal_m: float | None = None
    orthometric_m: float | None = None
    sigma_orthometric_m: float | None = None
    geoid_m: float | None = None
    sigma_geoid_m: float | None = None
    xi_arcsec: float | None = None
    sigma_xi_arcsec: float | None = None
    eta_arcsec: float | None = None
    sigma_eta_arcsec: float | None = None
    astro_lat_deg: float | None = None
    astro_lon_deg: float | None = None
    height_datum: str | None = None

    @property
    def position(self) -> Position | None:
        """Its latitude and longitude, if it has both."""
        return None if self.lat_deg is None or self.lon_deg is None else (self.lat_deg, self.lon_deg)

    def height(self, kind: HeightKind) -> tuple[float | None, float | None]:
        """One kind of height and its σ, in metres."""
        return getattr(self, f"{kind}_m"), getattr(self, f"sigma_{kind}_m")


def coordinates(stations: Sequence[Station]) -> dict[str, Position]:
    """Each station's position, from the first of its rows that has one."""
    return {station.name: station.position for station in reversed(stations) if station.position}


@dataclass(frozen=True)
class Baseline:
    """The line from the test station to another station, with as much as is known of it."""

    from_: str
    to: str
    azimuth_deg: float | None = None
    distance_m: float | None = None
    d_ellipsoidal_m: float | None = None
    sigma_d_ellipsoidal_m: float | None = None
    d_orthometric_m: float | None = None
    sigma_d_orthometric_m: float | None = None
    d_geoid_m: float | None = None
    sigma_d_geoid_m: float | None = None

    @property
    def missing(self) -> tuple[str, ...]:
        """What keeps this baseline out of the estimate: any of gnss, levelling, position."""
        lacks = []
        if self.d_geoid_m is None and self.d_ellipsoidal_m is None:
            lacks.append("gnss")
        if self.d_geoid_m is None and self.d_orthometric_m is None:
            lacks.append("levelling")
        if "gnss" not in lacks and (self.azimuth_deg is None or self.distance_m is None):
            lacks.append("position")
        return tuple(lacks)


@dataclass(frozen=True)
class Difference:
    """One observed height difference. `key` identifies it to a rejection or a finding."""

    from_: str
    to: str
    kind: HeightKind
    value_m: float
    sigma_m: float | None = None
    length_km: float | None = None
    key: str = ""


@dataclass(frozen=True)
class Vector:
    """A post-processed GNSS baseline between marks, in Earth-centred coordinates.

    `covariance_m2` is the upper triangle by rows: xx, xy, xz, yy, yz, zz.
    """

    from_: str
    to: str
    dx_m: float
    dy_m: float
    dz_m: float
    covariance_m2: tuple[float, float, float, float, float, float] | None = None


@dataclass(frozen=True)
class Observations:
    """What one or more tables hold."""

    stations: tuple[Station, ...] = ()
    baselines: tuple[Baseline, ...] = ()
    differences: tuple[Difference, ...] = ()
    vectors: tuple[Vector, ...] = ()

    @property
    def links(self) -> tuple[Baseline | Difference | Vector, ...]:
        """Everything that runs from one station to another."""
        return (*self.baselines, *self.differences, *self.vectors)

    def __add__(self, other: "Observations") -> "Observations":
        return Observations(
            self.stations + other.stations,
            self.baselines + other.baselines,
            self.differences + other.differences,
            self.vectors + other.vectors,
        )
