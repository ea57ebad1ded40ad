"""The list of an export's files: once for `sha256sum -c`, and once with all that a later export must know."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from processor.errors import XietaError
from processor.findings import Finding
from storage.exports.names import file_name
from storage.files import reading

SUMS = "manifest.sha256"
DETAILS = "manifest.json"


@dataclass(frozen=True)
class ExportedFile:
    """`name` counts from the export's folder, with `/` between its parts."""

    name: str
    format: str
    bytes: int
    sha256: str


@dataclass(frozen=True)
class Origin:
    """What was exported. `identity` is a job's uid or a table's SHA-256; `state` sums up data, options and results."""

    source: str
    identity: str
    journal_rows: int
    log_entries: int
    state: str

    def continues(self, earlier: "Origin") -> bool:
        """Whether this source holds all that the earlier one did, as a job does that has only grown."""
        grown = self.journal_rows >= earlier.journal_rows and self.log_entries >= earlier.log_entries
        return self.identity == earlier.identity and grown


@dataclass(frozen=True)
class Manifest:
    """The content of manifest.json."""

    program: str
    written: str
    origin: Origin
    files: tuple[ExportedFile, ...] = ()
    findings: tuple[Finding, ...] = ()


def sha256_of(path: Path) -> str:
    """A file's SHA-256 sum."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sums_text(files: Iterable[ExportedFile]) -> str:
    """The lines that `sha256sum -c` checks."""
    return "".join(f"{one.sha256}  {one.name}\n" for one in files)


def read_earlier(folder: Path) -> tuple[Origin | None, dict[str, ExportedFile]]:
    """The origin and the files of the export that a folder holds; nothing if it has no manifest of ours."""
    try:
        with reading(folder / DETAILS, limit_bytes=2**26) as file:
            values = json.load(file)
        origin = Origin(**values["origin"])
        files = [ExportedFile(**one) for one in values["files"]]
        # Only names that an export could have written, so that a changed manifest reaches no other file.
        ours = [one for one in files if one.name.removeprefix("raw/") == file_name(one.name.split("/")[-1])]
        sound = origin.continues(origin) and origin.journal_rows + origin.log_entries >= 0
    except (XietaError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None, {}
    return (origin, {one.name: one for one in ours}) if sound else (None, {})
