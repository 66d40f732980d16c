"""The steps between two systems that need no via."""

from contextlib import suppress

from passpunkt.core.errors import UsageError
from passpunkt.crs import System, same_horizontal
from passpunkt.numerics.series import TOLERANCE
from passpunkt.options import RouteOptions
from passpunkt.pipeline.steps import Conversion, Realisation, SeriesStep, Step
from passpunkt.vias.catalogue import Catalogue


def on_one_datum(source: System | None, target: System | None, catalogue: Catalogue) -> list[Step]:
    if source is None or target is None or same_horizontal(source, target):
        return []
    doubt: list[Step] = [Realisation(source, target)] if source.datum != target.datum else []
    if source.mercator and target.mercator:
        # Zones on opposite sides of the earth have no series.
        with suppress(UsageError):
            if (table := catalogue.series(source, target)).accuracy <= TOLERANCE:
                return [SeriesStep(source, target, False, table.accuracy, RouteOptions(), table), *doubt]
    return [Conversion(source, target), *doubt]
