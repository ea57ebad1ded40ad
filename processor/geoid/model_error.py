"""How wrong a good geoid model may be. Grids do not say, so this is judged from the terrain.

The figures suit a model that resolves about 5′, such as EGM2008; a national model does better. A grid
as coarse as EGM96's holds none of the terrain's slopes, and is allowed for accordingly.
"""

import numpy as np

from processor.deflection.bend import TERRAINS, Terrain
from processor.errors import XietaError
from processor.geodesy import ARCSEC_PER_RADIAN, MEAN_RADIUS_M, Floats
from processor.geoid.grid import Grid
from processor.geoid.model import GeoidModel

#: A grid with a longer step than this cannot follow the terrain.
COARSE_STEP_M = 10_000.0

#: The share of the terrain's slopes that a finer model is taken to miss.
_MISSED = 2 / 3

#: The long waves' error, which goes on growing after that of the short ones has levelled off.
_TILT = 1e-6


def coarse_step_m(model: GeoidModel) -> float | None:
    """The distance between a coarse grid's rows; None for any other model."""
    step_m = float(np.radians(model.lat_step_deg)) * MEAN_RADIUS_M if isinstance(model, Grid) else 0.0
    return step_m if step_m > COARSE_STEP_M else None


def slope_sigma_arcsec(model: GeoidModel, terrain: str) -> float:
    """θ, the σ of each component of a model's deflection at a point."""
    return _roughness(terrain).slope_arcsec * (1.0 if coarse_step_m(model) else _MISSED)


def difference_sigma_m(model: GeoidModel, terrain: str, distance_m: Floats) -> Floats:
    """σ of a model's ΔN over a distance s: σ² = (θs)² / (1 + s²/d²) + (1 ppm · s)².

    d is the terrain's length scale, or a coarse grid's step.
    """
    length_m = coarse_step_m(model) or _roughness(terrain).length_m
    slope = slope_sigma_arcsec(model, terrain) / ARCSEC_PER_RADIAN
    return np.asarray(distance_m * np.hypot(slope / np.hypot(1, distance_m / length_m), _TILT))


def _roughness(terrain: str) -> Terrain:
    if terrain not in TERRAINS:
        raise XietaError(f"There is no terrain {terrain!r}", advice=f"Choose one of {', '.join(TERRAINS)}.")
    # `plane` chooses a way to fit, and says nothing of the ground.
    return TERRAINS["hilly" if terrain == "plane" else terrain]
