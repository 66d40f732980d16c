"""A layer: the way by which a format's positions reach the route, and their results the outcome.

All formats go through it, and so share its rules. One with features calls `move`. A point list, which has its own
order of axes and names its bad rows itself, calls the two halves of that: `transform` and `record`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.checks.attributes import check_coordinate_columns
from passpunkt.checks.heights import add_height_changes
from passpunkt.checks.strays import PointNames, describe_coordinates
from passpunkt.core.arrays import Complexes, Floats
from passpunkt.core.errors import BadPoint, DataError, PointError, UsageError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import MAX_LISTED, Note, WarningNote, join_notes
from passpunkt.crs import System, epsg_number
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.job.bad_features import BadFeatures, DeclaredSystemError, FeatureError
from passpunkt.job.outcome import LayerCount
from passpunkt.job.refused_batch import RefusedBatch
from passpunkt.kernels import vertex_flags
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route, Zones
from passpunkt.routing.scale_and_rotation import in_gis_order, scale_and_rotation, transform_positions

if TYPE_CHECKING:
    from passpunkt.job.job import Job


@dataclass(frozen=True, eq=False)
class Layer:
    """The positions of a job that lie in one system.

    Positions are x and y in the order of GIS: east first, except in Krovak. As complex numbers they are x + iy.
    """

    job: "Job"
    route: Route | None
    """None in a dry run."""
    source: System | None
    target: System | None
    count: LayerCount
    format_handles_axes: bool = False
    """Whether the format itself minds the order of the axes, and gon. It then hands over degrees."""
    declared: System | None = None
    """The system that the file declares, unless the caller has overruled it."""
    axes_as_read: str | None = None
    """`east-north` or `north-east`, for the advice in a refusal. None for a format without the option `axes`."""
    format_handles_heights: bool = False
    """Whether the format changes heights apart from the positions, by `transform_heights`."""

    def with_gis_axes(self) -> "Layer":
        """Return this layer for a format that reads x before y, unless the option `axes` says otherwise."""
        own_order = "north-east" if _is_south_first(self.source) else "east-north"
        return replace(self, axes_as_read=self.job.options.axes or own_order)

    @property
    def planned_route(self) -> Route:
        """The route, for a format that does not get this far in a dry run."""
        assert self.route is not None
        return self.route

    @property
    def changes_heights(self) -> bool:
        """Whether the route changes heights. The format then hands them to `move`, and writes those that come back."""
        return bool(self.route and self.route.changes_heights)

    @property
    def declared_target(self) -> System | None:
        """The system that the result declares. It includes the target's heights only if they are known to be in it."""
        if self.route is None or self.route.names_heights or self.target is None:
            return self.target
        return replace(self.target, vertical=None)

    @property
    def target_codes(self) -> list[int]:
        """The EPSG codes of `declared_target`. A compound system that the caller named by one code keeps that code."""
        target = self.declared_target
        if target is None:
            return []
        asked_code = epsg_number(self.job.options.stated.get("target"))
        if asked_code and len(target.epsg_codes) == 2 and asked_code not in target.epsg_codes:
            return [asked_code]
        return target.epsg_codes

    @property
    def metres_per_given_unit(self) -> float:
        """The metres in one unit of the file's numbers."""
        return ExpectedArea(self.source, unit=self.job.options.source_unit).metres_per_unit

    @property
    def metres_per_new_unit(self) -> float:
        """The metres in one unit of the result's numbers."""
        return ExpectedArea(self.target, unit=self.job.options.target_unit).metres_per_unit

    @property
    def caller_named_units(self) -> bool:
        """Whether the caller has named a unit for the file's numbers, or for the result's."""
        return bool(self.job.options.source_unit or self.job.options.target_unit)

    @property
    def is_audited(self) -> bool:
        """Whether a protocol is made, which lists points by their ids."""
        return self.job.outcome.audit is not None

    def require_plane_systems(self, holder: str) -> None:
        """Refuse a geographic or geocentric source or target. `holder` is what cannot hold such coordinates."""
        if self.route is None:
            return
        for system in (self.source, self.target):
            if system and (system.is_geographic or system.is_geocentric):
                raise UsageError(
                    "{holder} cannot hold degrees, and {system} is geographic or geocentric; choose a plane system",
                    code="plane-needed",
                    holder=holder,
                    system=system,
                )

    def require_same_handedness(self, holder: str) -> None:
        """Refuse a route between a right-handed and a left-handed system. `holder` is what it would mirror."""
        if _is_south_first(self.source) != _is_south_first(self.target):
            raise UsageError(
                "{holder} would be mirrored, as Krovak counts south first; use its east-north form",
                code="mirrored",
                holder=holder,
            )

    def note_heights_unnamed(self) -> None:
        """Add a note if the system that the result declares leaves out the heights that only the source names."""
        if self.route is None or self.route.names_heights or self.changes_heights:
            return
        if self.source and self.source.vertical:
            self.job.note(
                Note(
                    "the result names its plane system alone; heights are as they were ({heights})",
                    code="heights-stay",
                    heights=self.source.vertical,
                )
            )

    def check_heights(self, holder: str) -> None:
        """Refuse heights that cannot reach the target's, and warn of those that pass through unchanged.

        Call it only if there are heights. `holder` names the data. Any thread may call this.
        """
        route = self.planned_route
        try:
            route.refuse_if_heights_unreachable(holder)
        except DataError as error:
            if self.declared and self.declared.vertical:
                declaration = Note(
                    "the file declares {declared}", code=error.note.code, declared=self.declared.full_label
                )
                error.replace_note(join_notes([declaration, error.note], ", and "))
            raise
        with self.job.outcome_lock:
            self.job.note(*self._warnings_on_heights())

    def _warnings_on_heights(self) -> Iterator[Note]:
        if self.planned_route.notes_on_heights:
            assert self.target is not None
            yield WarningNote(
                "the heights are unchanged, and the result does not declare the target's ({heights}), since the source "
                "names no height system. To change them, give the source with its heights",
                code="heights-stay",
                heights=self.target.vertical,
            )
        if self.caller_named_units and not self.format_handles_heights:
            yield WarningNote(
                "the unit {unit} holds for east and north alone, and the heights were not converted from it",
                code="heights-stay",
                unit=self.job.options.source_unit,
            )

    def note_repeated_coordinates(self, rows: Sequence[Mapping[str, object]], boxes: Floats) -> None:
        """Add a note on attributes that repeat the geometry's coordinates, given some features and their boxes."""
        self.job.note(*check_coordinate_columns(self.count["name"], self.source, rows, boxes))

    def move(
        self,
        x: Floats,
        y: Floats,
        shapes: Shapes,
        keep_refused: bool = False,
        feature_count: int | None = None,
        z: Floats | None = None,
    ) -> tuple[Floats, Floats, TransformedPoints]:
        """Transform the positions of some features, record them, and return the new x and y and the route's result.

        A refused position fails the job, unless `keep_refused` is set. `feature_count` is needed only if it is not
        that of `shapes`. `z` is NaN for a position without a height.
        """
        if feature_count is None:
            feature_count = len(shapes.bounds) - 1
        given = Points(*self._to_east_and_north(x, y, shapes), z)
        if self.route is None:
            return x, y, self._record_unmoved(given, shapes, feature_count)
        if (shapes.flags & vertex_flags.HAS_HEIGHT).any():
            self.check_heights("the geometry")
        can_flag = keep_refused and self.job.options.flags_bad_points
        moved = self.transform_marking_strays(given) if can_flag else self.transform(given)
        if not keep_refused:
            self._refuse_bad_points(given, moved, shapes)
        self.record(given, moved, shapes)
        self.add_to_count(feature_count, len(x), len(moved.refused))
        new_x, new_y = self._to_x_and_y(moved)
        return new_x, new_y, moved

    def find_bad_features(self, x: Floats, y: Floats, shapes: Shapes, z: Floats | None = None) -> BadFeatures:
        """Return the features that the route refuses, and the strays that an input error explains.

        Nothing is recorded, and any thread may call this.
        Under `on_error=drop` a format asks this first, hands the results to `Job.drop`, and moves the other features.
        """
        if self.route is None:
            return {}
        given = Points(*self._to_east_and_north(x, y, shapes), z)
        moved = self.transform_marking_strays(given)
        return {
            feature: self._describe_bad_point(given, index, moved.status_of(index).cause).at(shapes.name(feature))
            for feature, index in _first_refusals(moved, shapes)
        }

    def refused_batch(self, given: Points, moved: TransformedPoints) -> RefusedBatch:
        """Return what explains the refusals among some points."""
        is_implied = self.declared is None and self.job.options.source is None
        return RefusedBatch(self.planned_route, given, moved, bool(self.declared), is_implied, self.axes_as_read)

    def given_points(self, x: Floats, y: Floats, shapes: Shapes) -> Points:
        """Return a file's positions as the route takes them."""
        return Points(*self._to_east_and_north(x, y, shapes))

    def transform(self, given: Points, zones: Zones | None = None) -> TransformedPoints:
        """Return the route's result for points given as east and north. Any thread may call this.

        Nothing is recorded, and bad points are only marked. `zones`, if given, says which point lies in which system.
        """
        return self.planned_route.run(given, zones)

    def transform_marking_strays(self, given: Points, zones: Zones | None = None) -> TransformedPoints:
        """Return the result of `transform`, in which known strays are refused too if the job flags or drops them."""
        moved = self.transform(given, zones)
        return self.job.outcome.extent.strays.refuse_known(self.planned_route, given, moved, self.job.options)

    def record(
        self,
        given: Points,
        moved: TransformedPoints,
        shapes: Shapes | None = None,
        ids: Sequence[str] = (),
        row_names: PointNames | None = None,
    ) -> None:
        """Enter transformed points in the outcome, for the final check and the protocol. Any thread may call this."""
        route = self.planned_route
        outcome = self.job.outcome
        with self.job.outcome_lock:
            self._record_steps_and_heights(given, moved)
            outcome.extrapolated += moved.extrapolated_count
            outcome.extent.add(route, given, moved, shapes, row_names)
            noted_codes = {note.code for note in outcome.notes}
            if self.format_handles_heights:
                # The route takes the positions for points that lack a height.
                noted_codes.add("no-heights")
            outcome.note(*(note for note in moved.notes if note.code not in noted_codes))
            if outcome.audit:
                outcome.audit.add(route, given, moved, self._shapes_for_audit(shapes), ids)

    def _shapes_for_audit(self, shapes: Shapes | None) -> Shapes | None:
        """Return shapes as mere points if they count in another unit than their system, in which the audit measures."""
        if shapes is None or not self.caller_named_units:
            return shapes
        return replace(shapes, flags=np.full_like(shapes.flags, vertex_flags.POINT))

    def add_to_count(self, features: int, positions: int, refused: int = 0) -> None:
        """Count a batch for the layer and for the job, and report the progress. Any thread may call this."""
        job = self.job
        with job.outcome_lock:
            self.count["features"] += features
            self.count["positions"] += positions
            job.outcome.points += positions
            job.outcome.refused += refused
        if job.progress:
            job.progress(job.outcome.points)

    def transform_heights(self, x: Floats, y: Floats, heights: Floats, shapes: Shapes) -> Floats:
        """Return and record the new heights of positions, for a format that changes them apart from x and y."""
        given = Points(*in_gis_order(x, y, self.source), heights)
        moved = self.transform(given)
        self._refuse_bad_points(given, moved, shapes)
        self._record_steps_and_heights(given, moved)
        self.job.note(*moved.notes)
        return heights if moved.height is None else moved.height

    def probe_positions(self, positions: Complexes) -> Complexes:
        """Return where positions would go, without recording them. A refused one is NaN."""
        return transform_positions(self.route, positions) if self.route else positions

    def probe_heights(self, positions: Complexes, heights: Floats) -> Floats:
        """Return what would become of heights at these positions, without recording them. A refused one is NaN."""
        if self.route is None:
            return heights
        east, north = in_gis_order(positions.real.copy(), positions.imag.copy(), self.source)
        moved = self.transform(Points(east, north, heights))
        return heights if moved.height is None else moved.height

    def scale_and_rotation(self, positions: Complexes) -> Complexes:
        """Return the route's scale and anticlockwise rotation at each position, as a complex factor."""
        if self.route is None:
            return np.ones(len(positions), complex)
        return scale_and_rotation(self.route, positions)

    def _to_east_and_north(self, x: Floats, y: Floats, shapes: Shapes) -> tuple[Floats, Floats]:
        """Return a file's x and y as the route takes them: east first, and in degrees if they are angles."""
        if self.format_handles_axes:
            return in_gis_order(x, y, self.source)
        if self.source and self.source.counts_in_gon:
            x = x * self.source.degrees_per_unit
            y = y * self.source.degrees_per_unit
        axes = self.job.options.axes
        if axes is None:
            return in_gis_order(x, y, self.source)
        is_north_first = axes == "north-east"
        if is_north_first != _is_south_first(self.source):
            self._check_exchange_of_axes(axes, shapes)
        return (y, x) if is_north_first else (x, y)

    def _check_exchange_of_axes(self, axes: str, shapes: Shapes) -> None:
        """Add a note that the caller overrules the format's order of axes, or refuse that if it would spoil rings."""
        if _has_rings_told_by_winding(shapes):
            raise UsageError(
                "exchanging the axes would turn a shapefile's rings into holes; export it as a GeoPackage first",
                code="mirrored",
            )
        self.note_given_axes(axes)

    def note_given_axes(self, axes: str) -> None:
        """Add a note that the option `axes` has overruled the format's own order of axes."""
        self.job.note(
            Note("read the positions {axes}; the result has the format's own order", code="axes-given", axes=axes)
        )

    def _to_x_and_y(self, moved: TransformedPoints) -> tuple[Floats, Floats]:
        """Return a route's result as the format writes it: in the order of GIS, and in the target's unit of angles."""
        x, y = in_gis_order(moved.east, moved.north, self.target)
        if self.target and self.target.counts_in_gon and not self.format_handles_axes:
            return x / self.target.degrees_per_unit, y / self.target.degrees_per_unit
        return x, y

    def _record_unmoved(self, given: Points, shapes: Shapes, features: int) -> TransformedPoints:
        """Count and sketch the positions of a dry run, and return them as if they were a result."""
        self.add_to_count(features, len(given.east))
        if audit := self.job.outcome.audit:
            audit.sketch.add(given.east, given.north, shapes)
        return TransformedPoints(given.east, given.north, np.zeros(0, np.uint16), height=given.height)

    def _record_steps_and_heights(self, given: Points, moved: TransformedPoints) -> None:
        outcome = self.job.outcome
        outcome.step_records += [step for step in moved.step_records if step not in outcome.step_records]
        outcome.heights = add_height_changes(outcome.heights, self.planned_route, given, moved)

    def _refuse_bad_points(self, given: Points, moved: TransformedPoints, shapes: Shapes) -> None:
        """Raise an error with the first refused position of each feature, if there is any."""
        if not len(moved.refused):
            return
        batch = self.refused_batch(given, moved)
        if _has_rings_told_by_winding(shapes):
            batch = replace(batch, axes_as_read=None)
        bad_points = [
            BadPoint(
                moved.status_of(index).name,
                self._describe_bad_point(given, index, batch.explain(index)),
                feature=shapes.name(feature),
            )
            for feature, index in _first_refusals(moved, shapes)[: MAX_LISTED + 1]
        ]
        has_good_position = len(moved.refused) < len(given.east) or self.count["positions"] > 0
        raise self.bad_features_error(bad_points, has_good_position)

    def bad_features_error(self, bad_points: list[BadPoint], has_good_position: bool) -> PointError:
        """Return the refusal of some features with its way on. Where all are bad, dropping them is none."""
        options = self.job.options
        if has_good_position or len(bad_points) == 1:
            return PointError(bad_points) if options.drops_bad_points else FeatureError(bad_points)
        is_advised = any(each["option"] == "override_source" for each in bad_points[0].note.advice)
        if self.count["declared"] and not (is_advised or options.override_source):
            return DeclaredSystemError(bad_points)
        return PointError(bad_points)

    def _describe_bad_point(self, given: Points, index: int, cause: Note) -> Note:
        """Return a cause with the coordinates of its point before it."""
        return cause.at(describe_coordinates(self.planned_route, given.east[index], given.north[index]))


def _has_rings_told_by_winding(shapes: Shapes) -> bool:
    if not shapes.holes_by_winding:
        return False
    return bool(((shapes.flags & vertex_flags.PART_MASK) == vertex_flags.OUTER_RING).any())


def _is_south_first(system: System | None) -> bool:
    return bool(system and system.is_south_first)


def _first_refusals(moved: TransformedPoints, shapes: Shapes) -> list[tuple[int, int]]:
    """Return the index of each feature that has a refused position, with the index of its first such position."""
    features, first_refusals = np.unique(shapes.feature_of(moved.refused), return_index=True)
    return list(zip(features.tolist(), moved.refused[first_refusals].tolist(), strict=True))
