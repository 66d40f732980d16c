"""Angles, a spline's end vectors and the matrix that places a prototype all turn with the grid."""

import cmath
import math

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.formats.gml.chunk import Turning
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.vocabulary import CIRCLES, CLOCKWISE, UNSAID_UNITS, unit_of

_MATRIX_ROW = 4


def is_undefined(turning: Turning) -> bool:
    """An angle that has a national schema's name, but neither that schema nor a unit."""
    return turning.kind.endswith("winkel") and not (turning.unit or turning.schema in UNSAID_UNITS)


def _angle(turning: Turning, old: float, turn: float) -> bytes:
    unit = unit_of(turning.unit) or UNSAID_UNITS.get(turning.schema, "")
    if unit not in CIRCLES:
        raise DataError(
            "{feature}: the unit {unit} of its {kind} is not known",
            code="wrong-unit",
            feature=turning.feature,
            unit=quoted(turning.unit),
            kind=turning.kind,
        )
    circle = CIRCLES[unit]
    decimals = 8 if circle == math.tau else 6
    new = old + (-turn if turning.kind in CLOCKWISE else turn) * circle / math.tau
    new = new % circle if 0 <= old < circle else new
    # Rounding must not make a whole circle of a zero.
    return b"%.*f" % (decimals, 0 if min(abs(new), abs(new - circle)) < 3 * 10**-decimals else new)


def turned(turning: Turning, values: list[float], factor: complex, notation: Notation) -> dict[int, bytes]:
    """The new texts of those numbers that change, by their places."""
    notation.layer.need_same_hand(f"the {turning.kind} of {turning.feature}")
    if not turning.kind.startswith(("vector", "transformation", "orientation")) and len(values) < 2:
        return {0: _angle(turning, values[0], cmath.phase(factor))} if values else {}
    if turning.kind.startswith("vector") and len(values) in (2, 3):
        pairs = [(0, 1)] if any(values[:2]) else []
    elif turning.kind == "orientation" and len(values) == 4:
        pairs = [(0, 2), (1, 3)]
    elif turning.kind == "transformationMatrix" and len(values) == _MATRIX_ROW**2:
        pairs = [(column, _MATRIX_ROW + column) for column in range(_MATRIX_ROW)]
    else:
        raise DataError(
            "{feature}: its {kind} has {count} numbers",
            code="malformed",
            feature=turning.feature,
            kind=turning.kind,
            count=len(values),
        )
    texts: dict[int, bytes] = {}
    for pair in pairs:
        notation.layer.need_planes(f"the {turning.kind} of {turning.feature}")
        x, y = pair[::-1] if notation.came_north_first else pair
        new = complex(values[x], values[y]) * factor
        x, y = pair[::-1] if notation.goes_north_first else pair
        texts |= {x: b"%.12g" % new.real, y: b"%.12g" % new.imag}
    return texts
