"""Read and write archives. A stranger's is unpacked within limits, and never under the names that it brings."""

import errno
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.files import BLOCK_SIZE, copy_all
from passpunkt.core.notes import quoted
from passpunkt.job import Job

_MAX_COMPRESSION_RATIO = 200
"""Cadastral XML unpacks to some 25 times its size, and a padded .dbf to 100; a bomb to 1000."""
_ALWAYS_ALLOWED_BYTES = 64 << 20
"""An archive may unpack to this size at any ratio."""
_DIRECTORY_ENTRY_SIGNATURE = b"PK\x01\x02"
_ENCRYPTED_FLAG = 0x1
_UTF8_FLAG = 0x800
_COMPRESSION_LEVEL = 1
"""The fastest."""
_ZIP64_FROM_BYTES = 1 << 30
_DAMAGE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError)


def max_unpacked_size(job: Job) -> int:
    """Return the bytes to which the job's source may unpack."""
    return min(job.limits.unpacked, max(_ALWAYS_ALLOWED_BYTES, _MAX_COMPRESSION_RATIO * job.source.size))


def refuse_unpacked_size(size: int, max_size: int) -> None:
    """Refuse an archive whose content has more than `max_size` bytes."""
    if size > max_size:
        raise LimitError(
            "the archive unpacks to more than its limit of {allowed:,} bytes; send its content unpacked",
            code="limit-size",
            allowed=max_size,
        )


@contextmanager
def refuse_damaged_archive() -> Iterator[None]:
    """Turn the exceptions with which `zipfile` and `gzip` meet a damaged archive into a `DataError`."""
    try:
        yield
    except (*_DAMAGE_ERRORS, OSError) as error:
        # gzip reports damage as an OSError without a number, and a ZIP's bad offset ends in a bad seek.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise DataError("the archive is cut off or damaged: {error}", code="damaged", error=error) from None


def open_zip(job: Job) -> zipfile.ZipFile:
    """Open the job's source as a ZIP archive, and refuse one that exceeds a limit or has an unsafe member."""
    max_size = max_unpacked_size(job)
    _refuse_too_many_members(job.source.file(), job.limits.members)
    with refuse_damaged_archive():
        archive = job.source.exit_stack.enter_context(zipfile.ZipFile(job.source.file()))
    members = archive.infolist()
    # `zipfile` gives no more of a member than its stated size, so the stated sizes can be trusted.
    refuse_unpacked_size(sum(member.file_size for member in members), max_size)
    for member in members:
        _refuse_unsafe_member(member)
    if len({member.filename.lower() for member in members}) < len(members):
        raise DataError("the archive holds two members of one name", code="unsafe-archive")
    return archive


def _refuse_too_many_members(file: IO[bytes], max_count: int) -> None:
    """Count the directory's entries by their signatures, before `zipfile` makes an object of each."""
    count = 0
    while block := file.read(BLOCK_SIZE):
        count += block.count(_DIRECTORY_ENTRY_SIGNATURE)
    if count > max_count:
        raise LimitError(
            "the archive has {entries:,} members, and the limit is {most:,}",
            code="limit-count",
            entries=count,
            most=max_count,
        )


def _refuse_unsafe_member(member: zipfile.ZipInfo) -> None:
    """Refuse a member whose path leaves the archive, and one that is encrypted or packed by an unusual method."""
    parts = member.filename.replace("\\", "/").split("/")
    is_absolute = not parts[0] or ":" in parts[0]
    if is_absolute or ".." in parts:
        raise DataError(
            "the member {filename} points outside the archive",
            code="unsafe-archive",
            filename=quoted(member.filename),
        )
    if member.flag_bits & _ENCRYPTED_FLAG or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise DataError(
            "the member {filename} is encrypted or not packed by deflate; pack it anew",
            code="unsafe-archive",
            filename=quoted(member.filename),
        )


def new_zip(file: IO[bytes]) -> zipfile.ZipFile:
    """Return an empty ZIP archive that writes to this file."""
    return zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_COMPRESSION_LEVEL)


class _LegacyNameEntry(zipfile.ZipInfo):
    """An entry that keeps the bytes of a name that had no flag for UTF-8.

    Nobody knows the code page of such a name. `zipfile` has read it as cp437, so cp437 gives the same bytes back.
    """

    def _encodeFilenameFlags(self) -> tuple[bytes, int]:
        return self.filename.encode("cp437"), self.flag_bits


def make_entry_like(old: zipfile.ZipInfo, name: str, *, keep_date: bool) -> zipfile.ZipInfo:
    """Return the entry for a member that replaces `old` or stands beside it, with the same attributes and encoding."""
    fits_cp437 = name.encode("cp437", "replace").decode("cp437") == name
    if fits_cp437 and not old.flag_bits & _UTF8_FLAG:
        entry: zipfile.ZipInfo = _LegacyNameEntry(name)
    else:
        entry = zipfile.ZipInfo(name)
    entry.external_attr = old.external_attr
    entry.create_system = old.create_system
    if keep_date:
        entry.date_time = old.date_time
    entry.compress_type = zipfile.ZIP_STORED if old.is_dir() else zipfile.ZIP_DEFLATED
    entry._compresslevel = _COMPRESSION_LEVEL  # type: ignore[attr-defined]
    return entry


def add_file(archive: zipfile.ZipFile, name: str | zipfile.ZipInfo, file: IO[bytes]) -> None:
    """Write all of a seekable file to the archive, as a new member."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    with archive.open(name, "w", force_zip64=size > _ZIP64_FROM_BYTES) as member:
        copy_all(file, member)
