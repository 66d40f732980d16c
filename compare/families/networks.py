"""Simulated networks on a flat earth, as Gama's XML and as folders of CSV tables.

The adjusted points must lie near the simulation's true ones. The tolerance is a multiple of each coordinate's standard
deviation, which is propagated here from the noise of the observations.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from compare.calls import JSON_ANSWER, Commands
from compare.jobs import Draw, Job
from compare.judges.points import AdjustedPointsJudge
from compare.routes import PLANE_TOLERANCE
from compare.sites import SIGMAS, SITE_GRID_ORIGIN

GON = math.pi / 200
SIGMA = {"direction": 0.0005 * GON, "distance": 0.003, "dh": 0.001}
"""In radians or metres."""
FILE_SIGMA = {"direction": 5, "distance": 3, "dh": 1}
"""The same, in 0.0001 gon or mm."""
OBSERVED_KINDS = [("direction", "distance"), ("direction",), ("direction", "distance"), ("distance",), ("dh",)]
SIZES = [(3, 3), (4, 4), (5, 9), (10, 20), (21, 50), (51, 120), (5, 30)]
LARGE_SIZES = [300, 500, 1000]


class Observation(NamedTuple):
    kind: str
    station: int
    target: int
    value: float
    """In gon or metres."""


@dataclass(frozen=True)
class Network:
    truth: np.ndarray
    """One row for each point: east and north, or in a levelling network the height alone."""
    fixed: list[int]
    rough: np.ndarray | None
    """Starting coordinates, if the file gives any."""
    observations: list[Observation]

    @property
    def is_levelling(self) -> bool:
        return self.truth.shape[1] == 1

    @property
    def axes(self) -> tuple[str, ...]:
        return ("height",) if self.is_levelling else ("east", "north")

    def given_coordinates(self, point: int) -> np.ndarray | None:
        if point in self.fixed:
            return self.truth[point]
        return None if self.rough is None else self.rough[point]


def simulate_network(draw: Draw, count: int, kinds: tuple[str, ...]) -> Network:
    """Return points in a rough grid, each of which is observed from its neighbours."""
    side = math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(np.arange(count), side))
    spacing = draw.random.choice([80, 250, 600])
    truth = (SITE_GRID_ORIGIN + spacing * (cells + draw.numpy.uniform(-0.2, 0.2, cells.shape))).round(4)
    are_neighbours = np.abs(cells[:, None] - cells).max(axis=2) == 1
    # Two neighbours give the network its start, and in a larger one the corners hold it.
    fixed = [0, 1]
    if count >= 9:
        fixed = sorted({0, 1, side - 1, count - side, count - 1})
    if kinds == ("dh",):
        truth = draw.numpy.uniform(200, 240, (count, 1)).round(4)
        fixed = fixed[::2]

    orientations = draw.numpy.uniform(0, 2 * math.pi, count)
    observations = []
    for (station, target), kind in itertools.product(np.argwhere(are_neighbours).tolist(), kinds):
        sight = truth[target] - truth[station]
        noise = draw.numpy.normal(0, SIGMA[kind])
        if kind == "direction":
            reading = math.atan2(*sight) - orientations[station] + noise
            observations.append(Observation(kind, station, target, reading / GON % 400))
        elif station < target:
            true_value = sight[0] if kind == "dh" else math.hypot(*sight)
            observations.append(Observation(kind, station, target, true_value + noise))

    # Distances alone fit a mirror image too, so they need starting coordinates.
    rough = None
    if kinds == ("distance",) or draw.chance(0.3):
        rough = (truth + draw.numpy.uniform(-0.5, 0.5, truth.shape)).round(1)
    return Network(truth, fixed, rough, observations)


def standard_deviations(network: Network) -> np.ndarray:
    """Return the standard deviation of each adjusted coordinate, from the inverse of the normal equations."""
    count, dimensions = network.truth.shape
    coordinate_count = count * dimensions
    design = sparse.dok_array((len(network.observations), coordinate_count + count))
    for row, (kind, station, target, _) in enumerate(network.observations):
        sight = network.truth[target] - network.truth[station]
        if kind == "direction":
            gradient = np.array([sight[1], -sight[0]]) / (sight @ sight)
            design[row, coordinate_count + station] = -1 / SIGMA[kind]
        elif kind == "distance":
            gradient = sight / math.hypot(*sight)
        else:
            gradient = np.ones(1)
        for axis, derivative in enumerate(gradient / SIGMA[kind]):
            design[row, target * dimensions + axis] = derivative
            design[row, station * dimensions + axis] = -derivative

    matrix = design.tocsc()
    is_unknown = np.diff(matrix.indptr) > 0
    for point in network.fixed:
        is_unknown[point * dimensions : (point + 1) * dimensions] = False
    matrix = matrix[:, np.flatnonzero(is_unknown)]
    normals = sparse.csc_array(matrix.T @ matrix)
    variances = np.zeros(len(is_unknown))
    variances[is_unknown] = splu(normals).solve(np.eye(normals.shape[0])).diagonal()
    return np.sqrt(variances[:coordinate_count]).reshape(count, dimensions)


def _gama_point(network: Network, point: int) -> str:
    role = "fix" if point in network.fixed else "adj"
    coordinates = network.given_coordinates(point)
    if network.is_levelling:
        given = "" if coordinates is None else f' z="{coordinates[0]:.4f}"'
        return f'<point id="P{point}"{given} {role}="z"/>'
    # Gama's x points north.
    given = "" if coordinates is None else f' x="{coordinates[1]:.4f}" y="{coordinates[0]:.4f}"'
    return f'<point id="P{point}"{given} {role}="xy"/>'


def gama_file(network: Network) -> bytes:
    lines = [
        '<?xml version="1.0"?>',
        '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">',
        '<network axes-xy="ne" angles="left-handed">',
        "<description>A synthetic network</description>",
        "<points-observations>",
    ]
    lines += [_gama_point(network, point) for point in range(len(network.truth))]
    if network.is_levelling:
        lines.append("<height-differences>")
        for kind, station, target, value in network.observations:
            lines.append(f'<dh from="P{station}" to="P{target}" val="{value:.6f}" stdev="{FILE_SIGMA[kind]}"/>')
        lines.append("</height-differences>")
    else:
        for station, sights in itertools.groupby(network.observations, lambda observation: observation.station):
            lines.append(f'<obs from="P{station}">')
            for kind, _, target, value in sights:
                lines.append(f'<{kind} to="P{target}" val="{value:.6f}" stdev="{FILE_SIGMA[kind]}"/>')
            lines.append("</obs>")
    return "\n".join([*lines, "</points-observations>", "</network>", "</gama-local>", ""]).encode()


def csv_folder(network: Network) -> dict[str, bytes]:
    leading_cells = ",," if network.is_levelling else ""
    points = ["# Synthetic points", "id,east,north,height,role" if network.is_levelling else "id,east,north,role"]
    for point in range(len(network.truth)):
        coordinates = network.given_coordinates(point)
        if coordinates is not None:
            numbers = ",".join(f"{value:.4f}" for value in coordinates)
            points.append(f"P{point},{leading_cells}{numbers},{'fixed' if point in network.fixed else 'new'}")
    observations = ["# Synthetic observations", "kind,from,to,value,sigma,unit"]
    for kind, station, target, value in network.observations:
        unit = "gon" if kind == "direction" else "m"
        observations.append(f"{kind},P{station},P{target},{value:.6f},{FILE_SIGMA[kind]},{unit}")
    return {
        "network/points.csv": "\n".join([*points, ""]).encode(),
        "network/observations.csv": "\n".join([*observations, ""]).encode(),
    }


def _network_job(draw: Draw, count: int, kinds: tuple[str, ...]) -> Job:
    network = simulate_network(draw, count, kinds)
    if draw.chance(0.5):
        name = "network.gkf"
        inputs = {name: gama_file(network)}
    else:
        name = "network"
        inputs = csv_folder(network)
    if count <= 50 and draw.chance(0.4):
        output = JSON_ANSWER
        call = Commands([["adjust", name, "--json"]])
    else:
        output = "adjusted.csv"
        call = Commands([["adjust", name, "-o", output]])

    ids = [f"P{point}" for point in range(count)]
    tolerance = SIGMAS * standard_deviations(network) + PLANE_TOLERANCE
    judge = AdjustedPointsJudge(output, ids, network.axes, network.truth, tolerance)
    since = "1.2.0" if network.is_levelling else "1.0.0"
    return Job(f"{count} points; {' and '.join(kinds)}; {name} to {output}", inputs, call, judge, since)


def network_job(draw: Draw) -> Job:
    count = draw.random.randint(*SIZES[draw.number % len(SIZES)])
    return _network_job(draw, count, OBSERVED_KINDS[draw.number % len(OBSERVED_KINDS)])


def large_network_job(draw: Draw) -> Job:
    count = LARGE_SIZES[draw.number % len(LARGE_SIZES)]
    return _network_job(draw, count, OBSERVED_KINDS[draw.number % len(OBSERVED_KINDS)])
