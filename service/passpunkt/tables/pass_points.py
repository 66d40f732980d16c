"""Pass points as they were given, and as a table uses them: without the excluded ones, and on two planes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import LARGEST, Complexes, Floats, fit_similarity
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import advice, join_notes, quoted_list
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.numerics.fits.soundness import distinct_pass_points, measured_twice, refuse_mirror
from passpunkt.tables.document import Document
from passpunkt.tables.record import PASS_POINT_COLUMNS, Planes, TableSystems
from passpunkt.text.units import length_factor
from passpunkt.text.vocabulary import METRES

HEIGHT_COLUMNS = ("source_height", "target_height")
_TWICE_APART = 0.1
"""Metres within which two readings count as one point's, where nothing could tell which of them is wrong."""
_TRIAL_CROSS = 50_000 * np.array([0, 1, 1j, -1, -1j])
"""Metres round a pass point, over which two projections are compared."""
_SIMILAR = 1e-7
"""Metres: PROJ's own rounding."""


@dataclass(frozen=True, eq=False)
class PassPoints:
    ids: list[str]
    source: Complexes
    target: Complexes
    inputs: list[Fingerprint] = field(default_factory=list)
    """The fingerprints of the files that they came from."""
    unmatched: tuple[Sequence[str], Sequence[str]] = ((), ())
    """Ids found in the old list only, and in the new list only."""

    variances: Floats | None = None
    """Of one coordinate's difference, in square metres. NaN for a point without a sigma."""
    heights: Floats | None = None
    """Rows of the source's and the target's."""
    stated_height_units: tuple[str | None, str | None] = (None, None)
    """The units that the file names for those two rows, as keys of `METRES`."""

    def at(self, rows: Sequence[int] | np.ndarray) -> "PassPoints":
        rows = np.asarray(rows, int)
        variances, heights = (
            None if values is None else values[..., rows] for values in (self.variances, self.heights)
        )
        ids = [self.ids[row] for row in rows]
        return replace(
            self, ids=ids, source=self.source[rows], target=self.target[rows], variances=variances, heights=heights
        )

    def to_dict(self) -> Document:
        given = (self.source.imag, self.source.real, self.target.imag, self.target.real)
        heights = {} if self.heights is None else dict(zip(HEIGHT_COLUMNS, self.heights.tolist(), strict=True))
        return (
            {"id": self.ids}
            | heights
            | {name: values.tolist() for name, values in zip(PASS_POINT_COLUMNS, given, strict=True)}
        )


@dataclass(frozen=True)
class Recipe:
    """How a table is made from pass points."""

    source: System | None = None
    target: System | None = None
    model: str = "mesh"
    method: str = "auto"
    """Of a mesh's intermediate points."""
    residuals: str = "distance"
    exclude: Sequence[str] = ()
    skip_area_check: bool = False
    description: str = ""
    weights: str = "equal"
    sigma: float | None = None
    check: Sequence[str] = ()
    """Among those that are excluded."""


@dataclass(frozen=True, eq=False)
class ProjectedPassPoints:
    recipe: Recipe
    used: PassPoints
    excluded: PassPoints
    planes: Planes
    start: Complexes
    end: Complexes
    """The used points on the two planes, in metres."""
    twice: Sequence[tuple[str, str, float]] = ()
    """The ids of points that were measured twice, and the metres between their readings."""

    @property
    def weighted(self) -> bool:
        return self.recipe.weights == "sigma"

    @cached_property
    def variances(self) -> Floats | None:
        """A priori. A point whose sigmas are zero gets the smallest of the others."""
        own, sigma = self.used.variances, self.recipe.sigma
        own = np.full(len(self.start), np.nan) if own is None else own
        own = np.where(np.isnan(own), sigma**2 if sigma else np.nan, own)
        if np.isfinite(own).all() and (own > 0).any():
            return np.maximum(own, own[own > 0].min())
        if self.weighted:
            raise DataError(
                "weights need a sigma for each pass point, and these have none: {ids}. Add columns for them, or give "
                "{advice}",
                code="no-sigmas",
                ids=quoted_list(self.used.at(np.flatnonzero(~(own > 0))).ids),
                advice=advice("sigma", "M"),
            )
        return None

    @cached_property
    def heights(self) -> Floats:
        """Of the used points, in metres upwards."""
        if self.used.heights is None or not np.isfinite(self.used.heights).all():
            raise DataError(
                "the model {model} needs both heights of each pass point: source_height and target_height, or height "
                "in two lists",
                code="no-height-column",
                model=self.recipe.model,
            )
        return self.used.heights * np.reshape(self.height_units, (2, 1))

    @cached_property
    def height_units(self) -> list[float]:
        """Metres upwards in one unit of the source's heights, and of the target's.

        A height system fixes the unit. Without one it is the unit that the file names, or else the metre.
        """
        units = []
        for system, stated_unit in zip(
            (self.recipe.source, self.recipe.target), self.used.stated_height_units, strict=True
        ):
            if system and system.vertical:
                units.append(system.vertical.unit)
            else:
                units.append(METRES[stated_unit or "m"])
        return units

    def to_dict(self) -> Document:
        """What the documents of meshes and fits share."""
        recipe = self.recipe
        return {"description": recipe.description, **TableSystems(recipe.source, recipe.target, self.planes).to_dict()}

    def made(self) -> Document:
        old, new = self.used.unmatched
        return (
            {
                "pass_points": len(self.used.ids),
                "excluded": list(self.recipe.exclude),
                "unmatched": {"old": list(old), "new": list(new)},
            }
            | ({"weights": "sigma"} if self.weighted else {})
            | ({"twice": list(map(list, self.twice))} if self.twice else {})
        )


def _heights_in_system_units(points: PassPoints, recipe: Recipe) -> PassPoints:
    """Convert the heights from the unit that the file names to that of their height system, where both are known."""
    if points.heights is None:
        return points
    heights, units = points.heights.copy(), list(points.stated_height_units)
    for side, system in enumerate((recipe.source, recipe.target)):
        stated_unit = units[side]
        if stated_unit and system and system.vertical:
            heights[side] *= length_factor(stated_unit, abs(system.vertical.unit))
            units[side] = None
    return replace(points, heights=heights, stated_height_units=(units[0], units[1]))


def project_pass_points(points: PassPoints, recipe: Recipe) -> ProjectedPassPoints:
    points = _heights_in_system_units(points, recipe)
    if unknown := sorted(set(recipe.exclude) - set(points.ids)):
        raise UsageError(
            "there are no such pass points to exclude: {unknown}", code="bad-option", unknown=quoted_list(unknown)
        )
    if any(system and system.geocentric for system in (recipe.source, recipe.target)):
        raise UsageError(
            "pass points lie in a plane; give geocentric ones without naming a system", code="unusable-system"
        )
    left_out = np.isin(points.ids, recipe.exclude) if recipe.exclude else np.zeros(len(points.ids), bool)
    used = points.at(np.flatnonzero(~left_out))
    if not recipe.skip_area_check:
        _refuse_implausible(used.ids, used.source, ExpectedArea(recipe.source, target=recipe.target))
        _refuse_implausible(used.ids, used.target, ExpectedArea(recipe.target, side="target", target=recipe.source))
    planes = _planes(recipe, used) if used.ids else (None, None)
    start, end = (
        convert_positions(used.source, recipe.source, planes[0]),
        convert_positions(used.target, recipe.target, planes[1]),
    )
    if len(broken := np.flatnonzero(~((np.abs(start) < LARGEST) & (np.abs(end) < LARGEST)))):
        raise DataError(
            "these pass points have no place on the plane: {ids}",
            code="bad-pass-points",
            ids=quoted_list(used.at(broken).ids),
        )
    excluded = points.at(np.flatnonzero(left_out))
    if recipe.model.startswith("height"):
        return ProjectedPassPoints(recipe, used, excluded, planes, start, end)
    # A fit of five points or more can name the reading that is wrong.
    pairs = measured_twice(used.ids, start, end, np.inf if recipe.model != "mesh" and len(start) > 4 else _TWICE_APART)
    gaps = [float(max(abs(start[one] - start[other]), abs(end[one] - end[other]))) for one, other in pairs]
    twice = [(used.ids[one], used.ids[other], round(gap, 4)) for (one, other), gap in zip(pairs, gaps, strict=True)]
    rows = np.setdiff1d(np.arange(len(start)), seconds := np.array([other for _, other in pairs], int))
    if recipe.model != "helmert3d":
        rows = rows[distinct_pass_points(used.at(rows).ids, start[rows], end[rows])]
        refuse_mirror(start[rows], end[rows])
    if recipe.model == "mesh":
        start, end = (_with_means(side, pairs) for side in (start, end))
    elif len(rows) > 1:
        rows = np.union1d(rows, seconds)
    return ProjectedPassPoints(recipe, used.at(rows), excluded, planes, start[rows], end[rows], twice)


def _with_means(z: Complexes, pairs: list[tuple[int, int]]) -> Complexes:
    """A mesh has one corner for all readings of a point."""
    change, counts = np.zeros(len(z), complex), np.ones(len(z))
    for first, other in pairs:
        change[first], counts[first] = change[first] + z[other] - z[first], counts[first] + 1
    return z + change / counts


def convert_positions(z: Complexes, source: System | None, target: System | None) -> Complexes:
    if source is None or target is None or same_horizontal(source, target):
        return z
    return source.convert_plane(target, z)


def _refuse_implausible(ids: list[str], z: Complexes, where: ExpectedArea) -> None:
    if where.system and len(bad := np.flatnonzero(~where.accepts(z.imag, z.real))):
        found = where.causes(z.imag[bad], z.real[bad])
        causes = join_notes(cause.at(quoted_list(ids[row] for row in bad[fits])) for fits, cause in found)
        raise DataError(
            "implausible pass points in the {side}: {causes}. Leave one out with {advice}",
            code="outside-area",
            side=where.side,
            causes=causes,
            advice=advice("exclude", "ID"),
        )


def _projection_for(system: System, z: Complexes) -> System:
    """The system itself if it is projected, or else a transverse Mercator projection round the points."""
    if not system.geographic:
        return system
    lon, lat = system.to_greenwich(z.imag, z.real)
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    major, minor = system.ellipsoid
    return System(
        f"+proj=tmerc +lon_0={middle:.2f} +lat_0={lat.mean():.2f} +a={major} +b={minor} +type=crs", system.datum
    )


def _in_metres(projection: System, system: System) -> System:
    return system if same_horizontal(system, projection) and system.unit == 1 else projection.on_datum_of(system)


def _planes(recipe: Recipe, points: PassPoints) -> Planes:
    """One projection in metres on both datums, so that what remains is the surveys' difference alone."""
    source, target = recipe.source, recipe.target
    if source is None or target is None:
        first, second = (
            system and _in_metres(_projection_for(system, z), system)
            for system, z in ((source, points.source), (target, points.target))
        )
        return first, second
    projection = target if source.geographic and not target.geographic else _projection_for(source, points.source)
    first, second = _in_metres(projection, source), projection.on_datum_of(target)
    if not target.geographic and target.unit == 1:
        # A difference of scale or false origin alone is a similarity, which all but a rigid fit take up exactly.
        here = convert_positions(points.source[:1], source, first) + _TRIAL_CROSS
        there = convert_positions(here, second, target)
        if np.isfinite(there).all():
            factor, shift = fit_similarity(here, there)
            similar = np.abs(factor * here + shift - there).max() < _SIMILAR
            if similar and (recipe.model != "rigid" or abs(abs(factor) - 1) < 1e-11):
                return first, target
    return first, second
