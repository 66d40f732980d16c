"""Unpack strangers' archives: within limits, and never under the names that they bring."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import BLOCK, copy_all
from passpunkt.core.notes import quoted
from passpunkt.job import Job

_MOST_GROWTH = 200
"""Cadastral XML unpacks to some 25 times its size, and a padded .dbf to 100; a bomb to 1000."""
_ALWAYS_ALLOWED = 64 << 20
_DIRECTORY_ENTRY = b"PK\x01\x02"
_UTF8_FLAG = 0x800


def allowance(job: Job) -> int:
    """The bytes that this archive may hold."""
    return min(job.limits.unpacked, max(_ALWAYS_ALLOWED, _MOST_GROWTH * job.source.size))


def too_large(allowed: int) -> LimitError:
    return LimitError(
        "the archive unpacks to more than its limit of {allowed:,} bytes; send its content unpacked",
        code="limit-size",
        allowed=allowed,
    )


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError) as error:
        raise DataError("the archive is cut off or damaged: {error}", code="damaged", error=error) from None
    except OSError as error:
        # gzip reports damage as an OSError without a number, and a ZIP's bad offset ends in a bad seek.
        if error.errno not in (None, 22):
            raise
        raise DataError("the archive is cut off or damaged: {error}", code="damaged", error=error) from None


def refuse_crowds(file: IO[bytes], most: int) -> None:
    """`zipfile` makes an object of every entry, so count them before it does."""
    entries = sum(block.count(_DIRECTORY_ENTRY) for block in iter(lambda: file.read(BLOCK), b""))
    if entries > most:
        raise LimitError(
            "the archive has {entries:,} members, and the limit is {most:,}",
            code="limit-count",
            entries=entries,
            most=most,
        )
    file.seek(0)


def open_zip(job: Job) -> zipfile.ZipFile:
    """`zipfile` gives no more of a member than its stated size, so the sum of those is the limit's measure."""
    allowed = allowance(job)
    refuse_crowds(job.source.file(), job.limits.members)
    with unpacking():
        archive = job.source.held.enter_context(zipfile.ZipFile(job.source.file()))
    members = archive.infolist()
    if sum(member.file_size for member in members) > allowed:
        raise too_large(allowed)
    for member in members:
        steps = member.filename.replace("\\", "/").split("/")
        if ".." in steps or not steps[0] or ":" in steps[0]:
            raise DataError(
                "the member {filename} points outside the archive",
                code="unsafe-archive",
                filename=quoted(member.filename),
            )
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DataError(
                "the member {filename} is encrypted or not packed by deflate; pack it anew",
                code="unsafe-archive",
                filename=quoted(member.filename),
            )
    if len({member.filename.lower() for member in members}) < len(members):
        raise DataError("the archive holds two members of one name", code="unsafe-archive")
    return archive


def new_zip(file: IO[bytes]) -> zipfile.ZipFile:
    return zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1)


class _AsItCame(zipfile.ZipInfo):
    """Keeps the bytes of a name that has no flag for UTF-8. Nobody knows their code page."""

    def _encodeFilenameFlags(self) -> tuple[bytes, int]:
        return self.filename.encode("cp437"), self.flag_bits


def entry_like(old: zipfile.ZipInfo, name: str, changed: bool) -> zipfile.ZipInfo:
    """For a member that takes the place of `old`, or stands beside it."""
    plain = not old.flag_bits & _UTF8_FLAG and name.encode("cp437", "replace").decode("cp437") == name
    entry = (_AsItCame if plain else zipfile.ZipInfo)(name)
    entry.external_attr, entry.create_system = old.external_attr, old.create_system
    entry.date_time = entry.date_time if changed else old.date_time
    entry.compress_type = zipfile.ZIP_STORED if old.is_dir() else zipfile.ZIP_DEFLATED
    entry._compresslevel = 1  # type: ignore[attr-defined]
    return entry


def add_file(archive: zipfile.ZipFile, name: str | zipfile.ZipInfo, file: IO[bytes]) -> None:
    size = file.seek(0, 2)
    file.seek(0)
    with archive.open(name, "w", force_zip64=size > 1 << 30) as member:
        copy_all(file, member)
