"""A ZIP archive of shapefiles or other data sets. Its other members come back as they are, with a note."""

import filecmp
import re
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from passpunkt.core.errors import DataError, LimitError, NotTextError, PasspunktError, PointError, UsageError
from passpunkt.core.files import Sink, Source, copy_all, is_side_file
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.formats.archives import add_file, entry_like, new_zip, open_zip, unpacking
from passpunkt.formats.detection import detect_format, rewrite_archive_member
from passpunkt.formats.format import Format
from passpunkt.job import Job

_TAIL = 1 << 20
_SIDE_FILES = (".shx", ".dbf", ".cpg", ".prj", ".qml", ".xsd", ".gfs")
_LISTS = (".csv", ".tsv", ".txt", ".dat", ".asc", ".xyz", ".koo", ".pkt", ".pts", ".xlsx")
_LOGS = ("-wal", "-shm", "-journal")


def is_workbook(source: Source) -> bool:
    """By the names in the archive's directory, which stands at its end."""
    size, file = source.size, source.file()
    file.seek(max(0, size - _TAIL))
    tail = file.read()
    source.file()
    # A stored member may be a workbook, with a directory of its own.
    end = max(tail.rfind(b"PK\x05\x06"), 0)
    length = int.from_bytes(tail[end + 12 : end + 16], "little") + 76 * (tail[end - 20 : end - 16] == b"PK\x06\x07")
    directory = tail[max(end - length, 0) : end]
    return b"xl/workbook.xml" in directory and b"[Content_Types].xml" in directory


def _unpack(job: Job, archive: zipfile.ZipFile) -> dict[str, Path]:
    """Each member under a name of our own, in which only members of one stem share theirs."""
    folder, paths = job.folder(), {}
    stems: dict[str, int] = {}
    for member in archive.infolist():
        if not member.is_dir():
            name = PurePosixPath(member.filename.lower())
            suffix = name.suffix if re.fullmatch(r"\.[a-z0-9-]{1,14}", name.suffix) else ""
            stem = stems.setdefault(member.filename.lower().removesuffix(suffix), len(stems))
            paths[member.filename] = folder / f"{stem}{suffix}"
            with unpacking(), archive.open(member) as packed, paths[member.filename].open("wb") as copy:
                copy_all(packed, copy)
    return paths


def _is_data_set(name: str, source: Source) -> bool:
    if name.lower().endswith(_SIDE_FILES) or name.startswith("__MACOSX/"):
        return False
    try:
        return detect_format(source).load().is_data_set_in_archive(name, source)
    except NotTextError:
        return False


def _rewrite_member(job: Job, name: str, source: Source, results: dict[str, Path | None]) -> None:
    """Enters the new files in `results`, and None for members that must go."""
    assert source.path is not None
    path, stem = source.path, name.removesuffix(PurePosixPath(name).suffix)

    def beside(suffix: str) -> IO[bytes]:
        known = next((other for other in results if other.lower() == (stem + suffix).lower()), stem + suffix)
        results[known] = new = path.with_name(f"new-{path.stem}{suffix}")
        return source.held.enter_context(new.open("w+b"))

    sink = Sink(beside(PurePosixPath(name).suffix if path.suffix else ""), name, beside, path=path)
    try:
        rewrite_archive_member(replace(job, source=source, sink=sink))
    except PointError as error:
        raise error.within(lambda bad: f"{quoted(name)}, {bad.place}") from None
    except PasspunktError as error:
        raise error.at(quoted(name)) from None
    stale = {((name if suffix in _LOGS else stem) + suffix).lower() for suffix in sink.stale}
    results.update({other: None for other in results if other.lower() in stale})


def _rewrite_lists(job: Job, members: dict[str, Path], results: dict[str, Path | None]) -> list[str]:
    """Of an archive without a data set. Beside one, a table may be anything. Returns their formats."""
    formats, outcome = [], job.outcome
    for name, path in members.items():
        if is_side_file(PurePosixPath(name).name) or name.startswith("__MACOSX/") or not name.lower().endswith(_LISTS):
            continue
        counts = outcome.points, outcome.refused
        try:
            with ExitStack() as held:
                _rewrite_member(job, name, Source.at(path, held, name), results)
            formats.append(outcome.format)
        except DataError as error:
            if not job.options.flag or isinstance(error, LimitError) or (outcome.points, outcome.refused) != counts:
                raise
            results[name], outcome.failed[name] = None, error.note
            job.note(
                Note(
                    "{name} failed, and has no result: {cause}", code="file-failed", name=quoted(name), cause=error.note
                )
            )
    return formats


def _keep_member(job: Job, name: str, path: Path) -> None:
    """Pictures and documents are packed, and a search of their bytes would find only chance."""
    with path.open("rb") as file:
        if not file.read(4).startswith((b"PK", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"\xff\xd8", b"II*", b"MM\0")):
            job.scan_file_for_leftovers(path, name)


def _rewrite(job: Job) -> None:
    if job.sink.name.lower().endswith(".shp"):
        raise UsageError("a ZIP archive comes back as one: give the result a name that ends in .zip", code="bad-name")
    given = open_zip(job)
    members, formats = _unpack(job, given), []
    results: dict[str, Path | None] = dict(members)
    for name, path in members.items():
        with ExitStack() as held:
            if _is_data_set(name, source := Source.at(path, held, name)):
                _rewrite_member(job, name, source, results)
                formats.append(job.outcome.format)
    formats = formats or _rewrite_lists(job, members, results)
    if not formats:
        raise DataError(
            "the ZIP archive holds no data set that is read here, but {members}",
            code="unread-format",
            members=quoted_list(members) or "nothing",
        )
    untouched = [name for name, path in members.items() if results[name] == path and not name.startswith("__MACOSX/")]
    for name in untouched:
        _keep_member(job, name, members[name])
    if untouched:
        job.note(
            Note(
                "members left as they are, whatever coordinates they hold: {untouched}",
                code="members-left",
                untouched=quoted_list(untouched),
            )
        )
    entries = {entry.filename: entry for entry in given.infolist()}
    stems = {PurePosixPath(name).stem: entry for name, entry in entries.items() if not entry.is_dir()}
    with new_zip(job.sink.file) as archive:
        for folder in (entry for entry in entries.values() if entry.is_dir()):
            archive.writestr(entry_like(folder, folder.filename, False), b"")
        for name, result in results.items():
            if result:
                old = entries.get(name) or stems.get(PurePosixPath(name).stem) or zipfile.ZipInfo()
                same = name in members and (result == members[name] or filecmp.cmp(result, members[name], False))
                with result.open("rb") as file:
                    add_file(archive, entry_like(old, name, not same), file)
    job.outcome.format = f"{' and '.join(dict.fromkeys(formats))} in a ZIP archive"
    job.outcome.suffix, job.outcome.media_type = FORMAT.suffix, FORMAT.media_type


class ZipFormat(Format):
    """A ZIP archive of data sets."""

    name = "a ZIP archive"
    suffix = ".zip"
    media_type = "application/zip"
    is_archive = True

    def rewrite(self, job: Job) -> None:
        _rewrite(job)

    def is_data_set_in_archive(self, name: str, source: Source) -> bool:
        """Return whether it is called a ZIP. Projects and documents are ZIPs by other names."""
        return name.lower().endswith(".zip")


FORMAT = ZipFormat()
