"""Least-squares adjustment by observation equations, iterated to convergence (Jordan 1895).

Coordinates settle to 1 µm. A free network is solved with a few coordinates held, and then moved on
to its datum (an S-transformation), which keeps the normal equations sparse. Points that the
observations cannot determine are left out, with their observations, and reported.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.arrays import Floats, Ints, Mask, Plane
from passpunkt.errors import DataError, UsageError, named, quoted
from passpunkt.survey.network.datum import Datum, refuse_pieces, undetermined_points
from passpunkt.survey.network.equations import Equations
from passpunkt.survey.network.model import DIRECTION, FIXED, UNDECLARED, Network
from passpunkt.survey.network.reduction import Surface
from passpunkt.survey.network.start import starting_coordinates
from passpunkt.survey.normals import Normals, Sparse
from passpunkt.systems import area_of
from passpunkt.systems.slips import Slips

_SETTLED = 1e-6
_ITERATIONS = 50


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The solution. Variances here are a priori; `scale` turns their roots into the stated errors."""

    given: Network
    equations: Equations
    surface: Surface
    points: Plane
    reductions: Floats
    residuals: Floats
    """Adjusted minus observed."""
    left_out: dict[int, str]
    """Points, each with the cause."""
    iterations: int
    datum: Datum
    design: Sparse
    normals: Normals

    @property
    def network(self) -> Network:
        """The observations that were used."""
        return self.equations.network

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
    def point_variances(self) -> Floats:
        """For each point: north, east, and their covariance. Nil for a fixed point."""
        equations, datum = self.equations, self.datum
        place = np.full(equations.size, -1)
        place[datum.kept] = np.arange(len(datum.kept))
        motions = datum.motions
        coupled = self._solve(datum.gauge.T) if datum.defect else motions
        inner = datum.gauge @ coupled

        def covariance(first: Ints, second: Ints) -> Floats:
            solved = (place[first] >= 0) & (place[second] >= 0)
            held = np.zeros(len(first))
            held[solved] = self.normals.cofactors(place[first[solved]], place[second[solved]])
            cross = motions[first] * coupled[second] + coupled[first] * motions[second]
            return held + ((motions[first] @ inner) * motions[second] - cross).sum(axis=1)

        north = equations.column[equations.moving]
        variances = np.zeros((len(self.points), 3))
        variances[equations.moving] = np.transpose(
            [covariance(north, north), covariance(north + 1, north + 1), covariance(north, north + 1)]
        )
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
    def reliability(self) -> tuple[Floats, Floats]:
        """Redundancy numbers, and Baarda's a priori standardised residuals (NaN where nothing checks)."""
        weights = self.network.weights
        weighted = weights @ self.design
        numbers = 1 - self.normals.quadratic(self.design, weighted)
        diagonal = weights.diagonal()
        variance = (
            diagonal * numbers if weights.nnz == len(numbers) else diagonal - self.normals.quadratic(weighted, weighted)
        )
        return numbers, (weights @ self.residuals) / np.sqrt(np.where(variance > 1e-6 * diagonal, variance, np.nan))

    def distance(self, first: str, second: str) -> tuple[float, float]:
        """The distance on the plane between two points, and its a priori standard deviation."""
        usable = {name: point for point, name in enumerate(self.network.ids) if point not in self.left_out}
        if missing := [name for name in (first, second) if name not in usable]:
            raise UsageError(f"the adjusted network has no point {named(missing)}")
        line = self.points[usable[second]] - self.points[usable[first]]
        if not line:
            raise UsageError(f"{quoted(first)} and {quoted(second)} are at the same place")
        change = np.zeros(len(self.points), complex)
        change[[usable[first], usable[second]]] = -line / abs(line), line / abs(line)
        gradient = self.equations.unknowns(change)
        gradient -= self.datum.gauge.T @ (self.datum.motions.T @ gradient)
        return float(abs(line)), float(np.sqrt(max(float(gradient @ self._solve(gradient)), 0)))


def _usable(given: Network) -> tuple[Equations, Plane, dict[int, str]]:
    """Leave out, with their causes, the points that cannot be determined."""
    left_out: dict[int, str] = {}
    network, fixed = given, given.roles == FIXED

    def drop(points: Mask, cause: str) -> None:
        nonlocal network
        left_out.update({point: cause for point in np.flatnonzero(points).tolist() if point not in left_out})
        network = network.only(network.among(~points))
        # A lone direction says nothing: its set's orientation takes it all.
        sizes = np.bincount(network.group + 1)[network.group + 1]
        network = network.only((network.kind != DIRECTION) | (sizes > 1))

    if (missing := fixed & np.isnan(given.points)).any():
        raise DataError(f"fixed points have no coordinates: {named(given.names(missing))}")
    drop(given.roles == UNDECLARED, "it is declared neither fixed nor to be adjusted")
    refuse_pieces(network)
    points = starting_coordinates(network)
    drop(
        np.isnan(points) & network.observed,
        "the observations do not fix it, or fit two mirror places alike (then give it rough coordinates)",
    )
    while True:
        drop(~fixed & ~network.observed, "no usable observation reaches it")
        equations = Equations(network, network.observed & ~fixed)
        if not equations.moving.any() and (left_out or not len(network.kind)):
            causes = {
                cause: [given.ids[point] for point in left_out if left_out[point] == cause]
                for cause in left_out.values()
            }
            raise DataError(
                "no point can be determined" + "".join(f"; {named(names)}: {cause}" for cause, names in causes.items())
            )
        if not equations.moving.any():
            raise DataError("every point is fixed, so there is nothing to adjust")
        loose = undetermined_points(equations, points)
        if not loose.any():
            return equations, points, left_out
        drop(loose, "the observations leave it free to move")


def adjust_network(given: Network, surface: Surface) -> Adjustment:
    equations, points, left_out = _usable(given)
    network, start = equations.network, points
    if surface.system:
        area = area_of(surface.system)
        bad = np.flatnonzero(network.observed)
        bad = bad[~area.holds(points.imag[bad], points.real[bad])]
        for fits, cause in Slips(surface.system, side=None).causes(points.imag[bad], points.real[bad]):
            raise DataError(f"{named(network.names(bad[fits]))}: {cause}")
    reach = 100 * float(np.abs(points[network.observed] - points[network.observed][0]).max()) + 1e4
    change = np.zeros(len(points))
    for iteration in range(1, _ITERATIONS + 1):
        reductions = surface.reductions(network, points)
        misfits, design = equations.misfits(points, network.value + reductions), equations.design(points)
        datum = Datum.of(equations, points, design)
        design = design[:, datum.kept]
        try:
            normals = Normals(design, network.weights)
        except RuntimeError:
            break
        step = np.zeros(equations.size)
        step[datum.kept] = -normals.solve(design.T @ (network.weights @ misfits))
        residuals = misfits + design @ step[datum.kept]
        step -= datum.motions @ (datum.gauge @ (step + equations.unknowns(points - start)))
        previous, points = points, equations.moved(points, step)
        change = np.nan_to_num(np.abs(points - previous), nan=np.inf)
        change[~equations.moving] = 0
        if change.max() < _SETTLED:
            return Adjustment(
                given, equations, surface, points, reductions, residuals, left_out, iteration, datum, design, normals
            )
        if change.max() > reach:
            break
    restless = np.argsort(-change, kind="stable")[:5]
    raise DataError(
        "the adjustment does not converge; most restless: "
        f"{named(network.names(restless[change[restless] >= change.max() / 10]))}. "
        "Check their starting coordinates, and their observations for a blunder or a wrong name"
    )
