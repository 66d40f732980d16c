"""Diagnose swapped axes and lost signs: the seven such mistakes, how each is undone, and what a refusal says of it.

The check of the source and the check of the target both use this. They differ in what counts as a plausible point, and
in the order in which they try the mistakes.
"""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.notes import Note
from passpunkt.crs.register import system_with_opposite_signs
from passpunkt.crs.system import System


class AxisMistake(Enum):
    """A way in which the two numbers of a point may have been mixed up.

    Each value says how to undo it: whether to swap the numbers, and then the signs to multiply east and north by.
    """

    SWAPPED = (True, 1, 1)
    EAST_SIGN = (False, -1, 1)
    NORTH_SIGN = (False, 1, -1)
    BOTH_SIGNS = (False, -1, -1)
    SWAPPED_AND_EAST_SIGN = (True, -1, 1)
    SWAPPED_AND_NORTH_SIGN = (True, 1, -1)
    SWAPPED_AND_BOTH_SIGNS = (True, -1, -1)

    def undo(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Return the east and north that were meant, if the given ones suffer from this mistake."""
        is_swapped, east_sign, north_sign = self.value
        if is_swapped:
            east, north = north, east
        return east_sign * east, north_sign * north

    @property
    def only_axis(self) -> int | None:
        """0 for east or 1 for north, if that axis's sign is all that is wrong; else None."""
        return {AxisMistake.EAST_SIGN: 0, AxisMistake.NORTH_SIGN: 1}.get(self)


class Diagnosis(NamedTuple):
    """Some mistakes that share one sentence."""

    mistakes: list[AxisMistake]
    describe: Callable[[System], Note]
    """Returns the sentence for points that were given in a system."""


def diagnose(
    diagnoses: Iterable[Diagnosis], system: System, explains: Callable[[AxisMistake], Mask]
) -> Iterator[tuple[Mask, Note]]:
    """Yield, in order, the sentence of each diagnosis that explains some points, with those points.

    `explains` returns which points become plausible when a mistake is undone. `system` is the one they were given in.
    """
    for diagnosis in diagnoses:
        fits = np.any([explains(mistake) for mistake in diagnosis.mistakes], axis=0)
        if fits.any():
            yield fits, diagnosis.describe(system)


def _swapped(system: System) -> Note:
    first, second = system.axes
    return Note("{first} and {second} seem to be swapped", code="axes-swapped", first=first, second=second)


def _swapped_and_sign_lost(system: System) -> Note:
    first, second = system.axes
    return Note(
        "{first} and {second} seem to be swapped, and a sign lost", code="axes-swapped", first=first, second=second
    )


def _sign_turned(axis: str) -> Note:
    return Note("the sign of {axis} seems to be turned", code="sign-turned", axis=axis)


def _sign_lost(axis: str) -> Note:
    return Note("the sign of {axis} seems to be lost or turned", code="sign-turned", axis=axis)


def _both_signs_turned(system: System) -> Note:
    """Return the sentence, which names the system that has such signs if the register has one."""
    opposite = system_with_opposite_signs(system)
    if opposite is None:
        return Note("the signs seem to be turned", code="sign-turned")
    return Note(
        "the signs seem to be turned; counted towards {axes} and {other_axes}, the system is {twin}",
        code="sign-turned",
        axes=opposite.axes[0],
        other_axes=opposite.axes[1],
        twin=opposite,
    )


def _both_signs_lost(system: System) -> Note:
    return Note("both signs seem to be lost or turned", code="sign-turned")


OUTSIDE_SOURCE = (
    Diagnosis([AxisMistake.SWAPPED], _swapped),
    Diagnosis([AxisMistake.BOTH_SIGNS, AxisMistake.SWAPPED_AND_BOTH_SIGNS], _both_signs_turned),
    Diagnosis([AxisMistake.EAST_SIGN], lambda system: _sign_turned(system.axes[0])),
    Diagnosis([AxisMistake.NORTH_SIGN], lambda system: _sign_turned(system.axes[1])),
)
"""What is tried, in this order, for a point that lies outside its source system."""

FAR_FROM_TARGET = (
    Diagnosis([AxisMistake.SWAPPED], _swapped),
    Diagnosis([AxisMistake.EAST_SIGN], lambda system: _sign_lost(system.axes[0])),
    Diagnosis([AxisMistake.NORTH_SIGN], lambda system: _sign_lost(system.axes[1])),
    Diagnosis([AxisMistake.BOTH_SIGNS], _both_signs_lost),
    Diagnosis(
        [AxisMistake.SWAPPED_AND_EAST_SIGN, AxisMistake.SWAPPED_AND_NORTH_SIGN, AxisMistake.SWAPPED_AND_BOTH_SIGNS],
        _swapped_and_sign_lost,
    ),
)
"""What is tried, in this order, for a point that is plausible in its source system but lands far from the target."""
