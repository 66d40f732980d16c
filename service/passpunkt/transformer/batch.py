"""Points on their way through the steps, and the record of what became of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from passpunkt.arrays import Floats, Ints, Mask

Facts = dict[str, Any]
GOOD = ("ok", "extrapolated")
"""The statuses of points that have coordinates."""


@dataclass
class Ledger:
    """One call's record. Each point has the number of a (status, cause) pair; 0 is `ok`."""

    codes: Ints
    causes: list[tuple[str, str]] = field(default_factory=lambda: [("ok", "")])
    steps: list[Facts] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    workings: dict[int, Facts] | None = None
    """Blaß's computation by hand for each point, where the caller wants it."""

    def ran(self, step: Facts) -> None:
        if step not in self.steps:
            self.steps.append(step)


@dataclass
class Batch:
    """A cache-sized run of points. A step replaces `east` and `north`, and never writes into them."""

    ledger: Ledger
    rows: slice | Ints
    east: Floats
    north: Floats
    variance: Floats | float = 0.0
    """Square metres; NaN where unknown."""
    home: Floats | None = None
    """Two rows of the caller's result, where these points will end."""
    _refused: Mask | None = None

    def room(self) -> Floats:
        """Two rows for a step's results. The first step to ask gets `home`, which saves a copy."""
        room, self.home = self.home, None
        return room if room is not None and room.shape[1] == len(self.east) else np.empty((2, len(self.east)))

    @property
    def numbers(self) -> Ints:
        """Each point's index in the caller's array."""
        return np.arange(self.rows.start, self.rows.stop) if isinstance(self.rows, slice) else self.rows

    def mark(self, which: Ints | Mask, status: str, cause: str) -> None:
        if not len(which) or not len(numbers := self.numbers[which]):
            return
        causes = self.ledger.causes
        if (status, cause) not in causes:
            causes.append((status, cause))
        self.ledger.codes[numbers] = causes.index((status, cause))
        if status not in GOOD:
            self._refused = np.zeros(len(self.east), bool) if self._refused is None else self._refused
            self._refused[which] = True

    def take(self, moved: tuple[Floats, Floats], cause: str) -> None:
        """Go on with new coordinates. Those that are NaN are outside, for the given cause."""
        self.east, self.north = moved
        self.mark(np.flatnonzero(np.isnan(self.east + self.north)), "outside", cause)

    def drop_refused(self) -> None:
        """So that every step sees usable points only."""
        if self._refused is not None:
            keep, self._refused = ~self._refused, None
            self.rows, self.east, self.north = self.numbers[keep], self.east[keep], self.north[keep]
            if isinstance(self.variance, np.ndarray):
                self.variance = self.variance[keep]
