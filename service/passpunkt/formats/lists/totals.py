"""Find the rows of sums, means and extremes that a spreadsheet adds to a list. The thresholds are our own."""

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.notes import MAX_LISTED
from passpunkt.text.names import plain_words
from passpunkt.text.vocabulary import TOTAL_OF_WORD

_FAR = 5
"""A row that lies so many times the list's extent from its centre is no point of it."""


def find_totals(ids: list[str], coordinates: Floats) -> Mask:
    """Return which rows sum up the others. `coordinates` has the shape (axes, rows).

    A row's numbers must show it, and its id too: that is a word such as `Sum`, or empty. A first or last row whose
    numbers are sums and lie far off needs no such id.
    """
    count = len(ids)
    is_total = np.zeros(count, bool)
    if count <= 2:
        return is_total
    is_named_total = np.array([_may_name_a_total(point_id) for point_id in ids], bool)
    for row in {*np.flatnonzero(is_named_total).tolist()[:MAX_LISTED], 0, count - 1}:
        points = coordinates[:, ~is_named_total & (np.arange(count) != row)]
        if points.shape[1] >= 2:
            is_total[row] = _sums_up(coordinates[:, row], points, is_named_total[row])
    return is_total


def _may_name_a_total(point_id: str) -> bool:
    return any(word in TOTAL_OF_WORD for word in plain_words(point_id)) or not point_id.strip()


def _sums_up(numbers: Floats, points: Floats, is_named_total: bool) -> bool:
    """Return whether one row's numbers are the points' sums or, under a fitting id, their means or extremes."""
    extent = np.ptp(points, axis=1)
    # A spreadsheet sums figures that it does not show, and shows a mean to a few.
    rounding = min(0.05 * points.shape[1], 1e-3 * float(extent.max()))

    def equals(statistic: Floats) -> bool:
        return bool((np.abs(numbers - statistic) <= rounding).all())

    sums = points.sum(axis=1)
    means = points.mean(axis=1)
    if is_named_total:
        return any(map(equals, (sums, means, points.min(axis=1), points.max(axis=1))))
    is_far = bool((np.abs(numbers - means) > _FAR * extent).any())
    return is_far and equals(sums)
