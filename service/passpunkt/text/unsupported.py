"""Formats that are known only to be refused by name."""

import re

from passpunkt.core.errors import NotTextError
from passpunkt.core.notes import Note

_TO_GIS = Note("export it as GeoPackage, Shapefile or GeoJSON", code="unread-format")
_UNREAD = {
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
    rb"fgb\x03": Note("a FlatGeobuf file: {remedy}", code="unread-format", remedy=_TO_GIS),
    rb"II\*\0|MM\0\*|\x89PNG|\xff\xd8\xff": Note(
        "a picture (TIFF, PNG or JPEG), which has no coordinates to move", code="unread-format"
    ),
    rb"7z\xbc\xaf|Rar!\x1a|BZh[1-9]1AY|\xfd7zXZ|.{257}ustar": Note(
        "a 7z, RAR, bzip2, xz or tar archive: unpack it first", code="unread-format"
    ),
    rb"\s*<.*?<?LandXML[\s>]": Note("LandXML: export the points as CSV, or the drawing as DXF", code="unread-format"),
    rb"\s*<.*?<?(?:kml|gpx)\s+(?:xmlns|version|creator)": Note(
        "KML or GPX, which is always in WGS 84: {remedy}", code="unread-format", remedy=_TO_GIS
    ),
    rb"\s*<.*?<?gama-local[\s>]": Note("a network for GNU Gama, which `passpunkt adjust` reads", code="unread-format"),
    rb"\s*<.*?interlis\.ch/|SCNT\r?\n": Note("INTERLIS: {remedy}", code="unread-format", remedy=_TO_GIS),
    rb"ISO-10303-21;": Note("an IFC or STEP model: export its points as CSV", code="unread-format"),
    rb"(?i:version +[0-9]+\s+charset )": Note("a MapInfo file: {remedy}", code="unread-format", remedy=_TO_GIS),
}
_WHOLE = Note(
    "where only a point list will do: use `passpunkt transform` or /v1/transform/file, or export it as CSV",
    code="no-point-list",
)
_NO_LISTS = {
    rb"PK\x03\x04": Note("a workbook (.xlsx) or a ZIP archive, {remedy}", code="no-point-list", remedy=_WHOLE),
    rb"\x1f\x8b": Note("compressed with gzip, {remedy}", code="no-point-list", remedy=_WHOLE),
    rb"SQLite format": Note("a GeoPackage or another database, {remedy}", code="no-point-list", remedy=_WHOLE),
    rb"\0\0\x27\x0a": Note("a shapefile, {remedy}", code="no-point-list", remedy=_WHOLE),
    rb"\s*0\s+SECTION\s|AutoCAD Binary DXF": Note("a DXF drawing, {remedy}", code="no-point-list", remedy=_WHOLE),
    rb"\s*<\?xml": Note("XML, {remedy}", code="no-point-list", remedy=_WHOLE),
    rb"\*?[0-9]{6}[+-]\S{8,16} [0-9]{2}[0-9.]{4}[+-]": Note(
        "a Leica GSI file, {remedy}", code="no-point-list", remedy=_WHOLE
    ),
}


def _named(head: bytes, formats: dict[bytes, Note]) -> Note | None:
    head = head[:4096].removeprefix(b"\xef\xbb\xbf")
    return next((name for pattern, name in formats.items() if re.match(pattern, head, re.DOTALL)), None)


def unread_format(head: bytes) -> Note | None:
    """What the file is, and what to do about it, if it is one that no part of the program reads."""
    return _named(head, _UNREAD)


def refuse_all_but_text(head: bytes) -> None:
    # Most lists open with a plain word or number and a separator, and need none of the patterns compiled.
    if re.match(rb"[0-9a-z]{1,20}[,;\t]", head):
        return
    if name := unread_format(head) or _named(head, _NO_LISTS):
        raise NotTextError("the file is {name}", code="unread-format", name=name)
