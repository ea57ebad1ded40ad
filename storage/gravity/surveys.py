"""Gravity surveys and grids of heights, from tables or from bare rows of latitude, longitude and value."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from processor.errors import XietaError
from processor.findings import Finding
from processor.geodesy import Floats
from processor.gravimetry.anomalies.survey import GravitySurvey
from processor.gravimetry.mesh import Mesh, lattice_of, nearest_nodes
from processor.gravimetry.normal import free_air_mgal
from storage.files import reading
from storage.tables.cells.numbers import looks_numeric
from storage.tables.forms import Column, Form
from storage.tables.reader import Table, looks_like_table, parse_table
from storage.tables.sheets.sheet import HEAD_ROWS, MAX_BYTES
from storage.tables.standard import GRAVITY
from storage.tables.text import decode_text

_POSITION = GRAVITY["lat_deg"], GRAVITY["lon_deg"]
_ANOMALY = GRAVITY["free_air_mgal"]
_ANY = -1e15, 1e15

#: One absurd value is no reason to refuse a survey: the screening leaves it out and says so.
_SURVEY = replace(
    GRAVITY,
    columns=(
        *_POSITION,
        GRAVITY["orthometric_m"],
        replace(_ANOMALY, aliases=(*_ANOMALY.aliases, "value"), limits=_ANY),
        replace(GRAVITY["gravity_mgal"], limits=_ANY),
    ),
)
_HEIGHT = Column(
    "orthometric_m",
    (*GRAVITY["orthometric_m"].aliases, "height", "h", "z", "value"),
    required=True,
    limits=(-11_100, 9000),
)
_CORRECTION = Column(
    "correction_mgal", ("terraincorrection", "tc", "value"), required=True, limits=(-50, 500)
)


def read_gravity(path: Path, columns: Mapping[str, str] | None = None) -> GravitySurvey:
    """A gravity table, or bare rows of latitude, longitude and free-air anomaly.

    A row's free-air anomaly is used if it has one; otherwise its gravity and its height give one.
    """
    table = _read(path, _SURVEY, "free_air_mgal", columns or {})
    lat_deg, lon_deg, height_m, given_mgal, gravity_mgal = (_column(table, c.name) for c in _SURVEY.columns)
    anomaly_mgal = np.where(np.isnan(given_mgal), free_air_mgal(gravity_mgal, lat_deg, height_m), given_mgal)
    usable = np.isfinite(anomaly_mgal)
    if not usable.any():
        raise XietaError(
            "no row has a free-air anomaly, or observed gravity with a height",
            where=table.where,
            advice="Give free_air_mgal, or gravity_mgal and orthometric_m.",
        )
    findings = table.findings
    if not usable.all():
        count, first = int((~usable).sum()), table.row_numbers[int(usable.argmin())]
        message = (
            f"{table.where}: rows left out for want of an anomaly, or of gravity with a height: {count:,}. "
            f"The first is row {first}."
        )
        findings += (Finding("gravity_rows_empty", "warn", message, "Fill them in.", value=count, limit=0),)
    return GravitySurvey(lat_deg, lon_deg, anomaly_mgal, height_m, findings).only(usable)


def read_heights(path: Path) -> Mesh:
    """A whole grid of heights in metres. Depths count as 0, as gravity at sea is taken at its surface."""
    mesh = _read_mesh(path, Form("heights", (*_POSITION, _HEIGHT)), _HEIGHT.name)
    return Mesh(mesh.lattice, mesh.values.clip(0))


def read_corrections(path: Path) -> Mesh:
    """A whole grid of terrain corrections in mGal."""
    return _read_mesh(path, Form("terrain corrections", (*_POSITION, _CORRECTION)), _CORRECTION.name)


def _read_mesh(path: Path, form: Form, value: str) -> Mesh:
    table = _read(path, form, value, {})
    lat_deg, lon_deg = _column(table, "lat_deg"), _column(table, "lon_deg")
    lattice = lattice_of(lat_deg, lon_deg)
    if lattice is None:
        raise XietaError(
            f"the {form.name} do not lie on a grid of latitude and longitude",
            where=table.where,
            advice="Grid them first, with even steps.",
        )
    counts = np.bincount(
        nodes := nearest_nodes(lattice, lat_deg, lon_deg), minlength=lattice.rows * lattice.columns
    )
    if (counts != 1).any():
        node = int((counts != 1).argmax())
        lat, lon = (float(degrees.flat[node]) for degrees in lattice.nodes_deg())
        raise XietaError(
            f"the node at {lat:.4f}°, {lon:.4f}° {'comes more than once' if counts[node] else 'is missing'}",
            where=table.where,
            advice="Give every node of the grid once, with 0 at sea.",
        )
    values = np.empty((lattice.rows, lattice.columns))
    values.flat[nodes] = _column(table, value)
    return Mesh(lattice, values)


def _column(table: Table, name: str) -> Floats:
    return np.array(table.values.get(name, [None] * len(table.row_numbers)), dtype=float)


def _read(path: Path, form: Form, value: str, columns: Mapping[str, str]) -> Table:
    with reading(path, limit_bytes=MAX_BYTES) as file:
        data = file.read()
    mapped = any(column.name in columns for column in form.columns)
    if not mapped and not looks_like_table(data) and _is_bare(decode_text(data, str(path))):
        columns = {"lat_deg": "1", "lon_deg": "2", value: "3", **columns}
    return parse_table(data, str(path), columns=columns, forms=[form])


def _is_bare(text: str) -> bool:
    """Whether the rows are of just three numbers, under nothing that could be their headings."""
    above: list[str] = []
    for line in text.split("\n", HEAD_ROWS)[:HEAD_ROWS]:
        line = line.strip(" \t\xa0,;|")
        if line and line[0] not in "#%":
            # A comma parts the cells only where nothing else does; otherwise it may be a decimal mark.
            cells = re.split(r",?[\s;|]+" if re.search(r"[\s;|]", line) else ",", line)
            if all(looks_numeric(cell.strip('"')) for cell in cells):
                return len(cells) == 3 and len(above) != 3
            above = cells
    return False
