"""A ZIP archive of shapefiles or other data sets. Its other members come back as they are, with a note."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from passpunkt.errors import DataError, NotTextError, PasspunktError, PointError, UsageError
from passpunkt.files import Sink, Source, copy_all
from passpunkt.formats.archives import add_file, new_zip, open_zip, unpacking
from passpunkt.formats.detection import module_for, rewrite_content
from passpunkt.formats.format import Format
from passpunkt.job import Job
from passpunkt.notes import Note, named, quoted

_TAIL = 1 << 20
_SIDE_FILES = (".shx", ".dbf", ".cpg", ".prj", ".qml", ".xsd")


def is_workbook(source: Source) -> bool:
    """By the names in the archive's directory, which stands at its end."""
    size, file = source.size, source.file()
    file.seek(max(0, size - _TAIL))
    tail = file.read()
    source.file()
    return b"xl/workbook.xml" in tail[tail.find(b"PK\x01\x02") :] and b"[Content_Types].xml" in tail


def _unpack(job: Job) -> dict[str, Path]:
    """Each member under a name of our own, in which only members of one stem share theirs."""
    archive, folder, paths = open_zip(job), job.folder(), {}
    stems: dict[str, int] = {}
    for member in archive.infolist():
        if not member.is_dir():
            name = PurePosixPath(member.filename.lower())
            suffix = name.suffix if name.suffix[1:].isalnum() and len(name.suffix) < 12 else ""
            stem = stems.setdefault(member.filename.lower().removesuffix(suffix), len(stems))
            paths[member.filename] = folder / f"{stem}{suffix}"
            with unpacking(), archive.open(member) as packed, paths[member.filename].open("wb") as copy:
                copy_all(packed, copy)
    return paths


def _is_data_set(name: str, source: Source) -> bool:
    if name.lower().endswith(_SIDE_FILES) or name.startswith("__MACOSX/"):
        return False
    try:
        module = module_for(source)
    except NotTextError:
        return False
    # Metadata and styles are XML or JSON too, and a table in an archive may be anything.
    telling = {"gml": (b"opengis.net/gml",), "geojson": (b'"Feature', b'"coordinates"')}
    if module in telling:
        head = source.head.replace(b"\0", b"")
        return any(word in head for word in telling[module]) and b"MD_Metadata" not in head[:2000]
    return module not in ("lists.rewrite", "xlsx")


def _rewrite_member(job: Job, name: str, source: Source, results: dict[str, Path | None]) -> None:
    """Enters the new files in `results`, and None for members that must go."""
    assert source.path is not None
    path, stem = source.path, name.removesuffix(PurePosixPath(name).suffix)

    def beside(suffix: str) -> IO[bytes]:
        known = next((other for other in results if other.lower() == (stem + suffix).lower()), stem + suffix)
        results[known] = new = path.with_name(f"new-{path.stem}{suffix}")
        return source.held.enter_context(new.open("w+b"))

    sink = Sink(beside(PurePosixPath(name).suffix if path.suffix else ""), name, beside)
    try:
        rewrite_content(replace(job, source=source, sink=sink))
    except PointError as error:
        raise error.within(lambda bad: f"{quoted(name)}, {bad.place}") from None
    except PasspunktError as error:
        raise error.at(quoted(name)) from None
    stale = {(stem + suffix).lower() for suffix in sink.stale}
    results.update({other: None for other in results if other.lower() in stale})


def _rewrite(job: Job) -> None:
    if job.sink.name.lower().endswith(".shp"):
        raise UsageError("a ZIP archive comes back as one: give the result a name that ends in .zip", code="bad-name")
    members, formats = _unpack(job), []
    results: dict[str, Path | None] = dict(members)
    for name, path in members.items():
        with ExitStack() as held:
            if _is_data_set(name, source := Source.at(path, held, name)):
                _rewrite_member(job, name, source, results)
                formats.append(job.outcome.format)
    if not formats:
        raise DataError(
            "the ZIP archive holds no data set that is read here, but {members}",
            code="unread-format",
            members=named(members) or "nothing",
        )
    untouched = [name for name, path in members.items() if results[name] == path and not name.startswith("__MACOSX/")]
    if untouched:
        job.note(
            Note(
                "members left as they are, whatever coordinates they hold: {untouched}",
                code="members-left",
                untouched=named(untouched),
            )
        )
    with new_zip(job.sink.file) as archive:
        for name, result in results.items():
            if result:
                with result.open("rb") as file:
                    add_file(archive, name, file)
    job.outcome.format = f"{' and '.join(dict.fromkeys(formats))} in a ZIP archive"
    job.outcome.suffix, job.outcome.media_type = FORMAT.suffix, FORMAT.media_type


FORMAT = Format("a ZIP archive", ".zip", "application/zip", _rewrite, ("*",))
