"""Renew the files in which GDAL keeps a GML file's system and extent. GDAL believes them before the file itself."""

import re
from xml.sax.saxutils import escape

from passpunkt.core.notes import Note, quoted
from passpunkt.job import Job

_SRS_NAME_BY_SUFFIX = {
    ".xsd": re.compile(rb'(?P<before><!--\s*srsName=")[^"]*(?P<after>"\s*-->)'),
    ".gfs": re.compile(rb"(?P<before><SRSName>)[^<]*(?P<after></SRSName>)"),
}
"""How each kind of side file names the system."""
_EXTENT_OR_COUNT = re.compile(rb"\s*<(Extent[XY]M(?:in|ax)|FeatureCount)>[^<]*</\1>")


def renew_side_files(job: Job, new_srs_names: set[str]) -> None:
    """Bring the side files beside the result up to date. Where there are none, warn against copying the source's.

    They then name the new system, or no system if the result spells it in several ways.
    """
    new_name = escape(next(iter(new_srs_names))).encode() if len(new_srs_names) == 1 else None
    for suffix in _SRS_NAME_BY_SUFFIX:
        if job.sink.open_beside and (path := job.sink.existing_beside(suffix)):
            job.reserve_memory(path.stat().st_size, "a side file")
            old_text = path.read_bytes()
            new_text = _renew_text(old_text, suffix, new_name)
            if new_text != old_text:
                job.sink.open_beside(suffix).write(new_text)
                job.note(
                    Note("the {suffix} beside the result was brought up to date", code="side-files", suffix=suffix)
                )
        else:
            _note_outdated_side_file(job, suffix)


def _renew_text(text: bytes, suffix: str, new_name: bytes | None) -> bytes:
    """Return a side file's text with the new name of the system or with none, and without its extents and counts."""

    def replace_name(match: re.Match[bytes]) -> bytes:
        return match["before"] + new_name + match["after"] if new_name else b""

    return _EXTENT_OR_COUNT.sub(b"", _SRS_NAME_BY_SUFFIX[suffix].sub(replace_name, text))


def _note_outdated_side_file(job: Job, suffix: str) -> None:
    """Tell the user if the source has a side file of this kind that names a system."""
    path = job.source.beside(suffix)
    if path and _SRS_NAME_BY_SUFFIX[suffix].search(path.read_bytes()):
        job.note(
            Note(
                "{name} names the old system, and must not be copied beside the result",
                code="side-files-dropped",
                name=quoted(path.name),
            )
        )
