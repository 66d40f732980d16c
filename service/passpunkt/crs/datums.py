"""Decide whether two systems lie on one datum.

A datum is identified by its code in the EPSG register, whatever a version of the register calls it. One that the
register does not know is identified by its name, its ellipsoid and its own tie to WGS 84. Either way that makes a text,
the datum's **key**, such as `EPSG:6314 [6377397.155 6356078.963]`. `System.datum` holds it.
"""

import re
from functools import cache

import pyproj

from passpunkt.crs.database import query_register

ENSEMBLE_ACCURACY = 0.1
"""Metres within which the realisations of ETRS89 agree, by the register."""
WGS84_DATUM = 6326
_ETRS89_DATUM = 6258
_ETRS89_REALISATIONS = {
    *range(1178, 1187),  # ETRF89 to ETRF2000
    *(1204, 1206, 1382),  # ETRF2005, ETRF2014, ETRF2020
    *(1353, 1305, 1358),  # ETRS89/DREF91/2016, ETRF2000-PL, BH_ETRS89
    *(6171, 1312, 1313),  # RGF93 v1, v2, v2b
    *(6619, 6180, 6661, 6126),  # SWEREF99, EST97, LKS-92, LKS94
    *(6173, 6151, 6670, 1132),  # IRENET95, CHTRS95, IGM95, RDN2008
    *(6765, 6761, 1034, 1214),  # Slovenia 1996, HTRS96, SREF98, SRB_ETRS89
    *(1167, 1032, 1251),  # BGS2005, MOLDREF99, KOSOVAREF01
}
"""The realisations that every version of the register tells apart. Two different ones need a via."""
_FORMERLY_ETRS89 = re.compile(r"ETRS89-[A-Z]{3}|EUREF-FIN")
"""National datums that were plain ETRS89 up to version 11 of the register, and so go with every realisation."""
_IGNORED_IN_NAMES = re.compile(r"[^a-z0-9+]+")
_NAMELESS = re.compile(r"(d_)?(unknown|unnamed|undefined|not[ _]specified|user[ _]?defined|custom)|$", re.IGNORECASE)
"""How a datum's name begins if it is only a stopgap. The empty name matches too."""


def plain_name(name: str) -> str:
    """Return a name in lower case and without spaces and punctuation, for comparison. The plus of CH1903+ stays."""
    return _IGNORED_IN_NAMES.sub("", name.casefold())


@cache
def _names_by_code() -> dict[int, str]:
    """Return the names of the register's geodetic datums, the deprecated ones first."""
    rows = query_register("SELECT code, name FROM geodetic_datum WHERE auth_name = 'EPSG' ORDER BY deprecated DESC")
    return dict(rows)


@cache
def _codes_by_name() -> dict[str, int]:
    """Return the datums' codes by their plain names. A name outranks an alias, and a current datum a deprecated one."""
    aliases = query_register(
        "SELECT code, alt_name FROM alias_name WHERE table_name = 'geodetic_datum' AND auth_name = 'EPSG'"
    )
    rows = [*aliases, *_names_by_code().items()]
    return {plain_name(name.removesuffix(" ensemble")): int(code) for code, name in rows}


def greenwich_datum_code(code: int) -> int:
    """Return the code of the same datum with longitudes counted from Greenwich.

    The register has a second entry, such as "MGI (Ferro)", for a datum that counts from another meridian.
    """
    name = _names_by_code().get(code, "")
    name_without_meridian = re.sub(r" \([A-Z][a-z]+\)$", "", name)
    if name_without_meridian == name:
        return code
    return _codes_by_name().get(plain_name(name_without_meridian), code)


def epsg_code_in(definition: pyproj.CRS | pyproj.crs.Datum) -> int | None:
    """Return the EPSG code that the definition of a system or a datum states for itself, if it states one."""
    identifier = definition.to_json_dict().get("id", {})
    return identifier["code"] if identifier.get("authority") == "EPSG" else None


def datum_key(crs: pyproj.CRS, tie_to_wgs84: str) -> str:
    """Return a text that is equal for all systems on one datum.

    `tie_to_wgs84` spells the system's own way to WGS 84. It is empty if there is none, and else begins with a space.
    """
    assert crs.datum is not None and crs.ellipsoid is not None and crs.prime_meridian is not None
    semi_axes = f"[{crs.ellipsoid.semi_major_metre:.3f} {crs.ellipsoid.semi_minor_metre:.3f}]"
    meridian = crs.prime_meridian.name if crs.prime_meridian.longitude else None
    return datum_identity(crs.datum.name, epsg_code_in(crs.datum), meridian, tie_to_wgs84) + semi_axes


def datum_identity(name: str, code: int | None, meridian: str | None, tie_to_wgs84: str = "") -> str:
    """Return a datum's key up to its ellipsoid, such as "EPSG:6314 ". The closing space is part of it.

    `same_datum` compares two of these as it does two whole keys. `meridian` names the prime meridian, unless that is
    Greenwich.
    """
    name = name.removesuffix(" ensemble")
    if _NAMELESS.match(name):
        return f"unknown{tie_to_wgs84} "
    if code is None:
        code = _codes_by_name().get(plain_name(name))
    if code is None:
        name_without_meridian = name.removesuffix(f" ({meridian or 'Greenwich'})")
        return f"{name_without_meridian}{tie_to_wgs84} "
    if meridian:
        code = greenwich_datum_code(code)
    return f"EPSG:{code} "


def without_ellipsoid(key: str) -> str:
    """Return the `datum_identity` in a datum's key."""
    return key.rpartition("[")[0]


def datum_code(datum: str) -> int | None:
    """Return the EPSG code in a datum's key, or None for a datum that the register does not know."""
    match = re.match(r"EPSG:([0-9]+) ", datum)
    return int(match[1]) if match else None


def is_etrs89(code: int | None, name: str = "") -> bool:
    """Return whether a datum is ETRS89 or one of its realisations. Giving its `name` saves opening the register."""
    if not code:
        return False
    if code == _ETRS89_DATUM or code in _ETRS89_REALISATIONS:
        return True
    return bool(_FORMERLY_ETRS89.match(name or _names_by_code().get(code, "")))


def same_datum_code(first: int | None, second: int | None) -> bool:
    """Return whether two codes mean one datum. ETRS89 is one with each realisation, but two realisations differ."""
    if first == second:
        return True
    are_two_realisations = first in _ETRS89_REALISATIONS and second in _ETRS89_REALISATIONS
    return is_etrs89(first) and is_etrs89(second) and not are_two_realisations


def same_datum(first: str, second: str) -> bool:
    """Return whether no via is needed between two datums' keys: they are one, or ETRS89 and a realisation of it."""
    if first == second:
        return True
    first_code = datum_code(first)
    second_code = datum_code(second)
    if first_code is None or second_code is None:
        return False
    has_same_ellipsoid = first.partition(" ")[2] == second.partition(" ")[2]
    return same_datum_code(first_code, second_code) and has_same_ellipsoid


def is_towgs84_target(datum: str) -> bool:
    """Return whether TOWGS84 parameters lead to this datum: to WGS 84, and by custom to ETRS89 too."""
    code = datum_code(datum)
    return code == WGS84_DATUM or is_etrs89(code)
