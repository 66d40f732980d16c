"""What a `srsName` means, and how the target is spelt in its place."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import pyproj
from pyproj.exceptions import CRSError

from passpunkt.core.errors import UsageError
from passpunkt.crs import System, epsg_number, find_system
from passpunkt.crs.search import ADV_CODES, ADV_HEIGHTS
from passpunkt.crs.urns import urn_of
from passpunkt.crs.vertical import VerticalSystem

_ADV = "urn:adv:crs:"

_ADV_NAME = re.compile(r"(?:urn:adv:crs:|.*/crs/adv/)?(ETRS89_UTM3[23]|DE_[^_]+_3GK[0-9])(_[^*]+)?(?:\*(.+))?")
_ADV_NO_PLANE = re.compile(r"urn:adv:crs:(?:.*X-Y-Z.*|[^*]*_(?:h|NH|NOH|OH)(?:_.*)?|DE_(?:DHHN|SNN|DHSN|ALT)[^*]*)")
_CODE_IN_COMPOUND = re.compile(r"(?i)epsg(?::[0-9.]*:|/[0-9.]+/)([0-9]+)")
_URN = "urn:ogc:def:crs:EPSG::"


@dataclass(frozen=True)
class Spelt:
    """A name as it was read."""

    system: System | None = None
    """None for a name that is not known, or has no plane."""
    no_plane: bool = False
    """Geocentric, or a lone height."""
    before: str = _URN
    after: str = ""
    """What stands round the code."""
    realisation: str = ""

    @property
    def adv(self) -> bool:
        return self.before == _ADV

    @property
    def in_register_order(self) -> bool:
        """The short forms count east first; URNs and the newer URLs count as the register does."""
        return not self.adv and len(self.before) > len("EPSG::") and not self.before.endswith("#")

    def for_target(self, target: System | None, nas: bool) -> tuple[str, "Spelt"]:
        """The new name, and how it will be read."""
        if not (code := epsg_number(target.code) if target else None):
            raise UsageError(
                "GML names its system by a code, so the target (--to) must have an EPSG code", code="no-system"
            )
        if target and target.vertical:
            return self._with_heights(target, target.vertical, nas)
        if not self.adv:
            return f"{self.before}{code}{self.after}", self
        if name := next((name for name, own in ADV_CODES.items() if own == code), None):
            return f"{_ADV}{name}{self.after}", self
        if nas:
            known = ", ".join(map(str, sorted(ADV_CODES.values())))
            raise UsageError(
                "NAS names its system as the AdV does, which has no name for {target}; it has for {known}",
                code="unnamed-target",
                target=target,
                known=known,
            )
        return f"{_URN}{code}", Spelt()

    def _with_heights(self, target: System, height: VerticalSystem, nas: bool) -> tuple[str, "Spelt"]:
        if self.after and self.system and self.system.vertical == height:
            return self.for_target(replace(target, vertical=None), nas)
        adv = next((name for name, code in ADV_HEIGHTS.items() if height.definition == f"EPSG:{code}"), None)
        if self.adv and adv and epsg_number(target.code) in ADV_CODES.values():
            return replace(self, after=f"*{adv}").for_target(replace(target, vertical=None), nas)
        if nas or not target.codes:
            raise UsageError("the file's schema has no name for {height}", code="unnamed-target", height=height)
        if len(target.codes) == 1 and not (self.after or self.adv):
            return f"{self.before}{target.codes[0]}", self
        return urn_of(target.codes), Spelt()


NAMELESS, NAMELESS_NAS = Spelt(before=""), Spelt(before=_ADV)


def _by_adv(found: re.Match[str]) -> Spelt:
    code, height = ADV_CODES[found[1]], found[3] or ""
    system = find_system(f"{code}+{ADV_HEIGHTS[height]}" if height in ADV_HEIGHTS else code)
    system = replace(system, vertical=system.vertical or (VerticalSystem(height, height) if height else None))
    return Spelt(system, before=_ADV, after=height and f"*{height}", realisation=found[2] or "")


def _has_no_plane(code: int) -> bool:
    try:
        crs = pyproj.CRS.from_epsg(code)
    except CRSError:
        return False
    return crs.is_geocentric or crs.is_vertical


@lru_cache(maxsize=256)
def read_name(name: str) -> Spelt:
    name = name.strip()
    if (adv := _ADV_NAME.fullmatch(name)) and adv[1] in ADV_CODES:
        return _by_adv(adv)
    if re.search(r"(?i)CRS:?84h?$", name):
        return Spelt(find_system(4326), before="EPSG:")
    if name.lower() == "osgb:bng":
        return Spelt(find_system(27700), before="EPSG:")
    parts, code = list(_CODE_IN_COMPOUND.finditer(name)), epsg_number(name)
    try:
        if len(parts) == 2:
            system = find_system("+".join(part[1] for part in parts))
            return Spelt(system, before=name[: parts[0].start(1)], after=name[parts[0].end(1) :])
        if code:
            return Spelt(find_system(code), before=name.rstrip("0123456789"))
    except UsageError:
        return Spelt(no_plane=bool(code and _has_no_plane(code)))
    return Spelt(no_plane=bool(_ADV_NO_PLANE.fullmatch(name)))
