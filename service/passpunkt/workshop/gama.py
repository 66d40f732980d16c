"""Read GNU Gama's `gama-local` XML, in every convention of axes and angles.

Entities are refused and nothing is fetched. Every complaint names its line.
"""

import io
import math
from dataclasses import dataclass, field
from typing import Any
from xml.sax import ContentHandler, SAXException

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from passpunkt.arrays import Floats
from passpunkt.errors import DataError, named, quoted
from passpunkt.survey.network import model
from passpunkt.survey.network.model import Network, NetworkBuilder
from passpunkt.workshop.angles import UNITS, sexagesimal

_POINTING = {"n": 1, "s": -1, "e": 1j, "w": -1j}
_SPATIAL = ("s-distance", "z-angle", "dh", "height-differences", "vec", "vectors")
_MILLIMETRE = 0.001


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)

    def fault(self, problem: str) -> DataError:
        return DataError(f"line {self.line}: <{self.tag}>: {problem}")

    def text(self, name: str, default: str | None = None) -> str:
        if not (value := self.attributes.get(name, "").strip() or default):
            raise self.fault(f"{name} is missing")
        return value

    def numbers(self, text: str, what: str) -> list[float]:
        try:
            values = [float(word) for word in text.split()]
        except ValueError:
            values = [math.nan]
        if "_" in text or not all(abs(value) < 1e12 for value in values):
            raise self.fault(f"{what} is {quoted(text)}, which is not a usable number")
        return values

    def number(self, name: str, default: str | None = None) -> float:
        values = self.numbers(self.text(name, default), name)
        if len(values) != 1:
            raise self.fault(f"{name} must be one number")
        return values[0]

    def choice(self, name: str, choices: tuple[str, ...]) -> str:
        """The first choice is the default."""
        if (value := self.text(name, choices[0])) not in choices:
            raise self.fault(f"{name} is {quoted(value)}; it must be one of {', '.join(choices)}")
        return value


class _TreeBuilder(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.open = [_Element("", {}, 0)]
        self.spatial: dict[str, int] = {}

    def startElement(self, name: str, attrs: Any) -> None:
        assert self._locator is not None  # type: ignore[attr-defined]
        element = _Element(name.rpartition(":")[2], dict(attrs), self._locator.getLineNumber())  # type: ignore[attr-defined]
        if element.tag in _SPATIAL or (self.open[-1].tag == "coordinates" and "z" in element.attributes):
            self.spatial.setdefault(element.tag if element.tag in _SPATIAL else "observed z", element.line)
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        self.open[-1].parts.append(content)


def _parse(data: bytes) -> _Element:
    builder = _TreeBuilder()
    # Many files name Gama's DTD. It is allowed to stand there, and is not read.
    parser = create_parser(forbid_external=False)
    parser.setContentHandler(builder)
    parser.setFeature("http://xml.org/sax/features/external-general-entities", False)
    try:
        parser.parse(io.BytesIO(data))
    except DefusedXmlException:
        raise DataError("the XML declares entities, which are refused") from None
    except (SAXException, LookupError, ValueError) as error:
        advice = "" if data.isascii() else " (if that is at an accent, save the file as UTF-8 or declare its encoding)"
        raise DataError(f"this is not well-formed XML: {str(error).replace('<unknown>:', 'line ')}{advice}") from None
    if builder.spatial:
        found = ", ".join(f"{tag} (line {line})" for tag, line in builder.spatial.items())
        raise DataError(f"only plane networks are adjusted, and the file has heights or 3D observations: {found}")
    root = builder.open[0].children[0]
    networks = [child for child in root.children if child.tag == "network"]
    if root.tag not in ("gama-local", "gama-xml") or len(networks) != 1:
        raise root.fault("expected a gama-local file with one <network>")
    return networks[0]


class _Reader:
    def __init__(self, network: _Element) -> None:
        axes = network.choice("axes-xy", ("ne", "sw", "es", "wn", "en", "nw", "se", "ws"))
        self.axes = [complex(_POINTING[letter]) for letter in axes]
        self.sense = 1 if network.choice("angles", ("left-handed", "right-handed")) == "left-handed" else -1
        self.builder = NetworkBuilder()
        self.sets = 0

    def position(self, element: _Element) -> complex | None:
        if "x" not in element.attributes and "y" not in element.attributes:
            return None
        return element.number("x") * self.axes[0] + element.number("y") * self.axes[1]

    def point(self, element: _Element, with_position: bool = True) -> None:
        fix, adjust = element.attributes.get("fix", "").strip(), element.attributes.get("adj", "").strip()
        if unknown := [value for value in (fix, adjust) if value.lower() not in ("", "xy", "xyz", "z")]:
            raise element.fault(f"fix and adj take xy or XY, not {named(unknown)}")
        claims = {model.FIXED: "xy" in fix.lower(), model.DATUM: "XY" in adjust, model.NEW: "xy" in adjust.lower()}
        role = next(filter(claims.get, claims), None)
        self._on(
            element, self.builder.point, element.text("id"), self.position(element) if with_position else None, role
        )

    def _on(self, element: _Element, action: Any, *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except DataError as error:
            raise element.fault(str(error)) from None

    def observations(self, group: _Element, defaults: _Element) -> None:
        rows, units, sigmas = [], [], []
        self.sets += 1
        members = [child for child in group.children if child.tag != "cov-mat"]
        for element in members:
            if element.tag not in model.KINDS[: model.DISTANCE + 1]:
                raise element.fault("this is no observation that belongs in <obs>")
            kind = model.KINDS.index(element.tag)
            if kind == model.DISTANCE:
                value, unit = element.number("val"), _MILLIMETRE
            else:
                degrees = self._on(element, sexagesimal, element.text("val"))
                size, unit = UNITS["gon" if degrees is None else "deg"]
                value, unit = (
                    self.sense * size * (element.number("val") if degrees is None else degrees),
                    self.sense * unit,
                )
            station = element.text("from", group.attributes.get("from", "").strip())
            target, back = (
                (element.text("fs"), element.text("bs")) if kind == model.ANGLE else (element.text("to"), None)
            )
            if kind == model.DIRECTION and station != group.text("from"):
                raise element.fault("the directions of one set must share their station")
            rows.append(
                self._on(
                    element,
                    self.builder.observe,
                    kind,
                    station,
                    target,
                    value,
                    back,
                    self.sets if kind == model.DIRECTION else -1,
                )
            )
            units.append(unit)
            sigmas.append(None if len(members) < len(group.children) else self._sigma(element, defaults, value))
        if len(members) < len(group.children):
            self._weigh(group, rows, np.array(units))
        for element, row, unit, sigma in zip(members, rows, units, sigmas, strict=True):
            if sigma is not None:
                self._on(element, self.builder.weigh_one, row, sigma, unit)

    def _sigma(self, element: _Element, defaults: _Element, value: float) -> float:
        if "stdev" in element.attributes:
            return element.number("stdev")
        name = f"{element.tag}-stdev"
        if name not in defaults.attributes:
            raise element.fault(f"there is no stdev, and no {name} on <points-observations>")
        if element.tag != "distance":
            return defaults.number(name)
        terms = defaults.numbers(defaults.text(name), name)
        a, b, c = (*terms, *(0.0, 0.0, 1.0)[len(terms) :])[:3]
        if len(terms) > 3 or abs(c) > 10:
            raise defaults.fault(f"{name} must be a, b and c for a + b·D^c")
        return a + b * (value / 1000) ** c

    def coordinates(self, group: _Element) -> None:
        rows, units = [], []
        for element in (child for child in group.children if child.tag != "cov-mat"):
            name = element.text("id")
            self.point(element, with_position=False)
            for letter, axis in zip("xy", self.axes, strict=True):
                sign = axis.real + axis.imag
                rows.append(
                    self.builder.observe(
                        model.NORTH if axis.real else model.EAST, name, name, sign * element.number(letter)
                    )
                )
                units.append(sign * _MILLIMETRE)
        self._weigh(group, rows, np.array(units))

    def _weigh(self, group: _Element, rows: list[int], units: Floats) -> None:
        element = next((child for child in group.children if child.tag == "cov-mat"), None)
        if element is None:
            raise group.fault("<cov-mat> is missing")
        size, band = element.number("dim"), element.number("band")
        if size != len(rows) or band < 0:
            raise element.fault(f"dim is {size:g} and band is {band:g}, but the group has {len(rows)} observations")
        places = [(i, j) for i in range(len(rows)) for j in range(i, min(i + int(band) + 1, len(rows)))]
        values = element.numbers("".join(element.parts), "an entry")
        if len(values) != len(places):
            raise element.fault(f"that dim and band need {len(places)} entries, and there are {len(values)}")
        if band < 1:
            for row, value, unit in zip(rows, values, units.tolist(), strict=True):
                self._on(element, self.builder.weigh, [row], np.array([[value * unit**2]]))
            return
        covariance = np.zeros((len(rows), len(rows)))
        for (i, j), value in zip(places, values, strict=True):
            covariance[i, j] = covariance[j, i] = value
        self._on(element, self.builder.weigh, rows, covariance * np.outer(units, units))


def read_gama(data: bytes) -> Network:
    network = _parse(data)
    reader = _Reader(network)
    settings: dict[str, object] = {"sense": reader.sense}
    for part in network.children:
        if part.tag == "description":
            settings["description"] = " ".join("".join(part.parts).split())
        elif part.tag == "parameters":
            settings["a_posteriori"] = part.choice("sigma-act", ("aposteriori", "apriori")) == "aposteriori"
            settings["confidence"] = confidence = part.number("conf-pr", "0.95")
            if not 0 < confidence < 1:
                raise part.fault("conf-pr must lie between 0 and 1")
        elif part.tag == "points-observations":
            for element in part.children:
                if element.tag == "point":
                    reader.point(element)
                elif element.tag == "obs":
                    reader.observations(element, part)
                elif element.tag == "coordinates":
                    reader.coordinates(element)
                else:
                    raise element.fault("this element is unknown here")
        else:
            raise part.fault("this element is unknown here")
    return reader.builder.build(**settings)
