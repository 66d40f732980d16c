"""Say why a position of a data set was refused, and which option would serve it.

The route gives the cause, but knows neither in which order the format has read the axes nor who named the system.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from passpunkt.core.notes import Note, advice, join_notes
from passpunkt.crs import area_of
from passpunkt.pipeline.points import Points, TransformedPoints
from passpunkt.routing.route import Route

_OTHER_ORDER = {"east-north": "north-east", "north-east": "east-north"}
_NO_COORDINATES = ("zero-point", "not-a-number", "too-large")
"""The codes of causes that no other system would mend."""
_OUTLYING_DEGREES = 10.0
"""How far beyond its area of use a system may still be in use. The Canaries lie 6° beyond that of ETRS89."""


@dataclass(frozen=True, eq=False)
class RefusedBatch:
    """A batch of positions of which the route has refused some."""

    route: Route
    given: Points
    moved: TransformedPoints
    is_source_declared: bool
    """Whether the route's source is the system that the file declares."""
    is_source_implied: bool
    """Whether neither the file nor the caller has named the source, so that it was taken from the via."""
    axes_as_read: str | None
    """The order in which the format has read the axes. None if the option `axes` cannot change it."""

    def explain(self, index: int) -> Note:
        """Return the cause for which the position at an index was refused, with the options that may serve."""
        cause = self.moved.status_of(index).cause
        if cause.code == "axes-swapped" and self._fits_with_axes_swapped:
            return self._with_axes_advice(cause)
        if cause.code in _NO_COORDINATES or not self._is_outside_source[index]:
            return cause
        east, north = self.route.expected_area.to_system_units(self.given.east[[index]], self.given.north[[index]])
        causes = [cause]
        if self.is_source_declared and cause.code in ("zone-number", "millions"):
            input_errors = replace(self.route.expected_area.input_errors(), is_declared=True)
            causes = [note for fits, note in input_errors.causes(east, north) if fits.any()]
        if causes[0].code == "outside-area" and self._is_outlying(east, north):
            causes.append(
                Note("if it does lie there, give {advice}", code="outside-area", advice=advice("skip_area_check"))
            )
        if self._fits_nowhere:
            causes += self._advise_other_source()
        return join_notes(causes) if len(causes) > 1 else causes[0]

    @cached_property
    def _is_outside_source(self) -> np.ndarray:
        area = self.route.expected_area
        if not (area.system and area.is_checked):
            return np.zeros(len(self.given.east), bool)
        with np.errstate(invalid="ignore", over="ignore"):
            return ~area.accepts(self.given.east, self.given.north)

    @cached_property
    def _fits_nowhere(self) -> bool:
        """Whether no position fits the source. If some do, the fault lies with the others and not with the system."""
        return bool(self._is_outside_source.all())

    @cached_property
    def _fits_with_axes_swapped(self) -> bool:
        """Whether the option `axes` would serve: all positions are refused, and none is in the other order."""
        if self.axes_as_read is None or len(self.moved.refused) < len(self.given.east):
            return False
        swapped = self.given._replace(east=self.given.north, north=self.given.east)
        return len(self.route.run(swapped).refused) == 0

    def _with_axes_advice(self, cause: Note) -> Note:
        """Return a cause with the other order of axes as its first advice."""
        assert self.axes_as_read is not None
        mistake = cause.values.get("slip") or cause.values["cause"]
        advised = Note(
            "{mistake}, so give {advice}",
            code=mistake.code,
            mistake=mistake,
            advice=advice("axes", _OTHER_ORDER[self.axes_as_read]),
        )
        return cause.replacing(mistake, advised)

    def _is_outlying(self, east: np.ndarray, north: np.ndarray) -> bool:
        """Return whether a position in the source's units lies so near its area that it may well be meant."""
        system = self.route.expected_area.system
        assert system is not None
        return bool(area_of(system).covers(*system.to_greenwich(east, north), _OUTLYING_DEGREES).all())

    def _advise_other_source(self) -> list[Note]:
        """Return the advice to name the source, unless the caller alone has named it."""
        if self.is_source_declared:
            note = Note(
                "if the file declares the wrong system, give {override} and the right one with {source}",
                code="other-system-declared",
                override=advice("override_source"),
                source=advice("source", "SYS"),
            )
            return [note]
        if self.is_source_implied:
            note = Note(
                "the file names no system, and this one was taken from the via; give the right one with {source}",
                code="no-system",
                source=advice("source", "SYS"),
            )
            return [note]
        return []
