"""A menu: one choice from a list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tui.drawing.pen import Line, Pen, Span
from tui.drawing.rows import ROW_TAP, Rows


@dataclass(frozen=True)
class Option:
    """One line of a menu, and what choosing it does."""

    label: str
    run: Callable[[], object]
    note: str = ""


class Menu:
    """The cursor starts on the option `chosen`, which should be the harmless one. Digits choose at once."""

    def __init__(self, title: str, options: Sequence[Option], words: str = "", *, chosen: int = 0) -> None:
        self.title = title
        self.options = options
        self.words = words
        self._rows = Rows(chosen)

    def press(self, key: str) -> Option | None:
        """Take a key; give the option if it chose one."""
        if key in [str(number) for number in range(1, min(len(self.options), 9) + 1)]:
            return self.options[int(key) - 1]
        self._rows.move(key, len(self.options))
        return self.options[self._rows.chosen] if key == "enter" or key.startswith(ROW_TAP) else None

    def draw(self, pen: Pen, width: int, height: int) -> list[Line]:
        """The title and the options."""
        head = [pen.heading(self.title, width), *(pen.wrap(self.words, width) if self.words else ()), ()]
        cells = [
            (Span(str(number) * (number <= 9), "accent"), option.label, Span(option.note, "quiet"))
            for number, option in enumerate(self.options, 1)
        ]
        lines = pen.table(("", "<", "<"), cells, width - 2)[1:]
        return head + self._rows.draw(pen, lines, width, height - len(head))
