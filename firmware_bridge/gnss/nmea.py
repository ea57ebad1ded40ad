"""The fields of the NMEA sentences that carry a position.

Each reader takes a sentence split at its commas, and gives an undated epoch whose time is the
second of the UTC day, or None if the receiver says that it has no position. A field that makes no
sense raises ValueError or LookupError. Fields are read directly, because the number of decimals
matters and a general parser turns empty or damaged fields into zeros.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial

from processor.gnss.epoch import Epoch, Fix

#: A height rounded to this step or more is not made good by averaging.
COARSE_M = 0.1

#: An epoch from all of its fields in order, at a third of the constructor's cost.
make_epoch: Callable[[Iterable[object]], Epoch] = partial(tuple.__new__, Epoch)

_GGA_FIX: dict[bytes, Fix] = {
    b"1": "autonomous",
    b"2": "differential",
    b"3": "other",
    b"4": "fixed",
    b"5": "float",
    b"9": "differential",
}
# Best first: a GNS sentence has one letter for each constellation.
_GNS_FIX: dict[bytes, Fix] = {
    b"R": "fixed",
    b"F": "float",
    b"D": "differential",
    b"P": "other",
    b"A": "autonomous",
}
_TRIMBLE_FIX: dict[int, Fix] = {
    1: "autonomous",
    2: "float",
    3: "fixed",
    4: "differential",
    5: "differential",
    6: "float",
    7: "fixed",
    8: "float",
    9: "fixed",
    11: "differential",
    12: "float",
    13: "differential",
}
_TRIMBLE_2D = (8, 9)
_LEICA_FIX: dict[int, Fix] = {1: "autonomous", 2: "differential", 3: "fixed", 5: "float"}

_NORTH = {b"N": 1.0, b"S": -1.0}
_EAST = {b"E": 1.0, b"W": -1.0}
_METRES = (b"M", b"m", b"")
_STEPS_M = [10.0**-decimals for decimals in range(16)]


@lru_cache(maxsize=4)  # an epoch's sentences repeat one time
def second_of_day(field: bytes) -> float:
    """Read hhmmss.sss, allowing a leap second."""
    hours, rest = divmod(int(field[:4]), 100)
    seconds = float(field[4:])
    if not (0 <= hours < 24 and rest < 60 and 0 <= seconds < 61 and field[6:7] in b"." and len(field) > 5):
        raise ValueError(field)
    return hours * 3600 + rest * 60 + seconds


def _position(lat: bytes, north: bytes, lon: bytes, east: bytes) -> tuple[float, float]:
    lat_deg, lat_minutes = divmod(float(lat), 100.0)
    lon_deg, lon_minutes = divmod(float(lon), 100.0)
    lat_deg += lat_minutes / 60
    lon_deg += lon_minutes / 60
    if not (0 <= lat_deg <= 90 and 0 <= lon_deg <= 180 and lat_minutes <= 60 and lon_minutes <= 60):
        raise ValueError(lat, lon)
    return lat_deg * _NORTH[north], lon_deg * _EAST[east]


def metres(field: bytes) -> tuple[float, float]:
    """A height and the step of its last digit."""
    value_m = float(field)
    if not -1e5 < value_m < 1e5:
        raise ValueError(field)
    return value_m, _STEPS_M[len(field.partition(b".")[2])]


# Separations, DOPs, ages and base names take few values, and looking one up is quicker than reading it.
_separation = lru_cache(maxsize=256)(metres)
_text = lru_cache(maxsize=16)(bytes.decode)


@lru_cache(maxsize=1024)
def optional(field: bytes) -> float | None:
    """A number that a position can do without: None if it is empty or makes no sense."""
    try:
        value = float(field)
    except ValueError:
        return None
    return value if -1e6 < value < 1e6 else None


@lru_cache(maxsize=128)
def _count(field: bytes) -> int | None:
    return int(field) if field.isdigit() and len(field) < 4 else None


def _summed(
    fields: list[bytes], fix: Fix, message: str, separation: bytes, age: bytes, base: bytes, flaw: str = ""
) -> Epoch:
    """h = altitude + separation, both from this sentence. GGA and GNS agree up to the altitude."""
    lat_deg, lon_deg = _position(fields[2], fields[3], fields[4], fields[5])
    height_m = altitude_m = separation_m = step_m = None
    if not fields[9]:
        flaw = "no_height"
    elif not flaw:
        altitude_m, step_m = metres(fields[9])
        if separation:
            separation_m, separation_step_m = _separation(separation)
            height_m = altitude_m + separation_m
            # A separation set to zero is exact, however few decimals it is printed with.
            if separation_step_m > step_m and separation_m:
                step_m = separation_step_m
            if step_m >= COARSE_M:
                flaw = "coarse_height"
        else:
            flaw = "empty_separation"
    return make_epoch((
        second_of_day(fields[1]), False, lat_deg, lon_deg, height_m, fix, message, flaw,
        altitude_m, separation_m, step_m, None,
        _count(fields[7]), optional(fields[8]), optional(age), _text(base), False,
    ))  # fmt: skip


def read_gga(fields: list[bytes]) -> Epoch | None:
    """Time, position, quality, satellites, HDOP, altitude, M, separation, M, age, base."""
    quality = fields[6]
    if not (fields[1] and fields[2] and fields[4]):
        return None
    fix = _GGA_FIX.get(quality)
    if fix is None:
        if not (quality and int(quality)):
            return None
        fix = _GGA_FIX.get(quality.lstrip(b"0"), "other")
    if len(fields) in (13, 14):  # some receivers leave off an empty age and base
        fields = [*fields, b"", b""]
    flaw = "" if fields[10] in _METRES and fields[12] in _METRES else "height_unit"
    return _summed(fields, fix, "GGA", fields[11], fields[13], fields[14], flaw)


def read_gns(fields: list[bytes]) -> Epoch | None:
    """Time, position, mode letters, satellites, HDOP, altitude, separation, age, base."""
    modes = fields[6]
    if not (fields[1] and fields[2] and fields[4] and modes.strip(b"N")):
        return None
    fix: Fix = next((fix for letter, fix in _GNS_FIX.items() if letter in modes), "other")
    return _summed(fields, fix, "GNS", fields[10], fields[11], fields[12])


def read_ggk(fields: list[bytes], *, trimble: bool) -> Epoch | None:
    """Time, mmddyy, position, quality, satellites, DOP, EHT and the height, M.

    The two makers number their qualities differently, and neither as GGA does.
    """
    if not (fields[1] and fields[3] and fields[5] and fields[7] and int(fields[7])):
        return None
    quality, height = int(fields[7]), fields[10]
    height_m = step_m = None
    if not height.removeprefix(b"EHT"):
        flaw = "no_height"
    elif not height.startswith(b"EHT"):
        flaw = "geoid_subtracted"
    elif fields[11] not in _METRES:
        flaw = "height_unit"
    else:
        height_m, step_m = metres(height[3:])
        flaw = "coarse_height" if step_m >= COARSE_M else ""
    return Epoch(
        second_of_day(fields[1]),
        False,
        *_position(*fields[3:7]),
        height_m,
        (_TRIMBLE_FIX if trimble else _LEICA_FIX).get(quality, "other"),
        "GGK",
        "fix_2d" if trimble and quality in _TRIMBLE_2D else flaw,
        resolution_m=step_m,
        satellites=_count(fields[8]),
        dop=optional(fields[9]),
    )
