"""The two solutions of the kriging system, which fits and meshes use, solve the same problem."""

import numpy as np

from passpunkt.numerics import kriging


def test_elimination_and_inversion_predict_alike():
    random = np.random.default_rng(0)
    offsets = random.uniform(-1, 1, (12, 2)) @ [1, 1j]
    values = random.normal(0, 1, (12, 2)) @ [1, 1j]
    covariance = kriging.ExponentialCovariance(length=2.0, power=1.5, nugget=0.01)
    among_points = covariance.at(np.log(np.abs(offsets[:, None] - offsets) + 1e-30))[None]
    kriging.add_nugget(among_points, covariance.nugget)
    to_origin = covariance.at(np.log(np.abs(offsets)))

    by_elimination = kriging.solve_weights(among_points, to_origin[None], offsets[None])[0] @ values
    inverse = kriging.invert_system(among_points, kriging.drift_terms(offsets, 2)).inverses[0]
    by_inversion = np.r_[to_origin, 1, 0] @ inverse[:, :12] @ values
    assert abs(by_elimination - by_inversion) < 1e-9
