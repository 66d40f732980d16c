"""Find the reference frames that a text names, such as ITRF2014 or NAD83(2011), by the register's names for them."""

import re
from dataclasses import dataclass
from functools import cache

from passpunkt.crs.database import query_register
from passpunkt.crs.datums import ENSEMBLE_ACCURACY, WGS84_DATUM, datum_code, is_etrs89, plain_name, same_datum_code
from passpunkt.crs.name_index import find_mentions, spellings_of
from passpunkt.crs.system import System

_MAY_NAME_A_FRAME = re.compile(r"[A-Za-z]{2}[ _(-]?[0-9]{2}")
_NULL_TRANSFORMATION_SQL = """
    SELECT 1 FROM helmert_transformation_table h
    JOIN geodetic_crs s ON (s.auth_name, s.code) = (h.source_crs_auth_name, h.source_crs_code)
    JOIN geodetic_crs t ON (t.auth_name, t.code) = (h.target_crs_auth_name, h.target_crs_code)
    WHERE h.auth_name = 'EPSG' AND ((s.datum_code, t.datum_code) IN (VALUES (?1, ?2), (?2, ?1))) AND h.accuracy <= ?3
    AND tx = 0 AND ty = 0 AND tz = 0 AND NOT coalesce(rx, 0) AND NOT coalesce(ry, 0) AND NOT coalesce(rz, 0)
    AND NOT coalesce(rate_rx, 0) AND NOT coalesce(rate_ry, 0) AND NOT coalesce(rate_rz, 0)
"""
_NATIONAL_REALISATION_SQL = """
    SELECT 1 FROM geodetic_datum national, geodetic_datum global
    JOIN geodetic_crs s ON s.auth_name = 'EPSG' AND s.datum_code = national.code
    JOIN helmert_transformation_table h ON h.source_crs_code = s.code AND h.target_crs_code = 4326
    WHERE national.auth_name = 'EPSG' AND national.code = ?1 AND global.auth_name = 'EPSG' AND global.code = ?2
    AND national.frame_reference_epoch IS NULL AND global.name LIKE 'International Terrestrial%'
    AND global.publication_date <= date(national.publication_date, '+2 years')
    AND h.auth_name = 'EPSG' AND tx = 0 AND ty = 0 AND tz = 0 AND h.accuracy <= 1
"""
"""Whether a static datum lies within a metre of WGS 84, and an ITRF is old enough for it to have been fixed in that.

The register does not say which ITRF a national datum realises, and surveyors often call it so: TUREF is ITRF96.
"""


@dataclass(frozen=True)
class Frame:
    """A geodetic datum that has a geocentric system in the register."""

    name: str
    datum: int
    """The datum's EPSG code."""

    def may_be_that_of(self, system: System) -> bool:
        """Return whether coordinates in this frame may rightly be given as those of a system.

        That holds for a frame and its ensemble, for two that the register takes as equal, such as IGS14 and ITRF2014,
        for one whose name is part of the other's, and for a national datum and an ITRF that it may realise. WGS 84 is
        said loosely of every frame.
        """
        datum = datum_code(system.datum)
        base = system.crs.geodetic_crs
        if datum is None or base is None or WGS84_DATUM in (datum, self.datum) or same_datum_code(datum, self.datum):
            return True
        own_name, other_name = plain_name(self.name), plain_name(base.name)
        if own_name in other_name or other_name in own_name:
            return True
        if not is_etrs89(datum) and query_register(_NATIONAL_REALISATION_SQL, datum, self.datum):
            return True
        return bool(query_register(_NULL_TRANSFORMATION_SQL, datum, self.datum, ENSEMBLE_ACCURACY))

    def code_like(self, system: System) -> str | None:
        """Return the code of the system in this frame that has the same kind of coordinates as another, if any."""
        if system.is_geocentric:
            kind = "geocentric"
        elif system.is_geographic:
            kind = "geographic 3D" if system.has_ellipsoidal_heights else "geographic 2D"
        else:
            return None
        rows = query_register(
            """SELECT code FROM geodetic_crs WHERE auth_name = 'EPSG' AND datum_code = ? AND type = ? AND name = ?
               AND NOT deprecated""",
            self.datum,
            kind,
            self.name,
        )
        if not rows:
            return None
        heights = system.vertical.definition if system.vertical else ""
        return f"EPSG:{rows[0][0]}" + (heights.replace("EPSG:", "+") if heights.startswith("EPSG:") else "")


@cache
def _frames_by_name() -> dict[str, Frame]:
    """Return the frames by their plain names. Only names with a year count, since the others may be words."""
    rows = query_register(
        """SELECT name, datum_code FROM geodetic_crs WHERE auth_name = 'EPSG' AND type = 'geocentric'
           AND NOT deprecated AND name GLOB '*[0-9][0-9]*'"""
    )
    return {key: Frame(name, datum) for name, datum in rows for key in spellings_of(name)}


def frames_in(text: str) -> list[Frame]:
    """Return the frames that a text names."""
    if not _MAY_NAME_A_FRAME.search(text):
        return []
    frames = _frames_by_name()
    # A town with a year, such as Macao 2008, may as well be a job's name.
    mentions = [
        mention
        for mention in find_mentions(text, frames)
        if not re.fullmatch(r"[A-Z][a-z]{3,} [0-9]+", text[mention.start : mention.end])
    ]
    return [frames[mention.key] for mention in mentions]


def frame_with_code(code: int) -> Frame | None:
    """Return the frame of the register's geocentric or geographic system with this code."""
    rows = query_register("SELECT name, datum_code FROM geodetic_crs WHERE auth_name = 'EPSG' AND code = ?", code)
    return Frame(*rows[0]) if rows else None
