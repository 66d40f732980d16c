"""The files in which GDAL keeps a GML file's system and extent. It believes them before the file itself."""

import re
from xml.sax.saxutils import escape

from passpunkt.core.notes import Note, quoted
from passpunkt.job import Job

_NAMES = {".xsd": rb'(<!--\s*srsName=")[^"]*("\s*-->)', ".gfs": rb"(<SRSName>)[^<]*(</SRSName>)"}
_MEASURED = re.compile(rb"\s*<(Extent[XY]M(?:in|ax)|FeatureCount)>[^<]*</\1>")


def renew_side_files(job: Job, new_names: set[str]) -> None:
    """Beside the result they name the new system, or none if it has several spellings."""
    name = escape(next(iter(new_names))).encode() if len(new_names) == 1 else None
    for suffix, pattern in _NAMES.items():
        if job.sink.beside and (path := job.sink.neighbour(suffix)):
            job.reserve_memory(path.stat().st_size, "a side file")
            old = path.read_bytes()
            new = _MEASURED.sub(b"", re.sub(pattern, lambda found: found[1] + name + found[2] if name else b"", old))
            if new != old:
                job.sink.beside(suffix).write(new)
                job.note(
                    Note("the {suffix} beside the result was brought up to date", code="side-files", suffix=suffix)
                )
        elif (path := job.source.beside(suffix)) and re.search(pattern, path.read_bytes()):
            job.note(
                Note(
                    "{name} names the old system, and must not be copied beside the result",
                    code="side-files-dropped",
                    name=quoted(path.name),
                )
            )
