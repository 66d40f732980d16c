"""Convert between the units of length that files name."""

from passpunkt.text.vocabulary import METRES

_ANY_FOOT = 1e-3
"""The share by which the world's feet differ from each other."""
_ROUNDING = 1e-9


def length_factor(stated_unit: str, metres_per_unit: float) -> float:
    """Return the factor from a unit that a file names to a unit of so many metres.

    `stated_unit` is a key of `METRES`. Plain `feet` do not say which foot, and so mean whichever is expected.
    """
    factor = METRES[stated_unit] / metres_per_unit
    tolerance = _ANY_FOOT if stated_unit == "feet" else _ROUNDING
    return 1.0 if abs(factor - 1) < tolerance else factor


def nearest_unit(metres_per_unit: float) -> str:
    """Return the key of `METRES` whose size is nearest to the given one."""
    return min(METRES, key=lambda unit: abs(METRES[unit] - metres_per_unit))
