"""The steps that change heights and leave positions. Between these steps a height counts in metres, upwards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from passpunkt.core.arrays import Box, Floats, Mask, all_within
from passpunkt.core.notes import Note, WarningNote
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.datums import ENSEMBLE_ACCURACY, same_datum
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.exact_steps import greenwich_degrees, is_on_earth
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step, variance_of
from passpunkt.text.units import height_unit_word

HeightUnits = tuple[float, float]
"""The metres upwards in one unit of the heights before a change, and of those after it."""

_CERTAIN_PLACEHOLDER = -9999.0
"""What most programs write for a missing height."""
_PLACEHOLDERS = (
    *(-999.0, -999.9, -999.99, -999.999, -999.9999),
    *(-9999.9, -9999.99, -9999.999, -9999.9999),
    *(9999.0, 9999.9, 9999.99, 9999.999, 9999.9999),
    *(99999.0, 99999.9, 99999.99, 99999.999, 99999.9999),
    *(-32768.0, -32767.0),
)
"""What others write. These may be true heights, depths or altitudes too."""
_PLACEHOLDERS_AMONG_OTHERS = (-99.99, -99.999, -99.9999, 999.99, 999.999, 999.9999)
"""These are usual enough as heights to be doubted only beside others."""
_PLACEHOLDER_GAP = 100.0
"""Units of height within which another point shows that such a number is a true height. Our own choice."""
_USUAL_HEIGHTS = (-99.0, 999.0)
"""In metres or feet, heights within this range hold no placeholder, and need no closer look."""


class HeightSurface(Protocol):
    """The metres that are added to a height, as a function of the position."""

    def load(self) -> None:
        """Read what the surface needs, and refuse if that is missing or damaged."""
        return

    @property
    def notes(self) -> list[Note]:
        """What every result by the loaded surface must say."""
        return []

    def at(self, east: Floats, north: Floats) -> tuple[Floats, Floats | None]:
        """Return the values, with NaN outside; and their variances, if the surface knows them place by place."""


@dataclass(frozen=True, eq=False)
class HeightLeg:
    """One direction in which a via changes heights. A grid may serve several pairs of vertical systems."""

    start: VerticalSystem | None
    end: VerticalSystem | None
    """Either is None where a table does not name it."""
    system: System | None
    """The one in which the surface is read. None for a constant, or for a site grid."""
    surface: HeightSurface
    accuracy: float | None
    record: StepRecord
    area: Box | None = None
    """The area of use, in degrees."""
    has_own_edge: bool = True
    """Whether the surface ends by itself, as a grid does. If not, only the area says where it holds."""
    table_units: HeightUnits | None = None
    """For a table, the units of its own points. Heights that have no vertical system count in these."""
    notes: Sequence[Note] = ()
    inverse: bool = False
    is_read_on_any_datum: bool = False
    """Whether the points' own longitudes and latitudes will do, whatever the datum of `system`."""

    @property
    def datum(self) -> str | None:
        """The key of the horizontal datum on which the surface must be read, if there is one."""
        return self.system.datum if self.system and not self.is_read_on_any_datum else None

    def reversed(self) -> "HeightLeg":
        """Return the leg in the opposite direction."""
        units = self.table_units and (self.table_units[1], self.table_units[0])
        return replace(self, start=self.end, end=self.start, table_units=units, inverse=not self.inverse)

    def is_readable_in(self, system: System | None) -> bool:
        """Return whether points in this system can look the surface up without a change of datum."""
        return self.datum is None or system is None or same_datum(self.datum, system.datum)

    def is_read_on_other_realisation(self, system: System | None) -> bool:
        """Return whether points in this system can look the surface up, though they are not on its very datum."""
        return self.datum is not None and system is not None and self.datum != system.datum


class HeightRequest(NamedTuple):
    """What a route asks of a via of heights."""

    heights: VerticalSystem | None
    """Those that the points have when they reach the via."""
    goal: VerticalSystem | None
    """Those of the route's target."""
    ends: tuple[System | None, System | None]
    """The route's source and target."""
    is_inverse: bool | None
    """The direction, if the caller has told it."""


def in_both_directions(forward_legs: Sequence[HeightLeg]) -> list[HeightLeg]:
    """Return the given legs, and after them the reverse of each."""
    return [*forward_legs, *(leg.reversed() for leg in forward_legs)]


def _heights_of(batch: Batch) -> Floats:
    assert batch.height is not None
    return batch.height


def _find_placeholders(heights: Floats) -> Mask:
    """Return which heights are numbers such as -999 or 9999.999, with no other height near them."""
    is_placeholder = heights == _CERTAIN_PLACEHOLDER
    is_listed = np.isin(heights, (*_PLACEHOLDERS, *_PLACEHOLDERS_AMONG_OTHERS))
    if not is_listed.any():
        return is_placeholder
    # A zero may be a placeholder itself, and so bears out no other.
    others = heights[~(is_listed | is_placeholder) & (heights != 0)]
    for value in np.unique(heights[is_listed]):
        is_isolated = not (np.abs(others - value) <= _PLACEHOLDER_GAP).any()
        if is_isolated and (len(others) or value in _PLACEHOLDERS):
            is_placeholder |= heights == value
    return is_placeholder


def _refuse_placeholders(batch: Batch, given_heights: Floats) -> None:
    cause = Note("the height looks like a placeholder for a missing one", code="height-placeholder")
    batch.mark(_find_placeholders(given_heights), "invalid", cause)


class PlaceholderCheck(Step):
    """Refuses placeholders among heights that no step changes, but that become a part of X, Y and Z."""

    def apply(self, batch: Batch) -> None:
        if not all_within(_heights_of(batch), *_USUAL_HEIGHTS):
            _refuse_placeholders(batch, _heights_of(batch))


@dataclass(frozen=True, eq=False)
class HeightUnitStep(Step):
    """Converts the given heights to metres upwards, or the new heights from metres upwards to their unit."""

    metres_per_unit: float
    """Negative for a depth."""
    is_output: bool
    is_unit_of_table: bool = False
    """Whether the unit is that of a table's pass points, because the job names no vertical system on this side."""
    changes_heights = True

    @property
    def notes(self) -> list[Note]:
        if not self.is_unit_of_table or abs(self.metres_per_unit) == 1:
            return []
        note = Note(
            "{side} heights without a unit of their own count in {unit}, as those of the pass points did",
            code="unit-taken",
            side="target" if self.is_output else "source",
            unit=height_unit_word(self.metres_per_unit),
        )
        return [note]

    def apply(self, batch: Batch) -> None:
        given = _heights_of(batch)
        if self.is_output:
            if self.metres_per_unit != 1:
                batch.height = given / self.metres_per_unit
            return
        batch.height = given if self.metres_per_unit == 1 else given * self.metres_per_unit
        if not all_within(given, *_USUAL_HEIGHTS):
            is_impossible = ~is_on_earth(batch.height) | (given == _CERTAIN_PLACEHOLDER)
            batch.mark(is_impossible, "invalid", Note("the height is none that the earth has", code="off-the-earth"))
            _refuse_placeholders(batch, np.where(is_impossible, np.nan, given))


@dataclass(frozen=True, eq=False)
class EnsembleStep(Step):
    """Goes between an ensemble of vertical datums and a member of it. Heights stay, but get less accurate."""

    start: VerticalSystem
    end: VerticalSystem
    accuracy: float
    """Metres within which the ensemble's members agree."""
    changes_heights = True

    @property
    def notes(self) -> list[Note]:
        note = Note(
            "took {one} and {other} as one: the members of that ensemble agree to {accuracy:g} m",
            code="height-ensemble",
            one=self.start,
            other=self.end,
            accuracy=self.accuracy,
        )
        return [note]

    def apply(self, batch: Batch) -> None:
        batch.height_variance = batch.height_variance + self.accuracy**2


@dataclass(frozen=True, eq=False)
class HeightStep(Step):
    """Adds a surface, such as a geoid, to the heights."""

    via_name: str
    leg: HeightLeg
    system: System | None
    """The one that the points are in."""
    checks_area: bool
    changes_heights = True

    @property
    def record(self) -> StepRecord:
        return {**self.leg.record, "inverse": self.leg.inverse}

    @property
    def notes(self) -> list[Note]:
        notes = [*self.leg.notes, *self.leg.surface.notes]
        accuracy = self.leg.accuracy
        if self.leg.is_read_on_other_realisation(self.system) and accuracy is not None and accuracy < ENSEMBLE_ACCURACY:
            note = Note(
                "{via} holds to {accuracy:g} m on {home}; the points are on {system}, so their heights hold to "
                "{ensemble_accuracy:g} m",
                code="realisation",
                via=self.via_name,
                accuracy=accuracy,
                home=self.leg.system and self.leg.system.crs.name,
                system=self.system and geographic_base(self.system).crs.name,
                ensemble_accuracy=ENSEMBLE_ACCURACY,
            )
            notes.append(note)
        return notes

    def leads_to_ellipsoid_of(self, system: System) -> bool:
        """Return whether the step yields ellipsoidal heights on the datum of this system."""
        end = self.leg.end
        return end is not None and end.is_ellipsoidal and self.leg.is_readable_in(system)

    def change_at(self, east: Floats, north: Floats, system: System | None) -> tuple[Floats, Floats | None]:
        """Return what is added to heights at these points, and its variances if the surface knows them.

        The points are in `system`; or, if that is None, in the surface's own.
        """
        surface_system = self.leg.system
        if surface_system and system and not same_horizontal(surface_system, system):
            if surface_system.is_geographic:
                east, north = greenwich_degrees(system, east, north)
            else:
                east, north = system.convert(surface_system, east, north)
        change, variance = self.leg.surface.at(east, north)
        if self.leg.inverse:
            change = -change
        return change, variance

    def apply(self, batch: Batch) -> None:
        leg = self.leg
        degrees = None
        if self.system and leg.area:
            degrees = greenwich_degrees(self.system, batch.east, batch.north)
        if degrees and leg.system and leg.system.is_geographic:
            change, surface_variance = self.change_at(*degrees, None)
        else:
            change, surface_variance = self.change_at(batch.east, batch.north, self.system)
        variance = self._variance(surface_variance)
        if degrees:
            change, variance = self._limit_to_area(batch, degrees, change, variance)

        if leg.start and leg.start.is_ellipsoidal:
            batch.ellipsoidal_height = batch.height
        batch.height = _heights_of(batch) + change
        batch.height_variance = batch.height_variance + variance
        outside = Note(
            "outside the heights of {via}, or beside an empty node of it", code="outside-heights", via=self.via_name
        )
        batch.mark(np.flatnonzero(np.isnan(change)), "outside", outside)

    def _variance(self, surface_variance: Floats | None) -> Floats | float:
        """Return the variance of the change. On another realisation of ETRS89 it is no better than the ensemble."""
        leg = self.leg
        variance = variance_of(leg.accuracy) if surface_variance is None else surface_variance
        if leg.is_read_on_other_realisation(self.system) and leg.accuracy is not None:
            return np.maximum(variance, ENSEMBLE_ACCURACY**2)
        return variance

    def _limit_to_area(
        self, batch: Batch, degrees: tuple[Floats, Floats], change: Floats, variance: Floats | float
    ) -> tuple[Floats, Floats | float]:
        """Return the change and its variance. Beyond the area of use the variance is NaN; far beyond, both are."""
        area = self.leg.area
        assert area is not None
        is_outside = area.outside_degrees(*degrees)
        if is_outside is None:
            return change, variance
        has_value_outside = is_outside & np.isfinite(change)
        if has_value_outside.any():
            variance = np.where(has_value_outside, np.nan, variance)
            note = WarningNote(
                "some points lie beyond the area of {via}, where its heights may be on another datum",
                code="height-beyond-area",
                via=self.via_name,
            )
            batch.note(note)
        if self.checks_area and not self.leg.has_own_edge:
            change = np.where(area.contains_degrees(*degrees, MARGIN), change, np.nan)
        return change, variance
