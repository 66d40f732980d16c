"""A GeoTIFF of shifts in metres between two plane systems, as Czechia publishes. PROJ applies it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import UsageError
from passpunkt.crs import System, find_system
from passpunkt.crs.operations import grid_path
from passpunkt.crs.system import run_proj
from passpunkt.tables.grid_files import Lattice, Profile

_LARGEST_STEP = 100.0
"""Metres between the shifts of two neighbouring nodes. Beyond it, one holds the mark for an empty node."""


@dataclass(frozen=True, eq=False)
class PlaneGrid:
    name: str
    path: Path
    source: System
    target: System
    lattice: Lattice
    accuracy = None

    def __reduce__(self) -> tuple[Any, ...]:
        return PlaneGrid, (self.name, self.path, self.source, self.target, self.lattice)

    @classmethod
    def of(cls, path: Path, profile: Profile) -> "PlaneGrid":
        source = find_system(int(profile.keys["ProjectedCSTypeGeoKey"]))
        if "target_crs_epsg_code" not in profile.items or len(profile.lattices) > 1:
            raise UsageError("{grid} has sub-grids, or names no target", code="unusable-via", grid=path.name)
        return cls(
            path.stem, path.resolve(), source, find_system(profile.items["target_crs_epsg_code"]), profile.lattices[0]
        )

    @cached_property
    def _proj(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_pipeline(f"+proj=gridshift +grids={grid_path(self.path)}")

    @cached_property
    def _usual(self) -> Floats:
        """The median shift."""
        one = self.lattice
        nodes = np.meshgrid(
            one.west + one.east_step * np.arange(one.columns), one.south + one.north_step * np.arange(one.rows)
        )
        shifts = np.subtract(run_proj(self._proj, *nodes), nodes).reshape(2, -1)
        # Empty nodes all hold one value, and may be the majority.
        values, counts = np.unique(shifts[0].round(6), return_counts=True)
        filled = shifts[0].round(6) != values[counts.argmax()] if 1 < counts.max() < counts.sum() else slice(None)
        return np.nanmedian(shifts[:, filled], axis=1)

    def shifted(self, east: Floats, north: Floats, inverse: bool) -> tuple[Floats, Floats]:
        """NaN outside, and where one of the nine nearest nodes is empty."""
        new, one = run_proj(self._proj, east, north, inverse), self.lattice
        east, north = new if inverse else (east, north)
        column = np.round((east - one.west) / one.east_step).clip(1, one.columns - 2)
        row, steps = (
            np.round((north - one.south) / one.north_step).clip(1, one.rows - 2),
            np.mgrid[-1:2, -1:2].reshape(2, 9, 1),
        )
        nodes = one.west + (column + steps[0]) * one.east_step, one.south + (row + steps[1]) * one.north_step
        sound = (
            np.abs(np.subtract(run_proj(self._proj, *nodes), nodes) - self._usual[:, None, None]) < _LARGEST_STEP
        ).all(axis=(0, 1))
        return np.where(sound, new[0], np.nan), np.where(sound, new[1], np.nan)
