import pytest

from processor.errors import XietaError
from storage.tables.reader import parse_table


def column(heading, *cells, **choices):
    """The values of a stations table's last column."""
    position = ("lon_deg;", "1;") if heading.lower().startswith("lat") else ("", "")
    position = ("lat_deg;", "1;") if heading.lower().startswith("lon") else position
    rows = "".join(f"P{number};{position[1]}{cell}\n" for number, cell in enumerate(cells))
    table = parse_table(f"name;{position[0]}{heading}\n{rows}".encode(), "t", columns=choices)
    return list(table.values.values())[-1]


@pytest.mark.parametrize(
    "cell",
    [
        "-45.51", "−45,51", "45.51S", "S 45.51°", "-45 30 36", "45°30'36\"S", "45° 30′ 36″ S", "45º30’36’’ s",
        "-45:30:36", "45-30-36 S", "45d30m36sS", "-45d30m36s", "S45°30.6'", "45 30 36,0 S", "-45°30'36\".0",
        "-4.551e1", "'-45.51", "－４５．５１",
    ],
)  # fmt: skip
def test_an_angle_in_every_spelling(cell):
    assert column("lat", cell) == pytest.approx([-45.51], abs=1e-12)


def test_the_sign_holds_for_less_than_a_degree():
    assert column("lat", "-0 30 00") == [-0.5]


@pytest.mark.parametrize(
    ("heading", "cell", "degrees"),
    [
        ("lat (dd.mmss)", "-45.3036", -45.51),
        ("lat_gon", "50", 45),
        ("Longitude (°W)", "106.5", -106.5),
        ("lon [deg E]", "7.5", 7.5),
    ],
)
def test_the_heading_gives_the_notation(heading, cell, degrees):
    assert column(heading, cell) == pytest.approx([degrees])


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [("N 30°30' E", 30.5), ("S30E", 150), ("S 30 W", 210), ("N30W", 330), ("327 50 01.2", 327.8336667)],
)
def test_azimuths_and_quadrant_bearings(cell, degrees):
    table = parse_table(f"from,to,azimuth,distance,d_geoid\nA,B,{cell},900,0.1\n".encode(), "t")
    assert table.rows[0]["azimuth_deg"] == pytest.approx(degrees)


def test_hemispheres_in_columns_of_their_own():
    text = "name,lat,NS,lon,EW,geoid\nA,33.5,S,70.25,W,20\n"
    row = parse_table(text.encode(), "t").rows[0]
    assert (row["lat_deg"], row["lon_deg"]) == (-33.5, -70.25)
    with pytest.raises(XietaError, match="row 3, column 'lat'"):
        parse_table(f"{text}B,33.6,,70.3,W,20\n".encode(), "t")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12.25"], [1234.5, 12.25]),
        (["1.234,5", "12,25"], [1234.5, 12.25]),
        (["1 234,5", "1\u202f234,5"], [1234.5, 1234.5]),
        (["1'234.5", "1’234.5"], [1234.5, 1234.5]),
        (["1,234", "2,345"], [1.234, 2.345]),
        (["1.2D+02", "− 3.5", "+.5", "7.5 m"], [120, -3.5, 0.5, 7.5]),
        (["", "NA", "-", "#N/A", "1"], [None, None, None, None, 1]),
    ],
)
def test_numbers(cells, values):
    assert column("orthometric_m", *cells) == values


def test_a_doubtful_mark_is_refused_until_it_is_named():
    with pytest.raises(XietaError, match=r"row 2.*decimals or thousands.*decimal=point"):
        column("orthometric_m", "1,234", "12.5", "13.5")
    assert column("orthometric_m", "1,234", "12.5", decimal="point") == [1234, 12.5]


def test_one_point_among_decimal_commas_is_not_taken_for_thousands():
    with pytest.raises(XietaError, match=r"row 4.*'2.960'"):
        column("orthometric_m", "1,25", "3,5", "2.960")


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        *(
            ("geoid_m", cell, "not a number")
            for cell in ("nan", "inf", "1_0", "1.2.3", "12 5", "e5", ".", "0x1F")
        ),
        ("geoid_m", "1e999", "outside"),
        ("geoid_m", "(1.5)", "leading minus"),
        ("geoid_m", "12 ft", "not in the unit"),
        ("orthometric_m", "-9999", "outside"),
        ("sigma_geoid_m", "-0.1", "outside"),
        ("lat", "91", "outside -90 to 90"),
        ("lat", "6812345.1", "grid coordinates"),
        ("lat", "45 61 00", "past 60"),
        ("lat", "45.5 30", "fraction"),
        ("lat", "45.5 E", "letter E"),
        ("lat", "-45.5 S", "both a minus"),
        ("lat (DMS)", "45.3036", "DD.MMSS"),
        ("Longitude (W)", "-106.5", "outside"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row_column_and_cause(heading, cell, cause):
    with pytest.raises(XietaError, match=cause) as refusal:
        column(heading, cell)
    assert f"row 2, column {heading!r}" in str(refusal.value)
