"""What every instrument dialect offers. Live bytes and imported files take the same path.

A decoder's output depends only on the bytes and marks that it is given, in their order: never on
the clock or on how the bytes were cut into chunks. That is what lets a job be rebuilt from its journal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from processor.findings import Finding
from processor.gnss.epoch import Epoch
from processor.levelling.records import LevelRecord

Decoded = Epoch | LevelRecord | Finding

#: A journalled event between bytes, as a JSON object. Its "event" is one of: `end` (of a file or a
#: recording), `lost` (the port went away, or bytes were dropped), `connected`, `date` (with "date",
#: YYYY-MM-DD, as the user gave it), and those that a level's link makes for its own decoder.
JournalMark = dict[str, str]


class Decoder(Protocol):
    """Turns one source's bytes into rows. It never raises, and its memory is bounded."""

    def feed(self, data: bytes) -> Sequence[Decoded]:
        """Take the next bytes; give the rows that they finish."""

    def mark(self, mark: JournalMark) -> Sequence[Decoded]:
        """Take an event; give the rows that it finishes. Unknown events are ignored."""

    @property
    def pending(self) -> Epoch | None:
        """The epoch that later messages may still add to. It is always the next one to be finished."""


@dataclass(frozen=True)
class Dialect:
    """One line in the table of formats. `recognises` sees a file's first 64 KiB."""

    name: str
    instrument: Literal["gnss", "level"]
    recognises: Callable[[bytes], bool]
    decoder: Callable[[], Decoder]
