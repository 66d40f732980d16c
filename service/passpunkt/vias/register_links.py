"""All current operations of PROJ's register as links, whatever their authority.

They are read from the register's tables at once, which is some hundred times as quick as opening each operation.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from passpunkt.core.arrays import Box
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import WGS84_DATUM, datum_code, datum_identity, plain_name
from passpunkt.crs.grid_operations import generic_uses
from passpunkt.crs.known_grids import KnownGrid, grid_in_register
from passpunkt.crs.operations import interpolation_code
from passpunkt.crs.proj_strings import grid_names_in
from passpunkt.crs.region import WORLD, Region
from passpunkt.crs.supplement import SUPPLEMENTARY_GRIDS, corrected_accuracy
from passpunkt.crs.vertical import VERTICAL_DATUMS
from passpunkt.pipeline.link import ELLIPSOID, Link

_HELMERT_VALUES = (
    "tx, ty, tz, rx, ry, rz, scale_difference, rate_tx, rate_ty, rate_tz, rate_rx, rate_ry, rate_rz, "
    "rate_scale_difference, px, py, pz"
)
_OTHER_VALUES = ", ".join(f"param{number}_value" for number in range(1, 8))
_SECOND_CHOICES = ("ESRI:", "IGNF:")
"""The authorities that PROJ asks last. They restate EPSG's operations, or state accuracies that WGS 84 cannot have."""
_FRAME_AT_AN_EPOCH = "@"
"""In a name such as `ETRF96@2000.0`. Such an operation is a part of a longer one, and wrong at any other epoch."""


class _End(NamedTuple):
    """The datums of the system at one end of an operation."""

    datum: str | None
    vertical_datum: str | None = None
    """None for a system without heights."""


class _Computation(NamedTuple):
    """What an operation computes."""

    parameters: frozenset[Hashable] = frozenset()
    """Empty for an operation that changes nothing."""
    grids: tuple[KnownGrid, ...] = ()


@cache
def register_links() -> list[Link]:
    """Return a link for each operation between two datums or two vertical datums, but for some that can never run."""
    computations = _computations()
    regions = _regions()
    superseded = {
        code
        for (code,) in query_register(
            "SELECT superseded_auth_name || ':' || superseded_code FROM supersession WHERE same_source_target_crs"
        )
    }
    links = []
    for code, name, source_code, target_code, accuracy in query_register(
        """SELECT auth_name || ':' || code, name, source_crs_auth_name || ':' || source_crs_code,
                  target_crs_auth_name || ':' || target_crs_code, accuracy
           FROM coordinate_operation_view WHERE NOT deprecated
           AND coalesce(method_name, '') NOT LIKE 'Time-specific%'"""
    ):
        source, target = _end_of(source_code), _end_of(target_code)
        joined = source and target and _what_is_joined(source, target, interpolation_code(code))
        if not joined:
            continue
        parameters, grids = computations[code]
        if not all(grid.readable_file_names for grid in grids):
            continue
        links.append(
            Link(
                via=code,
                name=grids[0].name if len(grids) == 1 and not parameters else name,
                accuracy=corrected_accuracy(code, accuracy),
                fingerprint=parameters | {grid.file_name for grid in grids},
                datums=joined.datums,
                vertical_datums=joined.vertical_datums,
                read_on=joined.read_on,
                region=regions.get(code, WORLD),
                grids=grids,
                is_in_3d=all(end and end.vertical_datum == ELLIPSOID for end in (source, target)),
                is_superseded=code in superseded,
                is_second_choice=code.startswith(_SECOND_CHOICES),
                stands_alone=_FRAME_AT_AN_EPOCH in name,
            )
        )
    links = _with_stand_ins_marked(links)
    return links + _links_to_generic_systems(links) + _links_of_supplementary_grids(links)


def _with_stand_ins_marked(links: list[Link]) -> list[Link]:
    """Return the links, with those marked that lead to WGS 84 by a grid which was made for another datum."""

    def ends_on_wgs84(link: Link) -> bool:
        return link.datums is not None and datum_code(link.datums[1]) == WGS84_DATUM

    of_other_datums = {link.grids for link in links if link.grids and link.datums and not ends_on_wgs84(link)}
    return [
        replace(link, takes_datum_for_wgs84=True) if link.grids in of_other_datums and ends_on_wgs84(link) else link
        for link in links
    ]


def _links_to_generic_systems(links: list[Link]) -> list[Link]:
    """Return a link, under its grid's name, for each operation whose grid also serves a `GenericSystem`."""
    uses = generic_uses()
    generic_links = []
    for link in links:
        if link.via in uses and link.datums:
            code, accuracy = uses[link.via]
            end = _end_of(code)
            assert end is not None and end.datum is not None
            datums = link.datums[0], end.datum
            generic_links.append(replace(link, via=link.grids[0].file_name, accuracy=accuracy, datums=datums))
    return generic_links


class _LinkEnds(NamedTuple):
    """Those fields of a link that say what it joins."""

    datums: tuple[str, str] | None = None
    vertical_datums: tuple[str, str] | None = None
    read_on: str | None = None


def _what_is_joined(source: _End, target: _End, interpolation_system: str | None) -> _LinkEnds | None:
    """Return what an operation joins. None if nothing, or if it changes the datum and physical heights at once."""
    changes_datum = bool(source.datum and target.datum and source.datum != target.datum)
    if {source.vertical_datum, target.vertical_datum} <= {None, ELLIPSOID}:
        return (
            _LinkEnds(datums=(source.datum, target.datum)) if source.datum and target.datum and changes_datum else None
        )
    start, end = source.vertical_datum, target.vertical_datum
    if changes_datum or start is None or end is None or start == end:
        return None
    interpolation = _end_of(interpolation_system) if interpolation_system else None
    read_on = interpolation.datum if interpolation else source.datum or target.datum
    return _LinkEnds(vertical_datums=(start, end), read_on=read_on)


def _links_of_supplementary_grids(register_links: list[Link]) -> list[Link]:
    """Return the links of those further grids that no operation of the installed register applies."""
    in_use = {grid.file_name for link in register_links for grid in link.grids}
    links = []
    for further in SUPPLEMENTARY_GRIDS:
        source, target = _end_of(f"EPSG:{further.source}"), _end_of(f"EPSG:{further.target}")
        interpolation_system = f"EPSG:{further.interpolation}" if further.interpolation else None
        joined = source and target and _what_is_joined(source, target, interpolation_system)
        if not joined or further.file_name in in_use:
            continue
        grid = grid_in_register(further.file_name)
        links.append(
            Link(
                via=grid.file_name,
                name=grid.name,
                accuracy=further.accuracy,
                fingerprint=frozenset([grid.file_name]),
                datums=joined.datums,
                vertical_datums=joined.vertical_datums,
                read_on=joined.read_on,
                # A national system of heights has a smaller area than the European one to which it leads.
                region=_region_of_system(further.source if further.kind == "heights" else further.target),
                grids=(grid,),
            )
        )
    return links


# Systems


@cache
def _end_of(code: str) -> _End | None:
    """Return the datums of a system of the register, such as `EPSG:7415`; None for one of an unusual kind."""
    if end := _simple_ends().get(code):
        return end
    key = code.split(":")
    for (base,) in query_register(
        "SELECT geodetic_crs_auth_name || ':' || geodetic_crs_code FROM projected_crs WHERE auth_name = ? AND code = ?",
        *key,
    ):
        return _simple_ends().get(base)
    for horizontal_code, vertical_code in query_register(
        """SELECT horiz_crs_auth_name || ':' || horiz_crs_code, vertical_crs_auth_name || ':' || vertical_crs_code
           FROM compound_crs WHERE auth_name = ? AND code = ?""",
        *key,
    ):
        horizontal, vertical = _end_of(horizontal_code), _end_of(vertical_code)
        return horizontal and vertical and _End(horizontal.datum, vertical.vertical_datum)
    return None


@cache
def _simple_ends() -> dict[str, _End]:
    """Return the datums of all geographic, geocentric and vertical systems, by their codes."""
    ends = {}
    for code, kind, datum_name, epsg_code, meridian in query_register(
        """SELECT c.auth_name || ':' || c.code, c.type, d.name, CASE d.auth_name WHEN 'EPSG' THEN d.code END,
                  CASE WHEN m.longitude <> 0 THEN m.name END
           FROM geodetic_crs c JOIN geodetic_datum d ON (d.auth_name, d.code) = (c.datum_auth_name, c.datum_code)
           JOIN prime_meridian m ON (m.auth_name, m.code) = (d.prime_meridian_auth_name, d.prime_meridian_code)"""
    ):
        heights = None if kind == "geographic 2D" else ELLIPSOID
        ends[code] = _End(datum_identity(datum_name, epsg_code, meridian), heights)
    for code, datum_name in query_register(f"SELECT system, name FROM {VERTICAL_DATUMS}"):
        ends[code] = _End(None, plain_name(datum_name))
    return ends


# Regions

_EXTENTS_QUERY = """
    SELECT u.object_auth_name || ':' || u.object_code, e.name, e.description,
           e.west_lon, e.south_lat, e.east_lon, e.north_lat
    FROM usage u JOIN extent e ON (e.auth_name, e.code) = (u.extent_auth_name, u.extent_code)
    WHERE e.west_lon IS NOT NULL AND """


def _regions() -> dict[str, Region]:
    """Return the region of each operation by its code. Of several, PROJ takes the first, and so do we."""
    tables = "'helmert_transformation', 'grid_transformation', 'other_transformation', 'concatenated_operation'"
    rows = query_register(f"{_EXTENTS_QUERY} u.object_table_name IN ({tables})")
    return {code: _region(*row) for code, *row in reversed(rows)}


def _region_of_system(code: int) -> Region:
    condition = """u.object_table_name IN ('projected_crs', 'vertical_crs')
                   AND u.object_auth_name = 'EPSG' AND u.object_code = ?"""
    _, *row = query_register(_EXTENTS_QUERY + condition, code)[0]
    return _region(*row)


@cache
def _region(name: str, description: str, *bounds: float) -> Region:
    return Region.of_boxes([Box(*bounds)], name, description)


# What the operations compute


def _computations() -> dict[str, _Computation]:
    """Return what each operation computes, by its code."""
    computations: dict[str, _Computation] = defaultdict(_Computation)
    for code, method, *values in query_register(
        f"SELECT auth_name || ':' || code, method_name, {_HELMERT_VALUES} FROM helmert_transformation"
    ):
        # The convention decides the sign of the rotations. Whether it is defined in 2D or 3D decides nothing.
        computations[code] = _with_parameters(method.partition(" (")[0], values)
    for code, method, *values in query_register(
        f"SELECT auth_name || ':' || code, method_name, {_OTHER_VALUES} FROM other_transformation"
    ):
        computations[code] = _other_computation(method, values)
    for code, grid_name in query_register("SELECT auth_name || ':' || code, grid_name FROM grid_transformation"):
        computations[code] = _Computation(grids=(grid_in_register(grid_name),))
    for code, step in query_register(
        """SELECT operation_auth_name || ':' || operation_code, step_auth_name || ':' || step_code
           FROM concatenated_operation_step ORDER BY step_number"""
    ):
        so_far, further = computations[code], computations[step]
        grids = tuple(dict.fromkeys(so_far.grids + further.grids))
        computations[code] = _Computation(so_far.parameters | further.parameters, grids)
    return computations


def _other_computation(method: str, values: list[float | None]) -> _Computation:
    """Return what an operation computes whose method may be a PROJ string."""
    if not method.startswith("+proj"):
        return _with_parameters(method, values)
    grids = tuple(map(grid_in_register, dict.fromkeys(grid_names_in(method))))
    is_only_a_look_up = bool(grids) and "deformation" not in method
    if is_only_a_look_up or method == "+proj=noop":
        return _Computation(grids=grids)
    return _Computation(frozenset([method]), grids)


def _with_parameters(method: str, values: list[float | None]) -> _Computation:
    if not any(values) or method == "Longitude rotation":
        return _Computation()
    return _Computation(frozenset([(method, *values)]))
