"""Angles in degrees, minutes and seconds, as office programs write them."""


def sexagesimal(angle_deg: float, decimals: int = 6) -> tuple[str, int, int, int, int]:
    """Sign, degrees, minutes, seconds and the seconds' decimals. Rounded first, so 60″ never shows."""
    steps = round(abs(angle_deg) * 3600 * 10**decimals)
    seconds, fraction = divmod(steps, 10**decimals)
    return "-" * (angle_deg < 0 and steps > 0), seconds // 3600, seconds // 60 % 60, seconds % 60, fraction


def packed(angle_deg: float) -> str:
    """±d.mmssssssss: 37°48′30.5″ S is -37.4830500000."""
    return "{}{}.{:02}{:02}{:06}".format(*sexagesimal(angle_deg))


def dashed(angle_deg: float) -> str:
    """±d-mm-ss.ssssss."""
    return "{}{}-{:02}-{:02}.{:06}".format(*sexagesimal(angle_deg))
