"""Zone changes by tabulated series coefficients (Hristow 1938)."""

from passpunkt.numerics.series.fit import TOLERANCE, fit_series
from passpunkt.numerics.series.rows import Series

__all__ = ["TOLERANCE", "Series", "fit_series"]
