"""Adjust networks, from their files."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from passpunkt.core.errors import UsageError, error_context
from passpunkt.core.files import FilePath, Fingerprint, fingerprint
from passpunkt.core.notes import Note, quoted_list, translate
from passpunkt.crs import find_system
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.whole import PointList, read_points
from passpunkt.offline.field_files import add_gsi, is_gsi, reduce_faces
from passpunkt.offline.gama import read_gama
from passpunkt.offline.network_tables import add_observations, add_points
from passpunkt.options import ReadOptions
from passpunkt.options.declaration import read_switch
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import adjust_network
from passpunkt.survey.network.model import Network, NetworkBuilder
from passpunkt.survey.network.reduction import REFRACTION, Surface
from passpunkt.survey.network.results import describe_adjustment, describe_stations, summarise_adjustment
from passpunkt.survey.network.stations import adjust_stations, with_stations_merged
from passpunkt.survey.records import AdjustedNetwork, AdjustedPoints, Joined, Station, released

_NETWORK_SUFFIXES = (".gkf", ".xml")


@dataclass(frozen=True)
class NetworkFiles:
    """A gama-local file; or a table of observations with one of points; or a folder that holds both tables."""

    path: FilePath
    points: FilePath | None = None
    angles: str | None = None

    def read(self) -> tuple[Network, list[Fingerprint]]:
        path, points = Path(self.path), self.points
        if path.is_dir():
            path, points = path / "observations.csv", points or path / "points.csv"
        data = path.read_bytes()
        inputs = [fingerprint(path.name, data)]
        if data[:400].translate(None, b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            if points or self.angles:
                raise UsageError("a gama-local file has its own points and angle units", code="stray-option")
            with error_context(path):
                return read_gama(data), inputs
        builder, notes = NetworkBuilder(), []
        if points:
            inputs.append(fingerprint(Path(points).name, listed := Path(points).read_bytes()))
            with error_context(points):
                notes = add_points(builder, listed)
        with error_context(path):
            listed_ids = set(builder.index)
            notes += add_gsi(builder, data) if is_gsi(data) else add_observations(builder, data, self.angles)
            notes += reduce_faces(builder) + _perhaps_misspelt(builder, listed_ids)
            return builder.build(levels_slopes=True, notes=tuple(notes)), inputs


def _perhaps_misspelt(builder: NetworkBuilder, listed: set[str]) -> list[Note]:
    seen = {point for row in builder.rows if row[0] not in model.AT_A_POINT for point in row[1:4]}
    idle = [name for name, point in builder.index.items() if builder.roles[point] == model.FIXED and point not in seen]
    unlisted = [name for name in builder.index if name not in listed]
    note = Note(
        "the fixed point {idle} is never observed, and {unlisted} is observed but not listed: is an id misspelt?",
        code="misspelt-id",
        idle=quoted_list(idle),
        unlisted=quoted_list(unlisted),
    )
    return [note] if idle and unlisted else []


def adjust(
    network: FilePath,
    *,
    points: FilePath | None = None,
    angles: str | None = None,
    system: object = None,
    radius: float | None = None,
    distances: Iterable[tuple[str, str]] = (),
    merge_stations: bool = False,
    height: float | None = None,
    refraction: float = REFRACTION,
    scale: bool = False,
    robust: bool = False,
) -> AdjustedNetwork:
    """Adjust a network, and return what `passpunkt adjust --json` prints.

    `network` is a gama-local file, or a table of observations (with `points`, and `angles` as `gon`
    or `deg`). `system` or `radius` reduces to the plane. `distances` are pairs of ids whose distance
    and its precision are wanted. `merge_stations` adjusts each station first, and carries its
    directions into the network with their covariance. `height` is the mean height above the ellipsoid of points
    that have none, and `refraction` the coefficient for zenith angles. `scale` estimates one scale of the distances,
    and `robust` weights down what does not fit.
    """
    merge_stations = read_switch("merge_stations", merge_stations)
    scale = read_switch("scale", scale)
    robust = read_switch("robust", robust)
    surface = Surface(None if system is None else find_system(system), radius, height, refraction)
    given, inputs = NetworkFiles(network, points, angles).read()
    with error_context(network):
        adjustment = adjust_network(with_stations_merged(given) if merge_stations else given, surface, scale)
        results = describe_adjustment(adjustment, distances, robust) | {"inputs": inputs}
    if merge_stations:
        results["stations"] = describe_stations(
            given, [bundle for bundle in adjust_stations(given) if bundle.redundancy]
        )
    results["diagnosis"] = [one | {"message": translate(one["message"])} for one in results["diagnosis"]]
    return released(results)


def adjust_stations_only(files: NetworkFiles) -> dict[str, list[Station]]:
    """Each station's readings as one set of directions, with no network and no coordinates."""
    network, _ = files.read()
    return {"stations": describe_stations(network, adjust_stations(network))}


def adjusted_points(
    files: NetworkFiles, surface: Surface, free: bool = False, scale: bool = False, robust: bool = False
) -> PointList:
    """A network as a point list. With `free`, its fixed points only set the datum."""
    network, inputs = files.read()
    if free:
        roles, height_roles = (
            np.where(own == model.FIXED, model.DATUM, own) for own in (network.roles, network.height_roles)
        )
        network = replace(network, roles=roles, height_roles=height_roles)
    with error_context(files.path):
        _, results = summarise_adjustment(adjust_network(network, surface, scale), robust)
    return as_point_list(results, inputs, [warning.at(files.path) for warning in results["warnings"]])


def as_point_list(results: AdjustedPoints | Joined, inputs: list[Fingerprint], notes: Sequence[Note]) -> PointList:
    points = [point for point in results["points"] if point["east"] is not None]
    figures = [[cast(Any, point).get(name) for name in ("sigma_east", "sigma_north", "height")] for point in points]
    *sigmas, heights = np.array(figures, float).reshape(-1, 3).T
    z, variances = (
        np.array([complex(point["north"], point["east"]) for point in points]),
        np.mean(np.square(sigmas), axis=0),
    )
    # A fixed point has no sigma of its own.
    variances = np.nan_to_num(variances) if np.isfinite(variances).any() else variances
    return PointList([point["id"] for point in points], z, inputs, notes, variances=variances, heights=heights)


def points_of(path: FilePath, where: ExpectedArea | None = None, options: ReadOptions | None = None) -> PointList:
    """A point list; or, for a gama-local file or a folder of tables, its adjusted points."""
    if Path(path).suffix.lower() in _NETWORK_SUFFIXES or os.path.isdir(path):
        return adjusted_points(NetworkFiles(path), Surface())
    return read_points(path, where, options)
