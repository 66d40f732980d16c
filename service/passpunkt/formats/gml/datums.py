"""Find the datums on which a GML file's geometry lies, before any of it is transformed."""

import re
from typing import IO

from passpunkt.core.files import BLOCK_SIZE
from passpunkt.formats.gml.chunk import Chunk
from passpunkt.formats.gml.scan import Scanner
from passpunkt.formats.gml.srs_names import parse_srs_name
from passpunkt.job import Job

_LONGEST_NAME = 300
_SRS_NAME = re.compile(rb"""srsName\s*=\s*["']([^"']{1,%d})["']""" % _LONGEST_NAME)
_MAX_NAMES = 100
"""So many different names are looked up in the register. No honest file has more."""


def find_datums_if_several(file: IO[bytes], job: Job) -> set[str]:
    """Return the datums of the geometry that will be transformed. For a file that names only one, the set is empty.

    A quick search shows that most files name one datum. Only the others are scanned, since a name may also stand in a
    comment, or at a further position in NAS.
    """
    if len(_datums_of(_search_names(file))) < 2:
        return set()
    names: set[str] = set()

    def add_names(chunk: Chunk) -> None:
        for geometry in (*chunk.geometries, *(envelope.corners for envelope in chunk.envelopes)):
            if geometry.srs_name and not geometry.feature.is_position_of_nas_point:
                names.add(geometry.srs_name)

    file.seek(0)
    Scanner(job, add_names, on_unmovable=lambda offset, cause: None).read(file)
    return _datums_of(names)


def _search_names(file: IO[bytes]) -> set[str]:
    names: set[bytes] = set()
    tail = b""
    file.seek(0)
    while len(names) < _MAX_NAMES and (block := file.read(BLOCK_SIZE)):
        names.update(_SRS_NAME.findall(tail + block))
        tail = block[-2 * _LONGEST_NAME :]
    return {name.decode(errors="replace") for name in names}


def _datums_of(names: set[str]) -> set[str]:
    systems = [parse_srs_name(name).system for name in sorted(names)[:_MAX_NAMES]]
    return {system.datum for system in systems if system}
