"""Points on their way through the steps, and what became of each."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.core.notes import Note
from passpunkt.numerics.series import TOLERANCE

GOOD = ("ok", "extrapolated")
"""The statuses of points that have coordinates."""
_FINE = ("ok", Note("{text}", code="ok", text=""))
_NO_CODES = np.zeros(0, np.uint16)

Verdict = tuple[str, Note]
"""A status, and its cause if that is not `ok`."""
StepRecord = TypedDict(
    "StepRecord",
    {
        "method": str, "table": str, "sha256": str, "inverse": bool, "source": str, "target": str, "for": str,
        "operation": str, "name": str, "accuracy": float | None, "grids": list[str], "model": str, "residuals": str,
        "source_towgs84": tuple[float, ...] | None, "target_towgs84": tuple[float, ...] | None,
    },
    total=False,
)  # fmt: skip
"""How an answer names a step."""


@dataclass(eq=False)
class Points:
    """Flat arrays. A step gets a cache-sized part, all usable, and replaces its arrays without writing into them."""

    east: Floats
    north: Floats
    height: Floats | None = None
    epoch: Floats | None = None
    """Decimal years."""
    variance: Floats | float = 0.0
    """Square metres; NaN where unknown."""
    codes: Ints = field(default_factory=lambda: _NO_CODES)
    """Each point's place in `verdicts`. A part marks those of its whole."""
    verdicts: list[Verdict] = field(default_factory=lambda: [_FINE])
    steps: list[StepRecord] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    workings: dict[int, dict[str, Any]] | None = None
    """Blaß's computation by hand for each point, as JSON. Given points that have room for it get it."""
    rows: slice | Ints = field(default_factory=lambda: slice(0, 0))
    """Of a part: its places in the whole."""
    home: Floats | None = None
    """Of a part: two rows of the result, where its points will end."""
    given: tuple[Floats, ...] = ()
    """Of a part: east and north of the whole, as they came."""
    height_variance: Floats | float = 0.0
    ellipsoidal: Floats | None = None
    """The height above the ellipsoid, where `height` has become a physical one on the way."""
    _dropping: Mask | None = None

    def part(self, given: "Points", rows: slice | Ints) -> "Points":
        """Some of the given points, which are to end among these."""
        height, epoch = (None if values is None else values[rows] for values in (given.height, given.epoch))
        record = self.codes, self.verdicts, self.steps, self.notes, self.workings
        return Points(
            given.east[rows], given.north[rows], height, epoch, 0.0, *record, rows, given=(given.east, given.north)
        )

    def room(self) -> Floats:
        """Two rows for a step's results. The first step to ask gets `home`, which saves a copy."""
        room, self.home = self.home, None
        return room if room is not None and room.shape[1] == len(self.east) else np.empty((2, len(self.east)))

    @property
    def numbers(self) -> Ints:
        """Each point's index in the whole."""
        return np.arange(self.rows.start, self.rows.stop) if isinstance(self.rows, slice) else self.rows

    def ran(self, step: StepRecord) -> None:
        if step not in self.steps:
            self.steps.append(step)

    def note(self, note: Note) -> None:
        """The first of its kind stands for all."""
        if all(note.code != other.code for other in self.notes):
            self.notes.append(note)

    def mark(self, which: Ints | Mask, status: str, cause: Note) -> None:
        if not len(which) or not len(numbers := self.numbers[which]):
            return
        if (status, cause) not in self.verdicts:
            self.verdicts.append((status, cause))
        self.codes[numbers] = self.verdicts.index((status, cause))
        if status not in GOOD:
            self._dropping = np.zeros(len(self.east), bool) if self._dropping is None else self._dropping
            self._dropping[which] = True

    def take(self, moved: tuple[Floats, Floats], cause: Note) -> None:
        """Go on with new coordinates. Those that are NaN are outside, for the given cause."""
        self.east, self.north = moved
        self.mark(np.flatnonzero(np.isnan(self.east + self.north)), "outside", cause)

    def drop_refused(self) -> None:
        if self._dropping is not None:
            keep, self._dropping = ~self._dropping, None
            self.rows, self.east, self.north = self.numbers[keep], self.east[keep], self.north[keep]
            for name in ("height", "epoch", "ellipsoidal", "variance", "height_variance"):
                if isinstance(values := getattr(self, name), np.ndarray):
                    setattr(self, name, values[keep])

    @cached_property
    def refused(self) -> Ints:
        """Of a result: the points without coordinates."""
        if len(self.verdicts) == 1:
            return np.empty(0, int)
        return np.flatnonzero(np.array([status not in GOOD for status, _ in self.verdicts])[self.codes])

    @cached_property
    def accuracy(self) -> Floats:
        """No route is stated to be better than the micrometre that its arithmetic is verified to."""
        accuracy = np.empty(len(self.east))
        np.maximum(np.sqrt(self.variance), TOLERANCE, out=accuracy)
        accuracy[self.refused] = np.nan
        return accuracy

    @cached_property
    def height_accuracy(self) -> Floats:
        """NaN for a point without a height, and where the height was only passed through."""
        stated = np.maximum(np.sqrt(self.height_variance), TOLERANCE)
        return np.where(
            np.isnan(np.full(len(self.east), np.nan) if self.height is None else self.height), np.nan, stated
        )

    def verdict(self, index: int) -> Verdict:
        return self.verdicts[self.codes[index]]
