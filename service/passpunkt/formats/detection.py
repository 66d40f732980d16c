"""The list of formats. Detect a file's format by its content, and have the file rewritten."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from passpunkt.core.errors import DataError, LimitError, NotTextError, UsageError
from passpunkt.core.files import Source, refuse_misleading_extension
from passpunkt.core.notes import Note, advice, join_notes
from passpunkt.formats.format import Format
from passpunkt.job import Job
from passpunkt.options import ReadOptions
from passpunkt.text.encoding import ascii_view
from passpunkt.text.unsupported import describe_unsupported_format

_ZIP_START = rb"PK\x03\x04|PK\x05\x06"
_GSI_START = rb"\s*\*?[0-9]{2}[0-9.]{4}[+-][^\r\n]{8}(?:[^\r\n]{8})?(?: [0-9]{2}[0-9.]{4}[+-]| ?\r?\n\*?[0-9]{6}[+-])"
"""A first word of 8 or 16 digits, and then the start of a second word or of a second block."""
_READING_OPTIONS = {option.name for option in ReadOptions.declared()} - {"north", "literal", "override_source"}
_OPTIONS_OF_SOME_FORMATS = _READING_OPTIONS | {"on_error", "dialect", "accuracy", "source_unit", "target_unit"}


@dataclass(frozen=True)
class FormatEntry:
    """How a format's files begin, and where its code is. The module loads only when such a file turns up."""

    module: str
    binary_start: bytes | None = None
    """A regular expression for the first bytes."""
    text_start: bytes | None = None
    """A regular expression for the first characters, in any encoding of Unicode."""
    confirm: Callable[[Source], bool] | None = None
    """Returns whether a file is of this format, where others begin alike."""

    def load(self) -> Format:
        """Import the module, and return its format."""
        return import_module(self.module).FORMAT

    def matches_start(self, head: bytes, text_head: bytes) -> bool:
        """Return whether a file begins as those of this format do."""
        if self.binary_start and re.match(self.binary_start, head):
            return True
        return bool(self.text_start and re.match(self.text_start, text_head))


def _is_workbook(source: Source) -> bool:
    """Return whether a ZIP archive is a workbook. The code for archives loads only when there is one."""
    return import_module("passpunkt.formats.zipped").is_workbook(source)


POINT_LIST = FormatEntry("passpunkt.formats.lists.rewrite")
WORKBOOK = FormatEntry("passpunkt.formats.xlsx", _ZIP_START, confirm=_is_workbook)
GEOJSON = FormatEntry("passpunkt.formats.geojson", text_start=rb'\s*\{\s*["}]')
FORMATS = [
    FormatEntry("passpunkt.formats.gzipped", rb"\x1f\x8b"),
    WORKBOOK,
    FormatEntry("passpunkt.formats.zipped", _ZIP_START),
    FormatEntry("passpunkt.formats.geopackage", rb"SQLite format 3\0"),
    FormatEntry("passpunkt.formats.shapefile", rb"\0\0\x27\x0a"),
    FormatEntry("passpunkt.formats.dxf", rb"AutoCAD Binary DXF", rb"(?:\s*999\r?\n[^\n]*\n)*\s*0\s+SECTION\s"),
    GEOJSON,
    FormatEntry("passpunkt.formats.gml", text_start=rb"\s*(?:<!--|<[?!A-Za-z_][^>]*>\s*<)"),
    FormatEntry("passpunkt.formats.gsi", text_start=_GSI_START),
]
"""The first that matches is taken. A file that matches none is taken for a point list."""


def detect_format(source: Source) -> FormatEntry:
    """Return the entry of a file's format, and refuse a file that only begins like one, as KML begins like GML."""
    text_head = ascii_view(source.head)
    entries = [entry for entry in FORMATS if entry.matches_start(source.head, text_head)]
    if not entries:
        return POINT_LIST
    if unsupported := describe_unsupported_format(source.head):
        raise NotTextError("the file is {name}", code="unread-format", name=unsupported)
    for entry in entries:
        if entry.confirm is None or entry.confirm(source):
            return entry
    return POINT_LIST


def can_flag(file_format: Format) -> bool:
    """Return whether a format can mark a refused point and go on. An archive leaves that to its content."""
    return file_format.is_archive or "on_error" in file_format.own_options


def rewrite(job: Job, file_format: Format) -> None:
    """Have a format rewrite the job's file, unless the options or the result's name do not suit that format."""
    if not file_format.is_archive:
        _refuse_inapplicable_options(job, file_format)
    job.outcome.format = file_format.name
    job.outcome.suffix = file_format.suffix
    job.outcome.media_type = file_format.media_type
    if not file_format.may_change_suffix:
        # The job's check would find a false name too, but only after all the work.
        refuse_misleading_extension(job.sink.name, file_format.suffix, job.source.name)
    points_before, dropped_before = job.outcome.points, job.outcome.dropped_count
    file_format.rewrite(job)
    if job.outcome.dropped_count > dropped_before and job.outcome.points == points_before:
        raise _nothing_left_error(job.outcome.dropped[dropped_before:])


def _nothing_left_error(dropped: list[Note]) -> DataError:
    """Return the refusal of a file of which all was dropped. `dropped` is empty if the outcome lists no more."""
    summary = Note("nothing in the file can be transformed", code="nothing-left")
    return DataError(join_notes([summary, *dropped[:1]], ": "))


def _refuse_inapplicable_options(job: Job, file_format: Format) -> None:
    """Refuse options that were given but apply only to other formats."""
    inapplicable = (job.options.stated.keys() & _OPTIONS_OF_SOME_FORMATS) - set(file_format.own_options)
    if not job.options.flags_bad_points:
        # Every format can fail, or leave out what it cannot transform. Only some can mark it.
        inapplicable.discard("on_error")
    if "on_error" in inapplicable:
        raise UsageError(
            "{kind} cannot mark a refused feature, so on_error=flag would leave two systems in one file; "
            "{advice} leaves it out",
            code="cannot-flag",
            kind=file_format.name,
            advice=advice("on_error", "drop"),
        )
    if inapplicable:
        raise UsageError(
            "the file is {kind}, which does not take {unmet}",
            code="stray-option",
            kind=file_format.name,
            unmet=", ".join(sorted(inapplicable)),
        )


def rewrite_archive_member(job: Job) -> None:
    """Rewrite a file that has been unpacked from an archive, and refuse one that is an archive itself."""
    file_format = detect_format(job.source).load()
    if file_format.is_archive:
        raise LimitError(
            "an archive holds another archive, and only one level is unpacked; unpack it first", code="nested-archive"
        )
    rewrite(job, file_format)
