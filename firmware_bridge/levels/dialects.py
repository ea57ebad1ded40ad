"""The table of level formats."""

from collections.abc import Callable

from firmware_bridge.decoder import Decoder, Dialect
from firmware_bridge.levels.decoder import LevelDecoder
from firmware_bridge.levels.dini import M5Reader, Rec500Reader
from firmware_bridge.levels.gsi import GsiReader, is_wide
from firmware_bridge.levels.rows import RowReader, RowSplitter
from firmware_bridge.levels.sokkia import SokkiaReader
from firmware_bridge.levels.topcon import TopconReader


def _dialect(name: str, reader: Callable[[], RowReader], only: Callable[[str], bool] = bool) -> Dialect:
    def recognises(head: bytes) -> bool:
        splitter, claims = RowSplitter(is_file=True), reader().claims
        return any(only(row.text) and claims(row.text) for row in splitter.feed(head) + splitter.flush())

    return Dialect(name, "level", recognises, lambda: LevelDecoder([reader()], is_file=True))


DIALECTS: tuple[Dialect, ...] = (
    _dialect("gsi-8", GsiReader, lambda text: not is_wide(text)),
    _dialect("gsi-16", GsiReader, is_wide),
    _dialect("dini-m5", M5Reader),
    _dialect("dini-rec500", Rec500Reader),
    _dialect("sokkia-sdl", SokkiaReader),
    _dialect("topcon-dl", TopconReader),
)


def live_decoder() -> Decoder:
    """A decoder for a port, which tells the dialect from the rows as they come."""
    return LevelDecoder([GsiReader(), M5Reader(), Rec500Reader(), SokkiaReader(), TopconReader()])
