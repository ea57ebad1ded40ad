"""A list that may be longer than its room, with a cursor."""

from collections.abc import Sequence

from tui.drawing.pen import Line, Pen, Span

#: Touching a row sends this and the row's number, as if it were a key.
ROW_TAP = "row:"

_STEPS = {"up": -1, "down": 1, "pageup": -8, "pagedown": 8, "home": -(10**9), "end": 10**9}


class Rows:
    """Remembers which row is chosen, and keeps it in sight."""

    def __init__(self, chosen: int = 0) -> None:
        self.chosen = chosen
        self._first = 0

    def move(self, key: str, count: int) -> bool:
        """Follow an arrow key or a touch; False if the key is another."""
        if key.startswith(ROW_TAP):
            wanted = int(key.removeprefix(ROW_TAP))
        elif key in _STEPS:
            wanted = self.chosen + _STEPS[key]
        else:
            return False
        self.chosen = max(min(wanted, count - 1), 0)
        return True

    def window(self, count: int, height: int) -> range:
        """The rows to show. If they are not all, they leave one line for `draw` to say so."""
        self.chosen = max(min(self.chosen, count - 1), 0)
        room = count if count <= height else max(height - 1, 1)
        self._first = max(min(self._first, self.chosen, count - room), self.chosen - room + 1, 0)
        return range(self._first, self._first + room)

    def draw(self, pen: Pen, lines: Sequence[Line], width: int, height: int) -> list[Line]:
        """The rows in sight, each two cells wider for the cursor."""
        shown = self.window(len(lines), height)
        drawn = [
            pen.fit(
                pen.line("▸ " if row == self.chosen else "  ") + lines[row],
                width,
                "cursor" * (row == self.chosen),
                f"{ROW_TAP}{row}",
            )
            for row in shown
        ]
        return drawn + more(pen, shown, len(lines))


class Scroll:
    """Text without a cursor, of which the arrow keys choose the part in sight."""

    def __init__(self, *, from_end: bool = False) -> None:
        self._sense = -1 if from_end else 1
        self._offset = 0

    def move(self, key: str) -> bool:
        """Follow an arrow key; False if the key is another."""
        self._offset = max(self._offset + self._sense * _STEPS.get(key, 0), 0)
        return key in _STEPS

    def window(self, count: int, height: int) -> range:
        """The lines to show. If they are not all, they leave one line for `more`."""
        room = count if count <= height else max(height - 1, 1)
        self._offset = min(self._offset, count - room)
        first = self._offset if self._sense > 0 else count - room - self._offset
        return range(first, first + room)

    def draw(self, pen: Pen, lines: Sequence[Line], height: int) -> list[Line]:
        """The lines in sight."""
        shown = self.window(len(lines), height)
        return [*lines[shown.start : shown.stop], *more(pen, shown, len(lines))]


def more(pen: Pen, shown: range, count: int) -> list[Line]:
    """A line that says how much is out of sight, if any is."""
    above = [Span(f"  ↑ {shown.start} more", "quiet", "pageup")] * bool(shown.start)
    below = [Span(f"  ↓ {count - shown.stop} more", "quiet", "pagedown")] * (shown.stop < count)
    return [pen.line(*above, *below)] if above or below else []
