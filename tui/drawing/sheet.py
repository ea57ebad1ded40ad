"""The widget that shows the lines. It sends the terminal only the rows that changed."""

from collections.abc import Sequence

from rich.segment import Segment
from textual import events
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from tui.drawing.pen import Line
from tui.drawing.themes import style_of


class Sheet(Widget):
    """Shows lines that are as wide as itself, and reports touches on those that stand for a key."""

    ALLOW_SELECT = False

    class Tapped(Message):
        """The crew touched something that stands for this key."""

        def __init__(self, key: str) -> None:
            super().__init__()
            self.key = key

    class Resized(Message):
        """The lines no longer fit."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: Sequence[Line] = ()
        self._theme_name = "day"

    def show(self, lines: Sequence[Line], theme: str) -> None:
        """Take new lines."""
        if theme != self._theme_name or len(lines) != len(self.lines):
            self.refresh()
        else:
            changed = (row for row, line in enumerate(lines) if line != self.lines[row])
            if regions := [Region(0, row, self.size.width, 1) for row in changed]:
                self.refresh(*regions)
        self.lines, self._theme_name = lines, theme

    def render_line(self, y: int) -> Strip:
        theme, line = self._theme_name, self.lines[y] if y < len(self.lines) else ()
        segments = [Segment(span.text, style_of(theme, span.roles, span.tap)) for span in line if span.text]
        return Strip(segments).adjust_cell_length(self.size.width, style_of(theme, "", ""))

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    def on_click(self, event: events.Click) -> None:
        if key := event.style.meta.get("tap"):
            self.post_message(self.Tapped(key))

    def on_mouse_scroll_up(self) -> None:
        self.post_message(self.Tapped("up"))

    def on_mouse_scroll_down(self) -> None:
        self.post_message(self.Tapped("down"))
