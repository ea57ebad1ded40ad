"""A report as one HTML file that needs nothing else: no script, no font and no picture from outside."""

import base64
import io
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from storage.figures.style import report_style, rewrite_labels
from storage.report.blocks import WIDTH_PT, Charts, Report


def html_text(report: Report) -> str:
    """All text is escaped."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "picture": _picture}
    template = files("storage.report").joinpath("template.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(report=report)


def _picture(charts: Charts) -> str:
    """The charts as the address of an SVG image that holds its own data."""
    image = io.BytesIO()
    with report_style():
        figure = Figure(figsize=(WIDTH_PT / 72, charts.height_pt / 72))
        charts.draw(figure)
        # A control character would make the whole picture unreadable as XML.
        rewrite_labels(figure, lambda text: "".join(c if c.isprintable() else " " for c in text))
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
