"""What the observations leave open: the datum of a free network, and points that nothing holds.

A motion is a vector of unknowns that moves the whole network. It is free if it changes no observation.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import counted, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.equations import ObservationEquations
from passpunkt.survey.network.model import DATUM, FIXED, Estimate, Network
from passpunkt.survey.normal_equations import SparseMatrix, find_free_unknowns

_MAX_PIECES_LISTED = 5


class _FreeMotions(NamedTuple):
    """The shifts, rotation, tilts and change of scale that no observation and no fixed point resists."""

    names: list[str]
    vectors: Floats
    """One column for each name."""


@dataclass(frozen=True, eq=False)
class Datum:
    """The choice among all solutions: the datum points' summed squared corrections are least."""

    motions: Floats
    """One column for each free motion. There is none if fixed points hold the network."""
    projection: Floats
    """The matrix that takes a vector of corrections to the amount of each motion in it, at the datum points."""
    solved_columns: Ints
    """The unknowns that are solved for; the others are held while solving."""

    @property
    def defect(self) -> int:
        return self.motions.shape[1]


def find_datum(equations: ObservationEquations, estimate: Estimate, design: SparseMatrix) -> Datum:
    """Return the datum of a network, or refuse one whose datum points do not stop all its free motions."""
    network = equations.network
    names, motions = _find_free_motions(equations, estimate, design)
    is_datum_point = equations.has_unknown_position & (network.roles == DATUM)
    is_datum_unknown = equations.to_unknowns(is_datum_point * (1 + 1j), network.height_roles == DATUM) > 0
    datum_motions = motions * is_datum_unknown[:, None]
    if "height" in names and not datum_motions[:, names.index("height")].any():
        raise DataError(
            "datum defect: nothing sets the network's height, so that {names} can rise together; fix one height, "
            "or mark some as datum points",
            code="datum-defect",
            names=quoted_list(network.ids_of(equations.has_unknown_height)),
        )
    if names and np.linalg.matrix_rank(datum_motions, tol=1e-7) < len(names):
        raise _datum_defect_error(equations, names, is_datum_point)

    held_columns = _choose_held_columns(motions, np.arange(equations.coordinate_count))
    projection = np.linalg.solve(datum_motions.T @ datum_motions, datum_motions.T)
    return Datum(motions, projection, np.delete(np.arange(equations.unknown_count), held_columns))


def _datum_defect_error(equations: ObservationEquations, motion_names: list[str], is_datum_point: Mask) -> DataError:
    """Return the refusal of a network that can move in the plane. It blames a misspelt id where one is suspected."""
    network = equations.network
    for note in network.notes:
        if note.code == "misspelt-id":
            return DataError("too few fixed points hold the network; {note}", code="datum-defect", note=note)
    fixed_ids = network.ids_of(equations.has_fixed_position)
    held_by = f"the fixed point {quoted_list(fixed_ids)}" if fixed_ids else "no fixed point"
    if is_datum_point.any():
        held_by += f" and the datum point {quoted_list(network.ids_of(is_datum_point))}"
    return DataError(
        "datum defect: with {held}, nothing sets the network's {names}, so that {other_names} can move "
        "together; fix two points, or mark two or more as datum points",
        code="datum-defect",
        held=held_by,
        names=", ".join(motion_names),
        other_names=quoted_list(network.ids_of(equations.has_unknown_position)),
    )


def _find_free_motions(equations: ObservationEquations, estimate: Estimate, design: SparseMatrix) -> _FreeMotions:
    """Return those of the candidate motions that move some point, and change the observations only by rounding."""
    free_motions = {}
    for name, motion in _candidate_motions(equations, estimate).items():
        if not motion[: equations.coordinate_count].any():
            continue
        rounding = 1e-9 * (abs(design) @ np.abs(motion)) + 1e-18
        if (np.abs(design @ motion) <= rounding).all():
            free_motions[name] = motion
    vectors = np.array(list(free_motions.values())).reshape(-1, equations.unknown_count).T
    return _FreeMotions(list(free_motions), vectors)


def _candidate_motions(equations: ObservationEquations, estimate: Estimate) -> dict[str, Floats]:
    """Return by name the motions that leave the fixed coordinates where they are. Each moves a point by 1 m at most."""
    network = equations.network
    motions = {}
    if not equations.has_fixed_height.any():
        motions["height"] = equations.to_unknowns(rise=1)
    fixed_positions = np.unique(estimate.positions[equations.has_fixed_position])
    if len(fixed_positions) > 1 or not equations.has_unknown_position.any():
        return motions

    centre = fixed_positions[0] if len(fixed_positions) else _pivot_position(equations, estimate)
    arms = estimate.positions - centre
    extent = float(np.abs(arms[equations.has_unknown_position]).max()) or 1.0
    arms = np.nan_to_num(arms) / extent
    vertical_arms = np.nan_to_num(estimate.heights - _pivot_height(equations, estimate)) / extent

    motions["orientation"] = equations.to_unknowns(1j * arms, rotation=1 / extent)
    # Zenith angles stay the same only if the heights are scaled too.
    has_zenith_angles = (network.kind == model.ZENITH_ANGLE).any()
    motions["scale"] = equations.to_unknowns(arms, vertical_arms * has_zenith_angles)
    if not len(fixed_positions):
        motions["position north"] = equations.to_unknowns(1)
        motions["position east"] = equations.to_unknowns(1j)
    if (network.kind == model.SLOPE_DISTANCE).any():
        motions["tilt north"] = equations.to_unknowns(vertical_arms, -arms.real)
        motions["tilt east"] = equations.to_unknowns(1j * vertical_arms, -arms.imag)
    return motions


def _pivot_position(equations: ObservationEquations, estimate: Estimate) -> complex:
    """Return what a network without a fixed point turns about: a point with observed coordinates, or the centroid."""
    network = equations.network
    observed_positions = estimate.positions[network.station[network.kind == model.EAST]]
    if len(observed_positions):
        return observed_positions[0]
    return estimate.positions[equations.has_unknown_position].mean()


def _pivot_height(equations: ObservationEquations, estimate: Estimate) -> float:
    """Return the height that a network tilts about: a fixed one, else an observed one, else a new one, else 0."""
    network = equations.network
    fixed_heights = estimate.heights[equations.has_fixed_height]
    observed_heights = estimate.heights[network.station[network.kind == model.HEIGHT]]
    return np.r_[fixed_heights, observed_heights, estimate.heights[equations.has_unknown_height], 0][0]


def _choose_held_columns(motions: Floats, candidates: Ints) -> Ints:
    """Return one of the candidate columns for each motion, such that holding them stops all motions most firmly."""
    defect = motions.shape[1]
    if defect == 0:
        return np.empty(0, int)
    _, pivots = linalg.qr(motions[candidates].T, mode="r", pivoting=True)
    return candidates[pivots[:defect]]


def _adjacency_matrix(network: Network) -> SparseMatrix:
    """Return the symmetric matrix that has an entry for each two points that an observation joins."""
    starts = np.tile(network.station, 2)
    ends = np.concatenate([network.target, network.backsight])
    is_line = starts != ends
    point_count = len(network.ids)
    lines = sparse.csr_array((np.ones(is_line.sum()), (starts[is_line], ends[is_line])), (point_count, point_count))
    return lines + lines.T


def refuse_loose_pieces(network: Network) -> None:
    """Refuse a network that falls into pieces in the plane, unless each has fixed or observed coordinates."""
    network = network.select(network.is_kind(*model.IN_PLANE))
    is_observed = network.is_observed_in_plane
    _, piece_of_point = sparse.csgraph.connected_components(_adjacency_matrix(network), directed=False)
    pieces, sizes = np.unique(piece_of_point[is_observed], return_counts=True)
    held_pieces = set(piece_of_point[is_observed & (network.roles == FIXED)])
    held_pieces.update(piece_of_point[network.station[network.is_kind(*model.COORDINATES)]])
    if not held_pieces and len(pieces):
        # A free network is its largest piece.
        held_pieces.add(pieces[sizes.argmax()])

    loose_pieces = [piece for piece in pieces if piece not in held_pieces]
    if loose_pieces:
        listed = [quoted_list(network.ids_of(piece_of_point == piece)) for piece in loose_pieces[:_MAX_PIECES_LISTED]]
        raise DataError(
            "the network falls into {pieces}: no observation ties the rest to {parts}",
            code="datum-defect",
            pieces=counted(len(pieces), "piece"),
            parts="; nor ".join(listed),
        )


def find_undetermined_points(equations: ObservationEquations, estimate: Estimate) -> tuple[Mask, Mask]:
    """Return which points can move against the core of the network in the plane, and which can in height."""
    design = equations.design(estimate)
    held_columns = _hold_core(equations, _find_free_motions(equations, estimate, design))
    columns = np.delete(np.arange(equations.unknown_count), held_columns)
    free_columns = columns[find_free_unknowns(design[:, columns])] if len(columns) else columns
    if equations.has_unknown_scale and equations.scale_column in free_columns:
        raise DataError(
            "an unknown scale needs distances, and two fixed points to compare them with", code="datum-defect"
        )
    can_shift = np.isin(equations.north_column, free_columns) | np.isin(equations.north_column + 1, free_columns)
    can_rise = np.isin(equations.height_column, free_columns)
    return equations.has_unknown_position & can_shift, equations.has_unknown_height & can_rise


def _hold_core(equations: ObservationEquations, free_motions: _FreeMotions) -> Ints:
    """Return the columns of well-observed points that must be held to stop the motions of the whole network."""
    if not free_motions.names:
        return np.empty(0, int)
    network = equations.network
    can_tilt = any(name.startswith("tilt") for name in free_motions.names)
    point_count = 3 if can_tilt else 2
    plane_core = _find_core_points(network.select(network.is_kind(*model.IN_PLANE)))[:point_count]
    height_core = _find_core_points(network.select(network.is_kind(*model.IN_HEIGHT)))[:point_count]
    north_columns = equations.north_column[plane_core[equations.has_unknown_position[plane_core]]]
    height_columns = equations.height_column[height_core[equations.has_unknown_height[height_core]]]
    return _choose_held_columns(free_motions.vectors, np.r_[north_columns, north_columns + 1, height_columns])


def _find_core_points(network: Network) -> Ints:
    """Return the ends of the best-observed line, and the best-observed point that is tied to both."""
    adjacency = _adjacency_matrix(network)
    degree = np.diff(adjacency.indptr)
    starts, ends = adjacency.nonzero()
    if not len(starts):
        return network.station[:1]
    best = np.argmax(np.minimum(degree[starts], degree[ends]) + degree[starts] / degree.max())
    common_neighbours = np.intersect1d(ends[starts == starts[best]], ends[starts == ends[best]])
    return np.r_[starts[best], ends[best], common_neighbours[np.argsort(-degree[common_neighbours])[:1]]]
