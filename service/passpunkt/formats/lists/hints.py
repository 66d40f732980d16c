"""Hints, and the table by which they are weighed against the numbers.

A *declaration* is an option, a unit or hemisphere in a coordinate's own header, or a column that is named after the
coordinate. It is obeyed. A *hint* is anything else that a list says: a title, a comment, another column. It only offers
a second reading, and never changes a number that lies in its system's area as it is written.

For units and signs, `find_hints.py` collects the hints and `weighing.py` applies the table. For systems,
`system_hints.py` does both. For heights, frames and epochs, `reference_hints.py` collects them, and `height_check.py`,
`frame_check.py` and `epoch_column.py` compare them with the route. Declarations are read in `declared_units.py` and
`hemispheres.py`.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from passpunkt.core.notes import Note, WarningNote
from passpunkt.crs.frame_names import Frame
from passpunkt.crs.height_names import HeightKind
from passpunkt.text.titles import Subject

EPOCH_TOLERANCE = 0.05
"""Years within which two epochs are the same: the rounding of one decimal, in which Europe moves by 1.3 mm."""


class StatedEpoch(NamedTuple):
    """An epoch that a list names."""

    year: float
    span: float = 0.0
    """The years after it that it stands for too."""

    def includes(self, year: float) -> bool:
        """Return whether a decimal year is this epoch."""
        return self.year - EPOCH_TOLERANCE <= year <= self.year + self.span + EPOCH_TOLERANCE


@dataclass(frozen=True)
class Hint:
    """A second way to read a list's numbers: in other units or signs, or as another kind of height, frame or epoch."""

    origin: str
    """Where it stands, for messages: a title in quotes, or the label of a column."""
    subject: Subject
    unit: str | None = None
    letter_columns: frozenset[int] = frozenset()
    """The indices of columns whose compass points would be hemispheres."""
    negative_names: bool = False
    """Whether a coordinate with a name such as `west` or `lat_s` would count west or south, and so be negative."""
    negative_directions: frozenset[str] = frozenset()
    """W if all longitudes would count westwards, and S if all latitudes would count southwards."""
    heights: HeightKind | None = None
    frames: tuple[Frame, ...] = ()
    epoch: StatedEpoch | None = None


class Plausibility(IntEnum):
    """Where a reading puts a list's points."""

    IMPLAUSIBLE = 0
    IN_MARGIN = 1
    """In the margin round the system's area, where offices stretch a zone."""
    IN_AREA_OF_USE = 2


class Decision(Enum):
    """How a list with a hint is read."""

    AS_WRITTEN = auto()
    AS_WRITTEN_WITH_WARNING = auto()
    AS_HINTED = auto()
    REFUSE = auto()
    """Both readings are plausible, and the caller must choose."""


def weigh(written: Plausibility, hinted: Plausibility, subject: Subject) -> Decision:
    """Decide between the numbers as they are written, and as a hint on the given subject would have them.

    If both are implausible the numbers stay as written, and the check of the area refuses them with its cause.
    """
    if hinted == Plausibility.IMPLAUSIBLE or hinted < written:
        return Decision.AS_WRITTEN
    if written == Plausibility.IMPLAUSIBLE:
        return Decision.AS_HINTED
    if hinted > written and subject != Subject.SOMETHING_ELSE:
        return Decision.AS_HINTED
    return Decision.REFUSE if subject == Subject.COORDINATES else Decision.AS_WRITTEN_WITH_WARNING


def weigh_untestable(subject: Subject) -> Decision:
    """Decide on a hint that no area can test, such as one on heights or frames. Both readings are then plausible."""
    return weigh(Plausibility.IN_AREA_OF_USE, Plausibility.IN_AREA_OF_USE, subject)


def as_warning(note: Note) -> WarningNote:
    """Return a note as a warning, for a doubt that is slight in some lists and serious in others."""
    return WarningNote("{cause}", code=note.code, cause=note)
