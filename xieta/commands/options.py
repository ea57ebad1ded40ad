"""Options that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

PATH = click.Path(path_type=Path)

Command = TypeVar("Command", bound=Callable[..., Any])


class Number(click.FloatRange):
    """A number between limits. Click's own range lets nan through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def _mapping(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not COLUMN=HEADER, such as orthometric_m=Height")
    return dict(pair.split("=", 1) for pair in pairs)


def _position(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        lat_deg, lon_deg = map(float, text.replace("−", "-").split(","))
    except ValueError:
        lat_deg = lon_deg = math.nan
    if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 360):
        raise click.BadParameter(f"{text!r} is not LAT,LON in degrees, such as 6.7146,80.7872")
    return lat_deg, lon_deg


def position_option(*names: str, help: str) -> Callable[[Command], Command]:
    """An option that takes LAT,LON."""
    return click.option(*names, metavar="LAT,LON", callback=_position, help=help)


def estimate_options(command: Command) -> Command:
    """The options that say what to estimate, named as the arguments of `xieta.solve`."""
    for option in reversed(
        (
            click.option("--station", help="The test station."),
            click.option("--terrain", help="How much the geoid bends: plane, flat, hilly or mountain."),
            click.option("--radius", "radius_m", type=float, metavar="M", help="Leave out longer baselines."),
            click.option(
                "--geoid",
                multiple=True,
                callback=lambda _context, _option, models: models or None,
                metavar="MODEL",
                help="A grid, a .gfc or egm2008. The first is removed and restored; all are compared.",
            ),
            position_option("--at", "position", help="Where the test station is, if SOURCE does not say."),
            columns_option,
        )
    ):
        command = option(command)
    return command


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")

columns_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COLUMN=HEADER",
    callback=_mapping,
    help="Say which header (or column number) of a table holds one of our columns.",
)


def port_options(command: Command) -> Command:
    """The options that say where the instruments are. Each is a setting, so the job remembers it."""
    for instrument, whose in (("level", "level's"), ("gnss", "receiver's")):
        for option in (
            click.option(
                f"--{instrument}-framing", metavar="8N1", help=f"The {whose} bits, parity and stop bits."
            ),
            click.option(f"--{instrument}-baud", metavar="BAUD", help=f"The {whose} baud rate."),
            click.option(
                f"--{instrument}", f"{instrument}_port", metavar="PORT", help=f"The {whose} device or URL."
            ),
        ):
            command = option(command)
    return click.option("--level-protocol", metavar="NAME", help="listen, gsi-online or na.")(command)
