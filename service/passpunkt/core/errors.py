"""The errors that a user may meet. Each says where and why; the interfaces only choose how to show it."""

import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

from passpunkt.core.notes import MAX_LISTED, Note, counted, join_notes, quoted, translate

SIGNS_OF_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, struct.error)
"""What a reader raises on a file that lacks a member, or has one of another type or size."""


class PasspunktError(ValueError):
    """The base class of every error by which passpunkt refuses a job or its data.

    Parameters
    ----------
    message : str
        The sentence. If `facts` holds a ``code``, it is a template for `str.format`, and the other facts fill it in.
    **facts
        What a program may want to know beside the message.

    Attributes
    ----------
    note : str with the attribute `code`
        The English message. ``note.code`` names the kind of refusal. Programs should test that, and not the wording.
    facts : dict
        The values behind the message, such as the ``candidates`` for a missing via.

    Examples
    --------
    >>> from passpunkt import PasspunktError, Transformer
    >>> try:
    ...     Transformer(31467, 99999)
    ... except PasspunktError as error:
    ...     print(error.note.code)
    ...     print(error)
    unknown-system
    unknown system 'EPSG:99999': give an EPSG code such as EPSG:31467
    """

    def __init__(self, message: str, **facts: Any) -> None:
        if isinstance(message, Note):
            note = message
        elif "code" in facts:
            note = Note(message, **facts)
        else:
            note = Note("{text}", code="refused", text=message)
        super().__init__(note)
        self.note = note
        self.facts = facts

    def replace_note(self, note: Note) -> Self:
        """Give this error another message, and return it."""
        self.note = note
        self.args = (note,)
        return self

    def at(self, place: object) -> Self:
        """Put a file's name, or a place in a file, before this error's message, and return the error."""
        return self.replace_note(self.note.at(place))


class UsageError(PasspunktError):
    """The job was asked for wrongly: an unknown system, a missing `via`, or options that clash.

    The remedy is to change the call, not the data. The parameters and attributes are those of `PasspunktError`.

    Examples
    --------
    A change of datum needs a via. The error lists those that could be used:

    >>> from passpunkt import Transformer, UsageError
    >>> try:
    ...     Transformer(31467, 25832)
    ... except UsageError as error:
    ...     print(error.note.code)
    ...     print("EPSG:1776" in [candidate["via"] for candidate in error.facts["candidates"]])
    via-needed
    True
    """


class DataError(PasspunktError):
    """The input cannot be used: a file is malformed or ambiguous, or values are no coordinates.

    The parameters and attributes are those of `PasspunktError`. `PointError` is the subclass for single bad points.

    Examples
    --------
    >>> from passpunkt import DataError, Transformer
    >>> try:
    ...     Transformer(31467, 31468).transform([3588014.385, 3588020.0], [5569241.722])
    ... except DataError as error:
    ...     print(error)
    east has the shape (2,) and north has (1,)
    """


class RouteError(UsageError):
    """The vias are missing, or do not lead from the source to the target. The ``candidates`` are routes that do."""

    listing: object
    """What `routing.refusals` needs in order to rank the candidates anew."""


class HeightRouteError(RouteError, DataError):
    """The data has heights, and the vias lead only its positions to the target.

    The caller must change the request, so the exit code is that of a `UsageError`. It is a `DataError` too, because
    released versions raised one here.
    """


class LimitError(DataError):
    """The input is larger than a limit allows."""


class NotTextError(DataError):
    """The input is in a format that is not read here."""


def refuse_warnings(notes: Iterable[Note]) -> None:
    """Refuse a job that has any warning among its notes, as the option `strict` asks."""
    warnings = [note for note in dict.fromkeys(notes) if note.is_warning]
    if warnings:
        heading = Note(
            "the job is strict, and has {warnings}:", code="strict", warnings=counted(len(warnings), "warning")
        )
        message = join_notes([heading, *warnings[:MAX_LISTED]], "\n  ")
        raise DataError(message, remarks=[warning.leveled_remark for warning in warnings])


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put a file's name, or a place in it, before the message of any `DataError` that the block raises."""
    try:
        yield
    except DataError as error:
        raise error.at(place) from None


@dataclass(frozen=True)
class BadPoint:
    """One refused point, with the cause and where it stands in the input."""

    status: str
    """`outside`, `invalid` or `ambiguous`."""
    message: Note
    """The numbers that were given, and why they were refused."""
    line: int | None = None
    """The line of a file, counted from 1."""
    index: int | None = None
    """The index in a flattened array, counted from 0."""
    id: str | None = None
    """The point's own name, if it has one."""
    feature: str | None = None
    """Where it stands in a data set, such as `layer 'parcels', feature 17`."""

    def to_dict(self) -> dict[str, Any]:
        """Return the point as JSON, in the user's language. `cause` is the message without the given numbers."""
        members = {name: value for name, value in vars(self).items() if value is not None}
        if self.feature:
            members["feature"] = str(self.feature)
        members["message"] = translate(self.message)
        members["cause"] = translate(self.message.values.get("cause", ""))
        code_and_advice = {key: value for key, value in self.message.remark.items() if key != "text"}
        return members | code_and_advice

    @property
    def place(self) -> str:
        """Where the point stands in the input: its feature, else its line, else its index."""
        if self.feature:
            return self.feature
        if self.line is not None:
            return Note("line {line}", code="place", line=self.line)
        return Note("index {index}", code="place", index=self.index)

    @property
    def note(self) -> Note:
        """The message, with the point's place and id before it."""
        if not self.id:
            return self.message.at(self.place)
        return self.message.at(Note("{place} (id {id})", code="place", place=self.place, id=quoted(self.id)))

    def __str__(self) -> str:
        return str(self.note)


class PointError(DataError):
    """Some points were refused, and the job ran with ``on_error="fail"``.

    With ``on_error="flag"`` the same points get a status and a message instead, and the others are transformed.

    Parameters
    ----------
    points : list of BadPoint
        The refused points, in the order of the input.
    more : bool, default False
        Whether there are others beyond those.

    Attributes
    ----------
    points : list of BadPoint
        The first 20 refused points. Each has a ``status`` and a ``message``. Its ``index`` in a flattened array, or its
        ``line``, ``id`` or ``feature`` in a file, say where it stands, and are None where they do not apply.
    more : bool
        Whether more points were refused than `points` holds.

    Examples
    --------
    The second point has east and north swapped:

    >>> from passpunkt import PointError, Transformer
    >>> try:
    ...     Transformer(31467, 31468).transform([3588014.385, 5569241.722], [5569241.722, 3588014.385])
    ... except PointError as error:
    ...     for point in error.points:
    ...         print(point.index, point.status, point.message.code)
    1 outside axes-swapped
    """

    def __init__(self, points: list[BadPoint], more: bool = False) -> None:
        self.points = points[:MAX_LISTED]
        self.more = more or len(points) > MAX_LISTED
        if self.more:
            heading = Note("bad points, the first {count}:", code="bad-points", count=len(self.points))
        else:
            heading = Note("{points}:", code="bad-points", points=counted(len(points), "bad point"))
        message = join_notes([heading, *(point.note for point in self.points)], "\n  ")
        super().__init__(message, errors=[point.to_dict() for point in self.points], more=self.more)

    def __reduce__(self) -> tuple[type["PointError"], tuple[list[BadPoint], bool]]:
        return PointError, (self.points, self.more)

    def with_places(self, name_place: Callable[[BadPoint], str]) -> "PointError":
        """Return the same error with each point's place named anew, as in an archive's member or a workbook's sheet."""
        return PointError([replace(point, feature=name_place(point)) for point in self.points], self.more)
