"""GNSS vectors as differences of ellipsoidal height."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from processor.deflection.checks import listing
from processor.errors import XietaError
from processor.geodesy import from_ecef, local_axes, to_ecef
from processor.observations import Difference, Observations, Station, Vector

#: A vector that ends further than this from the ellipsoid is not between marks on the ground.
_HIGHEST_M = 12_000.0

_Point = tuple[float, float, float]


def reduce_vectors(observations: Observations) -> Observations:
    """Replace each vector by its Δh, with the σ of its up component, and place the stations that it reaches.

    Each connected set of vectors hangs from one station with a position, one with an h if there is any.
    An error of 1 m in that position tilts the set by 0.16 mm a kilometre.
    """
    if not observations.vectors:
        return observations
    points = _points(observations)
    places = {name: from_ecef(*point) for name, point in points.items()}
    differences = []
    for vector in observations.vectors:
        x_m, y_m, z_m = points[vector.from_]
        lat_deg, lon_deg, end_m = from_ecef(x_m + vector.dx_m, y_m + vector.dy_m, z_m + vector.dz_m)
        if not abs(end_m) <= _HIGHEST_M:
            raise XietaError(
                f"the vector from {vector.from_} to {vector.to} ends at a height of {end_m / 1000:,.0f} km",
                advice="Give Earth-centred components in metres, and check the position that they hang from.",
            )
        value_m = end_m - places[vector.from_][2]
        sigma_m = _sigma_up_m(vector, lat_deg, lon_deg)
        differences.append(Difference(vector.from_, vector.to, "ellipsoidal", value_m, sigma_m))
    placed = {station.name for station in observations.stations if station.lat_deg is not None}
    stations = tuple(Station(name, *place[:2]) for name, place in places.items() if name not in placed)
    return replace(observations, vectors=()) + Observations(stations, differences=tuple(differences))


def _points(observations: Observations) -> dict[str, _Point]:
    """Approximate Earth-centred coordinates of both ends of every vector."""
    steps: dict[str, list[tuple[str, int, Vector]]] = defaultdict(list)
    for vector in observations.vectors:
        steps[vector.from_].append((vector.to, 1, vector))
        steps[vector.to].append((vector.from_, -1, vector))
    points: dict[str, _Point] = {}
    for seed in sorted(observations.stations, key=lambda station: station.ellipsoidal_m is None):
        if seed.lat_deg is None or seed.lon_deg is None or seed.name not in steps or seed.name in points:
            continue
        points[seed.name] = to_ecef(seed.lat_deg, seed.lon_deg, seed.ellipsoidal_m or seed.orthometric_m or 0)
        reached = [seed.name]
        for name in reached:
            x_m, y_m, z_m = points[name]
            for other, sign, vector in steps[name]:
                if other not in points:
                    points[other] = (
                        x_m + sign * vector.dx_m,
                        y_m + sign * vector.dy_m,
                        z_m + sign * vector.dz_m,
                    )
                    reached.append(other)
    if adrift := [name for name in steps if name not in points]:
        raise XietaError(
            f"the vectors between {listing(adrift)} reach no station with a position, so their Δh is unknown",
            advice="Add a stations table with the latitude and longitude of one of them.",
        )
    return points


def _sigma_up_m(vector: Vector, lat_deg: float, lon_deg: float) -> float | None:
    """None where the vector has no covariance, or one of zeros, which stands for none."""
    if vector.covariance_m2 is None:
        return None
    xx, xy, xz, yy, yz, zz = vector.covariance_m2
    up = local_axes(lat_deg, lon_deg)[2]
    variance_m2 = float(up @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ up)
    return math.sqrt(variance_m2) if variance_m2 > 0 else None
