"""The formats in which a figure can be written to a file of its own."""

from pathlib import Path

from processor.errors import XietaError


def picture_format(path: Path) -> str:
    """The format that a file's name asks for."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in ("png", "svg", "pdf"):
        raise XietaError(
            "this is not a picture's name", where=str(path), advice="End it with .png, .svg or .pdf."
        )
    return suffix
