"""Users' names, made fit for a format or a file system, with no two becoming one."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import PurePosixPath

#: Letters that do not come apart into a plain letter and an accent.
_LETTERS = str.maketrans(
    dict(zip("ØøŁłĐđÐðı−–—", "OoLlDdDdi---", strict=True))
    | {"Æ": "AE", "æ": "ae", "Œ": "OE", "œ": "oe", "Þ": "Th", "þ": "th", "ß": "ss"}
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_FILE_NAMES = re.compile('[<>:"/\\\\|?*\x00-\x1f\x7f-\x9f\u2028-\u202e\ud800-\udfff]|^[. -]|[. ]$')
_DEVICES = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
_LONGEST_STEM_BYTES = 120


def ascii_text(text: str) -> str:
    """One line of printable ASCII: Ø becomes O, é becomes e, and 北 its code point, U5317."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split()).translate(_LETTERS))
    return "".join(
        c if " " <= c <= "~" else f"U{ord(c):04X}" for c in letters if not unicodedata.combining(c)
    )


def xml_text(text: str) -> str:
    """Text without the characters that no XML file may hold."""
    return _NOT_XML.sub("\ufffd", text)


def map_names(names: Iterable[str], fit: Callable[[str], str], longest: int | None = None) -> dict[str, str]:
    """Each name as a format holds it. One that fits is kept; the rest give way to it, whatever their case."""
    fitted = {name: fit(name)[:longest].strip() or "_" for name in names}
    taken = {name.casefold() for name, new in fitted.items() if new == name}
    numbers = count(2)
    for name in sorted(name for name, new in fitted.items() if new != name):
        stem = new = fitted[name]
        while new.casefold() in taken:
            tail = f"_{next(numbers)}"
            new = stem[: longest and longest - len(tail)] + tail
        taken.add(new.casefold())
        fitted[name] = new
    return fitted


def file_name(name: str) -> str:
    """A name that is one ordinary, visible file on Linux, Windows and FAT."""
    path = PurePosixPath(_NOT_IN_FILE_NAMES.sub("_", name) or "_")
    stem, suffix = (path.stem, path.suffix) if len(path.suffix) <= 10 else (path.name, "")
    name = stem.encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore") + suffix
    return _NOT_IN_FILE_NAMES.sub("_", f"_{name}" if _DEVICES.match(name) else name)
