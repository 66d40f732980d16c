"""Download grids from PROJ's collection, by pyproj's own code. Nothing else in the program downloads anything."""

import re
import socket
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pyproj.datadir
import pyproj.sync

from passpunkt.core.errors import DataError, UsageError
from passpunkt.core.notes import quoted
from passpunkt.crs.deformation_models import component_names, is_deformation_model
from passpunkt.crs.known_grids import (
    KnownGrid,
    grid_in_register,
    grids_called,
    names_of_file,
    several_grids_error,
)
from passpunkt.crs.operations import operation_name, registered_operation
from passpunkt.crs.proj_strings import grid_names_in
from passpunkt.grids.grid import file_checksum

_IDLE_SECONDS = 60
"""How long a download may stall."""
_PLAIN_FILE_NAME = re.compile(r"\w[\w.+-]*", re.ASCII)


class FetchedGrid(NamedTuple):
    """A file of the collection in PROJ's user folder."""

    path: Path
    sha256: str
    was_there: bool
    """Whether it needed no download."""


def fetch_grids(names: Sequence[str], on_download: Callable[[str], None]) -> Iterator[FetchedGrid]:
    """Download grids into PROJ's user folder, and yield each when it is there with the right checksum.

    A name is any of a grid's, or the code of an operation. All are looked up before the first is downloaded.
    `on_download` is called with a file's name when its download begins.
    """
    wanted = [(name, _registered_grids(name)) for name in names]
    with _network_errors():
        checksums = _read_index()
    file_names = [file_name for name, grids in wanted for file_name in _files_in_index(name, grids, checksums)]
    folder = Path(pyproj.datadir.get_user_data_dir())
    folder.mkdir(parents=True, exist_ok=True)

    queue = list(dict.fromkeys(file_names))
    while queue:
        file_name = queue.pop(0)
        path = folder / file_name
        was_there = path.is_file() and file_checksum(path) == checksums[file_name]
        if not was_there:
            on_download(file_name)
            _download(path, checksums[file_name])
        yield FetchedGrid(path, checksums[file_name], was_there)
        if is_deformation_model(path):
            queue += [found for name in component_names(path) for found in _files_in_index(name, [], checksums)]


def _registered_grids(name: str) -> list[KnownGrid]:
    """Return the grids that the register has for a name, or for the code of an operation."""
    code = operation_name(name)
    if code is None:
        grids = grids_called(name)
        if len(grids) > 1:
            raise several_grids_error(name, grids)
        return grids
    operation, _ = registered_operation(code)
    register_names = grid_names_in(operation.to_proj4() or "") or [grid.short_name for grid in operation.grids]
    if not register_names:
        raise UsageError("{name} needs no grid", code="unknown-grid", name=code)
    return [grid_in_register(register_name) for register_name in register_names]


def _files_in_index(name: str, grids: list[KnownGrid], checksums: dict[str, str]) -> list[str]:
    """Return the collection's files for some grids. Without any, the name must be that of a file which is newer."""
    if grids:
        file_names = [grid.file_name for grid in grids]
    else:
        file_names = [file_name for file_name in checksums if name.casefold() in names_of_file(file_name)]
    if not file_names or not checksums.keys() >= set(file_names):
        raise UsageError(
            "PROJ's collection has no grid called {name}; `passpunkt grids WORDS` finds one",
            code="unknown-grid",
            name=quoted(name),
        )
    return file_names


def _read_index() -> dict[str, str]:
    """Return the SHA-256 of each file in the collection, by its name."""
    # pyproj would keep the index for a day, even if the endpoint changes meanwhile.
    with tempfile.TemporaryDirectory() as folder:
        features = pyproj.sync.get_transform_grid_list(include_already_downloaded=True, target_directory=folder)
    entries = (feature["properties"] for feature in features)
    # A name from a server must not lead out of the folder.
    return {
        entry["name"]: entry["sha256sum"]
        for entry in entries
        if entry.get("sha256sum") and _PLAIN_FILE_NAME.fullmatch(entry["name"])
    }


def _download(path: Path, sha256: str) -> None:
    """Download a file. pyproj gives it its name only when it is whole and its checksum is right."""
    # The index has the addresses of PROJ's own server, which a mirror is there to avoid.
    url = f"{pyproj.sync.get_proj_endpoint().rstrip('/')}/{quote(path.name)}"
    try:
        with _network_errors():
            pyproj.sync._download_resource_file(url, path.name, path.parent, sha256=sha256)
    except RuntimeError:
        raise DataError(
            "{file} did not arrive with the checksum that the collection lists for it, and was discarded",
            code="download-failed",
            file=path.name,
        ) from None


@contextmanager
def _network_errors() -> Iterator[None]:
    """Limit how long a download in this block may stall, and turn its failure into a refusal."""
    timeout_before = socket.getdefaulttimeout()
    socket.setdefaulttimeout(_IDLE_SECONDS)
    try:
        yield
    except (OSError, HTTPException, ValueError, LookupError, TypeError, AttributeError) as error:
        raise DataError(
            "cannot download from {endpoint}: {error}. Get the file in another way and put it in {folder}, or name a "
            "mirror in PROJ_NETWORK_ENDPOINT",
            code="download-failed",
            endpoint=pyproj.sync.get_proj_endpoint(),
            error=error,
            folder=pyproj.datadir.get_user_data_dir(),
        ) from None
    finally:
        socket.setdefaulttimeout(timeout_before)
