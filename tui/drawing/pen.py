"""Laying out text in cells. No text is ever read as markup, so a name shows as it was typed."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text


class Span(NamedTuple):
    """A run of text, its roles in the theme, and the key that touching it presses."""

    text: str
    roles: str = ""
    tap: str = ""


Line = tuple[Span, ...]
Part = str | Span

#: A control character from an instrument or a file must not reach the terminal.
_PRINTABLE = {code: " " if chr(code).isspace() else "?" for code in (*range(32), *range(127, 160))}
_SPELLINGS = {
    **{"ξ": "xi", "η": "eta", "σ": "sd", "Δ": "d", "χ": "chi", "τ": "tau", "α": "alpha", "²": "2"},
    **{"″": '"', "′": "'", "°": " deg", "±": "+-", "−": "-", "–": "-", "—": "-", "×": "x", "√": "sqrt "},
    **{"…": "...", "·": "|", "→": "->", "≤": "<=", "≥": ">=", "µ": "u", "’": "'", "“": '"', "”": '"'},
    **{"─": "-", "│": "|", "┤": "+", "├": "+", "█": "#", "░": ".", "▸": ">", "◂": "<", "↑": "^", "↓": "v"},
    **{"✓": "+", "✗": "X", "●": "#", "◐": "%", "○": "o", "▲": "^", "◇": "*", "✚": "@"},
}
_ASCII = _PRINTABLE | str.maketrans(_SPELLINGS)
_MEASURER = Console()


def width_of(line: Iterable[Span]) -> int:
    """The cells that a line takes."""
    return sum(cell_len(span.text) for span in line)


@lru_cache(maxsize=512)
def _wrapped(text: str, width: int) -> tuple[str, ...]:
    return tuple(line.plain.rstrip() for line in Text(text).wrap(_MEASURER, max(width, 2)))


class Pen:
    """Makes lines. With `ascii_only` it spells out our symbols first, since that changes their widths."""

    def __init__(self, ascii_only: bool = False) -> None:
        self.ascii_only = ascii_only

    def say(self, text: str) -> str:
        """A text as this terminal can show it."""
        if text.isprintable() and (text.isascii() or not self.ascii_only):
            return text
        return text.translate(_ASCII if self.ascii_only else _PRINTABLE)

    def line(self, *parts: Part) -> Line:
        """One line of plain and styled parts."""
        return tuple(
            Span(self.say(part)) if isinstance(part, str) else Span(self.say(part.text), part.roles, part.tap)
            for part in parts
        )

    def short(self, text: str, width: int) -> str:
        """A text that ends in an ellipsis if it is too long."""
        text, mark = self.say(text), self.say("…")
        return text if cell_len(text) <= width else set_cell_size(text, max(width - len(mark), 0)) + mark

    def fit(self, line: Line, width: int, roles: str = "", tap: str = "") -> Line:
        """A line of exactly this width. `roles` lie beneath its own, and `tap` serves where it has none."""
        if (spare := width - width_of(line)) < 0:
            mark, kept = self.say("…")[: max(width, 0)], []
            room = width - len(mark)
            for span in line:
                kept.append(span._replace(text=set_cell_size(span.text, min(room, cell_len(span.text)))))
                if (room := room - cell_len(span.text)) <= 0:
                    break
            line = (*kept, kept[-1]._replace(text=mark))
        elif spare:
            line = (*line, Span(" " * spare))
        if roles or tap:
            return tuple(Span(span.text, f"{roles} {span.roles}", span.tap or tap) for span in line)
        return line

    def spread(self, left: Line, right: Line, width: int, roles: str = "") -> Line:
        """One line against each margin; the left gives way."""
        return self.fit((*self.fit(left, width - width_of(right)), *right), width, roles)

    def wrap(self, text: str, width: int, roles: str = "", *, lead: Part = "", most: int = 99) -> list[Line]:
        """A paragraph of at most `most` lines, hanging from its `lead`."""
        first = self.line(lead)
        indent = width_of(first)
        rows = list(_wrapped(self.say(text), width - indent))
        if len(rows) > most:
            rows[most - 1 :] = [self.short(" ".join(rows[most - 1 :]), width - indent)]
        hanging = (Span(" " * indent),)
        return [(*(hanging if number else first), Span(row, roles)) for number, row in enumerate(rows)]

    def heading(self, text: str, width: int, note: str = "") -> Line:
        """A title on a rule, with perhaps a note at its end if there is room."""
        title, end = self.line(Span(f"{text} ", "accent")), self.line(Span(note and f" {note}", "quiet"))
        if width_of(title + end) >= width:
            end = ()
        return title + self.line(Span("─" * (width - width_of(title + end)), "faint")) + end

    def facts(self, pairs: Sequence[tuple[str, Part]]) -> list[Line]:
        """Labels, with their values in one column."""
        labels = [self.say(label) for label, _ in pairs]
        width = max(map(cell_len, labels), default=0) + 2
        return [
            self.line(Span(set_cell_size(label, width), "quiet"), value)
            for label, (_, value) in zip(labels, pairs, strict=True)
        ]

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[Part]], width: int) -> list[Line]:
        """A header and its rows. A header that begins with < marks a column of words, not of figures.

        Where room is short the gaps narrow, and then words give way. A figure is never cut short.
        """
        worded = [header.startswith("<") for header in headers]
        cells = [self.line(*(Span(header.lstrip("<"), "quiet") for header in headers))]
        cells += [self.line(*row) for row in rows]
        widths = [max(cell_len(cell.text) for cell in column) for column in zip(*cells, strict=True)]
        gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= width else 1
        for _ in range(sum(widths) + gap * (len(widths) - 1) - width):
            widest = max(range(len(widths)), key=lambda column: widths[column] * worded[column])
            if worded[widest] and widths[widest] > 4:
                widths[widest] -= 1
        while len(widths) > 1 and sum(widths) + gap * (len(widths) - 1) > width:
            widths.pop()

        def place(column: int, cell: Span) -> Span:
            text = self.short(cell.text, widths[column])
            blanks = " " * (widths[column] - cell_len(text))
            text = text + blanks if worded[column] else blanks + text
            return Span(" " * gap * bool(column) + text, cell.roles)

        return [tuple(place(*each) for each in enumerate(row[: len(widths)])) for row in cells]

    def beside(self, left: Sequence[Line], left_width: int, right: Sequence[Line]) -> list[Line]:
        """Two blocks side by side, with two blank cells between."""
        pairs = zip_longest(left, right, fillvalue=())
        return [(*self.fit(one, left_width), Span("  "), *other) for one, other in pairs]


def filled(lines: Sequence[Line], height: int) -> list[Line]:
    """A block of exactly this height."""
    return [*lines[: max(height, 0)], *[()] * (height - len(lines))]
