"""A key and what it does. One table of these makes the footer, the help page and the key's effect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tui.drawing.pen import Line, Pen, Span, width_of

_CAPS = {"enter": "Enter", "escape": "Esc", "space": "Space", "question_mark": "?"}


@dataclass(frozen=True)
class Key:
    """`name` is Textual's. A key that is not `offered` just now is left out of the footer, and does nothing.

    A key that `observes` works an instrument or the level book, which in the demonstration are taken.
    A `quiet` one gives up its place in the footer to save a row.
    """

    name: str
    label: str
    run: Callable[[], object]
    meaning: str = ""
    offered: bool = True
    observes: bool = False
    quiet: bool = False

    @property
    def cap(self) -> str:
        """What is written on the key."""
        return _CAPS.get(self.name, self.name)


def footer(pen: Pen, keys: Sequence[Key], width: int) -> list[Line]:
    """The keys on offer as buttons, on as many rows as they need."""
    rows = _buttons(pen, [key for key in keys if key.offered], width)
    if len(rows) > 1:
        rows = _buttons(pen, [key for key in keys if key.offered and not key.quiet], width)
    return [pen.fit(row, width, "band") for row in rows]


def _buttons(pen: Pen, keys: Sequence[Key], width: int) -> list[Line]:
    rows: list[Line] = [()]
    for key in keys:
        button = pen.line(Span(f" {key.cap} ", "key", key.name), Span(f" {key.label} ", "", key.name))
        if rows[-1] and width_of(rows[-1] + button) > width:
            rows.append(())
        rows[-1] += button
    return rows
