"""What the crew wants, what it can do in an hour, and where it cannot go."""

import re
from dataclasses import dataclass

from processor.deflection.star import RANGE_M
from processor.errors import XietaError
from processor.setting import setting

_SECTOR = re.compile(r"(\d+(?:\.\d*)?)\s*°?\s*[-–]\s*(\d+(?:\.\d*)?)\s*°?")


def parse_sectors(text: str) -> tuple[tuple[float, float], ...]:
    """Read "40-95,300-20" as each sector's first azimuth and its width, clockwise, in degrees."""
    sectors = []
    for part in filter(None, (part.strip() for part in re.split("[,;]", text))):
        match = _SECTOR.fullmatch(part)
        first_deg, last_deg = (float(match[1]), float(match[2])) if match else (0.0, 0.0)
        if first_deg == last_deg or max(first_deg, last_deg) > 360:
            raise XietaError(
                f"{part[:40]!r} is not a sector",
                advice="Give two different azimuths from 0 to 360, clockwise, such as 40-95,300-20.",
            )
        sectors.append((first_deg, last_deg - first_deg + (360 if last_deg < first_deg else 0)))
    return tuple(sectors)


@dataclass(frozen=True)
class PlanningRules:
    """The settings behind the advice."""

    target_arcsec: float = setting(
        2.0, "The precision wanted: the semi-major axis of the deflection's 1σ ellipse.", low=0.01, high=60.0
    )
    min_baselines: int = setting(
        4,
        "The target counts as met only from this many baselines, so that they check each other.",
        low=2,
        high=12,
    )
    reach_m: float = setting(
        1000.0, "The farthest from the test station that the crew will go.", low=50.0, high=RANGE_M
    )
    walking_km_per_hour: float = setting(
        4.0, "The crew's speed between marks, as the crow flies.", low=0.1, high=120.0
    )
    levelling_km_per_hour: float = setting(
        0.75,
        "The length of baseline levelled in an hour, forward and back runs together.",
        low=0.01,
        high=20.0,
    )
    planned_occupation_minutes: float = setting(
        20.0, "The time that one occupation costs, setting up included.", low=1.0, high=2880.0
    )
    expected_gnss_sigma_m: float = setting(
        0.0,
        "The σ expected of one occupation's height; 0 takes the survey's own so far, or else 9 mm.",
        low=0.0,
        high=1.0,
    )
    expected_levelling_sigma_mm_per_root_km: float = setting(
        2.0, "The σ expected of one kilometre of finished levelling.", low=0.01, high=100.0
    )
    blocked_sectors: str = setting(
        "",
        "Azimuths from the test station where no new station can go, clockwise, such as 40-95,300-20.",
        check=parse_sectors,
    )
