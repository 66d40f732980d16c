"""Adjust a network from its files: for the command and Python, and as a point list for recipes, fits and joins."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from passpunkt.core.arrays import Floats, complex_from
from passpunkt.core.errors import UsageError, error_context
from passpunkt.core.files import FilePath, Fingerprint, fingerprint
from passpunkt.core.notes import Note, WarningNote, quoted_list, translate
from passpunkt.crs import find_system
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.small_lists import PointList, read_points
from passpunkt.offline.faces import reduce_to_first_face
from passpunkt.offline.gama import read_gama
from passpunkt.offline.gsi_observations import add_gsi_observations, is_gsi
from passpunkt.offline.network_tables import add_observation_table, add_point_table
from passpunkt.options import ReadOptions
from passpunkt.options.declaration import read_switch
from passpunkt.survey.network import model
from passpunkt.survey.network.adjustment import adjust_network
from passpunkt.survey.network.builder import NetworkBuilder
from passpunkt.survey.network.model import Network
from passpunkt.survey.network.reduction import REFRACTION, ReferenceSurface
from passpunkt.survey.network.results import describe_adjustment, describe_station, summarise_adjustment
from passpunkt.survey.network.stations import adjust_stations, with_stations_merged
from passpunkt.survey.records import (
    AdjustedNetwork,
    AdjustmentSummary,
    JoinedFields,
    Station,
    publish_warnings,
    with_warnings_only,
)
from passpunkt.text.encoding import ascii_view

if TYPE_CHECKING:
    from pyproj import CRS

_GAMA_SUFFIXES = (".gkf", ".xml")


@dataclass(frozen=True)
class NetworkFiles:
    """The files of one network.

    `path` is a gama-local file, a table of observations, a GSI file, or a folder with observations.csv and points.csv.
    """

    path: FilePath
    points: FilePath | None = None
    """The table of points, for a table of observations or a GSI file."""
    angles: str | None = None
    """The unit of the plain angles in a table: gon or deg."""

    def read(self) -> tuple[Network, list[Fingerprint]]:
        """Return the network, and the fingerprints of the files that were read."""
        path = Path(self.path)
        points_path = self.points
        if path.is_dir():
            points_path = points_path or path / "points.csv"
            path = path / "observations.csv"
        data = path.read_bytes()
        inputs = [fingerprint(path.name, data)]
        if _is_xml(data):
            if points_path or self.angles:
                raise UsageError("a gama-local file has its own points and angle units", code="stray-option")
            with error_context(path):
                return read_gama(data), inputs

        builder = NetworkBuilder()
        notes = []
        if points_path:
            points_data = Path(points_path).read_bytes()
            inputs.append(fingerprint(Path(points_path).name, points_data))
            with error_context(points_path):
                notes += add_point_table(builder, points_data)
        with error_context(path):
            notes += _add_observations(builder, data, self.angles)
            return replace(builder.build(), levels_slopes=True, notes=tuple(notes)), inputs


def _is_xml(data: bytes) -> bool:
    """Return whether a file starts with a tag, in UTF-8 or UTF-16, after any byte order mark and white space."""
    return ascii_view(data[:400]).lstrip(b" \t\r\n").startswith(b"<")


def _add_observations(builder: NetworkBuilder, data: bytes, angle_unit: str | None) -> list[Note]:
    """Add a GSI file or a table of observations to the network, reduced to the first face; and return notes."""
    listed_ids = set(builder.point_of_id)
    if is_gsi(data):
        notes = add_gsi_observations(builder, data)
    else:
        notes = add_observation_table(builder, data, angle_unit)
    return notes + reduce_to_first_face(builder) + _note_misspelt_ids(builder, listed_ids)


def _note_misspelt_ids(builder: NetworkBuilder, listed_ids: set[str]) -> list[Note]:
    """Return a note if a fixed point is never observed while an unlisted point is, since they may be the same."""
    sighted_points: set[int] = set()
    for observation in builder.observations:
        if observation.kind not in model.COORDINATES:
            sighted_points.update((observation.station, observation.target, observation.backsight))
    unobserved_ids = [
        name
        for name, point in builder.point_of_id.items()
        if builder.points[point].role == model.FIXED and point not in sighted_points
    ]
    unlisted_ids = [name for name in builder.point_of_id if name not in listed_ids]
    if not unobserved_ids or not unlisted_ids:
        return []
    note = WarningNote(
        "the fixed point {idle} is never observed, and {unlisted} is observed but not listed: is an id misspelt?",
        code="misspelt-id",
        idle=quoted_list(unobserved_ids),
        unlisted=quoted_list(unlisted_ids),
    )
    return [note]


def adjust(
    network: FilePath,
    *,
    points: FilePath | None = None,
    angles: str | None = None,
    system: "str | int | os.PathLike[str] | CRS | None" = None,
    radius: float | None = None,
    distances: Iterable[tuple[str, str]] = (),
    merge_stations: bool = False,
    height: float | None = None,
    refraction: float = REFRACTION,
    scale: bool = False,
    robust: bool = False,
    strict: bool = False,
    quiet: bool = False,
) -> AdjustedNetwork:
    r"""Adjust a network in the plane, in height or in space by least squares.

    Missing starting coordinates are computed. A point that the observations do not determine is left out and reported.

    Parameters
    ----------
    network : str or path
        A gama-local XML file, a table of observations, a raw Leica GSI file, or a folder that holds
        ``observations.csv`` and ``points.csv``.
    points : str or path, optional
        The table of points, where `network` is a table of observations or a GSI file.
    angles : {"gon", "deg"}, optional
        The unit of the plain angles in a table that does not name it.
    system : str, int, path or pyproj.CRS, optional
        A projected system in metres, to whose plane the observations are reduced. With neither `system` nor
        `radius`, the earth is taken as flat.
    radius : float, optional
        Instead of `system`: the radius in metres of a sphere, which is mapped conformally with its central meridian
        at east = 0.
    distances : iterable of (str, str), optional
        Pairs of ids whose distance on the plane is wanted, with its precision.
    merge_stations : bool, default False
        Adjust each station first, and carry its directions into the network with their covariance.
    height : float, optional
        The mean height in metres above the ellipsoid of the points that have none. It needs `system` or `radius`.
    refraction : float, default 0.13
        The coefficient of refraction for zenith angles. Another value needs `system` or `radius`.
    scale : bool, default False
        Estimate one unknown scale of the distances.
    robust : bool, default False
        Weight down the observations that do not fit, and list them.
    strict : bool, default False
        Raise a `DataError` in place of a result that would have a warning.
    quiet : bool, default False
        Leave out all notes but the warnings.

    Returns
    -------
    dict
        What ``passpunkt adjust --json`` prints, in metres, arc seconds, and degrees for bearings. ``points`` has the
        coordinates with their errors, and ``observations`` the residuals (adjusted minus observed) with their tests.
        ``sigma_ratio`` and ``global_test`` say how well the network fits, and ``diagnosis`` why it does not. Read
        ``warnings`` and ``left_out`` before you use the points. ``warnings`` has all notes, and ``remarks`` the level
        of each.

    Raises
    ------
    UsageError
        If options clash or are out of range, or `distances` names a point that has no position.
    DataError
        If a file is malformed, nothing sets the datum, no point can be determined, or the adjustment does not converge.
    OSError
        If a file cannot be read.

    Examples
    --------
    One new point from its distances to three fixed points, each measured to 2 mm:

    >>> import pathlib, tempfile
    >>> import passpunkt
    >>> points = "id,east,north,role\nA,0,0,fixed\nB,800,0,fixed\nC,400,900,fixed\n"
    >>> observations = "kind,from,to,value,sigma\ndistance,A,P,500.002,2\ndistance,B,P,500,2\ndistance,C,P,600.001,2\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "points.csv").write_text(points)
    ...     _ = pathlib.Path(folder, "observations.csv").write_text(observations)
    ...     results = passpunkt.adjust(folder)
    >>> point = results["points"][-1]
    >>> point["id"], round(point["east"], 3), round(point["north"], 3)
    ('P', 400.001, 300.0)
    >>> results["redundancy"], results["global_test"]["passed"]
    (1, True)
    """
    merge_stations = read_switch("merge_stations", merge_stations)
    scale = read_switch("scale", scale)
    robust = read_switch("robust", robust)
    strict = read_switch("strict", strict)
    quiet = read_switch("quiet", quiet)
    surface = ReferenceSurface(None if system is None else find_system(system), radius, height, refraction)
    given, inputs = NetworkFiles(network, points, angles).read()
    with error_context(network):
        prepared = with_stations_merged(given) if merge_stations else given
        adjustment = adjust_network(prepared, surface, has_unknown_scale=scale)
        results = describe_adjustment(adjustment, distances, robust)
    results["inputs"] = inputs
    if merge_stations:
        # The merged network has no surplus readings left, so the stations are those of the given one.
        bundles = adjust_stations(given)
        results["stations"] = [describe_station(given, bundle) for bundle in bundles if bundle.redundancy]
    for explanation in results["diagnosis"]:
        explanation["message"] = translate(explanation["message"])
    results = publish_warnings(results, strict)
    return with_warnings_only(results) if quiet else results


def adjust_stations_only(files: NetworkFiles) -> dict[str, list[Station]]:
    """Adjust each station's readings into one set of directions. That needs no network and no coordinates."""
    network, _ = files.read()
    return {"stations": [describe_station(network, bundle) for bundle in adjust_stations(network)]}


def adjust_to_point_list(
    files: NetworkFiles, surface: ReferenceSurface, free: bool = False, scale: bool = False, robust: bool = False
) -> PointList:
    """Adjust a network, and return its points as a point list.

    The switches are a recipe's keys. With `free`, the fixed points only set the datum. The others are as in `adjust`.
    """
    network, inputs = files.read()
    if free:
        network = replace(
            network,
            roles=np.where(network.roles == model.FIXED, model.DATUM, network.roles),
            height_roles=np.where(network.height_roles == model.FIXED, model.DATUM, network.height_roles),
        )
    with error_context(files.path):
        _, summary = summarise_adjustment(adjust_network(network, surface, has_unknown_scale=scale), robust)
    return to_point_list(summary, inputs, [warning.at(files.path) for warning in summary["warnings"]])


def to_point_list(
    results: AdjustmentSummary | JoinedFields, inputs: list[Fingerprint], notes: Sequence[Note]
) -> PointList:
    """Return those points of an adjustment or a join that have a position, with any heights and variances."""
    points = [point for point in results["points"] if point["east"] is not None]

    def column(key: str) -> Floats:
        """Return one member of all points, with NaN where it is missing or None."""
        return np.array([point.get(key) for point in points], float)

    variances = (column("sigma_east") ** 2 + column("sigma_north") ** 2) / 2
    if np.isfinite(variances).any():
        # A fixed point has no sigma of its own.
        variances = np.nan_to_num(variances)
    ids = [point["id"] for point in points]
    positions = complex_from(column("east"), column("north"))
    return PointList(ids, positions, inputs, notes, variances=variances, heights=column("height"))


def read_list_or_network(
    path: FilePath, expected_area: ExpectedArea | None = None, options: ReadOptions | None = None
) -> PointList:
    """Read a point list. For a gama-local file or a folder of tables, return the network's adjusted points."""
    if Path(path).suffix.lower() in _GAMA_SUFFIXES or os.path.isdir(path):
        return adjust_to_point_list(NetworkFiles(path), ReferenceSurface())
    return read_points(path, expected_area, options)
