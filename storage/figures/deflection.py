"""The deflection with its error ellipse, and how it settled as baselines were added."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from processor.deflection.estimate import Estimate, PartialEstimate
from processor.geoid.remove_restore import ModelComparison
from processor.least_squares.statistics import normal_critical
from storage.figures.style import BLUE, INK, MUTED, ORANGE, label

#: About as many as fit along an axis.
_AXIS_CHARACTERS = 30


def draw_ellipses(
    axes: Axes, estimates: Sequence[tuple[str, Estimate]], models: Sequence[ModelComparison] = ()
) -> None:
    """North is up, as on the plan. Each estimate has its 95% ellipse and, dotted, its standard one."""
    looks = cycle(((BLUE, "o", "-"), (ORANGE, "s", "--")))
    for (name, estimate), (colour, marker, dashes) in zip(estimates, looks, strict=False):
        ellipse, xi, eta = estimate.ellipse, estimate.xi_arcsec, estimate.eta_arcsec
        if ellipse is None or xi is None or eta is None:
            continue
        angle_deg = 90 - ellipse.azimuth_deg
        outer = 2 * ellipse.major_95_arcsec, 2 * ellipse.minor_95_arcsec
        inner = 2 * ellipse.major_arcsec, 2 * ellipse.minor_arcsec
        axes.add_patch(Ellipse((eta, xi), *outer, angle=angle_deg, fc=f"{colour}1a", ec=colour, ls=dashes))
        axes.add_patch(Ellipse((eta, xi), *inner, angle=angle_deg, fill=False, ec=colour, ls=":", lw=0.8))
        axes.plot([0, eta], [0, xi], color=colour, linewidth=0.7)
        axes.plot(eta, xi, marker, color=colour, label=f" {label(name, 28)}")
    for model, marker in zip(models, cycle("D^vP"), strict=False):
        axes.plot(
            model.eta_arcsec,
            model.xi_arcsec,
            marker,
            color=INK,
            mfc="white",
            label=f" {label(model.name, 28)}",
        )
    axes.plot(0, 0, "+", color=MUTED, markersize=8)
    box = axes.dataLim
    half = 0.66 * max(box.width, box.height, 0.1)
    east, north = (box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2
    axes.set(xlim=(east - half, east + half), ylim=(north - half, north + half), aspect="equal")
    axes.set(title="Deflection and 95% ellipse", xlabel="η, east (″)", ylabel="ξ, north (″)")
    axes.locator_params(nbins=6)
    if len(estimates) + len(models) > 1:
        axes.legend(handletextpad=0)


def draw_convergence(axes: Axes, stages: Sequence[PartialEstimate], component: str) -> None:
    """`component` is xi or eta. The scale follows the later stages, since the first can be wild."""
    counts = [stage.count for stage in stages]
    values, sigmas = (
        np.array([getattr(stage.estimate, f"{prefix}{component}_arcsec") for stage in stages], dtype=float)
        for prefix in ("", "sigma_")
    )
    spans = normal_critical(0.05) * sigmas
    axes.fill_between(counts, values - spans, values + spans, color=BLUE, alpha=0.14, linewidth=0)
    axes.plot(counts, values, "o-", color=BLUE, markersize=3.5)
    axes.axhline(values[-1], color=MUTED, linewidth=0.6, linestyle="--")
    extents = np.abs(values - values[-1]) + spans
    half = 1.1 * max(min(extents.max(), 4 * float(np.median(extents))), 0.01)
    symbol = {"xi": "ξ, north", "eta": "η, east"}[component]
    axes.set(title=symbol, ylabel="Arcseconds", ylim=(values[-1] - half, values[-1] + half))
    names = [stage.added for stage in stages]
    if max(map(len, names)) * len(names) <= _AXIS_CHARACTERS and all(
        n.isascii() and n.isprintable() for n in names
    ):
        axes.set_xticks(counts, names)
        axes.set_xlabel("Station added")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel("Baselines used")
