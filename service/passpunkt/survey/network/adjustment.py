"""Least-squares adjustment by observation equations, iterated to convergence (Jordan 1895).

Coordinates settle to 1 µm. A free network is solved with a few coordinates held, and then moved on
to its datum (an S-transformation), which keeps the normal equations sparse.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Floats, Ints, Mask
from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import quoted, quoted_list
from passpunkt.crs import area_of
from passpunkt.crs.input_errors import InputErrors
from passpunkt.survey.network.datum import Datum
from passpunkt.survey.network.equations import Equations
from passpunkt.survey.network.model import FIXED, Network, Places
from passpunkt.survey.network.reduction import Surface
from passpunkt.survey.network.usable import Usable, usable_part
from passpunkt.survey.normals import UNCHECKED, Normals, Sparse

_SETTLED = 1e-6
_ITERATIONS = 50


class Reliability(NamedTuple):
    """For each observation. The last two are NaN where nothing checks it."""

    redundancy: Floats
    test: Floats
    """Baarda's w: the residual over its own a priori standard deviation."""
    blunder_sigma: Floats
    """How well a blunder in it can be estimated. That estimate is −test times this."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The solution. Variances here are a priori; `scale` turns their roots into the stated errors."""

    given: Network
    equations: Equations
    surface: Surface
    start: Places
    places: Places
    reductions: Floats
    residuals: Floats
    """Adjusted minus observed."""
    part: Usable
    iterations: int
    datum: Datum
    design: Sparse
    normals: Normals

    @property
    def network(self) -> Network:
        """The observations that were used."""
        return self.equations.network

    @property
    def points(self) -> Complexes:
        return self.places.z

    @cached_property
    def placed(self) -> Mask:
        """The points that have a fixed or adjusted place in the plane."""
        placed = self.equations.moving | (self.network.roles == FIXED)
        placed[self.part.distant] = False
        return placed

    @cached_property
    def with_height(self) -> Mask:
        return self.equations.rising | ((self.network.height_roles == FIXED) & ~np.isnan(self.places.heights))

    @property
    def redundancy(self) -> int:
        return len(self.residuals) - len(self.datum.kept)

    @cached_property
    def squares(self) -> float:
        return float(self.residuals @ (self.network.weights @ self.residuals))

    @property
    def sigma_ratio(self) -> float:
        """A posteriori over a priori; 0 without redundancy."""
        return float(np.sqrt(self.squares / self.redundancy)) if self.redundancy else 0.0

    @property
    def scale(self) -> float:
        return self.sigma_ratio if self.network.a_posteriori else 1.0

    def _solve(self, right: Floats) -> Floats:
        full = np.zeros_like(right)
        full[self.datum.kept] = self.normals.solve(right[self.datum.kept])
        return full

    @cached_property
    def _coupled(self) -> Floats:
        return self._solve(self.datum.gauge.T) if self.datum.defect else self.datum.motions

    def covariance(self, first: Ints, second: Ints) -> Floats:
        """Of unknowns that share an observation, on the datum."""
        place = np.full(self.equations.size, -1)
        place[self.datum.kept] = np.arange(len(self.datum.kept))
        motions, coupled = self.datum.motions, self._coupled
        solved, held = (place[first] >= 0) & (place[second] >= 0), np.zeros(len(first))
        held[solved] = self.normals.cofactors(place[first[solved]], place[second[solved]])
        cross = motions[first] * coupled[second] + coupled[first] * motions[second]
        return held + ((motions[first] @ (self.datum.gauge @ coupled)) * motions[second] - cross).sum(axis=1)

    def sigmas(self, columns: Ints) -> Floats:
        """A priori. Nil for the column −1."""
        found, unknown = np.zeros(len(columns)), columns >= 0
        found[unknown] = np.sqrt(np.maximum(self.covariance(columns[unknown], columns[unknown]), 0))
        return found

    @cached_property
    def point_variances(self) -> Floats:
        """For each point: north, east, and their covariance. Nil for a fixed point."""
        north, variances = self.equations.column[self.equations.moving], np.zeros((len(self.points), 3))
        pairs = (north, north), (north + 1, north + 1), (north, north + 1)
        variances[self.equations.moving] = np.transpose([self.covariance(*pair) for pair in pairs])
        variances[:, :2] = np.maximum(variances[:, :2], 0)
        return variances

    @cached_property
    def ellipses(self) -> tuple[Floats, Floats, Floats]:
        """A priori: the two semi-axes, and the bearing of the major one in radians."""
        north, east, both = self.point_variances.T
        middle, half = (north + east) / 2, np.hypot((north - east) / 2, both)
        return (
            np.sqrt(middle + half),
            np.sqrt(np.maximum(middle - half, 0)),
            np.arctan2(2 * both, north - east) / 2 % np.pi,
        )

    @cached_property
    def reliability(self) -> Reliability:
        weights = self.network.weights
        weighted = weights @ self.design
        numbers = 1 - self.normals.quadratic(self.design, weighted)
        diagonal = weights.diagonal()
        variance = (
            diagonal * numbers if weights.nnz == len(numbers) else diagonal - self.normals.quadratic(weighted, weighted)
        )
        sigma = 1 / np.sqrt(np.where(variance > UNCHECKED * diagonal, variance, np.nan))
        return Reliability(numbers, (weights @ self.residuals) * sigma, sigma)

    def distance(self, first: str, second: str) -> tuple[float, float]:
        """The distance on the plane between two points, and its a priori standard deviation."""
        usable = {name: point for point, name in enumerate(self.network.ids) if self.placed[point]}
        if missing := [name for name in (first, second) if name not in usable]:
            raise UsageError(
                "the adjusted network has no point {missing}", code="bad-network", missing=quoted_list(missing)
            )
        line = self.points[usable[second]] - self.points[usable[first]]
        if not line:
            raise UsageError(
                "{first} and {second} are at the same place",
                code="bad-network",
                first=quoted(first),
                second=quoted(second),
            )
        change = np.zeros(len(self.points), complex)
        change[[usable[first], usable[second]]] = -line / abs(line), line / abs(line)
        gradient = self.equations.unknowns(change)
        gradient -= self.datum.gauge.T @ (self.datum.motions.T @ gradient)
        return float(abs(line)), float(np.sqrt(max(float(gradient @ self._solve(gradient)), 0)))


def _check_area(network: Network, points: Complexes, surface: Surface) -> None:
    if surface.system:
        bad = np.flatnonzero(network.observed)
        bad = bad[~area_of(surface.system).accepts(points.imag[bad], points.real[bad])]
        for fits, cause in InputErrors(surface.system, side=None).causes(points.imag[bad], points.real[bad]):
            raise DataError(
                "{names}: {cause}", code="bad-network", names=quoted_list(network.names(bad[fits])), cause=cause
            )


def adjust_network(given: Network, surface: Surface, scaled: bool = False) -> Adjustment:
    """With `scaled`, the distances have one unknown scale."""
    equations, start, part = usable_part(given, scaled)
    _check_area(equations.network, start.z, surface)
    return _iterate(given, equations, surface, part, start, start)


def adjust_again(before: Adjustment, equations: Equations) -> Adjustment:
    """The same observations with other weights or unknowns, from where the points now are."""
    return _iterate(before.given, equations, before.surface, before.part, before.start, before.places)


def _iterate(
    given: Network, equations: Equations, surface: Surface, part: Usable, start: Places, places: Places
) -> Adjustment:
    network = equations.network
    inside = places.z[network.observed]
    reach = 100 * float(np.abs(inside - inside[:1]).max(initial=0)) + 1e4
    change = np.zeros(len(places.z))
    for iteration in range(1, _ITERATIONS + 1):
        reductions = surface.reductions(network, places)
        misfits, design = equations.misfits(places, network.value + reductions), equations.design(places)
        datum = Datum.of(equations, places, design)
        design = design[:, datum.kept]
        try:
            normals = Normals(design, network.weights)
        except RuntimeError:
            break
        step = np.zeros(equations.size)
        step[datum.kept] = -normals.solve(design.T @ (network.weights @ misfits))
        residuals = misfits + design @ step[datum.kept]
        so_far = equations.unknowns(places.z - start.z, places.heights - start.heights)
        step -= datum.motions @ (datum.gauge @ (step + so_far))
        previous, places = places, equations.moved(places, step)
        sideways = np.where(equations.moving, np.abs(places.z - previous.z), 0)
        change = np.nan_to_num(
            np.hypot(sideways, np.where(equations.rising, places.heights - previous.heights, 0)), nan=np.inf
        )
        if change.max() < _SETTLED:
            solution = reductions, residuals, part, iteration, datum, design, normals
            return Adjustment(given, equations, surface, start, places, *solution)
        if change.max() > reach:
            break
    restless = np.argsort(-change, kind="stable")[:5]
    raise DataError(
        "the adjustment does not converge; most restless: {names}. Check their starting coordinates, and their "
        "observations for a blunder or a wrong name",
        code="no-convergence",
        names=quoted_list(network.names(restless[change[restless] >= change.max() / 10])),
    )
