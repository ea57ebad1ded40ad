"""Numbers, counts and names as messages, tables and the screen print them."""

import math
from collections.abc import Iterable


def figure(value: float | None, decimals: int, *, signed: bool = False) -> str:
    """A number that never shows as −0; a dash where it is unknown."""
    if value is None or math.isnan(value):
        return "-"
    return format(value, f"{'+' if signed else ''}z.{decimals}f")


def millimetres(value_m: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """Metres as a figure in millimetres."""
    return figure(None if value_m is None else value_m * 1000, decimals, signed=signed)


def counted(count: int, one: str, many: str = "") -> str:
    """1 baseline, 2 baselines. `many` is for words that do more than take an s: "row is", "rows are"."""
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def listing(names: Iterable[str], *, last: str = "and", most: int = 6) -> str:
    """Names for a sentence: "A, B and C", cut short where there are many."""
    words = list(dict.fromkeys(names))
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)
