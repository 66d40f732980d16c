"""Pass points as they were given, and as a table uses them: without the excluded ones, and on two planes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import LARGEST_COORDINATE, Complexes, Floats, Ints
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import advice, join_notes, quoted_list
from passpunkt.crs import System
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.numerics.fits.consistency import Remeasurement, distinct_rows, find_remeasurements, refuse_mirror_image
from passpunkt.tables.document import Document
from passpunkt.tables.planes import choose_planes, convert_positions
from passpunkt.tables.record import PASS_POINT_COLUMNS, Planes, RemeasuredPoint, TableSystems
from passpunkt.text.units import length_factor
from passpunkt.text.vocabulary import METRES_PER_UNIT

HEIGHT_COLUMNS = ("source_height", "target_height")
_LARGEST_UNCHECKED_GAP = 0.1
"""Metres within which two readings count as one point's, where nothing could tell which of them is wrong."""
_FEWEST_TO_LOCATE_BLUNDER = 5
"""A fit of so many points can name the reading that is wrong, however far apart two are."""


@dataclass(frozen=True, eq=False)
class PassPoints:
    """Points that are known in two surveys. Positions are north + i·east, in each system's own unit."""

    ids: list[str]
    source: Complexes
    target: Complexes
    inputs: list[Fingerprint] = field(default_factory=list)
    """The fingerprints of the files that they came from."""
    unmatched: tuple[Sequence[str], Sequence[str]] = ((), ())
    """Ids found in the old list only, and in the new list only."""

    variances: Floats | None = None
    """The variance of one coordinate's difference, in square metres. NaN for a point without a sigma."""
    heights: Floats | None = None
    """A row of the source's heights, and one of the target's."""
    stated_height_units: tuple[str | None, str | None] = (None, None)
    """The units that the file names for those two rows, as keys of `METRES_PER_UNIT`."""

    def subset(self, rows: Ints) -> "PassPoints":
        return replace(
            self,
            ids=self.ids_at(rows),
            source=self.source[rows],
            target=self.target[rows],
            variances=None if self.variances is None else self.variances[rows],
            heights=None if self.heights is None else self.heights[:, rows],
        )

    def ids_at(self, rows: Ints) -> list[str]:
        return [self.ids[row] for row in rows]

    def to_dict(self) -> Document:
        """Return the points as a table's document holds them, with a list for each column."""
        columns: Document = {"id": self.ids}
        if self.heights is not None:
            columns.update(zip(HEIGHT_COLUMNS, self.heights.tolist(), strict=True))
        coordinates = (self.source.imag, self.source.real, self.target.imag, self.target.real)
        for name, values in zip(PASS_POINT_COLUMNS, coordinates, strict=True):
            columns[name] = values.tolist()
        return columns


@dataclass(frozen=True)
class Recipe:
    """How a table is made from pass points. The fields are the options of `tables mesh` and `tables fit`."""

    source: System | None = None
    target: System | None = None
    model: str = "mesh"
    method: str = "auto"
    """How a mesh's intermediate points are computed."""
    residuals: str = "distance"
    """How a fit's residuals are distributed."""
    exclude: Sequence[str] = ()
    """The ids that have no part in the table. They include those of `check`."""
    skip_area_check: bool = False
    description: str = ""
    weights: str = "equal"
    sigma: float | None = None
    """Metres, for each point that has no sigma of its own."""
    check: Sequence[str] = ()
    """The ids of the check points."""


@dataclass(frozen=True, eq=False)
class ProjectedPassPoints:
    """Pass points that are checked and ready for a fit or a mesh."""

    recipe: Recipe
    used: PassPoints
    excluded: PassPoints
    planes: Planes
    source_on_plane: Complexes
    """The used points on the source's plane, in metres."""
    target_on_plane: Complexes
    """The used points on the target's plane, in metres."""
    remeasured: Sequence[RemeasuredPoint] = ()

    @property
    def count(self) -> int:
        """How many points are used."""
        return len(self.used.ids)

    @property
    def is_weighted(self) -> bool:
        return self.recipe.weights == "sigma"

    @cached_property
    def variances(self) -> Floats | None:
        """The a-priori variances in square metres, or None unless every point has one.

        A point whose sigmas are zero gets the smallest of the others.
        """
        variances = np.full(self.count, np.nan) if self.used.variances is None else self.used.variances
        if self.recipe.sigma:
            variances = np.where(np.isnan(variances), self.recipe.sigma**2, variances)
        is_positive = variances > 0
        if np.isfinite(variances).all() and is_positive.any():
            return np.maximum(variances, variances[is_positive].min())
        if self.is_weighted:
            raise DataError(
                "weights need a sigma for each pass point, and these have none: {ids}. Add columns for them, or give "
                "{advice}",
                code="no-sigmas",
                ids=quoted_list(self.used.ids_at(np.flatnonzero(~is_positive))),
                advice=advice("sigma", "M"),
            )
        return None

    @cached_property
    def heights(self) -> Floats:
        """The used points' heights in metres upwards: a row of the source's, and one of the target's."""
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
        systems = (self.recipe.source, self.recipe.target)
        units = []
        for system, stated_unit in zip(systems, self.used.stated_height_units, strict=True):
            if system and system.vertical:
                units.append(system.vertical.unit)
            else:
                units.append(METRES_PER_UNIT[stated_unit or "m"])
        return units

    def heading_to_dict(self) -> Document:
        """Return the description and the systems, with which the document of a mesh or a fit begins."""
        recipe = self.recipe
        return {"description": recipe.description, **TableSystems(recipe.source, recipe.target, self.planes).to_dict()}

    def selection_to_dict(self) -> Document:
        """Return which points were used and how, for a document's member `made`."""
        only_old, only_new = self.used.unmatched
        members: Document = {
            "pass_points": self.count,
            "excluded": list(self.recipe.exclude),
            "unmatched": {"old": list(only_old), "new": list(only_new)},
        }
        if self.is_weighted:
            members["weights"] = "sigma"
        if self.remeasured:
            members["twice"] = [list(point) for point in self.remeasured]
        return members


def project_pass_points(points: PassPoints, recipe: Recipe) -> ProjectedPassPoints:
    """Set the excluded points aside, check the others, and convert them to the table's planes."""
    points = _heights_in_system_units(points, recipe)
    _refuse_unusable_recipe(recipe, points.ids)
    excluded_ids = set(recipe.exclude)
    is_excluded = np.array([point_id in excluded_ids for point_id in points.ids], bool)
    used = points.subset(np.flatnonzero(~is_excluded))
    excluded = points.subset(np.flatnonzero(is_excluded))
    if not recipe.skip_area_check:
        _refuse_implausible(used, used.source, ExpectedArea(recipe.source, target=recipe.target))
        _refuse_implausible(used, used.target, ExpectedArea(recipe.target, side="target", target=recipe.source))

    planes: Planes = (None, None)
    if used.ids:
        planes = choose_planes(recipe.source, recipe.target, used.source, used.target, recipe.model == "rigid")
    source = convert_positions(used.source, recipe.source, planes[0])
    target = convert_positions(used.target, recipe.target, planes[1])
    is_on_plane = (np.abs(source) < LARGEST_COORDINATE) & (np.abs(target) < LARGEST_COORDINATE)
    if not is_on_plane.all():
        raise DataError(
            "these pass points have no place on the plane: {ids}",
            code="bad-pass-points",
            ids=quoted_list(used.ids_at(np.flatnonzero(~is_on_plane))),
        )

    projected = ProjectedPassPoints(recipe, used, excluded, planes, source, target)
    if recipe.model.startswith("height"):
        return projected
    return _resolve_repeats(projected)


def _resolve_repeats(points: ProjectedPassPoints) -> ProjectedPassPoints:
    """Drop exact repeats, and refuse contradictions and a mirror image.

    Of a point that was measured twice, a mesh takes the mean, and a fit takes both readings.
    """
    used, model = points.used, points.recipe.model
    source, target = points.source_on_plane, points.target_on_plane
    can_locate_blunder = model != "mesh" and points.count >= _FEWEST_TO_LOCATE_BLUNDER
    largest_gap = np.inf if can_locate_blunder else _LARGEST_UNCHECKED_GAP
    remeasurements = find_remeasurements(used.ids, source, target, largest_gap)
    later_rows = np.array([remeasurement.later_row for remeasurement in remeasurements], int)

    rows = np.setdiff1d(np.arange(points.count), later_rows)
    # In space, two points may lie above each other, and the solution has its own test for a mirror image.
    if model != "helmert3d":
        rows = rows[distinct_rows(used.ids_at(rows), source[rows], target[rows])]
        refuse_mirror_image(source[rows], target[rows])
    if model == "mesh":
        source = _average_readings(source, remeasurements)
        target = _average_readings(target, remeasurements)
    elif len(rows) > 1:
        rows = np.union1d(rows, later_rows)

    return replace(
        points,
        used=used.subset(rows),
        source_on_plane=source[rows],
        target_on_plane=target[rows],
        remeasured=[
            RemeasuredPoint(used.ids[first_row], used.ids[later_row], round(gap, 4))
            for first_row, later_row, gap in remeasurements
        ],
    )


def _average_readings(positions: Complexes, remeasurements: list[Remeasurement]) -> Complexes:
    """Return the positions, with the mean of all a point's readings in the row of its first."""
    difference_sums = np.zeros(len(positions), complex)
    reading_counts = np.ones(len(positions))
    for first_row, later_row, _ in remeasurements:
        difference_sums[first_row] = difference_sums[first_row] + positions[later_row] - positions[first_row]
        reading_counts[first_row] += 1
    return positions + difference_sums / reading_counts


def _heights_in_system_units(points: PassPoints, recipe: Recipe) -> PassPoints:
    """Convert the heights from the unit that the file names to that of their height system, where both are known."""
    if points.heights is None:
        return points
    heights = points.heights.copy()
    units = list(points.stated_height_units)
    for side, system in enumerate((recipe.source, recipe.target)):
        stated_unit = units[side]
        if stated_unit and system and system.vertical:
            heights[side] *= length_factor(stated_unit, abs(system.vertical.unit))
            units[side] = None
    return replace(points, heights=heights, stated_height_units=(units[0], units[1]))


def _refuse_unusable_recipe(recipe: Recipe, ids: list[str]) -> None:
    unknown_ids = sorted(set(recipe.exclude) - set(ids))
    if unknown_ids:
        raise UsageError(
            "there are no such pass points to exclude: {unknown}", code="bad-option", unknown=quoted_list(unknown_ids)
        )
    if any(system and system.is_geocentric for system in (recipe.source, recipe.target)):
        raise UsageError(
            "pass points lie in a plane; give geocentric ones without naming a system", code="unusable-system"
        )


def _refuse_implausible(points: PassPoints, positions: Complexes, expected_area: ExpectedArea) -> None:
    """Refuse the pass points if any of their positions on one side lies outside its system's area."""
    if expected_area.system is None:
        return
    bad_rows = np.flatnonzero(~expected_area.accepts(positions.imag, positions.real))
    if len(bad_rows) == 0:
        return
    causes = expected_area.causes(positions.imag[bad_rows], positions.real[bad_rows])
    raise DataError(
        "implausible pass points in the {side}: {causes}. Leave one out with {advice}",
        code="outside-area",
        side=expected_area.side,
        causes=join_notes(cause.at(quoted_list(points.ids_at(bad_rows[applies]))) for applies, cause in causes),
        advice=advice("exclude", "ID"),
    )
