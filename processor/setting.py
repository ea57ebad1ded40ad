"""How a dataclass field is declared as a job setting.

A setting is a float, an int, a bool or a str. Its field name is its key in `xieta set`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Value = TypeVar("Value", float, int, bool, str)
Group = TypeVar("Group", bound="DataclassInstance")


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


def from_values(group: type[Group], values: Mapping[str, object]) -> Group:
    """A dataclass of settings, and any groups inside it, with these values in place of the defaults."""
    chosen: dict[str, object] = {}
    for member in fields(group):
        if isinstance(member.default_factory, type):
            chosen[member.name] = from_values(member.default_factory, values)
        elif member.name in values:
            chosen[member.name] = values[member.name]
    return group(**chosen)
