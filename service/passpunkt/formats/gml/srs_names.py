"""Read the value of an `srsName`, and spell the name of the target system in the same style."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import pyproj
from pyproj.exceptions import CRSError

from passpunkt.core.errors import UsageError
from passpunkt.crs import System, epsg_number, find_system
from passpunkt.crs.search import ADV_CODES, ADV_HEIGHTS
from passpunkt.crs.urns import urn_of
from passpunkt.crs.vertical import VerticalSystem
from passpunkt.formats.ogc import is_crs84

_ADV_PREFIX = "urn:adv:crs:"
_URN_PREFIX = "urn:ogc:def:crs:EPSG::"
_SHORT_PREFIX = "EPSG:"

_ADV_NAME = re.compile(
    r"(?:urn:adv:crs:|.*/crs/adv/)?(?P<plane>ETRS89_UTM3[23]|DE_[^_]+_3GK[0-9])"
    r"(?P<realisation>_[^*]+)?(?:\*(?P<heights>.+))?"
)
"""One of the AdV's names for a plane system, such as `urn:adv:crs:DE_DHDN_3GK3_HE120*DE_DHHN92_NH`."""
_ADV_NAME_WITHOUT_PLANE = re.compile(
    r"urn:adv:crs:(?:.*X-Y-Z.*|[^*]*_(?:h|NH|NOH|OH)(?:_.*)?|DE_(?:DHHN|SNN|DHSN|ALT)[^*]*)"
)
"""One of the AdV's names for a geocentric system, or for heights alone."""
_REGISTRY_URL = re.compile(
    r"(?i)https?://[^\s?]*\bepsg(?:\.io|\.org/crs|\.org/def/crs/epsg/0)?[/_:]([0-9]{4,5})(?:[/.][\w./-]*)?"
)
"""The address of a system on a website that publishes the register, such as `https://epsg.io/25832`."""
_CODE_IN_COMPOUND_NAME = re.compile(r"(?i)epsg(?::[0-9.]*:|/[0-9.]+/)([0-9]+)")


@dataclass(frozen=True)
class Spelling:
    """The name of a system, taken apart: which system it means, and the text that stands round its code."""

    system: System | None = None
    """None for a name that is not known, or whose system has no plane."""
    lacks_plane: bool = False
    """Whether it names a geocentric system, or heights alone."""
    prefix: str = _URN_PREFIX
    suffix: str = ""
    """What follows the code of the horizontal system. It names the heights."""
    realisation: str = ""
    """The part of one of the AdV's names that tells a realisation of the datum, such as `_HE120`."""

    @property
    def is_adv(self) -> bool:
        """Whether it is one of the names that the AdV has defined for NAS."""
        return self.prefix == _ADV_PREFIX

    @property
    def has_register_axis_order(self) -> bool:
        """Whether the axes are in the order of the EPSG register, as under URNs and the newer URLs.

        Under the short forms, the older URLs and the AdV's names, east comes first.
        """
        is_short_form = len(self.prefix) <= len("EPSG::")
        is_older_url = self.prefix.endswith("#")
        return not (self.is_adv or is_short_form or is_older_url)


class TargetName(NamedTuple):
    """The name under which the results are written."""

    text: str
    spelling: Spelling
    """Its style, which tells how it will be read."""


@lru_cache(maxsize=256)
def parse_srs_name(name: str) -> Spelling:
    """Return what the name of a system means, and how it is spelt."""
    name = name.strip()
    adv_name = _ADV_NAME.fullmatch(name)
    if adv_name and adv_name["plane"] in ADV_CODES:
        return _parse_adv_name(adv_name)
    if is_crs84(name):
        return Spelling(find_system(4326), prefix=_SHORT_PREFIX)
    if name.lower() == "osgb:bng":
        return Spelling(find_system(27700), prefix=_SHORT_PREFIX)

    compound_codes = list(_CODE_IN_COMPOUND_NAME.finditer(name))
    code = epsg_number(name)
    try:
        if len(compound_codes) == 2:
            horizontal, vertical = compound_codes
            system = find_system(f"{horizontal[1]}+{vertical[1]}")
            return Spelling(system, prefix=name[: horizontal.start(1)], suffix=name[horizontal.end(1) :])
        if code:
            return Spelling(find_system(code), prefix=name.rstrip("0123456789"))
        if url := _REGISTRY_URL.fullmatch(name):
            # No standard gives such a name an order of axes, so it counts as a short one, and is replaced by one.
            return Spelling(find_system(url[1]), prefix=_SHORT_PREFIX)
    except UsageError:
        return Spelling(lacks_plane=bool(code and _is_geocentric_or_vertical(code)))
    return Spelling(lacks_plane=bool(_ADV_NAME_WITHOUT_PLANE.fullmatch(name)))


def assume_spelling(is_nas: bool, has_name: bool) -> Spelling:
    """Return the style that is assumed for geometry whose system has no name, or one that is not known."""
    if is_nas:
        return Spelling(prefix=_ADV_PREFIX)
    return Spelling(prefix=_SHORT_PREFIX if has_name else "")


def _parse_adv_name(name: re.Match[str]) -> Spelling:
    """Return the spelling for a match of `_ADV_NAME`. Heights that have no EPSG code are known by their name alone."""
    code = ADV_CODES[name["plane"]]
    heights = name["heights"]
    system = find_system(f"{code}+{ADV_HEIGHTS[heights]}" if heights in ADV_HEIGHTS else code)
    if heights and not system.vertical:
        system = replace(system, vertical=VerticalSystem(heights, heights))
    suffix = f"*{heights}" if heights else ""
    return Spelling(system, prefix=_ADV_PREFIX, suffix=suffix, realisation=name["realisation"] or "")


def _is_geocentric_or_vertical(code: int) -> bool:
    try:
        crs = pyproj.CRS.from_epsg(code)
    except CRSError:
        return False
    return crs.is_geocentric or crs.is_vertical


def name_target(target: System | None, old: Spelling, is_nas: bool, codes: Sequence[int] = ()) -> TargetName:
    """Return the target's name in the style of the old name, or as a URN where that style has none.

    NAS allows no other names than the AdV's, so there a target without one is refused. `codes` are the EPSG
    codes of a target with heights.
    """
    code = epsg_number(target.code) if target else None
    if target is None or not code:
        raise UsageError(
            "GML names its system by a code, so the target (--to) must have an EPSG code", code="no-system"
        )
    if target.vertical:
        return _name_target_with_heights(target, target.vertical, old, is_nas, codes)
    if not old.is_adv:
        return TargetName(f"{old.prefix}{code}{old.suffix}", old)

    adv_name = next((name for name, adv_code in ADV_CODES.items() if adv_code == code), None)
    if adv_name:
        return TargetName(f"{_ADV_PREFIX}{adv_name}{old.suffix}", old)
    if is_nas:
        raise UsageError(
            "NAS names its system as the AdV does, which has no name for {target}; it has for {known}",
            code="unnamed-target",
            target=target,
            known=", ".join(map(str, sorted(ADV_CODES.values()))),
        )
    return TargetName(urn_of([code]), Spelling())


def _name_target_with_heights(
    target: System, vertical: VerticalSystem, old: Spelling, is_nas: bool, codes: Sequence[int]
) -> TargetName:
    """Return the name of a target that has a vertical system."""
    horizontal = replace(target, vertical=None)
    suffix_still_holds = old.suffix and old.system and old.system.vertical == vertical
    if suffix_still_holds:
        return name_target(horizontal, old, is_nas)

    adv_heights = next((name for name, code in ADV_HEIGHTS.items() if vertical.definition == f"EPSG:{code}"), None)
    if old.is_adv and adv_heights and epsg_number(target.code) in ADV_CODES.values():
        return name_target(horizontal, replace(old, suffix=f"*{adv_heights}"), is_nas)

    if is_nas or not codes:
        raise UsageError("the file's schema has no name for {height}", code="unnamed-target", height=vertical)
    if len(codes) == 1 and not (old.suffix or old.is_adv):
        return TargetName(f"{old.prefix}{codes[0]}", old)
    return TargetName(urn_of(list(codes)), Spelling())
