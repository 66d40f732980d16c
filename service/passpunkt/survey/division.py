"""Divide a block into parcels with parallel boundaries (Schulz 1938).

With the axes turned parallel to the chosen side, the block's breadth is piecewise linear in the
offset from it, and the area cut off is piecewise quadratic: each boundary follows from one root.
Areas are on the plane of the coordinates, and are met within 0.001 m² before rounding.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any

import numpy as np
import shapely

from passpunkt.core.arrays import LARGEST, Complexes, Floats, complex_from, cross, east_north_rows
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import quoted, quoted_list
from passpunkt.survey.records import Corner, Division, Length, NewCorner, Parcel, Staking

AREA_TOLERANCE = 0.001
_SAME = 2e-7
"""Metres within which two places are one."""
_STRAIGHT = 0.05
"""Metres by which points along the chosen side may lie off it."""
_SAME_PLACE = 1e-5
"""Metres."""
_SAME_LEVEL = 1e-8
"""Metres by which the rounding of large coordinates moves a corner off its line."""


@dataclass(frozen=True, eq=False)
class _Block:
    ids: list[str]
    points: Complexes
    turned: Complexes
    """Real: the offset from the chosen side, into the block. Imaginary: along it."""


def divide(
    ring: Iterable[tuple[str, float, float]],
    parallel_to: Sequence[str],
    areas: Sequence[float] | None = None,
    *,
    shares: Sequence[float] | None = None,
    decimals: int = 4,
) -> Division:
    """Cut parcels off a block of (id, east, north) points, starting at the side between two ids.

    Give `areas` in square metres, or `shares`: fractions of the block if they sum to less than 1, and
    else proportions. What remains is the last parcel. `decimals` is the rounding for the area check.
    """
    block = _block(list(ring), parallel_to)
    outline = shapely.Polygon(east_north_rows(block.turned))
    wanted = _wanted(areas, shares, outline.area)
    levels = [
        float(block.turned.real.min()),
        *_offsets(block.turned, np.cumsum(wanted)[:-1]),
        float(block.turned.real.max()),
    ]
    corners = _Corners(block)
    parcels = []
    for number, (area, (low, high)) in enumerate(zip(wanted, pairwise(levels), strict=True), 1):
        clipped = outline & shapely.box(outline.bounds[0] - 1, low, outline.bounds[2] + 1, high)
        pieces = [part for part in shapely.get_parts(clipped) if part.area > AREA_TOLERANCE / 100]
        if len(pieces) != 1:
            sizes = ", ".join(f"{part.area:.2f}" for part in pieces[:10])
            raise DataError(
                "parcel {number} would fall into {count} pieces ({sizes} m²): choose another side or other areas",
                code="bad-division",
                number=number,
                count=len(pieces),
                sizes=sizes,
            )
        turned = complex_from(*shapely.get_coordinates(pieces[0].exterior)[:-1].T)
        parcels.append(_parcel(corners, turned, low, high, decimals, number, area))
    return {"area": outline.area, "parallel_to": list(parallel_to), "parcels": parcels, "new_points": corners.new}


def _block(ring: list[tuple[str, float, float]], side: Sequence[str]) -> _Block:
    if len(ring) > 1 and tuple(ring[0][1:]) == tuple(ring[-1][1:]):
        side = [str(ring[0][0]) if str(name) == str(ring[-1][0]) else name for name in side]
        ring = ring[:-1]
    ids, points = [str(row[0]) for row in ring], complex_from([row[1] for row in ring], [row[2] for row in ring])
    if len(ids) < 3 or not (np.abs(points) < LARGEST).all():
        raise DataError(
            "a block needs at least 3 points with finite coordinates, and has {ids}",
            code="bad-block",
            ids=quoted_list(ids) or "none",
        )
    if twice := [name for name, times in Counter(ids).items() if times > 1]:
        raise DataError("the ring names points twice: {twice}", code="bad-block", twice=quoted_list(twice))
    if len(twins := np.flatnonzero(np.abs(points - np.roll(points, 1)) < _SAME_PLACE)):
        raise DataError(
            "the points {value} are at the same place",
            code="bad-block",
            value=quoted_list([ids[twins[0] - 1], ids[twins[0]]]),
        )
    outline = shapely.Polygon(east_north_rows(points - points[0]))
    if not outline.is_valid or outline.area < AREA_TOLERANCE:
        raise DataError(_why_invalid(ids, points - points[0]))
    if len(side) != 2 or side[0] == side[1] or not set(map(str, side)) <= set(ids):
        raise UsageError(
            "the side needs two different points of the block, and {side} are not; it has {ids}",
            code="bad-block",
            side=quoted_list(side),
            ids=quoted_list(ids),
        )

    first, second = (ids.index(str(name)) for name in side)
    for start, end in ((first, second), (second, first)):
        turned = (points - points[start]) / (points[end] - points[start]) * abs(points[end] - points[start]) * 1j
        between = (start + np.arange((end - start) % len(ids))) % len(ids)
        if np.abs(turned.real[between]).max() <= _STRAIGHT and len(between) < len(ids) - 1:
            turned = turned if cross(turned, np.roll(turned, -1)).sum() < 0 else -turned
            # Sides parallel to the chosen one must come out exactly level, or cuts along them leave slivers.
            order = np.argsort(turned.real)
            offsets = turned.real[order]
            fresh = np.r_[True, np.diff(offsets) > _SAME_LEVEL]
            turned.real[order] = offsets[fresh][np.cumsum(fresh) - 1]
            return _Block(ids, points, turned)
    raise UsageError(
        "{side} to {other_side} is no side of the block: name two neighbours in its ring",
        code="bad-block",
        side=quoted(side[0]),
        other_side=quoted(side[1]),
    )


def _why_invalid(ids: list[str], points: Complexes) -> str:
    sides = shapely.linestrings(np.stack([east_north_rows(points), east_north_rows(np.roll(points, -1))], axis=1))
    for one, other in shapely.STRtree(sides).query(sides, "intersects").T.tolist():
        if 1 < other - one < len(ids) - 1:
            first, second = (f"{quoted(ids[side])} to {quoted(ids[(side + 1) % len(ids)])}" for side in (one, other))
            return f"the ring crosses or touches itself: the side {first} meets the side {second}"
    return "the ring encloses no area, or runs back along itself"


def _wanted(areas: Sequence[float] | None, shares: Sequence[float] | None, total: float) -> list[float]:
    if (areas is None) == (shares is None):
        raise UsageError("give either areas or shares", code="bad-option")
    sizes = [float(size) for size in (shares if areas is None else areas)]  # type: ignore[union-attr]
    if not sizes or not all(0 < size < 1e18 for size in sizes):
        raise UsageError("areas and shares must be positive numbers", code="bad-option")
    if areas is None:
        sizes = [size * total / max(sum(sizes), 1) for size in sizes]
    rest = total - sum(sizes)
    if rest < -AREA_TOLERANCE:
        raise DataError(
            "the areas add up to {sum:.3f} m² and exceed the block's {total:.3f} m² by {value:.3f} m²",
            code="bad-division",
            sum=sum(sizes),
            total=total,
            value=-rest,
        )
    if min(sizes) < AREA_TOLERANCE:
        raise DataError("a parcel of {sizes:g} m² is too small to set out", code="bad-division", sizes=min(sizes))
    return [*sizes, rest] if rest > AREA_TOLERANCE else sizes


def _offsets(turned: Complexes, areas: Floats) -> list[float]:
    """The offsets at which the given areas are cut off."""
    start, end = turned, np.roll(turned, -1)
    levels = np.unique(turned.real)
    near, far = np.empty(len(levels) - 1), np.empty(len(levels) - 1)
    for strip, (low, high) in enumerate(pairwise(levels)):
        crossing = (np.minimum(start.real, end.real) <= low) & (np.maximum(start.real, end.real) >= high)
        origin, run = start[crossing], (end - start)[crossing]
        for breadths, level in ((near, low), (far, high)):
            breadths[strip] = abs(
                np.sum(np.sign(run.real) * (origin.imag + (level - origin.real) * run.imag / run.real))
            )
    depths = np.diff(levels)
    below = np.r_[0, np.cumsum((near + far) / 2 * depths)]
    strips = np.clip(np.searchsorted(below, areas) - 1, 0, len(depths) - 1)
    rest, breadth, flare = areas - below[strips], near[strips], (far - near)[strips] / depths[strips]
    # The root of breadth·x + flare·x²/2 = rest, in the form that holds for parallel sides too.
    offsets = levels[strips] + 2 * rest / (breadth + np.sqrt(np.maximum(breadth**2 + 2 * flare * rest, 0)))
    nearest = np.where(offsets - levels[strips] < depths[strips] / 2, levels[strips], levels[strips + 1])
    return np.where(np.abs(offsets - nearest) < _SAME_LEVEL, nearest, offsets).tolist()


class _Corners:
    """Gives each corner of a parcel its id and coordinates: a block's point as given, a new one on its side."""

    def __init__(self, block: _Block) -> None:
        self._block = block
        self.new: list[NewCorner] = []
        self._found: dict[tuple[int, float], Corner] = {}
        taken = set(block.ids)
        self._names = (name for number in count(1) if (name := f"N{number}") not in taken)

    def at(self, z: complex) -> Corner:
        block = self._block
        gaps = np.abs(block.turned - z)
        if gaps.min() < _SAME:
            corner = int(gaps.argmin())
            return _point(block.ids[corner], block.points[corner])
        run = np.roll(block.turned, -1) - block.turned
        shares = np.clip(((z - block.turned) / run).real, 0, 1)
        side = int(np.abs(block.turned + shares * run - z).argmin())
        after, share, length = (side + 1) % len(run), float(shares[side]), float(abs(run[side]))
        key = side, round(z.real, 9)
        if key not in self._found:
            self._found[key] = _point(
                next(self._names), block.points[side] + share * (block.points[after] - block.points[side])
            )
            staking: Staking = {
                "from": block.ids[side],
                "to": block.ids[after],
                "distance": share * length,
                "remainder": (1 - share) * length,
            }
            self.new.append({**self._found[key], **staking})
        return self._found[key].copy()


def _point(name: str, z: complex) -> Corner:
    return {"id": name, "east": float(z.imag), "north": float(z.real)}


def _area(z: Complexes) -> float:
    """Positive for a ring that runs anticlockwise on the map."""
    return -float(cross(z - z[0], np.roll(z, -1) - z[0]).sum()) / 2


def _parcel(
    corners: _Corners, turned: Complexes, low: float, high: float, decimals: int, number: int, wanted: float
) -> Parcel:
    turned = turned[np.abs(turned - np.roll(turned, 1)) >= _SAME]
    turned = turned if _area(turned) > 0 else turned[::-1]
    turned = np.roll(turned, -int(np.lexsort((turned.imag, turned.real.round(6)))[0]))
    ring = [corners.at(z) for z in turned.tolist()]
    z = complex_from([point["east"] for point in ring], [point["north"] for point in ring])
    widths, boundaries = list[Length](), list[Length]()
    for place in [*range(1, len(ring)), 0]:
        ends = turned[place].real, turned[place - 1].real
        parallel = any(abs(ends[0] - level) + abs(ends[1] - level) < _SAME for level in (0, low, high))
        side: Length = {
            "from": ring[place - 1]["id"],
            "to": ring[place]["id"],
            "length": float(abs(z[place] - z[place - 1])),
        }
        (boundaries if parallel else widths).append(side)
    return {
        "number": number,
        "wanted_area": wanted,
        "width": high - max(low, 0),
        "area": _area(z),
        "area_from_rounded": _area(z.round(decimals)),
        "ring": ring,
        "widths": widths,
        "boundaries": boundaries,
    }


def parcels_geojson(division: Division) -> dict[str, Any]:
    """The parcels and the new points as features."""

    def feature(kind: str, coordinates: Any, properties: Mapping[str, object]) -> dict[str, Any]:
        return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

    features = [
        feature(
            "Polygon",
            [[[point["east"], point["north"]] for point in (*parcel["ring"], parcel["ring"][0])]],
            {"number": parcel["number"], "area": parcel["area"], "width": parcel["width"]},
        )
        for parcel in division["parcels"]
    ]
    features += [feature("Point", [point["east"], point["north"]], point) for point in division["new_points"]]
    return {"type": "FeatureCollection", "features": features}
