import numpy as np
import pytest

from processor.geoid.grid import Grid, Lattice


@pytest.fixture(scope="session")
def gridded():
    """The grid of a function of latitude and longitude, round a centre."""

    def make(function, lat=46.0, lon=8.0, reach=1.0, step=1 / 60):
        count = round(2 * reach / step) + 1
        nodes = Lattice(lat - reach, lon - reach, step, step, count, count).nodes_deg()
        return Grid(
            "planted", lat - reach, lon - reach, step, step, function(*nodes) + np.zeros((count, count))
        )

    return make


@pytest.fixture(scope="session")
def waves():
    """A geoid with slopes of a few arcseconds and waves of about 30 km."""
    return lambda lat, lon: 48 + 0.1 * np.sin(23 * lat) * np.cos(17 * lon) + 2 * (lat - 46) - (lon - 8)
