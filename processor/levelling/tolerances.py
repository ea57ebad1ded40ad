"""Tolerance presets, and a crew's own in TOML.

None of the primary standards was to hand, so each preset says which of its figures a source
confirmed. A result is "within the preset", never certified.
"""

import math
import tomllib
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

from processor.errors import XietaError

LONGEST_TOML = 10_000


@dataclass(frozen=True)
class Misclosure:
    """A limit of a + b√K + cK + d√n millimetres, for K kilometres and n setups."""

    mm_per_root_km: float = 0.0
    mm: float = 0.0
    mm_per_km: float = 0.0
    mm_per_root_setup: float = 0.0

    def limit_m(self, length_km: float, setups: float) -> float:
        """The limit for a section's one-way length, or a loop's perimeter."""
        by_length = self.mm_per_root_km * math.sqrt(length_km) + self.mm_per_km * length_km
        return (self.mm + by_length + self.mm_per_root_setup * math.sqrt(setups)) / 1000


@dataclass(frozen=True)
class Tolerance:
    """One set of limits; None is not checked. `unconfirmed` names the figures that no source confirmed."""

    name: str
    title: str
    section: Misclosure
    loop: Misclosure
    longest_sight_m: float | None = None
    setup_imbalance_m: float | None = None
    section_imbalance_m: float | None = None
    lowest_reading_m: float | None = None
    pair_difference_mm: float | None = None
    collimation_arcsec: float | None = None
    shortest_sight_m: float | None = None
    highest_reading_m: float | None = None
    unconfirmed: frozenset[str] = frozenset()

    def cite(self, figure: str) -> str:
        """How a message names the source of one figure."""
        return f"preset {self.name}" + (" (figure unconfirmed)" if figure in self.unconfirmed else "")


_CLOSURES = ("section", "loop")
_FIGURES = tuple(f.name for f in fields(Tolerance) if f.name not in ("name", "title", "unconfirmed"))


def _preset(
    name: str, title: str, section: float, loop: float, *limits: float | None, seen: str = ""
) -> Tolerance:
    """`limits` are in the order of Tolerance's fields; `seen` names the figures that a source confirmed."""
    given: dict[str, Any] = dict(
        zip(_FIGURES, (Misclosure(section), Misclosure(loop), *limits), strict=False)
    )
    doubtful = {figure for figure, value in given.items() if value is not None} - set(seen.split())
    return Tolerance(name, title, **given, unconfirmed=frozenset(doubtful))


_SIGHTS = "longest_sight_m lowest_reading_m"
_IMBALANCES = "setup_imbalance_m section_imbalance_m"

PRESETS: dict[str, Tolerance] = {
    preset.name: preset
    for preset in (
        Tolerance("default", "xieta's own", Misclosure(8), Misclosure(8), 70, 10, 10, 0.5, 0.7, 10),
        _preset("fgcs-1-1", "US FGCS first order, class I", 3, 4, 50, 2, 4, 0.5, 0.3, 10),
        _preset("fgcs-1-2", "US FGCS first order, class II", 4, 5, 60, 5, 10, 0.5, 0.3, 10),
        _preset("fgcs-2-1", "US FGCS second order, class I", 6, 6, 60, 5, 10, 0.5, 0.6, 10, seen=_SIGHTS),
        _preset("fgcs-2-2", "US FGCS second order, class II", 8, 8, 70, 10, 10, 0.5, 0.7, 10, seen=_SIGHTS),
        _preset("fgcs-3", "US FGCS third order", 12, 12, 90, 10, 10, 0.5, 1.3, 20, seen="section loop"),
        _preset("icsm-2", "Australian ICSM SP1, 2√K", 2, 2),
        _preset("icsm-6", "Australian ICSM SP1, 6√K", 6, 6),
        _preset("icsm-12", "Australian ICSM SP1, 12√K", 12, 12),
        _preset("south-australia-3", "South Australia, third order", 12, 12, seen="section"),
        _preset("south-australia-4", "South Australia, fourth order", 18, 18, seen="section"),
        _preset("china-1", "GB/T 12897 first order", 1.8, 2, 30, 1, 3, 0.65, 0.4, None, 4, 2.8),
        _preset(
            "china-2",
            "GB/T 12897 second order",
            *(4, 4, 50, 1.5, 6, 0.55, 0.6, None, 3, 2.8),
            seen=f"section loop {_SIGHTS} {_IMBALANCES} pair_difference_mm shortest_sight_m",
        ),
        _preset("canada-special", "Canada 1978, special order", 3, 3),
        _preset("canada-1", "Canada 1978, first order", 4, 4),
        _preset("canada-2", "Canada 1978, second order", 8, 8),
        _preset("canada-3", "Canada 1978, third order", 24, 24),
        _preset("israel-h1", "Israel 2021, H1", 3, 3, 30, seen="section longest_sight_m"),
        _preset("israel-h2", "Israel 2021, H2", 5, 5, 40, seen="section longest_sight_m"),
        _preset("israel-h3", "Israel 2021, H3", 10, 10, 50, seen="section longest_sight_m"),
    )
}


@lru_cache(maxsize=8)
def own_tolerance(text: str, base: str = "default") -> Tolerance:
    """A preset with the figures that a TOML text gives in place of its own. An empty text changes nothing."""
    if not text.strip():
        return _named(base)
    if len(text) > LONGEST_TOML:
        raise _refusal(f"it is longer than {LONGEST_TOML:,} characters")
    try:
        table = tomllib.loads(text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise _refusal(f"it is not TOML ({error})", "Write lines such as: section = 5") from None
    preset = _named(table.pop("base", base))
    name = str(table.pop("name", "own"))
    if unknown := table.keys() - set(_FIGURES):
        raise _refusal(f"{min(unknown)!r} is no limit", f"Use name, base, {', '.join(_FIGURES)}.")
    given: dict[str, Any] = {
        figure: _misclosure(figure, value) if figure in _CLOSURES else _limit(figure, value)
        for figure, value in table.items()
    }
    return replace(preset, name=name, title=name, unconfirmed=preset.unconfirmed - given.keys(), **given)


def _named(name: object) -> Tolerance:
    if not isinstance(name, str) or name not in PRESETS:
        raise XietaError(f"there is no tolerance preset {name!r}", advice=f"Use {', '.join(PRESETS)}.")
    return PRESETS[name]


def _misclosure(figure: str, value: object) -> Misclosure:
    terms = value if isinstance(value, dict) else {"mm_per_root_km": value}
    names = [f.name for f in fields(Misclosure)]
    if unknown := terms.keys() - set(names):
        raise _refusal(f"{figure} has no term {min(unknown)!r}", f"Use {', '.join(names)}.")
    limit = Misclosure(**{term: _number(figure, number) for term, number in terms.items()})
    if not limit.limit_m(1, 1):
        raise _refusal(f"{figure} allows no misclosure at all")
    return limit


def _limit(figure: str, value: object) -> float | None:
    return None if value is False else _number(figure, value)


def _number(figure: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1000:
        raise _refusal(f"{figure} must be a number from 0 to 1000, not {value!r}")
    return float(value)


def _refusal(why: str, advice: str = "Correct it and set it again.") -> XietaError:
    return XietaError(f"the crew's own tolerance cannot be used: {why}", advice=advice)
