"""How a dataclass field is declared as a job setting.

A setting is a float, an int, a bool or a str. Its field name is its key in `xieta set`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

Value = TypeVar("Value", float, int, bool, str)


@dataclass(frozen=True)
class Rule:
    """What a setting means and which values it takes. `check` raises XietaError on a bad text."""

    meaning: str
    choices: tuple[str, ...] = ()
    low: float | None = None
    high: float | None = None
    check: Callable[[str], object] | None = None


def setting(
    default: Value,
    meaning: str,
    *,
    choices: tuple[str, ...] = (),
    low: float | None = None,
    high: float | None = None,
    check: Callable[[str], object] | None = None,
) -> Value:
    """Declare a dataclass field as a setting."""
    return field(default=default, metadata={"rule": Rule(meaning, choices, low, high, check)})
