"""Read a network from GNU Gama's `gama-local` XML, in every convention of axes and angles.

Every refusal names its line. A cluster is Gama's word for an element that holds observations with their covariance:
<obs>, <coordinates>, <height-differences> or <vectors>. The defaults are Gama's.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from passpunkt.core.notes import Note, quoted_list
from passpunkt.offline.angles import DEGREE, GON, METRE, ObservationUnit, parse_sexagesimal
from passpunkt.offline.gama_elements import Element, parse_network_element
from passpunkt.survey.network import model
from passpunkt.survey.network.builder import NetworkBuilder
from passpunkt.survey.network.model import Network

_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
"""Where x and y may point."""
_AXIS_VECTORS = {"n": 1, "s": -1, "e": 1j, "w": -1j}
_KIND_OF_TAG = {
    "direction": model.DIRECTION,
    "angle": model.ANGLE,
    "azimuth": model.AZIMUTH,
    "distance": model.DISTANCE,
    "s-distance": model.SLOPE_DISTANCE,
    "z-angle": model.ZENITH_ANGLE,
    "dh": model.HEIGHT_DIFFERENCE,
}
_DEFAULT_SIGMA_ATTRIBUTES = {
    "direction": "direction-stdev",
    "angle": "angle-stdev",
    "azimuth": "azimuth-stdev",
    "distance": "distance-stdev",
    "s-distance": "distance-stdev",
    "z-angle": "zenith-angle-stdev",
}
"""For each tag, the attribute of <points-observations> that stands in for a missing `stdev`."""
_VECTOR_KINDS = {model.EAST: model.VECTOR_EAST, model.NORTH: model.VECTOR_NORTH, model.HEIGHT: model.VECTOR_HEIGHT}


@dataclass(frozen=True)
class _Parameters:
    """What a file's <parameters> say. The defaults hold for a file that has none."""

    levelling_sigma: float = 10.0
    """Gama's `sigma-apr`, which is also the error in millimetres of one kilometre of levelling."""
    confidence: float = 0.95
    states_a_posteriori: bool = True
    tolerance: float = 1.0
    """Gama's `tol-abs`, in metres."""
    notes: tuple[Note, ...] = ()


class _Axis(NamedTuple):
    """Which of our coordinates one of the file's axes is."""

    kind: int
    sign: float


class _AddedObservation(NamedTuple):
    """An observation that still needs its standard deviation."""

    element: Element
    row: int
    sigma_unit: float
    """The metres or radians in one unit of its standard deviation, with the sign by which its value was turned."""


def read_gama(data: bytes) -> Network:
    """Return the network of a gama-local file."""
    network_element = parse_network_element(data)
    reader = _Reader(network_element)
    description = ""
    for part in network_element.children:
        if part.tag == "description":
            description = " ".join(part.content.split())
        elif part.tag == "parameters":
            reader.parameters = _read_parameters(part)
        else:
            reader.read_points_and_observations(part)
    return replace(
        reader.builder.build(),
        description=description,
        angle_sense=reader.angle_sense,
        states_a_posteriori=reader.parameters.states_a_posteriori,
        confidence=reader.parameters.confidence,
        gama_tolerance=reader.parameters.tolerance,
        notes=reader.parameters.notes,
    )


def _read_parameters(element: Element) -> _Parameters:
    levelling_sigma = element.number("sigma-apr", "10")
    confidence = element.number("conf-pr", "0.95")
    if not 0 < confidence < 1:
        raise element.error(Note("conf-pr must lie between 0 and 1", code="bad-network"))
    notes = []
    if element.has("latitude") or element.has("ellipsoid"):
        notes.append(Note("the file's latitude and ellipsoid are not used; reduce with --system", code="unused-input"))
    return _Parameters(
        levelling_sigma,
        confidence,
        states_a_posteriori=element.choice("sigma-act", ("aposteriori", "apriori")) == "aposteriori",
        tolerance=element.number("tol-abs", "1000") / 1000,
        notes=tuple(notes),
    )


class _Reader:
    """Adds the points and observations of one <network> to a builder, turned to our axes and sense of angles."""

    def __init__(self, network: Element) -> None:
        x_letter, y_letter = tuple(network.choice("axes-xy", _AXES))
        self._x_vector = complex(_AXIS_VECTORS[x_letter])
        self._y_vector = complex(_AXIS_VECTORS[y_letter])
        self._axes = {"x": _axis_along(x_letter), "y": _axis_along(y_letter), "z": _Axis(model.HEIGHT, 1.0)}
        is_clockwise = network.choice("angles", ("left-handed", "right-handed")) == "left-handed"
        self.angle_sense = 1 if is_clockwise else -1
        self.parameters = _Parameters()
        self.builder = NetworkBuilder()
        self._cluster_count = 0

    def read_points_and_observations(self, section: Element) -> None:
        """Read a <points-observations>, whose attributes are the default standard deviations."""
        for element in section.children:
            with element.error_context():
                if element.tag == "point":
                    self._read_point(element)
                else:
                    self._read_cluster(element, defaults=section)

    def _read_point(self, element: Element) -> None:
        role, height_role = _read_roles(element)
        position = None
        if element.has("x") or element.has("y"):
            position = element.number("x") * self._x_vector + element.number("y") * self._y_vector
        height = element.number("z") if element.has("z") else None
        self.builder.add_point(element.text("id"), position, role, height, height_role)

    def _read_cluster(self, cluster: Element, defaults: Element) -> None:
        """Add a cluster's observations, with its covariance matrix or else with a standard deviation each."""
        self._cluster_count += 1
        observations: list[_AddedObservation] = []
        matrices = []
        for element in cluster.children:
            if element.tag == "cov-mat":
                matrices.append(element)
            else:
                with element.error_context():
                    observations += self._read_observations(element, cluster)

        needs_matrix = cluster.tag in ("coordinates", "vectors")
        if len(matrices) > 1 or (needs_matrix and not matrices):
            raise cluster.error(Note("<cov-mat> is missing, or stands twice", code="bad-network"))
        if matrices:
            with matrices[0].error_context():
                self._read_covariance(matrices[0], observations)
            return
        for element, row, sigma_unit in observations:
            with element.error_context():
                self.builder.set_sigma(row, self._read_sigma(element, defaults), sigma_unit)

    def _read_observations(self, element: Element, cluster: Element) -> list[_AddedObservation]:
        """Add what one element of a cluster observes. A vector or a point makes one observation for each axis."""
        if element.tag == "vec":
            return self._read_vector(element)
        if element.tag == "point":
            return self._read_observed_coordinates(element)
        return [self._read_sight(element, cluster)]

    def _read_vector(self, element: Element) -> list[_AddedObservation]:
        station, target = element.text("from"), element.text("to")
        setup_heights = element.number("from_dh", "0"), element.number("to_dh", "0")
        observations = []
        for letter, axis in self._axes.items():
            kind = _VECTOR_KINDS[axis.kind]
            value = axis.sign * element.number(f"d{letter}")
            row = self.builder.add_observation(kind, station, target, value, setup_heights=setup_heights)
            observations.append(_AddedObservation(element, row, axis.sign * METRE.sigma))
        return observations

    def _read_observed_coordinates(self, element: Element) -> list[_AddedObservation]:
        """Add the coordinates of a <point> as observations. It needs x and y, unless it has only z."""
        role, height_role = _read_roles(element)
        name = element.text("id")
        self.builder.add_point(name, role=role, height_role=height_role)
        letters = []
        if element.has("x") or element.has("y") or not element.has("z"):
            letters += ["x", "y"]
        if element.has("z"):
            letters.append("z")
        observations = []
        for letter in letters:
            axis = self._axes[letter]
            row = self.builder.add_observation(axis.kind, name, name, axis.sign * element.number(letter))
            observations.append(_AddedObservation(element, row, axis.sign * METRE.sigma))
        return observations

    def _read_sight(self, element: Element, cluster: Element) -> _AddedObservation:
        """Add an angle, a distance or a height difference. Its cluster may give its station and instrument height."""
        kind = _KIND_OF_TAG[element.tag]
        station = element.text("from", cluster.optional_text("from"))
        value, unit = _read_value(element, kind)
        sense = self.angle_sense if kind in model.HORIZONTAL_ANGLES else 1
        backsight = None
        if kind == model.ANGLE:
            # Old files call the two targets `to` and `rs`.
            backsight = element.text("bs", element.attributes.get("to"))
            target = element.text("fs", element.attributes.get("rs"))
        else:
            target = element.text("to")
        if kind == model.DIRECTION and station != cluster.text("from"):
            raise element.error(Note("the directions of one set must share their station", code="bad-network"))
        instrument_height = element.number("from_dh", cluster.text("from_dh", "0"))
        if kind == model.HEIGHT_DIFFERENCE:
            # It runs from mark to mark, whatever its cluster says.
            instrument_height = 0.0
        row = self.builder.add_observation(
            kind,
            station,
            target,
            sense * unit.value * value,
            backsight=backsight,
            direction_set=self._cluster_count if kind == model.DIRECTION else model.NO_SET,
            is_in_gon=unit is GON,
            setup_heights=(instrument_height, element.number("to_dh", "0")),
        )
        return _AddedObservation(element, row, sense * unit.sigma)

    def _read_sigma(self, element: Element, defaults: Element) -> float:
        """Return an observation's own standard deviation or else the default, in mm, cc or arc seconds."""
        if "stdev" in element.attributes:
            return element.number("stdev")
        if element.tag == "dh":
            if not element.has("dist"):
                raise element.error(Note("there is neither stdev nor dist", code="bad-network"))
            return self.parameters.levelling_sigma * math.sqrt(max(element.number("dist"), 0))
        name = _DEFAULT_SIGMA_ATTRIBUTES[element.tag]
        if name not in defaults.attributes:
            raise element.error(
                Note("there is no stdev, and no {name} on <points-observations>", code="bad-network", name=name)
            )
        if name == "distance-stdev":
            return _default_distance_sigma(defaults, kilometres=element.number("val") / 1000)
        return defaults.number(name)

    def _read_covariance(self, matrix: Element, observations: list[_AddedObservation]) -> None:
        """Give observations the covariance of a <cov-mat>."""
        rows = [observation.row for observation in observations]
        units = [observation.sigma_unit for observation in observations]
        entries = _read_band_matrix(matrix, len(rows))
        if matrix.number("band") < 1:
            for index, (row, unit) in enumerate(zip(rows, units, strict=True)):
                self.builder.set_covariance([row], np.array([[entries[index, index] * unit**2]]))
            return
        covariance = np.zeros((len(rows), len(rows)))
        for (i, j), value in entries.items():
            covariance[i, j] = covariance[j, i] = value
        self.builder.set_covariance(rows, covariance * np.outer(units, units))


def _axis_along(letter: str) -> _Axis:
    """Return the axis that points to n, s, e or w."""
    kind = model.NORTH if letter in "ns" else model.EAST
    sign = 1.0 if letter in "ne" else -1.0
    return _Axis(kind, sign)


def _read_roles(point: Element) -> tuple[str | None, str | None]:
    """Return the roles of a point's position and of its height. Capitals in `adj` make a datum point."""
    fixed_axes, adjusted_axes = point.optional_text("fix"), point.optional_text("adj")
    unknown = [axes for axes in (fixed_axes, adjusted_axes) if axes.lower() not in ("", "xy", "xyz", "z")]
    if unknown:
        raise point.error(
            Note(
                "fix and adj take xy, z or xyz in either case, not {unknown}",
                code="bad-network",
                unknown=quoted_list(unknown),
            )
        )

    def role_of(axes: str) -> str | None:
        if axes in fixed_axes.lower():
            return model.FIXED
        if axes.upper() in adjusted_axes:
            return model.DATUM
        if axes in adjusted_axes.lower():
            return model.NEW
        return None

    return role_of("xy"), role_of("z")


def _read_value(element: Element, kind: int) -> tuple[float, ObservationUnit]:
    """Return an observation's number and its unit. An angle is in gon unless it has minutes and seconds."""
    if kind not in model.ANGULAR:
        return element.number("val"), METRE
    degrees = parse_sexagesimal(element.text("val"))
    if degrees is None:
        return element.number("val"), GON
    return degrees, DEGREE


def _default_distance_sigma(defaults: Element, kilometres: float) -> float:
    """Return a + b·D^c millimetres for a distance D. `distance-stdev` gives a, b and c; b is 0 and c is 1 if absent."""
    name = "distance-stdev"
    terms = defaults.parse_numbers(defaults.text(name), name)
    a = terms[0]
    b = terms[1] if len(terms) > 1 else 0.0
    c = terms[2] if len(terms) > 2 else 1.0
    if len(terms) > 3 or abs(c) > 10:
        raise defaults.error(Note("{name} must be a, b and c for a + b·D^c", code="bad-network", name=name))
    return a + b * kilometres**c


def _read_band_matrix(matrix: Element, size: int) -> dict[tuple[int, int], float]:
    """Return the entries of a <cov-mat> by row and column. It lists the upper band of each row, from the diagonal."""
    stated_size, band = matrix.number("dim"), matrix.number("band")
    if stated_size != size or band < 0:
        raise matrix.error(
            Note(
                "dim is {size:g} and band is {band:g}, but the group has {count} observations",
                code="bad-network",
                size=stated_size,
                band=band,
                count=size,
            )
        )
    indexes = [(i, j) for i in range(size) for j in range(i, min(i + int(band) + 1, size))]
    values = matrix.parse_numbers(matrix.content, "an entry")
    if len(values) != len(indexes):
        raise matrix.error(
            Note(
                "that dim and band need {count} entries, and there are {other_count}",
                code="bad-network",
                count=len(indexes),
                other_count=len(values),
            )
        )
    return dict(zip(indexes, values, strict=True))
