import numpy as np
import pytest

from processor.geoid.curvature import map_curvature

#: Metres in a degree of latitude and of longitude at the equator.
NORTH_M, EAST_M = 110_574.3, 111_319.5


def bowl(gridded, north_arcsec_per_km, east_arcsec_per_km, **options):
    north, east = np.radians([north_arcsec_per_km, east_arcsec_per_km]) / 3600 / 1000
    return gridded(
        lambda lat, lon: 3 * lat + (north * (lat * NORTH_M) ** 2 + east * (lon * EAST_M) ** 2) / 2,
        0,
        0,
        **options,
    )


def test_a_saddle_has_its_closed_form(gridded):
    mapped = map_curvature(bowl(gridded, 0.4, -0.3), 0, 0)
    assert mapped.curvature_arcsec_per_km == pytest.approx(0.5, abs=1e-3)
    # 10 mm = ½ k r², and 1″ = k r, along the meridian; the rings are 6% apart.
    assert 0.94 < mapped.site.plane_holds_m / np.sqrt(0.02 / (np.radians(0.4 / 3600) / 1000)) <= 1
    assert 0.94 < mapped.site.deflection_holds_m / 2500 <= 1
    assert mapped.site.findings == ()


@pytest.mark.parametrize("curvature, terrain", [(0.05, "flat"), (0.4, "hilly"), (3, "mountain")])
def test_the_terrain_follows_the_bend(gridded, curvature, terrain):
    site = map_curvature(bowl(gridded, curvature, curvature), 0, 0).site
    assert site.bend_m == pytest.approx(np.radians(curvature / 3600) / 1000 * 1e8 / 2, rel=0.01)
    assert site.terrain == terrain


def test_a_small_coarse_model_is_said_to_be_so(gridded):
    site = map_curvature(bowl(gridded, 0, 0, reach=0.2, step=0.1), 0, 0).site
    assert {finding.code for finding in site.findings} == {"coarse_model", "outside_model"}
    assert site.plane_holds_m == site.searched_m < 0.2 * NORTH_M
