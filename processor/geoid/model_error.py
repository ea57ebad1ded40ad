"""How wrong a good geoid model may be. Grids do not say, so this is judged from the terrain.

The figures suit a model that resolves about 5′, such as EGM2008. A national model does better and
EGM96 worse.
"""

import numpy as np

from processor.deflection.bend import TERRAINS, Terrain
from processor.errors import XietaError
from processor.geodesy import ARCSEC_PER_RADIAN, Floats

#: The share of the terrain's slopes that a model is taken to miss.
_MISSED = 2 / 3

#: The long waves' error, which goes on growing after that of the short ones has levelled off.
_TILT = 1e-6


def slope_sigma_arcsec(terrain: str) -> float:
    """θ, the σ of each component of a model's deflection at a point."""
    return _MISSED * _roughness(terrain).slope_arcsec


def difference_sigma_m(distance_m: Floats, terrain: str) -> Floats:
    """σ of a model's ΔN over a distance s: σ² = (θs)² / (1 + s²/d²) + (1 ppm · s)², with the terrain's d."""
    slope = slope_sigma_arcsec(terrain) / ARCSEC_PER_RADIAN
    short_m = slope * distance_m / np.hypot(1, distance_m / _roughness(terrain).length_m)
    return np.asarray(np.hypot(short_m, _TILT * distance_m))


def _roughness(terrain: str) -> Terrain:
    if terrain not in TERRAINS:
        raise XietaError(f"There is no terrain {terrain!r}", advice=f"Choose one of {', '.join(TERRAINS)}.")
    # `plane` chooses a way to fit, and says nothing of the ground.
    return TERRAINS["hilly" if terrain == "plane" else terrain]
