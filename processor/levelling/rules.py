"""The job's settings for levelling."""

from dataclasses import dataclass

from processor.levelling.tolerances import PRESETS, Tolerance, own_tolerance
from processor.setting import setting


@dataclass(frozen=True)
class LevellingRules:
    """Tolerances, precision and corrections."""

    tolerance: str = setting("default", "The levelling tolerance preset", choices=tuple(PRESETS))
    own_tolerance: str = setting(
        "", "TOML text whose limits replace the preset's, such as: section = 5", check=own_tolerance
    )
    levelling_sigma_mm_per_root_km: float = setting(2.0, "σ of one run of 1 km", low=0.05, high=100)
    setup_sigma_mm: float = setting(0.1, "The least σ of one setup, however short its sights", low=0, high=20)
    assumed_sight_m: float = setting(
        30.0, "Taken for σ and limits where a sight has no distance", low=1, high=200
    )
    level_foot: str = setting(
        "international", "The foot of a level that is set to feet", choices=("international", "us-survey")
    )
    curvature_correction: str = setting(
        "auto",
        "auto: where a reading is known to lack it; unless-applied: also where the level does not say",
        choices=("auto", "unless-applied", "off"),
    )
    collimation_arcsec: float = setting(
        0.0, "Rise of the line of sight that the level has not itself corrected", low=-300, high=300
    )
    staff_scale_ppm: float = setting(
        0.0, "How much longer the staff's metre is than true", low=-2000, high=2000
    )
    staff_expansion_ppm_per_k: float = setting(
        0.0, "The staff's thermal expansion, from its certificate; about 1 for invar", low=0, high=50
    )
    staff_calibration_c: float = setting(20.0, "The temperature of the staff's calibration", low=-50, high=60)
    refraction_correction: bool = setting(
        False, "Correct for refraction, from the air's temperature gradient"
    )
    air_gradient_k: float = setting(
        0.0, "Air temperature at 2.5 m minus that at 0.5 m, where none was recorded", low=-10, high=10
    )
    orthometric_correction: bool = setting(False, "Apply the normal-orthometric correction to sections")

    @property
    def limits(self) -> Tolerance:
        """The limits in force: the preset, with the crew's own figures over it."""
        return own_tolerance(self.own_tolerance, self.tolerance)
