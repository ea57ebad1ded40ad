from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from processor.errors import XietaError
from processor.geodesy import local_axes, to_ecef
from processor.observations import Station
from processor.reductions import Sight, SiteDeflection, reduce_sights

DEFLECTIONS = st.floats(-30, 30)
SITE = SiteDeflection(10.0, -20.0, 46.0, 8.0, 500.0)


def seen(vector, lat, lon):
    """Azimuth and zenith angle of an Earth-centred vector, about the vertical at lat, lon."""
    east, north, up = local_axes(lat, lon) @ vector
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arctan2(np.hypot(east, north), up))


def arcsec(first, second):
    return ((first - second + 180) % 360 - 180) * 3600


@given(
    DEFLECTIONS,
    DEFLECTIONS,
    st.floats(-65, 65),
    st.floats(0, 360),
    st.floats(100, 20_000),
    st.floats(-0.5, 0.5),
)
def test_reductions_agree_with_rotating_the_vector(xi, eta, lat, azimuth, length, grade):
    to_lon, to_lat, _ = Geod(ellps="WGS84").fwd(8, lat, azimuth, length)
    rise = grade * min(length, 4000)
    vector = np.subtract(to_ecef(to_lat, to_lon, 2500 + rise + 2.0), to_ecef(lat, 8, 2500 + 1.5))
    astro_azimuth, astro_zenith = seen(vector, lat + xi / 3600, 8 + eta / 3600 / np.cos(np.radians(lat)))
    true_azimuth, true_zenith = seen(vector, lat, 8)
    sight = Sight(
        "A", "B", astro_zenith, astro_azimuth, 77.0, np.linalg.norm(vector), None, 2500, None, 1.5, 2.0
    )

    (reduced,) = reduce_sights([sight], SiteDeflection(xi, eta, lat), refraction=0).sights
    assert abs(arcsec(reduced.zenith_deg, true_zenith)) < 0.02
    assert abs(arcsec(reduced.azimuth_deg, true_azimuth)) < 0.03
    assert reduced.geodesic_correction_arcsec == pytest.approx(arcsec(azimuth, true_azimuth), abs=0.001)
    turned = arcsec(true_azimuth, astro_azimuth) + eta * np.tan(np.radians(lat))
    assert arcsec(reduced.direction_deg, 77) == pytest.approx(turned, abs=0.03)
    assert reduced.ellipsoidal_distance_m == pytest.approx(length, abs=0.001)
    assert reduced.d_ellipsoidal_m == pytest.approx(rise, abs=0.002)
    corrections = reduced.slope_correction_m + reduced.height_correction_m + reduced.deflection_correction_m
    assert sight.slope_distance_m + corrections == pytest.approx(length, abs=0.001)

    by_heights = replace(sight, zenith_deg=None, to_ellipsoidal_m=2500 + rise)
    (reduced,) = reduce_sights([by_heights], SiteDeflection(xi, eta, lat)).sights
    assert reduced.ellipsoidal_distance_m == pytest.approx(length, abs=0.001)
    assert abs(arcsec(reduced.azimuth_deg, true_azimuth)) < 0.03


def test_curvature_and_refraction_lift_a_level_sight_by_68_mm_at_1_km():
    sight = Sight(zenith_deg=90, slope_distance_m=1000, azimuth_deg=45)
    assert reduce_sights([sight], SiteDeflection(0, 0, 45, 0, 0)).sights[0].d_ellipsoidal_m == pytest.approx(
        0.0682, abs=1e-4
    )


def test_both_faces_agree_and_a_round_is_oriented_by_one_azimuth():
    sights = [
        Sight("A", "ref", 90, direction_deg=10, azimuth_deg=40),
        Sight("A", "B", 70, direction_deg=100),
        Sight("A", "B", 290, direction_deg=280),
        Sight("A", "B", 70, direction_deg=100, azimuth_deg=130),
    ]
    _, first, second, told = reduce_sights(sights, SITE).sights
    assert first == told
    assert first.zenith_deg + second.zenith_deg == pytest.approx(360, abs=1e-10)
    assert second.direction_deg - first.direction_deg == pytest.approx(180, abs=1e-10)


def test_stations_give_the_azimuth_and_sigma_is_carried():
    stations = [Station("A", 46.1, 8), Station("B", 46.2, 8)]
    result = reduce_sights(
        [Sight("A", "B", 88)], replace(SITE, covariance_arcsec2=((4, 1), (1, 9))), stations
    )
    assert result.sights[0].zenith_correction_arcsec == pytest.approx(10)
    assert result.sights[0].sigma_zenith_correction_arcsec == pytest.approx(2)
    assert [finding.code for finding in result.findings] == ["distant_setup"]


def test_level_and_steep_sights_are_doubted():
    sights = [Sight(astro_azimuth_deg=10), Sight(zenith_deg=3, astro_azimuth_deg=10)]
    assert {each.code for each in reduce_sights(sights, SITE).findings} == {
        "level_sight_assumed",
        "steep_sight",
    }


@pytest.mark.parametrize(
    "sights, site, cause",
    [
        ([Sight(zenith_deg=80)], SITE, "azimuth is unknown"),
        ([Sight(astro_azimuth_deg=80)], SiteDeflection(1, 1), "latitude"),
        ([Sight(astro_azimuth_deg=80)], SiteDeflection(1, 1, 90), "latitude of 90"),
        ([Sight(slope_distance_m=80)], SITE, "needs zenith_deg"),
        ([Sight(slope_distance_m=80, to_ellipsoidal_m=600)], SITE, "more than the distance"),
        ([Sight(zenith_deg=80, slope_distance_m=80, azimuth_deg=0)], SiteDeflection(1, 1, 46), "--height"),
        ([Sight(zenith_deg=0.5, astro_azimuth_deg=80)], SITE, "too steep"),
        ([Sight(direction_deg=0, azimuth_deg=at) for at in (0, 60, None)], SITE, "one zero"),
    ],
)
def test_what_is_missing_is_named(sights, site, cause):
    with pytest.raises(XietaError, match=cause):
        reduce_sights(sights, site)
