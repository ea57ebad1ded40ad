"""Exporting a job or a table for the office."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from firmware_bridge.recording.lock import is_recording
from processor.errors import XietaError
from processor.survey.settings import parse_setting
from processor.survey.solution import Solution
from storage.exports.writer import Export, chosen_formats, export_job, export_table
from xieta.sources import is_job, solve


def export(
    source: Path | str,
    out: Path | str,
    formats: Iterable[str] | None = None,
    *,
    compare: Path | str | None = None,
    station: str | None = None,
    terrain: str | None = None,
    radius_m: float | None = None,
    geoid: Path | str | Sequence[Path | str] | None = None,
    position: tuple[float, float] | None = None,
    columns: Mapping[str, str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Export:
    """Write tables, office formats, the raw data and the report into the folder `out`.

    `formats` defaults to all. `compare` is a second source, solved with the same options and set beside
    the first in the report. `progress` is called with the share done. The rest are as for `solve`.
    """
    path = Path(source)
    formats = formats if formats is None or isinstance(formats, str) else list(formats)
    names, _ = chosen_formats(formats)
    if compare is not None and not {"html", "pdf"} & set(names):
        raise XietaError("a comparison appears only in the report", advice="Add the format report.")

    def solved(one: Path) -> Solution:
        return solve(
            one,
            station=station,
            terrain=terrain,
            radius_m=radius_m,
            geoid=geoid,
            position=position,
            columns=columns,
        )

    compared = [] if compare is None else [(Path(compare), solved(Path(compare)))]
    if not is_job(path):
        return export_table(path, solved(path), out, formats, progress, compared=compared)
    models = [geoid] if isinstance(geoid, str | Path) else geoid
    return export_job(
        path,
        out,
        formats,
        progress,
        observing=is_recording(path),
        compared=compared,
        station=station,
        terrain=None if terrain is None else parse_setting("terrain", terrain)[1],
        radius_m=radius_m,
        geoid=None if models is None else list(map(str, models)),
        position=position,
    )
