"""The one job for every file and every door: tell the format by its content, and have it rewritten."""

import re
from importlib import import_module

from passpunkt.errors import LimitError, NotTextError, UsageError, counted
from passpunkt.formats.interface import Format, Job, Sink, Source
from passpunkt.formats.mover import Mover, Summary
from passpunkt.formats.options import FileOptions, Limits
from passpunkt.formats.text.foreign import unread_format

LIST, GEOJSON = "lists.rewrite", "geojson"
_BINARY = {
    rb"\x1f\x8b": "gzipped",
    rb"PK\x03\x04|PK\x05\x06": "zipped",
    rb"SQLite format 3\0": "geopackage",
    rb"\0\0\x27\x0a": "shapefile",
    rb"AutoCAD Binary DXF": "dxf",
}
_TEXT = {
    rb'\s*\{\s*["}]': GEOJSON,
    rb"\s*<[?!A-Za-z_][^>]*>\s*<": "gml",
    rb"(?:\s*999\r?\n[^\n]*\n)*\s*0\s+SECTION\s": "dxf",
    rb"\s*\*?[0-9]{2}[0-9.]{4}[+-][^\r\n]{8}(?:[^\r\n]{8})?(?: [0-9]{2}[0-9.]{4}[+-]| ?\r?\n\*?[0-9]{6}[+-])": "gsi",
}
"""How each format begins, and its module, which loads only when it is needed. All else is taken for a point list."""
_MARKS_AND_ZEROS = b"\xef\xbb\xbf\xff\xfe\0"


def module_for(source: Source) -> str:
    text = source.head.translate(None, _MARKS_AND_ZEROS)
    found = [module for start, module in _BINARY.items() if re.match(start, source.head)]
    found = found or [module for start, module in _TEXT.items() if re.match(start, text)]
    if found and (name := unread_format(source.head)):
        raise NotTextError(f"the file is {name}")
    if found == ["zipped"] and import_module("passpunkt.formats.zipped").is_workbook(source):
        return "xlsx"
    return found[0] if found else LIST


def _rewrite(job: Job, module: str) -> None:
    kind: Format = import_module(f"passpunkt.formats.{module}").FORMAT
    if unmet := sorted(job.options.chosen - set(kind.takes)) if "*" not in kind.takes else []:
        if "on_error" in unmet:
            raise UsageError(
                f"{kind.name} cannot mark a refused feature, so on_error=flag would leave two systems in one file"
            )
        raise UsageError(f"the file is {kind.name}, which does not take {', '.join(unmet)}")
    summary = job.mover.summary
    summary.format, summary.suffix, summary.media_type = kind.name, kind.suffix, kind.media_type
    kind.rewrite(job)


def _inner(job: Job) -> None:
    if (module := module_for(job.source)) in ("gzipped", "zipped"):
        raise LimitError("an archive holds another archive, and only one level is unpacked; unpack it first")
    _rewrite(job, module)


def rewrite(
    source: Source,
    sink: Sink,
    mover: Mover,
    options: FileOptions,
    limits: Limits,
    threads: int = 1,
    module: str | None = None,
) -> Summary:
    """`module` is for a door that takes one format only. After an error the caller must discard the sink."""
    job = Job(source, sink, mover, options, limits, _inner, module_for, 1 if mover.audit else threads)
    module = module or module_for(source)
    _rewrite(job, module)
    summary = mover.summary
    summary.steps = summary.steps or [step for route in summary.routes for step in route.steps]
    if summary.extrapolated and module not in (LIST, GEOJSON):
        mover.note(f"{counted(summary.extrapolated, 'position')} extrapolated; the format cannot mark which")
    return summary
