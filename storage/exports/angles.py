"""Angles in degrees, minutes and seconds, as office programs write them."""

_STEPS_PER_SECOND = 10**6


def sexagesimal(angle_deg: float) -> tuple[str, int, int, int, int]:
    """Sign, degrees, minutes, seconds and millionths of a second. Rounded first, so 60″ never shows."""
    steps = round(abs(angle_deg) * 3600 * _STEPS_PER_SECOND)
    seconds, millionths = divmod(steps, _STEPS_PER_SECOND)
    return "-" * (angle_deg < 0 and steps > 0), seconds // 3600, seconds // 60 % 60, seconds % 60, millionths


def packed(angle_deg: float) -> str:
    """±d.mmssssssss: 37°48′30.5″ S is -37.4830500000."""
    return "{}{}.{:02}{:02}{:06}".format(*sexagesimal(angle_deg))


def dashed(angle_deg: float) -> str:
    """±d-mm-ss.ssssss."""
    return "{}{}-{:02}-{:02}.{:06}".format(*sexagesimal(angle_deg))
