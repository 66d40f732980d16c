"""Spell PROJ's pipelines, and the paths of the files in them."""

import atexit
import os
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

from passpunkt.crs.system import System

TO_RADIANS = "+proj=unitconvert +xy_in=deg +xy_out=rad"
TO_DEGREES = "+proj=unitconvert +xy_in=rad +xy_out=deg"
SWAP_AXES = "+proj=axisswap +order=2,1"
_FILE_TERM = re.compile(r"(\+(?:grids|file|model)=)@?(\S+)")
"""A term that names a file. The groups are its key and the name, without the @ that makes a grid optional."""


def pipeline_of(*steps: str) -> str:
    """Return the PROJ pipeline that runs these steps in order."""
    return " +step ".join(["+proj=pipeline", *steps])


def geocentric_step(system: System) -> str:
    """Return the PROJ step from longitude and latitude to X, Y and Z, on a system's ellipsoid."""
    return system.geocentric_proj_step


def proj_path(path: Path) -> str:
    """Return a file's absolute path as a value in a PROJ string, in quotes where it needs them."""
    text = str(path.resolve())
    if re.search(r"""[\s"'+]""", text):
        return '"' + text.replace('"', '""') + '"'
    return text


def grid_path(path: Path) -> str:
    """Return a grid's path as a value in a PROJ string.

    PROJ takes a comma to part two grids, and has no escape for it. So a file with one in its path is first copied.
    """
    if "," in str(path.resolve()):
        path = _temporary_copy(path.resolve(), path.stat().st_mtime_ns)
    return proj_path(path)


@cache
def _temporary_copy(path: Path, modified_at: int) -> Path:
    """Return a copy of a file that lasts as long as this process. `modified_at` makes the cache notice a change."""
    return Path(shutil.copyfile(path, folder_for_this_process() / f"grid{path.suffix}"))


def folder_for_this_process() -> Path:
    """Return a new temporary folder, which is removed when this process ends."""
    folder = tempfile.mkdtemp(prefix="passpunkt-grid-")
    owner = os.getpid()

    def remove_folder() -> None:
        # A forked child inherits this handler, and must leave the folder to its parent.
        if os.getpid() == owner:
            shutil.rmtree(folder, ignore_errors=True)

    atexit.register(remove_folder)
    return Path(folder)


def grid_names_in(pipeline: str) -> list[str]:
    """Return the names of the grids and other files that a PROJ pipeline reads."""
    return [name for _key, name in _FILE_TERM.findall(pipeline)]


def pin_grids(pipeline: str, files: dict[str, Path]) -> str:
    """Return a pipeline with each grid's name replaced by the path of its file, so that PROJ can take no other."""
    return _FILE_TERM.sub(lambda term: term[1] + grid_path(files[term[2]]), pipeline)
