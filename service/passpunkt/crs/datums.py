"""When two systems lie on one datum.

A datum is known by its code in the EPSG register, whatever a version of the register calls it. One that the
register does not know is known by its name, its ellipsoid and its own tie to WGS 84.
"""

import re
from functools import cache

import pyproj

from passpunkt.crs.database import query_register

ENSEMBLE_ACCURACY = 0.1
"""Metres within which the realisations of ETRS89 agree, by the register."""
_ETRS89, _WGS84 = 6258, 6326
_REALISATIONS = {
    *range(1178, 1187),  # ETRF89 to ETRF2000
    *(1204, 1206, 1382),  # ETRF2005, ETRF2014, ETRF2020
    *(1353, 1305, 1358),  # ETRS89/DREF91/2016, ETRF2000-PL, BH_ETRS89
    *(6171, 1312, 1313),  # RGF93 v1, v2, v2b
    *(6619, 6180, 6661, 6126),  # SWEREF99, EST97, LKS-92, LKS94
    *(6173, 6151, 6670, 1132),  # IRENET95, CHTRS95, IGM95, RDN2008
    *(6765, 6761, 1034, 1214),  # Slovenia 1996, HTRS96, SREF98, SRB_ETRS89
    *(1167, 1032, 1251),  # BGS2005, MOLDREF99, KOSOVAREF01
}
"""Those that every version of the register tells apart. Two different ones need a via."""
_SPLIT_OFF = re.compile(r"ETRS89-[A-Z]{3}|EUREF-FIN")
"""National datums that were plain ETRS89 up to version 11 of the register, and so go with every realisation."""
_NO_PART_OF_A_NAME = re.compile(r"[^a-z0-9+]+")
_NAMELESS = re.compile(r"(d_)?(unknown|unnamed|undefined|not[ _]specified|user[ _]?defined|custom)|$", re.IGNORECASE)


def plain_name(name: str) -> str:
    """Without case, spaces and punctuation, but for the plus of CH1903+."""
    return _NO_PART_OF_A_NAME.sub("", name.casefold())


@cache
def _names() -> dict[int, str]:
    return dict(
        query_register("SELECT code, name FROM geodetic_datum WHERE auth_name = 'EPSG' ORDER BY deprecated DESC")
    )


@cache
def _codes() -> dict[str, int]:
    rows = query_register(
        "SELECT code, alt_name FROM alias_name WHERE table_name = 'geodetic_datum' AND auth_name = 'EPSG'"
    )
    return {plain_name(name.removesuffix(" ensemble")): int(code) for code, name in [*rows, *_names().items()]}


def from_greenwich(code: int) -> int:
    """The register has a second entry for a datum that counts from Ferro, Paris or another meridian."""
    name = re.sub(r" \([A-Z][a-z]+\)$", "", _names().get(code, ""))
    return _codes().get(plain_name(name), code) if name != _names().get(code) else code


def datum_of(crs: pyproj.CRS, tie: str) -> str:
    """A text that is equal for systems on one datum. `tie` is the system's own way to WGS 84, if it has one."""
    assert crs.datum is not None and crs.ellipsoid is not None and crs.prime_meridian is not None
    axes = f"[{crs.ellipsoid.semi_major_metre:.3f} {crs.ellipsoid.semi_minor_metre:.3f}]"
    name, identity = crs.datum.name.removesuffix(" ensemble"), crs.datum.to_json_dict().get("id", {})
    if _NAMELESS.match(name):
        return f"unknown{tie} {axes}"
    code = identity["code"] if identity.get("authority") == "EPSG" else _codes().get(plain_name(name))
    if code is None:
        return f"{name.removesuffix(f' ({crs.prime_meridian.name})')}{tie} {axes}"
    return f"EPSG:{from_greenwich(code) if crs.prime_meridian.longitude else code} {axes}"


def datum_code(datum: str) -> int | None:
    match = re.match(r"EPSG:([0-9]+) ", datum)
    return int(match[1]) if match else None


def in_etrs89(code: int | None, name: str = "") -> bool:
    """Whether this is ETRS89 or one of its realisations. The datum's `name` saves opening the register."""
    return code == _ETRS89 or code in _REALISATIONS or bool(code and _SPLIT_OFF.match(name or _names().get(code, "")))


def same_datum_code(one: int | None, other: int | None) -> bool:
    return one == other or (in_etrs89(one) and in_etrs89(other) and not {one, other} <= _REALISATIONS)


def same_datum(one: str, other: str) -> bool:
    """Whether no via is needed between two datums: they are one, or ETRS89 and a realisation of it."""
    if one == other:
        return True
    codes = datum_code(one), datum_code(other)
    return None not in codes and same_datum_code(*codes) and one.partition(" ")[2] == other.partition(" ")[2]


def is_hub(datum: str) -> bool:
    """Whether TOWGS84 parameters lead to this datum: WGS 84, and ETRS89 as is the custom."""
    return datum_code(datum) == _WGS84 or in_etrs89(datum_code(datum))
