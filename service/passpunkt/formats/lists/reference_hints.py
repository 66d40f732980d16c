"""Find the hints on what a list's numbers refer to: a kind of height, a reference frame, and an epoch."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from passpunkt.core.epochs import EARLIEST_EPOCH, LATEST_EPOCH, year_of_date
from passpunkt.core.notes import Note, quoted
from passpunkt.crs.frame_names import Frame, frame_with_code, frames_in
from passpunkt.crs.height_names import ELLIPSOIDAL_KIND, height_kind_in_name, height_kinds_in_title
from passpunkt.formats.lists.hints import Hint, StatedEpoch
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.sample import Sample
from passpunkt.text import height_words, names
from passpunkt.text.records import Records
from passpunkt.text.titles import Subject, systems_in
from passpunkt.text.vocabulary import EPOCH_WORD, FRAME_HEADING, LOOSE_SYSTEM_HEADING, SYSTEM_HEADING

_DATE = r"[0-9]{4}[-/:][0-9]{1,3}(?:[-/:][0-9]+)?|[0-9]{1,2}[./-][0-9]{1,2}[./-][0-9]{4}"
_YEAR_OR_DATE = _DATE + r"|[0-9]{4}(?:[.,][0-9]+)?"
_EPOCH_IN_TITLE = rf"(?i)(?:\b(?:{EPOCH_WORD})\b(?: of \w+)?[\s:=(]*|[0-9)] ?@ ?)({_YEAR_OR_DATE})(?![0-9])"
_MAX_DISTINCT_CELLS = 12
"""A column under any name may name frames, if its first rows have only so many different cells. Our own choice."""


@dataclass(frozen=True)
class HintColumn:
    """A column whose cells say what each row refers to. All its rows are read, and not only the sample's."""

    index: int
    label: Note
    read_cell: Callable[[str, str], Hint | None]
    """Returns the hint in a cell, given where it stands and its text."""

    def hints(self, records: Records) -> Iterator[Hint]:
        """Yield a hint for each different cell that has one."""
        cells = records.column(self.index).tolist()
        first_rows = dict(zip(reversed(cells), reversed(range(len(cells))), strict=True))
        for row in sorted(first_rows.values()):
            (text,) = records[row : row + 1].texts(self.index)
            origin = Note(
                "{text} in line {line}, {label}",
                code="place",
                text=quoted(text),
                line=records.line[row],
                label=self.label,
            )
            if text and (hint := self.read_cell(origin, text)):
                yield hint


def _title_origin(title: str) -> Note:
    return Note("the title {title}", code="place", title=quoted(title.strip()))


def _other_columns(layout: Layout) -> list[int]:
    return [index for index in range(layout.sample.width) if index not in layout.moved_columns]


def _has_heading_of_systems(name: str) -> bool:
    heading = "".join(names.plain_words(name))
    return any(pattern.fullmatch(heading) for pattern in (SYSTEM_HEADING, LOOSE_SYSTEM_HEADING, FRAME_HEADING))


# Heights


def height_hints_in_titles(sample: Sample, place: tuple[float, float] | None) -> list[Hint]:
    """Return a hint for each kind of height that a title names. `place` is the points' longitude and latitude."""
    return [
        Hint(_title_origin(title), Subject.COORDINATES, heights=kind)
        for title in (*sample.titles, *sample.remarks)
        for kind in height_kinds_in_title(title, place)
    ]


def find_height_hint_columns(layout: Layout) -> list[HintColumn]:
    """Return the columns that may name each row's kind of height, such as `vertical datum` or `CRS`."""
    sample = layout.sample
    columns = []
    for index in _other_columns(layout):
        name = sample.name(index)
        if height_words.names_reference_of_heights(name):
            columns.append(HintColumn(index, sample.label(index), _heights_in_own_cell))
        elif _has_heading_of_systems(name) and any(_heights_in_system_cell("", text) for text in _cells(sample, index)):
            columns.append(HintColumn(index, sample.label(index), _heights_in_system_cell))
    return columns


def _cells(sample: Sample, index: int) -> list[str]:
    """Return the different cells of a column's first rows, or none if they are too many to name systems."""
    cells = set(sample.first_rows.texts(index)) - {""}
    return sorted(cells) if len(cells) <= _MAX_DISTINCT_CELLS else []


def _heights_in_own_cell(origin: str, text: str) -> Hint | None:
    # Where the vertical datum is a frame such as WGS 84, heights count from its ellipsoid.
    kind = height_kind_in_name(text) or (ELLIPSOIDAL_KIND if frames_in(text) else None)
    return Hint(origin, Subject.COORDINATES, heights=kind) if kind else None


def _heights_in_system_cell(origin: str, text: str) -> Hint | None:
    kinds = height_kinds_in_title(text, None)
    return Hint(origin, Subject.COORDINATES, heights=kinds[-1]) if kinds else None


# Frames


def _frames_named(text: str) -> tuple[Frame, ...]:
    by_code = filter(None, map(frame_with_code, systems_in(text).codes))
    return (*frames_in(text), *by_code)


def frame_hints_in_titles(layout: Layout) -> list[Hint]:
    """Return a hint for each title, and each name of a coordinate, that names reference frames."""
    sample = layout.sample
    texts = [(_title_origin(title), title) for title in sample.titles]
    texts += [(sample.label(index), sample.name(index)) for index in layout.moved_columns]
    return [hint for origin, text in texts if (hint := _frames_in_cell(origin, text))]


def find_frame_hint_columns(layout: Layout) -> list[HintColumn]:
    """Return the columns that name each row's frame: by their heading, or because their cells hold nothing else."""
    sample = layout.sample
    columns = []
    for index in _other_columns(layout):
        name = sample.name(index)
        if index == layout.id_column or (name and not _has_heading_of_systems(name)):
            continue
        cells = _cells(sample, index)
        has_frames = [bool(_frames_named(cell)) for cell in cells]
        if any(has_frames) and (name or all(has_frames)):
            columns.append(HintColumn(index, sample.label(index), _frames_in_cell))
    return columns


def _frames_in_cell(origin: str, text: str) -> Hint | None:
    frames = _frames_named(text)
    return Hint(origin, Subject.COORDINATES, frames=frames) if frames else None


# Epochs


def stated_epoch(text: str) -> StatedEpoch | None:
    """Return the epoch in a decimal year or a date, or None. A year without decimals stands for all of that year."""
    if re.fullmatch(r"[0-9]{4}(?:[.,][0-9]+)?", text):
        year = float(text.replace(",", "."))
        is_year = EARLIEST_EPOCH <= year <= LATEST_EPOCH
        return StatedEpoch(year, span=1.0 if text.isdigit() else 0.0) if is_year else None
    day = year_of_date(text)
    return None if day is None else StatedEpoch(day)


def epoch_hints_in_titles(sample: Sample) -> list[Hint]:
    """Return a hint for each epoch that a title names, as in `Epoch: 2010.0` or `ITRF2014@2010.0`."""
    return [
        Hint(_title_origin(title), Subject.COORDINATES, epoch=epoch)
        for title in sample.titles
        for text in re.findall(_EPOCH_IN_TITLE, title)
        if (epoch := stated_epoch(text))
    ]


def find_epoch_hint_column(layout: Layout) -> int | None:
    """Return the column that is called epoch and holds years or dates. A count of epochs or of seconds is none."""
    sample = layout.sample
    for index in _other_columns(layout):
        is_named = any(re.fullmatch(EPOCH_WORD, word) for word in names.plain_words(sample.name(index)))
        cells = set(sample.first_rows.texts(index)) - {""} if is_named else set()
        if cells and all(map(stated_epoch, cells)):
            return index
    return None
