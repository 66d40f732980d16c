"""Zone changes by tabulated series coefficients (Hristow 1938)."""

from passpunkt.series.fit import TOLERANCE, fit_series
from passpunkt.series.rows import Series

__all__ = ["TOLERANCE", "Series", "fit_series"]
