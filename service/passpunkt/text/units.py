"""Convert between the units of length that files name."""

from passpunkt.text.vocabulary import METRES_PER_UNIT

_FOOT_TOLERANCE = 1e-3
"""The share by which the world's feet differ from each other."""
_ROUNDING_TOLERANCE = 1e-9
"""Two units whose sizes differ by a smaller share are the same."""


def length_factor(stated_unit: str, metres_per_unit: float) -> float:
    """Return the factor from a unit that a file names to a unit of so many metres.

    `stated_unit` is a key of `METRES_PER_UNIT`. Plain `feet` do not say which foot, and so mean whichever is expected.
    """
    factor = METRES_PER_UNIT[stated_unit] / metres_per_unit
    tolerance = _FOOT_TOLERANCE if stated_unit == "feet" else _ROUNDING_TOLERANCE
    return 1.0 if abs(factor - 1) < tolerance else factor


def unit_of_size(metres_per_unit: float) -> str | None:
    """Return the key of `METRES_PER_UNIT` for a unit of so many metres, or None if it has none."""
    for unit, metres in METRES_PER_UNIT.items():
        if abs(metres / metres_per_unit - 1) < _ROUNDING_TOLERANCE:
            return unit
    return None


def height_unit_word(metres_per_unit: float) -> str:
    """Return the word for a unit of heights, which may count downwards. Any rare foot is called `feet`."""
    size = abs(metres_per_unit)
    if unit := unit_of_size(size):
        return unit
    if length_factor("feet", size) == 1:
        return "feet"
    return f"{size:g} m"
