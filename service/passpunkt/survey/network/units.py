"""The units in which results and reports give an observation and its small quantities, such as its residual."""

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.survey.network.model import ARC_SECOND, CC, ZENITH_ANGLE, Network


def result_unit_factors(network: Network) -> Floats:
    """Return for each observation what turns radians into arc seconds in the input's sense. It is 1 for metres."""
    sense = np.where(network.kind == ZENITH_ANGLE, 1, network.angle_sense)
    return np.where(network.is_angular, sense / ARC_SECOND, 1)


def input_unit(network: Network, row: int) -> str:
    """Return the unit in which an observation was given: m, gon or deg."""
    if not network.is_angular[row]:
        return "m"
    return "gon" if network.is_in_gon[row] else "deg"


def format_small(value: float | None, unit: str, signed: bool = False) -> str:
    """Format metres or arc seconds in the small unit that goes with the input's: mm, cc or seconds. None is a dash."""
    if value is None:
        return "-"
    sign = "+" if signed else ""
    if unit == "m":
        return f"{value * 1000:{sign}z.1f} mm"
    if unit == "gon":
        return f"{value * (ARC_SECOND / CC):{sign}z.1f} cc"
    return f"{value:{sign}z.2f}″"


def format_value(value: float, unit: str) -> str:
    """Format metres or degrees in the input's own unit, without its name."""
    if unit == "m":
        return f"{value:z.4f}"
    return format_gon(value) if unit == "gon" else format_sexagesimal(value)


def format_gon(degrees: float) -> str:
    return f"{degrees * (10 / 9):z.5f}"


def format_sexagesimal(degrees: float) -> str:
    """Format an angle within one circle as degrees, minutes, and seconds with three decimals."""
    milliseconds = round(degrees * 3_600_000) % (360 * 3_600_000)
    all_minutes, milliseconds = divmod(milliseconds, 60_000)
    whole_degrees, minutes = divmod(all_minutes, 60)
    return f"{whole_degrees}°{minutes:02}′{milliseconds / 1000:06.3f}″"
