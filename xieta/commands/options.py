"""Options that several commands share."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path)


def _mapping(_context: click.Context, _option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"{pair!r} is not COLUMN=HEADER, such as orthometric_m=Height")
    return dict(pair.split("=", 1) for pair in pairs)


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")

columns_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COLUMN=HEADER",
    callback=_mapping,
    help="Say which header (or column number) of a table holds one of our columns.",
)
