"""Move a data set's positions, and keep the record of it. All formats share this, and so its rules."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from passpunkt.arrays import Floats, Plane
from passpunkt.errors import LISTED, BadPoint, DataError, PointError, UsageError, counted
from passpunkt.formats.shapes import Shapes
from passpunkt.kernels.marks import HAS_HEIGHT
from passpunkt.systems import System
from passpunkt.systems.datums import joined
from passpunkt.systems.lookup import same_system
from passpunkt.transformer.batch import Facts
from passpunkt.transformer.request import Request
from passpunkt.transformer.result import Outcome
from passpunkt.transformer.route import Route

if TYPE_CHECKING:
    from passpunkt.formats.audit import Audit

_STEP = 0.5
"""Metres over which the turn of the grid is measured."""


def step_name(step: Facts) -> str:
    name = step.get("table") or step.get("operation") or f"{step['source']} to {step['target']}"
    return f"{step['method']} {name}{' (inverse)' if step.get('inverse') else ''}"


@dataclass
class Summary:
    """What a job did."""

    format: str = ""
    suffix: str = ""
    media_type: str = ""
    """Of the result."""
    steps: list[Facts] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    points: int = 0
    refused: int = 0
    extrapolated: int = 0
    layers: dict[tuple[str, str | None], dict[str, Any]] = field(default_factory=dict)
    """By name and declared system."""
    routes: list[Route] = field(default_factory=list)

    @property
    def by(self) -> str:
        return ", ".join(map(step_name, self.steps))


@dataclass(frozen=True, eq=False)
class Moved:
    x: Floats
    y: Floats
    outcome: Outcome | None = None


@dataclass
class Mover:
    request_for: Callable[[System | None], Request]
    """Given the declared system, since pass points that come with a request need it."""
    source: System | None
    """As the caller gave it."""
    audit: "Audit | None" = None
    only_looking: bool = False
    """Leave every position where it is, to find out what a file holds."""
    progress: Callable[[int], None] | None = None
    datums: set[str] = field(default_factory=set)
    """Of all layers, where a format can tell them beforehand."""
    summary: Summary = field(default_factory=Summary)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def note(self, *notes: str) -> None:
        self.summary.notes += [note for note in dict.fromkeys(notes) if note not in self.summary.notes]

    def route(self, declared: System | None = None) -> Route:
        request = self.request_for(declared)
        if declared and request.via and request.target and self._already_there(declared, request.target):
            self.note(f"the layers in {declared} lie on the target's datum already, so via serves only the others")
            request = request.without_via
        route = request.route(declared)
        if route not in self.summary.routes:
            self.summary.routes.append(route)
        return route

    def _already_there(self, declared: System, target: System) -> bool:
        return joined(declared.datum, target.datum) and not all(joined(one, target.datum) for one in self.datums)

    def layer(self, name: str, declared: System | None) -> dict[str, Any]:
        code = declared.code if declared else None
        return self.summary.layers.setdefault(
            (name, code), {"name": name, "declared": code, "features": 0, "positions": 0}
        )

    def way(self, declared: System | None, layer: str, declarer: str = "the file") -> "Way":
        """For one layer. `declarer` is what names its system, for messages."""
        entry = self.layer(layer, declared)
        if self.only_looking:
            return Way(self, None, declared or self.source, declared or self.source, entry)
        if declared and self.source:
            if not same_system(declared, self.source):
                raise DataError(
                    f"{declarer} declares {declared} ({declared.crs.name}), but the source is {self.source}"
                )
            declared = replace(self.source, height=declared.height or self.source.height)
        if not (declared or self.source or self.request_for(None).via):
            raise UsageError(
                f"{declarer} names no coordinate system, so give the source (--from) and the target (--to)"
            )
        route = self.route(declared)
        self.note(*route.notes)
        return Way(self, route, route.source, route.target, entry)

    def record(self, route: Route, east: Floats, north: Floats, outcome: Outcome, shapes: Shapes | None) -> None:
        """Count what has run. Any thread may call this."""
        summary, ledger = self.summary, outcome.ledger
        beyond = [code for code, (status, _) in enumerate(ledger.causes) if status == "extrapolated"]
        with self.lock:
            summary.steps += [step for step in ledger.steps if step not in summary.steps]
            summary.extrapolated += int(np.isin(ledger.codes, beyond).sum()) if beyond else 0
            if self.audit:
                self.audit.add(route, east, north, outcome, shapes)

    def count(self, layer: dict[str, Any], features: int, points: int, refused: int = 0) -> None:
        with self.lock:
            layer["features"] += features
            layer["positions"] += points
            self.summary.points += points
            self.summary.refused += refused
        if self.progress:
            self.progress(self.summary.points)


@dataclass(frozen=True, eq=False)
class Way:
    """From one declared system to the target, for x and y in the order of GIS: east first, except in Krovak."""

    mover: Mover
    route: Route | None
    """None when only looking."""
    source: System | None
    target: System | None
    layer: dict[str, Any]

    @property
    def mirrors(self) -> bool:
        return _south_first(self.source) != _south_first(self.target)

    @staticmethod
    def ordered(first: Floats, second: Floats, system: System | None) -> tuple[Floats, Floats]:
        """From east and north to x and y, or back."""
        return (second, first) if _south_first(system) else (first, second)

    def need_planes(self, holder: str) -> None:
        for system in (self.source, self.target) if self.route else ():
            if system and system.geographic:
                raise UsageError(f"{holder} cannot hold degrees, and {system} is geographic; choose a plane system")

    def need_same_hand(self, holder: str) -> None:
        if self.mirrors:
            raise UsageError(f"{holder} would be mirrored, as Krovak counts south first; use its east-north form")

    def note_heights_unnamed(self) -> None:
        """For a format that writes the target's name."""
        named = next((system.height for system in (self.source, self.target) if system and system.height), None)
        if self.route and named:
            self.mover.note(f"the result names its plane system alone; heights are as they were ({named})")

    def move(self, x: Floats, y: Floats, shapes: Shapes, flag: bool = False, features: int | None = None) -> Moved:
        """Unless `flag` is set, a bad position fails the job. `features` is their count, if not that of `shapes`."""
        features = len(shapes.bounds) - 1 if features is None else features
        east, north = self.ordered(x, y, self.source)
        if self.route is None:
            self.mover.count(self.layer, features, len(x))
            if self.mover.audit:
                self.mover.audit.sketch.add(east, north, shapes)
            return Moved(x, y)
        if (shapes.marks & HAS_HEIGHT).any():
            self.route.refuse_heights("the geometry")
        outcome = self.route.run(east, north)
        if len(outcome.refused) and not flag:
            raise PointError(self._bad_points(east, north, outcome, shapes))
        self.mover.record(self.route, east, north, outcome, shapes)
        self.mover.count(self.layer, features, len(x), len(outcome.refused))
        return Moved(*self.ordered(outcome.east, outcome.north, self.target), outcome)

    def _bad_points(self, east: Floats, north: Floats, outcome: Outcome, shapes: Shapes) -> list[BadPoint]:
        """The first of each feature."""
        assert self.route is not None
        features, firsts = np.unique(shapes.feature_of(outcome.refused), return_index=True)
        axes, bad = self.route.source_axes, []
        for feature, index in zip(features[: LISTED + 1].tolist(), outcome.refused[firsts].tolist(), strict=False):
            status, cause = outcome.verdict(index)
            message = f"{axes[0]} {east[index]:.12g}, {axes[1]} {north[index]:.12g}: {cause}"
            bad.append(BadPoint(status, message, feature=shapes.name(feature)))
        return bad

    def probe(self, z: Plane) -> Plane:
        """Where points x + iy would go; NaN for those that are refused. They are not counted."""
        if self.route is None:
            return z
        outcome = self.route.run(*self.ordered(z.real.copy(), z.imag.copy(), self.source))
        new_x, new_y = self.ordered(outcome.east, outcome.north, self.target)
        return new_x + 1j * new_y

    def factors(self, z: Plane) -> Plane:
        """How the map turns (anticlockwise) and grows at points x + iy, as complex factors. Degrees count as metres."""
        if self.route is None:
            return np.ones(len(z), complex)
        # Round the point, since beside the edge of a mesh only some directions have an answer.
        steps = _STEP / (self.source.unit if self.source else 1) * np.exp(0.25j * np.pi * np.arange(8))[:, None]
        here, there = self.probe(z), self.probe((z + steps).ravel()).reshape(8, -1)
        ratios = _on_the_ground(there - here, here, self.target) / _on_the_ground(steps + 0 * z, z, self.source)
        known = np.isfinite(ratios)
        if not known.any(axis=0).all():
            lost = counted(int((~known.any(axis=0)).sum()), "point")
            raise DataError(f"the turn of the grid cannot be found at {lost} on the very edge of the transformation")
        return np.where(known, ratios, 0).sum(axis=0) / known.sum(axis=0)


def _south_first(system: System | None) -> bool:
    return bool(system and system.south_first)


def _on_the_ground(steps: Plane, at: Plane, system: System | None) -> Plane:
    """Steps in a frame that is true to angles, with east as its real axis."""
    if system and system.geographic:
        per_lon, per_lat = system.metres_per_degree(at.imag)
        return steps.real * per_lon + 1j * steps.imag * per_lat
    return steps.imag + 1j * steps.real if _south_first(system) else steps
