"""Angles as network files write them."""

import math
import re

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.survey.network.model import ARC_SECOND

UNITS = {"gon": (math.pi / 200, math.pi / 2e6), "deg": (math.pi / 180, ARC_SECOND)}
"""Radians in one unit of a value, and of its standard deviation: 0.0001 gon, or an arc second."""
_SEXAGESIMAL = re.compile(r"""([-+]?)([0-9]{1,4})(?:-|°\s*)([0-9]{1,2})(?:-|['′]\s*)([0-9]{1,2}(?:[.,][0-9]*)?)["″]?""")


def sexagesimal(text: str) -> float | None:
    """Degrees from `57-32-28.428` or `57°32'28.428"`; None for any other form."""
    if not (match := _SEXAGESIMAL.fullmatch(text.strip())):
        return None
    minutes, seconds = int(match[3]), float(match[4].replace(",", "."))
    if minutes > 60 or seconds > 60:
        raise DataError("{text} has more than 60 minutes or seconds", code="bad-angle", text=quoted(text))
    return (int(match[2]) + minutes / 60 + seconds / 3600) * (-1 if match[1] == "-" else 1)
