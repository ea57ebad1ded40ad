from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from processor.errors import XietaError

GEOD = Geod(ellps="WGS84")


@given(st.floats(45, 47), st.floats(7, 9))
def test_a_quadratic_is_exact_up_to_the_edges(gridded, lat, lon):
    def quadratic(lat, lon):
        return (lat - 46) ** 2 - 3 * (lat - 46) * (lon - 8) + 2 * (lon - 8) ** 2

    assert gridded(quadratic, step=0.25).height_m(lat, lon) == pytest.approx(quadratic(lat, lon), abs=1e-10)


@given(st.floats(45.2, 46.8), st.floats(7.2, 8.8))
def test_slopes_are_those_of_the_function_along_geodesics(gridded, waves, lat, lon):
    def fall_arcsec(azimuth):
        (ahead_lon, behind_lon), (ahead_lat, behind_lat), _ = GEOD.fwd(
            [lon] * 2, [lat] * 2, [azimuth] * 2, [1, -1]
        )
        return np.degrees((waves(behind_lat, behind_lon) - waves(ahead_lat, ahead_lon)) / 2) * 3600

    assert gridded(waves).deflection_arcsec(lat, lon) == pytest.approx(
        (fall_arcsec(0), fall_arcsec(90)), abs=0.005
    )


def test_longitudes_in_either_convention_across_the_date_line(gridded):
    grid = gridded(lambda lat, lon: lon - 180, lon=180)
    assert grid.height_m(46, [179.5, -179.5, 180.5, -180.5]) == pytest.approx([-0.5, 0.5, 0.5, -0.5])


@pytest.mark.parametrize("lat, lon", [(47.001, 8), (46, 6.999), (-46, 8), (np.nan, 8), (46, np.inf)])
def test_outside_is_refused(gridded, waves, lat, lon):
    grid = gridded(waves)
    assert grid.covers([46, lat], [8, lon]).tolist() == [True, False]
    with pytest.raises(XietaError, match="outside"):
        grid.height_m([46, lat], [8, lon])


def test_no_data_is_refused_for_two_cells_and_does_no_harm_beyond(gridded, waves):
    whole = gridded(waves)
    values = whole.values_m.copy()
    values[60, 60] = np.nan
    grid = replace(whole, values_m=values)
    with pytest.raises(XietaError, match="no data"):
        grid.deflection_arcsec(46 + 1.9 / 60, 8)
    lat, lon = np.meshgrid(46 + np.linspace(-0.1, 0.1, 50), 8 + np.linspace(-0.1, 0.1, 50))
    covered = grid.covers(lat, lon)
    assert (covered == (np.maximum(abs(lat - 46), abs(lon - 8)) > 2 / 60)).all()
    assert grid.height_m(lat[covered], lon[covered]) == pytest.approx(waves(lat, lon)[covered], abs=0.001)


def test_a_pole_has_a_height_but_no_deflection(gridded):
    grid = gridded(lambda lat, lon: 14.0, lat=89)
    assert grid.height_m(90, 8) == pytest.approx(14)
    with pytest.raises(XietaError, match="pole"):
        grid.deflection_arcsec(90, 8)
