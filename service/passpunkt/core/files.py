"""Where a job's bytes come from and go to, and what a stranger's file may cost."""

import hashlib
import io
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Protocol, TypedDict, cast

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted

HEAD = 1 << 16
"""Bytes by which a format is told."""
BLOCK = 1 << 20

FilePath = str | os.PathLike[str]


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


@dataclass(frozen=True)
class Limits:
    """These are the command's; the service sets its own."""

    record: int = 1 << 20
    """Bytes of one row of a list."""
    depth: int = 64
    """Of JSON. XML may be four times as deep."""
    unpacked: int = 1 << 38
    """Bytes that an archive may hold."""
    members: int = 2000
    in_memory: int = 512 << 20
    """Bytes of what is held whole: a drawing, a workbook's sheets, or one feature of any other format."""
    pass_points: int = 1 << 30
    reserve: Callable[[int], None] = lambda size: None
    """Told the size of what is about to be held whole. The service waits here until it has the memory."""


@dataclass(frozen=True)
class Upload:
    """A file that exists in memory only."""

    name: str
    data: bytes

    @classmethod
    def of(cls, file: "FilePath | Upload") -> "Upload":
        return file if isinstance(file, Upload) else cls(os.fspath(file), Path(file).read_bytes())


class Fingerprint(TypedDict):
    """How a table or a protocol records a file."""

    name: str
    sha256: str


def fingerprint(name: str, content: bytes | IO[bytes]) -> Fingerprint:
    file = io.BytesIO(content) if isinstance(content, bytes) else content
    file.seek(0)
    return {"name": name, "sha256": hashlib.file_digest(cast(Any, file), "sha256").hexdigest()}


def copy_all(stream: Readable, into: IO[bytes]) -> None:
    while block := stream.read(BLOCK):
        into.write(block)


class Source:
    """A file to be read: once from its start, or at will. Temporary copies end with `held`."""

    def __init__(self, stream: Readable, held: ExitStack, name: str | None = None, path: Path | None = None) -> None:
        self._stream, self.held, self.name, self.path = stream, held, name, path
        self.head = b""
        while len(self.head) < HEAD and (more := stream.read(HEAD - len(self.head))):
            self.head += more
        self._unread = self.head
        self._at_will = path is not None

    @classmethod
    def at(cls, path: Path, held: ExitStack, name: str | None = None) -> "Source":
        return cls(held.enter_context(path.open("rb")), held, name or path.name, path if path.is_file() else None)

    def read(self, size: int, /) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        return data or self._stream.read(size)

    def file(self) -> IO[bytes]:
        """Seekable, and at its start. A pipe or an upload is first copied to disk."""
        if not self._at_will:
            copy = self.held.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            copy_all(self, copy)
            self._stream, self._at_will = copy, True
        file, self._unread = cast(IO[bytes], self._stream), b""
        file.seek(0)
        return file

    @property
    def size(self) -> int:
        size = self.file().seek(0, io.SEEK_END)
        self.file()
        return size

    @property
    def share_read(self) -> float | None:
        """None for a pipe, and for a large file that was copied before its work began."""
        if self.path is None:
            return None
        done, size = cast(IO[bytes], self._stream).tell(), self.path.stat().st_size
        return done / size if done < size or 0 < size < BLOCK else None

    def beside(self, suffix: str) -> Path | None:
        """The file of the same name with this suffix, in either letter case."""
        return self.path and path_beside(self.path, suffix)


def path_beside(path: Path, suffix: str) -> Path | None:
    """A suffix such as `-wal` is added to the whole name."""
    if suffix.startswith("-"):
        return next(filter(Path.is_file, [Path(f"{path}{suffix}")]), None)
    return next(filter(Path.is_file, (path.with_suffix(suffix), path.with_suffix(suffix.upper()))), None)


@dataclass
class Sink:
    """Where a result goes. After an error the caller discards all of it."""

    file: IO[bytes]
    """Seekable."""
    name: str = ""
    beside: Callable[[str], IO[bytes]] | None = None
    """Opens the file of the same name with a suffix, where there can be one."""
    stale: list[str] = field(default_factory=list)
    """The suffixes of files that must not stay beside the result."""
    path: Path | None = None
    """Where the result will lie among other files."""

    def neighbour(self, suffix: str) -> Path | None:
        """The file that lies there already under the result's name, with this suffix."""
        return self.path and path_beside(self.path, suffix)


_SIDE_FILE = (
    r"(?i)(.*\.(shx|dbf|cpg|prj|qix|sbn|sbx|qpj|qmd|qml|qgs|qgz|xsd|gfs|shp\.xml|html?|pdf|docx?|md|png|jpe?g|log|ini|db)"
    r"|.*-(wal|shm|journal)|(readme|liesmich|licen[cs]e|lizenz).*)"
)


def is_side_file(name: str) -> bool:
    """Whether a file among many is, by its name, no list or data set of its own."""
    return bool(re.fullmatch(_SIDE_FILE, name))


_PROMISES = {".csv": ".csv .tsv", ".xml": ".xml .gml .nas", ".json": ".json .geojson", ".html": ".html .htm"}
_FORMATS = (
    ".csv .tsv .xml .gml .nas .json .geojson .html .htm .xlsx .xlsm .xls .ods .dxf .dwg .dgn .shp .dbf .gpkg .sqlite "
    ".gsi "
    ".zip .gz .7z .tar .kml .kmz .gpx .fgb .parquet .tab .mif .las .laz .pdf .doc .docx .odt .png .jpg .svg .tif .gsb"
)
"""Extensions that promise one format. Others, such as .txt and .dat, promise none."""


def refuse_false_name(name: str, written: str, source: str | None = None) -> None:
    """`written` is the extension of what the file holds. A result may be called as its source was."""
    suffix, written = Path(name).suffix.lower(), "." + written.rpartition(".")[2].replace("geojson", "json")
    if suffix in _FORMATS.split() and suffix not in (
        *_PROMISES.get(written, written).split(),
        Path(source or "").suffix.lower(),
    ):
        raise UsageError(
            "{name} promises another format than the one written, and nothing is converted: let the name end in "
            "{written}",
            code="bad-name",
            name=quoted(name),
            written=written,
        )
