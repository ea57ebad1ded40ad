"""What a report is made of. Both the HTML and the PDF are set from these, and all text in them is plain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

#: The width of the text on an A4 page, in points.
WIDTH_PT = 495.0

#: Room for titles, tick labels and axis labels: left, bottom, right, top.
_CHART_MARGINS_PT = (42.0, 30.0, 10.0, 18.0)

#: Past this many rows, a table of observations refers to its CSV file.
MOST_ROWS = 300


@dataclass(frozen=True)
class Heading:
    """The start of a numbered section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """`lead` is the result in words, `alert` what no reader may miss, and `note` small print."""

    text: str
    style: Literal["body", "lead", "alert", "note"] = "body"


@dataclass(frozen=True)
class Headline:
    """A few values in large type, each under its label."""

    values: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """`align` has an l or an r for each column. `flagged` rows, counted from 0, show a failure."""

    caption: str
    columns: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    flagged: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Charts:
    """Charts side by side, each a function that fills its axes."""

    caption: str
    charts: Sequence[Callable[[Axes], None]]
    height_pt: float = 170.0

    def draw(self, figure: Figure, left_pt: float = 0.0, bottom_pt: float = 0.0) -> None:
        """Draw them across the text's width, from this corner of a figure."""
        width_pt, height_pt = figure.get_size_inches() * 72
        left, bottom, right, top = _CHART_MARGINS_PT
        each_pt = WIDTH_PT / len(self.charts)
        for index, chart in enumerate(self.charts):
            corner = (left_pt + index * each_pt + left) / width_pt, (bottom_pt + bottom) / height_pt
            size = (each_pt - left - right) / width_pt, (self.height_pt - bottom - top) / height_pt
            chart(figure.add_axes((*corner, *size)))


@dataclass(frozen=True)
class Signatures:
    """What is signed for, which stays on the signatures' page, and a line for each role to fill in."""

    statement: str
    roles: Sequence[str]
    fields: Sequence[str] = ("Name", "Signature", "Date")


Block = Heading | Paragraph | Headline | Table | Charts | Signatures


@dataclass(frozen=True)
class Report:
    """`footer` is repeated on every page."""

    title: str
    subtitle: str
    footer: str
    blocks: Sequence[Block]


def abridged(table: Table, file: str) -> list[Block]:
    """A table of observations: nothing if empty, and its first and its flagged rows if very long."""
    if len(table.rows) <= MOST_ROWS:
        return [table] if table.rows else []
    flagged = sorted(table.flagged)[:MOST_ROWS]
    shown = sorted(
        [*flagged, *(row for row in range(len(table.rows)) if row not in table.flagged)][:MOST_ROWS]
    )
    rows = [table.rows[row] for row in shown]
    marks = frozenset(place for place, row in enumerate(shown) if row in table.flagged)
    note = (
        f"{len(rows)} of {len(table.rows):,} rows are shown."
        + f" The exported {file} has them all." * bool(file)
    )
    return [Table(table.caption, table.columns, table.align, rows, marks), Paragraph(note, "note")]
