"""Help: every key, from the same tables that make them work."""

from collections.abc import Callable, Mapping, Sequence

from tui.drawing.pen import Line, Span
from tui.drawing.rows import Scroll
from tui.keys import Key
from tui.pages.page import Desk, Page, is_roomy

_MOVING = {
    "1 to 6": "Go to a page; Tab goes to the next",
    "↑ ↓": "Choose a row, or scroll",
    "Enter": "In a form: the next field, and after the last, save",
    "Esc": "Leave a form or a menu, and change nothing",
    "Touch": "Any page's name, row, or key at the foot",
}
_WORDS = {
    "ξ, η": "The deflection of the vertical, north and east, each ± 1σ",
    "h": "Ellipsoidal height, from GNSS",
    "H": "Levelled height",
    "ΔN": "Δh − ΔH: how much the geoid rises along a baseline",
    "w": "A residual in units of its own σ; past 3.29 it is a blunder",
}


class HelpPage(Page):
    """`tables` gives the keys of each page, by its title."""

    name = "help"
    title = "Help"

    def __init__(self, desk: Desk, tables: Callable[[], Mapping[str, Sequence[Key]]]) -> None:
        super().__init__(desk)
        self._tables = tables
        self._scroll = Scroll()

    def keys(self) -> list[Key]:
        return []

    def move(self, key: str) -> None:
        self._scroll.move(key)

    def draw(self, width: int, height: int) -> list[Line]:
        pen, roomy = self.pen, is_roomy(width, height)
        column = (width - 2) // 2 if roomy else width
        sections = {title: {key.cap: key.meaning for key in keys} for title, keys in self._tables().items()}
        blocks: list[list[Line]] = []
        for title, meanings in {"Moving about": _MOVING, **sections, "Symbols": _WORDS}.items():
            blocks.append([pen.heading(title, column)])
            for cap, meaning in meanings.items():
                blocks[-1] += pen.wrap(meaning, column, lead=Span(pen.say(cap).ljust(9), "strong"))
            blocks[-1].append(())
        half = len(blocks) // 2 + 1 if roomy else len(blocks)
        left, right = ([line for block in part for line in block] for part in (blocks[:half], blocks[half:]))
        return self._scroll.draw(pen, pen.beside(left, column, right) if roomy else left, height)
