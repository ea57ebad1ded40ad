from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from processor.deflection.estimate import estimate_deflection
from processor.deflection.star import Star
from processor.errors import XietaError
from processor.geoid.remove_restore import compare_with_model, estimate_with_model
from processor.observations import Baseline

LINES = [(10, 3000), (80, 7000), (150, 2000), (220, 6000), (300, 4000)]


def star_on(geoid, lines=LINES, extra_arcsec=(0, 0), errors_m=()):
    baselines = []
    for index, (azimuth, length) in enumerate(lines):
        lon, lat, _ = Geod(ellps="WGS84").fwd(8, 46, azimuth, length)
        tilt = np.radians(
            np.dot(extra_arcsec, [np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))]) / 3600
        )
        rise = geoid(lat, lon) - geoid(46, 8) - length * tilt + dict(errors_m).get(index, 0)
        baselines.append(Baseline("T", f"A{index}", azimuth, length, 12 + rise, None, 12.0))
    return Star("T", tuple(baselines), 0.003**2 * np.eye(len(lines)), lat_deg=46, lon_deg=8)


def test_the_bend_is_removed_and_what_the_model_lacks_is_found(gridded, waves):
    model, star = gridded(waves), star_on(waves, extra_arcsec=(1.5, -0.5))
    truth = np.add(model.deflection_arcsec(46, 8), (1.5, -0.5))
    plain, helped = estimate_deflection(star, "plane"), estimate_with_model(star, "plane", model)
    assert (helped.xi_arcsec, helped.eta_arcsec) == pytest.approx(truth, abs=0.001)
    assert np.hypot(plain.xi_arcsec - truth[0], plain.eta_arcsec - truth[1]) > 0.3
    assert [line.d_geoid_m for line in helped.baselines] == pytest.approx(star.d_geoid_m)

    beside = compare_with_model(star, "plane", model)
    assert (beside.d_xi_arcsec, beside.d_eta_arcsec) == pytest.approx((1.5, -0.5), abs=0.001)
    assert plain.xi_arcsec - beside.fitted_xi_arcsec == pytest.approx(1.5, abs=0.001)
    assert beside.significant
    assert {finding.severity for finding in beside.findings} == {"pass"}
    assert compare_with_model(star_on(waves), "plane", model).significant is False


def test_a_deflection_far_from_the_models_is_doubted(gridded, waves):
    findings = compare_with_model(star_on(waves, extra_arcsec=(12, 0)), "hilly", gridded(waves)).findings
    assert [each.severity for each in findings if each.code == "model_deflection"] == ["warn"]


@pytest.mark.parametrize("error_m, severity", [(0.02, "pass"), (0.15, "warn"), (-1.0, "fail")])
def test_the_first_baseline_is_checked(gridded, waves, error_m, severity):
    beside = compare_with_model(star_on(waves, LINES[:1], errors_m={0: error_m}), "hilly", gridded(waves))
    assert beside.baselines[0].misfit_m == pytest.approx(error_m, abs=1e-4)
    assert [finding.severity for finding in beside.findings] == [severity]
    assert beside.significant is None


@pytest.mark.parametrize(
    "errors_m, advice",
    [({2: 0.3}, "levelling at A2."), (dict.fromkeys(range(5), 0.3), "mark at T"), ({1: -24.0}, "sign of ΔH")],
)
def test_the_advice_names_the_likely_cause(gridded, waves, errors_m, advice):
    findings = compare_with_model(star_on(waves, errors_m=errors_m), "hilly", gridded(waves)).findings
    assert advice in next(each.advice for each in findings if each.code == "model_misfit")


def test_a_coarse_model_is_allowed_more(gridded, waves):
    star = star_on(waves, [(10, 20_000)])
    fine, coarse = (compare_with_model(star, "hilly", gridded(waves, step=step)) for step in (1 / 24, 0.25))
    assert (fine.baselines[0].tolerance_m, coarse.baselines[0].tolerance_m) == pytest.approx(
        (0.17, 0.77), abs=0.01
    )


def test_unfinished_baselines_wait(gridded, waves):
    star = Star("T", (Baseline("T", "A", 10, 500, 1.0),), np.empty((0, 0)), lat_deg=46, lon_deg=8)
    assert estimate_with_model(star, "hilly", gridded(waves)).baselines[0].missing == ("levelling",)
    assert compare_with_model(star, "hilly", gridded(waves)).geoid_m == pytest.approx(waves(46, 8))


def test_a_star_needs_a_position_and_the_whole_of_it_a_model(gridded, waves):
    with pytest.raises(XietaError, match="--at LAT,LON"):
        estimate_with_model(replace(star_on(waves), lat_deg=None), "hilly", gridded(waves))
    with pytest.raises(XietaError, match="outside"):
        estimate_with_model(star_on(waves), "hilly", gridded(waves, reach=0.05))
