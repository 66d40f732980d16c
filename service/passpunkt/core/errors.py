"""The errors that a user may meet. Each says where and why; the doors only choose how to show it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

from passpunkt.core.notes import MOST_LISTED, Note, counted, join_notes, quoted, translate


class PasspunktError(ValueError):
    """A refusal, with its `note`. Given a `code`, the message is that note's template.

    `facts` holds what a program may want beside the message.
    """

    def __init__(self, message: str, **facts: Any) -> None:
        if not isinstance(message, Note):
            message = Note(message, **facts) if "code" in facts else Note("{text}", code="refused", text=message)
        super().__init__(message)
        self.note, self.facts = message, facts

    def replace_note(self, note: Note) -> Self:
        """The same error in other words."""
        self.note, self.args = note, (note,)
        return self

    def at(self, place: object) -> Self:
        return self.replace_note(self.note.at(place))


class UsageError(PasspunktError):
    """The job was asked for wrongly: an unknown system, a missing `via`, options that clash."""


class DataError(PasspunktError):
    """The input cannot be used."""


class LimitError(DataError):
    """The input is larger than a limit allows."""


class NotTextError(DataError):
    """The input is in a format that is not read here."""


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put a file's name, or a place in it, before any complaint about its content."""
    try:
        yield
    except DataError as error:
        raise error.at(place) from None


@dataclass(frozen=True)
class BadPoint:
    """One refused point: at a `line` of a file, or at an `index` of an array."""

    status: str
    message: Note
    line: int | None = None
    index: int | None = None
    id: str | None = None
    feature: str | None = None
    """In a data set, such as `layer 'parcels', feature 17`."""

    def to_dict(self) -> dict[str, Any]:
        """For JSON. `cause` is the message without the numbers that were given."""
        found = {name: value for name, value in vars(self).items() if value is not None}
        remark = {key: value for key, value in self.message.remark.items() if key != "text"}
        return (
            found
            | {"message": translate(self.message), "cause": translate(self.message.values.get("cause", ""))}
            | remark
        )

    @property
    def place(self) -> str:
        return self.feature or (f"index {self.index}" if self.line is None else f"line {self.line}")

    @property
    def note(self) -> Note:
        return self.message.at(f"{self.place} (id {quoted(self.id)})" if self.id else self.place)

    def __str__(self) -> str:
        return str(self.note)


class PointError(DataError):
    """Points were refused under `on_error=fail`. `points` holds the first of them."""

    def __init__(self, points: list[BadPoint], more: bool = False) -> None:
        self.points = points[:MOST_LISTED]
        self.more = more or len(points) > MOST_LISTED
        if self.more:
            head = Note("bad points, the first {count}:", code="bad-points", count=len(self.points))
        else:
            head = Note("{points}:", code="bad-points", points=counted(len(points), "bad point"))
        listed = join_notes([head, *(point.note for point in self.points)], "\n  ")
        super().__init__(listed, errors=[point.to_dict() for point in self.points], more=self.more)

    def __reduce__(self) -> tuple[Any, ...]:
        return PointError, (self.points, self.more)

    def within(self, feature: "Callable[[BadPoint], str]") -> "PointError":
        """With its points named anew, as in an archive's member or a workbook's sheet."""
        return PointError([replace(point, feature=feature(point)) for point in self.points], self.more)
