"""Points as they are given to a route, and as they come out of it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

import numpy as np

from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Note
from passpunkt.numerics.series import TOLERANCE

StepRecord = TypedDict(
    "StepRecord",
    {
        "method": str,
        "table": str,
        "sha256": str,
        "inverse": bool,
        "source": str,
        "target": str,
        "for": str,
        "operation": str,
        "name": str,
        "accuracy": float | None,
        "grids": list[str],
        "files": list[Fingerprint],
        "model": str,
        "residuals": str,
        "source_towgs84": tuple[float, ...] | None,
        "target_towgs84": tuple[float, ...] | None,
    },
    total=False,
)
"""How answers and protocols name a step, as JSON."""


class PointStatus(NamedTuple):
    """What became of a point."""

    name: str
    """`ok`, `extrapolated`, `outside`, `invalid` or `ambiguous`."""
    cause: Note
    """Why it is not `ok`; else empty."""

    @property
    def is_refusal(self) -> bool:
        """Whether a point with this status gets no coordinates."""
        return self.name not in ("ok", "extrapolated")


OK = PointStatus("ok", Note("{text}", code="ok", text=""))


class Points(NamedTuple):
    """Points to be transformed, as flat arrays of one length. Nothing writes into them."""

    east: Floats
    north: Floats
    height: Floats | None = None
    """NaN for a point without a height."""
    epoch: Floats | None = None
    """Decimal years. NaN for a point that takes the route's epoch."""


@dataclass(eq=False)
class TransformedPoints:
    """The result of a route, in the order of the given points. A refused point has NaN for its coordinates."""

    east: Floats
    north: Floats
    status_codes: Ints
    """For each point, the index of its status in `statuses`."""
    statuses: list[PointStatus] = field(default_factory=lambda: [OK])
    height: Floats | None = None
    variance: Floats | float = 0.0
    """Of the position, in square metres; NaN where it is unknown."""
    height_variance: Floats | float = 0.0
    step_records: list[StepRecord] = field(default_factory=list)
    """The steps that ran."""
    notes: list[Note] = field(default_factory=list)
    workings: dict[int, dict[str, Any]] | None = None
    """The intermediate values of Blaß's formulas as JSON, by the index of their point. None unless asked for."""

    def record_step(self, record: StepRecord) -> None:
        """Add a step to those that ran, unless it is there already."""
        if record not in self.step_records:
            self.step_records.append(record)

    def note(self, note: Note) -> None:
        """Add a note, unless one with its code is there already."""
        if all(note.code != other.code for other in self.notes):
            self.notes.append(note)

    def set_status(self, indices: Ints, status: PointStatus) -> None:
        """Give a status to the points at these indices."""
        if status not in self.statuses:
            self.statuses.append(status)
        self.status_codes[indices] = self.statuses.index(status)

    @property
    def extrapolated_count(self) -> int:
        """How many points have the status `extrapolated`."""
        codes = [code for code, status in enumerate(self.statuses) if status.name == "extrapolated"]
        return int(np.isin(self.status_codes, codes).sum()) if codes else 0

    def status_of(self, index: int) -> PointStatus:
        """Return the status of the point at this index."""
        return self.statuses[self.status_codes[index]]

    @cached_property
    def refused(self) -> Ints:
        """The indices of the points that have no coordinates."""
        if len(self.statuses) == 1:
            return np.empty(0, int)
        is_refusal = np.array([status.is_refusal for status in self.statuses])
        return np.flatnonzero(is_refusal[self.status_codes])

    @cached_property
    def accuracy(self) -> Floats:
        """The RMS error of each position in metres; NaN for a refused point, and where it is unknown.

        No route is stated to be better than the micrometre that its arithmetic is verified to.
        """
        accuracy = np.empty(len(self.east))
        np.maximum(np.sqrt(self.variance), TOLERANCE, out=accuracy)
        accuracy[self.refused] = np.nan
        return accuracy

    @cached_property
    def height_accuracy(self) -> Floats:
        """The RMS error of each height in metres; NaN for a point without one, and for one that only passed through."""
        if self.height is None:
            return np.full(len(self.east), np.nan)
        accuracy = np.maximum(np.sqrt(self.height_variance), TOLERANCE)
        return np.where(np.isnan(self.height), np.nan, accuracy)
