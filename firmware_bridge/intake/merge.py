"""Merging another job into this one: its journal and crew log, labelled with where they came from."""

import heapq
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, dropwhile, islice, repeat

from firmware_bridge.intake.decoding import Progress, decode_again
from processor.errors import XietaError
from processor.findings import Finding
from processor.survey.namesakes import namesake_finding, namesakes
from processor.survey.survey import Survey
from storage.job.entries import log, read_entries, read_log, store_entry
from storage.job.file import Job
from storage.job.journal import (
    Chunk,
    Source,
    append_chunk,
    last_chunk,
    last_position,
    read_chunks,
    read_sources,
    store_source,
)
from storage.job.reader import read_survey


def merge_job(job: Job, other: Job, progress: Progress) -> tuple[bool, tuple[Finding, ...]]:
    """Add what `other` has and `job` lacks. Gives whether there was anything, and findings on the names."""
    with job.transaction(), other.transaction(write=False):
        # A copy of this very job is the same crew's work, carried on elsewhere.
        crew = "" if other.uid == job.uid else other.uid
        _refuse_overlap(job, other, crew)
        ours, theirs = read_survey(job), read_survey(other)
        base = last_position(job)
        grown, copied = _copy_journal(job, other, crew)
        new_entries = [
            store_entry(
                job,
                replace(entry, crew=entry.crew or crew),
                position=base + bisect_right(copied, entry.position),
            )
            for _, entry in read_entries(other)
        ]
        if not copied and not any(new_entries):
            return False, ()
        decode_again(job, grown, progress)
        return True, tuple(_keep_namesakes_apart(job, ours, theirs, other.path.stem, crew)) if crew else ()


def _refuse_overlap(job: Job, other: Job, crew: str) -> None:
    """A copy's rows count as our own, so an occupation open here would swallow them."""
    visit = read_log(job).open_visit()
    if not crew and visit and visit.key not in read_log(other).visits:
        raise XietaError(
            f"{visit.station} is still being occupied in this job",
            where=str(job.path),
            advice="End that occupation, and import again.",
        )


def _copy_journal(job: Job, other: Job, crew: str) -> tuple[list[Source], "array[int]"]:
    """Append the rows that are new, in their order. Gives the sources that grew, and the rows' old ids."""
    ours = {source.uid: source for source in read_sources(job)}
    streams = []
    for source in read_sources(other):
        rows = read_chunks(other, source)
        if known := ours.get(source.uid):
            # A file is whole from the start. A port's source may have grown since an earlier merge.
            rows = _after(rows, last_chunk(job, known)) if source.live else iter(())
        source_id = store_source(job, replace(source, crew=source.crew or crew))
        streams.append(zip(rows, repeat(source_id)))
    copied, grown = array("q"), set()
    for (old_id, chunk), source_id in heapq.merge(*streams):
        append_chunk(job, source_id, chunk)
        copied.append(old_id)
        grown.add(source_id)
    return [source for source in read_sources(job) if source.id in grown], copied


def _after(rows: Iterator[tuple[int, Chunk]], last: Chunk | None) -> Iterator[tuple[int, Chunk]]:
    return rows if last is None else islice(dropwhile(lambda row: row[1] != last, rows), 1, None)


def _keep_namesakes_apart(job: Job, ours: Survey, theirs: Survey, label: str, crew: str) -> Iterator[Finding]:
    """Rename the other crew's station wherever ours of that name is somewhere else."""
    taken = {station.name for station in ours.stations + theirs.stations}
    given = {
        e.details["old"]: e.details["new"] for e in ours.entries if e.action == "rename" and e.crew == crew
    }
    for name, distance_m in namesakes(ours, theirs):
        choices = (f"{name}@{label}{number if number > 1 else ''}" for number in count(1))
        new_name = given.get(name) or next(choice for choice in choices if choice not in taken)
        reason = f"{name} of the job {label} lies {distance_m:,.0f} m from this job's {name}"
        log(job, "rename", {"old": name, "new": new_name, "reason": reason, "namesake": True}, crew=crew)
        yield namesake_finding(name, new_name, reason)
