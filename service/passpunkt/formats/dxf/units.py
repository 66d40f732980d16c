"""A drawing's unit: what `$INSUNITS` says of it, and how heights and sizes follow when it changes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ezdxf.document import Drawing
from ezdxf.entities import DXFGraphic

from passpunkt.core.errors import DataError
from passpunkt.core.notes import advice
from passpunkt.formats.dxf import vertices
from passpunkt.job import Layer
from passpunkt.text.vocabulary import METRES_PER_UNIT

_INSUNITS = {"ft": 2, "mm": 4, "cm": 5, "m": 6, "km": 7, "us-ft": 21}
"""The values of `$INSUNITS` for the units that the options know."""
_UNITLESS = 0
_SIZE_VARIABLES = ("$LTSCALE", "$TEXTSIZE", "$PDSIZE")
"""Header variables that count in the drawing's unit if they are positive."""
_SAMPLE_SIZE = 50
"""How many entities are tested against the unit that the header states."""


class HeightUnits(NamedTuple):
    """The metres in one unit of Z, in the drawing as it came and in the result."""

    given: float
    new: float

    @property
    def ratio(self) -> float:
        return self.given / self.new


def height_units(layer: Layer) -> HeightUnits:
    """Return the units of Z. A unit that the caller names holds for all three axes, as a drawing has but one."""
    options = layer.job.options
    if not layer.changes_heights:
        return HeightUnits(layer.metres_per_given_unit, layer.metres_per_new_unit)
    given, new = layer.planned_route.height_units
    return HeightUnits(
        layer.metres_per_given_unit if options.source_unit else given,
        layer.metres_per_new_unit if options.target_unit else new,
    )


def vertical_scale(layer: Layer) -> float:
    """Return the factor by which Z is scaled when an entity moves. It is 1 unless the caller has named a unit."""
    return height_units(layer).ratio if layer.caller_named_units else 1.0


def refuse_stated_unit(drawing: Drawing, entities: Sequence[DXFGraphic], layer: Layer) -> None:
    """Refuse a drawing whose numbers fit the source only in the unit that its header states, and name that unit.

    The header alone is never believed, since many drawings in metres keep the millimetres of their template.
    """
    unit = next((name for name, code in _INSUNITS.items() if code == drawing.header.get("$INSUNITS")), None)
    if unit is None or layer.route is None or layer.source is None or layer.job.options.source_unit:
        return
    area = layer.route.expected_area
    factor = METRES_PER_UNIT[unit] / layer.source.metres_per_unit
    if factor == 1 or not area.is_checked:
        return
    collector = vertices.PositionCollector()
    for entity in entities[:: len(entities) // _SAMPLE_SIZE + 1]:
        vertices.normalise_points(entity)
        vertices.visit(entity, collector.add)
    positions = np.array(collector.positions, complex)
    x, y = positions.real.copy(), positions.imag.copy()
    is_explained = ~area.in_margin(x, y) & area.in_area_of_use(x * factor, y * factor)
    if 2 * is_explained.sum() > len(positions):
        raise DataError(
            "the drawing states its unit as {unit} ($INSUNITS), and lies within {system} only in that unit; "
            "give {advice}",
            code="wrong-unit",
            unit=unit,
            system=layer.source,
            advice=advice("source_unit", unit),
        )


def changes_unit(layer: Layer) -> bool:
    """Return whether the result counts in another unit than the drawing did, as far as both are known."""
    is_known = layer.caller_named_units or bool(layer.source and layer.target)
    return is_known and layer.metres_per_given_unit != layer.metres_per_new_unit


def update_unit(drawing: Drawing, layer: Layer) -> None:
    """Declare the result's unit if it has changed or the caller has named it, and scale the sizes in the header."""
    if not (changes_unit(layer) or layer.caller_named_units):
        return
    new_unit = layer.metres_per_new_unit
    codes = [code for name, code in _INSUNITS.items() if abs(METRES_PER_UNIT[name] / new_unit - 1) < 1e-7]
    drawing.header["$INSUNITS"] = codes[0] if codes else _UNITLESS
    for variable in _SIZE_VARIABLES:
        if drawing.header.get(variable, 0) > 0:
            drawing.header[variable] *= layer.metres_per_given_unit / new_unit
