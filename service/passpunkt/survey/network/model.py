"""A network as the adjustment sees it: metres, and radians clockwise from north."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, quoted
from passpunkt.survey.normals import Sparse
from passpunkt.survey.records import Label

_PLAIN = ("direction", "angle", "azimuth", "distance", "east", "north", "slope", "zenith", "dh", "height")
KINDS = (*_PLAIN, "vector east", "vector north", "vector height")
DIRECTION, ANGLE, AZIMUTH, DISTANCE, EAST, NORTH, SLOPE, ZENITH, DH, HEIGHT = range(len(_PLAIN))
VECTOR_EAST, VECTOR_NORTH, VECTOR_HEIGHT = range(len(_PLAIN), len(KINDS))
ANGULAR, LENGTHS, AT_A_POINT = (DIRECTION, ANGLE, AZIMUTH, ZENITH), (DISTANCE, SLOPE), (EAST, NORTH, HEIGHT)
LEVEL = (DIRECTION, ANGLE, AZIMUTH, DISTANCE)
"""Sights that no height enters."""
IN_PLANE = (*LEVEL, EAST, NORTH, SLOPE, ZENITH, VECTOR_EAST, VECTOR_NORTH)
IN_HEIGHT = (SLOPE, ZENITH, DH, HEIGHT, VECTOR_HEIGHT)
"""What needs its points' places in the plane, and what needs their heights."""
_COLUMNS = ("number", "kind", "station", "target", "back", "group", "value", "in_gon", "lifts", "zenith")
FIXED, NEW, DATUM, UNDECLARED = "fixed", "new", "datum", "undeclared"
ARC_SECOND = np.pi / 648_000
PLUMB = 1e-3
"""Metres. A shorter horizontal distance gives no direction."""


def wrapped(angle: Floats) -> Floats:
    """Into the half turns either side of zero."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True, eq=False)
class Places:
    """Where the points are taken to be. NaN for what is not known."""

    z: Complexes
    heights: Floats
    stretch: float = 0.0
    """The share by which distances are measured too long."""


@dataclass(frozen=True, eq=False)
class Network:
    """Points, and observations in input order. An observed coordinate has its point as station and target."""

    ids: list[str]
    points: Complexes
    """NaN where no coordinates are given."""
    roles: np.ndarray
    heights: Floats
    height_roles: np.ndarray
    number: Ints
    """Each observation's place in the input, from 0; −1 for one that was made up to hold a distant target."""
    kind: Ints
    station: Ints
    target: Ints
    back: Ints
    """The target that an angle starts from; elsewhere the station."""
    group: Ints
    """The set of a direction, which has one orientation; elsewhere −1."""
    value: Floats
    in_gon: Mask
    lifts: Floats
    """Rows of the instrument's height and the target's, above their points."""
    zenith: Floats
    """For a distance whose value is still a slope, its zenith angle; elsewhere NaN."""
    covariance: Sparse
    sense: int = 1
    """−1 where the input counts angles anticlockwise."""
    a_posteriori: bool = True
    confidence: float = 0.95
    description: str = ""
    levels_slopes: bool = False
    """Whether a slope distance between points without heights is made horizontal by its zenith angle."""
    gamas_limit: float | None = None
    """Metres. GNU Gama drops an observation that misses its starting coordinates by more (tol-abs); we only say so."""
    notes: tuple[Note, ...] = ()

    def of_kind(self, *kinds: int) -> Mask:
        return np.isin(self.kind, kinds)

    @cached_property
    def angular(self) -> Mask:
        return self.of_kind(*ANGULAR)

    @cached_property
    def sigma(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @cached_property
    def weights(self) -> Sparse:
        """The inverse of the covariance, block by block."""
        _, block = sparse.csgraph.connected_components(self.covariance, directed=False)
        sizes = np.bincount(block)
        alone = np.flatnonzero(sizes[block] == 1)
        rows, columns, values = [alone], [alone], [1 / self.sigma[alone] ** 2]
        order = np.argsort(block, kind="stable")
        for end, size in zip(np.cumsum(sizes)[sizes > 1], sizes[sizes > 1], strict=True):
            members = order[end - size : end]
            rows.append(np.repeat(members, size))
            columns.append(np.tile(members, size))
            values.append(np.linalg.inv(self.covariance[members][:, members].toarray()).ravel())
        return sparse.csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), self.covariance.shape
        )

    def only(self, keep: Mask | Ints) -> "Network":
        """With some of the observations, and all the points."""
        rows = np.arange(len(self.kind))[keep]
        return replace(
            self, covariance=self.covariance[rows][:, rows], **{name: getattr(self, name)[rows] for name in _COLUMNS}
        )

    def with_more(self, covariance: Sparse, **columns: np.ndarray) -> "Network":
        """With further observations. They need a number, kind, station, target, group and value."""
        count = len(columns["kind"])
        plain = {"back": columns["station"], "in_gon": np.zeros(count, bool), "lifts": np.zeros((count, 2))}
        more = plain | {"zenith": np.full(count, np.nan)} | columns
        joined: dict[str, Any] = {name: np.concatenate([getattr(self, name), more[name]]) for name in _COLUMNS}
        return replace(self, covariance=sparse.csr_array(sparse.block_diag([self.covariance, covariance])), **joined)

    def among(self, points: Mask) -> Mask:
        """The observations that involve these points only."""
        return points[self.station] & points[self.target] & points[self.back]

    def reached_by(self, rows: Mask) -> Mask:
        ends = np.concatenate([self.station[rows], self.target[rows], self.back[rows]])
        return np.bincount(ends, minlength=len(self.ids)) > 0

    @cached_property
    def observed(self) -> Mask:
        """The points whose place in the plane takes part in an observation."""
        return self.reached_by(self.of_kind(*IN_PLANE))

    @cached_property
    def levelled(self) -> Mask:
        """Those whose height does."""
        return self.reached_by(self.of_kind(*IN_HEIGHT))

    @cached_property
    def measured_kind(self) -> Ints:
        """A slope distance that is to be made horizontal still counts as one here."""
        return np.where(np.isnan(self.zenith), self.kind, SLOPE)

    def names(self, points: Mask | Ints) -> list[str]:
        return [self.ids[point] for point in np.arange(len(self.ids))[points]]

    def label(self, row: int) -> Label:
        label: Label = {
            "index": int(self.number[row]),
            "kind": KINDS[self.measured_kind[row]],
            "from": self.ids[self.station[row]],
            "to": self.ids[self.target[row]],
        }
        return label | {"back": self.ids[self.back[row]]} if self.kind[row] == ANGLE else label


@dataclass
class NetworkBuilder:
    """Collects what a reader finds."""

    index: dict[str, int] = field(default_factory=dict)
    points: list[complex] = field(default_factory=list)
    roles: list[str] = field(default_factory=list)
    heights: list[float] = field(default_factory=list)
    height_roles: list[str] = field(default_factory=list)
    rows: list[tuple[int, int, int, int, int, float, bool, tuple[float, float]]] = field(default_factory=list)
    entries: list[tuple[int, int, float]] = field(default_factory=list)

    def point(
        self,
        name: str,
        position: complex | None = None,
        role: str | None = None,
        height: float | None = None,
        height_role: str | None = None,
    ) -> int:
        """Later word on a point adds to the earlier; a fixed point stays fixed."""
        if name not in self.index:
            self.index[name] = len(self.points)
            self.points.append(complex(np.nan, np.nan))
            self.heights.append(np.nan)
            self.roles.append(UNDECLARED)
            self.height_roles.append(UNDECLARED)
        point = self.index[name]
        said: list[tuple[Any, list[str], Any, str | None]] = [(self.points, self.roles, position, role)]
        for values, roles, value, own in [*said, (self.heights, self.height_roles, height, height_role)]:
            if value is not None:
                if FIXED in (own, roles[point]) and abs(values[point] - value) > 0:
                    raise DataError(
                        "the fixed point {name} is given twice, at different places",
                        code="bad-network",
                        name=quoted(name),
                    )
                values[point] = value
            if own and roles[point] != FIXED:
                roles[point] = own
        return point

    def observe(
        self,
        kind: int,
        station: str,
        target: str,
        value: float,
        back: str | None = None,
        group: int = -1,
        in_gon: bool = False,
        lifts: tuple[float, float] = (0.0, 0.0),
    ) -> int:
        ends = [station, target, *([back] if back is not None else [])]
        if kind not in AT_A_POINT and len(set(ends)) < len(ends):
            raise DataError(
                "the {kinds} at {station} names one point twice",
                code="bad-network",
                kinds=KINDS[kind],
                station=quoted(station),
            )
        if kind in LENGTHS and value <= 0:
            raise DataError(
                "the distance from {station} to {target} is not positive",
                code="bad-network",
                station=quoted(station),
                target=quoted(target),
            )
        if kind == ZENITH and not 0 <= value <= 2 * np.pi:
            raise DataError(
                "the zenith angle from {station} to {target} is not within one circle",
                code="bad-network",
                station=quoted(station),
                target=quoted(target),
            )
        first, second = self.point(station), self.point(target)
        self.rows.append(
            (kind, first, second, first if back is None else self.point(back), group, value, in_gon, lifts)
        )
        return len(self.rows) - 1

    def weigh(self, rows: list[int], covariance: Floats) -> None:
        """Give observations their covariance, in square metres and radians."""
        if not (np.diag(covariance) > 1e-30).all() or not (np.abs(covariance) < 1e20).all():
            raise DataError("a standard deviation must be a positive number", code="bad-network")
        if len(rows) > 1:
            scale = np.sqrt(np.diag(covariance))
            if np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] < 1e-12:
                raise DataError("the covariance matrix is not positive definite", code="bad-network")
        self.entries += [(rows[i], rows[j], covariance[i, j]) for i, j in zip(*np.nonzero(covariance), strict=True)]

    def weigh_one(self, row: int, sigma: float, unit: float = 1.0) -> None:
        """The variance keeps the sign of `sigma`, so that a negative one is refused."""
        self.weigh([row], np.array([[sigma * abs(sigma) * unit**2]]))

    def build(self, **settings: Any) -> Network:
        if not self.rows:
            raise DataError("the network has no observations", code="bad-network")
        count, (first, second, values) = len(self.rows), zip(*self.entries, strict=True)
        columns = [np.arange(count), *map(np.array, zip(*self.rows, strict=True)), np.full(count, np.nan)]
        by_name: dict[str, Any] = dict(zip(_COLUMNS, columns, strict=True))
        return Network(
            list(self.index),
            np.array(self.points),
            np.array(self.roles, object),
            np.array(self.heights),
            np.array(self.height_roles, object),
            covariance=sparse.csr_array((values, (first, second)), (count, count)),
            **by_name | settings,
        )
