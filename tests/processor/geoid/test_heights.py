from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from processor.deflection.baselines import build_star
from processor.deflection.bend import bend_covariance_m2
from processor.errors import XietaError
from processor.geoid.heights import heights_through_deflection, heights_through_model
from processor.observations import Observations, Station

POLAR = np.array([(0, 0), (20, 3000), (110, 4000), (200, 2500), (290, 3500), (60, 3000)], dtype=float)
LON, LAT, _ = Geod(ellps="WGS84").fwd([8.0] * 6, [46.0] * 6, *POLAR.T)


def survey(geoid_m):
    """Five levelled stations at H = 500 m, and a sixth there with only GNSS."""
    return [
        Station(f"S{i}", LAT[i], LON[i], 500 + geoid_m[i], 0.005, *((500.0, 0.0) if i < 5 else ()))
        for i in range(6)
    ]


def test_ties_take_out_the_datums_offset(gridded, waves):
    stations = survey(waves(np.array(LAT), np.array(LON)) + 0.7)
    (tied,) = heights_through_model(stations, gridded(waves)).stations
    assert (tied.name, tied.tie) == ("S5", "S1")
    assert tied.orthometric_m == pytest.approx(500, abs=1e-4)
    assert 0.005 < tied.sigma_orthometric_m < 0.02

    untied = heights_through_model([replace(stations[5], geoid_m=40)], gridded(waves), untied_sigma_m=0.3)
    assert untied.stations[0].orthometric_m == pytest.approx(500.7, abs=1e-4)
    assert untied.stations[0].sigma_orthometric_m == pytest.approx(np.hypot(0.3, 0.005))
    assert [finding.code for finding in untied.findings] == ["untied_heights"]


def test_sigma_through_the_deflection_matches_simulated_geoids():
    random = np.random.default_rng(4)
    offsets = POLAR[:, 1:] * np.column_stack(
        [np.cos(np.radians(POLAR[:, 0])), np.sin(np.radians(POLAR[:, 0]))]
    )
    errors, sigmas = [], []
    for bend in random.multivariate_normal(np.zeros(6), bend_covariance_m2(offsets, offsets, "hilly"), 150):
        stations = survey(48 + offsets @ [4e-5, -2e-5] + bend + random.normal(0, 0.005, 6))
        star, _ = build_star(Observations(tuple(stations)), "S0")
        (height,) = heights_through_deflection(stations, star).stations
        errors.append(height.orthometric_m - 500)
        sigmas.append(height.sigma_orthometric_m)
    # The least σ is the one that no variance factor has widened.
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(min(sigmas), rel=0.15)


def test_refusals(gridded, waves):
    stations = survey(np.zeros(6))
    with pytest.raises(XietaError, match="lacks H"):
        heights_through_model(stations[:5], gridded(waves))
    with pytest.raises(XietaError, match="S5"):
        heights_through_model(stations, gridded(waves, lat=10))
    few = (*stations[:2], stations[5])
    with pytest.raises(XietaError, match="do not give a deflection"):
        heights_through_deflection(few, build_star(Observations(few), "S0")[0])
