"""A network as the adjustment sees it: metres, and radians clockwise from north."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from passpunkt.arrays import Floats, Ints, Mask, Plane
from passpunkt.errors import DataError, quoted
from passpunkt.survey.normals import Sparse

KINDS = ("direction", "angle", "azimuth", "distance", "east", "north")
DIRECTION, ANGLE, AZIMUTH, DISTANCE, EAST, NORTH = range(6)
FIXED, NEW, DATUM, UNDECLARED = "fixed", "new", "datum", "undeclared"
ARC_SECOND = np.pi / 648_000


def wrapped(angle: Floats) -> Floats:
    """Into the half turns either side of zero."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


@dataclass(frozen=True, eq=False)
class Network:
    """Points, and observations in input order. An observed coordinate has its point as station and target."""

    ids: list[str]
    points: Plane
    """NaN where no coordinates are given."""
    roles: np.ndarray
    number: Ints
    """Each observation's place in the input, from 0."""
    kind: Ints
    station: Ints
    target: Ints
    back: Ints
    """The target that an angle starts from; elsewhere the station."""
    group: Ints
    """The set of a direction, which has one orientation; elsewhere −1."""
    value: Floats
    covariance: Sparse
    sense: int = 1
    """−1 where the input counts angles anticlockwise."""
    a_posteriori: bool = True
    confidence: float = 0.95
    description: str = ""

    @property
    def angular(self) -> Mask:
        return self.kind <= AZIMUTH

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
        names = ("number", "kind", "station", "target", "back", "group", "value")
        return replace(
            self, covariance=self.covariance[rows][:, rows], **{name: getattr(self, name)[rows] for name in names}
        )

    def among(self, points: Mask) -> Mask:
        """The observations that involve these points only."""
        return points[self.station] & points[self.target] & points[self.back]

    @property
    def observed(self) -> Mask:
        """The points that take part in an observation."""
        return np.bincount(np.concatenate([self.station, self.target, self.back]), minlength=len(self.ids)) > 0

    def names(self, points: Mask | Ints) -> list[str]:
        return [self.ids[point] for point in np.arange(len(self.ids))[points]]

    def label(self, row: int) -> dict[str, str | int]:
        """How results name an observation."""
        ends = {"from": self.ids[self.station[row]], "to": self.ids[self.target[row]]}
        back = {"back": self.ids[self.back[row]]} if self.kind[row] == ANGLE else {}
        return {"index": int(self.number[row]), "kind": KINDS[self.kind[row]], **ends, **back}


@dataclass
class NetworkBuilder:
    """Collects what a reader finds."""

    index: dict[str, int] = field(default_factory=dict)
    points: list[complex] = field(default_factory=list)
    roles: list[str] = field(default_factory=list)
    rows: list[tuple[int, int, int, int, int, float]] = field(default_factory=list)
    entries: list[tuple[int, int, float]] = field(default_factory=list)

    def point(self, name: str, position: complex | None = None, role: str | None = None) -> int:
        """Later word on a point adds to the earlier; a fixed point stays fixed."""
        if name not in self.index:
            self.index[name] = len(self.points)
            self.points.append(complex(np.nan, np.nan))
            self.roles.append(UNDECLARED)
        point = self.index[name]
        if position is not None:
            if FIXED in (role, self.roles[point]) and abs(self.points[point] - position) > 0:
                raise DataError(f"the fixed point {quoted(name)} is given twice, at different places")
            self.points[point] = position
        if role and self.roles[point] != FIXED:
            self.roles[point] = role
        return point

    def observe(
        self, kind: int, station: str, target: str, value: float, back: str | None = None, group: int = -1
    ) -> int:
        ends = [station, target, *([back] if back is not None else [])]
        if kind <= DISTANCE and len(set(ends)) < len(ends):
            raise DataError(f"the {KINDS[kind]} at {quoted(station)} names one point twice")
        if kind == DISTANCE and value <= 0:
            raise DataError(f"the distance from {quoted(station)} to {quoted(target)} is not positive")
        first, second = self.point(station), self.point(target)
        self.rows.append((kind, first, second, first if back is None else self.point(back), group, value))
        return len(self.rows) - 1

    def weigh(self, rows: list[int], covariance: Floats) -> None:
        """Give observations their covariance, in square metres and radians."""
        if not (np.diag(covariance) > 1e-30).all() or not (np.abs(covariance) < 1e20).all():
            raise DataError("a standard deviation must be a positive number")
        if len(rows) > 1:
            scale = np.sqrt(np.diag(covariance))
            if np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] < 1e-12:
                raise DataError("the covariance matrix is not positive definite")
        self.entries += [(rows[i], rows[j], covariance[i, j]) for i, j in zip(*np.nonzero(covariance), strict=True)]

    def weigh_one(self, row: int, sigma: float, unit: float = 1.0) -> None:
        """The variance keeps the sign of `sigma`, so that a negative one is refused."""
        self.weigh([row], np.array([[sigma * abs(sigma) * unit**2]]))

    def build(self, **settings: object) -> Network:
        if not self.rows:
            raise DataError("the network has no observations")
        points, roles = np.array(self.points), np.array(self.roles, object)
        kind, station, target, back, group = np.array([row[:5] for row in self.rows]).T
        first, second, values = zip(*self.entries, strict=True)
        covariance = sparse.csr_array((values, (first, second)), (len(kind), len(kind)))
        value = np.array([row[5] for row in self.rows])
        network = Network(
            list(self.index), points, roles, np.arange(len(kind)), kind, station, target, back, group, value, covariance
        )
        return replace(network, **settings)  # type: ignore[arg-type]
