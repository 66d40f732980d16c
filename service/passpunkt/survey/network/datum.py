"""What the observations leave open: the datum of a free network, and points that nothing holds."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import counted, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.equations import Equations
from passpunkt.survey.network.model import DATUM, FIXED, Network, Places
from passpunkt.survey.normals import Sparse, free_unknowns


def _graph(network: Network) -> Sparse:
    start, end = np.tile(network.station, 2), np.concatenate([network.target, network.back])
    apart = start != end
    links = sparse.csr_array((np.ones(apart.sum()), (start[apart], end[apart])), (len(network.ids),) * 2)
    return links + links.T


def refuse_pieces(network: Network) -> None:
    """Pieces are fine as long as each has fixed or observed coordinates of its own."""
    network = network.only(network.of_kind(*model.IN_PLANE))
    observed = network.observed
    piece = sparse.csgraph.connected_components(_graph(network), directed=False)[1]
    numbers, sizes = np.unique(piece[observed], return_counts=True)
    held = set(piece[observed & (network.roles == FIXED)]) | set(
        piece[network.station[network.of_kind(*model.AT_A_POINT)]]
    )
    loose = [number for number in numbers if number not in held and (held or number != numbers[sizes.argmax()])]
    if loose:
        parts = "; nor ".join(quoted_list(network.names(piece == number)) for number in loose[:5])
        raise DataError(
            "the network falls into {pieces}: no observation ties the rest to {parts}",
            code="datum-defect",
            pieces=counted(len(numbers), "piece"),
            parts=parts,
        )


def _candidates(equations: Equations, places: Places) -> dict[str, Floats]:
    """The motions of the whole that leave the fixed coordinates where they are."""
    network, moving, rising = equations.network, equations.moving, equations.rising
    fixed, benchmarks = np.unique(places.z[network.observed & ~moving]), places.heights[network.levelled & ~rising]
    motions = {} if len(benchmarks) else {"height": equations.unknowns(0, 1)}
    if len(fixed) > 1 or not moving.any():
        return motions
    pinned = places.z[network.station[network.kind == model.EAST]]
    arms = places.z - (fixed[0] if len(fixed) else pinned[0] if len(pinned) else places.z[moving].mean())
    levels = np.r_[benchmarks, places.heights[network.station[network.kind == model.HEIGHT]], places.heights[rising], 0]
    size = float(np.abs(arms[moving]).max()) or 1.0
    arms, uprights = np.nan_to_num(arms) / size, np.nan_to_num(places.heights - levels[0]) / size
    motions["orientation"] = equations.unknowns(1j * arms, turn=1 / size)
    motions["scale"] = equations.unknowns(arms, uprights * (network.kind == model.ZENITH).any())
    if not len(fixed):
        motions |= {"position north": equations.unknowns(1), "position east": equations.unknowns(1j)}
    if (network.kind == model.SLOPE).any():
        motions["tilt north"] = equations.unknowns(uprights, -arms.real)
        motions["tilt east"] = equations.unknowns(1j * uprights, -arms.imag)
    return motions


def open_motions(equations: Equations, places: Places, design: Sparse) -> tuple[Floats, list[str]]:
    """The shifts, turn, tilts and change of scale that no observation and no fixed point resists."""
    unseen = {
        name: motion
        for name, motion in _candidates(equations, places).items()
        if motion[: equations.coordinates].any()
        and (np.abs(design @ motion) <= 1e-9 * (abs(design) @ np.abs(motion)) + 1e-18).all()
    }
    return np.array(list(unseen.values())).reshape(-1, equations.size).T, list(unseen)


def pinned_columns(motions: Floats, among: Ints) -> Ints:
    """Coordinates whose holding stops the motions, as firmly as can be."""
    if not motions.shape[1]:
        return np.empty(0, int)
    return among[linalg.qr(motions[among].T, mode="r", pivoting=True)[1][: motions.shape[1]]]


def _body(network: Network) -> Ints:
    """The ends of the best-observed line, and the best-observed point that is tied to both."""
    graph = _graph(network)
    degree, (start, end) = np.diff(graph.indptr), graph.nonzero()
    if not len(start):
        return network.station[:1]
    best = np.argmax(np.minimum(degree[start], degree[end]) + degree[start] / degree.max())
    shared = np.intersect1d(end[start == start[best]], end[start == end[best]])
    return np.r_[start[best], end[best], shared[np.argsort(-degree[shared])[:1]]]


def undetermined_points(equations: Equations, places: Places) -> tuple[Mask, Mask]:
    """The points that can move against the body of the network: in the plane, and in height."""
    network, design = equations.network, equations.design(places)
    motions, names = open_motions(equations, places, design)
    pinned = np.empty(0, int)
    if names:
        corners = 3 if any(name.startswith("tilt") for name in names) else 2
        plane, heights = (
            _body(network.only(network.of_kind(*kinds)))[:corners] for kinds in (model.IN_PLANE, model.IN_HEIGHT)
        )
        norths = equations.column[plane[equations.moving[plane]]]
        among = np.r_[norths, norths + 1, equations.height_column[heights[equations.rising[heights]]]]
        pinned = pinned_columns(motions, among)
    kept = np.delete(np.arange(equations.size), pinned)
    free = kept[free_unknowns(design[:, kept])] if len(kept) else kept
    if equations.scaled and equations.size - 1 in free:
        raise DataError(
            "an unknown scale needs distances, and two fixed points to compare them with", code="datum-defect"
        )
    loose = np.isin(equations.column, free) | np.isin(equations.column + 1, free)
    return equations.moving & loose, equations.rising & np.isin(equations.height_column, free)


@dataclass(frozen=True, eq=False)
class Datum:
    """The choice among all solutions: the datum points' summed squared corrections are least."""

    motions: Floats
    gauge: Floats
    """Takes a vector of corrections to the amounts of each motion in it."""
    kept: Ints
    """The unknowns that are solved for; the others are held while solving."""

    @classmethod
    def of(cls, equations: Equations, places: Places, design: Sparse) -> "Datum":
        network, (motions, names) = equations.network, open_motions(equations, places, design)
        chosen = equations.moving & (network.roles == DATUM)
        at_datum = motions * (equations.unknowns(chosen * (1 + 1j), network.height_roles == DATUM) > 0)[:, None]
        if "height" in names and not at_datum[:, names.index("height")].any():
            raise DataError(
                "datum defect: nothing sets the network's height, so that {names} can rise together; fix one height, "
                "or mark some as datum points",
                code="datum-defect",
                names=quoted_list(network.names(equations.rising)),
            )
        if names and np.linalg.matrix_rank(at_datum, tol=1e-7) < len(names):
            for misspelt in (note for note in network.notes if note.code == "misspelt-id"):
                raise DataError("too few fixed points hold the network; {note}", code="datum-defect", note=misspelt)
            fixed = network.names(network.observed & ~equations.moving)
            held = f"the fixed point {quoted_list(fixed)}" if fixed else "no fixed point"
            held += f" and the datum point {quoted_list(network.names(chosen))}" if chosen.any() else ""
            raise DataError(
                "datum defect: with {held}, nothing sets the network's {names}, so that {other_names} can move "
                "together; fix two points, or mark two or more as datum points",
                code="datum-defect",
                held=held,
                names=", ".join(names),
                other_names=quoted_list(network.names(equations.moving)),
            )
        kept = np.delete(np.arange(equations.size), pinned_columns(motions, np.arange(equations.coordinates)))
        return cls(motions, np.linalg.solve(at_datum.T @ at_datum, at_datum.T), kept)

    @property
    def defect(self) -> int:
        return self.motions.shape[1]
