"""The public face of a transformation."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import BadPoint, DataError, PointError
from passpunkt.core.notes import MOST_LISTED
from passpunkt.options import RouteOptions
from passpunkt.options.declaration import refuse_unknown
from passpunkt.pipeline.points import Points, StepRecord
from passpunkt.routing.result import ExactPoint, Result
from passpunkt.routing.route import Route
from passpunkt.vias.catalogue import Catalogue, catalogue_of

if TYPE_CHECKING:
    from passpunkt.pipeline.via import Via

_PLAIN = (float, int, np.float64)


class Transformer:
    """Moves points from one system or survey to another. Immutable, thread-safe and picklable.

    `source` and `target` are EPSG codes, or anything else that pyproj takes. Across datums, `via`
    names a mesh or grid of the catalogue, an EPSG operation or a file. `tables` is a folder that
    adds to the shipped catalogue. The other options are those of the command line.
    """

    __slots__ = ("_route",)
    _route: Route

    def __init__(
        self,
        source: object = None,
        target: object = None,
        *,
        via: "str | os.PathLike[str] | Via | Sequence[str | os.PathLike[str] | Via] | None" = None,
        inverse: bool = False,
        on_error: str = "fail",
        mixed_zones: bool = False,
        extrapolate: bool = False,
        skip_area_check: bool = False,
        method: str = "table",
        tables: str | os.PathLike[str] | Catalogue | None = None,
        source_offset: str | tuple[float, float] | None = None,
        target_offset: str | tuple[float, float] | None = None,
        **more: Any,
    ) -> None:
        refuse_unknown("Transformer", more, RouteOptions.declared())
        given = {"source": source, "target": target, "via": via, "inverse": inverse, "method": method, **more}
        given |= {"mixed_zones": mixed_zones, "extrapolate": extrapolate, "skip_area_check": skip_area_check}
        given |= {"source_offset": source_offset, "target_offset": target_offset, "on_error": on_error}
        catalogue = catalogue_of(tables)
        object.__setattr__(self, "_route", Route(RouteOptions.of(given, catalogue), catalogue))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Transformer cannot be changed; make another")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        """A mesh travels with the transformer, so the other side needs no table file."""
        options = replace(self._route.options, source=self._route.source, target=self._route.target)
        return {one.name: getattr(options, one.name) for one in RouteOptions.declared()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Transformer.__init__(self, **state)

    def __repr__(self) -> str:
        via = f", via={self._route.via.name!r}" if self._route.via else ""
        return f"Transformer({self.source!r}, {self.target!r}{via})"

    @property
    def source(self) -> str | None:
        """The source's code; None for a mesh that does not know its systems."""
        return self._route.source.code if self._route.source else None

    @property
    def target(self) -> str | None:
        return self._route.target.code if self._route.target else None

    @property
    def steps(self) -> list[StepRecord]:
        """The steps chosen."""
        return [step.copy() for step in self._route.steps]

    @property
    def notes(self) -> list[str]:
        """What a user of the results should know, such as that a table holds suspects."""
        return [str(note) for note in self._route.notes_on_points]

    def transform(
        self, east: ArrayLike, north: ArrayLike, height: ArrayLike | None = None, epoch: ArrayLike | None = None
    ) -> Result:
        """Transform two numbers, or two arrays of one shape. In a geographic system they are longitude
        and latitude in degrees, and in one that counts west and south the westing and the southing.
        In a geocentric one, they and `height` are X, Y and Z. `height` and `epoch` may be one number for all.
        Under `on_error="fail"`, any bad point raises `PointError`."""
        route = self._route
        if type(east) in _PLAIN and type(north) in _PLAIN and height is epoch is None and route.shortcuts:
            point: Any = east, north
            for shortcut in route.shortcuts:
                point = shortcut(point[0], point[1])
                if point is None:
                    break
            else:
                return ExactPoint(point, route.target_axes, route.steps, route.notes_on_points)
        axes = route.source_axes
        first, second = _numbers(east, axes[0]), _numbers(north, axes[1])
        if first.shape != second.shape:
            raise DataError(
                "{axes} has the shape {shape} and {other_axes} has {other_shape}",
                code="bad-shape",
                axes=axes[0],
                shape=first.shape,
                other_axes=axes[1],
                other_shape=second.shape,
            )
        east, north = first.ravel(), second.ravel()
        if height is not None:
            route.refuse_heights("the call")
        more = _for_each(height, "height", first.shape), _for_each(epoch, "epoch", first.shape)
        moved = route.run(Points(east, north, *more), with_workings=True)
        if not route.options.flag and len(moved.refused):
            bad = []
            for index in moved.refused[: MOST_LISTED + 1].tolist():
                status, cause = moved.status_of(index)
                bad.append(
                    BadPoint(status, cause.at(f"{axes[0]} {east[index]}, {axes[1]} {north[index]}"), index=index)
                )
            raise PointError(bad)
        moved.notes[:0] = route.notes_on_points
        return Result(moved, first.shape, route.target_axes)


def _for_each(values: ArrayLike | None, name: str, shape: tuple[int, ...]) -> Floats | None:
    if values is None:
        return None
    # Single precision holds a height, if not a position.
    narrow = isinstance(values, np.ndarray | np.floating) and values.dtype.kind == "f"
    if (numbers := _numbers(np.asanyarray(values, float) if narrow else values, name)).shape not in ((), shape):
        raise DataError(
            "{axes} has the shape {shape} and {other_axes} has {other_shape}",
            code="bad-shape",
            axes="the position",
            shape=shape,
            other_axes=name,
            other_shape=numbers.shape,
        )
    return np.broadcast_to(numbers, shape).flatten()


def _numbers(values: ArrayLike, axis: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError(f"these are of the type {array.dtype}")
        if array.dtype.kind == "f" and array.itemsize < 8:
            raise TypeError(f"{array.dtype} cannot hold seven figures and millimetres")
        numbers = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError("{axis} must be numbers: {error}", code="not-a-number", axis=axis, error=error) from None
    return np.where(values.mask, np.nan, numbers) if isinstance(values, np.ma.MaskedArray) else numbers
