"""Convert between the numbers in a GML file and the x and y of a layer: the order of axes, gon and zone numbers.

The order of the axes follows the spelling of the system's name, but XPlanGML and NAS count east first. Where the EPSG
register counts north first, files disagree, and so it is decided by where the points would lie. NAS writes its eastings
without zone numbers.
"""

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.crs import System
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.formats.gml.srs_names import Spelling, name_target
from passpunkt.formats.ogc import is_north_first
from passpunkt.job import Layer
from passpunkt.routing.scale_and_rotation import in_gis_order

_NAS_DECIMALS = 3
"""NAS gives coordinates to the millimetre."""


class Notation:
    """How the positions under one name of a system are read, and how they are written under the target's name."""

    def __init__(self, srs_name: str | None, spelling: Spelling, schema: str, layer: Layer) -> None:
        """Work out the conventions for a name in a schema. `layer` is any of the layers under that name."""
        self.layer = layer
        self._srs_name = srs_name
        self._schema = schema
        is_nas = schema == "nas"
        route = layer.route
        self.expected_area = route.expected_area if route else ExpectedArea(layer.source)
        self.decimals = _choose_decimals(layer, is_nas and spelling.is_adv)

        self.new_srs_name = srs_name
        """The name that replaces the old one. None if there is none to write."""
        new_spelling = spelling
        if route and (srs_name or is_nas):
            self.new_srs_name, new_spelling = name_target(layer.declared_target, spelling, is_nas, layer.target_codes)

        self.reads_y_first = _is_y_first_by_convention(spelling, layer.source, schema)
        """Whether the given positions have y before x. That is north before east, or in Krovak west before south."""
        if spelling.system and not _is_y_first_by_convention(spelling, spelling.system, schema):
            # The writer may have followed the order of the system that it named, which the caller has overruled.
            self.reads_y_first = False
        self.writes_y_first = _is_y_first_by_convention(new_spelling, layer.target, schema)
        self._is_krovak = bool(layer.source and layer.source.is_south_first)
        comes_in_both_orders = is_north_first(layer.source) or self._is_krovak
        self._is_axis_order_known = spelling.is_adv or not comes_in_both_orders
        if layer.job.options.axes:
            self._use_given_axis_order(layer.job.options.axes)

        self._source_degrees_per_unit = _degrees_per_gon_or_one(layer.source)
        self._target_degrees_per_unit = _degrees_per_gon_or_one(layer.target)
        # With an offset, the user has said what the given eastings lack.
        has_offset = bool(route and any(route.options.source_offset))
        self._source_zone_offset = _zone_offset(layer.source) if spelling.is_adv and not has_offset else 0.0
        self._target_zone_offset = _zone_offset(layer.target) if new_spelling.is_adv and is_nas else 0.0

        if not new_spelling.suffix:
            layer.note_heights_unnamed()

    @property
    def height_decimals(self) -> int:
        """The decimals of a new height, which has no more than a coordinate in a plane."""
        return min(self.decimals, self.layer.job.options.decimals_for(geographic=False))

    @property
    def axes_as_read(self) -> str:
        """The order in which positions are read, as the option `axes` would name it."""
        return "north-east" if self.reads_y_first != self._is_krovak else "east-north"

    @property
    def keeps_axes(self) -> bool:
        """Whether the result has the same axes in the same order and unit, so that the file's labels for them hold."""
        source, target = self.layer.source, self.layer.target
        if not (source and target):
            return False
        return (
            source.axes == target.axes
            and self.layer.metres_per_given_unit == self.layer.metres_per_new_unit
            and self._source_degrees_per_unit == self._target_degrees_per_unit
            and self.reads_y_first == self.writes_y_first
        )

    def to_xy(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Return the x and y for the first and second numbers of some positions, with zone numbers and in no gon.

        If the order of the axes is still open, these positions decide it for all that follow.
        """
        first = first * self._source_degrees_per_unit
        second = second * self._source_degrees_per_unit
        if not self._is_axis_order_known and len(first):
            self._infer_axis_order(first, second)
        x, y = (second, first) if self.reads_y_first else (first, second)
        lacks_zone_number = (x > 0) & (x < ZONE_WIDTH)
        return np.where(lacks_zone_number, x + self._source_zone_offset, x), y

    def from_xy(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the first and second numbers to write for some transformed positions."""
        x = x / self._target_degrees_per_unit
        y = y / self._target_degrees_per_unit
        if self.writes_y_first:
            return y, x
        return x - self._target_zone_offset, y

    def _use_given_axis_order(self, axes: str) -> None:
        """Read positions in the order that the option `axes` states, with a note if that is not the convention."""
        is_y_first = (axes == "north-east") != self._is_krovak
        if is_y_first != self.reads_y_first:
            self.layer.note_given_axes(axes)
        self.reads_y_first = is_y_first
        self._is_axis_order_known = True

    def _infer_axis_order(self, first: Floats, second: Floats) -> None:
        """Take the order of axes that puts more positions into the expected area. On a tie, keep the convention."""
        score_x_first = self._score_positions(first, second)
        score_y_first = self._score_positions(second, first)
        self._is_axis_order_known = True
        if score_x_first == score_y_first:
            if not (self.reads_y_first or self._is_krovak):
                self._refuse_or_note_tie(first, second)
            return

        is_y_first = score_y_first > score_x_first
        if is_y_first != self.reads_y_first:
            self.reads_y_first = is_y_first
            self.layer.job.note(
                Note(
                    "the positions under {under} lie at home only {order} first, against the custom for that name, "
                    "and were read so; the result follows the custom",
                    code="axes-by-evidence",
                    under=self._name_for_message(),
                    order=self._first_axis(),
                )
            )

    def _score_positions(self, x: Floats, y: Floats) -> float:
        """Return the share of positions within the area of use, plus the share within its margin."""
        east, north = in_gis_order(x, y, self.layer.source)
        area = self.expected_area
        return float(area.in_area_of_use(east, north).mean() + area.in_margin(east, north).mean())

    def _refuse_or_note_tie(self, east: Floats, north: Floats) -> None:
        """Refuse positions that are plausible in both orders, unless their schema or system leaves no doubt."""
        source = self.layer.source
        has_firm_convention = self._schema in ("nas", "xplan") or bool(source and source.is_geographic)
        if self.layer.route and not has_firm_convention and self.expected_area.in_area_of_use(east, north).all():
            raise DataError(
                "the positions under {under} lie at home in both orders of axes, and such files come both ways; "
                "give {advice} or {other}",
                code="axes-unclear",
                under=self._name_for_message(),
                advice=advice("axes", "north-east"),
                other=advice("axes", "east-north"),
            )
        self.layer.job.note(
            Note(
                "the positions under {under} fit both orders of axes, and were read {order} first",
                code="axes-by-custom",
                under=self._name_for_message(),
                order=self._first_axis(),
            )
        )

    def _name_for_message(self) -> str:
        return quoted(self._srs_name) if self._srs_name else "no name"

    def _first_axis(self) -> str:
        """Return the name of the axis that is read first."""
        if not self.reads_y_first:
            return "east"
        return "west" if self._is_krovak else "north"


def _choose_decimals(layer: Layer, has_nas_name: bool) -> int:
    """Return the decimals of the new coordinates: as the user asks, else as NAS has them, else the usual ones."""
    options = layer.job.options
    if has_nas_name and options.decimals is None:
        return _NAS_DECIMALS
    return options.decimals_for(bool(layer.target and layer.target.is_geographic))


def _is_y_first_by_convention(spelling: Spelling, system: System | None, schema: str) -> bool:
    """Return whether positions under a name should have north before east."""
    if schema == "xplan" and not (system and system.is_geographic):
        return False
    return is_north_first(system) and spelling.has_register_axis_order


def _degrees_per_gon_or_one(system: System | None) -> float:
    """Return the factor from the file's numbers to the layer's. Only gon are converted, and become degrees."""
    return system.degrees_per_unit if system and system.counts_in_gon else 1.0


def _zone_offset(system: System | None) -> float:
    """Return what the zone number adds to a system's eastings, which is zero if they have none."""
    return (system.zone or 0) * ZONE_WIDTH if system else 0.0
