"""Coordinate transformation for cadastral work.

Points go from one coordinate system, datum or survey to another. Each result states its accuracy, and a point that
cannot be meant as it was given is refused with the likely cause.

To transform points:

- `Transformer` transforms numbers and arrays, and returns a `Result`.
- `transform_file` transforms a list of points, a drawing or a data set, and keeps its format.
- `fit` makes a table from pass points, which are known in both systems. A `Transformer` takes it as its `via`.

To compute surveys:

- `adjust` adjusts a network of observations by least squares.
- `join` joins fields that were surveyed apart and share some points.
- `divide` divides a block of land into parcels.
- `chain` predicts the errors of a chain of triangles.

Every refusal is a `PasspunktError`. It is a `UsageError` if the call is wrong and a `DataError` if the input is. A
`PointError` is a `DataError` that lists single bad points.

These names are the whole public interface; the submodules are not part of it. They load on first use, so that the
command line starts without NumPy.

Examples
--------
From Gauss-Krüger zone 3 (EPSG:31467) to zone 4 (EPSG:31468). East always comes before north:

>>> import passpunkt
>>> transformer = passpunkt.Transformer(31467, 31468)
>>> result = transformer.transform(3588014.385, 5569241.722)
>>> print(f"{result.east:.3f} {result.north:.3f} {result.status}")
4374092.726 5570004.661 ok
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from passpunkt.core.errors import DataError, PasspunktError, PointError, UsageError

if TYPE_CHECKING:
    from passpunkt.offline.fitting import fit
    from passpunkt.offline.joining import join
    from passpunkt.offline.networks import adjust
    from passpunkt.routing import Result, Transformer
    from passpunkt.runs import transform_file
    from passpunkt.survey.chains import chain
    from passpunkt.survey.division import divide

__version__ = "1.2.0"
__all__ = [
    "DataError",
    "PasspunktError",
    "PointError",
    "Result",
    "Transformer",
    "UsageError",
    "adjust",
    "chain",
    "divide",
    "fit",
    "join",
    "transform_file",
]

_MODULES = {
    "Result": "routing",
    "Transformer": "routing",
    "adjust": "offline.networks",
    "chain": "survey.chains",
    "divide": "survey.division",
    "fit": "offline.fitting",
    "join": "offline.joining",
    "transform_file": "runs",
}
"""The module that each public name is loaded from."""


def __getattr__(name: str) -> Any:
    """Load a public name from its module."""
    if name not in _MODULES:
        raise AttributeError(f"module 'passpunkt' has no attribute {name!r}")
    return getattr(import_module(f"passpunkt.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    """List the public names too that have not loaded yet, for `dir`, `help` and completion."""
    return sorted({*globals(), *__all__})
