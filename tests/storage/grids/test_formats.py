"""Files packed here byte by byte, from one plane whose value at any point is known."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from processor.errors import XietaError
from processor.geoid.grid import Grid
from storage.grids.gtx import write_gtx
from storage.grids.models import open_model

STEP = 0.125
LAT, LON = np.meshgrid(-38 + STEP * np.arange(21), -72 + STEP * np.arange(37), indexing="ij")
POINTS = [-37.93, -36.61, -35.5], [-71.9, 290.77, -67.5]


def plane(lat, lon):
    return 20 + 2 * (np.asarray(lat) + 38) - (np.asarray(lon) + 72) % 360


VALUES = plane(LAT, LON)


def gtx(values=VALUES, west=-72, kind=">f4"):
    return struct.pack(">4d2i", -38, west, STEP, STEP, *values.shape) + values.astype(kind).tobytes()


def ntv2(order="<", target="AHD_1971", slopes=(-3.72, 2.31), child=False, values=VALUES):
    def records(**entries):
        packers = {int: order + "i4x", float: order + "d", bytes: "8s"}
        return b"".join(k.ljust(8).encode() + struct.pack(packers[type(v)], v) for k, v in entries.items())

    def subgrid(name, values, step):
        rows, columns = values.shape
        limits = np.array([-38, -38 + (rows - 1) * step, 72 - (columns - 1) * step, 72, step, step]) * 3600
        keys = "S_LAT", "N_LAT", "E_LONG", "W_LONG", "LAT_INC", "LONG_INC"
        placing = dict(zip(keys, limits.tolist(), strict=True))
        head = records(
            SUB_NAME=name, PARENT=b"NONE", CREATED=b"", UPDATED=b"", **placing, GS_COUNT=values.size
        )
        nodes = np.stack(np.broadcast_arrays(values[:, ::-1], *slopes, 0), axis=-1)
        return head + nodes.astype(order + "f4").tobytes()

    head = records(NUM_OREC=11, NUM_SREC=11, NUM_FILE=1 + child, GS_TYPE=b"SECONDS", VERSION=b"1")
    head += records(
        SYSTEM_F=b"GDA94", SYSTEM_T=target.encode(), MAJOR_F=1.0, MINOR_F=1.0, MAJOR_T=1.0, MINOR_T=1.0
    )
    fine = subgrid(b"FINE", np.full((21, 21), 7.0), 0.05) * child
    return head + subgrid(b"WIDE", values, STEP) + fine + b"END     " + bytes(8)


def isg(limits=(-38.0625, -35.4375, -72.0625, -67.4375), step=STEP, values=VALUES, extra=""):
    keys = "lat min", "lat max", "lon min", "lon max", "delta lat", "delta lon", "nrows", "ncols"
    entries = zip(keys, (*limits, step, step, *values.shape), strict=True)
    head = "".join(f"{key:15}= {value}\n" for key, value in entries)
    body = "".join(" ".join(f"{value:10.4f}" for value in row) + "\n" for row in values[::-1])
    return f"A note: x = 1\nbegin_of_head ===\n{extra}{head}nodata = -77.0\nend_of_head ===\n{body}".encode()


def gdf(functional="geoid", height="", values=VALUES, way=-1):
    head = (
        f"functional {functional}\nunit meter\nlatlimit_north -35.5\nlatlimit_south -38\nlonglimit_west 288\n"
        "longlimit_east 292.5\nlatitude_parallels 21\nlongitude_parallels 37\ngapvalue 9999999.0\n"
        f"grid_format long_lat{'_height' * bool(height)}_value\n\nlongitude latitude geoid\nend_of_head ==\n"
    )
    nodes = zip(LON[::way].flat, LAT[::way].flat, values[::way].flat, strict=True)
    return (head + "".join(f"{lon + 360} {lat} {height} {value:.4f}\n" for lon, lat, value in nodes)).encode()


def tiff(
    kind="<f4", *, tile=0, predictor=1, big=False, corner=False, items="", model=2, values=VALUES, bands=1
):
    order, size = kind[0], int(kind[2])
    pixels = np.stack([np.zeros_like(values)] * (bands - 1) + [values[::-1]], axis=-1).astype(kind)
    if tile:
        padded = np.pad(pixels, ((0, tile), (0, tile), (0, 0)))
        blocks = [padded[y : y + tile, x : x + tile] for y in range(0, 21, tile) for x in range(0, 37, tile)]
    else:
        blocks = [pixels[y : y + 8] for y in range(0, 21, 8)]

    def encoded(block):
        if predictor == 2:
            block = np.diff(block.astype(int), axis=1, prepend=0).astype(kind)
        if predictor == 3:
            parts = np.ascontiguousarray(block, f">f{size}").view("u1").reshape(len(block), -1, size)
            block = np.diff(
                parts.transpose(0, 2, 1).reshape(len(block), -1, bands), axis=1, prepend=0
            ).astype("u1")
        return zlib.compress(block.tobytes())

    data = [encoded(block) for block in blocks]
    lengths = [len(each) for each in data]
    starts, inset = 16 + np.cumsum([0, *lengths[:-1]]), STEP / 2 * corner
    tags = {256: [37], 257: [21], 258: [8 * size] * bands, 259: [8], 277: [bands], 317: [predictor]}
    tags |= (
        {322: [tile], 323: [tile], 324: starts, 325: lengths}
        if tile
        else {273: starts, 278: [8], 279: lengths}
    )
    tags |= {
        339: ["uif".index(kind[1]) + 1],
        33550: [STEP, STEP, 0],
        33922: [0, 0, 0, -72 - inset, -35.5 + inset, 0],
    }
    tags |= {34735: [1, 1, 1, 2, 1024, 0, 1, model, 1025, 0, 1, 2 - corner]}
    tags |= {42112: list(f"<GDALMetadata>{items}</GDALMetadata>\0".encode()), 42113: list(b"-88.8888\0")}
    word, body, entries = "IQ"[big], b"".join(data), b""
    for tag, numbers in sorted(tags.items()):
        code, dtype = (2, "u1") if tag > 42000 else (12, "f8") if tag in (33550, 33922) else (3, "u2")
        packed = np.array(numbers, order + dtype).tobytes()
        if len(packed) > (8 if big else 4):
            body, packed = body + packed, struct.pack(order + word, 16 + len(body))
        entries += struct.pack(f"{order}HH{word}{8 if big else 4}s", tag, code, len(numbers), packed)
    start = ("HHHQ", 43, 8, 0) if big else ("HI8x", 42)
    head = (b"II" if order == "<" else b"MM") + struct.pack(order + start[0], *start[1:], 16 + len(body))
    return head + body + struct.pack(order + "HQ"[big], len(tags)) + entries + struct.pack(word, 0)


def item(name, value, sample=0):
    return f'<Item name="{name}"' + f' sample="{sample}"' * (name != "TYPE") + f">{value}</Item>"


SCALED = {"values": (VALUES - 20) * 1000, "items": item("SCALE", 0.001) + item("OFFSET", 20)}
DMS = isg(("-38°03'45\"", "-35°26'15\"", "-72°03'45\"", "-67°26'15\""), "0°07'30\"")
GOOD = {
    "gtx": gtx(),
    "gtx from 0 to 360": gtx(west=288),
    "gtx of float64": gtx(kind=">f8"),
    "ntv2": ntv2(),
    "ntv2 big-endian, known by its slopes": ntv2(">", "LOCAL"),
    "isg by edges": isg(),
    "isg by nodes": isg((-38, -35.5, 288, 292.5)),
    "isg in dms": DMS,
    "isg in Latin-1 with CR": DMS.decode().replace("\n", "\r").encode("latin-1"),
    "isg in UTF-16": DMS.decode().replace("\n", "\r\n").encode("utf-16"),
    "isg in feet, with no last line end": isg(values=VALUES / 0.3048, extra="data units : feet\n").rstrip(),
    "gdf": gdf(),
    "gdf with heights": gdf("height_anomaly", "812.5"),
    "tiff in strips": tiff(),
    "tiff in tiles, float predictor": tiff(tile=16, predictor=3),
    "tiff big-endian float64": tiff(">f8"),
    "tiff of float64, float predictor": tiff("<f8", predictor=3),
    "tiff of scaled integers": tiff("<i2", tile=16, predictor=2, **SCALED),
    "bigtiff big-endian": tiff(">i4", big=True, predictor=2, **SCALED),
    "tiff tied at a corner": tiff(corner=True),
    "tiff of two bands": tiff(bands=2, predictor=3, items=item("DESCRIPTION", "geoid_undulation", 1)),
}


@pytest.fixture
def opened(tmp_path):
    def open_bytes(data, lat=POINTS[0], lon=POINTS[1], **options):
        (tmp_path / "model.dat").write_bytes(data)
        return open_model(str(tmp_path / "model.dat"), lat, lon, **options)

    return open_bytes


@pytest.mark.parametrize("name", GOOD)
def test_each_dialect_gives_the_plane_from_any_window(opened, name):
    assert opened(GOOD[name]).height_m(*POINTS) == pytest.approx(plane(*POINTS), abs=1e-4)
    window = opened(GOOD[name], -36.2, -69.9, margin_m=0)
    assert window.values_m.shape == (9, 9)
    assert window.values_m == pytest.approx(plane(*window.lattice.nodes_deg()), abs=1e-4)


@pytest.mark.parametrize("name", ["gtx", "ntv2", "isg by edges", "gdf", "tiff in strips"])
def test_a_file_cut_anywhere_is_refused(opened, name):
    data = GOOD[name].removesuffix(b"END     " + bytes(8))
    for length in (0, 3, 39, 200, 600, len(data) // 2, len(data) - 30, len(data) - 3):
        with pytest.raises(XietaError, match=r"model\.dat"):
            opened(data[:length])


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw", "packbits"])
def test_tiffs_that_libtiff_wrote(tmp_path, compression):
    tags = {33550: (STEP, STEP, 0.0), 33922: (0.0, 0.0, 0.0, -72 - STEP / 2, -35.5 + STEP / 2, 0.0)}
    tags |= {317: 3} if compression == "tiff_lzw" else {}
    Image.fromarray(VALUES[::-1].astype("f4")).save(
        tmp_path / "n.tif", compression=compression, tiffinfo=tags
    )
    assert open_model(str(tmp_path / "n.tif"), *POINTS).values_m == pytest.approx(VALUES)


@pytest.mark.parametrize(
    "pack, blank",
    [(gtx, -88.8888), (ntv2, -999), (isg, -77), (gdf, 9999999), (tiff, -88.8888), (tiff, np.nan)],
)
def test_no_data(opened, pack, blank):
    values = VALUES.copy()
    values[1, 1] = blank
    assert opened(pack(values=values)).covers(*POINTS).tolist() == [False, True, True]


REFUSED = {
    "horizontal shifts": ntv2(target="GDA2020", slopes=(4.5, 0.02)),
    "functional is gravity_anomaly": gdf("gravity_anomaly"),
    "not in order": gdf(way=1),
    "HORIZONTAL_OFFSET": tiff(items=item("TYPE", "HORIZONTAL_OFFSET")),
    "chart datum": tiff(items=item("DESCRIPTION", "hydroid_height")),
    "not a known length": tiff(items=item("UNITTYPE", "mGal")),
    "not in degrees": tiff(model=1),
    "byte order": tiff(">f4", predictor=3),
    "3 bands": tiff(bands=3),
    "damaged": tiff()[:30] + bytes(8) + tiff()[38:],
    "no geoid height passes": gtx(VALUES * 50),
    "length does not suit": gtx() + b"\r\n",
    "Scattered": isg(extra="data format : sparse\n"),
    "projected": isg(extra="coord type : projected\n"),
    "does not make nrows": isg((-38, -35, -72, -67.5)),
    "not a number": isg().replace(b"20.0000", b"20,0000"),
    "picture": b"P5\n2 2\n255\n1234",
    "zip archive": b"PK\x03\x04" + bytes(60),
    "not a geoid model": b"name,lat_deg,lon_deg\n" * 9,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_wrong_kind_of_file_is_named(opened, cause):
    with pytest.raises(XietaError, match=cause):
        opened(REFUSED[cause])


def test_a_rounded_isg_step_does_not_shift_the_nodes(opened):
    values = np.arange(600)[:, None] / 60 + np.zeros(3)
    grid = opened(isg((39.9917, 49.9917, 9.9917, 10.0417), 0.0167, values), 49.5, 10.02)
    assert grid.height_m(49.5, 10.02) == pytest.approx(9.5, abs=2e-4)


def test_the_finest_subgrid_that_holds_everything_is_used(opened):
    data = ntv2(child=True)
    fine = opened(data, -37.5, -71.5)
    assert (fine.name, fine.height_m(-37.5, -71.5)) == ("model (FINE)", pytest.approx(7))
    assert opened(data, -37.05, -71.5).name == opened(data).name == "model (WIDE)"


@pytest.mark.parametrize("lon", [[0.3], [359.7, 0.3], [179.8, -179.8], [-170, -60, 0, 60, 170, 180]])
def test_a_world_grid_has_no_seam(opened, lon):
    def world(lat, lon):
        return 50 * np.sin(np.radians(lon) + 1) + np.asarray(lat) / 3

    pixels = np.round(
        (world(*np.meshgrid(np.arange(90, -91, -2), np.arange(0, 360, 2), indexing="ij")) + 108) / 0.003
    )
    data = b"P5\n# Offset -108\n# Scale 0.003\n180 91\n65535\n" + pixels.astype(">u2").tobytes()
    grid = opened(data, 33.3, lon)
    assert grid.height_m(33.3, lon) == pytest.approx(world(33.3, lon), abs=0.003)
    assert len(lon) > 2 or grid.values_m.shape[1] < 12


def test_proj_reads_the_gtx_that_we_write(tmp_path):
    from pyproj import Transformer

    values = VALUES.copy()
    values[10, 30], values[12, 30] = np.nan, -88.8888
    write_gtx(Grid("plane", -38, 288, STEP, STEP, values), tmp_path / "out.gtx")
    shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{tmp_path / "out.gtx"}" +multiplier=1')
    assert shift.transform(-70.3, -37.1, 0)[2] == pytest.approx(plane(-37.1, -70.3), abs=1e-5)
    assert open_model(str(tmp_path / "out.gtx"), *POINTS).values_m == pytest.approx(values, nan_ok=True)
