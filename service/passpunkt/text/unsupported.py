"""Recognise by their first bytes the formats that cannot be read, so that a refusal can name them and a remedy."""

import codecs
import re

from passpunkt.core.errors import NotTextError
from passpunkt.core.notes import Note

_HEAD_BYTES = 4096
"""So much of a file is searched for a format's signature."""

_EXPORT_FOR_GIS = Note("export it as GeoPackage, Shapefile or GeoJSON", code="unread-format")
_UNSUPPORTED_FORMATS = {
    rb"AC1[0-9]{3}\0|AC[12]\.[0-9]": Note("a DWG drawing: save it as DXF", code="unread-format"),
    rb"\xd0\xcf\x11\xe0": Note(
        "an old Excel workbook (.xls), another Office file or a DGN drawing: save it as .xlsx or CSV",
        code="unread-format",
    ),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis": Note(
        "an OpenDocument file (.ods): save it as .xlsx or CSV", code="unread-format"
    ),
    rb"%PDF": Note("a PDF document: export the point list as CSV", code="unread-format"),
    rb"PAR1": Note("a Parquet file: export it as CSV", code="unread-format"),
    rb"LASF": Note("a LAS point cloud: export the points as CSV", code="unread-format"),
    rb"fgb\x03": Note("a FlatGeobuf file: {remedy}", code="unread-format", remedy=_EXPORT_FOR_GIS),
    rb"II\*\0|MM\0\*|\x89PNG|\xff\xd8\xff": Note(
        "a picture (TIFF, PNG or JPEG), which has no coordinates to move", code="unread-format"
    ),
    rb"7z\xbc\xaf|Rar!\x1a|BZh[1-9]1AY|\xfd7zXZ|.{257}ustar": Note(
        "a 7z, RAR, bzip2, xz or tar archive: unpack it first", code="unread-format"
    ),
    rb"\s*<.*?<?LandXML[\s>]": Note("LandXML: export the points as CSV, or the drawing as DXF", code="unread-format"),
    rb"\s*<.*?<?JOBFile[\s>]": Note("Trimble JobXML: export the points as CSV", code="unread-format"),
    rb"ASTM-E57": Note("an E57 point cloud: export the points as CSV", code="unread-format"),
    rb"\s*<.*?<?(?:kml|gpx)\s+(?:xmlns|version|creator)": Note(
        "KML or GPX, which is always in WGS 84: {remedy}", code="unread-format", remedy=_EXPORT_FOR_GIS
    ),
    rb"\s*<.*?<?gama-local[\s>]": Note("a network for GNU Gama, which `passpunkt adjust` reads", code="unread-format"),
    rb"\s*<.*?interlis\.ch/|SCNT\r?\n": Note("INTERLIS: {remedy}", code="unread-format", remedy=_EXPORT_FOR_GIS),
    rb"ISO-10303-21;": Note("an IFC or STEP model: export its points as CSV", code="unread-format"),
    rb"(?i:version +[0-9]+\s+charset )": Note("a MapInfo file: {remedy}", code="unread-format", remedy=_EXPORT_FOR_GIS),
}
"""The formats that no part of the program reads, by the patterns of their first bytes."""

_USE_WHOLE_FILE = Note(
    "where only a point list will do: use `passpunkt transform` or /v1/transform/file, or export it as CSV",
    code="no-point-list",
)
_FORMATS_OTHER_THAN_LISTS = {
    rb"PK\x03\x04": Note("a workbook (.xlsx) or a ZIP archive, {remedy}", code="no-point-list", remedy=_USE_WHOLE_FILE),
    rb"\x1f\x8b": Note("compressed with gzip, {remedy}", code="no-point-list", remedy=_USE_WHOLE_FILE),
    rb"SQLite format": Note("a GeoPackage or another database, {remedy}", code="no-point-list", remedy=_USE_WHOLE_FILE),
    rb"\0\0\x27\x0a": Note("a shapefile, {remedy}", code="no-point-list", remedy=_USE_WHOLE_FILE),
    rb"\s*0\s+SECTION\s|AutoCAD Binary DXF": Note(
        "a DXF drawing, {remedy}", code="no-point-list", remedy=_USE_WHOLE_FILE
    ),
    rb"\s*<\?xml": Note("XML, {remedy}", code="no-point-list", remedy=_USE_WHOLE_FILE),
    rb"\*?[0-9]{6}[+-]\S{8,16} [0-9]{2}[0-9.]{4}[+-]": Note(
        "a Leica GSI file, {remedy}", code="no-point-list", remedy=_USE_WHOLE_FILE
    ),
}
"""The formats that the program reads, but not where it expects a plain list of points."""


def describe_unsupported_format(head: bytes) -> Note | None:
    """Return what a file is and what to do about it, if no part of the program reads its format. Else return None."""
    return _describe_format(head, _UNSUPPORTED_FORMATS)


def refuse_all_but_text(head: bytes) -> None:
    """Raise a `NotTextError` if a file's first bytes show a known format that is no plain list of points."""
    # Most lists open with a plain word or number and a separator, and need none of the patterns compiled.
    if re.match(rb"[0-9a-z]{1,20}[,;\t]", head):
        return
    description = describe_unsupported_format(head) or _describe_format(head, _FORMATS_OTHER_THAN_LISTS)
    if description:
        raise NotTextError("the file is {name}", code="unread-format", name=description)


def _describe_format(head: bytes, descriptions: dict[bytes, Note]) -> Note | None:
    """Return the description of the first pattern that matches the start of a file, or None."""
    head = head[:_HEAD_BYTES].removeprefix(codecs.BOM_UTF8)
    for pattern, description in descriptions.items():
        if re.match(pattern, head, re.DOTALL):
            return description
    return None
