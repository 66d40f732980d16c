"""Weight down what does not fit, worst first, until all that remains passes the test.

Such an observation gets the variance of its own estimated blunder, so it stays in the tables and hardly pulls.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse, special

from passpunkt.core.arrays import Floats
from passpunkt.survey.network.adjustment import Adjustment, adjust_again
from passpunkt.survey.network.diagnosis import critical_value

_ROUNDS = 60
_WITH_THE_WORST = 0.7
"""In one round go all that reach this share of the worst test, and touch no point of a worse one."""


def _worst(adjustment: Adjustment, added: Floats) -> list[int]:
    network, test = adjustment.network, np.abs(adjustment.reliability.test)
    if adjustment.redundancy - np.count_nonzero(added) < 2:
        return []
    # Where all weights are too hopeful, the usual residual is the measure.
    usual = max(1.0, float(np.nanmedian(test)) / special.ndtri(0.75)) if adjustment.redundancy > 20 else 1.0
    limit, rows, touched = max(critical_value(adjustment) * usual, _WITH_THE_WORST * np.nanmax(test)), [], set[int]()
    for row in np.argsort(-test)[: int((test > limit).sum())].tolist():
        ends = {network.station[row], network.target[row], network.back[row]}
        rows += [] if ends & touched else [row]
        touched |= ends
    return rows


def weighted_down(plain: Adjustment) -> tuple[Adjustment, Floats]:
    """The new adjustment, and the variance that was added to each observation."""

    def adjusted(added: Floats) -> Adjustment:
        network = replace(
            plain.network, covariance=sparse.csr_array(plain.network.covariance + sparse.diags_array(added))
        )
        return adjust_again(plain, replace(plain.equations, network=network))

    adjustment, added = plain, np.zeros(len(plain.residuals))
    for _ in range(_ROUNDS):
        if not (rows := _worst(adjustment, added)):
            break
        _, test, sigma = adjustment.reliability
        added[rows] += (test[rows] * sigma[rows]) ** 2
        adjustment = adjusted(added)
    if added.any():
        # Some were only dragged along by a worse one, and fit now.
        _, test, sigma = adjustment.reliability
        sizes, own_sigma = np.abs(test * sigma), np.sqrt(np.maximum(sigma**2 - added, 0))
        added = np.where((added > 0) & (sizes > critical_value(plain) * own_sigma), sizes**2, 0)
        adjustment = adjusted(added)
    return adjustment, added
