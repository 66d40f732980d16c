"""A geoid or another grid of heights named by its file. The register, or else its header, says what it joins."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pyproj
from pyproj.exceptions import CRSError

from passpunkt.core.errors import UsageError
from passpunkt.crs.operations import operations_using
from passpunkt.crs.vertical import ELLIPSOIDAL, VerticalSystem, vertical_system_of
from passpunkt.grids import heights as height_grids
from passpunkt.grids.heights import HeightGridFile, open_height_grid
from passpunkt.pipeline.heights import HeightLeg, in_both_directions
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.via import Via, ViaDescription, ViaFile, ViaKind
from passpunkt.vias.epsg_heights import open_height_operation, system_in_header
from passpunkt.vias.height_common import GridSurface


@dataclass(frozen=True, eq=False)
class HeightGrid(Via):
    """A grid between two vertical systems. It names no horizontal source or target."""

    name: str
    file_name: str
    sha256: str
    forward_legs: list[HeightLeg]
    """One for each operation that uses the grid."""
    source = None
    target = None

    def describe(self) -> ViaDescription:
        return ViaDescription(
            "grid",
            f"The grid of heights {self.file_name}",
            self.forward_legs[0].accuracy,
            is_for_heights=True,
            needs_named_heights=True,
        )

    def height_legs(self) -> list[HeightLeg]:
        return in_both_directions(self.forward_legs)

    def checksum(self) -> str:
        return self.sha256


class HeightGridKind(ViaKind):
    """GTX files, and GeoTIFF files of vertical offsets."""

    suffixes = height_grids.SUFFIXES
    is_listed = False

    def open_file(self, file: ViaFile) -> HeightGrid | None:
        path = file.path
        grid = open_height_grid(path)
        if grid.header and not grid.header.kind.startswith("VERTICAL"):
            return None
        legs = _legs_by_register(path) or _legs_by_header(grid)
        if not legs:
            raise UsageError(
                "neither the register nor the header of {grid} says which heights it joins",
                code="unusable-via",
                grid=path.name,
            )
        of_file: StepRecord = {"method": "height", "table": path.stem, "sha256": grid.sha256}
        legs = [replace(leg, record=leg.record | of_file) for leg in legs]
        return HeightGrid(path.stem, path.name, grid.sha256, legs)


def _legs_by_register(path: Path) -> list[HeightLeg]:
    """Return the forward leg of each operation that needs this file and no other."""
    legs = []
    for name in operations_using(path.name):
        with suppress(UsageError):
            operation = open_height_operation(name, [path])
            if not operation.missing_files:
                legs.append(operation.forward)
    return legs


def _legs_by_header(grid: HeightGridFile) -> list[HeightLeg]:
    """Return the leg that a GeoTIFF's header describes, or none if it does not name all three of its systems."""
    header, system = grid.header, system_in_header(grid)
    if header is None or system is None:
        return []
    is_geoid = header.kind.endswith("GEOGRAPHIC_TO_VERTICAL")
    start = ELLIPSOIDAL if is_geoid else _vertical_system_coded(header.geo_keys.get("VerticalCSTypeGeoKey"))
    end = _vertical_system_coded(header.items.get("target_crs_epsg_code"))
    if start is None or end is None or end.is_ellipsoidal:
        return []
    has_depths = min(start.unit, end.unit) < 0
    if has_depths and not is_geoid:
        return []
    surface = GridSurface(((grid, -1 if is_geoid else 1),))
    return [HeightLeg(start, end, system, surface, accuracy=None, record={})]


def _vertical_system_coded(code: str | int | None) -> VerticalSystem | None:
    if code is not None:
        with suppress(CRSError):
            return vertical_system_of(pyproj.CRS.from_epsg(code if isinstance(code, str) else int(code)))
    return None
