"""The steps that need no via: units, offsets, and exact conversions on one datum."""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Mask, all_within
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, WarningNote
from passpunkt.crs import System
from passpunkt.crs.datums import ENSEMBLE_ACCURACY
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.system import run_proj_3d
from passpunkt.numerics.series.tabulation import tabulated_conversion
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step
from passpunkt.text.vocabulary import METRES_PER_UNIT

LOWEST_HEIGHT = -12_000.0
"""Metres: below the deepest trench."""
HIGHEST_HEIGHT = 100_000.0
"""Metres: the edge of space."""
HIGHEST_GROUND = 9000.0
"""Metres. No ground lies higher, so only a smaller number may be its height."""
_LEAST_MAP_COORDINATE = 100_000.0
"""Metres. With a smaller easting or northing, a point of a map does not come out on the earth's surface."""
_OPEN_SEA = 100.0
"""Kilometres from the nearest town."""


def is_on_earth(heights: Floats) -> Mask:
    """Return which heights, in metres, something on or above the earth can have."""
    return (heights > LOWEST_HEIGHT) & (heights < HIGHEST_HEIGHT)


def greenwich_degrees(system: System, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """Return longitudes from Greenwich and latitudes, as `System.to_greenwich` does, but by the quicker tiles."""
    if not system.is_geographic:
        base = geographic_base(system)
        east, north, _ = tabulated_conversion(system, base)(east, north)
        system = base
    if not system.prime_meridian and all_within(north, -90, 90):
        return east, north
    return system.to_greenwich(east, north)


@dataclass(frozen=True, eq=False)
class OffsetStep(Step):
    """Takes off what the given numbers carry on top of their system's, or adds that to the results."""

    offset: tuple[float, float]
    is_output: bool

    @property
    def notes(self) -> list[Note]:
        east, north = self.offset
        if self.is_output:
            note = Note(
                "added {east:.12g} east and {north:.12g} north to the results",
                code="offset-added",
                east=east,
                north=north,
            )
        else:
            note = Note(
                "took {east:.12g} east and {north:.12g} north off the given numbers",
                code="offset-removed",
                east=east,
                north=north,
            )
        return [note]

    def apply(self, batch: Batch) -> None:
        sign = 1 if self.is_output else -1
        batch.east = batch.east + sign * self.offset[0]
        batch.north = batch.north + sign * self.offset[1]


@dataclass(frozen=True, eq=False)
class UnitStep(Step):
    """Converts the given numbers from their unit to their system's, or the results to the unit that was asked for."""

    unit: str
    system: System | None
    """None for a site grid, which counts in metres."""
    is_output: bool

    def __post_init__(self) -> None:
        if self.system and self.system.is_geographic:
            raise UsageError(
                "{system} counts in angles, and {unit} is a length",
                code="stray-option",
                system=self.system,
                unit=self.unit,
            )

    @property
    def notes(self) -> list[Note]:
        if self.is_output:
            return [Note("the results are in {unit}", code="unit-written", unit=self.unit)]
        return [Note("took the given numbers to be in {unit}", code="unit-taken", unit=self.unit)]

    def apply(self, batch: Batch) -> None:
        system_unit = self.system.metres_per_unit if self.system else 1
        factor = METRES_PER_UNIT[self.unit] / system_unit
        if self.is_output:
            factor = factor**-1
        batch.east = batch.east * factor
        batch.north = batch.north * factor


@dataclass(frozen=True, eq=False)
class IdentityStep(Step):
    """Stands in the record of a route whose source and target are the same."""

    system: System

    @property
    def record(self) -> StepRecord:
        return {"method": "identity", "source": self.system.code, "target": self.system.code}

    def apply(self, batch: Batch) -> None:
        return None


@dataclass(frozen=True, eq=False)
class ConversionStep(Step):
    """An exact change of projection on one datum, by tiles that are fitted to PROJ."""

    source: System
    target: System

    @property
    def record(self) -> StepRecord:
        return {"method": "proj", "source": self.source.code, "target": self.target.code}

    @property
    def refusal(self) -> Note:
        """The cause for a point that has no image."""
        return Note(
            "beyond what the projection from {source} to {target} can show",
            code="beyond-projection",
            source=self.source,
            target=self.target,
        )

    def apply(self, batch: Batch) -> None:
        convert = tabulated_conversion(self.source, self.target)
        batch.east, batch.north, all_converted = convert(batch.east, batch.north, batch.output_buffer())
        if not all_converted:
            batch.move_to((batch.east, batch.north), self.refusal)


@dataclass(frozen=True, eq=False)
class RealisationStep(Step):
    """Goes between ETRS89 and a realisation of it. Nothing moves, but the result is only as good as the ensemble."""

    source: System
    target: System
    has_ellipsoidal_heights: bool
    """Such heights belong to the datum, and so share its uncertainty."""

    @property
    def notes(self) -> list[Note]:
        datums = [system.crs.datum for system in (self.source, self.target)]
        names = [datum.name.removesuffix(" ensemble") for datum in datums if datum]
        note = Note(
            "took the datums {one} and {other} as one: realisations of ETRS89 agree to {ensemble_accuracy} m",
            code="realisation",
            one=names[0],
            other=names[1],
            ensemble_accuracy=ENSEMBLE_ACCURACY,
        )
        return [note]

    def apply(self, batch: Batch) -> None:
        batch.variance = batch.variance + ENSEMBLE_ACCURACY**2
        if self.has_ellipsoidal_heights:
            batch.height_variance = batch.height_variance + ENSEMBLE_ACCURACY**2


@dataclass(frozen=True, eq=False)
class GeocentricStep(Step):
    """Converts given X, Y and Z to degrees and an ellipsoidal height, or the results to X, Y and Z."""

    system: System
    is_output: bool
    checks_area: bool = True
    changes_heights = True

    @property
    def record(self) -> StepRecord:
        code = self.system.code
        return {"method": "geocentric", "source": code, "target": code, "inverse": not self.is_output}

    def apply(self, batch: Batch) -> None:
        assert batch.height is not None
        is_finite = np.isfinite(batch.east + batch.north + batch.height)
        may_be_on_a_map = self.checks_area and not self.is_output and _look_like_map_coordinates(batch)
        batch.east, batch.north, batch.height = run_proj_3d(
            self.system.geocentric_transformer, batch.east, batch.north, batch.height, inverse=not self.is_output
        )
        batch.mark(~is_finite, "invalid", Note("X, Y and Z must all be numbers", code="not-a-number"))
        if self.checks_area and not self.is_output:
            is_far = is_finite & ~is_on_earth(batch.height)
            batch.mark(is_far, "outside", Note("X, Y and Z lie far from the earth's surface", code="off-the-earth"))
            if may_be_on_a_map and not is_far[0] and _is_at_sea(batch.east[0], batch.north[0]):
                warning = WarningNote(
                    "X, Y and Z put the points on the equator, far from any town. If they are east, north and height, "
                    "the source is a plane system, and not {system}",
                    code="perhaps-not-geocentric",
                    system=self.system,
                )
                batch.note(warning)


def _look_like_map_coordinates(batch: Batch) -> bool:
    """Return whether all given X, Y and Z could as well be eastings, northings and heights."""
    assert batch.height is not None
    if not len(batch) or not all_within(batch.height, -HIGHEST_GROUND, HIGHEST_GROUND):
        return False
    return bool(np.minimum(batch.east, batch.north).min() > _LEAST_MAP_COORDINATE)


def _is_at_sea(lon: float, lat: float) -> bool:
    # Few jobs get here, and the others need not load the towns.
    from passpunkt.crs.gazetteer import nearest_town

    _, distance = nearest_town(lon, lat)
    return distance > _OPEN_SEA
