"""What free text says of a list's coordinates: a title, a comment, or the cell of a column that names systems."""

import re
from dataclasses import astuple, dataclass

from passpunkt.text import names
from passpunkt.text.vocabulary import DATUMS, UNIT_HEADING, UNITS, ZONE_WORDS

_CODE = re.compile(r"(?i)(?:epsg|srid|wkid)[\s_-]*(?:code)?[\s:=_#\"',;/-]*(?:0/)?([0-9]{4,5})(?![0-9])")
_ZONE = re.compile(
    rf"(?:^| |[0-9])(?:utm|gk|gkz|mga|{ZONE_WORDS}) ?(?:zone |z)?([0-9]{{1,2}})(?: ?([a-z])| (north|south|nord|sud|"
    rf"sur|sul))?(?= |$)"
)
_STRIP = re.compile(r"(?:^| )m ?(28|31|34)(?= |$)")
_HEIGHTS = re.compile(r"hohe|hoehe|elev|height|alti|vertical|depth|tiefe|scale|massstab|genauig|accura|toleran")


@dataclass(frozen=True)
class Mentions:
    """The systems that a text names."""

    codes: tuple[int, ...] = ()
    zones: tuple[tuple[int, str], ...] = ()
    """Each with the letter of its band or hemisphere, if any."""
    strips: tuple[int, ...] = ()
    """Austria's, by their meridians from Ferro."""
    datums: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return any(astuple(self))


def systems_in(text: str) -> Mentions:
    plain = " ".join(names.words(text.lower()))
    zones = [(int(one[1]), (one[2] or one[3] or " ")[0].upper().strip()) for one in _ZONE.finditer(plain)]
    spaced = {name: re.sub(r"(?<=\D)(19)?(?=\d)", " ?(?:19)?", name, count=1) for name in DATUMS if name[:2] in plain}
    datums = [DATUMS[name] for name, pattern in spaced.items() if re.search(rf"(?:^| ){pattern}(?= |$|utm)", plain)]
    return Mentions(
        tuple(map(int, _CODE.findall(text))), tuple(zones), tuple(map(int, _STRIP.findall(plain))), tuple(datums)
    )


def unit_of(title: str) -> str | None:
    """As in `Coordinates in feet`, `Units: m` or `Koordinaten [gon]`. A clause on heights does not count."""
    for clause in re.split(r"[;|]|, (?=[^\W\d])|\band\b|\bund\b", title[:400]):
        plain = names.words(clause)
        unit, after_a_number = names.unit_in(clause), re.search(r"(?i)[0-9]\s*(?:k?m|ft|feet|met|grad|deg|°)", clause)
        # One or two letters may be anything, unless the clause says that a unit follows.
        spelt_out = any(len(word) > 3 and word in UNITS for word in plain)
        announced = any(word in ("in", "en", "w", "v", "i", "в") or UNIT_HEADING.fullmatch(word) for word in plain)
        if (
            unit
            and (spelt_out or announced or re.search(r"[(\[]", clause))
            and not after_a_number
            and not _HEIGHTS.search(" ".join(plain))
        ):
            return unit
    return None
