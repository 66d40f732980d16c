"""What every table of pass points checks first: repeats, contradictions, and a mirror image."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, Ints, east_north_rows, rms
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.numerics.fits.blunders import least_median_subset
from passpunkt.numerics.fits.models import are_collinear, rms_misfit

_SAME_POSITION = 1e-4
"""Metres: the rounding of a file."""
_SAME_MARK = 1.0
"""Metres. Two readings of one point must be so near on one side at least."""
_FAR_BETTER = 50
"""How many times better a mirrored half of the points must fit. A few exchanged ids may look mirrored by chance."""


class Remeasurement(NamedTuple):
    """Two rows that hold different readings of one pass point."""

    first_row: int
    later_row: int
    gap: float
    """The metres between the readings, on the side where they differ more."""


def find_remeasurements(
    ids: list[str], source: Complexes, target: Complexes, largest_gap: float
) -> list[Remeasurement]:
    """Return the rows that share an id, or a position on one side, and differ by up to `largest_gap` metres.

    Exact repeats are not among them.
    """
    first_row_of: dict[tuple[int, object], int] = {}
    remeasurements: dict[int, Remeasurement] = {}
    for row, keys in enumerate(zip(ids, source.round(3).tolist(), target.round(3).tolist(), strict=True)):
        for column, key in enumerate(keys):
            first_row = first_row_of.setdefault((column, key), row)
            gaps = abs(source[row] - source[first_row]), abs(target[row] - target[first_row])
            if 2 * _SAME_POSITION < max(gaps) <= largest_gap and min(gaps) < _SAME_MARK:
                remeasurements.setdefault(row, Remeasurement(first_row, row, float(max(gaps))))
    return list(remeasurements.values())


def distinct_rows(ids: list[str], source: Complexes, target: Complexes) -> Ints:
    """Return the rows to use, which are all but exact repeats. Refuse pass points that contradict each other."""
    if not ids:
        return np.empty(0, np.intp)
    is_kept = np.ones(len(ids), bool)
    for side, positions, on_other_side in (("source", source, target), ("target", target, source)):
        pairs = _coinciding_pairs(positions)
        gaps = np.abs(on_other_side[pairs[:, 0]] - on_other_side[pairs[:, 1]])
        clashing_rows = pairs[gaps > 2 * _SAME_POSITION].ravel()
        if len(clashing_rows):
            raise DataError(
                "pass points contradict each other: they coincide in the {side} survey and not in the other: "
                "{clashing}",
                code="pass-points-contradict",
                side=side,
                clashing=quoted_list(dict.fromkeys(ids[row] for row in clashing_rows)),
            )
        is_kept[pairs[:, 1]] = False

    rows = np.flatnonzero(is_kept)
    repeated_ids = [point_id for point_id, times in Counter(ids[row] for row in rows).items() if times > 1]
    if repeated_ids:
        raise DataError(
            "pass points contradict each other: one id stands for different places: {repeated}",
            code="pass-points-contradict",
            repeated=quoted_list(repeated_ids),
        )
    return rows


def _coinciding_pairs(positions: Complexes) -> Ints:
    """Return pairs of rows at the same position, the earlier row first.

    Rows that are exactly equal are paired only with the first of them, so that n repeats do not make n² pairs.
    """
    from scipy.spatial import KDTree

    coordinates = east_north_rows(positions)
    to_nearest = KDTree(coordinates).query(coordinates, 2, distance_upper_bound=_SAME_POSITION)[0][:, 1]
    crowded_rows = np.flatnonzero(to_nearest < _SAME_POSITION)
    _, first_of_group, group = np.unique(positions[crowded_rows], return_index=True, return_inverse=True)
    first_rows = crowded_rows[first_of_group]

    equal_pairs = np.stack([first_rows[group], crowded_rows], axis=1)
    close_pairs = first_rows[KDTree(coordinates[first_rows]).query_pairs(_SAME_POSITION, output_type="ndarray")]
    pairs = np.concatenate([equal_pairs, np.sort(close_pairs, axis=1)])
    return pairs[pairs[:, 0] != pairs[:, 1]]


def refuse_mirror_image(source: Complexes, target: Complexes) -> None:
    """Refuse pass points that a similarity fits clearly better once one side is mirrored.

    Points in line are their own mirror image, and cannot tell. The thresholds are our own choice.
    """
    if len(source) < 3 or are_collinear(source):
        return
    extent = rms(target - target.mean())
    misfit = rms_misfit(source, target, "helmert")
    mirrored_misfit = rms_misfit(source.conj(), target, "helmert")
    misfit_of_half = least_median_subset(source, target).largest_misfit
    mirrored_misfit_of_half = least_median_subset(source.conj(), target).largest_misfit

    all_look_mirrored = (
        mirrored_misfit < misfit / 2 and mirrored_misfit_of_half < misfit_of_half / 2 and mirrored_misfit < extent / 4
    )
    if len(source) > 4:
        # There are enough points to see the mirror image in spite of a blunder.
        half_looks_mirrored = _FAR_BETTER * mirrored_misfit_of_half < misfit_of_half and misfit_of_half > extent / 1000
        is_mirrored = all_look_mirrored or half_looks_mirrored
    else:
        is_mirrored = all_look_mirrored and _FAR_BETTER * mirrored_misfit < misfit
    if is_mirrored:
        raise mirror_image_error()


def mirror_image_error() -> DataError:
    """Return the refusal of two surveys that have opposite handedness."""
    return DataError(
        "one survey is the mirror image of the other: east and north are swapped on one side", code="mirrored"
    )
