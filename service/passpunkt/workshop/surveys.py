"""Adjust networks and join fields, from their files."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from passpunkt.errors import UsageError, named
from passpunkt.formats.lists.whole import FilePath, PointList, blaming, read_points
from passpunkt.formats.options import Hints
from passpunkt.options import COLUMNS
from passpunkt.survey.fields import SurveyField, join_fields
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import adjust_network
from passpunkt.survey.network.model import Network, NetworkBuilder
from passpunkt.survey.network.reduction import Surface
from passpunkt.survey.network.results import Results, describe_adjustment, describe_stations, summarise_adjustment
from passpunkt.survey.network.stations import adjust_stations, with_stations_merged
from passpunkt.systems import find_system
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.document import Document, fingerprint
from passpunkt.workshop.gama import read_gama
from passpunkt.workshop.network_tables import add_observations, add_points

_NETWORK_SUFFIXES = (".gkf", ".xml")


@dataclass(frozen=True)
class NetworkFiles:
    """A gama-local file; or a table of observations with one of points; or a folder that holds both tables."""

    path: FilePath
    points: FilePath | None = None
    angles: str | None = None

    def read(self) -> tuple[Network, list[Document]]:
        path, points = Path(self.path), self.points
        if path.is_dir():
            path, points = path / "observations.csv", points or path / "points.csv"
        data = path.read_bytes()
        inputs = [fingerprint(path.name, data)]
        if data[:400].translate(None, b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            if points or self.angles:
                raise UsageError("a gama-local file has its own points and angle units")
            with blaming(path):
                return read_gama(data), inputs
        builder = NetworkBuilder()
        if points:
            inputs.append(fingerprint(Path(points).name, listed := Path(points).read_bytes()))
            with blaming(points):
                add_points(builder, listed)
        with blaming(path):
            add_observations(builder, data, self.angles)
            return builder.build(), inputs


def adjust(
    network: FilePath,
    *,
    points: FilePath | None = None,
    angles: str | None = None,
    system: object = None,
    radius: float | None = None,
    distances: Iterable[tuple[str, str]] = (),
    merge_stations: bool = False,
) -> Results:
    """Adjust a network, and return what `passpunkt adjust --json` prints.

    `network` is a gama-local file, or a table of observations (with `points`, and `angles` as `gon`
    or `deg`). `system` or `radius` reduces to the plane. `distances` are pairs of ids whose distance
    and its precision are wanted. `merge_stations` adjusts each station first, and carries its
    directions into the network with their covariance.
    """
    surface = Surface(None if system is None else find_system(system), radius)
    given, _ = NetworkFiles(network, points, angles).read()
    with blaming(network):
        adjustment = adjust_network(with_stations_merged(given) if merge_stations else given, surface)
    results = describe_adjustment(adjustment, distances)
    if merge_stations:
        results["stations"] = describe_stations(
            given, [bundle for bundle in adjust_stations(given) if bundle.redundancy]
        )
    return results


def adjust_stations_only(files: NetworkFiles) -> Results:
    """Each station's readings as one set of directions, with no network and no coordinates."""
    network, _ = files.read()
    return {"stations": describe_stations(network, adjust_stations(network))}


def adjusted_points(files: NetworkFiles, surface: Surface, free: bool = False) -> PointList:
    """A network as a point list. With `free`, its fixed points only set the datum."""
    network, inputs = files.read()
    if free:
        network = replace(network, roles=np.where(network.roles == model.FIXED, model.DATUM, network.roles))
    with blaming(files.path):
        results = summarise_adjustment(adjust_network(network, surface))
    return as_point_list(results, inputs, [f"{files.path}: {warning}" for warning in results["warnings"]])


def as_point_list(results: Results, inputs: list[Document], notes: Sequence[str]) -> PointList:
    points = results["points"]
    return PointList(
        [point["id"] for point in points], np.array([complex(p["north"], p["east"]) for p in points]), inputs, notes
    )


def points_of(path: FilePath, where: Whereabouts | None = None, hints: Hints | None = None) -> PointList:
    """A point list; or, for a gama-local file or a folder of tables, its adjusted points."""
    if Path(path).suffix.lower() in _NETWORK_SUFFIXES or os.path.isdir(path):
        return adjusted_points(NetworkFiles(path), Surface())
    return read_points(path, where, hints)


def join_lists(fields: Mapping[str, PointList], fixed: PointList, keep_scale: Iterable[str] = ()) -> Results:
    keeping = set(keep_scale)
    if unknown := keeping - fields.keys():
        raise UsageError(
            f"there is no field {named(sorted(unknown))} to keep its scale; the fields are {named(fields)}"
        )
    results = join_fields(
        [SurveyField(name, field.by_id(), name in keeping) for name, field in fields.items()], fixed.by_id()
    )
    return results | {"warnings": [note for one in (*fields.values(), fixed) for note in one.notes]}


def _field_names(paths: Sequence[FilePath]) -> list[str]:
    """A field is named by its file's name, or by its path where names repeat."""
    names = Counter(Path(path).name for path in paths)
    if twice := [path for path, count in Counter(Path(path).resolve() for path in paths).items() if count > 1]:
        raise UsageError(f"fields are given twice: {named(path.name for path in twice)}")
    return [Path(path).name if names[Path(path).name] == 1 else os.fspath(path) for path in paths]


def join(
    fields: Sequence[FilePath], fixed: FilePath, *, keep_scale: Iterable[FilePath] = (), **columns: str | None
) -> Results:
    """Join fields (point lists or networks) to each other and to the fixed points, and return what
    `passpunkt join --json` prints. `keep_scale` names fields by path, name or stem. `east`, `north`,
    `encoding` and `decimal_mark` say how to read the lists, where that is needed."""
    if unknown := columns.keys() - {option.name for option in COLUMNS}:
        raise TypeError(f"join() got unexpected keyword arguments: {named(sorted(unknown))}")
    hints, names = Hints.of(columns), _field_names(fields)
    aliases = {
        alias: name
        for path, name in zip(fields, names, strict=True)
        for alias in (Path(path).stem, name, os.fspath(path))
    }
    lists = {name: points_of(path, hints=hints) for path, name in zip(fields, names, strict=True)}
    return join_lists(
        lists, points_of(fixed, hints=hints), [aliases.get(os.fspath(one), os.fspath(one)) for one in keep_scale]
    )
