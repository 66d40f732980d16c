"""Hristow's closed forms for the first three coefficients (Z. f. Vermessungswesen 1938, formulas 4 and 21).

They hold between neighbouring zones of scale 1. For 3° zones they agree with the exact mapping to
7e-5 in k2 and 2e-3 in k3, relatively. They owe nothing to PROJ, and so check a fitted table.
"""

import numpy as np

from passpunkt.core.arrays import Complexes, Floats


def closed_forms(latitudes: Floats, degrees_apart: float, semi_major: float, semi_minor: float) -> Complexes:
    """Return a row of k1, k2 and k3 for each latitude, towards a zone `degrees_apart` to the east (negative: west).

    p is half that angle, t = tan φ, η² = e'² cos² φ, N the prime vertical radius, and c the meridian
    convergence at the origin.
    """
    phi = np.radians(latitudes)
    p = np.radians(degrees_apart) / 2
    cos = np.cos(phi)
    t = np.tan(phi)
    eta2 = (semi_major**2 / semi_minor**2 - 1) * cos**2
    n = semi_major**2 / semi_minor / np.sqrt(1 + eta2)
    w2 = (p * cos) ** 2
    c = p * np.sin(phi) * (1 + w2 * (1 + 3 * eta2 + 2 * eta2**2) / 3 + w2**2 * (2 - t**2) / 15)

    first_derivative = np.exp(2j * c)
    second_derivative = (
        2j * cos / n * (1 + eta2) * p
        - 6 * cos**2 / n * t * (1 + eta2) * p**2
        - 1j * cos**3 / (3 * n) * (1 + 31 * t**2) * p**3
    )
    third_derivative = -2j * cos / n**2 * t * (1 + 5 * eta2) * p + 2 * cos**2 / n**2 * (4 * t**2 - 3) * p**2
    return np.stack([first_derivative, second_derivative / 2, third_derivative / 6], axis=-1)
