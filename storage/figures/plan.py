"""The plan of a network round its test station."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from processor.deflection.estimate import Estimate
from processor.deflection.star import offsets_m
from storage.figures.style import BLUE, INK, MOST_LABELS, MUTED, RED, label


def reach_m(estimate: Estimate) -> float:
    """The longest baseline that can be drawn; 0 if there is none."""
    return max((line.distance_m or 0.0 for line in estimate.baselines), default=0.0)


def draw_plan(axes: Axes, estimate: Estimate, title: str, radius_m: float, colour: str = BLUE) -> None:
    """Baselines, dashed where unfinished. The arrow is the deflection's direction."""
    lines = [line for line in estimate.baselines if None not in (line.azimuth_deg, line.distance_m)]
    polar = np.array([(line.azimuth_deg, line.distance_m) for line in lines], dtype=float).reshape(-1, 2)
    ends_km = offsets_m(*polar.T)[:, ::-1] / 1000
    done = np.array([not line.missing for line in lines], dtype=bool)
    few = len(lines) <= MOST_LABELS
    for chosen, dashes, face in ((done, "-", colour), (~done, "--", "white")):
        rays = [[(0, 0), end] for end in ends_km[chosen]]
        axes.add_collection(
            LineCollection(rays, colors=colour, linestyles=dashes, linewidths=0.9 if few else 0.2)
        )
        axes.plot(*ends_km[chosen].T, "o", color=colour, markerfacecolor=face, markersize=4.5 if few else 2)
    for line, (east, north) in zip(lines, ends_km.tolist(), strict=True) if few else ():
        offset = (3 if east >= 0 else -3, 4 if north >= 0 else -9)
        # Only a short name has room between its mark and the frame.
        side = "center" if len(line.to) > 2 or not line.to.isascii() else "left" if east >= 0 else "right"
        axes.annotate(label(line.to), (east, north), offset, textcoords="offset points", ha=side)

    edge_km = 1.2 * radius_m / 1000
    if estimate.azimuth_deg is not None:
        north, east = offsets_m(np.array([estimate.azimuth_deg]), 0.45 * edge_km)[0]
        axes.annotate("", (east, north), (0, 0), arrowprops={"arrowstyle": "-|>", "color": RED, "lw": 1.6})
    axes.plot(0, 0, "^", color=INK, markeredgecolor="white", markersize=9, zorder=5)
    axes.annotate(f"▲ {label(estimate.station, 30)}", (0.03, 0.03), xycoords="axes fraction", color=MUTED)
    axes.set(xlim=(-edge_km, edge_km), ylim=(-edge_km, edge_km), aspect="equal", title=title)
    axes.set(xlabel="East (km)", ylabel="North (km)")
    axes.locator_params(nbins=6)
