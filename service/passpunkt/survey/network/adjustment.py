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
from passpunkt.crs import System, area_of
from passpunkt.crs.input_errors import InputErrors
from passpunkt.survey.network.datum import Datum, find_datum
from passpunkt.survey.network.equations import NO_COLUMN, ObservationEquations
from passpunkt.survey.network.model import FIXED, Estimate, Network
from passpunkt.survey.network.reduction import ReferenceSurface
from passpunkt.survey.network.usable import UsablePart, find_usable_part
from passpunkt.survey.normal_equations import LEAST_REDUNDANCY_NUMBER, NormalEquations, SparseMatrix

_CONVERGED = 1e-6
"""The iteration ends when no point moves by this many metres."""
_MAX_ITERATIONS = 50
_MAX_POINTS_BLAMED = 5


class Reliability(NamedTuple):
    """Baarda's figures for each observation. All but the redundancy number are NaN where nothing checks it."""

    redundancy_numbers: Floats
    """The share of a blunder that shows in the observation's own residual."""
    w: Floats
    """Baarda's w: the residual over its own a priori standard deviation."""
    blunder_sigmas: Floats
    """The standard deviations of the `blunders`."""
    blunders: Floats
    """By how much each observation is too large if it alone is wrong, in metres or radians."""

    @property
    def checked_count(self) -> int:
        """How many observations can be tested."""
        return int(np.isfinite(self.w).sum())


class PointCovariances(NamedTuple):
    """The a priori variances of each point's north and east, and their covariance. They are 0 for a fixed point."""

    north: Floats
    east: Floats
    north_east: Floats


class ErrorEllipses(NamedTuple):
    """The a priori semi-axes for each point, and the bearing of the major one in radians."""

    major: Floats
    minor: Floats
    bearing: Floats


@dataclass(frozen=True, eq=False)
class Adjustment:
    """An adjusted network. Variances here are a priori; `error_factor` turns their roots into the stated errors."""

    usable: UsablePart
    equations: ObservationEquations
    surface: ReferenceSurface
    estimate: Estimate
    """The adjusted coordinates."""
    reductions: Floats
    """What was added to each observation to bring it to the marks and the plane."""
    residuals: Floats
    """Adjusted minus observed."""
    iterations: int
    datum: Datum
    design: SparseMatrix
    """The design matrix of the last iteration, with only the datum's `solved_columns`."""
    normals: NormalEquations

    @property
    def network(self) -> Network:
        """The network of the observations that were used."""
        return self.equations.network

    @property
    def positions(self) -> Complexes:
        return self.estimate.positions

    @cached_property
    def has_position(self) -> Mask:
        """Which points have a fixed or adjusted position."""
        has_position = self.equations.has_unknown_position | (self.network.roles == FIXED)
        has_position[self.usable.distant_targets] = False
        return has_position

    @cached_property
    def has_height(self) -> Mask:
        """Which points have a fixed or adjusted height."""
        is_benchmark = (self.network.height_roles == FIXED) & ~np.isnan(self.estimate.heights)
        return self.equations.has_unknown_height | is_benchmark

    @property
    def redundancy(self) -> int:
        return len(self.residuals) - len(self.datum.solved_columns)

    @cached_property
    def weighted_squares(self) -> float:
        """The weighted sum of the squared residuals, vᵀPv."""
        return float(self.residuals @ (self.network.weights @ self.residuals))

    @property
    def sigma_ratio(self) -> float:
        """The standard deviation of unit weight, a posteriori over a priori; 0 without redundancy."""
        return float(np.sqrt(self.weighted_squares / self.redundancy)) if self.redundancy else 0.0

    @property
    def error_factor(self) -> float:
        """What turns an a priori standard deviation into the stated one."""
        return self.sigma_ratio if self.network.states_a_posteriori else 1.0

    def _solve(self, right_side: Floats) -> Floats:
        """Solve the normal equations for a right-hand side over all unknowns. The held ones come out as 0."""
        solution = np.zeros_like(right_side)
        solution[self.datum.solved_columns] = self.normals.solve(right_side[self.datum.solved_columns])
        return solution

    @cached_property
    def _motion_covariances(self) -> Floats:
        """The covariance of each unknown (rows) with the amount of each free motion (columns), before the datum."""
        if not self.datum.defect:
            return np.empty((self.equations.unknown_count, 0))
        return self._solve(self.datum.projection.T)

    def _covariances(self, first: Ints, second: Ints) -> Floats:
        """Return the covariances on the datum for pairs of columns. Each pair must share an observation."""
        solved_index = np.full(self.equations.unknown_count, NO_COLUMN)
        solved_index[self.datum.solved_columns] = np.arange(len(self.datum.solved_columns))
        are_solved = (solved_index[first] != NO_COLUMN) & (solved_index[second] != NO_COLUMN)
        cofactors = np.zeros(len(first))
        cofactors[are_solved] = self.normals.cofactors(
            solved_index[first[are_solved]], solved_index[second[are_solved]]
        )

        # The S-transformation, (I − motions·projection) · Q · (I − motions·projection)ᵀ, at these entries alone.
        motions, with_motions = self.datum.motions, self._motion_covariances
        mixed_terms = motions[first] * with_motions[second] + with_motions[first] * motions[second]
        motion_terms = (motions[first] @ (self.datum.projection @ with_motions)) * motions[second]
        return cofactors + (motion_terms - mixed_terms).sum(axis=1)

    def sigmas(self, columns: Ints) -> Floats:
        """Return the a priori standard deviations of the unknowns in these columns, and 0 for NO_COLUMN."""
        is_unknown = columns != NO_COLUMN
        sigmas = np.zeros(len(columns))
        sigmas[is_unknown] = np.sqrt(np.maximum(self._covariances(columns[is_unknown], columns[is_unknown]), 0))
        return sigmas

    @cached_property
    def point_covariances(self) -> PointCovariances:
        is_new = self.equations.has_unknown_position
        north = self.equations.north_column[is_new]
        east = north + 1
        covariances = PointCovariances(*np.zeros((len(is_new), 3)).T)
        covariances.north[is_new] = np.maximum(self._covariances(north, north), 0)
        covariances.east[is_new] = np.maximum(self._covariances(east, east), 0)
        covariances.north_east[is_new] = self._covariances(north, east)
        return covariances

    @cached_property
    def ellipses(self) -> ErrorEllipses:
        north, east, north_east = self.point_covariances
        mean_eigenvalue = (north + east) / 2
        half_difference = np.hypot((north - east) / 2, north_east)
        return ErrorEllipses(
            major=np.sqrt(mean_eigenvalue + half_difference),
            minor=np.sqrt(np.maximum(mean_eigenvalue - half_difference, 0)),
            bearing=np.arctan2(2 * north_east, north - east) / 2 % np.pi,
        )

    @cached_property
    def reliability(self) -> Reliability:
        weights = self.network.weights
        diagonal = weights.diagonal()
        weighted_design = weights @ self.design
        redundancy_numbers = 1 - self.normals.propagated_diagonal(self.design, weighted_design)
        # The variances of the weighted residuals. Without correlations they follow from the redundancy numbers.
        if weights.nnz == len(redundancy_numbers):
            variances = diagonal * redundancy_numbers
        else:
            variances = diagonal - self.normals.propagated_diagonal(weighted_design, weighted_design)
        blunder_sigmas = 1 / np.sqrt(np.where(variances > LEAST_REDUNDANCY_NUMBER * diagonal, variances, np.nan))
        w = (weights @ self.residuals) * blunder_sigmas
        return Reliability(redundancy_numbers, w, blunder_sigmas, blunders=-w * blunder_sigmas)

    def distance(self, first_id: str, second_id: str) -> tuple[float, float]:
        """Return the distance on the plane between two points, and its a priori standard deviation."""
        point_of_id = {name: point for point, name in enumerate(self.network.ids) if self.has_position[point]}
        missing_ids = [name for name in (first_id, second_id) if name not in point_of_id]
        if missing_ids:
            raise UsageError(
                "the adjusted network has no point {missing}", code="bad-network", missing=quoted_list(missing_ids)
            )
        first, second = point_of_id[first_id], point_of_id[second_id]
        line = self.positions[second] - self.positions[first]
        if not line:
            raise UsageError(
                "{first} and {second} are at the same place",
                code="bad-network",
                first=quoted(first_id),
                second=quoted(second_id),
            )
        by_position = np.zeros(len(self.positions), complex)
        by_position[first] = -line / abs(line)
        by_position[second] = line / abs(line)
        gradient = self.equations.to_unknowns(by_position)
        gradient -= self.datum.projection.T @ (self.datum.motions.T @ gradient)
        variance = float(gradient @ self._solve(gradient))
        return float(abs(line)), float(np.sqrt(max(variance, 0)))


def adjust_network(network: Network, surface: ReferenceSurface, has_unknown_scale: bool = False) -> Adjustment:
    """Adjust as much of a network as its observations determine. The distances may have one unknown scale."""
    usable = find_usable_part(network, has_unknown_scale)
    if surface.system:
        _check_area_of_use(usable.equations.network, usable.start.positions, surface.system)
    return _iterate(usable, usable.equations, surface, usable.start)


def adjust_again(previous: Adjustment, equations: ObservationEquations) -> Adjustment:
    """Adjust the same observations with other weights or unknowns, starting from the previous solution."""
    return _iterate(previous.usable, equations, previous.surface, previous.estimate)


def _check_area_of_use(network: Network, positions: Complexes, system: System) -> None:
    """Refuse observed points that lie outside the system's area, with the first cause that fits some of them."""
    points = np.flatnonzero(network.is_observed_in_plane)
    outside = points[~area_of(system).accepts(positions.imag[points], positions.real[points])]
    for has_cause, cause in InputErrors(system, side=None).causes(positions.imag[outside], positions.real[outside]):
        names = quoted_list(network.ids_of(outside[has_cause]))
        raise DataError("{names}: {cause}", code="bad-network", names=names, cause=cause)


def _iterate(
    usable: UsablePart, equations: ObservationEquations, surface: ReferenceSurface, estimate: Estimate
) -> Adjustment:
    """Improve an estimate by Gauss-Newton steps until it settles, or refuse the network."""
    network, start = equations.network, usable.start
    longest_step = _longest_plausible_step(estimate.positions[network.is_observed_in_plane])
    movements: Floats = np.zeros(len(estimate.positions))
    for iteration in range(1, _MAX_ITERATIONS + 1):
        reductions = surface.reductions(network, estimate)
        misclosures = equations.misclosures(estimate, network.value + reductions)
        design = equations.design(estimate)
        datum = find_datum(equations, estimate, design)
        design = design[:, datum.solved_columns]
        try:
            normals = NormalEquations(design, network.weights)
        except RuntimeError:
            break
        step = np.zeros(equations.unknown_count)
        step[datum.solved_columns] = -normals.solve(design.T @ (network.weights @ misclosures))
        residuals = misclosures + design @ step[datum.solved_columns]

        # The datum asks for the least corrections since the start, and not only in this step.
        earlier_steps = equations.to_unknowns(estimate.positions - start.positions, estimate.heights - start.heights)
        step -= datum.motions @ (datum.projection @ (step + earlier_steps))
        previous = estimate
        estimate = equations.apply_step(previous, step)
        movements = _movements(equations, previous, estimate)
        if movements.max() < _CONVERGED:
            return Adjustment(
                usable, equations, surface, estimate, reductions, residuals, iteration, datum, design, normals
            )
        if movements.max() > longest_step:
            break
    raise _no_convergence_error(network, movements)


def _longest_plausible_step(positions: Complexes) -> float:
    """Return the step in metres that shows divergence. By our own choice it is 100 network widths and 10 km."""
    return 100 * float(np.abs(positions - positions[:1]).max(initial=0)) + 1e4


def _movements(equations: ObservationEquations, before: Estimate, after: Estimate) -> Floats:
    """Return how many metres each point has moved in space. A point that has become NaN counts as infinitely far."""
    horizontal = np.where(equations.has_unknown_position, np.abs(after.positions - before.positions), 0)
    vertical = np.where(equations.has_unknown_height, after.heights - before.heights, 0)
    return np.nan_to_num(np.hypot(horizontal, vertical), nan=np.inf)


def _no_convergence_error(network: Network, movements: Floats) -> DataError:
    """Return the refusal that names the points that moved most in the last step."""
    farthest = np.argsort(-movements, kind="stable")[:_MAX_POINTS_BLAMED]
    return DataError(
        "the adjustment does not converge; most restless: {names}. Check their starting coordinates, and their "
        "observations for a blunder or a wrong name",
        code="no-convergence",
        names=quoted_list(network.ids_of(farthest[movements[farthest] >= movements.max() / 10])),
    )
