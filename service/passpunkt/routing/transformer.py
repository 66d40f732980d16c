"""`Transformer`, by which Python programs transform numbers and arrays."""

# With this, `help` shows `ArrayLike` by its name, and not as the long union that it stands for.
from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import BadPoint, DataError, PointError, UsageError
from passpunkt.core.notes import MAX_LISTED, Note, advice
from passpunkt.crs import System
from passpunkt.options import RouteOptions
from passpunkt.options.declaration import refuse_unknown
from passpunkt.pipeline.points import Points, StepRecord, TransformedPoints
from passpunkt.routing.result import ExactPoint, Result
from passpunkt.routing.route import Route
from passpunkt.vias.catalogue import Catalogue, catalogue_of

if TYPE_CHECKING:
    from passpunkt.pipeline.via import Via

_SCALAR_TYPES = (float, int, np.float64)
"""The types of a single coordinate that needs no check before it takes a route's shortcuts."""


class SupportsWkt(Protocol):
    """An object that can spell its coordinate system as WKT, such as a `pyproj.CRS`."""

    def to_wkt(self) -> str: ...


SystemLike = str | int | np.integer | os.PathLike | SupportsWkt | Mapping | tuple | System
"""What can name a system: a code, a .prj or .wkt file, or anything else that pyproj takes."""


class FurtherOptions(TypedDict, total=False):
    """The options of a route that `Transformer` takes as keywords without naming them in its signature."""

    epoch: float | None
    source_unit: str | None
    target_unit: str | None


class Transformer:
    """Transform points from one coordinate system or survey to another.

    Planning the route takes far longer than transforming a point, so make a transformer once and keep it. It cannot be
    changed, any number of threads may use it at once, and it can be pickled. A mesh travels with the pickle.

    Parameters
    ----------
    source, target : int, str, path or pyproj.CRS, optional
        The system that the points are in, and the one that they go to. Give an EPSG code such as ``31467`` or
        ``"EPSG:25832+7837"``, a .prj or .wkt file, or anything else that pyproj takes. Either may be left out where
        `via` implies it.
    via : str, path, table, or a sequence of those, optional
        How to get to another survey, datum or height system. No change of datum is ever chosen for you. Give the name
        of a table or a grid in the catalogue, its file, an operation such as ``"EPSG:1776"``, or a table from
        `passpunkt.fit`. ``"towgs84"`` takes the parameters in the systems' definitions, and ``"none"`` takes the two
        datums as one. A sequence is a chain, in the order of travel.
    inverse : bool, default False
        Run the table from its target to its source.
    on_error : {"fail", "flag"}, default "fail"
        Whether a bad point raises `PointError`, or gets NaN for its coordinates and a status in the result.
    mixed_zones : bool, default False
        Take each point's zone from the zone number in its easting.
    extrapolate : bool, default False
        Compute points beyond the reach of a table's pass points too, with the status ``extrapolated``.
    skip_area_check : bool, default False
        Do not test points against the systems' areas of use and zone numbers.
    method : {"table", "blass", "blass-simple"}, default "table"
        Read a mesh from its table, or apply Blaß's formulas literally and show them in `Result.working`.
    tables : str or path, optional
        A folder of tables and grids, which adds to the shipped catalogue.
    source_offset, target_offset : (float, float) or str, optional
        What the given or the resulting numbers carry on top of their system's east and north. For eastings that lack
        the zone number 3, it is ``(-3_000_000, 0)`` or ``"-3000000,0"``.
    epoch : float, optional
        When the points were measured, as a decimal year, for an operation that depends on time.
    strict : bool, default False
        Raise a `DataError` in place of any result that would have a warning.
    quiet : bool, default False
        Leave out all notes of a result but its warnings.
    source_unit, target_unit : {"m", "km", "cm", "mm", "ft", "us-ft"}, optional
        The unit of the given or the resulting numbers, where it is not their system's.

    Raises
    ------
    UsageError
        If a system or a via is unknown, if options clash, or if the datums differ and no via leads between them. In
        that case the message lists the vias that could.
    DataError
        If the file of a table or a grid cannot be used.
    TypeError
        If a keyword is none of these.

    See Also
    --------
    passpunkt.transform_file : Transform a whole list, drawing or data set.

    Examples
    --------
    From Gauss-Krüger zone 3 to zone 4, which lie on one datum:

    >>> from passpunkt import Transformer
    >>> result = Transformer(31467, 31468).transform(3588014.385, 5569241.722)
    >>> print(f"{result.east:.3f} {result.north:.3f}")
    4374092.726 5570004.661

    UTM lies on another datum, so it needs a via. The result states how accurate that is:

    >>> result = Transformer(31467, 25832, via="EPSG:1776").transform(3588014.385, 5569241.722)
    >>> print(f"{result.east:.0f} {result.north:.0f}, within about {result.accuracy:.0f} m")
    587905 5567453, within about 3 m
    """

    __slots__ = ("_route",)
    _route: Route

    def __init__(
        self,
        source: SystemLike | None = None,
        target: SystemLike | None = None,
        *,
        via: str | os.PathLike[str] | Via | Sequence[str | os.PathLike[str] | Via] | None = None,
        inverse: bool = False,
        on_error: str = "fail",
        mixed_zones: bool = False,
        extrapolate: bool = False,
        skip_area_check: bool = False,
        method: str = "table",
        tables: str | os.PathLike[str] | Catalogue | None = None,
        source_offset: str | tuple[float, float] | None = None,
        target_offset: str | tuple[float, float] | None = None,
        **more: Unpack[FurtherOptions],
    ) -> None:
        refuse_unknown("Transformer", more, RouteOptions.declared())
        given = {
            "source": source,
            "target": target,
            "via": via,
            "inverse": inverse,
            "on_error": on_error,
            "mixed_zones": mixed_zones,
            "extrapolate": extrapolate,
            "skip_area_check": skip_area_check,
            "method": method,
            "source_offset": source_offset,
            "target_offset": target_offset,
            **more,
        }
        catalogue = catalogue_of(tables)
        route = Route(RouteOptions.of(given, catalogue), catalogue)
        if route.options.drops_bad_points:
            raise UsageError(
                "an array keeps its shape, so no point can be dropped from it; give {advice}",
                code="stray-option",
                advice=advice("on_error", "flag"),
            )
        object.__setattr__(self, "_route", route)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Transformer cannot be changed; make another")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        """Return the parsed options for a pickle. A table travels in them, so the other side needs no file of it."""
        options = replace(self._route.options, source=self._route.source, target=self._route.target)
        return options.route_values()

    def __setstate__(self, state: dict[str, Any]) -> None:
        Transformer.__init__(self, **state)

    def __repr__(self) -> str:
        via = f", via={self._route.via.name!r}" if self._route.via else ""
        return f"Transformer({self.source!r}, {self.target!r}{via})"

    @property
    def source(self) -> str | None:
        """The code of the system that the points are in, with its heights; or its definition if it has no EPSG code.

        It is None if neither the caller nor the table names one.

        Examples
        --------
        >>> from passpunkt import Transformer
        >>> Transformer("urn:ogc:def:crs:EPSG::31467", 31468).source
        'EPSG:31467'
        """
        return self._route.source.full_code if self._route.source else None

    @property
    def target(self) -> str | None:
        """The code of the system that the points go to, or its definition if it has no EPSG code.

        It includes the heights, as in EPSG:25832+7837, only if the route leads them there. It is None if neither the
        caller nor the table names one.

        Examples
        --------
        >>> from passpunkt import Transformer
        >>> Transformer(via="dhdn-gk3-gk4").target
        'EPSG:31468'
        """
        return self._route.result_system.full_code if self._route.result_system else None

    @property
    def steps(self) -> list[StepRecord]:
        """The steps that were chosen, in order. Each is a dictionary with its ``method``, and its table or operation.

        Examples
        --------
        >>> from passpunkt import Transformer
        >>> [(step["method"], step["table"]) for step in Transformer(31467, 31468).steps]
        [('series', 'dhdn-gk3-gk4')]
        """
        return [step.copy() for step in self._route.step_records]

    @property
    def notes(self) -> list[str]:
        """What a user of any result should know, as English sentences, such as that a table holds suspect points.

        They include what holds only for points with heights, and `quiet` does not shorten them.

        Examples
        --------
        >>> from passpunkt import Transformer
        >>> Transformer(31467, 31468, epoch=2020.5).notes
        ['no step depends on time, so the epoch changed nothing']
        """
        return [str(note) for note in (*self._route.notes_on_points, *self._route.notes_on_heights)]

    @overload
    def transform(
        self, east: float, north: float, height: float | None = None, epoch: float | None = None
    ) -> Result[float, str]: ...

    @overload
    def transform(
        self,
        east: NDArray[Any] | Sequence[float],
        north: NDArray[Any] | Sequence[float],
        height: ArrayLike | None = None,
        epoch: ArrayLike | None = None,
    ) -> Result[NDArray[np.float64], NDArray[np.str_]]: ...

    @overload
    def transform(
        self, east: ArrayLike, north: ArrayLike, height: ArrayLike | None = None, epoch: ArrayLike | None = None
    ) -> Result[Any, Any]: ...

    def transform(
        self, east: ArrayLike, north: ArrayLike, height: ArrayLike | None = None, epoch: ArrayLike | None = None
    ) -> Result[Any, Any]:
        """Transform one point, or arrays of points.

        Parameters
        ----------
        east, north : float or array_like
            Two numbers, or two arrays of one shape. East always comes first, whatever order the register gives the
            system. In a geographic system they are longitude and latitude in degrees, in one that counts west and
            south the westing and the southing, and in a geocentric one X and Y. Masked values count as NaN. The
            arrays are not changed.
        height : float or array_like, optional
            A height for each point, or one for all; NaN for a point without one. In a geocentric system it is Z.
        epoch : float or array_like, optional
            When each point was measured, or all of them, as a decimal year. It overrides the transformer's epoch,
            except where it is NaN.

        Returns
        -------
        Result
            The coordinates, accuracy and status of each point, in the shape of the input.

        Raises
        ------
        PointError
            If any point is refused, unless the transformer was made with ``on_error="flag"``.
        DataError
            If the values are no numbers, if their shapes differ, or if east or north has only single precision, which
            cannot hold millimetres. Also if heights are given and no via leads to the target's height system.
        UsageError
            If the route depends on time and a point has no epoch.

        Examples
        --------
        >>> from passpunkt import Transformer
        >>> to_utm = Transformer(4258, 25832)
        >>> point = to_utm.transform(9.4797, 51.3127)
        >>> print(f"{point.east:.3f} {point.north:.3f} {point.status}")
        533433.512 5684708.493 ok

        Arrays give arrays. These two systems name no heights, so the heights pass through:

        >>> points = to_utm.transform([9.4797, 9.9937], [51.3127, 53.5511], height=[215.0, 48.0])
        >>> points.east.round(3).tolist(), points.height.tolist()
        ([533433.512, 565834.364], [215.0, 48.0])
        """
        route = self._route
        # A single point is common, and NumPy's overhead would be most of its time. So this path calls little else.
        if type(east) in _SCALAR_TYPES and type(north) in _SCALAR_TYPES and height is epoch is None and route.shortcuts:
            point: Any = east, north
            for shortcut in route.shortcuts:
                point = shortcut(point[0], point[1])
                if point is None:
                    break
            else:
                return ExactPoint(point, route.target_axes, route.step_records, route.notes_on_points)
        return _transform_arrays(route, east, north, height, epoch)


def _transform_arrays(
    route: Route, east: ArrayLike, north: ArrayLike, height: ArrayLike | None, epoch: ArrayLike | None
) -> Result[Any, Any]:
    """Check the arguments of `Transformer.transform`, and run them through the full steps of a route."""
    east_name, north_name = route.source_axes
    eastings = _as_doubles(east, east_name)
    northings = _as_doubles(north, north_name)
    shape = eastings.shape
    if northings.shape != shape:
        raise _shapes_differ(east_name, shape, north_name, northings.shape)
    if height is not None:
        route.refuse_if_heights_unreachable("the call")
    given = Points(
        eastings.ravel(),
        northings.ravel(),
        _one_per_point(height, "height", shape),
        _one_per_point(epoch, "epoch", shape),
    )
    transformed = route.run(given, with_workings=True)
    if not route.options.flags_bad_points and len(transformed.refused):
        raise PointError(_bad_points(given, transformed, route.source_axes))
    transformed.notes = route.notes_for_result(transformed)
    return Result(transformed, shape, route.target_axes)


def _bad_points(given: Points, transformed: TransformedPoints, axes: tuple[str, str]) -> list[BadPoint]:
    """Return the first refused points with their given numbers.

    It returns one more than a `PointError` lists, so that the error can tell whether there are more.
    """
    east_name, north_name = axes
    bad_points = []
    for index in transformed.refused[: MAX_LISTED + 1].tolist():
        status = transformed.status_of(index)
        numbers = f"{east_name} {given.east[index]}, {north_name} {given.north[index]}"
        bad_points.append(BadPoint(status.name, status.cause.at(numbers), index=index))
    return bad_points


def _shapes_differ(name: str, shape: tuple[int, ...], other_name: str, other_shape: tuple[int, ...]) -> DataError:
    return DataError(
        "{axes} has the shape {shape} and {other_axes} has {other_shape}",
        code="bad-shape",
        axes=name,
        shape=shape,
        other_axes=other_name,
        other_shape=other_shape,
    )


def _one_per_point(values: ArrayLike | None, name: str, shape: tuple[int, ...]) -> Floats | None:
    """Return heights or epochs as a new flat array with a value for each point. One number stands for all."""
    if values is None:
        return None
    # Single precision holds a height, if not a position.
    if isinstance(values, np.ndarray | np.floating) and values.dtype.kind == "f":
        values = np.asanyarray(values, float)
    numbers = _as_doubles(values, name)
    if numbers.shape not in ((), shape):
        raise _shapes_differ(Note("the position", code="bad-shape"), shape, name, numbers.shape)
    return np.broadcast_to(numbers, shape).flatten()


def _as_doubles(values: ArrayLike, name: str) -> Floats:
    """Return an argument as doubles, with NaN for masked values. Refuse text, booleans and single precision."""
    try:
        array = np.asarray(values)
        # Integers, floats, and objects such as decimals.
        if array.dtype.kind not in "iufO":
            raise TypeError(f"these are of the type {array.dtype}")
        if array.dtype.kind == "f" and array.itemsize < 8:
            raise TypeError(f"{array.dtype} cannot hold seven figures and millimetres")
        numbers = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError("{axis} must be numbers: {error}", code="not-a-number", axis=name, error=error) from None
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, numbers)
    return numbers
