"""The steps of a transformation. Each takes usable points, and moves or refuses them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from passpunkt.core.arrays import Floats, Mask, all_within
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.crs import System
from passpunkt.crs.datums import ENSEMBLE_ACCURACY
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.system import run_proj_3d
from passpunkt.numerics.series import TOLERANCE
from passpunkt.numerics.series.tabulation import conversion
from passpunkt.options import RouteOptions
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.text.vocabulary import METRES
from passpunkt.vias.series import SeriesTable

HEIGHTS_ON_EARTH = (-12_000.0, 100_000.0)
"""Metres."""
Shortcut = Callable[[float, float], tuple[float, float] | None]
"""A step for one point in plain numbers. It gives None where there is anything to say about the point."""


def on_earth(heights: Floats) -> Mask:
    return (heights > HEIGHTS_ON_EARTH[0]) & (heights < HEIGHTS_ON_EARTH[1])


class Step:
    @property
    def changes_heights(self) -> bool:
        return False

    @cached_property
    def record(self) -> StepRecord | None:
        """How an answer names the step. A check moves nothing and has no name."""
        return None

    @cached_property
    def notes(self) -> list[Note]:
        """What every answer must say of it."""
        return []

    def apply(self, points: Points) -> None:
        raise NotImplementedError

    def shortcut(self) -> Shortcut | None:
        """Only an exact step can have one."""
        return None


@dataclass(frozen=True)
class ViaStep(Step):
    """One way through a table, a grid or an operation. A side without a system is a site grid."""

    entry: System | None
    exit: System | None
    inverse: bool
    accuracy: float | None
    options: RouteOptions

    def turned(self) -> Self:
        return replace(self, entry=self.exit, exit=self.entry, inverse=not self.inverse)

    def prepare(self) -> None:
        """Once it is chosen: load what it needs, and refuse if it cannot run."""


@dataclass(frozen=True)
class Offset(Step):
    """Takes off, or adds, what a file's numbers carry on top of their system's."""

    offset: tuple[float, float]
    added: bool

    @cached_property
    def notes(self) -> list[Note]:
        east, north = self.offset
        if self.added:
            return [
                Note(
                    "added {east:.12g} east and {north:.12g} north to the results",
                    code="offset-added",
                    east=east,
                    north=north,
                )
            ]
        return [
            Note(
                "took {east:.12g} east and {north:.12g} north off the given numbers",
                code="offset-removed",
                east=east,
                north=north,
            )
        ]

    def apply(self, points: Points) -> None:
        sign = 1 if self.added else -1
        points.east, points.north = points.east + sign * self.offset[0], points.north + sign * self.offset[1]


@dataclass(frozen=True)
class Unit(Step):
    """From a file's unit to its system's, or back. A site grid counts in metres."""

    unit: str
    system: System | None
    written: bool

    def __post_init__(self) -> None:
        if self.system and self.system.geographic:
            raise UsageError(
                "{system} counts in angles, and {unit} is a length",
                code="stray-option",
                system=self.system,
                unit=self.unit,
            )

    @cached_property
    def notes(self) -> list[Note]:
        if self.written:
            return [Note("the results are in {unit}", code="unit-written", unit=self.unit)]
        return [Note("took the given numbers to be in {unit}", code="unit-taken", unit=self.unit)]

    def apply(self, points: Points) -> None:
        factor = (METRES[self.unit] / (self.system.unit if self.system else 1)) ** (-1 if self.written else 1)
        points.east, points.north = points.east * factor, points.north * factor


@dataclass(frozen=True)
class Identity(Step):
    system: System

    @cached_property
    def record(self) -> StepRecord:
        return {"method": "identity", "source": self.system.code, "target": self.system.code}

    def apply(self, points: Points) -> None:
        """Source and target are the same."""


@dataclass(frozen=True)
class Conversion(Step):
    """An exact change on one datum, by tiles that are fitted to PROJ."""

    source: System
    target: System

    @cached_property
    def record(self) -> StepRecord:
        return {"method": "proj", "source": self.source.code, "target": self.target.code}

    @property
    def refusal(self) -> Note:
        return Note(
            "beyond what the projection from {source} to {target} can show",
            code="beyond-projection",
            source=self.source,
            target=self.target,
        )

    def apply(self, points: Points) -> None:
        points.east, points.north, whole = conversion(self.source, self.target)(
            points.east, points.north, points.room()
        )
        if not whole:
            points.take((points.east, points.north), self.refusal)


@dataclass(frozen=True)
class Realisation(Step):
    """Between ETRS89 and a realisation of it nothing moves, but the result is only as good as the ensemble."""

    source: System
    target: System

    of_heights: bool = False
    """Whether they are ellipsoidal ones, which share the doubt."""

    @cached_property
    def notes(self) -> list[Note]:
        names = [
            system.crs.datum.name.removesuffix(" ensemble") for system in (self.source, self.target) if system.crs.datum
        ]
        return [
            Note(
                "took the datums {one} and {other} as one: realisations of ETRS89 agree to {ensemble_accuracy} m",
                code="realisation",
                one=names[0],
                other=names[1],
                ensemble_accuracy=ENSEMBLE_ACCURACY,
            )
        ]

    def apply(self, points: Points) -> None:
        points.variance = points.variance + ENSEMBLE_ACCURACY**2
        if self.of_heights:
            points.height_variance = points.height_variance + ENSEMBLE_ACCURACY**2


@dataclass(frozen=True)
class Geocentric(Step):
    """From X, Y and Z to degrees and an ellipsoidal height, or back."""

    system: System
    written: bool
    checked: bool = True
    changes_heights = True

    @cached_property
    def record(self) -> StepRecord:
        return {
            "method": "geocentric",
            "source": self.system.code,
            "target": self.system.code,
            "inverse": not self.written,
        }

    def apply(self, points: Points) -> None:
        assert points.height is not None
        given = points.east, points.north, points.height
        points.east, points.north, points.height = run_proj_3d(self.system.cartesian, *given, inverse=not self.written)
        points.mark(~np.isfinite(sum(given)), "invalid", Note("X, Y and Z must all be numbers", code="not-a-number"))
        if self.checked and not self.written:
            far = np.isfinite(sum(given)) & ~on_earth(points.height)
            points.mark(far, "outside", Note("X, Y and Z lie far from the earth's surface", code="off-the-earth"))


def degrees_of(system: System, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """As `System.to_greenwich`, and quickly."""
    if not system.geographic:
        east, north, _ = conversion(system, system := geographic_base(system))(east, north)
    plain = not system.prime_meridian and all_within(north, -90, 90)
    return (east, north) if plain else system.to_greenwich(east, north)


@dataclass(frozen=True)
class SeriesStep(ViaStep):
    """A zone change by table; by PROJ for points beyond the table's verified range."""

    table: SeriesTable

    @cached_property
    def record(self) -> StepRecord:
        table = self.table
        return {"method": "series", "table": table.name, "sha256": table.sha256}

    def apply(self, points: Points) -> None:
        series, east, north = self.table.series, points.east, points.north
        if self.table.accuracy > TOLERANCE:
            points.variance = points.variance + self.table.accuracy**2
        points.east, points.north, any_beyond = series.evaluate(east, north, points.room())
        if any_beyond:
            beyond, moved = np.isnan(points.east), (points.east, points.north)
            exact = Conversion(self.table.source, self.table.target)
            moved[0][beyond], moved[1][beyond] = exact.source.convert(exact.target, east[beyond], north[beyond])
            points.ran({**exact.record, "for": "points beyond the table's range"})
            points.take(moved, exact.refusal)

    def shortcut(self) -> Shortcut | None:
        return self.table.series.tiles.move_point if self.table.accuracy <= TOLERANCE else None
