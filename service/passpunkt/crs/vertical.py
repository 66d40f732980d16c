"""The vertical system that a definition names: what heights are counted from, in which unit, and which way."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import pyproj

from passpunkt.core.notes import Note
from passpunkt.crs.database import query_register
from passpunkt.crs.datums import epsg_code_in, plain_name

VERTICAL_DATUMS = """(
    SELECT c.auth_name || ':' || c.code AS system, d.auth_name, d.code, d.ensemble_accuracy,
           CASE WHEN d.ensemble_accuracy IS NULL THEN d.name ELSE c.name END AS name
    FROM vertical_crs c JOIN vertical_datum d ON (d.auth_name, d.code) = (c.datum_auth_name, c.datum_code)
)"""
"""SQL for each vertical system of the register with the name of its datum. An ensemble has that of its system."""
_STORED_LABEL = re.compile(r"(ellipsoidal height|height|depth) in (.+?) on (.+)")


class VerticalSystem(NamedTuple):
    """A system of heights or depths. Table files store it under the names of these fields."""

    label: str
    """What messages call it. It is equal for equal systems, except that two datums may share an ellipsoid."""
    datum: str | None = None
    """The vertical datum's plain name. None for heights above the ellipsoid of the horizontal system's datum."""
    unit: float = 1.0
    """Metres upwards in one unit, and so negative for a depth."""
    definition: str = ""
    """The code of a system of physical heights, or else its WKT. It is empty for ellipsoidal heights."""

    @property
    def is_ellipsoidal(self) -> bool:
        """Whether the heights count from the ellipsoid, and so change with the horizontal datum."""
        return self.datum is None

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "VerticalSystem":
        """Return the system that a table file holds. Its label is English text there, and becomes a note again."""
        system = cls(**stored)
        match = _STORED_LABEL.fullmatch(system.label)
        return system._replace(label=_label(*match.groups())) if match else system

    def __str__(self) -> str:
        return self.label


ELLIPSOIDAL = VerticalSystem("ellipsoidal height")
"""Heights in metres above an ellipsoid that is not named."""


def _label(quantity: str, unit: str, surface: str | None) -> Note:
    """Return the label for a `height`, a `depth` or an `ellipsoidal height`, counted from a datum or an ellipsoid."""
    if quantity == "height":
        return Note("height in {unit} on {surface}", code="place", unit=unit, surface=surface)
    if quantity == "depth":
        return Note("depth in {unit} on {surface}", code="place", unit=unit, surface=surface)
    return Note("ellipsoidal height in {unit} on {surface}", code="place", unit=unit, surface=surface)


def unbound(crs: pyproj.CRS) -> pyproj.CRS:
    """Return a system without the transformation, such as TOWGS84 or a geoid, that its definition binds to it."""
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def _physical_system(crs: pyproj.CRS) -> VerticalSystem:
    """Return the system for a vertical CRS. If the register knows it, the datum has the register's name."""
    crs = unbound(crs)
    code = epsg_code_in(crs) or crs.to_epsg(min_confidence=70)
    registered_datum = pyproj.CRS.from_epsg(code).datum if code else None
    # pyproj has no datum for a system on an ensemble. `VERTICAL_DATUMS` follows that.
    datum_name = (registered_datum or crs.datum or crs).name
    axis = crs.axis_info[0]
    is_upwards = axis.direction == "up"
    return VerticalSystem(
        label=_label("height" if is_upwards else "depth", axis.unit_name, datum_name),
        datum=plain_name(datum_name),
        unit=axis.unit_conversion_factor if is_upwards else -axis.unit_conversion_factor,
        definition=f"EPSG:{code}" if code else crs.to_wkt(),
    )


def _ellipsoidal_system(crs: pyproj.CRS) -> VerticalSystem:
    """Return the system for the third axis of a CRS in three dimensions."""
    axis = crs.axis_info[2]
    ellipsoid_name = crs.ellipsoid.name if crs.ellipsoid else None
    label = _label("ellipsoidal height", axis.unit_name, ellipsoid_name)
    return VerticalSystem(label, datum=None, unit=axis.unit_conversion_factor)


def vertical_system_of(crs: pyproj.CRS) -> VerticalSystem | None:
    """Return the vertical system of a compound, a vertical or a three-dimensional CRS; None for any other."""
    crs = unbound(crs)
    if crs.is_compound:
        second_part = crs.sub_crs_list[1]
        return _physical_system(second_part) if second_part.is_vertical else None
    if len(crs.axis_info) >= 3:
        return _ellipsoidal_system(crs)
    return _physical_system(crs) if crs.is_vertical else None


def same_vertical_datum(first: VerticalSystem, second: VerticalSystem) -> bool:
    """Return whether no via is needed between two vertical systems.

    They differ at most in their unit and in counting up or down; or one is an ensemble, and the other a member of it.
    """
    return first.datum == second.datum or ensemble_accuracy(first.datum, second.datum) is not None


def ensemble_accuracy(first_datum: str | None, second_datum: str | None) -> float | None:
    """Return the metres within which an ensemble's members agree, if one datum is that and the other a member."""
    if first_datum is None or second_datum is None:
        return None
    return ensemble_partners(first_datum).get(second_datum)


def ensemble_partners(datum: str) -> dict[str, float]:
    """Return an ensemble's members, or a member's ensembles, each with the ensemble's accuracy in metres."""
    return _partners_by_datum().get(datum, {})


@cache
def _partners_by_datum() -> dict[str, dict[str, float]]:
    partners: dict[str, dict[str, float]] = {}
    for ensemble, member, accuracy in query_register(
        f"""SELECT e.name, m.name, e.ensemble_accuracy FROM vertical_datum_ensemble_member x
           JOIN {VERTICAL_DATUMS} e ON (e.auth_name, e.code) = (x.ensemble_auth_name, x.ensemble_code)
           JOIN vertical_datum m ON (m.auth_name, m.code) = (x.member_auth_name, x.member_code)"""
    ):
        partners.setdefault(plain_name(ensemble), {})[plain_name(member)] = accuracy
        partners.setdefault(plain_name(member), {})[plain_name(ensemble)] = accuracy
    return partners
