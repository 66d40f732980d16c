"""The first step and the last: whether a point can be meant in the source, and whether it landed where it should."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import ON_EARTH, Box, Floats, Mask, first_causes
from passpunkt.core.notes import Note, advice
from passpunkt.crs import AreaOfUse, System, area_of
from passpunkt.crs.area_of_use import MARGIN
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.input_errors import InputErrors
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.step import Shortcut, Step

NOT_FINITE = Note("not a finite number", code="not-a-number")
TOO_LARGE = Note("far too large for a coordinate", code="too-large")


def _passing(box: Box) -> Shortcut:
    west, south, east_edge, north_edge = astuple(box)
    return lambda east, north: (east, north) if west <= east <= east_edge and south <= north <= north_edge else None


@dataclass(frozen=True)
class SourceCheck(Step):
    """Refuses what is no number, and what cannot be meant in the source."""

    where: ExpectedArea

    @cached_property
    def _area(self) -> AreaOfUse | None:
        return area_of(self.where.system) if self.where.system and self.where.checked else None

    def apply(self, batch: Batch) -> None:
        area, where = self._area, self.where
        if (area.core if area else ON_EARTH).contains_all(batch.east, batch.north):
            return
        if area and not len(area.not_plainly_at_home(batch.east, batch.north)):
            return
        batch.mark(~(np.isfinite(batch.east) & np.isfinite(batch.north)), "invalid", NOT_FINITE)
        batch.drop_refused()
        batch.mark(~ON_EARTH.contains(batch.east, batch.north), "outside", TOO_LARGE)
        batch.drop_refused()
        if area is None:
            return
        rows = area.not_plainly_at_home(batch.east, batch.north)
        if not len(doubted := rows[~area.accepts(batch.east[rows], batch.north[rows])]):
            return
        bad = doubted[~area.accepts(batch.east[doubted], batch.north[doubted], where.target)]
        if len(bad) < len(doubted):
            batch.note(
                Note(
                    "some points lie beyond the area of {system}, and would lie within it with their axes exchanged; "
                    "they were taken as given, since they are at home in {target}",
                    code="exchangeable",
                    system=area.system,
                    target=where.target,
                )
            )
        slips = InputErrors(area.system, "source", where.offset, where.metres_per_unit, not where.mixed_zones)
        for fits, cause in slips.causes(batch.east[bad], batch.north[bad]) if len(bad) else ():
            batch.mark(bad[fits], "outside", cause)

    def shortcut(self) -> Shortcut:
        return _passing(self._area.core if self._area else ON_EARTH)


@dataclass(frozen=True)
class TargetCheck(Step):
    """Refuses a result that would be read in another zone, or that a slip has sent far away. Notes any other far
    one."""

    system: System
    where: ExpectedArea

    def apply(self, batch: Batch) -> None:
        area = area_of(self.system)
        if area.inner_band.contains_all(batch.east, batch.north):
            return
        rows = area.not_plainly_at_home(batch.east, batch.north)
        if not len(rows) or not len(far := rows[~area.in_margin(batch.east[rows], batch.north[rows])]):
            return
        other_zone = ~area.carries_own_zone(batch.east[far])
        cause = Note(
            "the result would carry the wrong zone number: it lies over 500 km from the central meridian of "
            "{system} (zone {zone})",
            code="wrong-zone",
            system=self.system,
            zone=self.system.zone,
        )
        batch.mark(far[other_zone], "outside", cause)
        served, rows = ~other_zone, batch.indices[far]
        given = self.where.to_system_units(*(values[rows] for values in batch.given[:2]))
        for fits, slip in first_causes(self._slips(*given, batch), far.shape):
            batch.mark(
                far[fits],
                "outside",
                Note(
                    "far outside {system}, and at home there if this is mended: {slip}. If it does lie so far out, "
                    "give {advice}",
                    advice=advice("skip_area_check"),
                    code=slip.code,
                    system=self.system,
                    slip=slip,
                ),
            )
            served &= ~fits
        if len(first := far[served][:1]):
            lon, lat = (float(values[0]) for values in self.system.to_greenwich(batch.east[first], batch.north[first]))
            batch.note(
                Note(
                    "results lie far outside the area of {system} ({name}), the first at longitude {lon:.1f} and "
                    "latitude {lat:.1f}",
                    code="far-from-target",
                    system=self.system,
                    name=self.system.crs.name,
                    lon=lon,
                    lat=lat,
                )
            )

    def _slips(self, east: Floats, north: Floats, batch: Batch) -> Iterator[tuple[Mask, Note]]:
        if (source := self.where.system) is None:
            return

        def leads_home(east: Floats, north: Floats) -> Mask:
            return area_of(source).in_margin(east, north) & area_of(self.system).covers(
                *source.to_greenwich(east, north)
            )

        (first, second), signs = source.axes, ((1, 1), (-1, 1), (1, -1), (-1, -1))
        yield (
            leads_home(north, east),
            Note("{first} and {second} seem to be swapped", code="axes-swapped", first=first, second=second),
        )
        for axis, (one, other) in enumerate(signs[1:3]):
            if (lost := leads_home(one * east, other * north)).any():
                lost &= ~self._others_lead_up_to(east, north, axis, batch)
            yield (
                lost,
                Note("the sign of {axis} seems to be lost or turned", code="sign-turned", axis=source.axes[axis]),
            )
        yield leads_home(-east, -north), Note("both signs seem to be lost or turned", code="sign-turned")
        both = np.any([leads_home(one * north, other * east) for one, other in signs[1:]], axis=0)
        yield (
            both,
            Note(
                "{first} and {second} seem to be swapped, and a sign lost",
                code="axes-swapped",
                first=first,
                second=second,
            ),
        )

    def _others_lead_up_to(self, east: Floats, north: Floats, axis: int, batch: Batch) -> Mask:
        """Return which far points have not lost the sign on one axis, as the points given with them show.

        Kenya keeps one southern zone on both sides of the equator. So a point is believed where others with its sign
        lie in the target's margin, and it lies no more than that margin further out.
        """
        source, area = self.where.system, area_of(self.system)
        assert source is not None
        everyone = self.where.to_system_units(batch.given.east, batch.given.north)
        in_margin = area.covers(*source.to_greenwich(*everyone), MARGIN)
        has_company = np.isin(np.sign((east, north)[axis]), np.sign(everyone[axis][in_margin]))
        return has_company & area.covers(*source.to_greenwich(east, north), 2 * MARGIN)

    def shortcut(self) -> Shortcut:
        return _passing(area_of(self.system).inner_band)
