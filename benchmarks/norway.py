"""Does the 95% ellipse hold a national geoid model's slope, on real marks?

    python -m benchmarks.norway DATA

DATA holds control/norway.csv and the HREF2018B and EGM2008 grids under geoid/. Each mark with four or
more others from 50 m to 10 km away, and a measurement-only ellipse under 1″, is a test station.
HREF2018B was probably fitted to these marks, so it is a check and not the truth.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from processor.deflection.baselines import build_star
from processor.deflection.estimate import estimate_deflection
from processor.deflection.geometry import SCALE_95, equations, error_ellipse
from processor.geodesy import azimuth_and_distance
from processor.geoid.remove_restore import estimate_with_model
from processor.observations import Observations
from storage.grids.models import open_model
from storage.tables.reader import read_table
from storage.tables.records import observations

SIGMA_M = 0.015


def stars(marks, every):
    lat_deg = np.array([mark.lat_deg for mark in marks])
    lon_deg = np.array([mark.lon_deg for mark in marks])
    for mark in marks[::every]:
        boxed = np.flatnonzero((abs(lat_deg - mark.lat_deg) < 0.1) & (abs(lon_deg - mark.lon_deg) < 0.3))
        near = [
            marks[k]
            for k in boxed
            if 50 < azimuth_and_distance(mark.lat_deg, mark.lon_deg, lat_deg[k], lon_deg[k])[1] < 10_000
        ]
        if len(near) >= 4:
            star, _ = build_star(Observations(stations=(mark, *near)))
            ellipse = error_ellipse(equations(star, "plane").normal)
            if ellipse and ellipse.major_arcsec < 1:
                yield star


def measure(data, every=1):
    """The count of test stations; by method, the shares held a priori and as reported, and the rms miss."""
    share_m = SIGMA_M / 2**0.5
    marks = [
        replace(mark, name=str(number), sigma_ellipsoidal_m=share_m, sigma_orthometric_m=share_m)
        for number, mark in enumerate(observations(read_table(data / "control" / "norway.csv")).stations)
    ]
    where = [mark.lat_deg for mark in marks], [mark.lon_deg for mark in marks]
    national = open_model(str(data / "geoid" / "no_kv_HREF2018B_NN2000_EUREF89.tif"), *where)
    egm2008 = open_model(str(data / "geoid" / "egm2008_norway.gtx"), *where)
    methods = {
        "plane": lambda star: estimate_deflection(star, "plane"),
        "hilly": lambda star: estimate_deflection(star, "hilly"),
        "hilly, EGM2008 removed": lambda star: estimate_with_model(star, "hilly", egm2008),
    }
    used = [star for star in stars(marks, every) if national.covers(star.lat_deg, star.lon_deg)]
    figures = {}
    for name, method in methods.items():
        held, squares = [], []
        for star in used:
            estimate = method(star)
            slope = np.array(national.deflection_arcsec(star.lat_deg, star.lon_deg), dtype=float)
            miss = np.array([estimate.xi_arcsec, estimate.eta_arcsec]) - slope
            chi2 = miss @ np.linalg.solve(estimate.covariance_arcsec2, miss)
            held.append(np.array([chi2 * max(1, estimate.variance_factor), chi2]) <= SCALE_95**2)
            squares.append(miss**2)
        figures[name] = (*np.mean(held, axis=0), np.mean(squares) ** 0.5)
    return len(used), figures


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    count, figures = measure(Path(sys.argv[1]))
    print(f"{count} test stations")
    print("method                  held a priori  held as reported  rms″ a component")
    for name, (a_priori, reported, rms_arcsec) in figures.items():
        print(f"{name:23} {a_priori:13.1%} {reported:17.1%} {rms_arcsec:17.2f}")
