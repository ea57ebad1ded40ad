"""What a job's decoded rows and crew log amount to, apart from the epochs: lines, tables and doubts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from processor.findings import Finding
from processor.levelling.lines import LevelLine, reduce_lines
from processor.levelling.records import LevelRecord
from processor.observations import Baseline, Difference, Observations, Station, Vector
from processor.survey.crew_log import CrewLog, Entry, file_key, reaches

Record = LevelRecord | Finding | Station | Baseline | Difference | Vector


class Filed(NamedTuple):
    """A decoded row, with its journal row and its source. `file` is the file's name; empty for a port."""

    position: int
    source: str
    crew: str
    file: str
    record: Record


@dataclass(frozen=True)
class Holdings:
    """`last_line` is the key of the line that the job's own crew worked on last."""

    lines: tuple[LevelLine, ...]
    last_line: str
    tables: Observations
    findings: tuple[Finding, ...]


def gather_holdings(rows: Iterable[Filed], log: CrewLog) -> Holdings:
    """Sort the rows out, under the crew's renamings and rejections. The order of imports does not matter.

    Each imported level file is one stream of records. All that a crew's level sent and all that the
    crew typed is another, so that a line carries on across an unplugging, a restart or a dead cable.
    """
    renames = [(order, entry) for order, entry in enumerate(log.entries) if entry.action == "rename"]
    streams: dict[str, list[tuple[tuple[int, int], LevelRecord]]] = defaultdict(list)
    tables: dict[str, list[Record]] = defaultdict(list)
    findings = []
    for row, record in _keyed(rows):
        if file_key(row.source) in log.rejected:
            continue
        record = _renamed(
            record, (e for _, e in renames if row.position <= e.position and reaches(e, row.crew))
        )
        if isinstance(record, LevelRecord):
            streams[row.source if row.file else row.crew].append(((row.position, -1), record))
        elif isinstance(record, Finding):
            message = (
                record.message
                if not row.file or row.file in record.message
                else f"{row.file}: {record.message}"
            )
            findings.append(
                replace(record, message=message, subject=file_key(row.source) if row.file else "")
            )
        else:
            tables[row.source].append(record)
    for order, entry in enumerate(log.entries):
        if entry.action == "level":
            later = (e for after, e in renames if after > order and reaches(e, entry.crew))
            typed = _renamed(LevelRecord(**entry.details, key=entry.key), later)
            assert isinstance(typed, LevelRecord)
            streams[entry.crew].append(((entry.position, order), typed))

    records = {
        name: [record for _, record in sorted(streams[name], key=lambda pair: pair[0])]
        for name in sorted(streams)
    }
    lines = {name: reduce_lines(stream) for name, stream in records.items()}
    kept, twins = _counted_once(lines)
    table_rows = [record for source in sorted(tables) for record in tables[source]]
    observations = Observations(
        tuple(one for one in table_rows if isinstance(one, Station)),
        tuple(one for one in table_rows if isinstance(one, Baseline)),
        tuple(one for one in table_rows if isinstance(one, Difference)),
        tuple(one for one in table_rows if isinstance(one, Vector)),
    )
    return Holdings(
        kept, _last_line(lines.get("", ()), records.get("", [])), observations, (*findings, *twins)
    )


def _keyed(rows: Iterable[Filed]) -> Iterator[tuple[Filed, Record]]:
    """Key each record by its source and its row there, which a better decoder would not change."""
    seen: Counter[str] = Counter()
    for row in rows:
        record = row.record
        if isinstance(record, LevelRecord | Difference):
            number = record.row if isinstance(record, LevelRecord) else record.key.rpartition(":")[2]
            key = f"{file_key(row.source)}:{number}"
            record = replace(record, key=f"{key}.{seen[key]}" if seen[key] else key)
            seen[key] += 1
        yield row, record


def _renamed(record: Record, renames: Iterable[Entry]) -> Record:
    for entry in renames:
        old, new = entry.details["old"], entry.details["new"]
        named = {
            field: new for field in ("point", "name", "from_", "to") if getattr(record, field, None) == old
        }
        record = replace(record, **named) if named else record
    return record


def _last_line(lines: Sequence[LevelLine], records: Sequence[LevelRecord]) -> str:
    """Not always the last one begun: a DiNi can take up an earlier line again."""
    order = {record.key: index for index, record in enumerate(records)}

    def latest(line: LevelLine) -> int:
        sights = line.all_setups[-1].sights if line.all_setups else ()
        return max(order.get(key, -1) for key in (line.key, *(sight.key for sight in sights)))

    return max(lines, key=latest).key if lines else ""


def _counted_once(streams: dict[str, tuple[LevelLine, ...]]) -> tuple[tuple[LevelLine, ...], list[Finding]]:
    """A level's memory is downloaded whole each evening, so the same line arrives in file after file."""
    readings = {
        line.key: tuple((s.reading_m, s.distance_m) for setup in line.setups for s in setup.sights)
        for lines in streams.values()
        for line in lines
    }
    longest_first = sorted(
        ((stream, line) for stream, lines in streams.items() for line in lines),
        key=lambda pair: -len(readings[pair[1].key]),
    )
    kept: dict[object, list[tuple[str, LevelLine]]] = defaultdict(list)
    twins: dict[str, Finding] = {}
    for stream, line in longest_first:
        own = readings[line.key]
        alike = kept[own[:2]]
        if own and any(other != stream and readings[twin.key][: len(own)] == own for other, twin in alike):
            twins[line.key] = line.finding("line_twice", "pass", ["its readings came twice, and count once"])
        else:
            alike.append((stream, line))
    unique = tuple(line for lines in streams.values() for line in lines if line.key not in twins)
    return unique, [replace(finding, subject="") for finding in twins.values()]
