"""NTv2 and GeoTIFF shift grids as entries of the catalogue. They apply as in PROJ; this finds out between which datums.

The evidence is the EPSG register, by the file's name or content, and the file's own header. Ellipsoids alone
prove nothing: Germany, Austria and Switzerland share Bessel's.
"""

import filecmp
import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.crs import System
from passpunkt.crs.datums import same_datum
from passpunkt.crs.operations import (
    TO_DEGREES,
    TO_RADIANS,
    grid_path,
    operations_using,
    pipeline_of,
    proj_folders,
    registered_uses,
)
from passpunkt.crs.system import run_proj
from passpunkt.tables.document import Document
from passpunkt.tables.empty_cells import EmptyCells
from passpunkt.tables.grid_files import GridHeader, OtherGridError, on_ellipsoid, read_header
from passpunkt.tables.grid_nodes import GridNodes

SUFFIXES = (".gsb", ".tif", ".tiff")
Use = tuple[System, System, float | None]
_GLOBAL_ELLIPSOID = (6378137.0, 6356752.3)
_MOST_PARTS = 8
_CLOSES = 5e-10
"""Degrees, or 0.05 mm, within which an inverse must lead back."""


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    path: Path
    uses: list[Use]
    """From where to where it leads, and how accurately. Empty where that is not known."""
    header: GridHeader

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.name, self.path, self.uses, self.header)

    @property
    def source(self) -> System | None:
        return self.uses[0][0] if self.uses else None

    @property
    def target(self) -> System | None:
        return self.uses[0][1] if self.uses else None

    @property
    def accuracy(self) -> float | None:
        return self.uses[0][2] if self.uses else None

    @cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @property
    def document(self) -> Document:
        return {
            "kind": "grid",
            "description": f"The shift grid {self.path.name}",
            "sha256": self.sha256,
        }

    @cached_property
    def proj(self) -> pyproj.Transformer:
        """Longitude and latitude in degrees, in and out. Only `gridshift` knows more than bilinear interpolation."""
        plain = not (self.header.biquadratic or self.header.with_heights)
        method = "+proj=hgridshift" if plain else "+proj=gridshift +no_z_transform"
        return pyproj.Transformer.from_pipeline(
            pipeline_of(TO_RADIANS, f"{method} +grids={grid_path(self.path)}", TO_DEGREES)
        )

    @cached_property
    def _empty_cells(self) -> EmptyCells:
        return EmptyCells(self.proj, self.header.lattices, self.header.biquadratic)

    def leans_on_nothing(self, lon: Floats, lat: Floats) -> Mask:
        """Which points, on its source datum, lean on a cell that was filled with zeros. Our own exports have none."""
        return np.zeros(len(lon), bool) if self.header.exported_by_us else self._empty_cells.under(lon, lat)

    def shifted(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, Floats]:
        """NaN outside. At a grid's edge PROJ's inverse gives up with a first guess, which is outside too."""
        new_lon, new_lat = run_proj(self.proj, lon, lat, inverse)
        # NOAA defines the inverse of a biquadratic grid without iteration, so it need not close.
        if inverse and not self.header.biquadratic:
            back_lon, back_lat = run_proj(self.proj, new_lon, new_lat)
            new_lon[~(np.hypot((back_lon - lon + 180) % 360 - 180, back_lat - lat) < _CLOSES)] = np.nan
        return new_lon, new_lat

    @cached_property
    def _nodes(self) -> list[GridNodes]:
        """The finest first. A grid of many parts, or of another interpolation, is left to PROJ."""
        lattices = sorted(self.header.lattices, key=lambda lattice: lattice.east_step * lattice.north_step)
        if self.header.biquadratic or self.header.with_heights or len(lattices) > _MOST_PARTS:
            return []
        return [GridNodes(lattice, lattices[:place], self._empty_cells) for place, lattice in enumerate(lattices)]

    def moved(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, Ints, Ints]:
        """Two rows of results; the points that are outside; and those that lean on an empty node."""
        new, missing = (
            self._nodes[0].shifted(lon, lat, inverse) if self._nodes else (np.full((2, len(lon)), np.nan), len(lon))
        )
        if not missing:
            return new, np.empty(0, int), np.empty(0, int)
        for nodes in self._nodes[1:]:
            rows = np.flatnonzero(np.isnan(new[0]))
            new[:, rows] = nodes.shifted(lon[rows], lat[rows], inverse)[0]
        if not len(rows := np.flatnonzero(np.isnan(new[0]))):
            return new, rows, rows
        new[:, rows] = self.shifted(lon[rows], lat[rows], inverse)
        empty = self.leans_on_nothing(*(new[:, rows] if inverse else (lon[rows], lat[rows])))
        return new, rows[np.isnan(new[0, rows])], rows[empty]

    def could_lead(self, source: System, target: System) -> bool:
        """For a grid whose uses are not known: whether what its header does say allows this way."""
        return all(
            same_datum(named.datum, system.datum) if named else on_ellipsoid(system, ellipsoid)
            for system, named, ellipsoid in zip(
                (source, target), self.header.systems, self.header.ellipsoids, strict=True
            )
        )


def read_grid(path: Path) -> Grid:
    try:
        header = read_header(path)
    except OtherGridError as error:
        if operations := " or ".join(operations_using(path.name)):
            raise OtherGridError(
                "{note}; with the file in the tables folder, name the operation {operations}",
                code="other-grid",
                note=error.note,
                operations=operations,
            ) from None
        raise
    uses = _registered(path, header)
    source, target = header.systems
    if not uses and source and target:
        uses = [(source, target, None)]
    grid = Grid(path.stem, path.resolve(), uses, header)
    try:
        _ = grid.proj
    except ProjError:
        raise DataError("PROJ cannot read it as a horizontal shift grid", code="bad-table") from None
    return grid


def _registered(path: Path, header: GridHeader) -> list[Use]:
    """What the register says of this name, or of a file of PROJ's with the same content, unless the header objects."""
    twins = (
        other
        for folder in proj_folders()
        for other in sorted(folder.glob(f"*{path.suffix.lower()}"))
        if other.is_file() and filecmp.cmp(path, other, shallow=False)
    )
    for group in ([path], twins):
        for named in group:
            uses = registered_uses(named.name)
            if any(header_allows(header, use) for use in uses):
                return uses
    return []


def header_allows(header: GridHeader, use: Use) -> bool:
    """Headers are loose about modern datums: many say WGS84 or NAD83 for a national realisation."""

    def fits(system: System, named: System | None, ellipsoid: tuple[float, float] | None) -> bool:
        if named is None:
            return on_ellipsoid(system, ellipsoid)
        loose = not header.exported_by_us and all(on_ellipsoid(one, _GLOBAL_ELLIPSOID) for one in (system, named))
        return same_datum(named.datum, system.datum) or loose

    source, target = header.systems
    turned = source and target and (source.datum, target.datum) == (use[1].datum, use[0].datum)
    return not turned and all(map(fits, use[:2], header.systems, header.ellipsoids))
