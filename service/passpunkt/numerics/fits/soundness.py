"""What every table of pass points checks first: repeats, contradictions, and a mirror image."""

from collections import Counter

import numpy as np

from passpunkt.core.arrays import Complexes, Ints, east_north_rows, rms
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.numerics.fits.blunders import best_half
from passpunkt.numerics.fits.models import in_line, least_squares

SAME_PLACE = 1e-4
"""Metres: the rounding of a file."""
_FAR_BETTER = 50
"""How many times better a mirrored half of the points must fit. A few exchanged ids may look mirrored by chance."""


def measured_twice(ids: list[str], source: Complexes, target: Complexes, most: float) -> list[tuple[int, int]]:
    """Rows that share an id, or a place on one side, and differ by no more than `most` metres. Not exact repeats."""
    firsts: dict[object, int] = {}
    found: dict[int, int] = {}
    for row, keys in enumerate(zip(ids, source.round(3).tolist(), (target.round(3)).tolist(), strict=True)):
        for side, key in enumerate(keys):
            first = firsts.setdefault((side, key), row)
            gaps = abs(source[row] - source[first]), abs(target[row] - target[first])
            if 2 * SAME_PLACE < max(gaps) <= most and min(gaps) < 1:
                found.setdefault(row, first)
    return [(first, row) for row, first in found.items()]


def distinct_pass_points(ids: list[str], source: Complexes, target: Complexes) -> Ints:
    """The rows to use: all but exact repeats. Refuses pass points that contradict each other."""
    from scipy.spatial import KDTree

    keep = np.ones(len(ids), bool)
    for here, there, side in ((source, target, "source"), (target, source, "target")) if ids else ():
        tree = KDTree(east_north_rows(here))
        crowded = np.flatnonzero(
            tree.query(east_north_rows(here), 2, distance_upper_bound=SAME_PLACE)[0][:, 1] < SAME_PLACE
        )
        _, first, group = np.unique(here[crowded], return_index=True, return_inverse=True)
        spots = crowded[first]
        close = spots[KDTree(east_north_rows(here[spots])).query_pairs(SAME_PLACE, output_type="ndarray")]
        twins = np.concatenate([np.stack([spots[group], crowded], axis=1), np.sort(close, axis=1)])
        twins = twins[twins[:, 0] != twins[:, 1]]
        clash = twins[np.abs(there[twins[:, 0]] - there[twins[:, 1]]) > 2 * SAME_PLACE]
        if len(clash):
            clashing = quoted_list(dict.fromkeys(ids[row] for row in clash.ravel()))
            raise DataError(
                "pass points contradict each other: they coincide in the {side} survey and not in the other: "
                "{clashing}",
                code="pass-points-contradict",
                side=side,
                clashing=clashing,
            )
        keep[twins[:, 1]] = False
    rows = np.flatnonzero(keep)
    if repeated := [name for name, times in Counter(ids[row] for row in rows).items() if times > 1]:
        raise DataError(
            "pass points contradict each other: one id stands for different places: {repeated}",
            code="pass-points-contradict",
            repeated=quoted_list(repeated),
        )
    return rows


def refuse_mirror(source: Complexes, target: Complexes) -> None:
    """Points in line are their own mirror image, and cannot tell."""
    if len(source) < 3 or in_line(source):
        return
    size = rms(target - target.mean())
    whole, mirrored = (rms(least_squares(z, target, "helmert").forward(z) - target) for z in (source, source.conj()))
    half, mirrored_half = (best_half(z, target)[1] for z in (source, source.conj()))
    all_mirrored = mirrored < whole / 2 and mirrored_half < half / 2 and mirrored < size / 4
    most_mirrored = len(source) > 4 and _FAR_BETTER * mirrored_half < half > size / 1000
    if most_mirrored or (all_mirrored and (len(source) > 4 or _FAR_BETTER * mirrored < whole)):
        raise DataError(
            "one survey is the mirror image of the other: east and north are swapped on one side", code="mirrored"
        )
