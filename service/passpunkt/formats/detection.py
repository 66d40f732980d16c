"""Tell a file's format by its content, and have it rewritten."""

import re
from importlib import import_module

from passpunkt.core.errors import LimitError, NotTextError, UsageError
from passpunkt.core.files import Source, refuse_false_name
from passpunkt.formats.format import Format
from passpunkt.job import Job
from passpunkt.options import ReadOptions
from passpunkt.text.unsupported import unread_format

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
    rb"\s*(?:<!--|<[?!A-Za-z_][^>]*>\s*<)": "gml",
    rb"(?:\s*999\r?\n[^\n]*\n)*\s*0\s+SECTION\s": "dxf",
    rb"\s*\*?[0-9]{2}[0-9.]{4}[+-][^\r\n]{8}(?:[^\r\n]{8})?(?: [0-9]{2}[0-9.]{4}[+-]| ?\r?\n\*?[0-9]{6}[+-])": "gsi",
}
"""How each format begins, and its module, which loads only when it is needed. All else is taken for a point list."""
_MARKS_AND_ZEROS = b"\xef\xbb\xbf\xff\xfe\0"
_NOT_FOR_ALL = {one.name for one in ReadOptions.declared()} - {"north", "literal"} | {
    "on_error",
    "dialect",
    "accuracy",
    "source_unit",
    "target_unit",
}


def module_for(source: Source) -> str:
    text = source.head.translate(None, _MARKS_AND_ZEROS)
    found = [module for start, module in _BINARY.items() if re.match(start, source.head)]
    found = found or [module for start, module in _TEXT.items() if re.match(start, text)]
    if found and (name := unread_format(source.head)):
        raise NotTextError("the file is {name}", code="unread-format", name=name)
    if found == ["zipped"] and import_module("passpunkt.formats.zipped").is_workbook(source):
        return "xlsx"
    return found[0] if found else LIST


def _format(module: str) -> Format:
    return import_module(f"passpunkt.formats.{module}").FORMAT


def can_flag(module: str) -> bool:
    return bool({"on_error", "*"} & set(_format(module).takes))


def rewrite(job: Job, module: str) -> None:
    kind = _format(module)
    if unmet := sorted(job.options.stated.keys() & _NOT_FOR_ALL - set(kind.takes)) if "*" not in kind.takes else []:
        if "on_error" in unmet:
            raise UsageError(
                "{kind} cannot mark a refused feature, so on_error=flag would leave two systems in one file",
                code="cannot-flag",
                kind=kind.name,
            )
        raise UsageError(
            "the file is {kind}, which does not take {unmet}",
            code="stray-option",
            kind=kind.name,
            unmet=", ".join(unmet),
        )
    job.outcome.format, job.outcome.suffix, job.outcome.media_type = kind.name, kind.suffix, kind.media_type
    if kind.suffix not in (".shp", ".gz"):
        # Those two may come back packed or unpacked. For the others the job need not run to its check.
        refuse_false_name(job.sink.name, kind.suffix, job.source.name)
    kind.rewrite(job)


def rewrite_content(job: Job) -> None:
    """Of an archive."""
    if (module := module_for(job.source)) in ("gzipped", "zipped"):
        raise LimitError(
            "an archive holds another archive, and only one level is unpacked; unpack it first", code="nested-archive"
        )
    rewrite(job, module)
