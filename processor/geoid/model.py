"""What the rest of xieta needs of a geoid model."""

from typing import Protocol

from numpy.typing import ArrayLike

from processor.geodesy import Floats


class GeoidModel(Protocol):
    """A surface N(φ, λ). Both methods take arrays, and raise XietaError where the model has no value."""

    @property
    def name(self) -> str:
        """What to call the model in results."""

    def height_m(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
        """N, the height of the geoid above the ellipsoid."""

    def deflection_arcsec(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Floats, Floats]:
        """ξ = −∂N/∂north and η = −∂N/∂east: the slopes of the very surface that `height_m` gives."""
