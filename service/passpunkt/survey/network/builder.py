"""Collect the points and observations that a reader finds, check each, and make a network of them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted
from passpunkt.survey.network import model
from passpunkt.survey.network.model import FIXED, NEW, NO_SET, UNDECLARED, Network

_LEAST_VARIANCE = 1e-30
_LARGEST_VARIANCE = 1e20
_LEAST_EIGENVALUE = 1e-12
"""A matrix of correlations with a smaller eigenvalue is singular but for rounding."""


@dataclass(slots=True)
class RawPoint:
    """A point as far as the input has described it. NaN is not given."""

    position: complex = complex(np.nan, np.nan)
    role: str = UNDECLARED
    height: float = np.nan
    height_role: str = UNDECLARED


@dataclass(slots=True)
class RawObservation:
    """One observation. Its members mean what those of a `Network` do."""

    kind: int
    station: int
    target: int
    backsight: int
    direction_set: int
    value: float
    is_in_gon: bool
    setup_heights: tuple[float, float]


class NetworkBuilder:
    """A network while it is being read. Each observation must be given its sigma or covariance before `build`."""

    def __init__(self) -> None:
        self.point_of_id: dict[str, int] = {}
        self.points: list[RawPoint] = []
        self.observations: list[RawObservation] = []
        self._covariance_entries: list[tuple[int, int, float]] = []

    def add_point(
        self,
        name: str,
        position: complex | None = None,
        role: str | None = None,
        height: float | None = None,
        height_role: str | None = None,
    ) -> None:
        """Add a point, or add to what the input has said of it before. What is fixed stays fixed."""
        point = self.points[self._find_or_add(name)]
        if position is not None:
            if FIXED in (role, point.role):
                _refuse_second_place(name, point.position, position)
            point.position = position
        if role and point.role != FIXED:
            point.role = role
        if height is not None:
            if FIXED in (height_role, point.height_role):
                _refuse_second_place(name, point.height, height)
            point.height = height
        if height_role and point.height_role != FIXED:
            point.height_role = height_role

    def add_new_point_if_unlisted(self, name: str) -> None:
        """Add a point that is to be adjusted in position and height, unless there is one of that name."""
        if name not in self.point_of_id:
            self.add_point(name, role=NEW, height_role=NEW)

    def _find_or_add(self, name: str) -> int:
        """Return the index of a point. One that is not known yet is added without a role."""
        if name not in self.point_of_id:
            self.point_of_id[name] = len(self.points)
            self.points.append(RawPoint())
        return self.point_of_id[name]

    def add_observation(
        self,
        kind: int,
        station: str,
        target: str,
        value: float,
        *,
        backsight: str | None = None,
        direction_set: int = NO_SET,
        is_in_gon: bool = False,
        setup_heights: tuple[float, float] = (0.0, 0.0),
    ) -> int:
        """Add an observation in metres or radians, and return its row."""
        _check_observation(kind, station, target, backsight, value)
        observation = RawObservation(
            kind,
            self._find_or_add(station),
            self._find_or_add(target),
            self._find_or_add(station if backsight is None else backsight),
            direction_set,
            value,
            is_in_gon,
            setup_heights,
        )
        self.observations.append(observation)
        return len(self.observations) - 1

    def set_covariance(self, rows: list[int], covariance: Floats) -> None:
        """Give observations their covariance, in square metres and radians."""
        if not (np.diag(covariance) > _LEAST_VARIANCE).all() or not (np.abs(covariance) < _LARGEST_VARIANCE).all():
            raise DataError("a standard deviation must be a positive number", code="bad-network")
        if len(rows) > 1:
            sigmas = np.sqrt(np.diag(covariance))
            if np.linalg.eigvalsh(covariance / np.outer(sigmas, sigmas))[0] < _LEAST_EIGENVALUE:
                raise DataError("the covariance matrix is not positive definite", code="bad-network")
        for i, j in zip(*np.nonzero(covariance), strict=True):
            self._covariance_entries.append((rows[i], rows[j], covariance[i, j]))

    def set_sigma(self, row: int, sigma: float, unit: float = 1.0) -> None:
        """Give an uncorrelated observation its standard deviation. `unit` is the metres or radians in one of sigma."""
        # The variance keeps the sign of sigma, so that a negative one is refused.
        self.set_covariance([row], np.array([[sigma * abs(sigma) * unit**2]]))

    def build(self) -> Network:
        """Return the network, with the default settings."""
        if not self.observations:
            raise DataError("the network has no observations", code="bad-network")

        def column(name: str) -> np.ndarray:
            return np.array([getattr(observation, name) for observation in self.observations])

        count = len(self.observations)
        rows, columns, covariances = zip(*self._covariance_entries, strict=True)
        return Network(
            ids=list(self.point_of_id),
            positions=np.array([point.position for point in self.points]),
            roles=np.array([point.role for point in self.points], object),
            heights=np.array([point.height for point in self.points]),
            height_roles=np.array([point.height_role for point in self.points], object),
            input_index=np.arange(count),
            kind=column("kind"),
            station=column("station"),
            target=column("target"),
            backsight=column("backsight"),
            direction_set=column("direction_set"),
            value=column("value"),
            is_in_gon=column("is_in_gon"),
            setup_heights=column("setup_heights"),
            slope_zenith=np.full(count, np.nan),
            covariance=sparse.csr_array((covariances, (rows, columns)), (count, count)),
        )


def _refuse_second_place(name: str, earlier: complex, later: complex) -> None:
    """Refuse a position or height of a fixed point that differs from an earlier one. NaN differs from nothing."""
    if abs(earlier - later) > 0:
        raise DataError(
            "the fixed point {name} is given twice, at different places", code="bad-network", name=quoted(name)
        )


def _check_observation(kind: int, station: str, target: str, backsight: str | None, value: float) -> None:
    """Refuse an observation that no instrument can have made."""
    if kind not in model.COORDINATES and (station == target or backsight in (station, target)):
        raise DataError(
            "the {kinds} at {station} names one point twice",
            code="bad-network",
            kinds=model.KIND_NAMES[kind],
            station=quoted(station),
        )
    if kind in model.LENGTHS and value <= 0:
        raise DataError(
            "the distance from {station} to {target} is not positive",
            code="bad-network",
            station=quoted(station),
            target=quoted(target),
        )
    if kind == model.ZENITH_ANGLE and not 0 <= value <= 2 * np.pi:
        raise DataError(
            "the zenith angle from {station} to {target} is not within one circle",
            code="bad-network",
            station=quoted(station),
            target=quoted(target),
        )
