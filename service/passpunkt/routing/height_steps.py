"""The steps that change heights. Between them a height counts in metres, upwards."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from passpunkt.core.arrays import Floats, all_within
from passpunkt.core.notes import Note
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.datums import ENSEMBLE_ACCURACY
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.pipeline.steps import HEIGHTS_ON_EARTH, Step, degrees_of, on_earth
from passpunkt.tables.heights import HeightVia, Way
from passpunkt.text.units import height_unit_word

_PLACEHOLDER = -9999.0


def _heights(points: Points) -> Floats:
    assert points.height is not None
    return points.height


@dataclass(frozen=True)
class HeightUnit(Step):
    """From a system's unit and sense, or back."""

    unit: float
    written: bool
    of_table: bool = False
    """Whether the unit is that of a table's pass points, because the job names no height system on this side."""
    changes_heights = True

    @cached_property
    def notes(self) -> list[Note]:
        if not self.of_table or abs(self.unit) == 1:
            return []
        note = Note(
            "{side} heights without a unit of their own count in {unit}, as those of the pass points did",
            code="unit-taken",
            side="target" if self.written else "source",
            unit=height_unit_word(self.unit),
        )
        return [note]

    def apply(self, points: Points) -> None:
        given = _heights(points)
        points.height = given if self.unit == 1 else given / self.unit if self.written else given * self.unit
        if not (self.written or all_within(points.height, -3000, HEIGHTS_ON_EARTH[1] / 2)):
            odd = ~on_earth(points.height) | (given == _PLACEHOLDER)
            points.mark(odd, "invalid", Note("the height is none that the earth has", code="off-the-earth"))


@dataclass(frozen=True)
class HeightStep(Step):
    via: HeightVia
    way: Way
    here: System | None
    """The system that the points are in."""
    checked: bool
    changes_heights = True

    @cached_property
    def record(self) -> StepRecord:
        return cast(StepRecord, self.way.record | {"inverse": self.way.inverse})

    @cached_property
    def notes(self) -> list[Note]:
        return list(self.via.warnings)

    def change_at(self, east: Floats, north: Floats, here: System | None) -> tuple[Floats, Floats | None]:
        home = self.way.system
        if home and here and not same_horizontal(home, here):
            east, north = degrees_of(here, east, north) if home.geographic else here.convert(home, east, north)
        change, variance = self.way.surface.at(east, north)
        return -change if self.way.inverse else change, variance

    def apply(self, points: Points) -> None:
        way, here, name = self.way, self.here, self.via.name
        lon, lat = degrees_of(here, points.east, points.north) if here and way.area else (None, None)
        if way.system and way.system.geographic and lon is not None and lat is not None:
            change, own = self.change_at(lon, lat, None)
        else:
            change, own = self.change_at(points.east, points.north, here)
        variance = own if own is not None else np.nan if way.accuracy is None else way.accuracy**2
        if way.system and here and way.system.datum != here.datum and way.accuracy is not None:
            variance = np.maximum(variance, ENSEMBLE_ACCURACY**2)
        if way.area and lon is not None and lat is not None:
            if (beyond := way.area.outside_degrees(lon, lat)) is not None and (
                beyond := beyond & np.isfinite(change)
            ).any():
                variance = np.where(beyond, np.nan, variance)
                points.note(
                    Note(
                        "some points lie beyond the area of {via}, where its heights may be on another datum",
                        code="height-beyond-area",
                        via=name,
                    )
                )
            if self.checked and beyond is not None and not way.has_own_edge:
                change = np.where(way.area.contains_degrees(lon, lat, MARGIN), change, np.nan)
        if way.start and way.start.datum is None:
            points.ellipsoidal = points.height
        points.height, points.height_variance = _heights(points) + change, points.height_variance + variance
        cause = Note("outside the heights of {via}, or beside an empty node of it", code="outside-heights", via=name)
        points.mark(np.flatnonzero(np.isnan(change)), "outside", cause)
