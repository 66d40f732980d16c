"""Divide a block into parcels with parallel boundaries (Schulz 1938).

With the axes turned parallel to the chosen side, the block's breadth is piecewise linear in the
offset from it, and the area cut off is piecewise quadratic: each boundary follows from one root.
Areas are on the plane of the coordinates, and are met within 0.001 m² before rounding.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any

import numpy as np
import shapely

from passpunkt.arrays import LARGEST, Floats, Plane, cross, pairs, plane
from passpunkt.errors import DataError, UsageError, named, quoted

Results = dict[str, Any]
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
    points: Plane
    turned: Plane
    """Real: the offset from the chosen side, into the block. Imaginary: along it."""


def divide(
    ring: Iterable[tuple[str, float, float]],
    parallel_to: Sequence[str],
    areas: Sequence[float] | None = None,
    *,
    shares: Sequence[float] | None = None,
    decimals: int = 4,
) -> Results:
    """Cut parcels off a block of (id, east, north) points, starting at the side between two ids.

    Give `areas` in square metres, or `shares`: fractions of the block if they sum to less than 1, and
    else proportions. What remains is the last parcel. `decimals` is the rounding for the area check.
    """
    block = _block(list(ring), parallel_to)
    outline = shapely.Polygon(pairs(block.turned))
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
                f"parcel {number} would fall into {len(pieces)} pieces ({sizes} m²): choose another side or other areas"
            )
        turned = plane(*shapely.get_coordinates(pieces[0].exterior)[:-1].T)
        parcels.append(
            {"number": number, "wanted_area": area, "width": high - max(low, 0)}
            | _parcel(corners, turned, low, high, decimals)
        )
    return {"area": outline.area, "parallel_to": list(parallel_to), "parcels": parcels, "new_points": corners.new}


def _block(ring: list[tuple[str, float, float]], side: Sequence[str]) -> _Block:
    if len(ring) > 1 and tuple(ring[0][1:]) == tuple(ring[-1][1:]):
        side = [str(ring[0][0]) if str(name) == str(ring[-1][0]) else name for name in side]
        ring = ring[:-1]
    ids, points = [str(row[0]) for row in ring], plane([row[1] for row in ring], [row[2] for row in ring])
    if len(ids) < 3 or not (np.abs(points) < LARGEST).all():
        raise DataError(f"a block needs at least 3 points with finite coordinates, and has {named(ids) or 'none'}")
    if twice := [name for name, times in Counter(ids).items() if times > 1]:
        raise DataError(f"the ring names points twice: {named(twice)}")
    if len(twins := np.flatnonzero(np.abs(points - np.roll(points, 1)) < _SAME_PLACE)):
        raise DataError(f"the points {named([ids[twins[0] - 1], ids[twins[0]]])} are at the same place")
    outline = shapely.Polygon(pairs(points - points[0]))
    if not outline.is_valid or outline.area < AREA_TOLERANCE:
        raise DataError(_why_invalid(ids, points - points[0]))
    if len(side) != 2 or side[0] == side[1] or not set(map(str, side)) <= set(ids):
        raise UsageError(
            f"the side needs two different points of the block, and {named(side)} are not; it has {named(ids)}"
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
    raise UsageError(f"{quoted(side[0])} to {quoted(side[1])} is no side of the block: name two neighbours in its ring")


def _why_invalid(ids: list[str], points: Plane) -> str:
    sides = shapely.linestrings(np.stack([pairs(points), pairs(np.roll(points, -1))], axis=1))
    for one, other in shapely.STRtree(sides).query(sides, "intersects").T.tolist():
        if 1 < other - one < len(ids) - 1:
            first, second = (f"{quoted(ids[side])} to {quoted(ids[(side + 1) % len(ids)])}" for side in (one, other))
            return f"the ring crosses or touches itself: the side {first} meets the side {second}"
    return "the ring encloses no area, or runs back along itself"


def _wanted(areas: Sequence[float] | None, shares: Sequence[float] | None, total: float) -> list[float]:
    if (areas is None) == (shares is None):
        raise UsageError("give either areas or shares")
    sizes = [float(size) for size in (shares if areas is None else areas)]  # type: ignore[union-attr]
    if not sizes or not all(0 < size < 1e18 for size in sizes):
        raise UsageError("areas and shares must be positive numbers")
    if areas is None:
        sizes = [size * total / max(sum(sizes), 1) for size in sizes]
    rest = total - sum(sizes)
    if rest < -AREA_TOLERANCE:
        raise DataError(
            f"the areas add up to {sum(sizes):.3f} m² and exceed the block's {total:.3f} m² by {-rest:.3f} m²"
        )
    if min(sizes) < AREA_TOLERANCE:
        raise DataError(f"a parcel of {min(sizes):g} m² is too small to set out")
    return [*sizes, rest] if rest > AREA_TOLERANCE else sizes


def _offsets(turned: Plane, areas: Floats) -> list[float]:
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
        self.new: list[Results] = []
        self._found: dict[tuple[int, float], Results] = {}
        taken = set(block.ids)
        self._names = (name for number in count(1) if (name := f"N{number}") not in taken)

    def at(self, z: complex) -> Results:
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
            staking = {
                "from": block.ids[side],
                "to": block.ids[after],
                "distance": share * length,
                "remainder": (1 - share) * length,
            }
            self.new.append(self._found[key] | staking)
        return dict(self._found[key])


def _point(name: str, z: complex) -> Results:
    return {"id": name, "east": float(z.imag), "north": float(z.real)}


def _area(z: Plane) -> float:
    """Positive for a ring that runs anticlockwise on the map."""
    return -float(cross(z - z[0], np.roll(z, -1) - z[0]).sum()) / 2


def _parcel(corners: _Corners, turned: Plane, low: float, high: float, decimals: int) -> Results:
    turned = turned[np.abs(turned - np.roll(turned, 1)) >= _SAME]
    turned = turned if _area(turned) > 0 else turned[::-1]
    turned = np.roll(turned, -int(np.lexsort((turned.imag, turned.real.round(6)))[0]))
    ring = [corners.at(z) for z in turned.tolist()]
    z = plane([point["east"] for point in ring], [point["north"] for point in ring])
    sides = [
        {"from": ring[place - 1]["id"], "to": ring[place]["id"], "length": float(abs(z[place] - z[place - 1]))}
        | {
            "parallel": any(
                abs(turned[place].real - level) + abs(turned[place - 1].real - level) < _SAME
                for level in (0, low, high)
            )
        }
        for place in [*range(1, len(ring)), 0]
    ]
    check = _area(z.round(decimals))
    return {
        "area": _area(z),
        "area_from_rounded": check,
        "ring": ring,
        "widths": [{key: side[key] for key in ("from", "to", "length")} for side in sides if not side["parallel"]],
        "boundaries": [{key: side[key] for key in ("from", "to", "length")} for side in sides if side["parallel"]],
    }


def parcels_geojson(division: Results) -> Results:
    """The parcels and the new points as features."""

    def feature(kind: str, coordinates: Any, properties: Results) -> Results:
        return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

    features = [
        feature(
            "Polygon",
            [[[point["east"], point["north"]] for point in (*parcel["ring"], parcel["ring"][0])]],
            {key: parcel[key] for key in ("number", "area", "width")},
        )
        for parcel in division["parcels"]
    ]
    features += [feature("Point", [point["east"], point["north"]], point) for point in division["new_points"]]
    return {"type": "FeatureCollection", "features": features}
