"""A job, and the layers in which a format hands it positions to move. All formats share these, and so their rules."""

import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import numpy as np

from passpunkt.checks.attributes import repeating
from passpunkt.checks.heights import with_heights
from passpunkt.checks.leftovers import Kept, doubles_as_text
from passpunkt.core.arrays import Complexes, Floats
from passpunkt.core.atomic import scratch_folder
from passpunkt.core.errors import BadPoint, DataError, LimitError, PointError, UsageError
from passpunkt.core.files import BLOCK, Limits, Sink, Source
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import MOST_LISTED, Note, advice, quoted
from passpunkt.crs import System
from passpunkt.crs.datums import same_datum
from passpunkt.crs.lookup import same_system
from passpunkt.job.outcome import LayerCount, Outcome
from passpunkt.kernels import vertex_flags
from passpunkt.options import Options
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route
from passpunkt.routing.turning import in_gis_order, scale_and_rotation, transform_positions

Plan = Callable[[Options], Route]
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


@dataclass(frozen=True, eq=False)
class Job:
    """A file in an archive gets a copy, with its own source and sink."""

    source: Source
    sink: Sink
    options: Options
    plan: Plan | None
    """None leaves every position where it is, to find out what a file holds."""
    outcome: Outcome
    limits: Limits = field(default_factory=Limits)
    threads: int = 1
    progress: Callable[[int], None] | None = None
    datums: set[str] = field(default_factory=set)
    """Of all layers, where a format can tell them beforehand."""
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def dry_run(self) -> bool:
        return self.plan is None

    @property
    def has_via(self) -> bool:
        return bool(self.options.via or self.options.pass_points)

    def note(self, *notes: Note) -> None:
        self.outcome.note(*notes)

    def scan_for_leftovers(self, kept: Kept) -> None:
        """Hand what was copied unchanged to the search for leftovers. Any thread may call this."""
        if not self.dry_run:
            with self._lock:
                boxes = self.outcome.extent.given_boxes()
            self.outcome.leftovers.search(kept, boxes)

    def scan_file_for_leftovers(self, path: Path, name: str) -> None:
        """The same for a file of any kind."""
        with path.open("rb") as file:
            while block := file.read(BLOCK):
                self.scan_for_leftovers(Kept(doubles_as_text(block) if b"\0\0\0" in block else b"", quoted(name)))
                self.scan_for_leftovers(
                    Kept(block.replace(b"\0", b"") if block[:2] in _UTF16_MARKS else block, quoted(name))
                )

    def temporary(self) -> IO[bytes]:
        return self.source.held.enter_context(tempfile.TemporaryFile())

    def folder(self) -> Path:
        return self.source.held.enter_context(scratch_folder())

    def reserve_memory(self, size: int, what: str) -> None:
        """Call this before so many bytes are parsed whole."""
        if size > self.limits.in_memory:
            raise LimitError(
                "{what} is held in memory, and is larger than the limit of {limit:,} bytes",
                code="limit-memory",
                what=what,
                limit=self.limits.in_memory,
            )
        self.limits.reserve(size)

    def route(self, declared: System | None = None) -> Route:
        """From the system that the data declares, or else from the one that was asked for."""
        assert self.plan is not None
        options = replace(self.options, source=declared or self.options.source)
        if declared and options.target and self.has_via and self._already_there(declared, options.target):
            self.note(
                Note(
                    "the layers in {declared} lie on the target's datum already, so via serves only the others",
                    code="via-not-needed",
                    declared=declared,
                )
            )
            options = replace(options, via=None, pass_points=(), inverse=False)
        route = self.plan(options)
        if route not in self.outcome.routes:
            self.outcome.routes.append(route)
        return route

    def _already_there(self, declared: System, target: System) -> bool:
        return same_datum(declared.datum, target.datum) and not all(
            same_datum(one, target.datum) for one in self.datums
        )

    def count_of(self, name: str, declared: System | None = None) -> LayerCount:
        code = declared.code if declared else None
        return self.outcome.layers.setdefault(
            (name, code), LayerCount(name=name, declared=code, features=0, positions=0)
        )

    def layer(self, declared: System | None, name: str, declarer: str = "the file") -> "Layer":
        """`declarer` is what names its system, for messages."""
        count, source = self.count_of(name, declared), self.options.source
        if self.dry_run:
            return Layer(self, None, declared or source, declared or source, count)
        if declared and source:
            if not same_system(declared, source):
                raise DataError(
                    "{declarer} declares {declared} ({name}), but the source is {source}",
                    code="other-system-declared",
                    declarer=declarer,
                    declared=declared,
                    name=declared.crs.name,
                    source=source,
                )
            if declared.vertical and source.vertical and declared.vertical[1:3] != source.vertical[1:3]:
                raise DataError(
                    "{declarer} declares {declared}, but the source has {source}",
                    code="other-system-declared",
                    declarer=declarer,
                    declared=declared.vertical,
                    source=source.vertical,
                )
            declared = replace(
                source, vertical=declared.vertical or source.vertical, to_wgs84=source.to_wgs84 or declared.to_wgs84
            )
        if not (declared or source or self.has_via):
            raise UsageError(
                "{declarer} names no coordinate system, so give the source (--from) and the target (--to)",
                code="no-system",
                advice=advice("source", "SYS"),
                declarer=declarer,
            )
        route = self.route(declared)
        self.note(*route.notes)
        return Layer(self, route, route.source, route.target, count)

    def record(
        self, route: Route, given: Points, moved: TransformedPoints, shapes: Shapes | None, ids: Sequence[str] = ()
    ) -> None:
        """Keep what has run, for the check. Any thread may call this."""
        outcome = self.outcome
        beyond = [code for code, (status, _) in enumerate(moved.statuses) if status == "extrapolated"]
        with self._lock:
            outcome.steps += [step for step in moved.steps if step not in outcome.steps]
            outcome.extrapolated += int(np.isin(moved.status_codes, beyond).sum()) if beyond else 0
            outcome.extent.add(route, given, moved)
            outcome.heights = with_heights(outcome.heights, route, given, moved)
            outcome.note(*(note for note in moved.notes if all(note.code != other.code for other in outcome.notes)))
            if outcome.audit:
                outcome.audit.add(route, given, moved, shapes, ids)

    def count(self, layer: LayerCount, features: int, points: int, refused: int = 0) -> None:
        with self._lock:
            layer["features"] += features
            layer["positions"] += points
            self.outcome.points += points
            self.outcome.refused += refused
        if self.progress:
            self.progress(self.outcome.points)


@dataclass(frozen=True, eq=False)
class Layer:
    """Positions under one declared system, as x and y in the order of GIS: east first, except in Krovak."""

    job: Job
    route: Route | None
    """None when only looking."""
    source: System | None
    target: System | None
    count: LayerCount
    converted: bool = False
    """Whether the format itself minds the order of the axes, and gon. It then hands over degrees."""

    def need_planes(self, holder: str) -> None:
        for system in (self.source, self.target) if self.route else ():
            if system and (system.geographic or system.geocentric):
                raise UsageError(
                    "{holder} cannot hold degrees, and {system} is geographic or geocentric; choose a plane system",
                    code="plane-needed",
                    holder=holder,
                    system=system,
                )

    def need_same_hand(self, holder: str) -> None:
        if len({bool(system and system.south_first) for system in (self.source, self.target)}) > 1:
            raise UsageError(
                "{holder} would be mirrored, as Krovak counts south first; use its east-north form",
                code="mirrored",
                holder=holder,
            )

    @property
    def changes_heights(self) -> bool:
        """If so, the format hands its heights to `move`, and writes those that come back."""
        return bool(self.route and self.route.changes_heights)

    @property
    def named(self) -> System | None:
        """The system that the result declares: with its heights, if they are known to be in it."""
        whole = self.route is None or self.route.names_heights
        return self.target if whole or self.target is None else replace(self.target, vertical=None)

    def note_heights_unnamed(self) -> None:
        """For a format that writes the target's name."""
        heights = next((system.vertical for system in (self.source, self.target) if system and system.vertical), None)
        if self.route and heights and not (self.route.names_heights or self.changes_heights):
            self.job.note(
                Note(
                    "the result names its plane system alone; heights are as they were ({heights})",
                    code="heights-stay",
                    heights=heights,
                )
            )

    def note_repeats(self, rows: Sequence[Mapping[str, object]], boxes: Floats) -> None:
        self.job.note(*repeating(self.count["name"], self.source, rows, boxes))

    def move(
        self,
        x: Floats,
        y: Floats,
        shapes: Shapes,
        flag: bool = False,
        features: int | None = None,
        z: Floats | None = None,
    ) -> tuple[Floats, Floats, TransformedPoints]:
        """Unless `flag` is set, a bad position fails the job. `features` is their count, if not that of `shapes`.

        `z` is NaN for a position without a height.
        """
        features = len(shapes.bounds) - 1 if features is None else features
        given, audit = Points(*self._east_and_north(x, y, shapes), z), self.job.outcome.audit
        if self.route is None:
            self.job.count(self.count, features, len(x))
            if audit:
                audit.sketch.add(given.east, given.north, shapes)
            return x, y, TransformedPoints(given.east, given.north, np.zeros(0, np.uint16), height=z)
        if (shapes.flags & vertex_flags.HAS_HEIGHT).any():
            self.route.refuse_heights("the geometry")
        moved = self.route.run(given)
        if len(moved.refused) and not flag:
            raise PointError(list(_bad_points(given, moved, self.route.source_axes, shapes)))
        self.job.record(self.route, given, moved, shapes)
        self.job.count(self.count, features, len(x), len(moved.refused))
        x, y = in_gis_order(moved.east, moved.north, self.target)
        if self.target and self.target.in_gon and not self.converted:
            x, y = x / self.target.degrees_per_unit, y / self.target.degrees_per_unit
        return x, y, moved

    def _east_and_north(self, x: Floats, y: Floats, shapes: Shapes) -> tuple[Floats, Floats]:
        if self.converted:
            return in_gis_order(x, y, self.source)
        if self.source and self.source.in_gon:
            x, y = x * self.source.degrees_per_unit, y * self.source.degrees_per_unit
        if (axes := self.job.options.axes) is None:
            return in_gis_order(x, y, self.source)
        if (axes == "north-east") != bool(self.source and self.source.south_first):
            if shapes.holes_by_winding and ((shapes.flags & vertex_flags.PART) == vertex_flags.OUTER).any():
                raise UsageError(
                    "exchanging the axes would turn a shapefile's rings into holes; export it as a GeoPackage first",
                    code="mirrored",
                )
            self.job.note(
                Note("read the positions {axes}; the result has the format's own order", code="axes-given", axes=axes)
            )
        return (y, x) if axes == "north-east" else (x, y)

    def probe(self, z: Complexes) -> Complexes:
        return transform_positions(self.route, z) if self.route else z

    def lift(self, x: Floats, y: Floats, heights: Floats, shapes: Shapes) -> Floats:
        """New heights, for a format that changes them apart from its positions."""
        assert self.route is not None
        moved = self.route.run(given := Points(*in_gis_order(x, y, self.source), heights))
        if len(moved.refused):
            raise PointError(list(_bad_points(given, moved, self.route.source_axes, shapes)))
        outcome = self.job.outcome
        outcome.heights = with_heights(outcome.heights, self.route, given, moved)
        outcome.steps += [step for step in moved.steps if step not in outcome.steps]
        outcome.note(*moved.notes)
        return heights if moved.height is None else moved.height

    def lifted(self, z: Complexes, heights: Floats) -> Floats:
        """What would become of heights at these places; NaN for those that are refused."""
        moved = (
            self.route.run(Points(*in_gis_order(z.real.copy(), z.imag.copy(), self.source), heights))
            if self.route
            else None
        )
        return heights if moved is None or moved.height is None else moved.height

    def factors(self, z: Complexes) -> Complexes:
        return scale_and_rotation(self.route, z) if self.route else np.ones(len(z), complex)


def _bad_points(given: Points, moved: TransformedPoints, axes: tuple[str, str], shapes: Shapes) -> Iterator[BadPoint]:
    """The first of each feature."""
    features, firsts = np.unique(shapes.feature_of(moved.refused), return_index=True)
    for feature, index in zip(features[: MOST_LISTED + 1].tolist(), moved.refused[firsts].tolist(), strict=False):
        status, cause = moved.status_of(index)
        typed = f"{axes[0]} {given.east[index]:.12g}, {axes[1]} {given.north[index]:.12g}"
        yield BadPoint(status, cause.at(typed), feature=shapes.name(feature))
