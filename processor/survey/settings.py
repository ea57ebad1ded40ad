"""A job's settings. Each has one flat key, whichever group it belongs to."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from difflib import get_close_matches
from typing import Any

from processor.deflection.bend import TERRAINS
from processor.errors import XietaError
from processor.gnss.rules import GnssRules
from processor.levelling.rules import LevellingRules
from processor.planning.rules import PlanningRules
from processor.setting import Rule, setting
from processor.survey.port_settings import PortSettings

Value = float | int | bool | str

_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True)
class Settings:
    """Everything that the crew can set."""

    test_station: str = setting("", "The station whose deflection is wanted.")
    terrain: str = setting("hilly", "How much the geoid is expected to bend.", choices=tuple(TERRAINS))
    radius_m: float = setting(0.0, "Leave out longer baselines; 0 keeps all.", low=0, high=2e7)
    geoid: str = setting("", "The geoid model to remove, restore and check against: a file or egm2008.")
    antenna_offset_m: float = setting(
        0.0, "From the top of the pole up to the antenna's phase centre.", low=-1, high=1
    )
    receiver_subtracts_antenna: bool = setting(
        False, "The receiver has already taken antenna height and antenna offset off its heights."
    )
    occupation_sigma_m: float = setting(
        0.007, "The σ of a mark's height that the screen counts down to in an occupation.", low=0.001, high=1
    )
    epsg: int = setting(0, "EPSG code for projected exports; 0 takes the UTM zone.", low=0, high=999_999)
    simulated: bool = setting(False, "The job holds simulated data; the screen and the report say so.")
    ports: PortSettings = field(default_factory=PortSettings)
    gnss: GnssRules = field(default_factory=GnssRules)
    levelling: LevellingRules = field(default_factory=LevellingRules)
    planning: PlanningRules = field(default_factory=PlanningRules)


def list_settings(settings: Any) -> Iterator[tuple[str, Value, Rule]]:
    """Key, value and rule of each setting."""
    for member in fields(settings):
        value = getattr(settings, member.name)
        if is_dataclass(value):
            yield from list_settings(value)
        else:
            yield member.name, value, member.metadata["rule"]


_KNOWN = {key: (default, rule) for key, default, rule in list_settings(Settings())}


def setting_key(typed: str) -> str:
    """The proper key of a setting as the user typed it."""
    key = typed.strip().lower().replace("-", "_")
    if key not in _KNOWN:
        near = get_close_matches(key, _KNOWN, n=3, cutoff=0.5)
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        raise XietaError(f"there is no setting {typed!r}", advice=f"{hint}`xieta set JOB` lists them.")
    return key


def parse_setting(key: str, text: str) -> tuple[str, Value]:
    """The proper key and the value of a setting as the user typed them."""
    key = setting_key(key)
    default, rule = _KNOWN[key]
    if isinstance(default, bool):
        if text.strip().lower() not in _TRUTH:
            raise XietaError(f"{text!r} is neither true nor false", where=key, advice="Give true or false.")
        return key, _TRUTH[text.strip().lower()]
    if isinstance(default, str):
        return key, _parse_text(key, text.strip(), rule)
    return key, _parse_number(key, text, rule, whole=isinstance(default, int))


def _parse_text(key: str, text: str, rule: Rule) -> str:
    if rule.choices:
        matches = [choice for choice in rule.choices if choice.lower() == text.lower()]
        if not matches:
            raise XietaError(
                f"{text!r} is not a choice", where=key, advice=f"Give one of {', '.join(rule.choices)}."
            )
        text = matches[0]
    if rule.check:
        rule.check(text)
    return text


def _parse_number(key: str, text: str, rule: Rule, *, whole: bool) -> float:
    low = -math.inf if rule.low is None else rule.low
    high = math.inf if rule.high is None else rule.high
    try:
        number = int(text) if whole else float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not (low <= number <= high and abs(number) < math.inf):
        raise XietaError(
            f"{text!r} is not a value that this setting takes",
            where=key,
            advice=f"Give a {'whole ' if whole else ''}number from {low:g} to {high:g}.",
        )
    return number


def parse_terrain(text: str | None) -> str | None:
    """A terrain as typed, checked as the setting is. None stays None, which leaves it to the job."""
    return None if text is None else str(parse_setting("terrain", text)[1])
