"""Rows read straight from an SQLite file's pages, for when SQLite itself gives up on it.

It needs no header, schema or tree: every table leaf is tried by itself, so damage costs only the rows
on the damaged pages. The layout is that of "Database File Format" in SQLite's documentation.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

PAGE_BYTES = 4096

_TABLE_LEAF = 13
_WAL_HEADER_BYTES = 32
_FRAME_HEADER_BYTES = 24
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8)
_LONGEST_ROW_BYTES = 2**28


class Pages:
    """A database's pages, with the committed pages of its write-ahead log laid over them."""

    def __init__(self, main: BinaryIO, wal: BinaryIO | None) -> None:
        self._main, self._wal = main, wal
        self._frames = _committed_frames(wal) if wal else {}
        self._count = max([-(-main.seek(0, 2) // PAGE_BYTES), *self._frames])

    def cells(self) -> Iterator[tuple[int, int]]:
        """The page and offset of each row that a table leaf lists."""
        for number in range(2, self._count + 1):
            page = self._page(number)
            count = int.from_bytes(page[3:5])
            if page[0] == _TABLE_LEAF and count < PAGE_BYTES // 4:
                for (offset,) in struct.iter_unpack(">H", page[8 : 8 + 2 * count]):
                    yield number, offset

    def row(self, number: int, offset: int) -> tuple[int, list[Any]] | None:
        """The row id and values at a cell; None if they make no sense."""
        with suppress(IndexError, ValueError, struct.error):
            page = self._page(number)
            length, offset = _varint(page, offset)
            row_id, offset = _varint(page, offset)
            return row_id, _values(self._payload(page, offset, length))
        return None

    def _page(self, number: int) -> bytes:
        file, start = self._main, (number - 1) * PAGE_BYTES
        if self._wal and number in self._frames:
            file, start = self._wal, self._frames[number]
        try:
            file.seek(start)
            return file.read(PAGE_BYTES).ljust(PAGE_BYTES, b"\0")
        except OSError:  # a bad sector
            return bytes(PAGE_BYTES)

    def _payload(self, page: bytes, offset: int, length: int) -> bytes:
        if length <= PAGE_BYTES - 35:
            return page[offset : offset + length]
        if length > _LONGEST_ROW_BYTES:
            raise ValueError("no row is so long")
        least = (PAGE_BYTES - 12) * 32 // 255 - 23
        local = least + (length - least) % (PAGE_BYTES - 4)
        if local > PAGE_BYTES - 35:
            local = least
        payload = bytearray(page[offset : offset + local])
        link = page[offset + local : offset + local + 4]
        while len(payload) < length:
            if not 1 < int.from_bytes(link) <= self._count:
                raise ValueError("the overflow chain is broken")
            page = self._page(int.from_bytes(link))
            link = page[:4]
            payload += page[4:]
        return bytes(payload[:length])


def _committed_frames(wal: BinaryIO) -> dict[int, int]:
    """Where the newest committed image of each page lies in the log."""
    salt = wal.read(_WAL_HEADER_BYTES)[16:24]
    committed: dict[int, int] = {}
    written: dict[int, int] = {}
    while len(frame := wal.read(_FRAME_HEADER_BYTES + PAGE_BYTES)) == _FRAME_HEADER_BYTES + PAGE_BYTES:
        if frame[8:16] != salt:
            break
        written[int.from_bytes(frame[:4])] = wal.tell() - PAGE_BYTES
        if any(frame[4:8]):
            committed |= written
            written = {}
    return committed


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for position in range(offset, offset + 8):
        value = value << 7 | data[position] & 0x7F
        if data[position] < 0x80:
            return value, position + 1
    raise ValueError("no length or id of ours takes nine bytes")


def _values(payload: bytes) -> list[Any]:
    header_end, at = _varint(payload, 0)
    start = header_end
    values: list[Any] = []
    while at < header_end:
        serial, at = _varint(payload, at)
        size = (
            (serial - 12) // 2
            if serial >= 12
            else 8
            if serial == 7
            else _INTEGER_BYTES[serial * (serial < 7)]
        )
        raw = payload[start : start + size]
        start += size
        if serial >= 12:
            values.append(raw.decode() if serial % 2 else raw)
        elif serial == 7:
            values.append(struct.unpack(">d", raw)[0])
        else:
            values.append({0: None, 9: 1}.get(serial, int.from_bytes(raw, signed=True)))
    if start != len(payload):
        raise ValueError("the values do not fill the row")
    return values
