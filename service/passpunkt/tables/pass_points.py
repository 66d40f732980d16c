"""Pass points as they were given, and as a table uses them: without the excluded ones, and on two planes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from passpunkt.arrays import LARGEST, Plane, fit_similarity
from passpunkt.errors import DataError, UsageError
from passpunkt.files import Fingerprint
from passpunkt.fits.soundness import distinct_pass_points, refuse_mirror
from passpunkt.notes import advice, in_turn, named
from passpunkt.systems import System
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.document import Document
from passpunkt.tables.pass_table import PASS_POINT_COLUMNS, Planes, system_members

_TRIAL_CROSS = 50_000 * np.array([0, 1, 1j, -1, -1j])
"""Metres round a pass point, over which two projections are compared."""
_SIMILAR = 1e-7
"""Metres: PROJ's own rounding."""


@dataclass(frozen=True, eq=False)
class PassPoints:
    ids: list[str]
    source: Plane
    target: Plane
    inputs: list[Fingerprint] = field(default_factory=list)
    """The fingerprints of the files that they came from."""
    unmatched: tuple[Sequence[str], Sequence[str]] = ((), ())
    """Ids found in the old list only, and in the new list only."""

    def at(self, rows: Sequence[int] | np.ndarray) -> "PassPoints":
        rows = np.asarray(rows, int)
        return PassPoints(
            [self.ids[row] for row in rows], self.source[rows], self.target[rows], self.inputs, self.unmatched
        )

    def members(self) -> Document:
        given = (self.source.imag, self.source.real, self.target.imag, self.target.real)
        return {"id": self.ids} | {
            name: values.tolist() for name, values in zip(PASS_POINT_COLUMNS, given, strict=True)
        }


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


@dataclass(frozen=True, eq=False)
class Prepared:
    recipe: Recipe
    used: PassPoints
    excluded: PassPoints
    planes: Planes
    start: Plane
    end: Plane
    """The used points on the two planes, in metres."""

    def members(self) -> Document:
        """What the documents of meshes and fits share."""
        recipe = self.recipe
        return {"description": recipe.description, **system_members(recipe.source, recipe.target, self.planes)}

    def made(self) -> Document:
        old, new = self.used.unmatched
        return {
            "pass_points": len(self.used.ids),
            "excluded": list(self.recipe.exclude),
            "unmatched": {"old": list(old), "new": list(new)},
        }


def prepare(points: PassPoints, recipe: Recipe) -> Prepared:
    if unknown := sorted(set(recipe.exclude) - set(points.ids)):
        raise UsageError(
            "there are no such pass points to exclude: {unknown}", code="bad-option", unknown=named(unknown)
        )
    left_out = np.isin(points.ids, recipe.exclude) if recipe.exclude else np.zeros(len(points.ids), bool)
    used = points.at(np.flatnonzero(~left_out))
    if not recipe.skip_area_check:
        _refuse_implausible(used.ids, used.source, Whereabouts(recipe.source, target=recipe.target))
        _refuse_implausible(used.ids, used.target, Whereabouts(recipe.target, side="target", target=recipe.source))
    planes = _planes(recipe, used) if used.ids else (None, None)
    start, end = converted(used.source, recipe.source, planes[0]), converted(used.target, recipe.target, planes[1])
    if len(broken := np.flatnonzero(~((np.abs(start) < LARGEST) & (np.abs(end) < LARGEST)))):
        raise DataError(
            "these pass points have no place on the plane: {ids}",
            code="bad-pass-points",
            ids=named(used.at(broken).ids),
        )
    rows = distinct_pass_points(used.ids, start, end)
    refuse_mirror(start[rows], end[rows])
    return Prepared(recipe, used.at(rows), points.at(np.flatnonzero(left_out)), planes, start[rows], end[rows])


def converted(z: Plane, source: System | None, target: System | None) -> Plane:
    return z if source is None or target is None or source == target else source.convert_plane(target, z)


def _refuse_implausible(ids: list[str], z: Plane, where: Whereabouts) -> None:
    if where.system and len(bad := np.flatnonzero(~where.holds(z.imag, z.real))):
        found = where.causes(z.imag[bad], z.real[bad])
        causes = in_turn(cause.at(named(ids[row] for row in bad[fits])) for fits, cause in found)
        raise DataError(
            "implausible pass points in the {side}: {causes}. Leave one out with {advice}",
            code="outside-area",
            side=where.side,
            causes=causes,
            advice=advice("exclude", "ID"),
        )


def _projection_for(system: System, z: Plane) -> System:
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
    return system if system == projection and system.unit == 1 else projection.on_datum_of(system)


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
        here = converted(points.source[:1], source, first) + _TRIAL_CROSS
        there = converted(here, second, target)
        if np.isfinite(there).all():
            factor, shift = fit_similarity(here, there)
            similar = np.abs(factor * here + shift - there).max() < _SIMILAR
            if similar and (recipe.model != "rigid" or abs(abs(factor) - 1) < 1e-11):
                return first, target
    return first, second
