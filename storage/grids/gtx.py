"""NOAA's GTX: a 40-byte header, then float32 heights from the south-west corner, all big-endian."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from processor.errors import XietaError
from processor.geodesy import Floats
from processor.geoid.grid import Grid, Lattice, near_longitude
from storage.files import writing
from storage.grids.raster import Raster, is_geographic, read_block, require_length

_HEADER = struct.Struct(">4d2i")
_NO_DATA = np.float32(-88.8888)


def recognises(head: bytes) -> bool:
    """The format has no signature, but little else begins with a believable lattice."""
    return len(head) >= _HEADER.size and is_geographic(Lattice(*_HEADER.unpack_from(head)))


def rasters(file: BinaryIO) -> list[Raster]:
    """The one grid of the file."""
    lattice = Lattice(*_HEADER.unpack(file.read(_HEADER.size)))
    nodes = lattice.rows * lattice.columns
    require_length(file, _HEADER.size + 4 * nodes)
    # Early VDatum grids hold float64; only the length tells.
    width, spare = divmod(file.seek(0, 2) - _HEADER.size, nodes)
    if spare or width not in (4, 8):
        raise XietaError(
            f"the length does not suit the header's {lattice.rows} rows of {lattice.columns}",
            advice="Copy it again as a binary file.",
        )

    def fetch(rows: range, columns: range) -> Floats:
        values = read_block(file, _HEADER.size, f">f{width}", lattice.columns, rows, columns)
        values[np.abs(values - float(_NO_DATA)) < 4e-6] = np.nan
        return values[None]

    return [Raster(lattice, fetch)]


def write_gtx(grid: Grid, path: Path) -> None:
    """Write N as PROJ and GDAL read it. Float32 keeps 0.01 mm; any deflection bands are left out."""
    values = grid.values_m.astype(">f4")
    # South of India the geoid really passes through the no-data value.
    values[values == _NO_DATA] = np.nextafter(_NO_DATA, np.float32(0))
    values[np.isnan(values)] = _NO_DATA
    west_deg = float(near_longitude(grid.west_deg, 0))
    with writing(path) as file:
        file.write(
            _HEADER.pack(grid.south_deg, west_deg, grid.lat_step_deg, grid.lon_step_deg, *values.shape)
        )
        file.write(values.tobytes())
