"""Where a job's bytes come from and go to, what a stranger's file may cost, and what a file's name implies."""

import hashlib
import io
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Protocol, TypedDict, cast

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted

HEAD_SIZE = 1 << 16
"""Bytes at the start of a file by which its format is recognised."""
OUTDATED_SHAPEFILE_SUFFIXES = (".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".qpj", ".qmd")
"""Of a shapefile's side files that hold the old coordinates or the old system."""
SQLITE_LOG_SUFFIXES = ("-wal", "-shm", "-journal")
"""What SQLite adds to a database's whole name for the logs that it keeps beside it."""
BLOCK_SIZE = 1 << 20
"""Bytes that are read at a time."""

FilePath = str | os.PathLike[str]


class Readable(Protocol):
    """A stream of bytes that may not be able to seek, such as a pipe or the body of a request."""

    def read(self, size: int, /) -> bytes:
        """Return at most `size` bytes, and none at the end."""


@dataclass(frozen=True)
class Limits:
    """The largest input that a job accepts. The defaults are the command's; the service sets its own."""

    record: int = 1 << 20
    """Bytes of one row of a list."""
    depth: int = 64
    """Levels of nesting in JSON. XML may be four times as deep."""
    unpacked: int = 1 << 38
    """Bytes that an archive may hold."""
    members: int = 2000
    """Files that an archive may hold."""
    in_memory: int = 512 << 20
    """Bytes of what is held in memory whole: a drawing, a workbook's sheets, or one feature of any other format."""
    pass_points: int = 1 << 30
    """Pass points that a table may be made of."""
    reserve: Callable[[int], None] = lambda size: None
    """Is called with the size of what is about to be held whole. The service waits here until it has the memory."""


@dataclass(frozen=True)
class Upload:
    """A file that exists in memory only."""

    name: str
    data: bytes

    @classmethod
    def of(cls, file: "FilePath | Upload") -> "Upload":
        """Read the file at a path into memory. An upload is returned as it is."""
        if isinstance(file, Upload):
            return file
        return cls(os.fspath(file), Path(file).read_bytes())


class Fingerprint(TypedDict):
    """How a table or a protocol records a file, as JSON."""

    name: str
    sha256: str


def fingerprint(name: str, content: bytes | IO[bytes]) -> Fingerprint:
    """Return a file's name with the checksum of its whole content. A stream must be able to seek."""
    stream = io.BytesIO(content) if isinstance(content, bytes) else content
    stream.seek(0)
    digest = hashlib.file_digest(cast(io.BufferedReader, stream), "sha256")
    return {"name": name, "sha256": digest.hexdigest()}


def copy_all(stream: Readable, into: IO[bytes]) -> None:
    """Copy the rest of a stream into a file, a block at a time."""
    while block := stream.read(BLOCK_SIZE):
        into.write(block)


class Source:
    """An input file. It can be read once from its start as a stream, or in any order through `file`."""

    def __init__(
        self, stream: Readable, exit_stack: ExitStack, name: str | None = None, path: Path | None = None
    ) -> None:
        """Take an open stream, and read its first bytes. Give `path` only if the stream is that regular file."""
        self._stream = stream
        self._is_seekable = path is not None
        self.exit_stack = exit_stack
        """Closes the files and removes the temporary copies when the job ends."""
        self.name = name
        self.path = path
        self.head = _read_head(stream)
        """The first bytes, by which the format is recognised."""
        self._unread_head = self.head

    @classmethod
    def at(cls, path: Path, exit_stack: ExitStack, name: str | None = None) -> "Source":
        """Open the file or the named pipe at a path. It stays open until the exit stack is closed."""
        stream = exit_stack.enter_context(path.open("rb"))
        return cls(stream, exit_stack, name or path.name, path if path.is_file() else None)

    def read(self, size: int, /) -> bytes:
        """Return at most `size` further bytes, and none at the end."""
        data = self._unread_head[:size]
        self._unread_head = self._unread_head[size:]
        return data or self._stream.read(size)

    def file(self) -> IO[bytes]:
        """Return the input as a seekable file, at its start. A pipe or an upload is first copied to the disk."""
        if not self._is_seekable:
            copy = self.exit_stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            copy_all(self, copy)
            self._stream = copy
            self._is_seekable = True
        self._unread_head = b""
        file = cast(IO[bytes], self._stream)
        file.seek(0)
        return file

    def anew(self) -> "Source":
        """Return the input from its start again, however much has been read. Of a pipe only the head is left."""
        if self.path:
            return Source.at(self.path, self.exit_stack, self.name)
        stream = cast(IO[bytes], self._stream)
        try:
            stream.seek(0)
        except (OSError, AttributeError, ValueError):
            stream = io.BytesIO(self.head)
        return Source(stream, self.exit_stack, self.name)

    @property
    def size(self) -> int:
        """The length in bytes. Asking for it rewinds the input."""
        file = self.file()
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        return size

    @property
    def fraction_read(self) -> float | None:
        """The fraction of the file that has been read, as a measure of progress.

        It is None for a pipe, and for a large file that was copied whole before its work began.
        """
        if self.path is None:
            return None
        position = cast(IO[bytes], self._stream).tell()
        size = self.path.stat().st_size
        if position < size or 0 < size < BLOCK_SIZE:
            return position / size
        return None

    def beside(self, suffix: str) -> Path | None:
        """Return the existing file that has the input's name with this suffix, in either letter case."""
        return path_beside(self.path, suffix) if self.path else None


def _read_head(stream: Readable) -> bytes:
    """Return the first `HEAD_SIZE` bytes of a stream, or all if it is shorter. A pipe may deliver them in pieces."""
    head = b""
    while len(head) < HEAD_SIZE:
        piece = stream.read(HEAD_SIZE - len(head))
        if not piece:
            break
        head += piece
    return head


def path_beside(path: Path, suffix: str) -> Path | None:
    """Return the existing file that has a path's name with another suffix, in either letter case.

    A suffix with a hyphen, such as SQLite's `-wal`, is added to the whole name.
    """
    if suffix.startswith("-"):
        candidates = [Path(f"{path}{suffix}")]
    else:
        candidates = [path.with_suffix(suffix), path.with_suffix(suffix.upper())]
    return next((candidate for candidate in candidates if candidate.is_file()), None)


@dataclass
class Sink:
    """Where a result goes. After an error the caller discards all of it."""

    file: IO[bytes]
    """The main output, which can seek."""
    name: str = ""
    open_beside: Callable[[str], IO[bytes]] | None = None
    """Opens a further output of the same name with a given suffix. None where there can be only one file."""
    stale_suffixes: list[str] = field(default_factory=list)
    """The suffixes of files that must not stay beside the result."""
    path: Path | None = None
    """Where the result will lie among other files."""

    def existing_beside(self, suffix: str) -> Path | None:
        """Return the file that already lies where the result will, under its name with this suffix."""
        return path_beside(self.path, suffix) if self.path else None


_SIDE_FILE = (
    r"(?i)(.*\.(shx|dbf|cpg|prj|qix|sbn|sbx|qpj|qmd|qml|qgs|qgz|xsd|gfs|shp\.xml|html?|pdf|docx?|md|png|jpe?g|log|ini|db)"
    r"|.*-(wal|shm|journal)|(readme|liesmich|licen[cs]e|lizenz).*)"
)


def is_side_file(name: str) -> bool:
    """Return whether a file in a folder or an archive is, by its name, no list or data set of its own."""
    return bool(re.fullmatch(_SIDE_FILE, name))


_FORMAT_EXTENSIONS = (
    ".csv .tsv .xml .gml .nas .json .geojson .html .htm .xlsx .xlsm .xls .ods .dxf .dwg .dgn .shp .dbf .gpkg .sqlite "
    ".gsi .zip .gz .7z .tar .kml .kmz .gpx .fgb .parquet .tab .mif .las .laz .pdf .doc .docx .odt .png .jpg .svg .tif "
    ".gsb"
)
"""Extensions that promise one format. Others, such as .txt and .dat, promise none."""
_OTHER_EXTENSIONS = {".csv": [".tsv"], ".xml": [".gml", ".nas"], ".json": [".geojson"], ".html": [".htm"]}
"""The further extensions that a format may have, by its usual one."""


def refuse_misleading_extension(name: str, written: str, source: str | None = None) -> None:
    """Refuse a name for an output if its extension promises another format than the one written.

    `written` is the extension of what the file will hold. `source` is the input's name, whose extension may be kept.
    """
    extension = Path(name).suffix.lower()
    usual_extension = "." + written.rpartition(".")[2].replace("geojson", "json")
    source_extension = Path(source or "").suffix.lower()
    allowed = [usual_extension, *_OTHER_EXTENSIONS.get(usual_extension, []), source_extension]
    if extension in _FORMAT_EXTENSIONS.split() and extension not in allowed:
        raise UsageError(
            "{name} promises another format than the one written, and nothing is converted: let the name end in "
            "{written}",
            code="bad-name",
            name=quoted(name),
            written=usual_extension,
        )
