import pytest

from processor.errors import XietaError
from processor.observations import Baseline, Difference, Station
from storage.tables.reader import parse_table, read_table
from storage.tables.records import observations


def read(text):
    return observations(parse_table(text.encode(), "folder/t.csv"))


def test_the_examples_are_read_without_findings(examples):
    tables = {path.stem: read_table(path) for path in examples.glob("s*.csv")}
    assert [table.findings for table in tables.values() if table.findings] == []
    assert observations(tables["sabaragamuwa_spread"]).baselines[0] == Baseline(
        "A", "B", 327.83358, 1031.293, d_ellipsoidal_m=29.060, d_orthometric_m=28.960
    )
    assert observations(tables["south_australia_stations"]).stations[3] == Station(
        "22", None, None, 209.289, 0, 205.048, 0, 4.241, 0
    )


def test_an_unfinished_baseline():
    (baseline,) = read("from,to,azimuth_deg,distance_m,dh,dH\nA,B,-90,500,1.5,\n").baselines
    assert (baseline.azimuth_deg, baseline.missing) == (270, ("levelling",))


def test_a_difference_is_keyed_by_file_and_row():
    assert read("from,to,kind,value_m\n\nA,B,geoid,1\n").differences == (
        Difference("A", "B", "geoid", 1, key="t.csv:3"),
    )


def test_astronomic_sigmas_become_the_deflection_s():
    header = "name,astro_lat,astro_lon,sigma_astro_lat_arcsec,sigma_astro_lon_arcsec"
    (station,) = read(f"{header}\nA,60,10,0.3,0.8").stations
    assert (station.sigma_xi_arcsec, station.sigma_eta_arcsec) == pytest.approx((0.3, 0.4))


@pytest.mark.parametrize(
    ("headings", "cells", "covariance_mm2"),
    [
        (
            "Cxx (mm²),Cyy (mm²),Czz (mm²),Cxy (mm²),Cxz (mm²),Cyz (mm²)",
            "4,9,16,3,-2,1.2",
            (4, 3, -2, 9, 1.2, 16),
        ),
        ("sx,sy,sz,rxy,rxz,ryz", "0.002,0.003,0.004,0.5,-0.25,0.1", (4, 3, -2, 9, 1.2, 16)),
        ("σΔX (mm),σΔY (mm),σΔZ (mm)", "2,3,4", (4, 0, 0, 9, 0, 16)),
    ],
)
def test_a_vector_s_covariance(headings, cells, covariance_mm2):
    (vector,) = read(f"From,To,ΔX,ΔY,ΔZ,{headings}\nA,B,1,2,3,{cells}").vectors
    assert (vector.dx_m, vector.dy_m, vector.dz_m) == (1, 2, 3)
    assert [element * 1e6 for element in vector.covariance_m2] == pytest.approx(covariance_mm2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,dx,dy,dz,sx,sy,sz,rxy,rxz,ryz\nA,B,1,2,3,.01,.01,.01,.9,.9,-.9", "impossible"),
        ("from,to,dx,dy,dz,sx,sy\nA,B,1,2,3,.01,.01", "no column for sigma_dz_m"),
        ("from,to,dx,dy,dz,Qxx\nA,B,1,2,3,.01", "may be cov_xx_m2"),
        ("lat,lon,free_air_mgal\n1,2,3", "this is a gravity table"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(XietaError, match=cause):
        read(text)
