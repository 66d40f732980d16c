"""What the vias of heights share: the surfaces that others have published, and the ends of a table of heights."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, WarningNote
from passpunkt.crs import System
from passpunkt.crs.system import run_proj_3d
from passpunkt.grids.heights import HeightGridFile
from passpunkt.pipeline.heights import HeightLeg, HeightSurface
from passpunkt.pipeline.leg import Ends
from passpunkt.pipeline.via import ends_from_via

ANY_GEOGRAPHIC_SYSTEM = "EPSG:4326"
"""Stands for degrees from Greenwich, where a surface may be read on any datum."""


@dataclass(frozen=True)
class GridSurface(HeightSurface):
    """The sum of one or more grids of heights."""

    terms: tuple[tuple[HeightGridFile, float], ...]
    """Each grid, with the factor on its values."""

    def load(self) -> None:
        for grid, _ in self.terms:
            grid.compare_with_proj()

    @property
    def notes(self) -> list[Note]:
        return [
            WarningNote(
                "PROJ cannot read {grid}, so nothing confirms how it was read here",
                code="grid-unchecked",
                grid=grid.path.name,
            )
            for grid, _ in self.terms
            if not grid.compare_with_proj()
        ]

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        return reduce(np.add, (factor * grid.at(east, north) for grid, factor in self.terms)), None


@dataclass(frozen=True)
class ProjSurface(HeightSurface):
    """What a PROJ pipeline makes of the height zero. The pipeline takes east or longitude first."""

    pipeline: str

    def __reduce__(self) -> tuple[Any, ...]:
        return ProjSurface, (self.pipeline,)

    @cached_property
    def _proj(self) -> pyproj.Transformer:
        try:
            return pyproj.Transformer.from_pipeline(self.pipeline)
        except ProjError:
            raise DataError("PROJ cannot read it as a change of heights", code="bad-table") from None

    def load(self) -> None:
        _ = self._proj

    def at(self, east: Floats, north: Floats) -> tuple[Floats, None]:
        _, _, heights = run_proj_3d(self._proj, east, north, np.zeros(len(east)))
        return heights, None


def ends_with_heights(system: System | None, leg: HeightLeg) -> Ends:
    """Return the system of a table's points twice: with the heights before the leg, and with those after it."""
    if system is None:
        return None, None
    return replace(system, vertical=leg.start), replace(system, vertical=leg.end)


def complete_ends_of_height_table(
    table_ends: Ends, source: System | None, target: System | None, inverse: bool
) -> Ends:
    """Return the ends of a route through a table of heights. Positions stay, so one system stands for both."""
    if source:
        return source, replace(source, vertical=None)
    if target:
        return replace(target, vertical=None), target
    return ends_from_via(table_ends, None, None, inverse)
