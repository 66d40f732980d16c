"""Coordinate transformation for cadastral work.

The names in `__all__` are the public Python interface; the submodules are not. They load on first
use, so that the command line starts without NumPy.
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

_HOMES = {
    "Result": "routing",
    "Transformer": "routing",
    "adjust": "offline.networks",
    "chain": "survey.chains",
    "divide": "survey.division",
    "fit": "offline.fitting",
    "join": "offline.joining",
    "transform_file": "runs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'passpunkt' has no attribute {name!r}")
    return getattr(import_module(f"passpunkt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    """List the public names too that have not loaded yet, for `dir`, `help` and completion."""
    return sorted({*globals(), *__all__})
