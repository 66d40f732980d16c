"""The working state of the points that are on their way through a route's steps."""

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.notes import Note
from passpunkt.pipeline.points import Points, PointStatus, TransformedPoints


class Batch:
    """Some of a route's points, few enough to fit the processor's cache, between one step and the next.

    A step replaces the arrays here, and never writes into them. It marks the points that it cannot transform, and the
    route drops those before the next step. So the steps after `SourceCheck` get usable points only.
    """

    def __init__(
        self, given: Points, rows: slice | Ints, result: TransformedPoints, output_rows: Floats | None = None
    ) -> None:
        """Take the given points at `rows`. `output_rows` is the part of the result's east and north that they fill."""
        self.given = given
        """All points of the call, as they came."""
        self.result = result
        """Of all points of the call. It gets the statuses and notes at once, and the coordinates at the end."""
        self.rows = rows
        """Where the batch's points stand among all points of the call."""
        self.east: Floats = given.east[rows]
        self.north: Floats = given.north[rows]
        self.height: Floats | None = None if given.height is None else given.height[rows]
        self.epoch: Floats | None = None if given.epoch is None else given.epoch[rows]
        self.ellipsoidal_height: Floats | None = None
        """The height above the ellipsoid, where `height` has become a physical one on the way."""
        self.variance: Floats | float = 0.0
        """Of the position, in square metres; NaN where it is unknown."""
        self.height_variance: Floats | float = 0.0
        self._output_rows = output_rows
        self._is_refused: Mask | None = None

    def __len__(self) -> int:
        return len(self.east)

    @property
    def indices(self) -> Ints:
        """The index of each point among all points of the call."""
        if isinstance(self.rows, slice):
            return np.arange(self.rows.start, self.rows.stop)
        return self.rows

    def output_buffer(self) -> Floats:
        """Return two rows for a step's new east and north.

        The first step to ask gets the very rows of the result, which saves a copy.
        """
        buffer, self._output_rows = self._output_rows, None
        if buffer is not None and buffer.shape[1] == len(self):
            return buffer
        return np.empty((2, len(self)))

    def note(self, note: Note) -> None:
        """Add a note to the result, unless one with its code is there already."""
        self.result.note(note)

    def mark(self, selection: Ints | Mask, status_name: str, cause: Note) -> None:
        """Give a status to some of the batch's points. One that is a refusal takes effect in `drop_refused`."""
        if len(selection) == 0:
            return
        indices = self.indices[selection]
        if len(indices) == 0:
            return
        status = PointStatus(status_name, cause)
        self.result.set_status(indices, status)
        if status.is_refusal:
            if self._is_refused is None:
                self._is_refused = np.zeros(len(self), bool)
            self._is_refused[selection] = True

    def move_to(self, position: tuple[Floats, Floats], cause: Note) -> None:
        """Go on with a new east and north. The points that have NaN there are outside, for the given cause."""
        self.east, self.north = position
        self.mark(np.flatnonzero(np.isnan(self.east + self.north)), "outside", cause)

    def drop_refused(self) -> None:
        """Remove the points that have been refused from all of the batch's arrays."""
        if self._is_refused is None:
            return
        is_kept = ~self._is_refused
        self._is_refused = None
        self.rows = self.indices[is_kept]
        for name in ("east", "north", "height", "epoch", "ellipsoidal_height", "variance", "height_variance"):
            values = getattr(self, name)
            if isinstance(values, np.ndarray):
                setattr(self, name, values[is_kept])
