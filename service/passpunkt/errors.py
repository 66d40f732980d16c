"""The errors that a user may meet. Each says where and why; the doors only choose how to show it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

LISTED = 20
"""How many bad points or names one message lists."""


class PasspunktError(ValueError):
    """A refusal. `facts` holds what a program may want beside the message."""

    def __init__(self, message: str, **facts: Any) -> None:
        super().__init__(message)
        self.facts = facts


class UsageError(PasspunktError):
    """The job was asked for wrongly: an unknown system, a missing `via`, options that clash."""


class DataError(PasspunktError):
    """The input cannot be used."""


class LimitError(DataError):
    """The input is larger than a limit allows."""


class NotTextError(DataError):
    """The input is in a format that is not read here."""


@dataclass(frozen=True)
class BadPoint:
    """One refused point: at a `line` of a file, or at an `index` of an array."""

    status: str
    message: str
    line: int | None = None
    index: int | None = None
    id: str | None = None
    feature: str | None = None
    """In a data set, such as `layer 'parcels', feature 17`."""

    def members(self) -> dict[str, Any]:
        """For JSON."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def place(self) -> str:
        return self.feature or (f"index {self.index}" if self.line is None else f"line {self.line}")

    def __str__(self) -> str:
        name = f" (id {quoted(self.id)})" if self.id else ""
        return f"{self.place}{name}: {self.message}"


class PointError(DataError):
    """Points were refused under `on_error=fail`. `points` holds the first of them."""

    def __init__(self, points: list[BadPoint], more: bool = False) -> None:
        self.points = points[:LISTED]
        self.more = more or len(points) > LISTED
        head = f"bad points, the first {len(self.points)}:" if self.more else f"{counted(len(points), 'bad point')}:"
        super().__init__(
            "\n  ".join([head, *map(str, self.points)]),
            errors=[point.members() for point in self.points],
            more=self.more,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return PointError, (self.points, self.more)


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, and free of control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def named(names: Iterable[object]) -> str:
    """The first few of a user's names, for a message."""
    items = list(names)
    rest = f" and {len(items) - LISTED} more" if len(items) > LISTED else ""
    return ", ".join(map(quoted, items[:LISTED])) + rest


def counted(count: int, noun: str) -> str:
    """`1 point`, `2 points`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
