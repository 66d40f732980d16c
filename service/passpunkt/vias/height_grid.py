"""A geoid or another grid of heights named by its file.

The register says which heights it joins; failing that, its header does. What neither says is taken from the job's own
source and target, with a note.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pyproj
from pyproj.exceptions import CRSError

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import WarningNote
from passpunkt.crs import System, find_system
from passpunkt.crs.grid_operations import operations_using
from passpunkt.crs.known_grids import GridFiles
from passpunkt.crs.lookup import geographic_base, is_plain_wkt
from passpunkt.crs.region import WORLD, Region
from passpunkt.crs.supplement import supplementary_grid
from passpunkt.crs.vertical import ELLIPSOIDAL, VerticalSystem, same_vertical_datum, vertical_system_of
from passpunkt.grids import heights as height_grids
from passpunkt.grids.geotiff import GeoTiffHeader
from passpunkt.grids.grid import fingerprints_of
from passpunkt.grids.headers import system_in_header
from passpunkt.grids.heights import HeightGridFile, open_height_grid
from passpunkt.pipeline.heights import HeightLeg, HeightRequest, in_both_directions
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.via import Via, ViaDescription, ViaFile, ViaKind
from passpunkt.vias.epsg_heights import open_height_operation
from passpunkt.vias.file_errors import table_error_context
from passpunkt.vias.height_common import ANY_GEOGRAPHIC_SYSTEM, GridSurface

_LARGEST_UNDULATION = 120.0
"""Metres. The geoid lies between 107 m below the global ellipsoid and 86 m above it."""
_LARGEST_OFFSET = 30.0
"""Metres between two systems of physical heights. The Caspian's lies 28 m below the Baltic's."""


@dataclass(frozen=True, eq=False)
class HeightGrid(Via):
    """A grid between two vertical systems. It names no horizontal source or target."""

    name: str
    file: HeightGridFile
    forward_legs: list[HeightLeg]
    """One for each operation that uses the grid; or else the one of its header, with None for what that leaves open."""
    source = None
    target = None

    def describe(self) -> ViaDescription:
        return ViaDescription(
            "grid",
            f"The grid of heights {self.file.path.name}",
            self.forward_legs[0].accuracy,
            file_name=self.file.path.name,
            is_for_heights=True,
            needs_named_heights=True,
        )

    def height_legs(self) -> list[HeightLeg]:
        return in_both_directions(self.forward_legs)

    def region(self) -> Region:
        header = self.file.header
        return Region.of_boxes(page.lattice.extent for page in header.pages) if header else WORLD

    def checksum(self) -> str:
        return self.file.sha256


@dataclass(frozen=True, eq=False)
class UnconfirmedHeightGrid(HeightGrid):
    """A grid that does not name all its systems, as a GTX never does. The caller's word completes them."""

    def height_legs_for(self, request: HeightRequest) -> list[HeightLeg]:
        header_leg = self.forward_legs[0]
        if self._is_geoid(request):
            return self._geoid_legs(header_leg, request)
        return self._offset_legs(header_leg, request)

    def _is_geoid(self, request: HeightRequest) -> bool:
        """Return whether the values are taken off ellipsoidal heights, and not added to physical ones."""
        if named_start := self.forward_legs[0].start:
            return named_start.is_ellipsoidal
        if self.file.header and self.file.header.kind.endswith("VERTICAL_TO_VERTICAL"):
            return False
        assert request.heights is not None and request.goal is not None
        return request.heights.is_ellipsoidal or request.goal.is_ellipsoidal

    def _geoid_legs(self, header_leg: HeightLeg, request: HeightRequest) -> list[HeightLeg]:
        """Return the legs of a geoid. It is read on the datum of the job's ellipsoidal heights, and on no other."""
        assert request.heights is not None and request.goal is not None
        physical = [heights for heights in (request.heights, request.goal) if not heights.is_ellipsoidal]
        ellipsoidal_ends = [end for end in request.ends if end and end.has_ellipsoidal_heights]
        end = header_leg.end or (physical[0] if physical else None)
        system = header_leg.system or (replace(ellipsoidal_ends[0], vertical=None) if ellipsoidal_ends else None)
        if end is None or system is None:
            raise self._unusable()
        self._refuse_values_beyond(_LARGEST_UNDULATION)
        leg = replace(header_leg, start=ELLIPSOIDAL, end=end, system=geographic_base(system))
        return self._completed(leg, factor=-1)

    def _offset_legs(self, header_leg: HeightLeg, request: HeightRequest) -> list[HeightLeg]:
        """Return the legs of differences between two systems of physical heights. Something must tell their sign."""
        assert request.heights is not None and request.goal is not None
        pair = request.heights, request.goal
        if not (header_leg.start and header_leg.end) and same_vertical_datum(*pair):
            raise self._unusable()
        self._refuse_values_beyond(_LARGEST_OFFSET)
        if header_leg.start:
            is_inverse = not same_vertical_datum(header_leg.start, request.heights)
        elif header_leg.end:
            is_inverse = same_vertical_datum(header_leg.end, request.heights)
        elif request.is_inverse is not None:
            is_inverse = request.is_inverse
        else:
            raise UsageError(
                "{grid} does not say which heights it joins. Name it as forward:{name} if its values are to be added, "
                "or as inverse:{name} if they are to be taken off",
                code="direction-needed",
                grid=self.file.path.name,
                name=self.name,
            )
        asked_start, asked_end = pair[::-1] if is_inverse else pair
        start, end = header_leg.start or asked_start, header_leg.end or asked_end
        if any(heights.is_ellipsoidal or heights.unit < 0 for heights in (start, end)):
            raise self._unusable()
        system = header_leg.system or find_system(ANY_GEOGRAPHIC_SYSTEM)
        leg = replace(header_leg, start=start, end=end, system=system, is_read_on_any_datum=header_leg.system is None)
        return self._completed(leg, factor=1)

    def _refuse_values_beyond(self, limit: float) -> None:
        """Refuse a raster that cannot be what the job takes it for, such as a terrain model or one in millimetres."""
        if self.file.largest_value > limit:
            raise UsageError(
                "{grid} has values of up to {largest:.0f}, and no grid between these heights exceeds {limit:.0f} m. It "
                "may be a terrain model, count in another unit, or mark empty nodes without saying so",
                code="unusable-via",
                grid=self.file.path.name,
                largest=self.file.largest_value,
                limit=limit,
            )

    def _completed(self, leg: HeightLeg, factor: int) -> list[HeightLeg]:
        """Return both directions of a leg that adds the grid's values times `factor`, with the note that it needs."""
        note = WarningNote(
            "the grid {grid} does not name systems that are known: took it to lead from {start} to {end}, which "
            "nothing confirms",
            code="grid-unconfirmed",
            grid=self.name,
            start=leg.start,
            end=leg.end,
        )
        return in_both_directions([replace(leg, surface=GridSurface(((self.file, factor),)), notes=[note])])

    def _unusable(self) -> UsageError:
        return UsageError(
            "neither the register nor the header of {grid} says which heights it joins, and the job does not tell",
            code="unusable-via",
            grid=self.file.path.name,
        )


class HeightGridKind(ViaKind):
    """GTX files, and GeoTIFF files of vertical offsets."""

    suffixes = height_grids.SUFFIXES
    is_listed = False

    def open_file(self, file: ViaFile) -> HeightGrid | None:
        path = file.path
        grid = open_height_grid(path)
        with table_error_context(path):
            header = grid.header
        if header and header.kind and not header.kind.startswith("VERTICAL"):
            return None
        legs = _legs_by_register(path) or [_leg_by_header(grid)]
        of_file: StepRecord = {
            "method": "height",
            "table": path.stem,
            "sha256": grid.sha256,
            "files": fingerprints_of([path]),
        }
        legs = [replace(leg, record=leg.record | of_file) for leg in legs]
        if legs[0].start and legs[0].end and legs[0].system:
            return HeightGrid(path.stem, grid, legs)
        return UnconfirmedHeightGrid(path.stem, grid, legs)


def _legs_by_register(path: Path) -> list[HeightLeg]:
    """Return the forward leg of each operation that needs this file and no other."""
    legs = []
    for name in operations_using(path.name):
        with suppress(UsageError):
            operation = open_height_operation(name, GridFiles([path]))
            if not operation.missing_grids:
                legs.append(operation.forward)
    return legs


class _NamedSystems(NamedTuple):
    """What a header says. Each is None where it says nothing, or names what the register does not know."""

    start: VerticalSystem | None = None
    end: VerticalSystem | None = None
    interpolation: System | None = None


def _leg_by_header(grid: HeightGridFile) -> HeightLeg:
    """Return the leg that a file's header describes, with None for each system that it leaves open."""
    start, end, system = _systems_in(grid.header) if grid.header else _NamedSystems()
    is_geoid = start is not None and start.is_ellipsoidal
    if not is_geoid and any(heights and heights.unit < 0 for heights in (start, end)):
        raise UsageError(
            "{grid} leads to or from depths, and nothing says which way its values count",
            code="unusable-via",
            grid=grid.path.name,
        )
    further = supplementary_grid(grid.path.name)
    if further and further.interpolation:
        system = system or find_system(further.interpolation)
    surface = GridSurface(((grid, -1 if is_geoid else 1),))
    accuracy = further.accuracy if further else None
    return HeightLeg(start, end, system and geographic_base(system), surface, accuracy, record={})


def _systems_in(header: GeoTiffHeader) -> _NamedSystems:
    if not header.kind:
        # It is a plain raster. Its GeoKeys may be no more than what a converter put there.
        return _NamedSystems()
    interpolation = system_in_header(header.geo_key_definition("GeographicTypeGeoKey"))
    interpolation = interpolation or system_in_header(header.system_definition("interpolation"))
    start: VerticalSystem | None = ELLIPSOIDAL
    if not header.kind.endswith("GEOGRAPHIC_TO_VERTICAL"):
        start = _physical_heights(header.system_definition("source"))
        start = start or _physical_heights(header.geo_key_definition("VerticalCSTypeGeoKey"))
    end = _physical_heights(header.system_definition("target"))
    return _NamedSystems(start, end, interpolation and replace(interpolation, vertical=None))


def _physical_heights(definition: str | None) -> VerticalSystem | None:
    """Return the system of physical heights for an EPSG code or a WKT in a header, if it is one that can be used."""
    if definition and (definition.startswith("EPSG:") or is_plain_wkt(definition)):
        with suppress(CRSError):
            heights = vertical_system_of(pyproj.CRS(definition))
            if heights and not heights.is_ellipsoidal:
                return heights
    return None
