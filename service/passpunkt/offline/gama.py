"""Read GNU Gama's `gama-local` XML, in every convention of axes and angles. Every complaint names its line."""

import math
from typing import Any, NamedTuple

import numpy as np

from passpunkt.core.notes import Note, quoted_list
from passpunkt.offline.angles import UNITS, sexagesimal
from passpunkt.offline.gama_elements import Element, network_element
from passpunkt.survey.network import model
from passpunkt.survey.network.model import Network, NetworkBuilder

_POINTING = {"n": 1, "s": -1, "e": 1j, "w": -1j}
_KINDS = {"direction": model.DIRECTION, "angle": model.ANGLE, "azimuth": model.AZIMUTH, "distance": model.DISTANCE}
_KINDS |= {"s-distance": model.SLOPE, "z-angle": model.ZENITH, "dh": model.DH}
_DEFAULTS = {"s-distance": "distance-stdev", "z-angle": "zenith-angle-stdev"}
_MILLIMETRE = 0.001


class _Read(NamedTuple):
    element: Element
    row: int
    unit: float
    """Of its standard deviation, with the sign by which its value was turned."""


class _Reader:
    def __init__(self, network: Element) -> None:
        axes = network.choice("axes-xy", ("ne", "sw", "es", "wn", "en", "nw", "se", "ws"))
        self.axes = [complex(_POINTING[letter]) for letter in axes]
        self.sense = 1 if network.choice("angles", ("left-handed", "right-handed")) == "left-handed" else -1
        self.builder, self.sets = NetworkBuilder(), 0
        self.per_root_kilometre = 10.0
        """Gama's `sigma-apr`, which is also the error of levelling in mm."""

    def point(self, element: Element, with_values: bool = True) -> None:
        fix, adjust = element.attributes.get("fix", "").strip(), element.attributes.get("adj", "").strip()
        if unknown := [value for value in (fix, adjust) if value.lower() not in ("", "xy", "xyz", "z")]:
            raise element.fault(
                Note(
                    "fix and adj take xy, z or xyz in either case, not {unknown}",
                    code="bad-network",
                    unknown=quoted_list(unknown),
                )
            )

        def role(axes: str) -> str | None:
            claims = {
                model.FIXED: axes in fix.lower(),
                model.DATUM: axes.upper() in adjust,
                model.NEW: axes in adjust.lower(),
            }
            return next(filter(claims.get, claims), None)

        placed = with_values and (element.has("x") or element.has("y"))
        position = element.number("x") * self.axes[0] + element.number("y") * self.axes[1] if placed else None
        height = element.number("z") if with_values and element.has("z") else None
        self.builder.point(element.text("id"), position, role("xy"), height, role("z"))

    def _value(self, element: Element, kind: int) -> tuple[float, float, bool]:
        """With the unit of its standard deviation, and whether it is in gon."""
        if kind not in model.ANGULAR:
            return element.number("val"), _MILLIMETRE, False
        degrees, sense = sexagesimal(element.text("val")), 1 if kind == model.ZENITH else self.sense
        size, unit = UNITS["gon" if degrees is None else "deg"]
        return sense * size * (element.number("val") if degrees is None else degrees), sense * unit, degrees is None

    def _sight(self, element: Element, group: Element) -> list[_Read]:
        kind, station = _KINDS[element.tag], element.text("from", group.attributes.get("from", "").strip())
        value, unit, in_gon = self._value(element, kind)
        if kind == model.ANGLE:
            # Old files call the two targets `to` and `rs`.
            back, target = (
                element.text("bs", element.attributes.get("to")),
                element.text("fs", element.attributes.get("rs")),
            )
        else:
            back, target = None, element.text("to")
        if kind == model.DIRECTION and station != group.text("from"):
            raise element.fault(Note("the directions of one set must share their station", code="bad-network"))
        lifts = element.number("from_dh", group.text("from_dh", "0")) * (kind != model.DH), element.number("to_dh", "0")
        in_set = self.sets if kind == model.DIRECTION else -1
        return [_Read(element, self.builder.observe(kind, station, target, value, back, in_set, in_gon, lifts), unit)]

    def _by_axes(self, element: Element, names: list[str], kinds: tuple[int, ...], ends: list[str]) -> list[_Read]:
        """`names` are its attributes for x, y and z, and `kinds` the observations of east, north and height."""
        lifts, found = (element.number("from_dh", "0"), element.number("to_dh", "0")), []
        for name, axis in zip(names, (*self.axes, None), strict=True):
            if name:
                kind, sign = (kinds[2], 1.0) if axis is None else (kinds[bool(axis.real)], axis.real + axis.imag)
                row = self.builder.observe(kind, ends[0], ends[1], sign * element.number(name), lifts=lifts)
                found.append(_Read(element, row, sign * _MILLIMETRE))
        return found

    def _member(self, element: Element, group: Element) -> list[_Read]:
        if element.tag == "vec":
            kinds = model.VECTOR_EAST, model.VECTOR_NORTH, model.VECTOR_HEIGHT
            return self._by_axes(element, ["dx", "dy", "dz"], kinds, [element.text("from"), element.text("to")])
        if element.tag == "point":
            self.point(element, with_values=False)
            names = ["x", "y"] if element.has("x") or element.has("y") or not element.has("z") else ["", ""]
            return self._by_axes(element, [*names, "z" * element.has("z")], model.AT_A_POINT, [element.text("id")] * 2)
        return self._sight(element, group)

    def group(self, group: Element, defaults: Element) -> None:
        self.sets += 1
        read: list[_Read] = []
        for element in (child for child in group.children if child.tag != "cov-mat"):
            with element.blamed():
                read += self._member(element, group)
        matrices = [child for child in group.children if child.tag == "cov-mat"]
        if len(matrices) > 1 or (not matrices and group.tag in ("coordinates", "vectors")):
            raise group.fault(Note("<cov-mat> is missing, or stands twice", code="bad-network"))
        for matrix in matrices:
            with matrix.blamed():
                self._weigh(matrix, read)
        for one in () if matrices else read:
            with one.element.blamed():
                self.builder.weigh_one(one.row, self._sigma(one.element, defaults), one.unit)

    def _sigma(self, element: Element, defaults: Element) -> float:
        if "stdev" in element.attributes:
            return element.number("stdev")
        if element.tag == "dh":
            if not element.has("dist"):
                raise element.fault(Note("there is neither stdev nor dist", code="bad-network"))
            return self.per_root_kilometre * math.sqrt(max(element.number("dist"), 0))
        if (name := _DEFAULTS.get(element.tag, f"{element.tag}-stdev")) not in defaults.attributes:
            raise element.fault(
                Note("there is no stdev, and no {name} on <points-observations>", code="bad-network", name=name)
            )
        if name != "distance-stdev":
            return defaults.number(name)
        terms = defaults.numbers(defaults.text(name), name)
        a, b, c = (*terms, *(0.0, 0.0, 1.0)[len(terms) :])[:3]
        if len(terms) > 3 or abs(c) > 10:
            raise defaults.fault(Note("{name} must be a, b and c for a + b·D^c", code="bad-network", name=name))
        return a + b * (element.number("val") / 1000) ** c

    def _weigh(self, element: Element, read: list[_Read]) -> None:
        rows, units = [one.row for one in read], np.array([one.unit for one in read])
        size, band = element.number("dim"), element.number("band")
        if size != len(rows) or band < 0:
            raise element.fault(
                Note(
                    "dim is {size:g} and band is {band:g}, but the group has {count} observations",
                    code="bad-network",
                    size=size,
                    band=band,
                    count=len(rows),
                )
            )
        places = [(i, j) for i in range(len(rows)) for j in range(i, min(i + int(band) + 1, len(rows)))]
        values = element.numbers("".join(element.parts), "an entry")
        if len(values) != len(places):
            raise element.fault(
                Note(
                    "that dim and band need {count} entries, and there are {other_count}",
                    code="bad-network",
                    count=len(places),
                    other_count=len(values),
                )
            )
        if band < 1:
            for row, value, unit in zip(rows, values, units.tolist(), strict=True):
                self.builder.weigh([row], np.array([[value * unit**2]]))
            return
        covariance = np.zeros((len(rows), len(rows)))
        for (i, j), value in zip(places, values, strict=True):
            covariance[i, j] = covariance[j, i] = value
        self.builder.weigh(rows, covariance * np.outer(units, units))

    def parameters(self, element: Element) -> dict[str, Any]:
        self.per_root_kilometre, confidence = element.number("sigma-apr", "10"), element.number("conf-pr", "0.95")
        if not 0 < confidence < 1:
            raise element.fault(Note("conf-pr must lie between 0 and 1", code="bad-network"))
        unused = element.has("latitude") or element.has("ellipsoid")
        return {
            "a_posteriori": element.choice("sigma-act", ("aposteriori", "apriori")) == "aposteriori",
            "confidence": confidence,
            "gamas_limit": element.number("tol-abs", "1000") / 1000,
            "notes": (
                Note("the file's latitude and ellipsoid are not used; reduce with --system", code="unused-input"),
            )
            * unused,
        }


def read_gama(data: bytes) -> Network:
    network = network_element(data)
    reader = _Reader(network)
    settings: dict[str, Any] = {"sense": reader.sense, "gamas_limit": 1.0}
    for part in network.children:
        if part.tag == "description":
            settings["description"] = " ".join("".join(part.parts).split())
        elif part.tag == "parameters":
            settings |= reader.parameters(part)
        for element in part.children:
            with element.blamed():
                if element.tag == "point":
                    reader.point(element)
                else:
                    reader.group(element, part)
    return reader.builder.build(**settings)
