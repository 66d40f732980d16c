"""The units of angles and lengths in network files, and angles in degrees, minutes and seconds."""

import math
import re
from typing import NamedTuple

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.survey.network.model import ARC_SECOND, CC


class ObservationUnit(NamedTuple):
    """How many radians or metres there are in one unit of a value, and in one unit of its standard deviation."""

    value: float
    sigma: float


GON = ObservationUnit(math.pi / 200, CC)
DEGREE = ObservationUnit(math.pi / 180, ARC_SECOND)
METRE = ObservationUnit(1.0, 0.001)

_SEXAGESIMAL = re.compile(
    r"(?P<sign>[-+]?)(?P<degrees>[0-9]{1,4})(?:-|°\s*)"
    r"(?P<minutes>[0-9]{1,2})(?:-|['′]\s*)"
    r'(?P<seconds>[0-9]{1,2}(?:[.,][0-9]*)?)["″]?'
)


def parse_sexagesimal(text: str) -> float | None:
    """Return the degrees in `57-32-28.428` or `57°32'28.428"`, and None for any other form."""
    match = _SEXAGESIMAL.fullmatch(text.strip())
    if not match:
        return None
    minutes = int(match["minutes"])
    seconds = float(match["seconds"].replace(",", "."))
    if minutes > 60 or seconds > 60:
        raise DataError("{text} has more than 60 minutes or seconds", code="bad-angle", text=quoted(text))
    degrees = int(match["degrees"]) + minutes / 60 + seconds / 3600
    return -degrees if match["sign"] == "-" else degrees
