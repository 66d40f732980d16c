"""From the numbers under one name of a system to the numbers under the target's name.

Axis order follows the name's spelling, but XPlanGML and NAS count east first. Where the register counts north first,
files disagree, and the evidence decides. NAS has no zone numbers.
"""

from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.crs import System
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.formats.gml.srs_names import Spelt
from passpunkt.job import Layer
from passpunkt.routing.turning import in_gis_order

_NAS_DECIMALS = 3


def _has_choice(system: System | None) -> bool:
    return bool(system and system.north_first and not system.south_first)


def _north_first(spelt: Spelt, system: System | None, schema: str) -> bool:
    east_first_anyway = schema == "xplan" and not (system and system.geographic)
    return _has_choice(system) and spelt.in_register_order and not east_first_anyway


@dataclass(eq=False)
class Notation:
    name: str | None
    spelt: Spelt
    schema: str
    layer: Layer
    """Of any layer."""
    decimals: int

    def __post_init__(self) -> None:
        layer, spelt, nas = self.layer, self.spelt, self.schema == "nas"
        self.expected_area = layer.route.expected_area if layer.route else ExpectedArea(layer.source)
        self.new_name, new = self.name, spelt
        if layer.route and (self.name or nas):
            self.new_name, new = spelt.for_target(layer.named, nas)
        self.came_north_first = _north_first(spelt, layer.source, self.schema)
        self.goes_north_first = _north_first(new, layer.target, self.schema)
        self._krovak = bool(layer.source and layer.source.south_first)
        self._settled = not (_has_choice(layer.source) or self._krovak) or spelt.adv
        if axes := layer.job.options.axes:
            expected, self._settled = self.came_north_first, True
            self.came_north_first = (axes == "north-east") != self._krovak
            if self.came_north_first != expected:
                layer.job.note(
                    Note(
                        "read the positions {axes}; the result has the format's own order", code="axes-given", axes=axes
                    )
                )
        self._degrees_in, self._degrees_out = (
            system.degrees_per_unit if system and system.in_gon else 1.0 for system in (layer.source, layer.target)
        )
        shifted = bool(layer.route and any(layer.route.options.source_offset))
        self._zone_in = (layer.source.zone or 0) * ZONE_WIDTH if layer.source and spelt.adv and not shifted else 0.0
        self._zone_out = (layer.target.zone or 0) * ZONE_WIDTH if layer.target and new.adv and nas else 0.0
        if not new.after:
            layer.note_heights_unnamed()

    @property
    def height_decimals(self) -> int:
        return min(self.decimals, self.layer.job.options.decimals_for(geographic=False))

    @staticmethod
    def decimals_for(spelt: Spelt, schema: str) -> int | None:
        return _NAS_DECIMALS if schema == "nas" and spelt.adv else None

    def _settle(self, first: Floats, second: Floats) -> None:
        as_east_first, as_north_first = (
            self.expected_area.in_area_of_use(*pair).mean() + self.expected_area.in_margin(*pair).mean()
            for pair in (in_gis_order(first, second, self.layer.source), in_gis_order(second, first, self.layer.source))
        )
        expected, self._settled = self.came_north_first, True
        self.came_north_first = expected if as_east_first == as_north_first else bool(as_north_first > as_east_first)
        order = ("west" if self._krovak else "north") if self.came_north_first else "east"
        under, source = quoted(self.name) if self.name else "no name", self.layer.source
        if self.came_north_first != expected:
            self.layer.job.note(
                Note(
                    "the positions under {under} lie at home only {order} first, against the custom for that name, "
                    "and were read so; the result follows the custom",
                    code="axes-by-evidence",
                    under=under,
                    order=order,
                )
            )
        elif as_east_first == as_north_first and not (expected or self._krovak):
            fixed = self.schema in ("nas", "xplan") or bool(source and source.geographic)
            if self.layer.route and not fixed and self.expected_area.in_area_of_use(first, second).all():
                raise DataError(
                    "the positions under {under} lie at home in both orders of axes, and such files come both ways; "
                    "give {advice} or {other}",
                    code="axes-unclear",
                    under=under,
                    advice=advice("axes", "north-east"),
                    other=advice("axes", "east-north"),
                )
            self.layer.job.note(
                Note(
                    "the positions under {under} fit both orders of axes, and were read {order} first",
                    code="axes-by-custom",
                    under=under,
                    order=order,
                )
            )

    def read(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """As x and y."""
        first, second = first * self._degrees_in, second * self._degrees_in
        if not self._settled and len(first):
            self._settle(first, second)
        x, y = (second, first) if self.came_north_first else (first, second)
        return np.where((x > 0) & (x < ZONE_WIDTH), x + self._zone_in, x), y

    def written(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = x / self._degrees_out, y / self._degrees_out
        return (y, x) if self.goes_north_first else (x - self._zone_out, y)

    @property
    def keeps_axes(self) -> bool:
        source, target = self.layer.source, self.layer.target
        alike = bool(source and target and (source.axes, source.unit) == (target.axes, target.unit))
        return alike and self._degrees_in == self._degrees_out and self.came_north_first == self.goes_north_first
