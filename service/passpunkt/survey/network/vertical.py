"""Starting values in three dimensions: heights carried from point to point, and the network as seen from above."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.survey.network import model
from passpunkt.survey.network.equations import by_face
from passpunkt.survey.network.model import Network, Places
from passpunkt.survey.network.start import starting_coordinates

_STEEP = 0.05
"""The cosine of a zenith angle from which two heights give a usable distance."""


def zeniths_of_slopes(network: Network) -> Floats:
    """For each slope distance, the zenith angle of the same sight that stands nearest in the input; else NaN."""
    sights, found = defaultdict(list), np.full(len(network.kind), np.nan)

    def sight(row: int) -> tuple[float, ...]:
        return network.station[row], network.target[row], *network.lifts[row]

    for row in np.flatnonzero(network.kind == model.ZENITH).tolist():
        sights[sight(row)].append(row)
    for row in np.flatnonzero(network.kind == model.SLOPE).tolist():
        if rows := sights.get(sight(row)):
            found[row] = network.value[rows[np.abs(np.subtract(rows, row)).argmin()]]
    return found


def starting_heights(network: Network, z: Complexes) -> Floats:
    """The given heights, and all that can be carried from them."""
    heights, kind, value = network.heights.copy(), network.kind, network.value
    rows = (kind == model.HEIGHT) & np.isnan(heights[network.station])
    heights[network.station[rows]] = value[rows]
    if not np.isnan(heights[network.levelled]).any():
        return heights
    chords, zenith = np.abs(z[network.target] - z[network.station]), by_face(value, value).clip(1e-3, np.pi - 1e-3)
    rises = np.select(
        [network.of_kind(model.DH, model.VECTOR_HEIGHT), kind == model.SLOPE, kind == model.ZENITH],
        [value, value * np.cos(zeniths_of_slopes(network)), chords / np.tan(zenith)],
        np.nan,
    )
    rises += network.lifts[:, 0] - network.lifts[:, 1]
    links = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(rises)).tolist():
        links[int(network.station[row])].append((int(network.target[row]), rises[row]))
        links[int(network.target[row])].append((int(network.station[row]), -rises[row]))
    queue = np.flatnonzero(~np.isnan(heights)).tolist()
    for point in queue:
        for other, rise in links[point]:
            if np.isnan(heights[other]):
                heights[other] = heights[point] + rise
                queue.append(other)
    return heights


def _from_above(network: Network, heights: Floats) -> Network:
    """Slopes and steep zenith angles become distances, and a vector a distance with an azimuth."""
    kind, value = network.kind, network.value
    rise = heights[network.target] - heights[network.station] + network.lifts[:, 1] - network.lifts[:, 0]
    zenith = np.where(kind == model.SLOPE, zeniths_of_slopes(network), network.zenith)
    by_heights = np.sqrt(np.maximum(value**2 - np.nan_to_num(rise * (kind == model.SLOPE)) ** 2, 0))
    length = np.where(np.isnan(zenith), by_heights, value * np.abs(np.sin(zenith)))
    plane = replace(network, value=np.where(network.of_kind(*model.LENGTHS), length, value))
    plane = replace(plane, kind=np.where(kind == model.SLOPE, model.DISTANCE, kind))
    plane = plane.only((plane.kind <= model.NORTH) & ((plane.kind != model.DISTANCE) | (plane.value > model.PLUMB)))

    measured = {
        *zip(*(ends[plane.kind == model.DISTANCE].tolist() for ends in (plane.station, plane.target)), strict=True)
    }
    steep = np.flatnonzero((kind == model.ZENITH) & (np.abs(np.cos(value)) > _STEEP) & (np.abs(rise) > 0)).tolist()
    measured |= {(target, station) for station, target in measured}
    lines: list[tuple[int, int, float]] = [
        (row, model.DISTANCE, abs(rise[row] * np.tan(value[row])))
        for row in steep
        if (network.station[row], network.target[row]) not in measured
    ]
    easts, norths = (np.flatnonzero(kind == axis) for axis in (model.VECTOR_EAST, model.VECTOR_NORTH))
    for row, vector in zip(easts.tolist(), value[norths] + 1j * value[easts], strict=True):
        lines += [(row, model.DISTANCE, abs(vector)), (row, model.AZIMUTH, np.angle(vector))] if vector else []
    if not lines:
        return plane
    rows, kinds, values = map(np.array, zip(*lines, strict=True))
    ends = {"station": network.station[rows], "target": network.target[rows], "group": np.full(len(rows), -1)}
    rough = sparse.diags_array(np.where(kinds == model.AZIMUTH, 1e-8, 1e-2))
    return plane.with_more(rough, number=rows, kind=kinds, value=values, **ends)


def starting_places(network: Network) -> Places:
    """Heights help to place points, and places to carry heights, so the two take turns."""
    z, heights = network.points, starting_heights(network, network.points)
    while True:
        z = starting_coordinates(replace(_from_above(network, heights), points=z))
        before, heights = heights, starting_heights(network, z)
        if np.isnan(heights).sum() == np.isnan(before).sum() or not np.isnan(z[network.observed]).any():
            return Places(z, heights)
