"""`xieta geoid at`: N, ξ and η at points."""

import re
from dataclasses import replace
from pathlib import Path

import click

from processor.findings import Finding
from processor.geoid.control.points import places
from processor.geoid.values import ModelValues, values_at
from processor.observations import Station
from storage.grids.models import open_model
from storage.plain import plain
from storage.tables.reader import read_table
from storage.tables.standard import STATIONS
from xieta.commands.geoid.inputs import MODEL_HELP, parse_positions, read_stations
from xieta.commands.options import columns_option, json_option
from xieta.commands.printing import figure, print_findings, print_json, print_table
from xieta.sources import is_job

#: Only the positions are read, so no other column can be unclear.
_POINTS = replace(
    STATIONS,
    columns=tuple(STATIONS[name] for name in ("name", "lat_deg", "lon_deg")),
    needs=(("lat_deg",),),
    together=(("lat_deg", "lon_deg"),),
)


# Unknown options are let through because -36.5 looks like one.
@click.command("at", context_settings={"ignore_unknown_options": True})
@click.argument("points", nargs=-1, required=True)
@click.option("--geoid", "specs", multiple=True, required=True, metavar="G", help=f"{MODEL_HELP} Repeatable.")
@columns_option
@json_option
def command(points: tuple[str, ...], specs: tuple[str, ...], columns: dict[str, str], as_json: bool) -> None:
    """Give each model's N, ξ and η at POINTS: LAT,LON pairs in degrees, or one table or job."""
    if option := next((word for word in points if re.match(r"--|-[A-Za-z]", word)), None):
        raise click.NoSuchOption(option, ctx=click.get_current_context())
    # A lone word is a file unless it is made like a position.
    from_file = len(points) == 1 and (
        Path(points[0]).exists() or not re.search(r",|^[-+]?[\d.]+$", points[0])
    )
    if from_file:
        stations, findings = _read(Path(points[0]), columns)
    else:
        typed = enumerate(parse_positions(points), 1)
        stations, findings = [Station(str(number), *position) for number, position in typed], []
    where = places(stations)
    results = [
        values_at(
            stations, open_model(spec, where.lat_deg, where.lon_deg, margin_m=0), skip_outside=from_file
        )
        for spec in specs
    ]
    findings += [finding for result in results for finding in result.findings]
    if as_json:
        print_json(plain(results[0]) | {"other_models": results[1:], "findings": findings})
    else:
        _print(results)
        print_findings(findings)


def _read(source: Path, columns: dict[str, str]) -> tuple[list[Station], list[Finding]]:
    if is_job(source):
        return read_stations(source, columns)
    table = read_table(source, columns=columns, forms=(_POINTS,))
    return [Station(**row) for row in table.rows], list(table.findings)


def _print(results: list[ModelValues]) -> None:
    order = {point.name: None for result in results for point in result.points}
    rank = {name: index for index, name in enumerate(order)}
    pairs = sorted(
        ((p, result.model) for result in results for p in result.points), key=lambda x: rank[x[0].name]
    )
    width = 9 if any(point.published_xi_arcsec is not None for point, _ in pairs) else 7
    rows = (
        (
            point.name,
            model,
            figure(point.lat_deg, 6),
            figure(point.lon_deg, 6),
            figure(point.geoid_m, 3),
            *(
                figure(angle, 2, signed=True)
                for angle in (
                    point.xi_arcsec,
                    point.eta_arcsec,
                    point.published_xi_arcsec,
                    point.published_eta_arcsec,
                )
            ),
        )[:width]
        for point, model in pairs
    )
    headers = (
        "point",
        "model",
        "latitude",
        "longitude",
        "N m",
        "ξ ″",
        "η ″",
        "published ξ ″",
        "published η ″",
    )
    print_table(headers[:width], rows, text_columns=2)
