"""A ZIP archive of shapefiles or other data sets. Its other members come back as they are, with a note."""

import filecmp
import re
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from passpunkt.core.errors import BadPoint, DataError, LimitError, NotTextError, PasspunktError, PointError, UsageError
from passpunkt.core.files import OUTDATED_SHAPEFILE_SUFFIXES, SQLITE_LOG_SUFFIXES, Sink, Source, copy_all, is_side_file
from passpunkt.core.notes import Note, WarningNote, join_notes, quoted, quoted_list
from passpunkt.formats.archives import add_file, make_entry_like, new_zip, open_zip, refuse_damaged_archive
from passpunkt.formats.detection import detect_format, rewrite_archive_member
from passpunkt.formats.format import Format, failed_file_note
from passpunkt.job import Job, Outcome
from passpunkt.text.encoding import ascii_view
from passpunkt.text.unsupported import describe_unsupported_format

_TAIL_BYTES = 1 << 20
"""How much of an archive's end is searched for its directory."""
_END_RECORD_SIGNATURE = b"PK\x05\x06"
_ZIP64_LOCATOR_SIGNATURE = b"PK\x06\x07"
_ZIP64_LOCATOR_BYTES = 20
_ZIP64_END_RECORD_BYTES = 56

_SIDE_FILE_SUFFIXES = (".shx", ".dbf", ".cpg", ".prj", ".qml", ".xsd", ".gfs")
_LIST_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".xyz", ".koo", ".pkt", ".pts", ".xlsx")
_PLAIN_TEXT_SUFFIXES = (".txt", ".dat", ".asc")
"""Of files that may be point lists, and as well may be checksums, licences or other prose."""
_TWO_NUMBERS_IN_A_LINE = re.compile(rb"(?<!\w)[A-Za-z]?[0-9]++[^\r\n]{0,200}?(?<!\w)[A-Za-z]?[0-9]")
_UNREAD_DATA_SUFFIXES = (
    ".dwg",
    ".dgn",
    ".xtf",
    ".itf",
    ".mif",
    ".tab",
    ".fgb",
    ".las",
    ".laz",
    ".e57",
    ".tfw",
    ".jgw",
    ".pgw",
)
"""Of files that hold positions, in formats that are not read here."""
_SHAPEFILE_PARTS = (".shx", ".dbf", ".cpg", ".prj", *OUTDATED_SHAPEFILE_SUFFIXES)
_SAFE_SUFFIX = re.compile(r"\.[a-z0-9-]{1,14}")
_COMPRESSED_STARTS = (b"PK", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"\xff\xd8", b"II*", b"MM\0")
"""The first bytes of ZIP, gzip, PDF, PNG, JPEG and TIFF files."""


def _place_in_member(member_name: str, point: BadPoint) -> Note:
    return Note("{member}, {place}", code="place", member=quoted(member_name), place=point.place)


class ZipFormat(Format):
    """A ZIP archive of data sets."""

    name = "a ZIP archive"
    suffix = ".zip"
    media_type = "application/zip"
    is_archive = True

    def rewrite(self, job: Job) -> None:
        if job.sink.name.lower().endswith(".shp"):
            raise UsageError(
                "a ZIP archive comes back as one: give the result a name that ends in .zip", code="bad-name"
            )
        members = _UnpackedArchive(job)
        # Beside a data set, a table may be anything. It is taken for a point list only where there is none.
        format_names = members.rewrite_data_sets()
        if not (format_names or job.outcome.failed):
            format_names = members.rewrite_lists()
        if not format_names:
            raise members.nothing_read_error()
        members.check_untouched()
        members.pack()
        formats = " and ".join(dict.fromkeys(format_names))
        job.outcome.format = Note("{formats} in a ZIP archive", code="format", formats=formats)
        job.outcome.suffix = self.suffix
        job.outcome.media_type = self.media_type

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether it is called a ZIP. Projects and documents are ZIPs by other names."""
        return name.lower().endswith(".zip")


FORMAT = ZipFormat()


def is_workbook(source: Source) -> bool:
    """Return whether a ZIP archive is an Excel workbook, by the names in its directory."""
    directory = _read_directory(source)
    return b"xl/workbook.xml" in directory and b"[Content_Types].xml" in directory


def _read_directory(source: Source) -> bytes:
    """Return the bytes of a ZIP archive's directory, which stands at its end, and rewind the source.

    Nothing before the directory is returned, since a stored member may be a workbook with a directory of its own.
    """
    tail_start = max(0, source.size - _TAIL_BYTES)
    file = source.file()
    file.seek(tail_start)
    tail = file.read()
    file.seek(0)

    end_record = max(tail.rfind(_END_RECORD_SIGNATURE), 0)
    length = int.from_bytes(tail[end_record + 12 : end_record + 16], "little")
    locator = end_record - _ZIP64_LOCATOR_BYTES
    if tail[locator : locator + 4] == _ZIP64_LOCATOR_SIGNATURE:
        length += _ZIP64_END_RECORD_BYTES + _ZIP64_LOCATOR_BYTES
    return tail[max(end_record - length, 0) : end_record]


class _UnpackedArchive:
    """The members of a job's ZIP archive as temporary files, and what has become of each."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._archive = open_zip(job)
        self.originals = _unpack(self._archive, job.temporary_folder())
        """The file that holds each member as it came, by the member's name."""
        self._results: dict[str, Path | None] = dict(self.originals)
        """The file that will be packed under each name, or None for a member that is dropped."""

    def rewrite_data_sets(self) -> list[str]:
        """Transform the members that are data sets, and return the name of each one's format."""
        format_names = []
        for name, path in self.originals.items():
            with ExitStack() as exit_stack:
                source = Source.at(path, exit_stack, name)
                is_data_set = _is_data_set(name, source)
            if is_data_set and self._rewrite_unless_dropped(name):
                format_names.append(self._job.outcome.format)
        return format_names

    def rewrite_lists(self) -> list[str]:
        """Transform the members that are named like point lists, and return the name of each one's format.

        Under `on_error=flag` a list that cannot be read is dropped with a note, unless some of it has been counted.
        """
        outcome = self._job.outcome
        format_names = []
        for name, path in self.originals.items():
            if not _is_list(name, path):
                continue
            counts_before = (outcome.points, outcome.refused)
            try:
                if self._rewrite_unless_dropped(name):
                    format_names.append(outcome.format)
            except PasspunktError as error:
                has_counted_points = (outcome.points, outcome.refused) != counts_before
                is_listed = isinstance(error, DataError) and not isinstance(error, LimitError)
                if not (self._job.options.flags_bad_points and is_listed) or has_counted_points:
                    raise self._with_unread_data(name, error) from None
                self._leave_out(name, error.note)
        return format_names

    def _with_unread_data(self, name: str, error: PasspunktError) -> PasspunktError:
        """Return the refusal of a text, which is less likely to be the archive's data than a file of another format."""
        unread = [member for member in self.originals if _is_unread_data(member)]
        if unread and name.lower().endswith(_PLAIN_TEXT_SUFFIXES) and not isinstance(error, PointError):
            return error.replace_note(join_notes([self._describe_unread(unread), error.note]))
        return error

    def nothing_read_error(self) -> DataError:
        """Return the refusal of an archive in which no member was transformed."""
        for name, cause in self._job.outcome.failed.items():
            return DataError(failed_file_note(name, cause))
        return DataError(self._describe_unread(list(self.originals)))

    def _describe_unread(self, names: list[str]) -> Note:
        """Return the note that these members are no data sets, with the format of the first that holds positions."""
        note = Note(
            "the ZIP archive holds no data set that is read here, but {members}",
            code="unread-format",
            members=quoted_list(names) or "nothing",
        )
        for name in filter(_is_unread_data, names):
            if description := describe_unsupported_format(_read_head(self.originals[name])):
                return join_notes([note, description.at(quoted(name))])
        return note

    def _rewrite_unless_dropped(self, name: str) -> bool:
        """Transform a member, and return True. Under `on_error=drop`, leave out one that fails as a whole.

        A member is then tried first with an outcome of its own, since one that fails must leave no trace in the job's.
        """
        job = self._job
        if job.drops_features:
            trial = replace(job, outcome=Outcome(job.options), progress=None, datums=set(job.datums))
            try:
                self._rewrite_member(name, trial)
            except LimitError:
                raise
            except DataError as error:
                self._leave_out(name, error.note)
                return False
        dropped = job.outcome.dropped
        earlier_count = len(dropped)
        self._rewrite_member(name, job)
        dropped[earlier_count:] = [cause.at(quoted(name)) for cause in dropped[earlier_count:]]
        return True

    def _leave_out(self, name: str, cause: Note) -> None:
        """Record that a member has failed, and drop it. A shapefile goes with all its parts."""
        self._results[name] = None
        if name.lower().endswith(".shp"):
            for suffix in _SHAPEFILE_PARTS:
                self._results[self._existing_spelling(name[: -len(".shp")] + suffix)] = None
        self._job.outcome.failed[name] = cause
        self._job.note(failed_file_note(name, cause))

    def _rewrite_member(self, name: str, job: Job) -> None:
        with ExitStack() as exit_stack:
            self._rewrite_source(name, Source.at(self.originals[name], exit_stack, name), job)

    def _rewrite_source(self, name: str, source: Source, job: Job) -> None:
        """Transform one member. Record the files that its format writes, and drop those that it declares stale."""
        path = self.originals[name]
        suffix = PurePosixPath(name).suffix
        stem = name.removesuffix(suffix)

        def open_result(result_suffix: str) -> IO[bytes]:
            result_path = path.with_name(f"new-{path.stem}{result_suffix}")
            self._results[self._existing_spelling(stem + result_suffix)] = result_path
            return source.exit_stack.enter_context(result_path.open("w+b"))

        sink = Sink(open_result(suffix if path.suffix else ""), name, open_result, path=path)
        try:
            rewrite_archive_member(replace(job, source=source, sink=sink))
        except PointError as error:
            raise error.with_places(partial(_place_in_member, name)) from None
        except PasspunktError as error:
            raise error.at(quoted(name)) from None

        for stale_suffix in sink.stale_suffixes:
            base = name if stale_suffix in SQLITE_LOG_SUFFIXES else stem
            stale_name = self._existing_spelling(base + stale_suffix)
            if stale_name in self._results:
                self._results[stale_name] = None

    def _existing_spelling(self, name: str) -> str:
        """Return the name of the member that differs from this one only in letter case, or else the name itself."""
        return next((existing for existing in self._results if existing.lower() == name.lower()), name)

    def check_untouched(self) -> None:
        """Search the members that stay as they are for leftovers, and name them in a note."""
        untouched = [
            name
            for name, path in self.originals.items()
            if self._results[name] == path and not _is_macos_metadata(name)
        ]
        for name in untouched:
            # In the bytes of a packed picture or document, the search would find only chance hits.
            if not _is_compressed(self.originals[name]):
                self._job.scan_file_for_leftovers(self.originals[name], name)
        if unread := [name for name in untouched if _is_unread_data(name)]:
            self._job.note(
                WarningNote(
                    "members in formats that are not read here stay in the old system: {unread}",
                    code="members-left",
                    unread=quoted_list(unread),
                )
            )
        if others := [name for name in untouched if not _is_unread_data(name)]:
            self._job.note(
                Note(
                    "members left as they are, whatever coordinates they hold: {untouched}",
                    code="members-left",
                    untouched=quoted_list(others),
                )
            )

    def pack(self) -> None:
        """Write the results to the job's sink. A new member takes the attributes of an old one of the same stem."""
        entries = {entry.filename: entry for entry in self._archive.infolist()}
        entries_by_stem = {PurePosixPath(name).stem: entry for name, entry in entries.items() if not entry.is_dir()}
        with new_zip(self._job.sink.file) as archive:
            for entry in entries.values():
                if entry.is_dir():
                    archive.writestr(make_entry_like(entry, entry.filename, keep_date=True), b"")
            for name, path in self._results.items():
                if path is None:
                    continue
                old_entry = entries.get(name) or entries_by_stem.get(PurePosixPath(name).stem) or zipfile.ZipInfo()
                new_entry = make_entry_like(old_entry, name, keep_date=self._is_unchanged(name, path))
                with path.open("rb") as file:
                    add_file(archive, new_entry, file)

    def _is_unchanged(self, name: str, result: Path) -> bool:
        """Return whether a result has the same bytes as the member of its name had."""
        original = self.originals.get(name)
        return original is not None and (result == original or filecmp.cmp(result, original, shallow=False))


def _unpack(archive: zipfile.ZipFile, folder: Path) -> dict[str, Path]:
    """Unpack all members into one folder, and return their paths by their names.

    Each stem is replaced by a number, so no name is trusted, and yet the files of a shapefile lie beside each other.
    """
    paths = {}
    stem_numbers: dict[str, int] = {}
    for member in archive.infolist():
        if member.is_dir():
            continue
        name = member.filename.lower()
        suffix = PurePosixPath(name).suffix
        if not _SAFE_SUFFIX.fullmatch(suffix):
            suffix = ""
        stem_number = stem_numbers.setdefault(name.removesuffix(suffix), len(stem_numbers))
        path = folder / f"{stem_number}{suffix}"
        with refuse_damaged_archive(), archive.open(member) as packed, path.open("wb") as copy:
            copy_all(packed, copy)
        paths[member.filename] = path
    return paths


def _is_macos_metadata(name: str) -> bool:
    return name.startswith("__MACOSX/")


def _is_data_set(name: str, source: Source) -> bool:
    """Return whether a member is a data set in a format that is read here, by its name and its first bytes."""
    if name.lower().endswith(_SIDE_FILE_SUFFIXES) or _is_macos_metadata(name):
        return False
    try:
        return detect_format(source).load().is_data_set_in_archive(name, source)
    except NotTextError:
        return False


def _is_unread_data(name: str) -> bool:
    return name.lower().endswith(_UNREAD_DATA_SUFFIXES)


def _read_head(path: Path) -> bytes:
    with ExitStack() as exit_stack:
        return Source.at(path, exit_stack).head


def _is_list(name: str, path: Path) -> bool:
    """Return whether a member is named like a point list. A plain text must also have two numbers in some line."""
    if is_side_file(PurePosixPath(name).name) or _is_macos_metadata(name):
        return False
    if name.lower().endswith(_PLAIN_TEXT_SUFFIXES):
        return bool(_TWO_NUMBERS_IN_A_LINE.search(ascii_view(_read_head(path))))
    return name.lower().endswith(_LIST_SUFFIXES)


def _is_compressed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith(_COMPRESSED_STARTS)
