"""The checks before and after the moves: whether a point can be meant in the source, and where it has landed.

`crs/area_of_use.py` defines the area of use and the margin.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import ON_EARTH, Box, Floats, Ints, Mask, first_causes
from passpunkt.core.notes import Note, WarningNote, advice
from passpunkt.crs import AreaOfUse, System, area_of
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.axis_mistakes import FAR_FROM_TARGET, AxisMistake, diagnose
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.step import Shortcut, Step

NOT_FINITE = Note("not a finite number", code="not-a-number")
TOO_LARGE = Note("far too large for a coordinate", code="too-large")


def _box_shortcut(box: Box) -> Shortcut:
    """Return a shortcut that lets a point in the box pass unchanged, and leaves any other to the full check."""
    least_east, least_north, greatest_east, greatest_north = astuple(box)

    def pass_if_inside(east: float, north: float) -> tuple[float, float] | None:
        if least_east <= east <= greatest_east and least_north <= north <= greatest_north:
            return east, north
        return None

    return pass_if_inside


@dataclass(frozen=True, eq=False)
class SourceCheck(Step):
    """Refuses what is no number, and what cannot be meant as a point in the source system."""

    expected_area: ExpectedArea

    @cached_property
    def _area(self) -> AreaOfUse | None:
        """The source's area of use, or None if there is no source or the check is off."""
        system = self.expected_area.system
        return area_of(system) if system and self.expected_area.is_checked else None

    @property
    def _accepted_box(self) -> Box:
        """A box whose points pass without a closer look."""
        return self._area.accepted_box if self._area else ON_EARTH

    def apply(self, batch: Batch) -> None:
        """Refuse the points that are not finite, far too large, or outside the source's area."""
        area = self._area
        if self._accepted_box.contains_all(batch.east, batch.north):
            return
        if area and len(area.indices_to_check(batch.east, batch.north)) == 0:
            return
        batch.mark(~(np.isfinite(batch.east) & np.isfinite(batch.north)), "invalid", NOT_FINITE)
        batch.drop_refused()
        is_too_large = ~ON_EARTH.contains(batch.east, batch.north)
        if area and not area.system.is_geographic and is_too_large.any():
            self._refuse_small_units(batch, np.flatnonzero(is_too_large))
            batch.drop_refused()
            is_too_large = ~ON_EARTH.contains(batch.east, batch.north)
        batch.mark(is_too_large, "outside", TOO_LARGE)
        batch.drop_refused()
        if area:
            self._check_area(batch, area)

    def _refuse_small_units(self, batch: Batch, too_large: Ints) -> None:
        """Refuse the too large numbers that a small unit explains, such as millimetres with a zone number."""
        input_errors = self.expected_area.input_errors()
        for fits, cause in input_errors.small_units(batch.east[too_large], batch.north[too_large]):
            batch.mark(too_large[fits], "outside", cause)

    def _check_area(self, batch: Batch, area: AreaOfUse) -> None:
        """Refuse the points that the area does not accept, and add a note if the target had to confirm some."""
        unchecked = area.indices_to_check(batch.east, batch.north)
        doubtful = unchecked[~area.accepts(batch.east[unchecked], batch.north[unchecked])]
        if len(doubtful) == 0:
            return
        target = self.expected_area.target
        refused = doubtful[~area.accepts(batch.east[doubtful], batch.north[doubtful], target)]
        if len(refused) < len(doubtful):
            note = WarningNote(
                "some points lie beyond the area of {system}, and would lie within it with their axes exchanged; "
                "they were taken as given, since they are at home in {target}",
                code="exchangeable",
                system=area.system,
                target=target,
            )
            batch.note(note)
        if len(refused) == 0:
            return
        input_errors = self.expected_area.input_errors()
        for fits, cause in input_errors.causes(batch.east[refused], batch.north[refused]):
            batch.mark(refused[fits], "outside", cause)

    def shortcut(self) -> Shortcut:
        return _box_shortcut(self._accepted_box)


@dataclass(frozen=True, eq=False)
class TargetCheck(Step):
    """Checks the results that lie beyond the target's margin.

    It refuses those that would be read in another zone, and those that swapped axes or a lost sign explain. The others
    pass with a note.
    """

    target: System
    expected_area: ExpectedArea
    """Where the given points should lie, in the source."""

    def apply(self, batch: Batch) -> None:
        area = area_of(self.target)
        if area.box_in_margin.contains_all(batch.east, batch.north):
            return
        unchecked = area.indices_to_check(batch.east, batch.north)
        if len(unchecked) == 0:
            return
        far = unchecked[~area.in_margin(batch.east[unchecked], batch.north[unchecked])]
        if len(far) == 0:
            return
        is_refused = self._refuse_other_zones(batch, far)
        is_refused |= self._refuse_axis_mistakes(batch, far)
        passed = far[~is_refused]
        if len(passed):
            batch.note(self._describe_far_result(batch, passed[0]))

    def _refuse_other_zones(self, batch: Batch, far: Ints) -> Mask:
        """Refuse those far results whose eastings begin with another zone's number, and return which they are."""
        is_in_other_zone = ~area_of(self.target).carries_own_zone(batch.east[far])
        cause = Note(
            "the result would carry the wrong zone number: it lies over 500 km from the central meridian of "
            "{system} (zone {zone})",
            code="wrong-zone",
            system=self.target,
            zone=self.target.zone,
        )
        batch.mark(far[is_in_other_zone], "outside", cause)
        return is_in_other_zone

    def _refuse_axis_mistakes(self, batch: Batch, far: Ints) -> Mask:
        """Refuse those far results that swapped axes or lost signs explain, and return which they are."""
        is_refused = np.zeros(len(far), bool)
        for fits, mistake in first_causes(self._diagnose(batch, far), far.shape):
            cause = Note(
                "far outside {system}, and at home there if this is mended: {slip}. If it does lie so far out, "
                "give {advice}",
                code=mistake.code,
                system=self.target,
                slip=mistake,
                advice=advice("skip_area_check"),
            )
            batch.mark(far[fits], "outside", cause)
            is_refused |= fits
        return is_refused

    def _diagnose(self, batch: Batch, far: Ints) -> Iterator[tuple[Mask, Note]]:
        """Yield the mistakes in the given numbers without which some far results would lie in the target's area."""
        source = self.expected_area.system
        if source is None:
            return
        rows = batch.indices[far]
        east, north = self.expected_area.to_system_units(batch.given.east[rows], batch.given.north[rows])

        def explains(mistake: AxisMistake) -> Mask:
            meant = mistake.undo(east, north)
            fits = area_of(source).in_margin(*meant) & area_of(self.target).covers(*source.to_greenwich(*meant))
            if mistake.only_axis is not None and fits.any():
                fits &= ~self._is_sign_confirmed(batch, source, east, north, mistake.only_axis)
            return fits

        yield from diagnose(FAR_FROM_TARGET, source, explains)

    def _is_sign_confirmed(self, batch: Batch, source: System, east: Floats, north: Floats, axis: int) -> Mask:
        """Return which far points have not lost the sign on one axis, as the points given with them show.

        Kenya keeps one southern zone on both sides of the equator. So a point is believed where others with its sign
        lie in the target's margin, and it lies no more than that margin further out. `axis` is 0 for east.
        """
        area = area_of(self.target)
        all_given = self.expected_area.to_system_units(batch.given.east, batch.given.north)
        is_in_margin = area.covers(*source.to_greenwich(*all_given), MARGIN)
        signs_in_margin = np.sign(all_given[axis][is_in_margin])
        signs = np.sign(east if axis == 0 else north)
        return np.isin(signs, signs_in_margin) & area.covers(*source.to_greenwich(east, north), 2 * MARGIN)

    def _describe_far_result(self, batch: Batch, index: int) -> Note:
        """Return the note that results lie far outside the target's area, with the position of one of them."""
        lon, lat = self.target.to_greenwich(batch.east[[index]], batch.north[[index]])
        return WarningNote(
            "results lie far outside the area of {system} ({name}), the first at longitude {lon:.1f} and "
            "latitude {lat:.1f}",
            code="far-from-target",
            system=self.target,
            name=self.target.crs.name,
            lon=float(lon[0]),
            lat=float(lat[0]),
        )

    def shortcut(self) -> Shortcut:
        return _box_shortcut(area_of(self.target).box_in_margin)
