"""Weight down the observations that do not fit, worst first, until all that remain pass Baarda's test.

Such an observation gets the variance of its own estimated blunder, so it stays in the tables and hardly pulls. The
constants are our own choice.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse, special

from passpunkt.core.arrays import Floats
from passpunkt.survey.network.adjustment import Adjustment, adjust_again
from passpunkt.survey.network.diagnosis import critical_value

_MAX_ROUNDS = 60
_SHARE_OF_WORST = 0.7
"""In one round go all observations that reach this share of the largest w, and touch no point of a worse one."""
_REDUNDANCY_FOR_MEDIAN = 20
"""Above this redundancy, the median of w is trusted to tell how rough the observations are."""


def weight_down_blunders(plain: Adjustment) -> tuple[Adjustment, Floats]:
    """Return the robust adjustment, and the variance that was added to each observation."""
    adjustment = plain
    added_variances = np.zeros(len(plain.residuals))
    for _ in range(_MAX_ROUNDS):
        rows = _choose_blunders(adjustment, int(np.count_nonzero(added_variances)))
        if not rows:
            break
        added_variances[rows] += adjustment.reliability.blunders[rows] ** 2
        adjustment = _adjust_with_added_variances(plain, added_variances)
    if not added_variances.any():
        return adjustment, added_variances

    # Some were only dragged along by a worse one, and fit now.
    blunders = np.abs(adjustment.reliability.blunders)
    plain_sigmas = np.sqrt(np.maximum(adjustment.reliability.blunder_sigmas**2 - added_variances, 0))
    is_still_bad = (added_variances > 0) & (blunders > critical_value(plain) * plain_sigmas)
    added_variances = np.where(is_still_bad, blunders**2, 0)
    return _adjust_with_added_variances(plain, added_variances), added_variances


def _adjust_with_added_variances(plain: Adjustment, added_variances: Floats) -> Adjustment:
    covariance = sparse.csr_array(plain.network.covariance + sparse.diags_array(added_variances))
    network = replace(plain.network, covariance=covariance)
    return adjust_again(plain, replace(plain.equations, network=network))


def _choose_blunders(adjustment: Adjustment, weighted_down_count: int) -> list[int]:
    """Return the rows to weight down in this round. There are none once the redundancy is used up."""
    if adjustment.redundancy - weighted_down_count < 2:
        return []
    network = adjustment.network
    w = np.abs(adjustment.reliability.w)
    # Where all weights are too hopeful, the usual residual is the measure.
    usual_w = 1.0
    if adjustment.redundancy > _REDUNDANCY_FOR_MEDIAN:
        usual_w = max(1.0, float(np.nanmedian(w)) / special.ndtri(0.75))
    limit = max(critical_value(adjustment) * usual_w, _SHARE_OF_WORST * np.nanmax(w))

    rows = []
    touched_points: set[int] = set()
    for row in np.argsort(-w)[: int((w > limit).sum())].tolist():
        ends = {network.station[row], network.target[row], network.backsight[row]}
        if ends.isdisjoint(touched_points):
            rows.append(row)
        touched_points |= ends
    return rows
