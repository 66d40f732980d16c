"""What the observations leave open: the datum of a free network, and points that nothing holds."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from passpunkt.arrays import Floats, Ints, Mask, Plane
from passpunkt.errors import DataError, counted, named
from passpunkt.survey.network.equations import Equations
from passpunkt.survey.network.model import DATUM, DISTANCE, FIXED, Network
from passpunkt.survey.normals import Sparse, free_unknowns


def _graph(network: Network) -> Sparse:
    start, end = np.tile(network.station, 2), np.concatenate([network.target, network.back])
    apart = start != end
    links = sparse.csr_array((np.ones(apart.sum()), (start[apart], end[apart])), (len(network.ids),) * 2)
    return links + links.T


def refuse_pieces(network: Network) -> None:
    """Pieces are fine as long as each has fixed or observed coordinates of its own."""
    observed = network.observed
    piece = sparse.csgraph.connected_components(_graph(network), directed=False)[1]
    numbers, sizes = np.unique(piece[observed], return_counts=True)
    held = set(piece[observed & (network.roles == FIXED)]) | set(piece[network.station[network.kind > DISTANCE]])
    loose = [number for number in numbers if number not in held and (held or number != numbers[sizes.argmax()])]
    if loose:
        parts = "; nor ".join(named(network.names(piece == number)) for number in loose[:5])
        raise DataError(
            f"the network falls into {counted(len(numbers), 'piece')}: no observation ties the rest to {parts}"
        )


def open_motions(equations: Equations, points: Plane, design: Sparse) -> tuple[Floats, list[str]]:
    """The shifts, turn and change of scale that no observation and no fixed point resists."""
    network = equations.network
    fixed = np.unique(points[network.observed & ~equations.moving])
    if len(fixed) > 1:
        return np.empty((equations.size, 0)), []
    pinned = points[network.station[network.kind > DISTANCE]]
    arms = points - (fixed[0] if len(fixed) else pinned[0] if len(pinned) else points[equations.moving].mean())
    size = float(np.abs(arms[equations.moving]).max()) or 1.0
    motions = {"orientation": equations.unknowns(1j * arms / size, 1 / size), "scale": equations.unknowns(arms / size)}
    if not len(fixed):
        motions |= {
            "position north": equations.unknowns(np.ones_like(arms)),
            "position east": equations.unknowns(np.full_like(arms, 1j)),
        }
    unseen = {
        name: motion
        for name, motion in motions.items()
        if motion[: equations.coordinates].any()
        and (np.abs(design @ motion) <= 1e-9 * (abs(design) @ np.abs(motion)) + 1e-18).all()
    }
    return np.array(list(unseen.values())).reshape(-1, equations.size).T, list(unseen)


def pinned_columns(motions: Floats, among: Ints) -> Ints:
    """Coordinates whose holding stops the motions, as firmly as can be."""
    if not motions.shape[1]:
        return np.empty(0, int)
    return among[linalg.qr(motions[among].T, mode="r", pivoting=True)[1][: motions.shape[1]]]


def undetermined_points(equations: Equations, points: Plane) -> Mask:
    """The points that can move against the body of the network."""
    design = equations.design(points)
    motions, _ = open_motions(equations, points, design)
    network, moving = equations.network, equations.moving
    seeds = np.flatnonzero(moving)[:1]
    if motions.shape[1]:
        # The body is where the best-observed line lies.
        graph = _graph(network)
        degree = np.diff(graph.indptr)
        start, end = graph.nonzero()
        best = np.argmax(np.minimum(degree[start], degree[end]) + degree[start] / degree.max()) if len(start) else None
        seeds = seeds if best is None else np.array([point for point in (start[best], end[best]) if moving[point]])
    pinned = pinned_columns(motions, np.ravel([equations.column[seeds], equations.column[seeds] + 1]))
    kept = np.delete(np.arange(equations.size), pinned)
    free = kept[free_unknowns(design[:, kept])] if len(kept) else kept
    return moving & np.isin(equations.column // 2, free[free < equations.coordinates] // 2)


@dataclass(frozen=True, eq=False)
class Datum:
    """The choice among all solutions: the datum points' summed squared corrections are least."""

    motions: Floats
    gauge: Floats
    """Takes a vector of corrections to the amounts of each motion in it."""
    kept: Ints
    """The unknowns that are solved for; the others are held while solving."""

    @classmethod
    def of(cls, equations: Equations, points: Plane, design: Sparse) -> "Datum":
        motions, names = open_motions(equations, points, design)
        chosen = equations.moving & (equations.network.roles == DATUM)
        at_datum = motions * (equations.unknowns(chosen * (1 + 1j)) > 0)[:, None]
        if names and np.linalg.matrix_rank(at_datum, tol=1e-7) < len(names):
            network = equations.network
            fixed = network.names(network.observed & ~equations.moving)
            held = f"the fixed point {named(fixed)}" if fixed else "no fixed point"
            held += f" and the datum point {named(network.names(chosen))}" if chosen.any() else ""
            raise DataError(
                f"datum defect: with {held}, nothing sets the network's {', '.join(names)}, so that "
                f"{named(network.names(equations.moving))} can move together; fix two points, "
                "or mark two or more as datum points"
            )
        kept = np.delete(np.arange(equations.size), pinned_columns(motions, np.arange(equations.coordinates)))
        return cls(motions, np.linalg.solve(at_datum.T @ at_datum, at_datum.T), kept)

    @property
    def defect(self) -> int:
        return self.motions.shape[1]
