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
from passpunkt.core.arrays import Complexes, Floats
from passpunkt.core.errors import BadPoint, PointError, UsageError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import MAX_LISTED, Note
from passpunkt.crs import System
from passpunkt.job.outcome import LayerCount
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
        """Add a note if the system that the result declares leaves out the heights that only one side names."""
        if self.route is None or self.route.names_heights or self.changes_heights:
            return
        vertical_system = (self.source and self.source.vertical) or (self.target and self.target.vertical)
        if vertical_system:
            self.job.note(
                Note(
                    "the result names its plane system alone; heights are as they were ({heights})",
                    code="heights-stay",
                    heights=vertical_system,
                )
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
            self.route.refuse_if_heights_unreachable("the geometry")
        moved = self.transform(given)
        if keep_refused:
            moved = self.job.outcome.extent.strays.refuse_known(self.route, given, moved, self.job.options)
        else:
            self._refuse_bad_points(given, moved, shapes)
        self.record(given, moved, shapes)
        self.add_to_count(feature_count, len(x), len(moved.refused))
        new_x, new_y = self._to_x_and_y(moved)
        return new_x, new_y, moved

    def transform(self, given: Points, zones: Zones | None = None) -> TransformedPoints:
        """Return the route's result for points given as east and north. Any thread may call this.

        Nothing is recorded, and bad points are only marked. `zones`, if given, says which point lies in which system.
        """
        return self.planned_route.run(given, zones)

    def record(
        self, given: Points, moved: TransformedPoints, shapes: Shapes | None = None, ids: Sequence[str] = ()
    ) -> None:
        """Enter transformed points in the outcome, for the final check and the protocol. Any thread may call this."""
        route = self.planned_route
        outcome = self.job.outcome
        with self.job.outcome_lock:
            self._record_steps_and_heights(given, moved)
            outcome.extrapolated += _count_extrapolated(moved)
            outcome.extent.add(route, given, moved, shapes, ids)
            noted_codes = {note.code for note in outcome.notes}
            outcome.note(*(note for note in moved.notes if note.code not in noted_codes))
            if outcome.audit:
                outcome.audit.add(route, given, moved, shapes, ids)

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
        if shapes.holes_by_winding and ((shapes.flags & vertex_flags.PART_MASK) == vertex_flags.OUTER_RING).any():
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
        if len(moved.refused):
            raise PointError(list(_first_bad_points(given, moved, self.planned_route.source_axes, shapes)))


def _is_south_first(system: System | None) -> bool:
    return bool(system and system.is_south_first)


def _count_extrapolated(moved: TransformedPoints) -> int:
    codes = [code for code, status in enumerate(moved.statuses) if status.name == "extrapolated"]
    return int(np.isin(moved.status_codes, codes).sum()) if codes else 0


def _first_bad_points(
    given: Points, moved: TransformedPoints, axes: tuple[str, str], shapes: Shapes
) -> Iterator[BadPoint]:
    """Yield the first refused position of each feature, for one more feature than a message lists."""
    features, first_refusals = np.unique(shapes.feature_of(moved.refused), return_index=True)
    indices = moved.refused[first_refusals]
    for feature, index in zip(features[: MAX_LISTED + 1].tolist(), indices.tolist(), strict=False):
        status = moved.status_of(index)
        coordinates = f"{axes[0]} {given.east[index]:.12g}, {axes[1]} {given.north[index]:.12g}"
        yield BadPoint(status.name, status.cause.at(coordinates), feature=shapes.name(feature))
