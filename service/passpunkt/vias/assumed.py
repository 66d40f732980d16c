"""The two vias that are the caller's word: `none` takes two datums as equal, and `towgs84` trusts their definitions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, WarningNote
from passpunkt.crs import System
from passpunkt.crs.datums import is_towgs84_target, without_ellipsoid
from passpunkt.crs.known_grids import GridFiles
from passpunkt.crs.proj_strings import TO_DEGREES, TO_RADIANS, geocentric_step, pipeline_of
from passpunkt.crs.system import run_proj_3d
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.leg import HeightRole, Leg, StepContext, nothing_to_invert
from passpunkt.pipeline.link import Link
from passpunkt.pipeline.points import StepRecord
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import Via, ViaDescription, ViaKind


def _beyond_projection(target: System) -> Note:
    return Note("beyond what {target} can show", code="beyond-projection", target=target)


@dataclass(frozen=True)
class EqualDatums(Via):
    """`via=none`: longitudes and latitudes are kept."""

    name: str = "none"
    source = None
    target = None

    def describe(self) -> ViaDescription:
        return ViaDescription("operation")

    def legs_between(self, source: System | None, target: System | None, inverse: bool) -> list[Leg]:
        if inverse:
            raise nothing_to_invert()
        if source is None or target is None:
            return []
        step = EqualDatumsStep(source, target)
        return [Leg(source, target, None, lambda leg, context: step, height_role=HeightRole.LEAVES_HEIGHTS_VALID)]


@dataclass(frozen=True)
class EqualDatumsStep(Step):
    """Converts between two systems as if they lay on one datum."""

    source: System
    target: System

    @property
    def record(self) -> StepRecord:
        return {"method": "none", "source": self.source.code, "target": self.target.code}

    @property
    def notes(self) -> list[Note]:
        note = WarningNote(
            "took the datums of {source} and {target} as equal, as asked; the accuracy is unknown",
            code="datums-equal",
            source=self.source,
            target=self.target,
        )
        return [note]

    def apply(self, batch: Batch) -> None:
        batch.variance = batch.height_variance = np.nan
        batch.move_to(self.source.convert(self.target, batch.east, batch.north), _beyond_projection(self.target))


def _reaches_wgs84(system: System) -> bool:
    return system.to_wgs84 is not None or is_towgs84_target(system.datum)


@dataclass(frozen=True)
class ToWgs84(Via):
    """`via=towgs84`: through WGS 84, by the seven parameters in the systems' own definitions."""

    name: str = "towgs84"
    source = None
    target = None

    def describe(self) -> ViaDescription:
        return ViaDescription("operation", "the seven parameters in the systems' own definitions")

    def legs_between(self, source: System | None, target: System | None, inverse: bool) -> list[Leg]:
        if inverse:
            raise nothing_to_invert()
        if source is None or target is None:
            return []
        for system in (source, target):
            if not _reaches_wgs84(system):
                raise UsageError(
                    "via towgs84 needs TOWGS84 parameters in the definition of {system}, which has none",
                    code="unusable-via",
                    system=system,
                )
        if source.to_wgs84 is None and target.to_wgs84 is None:
            raise UsageError(
                "via towgs84 needs TOWGS84 parameters, and neither system's definition has any", code="unusable-via"
            )

        def make_step(leg: Leg, context: StepContext) -> Step:
            return ToWgs84Step(source, target, context.has_ellipsoidal_heights)

        return [Leg(source, target, None, make_step, height_role=HeightRole.TRANSFORMS_ELLIPSOIDAL)]


@dataclass(frozen=True)
class ToWgs84Step(Step):
    """Moves points to WGS 84 and on to the target's datum. Where no ellipsoidal height is known, zero is taken."""

    source: System
    target: System
    moves_heights: bool
    """Whether the points' heights are ellipsoidal ones, which change with the datum."""

    @property
    def changes_heights(self) -> bool:
        return self.moves_heights

    @property
    def record(self) -> StepRecord:
        return {
            "method": "towgs84",
            "source": self.source.code,
            "target": self.target.code,
            "source_towgs84": self.source.to_wgs84,
            "target_towgs84": self.target.to_wgs84,
        }

    @cached_property
    def _proj(self) -> pyproj.Transformer:
        pipeline = pipeline_of(
            TO_RADIANS,
            geocentric_step(self.source),
            _helmert_step(self.source),
            f"+inv {_helmert_step(self.target)}",
            f"+inv {geocentric_step(self.target)}",
            TO_DEGREES,
        )
        return pyproj.Transformer.from_pipeline(pipeline)

    def apply(self, batch: Batch) -> None:
        heights = batch.height if self.moves_heights else batch.ellipsoidal_height
        if heights is None:
            heights = np.zeros(len(batch))
        lon, lat, heights = run_proj_3d(self._proj, *self.source.to_greenwich(batch.east, batch.north), heights)
        if self.moves_heights:
            batch.height = heights
            batch.height_variance = np.nan
        batch.variance = np.nan
        batch.ellipsoidal_height = None
        batch.move_to(self.target.from_greenwich(lon, lat), _beyond_projection(self.target))


def _helmert_step(system: System) -> str:
    """Return PROJ's step from a system's geocentric coordinates to those of WGS 84."""
    x, y, z, rx, ry, rz, scale = system.to_wgs84 or [0] * 7
    return f"+proj=helmert +x={x} +y={y} +z={z} +rx={rx} +ry={ry} +rz={rz} +s={scale} +convention=position_vector"


class AssumedKind(ViaKind):
    """The words `none` and `towgs84`."""

    def open_name(self, name: str, files: GridFiles) -> Via | None:
        vias: list[Via] = [EqualDatums(), ToWgs84()]
        return next((via for via in vias if via.name == name.lower()), None)

    def links(self, source: System, target: System) -> Sequence[Link]:
        """Return `towgs84` where the definitions allow it. `none` is never offered, since it may be far off."""
        if not ((source.to_wgs84 or target.to_wgs84) and _reaches_wgs84(source) and _reaches_wgs84(target)):
            return []
        name = ToWgs84().name
        datums = without_ellipsoid(source.datum), without_ellipsoid(target.datum)
        return [Link(name, name, accuracy=None, fingerprint=frozenset([name]), datums=datums)]
