"""Divide a block into parcels with parallel boundaries (Schulz 1938).

The work is done in local axes: the real part is the offset from the chosen side into the block, and the imaginary
part runs along that side. The block's breadth is then piecewise linear in the offset, and the area cut off is
piecewise quadratic, so each boundary follows from one root. Areas are on the plane of the coordinates, and are met
within 0.001 m² before rounding. The tolerances are our own choice.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from passpunkt.core.arrays import LARGEST_COORDINATE, Complexes, Floats, complex_from, cross, east_north_rows
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import quoted, quoted_list
from passpunkt.survey.records import Division, NamedPosition, NewCorner, Parcel, ParcelSide, Staking

AREA_TOLERANCE = 0.001
"""In square metres."""
_CORNER_TOLERANCE = 2e-7
"""Metres within which two computed corners are one."""
_STRAIGHTNESS_TOLERANCE = 0.05
"""Metres by which points along the chosen side may lie off it."""
_SHORTEST_SIDE = 1e-5
"""Metres within which two neighbours in the ring count as being at the same place."""
_OFFSET_TOLERANCE = 1e-8
"""Metres by which the rounding of large coordinates moves a corner off its line."""


@dataclass(frozen=True, eq=False)
class _Block:
    """The corners of a block, in the order of its ring."""

    ids: list[str]
    positions: Complexes
    local: Complexes
    """The same in the local axes."""


class _Strip(NamedTuple):
    """The part of a block between two offsets, which is to become a parcel."""

    number: int
    wanted_area: float
    near_offset: float
    far_offset: float


def divide(
    ring: Iterable[tuple[str, float, float]],
    parallel_to: Sequence[str],
    areas: Sequence[float] | None = None,
    *,
    shares: Sequence[float] | None = None,
    decimals: int = 4,
) -> Division:
    """Cut parcels off a block, with boundaries parallel to one of its sides (Schulz 1938).

    Areas are on the plane of the coordinates, and are met within 0.001 m² before rounding.

    Parameters
    ----------
    ring : iterable of (str, float, float)
        The block's corners as (id, east, north) in metres, either way round. The first may be repeated at the end.
    parallel_to : sequence of str
        The ids of the two ends of the side at which to start. Points between them must lie within 5 cm of their line.
    areas : sequence of float, optional
        The parcels' areas in square metres, counted from that side. What remains is the last parcel.
    shares : sequence of float, optional
        Instead of `areas`: fractions of the block if they sum to less than 1, and otherwise proportions.
    decimals : int, default 4
        To how many decimals the coordinates are rounded for each parcel's ``area_from_rounded``.

    Returns
    -------
    dict
        What ``passpunkt divide --json`` prints: the block's ``area``, ``parallel_to``, the ``parcels`` with their
        ``ring``, ``area``, ``width`` and sides, and the ``new_points`` with their distances for staking out.

    Raises
    ------
    UsageError
        If `parallel_to` is no side of the block, or unless one of `areas` and `shares` gives positive numbers.
    DataError
        If the ring is no simple polygon, the areas exceed the block, or a parcel would fall into pieces.

    Examples
    --------
    >>> import passpunkt
    >>> block = [("A", 0, 0), ("B", 80, 0), ("C", 80, 50), ("D", 0, 50)]
    >>> division = passpunkt.divide(block, ["A", "B"], areas=[1000])
    >>> [(round(parcel["area"], 3), round(parcel["width"], 3)) for parcel in division["parcels"]]
    [(1000.0, 12.5), (3000.0, 37.5)]
    >>> [(point["id"], point["from"], round(point["distance"], 3)) for point in division["new_points"]]
    [('N1', 'B', 12.5), ('N2', 'D', 37.5)]
    """
    block = _read_block(list(ring), parallel_to)
    outline = shapely.Polygon(east_north_rows(block.local))
    wanted_areas = _wanted_areas(areas, shares, outline.area)
    offsets = [
        float(block.local.real.min()),
        *_boundary_offsets(block.local, np.cumsum(wanted_areas)[:-1]),
        float(block.local.real.max()),
    ]
    corners = _CornerRegister(block)
    parcels = []
    for index, wanted_area in enumerate(wanted_areas):
        strip = _Strip(index + 1, wanted_area, offsets[index], offsets[index + 1])
        parcels.append(_describe_parcel(strip, _cut_out(outline, strip), corners, decimals))
    return {
        "area": outline.area,
        "parallel_to": list(parallel_to),
        "parcels": parcels,
        "new_points": corners.new_corners,
    }


def _read_block(ring: list[tuple[str, float, float]], side: Sequence[str]) -> _Block:
    """Check a ring and its chosen side, and return the block. A last point that closes the ring is dropped."""
    if len(ring) > 1 and tuple(ring[0][1:]) == tuple(ring[-1][1:]):
        first_id, closing_id = str(ring[0][0]), str(ring[-1][0])
        side = [first_id if str(name) == closing_id else name for name in side]
        ring = ring[:-1]
    ids = [str(row[0]) for row in ring]
    positions = complex_from([row[1] for row in ring], [row[2] for row in ring])
    _check_ring(ids, positions)
    return _Block(ids, positions, _to_local_axes(ids, positions, side))


def _check_ring(ids: list[str], positions: Complexes) -> None:
    """Refuse a ring that is no simple polygon of distinct points."""
    if len(ids) < 3 or not (np.abs(positions) < LARGEST_COORDINATE).all():
        raise DataError(
            "a block needs at least 3 points with finite coordinates, and has {ids}",
            code="bad-block",
            ids=quoted_list(ids) or "none",
        )
    repeated_ids = [name for name, times in Counter(ids).items() if times > 1]
    if repeated_ids:
        raise DataError("the ring names points twice: {twice}", code="bad-block", twice=quoted_list(repeated_ids))
    coincident = np.flatnonzero(np.abs(positions - np.roll(positions, 1)) < _SHORTEST_SIDE)
    if len(coincident):
        raise DataError(
            "the points {value} are at the same place",
            code="bad-block",
            value=quoted_list([ids[coincident[0] - 1], ids[coincident[0]]]),
        )
    outline = shapely.Polygon(east_north_rows(positions - positions[0]))
    if not outline.is_valid or outline.area < AREA_TOLERANCE:
        raise DataError(_explain_invalid_ring(ids, positions - positions[0]))


def _explain_invalid_ring(ids: list[str], positions: Complexes) -> str:
    """Return why a ring is no polygon, with the first two sides that meet though they are no neighbours."""

    def name_side(index: int) -> str:
        return f"{quoted(ids[index])} to {quoted(ids[(index + 1) % len(ids)])}"

    starts, ends = east_north_rows(positions), east_north_rows(np.roll(positions, -1))
    sides = shapely.linestrings(np.stack([starts, ends], axis=1))
    for first, second in shapely.STRtree(sides).query(sides, "intersects").T.tolist():
        if 1 < second - first < len(ids) - 1:
            return f"the ring crosses or touches itself: the side {name_side(first)} meets the side {name_side(second)}"
    return "the ring encloses no area, or runs back along itself"


def _to_local_axes(ids: list[str], positions: Complexes, side: Sequence[str]) -> Complexes:
    """Return the corners in the local axes of a side, or refuse two ids that are not the ends of a straight side."""
    if len(side) != 2 or side[0] == side[1] or not set(map(str, side)) <= set(ids):
        raise UsageError(
            "the side needs two different points of the block, and {side} are not; it has {ids}",
            code="bad-block",
            side=quoted_list(side),
            ids=quoted_list(ids),
        )
    first, second = ids.index(str(side[0])), ids.index(str(side[1]))
    for start, end in ((first, second), (second, first)):
        baseline = positions[end] - positions[start]
        local = (positions - positions[start]) / baseline * abs(baseline) * 1j
        on_side = (start + np.arange((end - start) % len(ids))) % len(ids)
        is_straight = np.abs(local.real[on_side]).max() <= _STRAIGHTNESS_TOLERANCE
        if is_straight and len(on_side) < len(ids) - 1:
            is_anticlockwise = cross(local, np.roll(local, -1)).sum() < 0
            return _merge_close_offsets(local if is_anticlockwise else -local)
    raise UsageError(
        "{side} to {other_side} is no side of the block: name two neighbours in its ring",
        code="bad-block",
        side=quoted(side[0]),
        other_side=quoted(side[1]),
    )


def _merge_close_offsets(local: Complexes) -> Complexes:
    """Return the corners with one offset for all whose offsets differ only by rounding.

    Sides parallel to the chosen one must come out exactly parallel, or cuts along them leave slivers.
    """
    order = np.argsort(local.real)
    offsets = local.real[order]
    is_new_offset = np.r_[True, np.diff(offsets) > _OFFSET_TOLERANCE]
    merged = local.copy()
    merged.real[order] = offsets[is_new_offset][np.cumsum(is_new_offset) - 1]
    return merged


def _wanted_areas(areas: Sequence[float] | None, shares: Sequence[float] | None, block_area: float) -> list[float]:
    """Return the areas of all parcels in square metres, with what remains of the block as the last."""
    if areas is not None and shares is None:
        wanted = _read_positive_numbers(areas)
    elif shares is not None and areas is None:
        parts = _read_positive_numbers(shares)
        whole = max(sum(parts), 1)
        wanted = [part * block_area / whole for part in parts]
    else:
        raise UsageError("give either areas or shares", code="bad-option")

    remainder = block_area - sum(wanted)
    if remainder < -AREA_TOLERANCE:
        raise DataError(
            "the areas add up to {sum:.3f} m² and exceed the block's {total:.3f} m² by {value:.3f} m²",
            code="bad-division",
            sum=sum(wanted),
            total=block_area,
            value=-remainder,
        )
    if min(wanted) < AREA_TOLERANCE:
        raise DataError("a parcel of {sizes:g} m² is too small to set out", code="bad-division", sizes=min(wanted))
    if remainder > AREA_TOLERANCE:
        wanted.append(remainder)
    return wanted


def _read_positive_numbers(given: Sequence[float]) -> list[float]:
    numbers = [float(number) for number in given]
    if not numbers or not all(0 < number < 1e18 for number in numbers):
        raise UsageError("areas and shares must be positive numbers", code="bad-option")
    return numbers


def _boundary_offsets(local: Complexes, areas: Floats) -> list[float]:
    """Return the offsets at which the given areas are cut off, each area counted from the chosen side.

    The offsets of the corners slice the block into trapezoids. Each boundary is sought in its own trapezoid.
    """
    corner_offsets = np.unique(local.real)
    near_breadths, far_breadths = _trapezoid_breadths(local, corner_offsets)
    depths = np.diff(corner_offsets)
    areas_before = np.r_[0, np.cumsum((near_breadths + far_breadths) / 2 * depths)]

    trapezoid = np.clip(np.searchsorted(areas_before, areas) - 1, 0, len(depths) - 1)
    near, far = corner_offsets[trapezoid], corner_offsets[trapezoid + 1]
    rest = areas - areas_before[trapezoid]
    breadth = near_breadths[trapezoid]
    flare = (far_breadths - near_breadths)[trapezoid] / depths[trapezoid]
    # The root of breadth·x + flare·x²/2 = rest, in the form that holds for parallel sides too.
    offsets = near + 2 * rest / (breadth + np.sqrt(np.maximum(breadth**2 + 2 * flare * rest, 0)))
    nearest_corner = np.where(offsets - near < depths[trapezoid] / 2, near, far)
    return np.where(np.abs(offsets - nearest_corner) < _OFFSET_TOLERANCE, nearest_corner, offsets).tolist()


def _trapezoid_breadths(local: Complexes, corner_offsets: Floats) -> tuple[Floats, Floats]:
    """Return the block's breadth at the near and at the far edge of each slice between two neighbouring offsets."""

    def breadth_at(offset: float, origins: Complexes, sides: Complexes) -> float:
        crossings = origins.imag + (offset - origins.real) * sides.imag / sides.real
        return abs(np.sum(np.sign(sides.real) * crossings))

    starts, ends = local, np.roll(local, -1)
    near_breadths = []
    far_breadths = []
    for near, far in pairwise(corner_offsets):
        is_crossing = (np.minimum(starts.real, ends.real) <= near) & (np.maximum(starts.real, ends.real) >= far)
        origins, sides = starts[is_crossing], (ends - starts)[is_crossing]
        near_breadths.append(breadth_at(near, origins, sides))
        far_breadths.append(breadth_at(far, origins, sides))
    return np.array(near_breadths), np.array(far_breadths)


def _cut_out(outline: shapely.Polygon, strip: _Strip) -> Complexes:
    """Return a parcel's corners in the local axes, anticlockwise from the one nearest to the chosen side."""
    left, _, right, _ = outline.bounds
    clipped = outline & shapely.box(left - 1, strip.near_offset, right + 1, strip.far_offset)
    pieces = [part for part in shapely.get_parts(clipped) if part.area > AREA_TOLERANCE / 100]
    if len(pieces) != 1:
        raise DataError(
            "parcel {number} would fall into {count} pieces ({sizes} m²): choose another side or other areas",
            code="bad-division",
            number=strip.number,
            count=len(pieces),
            sizes=", ".join(f"{piece.area:.2f}" for piece in pieces[:10]),
        )
    local = complex_from(*shapely.get_coordinates(pieces[0].exterior)[:-1].T)
    local = local[np.abs(local - np.roll(local, 1)) >= _CORNER_TOLERANCE]
    if _signed_area(local) <= 0:
        local = local[::-1]
    first = int(np.lexsort((local.imag, local.real.round(6)))[0])
    return np.roll(local, -first)


class _CornerRegister:
    """Gives each corner of a parcel its id and coordinates: a block's point as given, a new one on its side."""

    def __init__(self, block: _Block) -> None:
        self._block = block
        self.new_corners: list[NewCorner] = []
        self._by_side_and_offset: dict[tuple[int, float], NamedPosition] = {}
        taken_ids = set(block.ids)
        self._unused_ids = (f"N{number}" for number in count(1) if f"N{number}" not in taken_ids)

    def corner_at(self, local: complex) -> NamedPosition:
        """Return the corner at a point of the block's outline. Two parcels that share a new corner get the same."""
        block = self._block
        distances = np.abs(block.local - local)
        if distances.min() < _CORNER_TOLERANCE:
            nearest = int(distances.argmin())
            return _name_position(block.ids[nearest], block.positions[nearest])

        sides = np.roll(block.local, -1) - block.local
        fractions = np.clip(((local - block.local) / sides).real, 0, 1)
        side = int(np.abs(block.local + fractions * sides - local).argmin())
        key = side, round(local.real, 9)
        if key not in self._by_side_and_offset:
            self._by_side_and_offset[key] = self._add_corner(side, float(fractions[side]), float(abs(sides[side])))
        return self._by_side_and_offset[key].copy()

    def _add_corner(self, start: int, fraction: float, side_length: float) -> NamedPosition:
        """Make a new corner at a fraction of the way from the block's corner `start` to the next one."""
        ids, positions = self._block.ids, self._block.positions
        end = (start + 1) % len(ids)
        position = positions[start] + fraction * (positions[end] - positions[start])
        corner = _name_position(next(self._unused_ids), position)
        staking: Staking = {
            "from": ids[start],
            "to": ids[end],
            "distance": fraction * side_length,
            "remainder": (1 - fraction) * side_length,
        }
        self.new_corners.append({**corner, **staking})
        return corner


def _name_position(name: str, position: complex) -> NamedPosition:
    return {"id": name, "east": float(position.imag), "north": float(position.real)}


def _signed_area(ring: Complexes) -> float:
    """Return the area of a ring, which is positive if it runs anticlockwise on the map."""
    return -float(cross(ring - ring[0], np.roll(ring, -1) - ring[0]).sum()) / 2


def _describe_parcel(strip: _Strip, local: Complexes, corners: _CornerRegister, decimals: int) -> Parcel:
    """Return the results for a parcel whose corners are given in the local axes."""
    ring = [corners.corner_at(corner) for corner in local.tolist()]
    positions = complex_from([corner["east"] for corner in ring], [corner["north"] for corner in ring])
    widths: list[ParcelSide] = []
    boundaries: list[ParcelSide] = []
    for start in range(len(ring)):
        end = (start + 1) % len(ring)
        length = float(abs(positions[end] - positions[start]))
        side: ParcelSide = {"from": ring[start]["id"], "to": ring[end]["id"], "length": length}
        is_boundary = any(
            abs(local[end].real - offset) + abs(local[start].real - offset) < _CORNER_TOLERANCE
            for offset in (0, strip.near_offset, strip.far_offset)
        )
        if is_boundary:
            boundaries.append(side)
        else:
            widths.append(side)
    return {
        "number": strip.number,
        "wanted_area": strip.wanted_area,
        "width": strip.far_offset - max(strip.near_offset, 0),
        "area": _signed_area(positions),
        "area_from_rounded": _signed_area(positions.round(decimals)),
        "ring": ring,
        "widths": widths,
        "boundaries": boundaries,
    }


def division_to_geojson(division: Division) -> dict[str, object]:
    """Return the parcels and the new points as a GeoJSON feature collection."""
    features = []
    for parcel in division["parcels"]:
        closed_ring = [[corner["east"], corner["north"]] for corner in (*parcel["ring"], parcel["ring"][0])]
        properties = {"number": parcel["number"], "area": parcel["area"], "width": parcel["width"]}
        features.append(_geojson_feature("Polygon", [closed_ring], properties))
    for point in division["new_points"]:
        features.append(_geojson_feature("Point", [point["east"], point["north"]], point))
    return {"type": "FeatureCollection", "features": features}


def _geojson_feature(kind: str, coordinates: Sequence[object], properties: Mapping[str, object]) -> dict[str, object]:
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
